//! `let`, `if`, `for`, `assert`, and what binds the variables of a transition.

use crate::check;
use crate::search::{check_firings, net};

#[test]
fn a_let_names_values_and_blocks_where_its_pattern_does_not_fit() {
    check_firings(
        "var l: list<int> = [4, 5]; var none: list<int> = []; place P: int * int = [(4, 1), (5, 2)];
        transition head { let x :: rest = l; l := rest ^^ [x]; }
        transition blocked { let x :: _ = none; when 1 / 0 == x; }
        transition on_arc(y: int) { let x = hd(l); take P(x, y); }
        transition in_guard(y: int, z: int) { let x = hd(l); when y == x + 1 && z in x..y; }
        transition shadows { let x = hd(l); let x = x + 1; l := [x]; }",
        &["head() l: [5, 4]", "on_arc(y = 1) P: (5, 2)", "in_guard(y = 5, z = 4)", "in_guard(y = 5, z = 5)", "shadows() l: [5]"],
    );
}

#[test]
fn a_let_that_fails_is_an_error_only_if_the_binding_fires() {
    check_firings(
        "var l: list<int> = []; var x: int = 0; place Key;
        transition guarded { let h = hd(l); when l != [] && h > 0; x := h; }
        transition locked { let h = hd(l); take Key; x := h; }
        transition unused { let _h = hd(l); }
        transition not_taken { if l != [] { let h = hd(l); x := h; } }",
        &["unused() fails: the list is empty", "not_taken()"],
    );
}

#[test]
fn a_chain_of_lets_costs_its_length() {
    let chain = String::from_iter((1..=60).map(|n| format!("let a{n} = a{0} + a{0};", n - 1)));
    let text = format!("var x: int = 1; transition t {{ let a0 = x; {chain} x := a60; }}");
    check_firings(&text, &[&format!("t() x: {}", 1i64 << 60)]);
    assert_eq!(net(&text, &[]).transitions[0].variables.len(), 0);
}

#[test]
fn an_if_holds_any_clause() {
    check_firings(
        "colset Way = int with 1..6; place P = 1; place Q; place R: int * int = (1, 2); var x: int = 0;
        transition t(w: Way) {
          if w == 1 { take P; x := 1; }
          else if w == 2 { read Q; }
          else if w == 3 { unless P; }
          else if w == 4 { unless Q, R(2, _), P(2); give Q(2); }
          else { let 6 = w; when x == 0; if x == 0 { assert false; } }
        }",
        &["t(w = 1) P: 0, x: 1", "t(w = 4) Q: 2", "t(w = 6) fails: the assertion is false"],
    );
}

#[test]
fn a_for_holds_any_clause() {
    check_firings(
        "place P: int = [1, 2, 3]; place Q: int; var x[i in 1..3]: int = 0;
        transition some { for i in P if i != 2 { let d = 2 * i; take P(i); give Q(d); x[i] := d; } }
        transition each { for i in 1..4 { read P(i); } }
        transition none { for i in 3..4 { unless P(i); } }
        transition free { for i in 4..5, j in i..5 { unless P(j); when j > 3; give Q(j); } }
        transition twice { for i in 1..2 { x[1] := i; } }
        transition claim { for i in P { assert i < 3; } }",
        &[
            "some() P: 2, Q: 2 ++ 6, x: map{1 => 2, 2 => 0, 3 => 6}",
            "free() Q: 4 ++ 2`5",
            "twice() fails: `x[1]` is assigned twice in one firing",
            "claim() fails: the assertion is false",
        ],
    );
}

#[test]
fn an_assertion_fails_only_where_nothing_blocks() {
    check_firings(
        "place Key; place Full = 1 capacity 1; place Pair: int * int = (1, 1); var x: int = 0; constraint x < 1;
        transition guard { assert false; when x > 0; }
        transition tokens { assert false; take Key; }
        transition inhibitor { assert false; unless Pair(1, _); }
        transition room { assert false; give Full; }
        transition constrained { assert false; x := 1; }
        transition first { assert false; } transition second { when x > 0; } sync both = first, second;
        transition fires(b: bool) { assert b; }",
        &["fires(b = false) fails: the assertion is false", "fires(b = true)"],
    );
}

#[test]
fn a_guard_binds_by_membership_wherever_it_stands() {
    check_firings(
        "colset Two = int with 1..2; var s[i in 1..1]: set<int> = set{0, 7}; place P: int = 8; var n: int = 1;
        transition a(x: int) { when x > 0 && x in s[1]; } transition b(x: int) { when x in P; }
        transition c(x: int) { when x != 1; when x in n..n + 1; } transition d(x: int) { when x in Two && x in [2]; }",
        &["a(x = 7)", "b(x = 8)", "c(x = 2)", "d(x = 2)"],
    );
}

#[test]
fn an_arc_to_an_indexed_instance_binds() {
    let boxes = "colset Side = int with 1..2; module Box(k: int) { place P: int * int = (k, 10 * k); var x: int = 0; }
        instance box[i in Side] = Box(i);";
    check_firings(
        &format!(
            "{boxes} transition own(i: Side, n: int) {{ take box[i].P(_, n); box[i].x := n; }}
            transition next(i: Side, n: int) {{ let j = i + 1; read box[j].P(j, n); when n > 0 && i < 2; }}
            transition each {{ for i in Side {{ box[i].x := i; }} }}"
        ),
        &[
            "own(i = 1, n = 10) box[1].P: empty, box[1].x: 10",
            "own(i = 2, n = 20) box[2].P: empty, box[2].x: 20",
            "next(i = 1, n = 20)",
            "each() box[1].x: 1, box[2].x: 2",
        ],
    );
    check_firings(
        &format!("{boxes} transition next(i: Side, n: int) {{ read box[i + 1].P(_, n); }}"),
        &["next(i = 1, n = 20)", "next(i = 2) fails: no case covers 3"],
    );
}

#[test]
fn a_variable_may_be_a_pattern() {
    check_firings(
        "colset Id = index id with 1..2; colset U = union A: bool + B: bool + C; place P: int * int = (1, 2);
        transition pair((a, b): int * int) { take P(a, b); }
        transition number(id(i): Id) { when i > 1; }
        transition either(A(x) | B(x): U) { when x; }
        transition left((m, n): (bool, bool), k: bool) { when m && k; } transition right(n: bool) { when !n; }
        sync both = left, right;
        reachable positions: enabled(both((true, false), _, false));",
        &[
            "pair(a = 1, b = 2) P: empty",
            "number(i = 2)",
            "either(A(x) | B(x) = A(true), x = true)",
            "either(A(x) | B(x) = B(true), x = true)",
            "both(k = true, n = false, m = true)",
        ],
    );
}

#[test]
fn mistakes() {
    check(
        "
place P: int; var l: list<int> = [];
transition t(x: bool) { if x { priority 1; take P(_); let y = 1; } give P(y); let [x] = l; }
//                                      ^ E0315 same priority
//                                                ^ E0311 binds no variable
//                                                                        ^ E0203
//                                                                                 ^ W0004 new variable
",
    );
    check(
        "
place P: int; var b: bool = true;
transition t(x: int) { if b { take P(x); } }
//           ^ E0409 nothing binds `x`
transition u((m, n): int * int) { take P(m); }
//               ^ E0409 nothing binds `n`
transition v((k, _): (bool, bool)) { when k; } transition w(k: int) { take P(k); } sync s = v, w;
//            ^ E0301 unites it with one of `int`
",
    );
}
