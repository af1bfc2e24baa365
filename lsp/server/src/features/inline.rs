//! Verification in the text: lenses, inlay hints, their commands, and the `tessera/verdicts` notification.

use ide::{Action, Facts, Markup, Standing, Status};
use lsp_types::*;
use sema::Model;
use serde_json::{Value, json};

use crate::convert::Lines;
use crate::documents::Document;
use crate::params;
use crate::rpc::{self, Error, Result};
use crate::state::State;
use crate::worker::Chore;

/// Those with an action take a document's URI and, if they are about one property, its name.
pub(crate) const COMMANDS: [(&str, Option<Action>); 10] = [
    ("tessera.check", Some(Action::Check)),
    ("tessera.rerun", Some(Action::Rerun)),
    ("tessera.runLonger", Some(Action::RunLonger)),
    ("tessera.stop", Some(Action::Stop)),
    ("tessera.showTrace", Some(Action::ShowTrace)),
    (super::chores::TUNE, Some(Action::Tune)),
    ("tessera.analyze", Some(Action::Analyze)),
    (super::scenarios::KEEP, Some(Action::KeepScenario)),
    (super::chores::SWEEP, None),
    ("tessera.applyEdit", None),
];

impl State {
    pub(crate) fn code_lenses(&mut self, params: params::Whole) -> Option<Vec<CodeLens>> {
        let view = self.view(&params.text_document.uri)?;
        let lines = view.lines();
        let lens = |span, title: &str, action, arguments| {
            let (name, _) = COMMANDS.into_iter().find(|(_, own)| *own == Some(action))?;
            // VS Code would draw `$(name)` as an icon.
            let command = Command::new(title.replace("$(", "$ ("), name.into(), Some(arguments));
            Some(CodeLens { range: lines.range(span), command: Some(command), data: None })
        };
        let document = &self.documents[&view.path];
        let mut lenses = Vec::new();
        for mut own in ide::lenses(&view.model, &document.verification.verdicts) {
            let waits = own
                .property
                .as_ref()
                .is_some_and(|name| document.verification.waiting.contains(name));
            if waits && own.title == Standing::Running.words() {
                own.title = format!("{}…", verify::ModelErrors::AWAITED);
            }
            let uri = params.text_document.uri.as_str().into();
            let arguments = std::iter::once(uri).chain(own.property.map(Value::from)).collect();
            lenses.extend(lens(own.span, &own.title, own.action, arguments));
        }
        let top = view.tree().declarations.first().map(|first| first.name.span).unwrap_or_default();
        for tally in self.tallies(document) {
            lenses.extend(lens(top, &tally.text, tally.action(), vec![tally.uri.as_str().into()]));
        }
        Some(lenses)
    }

    pub(crate) fn inlay_hints(&mut self, params: params::Part) -> Option<Vec<InlayHint>> {
        let view = self.view(&params.text_document.uri)?;
        let lines = view.lines();
        let document = &self.documents[&view.path];
        let range = lines.span(params.range);
        // A verdict is worded once: in a lens, where the editor keeps those up to date.
        let find = if self.client.refreshes_lenses { ide::bound_hints } else { ide::inlay_hints };
        let mut hints = find(&view.model, &document.verification.verdicts, range);
        let shows_means = document.settings.as_ref().is_ok_and(|it| it.means == Some(true));
        if shows_means && let Some(averages) = &document.verification.verdicts.averages {
            hints.extend(averages.inlay_hints(&view.model.program, range));
        }
        let overrides = document.overrides();
        let parameters = overrides.iter().filter_map(|set| set.inlay_hint(&view.model.program));
        hints.extend(parameters.filter(|(offset, _)| range.touches(*offset)));
        hints.sort_by_key(|(offset, _)| *offset);
        let hint = |(offset, label): (u32, String)| InlayHint {
            position: lines.position(offset),
            label: label.into(),
            kind: None,
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: None,
        };
        Some(hints.into_iter().map(hint).collect())
    }

