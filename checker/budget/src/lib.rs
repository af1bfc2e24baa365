//! Time, memory and cancellation for long computations.
//!
//! A watchdog thread looks at the clock and the resident size, so [`Budget::poll`] is one atomic
//! load and can sit in any inner loop. Polling is also how racing computations share a limited
//! number of processors: a *lane* whose turn is over waits inside `poll`.

mod address_space;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

pub use address_space::address_space;

const TICK: Duration = Duration::from_millis(3);
/// A lane that runs may go on for this part of the time so far, since each change costs it its caches.
const TURNS: u32 = 40;
const LONGEST_TURN: Duration = Duration::from_millis(50);

/// What a computation may spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// By the clock, from when the budget is made.
    pub time: Duration,
    /// Bytes resident in the whole process. A budget lowers it to what [`address_space`] leaves.
    pub memory: usize,
    /// Lanes that run at once.
    pub threads: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Limits { time: Duration::from_secs(60), memory: 4000 << 20, threads }
    }
}

/// Why a computation gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    #[error("ran out of time")]
    Time,
    #[error("ran out of memory")]
    Memory,
    #[error("was stopped")]
    Cancelled,
    /// A fixed limit of the tool, in words.
    #[error("passed a limit: {0}")]
    Limit(&'static str),
}

impl Stop {
    /// The system has refused a thread.
    pub const NO_THREAD: Stop = Stop::Limit(
        "a thread could not start; allow more address space (`ulimit -v`) or processes (`ulimit -u`)",
    );
}

/// Once a budget has stopped it stays stopped, and so do all that were made from it.
#[derive(Clone)]
pub struct Budget {
    account: Arc<Account>,
    watch: Arc<Watch>,
}

struct Account {
    /// Set while the account is stopped or its lane must wait.
    attention: AtomicBool,
    /// Told when its wait is over.
    turn: Condvar,
    stop: OnceLock<Stop>,
    parent: Option<Arc<Account>>,
    /// The most that was announced with [`Budget::reserve`].
    bytes: AtomicUsize,
}

struct Watch {
    limits: Limits,
    started: Instant,
    entries: Mutex<Vec<Entry>>,
}

/// The watchdog's view of an account. Parents come before their children.
struct Entry {
    account: Weak<Account>,
    /// Time left while not waiting.
    allowance: Duration,
    lane: Option<Lane>,
}

struct Lane {
    weight: f64,
    /// Running time divided by the weight. The lanes with the least run.
    served: f64,
}

/// Bytes resident in this process, or zero where that cannot be told.
pub fn resident_bytes() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

impl Account {
    fn new(parent: Option<Arc<Account>>) -> Arc<Account> {
        Arc::new(Account {
            attention: false.into(),
            turn: Condvar::new(),
            stop: OnceLock::new(),
            parent,
            bytes: 0.into(),
        })
    }
}

