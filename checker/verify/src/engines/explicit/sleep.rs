//! Sleep sets (Godefroid), which spare a breadth-first search most of its arcs to known states.
//!
//! An event sleeps in a state if it could have fired earlier on the way there, ahead of one that
//! comes later in the fixed order of moves. Its successor is then found first by that other way. So
//! the search meets the same states in the same order.

use std::collections::VecDeque;

use crate::lower::{Effect, Event, EventId, Lowered};

const WORDS: usize = 4;
/// Only the first so many events ever sleep.
const SLEEPERS: usize = 64 * WORDS;

/// A set of events, as bits. Those with a number beyond its width are never in it.
#[derive(Clone, Copy, Default)]
pub(super) struct Asleep([u64; WORDS]);

impl Asleep {
    #[inline]
    pub(super) fn has(&self, event: EventId) -> bool {
        self.0.get(event.index() / 64).is_some_and(|word| word >> (event.index() % 64) & 1 == 1)
    }

    #[inline]
    fn add(&mut self, event: usize) {
        if let Some(word) = self.0.get_mut(event / 64) {
            *word |= 1 << (event % 64);
        }
    }
}

/// The sleep sets of the states that wait in the queue of a search.
pub(super) struct Sleep {
    /// For each event, those that it neither enables nor is disabled by. Empty if none may sleep.
    overtakers: Vec<Asleep>,
    /// For each state that is stored and not expanded.
    queue: VecDeque<Asleep>,
    /// The number of the state at the front of the queue.
    first: usize,
    /// The events that sleep in that state, or have fired in it so far.
    passed: Asleep,
}

fn may_overtake(later: &Event, earlier: &Event) -> bool {
    let helps =
        |a: &Effect, b: &Effect| (a.delta > 0 && b.min > 0) || (a.delta < 0 && b.max < u32::MAX);
    let hinders =
        |a: &Effect, b: &Effect| (a.delta < 0 && b.min > 0) || (a.delta > 0 && b.max < u32::MAX);
    later.effects.iter().all(|own| {
        let shared = earlier.effects.binary_search_by_key(&own.slot, |effect| effect.slot);
        shared.map_or(true, |at| {
            !helps(&earlier.effects[at], own) && !hinders(own, &earlier.effects[at])
        })
    })
}

impl Sleep {
    pub(super) fn new(lowered: &Lowered) -> Sleep {
        let overtakers = |earlier: &Event| {
            let mut set = Asleep::default();
            let sleepers = lowered.events.iter().take(SLEEPERS).enumerate();
            for (at, _) in sleepers.filter(|(_, later)| may_overtake(later, earlier)) {
                set.add(at);
            }
            set
        };
        let pays = lowered.events.len() <= 4 * SLEEPERS && lowered.is_plain();
        let overtakers =
            if pays { lowered.events.iter().map(overtakers).collect() } else { Vec::new() };
        Sleep {
            overtakers,
            queue: VecDeque::from([Asleep::default()]),
            first: 0,
            passed: Asleep::default(),
        }
    }

    /// No event ever sleeps.
    pub(super) fn none() -> Sleep {
        Sleep {
            overtakers: Vec::new(),
            queue: VecDeque::new(),
            first: 0,
            passed: Asleep::default(),
        }
    }

    /// For some positions in the queue. Empty if no event may sleep.
    pub(super) fn of(&self, positions: std::ops::Range<usize>) -> Vec<Asleep> {
        if self.overtakers.is_empty() {
            Vec::new()
        } else {
            self.queue.range(positions).copied().collect()
        }
    }

    /// Takes note that an event which is awake has fired in a state. The states come in their order.
    #[inline]
    pub(super) fn fired(&mut self, source: usize, event: EventId, is_new: bool) {
        if self.overtakers.is_empty() {
            return;
        }
        self.advance_to(source);
        if is_new {
            let overtakers = &self.overtakers[event.index()];
            self.queue
                .push_back(Asleep(std::array::from_fn(|at| self.passed.0[at] & overtakers.0[at])));
        }
        self.passed.add(event.index());
    }

    /// Takes note that the states before this one are expanded.
    #[inline]
    pub(super) fn advance_to(&mut self, state: usize) {
        if state > self.first && !self.overtakers.is_empty() {
            self.queue.drain(..state - self.first);
            self.first = state;
            self.passed = self.queue.front().copied().unwrap_or_default();
        }
    }
}
