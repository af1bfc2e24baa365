//! Warnings that need the whole program.

mod guards;
mod unused;

pub(crate) use guards::Guards;
pub(crate) use unused::unused;
