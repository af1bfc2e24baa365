//! The protocol's entry points, and the transport.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tokio::sync::Notify;
use tokio::sync::mpsc::unbounded_channel;
use tower::ServiceExt;
use tower_lsp::jsonrpc::{Request, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{LanguageServer, LspService, Server};

use crate::analysis::Analysis;
use crate::features::{NetParams, PlayParams, TraceParams};
use crate::outbox::{Outbox, deliver};
use crate::state::State;

/// Serves one editor on standard input and output until it says `exit` or goes away.
pub fn serve() -> std::io::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let (outgoing, queued) = unbounded_channel();
    let input = crate::inbox::sound_messages(runtime.handle().clone(), Outbox(outgoing.clone()))?;
    let analysis = Analysis::start(Outbox(outgoing))?;
    let was_shut_down = Arc::new(AtomicBool::new(false));
    let exit = Arc::new(Notify::new());
    runtime.block_on(async {
        let (service, socket) = LspService::build(|client| {
            tokio::spawn(deliver(client, queued));
            Backend { analysis: analysis.clone() }
        })
        .custom_method("window/workDoneProgress/cancel", Backend::cancel_progress)
        .custom_method("tessera/properties", Backend::properties)
        .custom_method("tessera/statistics", Backend::statistics)
        .custom_method("tessera/net", Backend::net)
        .custom_method("tessera/play", Backend::play)
        .custom_method("tessera/trace", Backend::trace)
        .finish();
        // The library would wait for the input to close even after `exit`.
        let shut_down = was_shut_down.clone();
        let exiting = exit.clone();
        let watched = service.map_request(move |request: Request| {
            match request.method() {
                "shutdown" => shut_down.store(true, Relaxed),
                "exit" => exiting.notify_one(),
                _ => {}
            }
            crate::inbox::with_expected_params(request)
        });
        let server = Server::new(input, tokio::io::stdout(), socket).concurrency_level(64);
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

struct Backend {
    analysis: Analysis,
}

impl Backend {
    async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        self.analysis.tell(|state| state.cancel_progress(params));
    }

    async fn properties(
        &self,
        document: TextDocumentIdentifier,
    ) -> Result<Option<serde_json::Value>> {
        self.analysis.ask(|state| state.properties(document)).await
    }

    async fn net(&self, params: NetParams) -> Result<Option<serde_json::Value>> {
        self.analysis.ask(|state| state.net(params)).await
    }

    async fn play(&self, params: PlayParams) -> Result<Option<serde_json::Value>> {
        self.analysis.ask(|state| state.play(params)).await
    }

    async fn trace(&self, params: TraceParams) -> Result<Option<serde_json::Value>> {
        self.analysis.ask(|state| state.trace(params)).await
    }

    async fn statistics(&self, _: serde_json::Value) -> Result<serde_json::Value> {
        self.analysis.ask(State::statistics).await
    }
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

    async fn initialized(&self, _: InitializedParams) {
        self.analysis.tell(State::initialized);
    }

    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {
        self.analysis.tell(State::look_around);
    }

    async fn did_create_files(&self, _: CreateFilesParams) {
        self.analysis.tell(State::look_around);
    }

    async fn did_rename_files(&self, _: RenameFilesParams) {
        self.analysis.tell(State::look_around);
    }

    async fn did_delete_files(&self, _: DeleteFilesParams) {
        self.analysis.tell(State::look_around);
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.analysis.tell(|state| state.configure(params.settings));
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        self.analysis.tell(|state| state.change_folders(params.event));
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.analysis.ask(|state| state.hover(params)).await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        self.analysis.ask(|state| state.completion(params)).await
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        self.analysis.ask(|state| state.signature_help(params)).await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        self.analysis.ask(|state| state.definition(params)).await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.analysis.ask(|state| state.references(params)).await
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        self.analysis.ask(|state| state.highlights(params)).await
    }

    async fn prepare_rename(
        &self,
        params: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        self.analysis.ask(|state| state.prepare_rename(params)).await?
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        self.analysis.ask(|state| state.rename(params)).await?
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        self.analysis.ask(|state| state.document_symbols(params)).await
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<Vec<SymbolInformation>>> {
        self.analysis.ask(|state| state.workspace_symbols(params)).await
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.analysis.ask(|state| state.semantic_tokens(params)).await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.analysis.ask(|state| state.folding_ranges(params)).await
    }

    async fn selection_range(
        &self,
        params: SelectionRangeParams,
    ) -> Result<Option<Vec<SelectionRange>>> {
        self.analysis.ask(|state| state.selection_ranges(params)).await
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.analysis.ask(|state| state.formatting(params)).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        self.analysis.ask(|state| state.code_actions(params)).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.analysis.ask(|state| state.code_lenses(params)).await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        self.analysis.ask(|state| state.inlay_hints(params)).await
    }

    async fn execute_command(
        &self,
        params: ExecuteCommandParams,
    ) -> Result<Option<serde_json::Value>> {
        self.analysis.ask(|state| state.execute(params)).await?
    }
}
