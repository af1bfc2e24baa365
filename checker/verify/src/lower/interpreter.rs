//! Gives meaning to the values of slots, for one engine: numbers the contents of folded places,
//! learns rules and answers probes, all by the plain evaluator.

use std::ops::ControlFlow;
use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::IndexVec;
use indexmap::IndexMap;
use net::{Evaluator, Marking, Multiset, Net, PlaceId, Value};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Condition, Form, Lowered, Moves, Probe, Quantity, Query, Rule, Slot, SlotId, State,
    TOO_MANY_TOKENS,
};

/// Answers remembered before all are forgotten. Wider questions are seldom asked twice.
const MAX_REMEMBERED: usize = 1 << 20;
const WIDEST_REMEMBERED: usize = 16;

/// One engine's view of a lowered net. The numbers that it gives to contents mean nothing to another.
pub(crate) struct Interpreter {
    pub net: Arc<Net>,
    pub lowered: Arc<Lowered>,
    pub budget: Budget,
    /// For a folded slot, its contents by number, each with its size.
    contents: IndexVec<SlotId, IndexMap<Multiset, u32, FxBuildHasher>>,
    /// Right in the slots that the question at hand is about.
    marking: Marking,
    rows: Cache<Arc<Rows>>,
    answers: Cache<bool>,
    scratch: Vec<u32>,
}

/// What a rule does from one tuple of values.
#[derive(Default)]
pub(crate) struct Rows {
    /// For each binding that gives a marking, the slots that change and their new values.
    pub firings: Vec<Box<[(SlotId, u32)]>>,
    pub fails: bool,
}

impl Rows {
    pub(crate) fn has_concession(&self) -> bool {
        self.fails || !self.firings.is_empty()
    }
}

struct Cache<T> {
    by_question: FxHashMap<u64, FxHashMap<Box<[u32]>, T>>,
    size: usize,
}

impl<T: Clone> Cache<T> {
    fn new() -> Self {
        Cache { by_question: FxHashMap::default(), size: 0 }
    }

    fn recall(&self, question: u64, values: &[u32]) -> Option<T> {
        self.by_question.get(&question)?.get(values).cloned()
    }

    fn keep(&mut self, question: u64, values: &[u32], answer: T) -> T {
        if self.size >= MAX_REMEMBERED {
            *self = Cache::new();
        }
        if values.len() <= WIDEST_REMEMBERED {
            self.size += 1;
            self.by_question.entry(question).or_default().insert(values.into(), answer.clone());
        }
        answer
    }
}

impl Interpreter {
    pub(crate) fn new(net: Arc<Net>, lowered: Arc<Lowered>, budget: Budget) -> Result<Self, Stop> {
        let marking = net.initial_marking();
        let contents = lowered.slots.iter().map(|_| IndexMap::default()).collect();
        let mut interpreter = Interpreter {
            net,
            lowered,
            budget,
            contents,
            marking,
            rows: Cache::new(),
            answers: Cache::new(),
            scratch: Vec::new(),
        };
        let lowered = interpreter.lowered.clone();
        for place in lowered.places.indices().filter(|place| lowered.is_folded(*place)) {
            let initial = interpreter.net.places[place].initial.clone();
            let mut by_slot = interpreter.by_slot(place, &initial);
            for slot in lowered.slots_of(place) {
                interpreter.number(slot, by_slot.remove(&Some(slot)).unwrap_or_default())?;
            }
        }
        Ok(interpreter)
    }

    /// The tokens of a place by the slot that they belong to, if any.
    fn by_slot(&self, place: PlaceId, tokens: &Multiset) -> FxHashMap<Option<SlotId>, Multiset> {
        let mut entries = FxHashMap::<_, Vec<_>>::default();
        for (token, count) in tokens.iter() {
            entries
                .entry(self.lowered.slot_for(place, token))
                .or_default()
                .push((token.clone(), count));
        }
        entries
            .into_iter()
            .map(|(slot, own)| (slot, Multiset::collect(own).unwrap_or_default()))
            .collect()
    }

    /// The value of a slot that holds the tokens.
    pub(crate) fn number(&mut self, slot: SlotId, tokens: Multiset) -> Result<u32, Stop> {
        let size = u32::try_from(tokens.size()).map_err(|_| TOO_MANY_TOKENS)?;
        if !self.lowered.slots[slot].is_folded() {
            return Ok(size);
        }
        Ok(self.contents[slot].insert_full(tokens, size).0 as u32)
    }

