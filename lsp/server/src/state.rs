//! All that the server knows, and how it keeps the editor up to date.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sema::{Model, Program, Workspace};
use serde_json::{Value, json};

use crate::analysis::Analysis;
use crate::capabilities::Client;
use crate::documents::Document;
use crate::features::Browsed;
use crate::importers::Importers;
use crate::outbox::Outbox;
use crate::spellings::Spellings;
use crate::typing::Typing;
use crate::watching::Watch;
use crate::worker::Worker;
use crate::{Disk, Settings, params};

pub(crate) struct State {
    pub client: Client,
    pub folders: Vec<PathBuf>,
    /// The editor's own, which a `tessera.toml` overrides.
    pub settings: Settings,
    /// Those that it gave at the start.
    pub first_settings: Settings,
    /// With the text of every open document.
    pub disk: Disk,
    pub workspace: Workspace,
    /// Those that are open, and the closed ones that import them.
    pub documents: BTreeMap<PathBuf, Document>,
    pub importers: Importers,
    pub spellings: Spellings,
    pub watch: Watch,
    /// Analysed before the others.
    pub last_edited: Option<PathBuf>,
    pub typing: Typing,
    pub worker: Worker,
    pub outbox: Outbox,
    /// The folders of the reports that the editor was asked to show. They go when the server does.
    pub pages: Vec<tempfile::TempDir>,
    pub browsed: Option<Browsed>,
    pub analysis: Analysis,
    /// Whether lenses and inlay hints have changed since the editor was told.
    pub is_refresh_due: bool,
}

/// Whether each file of `before` is in `now` too, and differs at most in comments and layout.
pub(crate) fn reads_alike(before: &Program, now: &Program) -> bool {
    before.files().filter(|file| !file.id.is_extra()).all(|old| {
        now.file_at(&old.path).is_some_and(|new| {
            Arc::ptr_eq(&old.tree, &new.tree) || old.tree.has_tokens_of(&new.tree, false)
        })
    })
}

fn has_files_of(before: &Program, now: &Program) -> bool {
    let ids = before.files().map(|file| file.id).filter(|id| !id.is_extra());
    ids.eq(now.files().map(|file| file.id))
}

impl State {
    pub(crate) fn new(outbox: Outbox, analysis: Analysis) -> State {
        State {
            client: Client::new(&Value::Null),
            folders: Vec::new(),
            settings: Settings::default(),
            first_settings: Settings::default(),
            disk: Disk::default(),
            workspace: Workspace::default(),
            documents: BTreeMap::new(),
            importers: Importers::default(),
            spellings: Spellings::default(),
            watch: Watch::default(),
            last_edited: None,
            typing: Typing::default(),
            pages: Vec::new(),
            browsed: None,
            worker: Worker::new(analysis.clone()),
            outbox,
            analysis,
            is_refresh_due: false,
        }
    }

    pub(crate) fn initialize(&mut self, params: params::Initialize) -> Value {
        self.client = Client::new(&params.capabilities);
        let folders = params.workspace_folders.map_or(Vec::from_iter(params.root_uri), |all| {
            all.into_iter().map(|folder| folder.uri).collect()
        });
        for folder in &folders {
            self.add_folder(folder);
        }
        self.adopt_settings(params.initialization_options);
        self.first_settings = self.settings.clone();
        let server = json!({"name": "tessera", "version": env!("CARGO_PKG_VERSION")});
        json!({"capabilities": self.client.offer(), "serverInfo": server})
    }

    pub(crate) fn initialized(&mut self) {
        if self.client.watches_files {
            let watchers = json!({"watchers": [{"globPattern": "**/*.{tess,pnml,xml,cpn,sml,net,pnt,pn,petnet,pnpro,PNPRO,tapn,lola,ndr}"}, {"globPattern": "**/tessera.toml"}]});
            let registration = json!({"id": "files", "method": "workspace/didChangeWatchedFiles", "registerOptions": watchers});
            // Without a watcher, changes are found a little later.
            self.outbox
                .request("client/registerCapability", json!({"registrations": [registration]}));
        }
        self.ask_for_settings();
    }

    pub(crate) fn shut_down(&mut self) {
        self.documents.clear();
        self.pages.clear();
        self.worker.end();
    }

    /// The document that has waited longest for attention, and since or until when.
    fn next_due(&self) -> Option<(Instant, &PathBuf)> {
        let now = Instant::now();
        let due = self.last_edited.iter().chain(self.documents.keys()).filter_map(|path| {
            let document = self.documents.get(path)?;
            let when = if document.is_edited {
                now
            } else {
                document.verification.due(self.may_check(document))?
            };
            Some((self.typing.delay_of(document).map_or(when, |delay| delay.max(when)), path))
        });
        due.min_by_key(|(when, _)| when.saturating_duration_since(now + Duration::from_micros(500)))
    }

    /// How long to wait for a job before [`State::catch_up`] has something to do.
    pub(crate) fn patience(&self) -> Duration {
        if self.typing.is_diagnosis_due || self.is_refresh_due || self.importers.is_review_due {
            return Duration::ZERO;
        }
        let next = self.next_due().map(|(when, _)| when.saturating_duration_since(Instant::now()));
        next.unwrap_or(Duration::MAX).min(self.worker.patience()).min(self.watch.patience())
    }

    /// Brings one document up to date.
    pub(crate) fn catch_up(&mut self) {
        if self.diagnose_edit().is_some() {
            return;
        }
        self.supervise_worker();
        self.watch_disk();
        self.review_importers();
        let due = self.next_due().filter(|(when, _)| *when <= Instant::now());
        if let Some(path) = due.map(|(_, path)| path.clone()) {
            self.model(&path);
            self.review_importers();
            self.attend_to_check(&path);
            self.publish(&path);
        } else if std::mem::take(&mut self.is_refresh_due) {
            let Client { refreshes_lenses, refreshes_hints, .. } = self.client;
            // An editor that cannot refresh asks again at the next edit.
            if refreshes_lenses {
                self.outbox.request("workspace/codeLens/refresh", Value::Null);
            }
            if refreshes_hints {
                self.outbox.request("workspace/inlayHint/refresh", Value::Null);
            }
        }
    }

    /// The analysis of a document's present text.
    pub(crate) fn model(&mut self, path: &Path) -> Option<Arc<Model>> {
        let document = self.documents.get_mut(path)?;
        if std::mem::take(&mut document.is_edited) {
            // If the analysis panics, the old one must not pass for it.
            let before = document.model.take();
            document.verification.is_unpublished = true;
            let program = self.workspace.program(path, &self.disk);
            let has_same_files =
                before.as_ref().is_some_and(|old| has_files_of(&old.program, &program));
            self.importers.is_review_due |= document.is_open() && !has_same_files;
            let settings = document.settings.as_ref();
            let parameters = settings.map(|settings| settings.parameters(&program));
            let model = program.build_for_editing(&parameters.unwrap_or_default());
            if model.net.is_some() && before.is_some_and(|old| reads_alike(&old.program, &program))
            {
                document.verification.hold();
            } else {
                document.verification.held_until = None;
            }
            if let Some(sound) = model.sound_imports() {
                document.sound_imports = Some(sound.clone());
            }
            document.model = Some(Arc::new(model));
        }
        document.model.clone()
    }
}
