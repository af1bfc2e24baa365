//! `check --shard` and `merge`: the shards together say what the whole check says.

use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::{Run, assert_contains, command, finish, folder};

const BUFFER: &str = "param N = 3;
place Free = 6 / N;
place Full;
transition fill { take Free; give Full; }
transition drain { take Full; give Free; }
invariant small: #Full <= 2;
reachable filled: #Free == 0;
bound most: #Full;
";
const STUCK: &str = "place P = 1; transition t { take P; }";
const FAULTY: &str = "colset Bit = int with 0..1; place P: Bit = 1; transition t(x: Bit) { take P(x); give P(x + 1); }
invariant one: #P == 1; invariant some: #P > 0;";

fn models() -> TempDir {
    folder(&[
        ("a.tess", BUFFER.as_bytes()),
        ("b.tess", STUCK.as_bytes()),
        ("c.tess", FAULTY.as_bytes()),
        ("broken.txt", b"place"),
    ])
}

fn run(folder: &Path, words: &str) -> Run {
    finish(&mut command(folder, words))
}

/// Writes `1.json` and so on, and gives their names, the last first.
fn shards(folder: &Path, words: &str, count: usize) -> String {
    let mut names = String::new();
    for index in (1..=count).rev() {
        let shard = run(folder, &format!("check {words} --shard {index}/{count} --format json"));
        std::fs::write(folder.join(format!("{index}.json")), shard.out).unwrap();
        names += &format!(" {index}.json");
    }
    names
}

#[test]
fn the_shards_merge_into_the_whole() {
    let folder = models();
    let folder = folder.path();
    for (words, status, notations) in [
        (".", 1, ["json", "sarif"]),
        ("a.tess -D N=2", 1, ["json", "sarif"]),
        (". --property most --property some", 1, ["json", "sarif"]),
        ("a.tess broken.txt", 2, ["json", "sarif"]),
        ("a.tess -D N=0..3", 2, ["json", "csv"]),
        ("a.tess -D N=2,3 --property filled --property small", 1, ["json", "human"]),
        ("a.tess -D N=2,3 --property none", 2, ["json", "csv"]),
    ] {
        let words = format!("{words} --engine explicit --threads 1");
        let wholes = notations.map(|it| run(folder, &format!("check {words} --format {it}")));
        assert_eq!(wholes[0].status, status, "{words}: {}", wholes[0].out);
        for count in [1, 2, 5] {
            let names = shards(folder, &words, count);
            for (notation, whole) in notations.iter().zip(&wholes) {
                let merged = run(folder, &format!("merge {names} --format {notation}"));
                assert_eq!(merged.status, whole.status, "{words} in {count}: {}", merged.err);
                if *notation == "json" {
                    assert_eq!(merged.json(), whole.json(), "{words} in {count}");
                } else {
                    assert_eq!(merged.out, whole.out, "{words} in {count}");
                }
            }
        }
    }
}

#[test]
fn each_property_is_checked_once() {
    let folder = models();
    for (index, name) in [(1, "small"), (2, "filled"), (3, "most")] {
        let shard = run(folder.path(), &format!("check a.tess --shard {index}/4 --format json"));
        assert_eq!(shard.json()["results"].as_array().unwrap().len(), 1);
        assert_eq!(shard.result(name)["verdict"], "holds");
    }
    let idle = run(folder.path(), "check a.tess --shard 4/4");
    assert_eq!((idle.status, idle.out.as_str()), (0, ""));
}

#[test]
fn a_shard_of_a_sweep_claims_nothing_of_other_runs() {
    let shard = run(models().path(), "check a.tess -D N=2..6 --property filled --shard 1/2");
    assert_eq!(shard.out, "N  filled\n2  ✓ holds\n4  ✓ holds\n6  ✓ holds\n");
}

#[test]
fn a_missing_shard_is_unknown() {
    let folder = models();
    let folder = folder.path();
    shards(folder, "a.tess", 3);
    std::fs::write(folder.join("2.json"), "").unwrap();
    for names in ["1.json 3.json", "1.json 2.json 3.json"] {
        let merged = run(folder, &format!("merge {names} --format json"));
        assert_eq!(merged.status, 3);
        assert_eq!(merged.result("small")["verdict"], "holds");
        assert_eq!(merged.result("filled")["verdict"], "unknown");
        assert_eq!(merged.result("filled")["reason"], "shard 2/3 is missing");
    }
    assert_contains(run(folder, "merge 1.json").out, "? most is unknown: shard 3/3 is missing");

    shards(folder, "a.tess -D N=3..6", 2);
    let merged = run(folder, "merge 1.json");
    assert_eq!(merged.status, 3);
    assert_contains(merged.out, "small holds for N = 3, unknown at 4, holds at 5, unknown at 6");

    shards(folder, "a.tess -D N=1", 2);
    assert_eq!(run(folder, "merge 1.json").status, 1);
}

#[test]
fn what_does_not_belong_together_is_refused() {
    let folder = models();
    let folder = folder.path();
    let refused = |text: &str, complaint: &str| {
        std::fs::write(folder.join("other.json"), text).unwrap();
        let merged = run(folder, "merge 1.json other.json");
        assert_eq!((merged.status, merged.out.as_str()), (2, ""), "{complaint}");
        assert_contains(&merged.err, "`other.json`");
        assert_contains(&merged.err, complaint);
    };
    let report = |words: &str| run(folder, &format!("check {words} --format json")).out;
    shards(folder, "a.tess", 2);
    let second = report("a.tess --shard 2/2");
    refused(&report("a.tess --shard 1/2"), "are both shard 1/2");
    refused(&report("a.tess --shard 2/3"), "one has 2 shards and the other 3");
    refused(&report("b.tess --shard 2/2"), "files, properties or swept values differ");
    refused(&report("a.tess -D N=2 --shard 2/2"), "texts, parameters");
    refused(&report("a.tess"), "is no report of `check --shard");
    refused(&report("a.tess --shard 0/2"), "K from 1 to N");
    refused(&second[..second.len() / 2], "is damaged");
    for (pointer, value) in [
        ("/results/0/verdict", Value::from("violated")),
        ("/results", Value::Array(Vec::new())),
        ("/shard/count", 0.into()),
        ("/shard/subjects", 7.into()),
    ] {
        let mut damaged: Value = serde_json::from_str(&second).unwrap();
        *damaged.pointer_mut(pointer).unwrap() = value;
        refused(&damaged.to_string(), "is damaged");
    }
    std::fs::write(folder.join("a.tess"), BUFFER.replace("<= 2", "<= 1")).unwrap();
    refused(&report("a.tess --shard 2/2"), "texts, parameters");
}
