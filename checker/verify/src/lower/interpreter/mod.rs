//! Gives meaning to the values of slots, for one engine: numbers the contents of folded places,
//! learns rules, and evaluates conditions.

mod learning;
mod reading;

use std::sync::Arc;

use budget::{Budget, Stop};
use net::{Marking, Multiset, Net, PlaceId, Value};
use rustc_hash::FxHashMap;

use super::interned::Contents;
use super::machine::{Machine, View, World};
use super::memo::Memo;
use super::rows::RowsBuffer;
use super::{Condition, Form, Lowered, Moves, Quantity, Slot, SlotId, State, TOO_MANY_TOKENS};
pub(crate) use reading::{Changes, Reading, Unreadable};

/// One thread's view of a lowered net. The numbers that it gives to contents mean the same only to its forks.
pub(crate) struct Interpreter {
    pub net: Arc<Net>,
    pub lowered: Arc<Lowered>,
    pub budget: Budget,
    contents: Arc<Contents>,
    /// Right in the slots that the question at hand is about.
    marking: Marking,
    /// It has a reserved root for each event, if some have rules.
    memo: Memo,
    /// Made when it is first needed.
    machine: Option<Box<Machine>>,
    scratch: Vec<u32>,
    /// The slots that the last evaluation has read, with their values.
    path: Vec<(SlotId, u32)>,
    rows: RowsBuffer,
}

impl Interpreter {
    pub(crate) fn new(net: Arc<Net>, lowered: Arc<Lowered>, budget: Budget) -> Result<Self, Stop> {
        let mut interpreter = Interpreter {
            contents: Arc::new(Contents::new(&net, &lowered)),
            marking: net.initial_marking(),
            memo: Memo::new(if lowered.has_rules() { lowered.events.len() } else { 0 }),
            net,
            lowered: lowered.clone(),
            budget,
            machine: None,
            scratch: Vec::new(),
            path: Vec::new(),
            rows: RowsBuffer::default(),
        };
        for place in lowered.places.indices().filter(|place| lowered.is_folded(*place)) {
            let initial = interpreter.net.places[place].initial.clone();
            let mut by_slot = interpreter.by_slot(place, &initial);
            for slot in lowered.slots_of(place) {
                interpreter.number(slot, by_slot.remove(&Some(slot)).unwrap_or_default())?;
            }
        }
        Ok(interpreter)
    }

    /// An interpreter for another thread, to which states mean the same. It knows what this one has learned so far.
    pub(crate) fn fork(&self) -> Interpreter {
        Interpreter {
            net: self.net.clone(),
            lowered: self.lowered.clone(),
            budget: self.budget.clone(),
            contents: self.contents.clone(),
            marking: self.marking.clone(),
            memo: self.memo.clone(),
            machine: None,
            scratch: Vec::new(),
            path: Vec::new(),
            rows: RowsBuffer::default(),
        }
    }

    /// Goes on with a net that differs only in names, properties and hints.
    pub(crate) fn replace_net(&mut self, net: Arc<Net>) {
        self.net = net;
        self.machine = None;
    }

    /// The numbering that it shares with its forks.
    pub(super) fn shared_contents(&self) -> Arc<Contents> {
        self.contents.clone()
    }

    /// Roughly what the contents of its folded slots take.
    pub(crate) fn bytes(&self) -> usize {
        self.contents.values.bytes()
    }

    fn machine(&mut self) -> (&mut Machine, World<'_>) {
        let world = World {
            net: &self.net,
            lowered: &self.lowered,
            contents: &self.contents,
            budget: &self.budget,
        };
        (self.machine.get_or_insert_with(|| Box::new(Machine::new(world.net))), world)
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
        let (machine, world) = self.machine();
        world.contents.import(slot, &tokens, machine.recent()).ok_or(Stop::Memory)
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
                Slot::Part(..) => {
                    let own = after
                        .iter()
                        .filter(|(token, _)| self.lowered.slot_for(place, token) == Some(slot));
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
        self.contents.get(slot, value).map_or(value, |(_, size)| size).into()
    }

    /// The greatest value that a folded slot has had.
    pub(crate) fn newest_contents(&self, slot: SlotId) -> Option<u32> {
        self.contents.count(slot).checked_sub(1)
    }

    pub(crate) fn most_of_a_colour(&self, slot: SlotId, value: u32) -> i64 {
        match self.contents.get(slot, value) {
            Some((_, size)) if size <= 1 => size.into(),
            Some((bag, _)) => {
                let values = &self.contents.values;
                values
                    .node(bag)
                    .entries()
                    .filter_map(|(_, count)| values.number(count))
                    .max()
                    .unwrap_or(0)
            }
            None => value.into(),
        }
    }

    /// The contents that a value of a folded slot stands for.
    pub(crate) fn contents(&self, slot: SlotId, value: u32) -> Option<Multiset> {
        self.contents.export(slot, value)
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
                (Slot::Folded(_), Some(whole)) => return whole,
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
            Form::Probe(probe) => self.answer_in(probe, state)?,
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
            Quantity::Opaque { id, slots, expr, env } => {
                self.with_values(slots, state, |this, values| {
                    let (machine, world) = this.machine();
                    match machine.evaluate(world, *id, (expr, env), View { slots, values }) {
                        Some(word) => Ok(world.contents.values.number(word)),
                        None => this.plainly(slots, values, |evaluator| {
                            evaluator.number(expr, &mut env.clone()).ok()
                        }),
                    }
                })
            }
        }
    }
}
