//! Which slots each event ties together, and the measures of an order that follow from that.

use index_vec::{IndexVec, index_vec};

use crate::lower::{Lowered, SlotId};

/// A hypergraph on `size` slots.
pub(super) struct Graph {
    /// The distinct sets of slots that events touch.
    pub edges: Vec<Vec<SlotId>>,
    pub size: usize,
}

impl Graph {
    pub(super) fn new(lowered: &Lowered) -> Graph {
        let touched = lowered.events.iter().map(|event| {
            let learned = event.rule.iter().flat_map(|rule| rule.slots.iter().copied());
            let tested = event.guard.support().unwrap_or_default();
            let mut slots: Vec<_> = event
                .effects
                .iter()
                .map(|effect| effect.slot)
                .chain(learned)
                .chain(tested)
                .collect();
            slots.sort_unstable();
            slots.dedup();
            slots
        });
        let mut edges: Vec<_> = touched.filter(|slots| !slots.is_empty()).collect();
        edges.sort_unstable();
        edges.dedup();
        Graph { edges, size: lowered.slots.len() }
    }

    pub(super) fn positions(&self, order: &[SlotId]) -> IndexVec<SlotId, u32> {
        let mut positions = index_vec![0; self.size];
        for (slot, at) in order.iter().zip(0..) {
            positions[*slot] = at;
        }
        positions
    }

    /// The lowest and highest position of each edge.
    fn extents(&self, order: &[SlotId]) -> impl Iterator<Item = (u32, u32)> {
        let positions = self.positions(order);
        self.edges.iter().map(move |edge| {
            edge.iter().fold((u32::MAX, 0), |(low, high), slot| {
                (low.min(positions[*slot]), high.max(positions[*slot]))
            })
        })
    }

    /// For each position, the edges that go on above it.
    pub(super) fn crossings(&self, order: &[SlotId]) -> Vec<i64> {
        let mut crossings = vec![0; self.size];
        for (low, high) in self.extents(order) {
            crossings[low as usize] += 1;
            crossings[high as usize] -= 1;
        }
        for at in 1..self.size {
            crossings[at] += crossings[at - 1];
        }
        crossings
    }

    /// The sum of the distances between the ends of each edge.
    pub(super) fn span(&self, order: &[SlotId]) -> u64 {
        self.extents(order).map(|(low, high)| u64::from(high - low)).sum()
    }

    /// The order or its reverse, whichever has the lower [`Graph::tops`].
    pub(super) fn upright(&self, order: Vec<SlotId>) -> Vec<SlotId> {
        let reversed = Vec::from_iter(order.iter().rev().copied());
        if self.tops(&reversed) < self.tops(&order) { reversed } else { order }
    }

    /// Saturation does best when events end low.
    pub(super) fn tops(&self, order: &[SlotId]) -> u64 {
        self.extents(order).map(|(_, high)| u64::from(high)).sum()
    }
}
