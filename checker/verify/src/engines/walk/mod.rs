//! Walks from the initial marking. They find deep markings and long runs that no search gets to,
//! and prove only what one run shows. The seeds are fixed.
//!
//! A net whose events are fixed effects is walked on a circuit, and any other by the `general` rule.

mod counters;
pub(crate) mod declaration;
mod frontier;
mod gait;
mod general;
mod story;
mod trail;

use budget::Stop;

use crate::engines::agenda::Board;
use crate::lower::Stepper;

/// A trace is replayed and shown, so a longer one is of no use.
const LONGEST_TRACE: usize = 1 << 14;

/// Walks until nothing is left to look for. `is_alone` says that no other engine will look for a shorter trace.
pub(crate) fn run(stepper: Stepper, board: &Board, is_alone: bool, seed: u64) -> Result<(), Stop> {
    if stepper.interpreter.lowered.is_plain()
        && let Some(mut walker) = counters::Walker::new(&stepper.interpreter, board, is_alone, seed)
    {
        return walker.run(stepper);
    }
    general::Walker::new(stepper, board, is_alone).run()
}
