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
        Sleep { overtakers, queue: VecDeque::from([Asleep::default()]) }
    }

    /// For the state that is expanded next.
    #[inline]
    pub(super) fn next(&self) -> Asleep {
        self.queue.front().copied().unwrap_or_default()
    }

    /// Takes note that an event which is awake has fired. `passed` starts as [`Sleep::next`].
    #[inline]
    pub(super) fn fired(&mut self, event: EventId, is_new: bool, passed: &mut Asleep) {
        if let Some(overtakers) = self.overtakers.get(event.index()).filter(|_| is_new) {
            self.queue.push_back(Asleep(std::array::from_fn(|at| passed.0[at] & overtakers.0[at])));
        }
        passed.add(event.index());
    }

    #[inline]
    pub(super) fn expanded(&mut self) {
        self.queue.pop_front();
    }
}
