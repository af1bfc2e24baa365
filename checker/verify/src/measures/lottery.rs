//! The rates of moves, and the draw of which fires next and when.

use fastrand::Rng;
use net::{Net, Timing, TransitionId};

use super::Obstacle;
use super::labels::{Labels, Needs};
use crate::lower::{Interpreter, Moves, Reading, State, Unreadable};

/// The rate or weight of each label, made when it is first needed.
#[derive(Default)]
pub(super) struct Rates {
    readings: Vec<Option<Reading>>,
    /// Rates never look at moves.
    no_moves: Moves,
}

/// Whether the net has transitions, and each has a rate or a weight.
pub(crate) fn is_timed(net: &Net) -> bool {
    !net.transitions.is_empty() && net.transitions.iter().all(|own| own.timing.is_some())
}

pub(super) fn is_timeless(net: &Net, transition: TransitionId) -> bool {
    matches!(net.transitions[transition].timing, Some(Timing::Weight(_)))
}

impl Rates {
    /// The rate of a label, if that is known to be the same in all states.
    #[inline]
    pub(super) fn constant(&self, label: u32) -> Option<f64> {
        self.readings.get(label as usize)?.as_ref()?.constant()
    }

    /// Of a firing that is enabled in `state`, and so positive.
    #[inline]
    pub(super) fn of(
        &mut self,
        interpreter: &mut Interpreter,
        labels: &Labels,
        label: u32,
        state: &State,
    ) -> Result<f64, Obstacle> {
        if self.readings.len() < labels.len() {
            self.readings.resize_with(labels.len(), || None);
        }
        let reading = match &mut self.readings[label as usize] {
            Some(reading) => reading,
            missing => {
                let (transition, binding) = labels.firing(label);
                let transition = &interpreter.net.transitions[transition];
                let lacking = || format!("`{}` has no rate and no weight", transition.name);
                let timing =
                    transition.timing.as_ref().ok_or_else(|| Obstacle::Unknown(lacking()))?;
                missing.insert(Reading::new(interpreter, timing.value(), binding)?)
            }
        };
        match reading.at(interpreter, state, &self.no_moves) {
            Ok(rate) if rate > 0.0 => Ok(rate),
            Ok(_) => Err(Obstacle::Unknown("a rate is too small to be told from zero".into())),
            Err(Unreadable::Stop(stop)) => Err(stop.into()),
            Err(Unreadable::Fault(fault)) => {
                let reason = format!("a rate fails: {}", interpreter.net.show_fault(&fault));
                Err(if fault.is_limit() {
                    Obstacle::Unknown(reason)
                } else {
                    Obstacle::Error(reason, None)
                })
            }
        }
    }
}

/// Lets the enabled bindings race.
pub(crate) struct Lottery {
    pub(super) labels: Labels,
    rates: Rates,
    entrants: Vec<u32>,
    /// For each move, the sum of the rates up to and including its own.
    sums: Vec<f64>,
}

/// The winner of a race.
pub(crate) struct Draw {
    /// Its position among the moves.
    pub at: usize,
    /// The time until it fires, which is nothing for a timeless one.
    pub delay: Option<f64>,
    pub(super) label: u32,
}

impl Lottery {
    pub(crate) fn new(interpreter: &Interpreter) -> Lottery {
        Lottery::telling_apart(interpreter, Needs::of_timing(&interpreter.net))
    }

    pub(super) fn telling_apart(interpreter: &Interpreter, needs: Needs) -> Lottery {
        Lottery {
            labels: Labels::new(interpreter.lowered.clone(), needs),
            rates: Rates::default(),
            entrants: Vec::new(),
            sums: Vec::new(),
        }
    }

    /// Nothing if there is no move.
    #[inline]
    pub(crate) fn draw(
        &mut self,
        interpreter: &mut Interpreter,
        (state, moves): (&State, &Moves),
        random: &mut Rng,
    ) -> Result<Option<Draw>, Obstacle> {
        if moves.is_empty() {
            return Ok(None);
        }
        self.entrants.clear();
        self.sums.clear();
        self.labels.label(interpreter, state, moves, &mut self.entrants)?;
        let mut total = 0.0;
        for label in &self.entrants {
            total += self.rates.of(interpreter, &self.labels, *label, state)?;
            self.sums.push(total);
        }
        let ticket = random.f64() * total;
        let at = self.sums.partition_point(|sum| *sum <= ticket).min(moves.len() - 1);
        let label = self.entrants[at];
        let takes_time = !is_timeless(&interpreter.net, self.labels.firing(label).0);
        let delay = takes_time.then(|| -(1.0 - random.f64()).ln() / total);
        Ok(Some(Draw { at, delay, label }))
    }
}
