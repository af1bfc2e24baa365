//! The documents, and which of them a change concerns.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use lsp_types::{DidChangeTextDocumentParams, TextDocumentItem, Url, WorkspaceFoldersChangeEvent};
use sema::{Model, Program, SoundImports, Sources};

use crate::Settings;
use crate::convert::Lines;
use crate::import_graph::Grounds;
use crate::settings::Trigger;
use crate::state::State;
use crate::tally::Tally;
use crate::typing::Typing;
use crate::verification::Verification;

/// A text that is open in the editor, or a closed file that imports one.
pub(crate) struct Document {
    pub uri: Url,
    /// The canonical path. It is also the document's key, unless that is a [twin](crate::twins).
    pub file: PathBuf,
    /// Absent if it is closed.
    pub version: Option<i32>,
    /// Or what is wrong with its `tessera.toml`.
    pub settings: Result<Settings, String>,
    /// The parameters that its `tessera.toml` sets.
    pub filed_parameters: BTreeSet<String>,
    /// The last analysis, which is out of date while `is_edited`.
    pub model: Option<Arc<Model>>,
    pub is_edited: bool,
    /// From the last build that showed its imports to be sound. It outlasts errors in the document.
    pub sound_imports: Option<SoundImports>,
    /// Whether the editor was last told of verdicts that stand, its own or its importers'.
    pub shows_verdicts: bool,
    pub verification: Verification,
    /// The documents that import it, however indirectly.
    pub importers: BTreeSet<PathBuf>,
    /// The number of the first search for importers that takes it into account.
    pub search: u64,
    /// What the editor was last told of the importers.
    pub tallies: Vec<Tally>,
}

impl Document {
    pub(crate) fn is_open(&self) -> bool {
        self.version.is_some()
    }

    /// Whether it is only a part of a net, so that a deadlock in it means nothing.
    pub(crate) fn is_library(&self) -> bool {
        !self.importers.is_empty() || self.net().is_some_and(|net| net.transitions.is_empty())
    }

    /// Whether it has no property, so that it is checked for deadlocks unless it is a library.
    pub(crate) fn asks_nothing(&self) -> bool {
        self.net().is_some_and(|net| net.properties.is_empty())
    }

    pub(crate) fn net(&self) -> Option<&net::Net> {
        self.model.as_ref()?.net.as_deref()
    }

