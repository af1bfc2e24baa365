//! All that the server knows, and how it keeps the editor's diagnostics up to date.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use ide::Markup;
use sema::{Model, Program, Sources, Workspace};
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp::Client;
use tower_lsp::lsp_types as lsp;

use crate::Disk;
use crate::analysis::Analysis;
use crate::convert::{self, Encoding, Lines};
use crate::documents::Document;
use crate::worker::Worker;

/// A message for the editor. The next is sent when its future ends.
pub(crate) type Outgoing =
    Box<dyn FnOnce(Client) -> Pin<Box<dyn Future<Output = ()> + Send>> + Send>;

/// What the editor said that it can do.
pub(crate) struct Capabilities {
    pub encoding: Encoding,
    pub markup: Markup,
}

pub(crate) struct State {
    pub client: Capabilities,
    pub folders: Vec<PathBuf>,
    /// With the text of every open document.
    pub disk: Disk,
    pub workspace: Workspace,
    pub documents: BTreeMap<PathBuf, Document>,
    /// Analysed before the others.
    pub last_edited: Option<PathBuf>,
    pub worker: Worker,
    outgoing: UnboundedSender<Outgoing>,
}

impl State {
    pub(crate) fn new(outgoing: UnboundedSender<Outgoing>, analysis: Analysis) -> State {
        State {
            client: Capabilities { encoding: Encoding::Utf16, markup: Markup::Plain },
            folders: Vec::new(),
            disk: Disk::default(),
            workspace: Workspace::default(),
            documents: BTreeMap::new(),
            last_edited: None,
            worker: Worker::new(analysis),
            outgoing,
        }
    }

    pub(crate) fn initialize(&mut self, params: lsp::InitializeParams) -> lsp::InitializeResult {
        let encodings = params
            .capabilities
            .general
            .and_then(|general| general.position_encodings)
            .unwrap_or_default();
        let encoding =
            encodings.into_iter().find(|offered| *offered == lsp::PositionEncodingKind::UTF8);
        self.client.encoding = if encoding.is_some() { Encoding::Utf8 } else { Encoding::Utf16 };
        let formats = params
            .capabilities
            .text_document
            .and_then(|all| all.hover?.content_format)
            .unwrap_or_default();
        self.client.markup = if formats.first() == Some(&lsp::MarkupKind::Markdown) {
            Markup::Markdown
        } else {
            Markup::Plain
        };
        let folders = params
            .workspace_folders
            .into_iter()
            .flatten()
            .map(|folder| folder.uri)
            .chain(params.root_uri);
        self.folders = folders
            .filter_map(|uri| uri.to_file_path().ok())
            .map(|path| self.disk.canonical(&path))
            .collect();
        let sync = lsp::TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(lsp::TextDocumentSyncKind::INCREMENTAL),
            save: Some(true.into()),
            ..Default::default()
        };
        lsp::InitializeResult {
            capabilities: lsp::ServerCapabilities {
                position_encoding: encoding,
                text_document_sync: Some(sync.into()),
                hover_provider: Some(true.into()),
                ..Default::default()
            },
            server_info: Some(lsp::ServerInfo {
                name: "tessera".into(),
                version: Some(env!("CARGO_PKG_VERSION").into()),
            }),
        }
    }

    pub(crate) fn shut_down(&mut self) {
        self.documents.clear();
        self.worker.end();
    }

    pub(crate) fn send<F: Future<Output = ()> + Send + 'static>(
        &self,
        message: impl FnOnce(Client) -> F + Send + 'static,
    ) {
        // The receiver is gone only while the server exits.
        _ = self.outgoing.send(Box::new(|client| Box::pin(message(client))));
    }

    pub(crate) fn tell(&self, kind: lsp::MessageType, message: String) {
        self.send(async move |client| client.show_message(kind, message).await);
    }

    pub(crate) fn send_diagnostics(
        &self,
        uri: lsp::Url,
        diagnostics: Vec<lsp::Diagnostic>,
        version: Option<i32>,
    ) {
        self.send(async move |client| client.publish_diagnostics(uri, diagnostics, version).await);
    }

    fn next_behind(&self) -> Option<PathBuf> {
        let is_behind = |path: &&PathBuf| {
            self.documents.get(*path).is_some_and(|document| {
                document.is_edited || document.verification.needs_attention()
            })
        };
        self.last_edited.iter().chain(self.documents.keys()).find(is_behind).cloned()
    }

    /// How long to wait for a job before [`State::catch_up`] has something to do.
    pub(crate) fn patience(&self) -> Duration {
        if self.next_behind().is_some() { Duration::ZERO } else { self.worker.patience() }
    }

    /// Brings one document up to date.
    pub(crate) fn catch_up(&mut self) {
        self.supervise_worker();
        if let Some(path) = self.next_behind() {
            self.model(&path);
            self.attend_to_check(&path);
            self.publish(&path);
        }
    }

    /// The analysis of an open document's present text.
    pub(crate) fn model(&mut self, path: &Path) -> Option<Arc<Model>> {
        let document = self.documents.get_mut(path)?;
        if std::mem::take(&mut document.is_edited) {
            // If the analysis panics, the old one must not pass for it.
            document.model = None;
            document.verification.is_unpublished = true;
            document.model = Some(Arc::new(
                self.workspace.program(path, &self.disk).build(&sema::Parameters::new()),
            ));
        }
        document.model.clone()
    }

    pub(crate) fn locate(&self, program: &Program, at: sema::Location) -> Option<lsp::Location> {
        let file = program.file(at.file);
        Some(lsp::Location::new(
            self.uri(&file.path)?,
            Lines::new(file.original(), self.client.encoding).range(file.in_original(at.span)),
        ))
    }

    fn publish(&mut self, path: &Path) -> Option<()> {
        self.documents.get_mut(path)?.verification.is_unpublished = false;
        let document = self.documents.get(path)?;
        let (model, program) = (document.model.as_ref()?, &document.model.as_ref()?.program);
        let lines = Lines::new(&program.file(program.root).tree.text, self.client.encoding);
        let marks = ide::marks(model, document.verification.current()).into_iter();
        let diagnostics =
            marks.map(|mark| convert::diagnostic(mark, &lines, &mut |at| self.locate(program, at)));
        self.send_diagnostics(document.uri.clone(), diagnostics.collect(), Some(document.version));
        Some(())
    }

    pub(crate) fn hover(&mut self, at: &lsp::TextDocumentPositionParams) -> Option<lsp::Hover> {
        let path = self.path(&at.text_document.uri);
        let program = &self.model(&path)?.program;
        let lines = Lines::new(&program.file(program.root).tree.text, self.client.encoding);
        let offset = lines.offset(at.position);
        let reports = self
            .documents
            .get(&path)?
            .verification
            .current()
            .filter(|report| report.anchor(program).touches(offset));
        let (spans, texts): (Vec<_>, Vec<_>) = reports
            .map(|report| (report.anchor(program), report.render(self.client.markup)))
            .unzip();
        let contents =
            lsp::HoverContents::Markup(convert::markup(texts.join("\n\n"), self.client.markup));
        Some(lsp::Hover { contents, range: Some(lines.range(*spans.first()?)) })
    }
}
