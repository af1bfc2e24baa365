//! A net under projection, in the slots of the original.

use index_vec::{IndexVec, index_vec};

use super::Keeps;
use crate::lower::{Effect, EventId, Lowered, SlotId, State};

index_vec::define_index_type! { pub(super) struct StepId = u32; }
index_vec::define_index_type! { pub(super) struct RunId = u32; }

/// Original events in a row.
#[derive(Clone, Copy)]
pub(super) enum Run {
    Event(EventId),
    Both(RunId, RunId),
}

/// An event of the draft.
#[derive(Clone)]
pub(super) struct Step {
    /// Sorted by slot.
    pub effects: Vec<Effect>,
    pub run: RunId,
}

pub(super) struct Draft {
    pub keeps: Keeps,
    pub steps: IndexVec<StepId, Option<Step>>,
    pub initial: State,
    pub runs: IndexVec<RunId, Run>,
    pub opening: Vec<RunId>,
    pub is_visible: IndexVec<SlotId, bool>,
    /// Whether some event has had an upper bound on the slot.
    pub is_capped: IndexVec<SlotId, bool>,
    /// Once each, all steps with an effect on a slot, and some that are gone or have lost it.
    users: IndexVec<SlotId, Vec<StepId>>,
}

impl Draft {
    pub(super) fn new(
        lowered: &Lowered,
        possible: &[EventId],
        visible: &[SlotId],
        keeps: Keeps,
    ) -> Draft {
        let slots = lowered.slots.len();
        let mut draft = Draft {
            keeps,
            steps: IndexVec::new(),
            initial: lowered.initial.clone(),
            runs: IndexVec::new(),
            opening: Vec::new(),
            is_visible: index_vec![false; slots],
            is_capped: index_vec![false; slots],
            users: index_vec![Vec::new(); slots],
        };
        for slot in visible {
            draft.is_visible[*slot] = true;
        }
        for event in possible {
            let run = draft.runs.push(Run::Event(*event));
            draft.add(Step { effects: lowered.events[*event].effects.to_vec(), run });
        }
        draft
    }

    pub(super) fn add(&mut self, step: Step) {
        for effect in &step.effects {
            self.is_capped[effect.slot] |= effect.max < u32::MAX;
            self.users[effect.slot].push(self.steps.next_idx());
        }
        self.steps.push(Some(step));
    }

    /// None for a step that is gone.
    pub(super) fn effects(&self, step: StepId) -> &[Effect] {
        self.steps[step].as_ref().map_or(&[], |step| &step.effects)
    }

    pub(super) fn uses(&self, slot: SlotId) -> impl Iterator<Item = (StepId, Effect)> {
        self.users[slot].iter().filter_map(move |id| {
            let own = self.effects(*id);
            Some((*id, own[own.binary_search_by_key(&slot, |effect| effect.slot).ok()?]))
        })
    }

    /// Whether more tokens in the slot are seen by nobody, and stop nothing.
    pub(super) fn is_free(&self, slot: SlotId) -> bool {
        !self.is_visible[slot] && !self.is_capped[slot]
    }

    /// Takes a slot out of the net, and gives the effects that it had.
    pub(super) fn remove(&mut self, slot: SlotId) -> Vec<(StepId, Effect)> {
        let uses = Vec::from_iter(self.uses(slot));
        for (id, _) in &uses {
            if let Some(step) = &mut self.steps[*id] {
                step.effects.retain(|effect| effect.slot != slot);
            }
        }
        self.users[slot].clear();
        uses
    }

    /// Gives a step an effect, or narrows the one that it has to the same lower bound.
    pub(super) fn require(&mut self, id: StepId, effect: Effect) {
        let Some(step) = &mut self.steps[id] else { return };
        match step.effects.binary_search_by_key(&effect.slot, |own| own.slot) {
            Ok(at) => step.effects[at].min = step.effects[at].min.max(effect.min),
            Err(at) => {
                step.effects.insert(at, effect);
                self.users[effect.slot].push(id);
            }
        }
    }
}
