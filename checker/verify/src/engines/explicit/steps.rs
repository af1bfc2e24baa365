//! The steps between stored states, written out, each with the labels that it carries.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::logic::Direction;

#[derive(Default)]
pub(super) struct Steps {
    /// The steps from state `s` are `starts[s]..starts[s + 1]`, forwards and backwards.
    starts: [Vec<u32>; 2],
    ends: [Vec<u32>; 2],
    /// The distinct sets of labels. There are none if the graph has no labels.
    sets: IndexSet<FixedBitSet, FxBuildHasher>,
    /// Positions among those: of each forward step's labels, and of the assumptions enabled in each state.
    labels: Vec<u32>,
    enabled: Vec<u32>,
    pub dead: FixedBitSet,
    /// The states with a step to one that is not stored.
    pub frontier: FixedBitSet,
}

impl Steps {
    pub(super) fn new(states: usize) -> Steps {
        let none = FixedBitSet::with_capacity(states);
        Steps { dead: none.clone(), frontier: none, ..Steps::default() }
    }

    /// Nothing for a set that has no room for any label.
    fn number(&mut self, labels: &FixedBitSet) -> Option<u32> {
        if labels.is_empty() {
            return None;
        }
        Some(
            self.sets
                .get_index_of(labels)
                .unwrap_or_else(|| self.sets.insert_full(labels.clone()).0) as u32,
        )
    }

    /// Begins the steps from the next state.
    pub(super) fn begin(&mut self, is_dead: bool, enabled: &FixedBitSet) {
        self.dead.set(self.starts[0].len(), is_dead);
        self.starts[0].push(self.ends[0].len() as u32);
        let enabled = self.number(enabled);
        self.enabled.extend(enabled);
    }

    /// The labels of all steps must have one length.
    pub(super) fn add(&mut self, target: Option<u32>, labels: &FixedBitSet) {
        let Some(target) = target else { return self.frontier.insert(self.starts[0].len() - 1) };
        let labels = self.number(labels);
        self.labels.extend(labels);
        self.ends[0].push(target);
    }

    pub(super) fn len(&self) -> usize {
        self.ends[0].len()
    }

    pub(super) fn states(&self) -> usize {
        self.dead.len()
    }

    /// Adds the backward steps.
    pub(super) fn finish(mut self, budget: &budget::Budget) -> Result<Steps, budget::Stop> {
        budget.reserve(4 * self.len(), 12 * self.len())?;
        self.starts[0].push(self.ends[0].len() as u32);
        let mut starts = vec![0; self.starts[0].len()];
        for target in self.ends[0].iter() {
            budget.poll()?;
            starts[*target as usize] += 1;
        }
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        let mut sources = vec![0; self.len()];
        for source in 0..starts.len() - 1 {
            budget.poll()?;
            for target in self.from(Direction::Forwards, source) {
                starts[target] -= 1;
                sources[starts[target] as usize] = source as u32;
            }
        }
        self.starts[1] = starts;
        self.ends[1] = sources;
        Ok(self)
    }

    #[inline]
    pub(super) fn positions(&self, direction: Direction, state: usize) -> Range<usize> {
        let starts = &self.starts[direction as usize];
        starts[state] as usize..starts[state + 1] as usize
    }

    #[inline]
    pub(super) fn from(&self, direction: Direction, state: usize) -> impl Iterator<Item = usize> {
        self.ends[direction as usize][self.positions(direction, state)]
            .iter()
            .map(|end| *end as usize)
    }

    /// Of the forward step at a position.
    #[inline]
    pub(super) fn target(&self, position: usize) -> usize {
        self.ends[0][position] as usize
    }

    /// Of the forward step at a position, in a graph that has labels.
    #[inline]
    pub(super) fn labels(&self, position: usize) -> &FixedBitSet {
        &self.sets[self.labels[position] as usize]
    }

    /// The states of a set in which an assumption is enabled, or else those in which it is not.
    pub(super) fn enabling(&self, label: usize, truth: bool, set: &FixedBitSet) -> FixedBitSet {
        let is_wanted =
            Vec::from_iter(self.sets.iter().map(|enabled| enabled.contains(label) == truth));
        let blocks = self.enabled.chunks(usize::BITS as usize).map(|block| {
            block
                .iter()
                .rev()
                .fold(0, |bits, enabled| bits << 1 | usize::from(is_wanted[*enabled as usize]))
        });
        let mut states = FixedBitSet::with_capacity_and_blocks(self.states(), blocks);
        states.intersect_with(set);
        states
    }
}
