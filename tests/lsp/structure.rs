//! Invariants, unbounded places and the report of the analyses.

use serde_json::json;

use crate::editor::{Editor, capable};
use crate::{assert_contains, each};

const QUEUE: &str = include_str!("../../examples/queue.tess");

#[test]
fn a_place_shows_its_invariants_and_its_pump() {
    let mut editor = crate::editor();
    editor.open("a.tess", &QUEUE.replace("#Idle + #Busy == 1", "#Busy <= 1"));
    while !editor.hover("a.tess", "Idle").contains("Always `#Idle + #Busy == 1`.") {
        editor.await_about("textDocument/publishDiagnostics", "a.tess", |_| true);
    }
    assert_contains(editor.hover("a.tess", "Queue;"), "| ↻ 1 | `arrive` |");
    let all = json!({"range": {"start": {"line": 0, "character": 0}, "end": {"line": 5, "character": 0}}});
    assert_eq!(
        each(&editor.ask("inlayHint", "a.tess", "Idle", all), "/label"),
        ["≤ 1", "≤ 1", "unbounded, by repeating arrive"]
    );
    let actions =
        editor.ask("codeAction", "a.tess", "Busy", json!({"context": {"diagnostics": []}}));
    assert_eq!(
        actions[0]["edit"]["changes"][editor.uri("a.tess")][0]["newText"],
        "\ninvariant conserved: #Idle + #Busy == 1;\n"
    );
}

#[test]
fn the_report_opens_as_a_page_or_else_comes_as_a_message() {
    let mut capabilities = capable();
    capabilities["window"]["showDocument"] = json!({"support": true});
    let mut editor = Editor::new(capabilities, json!({}));
    editor.open("a.tess", "place '<b>' = 2;");
    editor.command("tessera.analyze", "a.tess", None);
    let shown = editor.await_message("window/showDocument", |_| true);
    let page = url::Url::parse(shown["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    assert_contains(std::fs::read_to_string(&page).unwrap(), "## Bounds\n\n- At most 2: `<b>`");
    editor.request("shutdown", json!(null));
    assert!(!page.exists());

    let mut editor = crate::editor();
    editor.open("a.tess", "place P = 2;");
    editor.command("tessera.analyze", "a.tess", None);
    assert_contains(editor.await_message("window/showMessage", |_| true), "At most 2: P");
}
