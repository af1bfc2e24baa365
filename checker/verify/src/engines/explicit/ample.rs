//! Leaves out moves that LTL without `X` cannot tell from the rest, on a net whose events are fixed effects.
//!
//! A stubborn set with a key does for all moves if none of its enabled events is *sticky*. Those
//! that change an atom are. So are those that do not lower the marking in the lexicographic order
//! of the slots. Hence no run goes on for ever without firing all moves now and then, and the choice
//! depends on the marking alone (Kurshan, Levin, Minea, Peled and Yenigün).

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::conflicts::StubbornSet;
use crate::logic::Compiled;
use crate::lower::{EventId, Lowered, Moves, Outlook, State};

/// Keys that are tried in one state.
const MOST_KEYS: usize = 6;

pub(super) struct Ample {
    lowered: Arc<Lowered>,
    set: StubbornSet,
    is_sticky: IndexVec<EventId, bool>,
}

impl Ample {
    /// Nothing where no move may be left out.
    pub(super) fn new(lowered: &Arc<Lowered>, formula: &Compiled) -> Option<Ample> {
        if !lowered.is_plain() || !formula.ignores_stuttering() {
            return None;
        }
        let mut is_visible = index_vec![false; lowered.slots.len()];
        for at in formula.atoms() {
            for slot in formula.parts[at].condition.as_ref()?.written_support()? {
                is_visible[slot] = true;
            }
        }
        // Slots are ordered as tokens first come to them, so that most events lower the marking.
        let mut ranks: IndexVec<_, _> =
            lowered.initial.iter().map(|tokens| if *tokens > 0 { 0 } else { usize::MAX }).collect();
        for (at, event) in Outlook::new(lowered).possible.into_iter().enumerate() {
            for effect in &lowered.events[event].effects {
                ranks[effect.slot] = ranks[effect.slot].min(at + 1);
            }
        }
        let is_sticky = lowered.events.iter().map(|event| {
            let mut changes = event.effects.iter().filter(|effect| effect.delta != 0);
            let first = changes.clone().min_by_key(|effect| (ranks[effect.slot], effect.slot));
            first.is_none_or(|effect| effect.delta > 0)
                || changes.any(|effect| is_visible[effect.slot])
        });
        Some(Ample {
            lowered: lowered.clone(),
            set: StubbornSet::new(lowered),
            is_sticky: is_sticky.collect(),
        })
    }

    pub(super) fn narrow(&mut self, state: &State, moves: &mut Moves) {
        if moves.len() < 2 {
            return;
        }
        let mut keys = moves.enabled().filter(|event| !self.is_sticky[*event]).take(MOST_KEYS);
        let is_narrowed = keys.any(|key| {
            self.set.clear();
            self.set.add_key(&self.lowered, key);
            self.set.close(&self.lowered, state, |event| self.is_sticky[event])
        });
        drop(keys);
        if is_narrowed {
            moves.retain(|event| self.set.contains(event));
        }
    }
}
