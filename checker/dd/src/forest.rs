//! The forest, which owns all nodes, caches and scratch space.

use budget::{Budget, Stop};

use crate::cache::Cache;
use crate::collect::Collector;
use crate::draft::Draft;
use crate::filter::Tests;
use crate::relation::Relations;
use crate::sets::Projections;
use crate::store::{Edge, Store};
use crate::{Level, Node};

/// The home of a family of diagrams. Nodes, relations and tests mean something only in their own.
pub struct Forest {
    pub(crate) store: Store,
    pub(crate) relations: Relations,
    pub(crate) tests: Tests,
    pub(crate) projections: Projections,
    pub(crate) collector: Collector,
    /// Results of set operations, filters and projections.
    pub(crate) sets: Cache,
    pub(crate) images: Cache,
    /// Results of saturation under the system numbered `saturating`.
    pub(crate) saturated: Cache,
    pub(crate) saturating: u64,
    /// Edges of the nodes that are being built in order, innermost last.
    pub(crate) stack: Vec<Edge>,
    /// The first `open_drafts` are in use.
    pub(crate) drafts: Vec<Draft>,
    pub(crate) open_drafts: usize,
    pub(crate) budget: Budget,
    work: u64,
    pub(crate) most_work: u64,
}

impl Forest {
    /// An empty forest, whose operations stop when `budget` does.
    pub fn new(budget: Budget) -> Forest {
        Forest {
            store: Store::new(),
            relations: Relations::new(),
            tests: Tests::new(),
            projections: Projections::default(),
            collector: Collector::new(&budget),
            sets: Cache::new(),
            images: Cache::new(),
            saturated: Cache::new(),
            saturating: 0,
            stack: Vec::new(),
            drafts: Vec::new(),
            open_drafts: 0,
            budget,
            work: 0,
            most_work: u64::MAX,
        }
    }

    /// The budget that operations poll at present.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Carries on under another budget. What a stopped operation left half built is dropped.
    pub fn resume(&mut self, budget: Budget) {
        self.budget = budget;
        self.stack.clear();
        self.drafts.clear();
        self.open_drafts = 0;
        self.collector.pinned.clear();
    }

    /// A measure of the time spent, in edges, that is the same on every run.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Saturation stops once [`Forest::work`] has passed this.
    pub fn limit_work(&mut self, most: u64) {
        self.most_work = most;
    }

    /// The nodes in use or not yet collected.
    pub fn nodes(&self) -> usize {
        self.store.len()
    }

    pub(crate) fn level(&self, node: Node) -> Level {
        self.store.level(node)
    }

    /// The set of one vector, given from level 1 up.
    pub fn singleton(&mut self, values: impl IntoIterator<Item = u32>) -> Result<Node, Stop> {
        values.into_iter().try_fold(Node::UNIT, |child, value| {
            self.store.intern(&[Edge { value, child }], &self.budget)
        })
    }

    /// All vectors with no value above that of this one, which is given from level 1 up.
    pub fn up_to(&mut self, greatest: impl IntoIterator<Item = u32>) -> Result<Node, Stop> {
        greatest.into_iter().try_fold(Node::UNIT, |child, most| {
            let base = self.stack.len();
            for value in 0..=most {
                self.push(value, child);
            }
            self.finish(base)
        })
    }

    /// Whether the set holds the vector, which is given from level 1 up.
    pub fn contains(&self, set: Node, vector: &[u32]) -> bool {
        let step = |node, value: &u32| {
            Some(self.store.child(node, *value)).filter(|child| !child.is_empty())
        };
        vector.iter().rev().try_fold(set, step) == Some(Node::UNIT)
    }

    /// Makes a node of the edges on the stack from `base` on.
    #[inline]
    pub(crate) fn finish(&mut self, base: usize) -> Result<Node, Stop> {
        self.work += (self.stack.len() - base) as u64 + 4;
        let node = self.store.intern(&self.stack[base..], &self.budget);
        self.stack.truncate(base);
        node
    }

    #[inline]
    pub(crate) fn push(&mut self, value: u32, child: Node) {
        if !child.is_empty() {
            self.stack.push(Edge { value, child });
        }
    }

    /// The node with each child replaced by what `change` makes of it. No collection may happen meanwhile.
    #[inline]
    pub(crate) fn map(
        &mut self,
        node: Node,
        mut change: impl FnMut(&mut Self, Edge) -> Result<Node, Stop>,
    ) -> Result<Node, Stop> {
        self.budget.poll()?;
        let base = self.stack.len();
        for at in self.store.range(node) {
            let edge = self.store.edges[at];
            let child = change(self, edge)?;
            self.push(edge.value, child);
        }
        if self.stack[base..] == *self.store.edges(node) {
            self.stack.truncate(base);
            return Ok(node);
        }
        self.finish(base)
    }

    #[inline]
    pub(crate) fn open_draft(&mut self) -> usize {
        if self.open_drafts == self.drafts.len() {
            self.drafts.push(Draft::default());
        }
        self.open_drafts += 1;
        self.open_drafts - 1
    }

    /// Adds `more` under `value` in a draft.
    #[inline]
    pub(crate) fn add(&mut self, draft: usize, value: u32, more: Node) -> Result<(), Stop> {
        let before = self.drafts[draft].child(value);
        let after = self.union(before, more)?;
        if after != before {
            self.drafts[draft].set(value, after);
        }
        Ok(())
    }

    /// Makes a node of the innermost draft.
    #[inline]
    pub(crate) fn close_draft(&mut self) -> Result<Node, Stop> {
        self.open_drafts -= 1;
        let base = self.stack.len();
        self.drafts[self.open_drafts].drain_into(&mut self.stack);
        self.finish(base)
    }
}
