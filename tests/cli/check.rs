//! Verdicts, traces, counts and budgets.

use serde_json::json;

use crate::{assert_contains, command, finish, folder, in_examples, with_model};

#[test]
fn a_violation_shows_the_property_its_trace_and_why() {
    let run = in_examples("check philosophers.props.tess --property never_stuck");
    assert_eq!((run.status, run.err.as_str()), (1, ""));
    assert_contains(&run.out, "✗ never_stuck is violated after 5 steps (shortest)");
    assert_contains(&run.out, "invariant never_stuck: !deadlock;");
    assert_contains(&run.out, "1  grab_left  Think − ph(1) · Fork − ph(1) · HasLeft + ph(1)");
    assert_contains(&run.out, "`then_right` waits for ph(2) in `Fork`");
    assert_contains(in_examples("check producers.props.tess").out, "Why: for `b = push(");
}

#[test]
fn json_has_the_documented_form() {
    let model = "colset C = with a | b; place P: C = a ++ b; place Q; transition t(x: C) { take P(x); give Q(2); }
        invariant few: #Q < 2; reachable never: #Q == 1; bound most: #Q;";
    for engine in ["explicit", "symbolic"] {
        let run = with_model(model, &format!("check a.tess --format json --engine {engine}"));
        assert_eq!(
            (run.status, &run.json()["version"], &run.json()["diagnostics"]),
            (1, &json!(1), &json!([]))
        );
        let few = run.result("few");
        let trace = few["trace"].clone();
        assert_eq!(
            (&few["kind"], &few["verdict"], &few["line"]),
            (&json!("invariant"), &json!("violated"), &json!(2))
        );
        let (taken, left) =
            if trace["steps"][0]["binding"]["x"] == "a" { ("a", "b") } else { ("b", "a") };
        let step =
            json!({"transition": "t", "binding": {"x": taken}, "marking": {"P": left, "Q": "2"}});
        assert_eq!(
            trace,
            json!({"initial": {"P": "a ++ b"}, "steps": [step], "loop_start": null, "shortest": true})
        );
        assert_eq!(
            (&run.result("never")["verdict"], &run.result("most")["value"]),
            (&json!("violated"), &json!("4"))
        );
    }
}

#[test]
fn parameters_that_are_set_stand_above_the_verdicts() {
    let model = b"param N = 3; param M = 3; param K = 3; place P = N + M + K; bound most: #P;";
    let folder =
        folder(&[("a.tess", model), ("tessera.toml", b"[parameters]\nN = 1\nM = 1\nZ = 1")]);
    let check =
        |flags| finish(&mut command(folder.path(), &format!("check a.tess -D M=1+1 {flags}")));
    assert_contains(check("").out, "N = 1, set by tessera.toml\nM = 2, set by -D\n✓ most is 6");
    assert_eq!(
        check("--format json").json()["parameters"],
        json!([
            {"name": "N", "value": "1", "source": "tessera.toml", "model": "a.tess"},
            {"name": "M", "value": "2", "source": "-D", "model": "a.tess"},
        ])
    );
}

#[test]
fn counts_are_exact_at_any_size() {
    assert_eq!(
        in_examples("states philosophers.tess -D N=100").out,
        "515377520732011331036461129765621272702107522001\n"
    );
    assert_eq!(
        in_examples("states database.tess -D N=20 --format json").json()["states"],
        "23245229341"
    );
    for engine in ["explicit", "symbolic"] {
        let counts = ["producers", "alternating_bit", "buffers", "mutex"]
            .map(|name| in_examples(&format!("states {name}.tess --engine {engine}")).out);
        assert_eq!(counts, ["372\n", "392\n", "100\n", "20\n"]);
    }
}

#[test]
fn a_net_without_properties_is_checked_for_deadlock() {
    assert_eq!(
        in_examples("check philosophers.tess --format json").result("no_deadlock")["verdict"],
        "violated"
    );
    assert_eq!(with_model("place P = 1; transition t { read P; }", "check a.tess").status, 0);
}

