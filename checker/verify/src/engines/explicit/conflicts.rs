//! Stubborn sets of events, on a net whose events are fixed effects (Valmari).
//!
//! With a disabled event, a set has all that could lift one of its obstacles. With an enabled one it
//! has all that this could disable, so that it can be moved to the front of a run of the others.

use index_vec::{IndexVec, index_vec};

use crate::lower::{Effect, EventId, Lowered, SlotId, State};

/// The events that stand in some relation to a slot.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Raise,
    Lower,
    NeedMore,
    NeedFewer,
}

/// One set at a time, and the tables from which it is built.
pub(super) struct StubbornSet {
    roles: IndexVec<SlotId, [Vec<EventId>; 4]>,
    /// For each event and each role, the number of the last set that it was in.
    members: IndexVec<EventId, u64>,
    joined: IndexVec<SlotId, [u64; 4]>,
    number: u64,
    pending: Vec<(SlotId, Role)>,
}

fn roles(effect: &Effect) -> [bool; 4] {
    [effect.delta > 0, effect.delta < 0, effect.min > 0, effect.max < u32::MAX]
}

impl StubbornSet {
    pub(super) fn new(lowered: &Lowered) -> StubbornSet {
        let mut all = index_vec![[const { Vec::new() }; 4]; lowered.slots.len()];
        for (id, event) in lowered.events.iter_enumerated() {
            for effect in &event.effects {
                let own = all[effect.slot].iter_mut().zip(roles(effect));
                for (events, _) in own.filter(|(_, has)| *has) {
                    events.push(id);
                }
            }
        }
        StubbornSet {
            roles: all,
            members: index_vec![0; lowered.events.len()],
            joined: index_vec![[0; 4]; lowered.slots.len()],
            number: 0,
            pending: Vec::new(),
        }
    }

    pub(super) fn clear(&mut self) {
        self.number += 1;
        self.pending.clear();
    }

    pub(super) fn contains(&self, event: EventId) -> bool {
        self.members[event] == self.number
    }

    pub(super) fn add(&mut self, slot: SlotId, role: Role) {
        self.pending.push((slot, role));
    }

    /// Adds an enabled event, and all that could disable it. So it stays enabled while the others fire.
    pub(super) fn add_key(&mut self, lowered: &Lowered, event: EventId) {
        for effect in &lowered.events[event].effects {
            if effect.min > 0 {
                self.add(effect.slot, Role::Lower);
            }
            if effect.max < u32::MAX {
                self.add(effect.slot, Role::Raise);
            }
        }
        self.admit(lowered, event);
    }

    fn admit(&mut self, lowered: &Lowered, enabled: EventId) {
        self.members[enabled] = self.number;
        for effect in lowered.events[enabled].effects.iter().filter(|effect| effect.delta != 0) {
            self.add(effect.slot, if effect.delta < 0 { Role::NeedMore } else { Role::NeedFewer });
        }
    }

    /// Adds what the members call for. It stops with false at an enabled event that `is_unfit`.
    pub(super) fn close(
        &mut self,
        lowered: &Lowered,
        state: &State,
        is_unfit: impl Fn(EventId) -> bool,
    ) -> bool {
        while let Some((slot, role)) = self.pending.pop() {
            if std::mem::replace(&mut self.joined[slot][role as usize], self.number) == self.number
            {
                continue;
            }
            for at in 0..self.roles[slot][role as usize].len() {
                let event = self.roles[slot][role as usize][at];
                if self.contains(event) {
                    continue;
                }
                let effects = lowered.events[event].effects.iter();
                let obstacles = effects.filter(|effect| !effect.admits(state[effect.slot]));
                let remedies = obstacles.map(|effect| {
                    (
                        effect.slot,
                        if state[effect.slot] < effect.min { Role::Raise } else { Role::Lower },
                    )
                });
                let cost = |(slot, role): &(SlotId, Role)| {
                    let is_new = self.joined[*slot][*role as usize] != self.number;
                    usize::from(is_new) * self.roles[*slot][*role as usize].len()
                };
                match remedies.min_by_key(cost) {
                    Some(remedy) => {
                        self.members[event] = self.number;
                        self.pending.push(remedy);
                    }
                    None if is_unfit(event) => return false,
                    None => self.admit(lowered, event),
                }
            }
        }
        true
    }
}
