//! Plays a scenario by the plain firing rule: a depth-first search for a run that gets past every line.
//!
//! Each marking is tried at most once at each line, and there are finitely many of those, so no
//! state space is needed.

use std::ops::ControlFlow;

use budget::Budget;
use net::{Binding, Evaluator, Expr, ExprKind, Fault, Interrupt, Line, LineKind, Marking, Net};
use rustc_hash::FxHashSet;

use super::race::reason;
use crate::logic::Cause;
use crate::outcome::{Outcome, Verdict};
use crate::trace::{Trace, TraceStep};

const REPORTED_AS: Option<&str> = Some("explicit");

struct Player<'p> {
    net: &'p Net,
    lines: &'p [Line],
    budget: &'p Budget,
    /// The run so far.
    trace: Trace,
    seen: FxHashSet<(usize, Marking)>,
    /// The last line that a run has come to, with that run.
    furthest: Option<(usize, Trace)>,
    /// Something that failed on the way, with its line and the run to there. A limit of the tool counts first.
    failure: Option<(Fault, usize, Trace)>,
}

pub(super) fn play(net: &Net, lines: &[Line], budget: &Budget) -> Outcome {
    let trace = Trace {
        initial: net.initial_marking(),
        steps: Vec::new(),
        loop_start: None,
        shortest: false,
    };
    let mut player = Player {
        net,
        lines,
        budget,
        trace,
        seen: FxHashSet::default(),
        furthest: None,
        failure: None,
    };
    let mut is_through = false;
    let listed = net.initial_markings(&|| budget.poll().is_err(), |start| {
        player.trace.initial = start.clone();
        is_through = player.gets_through(0, start);
        if is_through { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    player.note(0, listed);
    if budget.poll().is_err() {
        return Outcome::bare(Verdict::Unknown(reason(budget, Vec::new())));
    }
    if let Some(truncation) =
        net.truncation().filter(|_| !is_through || rests_on_absence(net, lines))
    {
        return Outcome::bare(Verdict::Unknown(truncation));
    }
    let outcome = |verdict, trace| Outcome { engine: REPORTED_AS, trace, ..Outcome::bare(verdict) };
    let stuck_at = |line, trace: &Trace| {
        vec![Cause { part: line, value: false, step: trace.steps.len(), lasts: false }]
    };
    match (player.failure, player.furthest) {
        _ if is_through => outcome(Verdict::Holds, Some(player.trace)),
        (Some((fault, line, trace)), _) => Outcome {
            causes: stuck_at(line, &trace),
            ..Outcome::failure(net, fault, trace, REPORTED_AS)
        },
        (None, Some((line, trace))) => {
            Outcome { causes: stuck_at(line, &trace), ..outcome(Verdict::Violated, Some(trace)) }
        }
        (None, None) => outcome(Verdict::Violated, None),
    }
}

/// What fails when a line is played in a marking.
pub(crate) fn fault_at(
    net: &Net,
    line: &Line,
    marking: &Marking,
    interrupt: Interrupt,
) -> Option<Fault> {
    let evaluator = &mut Evaluator::new(net, marking, interrupt);
    let env = &mut Binding::default();
    let LineKind::Fire(selector) = &line.kind else {
        return line.expressions().into_iter().find_map(|expr| evaluator.eval(expr, env).err());
    };
    match evaluator.select(selector, env) {
        Ok(fixed) => evaluator
            .firings_of(selector.transition, &fixed)
            .into_iter()
            .find_map(|firing| firing.outcome.err()),
        Err(fault) => Some(fault),
    }
}

/// Whether a run could be spoilt by a binding that was not tried.
fn rests_on_absence(net: &Net, lines: &[Line]) -> bool {
    let has_priorities =
        net.transitions.iter().any(|other| other.priority != net.transitions[0].priority);
    let asks_what_can_fire = |line: &Line| {
        matches!(line.kind, LineKind::Refuse(_))
            || line.expressions().iter().any(|expr| net.reads(expr).behaviour.is_some())
    };
    has_priorities || lines.iter().any(asks_what_can_fire)
}

impl Player<'_> {
    fn note<T>(&mut self, line: usize, result: Result<T, Fault>) -> Option<T> {
        let fault = match result {
            Ok(value) => return Some(value),
            Err(fault) => fault,
        };
        if self.failure.as_ref().is_none_or(|(first, ..)| fault.is_limit() && !first.is_limit()) {
            self.failure = Some((fault, line, self.trace.clone()));
        }
        None
    }

    /// Whether some run from `marking` does the lines from `at` on. If so, the trace has it.
    fn gets_through(&mut self, at: usize, marking: Marking) -> bool {
        let Some(line) = self.lines.get(at) else { return true };
        let budget = self.budget;
        if budget.poll().is_err() || !self.seen.insert((at, marking.clone())) {
            return false;
        }
        if self.furthest.as_ref().is_none_or(|(furthest, _)| at > *furthest) {
            self.furthest = Some((at, self.trace.clone()));
        }
        let interrupt = || budget.poll().is_err();
        let evaluator = &mut Evaluator::new(self.net, &marking, &interrupt);
        let env = &mut Binding::default();
        let selector = match &line.kind {
            LineKind::Fire(selector) => selector,
            LineKind::Expect(condition) => {
                return self.note(at, evaluator.truth(condition, env)) == Some(true)
                    && self.gets_through(at + 1, marking);
            }
            LineKind::Refuse(selector) => {
                let enabled = Expr::new(ExprKind::Enabled(selector.clone()), line.origin);
                return self.note(at, evaluator.truth(&enabled, env)) == Some(false)
                    && self.gets_through(at + 1, marking);
            }
        };
        // A limit in a transition of higher priority lists no firing either, and must be noted.
        let enabled = Expr::new(ExprKind::Enabled(selector.clone()), line.origin);
        if self.note(at, evaluator.truth(&enabled, env)) != Some(true) {
            return false;
        }
        let Some(fixed) = self.note(at, evaluator.select(selector, env)) else { return false };
        for firing in evaluator.firings_of(selector.transition, &fixed) {
            let Some(mut changes) = self.note(at, firing.outcome) else { continue };
            changes.retain(|(place, tokens)| marking[*place] != *tokens);
            let step =
                TraceStep { transition: firing.transition, binding: firing.binding, changes };
            let mut next = marking.clone();
            step.apply(&mut next);
            self.trace.steps.push(step);
            if self.gets_through(at + 1, next) {
                return true;
            }
            self.trace.steps.pop();
        }
        false
    }
}
