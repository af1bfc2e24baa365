//! One file that is open under several URIs, through links.
//!
//! Each buffer has a text of its own, so each is a document with its own verdicts. The one that was
//! edited or saved last has the file's path as its key, and is what importers see. The others are
//! its twins, whose keys name no file but lie in the same folder.

use std::path::{Path, PathBuf};

use ide::Action;
use lsp_types::Url;

use crate::settings::Trigger;
use crate::state::State;

impl State {
    /// A key that no document has.
    pub(crate) fn twin_key(&self, file: &Path) -> PathBuf {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let mut number = 2;
        loop {
            let key = file.with_file_name(format!("<{number}>{name}"));
            if !self.documents.contains_key(&key) {
                return key;
            }
            number += 1;
        }
    }

    /// Makes a document the one that stands for its file, and gives its key.
    pub(crate) fn prefer(&mut self, uri: &Url) -> PathBuf {
        let key = self.path(uri);
        let Some(twin) = self.documents.get(&key).filter(|document| document.file != key) else {
            return key;
        };
        let file = twin.file.clone();
        let aside = self.twin_key(&file);
        self.move_document(&file, &aside);
        self.trigger(&aside, Trigger::Save);
        self.move_document(&key, &file);
        file
    }

    /// For a file whose document has been closed.
    pub(crate) fn promote_twin_of(&mut self, file: &Path) {
        let twin = self.documents.iter().find(|(_, document)| document.file == file);
        if let Some(key) = twin.map(|(key, _)| key.clone()) {
            self.move_document(&key, file);
            self.touch(file, Trigger::Save);
        }
    }

    fn move_document(&mut self, from: &Path, to: &Path) -> Option<()> {
        let was_busy = self.documents.get(from)?.verification.is_busy();
        self.stop(from);
        let document = self.documents.remove(from)?;
        let text = self.disk.overlay.remove(from)?;
        self.documents.insert(to.into(), document);
        self.disk.overlay.insert(to.into(), text);
        self.workspace.forget(from);
        self.touch(to, Trigger::Type);
        self.importers.is_review_due = true;
        if was_busy {
            self.act_on_one(to, Action::Check, None);
        }
        Some(())
    }
}
