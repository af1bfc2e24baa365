//! Stored states with their steps written out, as a graph for the temporal algorithms.

use std::collections::VecDeque;

use budget::Stop;
use fixedbitset::FixedBitSet;

use super::store::Store;
use crate::logic::{Action, Direction, Graph, LOST, Markings, Walk};
use crate::lower::{Condition, Moves, Stepper};
use crate::trace::Path;

/// Steps by their source, each with the labels that it carries.
#[derive(Default)]
pub(super) struct Steps {
    /// The steps from state `s` are `starts[s]..starts[s + 1]`, forwards and backwards.
    starts: [Vec<u32>; 2],
    ends: [Vec<u32>; 2],
    /// For each label, the positions among the forward steps of those that carry it.
    labelled: Vec<FixedBitSet>,
    dead: FixedBitSet,
    frontier: FixedBitSet,
}

impl Steps {
    pub(super) fn new(states: usize, labels: usize) -> Steps {
        let none = FixedBitSet::with_capacity(states);
        Steps {
            labelled: vec![FixedBitSet::new(); labels],
            dead: none.clone(),
            frontier: none,
            ..Steps::default()
        }
    }

    /// Begins the steps from the next state.
    pub(super) fn begin(&mut self, is_dead: bool) {
        self.dead.set(self.starts[0].len(), is_dead);
        self.starts[0].push(self.ends[0].len() as u32);
    }

    /// A step to a state that is not stored puts its source on the frontier.
    pub(super) fn add(&mut self, target: Option<u32>, labels: impl IntoIterator<Item = usize>) {
        let Some(target) = target else { return self.frontier.insert(self.starts[0].len() - 1) };
        for label in labels {
            self.labelled[label].grow_and_insert(self.ends[0].len());
        }
        self.ends[0].push(target);
    }

    pub(super) fn len(&self) -> usize {
        self.ends[0].len()
    }

    pub(super) fn finish(mut self) -> Steps {
        self.starts[0].push(self.ends[0].len() as u32);
        let mut starts = vec![0; self.starts[0].len()];
        for target in self.ends[0].iter() {
            starts[*target as usize] += 1;
        }
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        let mut sources = vec![0; self.len()];
        for source in 0..starts.len() - 1 {
            for target in self.from(Direction::Forwards, source) {
                starts[target] -= 1;
                sources[starts[target] as usize] = source as u32;
            }
        }
        self.starts[1] = starts;
        self.ends[1] = sources;
        self
    }

    #[inline]
    fn positions(&self, direction: Direction, state: usize) -> std::ops::Range<usize> {
        self.starts[direction as usize][state] as usize
            ..self.starts[direction as usize][state + 1] as usize
    }

    #[inline]
    fn from(&self, direction: Direction, state: usize) -> impl Iterator<Item = usize> {
        self.ends[direction as usize][self.positions(direction, state)]
            .iter()
            .map(|end| *end as usize)
    }
}

/// The states may have slots beyond those of the net.
pub(super) struct Explored<'a> {
    pub stepper: &'a mut Stepper,
    pub store: &'a mut Store,
    pub steps: &'a Steps,
    pub fairness: &'a [Action],
}

impl Explored<'_> {
    fn none(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.steps.dead.len())
    }

    fn changed(
        &self,
        set: &FixedBitSet,
        change: impl FnOnce(&mut FixedBitSet),
    ) -> Result<FixedBitSet, Stop> {
        let mut set = set.clone();
        change(&mut set);
        self.stepper.interpreter.budget.poll().map(|()| set)
    }
}

