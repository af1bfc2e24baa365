//! The lowered net in the terms of a decision diagram: slots as levels, conditions as tests, events
//! as relations. It also answers the diagram's questions about what is folded.

use std::sync::Arc;

use budget::Stop;
use dd::{Dynamic, Forest, Level, Node, Oracle, Relation, Step, Test};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::logic::{Action, Walk};
use crate::lower::{Condition, Effect, Event, Form, Lowered, SlotId, State, Stepper};
use crate::trace::Path;

/// A guard that takes more fixed chains than this is tested by a filter.
const MAX_CASES: usize = 16;

/// The level of each slot, and the tests that conditions have become.
pub(super) struct Encoding {
    pub stepper: Stepper,
    pub lowered: Arc<Lowered>,
    levels: IndexVec<SlotId, Level>,
    /// From level 1 up.
    slots: Vec<SlotId>,
    /// By the address of the form, which is kept alive so that it is not reused, and the truth wanted.
    tests: FxHashMap<(usize, bool), (Arc<Form>, Test)>,
    /// The tests for [`Form::Dead`] being false and true.
    dead: [Option<Test>; 2],
    questions: Vec<(Arc<Form>, bool)>,
    pub guarded: Vec<Guarded>,
    /// Relations by the event and the projection that they were made for, as of some collection.
    learned: (u64, FxHashMap<(usize, Node), Relation>),
}

/// An event that is no fixed chain.
pub(super) struct Guarded {
    pub event: Event,
    pub test: Test,
    pub top: Level,
    /// All its chains; for an event with a rule, those that have been learned.
    pub chains: IndexSet<Vec<Step>, FxBuildHasher>,
}

/// How an event is fired.
pub(super) enum Encoded {
    Fixed(Vec<Vec<Step>>),
    Guarded(Guarded),
}

fn state(levels: &IndexVec<SlotId, Level>, vector: &[u32]) -> State {
    levels.iter().map(|level| vector[*level as usize - 1]).collect()
}

/// Each effect as a step on the level of its slot.
pub(super) fn chain(levels: &IndexVec<SlotId, Level>, effects: &[Effect]) -> Vec<Step> {
    let step = |effect: &Effect| Step {
        level: levels[effect.slot],
        min: effect.min,
        max: effect.max,
        delta: effect.delta.into(),
    };
    effects.iter().map(step).collect()
}

impl Encoding {
    /// `slots` are in the order of the levels, from the bottom up.
    pub(super) fn new(stepper: Stepper, slots: Vec<SlotId>) -> Encoding {
        let mut levels = index_vec![0; slots.len()];
        for (slot, level) in slots.iter().zip(1..) {
            levels[*slot] = level;
        }
        let lowered = stepper.interpreter.lowered.clone();
        let tests = FxHashMap::default();
        Encoding {
            stepper,
            lowered,
            levels,
            slots,
            tests,
            dead: [None; 2],
            questions: Vec::new(),
            guarded: Vec::new(),
            learned: Default::default(),
        }
    }

    pub(super) fn height(&self) -> Level {
        self.slots.len() as Level
    }

    pub(super) fn level(&self, slot: SlotId) -> Level {
        self.levels[slot]
    }

    pub(super) fn slot(&self, level: Level) -> SlotId {
        self.slots[level as usize - 1]
    }

    pub(super) fn vector(&self, state: &State) -> Vec<u32> {
        self.slots.iter().map(|slot| state[*slot]).collect()
    }

    pub(super) fn run(&mut self, walk: &Walk<Vec<u32>>, fairness: &[Action]) -> Result<Path, Stop> {
        self.stepper.run(walk, |vector| state(&self.levels, vector), fairness)
    }

    pub(super) fn chain(&self, effects: &[Effect]) -> Vec<Step> {
        chain(&self.levels, effects)
    }

    /// The markings in which an event fires, as far as its guard and priority have a say.
    pub(super) fn guard(&self, event: &Event) -> Condition {
        Condition::all([event.guard.clone(), self.lowered.turn(event.priority)])
    }

