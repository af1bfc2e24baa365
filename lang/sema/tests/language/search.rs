//! What a model means, by a breadth-first search with the plain firing rule.

use std::collections::{BTreeSet, HashSet};
use std::ops::ControlFlow;
use std::sync::Arc;

use net::{Arrival, Binding, Evaluator, Expr, Line, LineKind, Marking, Net, Question};
use tessera_sema::Parameters;

use crate::{program, with_stack};

const GO_ON: net::Interrupt = &|| false;

/// The net of a text that has no errors, with parameters such as `N=3`.
#[track_caller]
pub(crate) fn net(text: &str, parameters: &[&str]) -> Arc<Net> {
    let pairs = parameters.iter().map(|setting| setting.split_once('=').unwrap());
    let parameters: Parameters = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    let model = with_stack(|| program(&[("a.tess", text)]).build(&parameters));
    let Some(net) = model.net else { panic!("{text}\n{:#?}", model.diagnostics) };
    net
}

pub(crate) fn starts(net: &Net) -> Vec<Marking> {
    let mut all = Vec::new();
    let visit = |marking| {
        all.push(marking);
        ControlFlow::Continue(())
    };
    net.initial_markings(GO_ON, visit).unwrap();
    all
}

/// The reachable markings, each with its distance from a start, or else a model error.
pub(crate) fn explore(net: &Net) -> Result<Vec<(Marking, usize)>, String> {
    let mut all = Vec::from_iter(starts(net).into_iter().map(|marking| (marking, 0)));
    let mut seen: HashSet<_> = all.iter().map(|(marking, _)| marking.clone()).collect();
    let mut next = 0;
    while let Some((marking, distance)) = all.get(next).cloned() {
        for firing in Evaluator::new(net, &marking, GO_ON).firings() {
            let after = firing.successor(&marking).map_err(|fault| net.show_fault(&fault))?;
            if seen.insert(after.clone()) {
                all.push((after, distance + 1));
            }
        }
        next += 1;
    }
    Ok(all)
}

fn is_true(mut evaluator: Evaluator, condition: &Expr) -> bool {
    evaluator.truth(condition, &mut Binding::default()).unwrap()
}

/// Whether a property that is not temporal holds, and the length of the run that shows it.
pub(crate) fn verdict(net: &Net, all: &[(Marking, usize)], name: &str) -> (bool, Option<usize>) {
    let nearest = |is_it: &dyn Fn(&Marking) -> bool| {
        all.iter().find(|(marking, _)| is_it(marking)).map(|(_, distance)| *distance)
    };
    let at = |marking: &Marking, condition| is_true(Evaluator::new(net, marking, GO_ON), condition);
    match &net.properties.iter().find(|property| property.name == name).unwrap().question {
        Question::Invariant(claim) => {
            let violation = nearest(&|marking| !at(marking, claim));
            (violation.is_none(), violation)
        }
        Question::Reachable(goal) => {
            let witness = nearest(&|marking| at(marking, goal));
            (witness.is_some(), witness)
        }
        Question::Step(claim) => {
            let violation = nearest(&|marking| !holds_after_each_firing(net, marking, claim));
            (violation.is_none(), violation.map(|distance| distance + 1))
        }
        Question::Scenario(lines) => play(net, lines),
        other => panic!("a search does not answer `{}`", other.kind()),
    }
}

fn holds_after_each_firing(net: &Net, before: &Marking, claim: &Expr) -> bool {
    Evaluator::new(net, before, GO_ON).firings().iter().all(|firing| {
        let after = firing.successor(before).unwrap();
        let arrival =
            Arrival { before, transition: Some(firing.transition), binding: &firing.binding };
        is_true(Evaluator::new(net, &after, GO_ON).after(arrival), claim)
    })
}

fn play(net: &Net, lines: &[Line]) -> (bool, Option<usize>) {
    let mut markings = starts(net);
    let mut steps = 0;
    for line in lines {
        markings = markings.iter().flat_map(|marking| past(net, marking, line)).collect();
        if markings.is_empty() {
            return (false, Some(steps));
        }
        steps += usize::from(matches!(line.kind, LineKind::Fire(_)));
    }
    (true, Some(steps))
}

/// Where a run can be after one line of a scenario.
fn past(net: &Net, marking: &Marking, line: &Line) -> Vec<Marking> {
    let mut evaluator = Evaluator::new(net, marking, GO_ON);
    let stays = |is_met: bool| if is_met { vec![marking.clone()] } else { Vec::new() };
    let (LineKind::Fire(selector) | LineKind::Refuse(selector)) = &line.kind else {
        return stays(is_true(evaluator, line.expressions()[0]));
    };
    let fixed = evaluator.select(selector, &mut Binding::default()).unwrap();
    let firings = evaluator.firings_of(selector.transition, &fixed);
    match line.kind {
        LineKind::Refuse(_) => stays(firings.is_empty()),
        _ => firings.iter().map(|firing| firing.successor(marking).unwrap()).collect(),
    }
}

/// `P: a, x: 1`, for the places that `is_shown` accepts.
fn show(net: &Net, marking: &Marking, is_shown: impl Fn(net::PlaceId) -> bool) -> String {
    let shown = net.places.iter_enumerated().filter(|(id, _)| is_shown(*id));
    let each =
        shown.map(|(id, place)| format!("{}: {}", place.name, net.show_tokens(id, &marking[id])));
    Vec::from_iter(each).join(", ")
}

#[track_caller]
pub(crate) fn check_starts(text: &str, expected: &[&str]) {
    let net = net(text, &[]);
    let found = Vec::from_iter(starts(&net).iter().map(|marking| show(&net, marking, |_| true)));
    assert_eq!(found, expected);
    assert_eq!(starts(&net)[0], net.initial_marking());
}

/// Checks each firing in the first initial marking, as `t(x = 1) P: a` with the places that it
/// changes, or with its model error.
#[track_caller]
pub(crate) fn check_firings(text: &str, expected: &[&str]) {
    let net = net(text, &[]);
    let before = net.initial_marking();
    let describe = |firing: &net::Firing| {
        let binding = net.show_binding(firing.transition, &firing.binding);
        let binding =
            Vec::from_iter(binding.iter().map(|(name, value)| format!("{name} = {value}")));
        let outcome = match firing.successor(&before) {
            Ok(after) => show(&net, &after, |place| after[place] != before[place]),
            Err(fault) => format!("fails: {}", net.show_fault(&fault)),
        };
        let name = &net.transitions[firing.transition].name;
        format!("{name}({}) {outcome}", binding.join(", ")).trim_end().to_owned()
    };
    let firings = with_stack(|| Evaluator::new(&net, &before, GO_ON).firings());
    let found = BTreeSet::from_iter(firings.iter().map(describe));
    assert_eq!(firings.len(), found.len(), "{found:#?}");
    assert_eq!(found, expected.iter().map(|line| line.to_string()).collect());
}
