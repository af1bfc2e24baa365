//! The portfolio: which engines work on a check, and what is kept of their work.

use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Evaluator, Hints, Net, Property};

use crate::explicit::{Search, decide_locally, decide_ltl};
use crate::goal::{Agenda, Board, Finding, Goal, Setback};
use crate::judge::Judge;
use crate::lower::{Event, Interpreter, Lowered, Stepper};
use crate::race::{Job, LINGERING, Race, reason};
use crate::symbolic::{Contest, Space};
use crate::walk::Walker;
use crate::{Detail, ModelErrors, News, Summary, Verdict, equation, order, vacuity};

/// Slots read by the explicit search on its own, which settles a small net before any race begins.
const HEAD_START: u64 = 400_000;
/// While processors are short, the likeliest engines run alone at first.
const HANDICAP: Duration = Duration::from_millis(60);
/// Slots in a marking that counts as wide.
const WIDE: usize = 1_000;
/// Stack for one level of a decision diagram.
const STACK_PER_LEVEL: usize = 1 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Auto,
    Symbolic,
    Explicit,
    Walk,
    Equation,
}

impl Engine {
    /// Each with its name and what it does.
    pub const ALL: [(&str, Engine, &str); 5] = [
        ("auto", Engine::Auto, "Race the engines; the first sound answer stands"),
        ("symbolic", Engine::Symbolic, "Saturation on decision diagrams"),
        ("explicit", Engine::Explicit, "Search over single markings"),
        ("walk", Engine::Walk, "Random walks, which find markings and prove nothing"),
        ("equation", Engine::Equation, "The state equation, and for CTL a search on the fly"),
    ];

    pub fn named(name: &str) -> Option<Engine> {
        Engine::ALL.into_iter().find(|(own, ..)| *own == name).map(|(_, engine, _)| engine)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub engine: Engine,
    pub traces: bool,
    pub hints: bool,
    /// Whether to look for premises that are never true in the properties that hold.
    pub vacuity: bool,
    pub census: Option<Detail>,
}

impl Default for Options {
    fn default() -> Options {
        Options { engine: Engine::Auto, traces: true, hints: true, vacuity: true, census: None }
    }
}

/// Checks properties of one net, and keeps what it has explored for the next ones.
pub struct Checker {
    net: Arc<Net>,
    /// With the digest of the hints that it followed.
    lowered: Option<(u64, Arc<Lowered>)>,
    search: Option<Search>,
    space: Option<Space>,
    is_free_of_errors: bool,
}

impl Checker {
    pub fn new(net: Arc<Net>) -> Checker {
        Checker { net, lowered: None, search: None, space: None, is_free_of_errors: false }
    }

    pub fn net(&self) -> &Arc<Net> {
        &self.net
    }

    /// Whether it holds a complete state space, so that more properties need no exploration.
    pub fn is_explored(&self) -> bool {
        self.space.is_some() || self.search.as_ref().is_some_and(Search::is_complete)
    }

    /// Takes over the names, properties and hints of `net` if that is otherwise the same net. Its
    /// elements may then have other ids in [`Checker::net`].
    pub fn adopt(&mut self, net: &Net) -> bool {
        let Some(aligned) = crate::incremental::align(net, &self.net) else { return false };
        self.net = Arc::new(aligned);
        let interpreters = self
            .search
            .iter_mut()
            .map(Search::interpreter)
            .chain(self.space.iter_mut().map(Space::interpreter));
        interpreters.for_each(|interpreter| interpreter.net = self.net.clone());
        true
    }