    pub(super) fn encode(&mut self, forest: &mut Forest, event: &Event) -> Encoded {
        let guard = self.guard(event);
        if let Some(cases) =
            event.rule.is_none().then(|| guard.narrow(true, &event.effects, MAX_CASES)).flatten()
        {
            return Encoded::Fixed(cases.iter().map(|effects| self.chain(effects)).collect());
        }
        let test = self.test(forest, &guard, true);
        let slots = event
            .effects
            .iter()
            .map(|effect| &effect.slot)
            .chain(event.rule.iter().flat_map(|rule| &rule.slots));
        let top = slots.map(|slot| self.levels[*slot]).fold(forest.top(test).max(1), Level::max);
        let chains = event.rule.is_none().then(|| self.chain(&event.effects)).into_iter().collect();
        Encoded::Guarded(Guarded { event: event.clone(), test, top, chains })
    }

    /// The test for the markings in which a condition has the value `truth`.
    pub(super) fn test(&mut self, forest: &mut Forest, condition: &Condition, truth: bool) -> Test {
        let form = match condition {
            Condition::Constant(value) => {
                return if *value == truth { Test::ALWAYS } else { Test::NEVER };
            }
            Condition::Shared(form) => form,
        };
        let key = (Arc::as_ptr(form) as usize, truth);
        if let Some((_, known)) = self.tests.get(&key) {
            return *known;
        }
        let test = match &**form {
            &Form::Range { slot, min, max } if truth => {
                return forest.in_range(self.levels[slot], min, max);
            }
            &Form::Range { slot, min, max } => {
                let outside = Condition::outside(min, max)
                    .map(|(min, max)| forest.in_range(self.levels[slot], min, max))
                    .collect();
                return forest.any(outside);
            }
            Form::AtMost(terms, bound) => {
                let terms = terms.iter().map(|(slot, factor)| {
                    (self.levels[*slot], if truth { *factor } else { -factor })
                });
                forest.at_most(terms.collect(), if truth { *bound } else { -bound - 1 })
            }
            Form::All(parts) | Form::Any(parts) => {
                let tests = parts.iter().map(|part| self.test(forest, part, truth)).collect();
                if matches!(**form, Form::All(_)) == truth {
                    forest.all(tests)
                } else {
                    forest.any(tests)
                }
            }
            Form::Enabled(_, written_out) => self.test(forest, written_out, truth),
            Form::Not(inner) => self.test(forest, inner, !truth),
            Form::Probe(probe) => {
                self.questions.push((form.clone(), truth));
                forest.ask(
                    self.questions.len() - 1,
                    probe.slots.iter().map(|slot| self.levels[*slot]).fold(1, Level::max),
                )
            }
            Form::Dead => {
                let known = self.dead[usize::from(truth)];
                let test = known.unwrap_or_else(|| self.test(forest, &self.lowered.dead(), truth));
                return *self.dead[usize::from(truth)].insert(test);
            }
            Form::Fails => self.test(forest, &self.lowered.fails(), truth),
        };
        self.tests.insert(key, (form.clone(), test));
        test
    }

    fn project(&self, forest: &mut Forest, set: Node, slots: &[SlotId]) -> Result<Node, Stop> {
        let mut levels: Vec<_> = slots.iter().map(|slot| self.levels[*slot]).collect();
        levels.sort_unstable();
        forest.project(set, &levels)
    }

