//! The verdicts of each document. A verdict is shown only for the text that it was found for.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use ide::{Action, Verdicts};
use lsp_types::MessageType;

use crate::documents::Document;
use crate::progress::Progress;
use crate::settings::Trigger;
use crate::state::State;
use crate::worker::{Check, Headway, Order, Reply, Role, Task};

/// The pause in typing after which `verify = "type"` checks.
pub(crate) const TYPING_PAUSE: Duration = Duration::from_millis(250);
/// After an edit of comments or layout, diagnostics wait this long for the verdicts to come back.
const LONGEST_HOLD: Duration = Duration::from_millis(100);
/// A quicker check shows no progress.
const QUIET: Duration = Duration::from_millis(200);
/// The editor's time limit in seconds, unless a setting gives one, and what "run longer" multiplies it by.
const TIMEOUT: f64 = 10.0;
const LONGER: f64 = 6.0;

/// One document's verdicts, and where its check stands with the worker.
#[derive(Default)]
pub(crate) struct Verification {
    pub verdicts: Verdicts,
    /// The task that the worker has for the present text.
    task: Option<u64>,
    /// Whether the worker has a task for any text of the document.
    is_known: bool,
    is_unanswered: bool,
    /// A check that is asked for, and not before when.
    wanted: Option<(Check, Instant)>,
    /// How often "run longer" was asked for this text.
    extensions: i32,
    pub is_unpublished: bool,
    pub held_until: Option<Instant>,
    started: Option<Instant>,
    pub progress: Option<Progress>,
    /// The running properties that wait only for model errors to be ruled out.
    pub waiting: BTreeSet<String>,
    /// The task that tunes or analyses the present text.
    pub chore: Option<(u64, Progress)>,
}

impl Verification {
    /// When there is next something to do without any message.
    pub(crate) fn due(&self, may_check: bool) -> Option<Instant> {
        let checking = self.wanted.as_ref().filter(|_| may_check).map(|(_, when)| *when);
        let publishing = self.is_unpublished.then(|| self.held_until.unwrap_or_else(Instant::now));
        let showing =
            self.started.filter(|_| self.progress.is_none()).map(|started| started + QUIET);
        [checking, publishing, showing].into_iter().flatten().min()
    }

    /// Whether a check is asked for, or the worker has yet to say that it has nothing more.
    pub(crate) fn is_busy(&self) -> bool {
        self.wanted.is_some() || self.is_with_worker()
    }

    fn is_with_worker(&self) -> bool {
        self.is_unanswered || self.verdicts.running.is_some()
    }

    fn end_run(&mut self) {
        self.verdicts.running = None;
        self.started = None;
        self.progress = None;
        self.waiting.clear();
        self.is_unanswered = false;
        self.is_unpublished = true;
    }

    fn halt(&mut self, reason: &str) {
        self.verdicts.halted.extend(
            self.verdicts.running.iter().flatten().map(|name| (name.clone(), reason.to_owned())),
        );
        self.task = None;
        self.is_known = false;
        self.end_run();
    }

    /// Whether the worker lacks the present text, and has an older one or may remember verdicts.
    fn owes_text(&self) -> bool {
        let may_be_remembered = !self.verdicts.stale.is_empty() && self.verdicts.halted.is_empty();
        self.task.is_none() && (self.is_known || may_be_remembered)
    }

    /// Drops the verdicts that a check is about to find anew.
    fn make_way_for(&mut self, check: &Check) {
        self.verdicts.halted.clear();
        self.verdicts.reports.retain(|report| {
            let gets_longer = self.extensions > 0 && report.status == ide::Status::Unknown;
            let is_redone = check.covers(&report.name) && (check.is_afresh || gets_longer);
            !is_redone
        });
    }

    /// Keeps the underlines from blinking while verdicts that are sure to stand are on their way.
    pub(crate) fn hold(&mut self) {
        if self.is_known && self.held_until.is_none() {
            self.held_until = Some(Instant::now() + LONGEST_HOLD);
        }
    }
}

impl State {
    /// Closed files take turns, since there may be many. A net with no property waits until it is
    /// known whether it is a library.
    pub(crate) fn may_check(&self, document: &Document) -> bool {
        if document.is_open() {
            return !document.asks_nothing() || self.importers.has_searched(document.search);
        }
        let mut closed = self.documents.values().filter(|other| !other.is_open());
        document.verification.verdicts.running.is_some()
            || !closed.any(|other| other.verification.is_with_worker())
    }

