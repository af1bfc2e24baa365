//! The moves from a single state.

use std::sync::Arc;

use budget::Stop;
use index_vec::{IndexVec, index_vec};

use super::sieve::Sieve;
use super::{Effect, EventId, Interpreter, Lowered, SlotId, State};
use crate::trace::Hop;

/// The enabled events of a state that give a marking, once for each binding.
#[derive(Default)]
pub(crate) struct Moves {
    /// Each with the end of its changes.
    events: Vec<(EventId, u32)>,
    changes: Vec<(SlotId, u32)>,
    /// The enabled events that have a binding which is a model error.
    failing: Vec<EventId>,
}

impl Moves {
    pub(crate) fn len(&self) -> usize {
        self.events.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub(crate) fn fails(&self) -> bool {
        !self.failing.is_empty()
    }

    pub(crate) fn failing(&self) -> &[EventId] {
        &self.failing
    }

    pub(crate) fn is_dead(&self) -> bool {
        self.is_empty() && !self.fails()
    }

    /// Those that fail too.
    pub(crate) fn enabled(&self) -> impl Iterator<Item = EventId> {
        self.events.iter().map(|(event, _)| *event).chain(self.failing.iter().copied())
    }

    /// An event, and the slots that it changes with their new values.
    #[inline]
    pub(crate) fn get(&self, at: usize) -> (EventId, &[(SlotId, u32)]) {
        let start = at.checked_sub(1).map_or(0, |before| self.events[before].1);
        (self.events[at].0, &self.changes[start as usize..self.events[at].1 as usize])
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (EventId, &[(SlotId, u32)])> {
        (0..self.len()).map(|at| self.get(at))
    }

    pub(crate) fn retain(&mut self, keeps: impl Fn(EventId) -> bool) {
        let mut kept = Moves::default();
        for (event, changes) in self.iter().filter(|(event, _)| keeps(*event)) {
            kept.changes.extend_from_slice(changes);
            kept.events.push((event, kept.changes.len() as u32));
        }
        self.events.clone_from(&kept.events);
        self.changes.clone_from(&kept.changes);
    }

    #[inline]
    fn add(
        &mut self,
        event: EventId,
        effects: &[Effect],
        learned: impl IntoIterator<Item = (SlotId, u32)>,
        state: &State,
    ) -> Result<(), Stop> {
        for effect in effects.iter().filter(|effect| effect.delta != 0) {
            let value = state[effect.slot]
                .checked_add_signed(effect.delta)
                .ok_or(Stop::Limit("a count grew beyond 2^32"))?;
            self.changes.push((effect.slot, value));
        }
        self.changes.extend(learned.into_iter().filter(|(slot, value)| state[*slot] != *value));
        self.events.push((event, self.changes.len() as u32));
        Ok(())
    }
}

/// The firing rule of a lowered net, for one state at a time.
pub(crate) struct Stepper {
    pub interpreter: Interpreter,
    /// Each event stands under one slot that it needs a token in, so that empty slots cost nothing.
    by_need: IndexVec<SlotId, Vec<EventId>>,
    needless: Vec<EventId>,
    /// If there is one, it finds the candidates in place of those lists.
    sieve: Option<Sieve>,
    candidates: Vec<EventId>,
    /// Stands in for the moves while guards, which never look at them, are evaluated.
    no_moves: Moves,
    is_plain: bool,
    lowered: Arc<Lowered>,
}

impl Stepper {
    pub(crate) fn new(interpreter: Interpreter) -> Stepper {
        let lowered = interpreter.lowered.clone();
        let mut by_need = index_vec![Vec::new(); lowered.slots.len()];
        let mut needless = Vec::new();
        for (id, event) in lowered.events.iter_enumerated() {
            let needs =
                event.effects.iter().filter(|effect| effect.min > 0).map(|effect| effect.slot);
            match needs.min_by_key(|slot| (lowered.initial[*slot] > 0, by_need[*slot].len())) {
                Some(slot) => by_need[slot].push(id),
                None => needless.push(id),
            }
        }
        Stepper {
            interpreter,
            by_need,
            needless,
            sieve: Sieve::new(&lowered),
            candidates: Vec::new(),
            no_moves: Moves::default(),
            is_plain: lowered.is_plain(),
            lowered,
        }
    }

    /// Overwrites `moves` with those from `state`.
    pub(crate) fn moves(&mut self, state: &State, moves: &mut Moves) -> Result<(), Stop> {
        let events = &self.lowered.events;
        let marked = self.by_need.iter().zip(state).filter(|(_, value)| **value > 0);
        moves.events.clear();
        moves.changes.clear();
        moves.failing.clear();
        self.candidates.clear();
        if let Some(sieve) = &mut self.sieve {
            sieve.sift(state, &mut self.candidates);
            self.candidates.retain(|id| {
                events[*id].effects.iter().all(|effect| effect.admits(state[effect.slot]))
            });
            return self.moves_among_candidates(state, moves);
        }
        for waiting in std::iter::once(&self.needless).chain(marked.map(|(waiting, _)| waiting)) {
            for id in waiting {
                let effects = &events[*id].effects;
                if !effects.iter().all(|effect| effect.admits(state[effect.slot])) {
                    continue;
                }
                if self.is_plain {
                    moves.add(*id, effects, [], state)?;
                } else {
                    self.candidates.push(*id);
                }
            }
        }
        self.moves_among_candidates(state, moves)
    }

    fn moves_among_candidates(&mut self, state: &State, moves: &mut Moves) -> Result<(), Stop> {
        let events = &self.lowered.events;
        if self.lowered.preemption.len() > 1 {
            self.candidates.sort_by_key(|id| std::cmp::Reverse(events[*id].priority));
        }
        let mut priority = i64::MAX;
        for id in &self.candidates {
            let event = &events[*id];
            if event.priority < priority && !moves.is_dead() {
                break;
            }
            priority = event.priority;
            let fires = self.interpreter.holds(&event.guard, state, &self.no_moves)?;
            let mut fails =
                !fires && self.interpreter.holds(&event.failure, state, &self.no_moves)?;
            match &event.rule {
                Some(rule) if fires || fails => {
                    let rows = self.interpreter.rows_in(*id, rule, state)?;
                    if !rows.has_concession() {
                        if let Some(sieve) = &mut self.sieve
                            && let Some(obstacle) = self.interpreter.obstacle(*id, state)
                        {
                            sieve.rule_out(*id, obstacle);
                        }
                        continue;
                    }
                    fails |= rows.fails();
                    if fires {
                        for learned in rows.firings() {
                            moves.add(*id, &event.effects, learned, state)?;
                        }
                    }
                }
                None if fires => moves.add(*id, &event.effects, [], state)?,
                _ => {}
            }
            if fails {
                moves.failing.push(*id);
            }
        }
        Ok(())
    }

    /// The firing of `event` that ended in `after`.
    pub(crate) fn describe(&self, event: EventId, after: &State) -> Hop {
        let event = &self.lowered.events[event];
        let places = event.rule.iter().flat_map(|rule| rule.transition.places());
        let learned = places.map(|place| (place, self.interpreter.held(place, after)));
        Hop { transition: event.transition, fixed: event.binding.clone(), after: learned.collect() }
    }
}
