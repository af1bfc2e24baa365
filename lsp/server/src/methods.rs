//! Which function handles which method, between `initialize` and `shutdown`.

use lsp_types::{
    DidChangeConfigurationParams, DidChangeWorkspaceFoldersParams, DidOpenTextDocumentParams,
};
use serde_json::{Value, json};

use crate::features::properties_file;
use crate::params::Whole;
use crate::rpc::{Result, read};
use crate::state::State;

/// Takes a message's parameters, on the analysis thread.
pub(crate) type Handler<T> = fn(&mut State, Value) -> Result<T>;

/// The handler of a request, which gives its result.
pub(crate) fn request(method: &str) -> Option<Handler<Value>> {
    Some(match method {
        "textDocument/hover" => |state, it| Ok(json!(state.hover(read(it)?))),
        "textDocument/completion" => |state, it| Ok(json!(state.completion(read(it)?))),
        "textDocument/signatureHelp" => |state, it| Ok(json!(state.signature_help(read(it)?))),
        "textDocument/definition" => |state, it| Ok(json!(state.definition(read(it)?))),
        "textDocument/references" => |state, it| Ok(json!(state.references(read(it)?))),
        "textDocument/documentHighlight" => |state, it| Ok(json!(state.highlights(read(it)?))),
        "textDocument/prepareRename" => |state, it| Ok(json!(state.prepare_rename(read(it)?)?)),
        "textDocument/rename" => |state, it| Ok(json!(state.rename(read(it)?)?)),
        "textDocument/documentSymbol" => |state, it| Ok(json!(state.document_symbols(read(it)?))),
        "textDocument/semanticTokens/full" => {
            |state, it| Ok(json!(state.semantic_tokens(read(it)?)))
        }
        "textDocument/foldingRange" => |state, it| Ok(json!(state.folding_ranges(read(it)?))),
        "textDocument/selectionRange" => |state, it| Ok(json!(state.selection_ranges(read(it)?))),
        "textDocument/formatting" => |state, it| Ok(json!(state.formatting(read(it)?))),
        "textDocument/codeAction" => |state, it| Ok(json!(state.code_actions(read(it)?))),
        "textDocument/codeLens" => |state, it| Ok(json!(state.code_lenses(read(it)?))),
        "textDocument/inlayHint" => |state, it| Ok(json!(state.inlay_hints(read(it)?))),
        "workspace/symbol" => |state, it| Ok(json!(state.workspace_symbols(read(it)?))),
        "workspace/executeCommand" => |state, it| Ok(json!(state.execute(read(it)?)?)),
        "tessera/properties" => |state, it| Ok(state.properties(read(it)?).into()),
        "tessera/net" => |state, it| Ok(state.net(read(it)?).into()),
        "tessera/drawing" => |state, it| Ok(state.drawing(read(it)?).into()),
        "tessera/propertiesFile" => |_, it| Ok(properties_file(read(it)?).into()),
        "tessera/play" => |state, it| Ok(state.play(read(it)?).into()),
        "tessera/trace" => |state, it| Ok(state.trace(read(it)?).into()),
        "tessera/steps" => |state, it| Ok(state.steps(read(it)?).into()),
        "tessera/marking" => |state, it| Ok(state.marking(read(it)?).into()),
        "tessera/chart" => |state, it| Ok(state.chart(read(it)?).into()),
        "tessera/statistics" => |state, _| Ok(state.statistics()),
        _ => return None,
    })
}

/// The handler of a notification.
pub(crate) fn notification(method: &str) -> Option<Handler<()>> {
    Some(match method {
        "initialized" => |state, _| {
            state.initialized();
            Ok(())
        },
        "textDocument/didOpen" => {
            |state, it| read(it).map(|it: DidOpenTextDocumentParams| state.open(it.text_document))
        }
        "textDocument/didChange" => |state, it| read(it).map(|it| state.change(it)),
        "textDocument/didSave" => {
            |state, it| read(it).map(|it: Whole| state.save(&it.text_document.uri))
        }
        "textDocument/didClose" => {
            |state, it| read(it).map(|it: Whole| state.close(&it.text_document.uri))
        }
        "workspace/didChangeWatchedFiles"
        | "workspace/didCreateFiles"
        | "workspace/didRenameFiles"
        | "workspace/didDeleteFiles" => |state, _| {
            state.look_around();
            Ok(())
        },
        "workspace/didChangeConfiguration" => |state, it| {
            read(it).map(|it: DidChangeConfigurationParams| state.configure(it.settings))
        },
        "workspace/didChangeWorkspaceFolders" => |state, it| {
            read(it).map(|it: DidChangeWorkspaceFoldersParams| state.change_folders(it.event))
        },
        "window/workDoneProgress/cancel" => {
            |state, it| read(it).map(|it| state.cancel_progress(it))
        }
        _ => return None,
    })
}
