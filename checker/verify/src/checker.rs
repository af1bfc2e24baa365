//! Runs the engines side by side and hands their findings to the judge.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Evaluator, Net, Property};

use crate::explicit::{Search, decide_ltl};
use crate::goal::{Agenda, Board, Finding, Goal, Message};
use crate::judge::Judge;
use crate::lower::{Event, Interpreter, Lowered, Stepper};
use crate::symbolic::Space;
use crate::{Detail, ModelErrors, News, Summary, Verdict, order, vacuity};

/// Slots read by the explicit search on its own, which settles a small net before any race begins.
const HEAD_START: u64 = 400_000;
/// How long the check goes on at least, once all that is left is optional.
const LINGERING: Duration = Duration::from_secs(3);
/// Stack for one level of a decision diagram.
const STACK_PER_LEVEL: usize = 1 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Auto,
    Symbolic,
    Explicit,
}

impl Engine {
    /// Each with its name and what it does.
    pub const ALL: [(&str, Engine, &str); 3] = [
        ("auto", Engine::Auto, "Race the engines; the first sound answer stands"),
        ("symbolic", Engine::Symbolic, "Saturation on decision diagrams"),
        ("explicit", Engine::Explicit, "Search over single markings"),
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
    lowered: Option<Arc<Lowered>>,
    search: Option<Search>,
    space: Option<Space>,
    is_free_of_errors: bool,
}

/// An engine's whole work in a race. It gives a remark on what grew, if it fails.
type Job<'j> = Box<dyn FnOnce(&Budget, &Board) -> Result<(), (Stop, Option<String>)> + Send + 'j>;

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
            setbacks.push((stop, None));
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
        setbacks: &mut Vec<(Stop, Option<String>)>,
    ) -> Result<(), Stop> {
        let lowered = match &self.lowered {
            Some(lowered) => lowered.clone(),
            None => self.lowered.insert(Arc::new(Lowered::new(&self.net, budget)?)).clone(),
        };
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
        let Checker { net, search, space, .. } = self;
        let interpreter =
            |budget: &Budget| Interpreter::new(net.clone(), lowered.clone(), budget.clone());
        let mut explore = |budget: &Budget, board: &Board, work| {
            let mut explored = search
                .take()
                .map_or_else(|| interpreter(budget).map(Search::new), Ok)
                .map_err(|stop| (stop, None))?;
            let result =
                explored.run(budget, board, work).map_err(|stop| (stop, explored.growth()));
            *search = explored
                .is_worth_keeping()
                .then_some(explored)
                .filter(|_| !matches!(result, Err((Stop::Memory, _))));
            result
        };
        let saturate = |budget: &Budget, board: &Board| {
            let fresh = || Space::new(interpreter(budget)?, order::choose(net, &lowered, budget)?);
            let mut explored = space.take().map_or_else(fresh, Ok).map_err(|stop| (stop, None))?;
            let result = explored.run(budget, board).map_err(|stop| (stop, explored.growth()));
            *space = explored
                .is_complete()
                .then_some(explored)
                .filter(|_| !matches!(result, Err((Stop::Memory, _))));
            result
        };
        let mut race = Race {
            agenda: &agenda,
            budget,
            judge,
            setbacks,
            stack: Evaluator::STACK_BYTES + STACK_PER_LEVEL * lowered.slots.len(),
        };
        let has_ltl = || agenda.open_goals().any(|(_, goal)| matches!(goal, Goal::Ltl(..)));
        let dive = |budget: &Budget, board: &Board, rounds| {
            interpreter(budget)
                .and_then(|fresh| decide_ltl(&mut Stepper::new(fresh), budget, board, rounds))
                .map_err(|stop| (stop, None))
        };
        if options.engine == Engine::Auto && !is_listed {
            let first = |budget: &Budget, board: &Board| {
                explore(budget, board, HEAD_START)
                    .and_then(|()| if has_ltl() { dive(budget, board, 0..1) } else { Ok(()) })
            };
            race.run(vec![("explicit", 1.0, Box::new(first))])?;
        }
        let mut jobs: Vec<(_, _, Job)> = Vec::new();
        if options.engine == Engine::Symbolic || (options.engine == Engine::Auto && !is_listed) {
            jobs.push(("saturation", 4.0, Box::new(saturate)));
        }
        if options.engine == Engine::Explicit || (options.engine == Engine::Auto && !is_saturated) {
            jobs.push((
                "explicit",
                1.0,
                Box::new(|budget, board| explore(budget, board, u64::MAX)),
            ));
        }
        if options.engine != Engine::Symbolic && has_ltl() {
            let rounds = u32::from(options.engine == Engine::Auto && !is_listed)..u32::BITS;
            jobs.push(("explicit", 3.0, Box::new(|budget, board| dive(budget, board, rounds))));
        }
        race.run(jobs)
    }
}

