//! Watches the files that verdicts rest on. Some editors watch none, and the others only those in
//! the workspace.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use sema::{Program, Sources};

use crate::import_graph::imports;
use crate::settings::FILE_NAME;
use crate::stamp::Stamp;
use crate::state::State;

const INTERVAL: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct Watch {
    stamps: BTreeMap<PathBuf, Option<Stamp>>,
    /// Nothing while there is no document.
    next: Option<Instant>,
}

impl Watch {
    /// How long until the next look.
    pub(crate) fn patience(&self) -> Duration {
        self.next.map_or(Duration::MAX, |next| next.saturating_duration_since(Instant::now()))
    }
}

/// The paths in the imports of all its files, whether they lead anywhere or not.
fn imported(program: &Program) -> impl Iterator<Item = PathBuf> {
    program.files().flat_map(|file| imports(&file.path, &file.tree))
}

impl State {
    /// Reads the files again if it is time for a look, and one seems to have changed.
    pub(crate) fn watch_disk(&mut self) {
        let now = Instant::now();
        if self.documents.is_empty() {
            self.watch = Watch::default();
            return;
        }
        if *self.watch.next.get_or_insert(now + INTERVAL) > now {
            return;
        }
        self.watch.next = Some(now + INTERVAL);
        let mut stamps = BTreeMap::new();
        for (path, document) in &self.documents {
            let imports = document.model.iter().flat_map(|model| imported(&model.program));
            for file in imports.chain([path.clone()]) {
                let settings = file.ancestors().skip(1).map(|folder| folder.join(FILE_NAME));
                for watched in settings.chain([file.clone()]) {
                    stamps.entry(watched).or_insert_with_key(|path| Stamp::of(path));
                }
            }
        }
        // A file that is new here counts as changed, since it may have been read before its change.
        if stamps != self.watch.stamps {
            self.watch.stamps = stamps;
            self.notice_disk_changes();
        }
    }

    /// The documents with an import that goes through a link which now leads to another file.
    pub(crate) fn relinked(&self) -> Vec<PathBuf> {
        let has_moved = |program: &Program| {
            imported(program).any(|path| program.file_at(&self.disk.canonical(&path)).is_none())
        };
        let relinked = self.documents.iter().filter(|(_, document)| {
            let model = document.model.as_ref().filter(|_| !document.is_edited);
            model.is_some_and(|model| model.net.is_some() && has_moved(&model.program))
        });
        relinked.map(|(path, _)| path.clone()).collect()
    }
}
