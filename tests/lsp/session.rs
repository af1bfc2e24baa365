//! The stages of a session, cancellation, and the server's own requests.

use serde_json::{Value, json};

use crate::wire::Wire;
use crate::{ENDLESS, editor};

fn request(id: impl Into<Value>, method: &str, params: Value) -> Value {
    json!({"jsonrpc": "2.0", "id": id.into(), "method": method, "params": params})
}

#[test]
fn requests_are_served_only_between_initialize_and_shutdown() {
    let mut wire = Wire::start("lsp");
    let hello = json!({"capabilities": {}});
    for (id, (method, params, code)) in [
        ("tessera/statistics", json!({}), Some(-32002)),
        ("shutdown", Value::Null, Some(-32002)),
        ("no/such/method", json!({}), Some(-32601)),
        ("initialize", json!({}), Some(-32602)),
        ("tessera/statistics", json!({}), Some(-32002)),
        ("initialize", hello.clone(), None),
        ("initialize", hello.clone(), Some(-32600)),
        ("initialized", json!({}), Some(-32600)),
        ("textDocument/hover", Value::Null, Some(-32602)),
        ("workspace/executeCommand", json!({"command": "tessera.applyEdit"}), Some(-32602)),
        ("tessera/statistics", json!({}), None),
        ("shutdown", Value::Null, None),
        ("tessera/statistics", json!({}), Some(-32600)),
        ("initialize", hello, Some(-32600)),
    ]
    .into_iter()
    .enumerate()
    {
        wire.send(request(id, method, params));
        let answer = wire.receive();
        assert_eq!(answer["id"], id);
        assert_eq!(answer["error"]["code"].as_i64(), code, "{method}: {answer}");
    }
}

#[test]
fn exit_without_shutdown_is_a_failure() {
    let mut editor = editor();
    editor.wire.send(json!({"jsonrpc": "2.0", "method": "exit"}));
    assert_eq!(editor.wire.child.wait().unwrap().code(), Some(1));
}

#[test]
fn requests_are_answered_though_the_input_has_ended() {
    let mut editor = editor();
    editor.open("a.tess", "place P;");
    let document = json!({"textDocument": {"uri": editor.uri("a.tess")}});
    editor.wire.send(request("last", "textDocument/documentSymbol", document));
    editor.wire.input = None;
    let answer = std::iter::repeat_with(|| editor.wire.receive()).find(|it| it["id"] == "last");
    assert_eq!(answer.unwrap()["result"][0]["name"], "P");
}

#[test]
fn a_cancelled_request_is_answered_once() {
    let mut editor = editor();
    let places = String::from_iter((0..2000).map(|number| format!("place P{number};\n")));
    editor.open("a.tess", &places);
    let document = json!({"textDocument": {"uri": editor.uri("a.tess")}});
    // The answer may come before the cancellation does, but not every time.
    let is_ever_cancelled = (0..100).any(|_| {
        editor.replace("a.tess", "place", "place ");
        editor.wire.send(request("doomed", "textDocument/documentSymbol", document.clone()));
        editor.notify("$/cancelRequest", json!({"id": "doomed"}));
        editor.wire.send(request("next", "tessera/statistics", json!({})));
        let before_next = std::iter::repeat_with(|| editor.receive());
        let before_next = before_next.take_while(|it| it["id"] != "next");
        let answers = Vec::from_iter(before_next.filter(|it| it["id"] == "doomed"));
        assert_eq!(answers.len(), 1);
        answers[0]["error"]["code"] == -32800
    });
    assert!(is_ever_cancelled);
}

#[test]
fn progress_waits_until_the_editor_accepts_its_token() {
    for (outcome, expected) in [
        (json!({"result": null}), [Some("begin"), Some("end")]),
        (json!({"error": {"code": -32603, "message": "no"}}), [None, None]),
    ] {
        let mut editor = editor();
        editor.open("a.tess", ENDLESS);
        let offer = std::iter::repeat_with(|| editor.wire.receive())
            .find(|it| it["method"] == "window/workDoneProgress/create");
        editor.command("tessera.stop", "a.tess", None);
        editor.settle("a.tess");
        let is_progress = |message: &&Value| message["method"] == "$/progress";
        assert_eq!(editor.log.iter().find(is_progress), None);

        let mut answer = outcome;
        answer["jsonrpc"] = "2.0".into();
        answer["id"] = offer.unwrap()["id"].clone();
        editor.wire.send(answer);
        editor.statistics();
        let ends = [editor.log.iter().find(is_progress), editor.log.iter().rfind(is_progress)];
        assert_eq!(ends.map(|told| told?["params"]["value"]["kind"].as_str()), expected);
    }
}
