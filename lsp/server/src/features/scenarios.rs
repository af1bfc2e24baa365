//! What a user can do with a trace from the text: follow a link in its hover, or keep it as a scenario.

use std::path::Path;

use ide::{Standing, TraceLink};
use lsp_types::{CodeActionOrCommand, Command, MessageType, Url};
use serde_json::json;

use super::View;
use super::editing::workspace_edit;
use crate::convert::Locator;
use crate::state::State;

pub(super) const KEEP: &str = "tessera.keepScenario";

/// The address at which an editor runs a command on a property's trace.
pub(super) fn address(link: TraceLink, uri: &Url, property: &str) -> String {
    let command = match link {
        TraceLink::Open => "tessera.openTrace",
        TraceLink::Play => "tessera.playTrace",
        TraceLink::Debug => "tessera.debug",
        TraceLink::Keep => KEEP,
    };
    // VS Code decodes the arguments twice, so no percent sign may be left after the first time.
    let arguments = json!([uri, property]).to_string().replace('%', "\\u0025");
    let encoded = arguments.bytes().map(|byte| match byte {
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    format!("command:{command}?{}", String::from_iter(encoded))
}

impl State {
    /// A code action for each trace that is told at an offset.
    pub(super) fn offers_to_keep(
        &self,
        view: &View,
        uri: &Url,
        offset: u32,
    ) -> Vec<CodeActionOrCommand> {
        let reports = self.documents[&view.path].verification.verdicts.reports.iter();
        let here = reports
            .filter(|report| report.can_be_kept() && report.is_at(&view.model.program, offset));
        let offers = here.map(|report| {
            let title = format!("Keep the trace of `{}` as a scenario", report.name);
            Command::new(title, KEEP.into(), Some(vec![json!(uri), json!(report.name)])).into()
        });
        offers.collect()
    }

    /// Has the editor add a property's trace to its file, or tells the user why not.
    pub(super) fn keep_scenario(&mut self, path: &Path, property: &str) -> Option<()> {
        let model = self.model(path)?;
        let document = self.documents.get(path)?;
        let parameters = document.settings.as_ref().ok()?.parameters(&model.program);
        let edit = match document.verification.verdicts.of(property) {
            Standing::Reported(report) => ide::keep_as_scenario(&model, &parameters, report),
            _ => Err(format!("`{property}` has no trace for the present text. Check it first.")),
        };
        match edit {
            Ok(edit) => {
                let edit =
                    workspace_edit(vec![edit], &mut Locator::new(self, vec![&model.program]));
                self.outbox.apply_edit(json!(edit));
            }
            Err(reason) => self.outbox.tell(MessageType::WARNING, reason),
        }
        Some(())
    }
}
