//! Divergence-sensitive branching bisimulation, by refining signatures (Blom and Orzan).
//!
//! A step is *inert* if it is hidden and stays in its block. The signature of a state is what it can
//! do after inert steps, and whether it can take those for ever.

use budget::{Budget, Stop};
use indexmap::IndexSet;
use petgraph::graph::DiGraph;
use rustc_hash::FxBuildHasher;

use super::pieces::{Step, System};
use crate::lower::EventId;

/// Stands in a signature, in place of a block, for inert steps without end.
const DIVERGES: u32 = u32::MAX;

/// The block of each state, and the system of the blocks. A divergent block has a hidden loop.
pub(super) fn quotient(system: &System, budget: &Budget) -> Result<(Vec<u32>, System), Stop> {
    let is_silent = |step: &&Step| {
        step.event.is_none() && system.labels[step.from as usize] == system.labels[step.to as usize]
    };
    let mut silent = DiGraph::<(), ()>::new();
    for _ in &system.labels {
        silent.add_node(());
    }
    silent
        .extend_with_edges(system.steps.iter().filter(is_silent).map(|step| (step.from, step.to)));
    // The states on a silent cycle are alike. Each such knot comes after those that it leads to.
    let knots = petgraph::algo::kosaraju_scc(&silent);
    let mut knot_of = vec![0; system.labels.len()];
    for (members, knot) in knots.iter().zip(0..) {
        for member in members.iter() {
            knot_of[member.index()] = knot;
        }
    }
    let mut exits = vec![Vec::new(); knots.len()];
    for step in system.steps.iter() {
        exits[knot_of[step.from as usize] as usize].push((step.event, knot_of[step.to as usize]));
    }
    let mut blocks = Vec::from_iter(knots.iter().map(|members| system.labels[members[0].index()]));
    let mut count = 0;
    let signatures = loop {
        let mut signatures =
            IndexSet::<(u32, Vec<(Option<EventId>, u32)>), FxBuildHasher>::default();
        let mut next = Vec::<u32>::new();
        for (knot, exits) in exits.iter().enumerate() {
            budget.poll()?;
            let mut own = Vec::new();
            for &(event, to) in exits {
                let is_inert = event.is_none() && blocks[to as usize] == blocks[knot];
                if !is_inert {
                    own.push((event, blocks[to as usize]));
                } else if to as usize == knot {
                    own.push((None, DIVERGES));
                } else {
                    own.extend(&signatures[next[to as usize] as usize].1);
                }
            }
            own.sort_unstable();
            own.dedup();
            next.push(signatures.insert_full((blocks[knot], own)).0 as u32);
        }
        if signatures.len() == count {
            break signatures;
        }
        count = signatures.len();
        blocks = next;
    };
    // The initial state's block gets the number 0.
    let first = blocks[knot_of[0] as usize];
    let number = |block: u32| {
        if block == first {
            0
        } else if block == 0 {
            first
        } else {
            block
        }
    };
    let mut reduced = System { labels: vec![0; count], steps: Vec::new() };
    for (members, block) in knots.iter().zip(&blocks) {
        reduced.labels[number(*block) as usize] = system.labels[members[0].index()];
    }
    for (block, own) in &signatures {
        reduced.steps.extend(own.iter().map(|(event, to)| Step {
            from: number(*block),
            event: *event,
            to: number(if *to == DIVERGES { *block } else { *to }),
        }));
    }
    reduced.steps.sort_unstable();
    Ok((knot_of.into_iter().map(|knot| number(blocks[knot as usize])).collect(), reduced))
}