impl Graph for Explored<'_> {
    type Set = FixedBitSet;
    type Point = usize;

    fn is_empty(&self, set: &FixedBitSet) -> bool {
        set.is_clear()
    }

    fn contains(&self, set: &FixedBitSet, point: &usize) -> bool {
        set.contains(*point)
    }

    fn pick(&self, set: &FixedBitSet) -> Option<usize> {
        set.minimum()
    }

    fn only(&mut self, point: &usize) -> Result<FixedBitSet, Stop> {
        self.changed(&self.none(), |set| set.insert(*point))
    }

    fn union(&mut self, a: &FixedBitSet, b: &FixedBitSet) -> Result<FixedBitSet, Stop> {
        self.changed(a, |set| set.union_with(b))
    }

    fn intersection(&mut self, a: &FixedBitSet, b: &FixedBitSet) -> Result<FixedBitSet, Stop> {
        self.changed(a, |set| set.intersect_with(b))
    }

    fn difference(&mut self, a: &FixedBitSet, b: &FixedBitSet) -> Result<FixedBitSet, Stop> {
        self.changed(a, |set| set.difference_with(b))
    }

    fn select(&mut self, set: &FixedBitSet, condition: &Condition) -> Result<FixedBitSet, Stop> {
        let mut selected = self.none();
        let mut moves = Moves::default();
        let needs_moves = condition.support().is_none();
        for state in set.ones() {
            self.stepper.interpreter.budget.poll()?;
            self.store.visit(state as u32);
            if needs_moves {
                self.stepper.moves(&self.store.current, &mut moves)?;
            }
            selected.set(
                state,
                self.stepper.interpreter.holds(condition, &self.store.current, &moves)?,
            );
        }
        Ok(selected)
    }

    fn step(
        &mut self,
        direction: Direction,
        label: Option<usize>,
        set: &FixedBitSet,
        within: &FixedBitSet,
    ) -> Result<FixedBitSet, Stop> {
        let targets = |source| {
            let positions = self.steps.positions(Direction::Forwards, source);
            positions
                .filter(|at| label.is_none_or(|label| self.steps.labelled[label].contains(*at)))
                .map(|at| self.steps.ends[0][at] as usize)
        };
        self.changed(&self.none(), |next| match direction {
            Direction::Forwards => {
                next.extend(set.ones().flat_map(targets).filter(|target| within.contains(*target)))
            }
            Direction::Backwards => next.extend(
                within.ones().filter(|source| targets(*source).any(|target| set.contains(target))),
            ),
        })
    }

    fn close(
        &mut self,
        direction: Direction,
        set: &FixedBitSet,
        within: &FixedBitSet,
    ) -> Result<FixedBitSet, Stop> {
        let mut closed = set.clone();
        let mut pending = Vec::from_iter(set.ones().map(|state| state as u32));
        while let Some(state) = pending.pop() {
            self.stepper.interpreter.budget.poll()?;
            let fresh = self
                .steps
                .from(direction, state as usize)
                .filter(|next| within.contains(*next) && !closed.put(*next));
            pending.extend(fresh.map(|next| next as u32));
        }
        Ok(closed)
    }

    fn trim(&mut self, set: &FixedBitSet) -> Result<FixedBitSet, Stop> {
        let mut kept = set.clone();
        let mut exits = vec![0; set.len()];
        for state in set.ones() {
            exits[state] = self
                .steps
                .from(Direction::Forwards, state)
                .filter(|next| set.contains(*next))
                .count() as u32;
        }
        let mut stuck = Vec::from_iter(set.ones().filter(|state| exits[*state] == 0));
        while let Some(state) = stuck.pop() {
            self.stepper.interpreter.budget.poll()?;
            kept.remove(state);
            for before in
                self.steps.from(Direction::Backwards, state).filter(|before| set.contains(*before))
            {
                exits[before] -= 1;
                if exits[before] == 0 {
                    stuck.push(before);
                }
            }
        }
        Ok(kept)
    }

    fn walk(
        &mut self,
        walk: &mut Walk<usize>,
        to: &FixedBitSet,
        within: &FixedBitSet,
    ) -> Result<(), Stop> {
        let start = walk.end();
        let mut parents = rustc_hash::FxHashMap::from_iter([(start, start)]);
        let mut queue = VecDeque::from([start]);
        while let Some(state) = queue.pop_front() {
            self.stepper.interpreter.budget.poll()?;
            if to.contains(state) {
                let mut points = Vec::from_iter(std::iter::successors(Some(state), |at| {
                    (*at != start).then(|| parents[at])
                }));
                points.reverse();
                walk.extend(points);
                return Ok(());
            }
            for next in self
                .steps
                .from(Direction::Forwards, state)
                .filter(|next| within.contains(*next) || to.contains(*next))
            {
                parents.entry(next).or_insert_with(|| {
                    queue.push_back(next);
                    state
                });
            }
        }
        Err(LOST)
    }
}

impl Markings for Explored<'_> {
    fn initial(&self) -> usize {
        0
    }

    fn all(&self) -> FixedBitSet {
        let mut all = self.none();
        all.insert_range(..);
        all
    }

    fn dead(&mut self) -> Result<FixedBitSet, Stop> {
        Ok(self.steps.dead.clone())
    }

    fn count(&self, set: &FixedBitSet) -> Result<num_bigint::BigUint, Stop> {
        Ok(set.count_ones(..).into())
    }

    fn pick_far(&self, set: &FixedBitSet) -> Option<usize> {
        set.maximum()
    }

    fn frontier(&self) -> Option<FixedBitSet> {
        (!self.steps.frontier.is_clear()).then(|| self.steps.frontier.clone())
    }

    fn path(&mut self, walk: &Walk<usize>) -> Result<Path, Stop> {
        let slots = self.stepper.interpreter.lowered.slots.len();
        let state =
            |point: &usize| self.store.state(*point as u32).into_iter().take(slots).collect();
        let path = self.stepper.run(walk, state, self.fairness)?;
        Ok(Path { shortest: path.shortest && self.steps.frontier.is_clear(), ..path })
    }
}
