//! The model checker: lowers a net, races engines on it, and turns what they find into verdicts.
//!
//! Properties become *goals* over the lowered net. Engines report *findings* about goals. A finding
//! becomes a verdict only after its trace has been replayed through the plain firing rule.

mod checker;
mod equation;
mod explicit;
mod export;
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
mod slice;
mod symbolic;
mod temporal;
mod vacuity;
mod walk;
mod weigh;

pub use checker::{Checker, Options};
pub use export::{Refusal, Target, unfold};
pub use incremental::{Meaning, Memory, Recollection};
pub use outcome::{Bound, Census, Detail, ModelErrors, News, Outcome, Summary, Verdict};
pub use portfolio::Engine;
pub use replay::{Trace, TraceStep};
pub use temporal::Cause;
pub use weigh::{Excess, Footprint, Weighing, presumed_bounds, weigh_hints};
