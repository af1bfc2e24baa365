//! Verification keyed on meaning, not on text.
//!
//! A net has a fingerprint that ignores names, origins, hints and the order of declarations. What
//! is found about a property is remembered under the fingerprint of the part of the net that it
//! depends on, and is carried over to any net that has the same.

mod meaning;
mod memory;
mod script;
mod slice;
mod survey;

pub use meaning::Meaning;
pub use memory::{Memory, Recollection};
