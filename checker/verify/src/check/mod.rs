//! One check from start to end: the [`schedule`] chooses jobs, the [`race`] runs them, and the
//! [`judge`] turns their findings into verdicts.

mod checker;
mod exploration;
mod judge;
mod measuring;
mod options;
mod prelude;
mod pulse;
pub(crate) mod race;
pub(crate) mod scenario;
mod schedule;
mod supervisor;
pub(crate) mod vacuity;
pub(crate) mod variant;

pub use checker::Checker;
pub use options::Options;
