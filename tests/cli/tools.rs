//! `init`, `explain`, `completions` and SARIF.

use serde_json::json;

use crate::{assert_contains, command, finish, folder, in_examples};

#[test]
fn init_writes_a_sound_model_and_overwrites_nothing() {
    let folder = folder(&[("mine.tess", b"// mine")]);
    let run = |words| finish(&mut command(folder.path(), words));
    assert_eq!(
        [run("init").status, run("init new/folder").status, run("fmt --check model.tess").status],
        [0; 3]
    );
    let checked = run("check new");
    assert_eq!(
        (checked.status, checked.err.as_str(), checked.out.matches('✓').count()),
        (0, "", 5)
    );
    assert_contains(run("init mine.tess").err, "exists already");
    assert_eq!(std::fs::read(folder.path().join("mine.tess")).unwrap(), b"// mine");
}

#[test]
fn explain_gives_an_entry_with_its_example() {
    assert_contains(in_examples("explain e0203").out, "\n    transition start { take Idel; }");
    assert_contains(in_examples("explain").out, "W0008  a property holds vacuously");
    assert_eq!(in_examples("explain E9999").status, 2);
}

#[test]
fn shells_complete_verbs_and_engines() {
    for shell in ["bash", "zsh", "fish"] {
        let script = in_examples(&format!("completions {shell}")).out;
        assert!(script.contains("simulate") && script.contains("coverability"), "{shell}");
    }
}

#[test]
fn sarif_has_places_rules_and_the_trace() {
    let model = "param Spare = 1;\nplace P = 1;\ntransition '[t]' { take P; }\ninvariant stays: #P == 1;\nbound most: #P;";
    let folder = folder(&[("my model.tess", model.as_bytes())]);
    let run = finish(&mut command(folder.path(), "check . --format sarif"));
    let log = &run.json()["runs"][0];
    let results = log["results"].as_array().unwrap();
    let rules = &log["tool"]["driver"]["rules"];
    assert_eq!(
        (run.status, results.len(), &rules[0]["id"], &rules[1]["id"]),
        (1, 2, &json!("W0001"), &json!("V0001"))
    );
    assert_eq!(
        results[1]["locations"][0]["physicalLocation"],
        json!({"artifactLocation": {"uri": "my%20model.tess", "uriBaseId": "SRCROOT"}, "region": {"startLine": 4, "startColumn": 11, "endLine": 4, "endColumn": 16}})
    );
    let step = &results[1]["codeFlows"][0]["threadFlows"][0]["locations"][0]["location"];
    assert_eq!(
        [&step["message"]["text"], &step["physicalLocation"]["region"]["startLine"]],
        [&json!("\\[t\\]"), &json!(3)]
    );
    let failed = finish(&mut command(folder.path(), "check . --format sarif --property none"));
    assert_eq!(failed.json()["runs"][0]["invocations"][0]["executionSuccessful"], false);
    assert_eq!(in_examples("states mutex.tess --format sarif").status, 2);
}

#[test]
fn sarif_keeps_within_what_github_takes() {
    let folder = folder(&[("a.tess", include_bytes!("../data/meaning/sarif_long_trace.tess"))]);
    let log = finish(&mut command(folder.path(), "check a.tess --format sarif")).json();
    let run = &log["runs"][0];
    let flow = run["results"][0]["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap();
    assert_eq!(flow.len(), 10_000);
    assert_eq!(flow[4_999]["location"]["message"]["text"], "2001 steps are left out here");
    let rule = &run["tool"]["driver"]["rules"][0];
    assert_contains(&rule["fullDescription"]["text"], "a property is violated. ");
}
