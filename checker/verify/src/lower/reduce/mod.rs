//! Structural reductions of a lowered net in which every event is a fixed effect.
//!
//! They serve one question at a time. For a count, a slot that is left stands for a [`Part`] of the
//! net, which says how many markings each of its values hides. For a condition, the slots that it
//! reads are left alone, what cannot influence them is cut away, and [`Detour`]s lead a trace back.

mod detours;
mod parts;
mod rules;
mod slice;

use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};

use crate::lower::{Condition, Event, EventId, Form, Lowered, Quantity, SlotId};
use detours::Detour;
use parts::{Part, PartId};
use rules::Draft;

/// With no more tokens than this in the marking or in one event, no merged count overflows.
const MOST_TOKENS: u64 = 1 << 30;

/// A smaller net, with what leads its answers back to the original.
pub(crate) struct Reduction {
    pub lowered: Arc<Lowered>,
    original: Arc<Lowered>,
    /// For each original slot, the one that is left of it.
    slots: IndexVec<SlotId, Option<SlotId>>,
    /// For each event that is left, the original one.
    events: IndexVec<EventId, EventId>,
    /// Those of the original slots come first, and every other after its ingredients.
    parts: IndexVec<PartId, Part>,
    /// For each slot that is left, what it stands for.
    roots: IndexVec<SlotId, PartId>,
    detours: Vec<Detour>,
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
    /// Keeps the numbers of markings and arcs within reach. The net must be reducible.
    pub(crate) fn for_counting(
        original: &Arc<Lowered>,
        budget: &Budget,
    ) -> Result<Reduction, Stop> {
        let mut draft = Draft::new(original, &[]);
        while draft.drop_idle_events()
            | draft.merge_twins()
            | draft.merge_chains()
            | draft.merge_loops()
        {
            budget.poll()?;
        }
        Ok(Reduction::of(draft, original))
    }

    /// Keeps the values that the `visible` slots can have together. The net must be reducible.
    pub(crate) fn for_watching(
        original: &Arc<Lowered>,
        visible: &[SlotId],
        budget: &Budget,
    ) -> Result<Reduction, Stop> {
        let mut draft = Draft::new(original, visible);
        while draft.slice(visible)
            | draft.drop_idle_events()
            | draft.merge_twins()
            | draft.merge_chains()
            | draft.forward()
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
        let mut events = IndexVec::new();
        for own in &original.transitions {
            let first = events.len();
            for id in own.clone().map(EventId::new).filter(|id| !draft.effects[*id].is_empty()) {
                let renumbered = draft.effects[id]
                    .iter()
                    .filter_map(|effect| effect.on(slots[effect.slot]?).into());
                lowered
                    .events
                    .push(Event { effects: renumbered.collect(), ..original.events[id].clone() });
                events.push(id);
            }
            lowered.transitions.push(first..events.len());
        }
        let Draft { parts, detours, .. } = draft;
        Reduction {
            lowered: Arc::new(lowered),
            original: original.clone(),
            slots,
            events,
            parts,
            roots,
            detours,
        }
    }

    /// The share of the slots that is left.
    pub(crate) fn share(&self) -> f64 {
        self.lowered.slots.len() as f64 / self.original.slots.len() as f64
    }

    /// A condition on visible slots as one on the reduced net.
    pub(crate) fn condition(&self, condition: &Condition) -> Option<Condition> {
        condition.renumbered(&|slot| self.slots[slot], &mut Default::default())
    }

    pub(crate) fn quantity(&self, quantity: &Quantity) -> Option<Quantity> {
        let Quantity::Sum(mut sum) = quantity.clone() else { return None };
        for term in &mut sum.tokens {
            term.slot = self.slots[term.slot]?;
        }
        for (condition, _) in &mut sum.indicators {
            *condition = self.condition(condition)?;
        }
        Some(Quantity::Sum(sum))
    }
}

type Renumbered = rustc_hash::FxHashMap<*const Form, Condition>;

impl Condition {
    /// Nothing if it needs more than the values of slots that have a new number.
    pub(crate) fn renumbered(
        &self,
        new: &dyn Fn(SlotId) -> Option<SlotId>,
        known: &mut Renumbered,
    ) -> Option<Condition> {
        let Some(form) = self.form() else { return Some(self.clone()) };
        if let Some(known) = known.get(&std::ptr::from_ref(form)) {
            return Some(known.clone());
        }
        let mut each = |parts: &[Condition]| -> Option<Vec<_>> {
            parts.iter().map(|part| part.renumbered(new, known)).collect()
        };
        let result = match form {
            Form::Range { slot, min, max } => Condition::range(new(*slot)?, *min, *max),
            Form::AtMost(terms, bound) => {
                let terms = terms.iter().map(|(slot, factor)| Some((new(*slot)?, *factor)));
                Form::AtMost(terms.collect::<Option<_>>()?, *bound).into()
            }
            Form::All(parts) => Condition::all(each(parts)?),
            Form::Any(parts) => Condition::any(each(parts)?),
            Form::Not(inner) => inner.renumbered(new, known)?.not(),
            Form::Enabled(_, written_out) => written_out.renumbered(new, known)?,
            Form::Probe(_) | Form::Dead | Form::Fails => return None,
        };
        known.insert(form, result.clone());
        Some(result)
    }
}
