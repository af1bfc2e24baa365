//! The protocol's entry points, and the transport.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tokio::sync::Notify;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tower::ServiceExt;
use tower_lsp::jsonrpc::{Request, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer, LspService, Server};

use crate::analysis::Analysis;
use crate::state::{Outgoing, State};

/// Serves one editor on standard input and output until it says `exit` or goes away.
pub fn serve() -> std::io::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let (outgoing, queued) = unbounded_channel();
    let analysis = Analysis::start(outgoing)?;
    let (was_shut_down, exit) = (Arc::new(AtomicBool::new(false)), Arc::new(Notify::new()));
    runtime.block_on(async {
        let (service, socket) = LspService::new(|client| {
            tokio::spawn(deliver(client, queued));
            Backend { analysis: analysis.clone() }
        });
        // The library would wait for the input to close even after `exit`.
        let (shut_down, exiting) = (was_shut_down.clone(), exit.clone());
        let watched = service.map_request(move |request: Request| {
            match request.method() {
                "shutdown" => shut_down.store(true, Relaxed),
                "exit" => exiting.notify_one(),
                _ => {}
            }
            request
        });
        let server =
            Server::new(tokio::io::stdin(), tokio::io::stdout(), socket).concurrency_level(64);
        tokio::select! {
            () = server.serve(watched) => {}
            () = exit.notified() => {}
        }
        _ = tokio::time::timeout(
            std::time::Duration::from_millis(500),
            analysis.ask(State::shut_down),
        )
        .await;
    });
    runtime.shutdown_background();
    Ok(if was_shut_down.load(Relaxed) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Sends to the editor in order.
async fn deliver(client: Client, mut queued: UnboundedReceiver<Outgoing>) {
    while let Some(message) = queued.recv().await {
        message(client.clone()).await;
    }
}

struct Backend {
    analysis: Analysis,
}

#[tower_lsp::async_trait]
impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        self.analysis.ask(|state| state.initialize(params)).await
    }

    async fn shutdown(&self) -> Result<()> {
        self.analysis.ask(State::shut_down).await
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.analysis.tell(|state| state.open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.analysis.tell(|state| state.change(params));
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.analysis.tell(move |state| state.save(&params.text_document.uri));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.analysis.tell(move |state| state.close(&params.text_document.uri));
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.analysis.ask(move |state| state.hover(&params.text_document_position_params)).await
    }
}
