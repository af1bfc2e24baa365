//! A breadth-first search for one condition that fires only a stubborn set in each state (Valmari;
//! Schmidt), on a net whose events are fixed effects.
//!
//! The set starts from events of which one must fire before the condition can hold. With an enabled
//! event it has all that this could disable, and with a disabled one all that could lift one of its
//! obstacles. So every way to the condition can be reordered to begin in the set, and a shortest
//! way is still found.

use budget::Stop;
use index_vec::{IndexVec, index_vec};

use super::store::Store;
use crate::engines::agenda::Finding;
use crate::lower::{Condition, Effect, EventId, Form, Lowered, Moves, SlotId, Stepper};

/// Parts of a condition that are looked at in one state before all events are fired instead.
const MOST_PARTS: u32 = 20_000;

/// The events that stand in some relation to a slot.
#[derive(Clone, Copy)]
enum Role {
    Raise,
    Lower,
    NeedMore,
    NeedFewer,
}

/// The search, with the tables from which it builds the stubborn set of each state.
pub(crate) struct Stubborn {
    stepper: Stepper,
    store: Store,
    parents: Vec<u32>,
    expanded: u32,
    roles: IndexVec<SlotId, [Vec<EventId>; 4]>,
    /// For each event and each role, one more than the number of the last state in whose set it was.
    members: IndexVec<EventId, u32>,
    joined: IndexVec<SlotId, [u32; 4]>,
    pending: Vec<(SlotId, Role)>,
    moves: Moves,
}

fn roles(effect: &Effect) -> [bool; 4] {
    [effect.delta > 0, effect.delta < 0, effect.min > 0, effect.max < u32::MAX]
}

impl Stubborn {
    pub(crate) fn new(stepper: Stepper) -> Stubborn {
        let lowered = stepper.interpreter.lowered.clone();
        let mut all = index_vec![[const { Vec::new() }; 4]; lowered.slots.len()];
        for (id, event) in lowered.events.iter_enumerated() {
            for effect in &event.effects {
                let own = all[effect.slot].iter_mut().zip(roles(effect));
                for (events, _) in own.filter(|(_, has)| *has) {
                    events.push(id);
                }
            }
        }
        Stubborn {
            store: Store::new(&lowered.initial),
            stepper,
            parents: vec![0],
            expanded: 0,
            roles: all,
            members: index_vec![0; lowered.events.len()],
            joined: index_vec![[0; 4]; lowered.slots.len()],
            pending: Vec::new(),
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
            self.pending.clear();
            let is_narrowed =
                self.moves.len() > 1 && self.seed(target, true, &mut { MOST_PARTS })?;
            if is_narrowed {
                self.close(&lowered);
            }
            let chosen = || {
                self.moves
                    .iter()
                    .filter(|(event, _)| !is_narrowed || self.members[*event] == self.expanded)
            };
            let found = |_, is_new| {
                if is_new {
                    self.parents.push(number);
                }
            };
            self.store.insert(|| chosen().map(|(_, changes)| changes), &budget, found)?;
        }
        Ok(Finding::Unreachable)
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
                self.pending.push((slot, towards(self.store.current[slot] < min)))
            }
            Some(&Form::Range { slot, min, max }) => {
                if min > 0 {
                    self.pending.push((slot, Role::Lower));
                }
                if max < u32::MAX {
                    self.pending.push((slot, Role::Raise));
                }
            }
            Some(Form::AtMost(terms, _)) => self.pending.extend(
                terms.iter().map(|(slot, factor)| (*slot, towards((*factor < 0) == truth))),
            ),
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

    fn close(&mut self, lowered: &Lowered) {
        let state = &self.store.current;
        let stamp = self.expanded;
        while let Some((slot, role)) = self.pending.pop() {
            let joined = &mut self.joined[slot][role as usize];
            if *joined == stamp {
                continue;
            }
            *joined = stamp;
            for event in &self.roles[slot][role as usize] {
                if self.members[*event] == stamp {
                    continue;
                }
                self.members[*event] = stamp;
                let effects = lowered.events[*event].effects.iter();
                let obstacles = effects.clone().filter(|effect| !effect.admits(state[effect.slot]));
                let remedies = obstacles.map(|effect| {
                    (
                        effect.slot,
                        if state[effect.slot] < effect.min { Role::Raise } else { Role::Lower },
                    )
                });
                let cost = |(slot, role): &(SlotId, Role)| {
                    usize::from(self.joined[*slot][*role as usize] != stamp)
                        * self.roles[*slot][*role as usize].len()
                };
                match remedies.min_by_key(cost) {
                    Some(remedy) => self.pending.push(remedy),
                    None => self.pending.extend(effects.filter(|effect| effect.delta != 0).map(
                        |effect| {
                            (
                                effect.slot,
                                if effect.delta < 0 { Role::NeedMore } else { Role::NeedFewer },
                            )
                        },
                    )),
                }
            }
        }
    }
}
