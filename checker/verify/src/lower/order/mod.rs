//! Proposes orders of the slots in the decision diagram, which matter more than all else.
//!
//! Several heuristics each make one, FORCE improves them, and two measures rank them. No measure is
//! always right, so the symbolic engine races the best.

mod clusters;
mod colours;
mod force;
mod graph;
mod greedy;
mod invariants;
mod nesting;

use budget::{Budget, Stop};
use net::{Hints, Net};

use crate::lower::{Lowered, SlotId};
pub(crate) use clusters::Clusters;
use graph::Graph;

/// The slots from the bottom level up.
pub(crate) type Order = Vec<SlotId>;

const MOST_CANDIDATES: usize = 12;

/// At least one, the most promising first. An `order` hint leaves no choice.
pub(crate) fn candidates(
    net: &Net,
    hints: &Hints,
    lowered: &Lowered,
    budget: &Budget,
) -> Result<Vec<Order>, Stop> {
    let graph = Graph::new(lowered);
    let clusters = Clusters::new(hints, lowered, budget)?;
    let mut seeds = colours::groupings(net, lowered);
    seeds.push(lowered.slots.indices().collect());
    seeds.extend(greedy::orders(&graph, budget)?);
    let mut orders = Vec::new();
    for seed in seeds {
        if !clusters.is_empty() {
            orders.push(force::improve(
                &graph,
                clusters.gather(seed.clone()),
                |order| clusters.gather(order),
                budget,
            )?);
        }
        orders.push(force::improve(&graph, seed.clone(), |order| order, budget)?);
        orders.push(seed);
    }
    let mut orders = ranked(&graph, lowered, orders, budget)?;
    if !hints.orders.is_empty() {
        return Ok(vec![clusters.obey(hints, lowered, clusters.gather(orders.swap_remove(0)))]);
    }
    // The better way up first; the other way of the best few takes part too.
    let upside_down = Vec::from_iter(
        orders.iter().take(MOST_CANDIDATES / 3).map(|order| order.iter().rev().copied().collect()),
    );
    orders.truncate(MOST_CANDIDATES - upside_down.len());
    orders.extend(upside_down);
    Ok(orders)
}

/// The hierarchy for an order: that of the hints, or else one that few events cut across.
pub(crate) fn nesting(
    hints: &Hints,
    lowered: &Lowered,
    order: &Order,
    budget: &Budget,
) -> Result<dd::Nesting, Stop> {
    let clusters = Clusters::new(hints, lowered, budget)?;
    Ok(if clusters.is_empty() {
        nesting::by_cuts(&Graph::new(lowered), order)
    } else {
        nesting::by_hints(&clusters, order, 0)
    })
}

fn ranked(
    graph: &Graph,
    lowered: &Lowered,
    orders: Vec<Order>,
    budget: &Budget,
) -> Result<Vec<Order>, Stop> {
    let mut scored = Vec::from_iter(orders.into_iter().map(|order| {
        let order = graph.upright(order);
        (graph.span(&order), graph.tops(&order), order)
    }));
    scored.sort_by_key(|(span, tops, _)| (*span, *tops));
    scored.dedup_by_key(|(span, tops, _)| (*span, *tops));
    let matrix = invariants::Incidence::new(lowered);
    let mut crossings = Vec::new();
    for (.., order) in &scored {
        budget.poll()?;
        let Some(crossing) = matrix.crossing(order) else { break };
        crossings.push(crossing);
    }
    if crossings.len() == scored.len() {
        let size = graph.size as u128;
        let mut both = Vec::from_iter(crossings.into_iter().zip(scored));
        both.sort_by_key(|(crossing, (span, ..))| {
            (u128::from(*crossing) + size).pow(2) * (u128::from(*span) + 1)
        });
        scored = both.into_iter().map(|(_, rest)| rest).collect();
    }
    Ok(scored.into_iter().map(|(.., order)| order).collect())
}
