//! The open documents, and which of them an edit concerns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use sema::{Model, Sources};
use tower_lsp::lsp_types::{DidChangeTextDocumentParams, TextDocumentItem, Url};

use crate::convert::Lines;
use crate::state::State;
use crate::verification::Verification;

pub(crate) struct Document {
    pub uri: Url,
    pub version: i32,
    /// The last analysis, which is out of date while `is_edited`.
    pub model: Option<Arc<Model>>,
    pub is_edited: bool,
    pub verification: Verification,
}

impl Document {
    fn depends_on(&self, path: &Path) -> bool {
        // A failed import leaves no file in the program, so any file may be the missing one.
        let failed_import = |model: &Model| {
            model.diagnostics.iter().any(|found| matches!(found.code, "E0201" | "E0202"))
        };
        self.model
            .as_ref()
            .is_none_or(|model| model.program.file_at(path).is_some() || failed_import(model))
    }
}

impl State {
    /// The canonical path of a file. Any other buffer gets a name that no file has.
    pub(crate) fn path(&self, uri: &Url) -> PathBuf {
        if let Some((path, _)) = self.documents.iter().find(|(_, document)| document.uri == *uri) {
            return path.clone();
        }
        match uri.to_file_path() {
            Ok(path) if uri.scheme() == "file" => self.disk.canonical(&path),
            _ => self
                .folders
                .first()
                .cloned()
                .unwrap_or_default()
                .join(format!("<{}>", uri.as_str().replace(['/', '\\'], "_"))),
        }
    }

    pub(crate) fn uri(&self, path: &Path) -> Option<Url> {
        self.documents
            .get(path)
            .map(|document| document.uri.clone())
            .or_else(|| Url::from_file_path(path).ok())
    }

    pub(crate) fn open(&mut self, item: TextDocumentItem) {
        let path = self.path(&item.uri);
        let is_as_on_disk = self.disk.read(&path).is_ok_and(|text| text == item.text)
            && !self.documents.contains_key(&path);
        self.disk.overlay.insert(path.clone(), item.text);
        if !is_as_on_disk {
            self.touch(&path);
        }
        let document = Document {
            uri: item.uri,
            version: item.version,
            model: None,
            is_edited: true,
            verification: Verification::default(),
        };
        self.documents.insert(path.clone(), document);
        self.request_check(&path);
        self.last_edited = Some(path);
    }

    pub(crate) fn change(&mut self, params: DidChangeTextDocumentParams) {
        let path = self.path(&params.text_document.uri);
        let (Some(document), Some(text)) =
            (self.documents.get_mut(&path), self.disk.overlay.get_mut(&path))
        else {
            return;
        };
        document.version = params.text_document.version;
        for change in params.content_changes {
            let range = change.range.map_or(0..text.len(), |range| {
                Lines::new(text, self.client.encoding).span(range).range()
            });
            text.replace_range(range, &change.text);
        }
        self.touch(&path);
        self.last_edited = Some(path);
    }

    pub(crate) fn save(&mut self, uri: &Url) {
        let path = self.path(uri);
        self.notice_disk_changes();
        self.dependants(&path).iter().for_each(|dependant| self.request_check(dependant));
    }

    pub(crate) fn close(&mut self, uri: &Url) {
        let path = self.path(uri);
        self.abandon_check(&path);
        self.documents.remove(&path);
        if self.disk.overlay.remove(&path) != self.disk.read(&path).ok() {
            self.touch(&path);
        }
        self.send_diagnostics(uri.clone(), Vec::new(), None);
    }

    pub(crate) fn dependants(&self, path: &Path) -> Vec<PathBuf> {
        let concerned = self
            .documents
            .iter()
            .filter(|(own, document)| *own == path || document.depends_on(path));
        concerned.map(|(own, _)| own.clone()).collect()
    }

    /// Takes note that a file's text has changed.
    pub(crate) fn touch(&mut self, path: &Path) {
        self.workspace.forget(path);
        for dependant in self.dependants(path) {
            self.outdate(&dependant);
        }
    }

    /// Looks at the files that are imported but not open, since not every editor watches them.
    pub(crate) fn notice_disk_changes(&mut self) {
        for path in self.workspace.changed(&self.disk) {
            self.touch(&path);
        }
    }
}
