//! Answers questions about rules and probes: from the memo, or else by the machine, or else by the plain evaluator.

use std::ops::ControlFlow;

use budget::Stop;
use net::Evaluator;

use super::Interpreter;
use crate::lower::interned::Word;
use crate::lower::machine::View;
use crate::lower::memo::{Answer, Memo};
use crate::lower::rows::{Rows, RowsBuffer};
use crate::lower::{EventId, Probe, Query, Rule, SlotId, State};

/// The value of one of some sorted slots.
fn value_in<'v>(slots: &'v [SlotId], values: &'v [u32]) -> impl Fn(SlotId) -> u32 + 'v {
    move |slot| values[slots.partition_point(|other| *other < slot)]
}

impl Interpreter {
    /// Runs the plain evaluator on a marking in which the places of the slots hold only what the values say.
    pub(super) fn plainly<T>(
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
    pub(in crate::lower) fn rows_in(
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
    pub(in crate::lower) fn obstacle(
        &self,
        event: EventId,
        state: &State,
    ) -> Option<Option<(SlotId, u32)>> {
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

    pub(super) fn answer_in(&mut self, probe: &Probe, state: &State) -> Result<bool, Stop> {
        if matches!(probe.query, Query::IsTrue(..) | Query::IsFault(..)) {
            let root = self.memo.root(probe.id);
            if let Some(known) = self.memo.recall(root, |slot| state[slot]) {
                return Ok(known == 1);
            }
        }
        self.with_values(&probe.slots, state, |this, values| this.answer(probe, values))
    }
}
