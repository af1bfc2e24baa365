//! The token game: fires bindings one by one with the plain firing rule, and takes them back.

use std::sync::Arc;

use net::{Binding, Evaluator, Firing, Interrupt, Marking, Net, TransitionId};
use serde::{Deserialize, Serialize};
use verify::TraceStep;

use crate::notation::show_firing;
use crate::{Assignment, Markup, OpenPart, Pick, Prose, Start};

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

/// A marking, and the firings that led to it from an initial one.
/// Its errors are sentences for the user.
#[derive(Clone)]
pub struct Game {
    net: Arc<Net>,
    start: Start,
    marking: Marking,
    /// Each with the contents from before it, so that applying it takes it back.
    played: Vec<TraceStep>,
}

impl Game {
    /// Begins in the initial marking, or in the first of several.
    pub fn new(net: Arc<Net>) -> Game {
        let marking = net.initial_marking();
        Game { start: Start::of(&net, &marking), marking, net, played: Vec::new() }
    }

    /// Begins again, in the initial marking that a start names. An error leaves the game as it is.
    pub fn restart(&mut self, start: &Start, interrupt: Interrupt) -> Result<(), String> {
        self.marking = start.marking(&self.net, interrupt)?;
        self.start = start.completed(&self.net, &self.marking);
        self.played.clear();
        Ok(())
    }

    /// Begins again with another value for one open part. The others keep theirs where they can.
    pub fn pick(&mut self, pick: &Pick, interrupt: Interrupt) -> Result<(), String> {
        self.restart(&self.start.with(&self.net, pick, interrupt)?, interrupt)
    }

    /// The initial marking that the game began in.
    pub fn start(&self) -> &Start {
        &self.start
    }

    /// What a player may choose of the initial marking.
    pub fn open_parts(&self) -> Vec<OpenPart> {
        OpenPart::all(&self.net, &self.marking_after(0))
    }

    /// The same as lines of text, or else a line that says there is no choice.
    pub fn show_open_parts(&self) -> Vec<String> {
        let lines = self.open_parts().into_iter().map(|OpenPart { name, value, values }| {
            let line = Prose::new().text(format!("{name} = {value}, of ")).value(values.join(", "));
            line.render(Markup::Plain)
        });
        if self.start.is_empty() {
            vec!["There is one initial marking.".into()]
        } else {
            lines.collect()
        }
    }

    /// The line that says which of several initial markings the game began in.
    pub fn show_start(&self) -> Option<Prose> {
        Start::line(&self.net, &self.marking_after(0))
    }

    /// The firing at a position, from 0, with the marking before it and the contents after it.
    fn step(&self, at: usize) -> Option<(Marking, TraceStep)> {
        let mut step = self.played.get(at)?.clone();
        let mut marking = self.marking_after(at + 1);
        for (place, tokens) in &mut step.changes {
            std::mem::swap(&mut marking[*place], tokens);
        }
        Some((marking, step))
    }

    /// The cells that the last of so many firings has changed.
    pub fn assignments(&self, steps: usize) -> Vec<Assignment> {
        let last = steps.checked_sub(1).and_then(|at| self.step(at));
        last.map_or(Vec::new(), |(before, step)| Assignment::all(&self.net, &before, &step))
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
    fn a_start_is_picked_among_millions_and_older_picks_give_way() {
        let text = "var x: int = any in 1..3; var y: int = any in 1..3; var z: int = any in 1..3;
            var bit[i in 1..40]: bool = any; initially x + y + z >= 3 && x + y + z != 5;";
        let net = Fixture::new(text).model.net.unwrap();
        let mut game = Game::new(net.clone());
        let mut pick = |text| {
            game.pick(&Pick::read(&net, text)?, &|| false)?;
            let parts = game.open_parts();
            Ok::<_, String>([0, 1, 2, 42].map(|at| parts[at].value.clone()).join(" "))
        };
        assert_eq!(pick("bit[40] = true").unwrap(), "1 1 1 true");
        assert_eq!(pick("z=2").unwrap(), "1 1 2 true");
        assert_eq!(pick("y = 2").unwrap(), "2 2 2 true");
        assert_eq!(pick("y = 7").unwrap_err(), "`y` cannot start as `7`.");
        assert!(pick("w = 1").unwrap_err().contains("start NAME = VALUE"));
    }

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
