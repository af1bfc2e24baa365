//! Checks properties of markings on a net with one initial marking, and keeps what it has explored.

use std::sync::Arc;

use budget::{Budget, Stop};
use net::{Hints, Net, Property};

use super::judge::Judge;
use super::options::Options;
use super::prelude::{Engines, LARGE, Prelude};
use super::race::{Race, reason_after, stack_for, with_stack};
use super::schedule::{self, Explored};
use crate::engines::Engine;
use crate::engines::agenda::{Agenda, Finding, Goal, Setback, Sources};
use crate::engines::blow_up;
use crate::engines::liveness::Shape;
use crate::engines::situation::{Explorer, Subject};
use crate::folded::goal;
use crate::folded::outline::{self, Outline};
use crate::lower::symmetry::Opening;
use crate::lower::{Event, Lowered};
use crate::outcome::{Headway, ModelErrors, News, Summary};

/// What is explored, and how.
#[derive(Clone)]
pub(super) struct Territory {
    pub net: Arc<Net>,
    /// If the net stands in for one with several initial markings.
    pub opening: Option<Opening>,
    /// Whether a search may store one marking for each orbit, which leaves no state space to keep.
    pub uses_symmetry: bool,
    /// If not, the [`Prelude`] is all that there is.
    pub may_lower: bool,
}

pub(super) struct Exploration {
    pub territory: Territory,
    /// With the digest of the hints that it followed.
    pub lowered: Option<(u64, Arc<Lowered>)>,
    explored: Explored,
    is_free_of_errors: bool,
    /// Why the prelude of this check could not lower the net.
    unlowered: Option<Stop>,
    /// How far the last check got.
    headway: Headway,
}

impl Exploration {
    pub(super) fn new(territory: Territory) -> Exploration {
        Exploration {
            territory,
            lowered: None,
            explored: Explored::default(),
            is_free_of_errors: false,
            unlowered: None,
            headway: Headway::default(),
        }
    }

    /// Whether it holds a complete state space, so that more properties need no exploration.
    pub(super) fn is_explored(&self) -> bool {
        self.explored.by() != Explorer::Nobody
    }

    /// Takes it as known that no model error is reachable.
    pub(super) fn rule_out_errors(&mut self) {
        self.is_free_of_errors = true;
    }

    /// Nothing unless it holds a complete state space and the budget suffices.
    pub(super) fn shape(&mut self, budget: &Budget) -> Option<Shape> {
        let (_, lowered) = self.lowered.as_ref()?;
        match (&mut self.explored.space, &mut self.explored.search) {
            (Some(space), _) => with_stack(lowered, || space.shape(budget)).ok()?.ok(),
            (_, search) => {
                search.as_mut().filter(|search| search.is_complete())?.shape(budget).ok()
            }
        }
    }

    /// Goes on with a net that differs only in names, properties and hints.
    pub(super) fn replace_net(&mut self, net: Arc<Net>, opening: Option<Opening>) {
        self.territory.net = net;
        self.territory.opening = opening;
        if let Some(search) = &mut self.explored.search {
            search.interpreter().replace_net(self.territory.net.clone());
        }
        if let Some(space) = &mut self.explored.space {
            space.interpreter().replace_net(self.territory.net.clone());
        }
    }

