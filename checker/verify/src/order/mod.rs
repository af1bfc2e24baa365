//! Chooses the order of the slots in the decision diagram, which matters more than all else.
//!
//! Several candidates are made and improved, and the one in which events span the fewest levels wins.

mod colours;
mod force;
mod graph;

use budget::{Budget, Stop};
use net::Net;

use crate::lower::{Lowered, SlotId};
use graph::Graph;

/// The slots from the bottom level up.
pub(crate) type Order = Vec<SlotId>;

pub(crate) fn choose(net: &Net, lowered: &Lowered, budget: &Budget) -> Result<Order, Stop> {
    let graph = Graph::new(lowered);
    let mut candidates = colours::groupings(net, lowered);
    candidates.push(lowered.slots.indices().collect());
    for at in 0..candidates.len() {
        candidates.push(force::improve(&graph, candidates[at].clone(), budget)?);
    }
    let mut best = candidates.into_iter().min_by_key(|order| graph.span(order)).unwrap_or_default();
    let upright = graph.tops(&best);
    best.reverse();
    if graph.tops(&best) > upright {
        best.reverse();
    }
    Ok(best)
}
