//! Garbage collection by mark and sweep. Nodes keep their handles, so only edges move.
//!
//! Callers collect between operations and name what they still need. Saturation also collects
//! while it runs, and then frees only nodes that it made itself.

use budget::Budget;

use crate::{Forest, Node};

pub(crate) struct Collector {
    /// Intermediate results of the running saturation that no draft holds.
    pub pinned: Vec<Node>,
    /// The number of edges at which a collection is worth its lost cache entries.
    pub threshold: usize,
    pub floor: usize,
    count: u64,
}

impl Collector {
    pub(crate) fn new(budget: &Budget) -> Collector {
        let floor = budget.limits().memory / 160;
        Collector { pinned: Vec::new(), threshold: floor, floor, count: 0 }
    }
}

impl Forest {
    /// How many collections there have been. A handle kept across one must have been a root.
    pub fn collections(&self) -> u64 {
        self.collector.count
    }

    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        self.store.edges.len() >= self.collector.threshold
    }

    /// Frees all nodes outside `roots`, if enough have piled up.
    pub fn tidy(&mut self, roots: impl IntoIterator<Item = Node>) {
        if self.is_crowded() {
            self.collect(vec![false; self.store.headers.len()], roots.into_iter().collect());
        }
    }

    /// Frees the nodes of the running saturation that no open draft and no pin leads to.
    pub(crate) fn collect_young(&mut self) {
        let old = self
            .store
            .headers
            .iter()
            .map(|header| header.len > 0 && header.epoch != self.store.epoch);
        let drafted = self.drafts[..self.open_drafts].iter().flat_map(|draft| draft.children());
        self.collect(old.collect(), drafted.chain(self.collector.pinned.iter().copied()).collect());
    }

    fn collect(&mut self, mut live: Vec<bool>, mut pending: Vec<Node>) {
        live[..Node::RESERVED].fill(true);
        while let Some(node) = pending.pop() {
            if live[node.0 as usize] {
                continue;
            }
            live[node.0 as usize] = true;
            let children = self.store.edges(node).iter().map(|edge| edge.child);
            pending.extend(children.filter(|child| !live[child.0 as usize]));
        }
        self.store.sweep(&live);
        for cache in [&mut self.sets, &mut self.images, &mut self.saturated] {
            cache.retain(&live);
        }
        self.tests.forget_nodes();
        self.collector.threshold = self.collector.floor.max(2 * self.store.edges.len());
        self.collector.count += 1;
    }
}
