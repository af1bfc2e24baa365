//! The symbolic engine: all reachable markings as one decision diagram, built by saturation.

mod census;
mod contest;
mod encoding;
mod goals;
mod motion;
mod paths;
mod product;
mod rehearsal;
mod sets;

use budget::{Budget, Stop};
use dd::{Distances, Forest, Node, System, Test};

use crate::goal::Setback;
use crate::growth;
use crate::lower::{Condition, Interpreter, SlotId, Stepper};
use crate::temporal::Direction;
pub(crate) use contest::Contest;
use encoding::{Encoded, Encoding};
use motion::{Chains, Motion};

pub(crate) struct Space {
    forest: Forest,
    encoding: Encoding,
    initial: Node,
    /// Empty until it is complete.
    reachable: Node,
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
    fn new(interpreter: Interpreter, order: Vec<SlotId>) -> Result<Space, Stop> {
        let mut forest = Forest::new(interpreter.budget.clone());
        let (mut encoding, mut fixed) =
            (Encoding::new(Stepper::new(interpreter), order), Vec::new());
        for event in &encoding.lowered.clone().events {
            forest.budget().poll()?;
            match encoding.encode(&mut forest, event) {
                Encoded::Fixed(chains) => fixed.extend(chains),
                Encoded::Guarded(guarded) => encoding.guarded.push(guarded),
            }
        }
        let system = forest.system(
            encoding.height(),
            fixed.clone(),
            encoding.guarded.iter().map(|event| event.top).enumerate(),
        );
        let initial = forest.singleton(encoding.vector(&encoding.lowered.initial))?;
        Ok(Space {
            forest,
            encoding,
            initial,
            reachable: Node::EMPTY,
            system,
            chains: vec![(Test::ALWAYS, fixed)],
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

    fn resume(&mut self, budget: &Budget) {
        self.forest.resume(budget.clone());
        self.encoding.stepper.interpreter.budget = budget.clone();
    }

    /// If it is stopped, it can be called again, and the caches spare it most of what it did.
    fn explore(&mut self, budget: &Budget) -> Result<(), Stop> {
        self.resume(budget);
        self.tidy([]);
        let encoding = &mut self.encoding;
        self.reachable = self.forest.saturate(self.initial, &self.system, Node::ANY, encoding)?;
        let learned = encoding
            .guarded
            .drain(..)
            .map(|event| (event.test, event.chains.into_iter().collect()));
        self.chains.splice(0..0, learned);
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

    /// For an exploration that was stopped.
    fn setback(&self, stop: Stop) -> Setback {
        let greatest =
            (stop != Stop::Cancelled).then(|| self.forest.greatest_values(self.encoding.height()));
        let remark = greatest.and_then(|greatest| {
            growth::remark(&self.encoding.stepper.interpreter, &self.encoding.state(&greatest))
        });
        Setback { stop, remark }
    }
}
