//! Measures and lists the vectors of a set.

use std::ops::RangeInclusive;

use budget::Stop;
use rustc_hash::FxHashSet;

use crate::{Forest, Level, Node};

/// The values that are allowed at some levels, each of which is named once.
pub type Window = Vec<(Level, RangeInclusive<u32>)>;

/// How large one level of a forest has grown.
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

    /// The nodes of a set at each level, from its own down to 0.
    fn layers(&self, set: Node) -> impl Iterator<Item = (Level, FxHashSet<Node>)> {
        let below = |layer: &FxHashSet<Node>| {
            let edges = layer.iter().flat_map(|node| self.store.edges(*node));
            Some(edges.map(|edge| edge.child).collect())
        };
        (0..=self.level(set))
            .rev()
            .zip(std::iter::successors(Some(FxHashSet::from_iter([set])), below))
    }

    /// Visits each node of a set once with its level and values, and gives the number of nodes.
    pub fn survey(
        &self,
        set: Node,
        mut visit: impl FnMut(Level, &mut dyn Iterator<Item = u32>),
    ) -> Result<usize, Stop> {
        let mut nodes = 0;
        for (level, layer) in self.layers(set).filter(|(level, _)| *level > 0) {
            self.budget.poll()?;
            nodes += layer.len();
            for node in layer.iter() {
                visit(level, &mut self.store.edges(*node).iter().map(|edge| edge.value));
            }
        }
        Ok(nodes)
    }

    /// For each group of windows, whether a vector of the set lies in one of them. A window is looked
    /// at only between its own highest and lowest level.
    pub fn meets(&self, set: Node, groups: &[Vec<Window>]) -> Result<Vec<bool>, Stop> {
        if set.is_empty() {
            return Ok(vec![false; groups.len()]);
        }
        let mut layers = vec![Vec::new(); self.level(set) as usize + 1];
        for (level, layer) in self.layers(set) {
            self.budget.poll()?;
            layers[level as usize].extend(layer);
        }
        let is_met = |window: &Window| {
            let mut window = window.clone();
            window.sort_by_key(|(level, _)| *level);
            let top = window.last().map_or(0, |(level, _)| *level);
            self.leads_through(&layers[top as usize], &window)
        };
        let any = |group: &Vec<Window>| {
            group.iter().map(is_met).find(|found| *found != Ok(false)).unwrap_or(Ok(false))
        };
        groups.iter().map(any).collect()
    }

    /// Whether a path from one of the nodes stays in the window, whose levels ascend.
    fn leads_through(&self, nodes: &[Node], window: &Window) -> Result<bool, Stop> {
        let mut seen = FxHashSet::default();
        let mut pending = Vec::new();
        let mut starts = nodes.iter().map(|node| (*node, &window[..]));
        while let Some((node, rest)) = pending.pop().or_else(|| starts.next()) {
            self.budget.poll()?;
            let (values, rest) = match rest {
                [] => return Ok(true),
                [lower @ .., (level, values)] if *level == self.level(node) => (values, lower),
                _ => (&(0..=u32::MAX), rest),
            };
            let edges = self.store.edges(node).iter().filter(|edge| values.contains(&edge.value));
            pending.extend(
                edges.filter(|edge| seen.insert(edge.child)).map(|edge| (edge.child, rest)),
            );
        }
        Ok(false)
    }

    /// Figures for each level, from 1 up, over all nodes that exist, finished or not.
    pub fn levels(&self, height: Level) -> Vec<LevelFigures> {
        let mut levels = vec![LevelFigures::default(); height as usize + 1];
        for node in (Node::RESERVED..self.store.headers.len()).map(|at| Node(at as u32)) {
            if let Some(edge) = self.store.edges(node).last() {
                let level = &mut levels[self.level(node) as usize];
                level.nodes += 1;
                level.greatest_value = edge.value.max(level.greatest_value);
            }
        }
        levels.split_off(1)
    }

    /// The vector of a non-empty set, from level 1 up, that stays with `near` for as long as it can.
    pub fn pick(&self, set: Node, near: &[u32]) -> Vec<u32> {
        let mut vector = vec![0; self.level(set) as usize];
        let mut node = set;
        for (value, wanted) in vector.iter_mut().zip(near).rev() {
            if let Some(edge) =
                self.store.edges(node).iter().min_by_key(|edge| edge.value.abs_diff(*wanted))
            {
                *value = edge.value;
                node = edge.child;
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
        for edge in self.store.edges(node) {
            vector[self.level(node) as usize - 1] = edge.value;
            self.descend(edge.child, vector, visit)?;
        }
        Ok(())
    }
}
