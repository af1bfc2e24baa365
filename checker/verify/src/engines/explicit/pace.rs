//! The explicit search's share of the processors, which follows its standing in the race.
//!
//! On a net of counters it always trails, since a diagram that is behind there mostly wins in the end.
//! With data, one processor is enough to keep it within a factor of two of its best. So it gets more only once
//! the decision diagrams have had their chance, and have found fewer markings than it has.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use budget::Budget;

use crate::engines::agenda::Agenda;
use crate::engines::situation::Subject;

/// The diagrams' chance.
const GRACE: Duration = Duration::from_millis(400);
/// By this factor a diagram must be ahead for the search to trail.
const MARGIN: u64 = 4;

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Trailing,
    Level,
    Leading,
}

#[derive(Clone, Copy)]
pub(super) struct Pace {
    is_wide: bool,
    has_the_edge: bool,
    standing: Standing,
}

impl Pace {
    /// Learned effects are dear for a diagram and cheap for a search.
    pub(super) fn new(subject: Subject) -> Pace {
        let has_the_edge = subject.lowered.has_rules() && !subject.is_vast();
        Pace {
            is_wide: subject.is_wide(),
            has_the_edge,
            standing: if has_the_edge { Standing::Level } else { Standing::Trailing },
        }
    }

    pub(super) fn is_favoured(self) -> bool {
        self.standing != Standing::Trailing
    }

    /// Of the search and of each hand.
    pub(super) fn shares(self) -> [f64; 2] {
        match self.standing {
            Standing::Leading => [60.0, 24.0],
            Standing::Level => [40.0, 0.5],
            // Few wide markings fit in memory, and filling it slows the others.
            Standing::Trailing if self.is_wide => [0.3, 0.05],
            Standing::Trailing => [1.2, 0.1],
        }
    }

    /// Says whether the standing has changed.
    fn review(&mut self, lane: &Budget, agenda: &Agenda) -> bool {
        let stored = agenda.markings.load(Relaxed);
        let standing = match agenda.markings_in_a_diagram.load(Relaxed) {
            _ if !self.has_the_edge => Standing::Trailing,
            0 => self.standing,
            found if found / MARGIN > stored => Standing::Trailing,
            found if found > stored || lane.elapsed() < GRACE => Standing::Level,
            _ => Standing::Leading,
        };
        std::mem::replace(&mut self.standing, standing) != standing
    }

    pub(super) fn adjust_search(&mut self, lane: &Budget, agenda: &Agenda) {
        if self.review(lane, agenda) {
            lane.reweigh(self.shares()[0]);
        }
    }

    pub(super) fn adjust_hand(&mut self, lane: &Budget, agenda: &Agenda) {
        if self.review(lane, agenda) {
            lane.reweigh(self.shares()[1]);
        }
    }
}
