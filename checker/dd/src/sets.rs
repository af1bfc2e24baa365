//! Union, intersection, difference and projection.
//!
//! The operands of a binary operation stand at one level, so it is done value by value on their
//! children. Equal sets are equal nodes, which ends the descent early and makes nodes fit as keys.

use std::cmp::Ordering;
use std::sync::Arc;

use budget::Stop;
use rustc_hash::FxHashMap;

use crate::cache::Key;
use crate::{Forest, Level, Node};

/// The low two bits of a tag in [`Forest::sets`]. The rest tells operations of one kind apart.
pub(crate) enum Tag {
    Binary,
    Projection,
    Filter,
    Nested,
}

impl Tag {
    pub(crate) const fn with(self, number: u32) -> u32 {
        number << 2 | self as u32
    }
}

const UNION: u32 = Tag::Binary.with(0);
const INTERSECTION: u32 = Tag::Binary.with(1);
const DIFFERENCE: u32 = Tag::Binary.with(2);

/// A number for each set of levels that has been projected on.
#[derive(Default)]
pub(crate) struct Projections(FxHashMap<Arc<[Level]>, u32>);

impl Forest {
    /// The vectors in either of two sets of one level.
    #[inline]
    pub fn union(&mut self, a: Node, b: Node) -> Result<Node, Stop> {
        match a.min(b) {
            low if low.is_empty() || a == b => Ok(a.max(b)),
            low => self.merge(low, a.max(b)),
        }
    }

    fn merge(&mut self, a: Node, b: Node) -> Result<Node, Stop> {
        if let Some(known) = self.sets.get(Key(a, b, UNION)) {
            return Ok(known);
        }
        self.budget.poll()?;
        let mut left = self.store.range(a);
        let mut right = self.store.range(b);
        let base = self.stack.len();
        let mut is_a = true;
        let mut is_b = true;
        while left.start < left.end && right.start < right.end {
            let x = self.store.edges[left.start];
            let y = self.store.edges[right.start];
            let edge = match x.value.cmp(&y.value) {
                Ordering::Less => x,
                Ordering::Greater => y,
                Ordering::Equal => {
                    crate::store::Edge { value: x.value, child: self.union(x.child, y.child)? }
                }
            };
            left.start += usize::from(x.value == edge.value);
            right.start += usize::from(y.value == edge.value);
            is_a = is_a && edge == x;
            is_b = is_b && edge == y;
            self.stack.push(edge);
        }
        let result = if (is_a && right.is_empty()) || (is_b && left.is_empty()) {
            self.stack.truncate(base);
            if is_a && right.is_empty() { a } else { b }
        } else {
            self.stack
                .extend_from_slice(&self.store.edges[if left.is_empty() { right } else { left }]);
            self.finish(base)?
        };
        Ok(self.sets.insert(Key(a, b, UNION), result, &self.budget))
    }

    /// The vectors in both of two sets of one level.
    pub fn intersection(&mut self, a: Node, b: Node) -> Result<Node, Stop> {
        match a.min(b) {
            low if low.is_empty() || a == b => Ok(low),
            low => self.pointwise(Key(low, a.max(b), INTERSECTION), Forest::intersection),
        }
    }

    /// The vectors of `a` that are not in `b`, a set of the same level.
    pub fn difference(&mut self, a: Node, b: Node) -> Result<Node, Stop> {
        if a.is_empty() || a == b {
            return Ok(Node::EMPTY);
        }
        if b.is_empty() {
            return Ok(a);
        }
        self.pointwise(Key(a, b, DIFFERENCE), Forest::difference)
    }

    /// Applies `operation` to each child of the first node and its counterpart in the second.
    #[inline]
    fn pointwise(
        &mut self,
        key: Key,
        operation: fn(&mut Forest, Node, Node) -> Result<Node, Stop>,
    ) -> Result<Node, Stop> {
        if let Some(known) = self.sets.get(key) {
            return Ok(known);
        }
        let mut other = self.store.range(key.1);
        let result = self.map(key.0, |forest, edge| {
            let edges = &forest.store.edges;
            while !other.is_empty() && edges[other.start].value < edge.value {
                other.start += 1;
            }
            let matches = !other.is_empty() && edges[other.start].value == edge.value;
            operation(
                forest,
                edge.child,
                if matches { edges[other.start].child } else { Node::EMPTY },
            )
        })?;
        Ok(self.sets.insert(key, result, &self.budget))
    }

    /// The vectors of the values at `levels`, which ascend and lie no higher than the set.
    pub fn project(&mut self, set: Node, levels: &[Level]) -> Result<Node, Stop> {
        let known = &mut self.projections.0;
        let number = known.get(levels).copied().unwrap_or_else(|| {
            known.insert(levels.into(), known.len() as u32);
            known.len() as u32 - 1
        });
        self.project_on(set, levels, Tag::Projection.with(number))
    }

    fn project_on(&mut self, node: Node, levels: &[Level], tag: u32) -> Result<Node, Stop> {
        if node.is_empty() {
            return Ok(Node::EMPTY);
        }
        let Some((top, lower)) = levels.split_last() else {
            return Ok(Node::UNIT);
        };
        let key = Key(node, Node::EMPTY, tag);
        if let Some(known) = self.sets.get(key) {
            return Ok(known);
        }
        let result = if self.level(node) == *top {
            self.map(node, |forest, edge| forest.project_on(edge.child, lower, tag))?
        } else {
            self.store.range(node).try_fold(Node::EMPTY, |all, at| {
                let more = self.project_on(self.store.edges[at].child, levels, tag)?;
                self.union(all, more)
            })?
        };
        Ok(self.sets.insert(key, result, &self.budget))
    }
}
