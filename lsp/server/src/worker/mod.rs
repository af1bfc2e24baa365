//! The verification worker: this same program in a process of its own, spoken to in lines of JSON.

mod handle;
mod process;

use std::path::PathBuf;

use ide::Report;
use serde::{Deserialize, Serialize};

pub(crate) use handle::Worker;
pub use process::work;

#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    Check(Task),
    Stop(u64),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub number: u64,
    pub root: PathBuf,
    /// The root and all that it imports, as the editor has them.
    pub sources: Vec<(PathBuf, String)>,
}

/// Sent together with the number of its task.
#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Report(Box<Report>),
    /// The named property holds, but this premise in it is never true.
    Vacuous(String, ide::Spot),
    Done,
}
