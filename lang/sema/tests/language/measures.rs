//! Measures, as the builder hands them to the checker.

use net::{
    Binding, Derivative, Evaluator, ExprKind, Measure, Net, Quantity, Question, Real, Value, VarId,
};
use tessera_sema::Parameters;

use crate::search::net;
use crate::{check, program};

const NET: &str = "param MU = 2.0; param ZERO = 0.0; colset N = int with 1..3; place P: N = 1;
    transition t(n: N, b: bool) rate MU { take P(n); give P(succ(n)); }\n";

fn last_measure(net: &Net) -> &Measure {
    let Question::Measure(measure) = &net.properties.last().unwrap().question else { panic!() };
    measure
}

/// The value of the last measure if its figures are 1, 2, 3 and so on.
#[track_caller]
fn check_value(measures: &str, expected: &str) {
    let net = net(&format!("{NET} {measures}"), &[]);
    let measure = last_measure(&net);
    let mut figures = Binding::default();
    for at in 0..measure.quantities.len() {
        figures.set(VarId::new(at), Value::Real(Real::new(at as f64 + 1.0).unwrap()));
    }
    let value =
        Evaluator::new(&net, &Default::default(), &|| false).eval(&measure.value, &mut figures);
    assert_eq!(net.show(&value.unwrap()), expected, "{measures}");
    assert_eq!(measure.is_condition, expected.parse::<bool>().is_ok());
    measure.value.walk(&mut |part| {
        let is_gone = matches!(
            part.kind,
            ExprKind::Call(..) | ExprKind::Fold { .. } | ExprKind::Const(Value::Int(_))
        );
        assert!(!is_gone, "{part:?} in {measures}");
    });
}

#[test]
fn a_measure_is_arithmetic_on_its_figures() {
    check_value("measure m: 1 / 2;", "0.5");
    check_value("fun f(n: int) = n % 4; measure m: f(7) * steady(#P) - throughput(t) / 4;", "2.5");
    check_value("measure m: sum(n in N: n * throughput(t(n, _)));", "14.0");
    check_value("measure m: sum(n in 2`1 ++ 1`3: n * steady(n in P));", "12.0");
    check_value("measure m: forall n in N: steady(n in P) < 3;", "false");
    check_value("measure m: MU < 1 && time_to(deadlock) > 0 || at(1, #P) == 1;", "true");
    check_value("measure m: count(n in N: steady(n in P) > 1) + (steady(#P) > 9);", "2.0");
    check_value("measure m: if floor(steady(#P) / 2) == 0 then 1 else 2;", "1.0");
    check_value("measure a: steady(#P); measure b: a > 0; measure m: b * (a + 1 / 2);", "2.5");
}