    /// Its properties, then its model error.
    pub(crate) fn overview(&self) -> Vec<ide::Entry<'_>> {
        let Some(model) = &self.model else { return Vec::new() };
        let mut entries = ide::overview(model, &self.verification.verdicts);
        if self.is_library() && self.asks_nothing() {
            entries.retain(|entry| entry.name == ide::Report::MODEL_ERROR);
        }
        entries
    }

    /// The parameters whose values the settings give.
    pub(crate) fn overrides(&self) -> Vec<ide::Override> {
        let (Some(model), Ok(settings)) = (&self.model, &self.settings) else { return Vec::new() };
        ide::Override::all(model, &settings.parameters(&model.program), |name| {
            if self.filed_parameters.contains(name) {
                crate::settings::FILE_NAME
            } else {
                "the editor's settings"
            }
        })
    }

    fn depends_on(&self, path: &Path) -> bool {
        // A failed import leaves no file in the program, so any file may be the missing one.
        let failed_import = |model: &Model| {
            model.diagnostics.iter().any(|found| matches!(found.code, "E0201" | "E0202"))
        };
        let reads = |model: &Model| {
            model.program.file_at(path).is_some()
                || model.program.files().any(|file| file.loads(path))
        };
        self.model.as_ref().is_none_or(|model| reads(model) || failed_import(model))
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

    /// As the editor would spell it.
    pub(crate) fn uri(&self, path: &Path) -> Option<Url> {
        self.documents
            .get(path)
            .map(|document| document.uri.clone())
            .or_else(|| Url::from_file_path(self.spellings.of(path)).ok())
    }

    /// The settings of a file, and the parameters among them that its `tessera.toml` sets.
    fn settings_for(&self, path: &Path) -> (Result<Settings, String>, BTreeSet<String>) {
        let filed = Settings::near(path);
        let names = filed.iter().flat_map(|filed| filed.parameters.keys().cloned()).collect();
        (filed.map(|filed| filed.or(&self.settings)), names)
    }

    pub(crate) fn new_document(&self, uri: Url, file: PathBuf, version: Option<i32>) -> Document {
        let (settings, filed_parameters) = self.settings_for(&file);
        Document {
            uri,
            file,
            version,
            settings,
            filed_parameters,
            model: None,
            is_edited: true,
            sound_imports: None,
            shows_verdicts: false,
            verification: Verification::default(),
            importers: BTreeSet::new(),
            search: 0,
            tallies: Vec::new(),
        }
    }

    pub(crate) fn open(&mut self, item: TextDocumentItem) {
        let mut path = self.path(&item.uri);
        let file = self.documents.get(&path).map_or(&path, |known| &known.file).clone();
        match self.documents.get(&path) {
            Some(other) if other.uri == item.uri => _ = self.stop(&path),
            Some(other) if other.is_open() => path = self.twin_key(&file),
            Some(_) => self.dismiss(&path),
            None => {}
        }
        if let Ok(spelt) = item.uri.to_file_path()
            && let Some(folder) = spelt.parent()
        {
            self.spellings.learn(folder);
        }
        self.disk.overlay.insert(path.clone(), item.text);
        self.notice_disk_changes();
        let document = self.new_document(item.uri, file, Some(item.version));
        let search = self.importers.next_search();
        self.documents.insert(path.clone(), Document { search, ..document });
        self.search_for_importers();
        self.trigger(&path, Trigger::Save);
        self.last_edited = Some(path);
    }

    pub(crate) fn change(&mut self, params: DidChangeTextDocumentParams) {
        let path = self.prefer(&params.text_document.uri);
        let (Some(document), Some(text)) =
            (self.documents.get_mut(&path), self.disk.overlay.get_mut(&path))
        else {
            return;
        };
        document.version = Some(params.text_document.version);
        for change in params.content_changes {
            let range = change.range.map_or(0..text.len(), |range| {
                Lines::new(text, self.client.encoding).span(range).range()
            });
            text.replace_range(range, &change.text);
        }
        self.touch(&path, Trigger::Type);
        self.typing = Typing { last_key: Some(Instant::now()), is_diagnosis_due: true };
        self.last_edited = Some(path);
    }

    pub(crate) fn save(&mut self, uri: &Url) {
        let path = self.prefer(uri);
        self.typing.last_key = None;
        self.look_around();
        // An importer that is not analysed yet may have come to import this file.
        for dependant in &self.concerned_by(&path) {
            self.trigger(dependant, Trigger::Save);
        }
    }

    pub(crate) fn close(&mut self, uri: &Url) {
        let path = self.path(uri);
        if self.documents.get(&path).is_none_or(|document| document.uri != *uri) {
            return;
        }
        self.dismiss(&path);
        self.promote_twin_of(&path);
        self.look_around();
    }

    /// Forgets a document, and takes back its diagnostics.
    pub(crate) fn dismiss(&mut self, path: &Path) {
        self.stop(path);
        self.disk.overlay.remove(path);
        self.importers.is_review_due = true;
        if let Some(Document { uri, .. }) = self.documents.remove(path) {
            self.outbox.publish(&uri, None, &[]);
        }
    }

    pub(crate) fn add_folder(&mut self, uri: &Url) {
        if let Ok(spelt) = uri.to_file_path() {
            self.spellings.learn(&spelt);
        }
        self.folders.push(self.path(uri));
    }

    pub(crate) fn change_folders(&mut self, event: WorkspaceFoldersChangeEvent) {
        let removed = Vec::from_iter(event.removed.iter().map(|folder| self.path(&folder.uri)));
        self.folders.retain(|folder| !removed.contains(folder));
        for folder in &event.added {
            self.add_folder(&folder.uri);
        }
        self.search_for_importers();
    }

    /// The keys of a file's own document and of those that may import it.
    fn concerned_by(&self, path: &Path) -> Vec<PathBuf> {
        let concerned = self
            .documents
            .iter()
            .filter(|(own, document)| *own == path || document.depends_on(path));
        concerned.map(|(own, _)| own.clone()).collect()
    }

    /// Takes note that a file's text has changed.
    pub(crate) fn touch(&mut self, path: &Path, trigger: Trigger) {
        self.workspace.forget(path);
        for dependant in self.concerned_by(path) {
            self.outdate(&dependant);
            self.trigger(&dependant, trigger);
        }
    }

    /// For when files may have changed, come or gone.
    pub(crate) fn look_around(&mut self) {
        self.notice_disk_changes();
        self.search_for_importers();
    }

    /// Looks again at every file that has been read, since not every editor watches them.
    pub(crate) fn notice_disk_changes(&mut self) {
        for path in self.workspace.changed(&self.disk).into_iter().chain(self.relinked()) {
            self.touch(&path, Trigger::Save);
        }
        self.notice_settings();
    }

    /// Reads each document's settings again, and outdates the document if they have changed.
    pub(crate) fn notice_settings(&mut self) {
        for path in Vec::from_iter(self.documents.keys().cloned()) {
            let (settings, filed_parameters) = self.settings_for(&path);
            let Some(document) = self.documents.get_mut(&path) else { continue };
            document.verification.is_unpublished |= document.filed_parameters != filed_parameters;
            document.filed_parameters = filed_parameters;
            if document.settings != settings {
                document.settings = settings;
                self.outdate(&path);
                self.trigger(&path, Trigger::Save);
            }
        }
    }

    /// The workspace's folders, and the folder of each open document that lies outside them.
    pub(crate) fn grounds(&self) -> Grounds {
        let open = self.documents.values().filter(|document| document.is_open());
        let outside = open
            .map(|document| &document.file)
            .filter(|file| !self.folders.iter().any(|folder| file.starts_with(folder)));
        Grounds {
            deep: self.folders.clone(),
            shallow: outside.filter_map(|file| file.parent()).map(Path::to_owned).collect(),
        }
    }

    /// A program for each document, and for each model in the [grounds](State::grounds).
    pub(crate) fn programs(&mut self) -> Vec<Program> {
        self.notice_disk_changes();
        let mut paths = self.grounds().models();
        paths.extend(self.documents.values().map(|document| document.file.clone()));
        paths.iter().map(|path| self.workspace.program(path, &self.disk)).collect()
    }
}
