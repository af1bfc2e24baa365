//! Models at the corners of the language and the limits of the tool, under every engine.

use std::time::Duration;

use budget::{Budget, Limits};
use tessera_verify::{Bound, Checker, Detail, Engine, Options, Outcome, Verdict, analyze};

use crate::build;

fn word(outcome: &Outcome) -> String {
    match (&outcome.verdict, outcome.value) {
        (_, Some(Bound::Exactly(most))) => most.to_string(),
        (_, Some(Bound::Unbounded(_))) => "unbounded".into(),
        (Verdict::Holds, _) => "holds".into(),
        (Verdict::Violated, _) => "violated".into(),
        (Verdict::Error(_), _) => "error".into(),
        (Verdict::Unknown(reason), _) => {
            assert!(!reason.contains("bug"), "{reason}");
            "unknown".into()
        }
    }
}

fn answers(text: &str, engine: Engine, traces: bool, time: Duration) -> Vec<String> {
    let check = || {
        let net = build(text);
        let options = Options { engine, traces, vacuity: false, ..Options::default() };
        let budget = Budget::new(Limits { time, ..Limits::default() });
        let mut checker = Checker::new(net.clone());
        let summary = checker.check(&net.properties, options, &budget, &mut |_| {});
        assert_eq!(checker.take_crashes(), [""; 0]);
        summary.outcomes.iter().map(word).collect()
    };
    let thread = std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES);
    std::thread::scope(|scope| thread.spawn_scoped(scope, check).unwrap().join().unwrap())
}

/// Every engine gives the right answers or `unknown`.
#[track_caller]
fn never_wrong(text: &str, right: &[&str]) {
    for (name, engine, _) in Engine::ALL {
        for traces in [true, false] {
            let found = answers(text, *engine, traces, Duration::from_millis(40));
            for (found, right) in found.iter().zip(right) {
                assert!(found == right || found == "unknown", "{name}: {found}, not {right}");
            }
        }
    }
}

/// And the default engine gives them.
#[track_caller]
fn decided(text: &str, right: &[&str]) {
    never_wrong(text, right);
    assert_eq!(answers(text, Engine::Auto, true, Duration::from_secs(60)), right);
}

