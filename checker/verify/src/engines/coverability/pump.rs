//! Turns a branch of the tree into a real run, by repeating each pump as often as the rest needs.

use index_vec::{IndexVec, index_vec};

use super::Tree;
use crate::lower::SlotId;
use crate::trace::Path;

const LONGEST_RUN: usize = 50_000;

/// A run built from its end, as the nodes that its steps arrive at.
struct Unrolling<'t> {
    tree: &'t Tree,
    backwards: Vec<usize>,
    /// The tokens that it needs at its start.
    needs: IndexVec<SlotId, i64>,
}

impl Unrolling<'_> {
    /// Puts the step to a node in front, and gives the parent.
    fn prepend(&mut self, node: usize) -> Option<usize> {
        let (parent, event) =
            self.tree.nodes[node].parent.filter(|_| self.backwards.len() < LONGEST_RUN)?;
        for effect in &self.tree.stepper.interpreter.lowered.events[event].effects {
            self.needs[effect.slot] =
                (self.needs[effect.slot] - i64::from(effect.delta)).max(effect.min.into());
        }
        self.backwards.push(node);
        Some(parent)
    }

    fn prepend_round(&mut self, mut node: usize, ancestor: usize) -> Option<()> {
        while node != ancestor {
            node = self.prepend(node)?;
        }
        Some(())
    }

    /// From a node, with only its first `pumps` pumps, back to the root.
    fn finish(mut self, mut node: usize, mut pumps: usize) -> Option<Path> {
        while node > 0 {
            for pump in self.tree.nodes[node].pumps[..pumps].iter().rev() {
                let rounds = pump.gains.iter().map(|gain| {
                    ((self.needs[gain.slot] - i64::from(gain.before)).max(0) as u64)
                        .div_ceil(gain.each_round.into())
                });
                for _ in 0..rounds.max().unwrap_or(0) {
                    self.prepend_round(node, pump.ancestor)?;
                }
            }
            node = self.prepend(node)?;
            pumps = self.tree.nodes[node].pumps.len();
        }
        let arrivals = self.backwards.iter().rev().map(|node| &self.tree.nodes[*node]);
        let hops =
            arrivals.map(|node| Some(self.tree.stepper.describe(node.parent?.1, &node.state)));
        Some(Path {
            start: None,
            hops: hops.collect::<Option<_>>()?,
            loop_start: None,
            shortest: self.backwards.is_empty(),
        })
    }
}

impl Tree {
    fn unrolling(&self) -> Unrolling<'_> {
        Unrolling { tree: self, backwards: Vec::new(), needs: index_vec![0; self.is_exact.len()] }
    }

    /// A run to a marking that agrees with a node where that is finite. Nothing if it is too long.
    pub(super) fn path(&self, node: usize) -> Option<Path> {
        self.unrolling().finish(node, 0)
    }

    /// A run that ends in one round of a pump of a node, and the length of that round.
    pub(super) fn pumping(&self, node: usize, at: usize) -> Option<(Path, usize)> {
        let mut unrolling = self.unrolling();
        let ancestor = self.nodes[node].pumps[at].ancestor;
        unrolling.prepend_round(node, ancestor)?;
        let round = unrolling.backwards.len();
        // The first round can itself be the one to show, unless other pumps lie inside it.
        let is_plain =
            unrolling.backwards[1..].iter().all(|inner| self.nodes[*inner].pumps.is_empty());
        let (from, pumps) =
            if is_plain { (ancestor, self.nodes[ancestor].pumps.len()) } else { (node, at) };
        Some((unrolling.finish(from, pumps)?, round))
    }
}
