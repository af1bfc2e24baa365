//! The editor's progress indicator for one check. It ends when it is dropped.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lsp_types::ProgressToken;
use serde_json::{Value, json};

use crate::outbox::Outbox;
use crate::worker::Headway;

const METHOD: &str = "$/progress";

/// A token may be used only once the editor has accepted it.
enum Stage {
    /// With the notifications that wait for its answer.
    Offered(Vec<Value>),
    Shown,
    Hidden,
}

pub(crate) struct Progress {
    pub token: ProgressToken,
    stage: Arc<Mutex<Stage>>,
    outbox: Outbox,
}

fn lock(stage: &Mutex<Stage>) -> MutexGuard<'_, Stage> {
    stage.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Progress {
    pub(crate) fn begin(
        outbox: &Outbox,
        is_supported: bool,
        number: u64,
        doing: &str,
        file: &Path,
    ) -> Progress {
        let progress = Progress {
            token: ProgressToken::String(format!("tessera-{number}")),
            stage: Arc::new(Mutex::new(Stage::Hidden)),
            outbox: outbox.clone(),
        };
        if is_supported {
            progress.offer();
        }
        let title = format!("{doing} {}", file.file_name().unwrap_or_default().to_string_lossy());
        progress.send(json!({"kind": "begin", "title": title, "cancellable": true}));
        progress
    }

    fn offer(&self) {
        *lock(&self.stage) = Stage::Offered(Vec::new());
        let stage = self.stage.clone();
        let outbox = self.outbox.clone();
        let params = json!({"token": self.token});
        self.outbox.ask("window/workDoneProgress/create", params, move |answer| {
            let mut stage = lock(&stage);
            let before = std::mem::replace(&mut *stage, Stage::Hidden);
            if let Stage::Offered(waiting) = before
                && answer.is_ok()
            {
                *stage = Stage::Shown;
                for params in waiting {
                    outbox.notify(METHOD, params);
                }
            }
        });
    }

    fn send(&self, value: Value) {
        let params = json!({"token": self.token, "value": value});
        match &mut *lock(&self.stage) {
            Stage::Offered(waiting) => waiting.push(params),
            Stage::Shown => self.outbox.notify(METHOD, params),
            Stage::Hidden => {}
        }
    }

    pub(crate) fn report(&self, decided: usize, open: usize, headway: Option<&Headway>) {
        let mut message = if open == 0 {
            "counting markings".into()
        } else {
            format!("{decided} of {} decided", decided + open)
        };
        if let Some(headway) = headway {
            message += &format!(" · {}", headway.words);
        }
        self.say(&message);
    }

    /// Shows these words beside the title.
    pub(crate) fn say(&self, message: &str) {
        self.send(json!({"kind": "report", "cancellable": true, "message": message}));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.send(json!({"kind": "end"}));
    }
}
