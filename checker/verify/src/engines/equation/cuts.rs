//! Facts about every run that the state equation misses, and that its present solution breaks.

use index_vec::{IndexVec, index_vec};

use super::solver::{Constraint, Demand, Solver};
use crate::lower::{Effect, EventId, SlotId};

fn leaves_a_token(effect: &Effect) -> bool {
    i64::from(effect.min) + i64::from(effect.delta) > 0
}

impl Solver<'_> {
    /// The greatest subset of `members` in which every event that `upsets` one also has an effect
    /// that `excuses` it on one.
    fn greatest(
        &self,
        mut members: IndexVec<SlotId, bool>,
        events: &[EventId],
        upsets: fn(&Effect) -> bool,
        excuses: fn(&Effect) -> bool,
    ) -> IndexVec<SlotId, bool> {
        let all = &self.equation.lowered.events;
        let mut excused = index_vec![Vec::new(); members.len()];
        let mut counts = vec![0; events.len()];
        for (at, event) in events.iter().enumerate() {
            for effect in all[*event].effects.iter().filter(|own| members[own.slot] && excuses(own))
            {
                excused[effect.slot].push(at);
                counts[at] += 1;
            }
        }
        let mut pending = Vec::from_iter((0..events.len()).filter(|at| counts[*at] == 0));
        while let Some(at) = pending.pop() {
            for effect in all[events[at]].effects.iter().filter(|own| upsets(own)) {
                members[effect.slot] = false;
                for other in std::mem::take(&mut excused[effect.slot]) {
                    counts[other] -= 1;
                    if counts[other] == 0 {
                        pending.push(other);
                    }
                }
            }
        }
        members
    }

    /// A part of such a set that has `seed`, and is such a set too. It makes a stronger cut.
    fn grown(
        &self,
        seed: SlotId,
        within: &IndexVec<SlotId, bool>,
        events: &[EventId],
        upsets: fn(&Effect) -> bool,
        excuses: fn(&Effect) -> bool,
    ) -> IndexVec<SlotId, bool> {
        let all = &self.equation.lowered.events;
        let mut upsetting = index_vec![Vec::new(); within.len()];
        for event in events {
            for effect in all[*event].effects.iter().filter(|own| within[own.slot] && upsets(own)) {
                upsetting[effect.slot].push(*event);
            }
        }
        let mut members = index_vec![false; within.len()];
        members[seed] = true;
        let mut pending = vec![seed];
        while let Some(slot) = pending.pop() {
            for event in &upsetting[slot] {
                let options =
                    all[*event].effects.iter().filter(|own| within[own.slot] && excuses(own));
                if let Some(effect) = options.min_by_key(|own| !members[own.slot])
                    && !std::mem::replace(&mut members[effect.slot], true)
                {
                    pending.push(effect.slot);
                }
            }
        }
        members
    }

    /// That a trap which starts with a token keeps one, for a trap that the solution empties.
    ///
    /// In a trap, every event that takes a token also leaves one.
    pub(super) fn trap(&self) -> Option<Constraint> {
        let equation = self.equation;
        let takes = |effect: &Effect| effect.delta < 0;
        let slots = equation.is_linear.iter_enumerated();
        let empty = slots.map(|(slot, is_linear)| *is_linear && self.tokens(slot) == 0.0).collect();
        let greatest = self.greatest(empty, &equation.possible, takes, leaves_a_token);
        let seed =
            greatest.indices().find(|slot| greatest[*slot] && equation.initial[*slot] > 0)?;
        let trap = self.grown(seed, &greatest, &equation.possible, takes, leaves_a_token);
        Some((trap.indices().filter(|slot| trap[*slot]).map(|slot| (slot, -1)).collect(), -1))
    }

    /// Two demands of which every run meets one, if the solution fires events that wait for each other.
    ///
    /// In a siphon of the events that fire, each that gives a token also needs one. If it starts
    /// empty, either none that needs it fires, or some other event does that fills it.
    pub(super) fn siphon(&self) -> Option<[Demand; 2]> {
        let equation = self.equation;
        let events = &equation.lowered.events;
        let gives = |effect: &Effect| effect.delta > 0;
        let needs = |effect: &Effect| effect.min > 0;
        let fires =
            |event: &EventId| equation.columns[*event].is_some_and(|own| self.firings(own) > 0.0);
        let firing = Vec::from_iter(equation.possible.iter().copied().filter(fires));
        let slots = equation.is_linear.iter().zip(&equation.initial);
        let empty = slots.map(|(is_linear, tokens)| *is_linear && *tokens == 0).collect();
        let greatest = self.greatest(empty, &firing, gives, needs);
        let meets = |event: &EventId, set: &IndexVec<SlotId, bool>, test: fn(&Effect) -> bool| {
            events[*event].effects.iter().find(|own| set[own.slot] && test(own)).map(|own| own.slot)
        };
        // A column waits only if all its events do.
        let waiting = |set: &IndexVec<SlotId, bool>| {
            let mut waits = vec![true; equation.effects.len()];
            for event in equation.possible.iter().filter(|event| meets(event, set, needs).is_none())
            {
                if let Some(column) = equation.columns[*event] {
                    waits[column] = false;
                }
            }
            waits
        };
        let is_stuck = |event: &&EventId, waits: &[bool]| {
            equation.columns[**event].is_some_and(|own| waits[own])
        };
        let waits = waiting(&greatest);
        let seed = meets(firing.iter().find(|event| is_stuck(event, &waits))?, &greatest, needs)?;
        let small = self.grown(seed, &greatest, &firing, gives, needs);
        let small_waits = waiting(&small);
        let is_enough = firing.iter().any(|event| is_stuck(&event, &small_waits));
        let (siphon, waits) = if is_enough { (small, small_waits) } else { (greatest, waits) };
        let fills = |event: &&EventId| {
            meets(event, &siphon, gives).is_some() && meets(event, &siphon, needs).is_none()
        };
        let filling =
            equation.possible.iter().filter(fills).filter_map(|event| equation.columns[*event]);
        let filling = std::collections::BTreeSet::from_iter(filling);
        let idle = (0..waits.len()).filter(|column| waits[*column]).map(|column| (column, -1));
        Some([(idle.collect(), 0), (filling.into_iter().map(|column| (column, 1)).collect(), 1)])
    }
}
