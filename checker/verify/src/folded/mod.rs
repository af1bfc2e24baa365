//! Answers about a coloured net that need no unfolding.
//!
//! An [`abstraction`] merges the colours of the large sets. It has every run of the net and more,
//! so it proves what holds on all runs. A [`walker`] fires one binding at a time on the folded net,
//! and the [`prover`] steers it to what holds on some run. The two meet in the [`goal`]s: each
//! subformula that the abstraction proves of all markings is one that a walk need not show.
//!
//! All this is only for nets of which [`outline`] shows that no firing can fail.

pub(crate) mod abstraction;
mod condition;
pub(crate) mod goal;
mod join;
mod merger;
pub(crate) mod outline;
mod prover;
mod steering;
mod tokens;
pub(crate) mod tour;
mod walker;
