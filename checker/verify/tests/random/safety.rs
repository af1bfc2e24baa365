//! Counts, invariants, reachability, bounds and model errors.

use net::{Property, Question, Value};
use proptest::prelude::*;
use tessera_verify::{Bound, Census, Checker, Detail, ModelErrors, Options, Outcome, Verdict};

use crate::nets::{Dice, RandomNet, dice};
use crate::plain::Plain;
use crate::{ENGINES, build, check, config};

pub(crate) fn census(plain: &Plain) -> Census {
    let contents = || plain.markings.iter().flatten();
    let fires = |id| plain.arcs.iter().flatten().any(|(firing, _)| firing.transition == id);
    Census {
        engine: "",
        nodes: 0,
        is_infinite: false,
        detail: Detail::Elements,
        markings: plain.markings.len().into(),
        arcs: plain.arcs.iter().map(Vec::len).sum::<usize>().into(),
        most_of_a_colour: contents()
            .flat_map(|tokens| tokens.iter().map(|(_, count)| count))
            .max()
            .unwrap_or(0),
        most_in_a_marking: plain
            .markings
            .iter()
            .map(|marking| marking.iter().map(|tokens| tokens.size()).sum())
            .max()
            .unwrap(),
        bounds: plain
            .net
            .places
            .indices()
            .map(|place| plain.markings.iter().map(|marking| marking[place].size()).max().unwrap())
            .collect(),
        fires: plain.net.transitions.indices().map(fires).collect(),
    }
}

pub(crate) fn assert_agrees(plain: &Plain, property: &Property, outcome: &Outcome) {
    let values = plain.values(property.question.atoms()[0]);
    let nearest = |test: &dyn Fn(&Result<Value, _>) -> bool| {
        values.iter().position(test).map(|at| plain.distances[at])
    };
    let steps = outcome.trace.as_ref().map(|trace| trace.steps.len());
    let name = &property.name;
    let is_invariant = matches!(property.question, Question::Invariant(_));
    let failure = nearest(&|value| value.is_err());
    let found = nearest(&|value| *value == Ok(Value::Bool(!is_invariant)));
    let verdict = |holds| if holds { Verdict::Holds } else { Verdict::Violated };
    assert!(outcome.trace.as_ref().is_none_or(|trace| trace.shortest), "{name}");
    if outcome.fault.is_some() {
        assert!(steps == failure && found.is_none_or(|found| Some(found) >= failure), "{name}");
    } else if found.is_some() {
        assert_eq!((&outcome.verdict, steps), (&verdict(!is_invariant), found), "{name}");
    } else if failure.is_some() || plain.error.is_some() {
        assert!(
            matches!(outcome.verdict, Verdict::Error(_)) && failure.is_none(),
            "{name}: {outcome:?}"
        );
    } else if let Some(&Value::Int(most)) = values.iter().flatten().max() {
        assert_eq!(
            (outcome.value, steps),
            (Some(Bound::Exactly(most)), nearest(&|value| *value == Ok(Value::Int(most)))),
            "{name}"
        );
    } else {
        assert_eq!(outcome.verdict, verdict(is_invariant), "{name}");
    }
}

pub(crate) fn properties(random: &RandomNet, dice: &mut Dice) -> String {
    let predicates = (0..4).map(|number| {
        format!(
            "{} p{number}: {};\n",
            dice.pick("invariant ¦ reachable"),
            random.predicate(dice, 2)
        )
    });
    predicates.collect::<String>() + &format!("bound most: {};\n", random.quantity(dice))
}

proptest! {
    #![proptest_config(config(600))]

    #[test]
    fn every_engine_agrees_with_the_firing_rule(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let random = RandomNet::new(dice, true);
        let net = build(&(random.text.clone() + &properties(&random, dice)));
        let Some(plain) = Plain::explore(&net, 1500) else { return Ok(()) };
        for engine in ENGINES {
            let options = Options { engine, census: Some(Detail::Elements), ..Options::default() };
            let summary = check(&mut Checker::new(net.clone()), &net.properties, options);
            match (&summary.errors, plain.error) {
                (ModelErrors::None, None) => assert_eq!(summary.census.map(|census| Census { engine: "", nodes: 0, ..census }), Ok(census(&plain))),
                (ModelErrors::Found(outcome, _), Some(distance)) => assert_eq!(outcome.trace.as_ref().unwrap().steps.len(), distance),
                other => panic!("{engine:?}: {other:?}"),
            }
            net.properties.iter().zip(&summary.outcomes).for_each(|(property, outcome)| assert_agrees(&plain, property, outcome));
        }
    }
}
