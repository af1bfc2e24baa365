//! The built binary on the command line.

#[cfg(target_os = "linux")]
mod address_space;
mod analyze;
mod chart;
mod check;
#[cfg(target_os = "linux")]
mod contest;
mod convert;
mod cpn;
mod dialects;
#[allow(dead_code, reason = "the checker's tests use the rest")]
#[path = "../../checker/verify/tests/random/dice.rs"]
mod dice;
mod docs;
mod encodings;
mod exports;
mod fmt;
mod formats;
mod graph;
mod greatspn;
mod hints;
mod input;
mod limits;
mod meaning;
mod measure_output;
mod measures;
mod pipe;
mod pnml;
mod random;
mod readers;
mod shards;
#[allow(dead_code, reason = "the checker's tests use the rest")]
#[path = "../../checker/verify/tests/random/source/mod.rs"]
mod source;
mod state;
mod stories;
mod sweep;
mod temporal;
mod tools;
mod tutorial;

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Run {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|_| panic!("no JSON: {}\n{}", self.out, self.err))
    }

    /// The result of the named property.
    fn result(&self, name: &str) -> Value {
        let all = self.json();
        all["results"]
            .as_array()
            .unwrap()
            .iter()
            .find(|result| result["name"] == name)
            .unwrap_or_else(|| panic!("no {name} in {all}"))
            .clone()
    }
}

fn command(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tessera"));
    command.current_dir(folder).args(words.split_whitespace());
    command
}

fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    Run {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

fn in_examples(words: &str) -> Run {
    finish(&mut command(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"), words))
}

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files.iter() {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    folder
}

/// Runs with `text` as `a.tess`.
fn with_model(text: &str, words: &str) -> Run {
    finish(&mut command(folder(&[("a.tess", text.as_bytes())]).path(), words))
}

#[track_caller]
fn assert_contains(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "no {part:?} in:\n{}", text.to_string());
}
