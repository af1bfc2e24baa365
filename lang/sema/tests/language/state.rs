//! `var`s, set places, initial markings and constraints.

use std::path::Path;

use tessera_sema::{DefKind, Target};

use crate::search::{check_firings, check_starts};
use crate::{check, check_values, program};

#[test]
fn assignments_read_the_marking_before_and_may_change_parts() {
    check_firings(
        "colset Two = int with 1..2; colset R = record n: Two * l: list<int>;
        var x: int = 1; var y: int = 2; var r[i in Two]: R = {n = i, l = [0, 0]};
        var m: map<Two, bool> = map{i => false for i in Two};
        transition swap { x := y; y := x; }
        transition parts { r[1].n := 2; r[1].l[1] := 5; m[2] := true; }
        transition twice { r[1].l[0] := 1; r[1].l := []; }
        transition outside { r[2].n := 3; }
        transition no_cell { r[x + 2].n := 1; }",
        &[
            "swap() x: 2, y: 1",
            "parts() r: map{1 => {n = 2, l = [0, 5]}, 2 => {n = 2, l = [0, 0]}}, m: map{1 => false, 2 => true}",
            "twice() fails: `r[1]` is assigned twice in one firing",
            "outside() fails: {n = 3, l = [0, 0]} is outside `R`, the colour set of `r[2]`",
            "no_cell() fails: there is no entry for 3",
        ],
    );
}

#[test]
fn indexes_range_over_any_constant_domain() {
    check_values(
        "var d[i in 1..2, j in 1..i]: int = 10 * i + j; var e[(a, b) in [(1, 2)]]: int = a + b;
        module M(k: int) { var x[i in set{3, 7}]: int = k * i; } instance m[k in 1..2] = M(k);",
        &[
            ("(d[2, 1], d, e[1, 2])", "(21, map{(1, 1) => 11, (2, 1) => 21, (2, 2) => 22}, 3)"),
            ("[m[k].x[7] for k in 1..2]", "[7, 14]"),
        ],
    );
}

#[test]
fn a_set_place_holds_a_token_once() {
    check_firings(
        "set place S: int = [1, 1]; place P: int;
        transition again { give S(1); } transition more { give S(2 ++ 2), P(set{4, 5}); }
        transition out { take S(1); }",
        &["again()", "more() S: 1 ++ 2, P: 4 ++ 5", "out() S: empty"],
    );
}

#[test]
fn any_gives_the_markings_that_meet_the_conditions() {
    check_starts(
        "set place S: bool = any; var b: bool = any; initially b in S; constraint #S < 2;",
        &["S: true, b: true", "S: false, b: false"],
    );
    check_starts(
        "module M(k: int) { var x: int = any in 1..2; initially x >= k; } instance m[k in 1..2] = M(k);",
        &["m[1].x: 1, m[2].x: 2", "m[1].x: 2, m[2].x: 2"],
    );
    check_starts(
        "set place S: int = any in [5]; var x[i in 1..1]: int = any in i..i;",
        &["S: empty, x: map{1 => 1}", "S: 5, x: map{1 => 1}"],
    );
}

#[test]
fn a_constraint_blocks_what_would_break_it() {
    check_firings(
        "var x: int = 0; place P; constraint x + #P <= 1;
        transition add(n: int) { when n in 0..2; x := n; } transition both { x := 1; give P; }",
        &["add(n = 0)", "add(n = 1) x: 1"],
    );
}

#[test]
fn mistakes_in_the_text() {
    check(
        "
var x[i, j in 1..2]: int = 0; var y: int = 0; place P; val k = 1;
transition t(n: int) { x[1][2] := 0; P := 1; n := 1; take y; k := 2; y := any; x := 0; }
//                     ^^^^ E0208 share one bracket
//                                   ^ E0207 `take` and `give`
//                                           ^ E0207 is no `var`
//                                                        ^ E0207 `y := e;`
//                                                           ^ E0207 is a value
//                                                                        ^^^ E0315 chooses with a variable
//                                                                             ^ E0208 assign each cell
place Q: bool = any;
//              ^^^ E0315
",
    );
    check(
        "
colset Small = int with 0..1;
var a: int = any;
//           ^^^ E0406 `any` needs a domain
var b: Small = any in 0..2;
//                    ^^^^ E0405 2 is outside `Small`
var c: int = any in 1..0;
//                  ^^^^ E0412 no value for `c`
var d: int = b;
//           ^ E0403 cannot read the marking
",
    );
}

