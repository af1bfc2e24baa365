//! The commands that the worker carries out beside the checks: tuning hints, the standard analyses
//! and sweeps.

use std::path::Path;

use ide::{Markup, Plan};
use lsp_types::{MessageType, Url};
use sema::Model;
use serde_json::json;

use super::editing::workspace_edit;
use crate::Tuning;
use crate::convert::Locator;
use crate::progress::Progress;
use crate::rpc::{Error, Result};
use crate::state::State;
use crate::worker::{Chore, Done, Order};

pub(crate) const TUNE: &str = "tessera.tune";
pub(crate) const SWEEP: &str = "tessera.sweep";

/// The file of a sweep's plot, beside its page.
const PLOT: &str = "plot.svg";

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
        let doing = match chore {
            Chore::Tune => "Tuning",
            Chore::Analyze(_) => "Analysing",
            Chore::Sweep(..) => "Sweeping",
        };
        let progress =
            Progress::begin(&self.outbox, self.client.progress, task.number, doing, path);
        if let Some(document) = self.documents.get_mut(path) {
            document.verification.chore = Some((task.number, progress));
        }
        self.order(&Order::Do(chore, Box::new(task)));
    }

    /// How a report reaches the editor: as a page, or else as a message.
    pub(super) fn markup_of_pages(&self) -> Markup {
        if self.client.shows_documents { self.client.hover } else { Markup::Plain }
    }

    /// Takes a document's URI and a line such as `N=2..10 MU=0.5,1,2`.
    pub(super) fn begin_sweep(&mut self, uri: &Url, line: &str) -> Result<()> {
        let path = self.path(uri);
        if !self.documents.contains_key(&path) {
            return Err(Error::invalid_params("the document is not open"));
        }
        match Plan::parse(line) {
            Ok(plan) => self.begin_chore(&path, Chore::Sweep(plan, self.markup_of_pages())),
            Err(reason) => self.refuse_sweep(&reason),
        }
        Ok(())
    }

    fn refuse_sweep(&self, reason: &str) {
        self.outbox.tell(MessageType::WARNING, format!("There is no sweep: {reason}"));
    }

    /// Shows how far the chore with this number has come.
    pub(crate) fn hear_of_stage(&self, number: u64, words: &str) {
        let chores = self.documents.values().filter_map(|it| it.verification.chore.as_ref());
        for (_, progress) in chores.filter(|(own, _)| *own == number) {
            progress.say(words);
        }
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
            Done::Survey(text) => self.show_page(&model, "analysis.md", text, None),
            Done::Sweep { table, plot } => self.show_page(&model, "sweep.md", table, plot),
            Done::Refusal(reason) => self.refuse_sweep(&reason),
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
    fn show_page(&mut self, model: &Model, extension: &str, text: String, plot: Option<String>) {
        let root = &model.program.file(model.program.root).path;
        let page = if self.client.shows_documents {
            self.write_page(root, extension, &text, plot)
        } else {
            None
        };
        let Some(uri) = page else {
            self.outbox.tell(MessageType::INFO, text);
            return;
        };
        self.outbox.request("window/showDocument", json!({"uri": uri, "takeFocus": true}));
    }

    fn write_page(
        &mut self,
        root: &Path,
        extension: &str,
        text: &str,
        plot: Option<String>,
    ) -> Option<Url> {
        // A folder for each page, since an editor may still show an older one of the same name.
        let folder =
            self.pages.push_mut(tempfile::Builder::new().prefix("tessera-").tempdir().ok()?);
        let path = folder.path().join(root.file_stem()?).with_added_extension(extension);
        let mut page = format!("{text}\n");
        if let Some(svg) = plot {
            std::fs::write(folder.path().join(PLOT), svg).ok()?;
            page = format!("![The plot]({PLOT})\n\n{page}");
        }
        std::fs::write(&path, page).ok()?;
        Url::from_file_path(path).ok()
    }
}
