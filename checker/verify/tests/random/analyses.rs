//! The standard analyses, invariants and simulation.

use std::collections::BTreeSet;

use budget::{Budget, Limits};
use net::{Evaluator, Marking, Value};
use proptest::prelude::*;
use tessera_verify::{Engine, Experiment, Options, Shape, Verdict, analyze, simulate};

use crate::nets::{Dice, RandomNet, dice};
use crate::plain::Plain;
use crate::{build, config, reductions};

fn shape(plain: &Plain) -> Shape {
    let later = Vec::from_iter((0..plain.markings.len()).map(|start| {
        let mut seen = BTreeSet::from([start]);
        let mut pending = vec![start];
        while let Some(at) = pending.pop() {
            pending.extend(plain.arcs[at].iter().map(|(_, to)| *to).filter(|to| seen.insert(*to)));
        }
        seen
    }));
    let fires = |transition, all: &BTreeSet<usize>| {
        all.iter()
            .flat_map(|at| &plain.arcs[*at])
            .any(|(firing, _)| firing.transition == transition)
    };
    Shape {
        dead_markings: plain.arcs.iter().filter(|arcs| arcs.is_empty()).count().into(),
        home_markings: (0..later.len())
            .filter(|at| later.iter().all(|all| all.contains(at)))
            .count()
            .into(),
        is_live: plain
            .net
            .transitions
            .indices()
            .map(|transition| later.iter().all(|all| fires(transition, all)))
            .collect(),
    }
}

fn any_net(dice: &mut Dice) -> String {
    if dice.one_in(2) { reductions::net(dice) } else { RandomNet::new(dice, false).text }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn the_report_agrees_with_the_firing_rule(numbers in dice()) {
        let net = build(&any_net(&mut Dice::new(numbers)));
        let Some(plain) = Plain::explore(&net, 150).filter(|plain| plain.error.is_none()) else { return Ok(()) };
        for engine in [Engine::Auto, Engine::Symbolic] {
            let analysis = analyze(&net, Options { engine, ..Options::default() }, &Budget::new(Limits::default()));
            assert_eq!(analysis.shape, Some(shape(&plain)));
            let is_reversible = analysis.shape.is_some_and(|shape| shape.home_markings == plain.markings.len().into());
            assert_eq!(analysis.reversible.1.verdict, if is_reversible { Verdict::Holds } else { Verdict::Violated });
        }
    }

    #[test]
    fn invariants_are_invariant(numbers in dice()) {
        let net = build(&any_net(&mut Dice::new(numbers)));
        let plain = Plain::within(&net, 300);
        let found = tessera_verify::invariants(&net, &Budget::new(Limits::default())).unwrap();
        let tokens = |marking: &Marking, place: usize, colour: &Option<Value>| colour.as_ref().map_or(marking[place].size(), |colour| marking[place].count(colour));
        for (invariant, marking) in found.places.iter().flat_map(|invariant| plain.markings.iter().map(move |marking| (invariant, marking))) {
            let total: i64 = invariant.terms.iter().map(|(place, colour, weight)| weight * tokens(marking, place.index(), colour)).sum();
            assert_eq!(total, invariant.total, "{invariant:?}");
        }
        for invariant in &found.transitions {
            let change = |(transition, binding, times): &(_, net::Binding, i64)| plain.markings.iter().find_map(|before| {
                let after = Evaluator::new(&net, before, &|| false).firings_of(*transition, binding).first()?.successor(before).ok()?;
                Some(Vec::from_iter(after.iter().zip(before).map(|(after, before)| times * (after.size() - before.size()))))
            });
            let changes = invariant.iter().map(change).collect::<Option<Vec<_>>>().unwrap_or_default();
            assert!((0..net.places.len()).all(|place| changes.iter().map(|change| change[place]).sum::<i64>() == 0), "{invariant:?}");
        }
    }

    #[test]
    fn a_simulation_is_a_run(numbers in dice(), seed in any::<u64>()) {
        let net = build(&any_net(&mut Dice::new(numbers)));
        let mut before = net.initial_marking();
        for steps in 1..8 {
            let run = simulate(&net, Experiment { runs: 1, steps, seed }, &Budget::new(Limits::default())).unwrap();
            let firings = Evaluator::new(&net, &before, &|| false).firings();
            if run.steps < steps {
                assert!(run.last == before && (firings.is_empty() || (run.has_failed && firings.iter().any(|firing| firing.outcome.is_err()))));
                break;
            }
            assert!(firings.iter().any(|firing| firing.successor(&before).as_ref() == Ok(&run.last)));
            assert!(run.places.iter().zip(&run.last).all(|(seen, now)| (seen.least..=seen.most).contains(&now.size())));
            before = run.last;
        }
    }
}