impl Budget {
    /// Starts the clock, and a watchdog that lives as long as the budget or any part of it.
    pub fn new(limits: Limits) -> Budget {
        let limits = Limits { memory: limits.memory.min(address_space::most_resident()), ..limits };
        let account = Account::new(None);
        let entries =
            vec![Entry { account: Arc::downgrade(&account), allowance: limits.time, lane: None }];
        let watch = Arc::new(Watch { limits, started: Instant::now(), entries: entries.into() });
        let watched = Arc::downgrade(&watch);
        let spawned = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
            let mut last = Instant::now();
            while let Some(watch) = watched.upgrade() {
                let previous = last;
                last = Instant::now();
                let elapsed = previous.elapsed();
                watch.check_memory();
                watch.update(elapsed);
                drop(watch);
                std::thread::sleep(TICK);
            }
        });
        let budget = Budget { account, watch };
        if spawned.is_err() {
            budget.stop(Stop::NO_THREAD);
        }
        budget
    }

    /// Those of the whole budget, even if this is a part.
    pub fn limits(&self) -> Limits {
        self.watch.limits
    }

    /// The time since the whole budget was made.
    pub fn elapsed(&self) -> Duration {
        self.watch.started.elapsed()
    }

    /// A part of this budget that ends after `time` of running, or when it is cancelled.
    pub fn slice(&self, time: Duration) -> Budget {
        self.child(time, None)
    }

    /// A part of this budget for one of several racing threads. While there are more lanes than
    /// threads, they take turns in proportion to their weights. [`Budget::retire`] it after the work.
    pub fn lane(&self, weight: f64) -> Budget {
        self.child(Duration::MAX, Some(Lane { weight, served: self.watch.least_served() }))
    }

    /// Counts `time` as if this lane had had it, so that the others go first.
    pub fn defer(&self, time: Duration) {
        self.change_lane(|lane| lane.served += time.as_secs_f64() / lane.weight);
    }

    /// Gives this lane another share from now on. It waits no longer for what it has had under the old one.
    pub fn reweigh(&self, weight: f64) {
        let least = self.watch.least_served();
        self.change_lane(|lane| *lane = Lane { weight, served: least });
    }

    fn change_lane(&self, change: impl FnOnce(&mut Lane)) {
        let mut entries = self.watch.lock();
        let own =
            entries.iter_mut().find(|entry| entry.account.as_ptr() == Arc::as_ptr(&self.account));
        if let Some(lane) = own.and_then(|entry| entry.lane.as_mut()) {
            change(lane);
        }
        drop(entries);
        self.watch.update(Duration::ZERO);
    }

    fn child(&self, allowance: Duration, lane: Option<Lane>) -> Budget {
        let account = Account::new(Some(self.account.clone()));
        self.watch.lock().push(Entry { account: Arc::downgrade(&account), allowance, lane });
        self.watch.update(Duration::ZERO);
        Budget { account, watch: self.watch.clone() }
    }

    /// Gives up a lane's turns and its place among those that are stopped for memory.
    pub fn retire(&self) {
        self.watch.lock().retain(|entry| entry.account.as_ptr() != Arc::as_ptr(&self.account));
        self.account.attention.store(true, Relaxed);
        self.cancel();
        self.account.turn.notify_all();
    }

    /// Stops this budget and its parts, since their work is no longer wanted.
    pub fn cancel(&self) {
        self.stop(Stop::Cancelled);
    }

    /// Stops this budget and its parts. If it has stopped already, the first reason stays.
    pub fn stop(&self, reason: Stop) {
        self.account.stop.get_or_init(|| reason);
        self.watch.update(Duration::ZERO);
    }

    /// Fails once the budget has stopped. A lane waits here for its turn.
    #[inline]
    pub fn poll(&self) -> Result<(), Stop> {
        if self.account.attention.load(Relaxed) { self.attend() } else { Ok(()) }
    }

    #[cold]
    fn attend(&self) -> Result<(), Stop> {
        let mut entries = self.watch.lock();
        while self.account.stop.get().is_none() && self.account.attention.load(Relaxed) {
            entries = self.account.turn.wait(entries).unwrap_or_else(PoisonError::into_inner);
        }
        self.account.stop.get().copied().map_or(Ok(()), Err)
    }

    /// Asks before `more` bytes are touched at once by a structure that then holds `total`.
    pub fn reserve(&self, more: usize, total: usize) -> Result<(), Stop> {
        for account in std::iter::successors(Some(&self.account), |account| account.parent.as_ref())
        {
            account.bytes.fetch_max(total, Relaxed);
        }
        let is_refused = more >= 1 << 20
            && (resident_bytes().saturating_add(more) > self.watch.limits.memory
                || address_space::is_short_of(more));
        if is_refused { Err(Stop::Memory) } else { Ok(()) }
    }
}