    /// `crashed` is told a sentence for each engine that panics.
    pub(super) fn decide(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
        crashed: &dyn Fn(String),
    ) -> Summary {
        let Territory { net, opening, may_lower, .. } = self.territory.clone();
        let is_worthwhile = options.engine == Engine::Auto
            && !self.is_explored()
            && outline::bindings(&net) >= LARGE;
        let mut goals = Vec::new();
        if opening.is_none() && (is_worthwhile || !may_lower) {
            goals.extend(
                properties.iter().enumerate().filter_map(|(at, it)| goal::Goal::of(at, it)),
            );
        }
        let interrupt = &|| budget.poll().is_err();
        let outline = if goals.is_empty() { None } else { Outline::of(&net, interrupt) };
        let Some(outline) = outline else {
            return self.decide_lowered(properties, options, budget, tell, crashed);
        };
        self.rule_out_errors();
        let no_hints = Hints::default();
        let hints = if options.hints { &net.hints } else { &no_hints };
        let is_lowered = self.lowered.as_ref().is_some_and(|(digest, _)| *digest == hints.digest());
        let prelude = Prelude {
            outline: &outline,
            goals: &goals,
            properties: properties.len(),
            options,
            hints: Some(hints).filter(|_| may_lower && !is_lowered),
            is_lowered,
            budget,
        };
        let engines: Engines = &mut |lowered, open, budget, tell| {
            match lowered {
                Some(Ok(lowered)) => {
                    self.lowered = Some((hints.digest(), lowered));
                    self.explored.search = None;
                }
                Some(Err(stop)) => self.unlowered = Some(stop),
                None => {}
            }
            let rest = Vec::from_iter(open.iter().map(|at| properties[*at].clone()));
            self.decide_lowered(&rest, options, budget, tell, crashed)
        };
        prelude.run(engines, tell, crashed)
    }

    fn decide_lowered(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
        crashed: &dyn Fn(String),
    ) -> Summary {
        let net = self.territory.net.clone();
        let mut judge = Judge::new(&net, properties, options.census.is_some(), budget, tell);
        let mut setbacks = Vec::new();
        self.headway = Headway::default();
        if let Err(stop) = self.run(&mut judge, options, budget, &mut setbacks, crashed) {
            setbacks.push(stop.into());
        }
        let summary = judge.conclude(&reason_after(self.headway, budget, setbacks));
        self.is_free_of_errors |= matches!(summary.errors, ModelErrors::None);
        summary
    }

    fn run(
        &mut self,
        judge: &mut Judge,
        options: Options,
        budget: &Budget,
        setbacks: &mut Vec<Setback>,
        crashed: &dyn Fn(String),
    ) -> Result<(), Stop> {
        let net = self.territory.net.clone();
        let no_hints = Hints::default();
        let hints = if options.hints { &net.hints } else { &no_hints };
        let lowered = self.lower(hints, budget).inspect_err(|stop| {
            setbacks.push(Setback { stop: *stop, remark: blow_up::of_unfolding(&net) });
        })?;
        let can_fail = !self.is_free_of_errors && lowered.events.iter().any(Event::can_fail);
        let mut agenda =
            Agenda::new(judge.goals(&lowered, can_fail, options.census), options.traces);
        if self.territory.uses_symmetry {
            let claims = judge.claims(&agenda.goals);
            agenda.sources = Some(Sources { claims, opening: self.territory.opening });
        }
        budget.poll()?;
        for (id, goal) in agenda.goals.iter_enumerated() {
            if matches!(goal, Goal::Reach(target) if target.constant() == Some(false)) {
                agenda.close(id);
                judge.hear(id, Finding::Unreachable, "structure", true, &|goal| agenda.close(goal));
            }
        }
        let race = &mut Race {
            agenda: &agenda,
            budget,
            judge,
            setbacks,
            crashed,
            stack: stack_for(&lowered),
        };
        let subject = Subject { net: &net, hints, lowered: &lowered };
        let result = schedule::run(subject, options.engine, race, &mut self.explored);
        self.headway = agenda.headway();
        result
    }

    /// Other hints are worth a new beginning only while no state space is complete.
    fn lower(&mut self, hints: &Hints, budget: &Budget) -> Result<Arc<Lowered>, Stop> {
        if let Some((digest, lowered)) = &self.lowered
            && (self.is_explored() || *digest == hints.digest())
        {
            return Ok(lowered.clone());
        }
        if !self.territory.may_lower {
            return Err(Stop::Limit("the net is not to be unfolded"));
        }
        if let Some(stop) = self.unlowered.take() {
            return Err(stop);
        }
        let lowered = Arc::new(Lowered::new(&self.territory.net, hints, budget)?);
        self.lowered = Some((hints.digest(), lowered.clone()));
        self.explored.search = None;
        Ok(lowered)
    }
}
