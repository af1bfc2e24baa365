//! Runs jobs side by side on rayon's threads, and hands their findings to the judge.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use budget::{Budget, Stop};
use net::Evaluator;

use crate::goal::{Agenda, Board, Message, Setback};
use crate::judge::Judge;
use crate::lower::Lowered;

const STACK_PER_LEVEL: usize = 1 << 10;

/// How long the check goes on at least, once all that is left is optional.
pub(crate) const LINGERING: Duration = Duration::from_secs(3);

type Work<'j> = Box<dyn FnOnce(&Budget, &Board) -> Result<(), Setback> + Send + 'j>;

pub(crate) struct Job<'j> {
    engine: &'static str,
    /// Its share of the processors.
    weight: f64,
    /// The running time by which it lets the others go first.
    handicap: Duration,
    work: Work<'j>,
}

impl<'j> Job<'j> {
    pub(crate) fn new(
        engine: &'static str,
        weight: f64,
        work: impl FnOnce(&Budget, &Board) -> Result<(), Setback> + Send + 'j,
    ) -> Self {
        Job { engine, weight, handicap: Duration::ZERO, work: Box::new(work) }
    }

    pub(crate) fn after(self, handicap: Duration) -> Self {
        Job { handicap, ..self }
    }
}

pub(crate) struct Race<'r, 'j> {
    pub agenda: &'r Agenda,
    pub budget: &'r Budget,
    pub judge: &'r mut Judge<'j>,
    pub setbacks: &'r mut Vec<Setback>,
    pub stack: usize,
}

impl Race<'_, '_> {
    /// Runs the jobs until none is of use.
    pub(crate) fn run(&mut self, jobs: Vec<Job>) -> Result<(), Stop> {
        if self.judge.is_done() || jobs.is_empty() {
            return Ok(());
        }
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(jobs.len())
            .stack_size(self.stack)
            .build()
            .map_err(|_| Stop::Memory)?;
        let (whole, (sender, receiver)) = (self.budget.slice(Duration::MAX), channel());
        pool.in_place_scope(|scope| {
            for Job { engine, weight, handicap, work } in jobs {
                let (lane, board) = (
                    whole.lane(weight),
                    Board { agenda: self.agenda, sender: sender.clone(), engine },
                );
                lane.defer(handicap);
                scope.spawn(move |_| {
                    if let Err(setback) =
                        lane.poll().map_err(Setback::from).and_then(|()| work(&lane, &board))
                    {
                        board.send(Message::GaveUp(setback));
                    }
                    lane.retire();
                });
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
                Ok(Message::GaveUp(setback)) => self.setbacks.push(setback),
                Err(RecvTimeoutError::Timeout) => {
                    self.judge.progress(self.agenda.markings.load(Relaxed));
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

/// The stack that an engine needs, since operations on a diagram recurse through all its levels.
pub(crate) fn stack_for(lowered: &Lowered) -> usize {
    Evaluator::STACK_BYTES + STACK_PER_LEVEL * lowered.slots.len()
}

/// Runs `job` on a thread that has such a stack.
pub(crate) fn with_stack<T: Send>(
    lowered: &Lowered,
    job: impl FnOnce() -> T + Send,
) -> Result<T, Stop> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(stack_for(lowered)).build();
    Ok(pool.map_err(|_| Stop::Memory)?.install(job))
}

/// Why some goals are still open.
pub(crate) fn reason(budget: &Budget, setbacks: Vec<Setback>) -> String {
    let limits = budget.limits();
    // An engine that lacked memory may have ended a turn of another, which then blames the time.
    let telling =
        setbacks.iter().map(|setback| setback.stop).max_by_key(|stop| *stop == Stop::Memory);
    let why = match budget.poll().err().or(telling) {
        Some(Stop::Time) if budget.elapsed() < limits.time / 8 * 7 => {
            "its share of the time was used up".into()
        }
        Some(Stop::Time) => {
            format!(
                "the time limit of {} s was reached",
                (limits.time.as_secs_f64() * 1e3).round() / 1e3
            )
        }
        Some(Stop::Memory) => format!("the memory limit of {} MB was reached", limits.memory >> 20),
        Some(Stop::Cancelled) => return "the check was stopped".into(),
        Some(Stop::Limit(limit)) => format!("a limit was reached: {limit}"),
        None => "the chosen engine cannot decide this".into(),
    };
    // A place that keeps growing explains a wide diagram too.
    let remarks = setbacks.into_iter().filter_map(|setback| setback.remark);
    remarks
        .min_by_key(|remark| !remark.contains("keeps growing"))
        .map_or_else(|| why.clone(), |remark| format!("{why}; {remark}"))
}
