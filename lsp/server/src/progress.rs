//! The editor's progress indicator for one check. It ends when it is dropped.

use std::path::Path;

use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tower_lsp::lsp_types::notification::Progress as Notification;
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::*;

use crate::outbox::Outbox;

pub(crate) struct Progress {
    pub token: ProgressToken,
    reports: UnboundedSender<WorkDoneProgressReport>,
}

impl Progress {
    pub(crate) fn begin(
        outbox: &Outbox,
        is_supported: bool,
        number: u64,
        doing: &str,
        file: &Path,
    ) -> Progress {
        let token = ProgressToken::String(format!("tessera-{number}"));
        let (reports, mut queued) = unbounded_channel();
        let title = format!("{doing} {}", file.file_name().unwrap_or_default().to_string_lossy());
        let progress = Progress { token: token.clone(), reports };
        if is_supported {
            outbox.request(async move |client| {
                let params = WorkDoneProgressCreateParams { token: token.clone() };
                if client.send_request::<WorkDoneProgressCreate>(params).await.is_err() {
                    return;
                }
                let send = |value| {
                    client.send_notification::<Notification>(ProgressParams {
                        token: token.clone(),
                        value: ProgressParamsValue::WorkDone(value),
                    })
                };
                send(WorkDoneProgress::Begin(WorkDoneProgressBegin {
                    title,
                    cancellable: Some(true),
                    ..Default::default()
                }))
                .await;
                while let Some(report) = queued.recv().await {
                    send(WorkDoneProgress::Report(report)).await;
                }
                send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
            });
        }
        progress
    }

    pub(crate) fn report(&self, decided: usize, open: usize) {
        let message = Some(if open == 0 {
            "counting markings".into()
        } else {
            format!("{decided} of {} decided", decided + open)
        });
        // Nobody listens if the editor shows no progress.
        _ = self.reports.send(WorkDoneProgressReport {
            cancellable: Some(true),
            message,
            percentage: None,
        });
    }
}
