//! Hints, racing orders, partial engines and the number of threads change no count and no verdict.

use std::time::Duration;

use budget::{Budget, Limits};
use proptest::prelude::*;
use tessera_verify::{Checker, Detail, Engine, ModelErrors, Options, Verdict};

use crate::nets::{Dice, RandomNet, dice};
use crate::plain::Plain;
use crate::safety::{assert_agrees, properties};
use crate::{build, check, config};

const CLUSTERS: &str = "cluster k { P, S } ¦ cluster k(x: E) { C(x), D(x), T((x, _)) } ¦ cluster k(n: R) { N(n), T((_, n)) } \
    ¦ cluster k { Q, cluster inner(x: E) { D(x) }, K }";

fn hints(dice: &mut Dice) -> String {
    let mut items = vec!["k", "P", "Q", "S", "C", "D", "N", "T", "K", "I"];
    let chain =
        Vec::from_iter((0..2 + dice.below(5)).map(|_| items.swap_remove(dice.below(items.len()))));
    let order =
        if dice.one_in(3) { String::new() } else { format!("order {};", chain.join(" > ")) };
    let unfoldings =
        ["E", "R", "Pair", "L", "Ring"].map(|set| match dice.pick(" ¦  ¦ none ¦ total ¦ 1") {
            "" => String::new(),
            how => format!("unfold {set}: {how}; "),
        });
    format!("hints {{ {} {order} {} }}", dice.pick(CLUSTERS), unfoldings.concat())
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn hints_and_threads_change_nothing(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let hints = hints(dice);
        let threads = 1 + dice.below(3);
        let random = RandomNet::new(dice, true);
        let net = build(&format!("{}{}{hints}", random.text, properties(&random, dice)));
        let Some(plain) = Plain::explore(&net, 1500) else { return Ok(()) };
        for engine in [Engine::Symbolic, Engine::Hierarchical, Engine::Explicit] {
            let options = Options { engine, census: Some(Detail::Markings), ..Options::default() };
            let budget = Budget::new(Limits { threads, ..Limits::default() });
            let summary = Checker::new(net.clone()).check(&net.properties, options, &budget, &mut |_| {});
            if engine == Engine::Hierarchical && summary.census.as_ref().is_err_and(|reason| reason.contains("cannot decide")) {
                continue;
            }
            assert_eq!(summary.census.ok().map(|census| census.markings), plain.error.is_none().then(|| plain.markings.len().into()));
            net.properties.iter().zip(&summary.outcomes).for_each(|(property, outcome)| assert_agrees(&plain, property, outcome));
        }
    }

    #[test]
    fn walks_and_the_equation_are_never_wrong(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let engine = if dice.one_in(3) { Engine::Walk } else { Engine::Equation };
        let random = RandomNet::new(dice, false);
        let net = build(&(random.text.clone() + &properties(&random, dice)));
        let Some(plain) = Plain::explore(&net, 1500) else { return Ok(()) };
        let budget = Budget::new(Limits { time: Duration::from_millis(15), ..Limits::default() });
        let summary = Checker::new(net.clone()).check(&net.properties, Options { engine, ..Options::default() }, &budget, &mut |_| {});
        let exact = check(&mut Checker::new(net.clone()), &net.properties, Options { engine: Engine::Explicit, ..Options::default() });
        assert!(plain.error.is_some() || !matches!(summary.errors, ModelErrors::Found(..)));
        for ((property, walked), exact) in net.properties.iter().zip(&summary.outcomes).zip(&exact.outcomes) {
            assert_agrees(&plain, property, exact);
            match &walked.verdict {
                Verdict::Unknown(reason) => assert!(!reason.contains("bug"), "{reason}"),
                verdict => assert_eq!(*verdict, exact.verdict),
            }
        }
    }
}

proptest! {
    #![proptest_config(config(12))]

    /// So many tokens make the orders race and rehearse.
    #[test]
    fn many_tokens_are_counted_alike(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let moves = (0..6).map(|number| format!("transition t{number} {{ take P{}; give P{}; }}\n", dice.below(3), dice.below(4)));
        let net = build(&format!("place P0 = 40; place P1; place P2; place P3 = 1;\n{}", moves.collect::<String>()));
        let options = Options { engine: Engine::Symbolic, census: Some(Detail::Markings), ..Options::default() };
        let counted = check(&mut Checker::new(net.clone()), &[], options).census.unwrap().markings;
        assert_eq!(counted, Plain::explore(&net, 20_000).unwrap().markings.len().into());
    }
}
