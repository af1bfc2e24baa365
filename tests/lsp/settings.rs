//! What changes the settings, and how a parameter that they set shows.

use serde_json::{Value, json};

use crate::each;
use crate::editor::{Editor, capable};

const MODEL: &str = "param N = 3;\nplace P = N; bound most: #P;";

#[test]
fn a_parameter_that_is_set_shows_its_value_and_its_source() {
    let mut editor = Editor::new(capable(), json!({"parameters": {"N": "1 + 1"}}));
    editor.open("a.tess", MODEL);
    let found = editor.diagnostics("a.tess");
    assert_eq!(each(&found, "/message"), ["N = 2, set by the editor's settings"]);
    assert_eq!(found[0]["range"]["start"], json!({"line": 0, "character": 6}));

    editor.write("tessera.toml", "parameters.N = 1");
    editor.save("a.tess");
    let sentence = ["N = 1, set by tessera.toml"];
    assert_eq!(each(&editor.diagnostics("a.tess"), "/message"), sentence);
    let hints = editor.ask("inlayHint", "a.tess", "3;$0", json!({}));
    assert_eq!(each(&hints, "/label"), sentence);
    let told = editor.request("tessera/properties", json!({"uri": editor.uri("a.tess")}));
    assert_eq!(each(&told["parameters"], "/text"), sentence);

    editor.open("top.tess", "\nimport \"a.tess\";");
    let found = editor.diagnostics("top.tess");
    assert_eq!(each(&found, "/message"), sentence);
    assert_eq!(found[0]["range"]["start"]["line"], 1);
}

#[test]
fn only_a_message_about_tessera_changes_the_settings() {
    let mut editor = Editor::new(capable(), json!({"parameters": {"N": 1}}));
    editor.open("a.tess", MODEL);
    let mut configure = |settings: Value| {
        editor.notify("workspace/didChangeConfiguration", json!({"settings": settings}));
        editor.settle("a.tess").concat()
    };
    assert_eq!(configure(json!({"tessera": {"parameters": {"N": 2}}})), "most: ✓ = 2");
    for other in
        [json!({}), json!([]), Value::Null, json!({"python": {"x": 1}}), json!({"tessera": null})]
    {
        assert_eq!(configure(other), "most: ✓ = 2");
    }
    assert_eq!(configure(json!({"tessera": {}})), "most: ✓ = 1");
    assert_eq!(configure(json!({"parameters": {}})), "most: ✓ = 3");
}

#[test]
fn an_editor_that_can_be_asked_is_asked_and_may_have_nothing_to_say() {
    let capabilities =
        json!({"workspace": {"configuration": true}, "experimental": {"tesseraVerdicts": true}});
    let mut editor = Editor::new(capabilities, json!({"parameters": {"N": 1}}));
    let answer = |editor: &mut Editor, section: Value| {
        let mut messages = std::iter::repeat_with(|| editor.wire.receive());
        let request = messages.find(|it| it["method"] == "workspace/configuration").unwrap();
        editor.wire.send(json!({"jsonrpc": "2.0", "id": request["id"], "result": [section]}));
    };
    answer(&mut editor, json!({}));
    editor.open("a.tess", MODEL);
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 1"]);
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {}}));
    answer(&mut editor, json!({"parameters": {"N": 2}}));
    editor.await_about("tessera/verdicts", "a.tess", |params| {
        params["properties"][0]["text"] == "✓ = 2"
    });
}