    /// Checks a document if its settings say that this trigger, or typing, should.
    pub(crate) fn trigger(&mut self, path: &Path, trigger: Trigger) {
        let Some(document) = self.documents.get_mut(path) else { return };
        let setting = document
            .settings
            .as_ref()
            .map_or(Trigger::Command, |settings| settings.verify.unwrap_or_default());
        if setting == trigger || setting == Trigger::Type {
            let pause = if trigger == Trigger::Type { TYPING_PAUSE } else { Duration::ZERO };
            document.verification.wanted = Some((Check::default(), Instant::now() + pause));
        }
    }

    /// Starts or stops a document's check and, unless `only` names a property, its closed importers'.
    pub(crate) fn act(&mut self, path: &Path, action: Action, only: Option<String>) -> Option<()> {
        if action != Action::Stop {
            self.look_around();
        }
        let importers = self.documents.get(path)?.importers.clone();
        if only.is_none() {
            for importer in &importers {
                if self.documents.get(importer).is_some_and(|document| !document.is_open()) {
                    self.act_on_one(importer, action, None);
                }
            }
        }
        self.act_on_one(path, action, only)
    }

    /// As [`State::act`], but leaves the importers alone.
    pub(crate) fn act_on_one(
        &mut self,
        path: &Path,
        action: Action,
        only: Option<String>,
    ) -> Option<()> {
        if action == Action::Stop {
            return self.stop(path);
        }
        let verification = &mut self.documents.get_mut(path)?.verification;
        verification.extensions += i32::from(action == Action::RunLonger);
        verification.wanted =
            Some((Check { only, is_afresh: action == Action::Rerun }, Instant::now()));
        Some(())
    }

    pub(crate) fn stop(&mut self, path: &Path) -> Option<()> {
        let verification = &mut self.documents.get_mut(path)?.verification;
        if verification.chore.take().is_some() || verification.is_known {
            self.worker.stop(path);
        }
        verification.wanted = None;
        verification.halt("the check was stopped");
        Some(())
    }

    /// Withdraws the verdicts of a document whose text, imports or settings have changed.
    pub(crate) fn outdate(&mut self, path: &Path) {
        let Some(document) = self.documents.get_mut(path) else { return };
        let verification = &mut document.verification;
        verification.verdicts.outdate();
        verification.chore = None;
        verification.waiting.clear();
        document.is_edited = true;
        verification.task = None;
        verification.extensions = 0;
    }

    /// Gives the worker the document's present text, if it is due for a check or may have known verdicts.
    pub(crate) fn attend_to_check(&mut self, path: &Path) -> Option<()> {
        let may_check = self.may_check(self.documents.get(path)?);
        let document = self.documents.get_mut(path)?;
        let verification = &mut document.verification;
        let check = verification
            .wanted
            .take_if(|(_, when)| may_check && *when <= Instant::now())
            .map(|(check, _)| check);
        verification.is_unpublished |= check.is_some();
        let is_slow = verification.started.is_some_and(|started| started.elapsed() >= QUIET);
        if is_slow && verification.progress.is_none() {
            verification.progress = Some(Progress::begin(
                &self.outbox,
                self.client.progress,
                self.worker.next_number(),
                "Checking",
                path,
            ));
        }
        let has_errors = document.model.as_ref().is_none_or(|model| model.net.is_none())
            || document.settings.is_err();
        if has_errors {
            if std::mem::take(&mut verification.is_known) {
                self.worker.stop(path);
                verification.end_run();
            }
            return None;
        }
        if let Some(check) = &check {
            verification.make_way_for(check);
        } else if !verification.owes_text() {
            return None;
        }
        let task = self.task(path, check)?;
        let verification = &mut self.documents.get_mut(path)?.verification;
        verification.task = Some(task.number);
        verification.is_known = true;
        verification.is_unanswered = true;
        self.order(&Order::Take(Box::new(task)));
        Some(())
    }

