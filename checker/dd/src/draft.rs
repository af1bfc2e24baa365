//! A node under construction, whose edges arrive in any order and grow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::Node;
use crate::store::Edge;

/// Values below this are found by position, the rest by hashing.
const DENSE: u32 = 1 << 14;

#[derive(Clone, Copy, Default)]
struct Cell {
    child: Node,
    queued: bool,
}

#[derive(Default)]
pub(crate) struct Draft {
    dense: Vec<Cell>,
    sparse: FxHashMap<u32, Cell>,
    values: Vec<u32>,
    /// The values whose child has grown since they were last taken. The least goes first: as a
    /// place empties, the sets below it grow, and the later firings find most of their work done.
    changed: BinaryHeap<Reverse<u32>>,
}

impl Draft {
    #[inline]
    pub(crate) fn child(&self, value: u32) -> Node {
        self.dense.get(value as usize).map_or_else(|| self.far_child(value), |cell| cell.child)
    }

    #[cold]
    fn far_child(&self, value: u32) -> Node {
        self.sparse.get(&value).map_or(Node::EMPTY, |cell| cell.child)
    }

    #[inline]
    fn cell(&mut self, value: u32) -> &mut Cell {
        if (value as usize) < self.dense.len() {
            &mut self.dense[value as usize]
        } else {
            self.far_cell(value)
        }
    }

    #[cold]
    #[inline(never)]
    fn far_cell(&mut self, value: u32) -> &mut Cell {
        if value >= DENSE {
            return self.sparse.entry(value).or_default();
        }
        self.dense.resize(value as usize + 1, Cell::default());
        &mut self.dense[value as usize]
    }

    /// `child` must not be empty.
    #[inline]
    pub(crate) fn set(&mut self, value: u32, child: Node) {
        let before = std::mem::replace(self.cell(value), Cell { child, queued: true });
        if before.child.is_empty() {
            self.values.push(value);
        }
        if !before.queued {
            self.changed.push(Reverse(value));
        }
    }

    #[inline]
    pub(crate) fn take_changed(&mut self) -> Option<u32> {
        let Reverse(value) = self.changed.pop()?;
        self.cell(value).queued = false;
        Some(value)
    }

    pub(crate) fn children(&self) -> impl Iterator<Item = Node> {
        self.values.iter().map(|value| self.child(*value))
    }

    /// Moves the edges to `out`, sorted, and leaves the draft empty.
    #[inline]
    pub(crate) fn drain_into(&mut self, out: &mut Vec<Edge>) {
        self.values.sort_unstable();
        for at in 0..self.values.len() {
            let value = self.values[at];
            out.push(Edge { value, child: std::mem::take(self.cell(value)).child });
        }
        self.values.clear();
        self.changed.clear();
        if !self.sparse.is_empty() {
            self.sparse.clear();
        }
    }
}
