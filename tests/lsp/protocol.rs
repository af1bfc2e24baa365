//! Positions, buffers, files on disk, modest clients, and the life of the processes.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::{ENDLESS, TABLE, assert_contains, each, editor};

#[test]
fn positions_follow_the_encoding_and_any_line_ending() {
    let text = "// é\r\n/* 😀é */ bound b: #Gone;\rplace P;";
    for (encodings, column) in [(json!(["utf-16"]), 20), (json!(["utf-8", "utf-16"]), 23)] {
        let mut editor =
            Editor::new(json!({"general": {"positionEncodings": encodings}}), Value::Null);
        editor.open("a.tess", text);
        assert_eq!(
            editor.diagnostics("a.tess")[0]["range"]["start"],
            json!({"line": 1, "character": column})
        );
        let range = json!({"start": {"line": 1, "character": column}, "end": {"line": 1, "character": 999}});
        let uri = editor.uri("a.tess");
        editor.notify("textDocument/didChange", json!({"textDocument": {"uri": uri, "version": 1}, "contentChanges": [{"range": range, "text": "P;"}]}));
        assert_eq!(editor.diagnostics("a.tess"), json!([]));
        let at =
            json!({"textDocument": {"uri": uri}, "position": {"line": 1, "character": column}});
        assert_eq!(
            editor.request("textDocument/definition", at)["range"]["start"],
            json!({"line": 2, "character": 6})
        );
    }
}

#[test]
fn an_untitled_buffer_imports_an_unsaved_one() {
    let mut editor = editor();
    editor.write("mödel one.tess", "place P = 1;");
    editor.open("mödel one.tess", "place P = 2;");
    editor.open("untitled:Untitled-1", "import \"mödel one.tess\"; bound most: #P;");
    assert_eq!(editor.settle("untitled:Untitled-1"), ["most: ✓ = 2"]);
    editor.notify(
        "textDocument/didClose",
        json!({"textDocument": {"uri": editor.uri("mödel one.tess")}}),
    );
    assert_eq!(editor.settle("untitled:Untitled-1"), ["most: ✓ = 1"]);
}

#[test]
fn files_change_go_and_come_on_disk() {
    let mut editor = editor();
    editor.write("b.tess", "place P = 1;");
    editor.open("a.tess", "import \"b.tess\"; bound most: #P;");
    editor.settle("a.tess");
    assert!(editor.log.iter().any(|message| message["method"] == "client/registerCapability"));
    let changed = json!({"changes": [{"uri": editor.uri("b.tess"), "type": 2}]});
    let folder = editor.folder.path().to_owned();
    editor.write("b.tess", "place P = 4;");
    editor.notify("workspace/didChangeWatchedFiles", changed.clone());
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 4"]);
    std::fs::rename(folder.join("b.tess"), folder.join("c.tess")).unwrap();
    editor.notify(
        "workspace/didRenameFiles",
        json!({"files": [{"oldUri": editor.uri("b.tess"), "newUri": editor.uri("c.tess")}]}),
    );
    assert_eq!(
        (each(&editor.diagnostics("a.tess"), "/code"), editor.settle("a.tess")),
        (vec!["E0201".into()], vec!["most: stale".into()])
    );
    editor.write("b.tess", "place P = oops;");
    editor.notify("workspace/didChangeWatchedFiles", changed);
    assert_eq!(
        each(&editor.diagnostics("a.tess"), "/message"),
        ["in b.tess: cannot find the value `oops`"]
    );
}

#[test]
fn workspace_folders_come_and_go() {
    let mut editor = editor();
    let other = tempfile::tempdir().unwrap();
    editor.write("a.tess", "place Here;");
    std::fs::write(other.path().join("b.tess"), "place There;").unwrap();
    let folder =
        json!([{"uri": url::Url::from_file_path(other.path()).unwrap().as_str(), "name": "other"}]);
    for (event, expected) in [
        (json!({"added": folder, "removed": []}), &["Here", "There"][..]),
        (json!({"added": [], "removed": folder}), &["Here"]),
    ] {
        editor.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
        assert_eq!(
            each(&editor.request("workspace/symbol", json!({"query": "here"})), "/name"),
            expected
        );
    }
}

#[test]
fn a_client_without_capabilities_gets_only_the_basics() {
    let mut editor = Editor::new(json!({}), Value::Null);
    editor.open("a.tess", &format!("{TABLE}invariant alive: !deadlock;"));
    editor.settle("a.tess");
    assert_contains(
        editor.hover("a.tess", "alive"),
        "alive is violated after 5 steps (shortest)\n\nStuck: ",
    );
    assert!(
        !editor.ask("completion", "a.tess", "take $0Think", json!({})).to_string().contains("${")
    );
    assert_eq!(
        editor.ask("documentSymbol", "a.tess", "", json!({}))[0]["location"]["uri"],
        editor.uri("a.tess")
    );
    editor.replace("a.tess", "!deadlock", "!deadlok");
    assert_eq!(
        editor.ask("codeAction", "a.tess", "!$0deadlok", json!({"context": {"diagnostics": []}}))
            [0]["command"],
        "tessera.applyEdit"
    );
    assert!(
        editor.log.iter().all(|message| message["method"] == "textDocument/publishDiagnostics"),
        "{:?}",
        editor.log
    );
}

