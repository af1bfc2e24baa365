//! All that the server knows, and how it keeps the editor up to date.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sema::{Model, Workspace};
use serde_json::{Value, json};
use tower_lsp::lsp_types as lsp;

use crate::analysis::Analysis;
use crate::capabilities::Client;
use crate::convert::Locator;
use crate::documents::Document;
use crate::outbox::Outbox;
use crate::worker::Worker;
use crate::{Disk, Settings};

pub(crate) struct State {
    pub client: Client,
    pub folders: Vec<PathBuf>,
    /// The editor's own, which a `tessera.toml` overrides.
    pub settings: Settings,
    /// With the text of every open document.
    pub disk: Disk,
    pub workspace: Workspace,
    pub documents: BTreeMap<PathBuf, Document>,
    /// Analysed before the others.
    pub last_edited: Option<PathBuf>,
    pub worker: Worker,
    pub outbox: Outbox,
    /// The folders of the reports that the editor was asked to show. They go when the server does.
    pub pages: Vec<tempfile::TempDir>,
    analysis: Analysis,
    /// Whether lenses and inlay hints have changed since the editor was told.
    is_refresh_due: bool,
}

impl State {
    pub(crate) fn new(outbox: Outbox, analysis: Analysis) -> State {
        State {
            client: Client::new(&Default::default()),
            folders: Vec::new(),
            settings: Settings::default(),
            disk: Disk::default(),
            workspace: Workspace::default(),
            documents: BTreeMap::new(),
            last_edited: None,
            pages: Vec::new(),
            worker: Worker::new(analysis.clone()),
            outbox,
            analysis,
            is_refresh_due: false,
        }
    }

    pub(crate) fn initialize(&mut self, params: lsp::InitializeParams) -> lsp::InitializeResult {
        self.client = Client::new(&params.capabilities);
        let folders = params.workspace_folders.map_or(Vec::from_iter(params.root_uri), |all| {
            all.into_iter().map(|folder| folder.uri).collect()
        });
        self.folders = folders.iter().map(|uri| self.path(uri)).collect();
        self.configure(params.initialization_options.unwrap_or_default());
        let server_info = Some(lsp::ServerInfo {
            name: "tessera".into(),
            version: Some(env!("CARGO_PKG_VERSION").into()),
        });
        lsp::InitializeResult { capabilities: self.client.offer(), server_info }
    }

    pub(crate) fn initialized(&mut self) {
        if self.client.watches_files {
            let watchers = json!({"watchers": [{"globPattern": "**/*.{tess,pnml,xml,cpn,net,pnt,pn,petnet}"}, {"globPattern": "**/tessera.toml"}]});
            let registration = lsp::Registration {
                id: "files".into(),
                method: "workspace/didChangeWatchedFiles".into(),
                register_options: Some(watchers),
            };
            // Without a watcher, files are still looked at on every save.
            self.outbox.request(async move |client| {
                _ = client.register_capability(vec![registration]).await
            });
        }
        self.configure(Value::Null);
    }

    /// Takes the editor's settings, or asks for them if it sent none.
    pub(crate) fn configure(&mut self, given: Value) {
        if given.is_null() && self.client.gives_configuration {
            let (analysis, item) = (
                self.analysis.clone(),
                lsp::ConfigurationItem { scope_uri: None, section: Some("tessera".into()) },
            );
            return self.outbox.request(async move |client| {
                let answer = client
                    .configuration(vec![item])
                    .await
                    .into_iter()
                    .flatten()
                    .find(|section| !section.is_null());
                answer
                    .into_iter()
                    .for_each(|section| analysis.tell(|state| state.configure(section)));
            });
        }
        match Settings::from_editor(given.clone()) {
            Ok(settings) if !given.is_null() => self.settings = settings,
            Ok(_) => {}
            Err(reason) => self.outbox.tell(
                lsp::MessageType::ERROR,
                format!("Tessera's settings are not used: {reason}"),
            ),
        }
        self.notice_settings();
    }

    pub(crate) fn shut_down(&mut self) {
        self.documents.clear();
        self.pages.clear();
        self.worker.end();
    }

