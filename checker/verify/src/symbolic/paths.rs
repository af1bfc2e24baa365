//! Paths to markings that saturation has shown reachable.
//!
//! A shortest path comes from breadth-first layers, which are quick for a near target, or from the
//! distance function, which is quick on a net with much concurrency. When their time is up, a
//! best-first search walks back from the target instead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use budget::{Budget, Stop};
use dd::{Node, Step, Test};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Space;
use super::motion::Direction;
use crate::goal::{Board, Finding, GoalId};
use crate::lower::Condition;
use crate::replay::Path;

/// The least time given to each search for shortest paths, unless the whole budget is short.
const SEARCHING: Duration = Duration::from_secs(2);

/// A goal, its finding without a path, and where the path must end.
pub(super) type Wanted = (GoalId, Finding, Condition);

type Search = fn(&mut Space, &mut Vec<Wanted>, &Board) -> Result<(), Stop>;

/// The vector before a chain, given its inverse, if that applies.
fn undone(vector: &[u32], inverse: &[Step]) -> Option<Vec<u32>> {
    let mut before =
        inverse.iter().all(|step| value_before(vector, step).is_some()).then(|| vector.to_vec())?;
    inverse.iter().try_for_each(|step| {
        value_before(vector, step).map(|value| before[step.level as usize - 1] = value)
    })?;
    Some(before)
}

fn value_before(vector: &[u32], inverse: &Step) -> Option<u32> {
    let value = vector[inverse.level as usize - 1];
    (inverse.min..=inverse.max)
        .contains(&value)
        .then(|| u32::try_from(i64::from(value) + inverse.delta).ok())?
}

fn inverted(chain: &[Step]) -> Vec<Step> {
    chain.iter().map(|step| step.inverse()).collect()
}

fn with_path(finding: &Finding, path: Path) -> Finding {
    match finding {
        Finding::Maximum(most, _) => Finding::Maximum(*most, Some(path)),
        _ => Finding::Reached(Some(path)),
    }
}

impl Space {
    pub(super) fn find_paths(
        &mut self,
        mut wanted: Vec<Wanted>,
        budget: &Budget,
        board: &Board,
    ) -> Result<(), Stop> {
        let time = SEARCHING
            .max(budget.elapsed())
            .min(budget.limits().time.saturating_sub(budget.elapsed()) / 3);
        let searches: [(Search, _); 3] =
            [(Space::by_layers, time / 100), (Space::by_distances, time), (Space::by_layers, time)];
        for (search, time) in searches {
            self.resume(&budget.slice(time));
            // Whatever a search leaves undone goes to the next.
            _ = search(self, &mut wanted, board);
        }
        self.resume(budget);
        for (id, finding, target) in wanted.iter().filter(|(id, ..)| board.agenda.is_open(*id)) {
            self.tidy([]);
            let target = self.select(self.reachable, target)?;
            let vectors = self.walk_back(target)?;
            board.settle(*id, with_path(finding, self.path_through(&vectors, false)?));
        }
        Ok(())
    }

    #[expect(clippy::ptr_arg, reason = "all searches have one type")]
    fn by_distances(&mut self, wanted: &mut Vec<Wanted>, board: &Board) -> Result<(), Stop> {
        if self.chains.iter().any(|(test, _)| *test != Test::ALWAYS)
            || !wanted.iter().any(|(id, ..)| board.agenda.is_open(*id))
        {
            return Ok(());
        }
        self.tidy([]);
        let initial = self.encoding.vector(&self.encoding.lowered.initial);
        let inverses: Vec<_> = self
            .chains
            .iter()
            .flat_map(|(_, chains)| chains)
            .map(|chain| inverted(chain))
            .collect();
        let (motion, forest, _) = self.motion(Direction::Forwards);
        let distances = forest.distances(&initial, &motion.system)?;
        for (id, finding, target) in wanted.iter().filter(|(id, ..)| board.agenda.is_open(*id)) {
            let target = self.select(self.reachable, target)?;
            let (mut vectors, mut last_used) =
                (Vec::from_iter(self.forest.nearest(distances, target)?), 0);
            for distance in (0..vectors
                .first()
                .and_then(|end| self.forest.distance(distances, end))
                .unwrap_or(0))
                .rev()
            {
                self.forest.budget().poll()?;
                // The chain after the last one used is the likeliest to serve next.
                let before = (last_used..inverses.len()).chain(0..last_used).find_map(|at| {
                    last_used = at;
                    undone(&vectors[vectors.len() - 1], &inverses[at])
                        .filter(|before| self.forest.distance(distances, before) == Some(distance))
                });
                vectors.extend(before);
            }
            board.settle(*id, with_path(finding, self.path_through(&vectors, true)?));
        }
        Ok(())
    }

    fn by_layers(&mut self, wanted: &mut Vec<Wanted>, board: &Board) -> Result<(), Stop> {
        for distance in 0.. {
            wanted.retain(|(id, ..)| board.agenda.is_open(*id));
            if wanted.is_empty() {
                break;
            } else if distance == self.layers.len() {
                self.tidy([]);
                let next = self.step(Direction::Forwards, self.layers[distance - 1], Node::ANY)?;
                let next = self.forest.difference(next, self.layered)?;
                if next.is_empty() {
                    break;
                }
                self.layered = self.forest.union(self.layered, next)?;
                self.layers.push(next);
            }
            for (id, finding, target) in wanted.iter() {
                let reached = self.select(self.layers[distance], target)?;
                if !reached.is_empty() {
                    let vectors = self.descend_layers(reached, distance)?;
                    board.settle(*id, with_path(finding, self.path_through(&vectors, true)?));
                }
            }
        }
        Ok(())
    }

    /// A shortest path to one of `reached`, from its end back.
    fn descend_layers(&mut self, reached: Node, distance: usize) -> Result<Vec<Vec<u32>>, Stop> {
        let initial = self.encoding.vector(&self.encoding.lowered.initial);
        let mut vectors = vec![self.forest.pick(reached, &initial)];
        for layer in (0..distance).rev() {
            let here = self.forest.singleton(vectors[vectors.len() - 1].iter().copied())?;
            let before = self.step(Direction::Backwards, here, self.layers[layer])?;
            vectors.push(self.forest.pick(before, &initial));
        }
        Ok(vectors)
    }

    fn path_through(&mut self, backwards: &[Vec<u32>], shortest: bool) -> Result<Path, Stop> {
        let states: Vec<_> =
            backwards.iter().rev().map(|vector| self.encoding.state(vector)).collect();
        Ok(Path { hops: self.encoding.stepper.hops(states)?, loop_start: None, shortest })
    }

    /// A path to one of `target`, from its end back. The search keeps to reachable markings, so it
    /// can always get home, and tries first those that differ least from the initial one.
    fn walk_back(&mut self, target: Node) -> Result<Vec<Vec<u32>>, Stop> {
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
                let (_, from, number) =
                    frontier.pop().ok_or(Stop::Limit("the engine lost its own trace"))?;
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
