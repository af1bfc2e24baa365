//! Hints, `tessera tune`, and what only the portfolio reaches.

use crate::{assert_contains, with_model};

const TABLE: &str = include_str!("../../examples/philosophers.tess");

#[test]
fn clusters_must_not_overlap() {
    for (hints, message) in [
        (
            "cluster a { Fork } cluster b(p: Phil) { Fork(p) }",
            "`a` and `b(ph(1))` both have tokens of `Fork`",
        ),
        (
            "cluster a(p: Phil) { Think(p), Eat }",
            "`a(ph(1))` and `a(ph(2))` both have tokens of `Eat`",
        ),
        ("cluster a(p: Phil) { Fork(p ), Fork(succ(p)) }", "both have tokens of `Fork`"),
    ] {
        let run = with_model(&format!("{TABLE} hints {{ {hints} }}"), "states a.tess");
        assert_eq!(run.status, 2);
        assert_contains(run.err, message);
    }
}

#[test]
fn a_poor_order_is_obeyed_named_and_tuned_away() {
    let model = format!("{TABLE} hints {{ order Think > Fork > HasLeft > HasRight > Eat; }}");
    let obeyed = with_model(&model, "states a.tess -D N=60 --timeout 0.3 --format json");
    assert_contains(&obeyed.json()["reason"], "try without the `order` hint");
    assert_eq!(with_model(&model, "states a.tess -D N=60 --no-hints").status, 0);
    let tuned = with_model(&model, "tune a.tess -D N=60 --timeout 1.5 --format json").json();
    let again = with_model(
        &format!("{TABLE} {}", tuned["hints"].as_str().unwrap()),
        "states a.tess -D N=60 --format json",
    );
    assert_eq!(again.json()["states"], 3u128.pow(60).to_string());
}

#[test]
fn a_passed_bound_is_measured_in_generator_applications() {
    for (set, name, first, next, bound) in [
        ("sort T = zero | suc(T);", "T", "zero", "suc(x)", 5),
        ("colset T = list bool;", "T", "[]", "true :: x", 5),
        ("", "int", "0", "x - 2", 10),
    ] {
        let model = format!("{set} place Left = 5; place P: {name} = {first}; transition t(x: {name}) {{ take Left, P(x); give P({next}); }}
            bound most: #P; hints {{ unfold {name}: 2; }}");
        assert_contains(
            with_model(&model, "check a.tess").err,
            &format!("needs a bound of {bound}"),
        );
    }
}

#[test]
fn a_type_too_large_to_unfold_is_left_folded() {
    assert_eq!(crate::in_examples("check checksum.tess").status, 0);
}

#[test]
fn a_walk_finds_what_lies_deep_in_an_infinite_net() {
    let parts =
        String::from_iter((0..12).map(|n| format!("place P{n}; transition t{n} {{ give P{n}; }}")));
    let run = with_model(
        &format!("{parts} invariant few: #P3 < 50 || #P7 < 50;"),
        "check a.tess --engine walk --format json",
    );
    assert_eq!([&run.result("few")["verdict"], &run.result("few")["engine"]], ["violated", "walk"]);
    assert_eq!(run.result("few")["trace"]["shortest"], false);
}

#[test]
fn the_state_equation_proves_an_invariant_of_an_infinite_net() {
    let model = "place Free = 2; place Busy; place Done; transition start { take Free; give Busy; } transition end { take Busy; give Free, Done; }
        invariant two: #Free + #Busy == 2; ctl can_rest: EF (#Done > 5 && AG #Busy < 3);";
    let run = with_model(model, "check a.tess --engine equation --timeout 2 --format json");
    assert_eq!(
        [&run.result("two")["verdict"], &run.result("two")["engine"]],
        ["holds", "equation"]
    );
    assert_eq!(run.result("can_rest")["verdict"], "holds");
}

#[test]
fn a_passed_bound_is_a_warning_that_names_the_value() {
    let model = "sort Nat = zero | suc(Nat); place P: (bool, Nat) = (true, zero);
        transition t(n: Nat) { when n != suc^4(zero); take P((true, n)); give P((true, suc(n))); }
        invariant one: #P == 1; hints { unfold Nat: BOUND; }";
    let run = with_model(&model.replace("BOUND", "2"), "check a.tess");
    assert_eq!(run.status, 0);
    assert_contains(run.err, "a run passes this bound: `P` comes to hold `suc^4(zero)`");
    assert_eq!(with_model(&model.replace("BOUND", "4"), "check a.tess").err, "");
}

#[test]
fn a_check_that_runs_out_says_what_blew_up() {
    let model = "colset N = int with 0..199; place P: (N, N, N, N) = (0, 0, 0, 0);
        transition t(a: N, b: N, c: N, d: N, e: N, f: N, g: N) { when (e * f + g) % 7 == a; take P((a, b, c, d)); give P((b, e, f, g)); }";
    let run = with_model(model, "states a.tess --timeout 0.05");
    assert_contains(
        run.out,
        "`t` has up to 12,800,000,000,000,000 bindings; the hint `unfold N: none` may help",
    );
}

#[test]
fn reductions_count_what_no_diagram_holds() {
    let steps = String::from_iter(
        (0..9).map(|n| format!("place P{n}; transition t{n} {{ take P{n}; give P{}; }}", n + 1)),
    );
    let run = with_model(
        &format!("{steps} place P9 = 20000; transition back {{ take P9; give P0; }}"),
        "states a.tess --format json",
    );
    let ways = (1..=9).fold(1u128, |ways, places| ways * (20_000 + places) / places);
    assert_eq!(run.json()["engine"], "reduction");
    assert_eq!(run.json()["states"], ways.to_string());
}

#[test]
fn nothing_is_concluded_from_the_values_that_a_bound_leaves_out() {
    let model = "place A = 1; place B; place C: bool; hints { unfold int: 2; }
        transition t(x: int) { take A; give C(x > 100); }
        transition u { take C(true); give B(2); }
        transition v { take C(false); give A; }";
    assert_contains(
        with_model(model, "analyze a.tess").out,
        "Place invariants\n  2 * #A + #B + 2 * #C == 2\n  There may be others.",
    );
    for words in
        ["graph a.tess --reachability", "graph a.tess --coverability", "simulate a.tess --steps 5"]
    {
        assert_contains(with_model(model, words).err, "some runs are missing");
    }
}
