//! Union, intersection and difference of set decision diagrams.

use budget::Stop;

use super::Depth;
use crate::cache::Key;
use crate::sets::Tag;
use crate::store::Edge;
use crate::{Forest, Node};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Union,
    Intersection,
    Difference,
}

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub label: Node,
    pub child: Node,
    /// Whether it has grown since events were last fired from it.
    pub is_fresh: bool,
}

/// A node of positive depth under construction.
pub(super) struct Partition {
    depth: Depth,
    pub pieces: Vec<Piece>,
}

impl Partition {
    pub(super) fn new(depth: Depth) -> Partition {
        Partition { depth, pieces: Vec::new() }
    }

    pub(super) fn of(forest: &Forest, depth: Depth, node: Node) -> Partition {
        let piece =
            |edge: &Edge| Piece { label: Node(edge.value), child: edge.child, is_fresh: false };
        Partition { depth, pieces: forest.store.edges(node).iter().map(piece).collect() }
    }

    /// Adds a piece whose label meets no other.
    fn put(&mut self, forest: &mut Forest, label: Node, child: Node) -> Result<(), Stop> {
        match self.pieces.iter_mut().find(|piece| piece.child == child) {
            _ if label.is_empty() || child.is_empty() => {}
            Some(piece) => {
                piece.label =
                    forest.nested(Operation::Union, self.depth - 1, piece.label, label)?;
                piece.is_fresh = true;
            }
            None => self.pieces.push(Piece { label, child, is_fresh: true }),
        }
        Ok(())
    }

    /// Adds a piece, and splits those that its label cuts.
    pub(super) fn add(
        &mut self,
        forest: &mut Forest,
        mut label: Node,
        child: Node,
    ) -> Result<(), Stop> {
        let inner = self.depth - 1;
        let mut grown = Vec::new();
        for piece in &mut self.pieces {
            if label.is_empty() || child.is_empty() {
                break;
            }
            let common = forest.nested(Operation::Intersection, inner, piece.label, label)?;
            if common.is_empty() {
                continue;
            }
            label = forest.nested(Operation::Difference, inner, label, common)?;
            let both = forest.nested(Operation::Union, self.depth, piece.child, child)?;
            if both != piece.child {
                piece.label = forest.nested(Operation::Difference, inner, piece.label, common)?;
                grown.push((common, both));
            }
        }
        self.pieces.retain(|piece| !piece.label.is_empty());
        for (common, both) in grown {
            self.put(forest, common, both)?;
        }
        self.put(forest, label, child)
    }

    pub(super) fn finish(mut self, forest: &mut Forest) -> Result<Node, Stop> {
        self.pieces.sort_unstable_by_key(|piece| piece.label);
        let base = forest.stack.len();
        for piece in self.pieces.iter() {
            forest.push(piece.label.0, piece.child);
        }
        forest.finish(base)
    }
}

impl Forest {
    fn nested(
        &mut self,
        operation: Operation,
        depth: Depth,
        a: Node,
        b: Node,
    ) -> Result<Node, Stop> {
        let is_trivial = a == b || a.is_empty() || b.is_empty();
        match operation {
            Operation::Union if depth == 0 || is_trivial => return self.union(a, b),
            Operation::Intersection if depth == 0 || is_trivial => return self.intersection(a, b),
            Operation::Difference if depth == 0 || is_trivial => return self.difference(a, b),
            _ => {}
        }
        let (a, b) = if operation == Operation::Difference { (a, b) } else { (a.min(b), a.max(b)) };
        let key = Key(a, b, Tag::Nested.with(depth << 2 | operation as u32));
        if let Some(known) = self.sets.get(key) {
            return Ok(known);
        }
        self.budget.poll()?;
        let mut left = Partition::of(self, depth, a);
        let right = Partition::of(self, depth, b);
        if operation == Operation::Union {
            for piece in &right.pieces {
                left.add(self, piece.label, piece.child)?;
            }
        } else {
            for Piece { mut label, child, .. } in std::mem::take(&mut left.pieces) {
                for other in &right.pieces {
                    let common =
                        self.nested(Operation::Intersection, depth - 1, label, other.label)?;
                    if !common.is_empty() {
                        label = self.nested(Operation::Difference, depth - 1, label, common)?;
                        let below = self.nested(operation, depth, child, other.child)?;
                        left.put(self, common, below)?;
                    }
                }
                if operation == Operation::Difference {
                    left.put(self, label, child)?;
                }
            }
        }
        let result = left.finish(self)?;
        Ok(self.sets.insert(key, result, &self.budget))
    }
}
