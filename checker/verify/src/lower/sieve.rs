//! Rules out most events of a state at once, with a mask of events for each value of a slot.
//!
//! A bit is cleared only if that value alone keeps the event from having concession, so what passes
//! the sieve includes all that is enabled.

use rustc_hash::FxHashMap;

use super::{EventId, Lowered, SlotId, State};

/// With more events, to look at every word costs more than it saves.
const MOST_EVENTS: usize = 4_096;
/// Greater values have no mask.
const MOST_VALUES: u32 = 1 << 16;
/// The counts for which the bounds of fixed effects are put into masks.
const COUNTS: u32 = 4;

pub(super) struct Sieve {
    /// The events that are not ruled out in every state.
    all: Vec<u64>,
    meshes: Vec<Mesh>,
    positions: FxHashMap<(SlotId, usize), usize>,
    passed: Vec<u64>,
}

/// The masks of one slot for one word of events, by the slot's value. The last is full, and stands
/// for all greater values.
struct Mesh {
    slot: SlotId,
    word: usize,
    masks: Vec<u64>,
}

impl Sieve {
    /// Nothing for a net that is better served without.
    pub(super) fn new(lowered: &Lowered) -> Option<Sieve> {
        let events = lowered.events.len();
        if events > MOST_EVENTS || lowered.is_plain() {
            return None;
        }
        let all = (0..events).step_by(64).map(|first| u64::MAX >> (64 - (events - first).min(64)));
        let mut sieve = Sieve {
            all: all.collect(),
            meshes: Vec::new(),
            positions: FxHashMap::default(),
            passed: Vec::new(),
        };
        for (id, event) in lowered.events.iter_enumerated() {
            for effect in &event.effects {
                for count in (0..COUNTS).filter(|count| !effect.admits(*count)) {
                    sieve.rule_out(id, Some((effect.slot, count)));
                }
            }
        }
        Some(sieve)
    }

    /// Notes that an event has no concession where a slot has a value, or anywhere.
    #[cold]
    pub(super) fn rule_out(&mut self, event: EventId, obstacle: Option<(SlotId, u32)>) {
        let word = event.index() / 64;
        let bit = 1 << (event.index() % 64);
        let Some((slot, value)) = obstacle else { return self.all[word] &= !bit };
        if value >= MOST_VALUES {
            return;
        }
        let position = *self.positions.entry((slot, word)).or_insert_with(|| {
            self.meshes.push(Mesh { slot, word, masks: Vec::new() });
            self.meshes.len() - 1
        });
        let masks = &mut self.meshes[position].masks;
        masks.resize(masks.len().max(value as usize + 2), u64::MAX);
        masks[value as usize] &= !bit;
    }

    /// Adds the events that may be enabled in a state.
    #[inline]
    pub(super) fn sift(&mut self, state: &State, candidates: &mut Vec<EventId>) {
        self.passed.clone_from(&self.all);
        for Mesh { slot, word, masks } in &self.meshes {
            self.passed[*word] &= masks[(state[*slot] as usize).min(masks.len() - 1)];
        }
        for (word, first) in self.passed.iter().zip((0..).step_by(64)) {
            let mut left = *word;
            while left != 0 {
                candidates.push(EventId::from_raw(first + left.trailing_zeros()));
                left &= left - 1;
            }
        }
    }
}
