//! Looks for an order of the levels in which a set has fewer edges, by sifting (Rudell).
//!
//! It works on a copy. Swapping two levels keeps the nodes of the upper one and makes those of the
//! lower one anew, so nothing needs a count of references. A swap keeps the set, and the only
//! result is an order, so a poor choice costs time and never changes an answer.

use budget::{Budget, Stop};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::{Forest, Level, Node};

/// A variable is moved no further once the two levels that it passes have grown by this share.
const PATIENCE: f64 = 0.25;

/// The nodes of a level. An edge is a value and a position in the layer below.
#[derive(Clone, Default)]
struct Layer {
    variable: Level,
    ends: Vec<u32>,
    edges: Vec<(u32, u32)>,
}

impl Layer {
    fn node(&self, at: u32) -> &[(u32, u32)] {
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.edges[start as usize..self.ends[at as usize] as usize]
    }

    fn end_node(&mut self) {
        self.ends.push(self.edges.len() as u32);
    }
}

/// A set, copied for sifting.
pub struct Sifter {
    /// From the bottom up.
    layers: Vec<Layer>,
    paths: Vec<(u32, u32, u32)>,
    table: hashbrown::HashTable<u32>,
}

impl Forest {
    /// After a saturation was stopped, the largest set that it was building, over the lower levels.
    pub fn unfinished(&mut self) -> Result<Node, Stop> {
        let Some((at, _)) = self.draft_sizes().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return Ok(Node::EMPTY);
        };
        self.open_drafts = at + 1;
        self.close_draft()
    }

    /// Copies a set, so that its levels can be reordered without touching the forest.
    pub fn sifter(&self, set: Node) -> Sifter {
        let mut layers = Vec::new();
        let mut nodes = IndexSet::<Node, FxBuildHasher>::from_iter([set]);
        for variable in (1..=self.level(set)).rev() {
            let mut layer = Layer { variable, ..Layer::default() };
            let mut below = IndexSet::default();
            for node in nodes {
                layer.edges.extend(
                    self.store
                        .edges(node)
                        .iter()
                        .map(|edge| (edge.value, below.insert_full(edge.child).0 as u32)),
                );
                layer.end_node();
            }
            layers.push(layer);
            nodes = below;
        }
        layers.reverse();
        Sifter { layers, paths: Vec::new(), table: Default::default() }
    }
}

impl Sifter {
    /// The size of the diagram in its present order, which sifting tries to lessen.
    pub fn edges(&self) -> usize {
        self.layers.iter().map(|layer| layer.edges.len()).sum()
    }

    /// For each position from the bottom up, the level that stood there in the set.
    pub fn order(&self) -> impl Iterator<Item = Level> {
        self.layers.iter().map(|layer| layer.variable)
    }

    /// Swaps the layers at `at` and above it, and gives the edges that this adds.
    fn swap(&mut self, at: usize) -> i64 {
        use std::hash::BuildHasher;
        let lower = &self.layers[at];
        let upper = &self.layers[at + 1];
        let [mut sunk, mut risen] = [upper, lower].map(|old| Layer {
            variable: old.variable,
            ends: Vec::with_capacity(upper.ends.len()),
            edges: Vec::with_capacity(old.edges.len()),
        });
        self.table.clear();
        for node in 0..upper.ends.len() as u32 {
            self.paths.clear();
            for (first, child) in upper.node(node) {
                self.paths.extend(
                    lower.node(*child).iter().map(|(second, rest)| (*second, *first, *rest)),
                );
            }
            self.paths.sort_unstable();
            for group in self.paths.chunk_by(|a, b| a.0 == b.0) {
                let start = sunk.edges.len();
                sunk.edges.extend(group.iter().map(|(_, first, rest)| (*first, *rest)));
                let new = &sunk.edges[start..];
                let hash = |edges: &[(u32, u32)]| FxBuildHasher.hash_one(edges);
                let entry = self.table.entry(
                    hash(new),
                    |known| sunk.node(*known) == new,
                    |known| hash(sunk.node(*known)),
                );
                let child = *entry.or_insert(sunk.ends.len() as u32).get();
                if child == sunk.ends.len() as u32 {
                    sunk.end_node()
                } else {
                    sunk.edges.truncate(start)
                }
                risen.edges.push((group[0].0, child));
            }
            risen.end_node();
        }
        let more = (sunk.edges.len() + risen.edges.len()) as i64
            - (lower.edges.len() + upper.edges.len()) as i64;
        self.layers[at] = sunk;
        self.layers[at + 1] = risen;
        more
    }

    /// Moves a variable one way to where the diagram is smallest, if that gains more than `least`.
    fn slide(
        &mut self,
        start: usize,
        is_upwards: bool,
        least: i64,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        let mut at = start;
        let mut growth = 0;
        let mut best = (-least, 0);
        let mut passed = 0;
        let mut undo = Vec::new();
        while let Some(lower) =
            if is_upwards { (at + 1 < self.layers.len()).then_some(at) } else { at.checked_sub(1) }
        {
            undo.push((lower, [self.layers[lower].clone(), self.layers[lower + 1].clone()]));
            passed += self.layers[if is_upwards { at + 1 } else { lower }].edges.len();
            growth += self.swap(lower);
            at = if is_upwards { at + 1 } else { lower };
            best = best.min((growth, undo.len()));
            let tolerated = PATIENCE * (passed + 4 * self.layers[at].edges.len()) as f64;
            if (growth - best.0) as f64 > tolerated || budget.poll().is_err() {
                break;
            }
        }
        for (lower, layers) in undo.drain(best.1..).rev() {
            [self.layers[lower], self.layers[lower + 1]] = layers;
        }
        budget.poll().map(|()| best.1 > 0)
    }

    /// Gives each variable a turn, those with the most edges first. A stop leaves the order valid.
    pub fn sift(&mut self, budget: &Budget) -> Result<(), Stop> {
        let mut variables = Vec::from_iter(
            self.layers.iter().map(|layer| (std::cmp::Reverse(layer.edges.len()), layer.variable)),
        );
        variables.sort_unstable();
        for (_, variable) in variables {
            let at = self.order().position(|own| own == variable).unwrap_or(0);
            // A small gain is not worth parting a variable from its neighbours.
            let least = self.layers[at].edges.len() as i64 / 4 + 1;
            if !self.slide(at, true, least, budget)? {
                self.slide(at, false, least, budget)?;
            }
        }
        Ok(())
    }
}
