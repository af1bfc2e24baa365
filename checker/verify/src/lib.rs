//! The model checker: lowers a net, races engines on it, and turns what they find into verdicts.
//!
//! Properties become *goals* over the lowered net. Engines report *findings* about goals. A finding
//! becomes a verdict only after its trace has been replayed through the plain firing rule.

mod analysis;
mod checker;
mod compose;
mod cover;
mod equation;
mod explicit;
mod export;
mod flows;
mod focus;
mod goal;
mod growth;
mod incremental;
mod judge;
mod lower;
mod order;
mod outcome;
mod portfolio;
mod race;
mod reduce;
mod replay;
mod shape;
mod simulation;
mod slice;
mod symbolic;
mod temporal;
mod vacuity;
mod walk;
mod weigh;

pub use analysis::{Analysis, Answer, Workflow, analyze, place_bounds};
pub use checker::{Checker, Options};
pub use cover::{CoverabilityGraph, coverability_graph};
pub use export::{Refusal, Target, unfold};
pub use flows::{Invariants, PlaceInvariant, TransitionInvariant, invariants};
pub use incremental::{Meaning, Memory, Recollection};
pub use outcome::{Bound, Census, Detail, ModelErrors, News, Outcome, Summary, Verdict};
pub use portfolio::Engine;
pub use race::ENGINE_THREAD;
pub use replay::{Trace, TraceStep};
pub use shape::Shape;
pub use simulation::{Experiment, Occupancy, Statistics, simulate};
pub use temporal::Cause;
pub use weigh::{Excess, Footprint, Weighing, presumed_bounds, weigh_hints};
