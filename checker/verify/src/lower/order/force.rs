//! FORCE (Aloul, Markov and Sakallah): each slot moves to the mean of the centres of its events.

use budget::{Budget, Stop};
use index_vec::index_vec;

use super::{Graph, Order};

/// Visits of a slot in an event, which limits the rounds on a large net.
const WORK: usize = 1_000_000;
/// Rounds without a better order after which none is expected.
const PATIENCE: usize = 6;

/// The order with the least span that is met on the way. `constrain` has the last word in each round.
pub(super) fn improve(
    graph: &Graph,
    mut order: Order,
    constrain: impl Fn(Order) -> Order,
    budget: &Budget,
) -> Result<Order, Stop> {
    let rounds =
        (WORK / (graph.edges.iter().map(Vec::len).sum::<usize>() + 8 * graph.size)).clamp(2, 200);
    let mut best = (graph.span(&order), order.clone());
    let mut improved = 0;
    for round in 0..rounds {
        budget.poll()?;
        let positions = graph.positions(&order);
        let mut pulls = index_vec![(0.0, 0.0); graph.size];
        for edge in graph.edges.iter().filter(|edge| edge.len() > 1) {
            let centre = edge.iter().map(|slot| f64::from(positions[*slot])).sum::<f64>()
                / edge.len() as f64;
            for slot in edge.iter() {
                pulls[*slot] = (pulls[*slot].0 + centre, pulls[*slot].1 + 1.0);
            }
        }
        let target = |slot: crate::lower::SlotId| {
            if pulls[slot].1 > 0.0 { pulls[slot].0 / pulls[slot].1 } else { -1.0 }
        };
        order.sort_by(|a, b| f64::total_cmp(&target(*a), &target(*b)));
        order = constrain(order);
        let span = graph.span(&order);
        if span < best.0 {
            best = (span, order.clone());
            improved = round;
        } else if round > improved + PATIENCE {
            break;
        }
    }
    Ok(best.1)
}
