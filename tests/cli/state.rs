//! `var`s, set places, several initial markings, steps and scenarios, under every verb.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use serde_json::json;

use crate::{Run, assert_contains, command, finish, folder, in_examples, with_model};

const CLIMB: &str = "colset Level = int with 1..3;
var level: Level = any;
var seen[n in Level]: bool = false;
set place Done: Level;
constraint !seen[3];
transition up { when level < 3; level := level + 1; seen[level] := true; seen[3] := false; }
transition top { when level == 3; seen[level] := true; }
transition note(n: Level) { when seen[n]; assert n in Level; give Done(n); }
step stays_low: fired(up) => level < 3 || before(level) == 1;
";

fn in_data(words: &str) -> Run {
    finish(&mut command(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/state"), words))
}

#[test]
fn the_protocols_have_their_counts_and_verdicts() {
    for (words, count) in [
        ("two_phase.tess", "288"),
        ("corners.tess", "12"),
        ("channels.tess", "9"),
        ("dijkstra_mutex.tess -D N=2", "660"),
    ] {
        assert_eq!(in_data(&format!("states {words}")).out.trim(), count, "{words}");
    }
    let verdicts = [
        ("two_phase.tess", &["never_gives_up", "commit_without_votes"][..], 8),
        ("corners.tess", &["sorted", "starts_low"], 7),
        ("dijkstra_mutex.tess -D N=2", &["starvation_free"], 3),
    ];
    for (words, violated, count) in verdicts {
        let report = in_data(&format!("check {words} --format json")).json();
        let results = report["results"].as_array().unwrap();
        assert_eq!(results.len(), count, "{report}");
        for result in results {
            let is_violated = violated.contains(&result["name"].as_str().unwrap());
            assert_eq!(
                result["verdict"],
                if is_violated { "violated" } else { "holds" },
                "{result}"
            );
        }
    }
    assert_contains(in_data("check assigned_twice.tess").out, "`cell[1]` is assigned twice");
}

#[test]
fn a_trace_has_its_start_and_the_cells_that_changed() {
    let out = with_model(CLIMB, "check a.tess --property stays_low").out;
    assert_contains(
        &out,
        "Starts with level: 2\n\n  1  up  level: 2 → 3 · seen[2]: false → true\n",
    );
    assert_contains(&out, "`fired(up)` is true; `level < 3` is false, as `level` is 3");
    assert_contains(&out, "as `before(level)` is 2");
    let trace = &with_model(CLIMB, "check a.tess --format json").result("stays_low")["trace"];
    assert_eq!(trace["start"], json!([{"name": "level", "value": "2"}]));
    assert_eq!(
        trace["steps"][0]["assignments"][1],
        json!({"cell": "seen[2]", "old": "false", "new": "true"})
    );
    let sarif = with_model(CLIMB, "check a.tess --format sarif").json();
    let result = &sarif["runs"][0]["results"][0];
    assert_contains(&result["message"]["text"], "Starts with level: 2");
    assert_contains(&result["codeFlows"], "up · level: 2 → 3");
}

#[test]
fn a_scenario_is_blamed_on_the_line_that_no_run_gets_past() {
    let cases = [
        ("fire up; expect level == 3;\nfire top;", "`top` would break the constraint `!seen[3]`"),
        ("fire up, up;\nfire up;", "`up` fails its guard: `level < 3` is false, as `level` is 3"),
        ("fire up, up;\nrefuse note(_);", "`note(n = 1)` is enabled"),
        ("fire up, up;\nexpect 2 in Done;", "`2 in Done` is false, as `Done` holds empty"),
        ("fire up, up;\nexpect 1 / (level - 3) == 0;", "fails in `1 / (level - 3)`"),
    ];
    for (lines, why) in cases {
        let model = format!("{CLIMB}scenario s {{ {lines} }}");
        let run = with_model(&model, "check a.tess --property s --format json");
        let result = run.result("s");
        assert_eq!((run.status, &result["line"]), (1, &json!(11)), "{result}");
        assert_contains(&result["explanation"], why);
    }
    let run = in_data("check two_phase.tess --property commit_without_votes");
    assert_contains(run.out, "is violated after 2 steps: no run gets past `fire tm_commits`");
}

#[test]
fn an_election_is_safe_and_can_be_split() {
    let run = in_examples("check election.tess");
    assert_eq!((run.status, run.out.matches('✓').count()), (1, 3), "{}", run.out);
    assert_contains(run.out, "`time_out` would break the constraint");
    let model = include_str!("../../examples/election.tess").replace(" && voted[s] == Nobody", "");
    let careless = with_model(&model, "check a.tess --property one_leader_a_term");
    assert_contains(careless.out, "`role[a] == leader` is true; `role[b] == leader` is true;");
}

#[test]
fn a_failed_assertion_is_a_model_error() {
    let run =
        with_model("var n: int = 0; transition t { assert n < 1; n := n + 1; }", "check a.tess");
    assert_eq!(run.status, 1);
    assert_contains(run.out, "Model error after 1 step (shortest): the assertion is false");
}

#[test]
fn graphs_draw_vars_and_begin_with_every_start() {
    let net = with_model(CLIMB, "graph a.tess --to dot").out;
    assert_contains(&net, r#"label="level: Level\nany""#);
    assert_contains(&net, r#"n1 -> n5 [label="seen[n]", dir=both]"#);
    assert_contains(&net, r#"n3 -> n0 [label="level := level + 1"]"#);
    assert!(roxmltree::Document::parse(&with_model(CLIMB, "graph a.tess").out).is_ok());
    for kind in ["--reachability", "--coverability"] {
        let dot = in_data(&format!("graph corners.tess {kind} --to dot")).out;
        assert_eq!(
            (dot.matches("shape=box").count(), dot.matches("#dcebfb").count()),
            (12, 9),
            "{dot}"
        );
    }
    let many = with_model("var bit[i in 1..40]: bool = any;", "graph a.tess --reachability");
    assert_contains(many.err, "more than 100 markings");
}

#[test]
fn the_prompt_lets_the_player_pick_a_start() {
    let folder = folder(&[("a.tess", CLIMB.as_bytes())]);
    let mut prompt = command(folder.path(), "simulate a.tess");
    let mut child = prompt.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let lines = b"start\nstart level = 9\nstart level = 2\nup\nreset\n= level + 40\n";
    child.stdin.take().unwrap().write_all(lines).unwrap();
    let out = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert_contains(&out, "level = 1, of 1, 2, 3\n`level` cannot start as `9`.");
    assert_contains(&out, "Fires up.\n  level: 2 → 3\n  seen[2]: false → true\n");
    assert!(out.ends_with("42\n"), "{out}");
}

#[test]
fn the_analyses_name_only_what_the_model_declares() {
    let report = with_model(CLIMB, "analyze a.tess --format json").json();
    let places = report["analysis"]["places"].as_object().unwrap();
    assert_eq!(places.len(), 3, "{report}");
    assert_contains(with_model(CLIMB, "analyze a.tess").out, "Bounds\n  At most 2: Done\n\n");
    assert!(!in_data("analyze corners.tess").out.contains("Bounds"));
    assert_contains(with_model(CLIMB, "simulate a.tess --runs 9 --steps 5").out, "most\nDone ");
    assert_eq!(with_model(CLIMB, "tune a.tess").status, 0);
}

#[test]
fn convert_keeps_the_markings_or_says_why_not() {
    let one_start = format!("{CLIMB}initially level == 1; invariant sound: !seen[3];");
    let folder = folder(&[("a.tess", CLIMB.as_bytes()), ("b.tess", one_start.as_bytes())]);
    let run = |words: &str| finish(&mut command(folder.path(), words));
    let markings = run("states b.tess").out;
    for ending in ["tess", "pnml", "net"] {
        let converted = run(&format!("convert b.tess -o out.{ending}"));
        assert_eq!(converted.status, 0, "{}", converted.err);
        assert_eq!(run(&format!("states out.{ending}")).out, markings, "{ending}");
    }
    for ending in ["pnml", "net", "pnt", "smv"] {
        let refused = run(&format!("convert a.tess -o refused.{ending}"));
        assert_contains(refused.err, "it has several initial markings");
    }
    assert_contains(run("convert b.tess -o out.pnt").err, "needs an inhibitor arc");
    assert_contains(run("convert b.tess -o out.smv").err, "`stays_low` speaks of firings");
    assert_eq!(run("convert b.tess -o out.smv --property sound").status, 0);
}
