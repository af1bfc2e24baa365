//! The way back from a run of the reduced net to one of the original.

use rustc_hash::FxHashMap;

use super::Reduction;
use crate::lower::EventId;
use crate::trace::{Hop, Path};

/// A longer run is of no use to anyone.
const LONGEST_RUN: usize = 1 << 20;

/// Where an event that a rule took out must fire.
pub(super) struct Detour {
    event: EventId,
    at_first: u32,
    /// How often for each firing of another event.
    times: FxHashMap<EventId, u32>,
    comes_before: bool,
}

impl Detour {
    pub(super) fn before(event: EventId, times: impl Iterator<Item = (EventId, u32)>) -> Detour {
        Detour { event, at_first: 0, times: times.collect(), comes_before: true }
    }

    pub(super) fn after(
        event: EventId,
        at_first: u32,
        times: impl Iterator<Item = (EventId, u32)>,
    ) -> Detour {
        Detour { event, at_first, times: times.collect(), comes_before: false }
    }

    fn insert(&self, run: Vec<EventId>) -> Option<Vec<EventId>> {
        let mut longer = vec![self.event; self.at_first as usize];
        for event in run {
            let times = self.times.get(&event).map_or(0, |times| *times as usize);
            if longer.len() + times > LONGEST_RUN {
                return None;
            }
            if !self.comes_before {
                longer.push(event);
            }
            longer.extend(std::iter::repeat_n(self.event, times));
            if self.comes_before {
                longer.push(event);
            }
        }
        Some(longer)
    }
}

impl Reduction {
    /// Nothing if it would be too long.
    pub(crate) fn lift(&self, path: &Path) -> Option<Path> {
        let original = |hop: &Hop| {
            let range = self.lowered.transitions[hop.transition].clone();
            let at = self.lowered.events.raw[range.clone()]
                .binary_search_by(|event| event.binding.cmp(&hop.fixed));
            Some(self.events[range.start + at.ok()?])
        };
        let run = path.hops.iter().map(original).collect::<Option<_>>()?;
        let run = self.detours.iter().rev().try_fold(run, |run, detour| detour.insert(run))?;
        let hops = run.into_iter().map(|id| &self.original.events[id]).map(|event| Hop {
            transition: event.transition,
            fixed: event.binding.clone(),
            after: Vec::new(),
        });
        let hops = Vec::from_iter(hops);
        Some(Path { start: None, shortest: hops.is_empty(), hops, loop_start: None })
    }
}
