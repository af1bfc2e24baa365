//! The token game: fires bindings one by one with the plain firing rule, and takes them back.

use std::sync::Arc;

use net::{Binding, Evaluator, Firing, Interrupt, Marking, Net, TransitionId};
use serde::{Deserialize, Serialize};
use verify::TraceStep;

use crate::notation::show_firing;

const TOO_SLOW: &str = "Finding the enabled bindings takes too long.";

/// A firing by names, so that it can be tried on another build of the net.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Move {
    pub transition: String,
    /// Of all its variables, those without a name too.
    pub values: Vec<String>,
}

/// A move with its words, as in `grab_left(p = ph(1))`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Turn {
    pub r#move: Move,
    pub firing: String,
}

/// A report's trace in the form in which it can be played.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Route {
    pub headline: String,
    pub steps: Vec<Turn>,
    /// For a lasso, the position of the step that follows the last.
    pub loop_start: Option<usize>,
    /// Lines on what the end of the trace shows.
    pub why: Vec<String>,
}

impl Turn {
    /// Puts a binding of a transition into names and words.
    pub fn of(net: &Net, transition: TransitionId, binding: &Binding) -> Turn {
        let values = binding.iter().map(|(_, value)| net.show(value)).collect();
        let r#move = Move { transition: net.transitions[transition].name.clone(), values };
        Turn { r#move, firing: show_firing(net, transition, binding) }
    }
}

/// A marking, and the firings that led to it from the initial one.
/// Its errors are sentences for the user.
#[derive(Clone)]
pub struct Game {
    net: Arc<Net>,
    marking: Marking,
    /// Each with the contents from before it, so that applying it takes it back.
    played: Vec<TraceStep>,
}

impl Game {
    /// Begins in the initial marking.
    pub fn new(net: Arc<Net>) -> Game {
        Game { marking: net.initial_marking(), net, played: Vec::new() }
    }

    /// Where the game stands now.
    pub fn marking(&self) -> &Marking {
        &self.marking
    }

    /// The number of firings so far.
    pub fn position(&self) -> usize {
        self.played.len()
    }

    /// The firing at a position, from 0, if the game has come so far.
    pub fn played(&self, step: usize) -> Option<(TransitionId, &Binding)> {
        self.played.get(step).map(|step| (step.transition, &step.binding))
    }

    /// The marking after the first `steps` firings.
    pub fn marking_after(&self, steps: usize) -> Marking {
        let mut marking = self.marking.clone();
        for step in self.played.iter().skip(steps).rev() {
            step.apply(&mut marking);
        }
        marking
    }

    /// Every firing in the present marking. An error if the search was interrupted.
    pub fn enabled(&self, interrupt: Interrupt) -> Result<Vec<Firing>, String> {
        let all = Evaluator::new(&self.net, &self.marking, interrupt).firings();
        if interrupt() { Err(TOO_SLOW.into()) } else { Ok(all) }
    }

    /// The enabled firing that a move names.
    pub fn find(&self, wanted: &Move, interrupt: Interrupt) -> Result<Firing, String> {
        let net = &*self.net;
        let name = &wanted.transition;
        let transition = net.transitions.position(|transition| transition.name == *name);
        let transition = transition.ok_or_else(|| format!("There is no transition `{name}`."))?;
        let all = Evaluator::new(net, &self.marking, interrupt)
            .firings_of(transition, &Binding::default());
        if interrupt() {
            return Err(TOO_SLOW.into());
        }
        let is_wanted =
            |firing: &Firing| Turn::of(net, transition, &firing.binding).r#move == *wanted;
        all.into_iter().find(is_wanted).ok_or_else(|| {
            format!(
                "Step {} cannot be played: `{name}` is not enabled with those values.",
                self.position() + 1
            )
        })
    }

    /// Makes a firing that is enabled in the present marking.
    /// A model error leaves the game as it is.
    pub fn fire(&mut self, Firing { transition, binding, outcome }: Firing) -> Result<(), String> {
        let mut changes = outcome.map_err(|fault| {
            format!(
                "`{}` fails: {}.",
                show_firing(&self.net, transition, &binding),
                self.net.show_fault(&fault)
            )
        })?;
        for (place, tokens) in changes.iter_mut() {
            std::mem::swap(&mut self.marking[*place], tokens);
        }
        self.played.push(TraceStep { transition, binding, changes });
        Ok(())
    }

    /// Finds a move and fires it.
    pub fn play(&mut self, wanted: &Move, interrupt: Interrupt) -> Result<(), String> {
        self.fire(self.find(wanted, interrupt)?)
    }

    /// Gives the transition that is taken back, if any has fired.
    pub fn undo(&mut self) -> Option<TransitionId> {
        let step = self.played.pop()?;
        step.apply(&mut self.marking);
        Some(step.transition)
    }
}

/// What to tell a player in a marking that has no firing.
pub fn standstill(net: &Net) -> String {
    match net.truncation() {
        Some(why) => format!("No transition is enabled, but {why}."),
        None => "No transition is enabled.".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::Fixture;

    #[test]
    fn moves_tell_apart_bindings_that_read_alike() {
        let net =
            Fixture::new("place P: int = 1 ++ 2; transition t { take P(_); }").model.net.unwrap();
        let mut game = Game::new(net.clone());
        let never = &|| false;
        let second = &game.enabled(never).unwrap()[1];
        let turn = Turn::of(&net, second.transition, &second.binding);
        game.play(&turn.r#move, never).unwrap();
        assert_eq!(net.show_tokens(0.into(), &game.marking()[0]), "1");
        assert!(game.play(&turn.r#move, never).unwrap_err().contains("Step 2 cannot be played"));
        assert_eq!(game.marking_after(0), net.initial_marking());
        game.undo();
        assert_eq!((game.marking(), game.position()), (&net.initial_marking(), 0));
    }
}
