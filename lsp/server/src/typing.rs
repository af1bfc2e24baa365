//! What a keystroke costs. The diagnostics of the edited text are sent at once, and verdicts that are
//! on show are withdrawn next. All else waits until the keys let up, so that it holds up none of them.

use std::time::{Duration, Instant};

use crate::documents::Document;
use crate::state::{State, reads_alike};
use crate::verification::TYPING_PAUSE;

/// How long after a key the net is built and the open importers are analysed. It is longer than
/// the interval of a key that is held down.
const LULL: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(crate) struct Typing {
    /// Nothing once a save has ended the typing.
    pub last_key: Option<Instant>,
    /// Whether the document that was edited last has yet to get its diagnostics.
    pub is_diagnosis_due: bool,
}

impl Typing {
    /// The time before which a document is left alone, if there is one. Closed files may be many, so
    /// they wait longer to be analysed.
    pub(crate) fn delay_of(&self, document: &Document) -> Option<Instant> {
        let last_key = self.last_key?;
        if !document.is_open() && document.is_edited {
            return Some(last_key + TYPING_PAUSE);
        }
        (document.model.is_some() && !document.shows_verdicts).then(|| last_key + LULL)
    }
}

impl State {
    /// Sends the diagnostics for the last edit, if that is still to do. They are those that the whole
    /// analysis will give again, and the net is built for them only if they depend on all of it.
    pub(crate) fn diagnose_edit(&mut self) -> Option<()> {
        if !std::mem::take(&mut self.typing.is_diagnosis_due) {
            return None;
        }
        let path = self.last_edited.clone()?;
        let document = self.documents.get_mut(&path).filter(|document| document.is_edited)?;
        let program = self.workspace.program(&path, &self.disk);
        if document.shows_verdicts && reads_alike(&document.model.as_ref()?.program, &program) {
            // The underlines stay until the worker has moved them.
            return None;
        }
        document.tallies.clear();
        // What settings add to the diagnostics is told from the model.
        let settings = document.settings.as_ref();
        let is_as_written = settings.is_ok_and(|settings| settings.parameters(&program).is_empty());
        if is_as_written && let Some(found) = program.diagnose(document.sound_imports.as_ref()) {
            let mut marks = ide::marks_of_diagnostics(&program, &found);
            self.spare_what_importers_use(&mut marks, &program);
            self.send_marks(&self.documents[&path], &program, marks);
        } else {
            let model = self.model(&path)?;
            self.send_diagnostics(&self.documents[&path], &model);
        }
        Some(())
    }
}