#[test]
fn each_form_gives_its_figure() {
    let measure = "measure m: steady(2 * (1 in P) + #P / 2) + throughput(t(1 + 1, _)) + at(1 / 2, deadlock)
        + accumulated(2, enabled(t)) + firings(3, t) + probability(F (2 in P)) + probability(F #P > 1, 4)
        + probability(1 in P U 2 in P) + time_to(3 in P);";
    let net = net(&format!("{NET} {measure}"), &[]);
    let measure = last_measure(&net);
    let forms = measure.quantities.iter().map(|quantity| match quantity {
        Quantity::LongRun(_) => "long".into(),
        Quantity::At(time, _) => format!("at {time}"),
        Quantity::Accumulated(time, _) => format!("until {time}"),
        Quantity::Probability { before, within, .. } => format!("{} {within:?}", before.is_some()),
        Quantity::TimeTo(_) | Quantity::Derivative(_) => "time".into(),
    });
    assert_eq!(
        Vec::from_iter(forms).join(", "),
        "long, long, at 0.5, until 2, until 3, false None, false Some(4.0), true None, time"
    );
    let marking = net.initial_marking();
    let mut evaluator = Evaluator::new(&net, &marking, &|| false);
    let atoms = measure.atoms().into_iter();
    let values =
        atoms.map(|atom| net.show(&evaluator.eval(atom, &mut Binding::default()).unwrap()));
    assert_eq!(Vec::from_iter(values.take(4)), ["2.5", "2", "false", "true"]);
}

fn derivatives(net: &Net) -> Vec<&Derivative> {
    let figures = last_measure(net).quantities.iter();
    figures
        .filter_map(|it| if let Quantity::Derivative(it) = it { Some(it) } else { None })
        .collect()
}

#[test]
fn derivatives_share_the_nets_nearby() {
    let measures =
        "measure a: at(MU, #P); measure m: derivative(a, MU) + derivative(throughput(t), MU);";
    let net = net(&format!("{NET} {measures}"), &["MU=64"]);
    let [first, second] = derivatives(&net)[..] else { panic!() };
    assert_eq!(first.step, 1.0);
    let pairs = first.nearby.as_ref().unwrap().iter().zip(second.nearby.as_ref().unwrap());
    assert_eq!(pairs.len(), Derivative::OFFSETS.len());
    for (((near, measure), (same, _)), offset) in pairs.zip(Derivative::OFFSETS) {
        assert!(std::sync::Arc::ptr_eq(near, same) && near.properties.is_empty());
        assert!(matches!(measure.quantities[..], [Quantity::At(time, _)] if time == 64.0 + offset));
        let rate = &near.transitions[0].timing.as_ref().unwrap().value().kind;
        assert!(matches!(rate, ExprKind::Const(rate) if rate.as_real() == Some(64.0 + offset)));
    }
}

#[test]
fn a_derivative_says_why_it_has_no_nets_nearby() {
    let cases = [
        ("measure m: derivative(steady(#P), ZERO);", "`ZERO` is 0"),
        (
            "val r = sqrt(MU - 2); measure m: derivative(steady(#P), MU);",
            "with `MU` = 1.96875, the result",
        ),
        ("measure m: if MU < 2 then 0 else derivative(steady(#P), MU);", "the form of the measure"),
    ];
    for (measure, why) in cases {
        let net = net(&format!("{NET} {measure}"), &[]);
        assert!(
            derivatives(&net)[0].nearby.as_ref().is_err_and(|it| it.contains(why)),
            "{measure}"
        );
    }
    let text = format!("{NET} measure m: derivative(steady(#P), MU);");
    let edited = program(&[("a.tess", &text)]).build_for_editing(&Parameters::new());
    assert!(derivatives(&edited.net.unwrap())[0].nearby.is_err());
}

#[test]
fn mistakes_in_a_measure() {
    check(
        "
        place P; param N = 1; invariant i: true;
        bound b: steady(#P);
        //       ^^^^^^^^^^ E0411 belongs in a `measure`
        measure c: probability(#P > 0);
        //                     ^^^^^^ E0310 `steady(q)`
        measure d: probability(F #P > 0 && #P < 2);
        //                     ^^^^^^^^^^^^^^^^^^ E0310 `F (p && q)`
        measure e: steady(F #P > 0);
        //                ^ E0310 only in `probability
        measure f: derivative(steady(#P), N);
        //                                ^ E0207 `param N: real
        measure g: 1 + g;
        //             ^ E0209
        measure h: i;
        //         ^ E0207 no measure
        ",
    );
    check(
        "
        place P; param X = 1.0; fun twice(x: real) = 2 * x;
        measure a: 1 + #P;
        //             ^^ E0403 inside `steady
        measure b: twice(steady(#P));
        //               ^^^^^^^^^^ E0411 only arithmetic
        measure c: at(-1, #P);
        //            ^^ E0404 a time cannot be negative
        measure d: derivative(derivative(X, X), X);
        //                    ^^^^^^^^^^^^^^^^ E0411 inside another
        ",
    );
}

#[test]
fn a_measure_needs_a_markov_chain() {
    check(
        "
        transition a {} transition b rate 1 {} transition c {} transition d {}
        measure m: steady(deadlock);
        //      ^ E0414 `a`, `c` and `d` have neither
        ",
    );
    check(
        "
        var on: bool = any; measure m: steady(on);
        //                          ^ E0414 one initial marking
        ",
    );
}
