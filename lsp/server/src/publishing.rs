//! Sends the editor a document's diagnostics and verdicts.

use std::path::Path;
use std::time::Instant;

use ide::{Level, Mark, Markup, Standing, Status};
use sema::{Model, Program};

use crate::convert::Locator;
use crate::documents::Document;
use crate::state::State;

/// Only errors, and none if another file has errors in its text: they are shown in that file.
fn marks_of_closed(document: &Document, model: &Model) -> Vec<Mark> {
    let mut errors = model.diagnostics.iter().filter(|found| found.is_error());
    if errors.any(|error| error.at.file != model.program.root && !error.at.file.is_extra()) {
        return Vec::new();
    }
    let mut marks = ide::marks(model, &document.verification.verdicts);
    marks.retain(|mark| mark.level == Level::Error);
    marks
}

fn has_verdicts(document: &Document) -> bool {
    let verdicts = &document.verification.verdicts;
    !verdicts.reports.is_empty() || verdicts.facts.is_some() || verdicts.hints.is_some()
}

impl State {
    /// Tells the editor what has changed about a document, unless that is being held back.
    pub(crate) fn publish(&mut self, path: &Path) {
        let Some(document) = self.documents.get_mut(path) else { return };
        let verification = &mut document.verification;
        let is_held = verification.held_until.is_some_and(|until| until > Instant::now());
        if is_held || !verification.is_unpublished {
            return;
        }
        verification.is_unpublished = false;
        verification.held_until = None;
        self.is_refresh_due = true;
        self.renew_tallies(path);
        self.pass_on_tally(path);

        let document = &self.documents[path];
        if document.is_edited {
            return;
        }
        let Some(model) = &document.model else { return };
        self.send_diagnostics(document, model);
        if self.client.verdicts && document.is_open() {
            self.announce_verdicts(document, model);
        }
        let importers = document.importers.iter().filter_map(|path| self.documents.get(path));
        let shows_verdicts = importers.chain([document]).any(has_verdicts);
        if let Some(document) = self.documents.get_mut(path) {
            document.shows_verdicts = shows_verdicts;
        }
    }

    fn renew_tallies(&mut self, path: &Path) {
        // Those of a closed file are shown nowhere, and in a long chain of imports they are many.
        let document = &self.documents[path];
        let tallies = if document.is_open() { self.tallies(document) } else { Vec::new() };
        if let Some(document) = self.documents.get_mut(path) {
            document.tallies = tallies;
        }
    }

    pub(crate) fn send_diagnostics(&self, document: &Document, model: &Model) {
        let marks = if document.is_open() {
            self.marks_of_open(document, model)
        } else {
            marks_of_closed(document, model)
        };
        self.send_marks(document, &model.program, marks);
    }

    /// Replaces the diagnostics of a document, whose present text `program` has.
    pub(crate) fn send_marks(&self, document: &Document, program: &Program, marks: Vec<Mark>) {
        let importers = document.importers.iter().filter_map(|path| {
            let importer = self.documents.get(path).filter(|importer| !importer.is_edited)?;
            importer.model.as_deref()
        });
        let programs = std::iter::once(program).chain(importers.map(|model| &model.program));
        let mut locator = Locator::new(self, programs.collect());
        let diagnostics = marks.into_iter().map(|mark| locator.diagnostic(program.root, mark));
        self.outbox.publish(&document.uri, document.version, &Vec::from_iter(diagnostics));
    }

    /// Has the documents published again that show an older tally of an importer.
    fn pass_on_tally(&mut self, importer: &Path) {
        let outdated = self.documents.iter().filter(|(_, document)| {
            document.is_open()
                && !document.verification.is_unpublished
                && document.importers.contains(importer)
                && document.tallies != self.tallies(document)
        });
        for path in Vec::from_iter(outdated.map(|(path, _)| path.clone())) {
            if let Some(document) = self.documents.get_mut(&path) {
                document.verification.is_unpublished = true;
            }
        }
    }

    /// Drops the warnings about unused declarations that another document mentions.
    pub(crate) fn spare_what_importers_use(&self, marks: &mut Vec<Mark>, program: &Program) {
        let models = self.documents.values().filter_map(|other| other.model.as_ref());
        let programs = Vec::from_iter(models.map(|other| &other.program));
        ide::spare_what_importers_use(marks, program, &programs);
    }

    fn marks_of_open(&self, document: &Document, model: &Model) -> Vec<Mark> {
        let mut marks = ide::marks(model, &document.verification.verdicts);
        self.spare_what_importers_use(&mut marks, &model.program);
        if self.is_extended(document) {
            marks.retain(|mark| mark.code != "V0004");
        }
        if let Err(reason) = &document.settings {
            marks.push(Mark::of_settings(reason));
        }
        marks.extend(document.overrides().iter().map(|set| set.mark(&model.program)));
        let sees_all_verdicts = self.client.verdicts || self.client.refreshes_lenses;
        marks.extend(document.tallies.iter().filter_map(|tally| tally.mark(!sees_all_verdicts)));
        if !sees_all_verdicts {
            marks.extend(self.marks_of_proofs(document, model));
        }
        marks
    }

    /// Whether an importer adds transitions, which may enable one that never fires without them.
    fn is_extended(&self, document: &Document) -> bool {
        let transitions = |document: &Document| document.net().map(|net| net.transitions.len());
        let mut importers = document.importers.iter().filter_map(|path| self.documents.get(path));
        importers.any(|importer| transitions(importer) > transitions(document))
    }

    /// For the properties that hold, except those that an inlay hint will tell of.
    fn marks_of_proofs(&self, document: &Document, model: &Model) -> Vec<Mark> {
        let root = &model.program.file(model.program.root).path;
        let marks = document.overview().into_iter().filter_map(|entry| {
            let Standing::Reported(report) = entry.standing else { return None };
            let has_hint = self.client.refreshes_hints
                && report.declared.as_ref().is_some_and(|spot| spot.path == *root);
            (report.status == Status::Holds && !has_hint).then(|| Mark {
                span: entry.span,
                level: Level::Information,
                code: "V0007",
                message: format!("✓ {}", report.headline().render(Markup::Plain)),
                related: Vec::new(),
                is_needless: false,
            })
        });
        marks.collect()
    }
}
