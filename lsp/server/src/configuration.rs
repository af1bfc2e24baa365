//! The editor's settings. Only a message that is about Tessera changes them.

use lsp_types::MessageType;
use serde_json::{Value, json};

use crate::Settings;
use crate::state::State;

impl State {
    /// Takes in `workspace/didChangeConfiguration`, which editors also send with nothing in it, or
    /// with the settings of other tools.
    pub(crate) fn configure(&mut self, given: Value) {
        let has_section = given.get("tessera").is_some_and(|section| !section.is_null());
        if Settings::are_in(&given) {
            self.adopt_settings(given);
        } else if has_section {
            self.settings = self.first_settings.clone();
            self.notice_settings();
        } else {
            self.ask_for_settings();
        }
    }

    /// An editor that has no settings under this name answers with `null` or an empty object.
    pub(crate) fn ask_for_settings(&self) {
        if !self.client.gives_configuration {
            return;
        }
        let analysis = self.analysis.clone();
        let params = json!({"items": [{"section": "tessera"}]});
        self.outbox.ask("workspace/configuration", params, move |answer| {
            let Ok(Value::Array(answers)) = answer else { return };
            if let Some(section) = answers.into_iter().find(Settings::are_in) {
                analysis.tell(|state| state.adopt_settings(section));
            }
        });
    }

    pub(crate) fn adopt_settings(&mut self, given: Value) {
        match Settings::from_editor(given) {
            Ok(settings) => self.settings = settings,
            Err(reason) => self
                .outbox
                .tell(MessageType::ERROR, format!("Tessera's settings are not used: {reason}")),
        }
        self.notice_settings();
    }
}
