//! Measures whose values have closed forms, and those that must not get a value.

use crate::{Run, assert_contains, in_examples, with_model};

const REPAIR: &str = "param FAILURE = 0.1; param REPAIR = 2.0;
    place Up = 2; place Down;
    transition fail rate FAILURE * #Up { take Up; give Down; }
    transition mend rate REPAIR { take Down; give Up; }\n";

const QUEUE: &str = "param ARRIVAL = 1.0; place Queue;
    transition arrive rate ARRIVAL { give Queue; }
    transition serve rate 4 { take Queue; }\n";

fn check(net: &str, measures: &str) -> Run {
    with_model(&format!("{net}{measures}"), "check a.tess --format json --timeout 600")
}

#[track_caller]
fn assert_value(run: &Run, name: &str, truth: f64, tolerance: f64) {
    let result = run.result(name);
    let value: f64 =
        result["value"].as_str().unwrap_or_else(|| panic!("{result}")).parse().unwrap();
    assert!((value - truth).abs() <= tolerance * truth.abs(), "{name}: {value}, not {truth}");
}

#[test]
fn two_machines_have_their_closed_forms() {
    let run = check(
        REPAIR,
        "measure up: steady(#Up > 0);
        measure mttf: time_to(#Up == 0);
        measure gain: derivative(time_to(#Up == 0), REPAIR);
        measure first: probability(F #Down > 0, 3);
        measure never: 2 * time_to(#Down == 3);
        measure mean_repair: steady(#Down > 0) / throughput(mend);
        measure enough: steady(#Up > 0) >= 0.99 && time_to(#Down == 3) > 1e9;
        measure plenty: steady(#Up > 0) >= 0.999;
        invariant two: #Up + #Down == 2;",
    );
    assert_value(&run, "up", 220.0 / 221.0, 1e-10);
    assert_value(&run, "mttf", 115.0, 1e-10);
    assert_value(&run, "gain", 50.0, 1e-7);
    assert_value(&run, "first", 1.0 - (-0.6f64).exp(), 1e-8);
    assert_value(&run, "mean_repair", 0.5, 1e-10);
    assert_eq!(run.result("never")["value"], "inf");
    let verdicts = ["enough", "plenty", "two"].map(|name| run.result(name)["verdict"].clone());
    assert_eq!(verdicts, ["holds", "violated", "holds"]);
}

#[test]
fn a_threshold_within_the_error_gives_no_verdict() {
    let run = check(REPAIR, "measure edge: time_to(#Up == 0) >= 115;");
    assert_eq!(run.result("edge")["verdict"], "unknown");
    assert_contains(run.out, "within the error");
}

#[test]
fn a_measure_that_fails_is_an_error_with_the_way_there() {
    let run = check(
        REPAIR,
        "measure ratio: steady(#Down / #Up); measure nothing: 1 / probability(F #Down == 3);",
    );
    assert_eq!(run.result("ratio")["verdict"], "error");
    assert_eq!(run.result("ratio")["trace"]["steps"].as_array().unwrap().len(), 2);
    assert_contains(run.result("nothing"), "division by zero");
}

#[test]
fn a_timeless_loop_with_no_way_out_is_an_error_with_a_trace() {
    let run = check(
        "place A = 1; place B; transition go rate 1 { take A; give B; }
        transition spin weight 1 { read B; }",
        "measure m: steady(#A);",
    );
    assert_eq!(run.status, 1);
    assert_contains(run.result("m"), "time stands still");
    assert_eq!(run.result("m")["trace"]["steps"][0]["transition"], "go");
}

#[test]
fn a_model_error_leaves_a_measure_without_a_value() {
    let run =
        check("place A = 2; transition go rate #A - 1.5 { take A; }", "measure m: steady(#A);");
    assert_eq!(run.result("m")["verdict"], "error");
}

#[test]
fn an_infinite_net_is_simulated_or_solved_up_to_the_goal() {
    let run = check(
        QUEUE,
        "measure idle: steady(#Queue == 0);
        measure mostly_idle: steady(#Queue == 0) > 0.5;
        measure full: time_to(#Queue == 2);
        measure slope: derivative(time_to(#Queue == 2), ARRIVAL);",
    );
    assert_value(&run, "idle", 0.75, 0.02);
    assert_eq!(run.result("idle")["engine"], "simulation");
    assert_eq!(run.result("mostly_idle")["verdict"], "unknown");
    assert_value(&run, "full", 6.0, 1e-10);
    assert_value(&run, "slope", -10.0, 1e-6);
}

#[test]
fn a_queue_that_grows_for_ever_has_no_mean() {
    let text = format!("{QUEUE}measure length: steady(#Queue);");
    let run = with_model(&text, "check a.tess --format json -D ARRIVAL=8 --timeout 3");
    assert_eq!(run.result("length")["verdict"], "unknown");
}

#[test]
fn simulate_follows_the_rates_and_reports_time() {
    let run = with_model(REPAIR, "simulate a.tess --steps 200000 --seed 1 --format json").json();
    let time = run["simulation"]["time"].as_f64().unwrap();
    let repairs_per_time = 2.0 * 21.0 / 221.0;
    assert!((100_000.0 / time / repairs_per_time - 1.0).abs() < 0.02, "{time}");
    let down = run["simulation"]["places"]["Down"]["mean"].as_f64().unwrap();
    assert!((down * 221.0 / 22.0 - 1.0).abs() < 0.03, "{down}");
    assert_contains(with_model(REPAIR, "simulate a.tess --seed 1").out, "units of time");
}

#[test]
fn the_storage_example_meets_its_goal() {
    let run = in_examples("check storage.tess --format json");
    assert_eq!((run.status, &run.result("four_nines")["verdict"]), (0, &"holds".into()));
}