    /// Without a document, a command is for all that are open.
    pub(crate) fn execute(&mut self, params: params::Execute) -> Result<Option<Value>> {
        let known = COMMANDS.into_iter().find(|(name, _)| *name == params.command);
        let (_, action) = known.ok_or_else(|| {
            Error::invalid_params(format!("there is no command `{}`", params.command))
        })?;
        let argument = |at: usize| params.arguments.get(at).cloned().unwrap_or_default();
        if params.command == super::chores::SWEEP {
            let line: String = rpc::read(argument(1))?;
            self.begin_sweep(&rpc::read(argument(0))?, &line)?;
            return Ok(None);
        }
        let Some(action) = action else {
            let edit = argument(0);
            if !edit.is_object() {
                return Err(Error::invalid_params("the argument must be a workspace edit"));
            }
            self.outbox.apply_edit(edit);
            return Ok(None);
        };
        let uri: Option<Url> = rpc::read(argument(0))?;
        let property: Option<String> = rpc::read(argument(1))?;
        let open = self.documents.iter().filter(|(_, document)| document.is_open());
        let paths = match uri {
            Some(uri) => vec![self.path(&uri)],
            None => open.map(|(path, _)| path.clone()).collect(),
        };
        for path in paths {
            let document = self
                .documents
                .get(&path)
                .ok_or_else(|| Error::invalid_params("the document is not open"))?;
            match (action, document.verification.verdicts.of(property.as_deref().unwrap_or(""))) {
                (Action::ShowTrace, Standing::Reported(report)) => {
                    self.outbox.tell(MessageType::INFO, report.render(Markup::Plain))
                }
                (Action::ShowTrace, _) => {}
                (Action::KeepScenario, _) => {
                    self.keep_scenario(&path, property.as_deref().unwrap_or_default());
                }
                (Action::Tune, _) => self.begin_chore(&path, Chore::Tune),
                (Action::Analyze, _) => {
                    self.begin_chore(&path, Chore::Analyze(self.markup_of_pages()))
                }
                _ => _ = self.act(&path, action, property.clone()),
            }
        }
        Ok(None)
    }

    pub(crate) fn cancel_progress(&mut self, params: WorkDoneProgressCancelParams) {
        let shows = |document: &Document| {
            let checking = &document.verification.progress;
            let chore = &document.verification.chore;
            checking
                .iter()
                .chain(chore.iter().map(|(_, progress)| progress))
                .any(|progress| progress.token == params.token)
        };
        let showing = self.documents.iter().find(|(_, document)| shows(document));
        if let Some(path) = showing.map(|(path, _)| path.clone()) {
            self.stop(&path);
        }
    }

    /// Sends `tessera/verdicts`.
    pub(crate) fn announce_verdicts(&self, document: &Document, model: &Model) {
        self.outbox.notify("tessera/verdicts", self.verdicts(document, model));
    }

    /// Answers `tessera/properties`, with what `tessera/verdicts` would say.
    pub(crate) fn properties(&mut self, document: TextDocumentIdentifier) -> Option<Value> {
        let view = self.view_of_any(&document.uri)?;
        Some(self.verdicts(&self.documents[&view.path], &view.model))
    }

    fn verdicts(&self, document: &Document, model: &Model) -> Value {
        let verdicts = &document.verification.verdicts;
        let program = &model.program;
        let root = program.file(program.root);
        let lines = Lines::new(root.original(), self.client.encoding);
        let properties = document.overview().into_iter().map(|entry| {
            let (state, report) = match entry.standing {
                Standing::Reported(report) => (report.status.word(), Some(report)),
                Standing::Halted(_) => (Status::Unknown.word(), None),
                Standing::Running => ("running", None),
                Standing::Stale(_) => ("stale", None),
                Standing::Unchecked => ("unchecked", None),
            };
            let steps = report.and_then(|report| report.steps.as_ref()).map(Vec::len);
            let story = report.map(|report| report.render(Markup::Plain));
            json!({"name": entry.name, "range": lines.range(root.in_original(entry.span)), "state": state, "text": entry.standing.words(), "steps": steps, "story": story})
        });
        let markings = if let Some(Facts::Known { markings, .. }) = &verdicts.facts {
            Some(markings)
        } else {
            None
        };
        let is_busy = document.verification.is_busy();
        let importers = self.tallies(document).into_iter().map(
            |tally| json!({"uri": tally.uri, "state": tally.state.word(), "text": tally.text}),
        );
        let parameters = document.overrides().into_iter().map(|set| {
            let range = lines.range(root.in_original(set.mark(program).span));
            json!({"name": set.name, "value": set.value, "range": range, "text": set.sentence()})
        });
        json!({
            "uri": document.uri,
            "version": document.version,
            "running": is_busy,
            "markings": markings,
            "properties": properties.collect::<Value>(),
            "parameters": parameters.collect::<Value>(),
            "importers": importers.collect::<Value>(),
        })
    }

    /// Counters of the work done, for tests and bug reports.
    pub(crate) fn statistics(&mut self) -> Value {
        let is_busy = self.importers.is_busy()
            || self.documents.values().any(|document| {
                document.is_edited
                    || document.verification.is_busy()
                    || document.verification.is_unpublished
            });
        json!({"busy": is_busy, "filesChecked": self.workspace.checks(), "worker": self.worker.work, "workerProcess": self.worker.id()})
    }
}
