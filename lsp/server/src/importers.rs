//! Finds the files that import an open document, and makes documents of the closed ones, so that
//! their properties are checked with it.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use crate::import_graph::ImportGraph;
use crate::settings::Trigger;
use crate::state::State;

/// The searches of the disk, which run one at a time on a thread of their own and count from 1.
#[derive(Default)]
pub(crate) struct Importers {
    /// Lent to the search that is under way.
    graph: ImportGraph,
    /// What the last search found: each importer with a file that it imports.
    edges: Vec<(PathBuf, PathBuf)>,
    begun: u64,
    ended: u64,
    is_search_due: bool,
    /// Whether the documents' importers may be out of date.
    pub is_review_due: bool,
}

impl Importers {
    pub(crate) fn next_search(&self) -> u64 {
        self.begun + 1
    }

    pub(crate) fn has_searched(&self, number: u64) -> bool {
        self.ended >= number
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.begun > self.ended || self.is_review_due
    }
}

/// By file, those that import it.
type Reversed<'p> = BTreeMap<&'p Path, Vec<&'p Path>>;

fn importers_of(file: &Path, reversed: &Reversed) -> BTreeSet<PathBuf> {
    let mut found = BTreeSet::new();
    let mut pending = vec![file];
    while let Some(next) = pending.pop() {
        for importer in reversed.get(next).into_iter().flatten() {
            if *importer != file && found.insert(importer.to_path_buf()) {
                pending.push(importer);
            }
        }
    }
    found
}

impl State {
    /// Starts a search of the disk, or has one follow that which is under way.
    pub(crate) fn search_for_importers(&mut self) {
        self.importers.is_search_due = self.importers.begun > self.importers.ended;
        if self.importers.is_search_due {
            return;
        }
        self.importers.begun += 1;
        let mut graph = std::mem::take(&mut self.importers.graph);
        let grounds = self.grounds();
        let analysis = self.analysis.clone();
        let thread = std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES);
        let spawned = thread.spawn(move || {
            // Checks wait for the search, so it must end even if it meets a bug.
            let edges = catch_unwind(AssertUnwindSafe(|| graph.search(&grounds)));
            analysis.tell(|state| state.end_search(graph, edges.unwrap_or_default()));
        });
        if spawned.is_err() {
            self.importers.ended += 1;
        }
    }

    fn end_search(&mut self, graph: ImportGraph, edges: Vec<(PathBuf, PathBuf)>) {
        self.importers.graph = graph;
        self.importers.edges = edges;
        self.importers.ended += 1;
        self.importers.is_review_due = true;
        self.review_importers();
        if self.importers.is_search_due {
            self.search_for_importers();
        }
    }

    /// The importers of each file that is open or imports an open one. For an open importer, the
    /// text in the editor counts.
    fn importers_by_file(&self) -> BTreeMap<PathBuf, BTreeSet<PathBuf>> {
        let open = || self.documents.iter().filter(|(_, document)| document.is_open());
        let analysed =
            open().filter_map(|(key, document)| Some((&**key, document.model.as_ref()?)));
        let analysed = BTreeMap::from_iter(analysed);
        let mut reversed = Reversed::new();
        for (importer, imported) in &self.importers.edges {
            if !analysed.contains_key(&**importer) {
                reversed.entry(imported).or_default().push(importer);
            }
        }
        for (key, model) in analysed {
            for imported in model.program.files().filter(|file| !file.id.is_extra()) {
                reversed.entry(&imported.path).or_default().push(key);
            }
        }
        let mut files = BTreeSet::new();
        for (_, document) in open() {
            files.extend(importers_of(&document.file, &reversed));
            files.insert(document.file.clone());
        }
        files.into_iter().map(|file| (file.clone(), importers_of(&file, &reversed))).collect()
    }

    /// Tells each document its importers, and keeps documents for just the closed files among them.
    pub(crate) fn review_importers(&mut self) {
        if !std::mem::take(&mut self.importers.is_review_due) {
            return;
        }
        let by_file = self.importers_by_file();
        if by_file.keys().any(|file| !self.documents.contains_key(file)) {
            // An earlier request may have read a newcomer, and nothing has watched it since.
            self.notice_disk_changes();
        }
        for file in by_file.keys() {
            if !self.documents.contains_key(file)
                && let Some(uri) = self.uri(file)
            {
                self.documents.insert(file.clone(), self.new_document(uri, file.clone(), None));
                self.trigger(file, Trigger::Save);
            }
        }
        for key in Vec::from_iter(self.documents.keys().cloned()) {
            match by_file.get(&self.documents[&key].file) {
                Some(importers) => self.set_importers(&key, importers),
                None => self.dismiss(&key),
            }
        }
    }

    fn set_importers(&mut self, key: &Path, importers: &BTreeSet<PathBuf>) {
        let Some(document) = self.documents.get_mut(key) else { return };
        let was_library = document.is_library();
        document.verification.is_unpublished |= document.importers != *importers;
        document.importers.clone_from(importers);
        if document.asks_nothing() && document.is_library() != was_library {
            self.outdate(key);
            self.trigger(key, Trigger::Save);
        }
    }
}
