//! The measures of one check: on a thread of their own, first on the whole chain, and then on less.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Measure, Net};

use super::pulse::Pulse;
use super::race::{panic_message, reason_after};
use crate::engines::job::ENGINE_THREAD;
use crate::engines::stack::Stack;
use crate::measures::{Measurer, Obstacle, Reach};
use crate::outcome::{Headway, ModelErrors, News, Outcome, Verdict};

const TICK: Duration = Duration::from_millis(50);

/// The measures that have no outcome yet, and those that have.
pub(super) struct Measuring<'a> {
    net: &'a Arc<Net>,
    /// With their positions among the properties.
    open: Vec<(usize, &'a Measure)>,
    /// Why the whole chain was of no use, once it has been tried.
    setback: Option<String>,
    pub outcomes: Vec<(usize, Outcome)>,
    /// A sentence for each panic.
    pub crashes: Vec<String>,
}

/// The outcome of a measure that has no value.
pub(super) fn obstructed(
    net: &Net,
    obstacle: Obstacle,
    headway: Headway,
    budget: &Budget,
) -> Outcome {
    let error = |reason, trace: Option<Box<_>>| Outcome {
        engine: Some("markov"),
        trace: trace.map(|trace| *trace),
        ..Outcome::bare(Verdict::Error(reason))
    };
    match obstacle {
        Obstacle::Stop(stop) => Outcome::unknown(reason_after(headway, budget, vec![stop.into()])),
        Obstacle::Unsolved(reason) | Obstacle::Unknown(reason) => Outcome::unknown(reason),
        Obstacle::Spoilt => Outcome::bare(Verdict::Error(ModelErrors::SPOILT.into())),
        Obstacle::Fault(fault, Some(trace)) => Outcome::failure(net, fault, *trace, Some("markov")),
        Obstacle::Fault(fault, None) if fault.is_limit() => {
            Outcome::unknown(net.show_fault(&fault))
        }
        Obstacle::Fault(fault, None) => error(net.show_fault(&fault), None),
        Obstacle::Error(reason, trace) => error(reason, trace),
    }
}

impl<'a> Measuring<'a> {
    pub(super) fn new(net: &'a Arc<Net>, open: Vec<(usize, &'a Measure)>) -> Self {
        Measuring { net, open, setback: None, outcomes: Vec::new(), crashes: Vec::new() }
    }

    pub(super) fn is_done(&self) -> bool {
        self.open.is_empty()
    }

    /// Tries the whole chain, unless that has been done. Some time is left for what may follow.
    pub(super) fn solve(
        &mut self,
        measurer: &mut Measurer,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) {
        if self.is_done() || self.setback.is_some() {
            return;
        }
        measurer.begin(self.net, self.open.iter().map(|(_, measure)| *measure));
        self.pass(measurer, Reach::Whole, budget, tell);
    }

    /// Settles all that are left, now that the search for model errors has ended.
    pub(super) fn conclude(
        &mut self,
        measurer: &mut Measurer,
        errors: &ModelErrors,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) {
        if matches!(errors, ModelErrors::Found(..)) {
            for (at, _) in std::mem::take(&mut self.open) {
                self.settle(at, Outcome::bare(Verdict::Error(ModelErrors::SPOILT.into())), tell);
            }
        }
        self.solve(measurer, budget, tell);
        if !self.is_done() {
            measurer.forget();
            self.pass(measurer, Reach::Part, budget, tell);
        }
    }

    fn settle(&mut self, at: usize, outcome: Outcome, tell: &mut dyn FnMut(News)) {
        tell(News::Property(at, &outcome));
        self.outcomes.push((at, outcome));
    }

    fn pass(
        &mut self,
        measurer: &mut Measurer,
        reach: Reach,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) {
        let net = self.net;
        let asked = self.open.clone();
        let progress = measurer.progress.clone();
        progress.store(0, Relaxed);
        let headway =
            || Headway { engine: "markov", markings: progress.load(Relaxed), ..Headway::default() };
        let (sender, receiver) = channel();
        let stack = Stack::of(net);
        let work = || {
            stack.enter();
            let sender = sender;
            for (done, (at, measure)) in asked.iter().enumerate() {
                let now = budget.elapsed();
                let left = budget.limits().time.saturating_sub(now);
                let own = match reach {
                    Reach::Whole => left / 8 * 7,
                    Reach::Part => left / 16 * 15 / (asked.len() - done) as u32,
                };
                _ = sender.send((*at, measurer.measure(net, measure, reach, (budget, now + own))));
            }
        };
        let failure = std::thread::scope(|scope| {
            let thread = stack.thread().name(ENGINE_THREAD.into());
            let Ok(thread) = thread.spawn_scoped(scope, work) else {
                return Some(reason_after(headway(), budget, vec![Stop::NO_THREAD.into()]));
            };
            let mut pulse = Pulse::default();
            loop {
                match receiver.recv_timeout(TICK) {
                    Ok((at, result)) => self.hear(at, result, reach, (headway(), budget), tell),
                    Err(RecvTimeoutError::Timeout) => {
                        if let Some(headway) = pulse.beat(budget.elapsed(), headway()) {
                            tell(News::Headway(headway));
                        }
                    }
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
            let crash = panic_message("markov", thread.join().err()?);
            self.crashes.push(crash.clone());
            Some(crash)
        });
        if let Some(reason) = failure {
            measurer.forget();
            for (at, _) in std::mem::take(&mut self.open) {
                self.settle(at, Outcome::unknown(reason.clone()), tell);
            }
        }
    }

    fn hear(
        &mut self,
        at: usize,
        result: Result<Outcome, Obstacle>,
        reach: Reach,
        (headway, budget): (Headway, &Budget),
        tell: &mut dyn FnMut(News),
    ) {
        let leaves_hope = result.as_ref().is_err_and(Obstacle::leaves_hope);
        let mut outcome =
            result.unwrap_or_else(|obstacle| obstructed(self.net, obstacle, headway, budget));
        if leaves_hope && let Verdict::Unknown(reason) = &mut outcome.verdict {
            if reach == Reach::Whole && budget.poll().is_ok() {
                self.setback = Some(reason.clone());
                return;
            }
            if let Some(setback) = self.setback.as_ref().filter(|setback| *setback != reason) {
                *reason = format!("the chain was not solved, since {setback}; and {reason}");
            }
        }
        self.open.retain(|(own, _)| *own != at);
        self.settle(at, outcome, tell);
    }
}
