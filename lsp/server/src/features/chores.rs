//! The commands that the worker carries out beside the checks: tuning hints, and the standard analyses.

use std::path::Path;

use lsp_types::{MessageType, Url};
use sema::Model;
use serde_json::json;

use super::editing::workspace_edit;
use crate::Tuning;
use crate::convert::Locator;
use crate::progress::Progress;
use crate::state::State;
use crate::worker::{Chore, Done, Order};

pub(crate) const TUNE: &str = "tessera.tune";

impl State {
    pub(super) fn begin_chore(&mut self, path: &Path, chore: Chore) {
        self.model(path);
        let Some(task) = self.task(path, None) else {
            self.outbox.tell(
                MessageType::WARNING,
                "The model has errors, which must be mended first.".into(),
            );
            return;
        };
        let doing = if matches!(chore, Chore::Tune) { "Tuning" } else { "Analysing" };
        let progress =
            Progress::begin(&self.outbox, self.client.progress, task.number, doing, path);
        if let Some(document) = self.documents.get_mut(path) {
            document.verification.chore = Some((task.number, progress));
        }
        self.order(&Order::Do(chore, Box::new(task)));
    }

    /// A result for a text that has changed since has no document, and is dropped.
    pub(crate) fn hear_of_chore(&mut self, number: u64, done: Done) -> Option<()> {
        let model = self.documents.values_mut().find_map(|document| {
            document
                .verification
                .chore
                .take_if(|(own, _)| *own == number)
                .and(document.model.clone())
        })?;
        match done {
            Done::Tuning(tuning) => self.write_hints(&model, &tuning),
            Done::Survey(text) => self.show_survey(&model, text),
        }
        Some(())
    }

    fn write_hints(&mut self, model: &Model, tuning: &Tuning) {
        self.outbox.tell(MessageType::INFO, tuning.summary());
        if let Some(block) = tuning.block() {
            let edit = workspace_edit(
                ide::replace_hints(&model.program, &block),
                &mut Locator::new(self, vec![&model.program]),
            );
            self.outbox.apply_edit(json!(edit));
        }
    }

    /// As a page in a temporary folder, or as a message if the editor cannot be asked to open one.
    fn show_survey(&mut self, model: &Model, text: String) {
        let root = &model.program.file(model.program.root).path;
        let page = if self.client.shows_documents { self.write_page(root, &text) } else { None };
        let Some(uri) = page else {
            self.outbox.tell(MessageType::INFO, text);
            return;
        };
        self.outbox.request("window/showDocument", json!({"uri": uri, "takeFocus": true}));
    }

    fn write_page(&mut self, root: &Path, text: &str) -> Option<Url> {
        // A folder for each page, since an editor may still show an older one of the same name.
        let folder =
            self.pages.push_mut(tempfile::Builder::new().prefix("tessera-").tempdir().ok()?);
        let path = folder.path().join(root.file_stem()?).with_added_extension("analysis.md");
        std::fs::write(&path, format!("{text}\n")).ok()?;
        Url::from_file_path(path).ok()
    }
}