#[test]
fn there_must_be_an_initial_marking() {
    check(
        "var x: int = 0;\nconstraint x > 0;\n//         ^^^^^ E0412 false in the initial marking\n",
    );
    check("var x: bool = any;\ninitially x && !x;\n//        ^^^^^^^ E0412 no initial marking\n");
    check(
        "var x: int = any in 0..1;\ninitially 1 / x > 0;\n//        ^^^^^ E0402 division by zero\n",
    );
    check(
        "var x[i in 1..2001]: bool = any;\n//                          ^^^ E0105 more than 2000\n",
    );
    check(
        "var x[i in 1..40]: bool = any;\ninitially x[40] != x[40];\n//        ^^^^^^^^^^^^^^ E0105 takes too long\n",
    );
}

#[test]
fn the_first_initial_marking_is_found_without_trying_all_before_it() {
    check_values(
        "var id[i in 1..12]: int = any in 1..12; initially forall i, j in 1..12: i != j => id[i] != id[j];
        var on[i in 1..100]: bool = any; initially forall i in 1..100: on[i] == (i % 2 == 1);",
        &[("(id[1], id[12], on[99], on[100])", "(1, 12, true, false)")],
    );
    check_values(
        "var x[i in 1..2]: bool = any; fun whole() = x; initially whole() == map{1 => true, 2 => false};
        set place S: int = any in 1..3 capacity 2; initially 1 in S && #S > 1;",
        &[("(x, S)", "(map{1 => true, 2 => false}, 1 ++ 3)")],
    );
}

#[test]
fn lints() {
    check(
        "
var idle: int = 0; var x: int = 0; initially x == 0; constraint x < 9;
//  ^^^^ W0001 state variable `idle`
transition t((a, b): (bool, bool)) { when a; let (c, _d) = (1, 2); if a { let e = 1; } }
//               ^ W0001 variable `b`
//                                                ^ W0001 variable `c`
//                                                                            ^ W0001 variable `e`
fairness spare: weak t;
//       ^^^^^ W0001 fairness list `spare`
",
    );
}

#[test]
fn the_editor_is_told_what_names_stand_for() {
    let text = "colset E = with a | b; var x[e in E]: set<E> = set{}; set place S: E; constraint #S < 2;
        transition t((p, _): E * E) { let [n] | [n, _] = [p]; if n == a { x[n] := all; unless S(_); } }
        fairness f: weak t; ltl l: true assuming f;";
    let program = program(&[("a.tess", text)]);
    let file = program.file_at(Path::new("a.tess")).unwrap();
    let named = file
        .definitions()
        .filter(|(_, found)| !matches!(found.kind, DefKind::Colset | DefKind::Constructor));
    let ids = Vec::from_iter(named.map(|(id, _)| id));
    assert_eq!(
        Vec::from_iter(ids.iter().map(|id| program.heading(*id))),
        [
            "var x[E]: set<E>",
            "set place S: E",
            "constraint",
            "transition t((p, _): (E, E))",
            "fairness f",
            "ltl l"
        ]
    );
    assert_eq!(program.arcs(ids[0]), [(ids[3], net::ArcKind::Give)]);
    assert_eq!(program.arcs(ids[1]), [(ids[3], net::ArcKind::Unless)]);
    let target =
        |words: &str| file.reference_at(text.find(words).unwrap() as u32).map(|found| found.target);
    assert_eq!(target("x[n]"), Some(Target::Definition(ids[0])));
    assert_eq!(target("f;"), Some(Target::Definition(ids[4])));
    assert_eq!(target("constraint"), None);
    assert!(matches!(target("n] |"), Some(Target::Local(_))));
    assert_eq!([target("n, _]"), target("n] :=")], [target("n] |"); 2]);
}
