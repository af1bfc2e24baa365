//! Chooses one state of each orbit, by refining partitions of the members (McKay).
//!
//! The members stand in *cells*, at first their classes, and only permutations within cells are
//! left to choose from. Sorting a cell by signatures divides it. If any two in a cell are twins,
//! which means that swapping them changes nothing, their order does not matter. Any other cell is
//! a *tie*: each of its members is tried in the first position, and the least result wins.
//!
//! No step depends on which state of the orbit it began with, so all end at the same one. Two
//! members of a tie give the same result just if a permutation that fixes the state takes one to
//! the other. That counts those permutations, and so gives the size of the orbit.

use std::ops::Range;
use std::sync::Arc;

use budget::{Budget, Stop};
use num_bigint::BigUint;

use super::signatures::Signatures;
use super::swaps::Swaps;
use super::{Member, Symmetry};
use crate::lower::{Interpreter, SlotId, State};

/// One thread's means to find the representatives of orbits, and their sizes.
pub(crate) struct Orbits {
    pub symmetry: Arc<Symmetry>,
    sorter: Sorter,
    singles: Signatures,
    /// The cells that are the classes.
    classes: Vec<Member>,
    /// The signatures in the state that was entered last.
    entered: Vec<u64>,
    node: Node,
    changes: Vec<(SlotId, u32)>,
}

/// A state, and the permutations of it that are left to choose from.
#[derive(Clone)]
struct Node {
    state: State,
    /// For each member, the first of its cell. A cell is a run of members.
    cells: Vec<Member>,
}

/// What some members of a tie lead to.
struct Leaf {
    node: Node,
    /// For each later tie on the way there, how many of its members lead the same way.
    ways: Vec<usize>,
    members: usize,
}

struct Sorter {
    swaps: Swaps,
    pairs: Signatures,
    signatures: Vec<u64>,
    sorted: Vec<u64>,
    budget: Budget,
}

impl Node {
    /// The cell that begins with a member, unless that is past the last.
    #[inline]
    fn cell(&self, first: Member) -> Option<Range<Member>> {
        let size = self.cells[first..].iter().take_while(|own| **own == first).count();
        (size > 0).then_some(first..first + size)
    }

    /// Makes the first member of a cell a cell of its own.
    fn single_out(&mut self, cell: &Range<Member>) {
        self.cells[cell.start + 1..cell.end].fill(cell.start + 1);
    }
}

impl Orbits {
    /// For the states of an interpreter and its forks. It polls the interpreter's budget.
    pub(crate) fn new(symmetry: Arc<Symmetry>, interpreter: &Interpreter) -> Result<Orbits, Stop> {
        let swaps = Swaps::new(symmetry.clone(), interpreter)?;
        let [singles, pairs] = [false, true].map(|of_pairs| {
            Signatures::new(symmetry.clone(), interpreter, swaps.words(), of_pairs)
        });
        let firsts = symmetry.classes.iter().flat_map(|class| class.clone().map(|_| class.start));
        let classes = Vec::from_iter(firsts);
        let zeros = vec![0; classes.len()];
        let sorter = Sorter {
            swaps,
            pairs,
            signatures: zeros.clone(),
            sorted: zeros.clone(),
            budget: interpreter.budget.clone(),
        };
        let node = Node { state: interpreter.lowered.initial.clone(), cells: classes.clone() };
        Ok(Orbits { symmetry, sorter, singles, classes, entered: zeros, node, changes: Vec::new() })
    }

    /// Swaps two distinct members of one class.
    pub(crate) fn swap(&mut self, state: &mut State, pair: [Member; 2]) -> Result<(), Stop> {
        self.sorter.swaps.apply(state, pair)
    }

    /// Prepares for questions about a state and its successors.
    pub(crate) fn enter(&mut self, state: &State) -> Result<(), Stop> {
        self.singles.of(state, &self.classes, &mut self.entered)
    }

    /// The number of states in the orbit of the one that was entered.
    pub(crate) fn size(&mut self, entered: &State) -> Result<BigUint, Stop> {
        let ways = self.settle(entered, &[])?;
        let twins = self.node.cells.iter().enumerate().map(|(member, first)| member - first + 1);
        let mut size = self.symmetry.order.clone();
        for factor in twins.chain(ways).filter(|factor| *factor > 1) {
            size /= factor as u32;
        }
        Ok(size)
    }

    /// The representative of what some changes make of the state that was entered.
    pub(crate) fn representative(
        &mut self,
        entered: &State,
        changes: &[(SlotId, u32)],
    ) -> Result<&State, Stop> {
        self.settle(entered, changes)?;
        Ok(&self.node.state)
    }

