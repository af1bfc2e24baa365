//! The distance of every reachable vector from a start, by saturation on an edge-valued diagram
//! (Ciardo and Siminiceanu). It costs about as much as the reachable set, where breadth-first
//! layers can cost far more.
//!
//! A function is an offset and a node whose least value is 0. Each edge of such a node leads to a
//! function, stored as a node with the one edge `offset -> node`, so a variable takes two levels.
//!
//! Every value is the length of some path from the start, and a node is closed only when no event
//! of its level shrinks a value. So the values at the root are the least.

use budget::Stop;
use rustc_hash::FxHashMap;

use crate::cache::{Cache, Key};
use crate::store::Edge;
use crate::{Forest, Node, Relation, System};

/// The least number of steps to each reachable vector. A collection spares it if its root is among
/// the roots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Distances {
    offset: u32,
    node: Node,
}

const NOWHERE: Distances = Distances { offset: 0, node: Node::EMPTY };

impl Distances {
    /// The node to name in [`Forest::tidy`] to keep these distances.
    pub fn root(self) -> Node {
        self.node
    }

    fn plus(self, more: u32) -> Result<Distances, Stop> {
        let offset = self.offset.checked_add(more).filter(|sum| *sum < 1 << 31);
        Ok(Distances { offset: offset.ok_or(Stop::Limit("a trace of 2^31 steps"))?, ..self })
    }
}

struct Measurement<'m> {
    forest: &'m mut Forest,
    system: &'m System,
    minima: Cache,
    fired: Cache,
}

impl Forest {
    /// `start` is given from level 1 up. The system must have no dynamic event.
    pub fn distances(&mut self, start: &[u32], system: &System) -> Result<Distances, Stop> {
        let mut measurement =
            Measurement { forest: self, system, minima: Cache::new(), fired: Cache::new() };
        let mut below = Distances { offset: 0, node: Node::UNIT };
        for (value, level) in start.iter().zip(1..) {
            let draft = measurement.forest.open_draft();
            measurement.add(draft, *value, below)?;
            below = measurement.close(draft, level)?;
        }
        Ok(below)
    }

    fn unpack(&self, stored: Node) -> Distances {
        self.store
            .edges(stored)
            .first()
            .map_or(NOWHERE, |edge| Distances { offset: edge.value, node: edge.child })
    }

    fn pack(&mut self, function: Distances) -> Result<Node, Stop> {
        let edge = [Edge { value: function.offset, child: function.node }];
        self.store.intern(if function.node.is_empty() { &[] } else { &edge }, &self.budget)
    }

    /// Nothing for a vector that is not reachable.
    pub fn distance(&self, distances: Distances, vector: &[u32]) -> Option<u32> {
        let mut above = distances;
        for value in vector.iter().rev() {
            let below = self.unpack(self.store.child(above.node, *value));
            if below.node.is_empty() {
                return None;
            }
            above = below.plus(above.offset).ok()?;
        }
        Some(above.offset)
    }

    /// A nearest vector of a set, from level 1 up, if any is reachable.
    pub fn nearest(&self, distances: Distances, mut set: Node) -> Result<Option<Vec<u32>>, Stop> {
        let mut known = FxHashMap::default();
        let mut vector = Vec::new();
        let mut node = distances.node;
        while set != Node::UNIT {
            let Some((_, value)) = self.least(node, set, &mut known)? else { return Ok(None) };
            vector.push(value);
            node = self.unpack(self.store.child(node, value)).node;
            set = self.store.child(set, value);
        }
        vector.reverse();
        Ok(Some(vector))
    }

    /// The least distance in `set`, and the value at this level that leads to it.
    fn least(&self, node: Node, set: Node, known: &mut Least) -> Result<Option<(u32, u32)>, Stop> {
        if node.min(set) <= Node::UNIT {
            return Ok((node.min(set) == Node::UNIT).then_some((0, 0)));
        }
        if let Some(best) = known.get(&(node, set)) {
            return Ok(*best);
        }
        self.budget.poll()?;
        let mut best = None;
        for edge in self.store.edges(set) {
            let below = self.unpack(self.store.child(node, edge.value));
            let here = self
                .least(below.node, edge.child, known)?
                .map(|(rest, _)| (below.offset + rest, edge.value));
            best = best.into_iter().chain(here).min();
        }
        known.insert((node, set), best);
        Ok(best)
    }
}