    /// The document that has waited longest for attention, and since or until when.
    fn next_due(&self) -> Option<(Instant, &PathBuf)> {
        let (now, all) = (Instant::now(), self.last_edited.iter().chain(self.documents.keys()));
        let due =
            all.filter_map(|path| {
                self.documents
                    .get(path)
                    .and_then(|document| {
                        if document.is_edited { Some(now) } else { document.verification.due() }
                    })
                    .map(|when| (when, path))
            });
        due.min_by_key(|(when, _)| when.saturating_duration_since(now + Duration::from_micros(500)))
    }

    /// How long to wait for a job before [`State::catch_up`] has something to do.
    pub(crate) fn patience(&self) -> Duration {
        let next = self.next_due().map(|(when, _)| when.saturating_duration_since(Instant::now()));
        if self.is_refresh_due {
            Duration::ZERO
        } else {
            next.unwrap_or(Duration::MAX).min(self.worker.patience())
        }
    }

    /// Brings one document up to date.
    pub(crate) fn catch_up(&mut self) {
        self.supervise_worker();
        if let Some(path) = self
            .next_due()
            .filter(|(when, _)| *when <= Instant::now())
            .map(|(_, path)| path.clone())
        {
            self.model(&path);
            self.attend_to_check(&path);
            self.publish(&path);
        } else if std::mem::take(&mut self.is_refresh_due) {
            let Client { refreshes_lenses, refreshes_hints, .. } = self.client;
            // An editor that cannot refresh asks again at the next edit.
            refreshes_lenses
                .then(|| self.outbox.request(async |client| _ = client.code_lens_refresh().await));
            refreshes_hints
                .then(|| self.outbox.request(async |client| _ = client.inlay_hint_refresh().await));
        }
    }

    /// The analysis of an open document's present text.
    pub(crate) fn model(&mut self, path: &Path) -> Option<Arc<Model>> {
        let document = self.documents.get_mut(path)?;
        if std::mem::take(&mut document.is_edited) {
            // If the analysis panics, the old one must not pass for it.
            let before = document.model.take();
            document.verification.is_unpublished = true;
            let program = self.workspace.program(path, &self.disk);
            let reads_alike = |old: &Arc<sema::File>| {
                program.file_at(&old.path).is_some_and(|new| {
                    Arc::ptr_eq(&old.tree, &new.tree) || old.tree.has_tokens_of(&new.tree, false)
                })
            };
            let model = program.build(
                &document
                    .settings
                    .as_ref()
                    .map(|settings| settings.parameters(&program))
                    .unwrap_or_default(),
            );
            if model.net.is_some()
                && before.is_some_and(|before| {
                    before.program.files().filter(|file| !file.id.is_extra()).all(reads_alike)
                })
            {
                document.verification.hold();
            } else {
                document.verification.held_until = None;
            }
            document.model = Some(Arc::new(model));
        }
        document.model.clone()
    }

    fn publish(&mut self, path: &Path) -> Option<()> {
        let verification = &mut self.documents.get_mut(path)?.verification;
        if verification.held_until.is_some_and(|until| until > Instant::now())
            || !std::mem::take(&mut verification.is_unpublished)
        {
            return None;
        }
        (verification.held_until, self.is_refresh_due) = (None, true);
        let document = self.documents.get(path)?;
        let model = document.model.as_ref()?;
        let (mut marks, mut locator) = (
            ide::marks(model, &document.verification.verdicts),
            Locator::new(self, vec![&model.program]),
        );
        let importers = Vec::from_iter(
            self.documents
                .values()
                .filter_map(|other| other.model.as_ref())
                .map(|other| &other.program),
        );
        ide::spare_what_importers_use(&mut marks, &model.program, &importers);
        marks.extend(document.settings.as_ref().err().map(|reason| ide::Mark::of_settings(reason)));
        let diagnostics =
            marks.into_iter().map(|mark| locator.diagnostic(model.program.root, mark)).collect();
        let (uri, version) = (document.uri.clone(), document.version);
        self.outbox.notify(async move |client| {
            client.publish_diagnostics(uri, diagnostics, Some(version)).await
        });
        self.client.verdicts.then(|| self.announce_verdicts(document, model));
        Some(())
    }
}
