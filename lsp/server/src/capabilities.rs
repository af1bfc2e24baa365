//! What the editor can do, and what the server offers.

use ide::Markup;
use serde_json::{Value, json};

use crate::convert::Encoding;
use crate::features::{COMMANDS, TOKEN_TYPES};

/// The optional parts of the protocol that the editor supports.
#[derive(Clone, Copy)]
pub(crate) struct Client {
    pub encoding: Encoding,
    pub hover: Markup,
    pub documentation: Markup,
    pub snippets: bool,
    pub nested_symbols: bool,
    pub code_actions: bool,
    pub related_information: bool,
    pub tags: bool,
    pub progress: bool,
    pub refreshes_lenses: bool,
    pub refreshes_hints: bool,
    pub watches_files: bool,
    pub shows_documents: bool,
    pub gives_configuration: bool,
    /// Whether it wants `tessera/verdicts`.
    pub verdicts: bool,
    /// Whether its hovers show diagnostics, and follow links to the commands for a trace.
    pub trace_links: bool,
}

impl Client {
    /// From the protocol's `ClientCapabilities`.
    pub(crate) fn new(all: &Value) -> Client {
        let has = |pointer: &str| {
            all.pointer(pointer)
                .is_some_and(|value| !matches!(value, Value::Null | Value::Bool(false)))
        };
        let markup = |pointer: &str| {
            if all.pointer(pointer).is_some_and(|first| first == "markdown") {
                Markup::Markdown
            } else {
                Markup::Plain
            }
        };
        let takes_utf8 = all
            .pointer("/general/positionEncodings")
            .and_then(Value::as_array)
            .is_some_and(|all| all.contains(&"utf-8".into()));
        Client {
            encoding: if takes_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            hover: markup("/textDocument/hover/contentFormat/0"),
            documentation: markup("/textDocument/completion/completionItem/documentationFormat/0"),
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            code_actions: has("/textDocument/codeAction/codeActionLiteralSupport"),
            related_information: all.pointer("/textDocument/publishDiagnostics/relatedInformation")
                != Some(&false.into()),
            tags: has("/textDocument/publishDiagnostics/tagSupport"),
            progress: has("/window/workDoneProgress"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            shows_documents: has("/window/showDocument/support"),
            gives_configuration: has("/workspace/configuration"),
            verdicts: has("/experimental/tesseraVerdicts"),
            trace_links: has("/experimental/tesseraTraceLinks"),
        }
    }

    /// The protocol's `ServerCapabilities`, for the answer to `initialize`.
    pub(crate) fn offer(&self) -> Value {
        let any_file = json!({"filters": [{"pattern": {"glob": "**"}}]});
        json!({
            "positionEncoding": if self.encoding == Encoding::Utf8 { "utf-8" } else { "utf-16" },
            "textDocumentSync": {"openClose": true, "change": 2, "save": true},
            "hoverProvider": true,
            "completionProvider": {"triggerCharacters": [".", "#", "(", "\"", "/"]},
            "signatureHelpProvider": {"triggerCharacters": ["(", ",", "["]},
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "renameProvider": {"prepareProvider": true},
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "semanticTokensProvider": {"legend": {"tokenTypes": TOKEN_TYPES, "tokenModifiers": ["declaration", "readonly", "defaultLibrary"]}, "full": true},
            "foldingRangeProvider": true,
            "selectionRangeProvider": true,
            "documentFormattingProvider": true,
            "codeActionProvider": true,
            "codeLensProvider": {},
            "inlayHintProvider": true,
            "executeCommandProvider": {"commands": COMMANDS.map(|(name, _)| name)},
            "workspace": {
                "workspaceFolders": {"supported": true, "changeNotifications": true},
                "fileOperations": {"didCreate": any_file, "didRename": any_file, "didDelete": any_file},
            },
        })
    }
}
