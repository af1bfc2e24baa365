//! The symbolic state space as a graph for the temporal algorithms.

use std::rc::{Rc, Weak};

use budget::Stop;
use dd::{Node, Test};

use super::Space;
use super::encoding::Encoded;
use super::motion::Motion;
use crate::logic::{Action, Direction, Graph, Markings, Walk};
use crate::lower::{Condition, Form};
use crate::trace::Path;

/// A set that garbage collection spares for as long as it is held.
pub(super) type Set = Rc<Node>;

/// A [`Space`] as sets of markings, under the fairness assumptions of one formula.
pub(super) struct Sets<'a> {
    space: &'a mut Space,
    fairness: &'a [Action],
    /// For each assumption, forwards and backwards.
    actions: Vec<[Motion; 2]>,
    held: Vec<Weak<Node>>,
    all: Set,
    dead: Option<Set>,
}

impl<'a> Sets<'a> {
    pub(super) fn new(space: &'a mut Space, fairness: &'a [Action]) -> Result<Self, Stop> {
        let Space { forest, encoding, reachable, .. } = &mut *space;
        let mut actions = Vec::new();
        for action in fairness {
            let mut chains = Vec::new();
            let mut fixed = Vec::new();
            for (_, event) in &action.events {
                match encoding.encode(forest, event) {
                    Encoded::Fixed(more) => fixed.extend(more),
                    Encoded::Guarded(guarded) => {
                        chains.push((guarded.test, encoding.learn(forest, event, *reachable)?))
                    }
                }
            }
            chains.push((Test::ALWAYS, fixed));
            actions.push(Motion::both(forest, encoding.height(), &chains));
        }
        Ok(Sets {
            all: Rc::new(space.reachable),
            space,
            fairness,
            actions,
            held: Vec::new(),
            dead: None,
        })
    }

    pub(super) fn hold(&mut self, node: Node) -> Set {
        if self.held.len() == self.held.capacity() {
            self.held.retain(|set| set.strong_count() > 0);
            self.held.reserve(self.held.len());
        }
        let set = Rc::new(node);
        self.held.push(Rc::downgrade(&set));
        set
    }

    fn tidy(&mut self) {
        self.space.tidy(self.held.iter().filter_map(|set| set.upgrade().map(|node| *node)));
    }
}

impl Graph for Sets<'_> {
    type Set = Set;
    type Point = Vec<u32>;

    fn is_empty(&self, set: &Set) -> bool {
        set.is_empty()
    }

    fn contains(&self, set: &Set, point: &Vec<u32>) -> bool {
        self.space.forest.contains(**set, point)
    }

    fn pick(&self, set: &Set) -> Option<Vec<u32>> {
        (!set.is_empty()).then(|| self.space.forest.pick(**set, &self.initial()))
    }

    fn only(&mut self, point: &Vec<u32>) -> Result<Set, Stop> {
        self.space.forest.singleton(point.iter().copied()).map(|node| self.hold(node))
    }

    fn union(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.space.forest.union(**a, **b).map(|node| self.hold(node))
    }

    fn intersection(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.space.forest.intersection(**a, **b).map(|node| self.hold(node))
    }

    fn difference(&mut self, a: &Set, b: &Set) -> Result<Set, Stop> {
        self.space.forest.difference(**a, **b).map(|node| self.hold(node))
    }

    fn select(&mut self, set: &Set, condition: &Condition) -> Result<Set, Stop> {
        self.tidy();
        self.space.select(**set, condition).map(|node| self.hold(node))
    }

    fn step(
        &mut self,
        direction: Direction,
        label: Option<usize>,
        set: &Set,
        within: &Set,
    ) -> Result<Set, Stop> {
        self.tidy();
        if let Some(label) = label {
            let Space { forest, encoding, .. } = &mut *self.space;
            return self.actions[label][direction as usize]
                .step(forest, encoding, **set, **within)
                .map(|node| self.hold(node));
        }
        let dead = self.dead()?;
        let staying = self
            .space
            .forest
            .intersection(*dead, **set)
            .and_then(|dead| self.space.forest.intersection(dead, **within))?;
        let moving = self.space.step(direction, **set, **within)?;
        self.space.forest.union(staying, moving).map(|node| self.hold(node))
    }

    fn close(&mut self, direction: Direction, set: &Set, within: &Set) -> Result<Set, Stop> {
        self.tidy();
        let (motion, forest, encoding) = self.space.motion(direction);
        motion.close(forest, encoding, **set, **within).map(|node| self.hold(node))
    }

    fn walk(&mut self, walk: &mut Walk<Vec<u32>>, to: &Set, within: &Set) -> Result<(), Stop> {
        if walk.end() != self.initial() || *within != self.all {
            return self.walk_by_layers(walk, to, within);
        }
        let held = self.held.iter().filter_map(|set| set.upgrade().map(|node| *node));
        let (points, shortest) = self.space.route(**to, &held.collect::<Vec<_>>())?;
        walk.extend(points);
        walk.shortest &= shortest;
        Ok(())
    }
}

impl Markings for Sets<'_> {
    fn initial(&self) -> Vec<u32> {
        self.space.encoding.vector(&self.space.encoding.lowered.initial)
    }

    fn all(&self) -> Set {
        self.all.clone()
    }

    fn dead(&mut self) -> Result<Set, Stop> {
        if let Some(dead) = &self.dead {
            return Ok(dead.clone());
        }
        let dead = self.select(&self.all(), &Form::Dead.into())?;
        Ok(self.dead.insert(dead).clone())
    }

    fn count(&self, set: &Set) -> Result<num_bigint::BigUint, Stop> {
        self.space.forest.count(**set)
    }

    fn pick_far(&self, set: &Set) -> Option<Vec<u32>> {
        let opposite = Vec::from_iter(
            self.initial().into_iter().map(|value| if value == 0 { u32::MAX } else { 0 }),
        );
        (!set.is_empty()).then(|| self.space.forest.pick(**set, &opposite))
    }

    fn frontier(&self) -> Option<Set> {
        (!self.space.frontier.is_empty()).then(|| Rc::new(self.space.frontier))
    }

    fn path(&mut self, walk: &Walk<Vec<u32>>) -> Result<Path, Stop> {
        let path = self.space.encoding.run(walk, self.fairness)?;
        Ok(Path { shortest: path.shortest && self.space.frontier.is_empty(), ..path })
    }
}
