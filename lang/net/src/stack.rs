//! Ends deep calls in time on a thread that has less stack than [`crate::Evaluator::STACK_BYTES`].
//!
//! Such a thread says how much its calls may use, and each call compares its own address with that floor.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

thread_local! {
    /// Stacks grow towards zero, so zero is no floor.
    static FLOOR: Cell<usize> = const { Cell::new(0) };
}

static WAS_SPENT: AtomicBool = AtomicBool::new(false);

#[inline]
fn here() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

/// From now on, a call of a model's function on this thread is a limit if it lies `bytes` deeper than this one.
pub fn allow(bytes: usize) {
    FLOOR.set(here().saturating_sub(bytes));
}

/// Whether this thread has used up what [`allow`] gave it.
#[inline]
pub fn is_spent() -> bool {
    let is_spent = here() < FLOOR.get();
    if is_spent {
        WAS_SPENT.store(true, Relaxed);
    }
    is_spent
}

/// Whether that has happened on any thread of this process.
pub fn was_spent() -> bool {
    WAS_SPENT.load(Relaxed)
}
