//! A stand-in for an editor, with a folder of its own.

use std::collections::HashMap;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::wire::Wire;

pub(crate) struct Editor {
    pub wire: Wire,
    pub folder: TempDir,
    /// Every notification and request from the server.
    pub log: Vec<Value>,
    /// By file name, the version and text of each open document.
    documents: HashMap<String, (i64, String)>,
    requests: i64,
}

pub(crate) fn capable() -> Value {
    json!({
        "textDocument": {
            "hover": {"contentFormat": ["markdown"]},
            "completion": {"completionItem": {"snippetSupport": true}},
            "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
            "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}},
            "publishDiagnostics": {"relatedInformation": true, "tagSupport": {"valueSet": [1]}},
        },
        "window": {"workDoneProgress": true},
        "workspace": {"codeLens": {"refreshSupport": true}, "inlayHint": {"refreshSupport": true}, "didChangeWatchedFiles": {"dynamicRegistration": true}},
        "experimental": {"tesseraVerdicts": true},
    })
}

/// In UTF-16.
fn position(before: &str) -> Value {
    json!({"line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count()})
}

impl Editor {
    pub(crate) fn new(capabilities: Value, settings: Value) -> Editor {
        Editor::with_server(Wire::start("lsp"), capabilities, settings)
    }

    pub(crate) fn with_server(wire: Wire, capabilities: Value, settings: Value) -> Editor {
        let folder = tempfile::Builder::new().prefix("tess é ").tempdir().unwrap();
        let mut editor =
            Editor { wire, folder, log: Vec::new(), documents: HashMap::new(), requests: 0 };
        let folders = json!([{"uri": editor.uri(""), "name": "test"}]);
        editor.request("initialize", json!({"capabilities": capabilities, "workspaceFolders": folders, "initializationOptions": settings}));
        editor.notify("initialized", json!({}));
        editor
    }

    pub(crate) fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            name.into()
        } else {
            url::Url::from_file_path(self.folder.path().canonicalize().unwrap().join(name))
                .unwrap()
                .into()
        }
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    pub(crate) fn text(&self, name: &str) -> &str {
        &self.documents[name].1
    }

    pub(crate) fn notify(&mut self, method: &str, params: Value) {
        self.wire.send(json!({"jsonrpc": "2.0", "method": method, "params": params}));
    }

    /// The next message. Requests are granted.
    #[track_caller]
    pub(crate) fn receive(&mut self) -> Value {
        let message = self.wire.receive();
        if message["method"].is_string() {
            self.log.push(message.clone());
            if !message["id"].is_null() {
                self.wire.send(json!({"jsonrpc": "2.0", "id": message["id"], "result": null}));
            }
        }
        message
    }

    /// The result, or else the error.
    #[track_caller]
    pub(crate) fn request(&mut self, method: &str, params: Value) -> Value {
        self.requests += 1;
        let mut request =
            json!({"jsonrpc": "2.0", "id": self.requests, "method": method, "params": params});
        request.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        self.wire.send(request);
        loop {
            let message = self.receive();
            if message["id"] == self.requests && message["method"].is_null() {
                return message.get("error").unwrap_or(&message["result"]).clone();
            }
        }
    }

    /// The parameters of the next notification that passes the test.
    #[track_caller]
    pub(crate) fn await_message(&mut self, method: &str, test: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.receive();
            if message["method"] == method && test(&message["params"]) {
                return message["params"].clone();
            }
        }
    }

    /// The same, about the present text of a document.
    #[track_caller]
    pub(crate) fn await_about(
        &mut self,
        method: &str,
        name: &str,
        test: impl Fn(&Value) -> bool,
    ) -> Value {
        let uri = self.uri(name);
        let version = self.documents[name].0;
        self.await_message(method, |params| {
            params["uri"] == uri && params["version"] == version && test(params)
        })
    }

    /// Waits until no check is under way, and gives `name: text` for each property.
    #[track_caller]
    pub(crate) fn settle(&mut self, name: &str) -> Vec<String> {
        // Once a request is answered, all that was sent before it has been taken in.
        while self.statistics()["busy"] == true {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        let uri = self.uri(name);
        let version = self.documents[name].0;
        let verdicts = self.request("tessera/properties", json!({"uri": uri}));
        assert_eq!((&verdicts["version"], &verdicts["running"]), (&version.into(), &false.into()));
        verdicts["properties"]
            .as_array()
            .unwrap()
            .iter()
            .map(|each| {
                format!("{}: {}", each["name"].as_str().unwrap(), each["text"].as_str().unwrap())
            })
            .collect()
    }

    pub(crate) fn open(&mut self, name: &str, text: &str) {
        self.documents.insert(name.into(), (1, text.into()));
        self.notify("textDocument/didOpen", json!({"textDocument": {"uri": self.uri(name), "languageId": "tessera", "version": 1, "text": text}}));
    }

    /// Replaces the first `old` by an incremental edit.
    #[track_caller]
    pub(crate) fn replace(&mut self, name: &str, old: &str, new: &str) {
        let start = self.text(name).find(old).unwrap();
        self.splice(name, start..start + old.len(), new);
    }

    pub(crate) fn splice(&mut self, name: &str, mut range: std::ops::Range<usize>, new: &str) {
        let uri = self.uri(name);
        let (version, text) = self.documents.get_mut(name).unwrap();
        // There is no position between the two halves of a line end.
        for end in [&mut range.start, &mut range.end] {
            *end -= usize::from(text[..*end].ends_with('\r') && text[*end..].starts_with('\n'));
        }
        let change = json!({"range": {"start": position(&text[..range.start]), "end": position(&text[..range.end])}, "text": new});
        text.replace_range(range, new);
        *version += 1;
        let params =
            json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": [change]});
        self.notify("textDocument/didChange", params);
    }

    pub(crate) fn save(&mut self, name: &str) {
        self.write(name, self.text(name));
        self.notify("textDocument/didSave", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    /// A request about the position of `$0` in `place`, which is a piece of the document.
    #[track_caller]
    pub(crate) fn ask(&mut self, method: &str, name: &str, place: &str, params: Value) -> Value {
        let offset =
            self.text(name).find(&place.replace("$0", "")).unwrap() + place.find("$0").unwrap_or(0);
        self.ask_at(method, name, offset, params)
    }

    #[track_caller]
    pub(crate) fn ask_at(
        &mut self,
        method: &str,
        name: &str,
        offset: usize,
        mut params: Value,
    ) -> Value {
        let at = position(&self.text(name)[..offset]);
        params["textDocument"] = json!({"uri": self.uri(name)});
        params["position"] = at.clone();
        params["positions"] = json!([at]);
        if params["range"].is_null() {
            params["range"] = json!({"start": at, "end": at});
        }
        self.request(&format!("textDocument/{method}"), params)
    }

    pub(crate) fn command(&mut self, command: &str, name: &str, property: Option<&str>) {
        assert_eq!(
            self.request(
                "workspace/executeCommand",
                json!({"command": command, "arguments": [self.uri(name), property]})
            ),
            Value::Null
        );
    }

    pub(crate) fn statistics(&mut self) -> Value {
        self.request("tessera/statistics", json!({}))
    }
}
