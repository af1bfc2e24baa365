//! Structural reductions, stubborn sets, sleep sets and hierarchies, on place/transition nets that are made to be reduced.

use net::{Question, Value};
use proptest::prelude::*;
use tessera_verify::{Bound, Census, Checker, Detail, Engine, Options, Verdict};

use crate::nets::{Dice, dice};
use crate::plain::Plain;
use crate::safety::census;
use crate::{build, check, config};

const PLACES: usize = 9;

/// Each letter stands for a place.
const SHAPES: &str = "take a; give b; ¦ take a; give b; ¦ take a; give b; ¦ take a; give b; ¦ take a; give b, c; \
    ¦ take a, b; give c; ¦ take a, b; give c, d; ¦ take a(2); give b; ¦ take a; read c; give b; ¦ take a; \
    ¦ take a; unless c; give b; ¦ take a; unless b(2); give b(2); ¦ read a; \
    ¦ take a; give b, c; } transition {name}j { take b, c; give d; ¦ take a; give b; } transition {name}r { take b; give a;";

pub(crate) fn net(dice: &mut Dice) -> String {
    let mut text = String::from_iter(
        (0..PLACES).map(|at| format!("place P{at} = {};\n", dice.pick("0 ¦ 0 ¦ 0 ¦ 1 ¦ 1 ¦ 3"))),
    );
    for number in 0..3 + dice.below(7) {
        let mut body = dice.pick(SHAPES).replace("{name}", &format!("t{number}"));
        for letter in ['a', 'b', 'c', 'd'] {
            let place = dice.below(PLACES);
            for end in [';', ',', '('] {
                body = body.replace(&format!(" {letter}{end}"), &format!(" P{place}{end}"));
            }
        }
        text += &format!("transition t{number} {{ {body} }}\n");
    }
    text
}

pub(crate) fn properties(dice: &mut Dice) -> String {
    let atom = |dice: &mut Dice| {
        let form = dice
            .pick("#a == 0 ¦ #a >= 2 ¦ #a == 1 ¦ #a + #b <= 1 ¦ #a > #b ¦ deadlock ¦ enabled(t0)");
        form.replace("#a", &format!("#P{}", dice.below(PLACES)))
            .replace("#b", &format!("#P{}", dice.below(PLACES)))
    };
    let property = |number| {
        format!(
            "{} p{number}: {} {} {};\n",
            dice.pick("invariant ¦ reachable"),
            atom(dice),
            dice.pick("&& ¦ || ¦ =>"),
            atom(dice)
        )
    };
    String::from_iter((0..5).map(property))
        + &format!("bound most: #P{} + #P{};\n", dice.below(PLACES), dice.below(PLACES))
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn reductions_keep_counts_verdicts_and_traces(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let net = build(&(net(dice) + &properties(dice)));
        let Some(plain) = Plain::explore(&net, 600) else { return Ok(()) };
        let figures = |census: Census| (census.markings, census.arcs, census.most_of_a_colour, census.most_in_a_marking);
        for engine in [Engine::Hierarchical, Engine::Explicit] {
            let options = Options { engine, census: Some(Detail::Size), ..Options::default() };
            assert_eq!(check(&mut Checker::new(net.clone()), &[], options).census.map(figures), Ok(figures(census(&plain))));
        }
        let options = Options { engine: Engine::Reduction, census: Some(Detail::Size), vacuity: false, ..Options::default() };
        let summary = check(&mut Checker::new(net.clone()), &net.properties, options);
        assert_eq!(summary.census.map(figures), Ok(figures(census(&plain))));
        for (property, outcome) in net.properties.iter().zip(summary.outcomes) {
            let values = Vec::from_iter(plain.values(property.question.atoms()[0]).into_iter().flatten());
            let is_invariant = matches!(property.question, Question::Invariant(_));
            if let Some(Value::Int(most)) = values.iter().max() {
                assert_eq!((outcome.value, outcome.trace.is_some()), (Some(Bound::Exactly(*most)), true));
                continue;
            }
            let nearest = values.iter().position(|value| *value == Value::Bool(!is_invariant));
            assert_eq!(outcome.verdict, if nearest.is_some() == is_invariant { Verdict::Violated } else { Verdict::Holds }, "{}", property.name);
            assert_eq!(outcome.trace.is_some(), nearest.is_some(), "{}", property.name);
            if let Some(trace) = outcome.trace.filter(|trace| trace.shortest) {
                assert_eq!(Some(trace.steps.len()), nearest.map(|at| plain.distances[at]));
            }
        }
    }
}
