//! Editor features as plain functions from a checked program to plain data. Nothing here knows the
//! protocol or does I/O, and the command line tells its counterexamples with the same words.

mod causes;
mod diagnostics;
mod explain;
mod prose;
mod report;
mod story;

pub use diagnostics::{Level, Mark, marks};
pub use prose::{Markup, Prose};
pub use report::{Report, ReportStep, Spot, Status, properties, vacuity};
pub use story::MOST_STEPS_SHOWN;
