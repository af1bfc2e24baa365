//! The open documents, and which of them a change concerns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use sema::{Model, Program, Sources};
use tower_lsp::lsp_types::{
    DidChangeTextDocumentParams, TextDocumentItem, Url, WorkspaceFoldersChangeEvent,
};

use crate::convert::Lines;
use crate::settings::Trigger;
use crate::state::State;
use crate::verification::Verification;
use crate::{Settings, models_in};

pub(crate) struct Document {
    pub uri: Url,
    pub version: i32,
    /// Or what is wrong with its `tessera.toml`.
    pub settings: Result<Settings, String>,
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

    fn settings_for(&self, path: &Path) -> Result<Settings, String> {
        Settings::near(path).map(|settings| settings.or(&self.settings))
    }

    pub(crate) fn open(&mut self, item: TextDocumentItem) {
        let path = self.path(&item.uri);
        self.stop(&path);
        self.disk.overlay.insert(path.clone(), item.text);
        self.notice_disk_changes();
        let (uri, version, settings) = (item.uri, item.version, self.settings_for(&path));
        self.documents.insert(
            path.clone(),
            Document {
                uri,
                version,
                settings,
                model: None,
                is_edited: true,
                verification: Verification::default(),
            },
        );
        self.trigger(&path, Trigger::Save);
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
        self.touch(&path, Trigger::Type);
        self.last_edited = Some(path);
    }

    pub(crate) fn save(&mut self, uri: &Url) {
        let path = self.path(uri);
        self.notice_disk_changes();
        // An importer that is not analysed yet may have come to import this file.
        let concerned = self
            .documents
            .iter()
            .filter(|(own, document)| **own == path || document.depends_on(&path));
        Vec::from_iter(concerned.map(|(own, _)| own.clone()))
            .iter()
            .for_each(|dependant| self.trigger(dependant, Trigger::Save));
    }

    pub(crate) fn close(&mut self, uri: &Url) {
        let (path, uri) = (self.path(uri), uri.clone());
        self.stop(&path);
        self.documents.remove(&path);
        self.disk.overlay.remove(&path);
        self.notice_disk_changes();
        self.outbox
            .notify(async move |client| client.publish_diagnostics(uri, Vec::new(), None).await);
    }

    pub(crate) fn change_folders(&mut self, event: WorkspaceFoldersChangeEvent) {
        let [added, removed] = [event.added, event.removed]
            .map(|folders| Vec::from_iter(folders.iter().map(|folder| self.path(&folder.uri))));
        self.folders.retain(|folder| !removed.contains(folder));
        self.folders.extend(added);
    }

    /// Takes note that a file's text has changed.
    fn touch(&mut self, path: &Path, trigger: Trigger) {
        self.workspace.forget(path);
        let concerned = self
            .documents
            .iter()
            .filter(|(own, document)| *own == path || document.depends_on(path));
        for dependant in Vec::from_iter(concerned.map(|(own, _)| own.clone())) {
            self.outdate(&dependant);
            self.trigger(&dependant, trigger);
        }
    }

    /// Looks again at every file that has been read, since not every editor watches them.
    pub(crate) fn notice_disk_changes(&mut self) {
        self.workspace.changed(&self.disk).iter().for_each(|path| self.touch(path, Trigger::Save));
        self.notice_settings();
    }

    pub(crate) fn notice_settings(&mut self) {
        for path in Vec::from_iter(self.documents.keys().cloned()) {
            let settings = self.settings_for(&path);
            if let Some(document) =
                self.documents.get_mut(&path).filter(|document| document.settings != settings)
            {
                document.settings = settings;
                self.outdate(&path);
                self.trigger(&path, Trigger::Save);
            }
        }
    }

    /// A program for each model in the workspace's folders, each open one, and each next to an open
    /// one that lies outside those folders.
    pub(crate) fn programs(&mut self) -> Vec<Program> {
        self.notice_disk_changes();
        let outside = self
            .documents
            .keys()
            .filter(|path| !self.folders.iter().any(|folder| path.starts_with(folder)));
        let siblings = outside
            .filter_map(|path| path.parent()?.read_dir().ok())
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let on_disk = self
            .folders
            .iter()
            .flat_map(|folder| models_in(folder))
            .chain(siblings.filter(|path| path.extension().is_some_and(|it| it == "tess")));
        let paths: std::collections::BTreeSet<_> = on_disk
            .map(|path| self.disk.canonical(&path))
            .chain(self.documents.keys().cloned())
            .collect();
        paths.iter().map(|path| self.workspace.program(path, &self.disk)).collect()
    }
}
