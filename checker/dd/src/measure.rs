//! Measures and lists the vectors of a set.

use budget::Stop;
use rustc_hash::FxHashSet;

use crate::{Forest, Level, Node};

#[derive(Clone, Copy, Default)]
pub struct LevelFigures {
    pub nodes: usize,
    pub greatest_value: u32,
}

impl Forest {
    /// After a saturation was stopped, roughly the binary logarithm of the vectors that it had found.
    pub fn progress(&self) -> f32 {
        self.draft_sizes().fold(0.0, f32::max)
    }

    pub(crate) fn draft_sizes(&self) -> impl Iterator<Item = f32> {
        let mut sizes = vec![f32::NAN; self.store.headers.len()];
        sizes[Node::UNIT.0 as usize] = 0.0;
        self.drafts[..self.open_drafts]
            .iter()
            .map(move |draft| self.magnitude(&mut draft.children(), &mut sizes))
    }

    /// The logarithm of the sum of the sizes of some sets. `known` has NaN for those not yet measured.
    fn magnitude(&self, sets: &mut dyn Iterator<Item = Node>, known: &mut [f32]) -> f32 {
        sets.fold(f32::NEG_INFINITY, |sum, set| {
            if known[set.0 as usize].is_nan() {
                known[set.0 as usize] =
                    self.magnitude(&mut self.store.edges(set).iter().map(|edge| edge.child), known);
            }
            let size = known[set.0 as usize];
            sum.max(size) + (1.0 + (-(sum - size).abs()).exp2()).log2()
        })
    }

    /// Visits each node of a set once with its level and values, and gives the number of nodes.
    pub fn survey(
        &self,
        set: Node,
        mut visit: impl FnMut(Level, &mut dyn Iterator<Item = u32>),
    ) -> Result<usize, Stop> {
        let (mut layer, mut nodes) = (FxHashSet::from_iter([set]), 0);
        for level in (1..=self.level(set)).rev() {
            self.budget.poll()?;
            nodes += layer.len();
            layer.iter().for_each(|node| {
                visit(level, &mut self.store.edges(*node).iter().map(|edge| edge.value))
            });
            layer = layer
                .iter()
                .flat_map(|node| self.store.edges(*node))
                .map(|edge| edge.child)
                .collect();
        }
        Ok(nodes)
    }

    /// Figures for each level, from 1 up, over all nodes that exist, finished or not.
    pub fn levels(&self, height: Level) -> Vec<LevelFigures> {
        let mut levels = vec![LevelFigures::default(); height as usize + 1];
        for node in (Node::RESERVED..self.store.headers.len()).map(|at| Node(at as u32)) {
            if let Some(edge) = self.store.edges(node).last() {
                let level = &mut levels[self.level(node) as usize];
                (level.nodes, level.greatest_value) =
                    (level.nodes + 1, edge.value.max(level.greatest_value));
            }
        }
        levels.split_off(1)
    }

    /// The vector of a non-empty set, from level 1 up, that stays with `near` for as long as it can.
    pub fn pick(&self, set: Node, near: &[u32]) -> Vec<u32> {
        let (mut vector, mut node) = (vec![0; self.level(set) as usize], set);
        for (value, wanted) in vector.iter_mut().zip(near).rev() {
            if let Some(edge) =
                self.store.edges(node).iter().min_by_key(|edge| edge.value.abs_diff(*wanted))
            {
                (*value, node) = (edge.value, edge.child);
            }
        }
        vector
    }

    /// Visits every vector, given from level 1 up.
    pub fn for_each(
        &self,
        set: Node,
        visit: &mut dyn FnMut(&[u32]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.descend(set, &mut vec![0; self.level(set) as usize], visit)
    }

    fn descend(
        &self,
        node: Node,
        vector: &mut [u32],
        visit: &mut dyn FnMut(&[u32]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.budget.poll()?;
        if node == Node::UNIT {
            return visit(vector);
        }
        self.store.edges(node).iter().try_for_each(|edge| {
            vector[self.level(node) as usize - 1] = edge.value;
            self.descend(edge.child, vector, visit)
        })
    }
}
