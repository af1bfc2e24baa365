//! Runs an exploration on a thread of its own, so that a check can end before its engines have.
//!
//! An engine may take seconds to notice that it has lost or that the time is up, and to free its memory.
//! The check ends once all is known, or a moment after the budget has stopped, whichever comes first.
//! After a stop for memory it waits, or the next check would find the memory full.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use budget::{Budget, Stop};
use net::Property;

use super::exploration::{Exploration, Territory};
use super::options::Options;
use super::race::{no_thread, reason, reason_after};
use crate::engines::stack::Stack;
use crate::outcome::{Census, Headway, ModelErrors, News, Outcome, Summary, Verdict};

/// How long after the budget has stopped the engines may take to say why they failed.
const GRACE: Duration = Duration::from_millis(250);
const TICK: Duration = Duration::from_millis(10);

pub(super) struct Supervisor {
    territory: Territory,
    /// The thread of the last check, until what it has explored is needed.
    thread: Mutex<Option<JoinHandle<Exploration>>>,
    exploration: OnceLock<Exploration>,
    /// The threads that were too slow to stop. What they have explored is lost.
    overdue: Vec<JoinHandle<Exploration>>,
    /// A sentence for each engine that has panicked or could not start.
    pub crashes: Vec<String>,
}

/// What the thread says.
enum Report {
    Property(usize, Box<Outcome>),
    ModelErrors(ModelErrors),
    Census(Result<Box<Census>, String>),
    Progress(u64),
    Headway(Headway),
    AwaitsErrors(usize),
    Crash(String),
    Summary(Box<Summary>),
}

/// What has been told so far.
struct Notes {
    outcomes: Vec<Option<Outcome>>,
    /// How many of them are verdicts.
    decided: usize,
    errors: Option<ModelErrors>,
    census: Option<Result<Census, String>>,
    wants_census: bool,
    headway: Headway,
    /// The properties that wait only for model errors to be ruled out.
    waiting: Vec<usize>,
}

impl Supervisor {
    pub(super) fn new(territory: Territory) -> Supervisor {
        Supervisor {
            territory,
            thread: Mutex::new(None),
            exploration: OnceLock::new(),
            overdue: Vec::new(),
            crashes: Vec::new(),
        }
    }

    /// Waits for the last check's engines, if they have not ended yet.
    pub(super) fn exploration(&self) -> &Exploration {
        self.exploration.get_or_init(|| self.join())
    }

    /// Waits for the engines of all checks so far.
    pub(super) fn wait(&mut self) {
        for thread in self.overdue.drain(..) {
            // Its check has been answered, so a panic there costs nothing.
            _ = thread.join();
        }
        self.exploration();
    }

    fn join(&self) -> Exploration {
        match self.thread.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => Exploration::new(self.territory.clone()),
        }
    }

    fn take(&mut self) -> Exploration {
        self.exploration.take().unwrap_or_else(|| self.join())
    }

    /// Lets `change` have the exploration.
    pub(super) fn with<T>(&mut self, change: impl FnOnce(&mut Exploration) -> T) -> T {
        let mut exploration = self.take();
        let result = change(&mut exploration);
        self.territory = exploration.territory.clone();
        self.exploration = exploration.into();
        result
    }

    pub(super) fn decide(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let mut exploration = self.take();
        let mut notes = Notes {
            outcomes: vec![None; properties.len()],
            decided: 0,
            errors: None,
            census: None,
            wants_census: options.census.is_some(),
            headway: Headway::default(),
            waiting: Vec::new(),
        };
        let (sender, receiver) = channel();
        let properties = properties.to_vec();
        let own_budget = budget.clone();
        let stack = Stack::of(&self.territory.net);
        let spawned = stack.thread().spawn(move || {
            stack.enter();
            let crashed = &|remark| _ = sender.send(Report::Crash(remark));
            let summary = exploration.decide(
                &properties,
                options,
                &own_budget,
                &mut |news| pass_on(&sender, news),
                crashed,
            );
            _ = sender.send(Report::Summary(Box::new(summary)));
            exploration
        });
        if spawned.is_err() || budget.poll() == Err(Stop::NO_THREAD) {
            self.crashes.push(no_thread());
        }
        let Ok(thread) = spawned else {
            return notes.conclude(&reason(budget, vec![Stop::NO_THREAD.into()]), tell);
        };
        self.thread = Mutex::new(Some(thread));
        self.listen(&receiver, &mut notes, budget, tell).unwrap_or_else(|| {
            let reason = reason_after(notes.headway, budget, Vec::new());
            notes.conclude(&reason, tell)
        })
    }

    /// Nothing if the notes must do.
    fn listen(
        &mut self,
        receiver: &Receiver<Report>,
        notes: &mut Notes,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Option<Summary> {
        let mut stopped = None;
        while !notes.are_complete() {
            match receiver.recv_timeout(TICK) {
                Ok(Report::Summary(summary)) => return Some(*summary),
                Ok(Report::Crash(remark)) => self.crashes.push(remark),
                Ok(report) => notes.take_down(report, tell),
                Err(RecvTimeoutError::Timeout)
                    if matches!(budget.poll(), Ok(()) | Err(Stop::Memory)) => {}
                Err(RecvTimeoutError::Timeout) => {
                    if stopped.get_or_insert_with(Instant::now).elapsed() > GRACE {
                        // The next check begins afresh, and does not wait for this one.
                        self.overdue.extend(
                            self.thread.get_mut().unwrap_or_else(PoisonError::into_inner).take(),
                        );
                        return None;
                    }
                }
                // The thread has panicked, and to join it passes that on.
                Err(RecvTimeoutError::Disconnected) => return self.with(|_| None),
            }
        }
        None
    }
}

