//! Moves through the game: along the trace, back, or off it.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ide::{Game, Markup, Move, Pick, Route, Turn};
use net::{Firing, Net, Origin, TransitionId};
use sema::{Model, Parameters};

use super::breakpoints::Breakpoint;
use crate::features::deadline;
use crate::spellings::Spellings;

/// For one request.
const PATIENCE: Duration = Duration::from_secs(3);
/// "Continue" pauses after this many firings, since a net may run for ever.
const LONGEST_RUN: usize = 10_000;

pub(super) struct Session {
    pub model: Model,
    pub net: Arc<Net>,
    pub parameters: Parameters,
    pub game: Game,
    /// The moves made, and those ahead.
    plan: Vec<Move>,
    /// Until the user leaves it.
    pub route: Option<Route>,
    /// The property that the route is about.
    pub goal: Option<Origin>,
    /// By file as the editor spells it.
    pub breakpoints: HashMap<PathBuf, Vec<Breakpoint>>,
    pub spellings: Spellings,
    pub base: (u32, u32),
}

pub(super) struct Stop {
    pub reason: &'static str,
    /// What to tell the user.
    pub lines: Vec<String>,
}

impl Stop {
    pub(super) fn plain(reason: &'static str) -> Stop {
        Stop { reason, lines: Vec::new() }
    }

    pub(super) fn saying(reason: &'static str, line: impl Into<String>) -> Stop {
        Stop { reason, lines: vec![line.into()] }
    }
}

