//! How the command line shows measures and long-run figures.

use serde_json::Value;

use crate::{assert_contains, with_model};

/// It is up for 3 / (1 + 3) of the time, and first fails after a mean time of 1.
const MACHINE: &str = "param MEND = 3.0;
place Up = 1; place Down;
transition fail rate 1 { take Up; give Down; }
transition mend rate MEND { take Down; give Up; }
measure up: steady(#Up);
measure enough: steady(#Up) >= 0.7;
measure never: time_to(#Up == 2);";

fn number(text: &Value) -> f64 {
    text.as_str().unwrap().parse().unwrap()
}

#[test]
fn a_person_gets_the_value_with_its_error_and_chain() {
    let run = with_model(MACHINE, "check a.tess");
    assert_eq!(run.status, 0, "{}", run.err);
    for part in ["up is 0.75", "enough holds, with 0.75", "never is inf", "2 markings and 2 arcs)"]
    {
        assert_contains(&run.out, part);
    }
}

#[test]
fn only_a_numeric_measure_has_a_value() {
    let run = with_model(MACHINE, "check a.tess --format json");
    let up = run.result("up");
    assert!((number(&up["value"]) - 0.75).abs() <= number(&up["error"]), "{up}");
    assert_eq!(up["chain"]["markings"], "2");
    assert_eq!(run.result("never")["value"], "inf");
    let enough = run.result("enough");
    assert_eq!((&enough["value"], &enough["figure"]), (&Value::Null, &up["value"]));
}

#[test]
fn a_review_is_told_the_number_that_falls_short() {
    let run = with_model(MACHINE, "check a.tess -D MEND=1 --format sarif");
    assert_eq!(run.status, 1);
    let message = &run.json()["runs"][0]["results"][0]["message"]["text"];
    assert_contains(message, "enough is violated, with 0.5");
}

#[test]
fn a_timeless_trap_comes_with_its_trace() {
    let text = "place A = 1; place B;
        transition enter rate 1 { take A; give B; }
        transition spin weight 1 { take B; give B; }
        measure m: steady(#A);";
    let run = with_model(text, "check a.tess");
    assert_eq!(run.status, 1);
    assert_contains(&run.out, "after 1 step");
    assert_contains(&run.out, "Ends in");
}

#[test]
fn a_sweep_over_a_rate_keeps_the_graph() {
    let run = with_model(MACHINE, "check a.tess -D MEND=1,3");
    assert_contains(run.out, "enough is violated for MEND = 1, holds at 3");
    let all = with_model(MACHINE, "check a.tess -D MEND=1,3 --format json").json();
    let second = &all["sweep"]["runs"][1]["results"][0];
    assert!((number(&second["value"]) - 0.75).abs() < 1e-9, "{second}");
    assert_eq!(second["chain"]["reused"], true);
}

#[test]
fn the_analysis_lists_means_and_throughputs() {
    let run = with_model(MACHINE, "analyze a.tess");
    assert_contains(&run.out, "Mean tokens in the long run\n  Up: 0.75");
    assert_contains(&run.out, "Throughputs in the long run\n  fail: 0.75");
    let all = with_model(MACHINE, "analyze a.tess --format json").json();
    assert!((number(&all["analysis"]["long_run"]["means"]["Down"]["value"]) - 0.25).abs() < 1e-9);
}
