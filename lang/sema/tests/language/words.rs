//! No keyword is taken from the names that a model may use.

use crate::search::{check_firings, net};

const WORDS: &str =
    "var set map any step not assert fired before least greatest subsets scenario initially
    constraint fairness fire expect refuse to or mod div implies andalso TRUE
    rate weight measure real steady at probability floor exp e1";

/// Each has a `$` for the word, also at the start of a line inside a statement.
const USES: &[&str] = &[
    "val $ = 1; place P =\n $ capacity\n $; place Q = $ capacity 2; invariant i: $ in 1..2 && #P == $;",
    "place $ = 1 capacity 2; transition t { take\n $; give $, $; when #$ > 0; unless $(3); } hints { order $; }",
    "place\n $ capacity 2; ltl l: #$ > 0 U\n #$ == 0; hints { cluster $ { cluster $ { $ } } }",
    "colset $ = int with 1..2; colset L = list $ with 0..1; colset A = $; colset B = product $ * $;
     fun f(x: $): $ = x; fun g(x: $) = x > 1; colset S = subset\n $ by g; place P:\n $ capacity 1;
     op h(int): $ { h(_) = 1; } invariant i: forall x in $: x in $; module M(p: place $) {}",
    "colset E = with $ | other; fun f(e: E) = match e {\n $ => 1, other => 2 }; colset U = union A: E + B;",
    "colset I = index $ with 1..2; colset R = record $: int * b: I; val r = {$ = 1, b = $(1)};
     val n = match r.$ { 1 => 1, _ => 2 };",
    "fun f($: int) = match $ { 1 => 1, _ => 2 } + match 1 + ${n if n > 1 => 1, _ => 2} + (let $ = 1 in $);
     fun g(l: list<int>) = (forall $ in l: $ > 0) && count($ in l: $ > 0) == 1 && (let x = 1 in let $ = x in let y = $ in true);",
    "fun $(x: int) = x; val v = $(1) + $ (2); transition t { when\n $(1) == 1; }",
    "op $(bool): bool {\n $(true) = false;\n $(false) = true; } invariant i: $(false);",
    "transition $ {} transition u(x: bool, $: bool) { when x ==\n $; } ltl $: F enabled($) assuming weak\n $, strong $;",
    "transition\n $ priority 1 {} val $ = 2; transition t priority $ {} transition u {} sync s priority $ = u;",
    "module $ { place $; } instance m = $; instance $[i in 1..2] = $(); bound $: #m.$ + #$[1].$;",
    "val $ = true; ltl l: G\n $ U\n $ assuming weak t; transition t {} ctl c: A[$ U\n $];",
    "val $ = 1; transition $ rate $ {} transition a priority $ weight\n $ {} transition b { rate $; }
     transition c rate 2 * $ priority $ {} sync s weight $ = c; measure $: 1 +\n $;",
    "sort $<T> = nil | $(T, $<T>); val v: $<int> = $(1, nil);",
];

#[test]
fn each_word_is_a_name_in_every_position() {
    for word in WORDS.split_whitespace() {
        for text in USES {
            net(&text.replace('$', word), &[]);
        }
    }
}

#[test]
fn each_word_can_name_a_var() {
    for word in WORDS.split_whitespace().chain(["take", "when", "place", "A"]) {
        let text =
            "var $: bool = true; transition t { if $ { $ := !$; } } scenario s { expect $; }";
        check_firings(&text.replace('$', word), &[&format!("t() {word}: false")]);
        let text =
            "var $[i in 1..1]: int = 1; transition t { $[1] := $[1] + 1; } ltl l: G $[1] > 0;";
        check_firings(&text.replace('$', word), &[&format!("t() {word}: map{{1 => 2}}")]);
    }
}

#[test]
fn a_declaration_hides_a_built_in() {
    check_firings(
        "val any = 7; var x: int = any; fun least(a: int, b: int) = a - b; fun before(n: int) = n + 1;
        transition t { x := before(least(x, 2)); }",
        &["t() x: 6"],
    );
}

#[test]
fn a_name_that_is_near_a_keyword_may_open_a_line() {
    check_firings(
        "val stop = 1; val ready = 2; colset R = record n: int; val gives: R = {n = 1}; place P =\n stop capacity 1;
        transition t { when true &&\n ready not in [1] && {\n gives with n = 2}.n == 2; }",
        &["t()"],
    );
}

#[test]
fn a_range_test_and_a_wildcard_in_a_count_mean_what_they_did() {
    check_firings(
        "place P: int = 0; place B: bool = true; place Q = 1;
        transition low(x: int) { read P(x); when !(x in 1..1 / x); } transition counts { take Q(#B(_)); }",
        &["low(x = 0)", "counts()", "counts() Q: 0"],
    );
}