impl Session {
    pub(super) fn new(
        model: Model,
        net: Arc<Net>,
        parameters: Parameters,
        route: Option<Route>,
        goal: Option<Origin>,
        base: (u32, u32),
    ) -> Session {
        let plan =
            route.iter().flat_map(|route| &route.steps).map(|turn| turn.r#move.clone()).collect();
        Session {
            game: Game::new(net.clone()),
            model,
            net,
            parameters,
            plan,
            route,
            goal,
            breakpoints: HashMap::new(),
            spellings: Spellings::default(),
            base,
        }
    }

    pub(super) fn greeting(&self) -> Vec<String> {
        let help = "To take another binding, type `fire N` with its number under Enabled.";
        let start = self.game.show_start();
        let ending = self.ending().into_iter().flat_map(|stop| stop.lines);
        let overrides =
            ide::Override::all(&self.model, &self.parameters, |_| "the launch or the settings");
        overrides
            .iter()
            .map(ide::Override::sentence)
            .chain(self.route.iter().map(|route| route.headline.clone()))
            .chain(start.iter().map(|line| line.render(Markup::Plain)))
            .chain(ending)
            .chain([help.into()])
            .chain(
                start.iter().map(|_| "To begin in another initial marking, type `start`.".into()),
            )
            .collect()
    }

    /// The choices of the initial marking, and how to make one.
    pub(super) fn starts(&self) -> String {
        self.game.show_open_parts().join("\n") + "\nType `start NAME = VALUE`."
    }

    /// Leaves the route, and begins again with a pick such as `turn = 2`.
    pub(super) fn start_with(&mut self, pick: &str) -> Result<Stop, String> {
        self.game.pick(&Pick::read(&self.net, pick)?, &deadline(PATIENCE))?;
        self.route = None;
        self.plan.clear();
        self.forget_hits(0);
        let start = self.game.show_start().unwrap_or_default();
        Ok(Stop::saying("entry", start.render(Markup::Plain)))
    }

    /// The route, if the game stands at its last marking.
    pub(super) fn ended(&self) -> Option<&Route> {
        self.route.as_ref().filter(|route| route.steps.len() == self.game.position())
    }

    fn ending(&self) -> Option<Stop> {
        let route = self.ended()?;
        let mut stop = match route.loop_start.filter(|start| *start < route.steps.len()) {
            Some(start) => {
                Stop::saying("step", format!("The trace loops back to step {}.", start + 1))
            }
            None => Stop::saying("step", "The trace ends here."),
        };
        stop.lines.extend(route.why.clone());
        Some(stop)
    }

    pub(super) fn enabled(&self) -> Result<Vec<Firing>, String> {
        self.game.enabled(&deadline(PATIENCE))
    }

    /// What a step would fire: the plan's move, the lasso's, or else one picked by chance but the same every time.
    pub(super) fn upcoming(&self) -> Result<Option<Firing>, String> {
        let at = self.game.position();
        let repeated = self.route.as_ref().and_then(|route| {
            let cycle = route.steps.get(route.loop_start?..)?;
            cycle.get(at.checked_sub(route.steps.len())?.checked_rem(cycle.len())?)
        });
        if let Some(planned) = self.plan.get(at).or(repeated.map(|turn| &turn.r#move)) {
            return self.game.find(planned, &deadline(PATIENCE)).map(Some);
        }
        let mut all = self.enabled()?;
        let chance = BuildHasherDefault::<DefaultHasher>::default().hash_one(at);
        Ok((chance as usize).checked_rem(all.len()).map(|choice| all.swap_remove(choice)))
    }

    fn fire(&mut self, firing: Firing) -> Result<(), String> {
        let at = self.game.position();
        let made = Turn::of(&self.net, firing.transition, &firing.binding).r#move;
        self.game.fire(firing)?;
        if self.plan.get(at) != Some(&made) {
            self.plan.truncate(at);
            self.plan.push(made);
            self.forget_hits(at);
        }
        Ok(())
    }

    fn stop_before(&mut self, transition: TransitionId) -> Option<Stop> {
        self.breakpoint_stop(self.model.location(self.net.transitions[transition].origin))
    }

    /// Runs as far as "continue" would with no breakpoint, and tells the whole run.
    pub(super) fn run_through(&mut self) -> Vec<String> {
        self.breakpoints.clear();
        let mut lines = Vec::from_iter(self.route.iter().map(|route| route.headline.clone()));
        lines.extend(self.game.show_start().map(|line| line.render(Markup::Plain)));
        let stop = self.ending().unwrap_or_else(|| self.forward(usize::MAX));
        let played = (0..).map_while(|at| self.game.played(at));
        for (at, (transition, binding)) in played.enumerate() {
            lines.push(format!("{}. {}", at + 1, Turn::of(&self.net, transition, binding).firing));
        }
        if stop.reason == "pause" {
            lines.push(format!("Stopped after {} steps.", self.game.position()));
        } else {
            lines.extend(stop.lines);
        }
        let marking = ide::show_marking(&self.net, self.game.marking());
        lines.push(format!("Ends in {}", marking.render(Markup::Plain)));
        lines
    }

    /// Fires the enabled binding with this number, from 1.
    pub(super) fn choose(&mut self, number: usize) -> Result<Stop, String> {
        let firing = self.enabled()?.into_iter().nth(number.wrapping_sub(1));
        let firing =
            firing.ok_or_else(|| format!("No enabled binding has the number {number}."))?;
        let planned = self.upcoming().ok().flatten();
        let strays = planned.as_ref() != Some(&firing);
        self.fire(firing)?;
        if strays {
            self.route = None;
        }
        Ok(self.ending().unwrap_or(Stop::plain("step")))
    }

    pub(super) fn forward(&mut self, steps: usize) -> Stop {
        self.run(steps).unwrap_or_else(|problem| Stop::saying("exception", problem))
    }

    fn run(&mut self, steps: usize) -> Result<Stop, String> {
        let late = deadline(PATIENCE);
        for done in 0..steps {
            let Some(firing) = self.upcoming()? else {
                return Ok(Stop::saying("step", ide::standstill(&self.net)));
            };
            if done > 0
                && let Some(stop) = self.stop_before(firing.transition)
            {
                return Ok(stop);
            }
            if done == LONGEST_RUN || (done > 0 && late()) {
                return Ok(Stop::saying("pause", format!("Paused after {done} steps.")));
            }
            self.fire(firing)?;
            if let Some(stop) = self.ending() {
                return Ok(stop);
            }
        }
        Ok(Stop::plain("step"))
    }

    pub(super) fn back(&mut self, steps: usize) -> Stop {
        let late = deadline(PATIENCE);
        for done in 1..=steps {
            let Some(transition) = self.game.undo() else { return Stop::plain("entry") };
            if let Some(stop) = self.stop_before(transition) {
                return stop;
            }
            if late() {
                return Stop::saying("pause", format!("Paused after {done} steps."));
            }
        }
        Stop::plain("step")
    }

    pub(super) fn rewind(&mut self, position: usize) -> Stop {
        for _ in position..self.game.position() {
            self.game.undo();
        }
        Stop::plain("restart")
    }
}
