//! `BenchKit_head.sh`, as the Model Checking Contest calls it.

use std::path::Path;
use std::process::Command;

use crate::{assert_contains, finish, in_examples};

fn head(examination: &str, variables: &[(&str, &str)]) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut script = Command::new(root.join("packaging/BenchKit_head.sh"));
    script.current_dir(root.join("tests/data/relay")).env("BK_EXAMINATION", examination);
    script.env("BK_BIN_PATH", Path::new(env!("CARGO_BIN_EXE_tessera")).parent().unwrap());
    let run = finish(script.envs(variables.iter().copied()));
    assert_eq!(run.status, 0, "{}", run.err);
    run.out
}

#[test]
fn the_script_answers_or_says_why_not() {
    let limits = [("BK_TIME_CONFINEMENT", "600"), ("BK_MEMORY_CONFINEMENT", "2048")];
    let answers = head("LTLCardinality", &limits);
    assert_contains(&answers, "FORMULA all-tire TRUE TECHNIQUES");
    assert!(!answers.contains("CANNOT_COMPUTE"), "{answers}");
    assert_eq!(head("StateSpace", &[]).lines().count(), 4);
    assert!(!head("Liveness", &[]).contains("CANNOT_COMPUTE"));
    assert_eq!(head("Bisimulation", &[]), "DO_NOT_COMPETE\n");
    assert_eq!(head("UpperBounds", &[]), "CANNOT_COMPUTE\n");
    assert_eq!(head("OneSafe", &[("BK_TIME_CONFINEMENT", "soon")]), "CANNOT_COMPUTE\n");
}

#[test]
fn open_questions_are_named_only_on_request() {
    for (examination, line) in [
        ("StateSpace", "CANNOT_COMPUTE\n"),
        ("StableMarking", "FORMULA StableMarking CANNOT_COMPUTE\n"),
        ("LTLCardinality", "FORMULA all-tire CANNOT_COMPUTE\n"),
    ] {
        // Walks prove nothing.
        let words = format!("mcc {examination} ../tests/data/relay --engine walk --timeout 0.05");
        assert!(!in_examples(&words).out.contains("CANNOT_COMPUTE"));
        assert_contains(in_examples(&format!("{words} --cannot-compute")).out, line);
    }
}
