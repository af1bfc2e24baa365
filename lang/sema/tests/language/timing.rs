//! Rates and weights, and the guards and priorities that they stand for.

use net::{Binding, Evaluator, Expr, ExprKind, Net, Op, RealOp, TransitionId};

use crate::check;
use crate::search::{explore, net};

/// A guard in short: each count with what it must exceed, and the reals in each general test.
fn sketch(net: &Net, expr: &Expr) -> String {
    let joined =
        |all: &[Expr], sign| Vec::from_iter(all.iter().map(|it| sketch(net, it))).join(sign);
    match &expr.kind {
        ExprKind::Const(value) => net.show(value),
        ExprKind::Tokens(place) => net.places[*place].name.clone(),
        ExprKind::Var(_) => "x".into(),
        ExprKind::Or(all) => joined(all, " || "),
        ExprKind::Apply(Op::Greater, all) => joined(all, " > "),
        ExprKind::Apply(Op::Real(RealOp::Enables), all) => format!("test({})", joined(all, "")),
        ExprKind::Apply(_, all) | ExprKind::Call(_, all) => joined(all, " "),
        _ => "?".into(),
    }
}

#[test]
fn the_guard_for_a_rate_has_no_constant_factors() {
    let cases = [
        ("0.1", ""),
        ("1 / 60", ""),
        ("0.1 * #A", "A > 0"),
        ("#A / 4 * #B", "A > 0, B > 0"),
        ("2.5 * min(#A, 3)", "A > 0"),
        ("max(#A, 0.5 * #B)", "A > 0 || B > 0"),
        ("1 + #A", ""),
        ("0.1 * #Two * #C(x)", ""),
        ("0.1 * #C(1)", "C 1 > 0"),
        ("0.5 * x", "x > 0"),
        ("3 * min(floor(#Two / 2), floor(#A / 3))", "A > 2"),
        ("shared(#Two)", ""),
        ("if #A > 1 then 0.5 else 2", ""),
        ("0.1 * (3 - #A) / 7", "test(3.0 A)"),
        ("1 / #A", "test(1.0 A)"),
        ("1e300 * #A * #B", "test(1e300 A B)"),
        ("1e-300 * (1e-300 * #A)", "test(1e-300 1e-300 A)"),
        ("-1", "test(-1.0)"),
    ];
    for (rate, expected) in cases {
        let net = net(
            &format!(
                "colset N = int with 0..2; place A; place B; place Two; place C: N;
                fun shared(n: int): real = n * min(1.0, 3 / (#A + #Two));
                transition t(x: N) rate {rate} {{ take Two(2), C(x); }}"
            ),
            &[],
        );
        let guard = net.transitions[0].guard.iter().map(|conjunct| sketch(&net, conjunct));
        assert_eq!(Vec::from_iter(guard).join(", "), expected, "{rate}");
    }
}

#[test]
fn zero_disables_and_a_negative_number_is_an_error() {
    let markings = |text| explore(&net(text, &[])).map(|all| all.len());
    assert_eq!(markings("place P; transition t rate 2 - #P { give P; assert #P < 2; }"), Ok(3));
    let negative = Err("the rate or weight is negative".to_owned());
    assert_eq!(markings("place P; transition t weight 1.5 - #P { give P; }"), negative);
    assert_eq!(markings("place P; transition t rate -1 { take P; }"), Ok(1));
    assert_eq!(
        markings("place P; transition t { let free = 3 - #P; rate free / 2; give P; }"),
        Ok(4)
    );
}

#[test]
fn weights_go_first_and_priorities_keep_their_order() {
    let text = "transition a weight 1 priority -2 {} transition b weight 1 {}
        transition c priority 5 rate 1 {} transition d {}";
    let priorities = Vec::from_iter(net(text, &[]).transitions.iter().map(|each| each.priority));
    assert_eq!(priorities, [6, 8, 5, 0]);
}

#[test]
fn a_sync_has_the_timing_of_one_part_or_its_own() {
    let rate = |sync: &str| {
        let parts = "place P: int = 3; transition a(n: int) { take P(n); }
            transition b(n: int) rate n / 2 {} transition c weight 9 {}";
        let net = net(&format!("{parts} {sync}"), &[]);
        let marking = net.initial_marking();
        let mut evaluator = Evaluator::new(&net, &marking, &|| false);
        let last = net.transitions.last_idx();
        let binding = &mut evaluator.firings_of(last, &Binding::default()).remove(0).binding;
        let timing = net.transitions[last].timing.as_ref().unwrap();
        assert_eq!(last, TransitionId::new(0));
        format!(
            "{} {}",
            timing.keyword(),
            net.show(&evaluator.eval(timing.value(), binding).unwrap())
        )
    };
    assert_eq!(rate("sync s[i in 2..2] weight n * i = a, b, c;"), "weight 6.0");
    assert_eq!(
        rate("transition e {} sync d rate 1 = c, e; sync s rate 4 priority 1 = a, b, d;"),
        "rate 4.0"
    );
    assert_eq!(rate("transition e {} sync d rate n = b, c; sync s = a, e, d;"), "rate 3.0");
    let text = "transition a {} transition b(x: bool) rate 2 {} sync s = a, b;";
    assert_eq!(net(text, &[]).transitions[0].timing.as_ref().map(|it| it.keyword()), Some("rate"));
    check(
        "
        transition a rate 1 {} transition b weight 1 {} sync s = a, b;
        //                                                   ^ E0413 two parts of `s`
        ",
    );
}

#[test]
fn misplaced_rates() {
    check(
        "
        place P;
        transition a rate 1 { weight 2; }
        //                           ^ E0204 only one
        transition b { if #P > 0 { rate 2; } }
        //                              ^ E0315 `rate if c
        transition c rate P {}
        //                ^ E0301 write `#`
        ",
    );
    check(
        "
        transition t rate if deadlock then 1 else 2 {}
        //                   ^^^^^^^^ E0403
        ",
    );
    check(
        "
        transition a priority 9223372036854775807 {} transition b weight 1 {}
        //                                                      ^ E0404 no priority is left
        ",
    );
}

#[test]
fn a_rate_of_zero_is_explained() {
    check(
        "
        param L = 1 / 60; val TWICE = 2.0 * L; place P;
        transition a rate TWICE * #P { when #P > 1; }
        //                ^^^^^^^^^^ W0013 `L: real`
        transition b weight 0 {}
        //                  ^ W0013 this weight is 0, so `b` never fires
        ",
    );
}
