//! The symbolic engine: all reachable markings as one decision diagram, built by saturation.
//!
//! An event is either fixed chains of steps on levels, or guarded: what it does is then learned for
//! the values that are really reached. Saturation gives the least set that has the initial marking
//! and is closed under all events, so the order of the levels changes its cost and never its markings.

mod ceiling;
mod census;
pub(crate) mod declaration;
mod encoding;
mod goals;
mod motion;
mod order_race;
mod order_tuning;
mod paths;
mod product;
mod sets;

use budget::{Budget, Stop};
use dd::{Distances, Forest, Hierarchy, Nesting, Node, System, Test};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use crate::engines::agenda::Setback;
use crate::engines::blow_up;
use crate::engines::liveness::{Shape, shape};
use crate::logic::Direction;
use crate::lower::{Condition, Interpreter, SlotId, Stepper};
use encoding::{Encoded, Encoding};
use motion::{Chains, Motion};
pub(crate) use order_race::OrderRace;

/// What one effect of an event takes, at most, while the relations are made.
const BYTES_PER_STEP: usize = 160;

/// A state space as a decision diagram, under one order of the slots.
pub(crate) struct Space {
    forest: Forest,
    encoding: Encoding,
    /// What explores in place of `system`, until the space is complete.
    hierarchy: Option<Hierarchy>,
    initial: Node,
    /// Empty until it is complete.
    pub reachable: Node,
    /// If the space is only a part, its markings with a step that leaves it.
    pub frontier: Node,
    system: System,
    /// The fixed events; once the rules are learned, all.
    chains: Chains,
    /// Forwards and backwards, made when first needed.
    motions: Option<[Motion; 2]>,
    /// The markings by their distance from the initial one, as far as they were needed.
    layers: Vec<Node>,
    layered: Node,
    distances: Option<Distances>,
    /// The searches for shortest paths that have run out of time.
    given_up: [bool; 3],
}

impl Space {
    /// `order` has the slots from the bottom level up.
    pub(crate) fn new(interpreter: Interpreter, order: Vec<SlotId>) -> Result<Space, Stop> {
        let mut forest = Forest::new(interpreter.budget.clone());
        let mut encoding = Encoding::new(Stepper::new(interpreter), order);
        let mut fixed = Vec::new();
        for event in &encoding.lowered.clone().events {
            forest.budget().poll()?;
            match encoding.encode(&mut forest, event) {
                Encoded::Fixed(chains) => fixed.extend(chains),
                Encoded::Guarded(guarded) => encoding.guarded.push(guarded),
            }
        }
        let bytes = BYTES_PER_STEP * fixed.iter().map(Vec::len).sum::<usize>();
        forest.budget().reserve(bytes, bytes)?;
        let system = forest.system(
            encoding.height(),
            fixed.clone(),
            encoding.guarded.iter().map(|event| event.top).enumerate(),
        );
        let initial = forest.singleton(encoding.vector(&encoding.lowered.initial))?;
        Ok(Space {
            forest,
            encoding,
            hierarchy: None,
            initial,
            reachable: Node::EMPTY,
            frontier: Node::EMPTY,
            system,
            chains: vec![(Test::ALWAYS, fixed)],
            motions: None,
            layers: vec![initial],
            layered: initial,
            distances: None,
            given_up: [false; 3],
        })
    }

    /// The same space, explored as a hierarchical diagram. Nothing unless all events are fixed chains.
    pub(crate) fn nested(mut self, nesting: &Nesting) -> Result<Option<Space>, Stop> {
        let ([(_, chains)], []) = (&self.chains[..], &self.encoding.guarded[..]) else {
            return Ok(None);
        };
        let start = self.encoding.vector(&self.encoding.lowered.initial);
        self.hierarchy =
            Some(Hierarchy::new(nesting, &start, chains.clone(), self.forest.budget().clone())?);
        Ok(Some(self))
    }

    pub(crate) fn interpreter(&mut self) -> &mut Interpreter {
        &mut self.encoding.stepper.interpreter
    }

    pub(crate) fn resume(&mut self, budget: &Budget) {
        self.forest.resume(budget.clone());
        self.encoding.stepper.interpreter.budget = budget.clone();
    }

    /// If it is stopped, it can be called again, and the caches spare it most of what it did.
    pub(crate) fn explore(&mut self, budget: &Budget) -> Result<(), Stop> {
        self.resume(budget);
        self.tidy([]);
        let encoding = &mut self.encoding;
        self.reachable = match &mut self.hierarchy {
            Some(hierarchy) => hierarchy.saturate_into(&mut self.forest)?,
            None => self.forest.saturate(self.initial, &self.system, Node::ANY, encoding)?,
        };
        self.hierarchy = None;
        self.keep_what_was_learned();
        Ok(())
    }

