//! A report's trace, played once so that any of its markings is at hand.
//!
//! A *position* is a number of firings: 0 is the start, and step `n` leads to position `n`.

mod parts;
mod watch;

use std::sync::Arc;

use net::{Interrupt, Marking, Net};
use verify::TraceStep;

use crate::{Game, Report, ReportStep};

pub use parts::{Change, Part};
pub use watch::{Reading, Watch};

/// The marking is kept at every multiple of this position.
const STRIDE: usize = 64;

/// A trace, and its markings as far as it has been played. Its errors are sentences for the user.
pub struct Replay {
    pub(crate) net: Arc<Net>,
    report: Report,
    game: Game,
    /// Each with only the places that it changes.
    pub(crate) played: Vec<TraceStep>,
    checkpoints: Vec<Marking>,
}

impl Replay {
    /// Stands at the start of a report's trace.
    pub fn new(net: Arc<Net>, report: Report, interrupt: Interrupt) -> Result<Replay, String> {
        let mut game = Game::new(net.clone());
        if let Some(start) = report.start() {
            game.restart(start, interrupt)?;
        }
        let checkpoints = vec![game.marking().clone()];
        Ok(Replay { net, report, game, played: Vec::new(), checkpoints })
    }

    /// The report whose trace this is.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// All steps of the trace, played or not.
    pub fn steps(&self) -> &[ReportStep] {
        self.report.steps.as_deref().unwrap_or_default()
    }

    /// The last position whose marking is known.
    pub fn reached(&self) -> usize {
        self.played.len()
    }

    /// Plays one more step. False at the end of the trace.
    pub fn advance(&mut self, interrupt: Interrupt) -> Result<bool, String> {
        let Some(next) = self.steps().get(self.reached()) else { return Ok(false) };
        let firing = self.game.find(&next.turn.r#move, interrupt)?;
        let mut changes = firing.outcome.clone().unwrap_or_default();
        changes.retain(|(place, after)| self.game.marking()[*place] != *after);
        let step =
            TraceStep { transition: firing.transition, binding: firing.binding.clone(), changes };
        self.game.fire(firing)?;
        self.played.push(step);
        if self.reached().is_multiple_of(STRIDE) {
            self.checkpoints.push(self.game.marking().clone());
        }
        Ok(true)
    }

    /// The marking at a position, or at the last that is reached.
    pub fn marking(&self, position: usize) -> Marking {
        let position = position.min(self.reached());
        let mut marking = self.checkpoints[position / STRIDE].clone();
        for step in &self.played[position - position % STRIDE..position] {
            step.apply(&mut marking);
        }
        marking
    }

    /// The start, and the positions after the steps that fire a transition or change a place that
    /// the filter names. It lists names, or else parts of names, with commas between them.
    pub fn matching(&self, filter: &str) -> Result<Vec<usize>, String> {
        let words = Vec::from_iter(filter.split(',').map(str::trim).filter(|it| !it.is_empty()));
        let places = self.net.places.iter().map(|place| &place.name);
        let transitions = self.net.transitions.iter().map(|transition| &transition.name);
        let names = Vec::from_iter(places.chain(transitions));
        let mut is_named = vec![words.is_empty(); names.len()];
        for word in words {
            let is_whole = names.iter().any(|name| *name == word);
            let part = word.to_lowercase();
            let fits = |name: &str| {
                if is_whole { name == word } else { name.to_lowercase().contains(&part) }
            };
            if !names.iter().any(|name| fits(name)) {
                return Err(format!("No place or transition has `{word}` in its name."));
            }
            for (at, name) in names.iter().enumerate() {
                is_named[at] |= fits(name);
            }
        }
        let (places, transitions) = is_named.split_at(self.net.places.len());
        let matches = |step: &TraceStep| {
            transitions[step.transition.index()]
                || step.changes.iter().any(|(place, _)| places[place.index()])
        };
        let positions = (0..=self.reached()).filter(|at| *at == 0 || matches(&self.played[at - 1]));
        Ok(positions.collect())
    }

    /// Each place at a position, with what the step to there has changed. Changed places come first.
    pub fn parts(&self, position: usize) -> Vec<Part> {
        let before = self.marking(position.saturating_sub(1));
        let after = self.marking(position);
        let places = self.net.places.indices();
        let mut parts = Vec::from_iter(
            places.map(|place| Part::of_place(&self.net, place, &before[place], &after[place])),
        );
        parts.sort_by_key(|part| part.change.is_none());
        parts
    }
}
