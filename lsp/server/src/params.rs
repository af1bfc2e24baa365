//! The parameters of the editor's messages, with only the fields that the server reads.
//!
//! Most of their counterparts in `lsp_types` have flattened parts, whose readers are slow to compile.

use lsp_types::{Position, Range, ReferenceContext, TextDocumentIdentifier, Url, WorkspaceFolder};
use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Initialize {
    pub capabilities: Value,
    pub root_uri: Option<Url>,
    pub workspace_folders: Option<Vec<WorkspaceFolder>>,
    #[serde(default)]
    pub initialization_options: Value,
}

/// For any message about a whole document.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Whole {
    pub text_document: TextDocumentIdentifier,
}

/// For any request about a range of a document.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Part {
    pub text_document: TextDocumentIdentifier,
    pub range: Range,
}

/// For any request about a position in a document.
pub(crate) type At = lsp_types::TextDocumentPositionParams;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct References {
    pub text_document: TextDocumentIdentifier,
    pub position: Position,
    pub context: ReferenceContext,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Rename {
    pub text_document: TextDocumentIdentifier,
    pub position: Position,
    pub new_name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Selections {
    pub text_document: TextDocumentIdentifier,
    pub positions: Vec<Position>,
}

#[derive(Deserialize)]
pub(crate) struct Search {
    pub query: String,
}

#[derive(Deserialize)]
pub(crate) struct Execute {
    pub command: String,
    #[serde(default)]
    pub arguments: Vec<Value>,
}
