//! What an engine may know of a check when it decides whether to take part.

use std::sync::{Arc, Mutex};

use budget::{Budget, Stop};
use net::{Hints, Net};

use super::agenda::{Agenda, Goal};
use super::explicit::Search;
use super::symbolic::OrderRace;
use crate::lower::{Interpreter, Lowered, Stepper};

/// Slots in a marking that counts as wide.
const WIDE: usize = 1_000;
/// Slots in all the successors of the initial marking.
const VAST: usize = 200_000_000;

/// The net in both its forms.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'s> {
    pub net: &'s Arc<Net>,
    pub hints: &'s Hints,
    pub lowered: &'s Arc<Lowered>,
}

/// Which engine has the whole state space from an earlier check.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Explorer {
    Nobody,
    Explicit,
    Symbolic,
}

pub(crate) struct Situation<'s> {
    pub subject: Subject<'s>,
    pub agenda: &'s Agenda,
    /// Whether the user has chosen one engine. It then takes all that it can, of use or not.
    pub is_alone: bool,
    pub explored_by: Explorer,
    /// The jobs that run at once.
    pub threads: usize,
    /// Whether the explicit engine has had a first look, and whether that found a pump.
    pub had_head_start: bool,
    pub is_infinite: bool,
    /// The explicit search so far, while no job is at it.
    pub search: Mutex<Option<Search>>,
    /// The race for the diagram of the whole net.
    pub whole: OrderRace<'s>,
    /// The same for a smaller net that has as many markings, if a count is wanted and there is one.
    pub counting: Option<OrderRace<'s>>,
}

impl Subject<'_> {
    pub(crate) fn interpreter(self, budget: &Budget) -> Result<Interpreter, Stop> {
        Interpreter::new(self.net.clone(), self.lowered.clone(), budget.clone())
    }

    pub(crate) fn stepper(self, budget: &Budget) -> Result<Stepper, Stop> {
        self.interpreter(budget).map(Stepper::new)
    }

    /// Whether few markings fit in memory.
    pub(crate) fn is_wide(self) -> bool {
        self.lowered.slots.len() > WIDE
    }

    /// Whether even the successors of one marking, which are stored at once, are a burden.
    pub(crate) fn is_vast(self) -> bool {
        let Lowered { events, initial, .. } = &**self.lowered;
        let enabled = events
            .iter()
            .filter(|event| event.effects.iter().all(|effect| effect.admits(initial[effect.slot])));
        enabled.count().saturating_mul(initial.len()) > VAST
    }
}

impl Situation<'_> {
    /// Whether no engine has the whole state space yet.
    pub(crate) fn is_new(&self) -> bool {
        self.explored_by == Explorer::Nobody
    }

    pub(crate) fn has(&self, is_wanted: fn(&Goal) -> bool) -> bool {
        self.agenda.has(is_wanted)
    }

    /// Whether a diagram of the whole net is of use. No engine builds again what another has.
    pub(crate) fn needs_a_diagram(&self) -> bool {
        let is_only_counted = self.counting.is_some() && !self.has(|goal| !goal.is_census());
        self.explored_by != Explorer::Explicit && !self.is_infinite && !is_only_counted
    }
}
