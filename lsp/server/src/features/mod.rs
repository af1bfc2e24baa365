//! The editor's requests: each finds its document, calls one function of `ide`, and converts.

mod browsing;
mod chores;
mod drawing;
mod editing;
mod inline;
mod navigation;
mod picture;
mod properties_file;
mod scenarios;

use std::path::PathBuf;
use std::sync::Arc;

use lsp_types::{TextDocumentPositionParams, Url};
use sema::Model;

use crate::convert::{Encoding, Lines};
use crate::state::State;

pub(crate) use browsing::Browsed;
pub(crate) use drawing::deadline;
pub(crate) use inline::COMMANDS;
pub(crate) use navigation::TOKEN_TYPES;
pub(crate) use properties_file::properties_file;

/// An open document with the analysis of its present text.
pub(crate) struct View {
    pub path: PathBuf,
    pub model: Arc<Model>,
    encoding: Encoding,
}

impl View {
    fn tree(&self) -> &syntax::Tree {
        &self.model.program.file(self.model.program.root).tree
    }

    fn is_foreign(&self) -> bool {
        self.model.program.file(self.model.program.root).is_foreign()
    }

    fn lines(&self) -> Lines<'_> {
        Lines::new(&self.tree().text, self.encoding)
    }
}

impl State {
    /// Only of Tessera text, whose spans are those of the buffer.
    fn view(&mut self, uri: &Url) -> Option<View> {
        self.view_of_any(uri).filter(|view| !view.is_foreign())
    }

    /// Of a foreign net too.
    fn view_of_any(&mut self, uri: &Url) -> Option<View> {
        // An editor asks for completions with the very key, and the answer takes longer.
        self.diagnose_edit();
        let path = self.path(uri);
        let model = self.model(&path)?;
        Some(View { path, model, encoding: self.client.encoding })
    }

    fn view_at(&mut self, at: &TextDocumentPositionParams) -> Option<(View, u32)> {
        let view = self.view(&at.text_document.uri)?;
        let offset = view.lines().offset(at.position);
        Some((view, offset))
    }
}
