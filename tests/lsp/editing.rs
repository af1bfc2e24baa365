//! Each editing feature through the protocol, across an import. The cases are in `lsp/ide`.

use serde_json::json;

use crate::editor::Editor;
use crate::{TABLE, assert_contains, each, editor};

fn with_table(text: &str) -> Editor {
    let mut editor = editor();
    editor.write("table.tess", TABLE);
    editor.open("a.tess", &format!("import \"table.tess\";\n{text}"));
    editor
}

#[test]
fn completion_and_signature_help_in_a_half_typed_line() {
    let mut editor = with_table("transition t(p: Phil) {\n  take Fo\n  give Eat(\n}");
    let items = editor.ask("completion", "a.tess", "take Fo$0", json!({}))["items"].take();
    assert_eq!(each(&items, "/label"), ["Think", "Fork", "HasLeft", "HasRight", "Eat"]);
    assert_eq!(
        items[1]["textEdit"],
        json!({"newText": "Fork(${0})", "range": {"start": {"line": 2, "character": 7}, "end": {"line": 2, "character": 9}}})
    );
    assert_contains(&items[1]["documentation"], "lies to the left");
    assert_eq!(
        editor.ask("signatureHelp", "a.tess", "Eat($0", json!({}))["signatures"][0]["label"],
        "Eat(tokens: Phil)"
    );
    assert_eq!(
        each(&editor.ask("completion", "a.tess", "\"$0table", json!({}))["items"], "/label"),
        ["table.tess"]
    );
}

#[test]
fn hover_and_navigation() {
    let mut editor = with_table("bound most: count(p in Phil: p in Fork);");
    assert_contains(editor.hover("a.tess", "in $0Phil"), "5 values.");
    assert_contains(editor.hover("a.tess", "$0Fork"), "Produced by `finish`.");
    let definition = editor.ask("definition", "a.tess", "$0Fork", json!({}));
    assert_eq!(
        (&definition["uri"], &definition["range"]["start"]),
        (&json!(editor.uri("table.tess")), &json!({"line": 7, "character": 6}))
    );
    let references = |editor: &mut Editor, all| {
        editor
            .ask("references", "a.tess", "$0Fork", json!({"context": {"includeDeclaration": all}}))
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!((references(&mut editor, true), references(&mut editor, false)), (7, 6));
    assert_eq!(
        each(&editor.ask("documentHighlight", "a.tess", "($0p", json!({})), "/kind"),
        ["3", "2"]
    );
}

#[test]
fn rename_reaches_files_that_are_not_open() {
    let mut editor = with_table("bound most: #Eat;");
    editor.write("other.tess", "import \"table.tess\"; reachable fed: #Eat > 0;");
    assert_eq!(
        editor.ask("prepareRename", "a.tess", "#$0Eat", json!({}))["start"],
        json!({"line": 1, "character": 13})
    );
    let edit = editor.ask("rename", "a.tess", "#$0Eat", json!({"newName": "Dine"}));
    assert_eq!(
        ["a.tess", "other.tess", "table.tess"].map(|name| each(
            &edit["changes"][editor.uri(name)],
            "/newText"
        )
        .len()),
        [1, 1, 4]
    );
    assert_contains(
        &editor.ask("rename", "a.tess", "#$0Eat", json!({"newName": "Fork"}))["message"],
        "would clash",
    );
}

#[test]
fn symbols_tokens_and_ranges() {
    let mut editor = with_table("module M {\n  place Inner = 1 + 2;\n}");
    assert_eq!(
        editor.ask("documentSymbol", "a.tess", "", json!({}))[0]["children"][0]["name"],
        "Inner"
    );
    assert_eq!(
        each(&editor.request("workspace/symbol", json!({"query": "grab"})), "/name"),
        ["grab_left", "grab_right"]
    );
    let tokens = editor.ask("semanticTokens/full", "a.tess", "", json!({}));
    assert_eq!(
        tokens["data"].as_array().unwrap()[..20],
        [0, 0, 6, 0, 0, 0, 7, 12, 2, 0, 1, 0, 6, 0, 0, 0, 7, 1, 12, 1]
    );
    assert_eq!(
        editor.ask("foldingRange", "a.tess", "", json!({})),
        json!([{"startLine": 1, "endLine": 2}])
    );
    assert_eq!(
        editor.ask("selectionRange", "a.tess", "= $01", json!({}))[0]["parent"]["range"]["end"],
        json!({"line": 2, "character": 21})
    );
}

#[test]
fn formatting_and_quick_fixes() {
    let mut editor = editor();
    editor.write("table.tess", TABLE);
    editor.open("a.tess", "// kept\nbound  most:#Eat ;\n");
    let edits = editor.ask(
        "formatting",
        "a.tess",
        "",
        json!({"options": {"tabSize": 2, "insertSpaces": true}}),
    );
    assert_eq!(
        (&edits[0]["newText"], &edits[0]["range"]["start"]["line"]),
        (&json!("bound most: #Eat;\n"), &json!(1))
    );
    let actions =
        editor.ask("codeAction", "a.tess", "#$0Eat", json!({"context": {"diagnostics": []}}));
    assert_eq!(
        (each(&actions, "/title"), each(&actions, "/kind")),
        (vec!["Import \"table.tess\"".into()], vec!["quickfix".into()])
    );
}

#[test]
fn what_an_open_importer_uses_is_not_unused() {
    let mut editor = editor();
    editor.open("a.tess", "place P; fun one() = 1; fun two() = 2; bound b: #P;");
    editor.open("b.tess", "import \"a.tess\"; bound c: one();");
    editor.settle("b.tess");
    editor.replace("a.tess", "place", " place");
    assert_eq!(
        each(&editor.diagnostics("a.tess"), "/message"),
        ["the function `two` is never used\nhelp: remove it, or begin its name with `_`"]
    );
}
