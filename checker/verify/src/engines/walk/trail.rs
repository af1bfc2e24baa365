//! The way of a walk without its loops, which are told by a hash of the state. Replay catches a collision.

use rustc_hash::FxHashMap;

use crate::engines::distance::scatter;
use crate::lower::{EventId, Lowered, SlotId};
use crate::trace::{Hop, Path};

pub(super) struct Trail {
    hops: Vec<(Hop, u64)>,
    hash: u64,
    lengths: FxHashMap<u64, usize>,
}

impl Trail {
    pub(super) fn new() -> Trail {
        Trail { hops: Vec::new(), hash: 0, lengths: FxHashMap::from_iter([(0, 0)]) }
    }

    /// The path of a run of a plain net.
    pub(super) fn along(lowered: &Lowered, events: &[EventId]) -> Path {
        let mut trail = Trail::new();
        let mut state = lowered.initial.clone();
        for (event, hop) in events.iter().zip(lowered.path(events.iter().copied()).hops) {
            for effect in &lowered.events[*event].effects {
                let before = state[effect.slot];
                state[effect.slot] = before.wrapping_add_signed(effect.delta);
                trail.change(effect.slot, before, state[effect.slot]);
            }
            trail.add(hop);
        }
        trail.path()
    }

    pub(super) fn len(&self) -> usize {
        self.hops.len()
    }

    pub(super) fn change(&mut self, slot: SlotId, before: u32, after: u32) {
        for value in [before, after] {
            self.hash ^= scatter(u64::from(slot.raw()) << 32 | u64::from(value));
        }
    }

    pub(super) fn add(&mut self, hop: Hop) {
        let length = *self.lengths.entry(self.hash).or_insert(self.hops.len() + 1);
        if length > self.hops.len() {
            self.hops.push((hop, self.hash));
        } else {
            for (_, hash) in self.hops.drain(length..) {
                self.lengths.remove(&hash);
            }
        }
    }

    pub(super) fn path(&self) -> Path {
        Path {
            start: None,
            hops: self.hops.iter().map(|(hop, _)| hop.clone()).collect(),
            loop_start: None,
            shortest: self.hops.is_empty(),
        }
    }
}