#[test]
fn an_equation_reads_the_present_marking_beside_a_folded_place() {
    decided(
        "colset Small = int with 0..2; place Go = 1; place Q; place Seen: Small; place Log: int;
        transition fill { take Go; give Q; }
        transition note(n: Small) { when n == #Q; unless Seen; give Seen(n), Log(7); }
        invariant never_one: !(1 in Seen);",
        &["violated"],
    );
}

#[test]
fn a_threshold_beyond_the_counters_is_no_constant() {
    never_wrong(
        "place P; place Q; transition t { give P(1000000000); }
        transition u { when #P > 4294967296; unless Q; give Q; }
        invariant small: #P < 5000000000; reachable large: #P >= 5000000000;
        reachable includes: 5000000000`() in tokens(P); invariant none: #Q == 0;",
        &["violated", "holds", "holds", "violated"],
    );
}

#[test]
fn a_capacity_beyond_the_counters_still_holds() {
    let text = "place P capacity 4294967296; transition t { give P; }
        bound most: #P; invariant alive: !deadlock;";
    never_wrong(text, &["4294967296", "violated"]);
    let options = Options { census: Some(Detail::Markings), ..Options::default() };
    let budget = Budget::new(Limits { time: Duration::from_millis(200), ..Limits::default() });
    let summary = Checker::new(build(text)).check(&[], options, &budget, &mut |_| {});
    assert!(!summary.census.is_ok_and(|census| census.is_infinite));
}

#[test]
fn omega_meets_every_lower_bound() {
    never_wrong(
        "place P; place Q; transition t { give P(1000); }
        transition u { when #P >= 3000000000; give Q; }
        invariant none: #Q == 0; bound most: #Q;",
        &["violated", "unbounded"],
    );
}

#[test]
fn a_limit_is_neither_enabled_nor_a_model_error() {
    let rest = "transition u { take Go; give Done; }
        reachable fires: enabled(t); invariant free: enabled(u) || #Done == 1;
        reachable stuck: deadlock && #Go == 1; ltl never: G !enabled(t);";
    for limited in [
        "colset Big = int with 0..9999999; transition t(n: Big) priority 1 { read Go; when n * n == 2; }",
        "fun down(n: int): int = if n == 0 then 0 else down(n - 1);
         transition t priority 1 { read Go; when down(200000 * #Go) == 1; }",
        "sort Nat = zero | suc(Nat); transition t priority 1 { read Go; when suc^(10000 * #Go + 5)(zero) == zero; }",
    ] {
        let text = format!("place Go = 1; place Done; {limited} {rest}");
        never_wrong(&text, &["violated", "holds", "violated", "holds"]);
    }
}

#[test]
fn a_call_that_needs_itself_is_a_model_error() {
    decided(
        "fun spin(n: int): int = spin((n + 1) % 7); place P = 1;
        transition t { take P(spin(#P)); } invariant few: #P <= 1;",
        &["error"],
    );
}

#[test]
fn the_size_of_a_range_hides_no_model_error() {
    for top in [9, 4096, 9999, 9_999_999] {
        for (guard, right) in [
            ("10 / w > 0 && w == 5", "error"),
            ("10 / #P > 0 && w == -1", "error"),
            ("w == 10 / #P", "error"),
            ("#P > 0 && w == 10 / #P", "holds"),
        ] {
            let text = format!(
                "colset Wide = int with 0..{top}; place Go = 1; place P: Wide;
                transition t(w: Wide) {{ take Go; when {guard}; give P(w); }}
                invariant few: #P <= 1;"
            );
            let is_listed = top < 4_000_000 || !guard.starts_with("10 / w");
            if is_listed { decided(&text, &[right]) } else { never_wrong(&text, &[right]) }
        }
    }
}

#[test]
fn a_part_without_a_priority_gives_its_sync_the_default() {
    let text = |parts| {
        format!(
            "place Go = 1; place A; place B;
            transition low priority -1 {{ take Go; }} transition {parts} {{ give A; }}
            sync both = low, other; transition rival {{ take Go; give B; }}
            invariant never_a: #A == 0;"
        )
    };
    decided(&text("other"), &["violated"]);
    decided(&text("other priority -2"), &["holds"]);
}

#[test]
fn a_sort_lists_only_its_members() {
    decided(
        "sort Clock = noon | tick(Clock) where tick^3(noon) = noon; sort Later < Clock = tick;
        colset Bit = int with 0..1; sort Odd = odd(Bit) where odd(1) = odd(7);
        invariant no_noon: forall x in Later: x != noon;
        bound later: count(x in Later: true); bound odds: count(x in Odd: true);",
        &["holds", "2", "1"],
    );
}

#[test]
fn a_verdict_comes_without_a_lasso_where_there_is_none() {
    for formula in ["EG #S == 1 assuming weak t", "EG #S == 1", "!AF #S == 0", "EX EG #S == 1"] {
        decided(
            &format!("place P; place S = 1; transition t {{ give P; }} ctl keeps: {formula};"),
            &["holds"],
        );
    }
}

#[test]
fn nothing_is_live_beside_a_deadlock() {
    let net = build(
        "place On = 1; place Pile;
        transition grow { read On; give Pile; } transition stop { take On; }",
    );
    let budget = Budget::new(Limits { time: Duration::from_secs(20), ..Limits::default() });
    let analysis = analyze(&net, Options::default(), &budget);
    assert!(net.transitions.indices().all(|id| analysis.is_live(id) == Some(false)));
    assert_eq!(analysis.reversible.1.verdict, Verdict::Violated);
}
