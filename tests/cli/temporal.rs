//! CTL, LTL and fairness, as the user reads them.

use serde_json::json;

use crate::{assert_contains, in_examples, with_model};

#[test]
fn a_lost_goal_is_named_at_the_marking_that_loses_it() {
    for engine in ["explicit", "symbolic"] {
        let run = in_examples(&format!(
            "check philosophers.props.tess --property can_start_over --engine {engine}"
        ));
        assert_contains(&run.out, "Why: after step 5, `initial` can no longer be reached.");
    }
}

#[test]
fn fairness_decides_whether_a_worker_is_served() {
    for engine in ["explicit", "symbolic"] {
        let run = in_examples(&format!("check mutex.tess --format json --engine {engine}"));
        let verdicts = ["served", "served_if_weakly_fair", "served_if_strongly_fair"]
            .map(|name| run.result(name)["verdict"].clone());
        assert_eq!(verdicts, ["violated", "violated", "holds"]);
        let trace = &run.result("served")["trace"];
        assert!(
            trace["loop_start"].as_u64().unwrap() + 3
                == trace["steps"].as_array().unwrap().len() as u64,
            "{trace}"
        );
        assert_contains(&run.result("served")["explanation"], "`works()` is never true");
    }
}

#[test]
fn a_dead_marking_repeats_in_ltl_and_ends_the_path_in_ctl() {
    let model = "colset C = with a | b; place P = 1; place Q: C; transition t { take P; give Q(a); }
        ctl ends: AX (!EX true && AX false && EG a in Q); ltl repeats: X X X a in Q; ltl each: forall x in C: F x in Q;";
    let run = with_model(model, "check a.tess --format json");
    assert_eq!(
        [&run.result("ends")["verdict"], &run.result("repeats")["verdict"]],
        ["holds", "holds"]
    );
    assert_eq!(run.result("each")["trace"]["loop_start"], json!(1));
    assert_contains(&run.result("each")["explanation"], "for `x = b`, `x in Q` is never true");
}

#[test]
fn an_infinite_net_still_gives_temporal_counterexamples() {
    let run = with_model(
        "place P; transition t { give P; } ltl small: G #P < 3; ctl few: AG EF #P < 3 && AX #P == 0;",
        "check a.tess --format json",
    );
    assert_eq!(
        (
            run.result("small")["trace"]["steps"].as_array().unwrap().len(),
            &run.result("few")["verdict"]
        ),
        (3, &json!("violated"))
    );
}

#[test]
fn a_premise_that_is_never_true_is_a_warning() {
    let model = "place P = 1; place Q; transition t { read P; unless Q; }
        invariant a: forall i in 1..2: #Q == i => false;
        ltl b: forall i in 1..2: G (#P == i + 1 => F #Q == 1);
        ctl c: EF #Q == 1 => AG false;
        ltl fine: forall i in 1..2: G (#P == i => F #Q == 0);";
    let run = with_model(model, "check a.tess --format json");
    let mut lines = Vec::from_iter(
        run.json()["diagnostics"]
            .as_array()
            .unwrap()
            .iter()
            .map(|found| (found["code"].to_string(), found["line"].as_u64().unwrap())),
    );
    lines.sort();
    assert_eq!(
        (run.status, lines),
        (0, [2, 3, 4].map(|line| ("\"W0008\"".to_owned(), line)).to_vec())
    );
}
