//! The verification worker: this same program in a process of its own, spoken to in lines of JSON.
//!
//! The server sends each new text of a file. The worker answers at once with what it remembers of
//! that meaning, and checks the rest if it is asked to.

mod errand;
mod handle;
mod process;
mod run;
mod subject;
mod sweep;

use std::collections::BTreeSet;
use std::path::PathBuf;

use ide::{Facts, Report};
use serde::{Deserialize, Serialize};

use crate::Settings;

pub(crate) use handle::Worker;
pub use process::work;

/// What the server asks of the worker.
#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    /// A file's new text, which replaces the last.
    Take(Box<Task>),
    /// Ends when the file changes or is stopped.
    Do(Chore, Box<Task>),
    /// Stops the check of a file and forgets the file, but not what was found. The number is acknowledged.
    Stop(PathBuf, u64),
}

/// Work that the user asks for beside the checks.
#[derive(Serialize, Deserialize)]
pub(crate) enum Chore {
    Tune,
    Analyze(ide::Markup),
    Sweep(ide::Plan, ide::Markup),
}

/// The result of a [`Chore`].
#[derive(Serialize, Deserialize)]
pub(crate) enum Done {
    Tuning(crate::Tuning),
    Survey(String),
    /// The plot is SVG.
    Sweep {
        table: String,
        plot: Option<String>,
    },
    /// Why it cannot be done.
    Refusal(String),
}

/// One text of a file, with all that the worker needs to build and check it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub number: u64,
    pub root: PathBuf,
    /// The root and all that it imports, as the editor has them.
    pub sources: Vec<(PathBuf, String)>,
    pub settings: Settings,
    /// Without one nothing is explored.
    pub check: Option<Check>,
    #[serde(default)]
    pub role: Role,
}

/// What the file is to the user, which tells what is worth finding out about it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Role {
    /// A library is not checked for deadlocks unless it asks to be.
    pub is_library: bool,
    /// Of a closed file, only the verdicts are shown.
    pub is_closed: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Check {
    /// Or else all properties.
    pub only: Option<String>,
    /// Whether to set aside all that is remembered.
    pub is_afresh: bool,
}

impl Check {
    /// Whether it asks for the property of this name.
    pub(crate) fn covers(&self, name: &str) -> bool {
        self.only.as_ref().is_none_or(|only| only == name)
    }
}

/// What wakes the worker's main loop.
enum Event {
    Order(Order),
    /// A check has put something into the memory, or has ended.
    News,
    /// A check begins with half its memory taken, although the state spaces were let go.
    Crowded,
}

/// Sent together with the number of the task or order that it answers.
#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Update(Box<Update>),
    Headway(Headway),
    /// How far a chore has come.
    Stage(String),
    Done(Done),
    Stopped,
    /// The worker ends, since only a new process has all its memory. Its check is to be asked again.
    Retired,
}

/// How a long check is going.
#[derive(Serialize, Deserialize)]
pub(crate) struct Headway {
    /// The markings so far, their rate and the leading engine.
    pub words: String,
    /// The properties that wait only for model errors to be ruled out.
    pub waiting: BTreeSet<String>,
}

/// What the worker has learned about a task.
#[derive(Serialize, Deserialize)]
pub(crate) struct Update {
    /// Those that are new or better since the task's last update.
    pub reports: Vec<Report>,
    pub facts: Option<Facts>,
    pub hints: Option<ide::HintFacts>,
    pub structure: Option<ide::Structure>,
    pub averages: Option<ide::Averages>,
    /// While a check runs, the properties that it has yet to decide.
    pub running: Option<BTreeSet<String>>,
    pub work: Work,
}

/// What the worker has done since it started.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Work {
    /// Checks that began without a state space.
    pub explorations: u64,
    /// Properties handed to the engines.
    pub decisions: u64,
    /// Old traces that were found to fit an edited net.
    pub replays: u64,
    pub remembered: usize,
}