    /// Visits each vector of a projection on `slots` as the values of those slots.
    fn for_each(
        &mut self,
        forest: &Forest,
        projection: Node,
        slots: &[SlotId],
        mut visit: impl FnMut(&mut Self, &[u32]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let mut by_level: Vec<_> = (0..slots.len()).collect();
        by_level.sort_unstable_by_key(|at| self.levels[slots[*at]]);
        let mut values = vec![0; slots.len()];
        forest.for_each(projection, &mut |vector| {
            for (at, value) in by_level.iter().zip(vector) {
                values[*at] = *value;
            }
            visit(self, &values)
        })
    }

    /// The chain that applies exactly where the slots have the values, and changes nothing.
    fn exactly(&self, slots: &[SlotId], values: &[u32]) -> Vec<Step> {
        slots
            .iter()
            .zip(values)
            .map(|(slot, value)| Step {
                level: self.levels[*slot],
                min: *value,
                max: *value,
                delta: 0,
            })
            .collect()
    }

    /// The chains of an event with a rule, from the markings of `set`.
    pub(super) fn learn(
        &mut self,
        forest: &mut Forest,
        event: &Event,
        set: Node,
    ) -> Result<Vec<Vec<Step>>, Stop> {
        let Some(rule) = &event.rule else { return Ok(vec![self.chain(&event.effects)]) };
        let mut chains = Vec::new();
        let projection = self.project(forest, set, &rule.slots)?;
        let position = |slot: &SlotId| rule.slots.binary_search(slot);
        let (read, apart): (Vec<_>, Vec<_>) =
            event.effects.iter().partition(|effect| position(&effect.slot).is_ok());
        self.for_each(forest, projection, &rule.slots, |this, values| {
            let mut before = [this.exactly(&rule.slots, values), this.chain(&apart)].concat();
            for (effect, at) in
                read.iter().filter_map(|effect| Some((effect, position(&effect.slot).ok()?)))
            {
                if !effect.admits(values[at]) {
                    return Ok(());
                }
                before[at].delta = effect.delta.into();
            }
            for changes in this.stepper.interpreter.firings(rule, values)? {
                let chain = chains.push_mut(before.clone());
                for (at, value) in
                    changes.iter().filter_map(|(slot, value)| Some((position(slot).ok()?, value)))
                {
                    chain[at].delta = i64::from(*value) - i64::from(values[at]);
                }
            }
            Ok(())
        })?;
        Ok(chains)
    }
}

impl Dynamic for Encoding {
    fn fire(
        &mut self,
        forest: &mut Forest,
        at: usize,
        set: Node,
        within: Node,
    ) -> Result<Node, Stop> {
        let Guarded { event, test, .. } = &self.guarded[at];
        let event = event.clone();
        let test = *test;
        let source = forest.filter(set, test, self)?;
        let projection = event
            .rule
            .as_ref()
            .map_or(Ok(Node::EMPTY), |rule| self.project(forest, source, &rule.slots))?;
        if self.learned.0 != forest.collections() {
            self.learned = (forest.collections(), FxHashMap::default());
        }
        let relation = match self.learned.1.get(&(at, projection)) {
            Some(known) => *known,
            None => {
                let chains = self.learn(forest, &event, source)?;
                self.guarded[at].chains.extend(chains.iter().cloned());
                *self.learned.1.entry((at, projection)).or_insert(forest.relation(chains))
            }
        };
        forest.image(source, relation, within)
    }
}

impl Oracle for Encoding {
    fn weight(&self, level: Level, value: u32) -> i64 {
        self.stepper.interpreter.tokens(self.slot(level), value)
    }

    fn restrict(&mut self, forest: &mut Forest, question: usize, set: Node) -> Result<Node, Stop> {
        let (form, truth) = self.questions[question].clone();
        let Form::Probe(probe) = &*form else { return Ok(set) };
        let projection = self.project(forest, set, &probe.slots)?;
        let mut kept = Vec::new();
        let mut all = true;
        self.for_each(forest, projection, &probe.slots, |this, values| {
            if this.stepper.interpreter.answer(probe, values)? == truth {
                kept.push(this.exactly(&probe.slots, values));
            } else {
                all = false;
            }
            Ok(())
        })?;
        if all {
            return Ok(set);
        }
        let relation = forest.relation(kept);
        forest.image(set, relation, Node::ANY)
    }
}
