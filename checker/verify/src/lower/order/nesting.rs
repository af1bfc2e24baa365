//! Groups neighbours in an order into the clusters of a hierarchical diagram.

use dd::Nesting;

use super::{Clusters, Graph, Order};
use crate::lower::SlotId;

/// The fewest and the most members of a cluster that no hint gives.
const SIZES: std::ops::RangeInclusive<usize> = 6..=24;
const DEEPEST: usize = 6;

/// The clusters of the hints, as far as the order keeps each together.
pub(super) fn by_hints(clusters: &Clusters, slots: &[SlotId], depth: usize) -> Nesting {
    let own = |slot: &SlotId| clusters.path(*slot).get(depth);
    if depth == DEEPEST || slots.iter().all(|slot| own(slot).is_none()) {
        return Nesting::Variables(slots.len() as u32);
    }
    let groups = slots.chunk_by(|a, b| own(a) == own(b));
    let mut all = Vec::from_iter(groups.map(|group| by_hints(clusters, group, depth + 1)));
    if all.len() == 1 { all.remove(0) } else { Nesting::Clusters(all) }
}

/// Cuts where the fewest events cross.
pub(super) fn by_cuts(graph: &Graph, order: &Order) -> Nesting {
    let crossings = graph.crossings(order);
    let mut clusters = Vec::new();
    let mut rest = &crossings[..];
    while !rest.is_empty() {
        let size =
            SIZES.map(|size| size.min(rest.len())).min_by_key(|size| rest[size - 1]).unwrap_or(1);
        clusters.push(Nesting::Variables(size as u32));
        rest = &rest[size..];
    }
    Nesting::Clusters(clusters)
}
