//! A breadth-first search for one condition that fires only a stubborn set in each state (Valmari;
//! Schmidt), on a net whose events are fixed effects.
//!
//! The set starts from events of which one must fire before the condition can hold. So every way
//! to the condition can be reordered to begin in the set, and a shortest way is still found.

use budget::Stop;

use super::conflicts::{Role, StubbornSet};
use super::store::Store;
use crate::engines::agenda::Finding;
use crate::lower::{Condition, Form, Moves, Quantity, Stepper};

/// Parts of a condition that are looked at in one state before all events are fired instead.
const MOST_PARTS: u32 = 20_000;

pub(crate) struct Stubborn {
    stepper: Stepper,
    store: Store,
    parents: Vec<u32>,
    expanded: u32,
    set: StubbornSet,
    moves: Moves,
}

impl Stubborn {
    pub(crate) fn new(stepper: Stepper) -> Stubborn {
        let lowered = stepper.interpreter.lowered.clone();
        Stubborn {
            store: Store::new(&lowered.initial),
            stepper,
            parents: vec![0],
            expanded: 0,
            set: StubbornSet::new(&lowered),
            moves: Moves::default(),
        }
    }

    pub(crate) fn search(&mut self, target: &Condition, wants_path: bool) -> Result<Finding, Stop> {
        let lowered = self.stepper.interpreter.lowered.clone();
        let budget = self.stepper.interpreter.budget.clone();
        while (self.expanded as usize) < self.store.len() {
            let number = self.expanded;
            budget.poll()?;
            budget.reserve(0, self.store.bytes())?;
            self.store.visit(number);
            self.stepper.moves(&self.store.current, &mut self.moves)?;
            if self.holds(target)? {
                let path = wants_path
                    .then(|| super::path_to(number, &self.parents, &self.store, &mut self.stepper));
                return Ok(Finding::Reached(path.transpose()?));
            }
            self.expanded += 1;
            self.set.clear();
            let is_narrowed =
                self.moves.len() > 1 && self.seed(target, true, &mut { MOST_PARTS })?;
            if is_narrowed {
                self.set.close(&lowered, &self.store.current, |_| false);
            }
            let chosen =
                || self.moves.iter().filter(|(event, _)| !is_narrowed || self.set.contains(*event));
            let found = |_, is_new| {
                if is_new {
                    self.parents.push(number);
                }
            };
            self.store.insert(|| chosen().map(|(_, changes)| changes), &budget, found)?;
        }
        Ok(Finding::Unreachable)
    }

    /// In the state that the search has found.
    pub(crate) fn value(&mut self, quantity: &Quantity) -> Result<Option<i64>, Stop> {
        self.stepper.interpreter.value(quantity, &self.store.current, &self.moves)
    }

    fn holds(&mut self, condition: &Condition) -> Result<bool, Stop> {
        self.stepper.interpreter.holds(condition, &self.store.current, &self.moves)
    }

    /// Asks for the events of which one must fire for a condition to get the value `truth`, which it
    /// has not. False if that is too much work.
    fn seed(&mut self, condition: &Condition, truth: bool, parts: &mut u32) -> Result<bool, Stop> {
        let towards = |rises| if rises { Role::Raise } else { Role::Lower };
        *parts = parts.saturating_sub(1);
        match condition.form() {
            _ if *parts == 0 => return Ok(false),
            None => {}
            Some(&Form::Range { slot, min, .. }) if truth => {
                self.set.add(slot, towards(self.store.current[slot] < min))
            }
            Some(&Form::Range { slot, min, max }) => {
                if min > 0 {
                    self.set.add(slot, Role::Lower);
                }
                if max < u32::MAX {
                    self.set.add(slot, Role::Raise);
                }
            }
            Some(Form::AtMost(terms, _)) => {
                for (slot, factor) in terms {
                    self.set.add(*slot, towards((*factor < 0) == truth));
                }
            }
            Some(form @ (Form::All(all) | Form::Any(all))) => {
                let needs_each = matches!(form, Form::All(_)) == truth;
                for part in all {
                    if needs_each && self.holds(part)? != truth {
                        return self.seed(part, truth, parts);
                    } else if !needs_each && !self.seed(part, truth, parts)? {
                        return Ok(false);
                    }
                }
            }
            Some(Form::Not(inner)) => return self.seed(inner, !truth, parts),
            Some(Form::Enabled(_, written_out)) => return self.seed(written_out, truth, parts),
            Some(Form::Dead) if truth => {
                let bounds = self.stepper.interpreter.lowered.events[self.moves.get(0).0].bounds();
                return self.seed(&bounds, false, parts);
            }
            Some(Form::Dead | Form::Fails | Form::Probe(_)) => return Ok(false),
        }
        Ok(true)
    }
}