    /// Needs [`Evaluator::STACK_BYTES`] of stack.
    pub fn check(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let summary = self.decide(properties, options, budget, tell);
        let holding = properties
            .iter()
            .zip(&summary.outcomes)
            .enumerate()
            .filter(|(_, (_, outcome))| options.vacuity && outcome.verdict == Verdict::Holds);
        let asked = holding.flat_map(|(at, (property, _))| {
            vacuity::questions(property)
                .into_iter()
                .map(move |(premise, question)| ((at, premise), question))
        });
        let (premises, questions): (Vec<_>, Vec<_>) = asked.unzip();
        if !questions.is_empty() {
            let (options, budget) = (
                Options { traces: false, census: None, ..options },
                budget.slice(budget.elapsed().max(LINGERING)),
            );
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
        summary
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
        let (net, no_hints) = (self.net.clone(), Hints::default());
        let hints = if options.hints { &net.hints } else { &no_hints };
        let lowered = self.lower(hints, budget)?;
        let can_fail = !self.is_free_of_errors && lowered.events.iter().any(Event::can_fail);
        let agenda = Agenda::new(judge.goals(&lowered, can_fail, options.census), options.traces);
        budget.poll()?;
        for (id, goal) in agenda.goals.iter_enumerated() {
            if matches!(goal, Goal::Reach(target) if target.constant() == Some(false)) {
                agenda.close(id);
                judge.hear(id, Finding::Unreachable, "structure", true, &|goal| agenda.close(goal));
            }
        }
        // A state space that one engine has is not built again by the other.
        let is_saturated = self.space.is_some();
        let is_listed = !is_saturated && self.is_explored();
        let interpreter =
            |budget: &Budget| Interpreter::new(net.clone(), lowered.clone(), budget.clone());
        let propose = |budget: &Budget| order::candidates(&net, hints, &lowered, budget);
        let search = &mut self.search;
        let mut explore = |budget: &Budget, board: &Board, work| {
            let mut explored =
                search.take().map_or_else(|| interpreter(budget).map(Search::new), Ok)?;
            let result = explored.run(budget, board, work);
            let remark = result
                .is_err_and(|stop| stop != Stop::Cancelled)
                .then(|| explored.growth())
                .flatten();
            *search =
                (explored.is_worth_keeping() && result != Err(Stop::Memory)).then_some(explored);
            result.map_err(|stop| Setback { stop, remark })
        };
        let dive = |budget: &Budget, board: &Board, rounds| -> Result<(), Setback> {
            Ok(decide_ltl(&mut Stepper::new(interpreter(budget)?), budget, board, rounds)?)
        };
        let walk = |budget: &Budget, board: &Board| {
            Ok(Walker::new(
                Stepper::new(interpreter(budget)?),
                board,
                options.engine == Engine::Walk,
            )
            .run()?)
        };
        let has = |test: fn(&Goal) -> bool| agenda.open_goals().any(|(_, goal)| test(goal));
        let has_ltl = || has(|goal| matches!(goal, Goal::Ltl(..)));
        let uses = |engine, is_of_use: bool| {
            options.engine == engine || (options.engine == Engine::Auto && is_of_use)
        };
        let stack = Evaluator::STACK_BYTES + STACK_PER_LEVEL * lowered.slots.len();
        let mut race = Race { agenda: &agenda, budget, judge, setbacks, stack };
        let has_head_start = options.engine == Engine::Auto && !is_listed;
        if has_head_start {
            race.run(vec![Job::new("explicit", 1.0, |budget, board| {
                explore(budget, board, HEAD_START)?;
                if has_ltl() { dive(budget, board, 0..1) } else { Ok(()) }
            })])?;
        }
        let (contest, mut jobs) =
            (Contest::new(&interpreter, &propose, self.space.take()), Vec::new());
        if uses(Engine::Symbolic, !is_listed) {
            jobs.push(Job::new("saturation", 4.0, |budget, board| {
                contest.favourite(budget, board)
            }));
            jobs.push(
                Job::new("saturation", 4.0, |budget, board| contest.challengers(budget, board))
                    .after(2 * HANDICAP),
            );
        }
        if uses(Engine::Walk, !is_listed) && has(|goal| matches!(goal, Goal::Reach(_))) {
            jobs.push(Job::new("walk", 3.0, walk));
        }
        let is_new = !is_listed && !is_saturated;
        if uses(Engine::Equation, is_new)
            && has(|goal| matches!(goal, Goal::Reach(_) | Goal::Ctl(_)))
        {
            jobs.push(Job::new("equation", 6.0, |budget, board| {
                Ok(equation::run(&lowered, budget, board)?)
            }));
        }
        if uses(Engine::Equation, !is_listed) && has(|goal| matches!(goal, Goal::Ctl(_))) {
            jobs.push(Job::new("explicit", 4.0, |budget, board| {
                Ok(decide_locally(&mut Stepper::new(interpreter(budget)?), board)?)
            }));
        }
        if uses(Engine::Explicit, true) && has_ltl() {
            jobs.push(Job::new("explicit", 4.0, |budget, board| {
                dive(budget, board, u32::from(has_head_start)..u32::BITS)
            }));
        }
        if uses(Engine::Explicit, !is_saturated) {
            // Few wide markings fit in memory, and filling it slows the others.
            let share = if lowered.slots.len() > WIDE { 0.3 } else { 1.2 };
            jobs.push(
                Job::new("explicit", share, |budget, board| explore(budget, board, u64::MAX))
                    .after(HANDICAP),
            );
        }
        let result = race.run(jobs);
        let is_obeyed = !hints.orders.is_empty() && uses(Engine::Symbolic, true);
        self.space = contest.into_winner();
        if let Some(last) = setbacks.last_mut().filter(|_| is_obeyed && self.space.is_none()) {
            last.remark.get_or_insert_with(|| {
                "try without the `order` hint, or run `tessera tune`".into()
            });
        }
        result
    }

    /// Other hints are worth a new beginning only while no state space is complete.
    fn lower(&mut self, hints: &Hints, budget: &Budget) -> Result<Arc<Lowered>, Stop> {
        if let Some((digest, lowered)) = &self.lowered
            && (self.is_explored() || *digest == hints.digest())
        {
            return Ok(lowered.clone());
        }
        let lowered = Arc::new(Lowered::new(&self.net, hints, budget)?);
        (self.lowered, self.search) = (Some((hints.digest(), lowered.clone())), None);
        Ok(lowered)
    }
}