    fn keep_what_was_learned(&mut self) {
        let learned = self
            .encoding
            .guarded
            .drain(..)
            .map(|event| (event.test, event.chains.into_iter().collect()));
        self.chains.splice(0..0, learned);
        self.chains.retain(|(test, chains)| *test != Test::NEVER && !chains.is_empty());
    }

    /// The space must be complete.
    pub(crate) fn shape(&mut self, budget: &Budget) -> Result<Shape, Stop> {
        self.resume(budget);
        let net = self.interpreter().net.clone();
        let lowered = self.encoding.lowered.clone();
        shape(&mut sets::Sets::new(self, &[])?, &net, &lowered)
    }

    /// After an exploration was stopped, an order in which what it has found is much smaller.
    fn better_order(&mut self, budget: &Budget) -> Option<Vec<SlotId>> {
        let set = self.forest.unfinished().ok()?;
        self.sifted(set, budget)
    }

    /// `set` may be one over the lower levels alone.
    pub(crate) fn sifted(&self, set: Node, budget: &Budget) -> Option<Vec<SlotId>> {
        let mut sifter = self.forest.sifter(set);
        let before = sifter.edges();
        // Whatever the time has allowed is of use.
        _ = sifter.sift(budget).and_then(|()| sifter.sift(budget));
        let untouched = sifter.order().count() as u32 + 1..=self.encoding.height();
        (4 * sifter.edges() < 3 * before).then(|| {
            sifter.order().chain(untouched).map(|level| self.encoding.slot(level)).collect()
        })
    }

    /// Frees what is neither part of the space nor in `keep`.
    pub(crate) fn tidy(&mut self, keep: impl IntoIterator<Item = Node>) {
        self.forest.tidy(
            keep.into_iter()
                .chain(self.layers.iter().copied())
                .chain([self.reachable, self.frontier, self.layered])
                .chain(self.distances.map(Distances::root)),
        );
    }

    fn select(&mut self, set: Node, condition: &Condition) -> Result<Node, Stop> {
        let test = self.encoding.test(&mut self.forest, condition, true);
        self.forest.filter(set, test, &mut self.encoding)
    }

    fn motion(&mut self, direction: Direction) -> (&Motion, &mut Forest, &mut Encoding) {
        let Space { forest, encoding, chains, motions, .. } = self;
        (
            &motions.get_or_insert_with(|| Motion::both(forest, encoding.height(), chains))
                [direction as usize],
            forest,
            encoding,
        )
    }

    fn step(&mut self, direction: Direction, set: Node, within: Node) -> Result<Node, Stop> {
        let (motion, forest, encoding) = self.motion(direction);
        motion.step(forest, encoding, set, within)
    }

    /// Explores the space, visits each value that a slot has in it, and gives the nodes at each slot.
    pub(crate) fn outline(
        mut self,
        visit: &mut (dyn FnMut(&Interpreter, SlotId, u32) + Send),
    ) -> Result<IndexVec<SlotId, usize>, Stop> {
        self.explore(&self.forest.budget().clone())?;
        let mut nodes = index_vec![0; self.encoding.height() as usize];
        let mut seen = FxHashSet::default();
        self.forest.survey(self.reachable, |level, values| {
            let slot = self.encoding.slot(level);
            nodes[slot] += 1;
            for value in values.filter(|value| seen.insert((slot, *value))) {
                visit(&self.encoding.stepper.interpreter, slot, value);
            }
        })?;
        Ok(nodes)
    }

    /// For an exploration that was stopped.
    fn setback(&self, stop: Stop) -> Setback {
        let remark = || {
            let interpreter = &self.encoding.stepper.interpreter;
            let levels = self.forest.levels(self.encoding.height());
            // The lowest levels also hold the projections that rules are learned from, whatever their slots.
            let projected = interpreter
                .lowered
                .events
                .iter()
                .filter_map(|event| Some(event.rule.as_ref()?.slots.len()))
                .max();
            let greatest = interpreter.lowered.slots.indices().map(|slot| {
                let at = self.encoding.level(slot) as usize - 1;
                let counted = if Some(at) < projected { 0 } else { levels[at].greatest_value };
                interpreter.newest_contents(slot).unwrap_or(counted)
            });
            blow_up::remark(interpreter, &greatest.collect()).or_else(|| {
                let (_, widest) = levels.iter().zip(1..).max_by_key(|(level, _)| level.nodes)?;
                blow_up::of_width(interpreter, self.encoding.slot(widest), self.forest.nodes())
            })
        };
        Setback { stop, remark: (stop != Stop::Cancelled).then(remark).flatten() }
    }
}
