//! Paths to markings that saturation has shown reachable.
//!
//! A shortest path comes from breadth-first layers, which are quick for a near target, or from the
//! distance function, which is quick on a net with much concurrency. When their time is up, a
//! best-first search walks back from the target instead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use budget::Stop;
use dd::{Node, Step, Test};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Space;
use crate::logic::{Direction, LOST};

/// The least time given to each search for shortest paths, unless the whole budget is short.
const SEARCHING: Duration = Duration::from_secs(2);

/// Vectors from the end of a path back to the initial one.
type Backwards = Vec<Vec<u32>>;
/// Gives nothing if it does not apply. The nodes after the target are to be kept too.
type Search = fn(&mut Space, Node, &[Node]) -> Result<Option<Backwards>, Stop>;

/// The vector before a chain, given its inverse, if that applies.
fn undone(vector: &[u32], inverse: &[Step]) -> Option<Vec<u32>> {
    if inverse.iter().any(|step| value_before(vector, step).is_none()) {
        return None;
    }
    let mut before = vector.to_vec();
    for step in inverse {
        before[step.level as usize - 1] = value_before(vector, step)?;
    }
    Some(before)
}

fn value_before(vector: &[u32], inverse: &Step) -> Option<u32> {
    let value = vector[inverse.level as usize - 1];
    if !(inverse.min..=inverse.max).contains(&value) {
        return None;
    }
    u32::try_from(i64::from(value) + inverse.delta).ok()
}

fn inverted(chain: &[Step]) -> Vec<Step> {
    chain.iter().map(|step| step.inverse()).collect()
}

impl Space {
    /// A path from the initial vector to one of `target`, and whether it is a shortest one.
    pub(super) fn route(
        &mut self,
        target: Node,
        keep: &[Node],
    ) -> Result<(Vec<Vec<u32>>, bool), Stop> {
        if target.is_empty() {
            return Err(LOST);
        }
        let budget = self.forest.budget().clone();
        let keep = [keep, &[target]].concat();
        let time = SEARCHING
            .max(budget.elapsed() / 2)
            .min(budget.limits().time.saturating_sub(budget.elapsed()) / 3);
        let searches: [(Search, _); 3] =
            [(Space::by_layers, time / 100), (Space::by_distances, time), (Space::by_layers, time)];
        for (at, (search, time)) in searches.into_iter().enumerate() {
            self.resume(&budget.slice(if self.given_up[at] { time / 100 } else { time }));
            let found = search(self, target, &keep);
            self.resume(&budget);
            budget.poll()?;
            self.given_up[at] |= found.is_err() && at > 0;
            if let Ok(Some(vectors)) = found {
                return Ok((vectors.into_iter().rev().collect(), self.frontier.is_empty()));
            }
        }
        self.tidy(keep);
        Ok((self.walk_back(target)?.into_iter().rev().collect(), false))
    }

    fn by_distances(&mut self, target: Node, keep: &[Node]) -> Result<Option<Backwards>, Stop> {
        if self.chains.iter().any(|(test, _)| *test != Test::ALWAYS) || !self.frontier.is_empty() {
            return Ok(None);
        }
        self.tidy(keep.iter().copied());
        let initial = self.encoding.vector(&self.encoding.lowered.initial);
        let known = self.distances;
        let inverses: Vec<_> = self
            .chains
            .iter()
            .flat_map(|(_, chains)| chains)
            .map(|chain| inverted(chain))
            .collect();
        let (motion, forest, _) = self.motion(Direction::Forwards);
        let distances = known.map_or_else(|| forest.distances(&initial, &motion.system), Ok)?;
        self.distances = Some(distances);
        let mut vectors = vec![self.forest.nearest(distances, target)?.ok_or(LOST)?];
        let mut last_used = 0;
        for distance in (0..self.forest.distance(distances, &vectors[0]).ok_or(LOST)?).rev() {
            self.forest.budget().poll()?;
            // The chain after the last one used is the likeliest to serve next.
            let before = (last_used..inverses.len()).chain(0..last_used).find_map(|at| {
                last_used = at;
                undone(&vectors[vectors.len() - 1], &inverses[at])
                    .filter(|before| self.forest.distance(distances, before) == Some(distance))
            });
            vectors.push(before.ok_or(LOST)?);
        }
        Ok(Some(vectors))
    }

