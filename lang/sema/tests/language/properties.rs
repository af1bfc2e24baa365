//! `~>`, fairness, `fired`, `before` and scenarios.

use net::{Fairness, Formula, Prefix, Question};

use crate::search::net;
use crate::{check, model};

const NET: &str = "colset Two = int with 1..2; var x: int = 0;
transition a(p: Two) { x := p; } transition b(p: Two, q: Two) { x := p + q; }";

#[track_caller]
fn check_fairness(text: &str, expected: &str) {
    let net = net(&format!("{NET} {text}"), &[]);
    let member = |entry: &Fairness| {
        let values = Vec::from_iter(entry.fixed.iter().map(|(_, value)| net.show(value)));
        format!("{}{}", net.transitions[entry.transition].name, values.concat())
    };
    let assumptions = Fairness::assumptions(&net.properties[0].fairness).map(|group| {
        format!("{:?} {}", group[0].strength, Vec::from_iter(group.iter().map(member)).join("+"))
    });
    assert_eq!(Vec::from_iter(assumptions).join(", "), expected);
}

#[test]
fn assumptions_come_in_groups_parentheses_and_named_lists() {
    check_fairness(
        "ltl l: true assuming forall p in Two: weak {a(p), b(p, _),};",
        "Weak a1+b1, Weak a2+b2",
    );
    check_fairness(
        "ltl l: true assuming forall p in Two: (weak a(p), forall q in p..2: strong b(p, q)), weak a;",
        "Weak a1, Strong b11, Strong b12, Weak a2, Strong b22, Weak a",
    );
    check_fairness(
        "ctl l: true assuming both, weak b; fairness both: one, strong {a, b}; fairness one: weak a(1);",
        "Weak a1, Strong a+b, Weak b",
    );
    check_fairness(
        "module M { transition t {} fairness runs: weak t; } instance m[i in Two] = M; ltl l: true assuming forall i in Two: m[i].runs;",
        "Weak m[1].t, Weak m[2].t",
    );
}

#[test]
fn leads_to_binds_looser_than_implication() {
    let net = net(&format!("{NET} ltl l: x == 1 => x == 2 ~> x == 3;"), &[]);
    let Question::Ltl(Formula::Prefix(None, Prefix::Globally, always, _)) =
        &net.properties[0].question
    else {
        panic!()
    };
    let Formula::Implies(sides) = &**always else { panic!() };
    assert!(
        matches!(&sides[0], Formula::Atom(premise) if matches!(premise.kind, net::ExprKind::Implies(_)))
    );
    assert!(matches!(&sides[1], Formula::Prefix(None, Prefix::Finally, ..)));
}

#[test]
fn each_line_of_a_scenario_knows_its_text() {
    let model = model(&[(
        "a.tess",
        &format!("{NET} scenario s {{ fire a(1), b(_, x); expect x > 1; refuse a; }}"),
    )]);
    let Question::Scenario(lines) = &model.net.as_ref().unwrap().properties[0].question else {
        panic!()
    };
    assert_eq!(
        Vec::from_iter(lines.iter().map(|line| model.source(line.origin))),
        ["a(1)", "b(_, x)", "x > 1", "a"]
    );
}

#[test]
fn history_and_behaviour_stand_only_where_they_have_a_value() {
    check(
        "
var x: int = 0; transition t { x := 1; } fun moved() = fired(t); ltl fine: G (moved() => !deadlock);
step also_fine: moved() && before(x) <= x;
fun old() = before(x);
//          ^^^^^^^^^ E0411 `before` belongs in `step`
ltl a: G old() == 0;
invariant b: fired(t);
//           ^^^^^^^^ E0411 `fired` belongs in `ltl` and `step`
step c: before(fired(t));
//             ^^^^^^^^ E0411 inside `before`
step d: before(enabled(t));
//             ^^^^^^^^^^ E0411 in a `step` property
scenario e { expect enabled(t), fired(t); }
//                              ^^^^^^^^ E0411
constraint !deadlock;
//          ^^^^^^^^ E0411 cannot stand in one
initially initial;
//        ^^^^^^^ E0411
transition u { when before(x) == 0; }
//                  ^^^^^^^^^ E0411
fairness f: g; fairness g: f;
//       ^ E0209
",
    );
    check(
        "
var x: bool = true; transition t {}
ctl a: x ~> x;
//       ^^ E0310 `AG (p => AF q)`
step b: G x;
//      ^ E0310 make the property `ltl`
step c: x assuming weak t;
//                      ^ E0309
",
    );
}
