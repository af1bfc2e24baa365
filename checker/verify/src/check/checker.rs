//! Checks the properties of a net, and keeps what it has explored for the next ones.

use std::sync::Arc;

use budget::{Budget, Stop};
use net::{Hints, Net, Property};

use crate::check::judge::Judge;
use crate::check::race::{CRASH, LINGERING, Race, reason, stack_for, with_stack};
use crate::check::schedule::{self, Explored};
use crate::check::vacuity;
use crate::engines::Engine;
use crate::engines::agenda::{Agenda, Finding, Goal, Setback};
use crate::engines::blow_up;
use crate::engines::liveness::Shape;
use crate::engines::situation::{Explorer, Subject};
use crate::lower::{Event, Lowered};
use crate::outcome::{Detail, ModelErrors, News, Summary, Verdict};

/// How to check, and what to find out beside the verdicts.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub engine: Engine,
    /// Whether verdicts are to come with traces.
    pub traces: bool,
    /// Whether to follow the net's hints.
    pub hints: bool,
    /// Whether to look for premises that are never true in the properties that hold.
    pub vacuity: bool,
    /// How much to count of the state space, if anything.
    pub census: Option<Detail>,
}

impl Default for Options {
    fn default() -> Options {
        Options { engine: Engine::Auto, traces: true, hints: true, vacuity: true, census: None }
    }
}

/// Decides properties of one net. Later checks reuse what earlier ones have explored.
pub struct Checker {
    net: Arc<Net>,
    /// With the digest of the hints that it followed.
    lowered: Option<(u64, Arc<Lowered>)>,
    explored: Explored,
    is_free_of_errors: bool,
    crashes: Vec<String>,
}

impl Checker {
    /// Does no work until the first check.
    pub fn new(net: Arc<Net>) -> Checker {
        Checker {
            net,
            lowered: None,
            explored: Explored::default(),
            is_free_of_errors: false,
            crashes: Vec::new(),
        }
    }

    #[cfg(test)]
    pub(crate) fn with_lowering(net: Arc<Net>, lowered: Lowered) -> Checker {
        Checker { lowered: Some((net.hints.digest(), Arc::new(lowered))), ..Checker::new(net) }
    }

    /// A sentence for each engine that has panicked since the last call. The other engines went on,
    /// so the verdicts stand.
    pub fn take_crashes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.crashes)
    }

    /// The net that properties are checked on.
    pub fn net(&self) -> &Arc<Net> {
        &self.net
    }

    /// Whether it holds a complete state space, so that more properties need no exploration.
    pub fn is_explored(&self) -> bool {
        self.explored.by() != Explorer::Nobody
    }

    /// Nothing unless it holds a complete state space and the budget suffices.
    pub(crate) fn shape(&mut self, budget: &Budget) -> Option<Shape> {
        let (_, lowered) = self.lowered.as_ref()?;
        match (&mut self.explored.space, &mut self.explored.search) {
            (Some(space), _) => with_stack(lowered, || space.shape(budget)).ok()?.ok(),
            (_, search) => {
                search.as_mut().filter(|search| search.is_complete())?.shape(budget).ok()
            }
        }
    }

    /// Goes on with a net that differs only in names, properties and hints.
    pub(crate) fn replace_net(&mut self, net: Net) {
        self.net = Arc::new(net);
        if let Some(search) = &mut self.explored.search {
            search.interpreter().net = self.net.clone();
        }
        if let Some(space) = &mut self.explored.space {
            space.interpreter().net = self.net.clone();
        }
    }

    /// Decides the properties within the budget. `tell` hears of each result as soon as it is known.
    ///
    /// Needs [`net::Evaluator::STACK_BYTES`] of stack.
    pub fn check(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let summary = self.decide(properties, options, budget, tell);
        if options.vacuity {
            self.look_for_vacuity(properties, &summary, options, budget, tell);
        }
        summary
    }

    /// Tells of the premises that are never true, in the properties that hold.
    fn look_for_vacuity(
        &mut self,
        properties: &[Property],
        summary: &Summary,
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) {
        let mut premises = Vec::new();
        let mut questions = Vec::new();
        for (at, (property, outcome)) in properties.iter().zip(&summary.outcomes).enumerate() {
            if outcome.verdict == Verdict::Holds {
                for (premise, question) in vacuity::questions(property) {
                    premises.push((at, premise));
                    questions.push(question);
                }
            }
        }
        if questions.is_empty() {
            return;
        }
        let options = Options { traces: false, census: None, ..options };
        let budget = budget.slice(budget.elapsed().max(LINGERING));
        self.decide(&questions, options, &budget, &mut |news| match news {
            News::Property(at, outcome)
                if vacuity::is_never_met(&questions[at], &outcome.verdict) =>
            {
                tell(News::Vacuous(premises[at].0, premises[at].1))
            }
            News::Progress(_) => tell(news),
            _ => {}
        });
    }

    fn decide(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let net = self.net.clone();
        let mut judge = Judge::new(&net, properties, options.census.is_some(), budget, tell);
        let mut setbacks = Vec::new();
        if let Err(stop) = self.run(&mut judge, options, budget, &mut setbacks) {
            setbacks.push(stop.into());
        }
        let crashes = setbacks.iter().filter(|setback| setback.stop == CRASH);
        self.crashes.extend(crashes.filter_map(|setback| setback.remark.clone()));
        let summary = judge.conclude(&reason(budget, setbacks));
        self.is_free_of_errors |= matches!(summary.errors, ModelErrors::None);
        summary
    }

    fn run(
        &mut self,
        judge: &mut Judge,
        options: Options,
        budget: &Budget,
        setbacks: &mut Vec<Setback>,
    ) -> Result<(), Stop> {
        let net = self.net.clone();
        let no_hints = Hints::default();
        let hints = if options.hints { &net.hints } else { &no_hints };
        let lowered = self.lower(hints, budget).inspect_err(|stop| {
            setbacks.push(Setback { stop: *stop, remark: blow_up::of_unfolding(&net) });
        })?;
        let can_fail = !self.is_free_of_errors && lowered.events.iter().any(Event::can_fail);
        let agenda = Agenda::new(judge.goals(&lowered, can_fail, options.census), options.traces);
        budget.poll()?;
        for (id, goal) in agenda.goals.iter_enumerated() {
            if matches!(goal, Goal::Reach(target) if target.constant() == Some(false)) {
                agenda.close(id);
                judge.hear(id, Finding::Unreachable, "structure", true, &|goal| agenda.close(goal));
            }
        }
        let race =
            &mut Race { agenda: &agenda, budget, judge, setbacks, stack: stack_for(&lowered) };
        let subject = Subject { net: &net, hints, lowered: &lowered };
        schedule::run(subject, options.engine, race, &mut self.explored)
    }

    /// Other hints are worth a new beginning only while no state space is complete.
    fn lower(&mut self, hints: &Hints, budget: &Budget) -> Result<Arc<Lowered>, Stop> {
        if let Some((digest, lowered)) = &self.lowered
            && (self.is_explored() || *digest == hints.digest())
        {
            return Ok(lowered.clone());
        }
        let lowered = Arc::new(Lowered::new(&self.net, hints, budget)?);
        self.lowered = Some((hints.digest(), lowered.clone()));
        self.explored.search = None;
        Ok(lowered)
    }
}
