//! The engines that answer only some questions, on finite nets and infinite ones: they are never wrong.

use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Limits};
use net::{Net, Question, Value};
use proptest::prelude::*;
use tessera_verify::{Bound, Checker, Engine, Options, Outcome, Verdict};

use crate::nets::{Dice, RandomNet, dice};
use crate::plain::Plain;
use crate::{build, config, reductions, safety};

const PARTIAL: [Engine; 4] =
    [Engine::Equation, Engine::Coverability, Engine::Bounded, Engine::Compositional];

/// An engine may go on for ever on an infinite net. What it has found by then must be true.
pub(crate) fn briefly(net: &Arc<Net>, engine: Engine) -> Vec<Outcome> {
    let budget = Budget::new(Limits { time: Duration::from_millis(25), ..Limits::default() });
    let options = Options { engine, vacuity: false, ..Options::default() };
    Checker::new(net.clone()).check(&net.properties, options, &budget, &mut |_| {}).outcomes
}

fn assert_never_wrong(net: &Arc<Net>) {
    let plain = Plain::within(net, 800);
    let answers = PARTIAL.map(|engine| briefly(net, engine));
    for (at, property) in net.properties.iter().enumerate() {
        let values =
            Vec::from_iter(plain.values(property.question.atoms()[0]).into_iter().flatten());
        let decided = answers
            .iter()
            .map(|all| &all[at])
            .filter(|outcome| matches!(outcome.verdict, Verdict::Holds | Verdict::Violated));
        let decided = Vec::from_iter(decided);
        let kind = |outcome: &Outcome| {
            (
                outcome.verdict.clone(),
                outcome.value.filter(|value| matches!(value, Bound::Exactly(_))),
            )
        };
        for outcome in &decided {
            let is_invariant = matches!(property.question, Question::Invariant(_));
            let context = format!("{}: {outcome:?}", property.name);
            assert_eq!(kind(outcome), kind(decided[0]), "{context}");
            let (is_seen, is_claimed) = match outcome.value {
                Some(Bound::Unbounded(_)) => (false, true),
                Some(Bound::Exactly(most)) => {
                    assert!(
                        values.iter().all(|value| *value <= Value::Int(most))
                            && plain.error.is_none(),
                        "{context}"
                    );
                    (values.contains(&Value::Int(most)), true)
                }
                None => (
                    values.contains(&Value::Bool(!is_invariant)),
                    (outcome.verdict == Verdict::Violated) == is_invariant,
                ),
            };
            assert!(is_seen == is_claimed || (is_claimed && !plain.is_complete()), "{context}");
            assert!(is_claimed || plain.error.is_none(), "{context}");
        }
    }
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn on_nets_with_sources(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let source = format!("transition source {{ {} give P{}; }}\n", dice.pick(" ¦ read P1; ¦ unless P2(2); ¦ when #P3 < 2;"), dice.below(9));
        assert_never_wrong(&build(&(reductions::net(dice) + &source + &reductions::properties(dice))));
    }

    #[test]
    fn on_nets_with_colours_priorities_and_errors(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let random = RandomNet::new(dice, true);
        let source = dice.pick(" ¦ transition more { read Q; give P; } ¦ transition more { give C(b); }");
        assert_never_wrong(&build(&(random.text.clone() + source + &safety::properties(&random, dice))));
    }
}

fn answers(text: &str, engine: Engine) -> Vec<Outcome> {
    let net = build(text);
    crate::check(
        &mut Checker::new(net.clone()),
        &net.properties,
        Options { engine, ..Options::default() },
    )
    .outcomes
}

/// `finish` needs a second token in `Shared`, which the loop `out`, `turn`, `back` gives only while
/// the loop `lend`, `repay` has lent it one. The first loop alone never helps.
#[test]
fn a_token_that_is_lent_indirectly_is_not_proven_missing() {
    let text =
        "place Goal; place Shared = 1; place Away; place Turned; place Lender = 1; place Lent;
        transition finish { take Shared(2); give Shared(2), Goal; }
        transition out { take Shared; give Away; }
        transition turn { take Away; give Turned; }
        transition back { take Turned; give Shared; }
        transition lend { take Lender; give Lent, Turned; }
        transition repay { take Lent, Turned; give Lender; }
        invariant never: !(#Goal == 1 && #Shared == 1 && #Lender == 1);";
    assert_ne!(answers(text, Engine::Equation)[0].verdict, Verdict::Holds);
    assert_eq!(answers(text, Engine::Auto)[0].verdict, Verdict::Violated);
}

#[test]
fn the_equation_uses_traps_and_finds_witnesses() {
    let text = "place A = 1; place B; place C; place Lock = 1; place Made;
        transition borrow { take B; read A; give C; }
        transition both { take A, C; give B(2); }
        transition make { take Lock; give Lock, Made(2); }
        invariant trapped: #Lock == 1;
        reachable far: #Made == 2000;";
    let found = answers(text, Engine::Equation);
    assert_eq!([&found[0].verdict, &found[1].verdict], [&Verdict::Holds; 2]);
    assert_eq!(found[1].trace.as_ref().map(|trace| trace.steps.len()), Some(1000));
    let flag = "place Flag = 1; place Spare; place Count;
        transition up { take Flag; give Flag, Spare, Count; }
        transition down { take Flag, Spare; give Spare; }
        transition drop { take Flag, Spare; give Flag; }
        invariant one_is_marked: #Flag + #Spare >= 1;";
    assert_eq!(answers(flag, Engine::Equation)[0].verdict, Verdict::Holds);
}

#[test]
fn what_breaks_monotony_is_not_called_unbounded() {
    for brake in [
        "transition t { unless P(5); give P; }",
        "transition t { when #P < 5; give P; }",
        "transition t { give P; } transition u priority 1 { read P(5); }",
    ] {
        let found = answers(&format!("place P; {brake} bound most: #P;"), Engine::Coverability);
        assert_eq!(found[0].value, Some(Bound::Exactly(5)), "{brake}");
    }
    let found = answers(
        "place P; place Q capacity 2; transition t { give P; } transition u { take P(3); give Q; } bound p: #P; bound q: #Q;",
        Engine::Coverability,
    );
    assert_eq!(
        [found[0].value, found[1].value],
        [Some(Bound::Unbounded(1)), Some(Bound::Exactly(2))]
    );
}

#[test]
fn a_lock_is_proven_backwards_for_any_number_of_threads() {
    // The state equation allows a second key, since it does not see that copying needs two.
    let text = "place Threads; place Key = 1; place Inside;
        transition spawn { give Threads; }
        transition enter { take Threads, Key; give Inside; }
        transition leave { take Inside; give Key; }
        transition copy { read Inside(2); give Key; }
        invariant exclusive: #Inside <= 1;";
    assert!(matches!(answers(text, Engine::Equation)[0].verdict, Verdict::Unknown(_)));
    assert_eq!(answers(text, Engine::Coverability)[0].verdict, Verdict::Holds);
}

#[test]
fn deepening_decides_ctl_on_an_infinite_net() {
    let text = "place Run = 1; place P; transition up { read Run; give P; } transition halt { take Run, P(9); }
        ctl can_grow: AG EF enabled(up); ctl can_halt: EF AG #Run == 0;";
    let found = answers(text, Engine::Bounded);
    assert_eq!([&found[0].verdict, &found[1].verdict], [&Verdict::Violated, &Verdict::Holds]);
}
