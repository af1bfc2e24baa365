//! The command that tunes a document's hints and writes the best into it.

use std::path::Path;

use tower_lsp::lsp_types::MessageType;

use super::editing::workspace_edit;
use crate::Tuning;
use crate::convert::Locator;
use crate::progress::Progress;
use crate::state::State;
use crate::worker::Order;

pub(crate) const TUNE: &str = "tessera.tune";

impl State {
    pub(super) fn tune(&mut self, path: &Path) {
        self.model(path);
        let Some(task) = self.task(path, None) else {
            return self
                .outbox
                .tell(MessageType::WARNING, "A model with errors cannot be tuned.".into());
        };
        let progress =
            Progress::begin(&self.outbox, self.client.progress, task.number, "Tuning", path);
        if let Some(document) = self.documents.get_mut(path) {
            document.verification.tuning = Some((task.number, progress));
        }
        self.order(&Order::Tune(Box::new(task)));
    }

    /// A result for a text that has changed since has no document, and is dropped.
    pub(crate) fn hear_tuning(&mut self, number: u64, tuning: &Tuning) -> Option<()> {
        let model = self.documents.values_mut().find_map(|document| {
            document
                .verification
                .tuning
                .take_if(|(own, _)| *own == number)
                .and(document.model.clone())
        })?;
        self.outbox.tell(MessageType::INFO, tuning.summary());
        let edits = ide::replace_hints(&model.program, &tuning.block()?);
        let edit = workspace_edit(edits, &mut Locator::new(self, vec![&model.program]));
        self.outbox.request(async move |client| _ = client.apply_edit(edit).await);
        Some(())
    }
}
