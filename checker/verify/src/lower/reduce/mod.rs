//! Structural reductions of a lowered net in which every event is a fixed effect.
//!
//! They keep the numbers of markings and arcs within reach: a slot that is left stands for a [`Part`]
//! of the net, which says how many markings each of its values hides.

mod parts;
mod rules;

use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};

use crate::lower::{Event, EventId, Lowered, SlotId};
use parts::{Part, PartId};
use rules::Draft;

/// With no more tokens than this in the marking or in one event, no merged count overflows.
const MOST_TOKENS: u64 = 1 << 30;

/// A smaller net, with what leads its counts back to the original.
pub(crate) struct Reduction {
    pub lowered: Arc<Lowered>,
    original: Arc<Lowered>,
    /// Those of the original slots come first, and every other after its ingredients.
    parts: IndexVec<PartId, Part>,
    /// For each slot that is left, what it stands for.
    roots: IndexVec<SlotId, PartId>,
}

impl Lowered {
    /// Whether bounds on single counters say all about when an event fires.
    pub(crate) fn is_plain(&self) -> bool {
        let is_fixed = |event: &Event| event.guard.constant() == Some(true) && !event.can_fail();
        !self.has_folded && self.preemption.len() <= 1 && self.events.iter().all(is_fixed)
    }

    pub(crate) fn is_reducible(&self) -> bool {
        let is_modest = |event: &Event| {
            let each =
                event.effects.iter().map(|effect| effect.min.max(effect.delta.unsigned_abs()));
            each.map(u64::from).sum::<u64>() <= MOST_TOKENS
        };
        self.is_plain()
            && self.initial.iter().copied().map(u64::from).sum::<u64>() <= MOST_TOKENS
            && self.events.iter().all(is_modest)
    }
}

impl Reduction {
    /// The net must be reducible.
    pub(crate) fn for_counting(
        original: &Arc<Lowered>,
        budget: &Budget,
    ) -> Result<Reduction, Stop> {
        let mut draft = Draft::new(original);
        while draft.drop_idle_events()
            | draft.merge_twins()
            | draft.merge_chains()
            | draft.merge_loops()
        {
            budget.poll()?;
        }
        Ok(Reduction::of(draft, original))
    }

    fn of(draft: Draft, original: &Arc<Lowered>) -> Reduction {
        let mut lowered = Lowered::default();
        let mut roots = IndexVec::new();
        let mut slots = index_vec![None; original.slots.len()];
        for place in original.places.indices() {
            let first = lowered.slots.len();
            for (slot, part) in
                original.slots_of(place).filter_map(|slot| Some((slot, draft.roots[slot]?)))
            {
                slots[slot] = Some(lowered.slots.push(original.slots[slot].clone()));
                lowered.initial.push(draft.initial[slot]);
                roots.push(part);
            }
            lowered.places.push(first..lowered.slots.len());
        }
        lowered.ensure_a_slot();
        for own in &original.transitions {
            let first = lowered.events.len();
            for id in own.clone().map(EventId::new).filter(|id| !draft.effects[*id].is_empty()) {
                let renumbered = draft.effects[id]
                    .iter()
                    .filter_map(|effect| effect.on(slots[effect.slot]?).into());
                lowered
                    .events
                    .push(Event { effects: renumbered.collect(), ..original.events[id].clone() });
            }
            lowered.transitions.push(first..lowered.events.len());
        }
        Reduction {
            lowered: Arc::new(lowered),
            original: original.clone(),
            parts: draft.parts,
            roots,
        }
    }

    /// The share of the slots that is left.
    pub(crate) fn share(&self) -> f64 {
        self.lowered.slots.len() as f64 / self.original.slots.len() as f64
    }
}
