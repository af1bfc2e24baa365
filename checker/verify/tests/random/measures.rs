//! Measures of random nets, solved and simulated, against dense matrices from the plain firing rule.

use net::{Net, Question};
use proptest::prelude::*;
use tessera_verify::{Assurance, Checker, Figure, Options, Outcome, Verdict};

use crate::dense::Dense;
use crate::dice::{Dice, dice};
use crate::{build, check, config};

const PLACES: &str = "colset C = int with 1..2;
place A = 2; place B; place X: C = 1; place Y: C; place N: int = 0 ++ 1; var v: C = 1;
fun load(): real = 0.5 + #B;\n";

/// Each with the one variable that its rate and its throughput may read.
const BODIES: [(&str, &str); 9] = [
    ("(c: C)", "{ take A; give B; }"),
    ("(c: C)", "{ take B; give A; when c == 1; }"),
    ("(c: C)", "{ take X(c); give Y(c); }"),
    ("(c: C)", "{ take Y(c); give X(succ(c)); }"),
    ("(c: C)", "{ take Y(c), B; give X(c), A; }"),
    ("(c: int)", "{ take N(c); give N((c + 1) % 3); read A; }"),
    ("(c: int)", "{ read N(c); take B; give A; }"),
    ("(c: C)", "{ when v != c; v := c; unless Y; }"),
    ("(c: C)", "{ when c == v; take B(#B); give A(#B); }"),
];

const VALUES: &str =
    "L ¦ 1 / 3 ¦ 2 ¦ L * #A ¦ c + 0.5 ¦ c * L ¦ load() ¦ min(#B, 1.5) ¦ #X(1) + v / 4";
const CONDITIONS: &str =
    "#B > 0 ¦ #A == 0 ¦ 2 in X ¦ v == 2 ¦ deadlock ¦ enabled(t0) ¦ 2 in N && #B < 2 ¦ #Y > 0";
const NUMBERS: &str = "#B ¦ #A - 2 * #Y ¦ load() ¦ v ¦ #N(1) ¦ #B > 0 ¦ #A / 2 + 0.25";
const FIRINGS: &str = "t0 ¦ t1 ¦ t0(1) ¦ t1(2) ¦ t2(1)";

fn model(dice: &mut Dice) -> String {
    let mut text = PLACES.to_owned();
    for at in 0..3 + dice.below(3) {
        let (variables, body) = dice.choose(&BODIES);
        let kind = dice.pick("rate ¦ rate ¦ rate ¦ weight");
        let priority = dice.pick(" ¦  ¦  ¦ priority 1");
        let value = dice.pick(VALUES);
        text += &format!("transition t{at}{variables} {priority} {kind} {value} {body}\n");
    }
    let measures = [
        format!("steady({})", dice.pick(NUMBERS)),
        format!("steady({})", dice.pick(CONDITIONS)),
        format!("throughput({})", dice.pick(FIRINGS)),
        format!("at(0.7, {})", dice.pick(NUMBERS)),
        format!("accumulated(2, {})", dice.pick(NUMBERS)),
        format!("firings(1.5, {})", dice.pick(FIRINGS)),
        format!("probability(F ({}), 0.5)", dice.pick(CONDITIONS)),
        format!("probability(!({}) U ({}))", dice.pick(CONDITIONS), dice.pick(CONDITIONS)),
        format!("time_to({})", dice.pick(CONDITIONS)),
    ];
    for (at, measure) in measures.iter().enumerate() {
        text += &format!("measure m{at}: {measure};\n");
    }
    text
}

/// For each measure, nothing if time can stand still.
fn truths(net: &Net) -> Option<Vec<Option<f64>>> {
    let dense = Dense::of(net)?;
    let truth = |property: &net::Property| match &property.question {
        Question::Measure(measure) => dense.value(&measure.quantities[0]),
        _ => unreachable!(),
    };
    Some(net.properties.iter().map(truth).collect())
}

fn figure(outcome: &Outcome) -> Figure {
    outcome.measurement.as_ref().unwrap_or_else(|| panic!("{:?}", outcome.verdict)).figure
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn solutions_agree_with_dense_matrices_also_after_a_rate_is_edited(numbers in dice()) {
        let text = model(&mut Dice::new(numbers));
        let mut kept: Option<Checker> = None;
        for rate in ["0.8", "2.5"] {
            let net = build(&format!("param L = {rate};\n{text}"));
            let Some(truths) = truths(&net) else { return Ok(()) };
            let adopted = kept.take().and_then(|mut checker| checker.adopt(&net).then_some(checker));
            let is_adopted = adopted.is_some();
            let checker = kept.insert(adopted.unwrap_or_else(|| Checker::new(net.clone())));
            let properties = checker.net().properties.clone();
            let summary = check(checker, &properties, Options::default());
            for (at, (outcome, truth)) in summary.outcomes.iter().zip(truths).enumerate() {
                let Some(truth) = truth else {
                    prop_assert!(matches!(outcome.verdict, Verdict::Error(_)), "{outcome:?}");
                    prop_assert!(outcome.trace.is_some());
                    continue;
                };
                let found = figure(outcome);
                let is_close = (found.value - truth).abs() <= 1e-5 * truth.abs().max(1.0);
                prop_assert!(found.value == truth || is_close, "m{at}: {found:?}, not {truth}");
                prop_assert!(found.assurance != Assurance::Confidence && found.error < 1e-6);
                prop_assert_eq!(outcome.measurement.as_ref().unwrap().is_reused, is_adopted);
            }
        }
    }
}

proptest! {
    #![proptest_config(config(6))]

    /// A clock that nothing reads makes the net infinite, and changes no measure.
    #[test]
    fn estimates_agree_with_dense_matrices(numbers in dice()) {
        let text = format!("param L = 0.8;\n{}", model(&mut Dice::new(numbers)));
        let text = text.replace("deadlock", "#A == 1");
        let finite = build(&format!("{text}transition tick rate 1 {{}}"));
        let Some(truths) = truths(&finite).and_then(|all| all.into_iter().collect::<Option<Vec<_>>>())
        else {
            return Ok(());
        };
        let net = build(&format!("{text}place Clock; transition tick rate 1 {{ give Clock; }}"));
        let time = std::time::Duration::from_secs(4);
        let budget = budget::Budget::new(budget::Limits { time, ..Default::default() });
        let summary =
            Checker::new(net.clone()).check(&net.properties, Options::default(), &budget, &mut |_| {});
        for (at, (outcome, truth)) in summary.outcomes.iter().zip(truths).enumerate() {
            if let Verdict::Unknown(_) = outcome.verdict {
                continue;
            }
            // Two and a half times the interval is over six standard deviations.
            let found = figure(outcome);
            let is_close = (found.value - truth).abs() <= 2.5 * found.error + 1e-5;
            prop_assert!(found.value == truth || is_close, "m{at}: {found:?}, not {truth}");
        }
    }
}
