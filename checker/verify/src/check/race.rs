//! Runs jobs side by side on rayon's threads, and hands their findings to the judge.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use budget::{Budget, Stop};

use crate::check::judge::Judge;
use crate::engines::agenda::{Agenda, Board, Message, Setback};
use crate::engines::blow_up;
use crate::engines::job::{ENGINE_THREAD, Job, Start, Work};
use crate::engines::stack::Stack;
use crate::lower::Lowered;
use crate::outcome::Headway;

const STACK_PER_LEVEL: usize = 1 << 10;

/// How long the check goes on at least, once all that is left is optional.
pub(crate) const LINGERING: Duration = Duration::from_secs(3);

/// How an engine that panics is said to have stopped.
pub(crate) const CRASH: Stop = Stop::Limit("an engine crashed");

/// What the jobs of one check share.
pub(crate) struct Race<'r, 'j> {
    pub agenda: &'r Agenda,
    pub budget: &'r Budget,
    pub judge: &'r mut Judge<'j>,
    pub setbacks: &'r mut Vec<Setback>,
    pub crashed: &'r dyn Fn(String),
    pub stack: Stack,
}

impl Race<'_, '_> {
    /// Runs the jobs until none is of use.
    pub(crate) fn run(&mut self, jobs: Vec<Job>) -> Result<(), Stop> {
        if self.judge.is_done() || jobs.is_empty() {
            return Ok(());
        }
        let pool = self.stack.pool(jobs.len()).thread_name(|_| ENGINE_THREAD.into()).build();
        let Ok(pool) = pool else {
            (self.crashed)(no_thread());
            return Err(Stop::NO_THREAD);
        };
        let whole = self.budget.slice(Duration::MAX);
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            for Job { engine, weight, handicap, start } in jobs {
                let board = Board { agenda: self.agenda, sender: sender.clone(), engine };
                let whole = &whole;
                let enter = move || {
                    let lane = whole.lane(weight);
                    lane.defer(handicap);
                    lane
                };
                match start {
                    Start::AtOnce(work) => {
                        let lane = enter();
                        scope.spawn(move |_| perform(work, &lane, &board));
                    }
                    Start::OnReceiving(receiver) => scope.spawn(move |_| {
                        if let Ok(work) = receiver.recv() {
                            perform(work, &enter(), &board);
                        }
                    }),
                }
            }
            drop(sender);
            self.listen(&receiver, &whole);
        });
        Ok(())
    }

    fn listen(&mut self, receiver: &Receiver<Message>, whole: &Budget) {
        let mut deadline = None;
        loop {
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Ok(Message::Found { goal, finding, engine, is_final }) => {
                    self.judge
                        .hear(goal, finding, engine, is_final, &|goal| self.agenda.close(goal));
                }
                Ok(Message::GaveUp(setback)) => {
                    if let (CRASH, Some(remark)) = (setback.stop, &setback.remark) {
                        (self.crashed)(remark.clone());
                    }
                    self.setbacks.push(setback);
                }
                // An engine may be slow to stop, and what was found must not wait for it.
                Err(RecvTimeoutError::Timeout) if self.budget.poll().is_err() => {
                    self.judge.make_do()
                }
                Err(RecvTimeoutError::Timeout) => {
                    self.judge.progress(self.agenda.markings.load(Relaxed), self.agenda.headway());
                    self.judge.ripen(&|goal| self.agenda.close(goal));
                }
                Err(RecvTimeoutError::Disconnected) => return,
            }
            let now = self.budget.elapsed();
            if self.judge.is_done() {
                whole.cancel();
            } else if self.judge.is_lingering()
                && now > *deadline.get_or_insert(now + now.max(LINGERING))
            {
                whole.stop(Stop::Limit("the time for what no property needs"));
            }
        }
    }
}

fn perform(work: Work, lane: &Budget, board: &Board) {
    let job = || {
        lane.poll()?;
        work(lane, board)
    };
    if let Err(setback) = contained(board.engine, job) {
        board.send(Message::GaveUp(setback));
    }
    lane.retire();
}

/// Turns a panic into a setback. An engine hands its state on only when it returns, so none that is
/// half changed is used again.
fn contained(engine: &str, job: impl FnOnce() -> Result<(), Setback>) -> Result<(), Setback> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        Err(Setback { stop: CRASH, remark: Some(panic_message(engine, panic)) })
    })
}

