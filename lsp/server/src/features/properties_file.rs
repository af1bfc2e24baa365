//! The beginning of a file that states properties of a net in another file.

use lsp_types::{TextDocumentIdentifier, Url};
use serde_json::{Value, json};

/// Answers `tessera/propertiesFile`. It is for the client to create the file, if there is none.
pub(crate) fn properties_file(model: TextDocumentIdentifier) -> Option<Value> {
    let path = model.uri.to_file_path().ok().filter(|_| model.uri.scheme() == "file")?;
    let name = path.file_name()?.to_str()?.replace('\\', "\\\\").replace('"', "\\\"");
    let uri = Url::from_file_path(path.with_extension("props.tess")).ok()?;
    let text = format!("import \"{name}\";\n\ninvariant never_stuck: !deadlock;\n");
    Some(json!({"uri": uri, "text": text}))
}
