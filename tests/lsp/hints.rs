//! What hints do, a bound that is passed, and tuning.

use serde_json::json;

use crate::editor::{Editor, capable};
use crate::{TABLE, assert_contains, editor};

#[test]
fn a_passed_bound_has_a_fix_and_each_hint_tells_its_effect() {
    let mut editor = editor();
    let model = "place P: int = 0;\ntransition t(n: int) { when n < 7; take P(n); give P(n + 1); }\ninvariant one: #P == 1;";
    editor.open("a.tess", &format!("{model}\nhints {{ unfold int: 3; cluster own {{ P }} }}"));
    let is_warned = |params: &serde_json::Value| params["diagnostics"][0]["code"] == "W0009";
    editor.await_about("textDocument/publishDiagnostics", "a.tess", is_warned);
    let actions =
        editor.ask("codeAction", "a.tess", "unfold", json!({"context": {"diagnostics": []}}));
    assert_eq!(
        [&actions[0]["title"], &actions[1]["title"]],
        ["Raise the bound to 7", "Tune the hints"]
    );
    assert_eq!(
        actions[0]["edit"]["changes"][editor.uri("a.tess")][0]["range"]["start"],
        json!({"line": 3, "character": 20})
    );
    for hint in ["unfold", "own"] {
        assert_contains(
            editor.hover("a.tess", hint),
            "covers: 1 level, 1 binding made before the run, 1 node.",
        );
    }
}

#[test]
fn tuning_writes_better_hints_with_the_times() {
    let mut editor = Editor::new(
        capable(),
        json!({"verify": "command", "timeout": 600, "parameters": {"N": 12}}),
    );
    editor.open(
        "a.tess",
        &format!("{TABLE}\nhints {{ order Think > Fork > HasLeft > HasRight > Eat; }}"),
    );
    editor.command("tessera.tune", "a.tess", None);
    let edit = editor.await_message("workspace/applyEdit", |_| true);
    let text = &edit["edit"]["changes"][editor.uri("a.tess")][0]["newText"];
    assert_contains(text, " s with these hints alone, and ");
    assert!(!text.to_string().contains("Think > Fork"), "{text}");
}
