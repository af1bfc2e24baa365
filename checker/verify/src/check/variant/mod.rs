//! Nets that stand in for a net, so that engines need to know neither several initial markings nor history.
//!
//! A variant has the places and transitions of the original under the same ids, and more after them.
//! Each run of the original is a run of the variant with some hidden steps, and the other way round.
//! So what is found there is told in the original's terms by leaving out all that was added.

mod history;
mod starts;

use std::sync::Arc;

use net::{
    ColourSet, Colours, Expr, ExprKind, Formula, Function, Marking, Multiset, Net, Op, Origin,
    Place, PlaceId, Question, Rule, Transition, TransitionId, Value,
};

use crate::logic::Cause;
use crate::outcome::{ModelErrors, Outcome};
use crate::trace::Trace;

pub(crate) use history::has_history;
pub(crate) use starts::with_one_start;

pub(crate) struct Variant {
    pub net: Arc<Net>,
    /// How many places and transitions the original has.
    places: usize,
    transitions: usize,
    added: Added,
}

/// What the transitions after the original's are.
#[derive(Clone, Copy, PartialEq)]
enum Added {
    /// One that fires first, and chooses the initial marking.
    Chooser,
    /// One that fires in a dead marking, where the run repeats itself with no firing.
    Stutter,
    /// A twin of each, in the same order, that fires where a step property is false.
    Twins,
}

impl Variant {
    fn new(net: Net, original: &Net, added: Added) -> Variant {
        Variant {
            net: Arc::new(net),
            places: original.places.len(),
            transitions: original.transitions.len(),
            added,
        }
    }

    fn is_added(&self, transition: TransitionId) -> bool {
        transition.index() >= self.transitions
    }

    /// The original's run, and how many steps were dropped from the front.
    fn restore_trace(&self, trace: &Trace) -> (Trace, usize) {
        let skipped = if self.added == Added::Chooser { trace.steps.len().min(1) } else { 0 };
        let mut initial: Marking = trace.marking(skipped);
        initial.truncate(self.places);
        let mut loop_start = trace.loop_start.map(|start| start.saturating_sub(skipped));
        let mut steps = Vec::new();
        for step in &trace.steps[skipped..] {
            let mut step = step.clone();
            if self.is_added(step.transition) && self.added == Added::Stutter {
                loop_start = Some(steps.len());
                break;
            }
            if self.is_added(step.transition) {
                step.transition -= self.transitions;
            }
            step.changes.retain(|(place, _)| place.index() < self.places);
            steps.push(step);
        }
        (Trace { initial, steps, loop_start, shortest: trace.shortest }, skipped)
    }

    /// `part` gives the original's number for a part of the variant's formula, if it has one.
    pub(crate) fn restore(
        &self,
        outcome: &Outcome,
        part: impl Fn(usize) -> Option<usize>,
    ) -> Outcome {
        let Some(trace) = &outcome.trace else { return outcome.clone() };
        let (trace, skipped) = self.restore_trace(trace);
        let restore = |cause: &Cause| {
            let step = cause.step.saturating_sub(skipped).min(trace.steps.len());
            Some(Cause { part: part(cause.part)?, step, ..*cause })
        };
        let causes = outcome.causes.iter().filter_map(restore).collect();
        Outcome { trace: Some(trace), causes, ..outcome.clone() }
    }

    pub(crate) fn restore_errors(&self, errors: &ModelErrors) -> ModelErrors {
        let ModelErrors::Found(outcome, firing) = errors else { return errors.clone() };
        let firing = firing.clone().filter(|(transition, _)| !self.is_added(*transition));
        ModelErrors::Found(Box::new(self.restore(outcome, Some)), firing)
    }
}

/// Adds a place that takes any token.
fn add_place(net: &mut Net, name: &str, colours: Colours, initial: Multiset) -> PlaceId {
    let origin = Origin::default();
    let colours = net.colour_sets.push(ColourSet::new(name.into(), colours, origin));
    net.places.push(Place { name: name.into(), colours, initial, capacity: None, origin })
}

/// A copy with one more arc.
fn with_arc(transition: &Transition, arc: net::Arc) -> Transition {
    let Transition { name, variables, guard, mut arcs, constraints, priority, origin, .. } =
        transition.clone();
    arcs.push(arc);
    let mut copy = Transition::new(name, variables, guard, arcs, priority, origin);
    copy.constraints = constraints;
    copy
}

/// Changes each part of an expression, the innermost first.
fn rewrite(expr: &mut Expr, change: &mut impl FnMut(&mut Expr)) {
    for child in expr.children_mut() {
        rewrite(child, change);
    }
    change(expr);
}

fn rewrite_functions(net: &mut Net, change: &mut impl FnMut(&mut Expr)) {
    for rule in net.functions.iter_mut().flat_map(|function| &mut function.rules) {
        for expr in rule.guard.iter_mut().chain([&mut rule.body]) {
            rewrite(expr, change);
        }
    }
}

fn rewrite_question(question: &mut Question, change: &mut impl FnMut(&mut Expr)) {
    let mut pending = match question {
        Question::Invariant(expr)
        | Question::Reachable(expr)
        | Question::Bound(expr)
        | Question::Step(expr) => {
            rewrite(expr, change);
            return;
        }
        Question::Ctl(formula) | Question::Ltl(formula) => vec![formula],
        Question::Scenario(_) | Question::Measure(_) => return,
    };
    while let Some(formula) = pending.pop() {
        match formula {
            Formula::Atom(expr) => rewrite(expr, change),
            _ => pending.extend(formula.children_mut()),
        }
    }
}

/// Makes `initial` a function of the places that the net has now, so that more can be added. Gives
/// the change that does the same to a property.
fn spell_out_initial(net: &mut Net) -> impl Fn(&mut Expr) + use<> {
    let origin = Origin::default();
    let is_as_declared = |(id, place): (PlaceId, &Place)| {
        let declared = Expr::constant(Value::Multiset(place.initial.clone()), origin);
        Expr::apply(Op::Equal, vec![Expr::new(ExprKind::Tokens(id), origin), declared], origin)
    };
    let body = match &net.starts {
        Some(starts) => starts.condition.clone(),
        None => Expr::new(
            ExprKind::And(net.places.iter_enumerated().map(is_as_declared).collect()),
            origin,
        ),
    };
    let rules = vec![Rule { patterns: Vec::new(), guard: None, body }];
    let function = net.functions.push(Function { name: "initial".into(), rules });
    let mut change = call_for_initial(function);
    rewrite_functions(net, &mut change);
    change
}

fn call_for_initial(function: net::FunctionId) -> impl Fn(&mut Expr) {
    move |expr| {
        if matches!(expr.kind, ExprKind::Initial) {
            expr.kind = ExprKind::Call(function, Vec::new());
        }
    }
}