    /// Adds to `changes` the slots in which two contents of a place differ, with their new values.
    /// False if some token has no slot.
    pub(super) fn encode(
        &mut self,
        place: PlaceId,
        before: &Multiset,
        after: &Multiset,
        changes: &mut Vec<(SlotId, u32)>,
    ) -> Result<bool, Stop> {
        let gained = after.minus(before);
        let lost = before.minus(after);
        let differing =
            gained.iter().chain(lost.iter()).map(|(token, _)| self.lowered.slot_for(place, token));
        let Some(mut slots) = differing.collect::<Option<Vec<_>>>() else { return Ok(false) };
        slots.sort_unstable();
        slots.dedup();
        for slot in slots {
            let tokens = match &self.lowered.slots[slot] {
                Slot::Counter(_, colour) => Multiset::repeat(Value::Unit, after.count(colour)),
                Slot::Part(_, key) => {
                    let own = after.iter().filter(|(token, _)| token.items().starts_with(key));
                    Multiset::collect(own.map(|(token, count)| (token.clone(), count)))
                        .unwrap_or_default()
                }
                Slot::Folded(_) | Slot::Spare => after.clone(),
            };
            changes.push((slot, self.number(slot, tokens)?));
        }
        Ok(true)
    }

    /// The number of tokens that a value of a slot stands for.
    #[inline]
    pub(crate) fn tokens(&self, slot: SlotId, value: u32) -> i64 {
        if !self.lowered.has_folded {
            return value.into();
        }
        self.contents[slot].get_index(value as usize).map_or(value, |(_, size)| *size).into()
    }

    /// The greatest value that a folded slot has had.
    pub(crate) fn newest_contents(&self, slot: SlotId) -> Option<u32> {
        (self.contents[slot].len() as u32).checked_sub(1)
    }

    pub(crate) fn most_of_a_colour(&self, slot: SlotId, value: u32) -> i64 {
        self.contents(slot, value)
            .map_or(value.into(), |tokens| tokens.iter().map(|(_, count)| count).max().unwrap_or(0))
    }

    /// The contents that a value of a folded slot stands for.
    pub(crate) fn contents(&self, slot: SlotId, value: u32) -> Option<&Multiset> {
        self.contents[slot].get_index(value as usize).map(|(tokens, _)| tokens)
    }

    pub(crate) fn marking(&self, state: &State) -> Marking {
        self.net.places.indices().map(|place| self.held(place, state)).collect()
    }

    /// The tokens of a place in a state.
    pub(crate) fn held(&self, place: PlaceId, state: &State) -> Multiset {
        self.gathered(self.lowered.slots_of(place).map(|slot| (slot, state[slot])))
    }

    /// The tokens that values of some slots of one place stand for.
    fn gathered(&self, values: impl Iterator<Item = (SlotId, u32)>) -> Multiset {
        let mut entries = Vec::new();
        for (slot, value) in values {
            match (&self.lowered.slots[slot], self.contents(slot, value)) {
                (Slot::Folded(_), Some(whole)) => return whole.clone(),
                (Slot::Counter(_, colour), _) if value > 0 => {
                    entries.push((colour.clone(), value.into()))
                }
                (_, Some(part)) => {
                    entries.extend(part.iter().map(|(token, count)| (token.clone(), count)))
                }
                (_, None) => {}
            }
        }
        Multiset::collect(entries).unwrap_or_default()
    }

    /// Runs the plain evaluator on a marking in which the places of the slots hold only what the values say.
    fn plainly<T>(
        &mut self,
        slots: &[SlotId],
        values: &[u32],
        job: impl FnOnce(&mut Evaluator) -> T,
    ) -> Result<T, Stop> {
        let pairs = Vec::from_iter(slots.iter().copied().zip(values.iter().copied()));
        let place_of = |(slot, _): &(SlotId, u32)| self.lowered.slots[*slot].place();
        for group in pairs.chunk_by(|a, b| place_of(a) == place_of(b)) {
            if let Some(place) = place_of(&group[0]) {
                self.marking[place] = self.gathered(group.iter().copied());
            }
        }
        let result =
            job(&mut Evaluator::new(&self.net, &self.marking, &|| self.budget.poll().is_err()));
        self.budget.poll().map(|()| result)
    }

    /// `values` are those of the rule's slots.
    pub(crate) fn rows(&mut self, rule: &Rule, values: &[u32]) -> Result<Arc<Rows>, Stop> {
        if let Some(known) = self.rows.recall(rule.id, values) {
            return Ok(known);
        }
        let mut outcomes = Vec::new();
        self.plainly(&rule.slots, values, |evaluator| {
            evaluator.concessions(&rule.transition, &rule.fixed, |_, outcome| {
                outcomes.push(outcome);
                ControlFlow::Continue(())
            });
        })?;
        for outcome in &outcomes {
            self.lowered.note(outcome);
        }
        let mut rows = Rows { fails: outcomes.iter().any(Result::is_err), ..Rows::default() };
        for contents in outcomes.into_iter().flatten() {
            let mut changes = Vec::new();
            for (place, after) in contents {
                let before = self.marking[place].clone();
                if !self.encode(place, &before, &after, &mut changes)? {
                    return Err(Stop::Limit("a token has no slot, which is a bug in Tessera"));
                }
            }
            rows.firings.push(changes.into());
        }
        Ok(self.rows.keep(rule.id, values, Arc::new(rows)))
    }