    /// The same, as the changes that lead there.
    #[inline]
    pub(crate) fn redirect(
        &mut self,
        entered: &State,
        changes: &[(SlotId, u32)],
    ) -> Result<&[(SlotId, u32)], Stop> {
        self.settle(entered, changes)?;
        self.changes.clear();
        for ((slot, new), old) in self.node.state.iter_enumerated().zip(entered) {
            if new != old {
                self.changes.push((slot, *new));
            }
        }
        Ok(&self.changes)
    }

    /// Leaves the representative in the node, and gives the [`Leaf::ways`] to it.
    #[inline]
    fn settle(&mut self, entered: &State, changes: &[(SlotId, u32)]) -> Result<Vec<usize>, Stop> {
        let Orbits { node, sorter, .. } = self;
        sorter.budget.poll()?;
        node.state.raw.copy_from_slice(&entered.raw);
        node.cells.copy_from_slice(&self.classes);
        sorter.signatures.copy_from_slice(&self.entered);
        for &(slot, value) in changes {
            let old = std::mem::replace(&mut node.state[slot], value);
            self.singles.change(slot, [old, value], &mut sorter.signatures)?;
        }
        sorter.sort(node)?;
        sorter.break_ties(node)
    }
}

impl Sorter {
    /// Sorts and divides each cell by the signatures. Says whether there are more cells now.
    #[inline]
    fn sort(&mut self, node: &mut Node) -> Result<bool, Stop> {
        let Sorter { swaps, signatures, sorted, .. } = self;
        sorted.copy_from_slice(signatures);
        let mut has_divided = false;
        let mut next = 0;
        while let Some(cell) = node.cell(next) {
            next = cell.end;
            sorted[cell.clone()].sort_unstable();
            for at in cell.clone() {
                let belongs_here = |other: &Member| {
                    signatures[*other] == sorted[at] && signatures[*other] != sorted[*other]
                };
                if signatures[at] != sorted[at]
                    && let Some(other) = (at + 1..cell.end).find(belongs_here)
                {
                    swaps.apply(&mut node.state, [at, other])?;
                    signatures.swap(at, other);
                }
                if at > cell.start {
                    let is_first = sorted[at] != sorted[at - 1];
                    node.cells[at] = if is_first { at } else { node.cells[at - 1] };
                    has_divided |= is_first;
                }
            }
        }
        Ok(has_divided)
    }

    /// The first cell that is not all twins.
    #[inline]
    fn first_tie(&mut self, node: &Node) -> Result<Option<Range<Member>>, Stop> {
        for (member, first) in node.cells.iter().copied().enumerate() {
            if member != first && !self.swaps.are_twins(&node.state, [member - 1, member])? {
                return Ok(node.cell(first));
            }
        }
        Ok(None)
    }

    /// Divides cells by what their members have to do with those of others. Gives a tie that is left.
    #[inline]
    fn refine(&mut self, node: &mut Node) -> Result<Option<Range<Member>>, Stop> {
        while let Some(tie) = self.first_tie(node)? {
            self.budget.poll()?;
            self.pairs.of(&node.state, &node.cells, &mut self.signatures)?;
            if !self.sort(node)? {
                return Ok(Some(tie));
            }
        }
        Ok(None)
    }

    /// Turns a node into its least leaf, and gives the [`Leaf::ways`] to that.
    #[inline]
    fn break_ties(&mut self, node: &mut Node) -> Result<Vec<usize>, Stop> {
        match self.refine(node)? {
            Some(tie) => self.try_each(node, tie),
            None => Ok(Vec::new()),
        }
    }

    fn try_each(&mut self, node: &mut Node, tie: Range<Member>) -> Result<Vec<usize>, Stop> {
        let mut leaves = Vec::<Leaf>::new();
        for member in tie.clone() {
            let mut child = node.clone();
            if member != tie.start {
                self.swaps.apply(&mut child.state, [tie.start, member])?;
            }
            child.single_out(&tie);
            // One way down mostly shows that the member is like an earlier one, and spares the others.
            if !leaves.is_empty() && count_in(&mut leaves, &self.any_leaf(child.clone())?) {
                continue;
            }
            let ways = self.break_ties(&mut child)?;
            if !count_in(&mut leaves, &child) {
                leaves.push(Leaf { node: child, ways, members: 1 });
            }
        }
        let least =
            leaves.into_iter().min_by(|a, b| self.swaps.compare(&a.node.state, &b.node.state));
        let Some(mut least) = least else { return Ok(Vec::new()) };
        *node = least.node;
        least.ways.push(least.members);
        Ok(least.ways)
    }

    fn any_leaf(&mut self, mut node: Node) -> Result<Node, Stop> {
        while let Some(tie) = self.refine(&mut node)? {
            node.single_out(&tie);
        }
        Ok(node)
    }
}

/// Counts one more member for the leaf that has the node's state. Says whether there is one.
fn count_in(leaves: &mut [Leaf], node: &Node) -> bool {
    let Some(leaf) = leaves.iter_mut().find(|leaf| leaf.node.state == node.state) else {
        return false;
    };
    leaf.members += 1;
    true
}