impl Watch {
    fn lock(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn least_served(&self) -> f64 {
        let entries = self.lock();
        entries
            .iter()
            .filter_map(|entry| Some(entry.lane.as_ref()?.served))
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    /// Over the limit, the largest lane is stopped and given time to free its memory. Without
    /// lanes, or if the others have meanwhile taken a twentieth more, everything stops.
    fn check_memory(&self) {
        let excess = resident_bytes().checked_sub(self.limits.memory);
        let Some(excess) = excess.or_else(|| address_space::is_short_of(0).then_some(0)) else {
            return;
        };
        let entries = self.lock();
        let lanes = entries
            .iter()
            .filter(|entry| entry.lane.is_some() && excess < self.limits.memory / 20)
            .filter_map(|entry| entry.account.upgrade());
        let victim = lanes.max_by_key(|lane| (lane.stop.get().is_some(), lane.bytes.load(Relaxed)));
        if let Some(victim) = victim.or_else(|| entries.first()?.account.upgrade()) {
            victim.stop.get_or_init(|| Stop::Memory);
        }
    }

    /// Charges `elapsed` to whatever was running, then decides what runs next.
    fn update(&self, elapsed: Duration) {
        let mut entries = self.lock();
        entries.retain(|entry| entry.account.strong_count() > 0);
        let mut queue = Vec::new();
        let turn = (self.started.elapsed() / TURNS).min(LONGEST_TURN);
        for (at, entry) in entries.iter_mut().enumerate() {
            let Some(account) = entry.account.upgrade() else { continue };
            let ran = if account.attention.load(Relaxed) { Duration::ZERO } else { elapsed };
            entry.allowance = entry.allowance.saturating_sub(ran);
            let inherited = account.parent.as_ref().and_then(|parent| parent.stop.get().copied());
            if let Some(reason) = inherited.or(entry.allowance.is_zero().then_some(Stop::Time)) {
                account.stop.get_or_init(|| reason);
            } else if let Some(lane) = &mut entry.lane
                && account.stop.get().is_none()
            {
                lane.served += ran.as_secs_f64() / lane.weight;
                let credit = if account.attention.load(Relaxed) {
                    0.0
                } else {
                    turn.as_secs_f64() / lane.weight
                };
                queue.push((lane.served - credit, at));
            }
        }
        queue.sort_by(|a, b| a.0.total_cmp(&b.0));
        let waiting = queue.get(self.limits.threads.max(1)..).unwrap_or_default();
        for (at, entry) in entries.iter().enumerate() {
            let Some(account) = entry.account.upgrade() else { continue };
            let inherited =
                account.parent.as_ref().is_some_and(|parent| parent.attention.load(Relaxed));
            let waits = waiting.iter().any(|(_, lane)| *lane == at);
            let is_stopped = account.stop.get().is_some();
            let was_held = account.attention.swap(inherited || waits || is_stopped, Relaxed);
            if was_held && (is_stopped || !(inherited || waits)) {
                account.turn.notify_all();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spin(budget: &Budget) -> Stop {
        loop {
            if let Err(stop) = budget.poll() {
                return stop;
            }
        }
    }

    #[test]
    fn a_stop_reaches_the_parts_but_not_the_whole() {
        let whole = Budget::new(Limits::default());
        let part = whole.slice(Duration::MAX);
        assert_eq!(spin(&part.slice(Duration::from_millis(1))), Stop::Time);
        assert_eq!(part.poll(), Ok(()));
        whole.cancel();
        assert_eq!(part.poll(), Err(Stop::Cancelled));
        assert_eq!(part.slice(Duration::MAX).poll(), Err(Stop::Cancelled));
    }

    #[test]
    fn memory_runs_out() {
        let budget = Budget::new(Limits { memory: 1, ..Limits::default() });
        assert_eq!(budget.reserve(1 << 30, 1 << 30), Err(Stop::Memory));
        assert_eq!(spin(&budget), Stop::Memory);
    }

    #[test]
    fn lanes_take_turns_on_one_thread() {
        let budget = Budget::new(Limits { threads: 1, ..Limits::default() });
        let first = budget.lane(1.0);
        let second = budget.lane(1.0);
        std::thread::scope(|scope| {
            let endless = scope.spawn(|| spin(&first));
            assert_eq!(second.poll(), Ok(()));
            first.cancel();
            assert_eq!(endless.join().unwrap(), Stop::Cancelled);
        });
    }
}
