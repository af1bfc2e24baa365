//! The symbolic engine: all reachable markings as one decision diagram, built by saturation.

mod census;
mod encoding;
mod goals;
mod motion;
mod paths;
mod product;
mod sets;

use budget::{Budget, Stop};
use dd::{Distances, Forest, Node, Test};

use crate::growth;
use crate::lower::{Condition, Interpreter, SlotId, Stepper};
use crate::temporal::Direction;
use encoding::{Encoded, Encoding};
use motion::{Chains, Motion};

pub(crate) struct Space {
    forest: Forest,
    encoding: Encoding,
    initial: Node,
    /// Empty until it is complete.
    reachable: Node,
    /// Every event, once the rules are learned.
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
        let encoding = Encoding::new(Stepper::new(interpreter), order);
        let initial = forest.singleton(encoding.vector(&encoding.lowered.initial))?;
        Ok(Space {
            forest,
            encoding,
            initial,
            reachable: Node::EMPTY,
            chains: Vec::new(),
            motions: None,
            layers: vec![initial],
            layered: initial,
            distances: None,
            given_up: [false; 3],
        })
    }

    pub(crate) fn interpreter(&mut self) -> &mut Interpreter {
        &mut self.encoding.stepper.interpreter
    }

    pub(crate) fn is_complete(&self) -> bool {
        !self.reachable.is_empty()
    }

    fn resume(&mut self, budget: &Budget) {
        self.forest.resume(budget.clone());
        self.encoding.stepper.interpreter.budget = budget.clone();
    }

    fn explore(&mut self) -> Result<(), Stop> {
        let (forest, encoding, mut fixed) = (&mut self.forest, &mut self.encoding, Vec::new());
        for event in &encoding.lowered.clone().events {
            forest.budget().poll()?;
            match encoding.encode(forest, event) {
                Encoded::Fixed(chains) => fixed.extend(chains),
                Encoded::Guarded(guarded) => encoding.guarded.push(guarded),
            }
        }
        let system = forest.system(
            encoding.height(),
            fixed.clone(),
            encoding.guarded.iter().map(|event| event.top).enumerate(),
        );
        self.reachable = forest.saturate(self.initial, &system, Node::ANY, encoding)?;
        let learned = encoding
            .guarded
            .drain(..)
            .map(|event| (event.test, event.chains.into_iter().collect()));
        self.chains = learned.chain([(Test::ALWAYS, fixed)]).collect();
        self.chains.retain(|(test, chains)| *test != Test::NEVER && !chains.is_empty());
        Ok(())
    }

    /// Frees what is neither part of the space nor in `keep`.
    fn tidy(&mut self, keep: impl IntoIterator<Item = Node>) {
        self.forest.tidy(
            keep.into_iter()
                .chain(self.layers.iter().copied())
                .chain([self.reachable, self.layered])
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

    pub(crate) fn growth(&self) -> Option<String> {
        let greatest =
            (!self.is_complete()).then(|| self.forest.greatest_values(self.encoding.height()))?;
        growth::remark(&self.encoding.stepper.interpreter, &self.encoding.state(&greatest))
    }
}
