//! One check from start to end: the [`schedule`] chooses jobs, the [`race`] runs them, and the
//! [`judge`] turns their findings into verdicts.

mod checker;
mod judge;
pub(crate) mod race;
mod schedule;
pub(crate) mod vacuity;

pub use checker::{Checker, Options};
