//! What can be said of a net that has no properties.

pub(crate) mod coverability_graph;
pub(crate) mod hint_effects;
pub(crate) mod invariants;
pub(crate) mod report;
pub(crate) mod simulation;
