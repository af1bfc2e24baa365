//! The markings in which walks have first fired some event. A later walk may begin at one, and so
//! gets further than any single walk is likely to.

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};

use crate::lower::{Circuit, EventId, State};

/// The numbers that all camps may hold together.
const MOST_NUMBERS: usize = 1 << 22;

/// A marking, the number of firings up to it, and their events if paths are wanted.
#[derive(Default)]
pub(super) struct Camp {
    pub state: State,
    pub steps: usize,
    pub events: Vec<EventId>,
    visits: u32,
}

pub(super) struct Frontier {
    /// How often each event has been chosen.
    pub firings: IndexVec<EventId, u32>,
    camps: Vec<Camp>,
    numbers: usize,
    /// The last new ground of the walk under way.
    latest: Option<Camp>,
}

impl Frontier {
    pub(super) fn new(events: usize) -> Frontier {
        Frontier { firings: index_vec![0; events], camps: Vec::new(), numbers: 0, latest: None }
    }

    /// Notes that the event has led to the circuit's marking.
    pub(super) fn note(&mut self, event: EventId, circuit: &mut Circuit, steps: usize) {
        self.firings[event] = self.firings[event].saturating_add(1);
        if self.firings[event] == 1 && !circuit.enabled().is_empty() {
            let camp = self.latest.get_or_insert_default();
            camp.state.clone_from(circuit.state());
            camp.steps = steps;
            circuit.work += camp.state.len() as u64 / 16;
        }
    }

    pub(super) fn end_walk(&mut self, events: &[EventId], random: &mut Rng) {
        let Some(mut camp) = self.latest.take() else { return };
        camp.events = events[..camp.steps.min(events.len())].to_vec();
        self.numbers += camp.state.len() + camp.events.len();
        self.camps.push(camp);
        while self.numbers > MOST_NUMBERS {
            let gone = self.camps.swap_remove(random.usize(..self.camps.len()));
            self.numbers -= gone.state.len() + gone.events.len();
        }
    }

    /// One that few walks have begun at.
    pub(super) fn camp(&mut self, random: &mut Rng) -> Option<&Camp> {
        let newest = self.camps.len().checked_sub(1)?;
        let drawn = (0..4).map(|_| random.usize(..=newest)).chain([newest]);
        let at = drawn.min_by_key(|at| self.camps[*at].visits)?;
        self.camps[at].visits += 1;
        Some(&self.camps[at])
    }
}
