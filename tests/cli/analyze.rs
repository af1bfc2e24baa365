//! `analyze`, `simulate`, and infinite nets.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::{assert_contains, command, folder, in_examples, with_model};

#[test]
fn a_finite_net_gets_every_figure() {
    let run = in_examples("analyze philosophers.tess --format json");
    let report = &run.json()["analysis"];
    assert_eq!(run.status, 0);
    assert_eq!(
        [&report["markings"], &report["dead_markings"], &report["home_markings"]],
        ["243", "2", "0"]
    );
    assert_eq!(report["no_deadlock"]["trace"]["steps"].as_array().unwrap().len(), 5);
    assert_eq!(report["places"]["Eat"]["bound"], "2");
    assert_contains(
        in_examples("analyze mutex.tess").out,
        "#worker[1].Idle + #worker[1].Waiting + #worker[1].Critical == 1",
    );
}

#[test]
fn an_infinite_net_shows_its_pumps() {
    let out = in_examples("analyze queue.tess --timeout 5").out;
    for line in [
        "Markings: infinitely many",
        "Reversible: no",
        "Queue is unbounded, by repeating arrive\n",
        "start, finish, fed by an earlier loop",
    ] {
        assert_contains(&out, line);
    }
    let result = in_examples("check queue.tess --format json").result("longest_queue");
    assert_eq!(
        [&result["value"], &result["trace"]["pump_start"]],
        [&json!("unbounded"), &json!(0)]
    );
    let run = in_examples("states queue.tess --format json");
    assert_eq!(
        (run.status, &run.json()["states"], &run.json()["infinite"]),
        (3, &json!(null), &json!(true))
    );
    assert_contains(
        in_examples("graph queue.tess --coverability --to dot").out,
        "Busy: 1\\nQueue: ω\\nDone: ω",
    );
}

#[test]
fn each_failure_of_soundness_has_a_trace() {
    let split =
        "place Start = 1; place A; place B; place End; transition split { take Start; give A, B; }";
    let workflow = |rest: &str| {
        let run = with_model(&format!("{split} {rest}"), "analyze a.tess --format json");
        (run.status, run.json()["analysis"]["workflow"].clone())
    };
    let (status, sound) = workflow("transition join { take A, B; give End; }");
    assert_eq!((status, &sound["sound"]), (0, &json!(true)));
    let (status, leaky) =
        workflow("transition a { take A; give End; } transition b { take B; give End; }");
    assert_eq!(
        (status, leaky["completes_properly"]["trace"]["steps"].as_array().unwrap().len()),
        (1, 2)
    );
    let (_, stuck) = workflow(
        "transition skip { take Start; give A; } transition join { take A, B; give End; } transition never { take A(2); give End; }",
    );
    assert_eq!(
        [&stuck["can_complete"]["trace"]["steps"][0]["transition"], &stuck["dead_transitions"][0]],
        ["skip", "never"]
    );
}

#[test]
fn a_seed_repeats_its_runs() {
    let runs = |seed: u32| {
        in_examples(&format!("simulate philosophers.tess --runs 20 --seed {seed} --format json"))
            .json()["simulation"]
            .clone()
    };
    assert_eq!(runs(1)["firings"], runs(1)["firings"]);
    assert_ne!(runs(1)["firings"], runs(2)["firings"]);
    assert_eq!(runs(1)["deadlocks"], "20");
    let run = with_model(
        "place P: int = 2; transition t(n: int) { take P(n); give P(n - n / n); }",
        "simulate a.tess --steps 9",
    );
    assert_eq!(run.status, 1);
    assert_contains(run.out, "Then `t(n = 0)` fails: division by zero.");
}

#[test]
fn the_prompt_fires_takes_back_and_evaluates() {
    let folder = folder(&[("a.tess", b"place P = 2; transition t { take P; }")]);
    let mut child = command(folder.path(), "simulate a.tess")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"1\nt\n7\nback\n= #P + 40\n").unwrap();
    let out = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert_contains(&out, "Step 2: the empty marking\nNothing can fire.\nNo such firing");
    assert!(out.ends_with("Step 1: P: 1\n   1  t\n41\n"), "{out}");
}

#[test]
fn the_case_studies_hold_and_the_fault_is_caught() {
    assert_eq!(in_examples("check production -D M=2").status, 0);
    assert_eq!(in_examples("check safety_logic -D SECOND=1").status, 0);
    let faulty = in_examples(
        "check safety_logic -D SECOND=1 -D FAULTY=true --property drains_only_for_a_leak --format json",
    );
    assert_eq!(faulty.result("drains_only_for_a_leak")["verdict"], "violated");
}