fn pass_on(sender: &Sender<Report>, news: News) {
    // Nobody listens once the check has ended.
    _ = sender.send(match news {
        News::Property(at, outcome) => Report::Property(at, Box::new(outcome.clone())),
        News::ModelErrors(errors) => Report::ModelErrors(errors.clone()),
        News::Census(census) => Report::Census(Ok(Box::new(census.clone()))),
        News::NoCensus(reason) => Report::Census(Err(reason.into())),
        News::Progress(markings) => Report::Progress(markings),
        News::Headway(headway) => Report::Headway(headway),
        News::AwaitsErrors(at) => Report::AwaitsErrors(at),
        News::Vacuous(..) => return,
    });
}

impl Notes {
    /// Whether everything has an answer that nothing can change.
    fn are_complete(&self) -> bool {
        self.decided == self.outcomes.len()
            && matches!(self.errors, Some(ModelErrors::None | ModelErrors::Found(..)))
            && (!self.wants_census || matches!(self.census, Some(Ok(_))))
    }

    fn take_down(&mut self, report: Report, tell: &mut dyn FnMut(News)) {
        match report {
            Report::Property(at, outcome) => {
                self.decided += usize::from(!matches!(outcome.verdict, Verdict::Unknown(_)));
                tell(News::Property(at, self.outcomes[at].insert(*outcome)));
            }
            Report::ModelErrors(errors) => tell(News::ModelErrors(self.errors.insert(errors))),
            Report::Census(census) => match self.census.insert(census.map(|census| *census)) {
                Ok(census) => tell(News::Census(census)),
                Err(reason) => tell(News::NoCensus(reason)),
            },
            Report::Progress(markings) => tell(News::Progress(markings)),
            Report::Headway(headway) => {
                self.headway = headway;
                tell(News::Headway(headway));
            }
            Report::AwaitsErrors(at) => {
                self.waiting.push(at);
                tell(News::AwaitsErrors(at));
            }
            Report::Crash(_) | Report::Summary(_) => {}
        }
    }

    /// Whatever is still open is unknown for `reason`.
    fn conclude(self, reason: &str, tell: &mut dyn FnMut(News)) -> Summary {
        let errors = self.errors.unwrap_or_else(|| {
            let errors = ModelErrors::Unknown(reason.into());
            tell(News::ModelErrors(&errors));
            errors
        });
        let fallback = errors.objection().unwrap_or_else(|| Verdict::Unknown(reason.into()));
        let mut outcomes = Vec::new();
        for (at, outcome) in self.outcomes.into_iter().enumerate() {
            outcomes.push(outcome.unwrap_or_else(|| {
                let waits = matches!(errors, ModelErrors::Unknown(_)) && self.waiting.contains(&at);
                let outcome = if waits {
                    ModelErrors::awaited(reason)
                } else {
                    Outcome::bare(fallback.clone())
                };
                tell(News::Property(at, &outcome));
                outcome
            }));
        }
        let missing = if let Verdict::Error(spoilt) = &fallback { spoilt } else { reason };
        if self.wants_census && self.census.is_none() {
            tell(News::NoCensus(missing));
        }
        Summary { outcomes, errors, census: self.census.unwrap_or_else(|| Err(missing.into())) }
    }
}
