//! The model checker: lowers a net, races engines on it, and turns what they find into verdicts.
//!
//! Properties become *goals* over the lowered net. Engines report *findings* about goals. A finding
//! becomes a verdict only after its trace has been replayed through the plain firing rule.
//!
//! Each module imports only those above it here, which `tests/layers.rs` enforces.

mod trace;

mod fingerprint;

mod lower;

mod logic;

mod measurement;

mod outcome;

mod engines;

mod measures;

mod folded;

mod check;

mod analyses;
mod export;
mod incremental;

pub use analyses::coverability_graph::{CoverabilityGraph, coverability_graph};
pub use analyses::hint_effects::{Excess, Footprint, Weighing, presumed_bounds, weigh_hints};
pub use analyses::invariants::{Invariants, PlaceInvariant, TransitionInvariant, invariants};
pub use analyses::report::{Analysis, Answer, Workflow, analyze, place_bounds};
pub use analyses::simulation::{Experiment, Occupancy, Statistics, simulate};
pub use check::{Checker, Options};
pub use engines::Engine;
pub use engines::job::ENGINE_THREAD;
pub use engines::liveness::Shape;
pub use export::{Refusal, Target, unfold, unfold_with_rates};
pub use incremental::{Meaning, Memory, Recollection};
pub use logic::Cause;
pub use measurement::{Assurance, ChainSize, Figure, LongRun, Measurement};
pub use outcome::{
    Bound, Census, Detail, Headway, ModelErrors, News, Outcome, Summary, Verdict, grouped,
};
pub use trace::{Trace, TraceStep};
