//! One check on a thread of its own. All that it finds goes into the shared memory.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use budget::{Budget, Stop};
use net::Net;
use verify::{Checker, Headway, LongRun, Meaning, Memory, News, Options};

use super::{Event, Work};

/// State spaces that are kept, and how many checks each serves before its caches are let go.
const MOST_CHECKERS: usize = 4;
const MOST_USES: u32 = 1_000;

#[derive(Default)]
pub(super) struct Shared {
    kept: Mutex<Kept>,
    /// Told when a loan ends.
    returned: Condvar,
}

#[derive(Default)]
pub(super) struct Kept {
    pub memory: Memory,
    pub work: Work,
    /// The idle ones with their numbers of uses, the one used last at the end.
    checkers: Vec<(Checker, u32)>,
    /// The budgets of the errands that have borrowed a checker.
    loans: Vec<Arc<Budget>>,
}

impl Shared {
    pub(super) fn lock(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The long-run figures of a net, with the net whose ids they have. The checker that has
    /// explored it is borrowed, since it may have the chain solved already.
    pub(super) fn long_run(&self, net: &Arc<Net>, budget: &Budget) -> Option<(Arc<Net>, LongRun)> {
        let loan = Arc::new(budget.clone());
        let mut kept = self.lock();
        budget.poll().ok()?;
        kept.loans.push(loan.clone());
        let mut idle = std::mem::take(&mut kept.checkers);
        drop(kept);

        let fitting = take_fitting(&mut idle, net);
        self.lock().checkers.splice(0..0, idle);
        let (mut checker, uses) = fitting.unwrap_or_else(|| (Checker::new(net.clone()), 0));
        let found = checker.long_run(budget).ok().map(|figures| (checker.net().clone(), figures));
        checker.wait_for_engines();

        let mut kept = self.lock();
        kept.checkers.push((checker, uses + 1));
        kept.loans.retain(|other| !Arc::ptr_eq(other, &loan));
        self.returned.notify_all();
        found
    }

    /// Takes all idle checkers, once the errands that were stopped have given theirs back.
    fn take_checkers(&self) -> Vec<(Checker, u32)> {
        let is_due = |kept: &mut Kept| kept.loans.iter().any(|loan| loan.poll().is_err());
        let kept = self.returned.wait_while(self.lock(), is_due);
        std::mem::take(&mut kept.unwrap_or_else(PoisonError::into_inner).checkers)
    }
}

/// Takes out the checker that was used last of those that can go on with this net.
fn take_fitting(idle: &mut Vec<(Checker, u32)>, net: &Net) -> Option<(Checker, u32)> {
    let at = idle.iter_mut().rposition(|(checker, _)| checker.adopt(net))?;
    Some(idle.remove(at))
}

pub(super) struct Run {
    pub meaning: Arc<Meaning>,
    /// Positions among the meaning's properties.
    pub asked: Vec<usize>,
    /// Whether it counts the markings too.
    pub has_census: bool,
    pub budget: Budget,
    has_ended: Arc<AtomicBool>,
    going: Arc<Mutex<Going>>,
    thread: JoinHandle<()>,
}

/// What a run has said of itself.
#[derive(Default)]
struct Going {
    /// The latest, until it is taken.
    headway: Option<Headway>,
    /// Positions among the meaning's properties, of those that wait only for model errors.
    waiting: Vec<usize>,
}

pub(super) struct Request {
    pub meaning: Arc<Meaning>,
    pub asked: Vec<usize>,
    pub options: Options,
    pub budget: Budget,
    pub is_afresh: bool,
}

impl Run {
    /// The run that it replaces is waited for, so that its state space can serve again.
    pub(super) fn start(
        request: Request,
        replaced: Option<Run>,
        shared: Arc<Shared>,
        events: Sender<Event>,
    ) -> io::Result<Run> {
        let meaning = request.meaning.clone();
        let asked = request.asked.clone();
        let budget = request.budget.clone();
        let has_ended = Arc::new(AtomicBool::new(false));
        let has_census = request.options.census.is_some();
        let ending = has_ended.clone();
        let going = Arc::new(Mutex::default());
        let told = going.clone();
        let replaced = replaced.map(Run::cancelled);
        let thread = std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES).spawn(
            move || {
                // A panic ends the whole process, so there is none to pass on.
                if let Some(run) = replaced {
                    _ = run.thread.join();
                }
                request.check(&shared, &told, &events);
                ending.store(true, Ordering::Release);
                _ = events.send(Event::News);
            },
        )?;
        Ok(Run { meaning, asked, has_census, budget, has_ended, going, thread })
    }

    pub(super) fn cancelled(self) -> Run {
        self.budget.cancel();
        self
    }

    /// Its headway if there is news of that, with the properties that wait only for model errors.
    pub(super) fn take_headway(&self) -> Option<(Headway, Vec<usize>)> {
        let mut going = self.going.lock().unwrap_or_else(PoisonError::into_inner);
        Some((going.headway.take()?, going.waiting.clone()))
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Acquire)
    }
}

impl Request {
    fn checker(&self, shared: &Shared) -> (Checker, u32) {
        let mut idle = shared.take_checkers();
        let fitting = take_fitting(&mut idle, self.meaning.net());
        // The new check may need the memory.
        while !idle.is_empty()
            && (idle.len() >= MOST_CHECKERS
                || budget::resident_bytes() > self.budget.limits().memory / 4)
        {
            idle.remove(0);
        }
        let (checker, uses) = fitting
            .filter(|(_, uses)| !self.is_afresh && *uses < MOST_USES)
            .unwrap_or_else(|| (Checker::new(self.meaning.net().clone()), 0));
        let mut kept = shared.lock();
        kept.checkers.splice(0..0, idle);
        kept.work.explorations += u64::from(!checker.is_explored());
        kept.work.decisions += self.asked.len() as u64;
        (checker, uses)
    }

    fn check(self, shared: &Shared, going: &Mutex<Going>, events: &Sender<Event>) {
        let is_first = shared.lock().work.explorations == 0;
        let (mut checker, uses) = self.checker(shared);
        // The allocator may keep what earlier checks have freed, and that counts towards the limit.
        if !is_first && uses == 0 && budget::resident_bytes() > self.budget.limits().memory / 2 {
            _ = events.send(Event::Crowded);
        }
        // The checker may know the net's elements by other ids.
        let all = ide::properties(checker.net());
        let meaning = self.meaning.renumbered(
            checker.net().clone(),
            self.asked.iter().map(|at| all[*at].clone()).collect(),
        );
        checker.check(meaning.properties(), self.options, &self.budget, &mut |news| {
            let going = || going.lock().unwrap_or_else(PoisonError::into_inner);
            match news {
                News::Progress(_) => return,
                News::Headway(headway) => going().headway = Some(headway),
                News::AwaitsErrors(at) => going().waiting.push(self.asked[at]),
                _ => {
                    let limits =
                        (self.budget.poll() != Err(Stop::Cancelled)).then(|| self.budget.limits());
                    shared.lock().memory.remember(&meaning, &news, limits);
                }
            }
            _ = events.send(Event::News);
        });
        // The next check may need their memory.
        checker.wait_for_engines();
        for crash in checker.take_crashes() {
            // Editors keep this stream as the server's log.
            _ = writeln!(io::stderr(), "{crash}");
        }
        shared.lock().checkers.push((checker, uses + 1));
    }
}
