//! The ways of checking, each in a folder with the name that `--engine` takes.
//!
//! An engine's `declaration.rs` says what it is called, which goals and nets it takes, and what
//! share of the processors it wants. Its jobs read goals from the [`agenda`] and put findings there.
//! Whatever has a path is confirmed by the judge. A claim that something is unreachable is the
//! engine's own responsibility.

pub(crate) mod bounded;
pub(crate) mod compositional;
pub(crate) mod coverability;
pub(crate) mod equation;
pub(crate) mod explicit;
pub(crate) mod hierarchical;
pub(crate) mod reduction;
pub(crate) mod symbolic;
pub(crate) mod walk;

// What they share.
pub(crate) mod agenda;
pub(crate) mod blow_up;
mod distance;
pub(crate) mod job;
pub(crate) mod liveness;
mod runs;
pub(crate) mod situation;
pub(crate) mod stack;
mod start;

use job::Job;
use situation::Situation;

/// The method that a check is to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// All that are of use, in a race.
    #[default]
    Auto,
    /// Saturation on decision diagrams.
    Symbolic,
    /// Saturation on set decision diagrams.
    Hierarchical,
    /// Search over single markings.
    Explicit,
    /// Random and guided walks.
    Walk,
    /// The state equation.
    Equation,
    /// Structural reductions and stubborn sets.
    Reduction,
    /// Saturation under a rising ceiling.
    Bounded,
    /// The coverability tree, and the backward search.
    Coverability,
    /// Incremental abstraction of components.
    Compositional,
}

/// What an engine says of itself.
pub(crate) struct Declaration {
    pub engine: Engine,
    pub name: &'static str,
    /// The name under which its findings are reported.
    pub reported_as: &'static str,
    pub summary: &'static str,
    /// What it would do for a check; nothing if it is of no use there.
    pub jobs: for<'s> fn(&'s Situation<'s>) -> Vec<Job<'s>>,
}