    /// `values` are those of the probe's slots.
    pub(crate) fn answer(&mut self, probe: &Probe, values: &[u32]) -> Result<bool, Stop> {
        let (expr, env) = match &probe.query {
            Query::Concession(rule) => return Ok(self.rows(rule, values)?.has_concession()),
            Query::Failure(rule) => return Ok(self.rows(rule, values)?.fails),
            Query::Firings(rule, least) => {
                return Ok(self.rows(rule, values)?.firings.len() >= *least);
            }
            Query::IsTrue(expr, env) | Query::IsFault(expr, env) => (expr, env),
        };
        if let Some(known) = self.answers.recall(probe.id, values) {
            return Ok(known);
        }
        let value =
            self.plainly(&probe.slots, values, |evaluator| evaluator.eval(expr, &mut env.clone()))?;
        self.lowered.note(&value);
        // Nobody asks whether such an expression fails, so "not true" would pass for "false".
        if value.is_err() && !probe.may_fail {
            return Err(Stop::Limit("an expression is too large to evaluate"));
        }
        let answer = if let Query::IsFault(..) = probe.query {
            value.is_err()
        } else {
            value == Ok(Value::Bool(true))
        };
        Ok(self.answers.keep(probe.id, values, answer))
    }

    /// Runs `job` on the values that `slots` have in a state.
    pub(crate) fn with_values<T>(
        &mut self,
        slots: &[SlotId],
        state: &State,
        job: impl FnOnce(&mut Self, &[u32]) -> T,
    ) -> T {
        let mut values = std::mem::take(&mut self.scratch);
        values.clear();
        values.extend(slots.iter().map(|slot| state[*slot]));
        let result = job(self, &values);
        self.scratch = values;
        result
    }

    /// `moves` are those from `state`. Only a condition from a property looks at them.
    #[inline]
    pub(crate) fn holds(
        &mut self,
        condition: &Condition,
        state: &State,
        moves: &Moves,
    ) -> Result<bool, Stop> {
        match condition {
            Condition::Constant(truth) => Ok(*truth),
            Condition::Shared(form) => match **form {
                Form::Range { slot, min, max } => Ok((min..=max).contains(&state[slot])),
                _ => self.form_holds(form, state, moves),
            },
        }
    }

    fn form_holds(&mut self, form: &Form, state: &State, moves: &Moves) -> Result<bool, Stop> {
        Ok(match form {
            Form::Range { slot, min, max } => (*min..=*max).contains(&state[*slot]),
            Form::AtMost(terms, bound) => {
                let terms =
                    terms.iter().map(|(slot, factor)| factor * self.tokens(*slot, state[*slot]));
                terms.sum::<i64>() <= *bound
            }
            Form::All(parts) | Form::Any(parts) => {
                let settles = matches!(form, Form::Any(_));
                for part in parts {
                    if self.holds(part, state, moves)? == settles {
                        return Ok(settles);
                    }
                }
                !settles
            }
            Form::Not(inner) => !self.holds(inner, state, moves)?,
            Form::Probe(probe) => {
                self.with_values(&probe.slots, state, |this, values| this.answer(probe, values))?
            }
            Form::Enabled(events, _) => {
                moves.enabled().any(|event| events.contains(&event.index()))
            }
            Form::Dead => moves.is_dead(),
            Form::Fails => moves.fails(),
        })
    }

    /// Nothing where the quantity cannot be evaluated.
    pub(crate) fn value(
        &mut self,
        quantity: &Quantity,
        state: &State,
        moves: &Moves,
    ) -> Result<Option<i64>, Stop> {
        match quantity {
            Quantity::Sum(sum) => {
                let terms = sum
                    .tokens
                    .iter()
                    .map(|term| term.factor * self.tokens(term.slot, state[term.slot]));
                let mut total = sum.constant + terms.sum::<i64>();
                for (condition, amount) in &sum.indicators {
                    if self.holds(condition, state, moves)? {
                        total += *amount;
                    }
                }
                Ok(Some(total))
            }
            Quantity::Opaque { slots, expr, env } => {
                self.with_values(slots, state, |this, values| {
                    this.plainly(slots, values, |evaluator| {
                        evaluator.number(expr, &mut env.clone()).ok()
                    })
                })
            }
        }
    }
}
