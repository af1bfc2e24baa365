//! Each method alone, since in a trial the first to answer would hide a mistake of the others. The
//! whole search that they are held against is itself held against the plain firing rule.

#[path = "../../../tests/random/counters.rs"]
mod counters;

use std::sync::mpsc::channel;

use budget::Limits;
use net::{Binding, Net, Question};

use super::trial::METHODS;
use super::*;
use crate::engines::agenda::{Agenda, Message};
use crate::engines::explicit::decide_alone;
use crate::lower::{Compiler, Lowered};

fn goal(question: &Question, net: &Net, lowered: &Lowered, budget: &Budget) -> Goal {
    let compiler = &mut Compiler::new(net, lowered, budget);
    match question {
        Question::Invariant(expr) => {
            Goal::Reach(compiler.truth(expr, &mut Binding::default()).holds.not())
        }
        Question::Reachable(expr) => {
            Goal::Reach(compiler.truth(expr, &mut Binding::default()).holds)
        }
        Question::Bound(expr) => Goal::Maximum(compiler.quantity(expr).0, Bounds::default()),
        Question::Ctl(formula) => Goal::Ctl(Compiled::new(formula, &[], net, lowered, compiler).0),
        Question::Ltl(formula) => {
            Goal::Ltl(Compiled::new(formula, &[], net, lowered, compiler).0, OnceLock::new())
        }
        _ => unreachable!(),
    }
}

fn answer(finding: &Finding) -> i64 {
    match finding {
        Finding::Maximum(most, _) => *most,
        Finding::Decided(decision) => decision.holds.into(),
        other => matches!(other, Finding::Reached(_)).into(),
    }
}

/// Whether no run has more than a few tokens, going by the state equation.
fn is_small(lowered: &Arc<Lowered>, budget: &Budget) -> bool {
    let all = Vec::from_iter(lowered.slots.indices().map(|slot| (slot, -1)));
    let equation = crate::engines::equation::Equation::new(lowered);
    crate::engines::equation::Solver::new(&equation, budget).excludes(&[(all, -10)]) == Ok(true)
}

#[test]
fn each_method_on_a_projection_agrees_with_a_whole_search() {
    let budget = &Budget::new(Limits { time: Duration::from_secs(3600), ..Limits::default() });
    let mut answers = [0; METHODS.len()];
    for seed in counters::seeds(250) {
        let text = counters::model(seed);
        let files = vec![("a.tess", text.as_str())];
        let net = sema::Workspace::default()
            .program("a.tess".as_ref(), &files)
            .build(&Default::default())
            .net
            .unwrap();
        let lowered = Arc::new(Lowered::new(&net, &net.hints, budget).unwrap());
        if !lowered.is_reducible() || !is_small(&lowered, budget) {
            continue;
        }
        let subject = Subject { net: &net, hints: &net.hints, lowered: &lowered };
        let goals = || {
            net.properties.iter().map(|property| goal(&property.question, &net, &lowered, budget))
        };
        let truths = Vec::from_iter(goals().map(|goal| {
            decide_alone(subject.stepper(budget).unwrap(), goal, false).unwrap().unwrap()
        }));
        // The walks are timed, and have a test of their own.
        for (method, answers) in METHODS.iter().zip(&mut answers).skip(1) {
            let (sender, receiver) = channel();
            let board =
                &Board { agenda: &Agenda::new(goals().collect(), false), sender, engine: "" };
            run(subject, &[*method], true, budget, board).unwrap();
            for message in receiver.try_iter() {
                let Message::Found { goal, finding, .. } = message else { continue };
                let name = &net.properties[goal.index()].name;
                assert_eq!(
                    answer(&finding),
                    answer(&truths[goal.index()]),
                    "{name} by {method:?} in\n{text}"
                );
                *answers += 1;
            }
        }
    }
    assert!(answers[1..].iter().all(|count| *count > 500), "{answers:?}");
}
