//! The verdicts of each open document. A verdict is shown only for the text that it was found for.

use std::path::Path;

use ide::Report;
use tower_lsp::lsp_types::MessageType;

use crate::state::State;
use crate::worker::{Order, Reply, Task};

#[derive(Default)]
pub(crate) struct Verification {
    reports: Vec<Report>,
    /// The task that is running for the present text.
    task: Option<u64>,
    is_wanted: bool,
    pub is_unpublished: bool,
}

impl Verification {
    pub(crate) fn current(&self) -> impl Iterator<Item = &Report> {
        self.reports.iter()
    }

    pub(crate) fn needs_attention(&self) -> bool {
        self.is_wanted || self.is_unpublished
    }
}

impl State {
    pub(crate) fn request_check(&mut self, path: &Path) {
        if let Some(document) = self.documents.get_mut(path) {
            document.verification.is_wanted |= document.verification.task.is_none();
        }
    }

    pub(crate) fn abandon_check(&mut self, path: &Path) {
        if let Some(task) =
            self.documents.get_mut(path).and_then(|document| document.verification.task.take())
        {
            self.worker.stop(task);
        }
    }

    /// Withdraws the verdicts of a document whose text, or that of an import, has changed.
    pub(crate) fn outdate(&mut self, path: &Path) {
        self.abandon_check(path);
        if let Some(document) = self.documents.get_mut(path) {
            document.is_edited = true;
            document.verification.reports.clear();
        }
    }

    pub(crate) fn attend_to_check(&mut self, path: &Path) -> Option<()> {
        let document = self.documents.get_mut(path)?;
        let model = document
            .model
            .as_ref()
            .filter(|_| std::mem::take(&mut document.verification.is_wanted));
        document.verification.is_wanted = false;
        let files = model.filter(|model| model.net.is_some())?.program.files();
        let task = Task {
            number: self.worker.next_number(),
            root: path.into(),
            sources: files.map(|file| (file.path.clone(), file.original().into())).collect(),
        };
        document.verification.task = Some(task.number);
        document.verification.reports.clear();
        if let Err(error) = self.worker.send(&Order::Check(task)) {
            self.lose_worker(&format!("could not be started: {error}"));
        }
        Some(())
    }

    pub(crate) fn hear(&mut self, task: u64, reply: Reply) {
        if matches!(reply, Reply::Done) {
            self.worker.has_ended(task);
        }
        let mut all = self.documents.values_mut().map(|document| &mut document.verification);
        let Some(verification) = all.find(|verification| verification.task == Some(task)) else {
            return;
        };
        match reply {
            Reply::Report(report) => verification.reports.push(*report),
            Reply::Vacuous(name, premise) => verification
                .reports
                .iter_mut()
                .filter(|report| report.name == name)
                .for_each(|report| report.vacuous.push(premise.clone())),
            Reply::Done => verification.task = None,
        }
        verification.is_unpublished = true;
    }

    /// Replaces a worker that will not stop, and gives its other tasks to the new one.
    pub(crate) fn supervise_worker(&mut self) {
        if self.worker.is_overdue() {
            self.worker.end();
            for document in self.documents.values_mut() {
                document.verification.is_wanted |= document.verification.task.take().is_some();
            }
        }
    }

    pub(crate) fn lose_worker(&mut self, how: &str) {
        self.worker.end();
        let running =
            self.documents.values_mut().filter_map(|document| document.verification.task.take());
        if running.count() > 0 {
            self.tell(
                MessageType::WARNING,
                format!("Tessera's checker {how}. Save the file to check it again."),
            );
        }
    }
}