    /// Nothing if the document or its settings have errors.
    pub(crate) fn task(&mut self, path: &Path, check: Option<Check>) -> Option<Task> {
        let document = self.documents.get(path)?;
        let model = document.model.as_ref().filter(|model| model.net.is_some())?;
        let settings = document.settings.as_ref().ok()?;
        let timeout = Some(
            settings.timeout.unwrap_or(TIMEOUT)
                * LONGER.powi(document.verification.extensions.min(8)),
        );
        let files = model.program.files().filter(|file| !file.id.is_extra());
        Some(Task {
            number: self.worker.next_number(),
            root: path.into(),
            sources: files.map(|file| (file.path.clone(), file.original().into())).collect(),
            settings: crate::Settings { timeout, ..settings.clone() },
            check,
            role: Role { is_library: document.is_library(), is_closed: !document.is_open() },
        })
    }

    /// Sends the worker an order, and tells the user if it cannot be started.
    pub(crate) fn order(&mut self, order: &Order) {
        if let Err(error) = self.worker.send(order) {
            self.lose_worker(&format!("could not be started: {error}"));
        }
    }

    /// Takes in the worker's reply to the task or order with this number.
    pub(crate) fn hear(&mut self, number: u64, reply: Reply) {
        let update = match reply {
            Reply::Update(update) => update,
            Reply::Headway(headway) => {
                self.hear_of_headway(number, headway);
                return;
            }
            Reply::Done(done) => {
                self.hear_of_chore(number, done);
                return;
            }
            Reply::Stage(words) => {
                self.hear_of_stage(number, &words);
                return;
            }
            Reply::Retired => {
                self.replace_worker();
                return;
            }
            Reply::Stopped => {
                self.worker.has_stopped(number);
                return;
            }
        };
        self.worker.work = update.work;
        let mut all = self.documents.values_mut().map(|document| &mut document.verification);
        let Some(verification) = all.find(|verification| verification.task == Some(number)) else {
            return;
        };
        let verdicts = &mut verification.verdicts;
        for report in update.reports {
            verdicts.stale.remove(&report.name);
            verdicts
                .reports
                .retain(|known| (&known.name, &known.kind) != (&report.name, &report.kind));
            verdicts.reports.push(report);
        }
        verdicts.hints = update.hints.or(verdicts.hints.take());
        verdicts.structure = update.structure.or(verdicts.structure.take());
        verdicts.averages = update.averages.or(verdicts.averages.take());
        verdicts.facts = update.facts.or(verdicts.facts.take());
        verification.held_until = None;
        verification.is_unanswered = false;
        verification.is_unpublished = true;
        let Some(running) = update.running else {
            verification.end_run();
            return;
        };
        if let Some(progress) = &verification.progress {
            progress.report(verdicts.reports.len(), running.len(), None);
        }
        verification.started.get_or_insert_with(Instant::now);
        verdicts.running = Some(running);
    }

    fn hear_of_headway(&mut self, number: u64, headway: Headway) -> Option<()> {
        let mut all = self.documents.values_mut().map(|document| &mut document.verification);
        let verification = all.find(|verification| verification.task == Some(number))?;
        let open = verification.verdicts.running.as_ref()?.len();
        if let Some(progress) = &verification.progress {
            progress.report(verification.verdicts.reports.len(), open, Some(&headway));
        }
        verification.is_unpublished |= verification.waiting != headway.waiting;
        verification.waiting = headway.waiting;
        Some(())
    }

    /// Replaces a worker that will not stop.
    pub(crate) fn supervise_worker(&mut self) {
        if self.worker.is_overdue() {
            self.replace_worker();
        }
    }

    /// Ends the worker, and gives its checks to a new one. Its chores are lost.
    fn replace_worker(&mut self) {
        self.worker.end();
        for document in self.documents.values_mut() {
            document.verification.chore = None;
        }
        let all = self.documents.values_mut().map(|document| &mut document.verification);
        for verification in all.filter(|verification| verification.is_known) {
            if verification.wanted.is_none() && verification.is_with_worker() {
                verification.wanted = Some((Check::default(), Instant::now()));
            }
            verification.is_known = false;
            verification.is_unanswered = false;
        }
    }

    /// Halts all that the worker had. `how` ends a sentence that begins "the checker".
    pub(crate) fn lose_worker(&mut self, how: &str) {
        self.worker.end();
        for document in self.documents.values_mut() {
            document.verification.chore = None;
        }
        for document in
            self.documents.values_mut().filter(|document| document.verification.is_known)
        {
            document.verification.halt(&format!("the checker {how}"));
        }
        self.outbox.tell(
            MessageType::WARNING,
            format!("Tessera's checker {how}. Save the file to check it again."),
        );
    }
}
