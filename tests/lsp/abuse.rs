//! Random typing, malformed messages, floods of saves and a lack of memory.

use std::io::Write;

use serde_json::{Value, json};

use crate::editor::{Editor, capable};
use crate::{ENDLESS, assert_contains, editor};

const FEATURES: &str = "hover completion signatureHelp definition references documentHighlight prepareRename rename \
    documentSymbol semanticTokens/full foldingRange selectionRange formatting codeAction codeLens inlayHint";
const KEYS: &str = "( ) [ ] { } ; , . : :: # ` ' \" / /* // \n \r\n _ - = == => .. ^ 0 é 𝒳 x all in if forall take place module sync AG U";

/// `MONKEY_EDITS` sets the number of edits for each example.
#[test]
fn random_edits_and_requests_meet_no_bug() {
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    let mut random = fastrand::Rng::with_seed(11);
    let mut editor = Editor::new(capable(), json!({"timeout": 0.2, "memory": 1000}));
    let files = Vec::from_iter(server::models_in(examples.as_ref()).into_iter().map(|path| {
        (
            path.file_name().unwrap().to_str().unwrap().to_owned(),
            std::fs::read_to_string(path).unwrap(),
        )
    }));
    for (name, text) in files.iter() {
        editor.write(name, text);
    }
    let keys = Vec::from_iter(KEYS.split(' '));
    let edits = std::env::var("MONKEY_EDITS").map_or(40, |count| count.parse().unwrap());
    for (name, original) in &files {
        editor.open(name, original);
        for _ in 0..edits {
            let text = editor.text(name).to_owned();
            let mut offset = || text.floor_char_boundary(random.usize(..=text.len()));
            let start = offset();
            let other = offset();
            let cursor = offset();
            let piece = |start: usize, most: usize| start..text.floor_char_boundary(start + most);
            match random.u8(..8) {
                0 | 1 => editor.splice(name, start..start, keys[random.usize(..keys.len())]),
                2 | 3 => editor.splice(name, piece(start, random.usize(..12)), ""),
                4 => editor.splice(name, start..start, &text[piece(other, random.usize(..40))]),
                5 => editor.save(name),
                _ => editor.splice(name, 0..text.len(), original),
            }
            for feature in FEATURES.split_whitespace() {
                let near = if random.bool() { start } else { cursor };
                let params = json!({"newName": "fresh", "context": {"diagnostics": [], "includeDeclaration": true, "triggerKind": 1, "isRetrigger": false}, "options": {"tabSize": 2, "insertSpaces": true}});
                let answer = editor.ask_at(
                    feature,
                    name,
                    editor.text(name).floor_char_boundary(near),
                    params,
                );
                let is_refusal =
                    answer["code"] == -32602 && feature.to_lowercase().contains("rename");
                assert!(
                    answer["code"].is_null() || is_refusal,
                    "{feature} at {near}: {answer}\n{}",
                    editor.text(name)
                );
            }
            for method in ["tessera/net", "tessera/drawing", "tessera/play"] {
                assert!(
                    editor.request(method, json!({"uri": editor.uri(name), "moves": []}))["code"]
                        .is_null(),
                    "{}",
                    editor.text(name)
                );
            }
            let complaint =
                editor.log.drain(..).find(|message| message["method"] == "window/showMessage");
            assert_eq!(complaint, None, "{}", editor.text(name));
        }
        editor.splice(name, 0..editor.text(name).len(), original);
        editor.save(name);
    }
}

#[test]
fn malformed_messages_are_told_of_and_skipped() {
    let mut editor = editor();
    editor.open("a.tess", "place P = 1; bound most: #P;");
    for body in
        ["", "{", "[1, 2]", "null", "{\"jsonrpc\": \"2.0\", \"method\": 7}", &"[".repeat(100_000)]
    {
        editor.wire.send(body);
        assert_contains(editor.await_message("window/showMessage", |_| true), "malformed message");
    }
    let noise = b"Content-Length: x\r\n\r\n\xff\xfe\r\nContent-Length: 2\r\n\r\n\xff\xfeleft over";
    editor.wire.input.as_mut().unwrap().write_all(noise).unwrap();
    assert_eq!(editor.request("textDocument/hover", json!({"position": "here"}))["code"], -32602);
    assert_eq!(editor.request("no/such/method", Value::Null)["code"], -32601);
    editor.wire.send(json!({"jsonrpc": "2.0", "id": 999_999, "result": null}));
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 1"]);
}

#[test]
fn in_a_flood_of_saves_no_verdict_is_shown_for_another_text() {
    let mut editor = editor();
    editor.open("a.tess", "place P = 1; transition t { take P; } bound most: #P;");
    for count in 2..=300 {
        editor.replace("a.tess", &format!("= {};", count - 1), &format!("= {count};"));
        editor.save("a.tess");
        std::thread::sleep(std::time::Duration::from_millis(count % 4));
    }
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 300"]);
    for told in editor
        .log
        .iter()
        .filter(|message| message["method"] == "tessera/verdicts")
        .map(|message| &message["params"])
    {
        let property = &told["properties"][0];
        assert!(
            property["state"] != "holds" || property["text"] == format!("✓ = {}", told["version"]),
            "{told}"
        );
    }
}

/// In a race only the largest engine may be stopped, and the others then go on to the time limit.
#[test]
fn a_check_that_fills_its_memory_says_so_and_the_next_one_works() {
    let settings = json!({"memory": 100, "timeout": 100, "engine": "explicit"});
    let mut editor = Editor::new(capable(), settings);
    editor.open("a.tess", ENDLESS);
    assert_contains(&editor.settle("a.tess")[0], "the memory limit of 100 MB was reached");
    editor.replace("a.tess", "take P(n);", "when n < 5; take P(n);");
    editor.save("a.tess");
    assert_eq!(editor.settle("a.tess")[0], "sound: ✓ holds");
}

/// With so low a limit, even an idle worker has no room.
#[test]
fn a_worker_without_room_is_replaced_once_for_each_check() {
    let mut editor = Editor::new(capable(), json!({"memory": 1}));
    editor.open("a.tess", ENDLESS);
    editor.settle("a.tess");
    let first = editor.statistics()["workerProcess"].clone();
    editor.replace("a.tess", "n + 1", "n + 2");
    editor.save("a.tess");
    assert_contains(&editor.settle("a.tess")[0], "the memory limit of 1 MB was reached");
    assert_ne!(editor.statistics()["workerProcess"], first);
}