#[test]
fn a_model_error_is_reported_where_it_happens_and_spoils_proofs() {
    let model = "colset R = int with 0..2; place P: R = 0;\ntransition t(n: R) { take P(n); give P(n + 1); }\ninvariant one: #P == 1; reachable two: 2 in P;";
    let run = with_model(model, "check a.tess --format json");
    let error = run.result("model_error");
    assert_eq!((run.status, &error["line"], &error["column"]), (1, &json!(2), &json!(40)));
    assert_eq!(error["reason"], "3 is outside `R`, the colour set of `P`");
    assert_eq!(error["trace"]["steps"].as_array().unwrap().len(), 2);
    assert_eq!(
        (&run.result("one")["verdict"], &run.result("two")["verdict"]),
        (&json!("error"), &json!("holds"))
    );
    assert_eq!(with_model(model, "states a.tess").status, 1);
    assert_eq!(
        with_model(&model.replace("{ take", "{ when n < 2; take"), "check a.tess").status,
        0
    );
}

#[test]
fn an_infinite_net_ends_in_unknown_and_names_the_growing_place() {
    let model = "place Still = 1; place Count: int = 0; transition up(n: int) { read Still; take Count(n); give Count(n + 1); }
        invariant positive: forall n in Count: n >= 0;";
    for limit in [
        "--timeout 0.5",
        "--memory 60",
        "--timeout 0.5 --engine symbolic",
        "--timeout 0.5 --engine symbolic --threads 1",
    ] {
        let run = with_model(model, &format!("check a.tess --format json {limit}"));
        assert_eq!(run.status, 3);
        assert_contains(&run.result("positive")["reason"], "`Count` has had ");
    }
}

#[test]
fn a_presumed_bound_finds_violations_but_proves_nothing() {
    let model = "sort Nat = zero | suc(Nat); place Go = 1; place P: Nat; transition pick(n: Nat) { take Go; give P(n); }
        invariant small: !(suc^2(zero) in P); invariant smallish: !(suc^9(zero) in P); hints { unfold Nat: 3; }";
    let run = with_model(model, "check a.tess --format json");
    assert_eq!(
        (&run.result("small")["verdict"], &run.result("smallish")["verdict"]),
        (&json!("violated"), &json!("unknown"))
    );
}

#[test]
fn modules_synchronise_and_index_by_variables() {
    let model = "colset Id = int with 1..3; colset Bit = bool;
        module Cell(start: int) { place Full = start capacity 1; place Data: Bit;
            transition put(b: Bit) { give Full, Data(b); } transition get(b: Bit) { take Full, Data(b); } }
        instance cell[i in Id] = Cell(0);
        sync pass[i in 1..2] = cell[i].get, cell[i + 1].put;
        place Seen: Id; transition look(i: Id) { read cell[i].Full; unless Seen; give Seen(i); }
        reachable through: true in cell[3].Data && 2 in Seen;";
    assert_eq!(with_model(model, "states a.tess").out, "108\n");
    assert_contains(with_model(model, "check a.tess").out, "reached after 4 steps");
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_what_is_known() {
    use std::io::{BufRead, BufReader};
    let folder = crate::folder(&[("a.tess", b"place P: int = 0; transition t(n: int) { take P(n); give P(n + 1); } reachable soon: 1 in P; reachable never: -1 in P;")]);
    let mut child = crate::command(folder.path(), "check a.tess")
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_contains(lines.next().unwrap(), "soon holds");
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_contains(lines.next().unwrap(), "never is unknown: the check was stopped");
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_stack_over_a_finite_sort_is_infinite_and_the_sort_is_not() {
    let model =
        "sort Ring = r0 | r(Ring) where r^3(r0) = r0; sort Stack = nil | push(Ring, Stack);";
    let unfolding = |sort: &str| {
        with_model(&format!("{model} hints {{ unfold {sort}: total; }}"), "check a.tess").status
    };
    assert_eq!([unfolding("Ring"), unfolding("Stack")], [0, 2]);
}

#[test]
fn an_engine_goes_by_the_name_that_it_reports() {
    let model = "place P = 1; transition t { take P; } invariant few: #P <= 1;";
    for name in ["saturation", "hierarchy", "abstraction", "explicit"] {
        let run = with_model(model, &format!("check a.tess --engine {name} --format json"));
        assert_eq!(run.result("few")["engine"], name);
    }
}
