//! Tells which fairness assumptions each move counts for, at a cost that does not grow with their number.

use budget::Stop;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::logic::Action;
use crate::lower::{EventId, Lowered, Moves, State, Stepper};

pub(super) struct Labeller<'a> {
    fairness: &'a [Action],
    /// For the events that some assumption is about.
    events: FxHashMap<EventId, Claims>,
    /// The length of every set of labels.
    width: usize,
}

/// The assumptions about all bindings of an event, and those about only some.
struct Claims {
    whole: FixedBitSet,
    partial: Vec<usize>,
}

/// The labels in one state.
#[derive(Default)]
pub(super) struct Labels {
    /// For each move, and then some that are left over from other states.
    of_moves: Vec<FixedBitSet>,
    /// The assumptions that are enabled.
    pub enabled: FixedBitSet,
}

impl Labels {
    /// Adds the labels of a move to a set.
    #[inline]
    pub(super) fn add_move(&self, at: usize, labels: &mut FixedBitSet) {
        if let Some(own) = self.of_moves.get(at) {
            labels.union_with(own);
        }
    }
}

impl<'a> Labeller<'a> {
    pub(super) fn new(lowered: &Lowered, fairness: &'a [Action]) -> Self {
        let width = fairness.len();
        let mut events = FxHashMap::default();
        for (label, action) in fairness.iter().enumerate() {
            for (id, event) in &action.events {
                let none =
                    || Claims { whole: FixedBitSet::with_capacity(width), partial: Vec::new() };
                let claims = events.entry(*id).or_insert_with(none);
                if lowered.narrowed_rule(*id, event).is_some() {
                    claims.partial.push(label);
                } else {
                    claims.whole.insert(label);
                }
            }
        }
        Labeller { fairness, events, width }
    }

    /// Overwrites `labels` with those of a state and its moves.
    pub(super) fn label(
        &self,
        stepper: &mut Stepper,
        state: &State,
        moves: &Moves,
        labels: &mut Labels,
    ) -> Result<(), Stop> {
        if self.width == 0 {
            return Ok(());
        }
        labels.enabled.grow(self.width);
        labels.enabled.clear();
        if labels.of_moves.len() < moves.len() {
            labels.of_moves.resize(moves.len(), labels.enabled.clone());
        }
        for (step, own) in moves.iter().zip(&mut labels.of_moves) {
            own.clear();
            let Some(claims) = self.events.get(&step.0) else { continue };
            own.union_with(&claims.whole);
            for label in &claims.partial {
                if stepper.is_action(&self.fairness[*label], state, step)? {
                    own.insert(*label);
                }
            }
            labels.enabled.union_with(own);
        }
        // A binding that is a model error is enabled, and has no move.
        if moves.fails() {
            for (label, action) in self.fairness.iter().enumerate() {
                labels
                    .enabled
                    .set(label, stepper.interpreter.holds(&action.enabled, state, moves)?);
            }
        }
        Ok(())
    }
}
