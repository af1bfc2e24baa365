//! The symbolic engine: all reachable markings as one decision diagram, built by saturation.

mod census;
mod encoding;
mod motion;
mod paths;

use budget::{Budget, Stop};
use dd::{Forest, Node, Test};

use crate::goal::{Board, Finding, Goal};
use crate::growth;
use crate::lower::{Condition, Interpreter, Quantity, SlotId, Stepper};
use encoding::{Encoded, Encoding};
use motion::{Chains, Direction, Motion};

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
        })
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
                .chain([self.reachable, self.layered]),
        );
    }

    fn select(&mut self, set: Node, condition: &Condition) -> Result<Node, Stop> {
        let test = self.encoding.test(&mut self.forest, condition, true);
        self.forest.filter(set, test, &mut self.encoding)
    }

    fn motion(&mut self, direction: Direction) -> (&Motion, &mut Forest, &mut Encoding) {
        let Space { forest, encoding, chains, motions, .. } = self;
        let make = || {
            [Direction::Forwards, Direction::Backwards]
                .map(|way| Motion::new(forest, encoding.height(), chains, way))
        };
        (&motions.get_or_insert_with(make)[direction as usize], forest, encoding)
    }

    fn step(&mut self, direction: Direction, set: Node, within: Node) -> Result<Node, Stop> {
        let (motion, forest, encoding) = self.motion(direction);
        motion.step(forest, encoding, set, within)
    }

    pub(crate) fn run(&mut self, budget: &Budget, board: &Board) -> Result<(), Stop> {
        self.resume(budget);
        if !self.is_complete() {
            self.explore()?;
        }
        let mut wanted = Vec::new();
        for (id, goal) in board.agenda.open_goals() {
            self.tidy([]);
            let (finding, target) = match goal {
                Goal::Reach(target) if self.select(self.reachable, target)?.is_empty() => {
                    (Finding::Unreachable, None)
                }
                Goal::Reach(target) => (Finding::Reached(None), Some(target.clone())),
                Goal::Maximum(quantity) => match self.maximum(quantity)? {
                    Some(most) => (Finding::Maximum(most, None), Some(quantity.at_least(most))),
                    None => continue,
                },
                Goal::Census(detail) => (Finding::Census(Box::new(self.census(*detail)?)), None),
            };
            match target {
                Some(target) => board.offer(id, wanted.push_mut((id, finding, target)).1.clone()),
                None => board.settle(id, finding),
            }
        }
        self.find_paths(wanted, budget, board)
    }

    /// Nothing if the quantity has a value in no marking.
    fn maximum(&mut self, quantity: &Quantity) -> Result<Option<i64>, Stop> {
        let (mut low, mut high) = (i128::from(i64::MIN), i128::from(i64::MAX));
        if let Quantity::Sum(sum) = quantity {
            let terms = sum
                .merged_tokens()
                .into_iter()
                .map(|term| (self.encoding.level(term.slot), term.factor));
            let most = sum.constant
                + self.forest.extremes(self.reachable, terms.collect(), &self.encoding)?.1;
            let amounts = |pick: fn(i64, i64) -> i64| {
                i128::from(
                    most + sum.indicators.iter().map(|(_, amount)| pick(*amount, 0)).sum::<i64>(),
                )
            };
            (low, high) = (amounts(i64::min), amounts(i64::max));
        }
        let mut best = if low == high {
            self.reachable
        } else {
            self.select(self.reachable, &quantity.at_least(low as i64))?
        };
        while low < high && !best.is_empty() {
            let middle = high - (high - low) / 2;
            match self.select(best, &quantity.at_least(middle as i64))? {
                none if none.is_empty() => high = middle - 1,
                some => (best, low) = (some, middle),
            }
        }
        Ok((!best.is_empty()).then_some(low as i64))
    }

    pub(crate) fn growth(&self) -> Option<String> {
        let greatest =
            (!self.is_complete()).then(|| self.forest.greatest_values(self.encoding.height()))?;
        growth::remark(&self.encoding.stepper.interpreter, &self.encoding.state(&greatest))
    }
}