/// An editor with a check that will not end, and the worker's process.
fn busy() -> (Editor, Value) {
    let mut editor = editor();
    editor.open("a.tess", ENDLESS);
    editor.await_about("tessera/verdicts", "a.tess", |params| {
        params["properties"][0]["state"] == "running"
    });
    let worker = editor.statistics()["workerProcess"].clone();
    (editor, worker)
}

#[cfg(unix)]
#[test]
fn no_process_is_left_however_the_session_ends() {
    let ends: [(fn(&mut Editor), _); 3] = [
        (
            |editor| {
                editor.request("shutdown", Value::Null);
                editor.wire.send(json!({"jsonrpc": "2.0", "method": "exit"}));
            },
            Some(0),
        ),
        (|editor| editor.wire.input = None, Some(1)),
        (|editor| editor.wire.child.kill().unwrap(), None),
    ];
    for (end, status) in ends {
        let (mut editor, worker) = busy();
        end(&mut editor);
        assert_eq!(editor.wire.child.wait().unwrap().code(), status);
        assert!((0..2000).any(|_| !crate::signal(&worker, "0")));
    }
}

#[cfg(unix)]
#[test]
fn a_worker_that_dies_or_hangs_is_replaced() {
    for signal in ["KILL", "STOP"] {
        let (mut editor, worker) = busy();
        assert!(crate::signal(&worker, signal));
        if signal == "STOP" {
            editor.command("tessera.stop", "a.tess", None);
        } else {
            assert_contains(
                &editor.await_message("window/showMessage", |_| true)["message"],
                "ended unexpectedly",
            );
        }
        assert_contains(&editor.settle("a.tess")[0], "sound: ? unknown");
        editor.replace("a.tess", "take P(n);", "when n < 5; take P(n);");
        editor.save("a.tess");
        assert_eq!(editor.settle("a.tess")[0], "sound: ✓ holds");
        assert_ne!(editor.statistics()["workerProcess"], worker);
    }
}

#[test]
fn changes_on_disk_are_noticed_though_the_editor_watches_nothing() {
    let mut editor = Editor::new(json!({"experimental": {"tesseraVerdicts": true}}), Value::Null);
    editor.open("a.tess", "import \"b.tess\"; bound most: #P;");
    editor.settle("a.tess");
    for (name, text, verdict) in [
        ("b.tess", "param N = 1; place P = N;", "✓ = 1"),
        ("b.tess", "param N = 2; place P = N;", "✓ = 2"),
        ("tessera.toml", "parameters.N = 3", "✓ = 3"),
    ] {
        editor.write(name, text);
        editor.await_about("tessera/verdicts", "a.tess", |params| {
            params["properties"][0]["text"] == verdict
        });
    }
}

#[test]
fn a_client_that_refreshes_nothing_is_told_what_holds() {
    let model = "place P = 1; transition t { read P; }\ninvariant one: #P == 1;";
    let mut modest = Editor::new(json!({"textDocument": {"inlayHint": {}}}), Value::Null);
    modest.open("a.tess", model);
    let found = modest.diagnostics("a.tess");
    assert_eq!(each(&found, "/message"), ["✓ one holds"]);
    assert_eq!(found[0]["severity"], 3);
    assert_eq!(found[0]["range"]["start"], json!({"line": 1, "character": 10}));
    modest.replace("a.tess", "== 1", "== 2");
    assert_eq!(modest.diagnostics("a.tess"), json!([]));

    let hints = json!({"workspace": {"inlayHint": {"refreshSupport": true}}});
    let mut hinted = Editor::new(hints, Value::Null);
    hinted.open("a.tess", model);
    assert_eq!(hinted.diagnostics("a.tess"), json!([]));
    hinted.replace("a.tess", "invariant one: #P == 1;", "");
    hinted.save("a.tess");
    assert_eq!(each(&hinted.diagnostics("a.tess"), "/message"), ["✓ no_deadlock holds"]);
}

#[test]
fn shutdown_takes_any_way_to_say_no_parameters() {
    for params in [Value::Null, json!({}), json!([])] {
        let mut editor = editor();
        editor
            .wire
            .send(json!({"jsonrpc": "2.0", "id": "last", "method": "shutdown", "params": params}));
        let answer = std::iter::repeat_with(|| editor.receive()).find(|it| it["id"] == "last");
        assert_eq!(answer, Some(json!({"jsonrpc": "2.0", "id": "last", "result": null})));
        editor.wire.send(json!({"jsonrpc": "2.0", "method": "exit", "params": params}));
        assert!(editor.wire.child.wait().unwrap().success());
    }
}

#[cfg(unix)]
#[test]
fn the_worker_starts_after_the_program_is_installed_again() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("tessera");
    let install = || std::fs::hard_link(env!("CARGO_BIN_EXE_tessera"), &program).unwrap();
    install();
    let server = crate::wire::Wire::start_program(&program, "lsp");
    let mut editor = Editor::with_server(server, json!({}), Value::Null);
    std::fs::remove_file(&program).unwrap();
    install();
    editor.open("a.tess", "place P = 1; bound most: #P;");
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 1"]);
}
