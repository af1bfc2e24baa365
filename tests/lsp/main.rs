//! The built language server and debug adapter, over standard input and output.

mod abuse;
mod browsing;
mod debugger;
mod drawing;
mod editing;
mod editor;
mod hints;
mod importers;
mod incremental;
#[cfg(unix)]
mod links;
mod measures;
mod picture;
mod protocol;
mod session;
mod settings;
mod state;
mod structure;
mod sweep;
mod traces;
mod typing;
mod verification;
mod wire;

use editor::{Editor, capable};
use serde_json::{Value, json};

const TABLE: &str = include_str!("../../examples/philosophers.tess");
/// Its property is true, and no engine can show it.
const ENDLESS: &str = "place P: int = 0; transition up(n: int) { take P(n); give P(n + 1); }\ninvariant sound: !(-1 in P);\nreachable soon: 2 in P;";

fn editor() -> Editor {
    Editor::new(capable(), json!({}))
}

#[track_caller]
fn assert_contains(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "no {part:?} in:\n{}", text.to_string());
}

/// One field of each object in an array.
#[track_caller]
fn each(array: &Value, pointer: &str) -> Vec<String> {
    let field = |item: &Value| {
        item.pointer(pointer)
            .map(|value| value.as_str().map_or_else(|| value.to_string(), String::from))
            .unwrap_or_default()
    };
    array.as_array().unwrap_or_else(|| panic!("{array}")).iter().map(field).collect()
}

impl Editor {
    /// The diagnostics of a document once all is quiet.
    fn diagnostics(&mut self, name: &str) -> Value {
        self.settle(name);
        self.published(name)
    }

    /// The last diagnostics that came for a file, which may be closed.
    fn published(&self, name: &str) -> Value {
        let is_about = |message: &&Value| {
            message["method"] == "textDocument/publishDiagnostics"
                && message["params"]["uri"] == self.uri(name)
        };
        self.log.iter().rfind(is_about).unwrap()["params"]["diagnostics"].clone()
    }

    fn close(&mut self, name: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    fn lenses(&mut self, name: &str) -> Vec<String> {
        self.settle(name);
        each(&self.ask("codeLens", name, "", json!({})), "/command/title")
    }

    fn hover(&mut self, name: &str, place: &str) -> String {
        self.ask("hover", name, place, json!({}))["contents"]["value"]
            .as_str()
            .unwrap_or_default()
            .into()
    }
}

/// Signal 0 only asks whether the process is there. One that has ended and is not yet reaped counts as gone.
#[cfg(unix)]
fn signal(process: &Value, signal: &str) -> bool {
    let is_zombie = std::fs::read_to_string(format!("/proc/{process}/stat"))
        .is_ok_and(|stat| stat.contains(") Z "));
    !is_zombie
        && std::process::Command::new("sh")
            .args(["-c", &format!("kill -{signal} {process} 2>/dev/null")])
            .status()
            .unwrap()
            .success()
}
