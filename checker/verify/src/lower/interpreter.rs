//! Gives meaning to the values of slots, for one engine: numbers the contents of folded places,
//! learns rules and answers probes. It asks its memo first, then the machine, then the plain evaluator.

use std::ops::ControlFlow;
use std::sync::Arc;

use budget::{Budget, Stop};
use net::{Evaluator, Marking, Multiset, Net, PlaceId, Value};
use rustc_hash::FxHashMap;

use super::interned::{Contents, Word};
use super::machine::{Machine, View, World};
use super::memo::{Answer, Memo};
use super::rows::{Rows, RowsBuffer};
use super::{
    Condition, EventId, Form, Lowered, Moves, Probe, Quantity, Query, Rule, Slot, SlotId, State,
    TOO_MANY_TOKENS,
};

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

/// The value of one of some sorted slots.
fn value_in<'v>(slots: &'v [SlotId], values: &'v [u32]) -> impl Fn(SlotId) -> u32 + 'v {
    move |slot| values[slots.partition_point(|other| *other < slot)]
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

    /// Sets the path to the slots that the machine has read, and for the plain evaluator all others after them.
    fn trace(&mut self, view: View, is_plain: bool) {
        let read = self.machine.as_ref().map_or(&[][..], |machine| machine.reads());
        let unread = (0..view.slots.len()).filter(|at| is_plain && !read.contains(at));
        let positions = read.iter().copied().chain(unread).take(Memo::LONGEST_PATH + 1);
        self.path.clear();
        self.path.extend(positions.map(|at| (view.slots[at], view.values[at])));
    }

    /// What the rule of an event does in a state. A firing may write a value that its slot has already.
    #[inline]
    pub(super) fn rows_in(
        &mut self,
        event: EventId,
        rule: &Rule,
        state: &State,
    ) -> Result<Rows<'_>, Stop> {
        let answer = match self.memo.recall(event.index(), |slot| state[slot]) {
            Some(known) => known,
            None => self.with_values(&rule.slots, state, |this, values| {
                this.learn(rule, Some(event), values)
            })?,
        };
        Ok(self.memo.rows(answer))
    }

    /// For an event whose rule has no concession in a state: the one slot and value that this is
    /// due to, or nothing in it if the rule never has any. Nothing if it took more slots to tell.
    #[inline]
    pub(super) fn obstacle(&self, event: EventId, state: &State) -> Option<Option<(SlotId, u32)>> {
        self.memo.short_path(event.index(), |slot| state[slot])
    }

    /// What a rule does, for the values of the rule's slots.
    fn rows_at(&mut self, rule: &Rule, values: &[u32]) -> Result<Rows<'_>, Stop> {
        let root = self.memo.root(rule.id);
        let answer = match self.memo.recall(root, value_in(&rule.slots, values)) {
            Some(known) => known,
            None => self.learn(rule, None, values)?,
        };
        Ok(self.memo.rows(answer))
    }

    /// For each binding that gives a marking, the slots that change and their new values.
    /// `values` are those of the rule's slots.
    pub(crate) fn firings(
        &mut self,
        rule: &Rule,
        values: &[u32],
    ) -> Result<Vec<Vec<(SlotId, u32)>>, Stop> {
        let before = value_in(&rule.slots, values);
        let is_change = |(slot, value): &(SlotId, u32)| before(*slot) != *value;
        Ok(self
            .rows_at(rule, values)?
            .firings()
            .map(|written| written.filter(is_change).collect())
            .collect())
    }

    /// Whether some firing of a rule in a state makes just these changes.
    pub(crate) fn can_make(
        &mut self,
        rule: &Rule,
        state: &State,
        changes: &[(SlotId, u32)],
    ) -> Result<bool, Stop> {
        self.with_values(&rule.slots, state, |this, values| {
            Ok(this.rows_at(rule, values)?.firings().any(|written| {
                let mut own = written.filter(|(slot, value)| state[*slot] != *value);
                own.clone().count() == changes.len() && own.all(|change| changes.contains(&change))
            }))
        })
    }

    #[cold]
    fn learn(
        &mut self,
        rule: &Rule,
        event: Option<EventId>,
        values: &[u32],
    ) -> Result<Answer, Stop> {
        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        let (machine, world) = self.machine();
        let is_plain = machine.fire(world, rule, values, &mut rows).is_none();
        self.trace(View { slots: &rule.slots, values }, is_plain);
        if is_plain {
            self.fire_plainly(rule, values, &mut rows)?;
        }
        self.memo.make_room();
        let root = event.map_or_else(|| self.memo.root(rule.id), EventId::index);
        self.rows = rows;
        Ok(self.memo.keep_rows(root, &self.path, self.rows.rows()))
    }

    fn fire_plainly(
        &mut self,
        rule: &Rule,
        values: &[u32],
        rows: &mut RowsBuffer,
    ) -> Result<(), Stop> {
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
        rows.clear();
        if outcomes.iter().any(Result::is_err) {
            rows.add_failure();
        }
        for contents in outcomes.into_iter().flatten() {
            let mut changes = Vec::new();
            for (place, after) in contents {
                let before = self.marking[place].clone();
                if !self.encode(place, &before, &after, &mut changes)? {
                    return Err(Stop::Limit("a token has no slot, which is a bug in Tessera"));
                }
            }
            rows.add_firing(changes.len());
            for (slot, value) in changes {
                rows.write(slot, value);
            }
        }
        Ok(())
    }

    /// `values` are those of the probe's slots.
    pub(crate) fn answer(&mut self, probe: &Probe, values: &[u32]) -> Result<bool, Stop> {
        let (expr, env) = match &probe.query {
            Query::Concession(rule) => return Ok(self.rows_at(rule, values)?.has_concession()),
            Query::Failure(rule) => return Ok(self.rows_at(rule, values)?.fails()),
            Query::Firings(rule, least) => {
                return Ok(self.rows_at(rule, values)?.count() >= *least);
            }
            Query::IsTrue(expr, env) | Query::IsFault(expr, env) => (expr, env),
        };
        let root = self.memo.root(probe.id);
        if let Some(known) = self.memo.recall(root, value_in(&probe.slots, values)) {
            return Ok(known == 1);
        }
        let view = View { slots: &probe.slots, values };
        let (machine, world) = self.machine();
        let mut truth =
            machine.evaluate(world, probe.id, (expr, env), view).map(|word| word == Word::TRUE);
        self.trace(view, truth.is_none());
        if truth.is_none() {
            let value = self
                .plainly(view.slots, values, |evaluator| evaluator.truth(expr, &mut env.clone()))?;
            self.lowered.note(&value);
            truth = value.ok();
        }
        let answer = match (truth, &probe.query) {
            // Nobody asks whether such an expression fails, so "not true" would pass for "false".
            (None, _) if !probe.may_fail => {
                return Err(Stop::Limit("an expression is too large to evaluate"));
            }
            (_, Query::IsFault(..)) => truth.is_none(),
            _ => truth == Some(true),
        };
        self.memo.make_room();
        let root = self.memo.root(probe.id);
        self.memo.keep(root, &self.path, answer.into());
        Ok(answer)
    }

    fn answer_in(&mut self, probe: &Probe, state: &State) -> Result<bool, Stop> {
        if matches!(probe.query, Query::IsTrue(..) | Query::IsFault(..)) {
            let root = self.memo.root(probe.id);
            if let Some(known) = self.memo.recall(root, |slot| state[slot]) {
                return Ok(known == 1);
            }
        }
        self.with_values(&probe.slots, state, |this, values| this.answer(probe, values))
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