    fn by_layers(&mut self, target: Node, keep: &[Node]) -> Result<Option<Backwards>, Stop> {
        for distance in 0.. {
            if distance == self.layers.len() {
                self.tidy(keep.iter().copied());
                let within = if self.frontier.is_empty() { Node::ANY } else { self.reachable };
                let next = self.step(Direction::Forwards, self.layers[distance - 1], within)?;
                let next = self.forest.difference(next, self.layered)?;
                if next.is_empty() {
                    break;
                }
                self.layered = self.forest.union(self.layered, next)?;
                self.layers.push(next);
            }
            let reached = self.forest.intersection(self.layers[distance], target)?;
            if !reached.is_empty() {
                return self.descend_layers(reached, distance).map(Some);
            }
        }
        Err(LOST)
    }

    fn descend_layers(&mut self, reached: Node, distance: usize) -> Result<Backwards, Stop> {
        let initial = self.encoding.vector(&self.encoding.lowered.initial);
        let mut vectors = vec![self.forest.pick(reached, &initial)];
        for layer in (0..distance).rev() {
            let here = self.forest.singleton(vectors[vectors.len() - 1].iter().copied())?;
            let before = self.step(Direction::Backwards, here, self.layers[layer])?;
            vectors.push(self.forest.pick(before, &initial));
        }
        Ok(vectors)
    }

    /// The search keeps to reachable markings, so it can always get home.
    /// It tries first those that differ least from the initial one.
    fn walk_back(&mut self, target: Node) -> Result<Backwards, Stop> {
        let initial = self.encoding.vector(&self.encoding.lowered.initial);
        let mut undo: Vec<(Node, Vec<Step>)> = Vec::new();
        for (test, chains) in &self.chains {
            let sources = self.forest.filter(self.reachable, *test, &mut self.encoding)?;
            undo.extend(chains.iter().map(|chain| (sources, inverted(chain))));
        }
        let distance = |at: usize, value: u32| i64::from(value.abs_diff(initial[at]));
        // Each visited vector, with the one that it leads to.
        let mut visited: IndexMap<Vec<u32>, usize, FxBuildHasher> =
            IndexMap::from_iter([(self.forest.pick(target, &initial), 0)]);
        let mut frontier = BinaryHeap::new();
        while let Some((vector, _)) = visited.last().filter(|(vector, _)| **vector != initial) {
            let far: i64 = vector.iter().enumerate().map(|(at, value)| distance(at, *value)).sum();
            frontier.extend(undo.iter().enumerate().filter_map(|(number, (_, chain))| {
                let gain = |step: &Step| {
                    let at = step.level as usize - 1;
                    Some(distance(at, value_before(vector, step)?) - distance(at, vector[at]))
                };
                Some((
                    Reverse(far + chain.iter().map(gain).sum::<Option<i64>>()?),
                    visited.len() - 1,
                    number,
                ))
            }));
            loop {
                self.forest.budget().poll()?;
                let (_, from, number) = frontier.pop().ok_or(LOST)?;
                let (sources, inverse) = &undo[number];
                let before = undone(&visited.keys()[from], inverse);
                if let Some(before) = before.filter(|before| {
                    self.forest.contains(*sources, before) && !visited.contains_key(before)
                }) {
                    visited.insert(before, from);
                    break;
                }
            }
        }
        let numbers: Vec<_> =
            std::iter::successors(Some(visited.len() - 1), |at| (*at > 0).then(|| visited[*at]))
                .collect();
        Ok(numbers.into_iter().rev().map(|at| visited.keys()[at].clone()).collect())
    }
}