/// A sentence about an engine's panic.
pub(super) fn panic_message(engine: &str, panic: Box<dyn Any + Send>) -> String {
    let written = panic.downcast_ref::<String>().map(String::as_str);
    let message = written.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    format!(
        "the engine `{engine}` crashed ({message}), which is a bug in Tessera; please report it with this model"
    )
}

/// A sentence about a thread that the system has refused.
pub(super) fn no_thread() -> String {
    format!("the check {}", Stop::NO_THREAD)
}

/// The stack that an engine needs, since operations on a diagram recurse through all its levels.
pub(crate) fn stack_for(lowered: &Lowered) -> Stack {
    Stack::current().plus(STACK_PER_LEVEL * lowered.slots.len())
}

/// Runs `job` on a thread that has such a stack.
pub(crate) fn with_stack<T: Send>(
    lowered: &Lowered,
    job: impl FnOnce() -> T + Send,
) -> Result<T, Stop> {
    let pool = stack_for(lowered).pool(1).build();
    Ok(pool.map_err(|_| Stop::NO_THREAD)?.install(job))
}

/// Why some goals are still open.
pub(crate) fn reason(budget: &Budget, setbacks: Vec<Setback>) -> String {
    reason_after(Headway::default(), budget, setbacks)
}

/// The same, with how far the check got if the time or the memory ran out.
pub(crate) fn reason_after(headway: Headway, budget: &Budget, setbacks: Vec<Setback>) -> String {
    let crash = setbacks.iter().find(|setback| setback.stop == CRASH);
    if let Some(remark) = crash.and_then(|setback| setback.remark.clone()) {
        return remark;
    }
    let limits = budget.limits();
    // An engine that lacked memory may have ended a turn of another, which then blames the time.
    let telling =
        setbacks.iter().map(|setback| setback.stop).max_by_key(|stop| *stop == Stop::Memory);
    let after =
        if headway.markings > 0 { format!(" after {}", headway.extent()) } else { String::new() };
    let why = match budget.poll().err().or(telling) {
        Some(Stop::Time) if budget.elapsed() < limits.time / 8 * 7 => {
            format!("its share of the time was used up{after}")
        }
        Some(Stop::Time) => {
            format!(
                "the time limit of {} s was reached{after}",
                (limits.time.as_secs_f64() * 1e3).round() / 1e3
            )
        }
        Some(Stop::Memory) => {
            format!("the memory limit of {} MB was reached{after}", limits.memory >> 20)
        }
        Some(Stop::Cancelled) => return "the check was stopped".into(),
        Some(Stop::Limit(limit)) => format!("a limit was reached: {limit}"),
        None => "the chosen engine cannot decide this".into(),
    };
    // A place with many tokens or contents explains a wide diagram too.
    let remarks = setbacks.into_iter().filter_map(|setback| setback.remark);
    remarks
        .min_by_key(|remark| !remark.ends_with(blow_up::SO_FAR))
        .map_or_else(|| why.clone(), |remark| format!("{why}; {remark}"))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use budget::Limits;
    use net::Net;

    use super::*;
    use crate::check::judge::ERRORS;
    use crate::engines::agenda::Finding;
    use crate::outcome::ModelErrors;

    #[test]
    fn a_panic_costs_only_its_engine_and_is_reported() {
        let net = Arc::new(Net::default());
        let budget = &Budget::new(Limits { threads: 1, ..Limits::default() });
        let lowered = Arc::new(Lowered::new(&net, &net.hints, budget).unwrap());
        let tell = &mut |_: crate::outcome::News| {};
        let mut judge = Judge::new(&net, &[], false, budget, tell);
        let agenda = &Agenda::new(judge.goals(&lowered, true, None), false);
        let mut setbacks = Vec::new();
        let stack = stack_for(&lowered);
        let mut race = Race {
            agenda,
            budget,
            judge: &mut judge,
            setbacks: &mut setbacks,
            crashed: &|_| {},
            stack,
        };
        race.run(vec![Job::new("faulty", 1.0, |_, _| panic!("out of bounds"))]).unwrap();
        let sound = Job::new("sound", 1.0, |_, board| {
            board.settle(ERRORS, Finding::Unreachable);
            Ok(())
        });
        race.run(vec![Job::new("faulty", 1.0, |_, _| panic!("again")), sound]).unwrap();
        let reason = reason(budget, setbacks);
        assert!(reason.starts_with("the engine `faulty` crashed (out of bounds)"), "{reason}");
        assert!(matches!(judge.conclude(&reason).errors, ModelErrors::None));
    }
}
