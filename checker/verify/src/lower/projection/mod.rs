//! A smaller net that keeps what one question can see, for nets whose events are fixed effects.
//!
//! The slots that the question reads are *visible*, and are left alone. Each event that is left
//! stands for a run of original ones, so a trace is led back by writing those out.

mod agglomeration;
mod draft;
mod redundancy;
mod slice;

use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use net::TransitionId;

use crate::lower::{Circuit, Condition, Effect, Event, EventId, Form, Lowered, Quantity, SlotId};
use crate::trace::{Hop, Path};
use draft::{Draft, Run, RunId};

/// A longer run is of no use to anyone.
const LONGEST_RUN: usize = 1 << 20;

/// What is kept of the visible slots' behaviour. Each keeps all that those before it do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Keeps {
    /// The values that they can have together.
    Markings,
    /// The sequences of those, up to repetition, and whether they end: deadlocks, and LTL without `X`.
    Runs,
    /// Also where they branch: CTL without `X`.
    Choices,
}

pub(crate) struct Projection {
    /// Each of its events is a transition of its own, which is none of the net's.
    pub lowered: Arc<Lowered>,
    original: Arc<Lowered>,
    /// For each original slot, the one that is left of it.
    slots: IndexVec<SlotId, Option<SlotId>>,
    runs: IndexVec<RunId, Run>,
    /// What has fired before the initial marking, and what each event stands for.
    opening: Vec<RunId>,
    events: Vec<RunId>,
}

impl Lowered {
    /// The firings of a run of a plain net.
    pub(crate) fn path(&self, events: impl IntoIterator<Item = EventId>) -> Path {
        let hop = |id: EventId| {
            let event = &self.events[id];
            Hop { transition: event.transition, fixed: event.binding.clone(), after: Vec::new() }
        };
        let hops = Vec::from_iter(events.into_iter().map(hop));
        Path { start: None, shortest: hops.is_empty(), hops, loop_start: None }
    }
}

impl Projection {
    /// The net must be reducible, and fire no events but the `possible` ones.
    pub(crate) fn new(
        original: &Arc<Lowered>,
        possible: &[EventId],
        visible: &[SlotId],
        keeps: Keeps,
        budget: &Budget,
    ) -> Result<Projection, Stop> {
        let mut draft = Draft::new(original, possible, visible, keeps);
        while (keeps == Keeps::Markings && draft.slice())
            | draft.drop_idle_tests()
            | draft.drop_redundant_steps()
            | draft.drop_twins()
            | draft.agglomerate()
        {
            budget.poll()?;
        }
        Ok(Projection::of(draft, original))
    }

    fn of(draft: Draft, original: &Arc<Lowered>) -> Projection {
        let mut lowered = Lowered::default();
        let mut slots = index_vec![None; original.slots.len()];
        for place in original.places.indices() {
            let first = lowered.slots.len();
            let is_left =
                |slot: &SlotId| draft.is_visible[*slot] || draft.uses(*slot).next().is_some();
            for slot in original.slots_of(place).filter(is_left) {
                slots[slot] = Some(lowered.slots.push(original.slots[slot].clone()));
                lowered.initial.push(draft.initial[slot]);
            }
            lowered.places.push(first..lowered.slots.len());
        }
        lowered.ensure_a_slot();
        let mut events = Vec::new();
        for step in draft.steps.iter().flatten() {
            let renumbered =
                |effect: &Effect| Some(Effect { slot: slots[effect.slot]?, ..*effect });
            lowered.events.push(Event {
                transition: TransitionId::new(events.len()),
                priority: 0,
                binding: Default::default(),
                effects: step.effects.iter().filter_map(renumbered).collect(),
                guard: Condition::TRUE,
                failure: Condition::FALSE,
                rule: None,
            });
            lowered.transitions.push(events.len()..events.len() + 1);
            events.push(step.run);
        }
        let Draft { runs, opening, .. } = draft;
        Projection {
            lowered: Arc::new(lowered),
            original: original.clone(),
            slots,
            runs,
            opening,
            events,
        }
    }

    /// The share of the slots that is left.
    pub(crate) fn share(&self) -> f64 {
        self.lowered.slots.len() as f64 / self.original.slots.len() as f64
    }

    /// A condition on visible slots as one on the smaller net.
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

    /// The run of the original net; nothing if it would be too long. One `to_the_end` goes on with
    /// the firings that were put off, and so ends in a dead marking if the given one does.
    pub(crate) fn lift(&self, path: &Path, to_the_end: bool) -> Option<Path> {
        let own = path.hops.iter().map(|hop| self.events[hop.transition.index()]);
        let mut pending = Vec::from_iter(self.opening.iter().copied().chain(own).rev());
        let mut events = Vec::new();
        while let Some(run) = pending.pop().filter(|_| events.len() <= LONGEST_RUN) {
            match self.runs[run] {
                Run::Event(event) => events.push(event),
                Run::Both(first, second) => pending.extend([second, first]),
            }
        }
        if to_the_end {
            let mut circuit = Circuit::new(&self.original);
            for event in &events {
                circuit.fire(*event, circuit.degree(*event, 1));
            }
            while let Some(&event) =
                circuit.enabled().last().filter(|_| events.len() <= LONGEST_RUN)
            {
                circuit.fire(event, circuit.degree(event, 1));
                events.push(event);
            }
        }
        (events.len() <= LONGEST_RUN).then(|| self.original.path(events))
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
