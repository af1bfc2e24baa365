//! Stored states with their steps written out, as a graph for the temporal algorithms.

use std::collections::VecDeque;

use budget::Stop;
use fixedbitset::FixedBitSet;

use super::components::fair_components;
use super::steps::Steps;
use super::store::Store;
use crate::logic::{Action, Direction, Duty, Graph, LOST, Markings, Walk};
use crate::lower::{Condition, Moves, Stepper};
use crate::trace::Path;

/// The states may have slots beyond those of the net.
pub(super) struct Explored<'a> {
    pub stepper: &'a mut Stepper,
    pub store: &'a mut Store,
    pub steps: &'a Steps,
    pub fairness: &'a [Action],
}

impl Explored<'_> {
    fn none(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.steps.states())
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

    fn enabling(
        &mut self,
        set: &FixedBitSet,
        (label, _): (usize, &Action),
        truth: bool,
    ) -> Result<FixedBitSet, Stop> {
        self.stepper.interpreter.budget.poll()?;
        Ok(self.steps.enabling(label, truth, set))
    }

    fn fair_components(
        &mut self,
        duties: &[Duty<FixedBitSet>],
        set: &FixedBitSet,
    ) -> Result<Option<FixedBitSet>, Stop> {
        fair_components(self.steps, duties, set, &self.stepper.interpreter.budget).map(Some)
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
                .filter(|at| label.is_none_or(|label| self.steps.labels(*at).contains(label)))
                .map(|at| self.steps.target(at))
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