type Least = FxHashMap<(Node, Node), Option<(u32, u32)>>;

impl Measurement<'_> {
    fn minimum(&mut self, a: Distances, b: Distances) -> Result<Distances, Stop> {
        if a.node.is_empty() || b.node.is_empty() {
            return Ok(if a.node.is_empty() { b } else { a });
        }
        let (low, high) = if (a.offset, a.node) <= (b.offset, b.node) { (a, b) } else { (b, a) };
        let key = Key(low.node, high.node, high.offset - low.offset);
        if a.node == b.node {
            return Ok(low);
        }
        if let Some(node) = self.minima.get(key) {
            return Ok(Distances { node, ..low });
        }
        self.forest.budget.poll()?;
        let draft = self.forest.open_draft();
        for (node, extra) in [(low.node, 0), (high.node, key.2)] {
            for at in self.forest.store.range(node) {
                let edge = self.forest.store.edges[at];
                self.add(draft, edge.value, self.forest.unpack(edge.child).plus(extra)?)?;
            }
        }
        let node = self.forest.close_draft()?;
        Ok(Distances { node: self.minima.insert(key, node, &self.forest.budget), ..low })
    }

    fn add(&mut self, draft: usize, value: u32, more: Distances) -> Result<(), Stop> {
        let before = self.forest.unpack(self.forest.drafts[draft].child(value));
        let after = self.minimum(before, more)?;
        if after != before && !after.node.is_empty() {
            let stored = self.forest.pack(after)?;
            self.forest.drafts[draft].set(value, stored);
        }
        Ok(())
    }

    fn fire(&mut self, node: Node, relation: Relation) -> Result<Distances, Stop> {
        let key = Key(node, Node::EMPTY, relation.0);
        if relation <= Relation::IDENTITY {
            return Ok(if relation == Relation::NONE {
                NOWHERE
            } else {
                Distances { offset: 0, node }
            });
        }
        if let Some(stored) = self.fired.get(key) {
            return Ok(self.forest.unpack(stored));
        }
        let level = self.forest.level(node) / 2;
        let fork = self.forest.relations.fork(relation);
        let draft = self.forest.open_draft();
        for at in self.forest.store.range(node) {
            let Edge { value, child } = self.forest.store.edges[at];
            let below = self.forest.unpack(child);
            let passed =
                self.fire(below.node, if fork.level == level { fork.rest } else { relation })?;
            self.add(draft, value, passed.plus(below.offset)?)?;
            if fork.level == level {
                self.branch(draft, relation, value, below)?;
            }
        }
        let result = self.close(draft, level)?;
        let stored = self.forest.pack(result)?;
        self.fired.insert(key, stored, &self.forest.budget);
        Ok(result)
    }

    /// Takes the relation's steps at the draft's level from `value`, under which lies `below`.
    fn branch(
        &mut self,
        draft: usize,
        relation: Relation,
        value: u32,
        below: Distances,
    ) -> Result<(), Stop> {
        self.forest.budget.poll()?;
        for at in self.forest.relations.candidates(self.forest.relations.fork(relation), value) {
            let branch = self.forest.relations.branches[at];
            if let Some(target) = branch.apply(value)? {
                let more = self.fire(below.node, branch.next)?;
                self.add(draft, target, more.plus(below.offset)?)?;
            }
        }
        Ok(())
    }

    /// Fires the events of `level` until no distance shrinks, and makes a function of the draft.
    fn close(&mut self, draft: usize, level: u32) -> Result<Distances, Stop> {
        while let Some(value) = self.forest.drafts[draft].take_changed() {
            let below = self.forest.unpack(self.forest.drafts[draft].child(value));
            self.branch(draft, self.system.fixed_at(level), value, below.plus(1)?)?;
        }
        let offsets =
            self.forest.drafts[draft].children().map(|child| self.forest.unpack(child).offset);
        let offset = offsets.min().unwrap_or(0);
        let node = self.forest.close_draft()?;
        let lowered = self.forest.map(node, |forest, edge| {
            let below = forest.unpack(edge.child);
            forest.pack(Distances { offset: below.offset - offset, ..below })
        })?;
        Ok(Distances { offset, node: lowered })
    }
}
