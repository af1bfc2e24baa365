//! Values and the contents of slots as small numbers, shared by the threads of one engine.
//!
//! Equal values get equal words, so to compare or hash one costs as much as for an integer. Nothing
//! is ever removed, so what a word stands for can be read without a lock.

mod column;
mod contents;
mod values;
mod word;

pub(super) use contents::Contents;
pub(super) use values::{Node, Recent, Values};
pub(super) use word::{Head, Word};
