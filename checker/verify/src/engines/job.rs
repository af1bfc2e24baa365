//! A piece of work that runs on a thread of its own, beside the others.

use std::sync::mpsc::Receiver;
use std::time::Duration;

use budget::Budget;

use super::agenda::{Board, Setback};

/// The name of every thread whose panic is caught, and costs only the engine that ran there.
pub const ENGINE_THREAD: &str = "engine";

/// While processors are short, the likeliest engines run alone for so long.
pub(crate) const HANDICAP: Duration = Duration::from_millis(60);

pub(crate) type Work<'j> = Box<dyn FnOnce(&Budget, &Board) -> Result<(), Setback> + Send + 'j>;

pub(crate) struct Job<'j> {
    /// The name under which its findings are reported.
    pub engine: &'static str,
    /// Its share of the processors.
    pub weight: f64,
    /// The running time by which it lets the others go first.
    pub handicap: Duration,
    pub start: Start<'j>,
}

pub(crate) enum Start<'j> {
    AtOnce(Work<'j>),
    /// The job takes no share until another sends it its work, and ends if that never comes.
    OnReceiving(Receiver<Work<'j>>),
}

impl<'j> Job<'j> {
    pub(crate) fn new(
        engine: &'static str,
        weight: f64,
        work: impl FnOnce(&Budget, &Board) -> Result<(), Setback> + Send + 'j,
    ) -> Self {
        Job { engine, weight, handicap: Duration::ZERO, start: Start::AtOnce(Box::new(work)) }
    }

    pub(crate) fn awaiting(engine: &'static str, weight: f64, work: Receiver<Work<'j>>) -> Self {
        Job { engine, weight, handicap: Duration::ZERO, start: Start::OnReceiving(work) }
    }

    pub(crate) fn after(self, handicap: Duration) -> Self {
        Job { handicap, ..self }
    }
}