struct Race<'r, 'j> {
    agenda: &'r Agenda,
    budget: &'r Budget,
    judge: &'r mut Judge<'j>,
    setbacks: &'r mut Vec<(Stop, Option<String>)>,
    stack: usize,
}

impl Race<'_, '_> {
    /// Runs the jobs, each with its name and its share of the processors, until none is of use.
    fn run(&mut self, jobs: Vec<(&'static str, f64, Job)>) -> Result<(), Stop> {
        if self.judge.is_done() {
            return Ok(());
        }
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(jobs.len())
            .stack_size(self.stack)
            .build()
            .map_err(|_| Stop::Memory)?;
        let (whole, (sender, receiver)) = (self.budget.slice(Duration::MAX), channel());
        pool.in_place_scope(|scope| {
            for (engine, weight, job) in jobs {
                let (lane, board) = (
                    whole.lane(weight),
                    Board { agenda: self.agenda, sender: sender.clone(), engine },
                );
                scope.spawn(move |_| {
                    if let Err((stop, remark)) = job(&lane, &board) {
                        board.send(Message::GaveUp(stop, remark));
                    }
                    lane.retire();
                });
            }
            drop(sender);
            self.listen(&receiver, &whole);
        });
        Ok(())
    }

    fn listen(&mut self, receiver: &Receiver<Message>, whole: &Budget) {
        let mut deadline = None;
        loop {
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Ok(Message::Found { goal, finding, engine, is_final }) => {
                    self.judge
                        .hear(goal, finding, engine, is_final, &|goal| self.agenda.close(goal));
                }
                Ok(Message::GaveUp(stop, remark)) => self.setbacks.push((stop, remark)),
                Err(RecvTimeoutError::Timeout) => {
                    self.judge.progress(self.agenda.markings.load(Relaxed));
                    self.judge.ripen(&|goal| self.agenda.close(goal));
                }
                Err(RecvTimeoutError::Disconnected) => return,
            }
            let now = self.budget.elapsed();
            if self.judge.is_done() {
                whole.cancel();
            } else if self.judge.is_lingering()
                && now > *deadline.get_or_insert(now + now.max(LINGERING))
            {
                whole.stop(Stop::Limit("the time for what no property needs"));
            }
        }
    }
}

/// Why some goals are still open.
fn reason(budget: &Budget, setbacks: Vec<(Stop, Option<String>)>) -> String {
    let limits = budget.limits();
    let why = match budget.poll().err().or(setbacks.last().map(|(stop, _)| *stop)) {
        Some(Stop::Time) => {
            format!(
                "the time limit of {} s was reached",
                (limits.time.as_secs_f64() * 1e3).round() / 1e3
            )
        }
        Some(Stop::Memory) => format!("the memory limit of {} MB was reached", limits.memory >> 20),
        Some(Stop::Cancelled) => return "the check was stopped".into(),
        Some(Stop::Limit(limit)) => format!("a limit was reached: {limit}"),
        None => "the chosen engine cannot decide this".into(),
    };
    setbacks
        .into_iter()
        .find_map(|(_, remark)| remark)
        .map_or_else(|| why.clone(), |remark| format!("{why}; {remark}"))
}
