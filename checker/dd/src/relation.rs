//! Relations between vectors, and their images.
//!
//! An event is a chain of local steps on the levels that it touches. A relation is a set of events
//! merged into a graph that shares their common beginnings and ends, so one descent fires them all.

use std::ops::Range;

use budget::Stop;
use rustc_hash::FxHashMap;

use crate::cache::Key;
use crate::{Forest, Level, Node};

/// At `level` the value must lie in `min..=max`, and `delta` is added to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    pub level: Level,
    pub min: u32,
    pub max: u32,
    pub delta: i64,
}

impl Step {
    /// The step that undoes this one.
    pub fn inverse(self) -> Step {
        let shift = |bound: u32| (i64::from(bound) + self.delta).clamp(0, u32::MAX.into()) as u32;
        let max = if self.max == u32::MAX { self.max } else { shift(self.max) };
        Step { level: self.level, min: shift(self.min), max, delta: -self.delta }
    }
}

/// A set of events that fire in one descent. It belongs to the forest that made it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Relation(pub(crate) u32);

impl Relation {
    /// No event, so every image is empty.
    pub const NONE: Relation = Relation(0);
    pub(crate) const IDENTITY: Relation = Relation(1);
}

/// A step at the level of its fork, and the relation that goes on below it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Branch {
    min: u32,
    max: u32,
    delta: i64,
    pub next: Relation,
}

impl Branch {
    /// The value after the step, if the step applies.
    #[inline]
    pub(crate) fn apply(self, value: u32) -> Result<Option<u32>, Stop> {
        if value < self.min || value > self.max {
            return Ok(None);
        }
        u32::try_from(i64::from(value) + self.delta)
            .map(Some)
            .map_err(|_| Stop::Limit("a count grew beyond 2^32"))
    }
}

/// The top of a relation: its branches at the highest level that it touches.
#[derive(Clone, Copy, Default)]
pub(crate) struct Fork {
    pub level: Level,
    start: u32,
    end: u32,
    /// The events that leave this level alone.
    pub rest: Relation,
    /// Whether there are many branches and each is for one value, so that they can be searched.
    is_table: bool,
}

pub(crate) struct Relations {
    forks: Vec<Fork>,
    pub branches: Vec<Branch>,
    known: FxHashMap<(Level, Vec<Branch>, Relation), Relation>,
}

impl Relations {
    pub(crate) fn new() -> Relations {
        Relations {
            forks: vec![Fork::default(); 2],
            branches: Vec::new(),
            known: FxHashMap::default(),
        }
    }

    #[inline]
    pub(crate) fn fork(&self, relation: Relation) -> Fork {
        self.forks[relation.0 as usize]
    }

    /// The positions of the branches that may apply to `value`.
    #[inline]
    pub(crate) fn candidates(&self, fork: Fork, value: u32) -> Range<usize> {
        let all = fork.start as usize..fork.end as usize;
        if !fork.is_table {
            return all;
        }
        let branches = &self.branches[all.clone()];
        all.start + branches.partition_point(|b| b.min < value)
            ..all.start + branches.partition_point(|b| b.min <= value)
    }

    /// Merges the chains, which are sorted and alike in their first `depth` steps.
    fn merge(&mut self, chains: &[Vec<Step>], depth: usize) -> Relation {
        let mut relation = Relation::NONE;
        let level = |chain: &Vec<Step>| chain.get(depth).map(|step| step.level);
        for group in chains.chunk_by(|a, b| level(a) == level(b)) {
            let Some(level) = level(&group[0]) else {
                relation = Relation::IDENTITY;
                continue;
            };
            let branches = group.chunk_by(|a, b| a[depth] == b[depth]).map(|alike| {
                let Step { min, max, delta, .. } = alike[0][depth];
                Branch { min, max, delta, next: self.merge(alike, depth + 1) }
            });
            let branches = branches.collect();
            relation = self.intern(level, branches, relation);
        }
        relation
    }

    fn intern(&mut self, level: Level, branches: Vec<Branch>, rest: Relation) -> Relation {
        *self.known.entry((level, branches, rest)).or_insert_with_key(|(_, branches, _)| {
            let is_table =
                branches.len() > 8 && branches.iter().all(|branch| branch.min == branch.max);
            let start = self.branches.len() as u32;
            self.branches.extend(branches);
            self.forks.push(Fork { level, start, end: self.branches.len() as u32, rest, is_table });
            Relation(self.forks.len() as u32 - 1)
        })
    }
}

impl Forest {
    /// The union of the events. Each has at most one step for a level, in any order.
    pub fn relation(&mut self, mut events: Vec<Vec<Step>>) -> Relation {
        for steps in events.iter_mut() {
            steps.sort_unstable_by(|a, b| b.cmp(a));
        }
        events.sort_unstable();
        self.relations.merge(&events, 0)
    }

    /// The vectors of `within` that the relation leads to from `set` in one step.
    pub fn image(&mut self, set: Node, relation: Relation, within: Node) -> Result<Node, Stop> {
        if set.is_empty() || within.is_empty() || relation == Relation::NONE {
            return Ok(Node::EMPTY);
        }
        if relation == Relation::IDENTITY {
            return if within == Node::ANY { Ok(set) } else { self.intersection(set, within) };
        }
        let key = Key(set, within, relation.0);
        if let Some(known) = self.images.get(key) {
            return Ok(known);
        }
        let draft = self.open_draft();
        self.spread(draft, set, relation, within, Forest::image)?;
        let result = self.close_draft()?;
        Ok(self.images.insert(key, result, &self.budget))
    }

    /// Applies the relation at the level of `node` into a draft, with `below` for the levels under it.
    #[inline]
    pub(crate) fn spread(
        &mut self,
        draft: usize,
        node: Node,
        relation: Relation,
        within: Node,
        mut below: impl FnMut(&mut Forest, Node, Relation, Node) -> Result<Node, Stop>,
    ) -> Result<(), Stop> {
        self.budget.poll()?;
        let fork = self.relations.fork(relation);
        let is_here = fork.level == self.level(node);
        let passing = if is_here { fork.rest } else { relation };
        for position in 0..self.store.range(node).len() {
            // `below` may collect garbage, which moves the edges.
            let edge = self.store.edges[self.store.range(node).start + position];
            if passing != Relation::NONE {
                let more = below(self, edge.child, passing, self.store.child(within, edge.value))?;
                self.add(draft, edge.value, more)?;
            }
            for at in if is_here { self.relations.candidates(fork, edge.value) } else { 0..0 } {
                let branch = self.relations.branches[at];
                if let Some(value) = branch.apply(edge.value)? {
                    let more =
                        below(self, edge.child, branch.next, self.store.child(within, value))?;
                    self.add(draft, value, more)?;
                }
            }
        }
        Ok(())
    }
}
