//! Finds the steps of a trace on which its verdict does not depend.
//!
//! Going backwards, a step is a cause if it changes a place that the property or a later cause looks
//! at, or gives a token that a later cause needs. The causes alone are a run that shows the same.

use std::collections::{BTreeSet, HashSet};

use net::{
    ArcKind, Evaluator, Expr, Formula, Marking, Net, PlaceId, PlaceKind, Prefix, Property,
    Question, Value,
};
use verify::{Trace, TraceStep};

/// Evaluation steps spent on the arcs of one firing.
const MAX_WORK: u32 = 100_000;

/// What the property and the causes found so far rest on.
#[derive(Default)]
struct Needs {
    /// Places of which every change counts.
    places: BTreeSet<PlaceId>,
    tokens: HashSet<(PlaceId, Value)>,
}

impl Needs {
    /// Nothing if the expression may look at any place.
    fn add_reads(&mut self, net: &Net, expr: &Expr) -> Option<()> {
        let reads = net.reads(expr);
        self.places.extend(reads.places);
        reads.behaviour.is_none().then_some(())
    }

    fn add_step(&mut self, net: &Net, before: &Marking, step: &TraceStep) -> Option<()> {
        let transition = &net.transitions[step.transition];
        for expr in transition.expressions() {
            self.add_reads(net, expr)?;
        }
        let work = std::cell::Cell::new(0);
        let tired = || work.replace(work.get() + 1) > MAX_WORK;
        for arc in &transition.arcs {
            let is_free = net.places[arc.place].capacity.is_none()
                && net.kind(arc.place) == PlaceKind::Ordinary;
            if arc.kind.is_input() {
                let evaluator = &mut Evaluator::new(net, before, &tired);
                let tokens = evaluator.tokens(&arc.tokens, &mut step.binding.clone()).ok()?;
                self.tokens.extend(tokens.iter().map(|(token, _)| (arc.place, token.clone())));
            } else if arc.kind != ArcKind::Give || !is_free {
                self.places.insert(arc.place);
            }
        }
        Some(())
    }

    fn are_touched_by(&self, before: &Marking, step: &TraceStep) -> bool {
        step.changes.iter().any(|(place, after)| {
            let given = after.minus(&before[*place]);
            self.places.contains(place)
                || given.iter().any(|(token, _)| self.tokens.contains(&(*place, token.clone())))
        })
    }
}

/// How many steps at the start of the trace could be left out, if they cause nothing.
fn dispensable(net: &Net, property: &Property, trace: &Trace) -> usize {
    let all = trace.steps.len();
    let counts_steps =
        |part: &&Formula| matches!(part, Formula::Prefix(_, Prefix::Next | Prefix::Yesterday, ..));
    let has_history = property.question.atoms().iter().any(|atom| net.history(atom).is_some());
    match &property.question {
        Question::Step(_) => all.saturating_sub(1),
        _ if has_history || !property.fairness.is_empty() => 0,
        Question::Invariant(_) | Question::Reachable(_) => all,
        Question::Ltl(formula) if !formula.parts().iter().any(counts_steps) => {
            // A dead marking rests on every place.
            trace.loop_start.map_or(all, |start| if start < all { start } else { 0 })
        }
        _ => 0,
    }
}

/// The positions of the steps that play no part in the verdict. It may miss some.
pub(crate) fn asides(net: &Net, property: &Property, trace: &Trace) -> Vec<usize> {
    let mut found = Vec::new();
    // Where the search must stop, all earlier steps count as causes.
    _ = search(net, property, trace, &mut found);
    found
}

fn search(net: &Net, property: &Property, trace: &Trace, found: &mut Vec<usize>) -> Option<()> {
    let dispensable = dispensable(net, property, trace);
    // With priorities a firing rests on all that keeps the others from firing.
    let has_priorities =
        net.transitions.iter().any(|other| other.priority != net.transitions[0].priority);
    if dispensable == 0 || has_priorities {
        return None;
    }
    let mut needs = Needs::default();
    for atom in property.question.atoms() {
        needs.add_reads(net, atom)?;
    }
    let mut marking = trace.initial.clone();
    let mut earlier = Vec::new();
    for step in &trace.steps {
        earlier.push(Vec::from_iter(
            step.changes.iter().map(|(place, _)| (*place, marking[*place].clone())),
        ));
        step.apply(&mut marking);
    }
    for (at, (step, contents)) in trace.steps.iter().zip(earlier).enumerate().rev() {
        for (place, tokens) in contents {
            marking[place] = tokens;
        }
        if at >= dispensable || needs.are_touched_by(&marking, step) {
            needs.add_step(net, &marking, step)?;
        } else {
            found.push(at);
        }
    }
    Some(())
}
