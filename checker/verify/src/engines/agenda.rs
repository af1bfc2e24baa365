//! What engines are asked, and the board on which they answer.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use budget::{Budget, Stop};
use index_vec::IndexVec;

use crate::logic::automaton::Automaton;
use crate::logic::{Compiled, Decision};
use crate::lower::symmetry::Opening;
use crate::lower::{Condition, Quantity};
use crate::outcome::{Census, Detail, Headway};
use crate::trace::Path;

index_vec::define_index_type! { pub(crate) struct GoalId = u32; }

/// A question about the lowered net that engines try to answer.
pub(crate) enum Goal {
    /// Is a marking reachable in which this holds?
    Reach(Condition),
    Maximum(Quantity, Bounds),
    Census(Detail),
    Ctl(Compiled),
    /// The automaton is made by whoever needs it first.
    Ltl(Compiled, OnceLock<Automaton>),
}

/// What the engines know of a maximum so far. It is found once the two sides meet.
pub(crate) struct Bounds {
    /// The highest value that a marking is known to have, with a path to that if one is wanted.
    floor: Mutex<(i64, Option<Path>)>,
    ceiling: AtomicI64,
}

impl Default for Bounds {
    fn default() -> Bounds {
        Bounds { floor: Mutex::new((i64::MIN, None)), ceiling: i64::MAX.into() }
    }
}

impl Bounds {
    pub(crate) fn best(&self) -> MutexGuard<'_, (i64, Option<Path>)> {
        self.floor.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn floor(&self) -> i64 {
        self.best().0
    }

    /// A value that it is proven never to pass, or else the greatest number.
    pub(crate) fn ceiling(&self) -> i64 {
        self.ceiling.load(Relaxed)
    }

    pub(crate) fn reach(&self, value: i64, path: impl FnOnce() -> Option<Path>) {
        let mut best = self.best();
        if value > best.0 {
            *best = (value, path());
        }
    }

    pub(crate) fn cap(&self, ceiling: i64) {
        self.ceiling.fetch_min(ceiling, Relaxed);
    }
}

impl Goal {
    /// Whether one marking answers it: a target, or a maximum.
    pub(crate) fn is_about_a_marking(&self) -> bool {
        matches!(self, Goal::Reach(_) | Goal::Maximum(..))
    }

    pub(crate) fn is_temporal(&self) -> bool {
        matches!(self, Goal::Ctl(_) | Goal::Ltl(..))
    }

    pub(crate) fn is_census(&self) -> bool {
        matches!(self, Goal::Census(_))
    }

    /// Whether its answer is a number.
    pub(crate) fn is_numeric(&self) -> bool {
        matches!(self, Goal::Maximum(..) | Goal::Census(_))
    }

    /// Whether it takes the moves from a state, and not just its values, to tell what the state means for it.
    pub(crate) fn needs_moves(&self) -> bool {
        match self {
            Goal::Reach(target) => target.support().is_none(),
            Goal::Maximum(Quantity::Sum(sum), _) => {
                sum.indicators.iter().any(|(condition, _)| condition.support().is_none())
            }
            Goal::Census(detail) => *detail > Detail::Markings,
            Goal::Maximum(..) | Goal::Ctl(_) | Goal::Ltl(..) => false,
        }
    }
}

/// A finding without its path is still worth a verdict, if none turns up.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    Reached(Option<Path>),
    Unreachable,
    Maximum(i64, Option<Path>),
    /// With a path whose last so many steps pump.
    Unbounded(Option<(Path, usize)>),
    Census(Box<Census>),
    Decided(Decision),
    /// No engine will get anywhere with this goal.
    Hopeless(Stop),
}

impl Finding {
    pub(crate) fn has_path(&self) -> bool {
        match self {
            Finding::Reached(path) | Finding::Maximum(_, path) => path.is_some(),
            Finding::Decided(decision) => decision.path.is_some(),
            _ => false,
        }
    }

    /// Whether it has a path that may not be a shortest one, or lacks one.
    pub(crate) fn may_improve(&self) -> bool {
        matches!(self, Finding::Reached(path) | Finding::Maximum(_, path) if path.as_ref().is_none_or(|path| !path.shortest))
    }
}

/// What an engine sends to the race.
pub(crate) enum Message {
    /// `is_final` unless the engine is still looking for a better path.
    Found {
        goal: GoalId,
        finding: Finding,
        engine: &'static str,
        is_final: bool,
    },
    GaveUp(Setback),
}

/// Why an engine gave up.
pub(crate) struct Setback {
    pub stop: Stop,
    /// What grew too large, if the engine can tell.
    pub remark: Option<String>,
}

impl From<Stop> for Setback {
    fn from(stop: Stop) -> Setback {
        Setback { stop, remark: None }
    }
}

/// What the goals and the net were made from, which tells the symmetries that preserve them.
pub(crate) struct Sources {
    /// The expressions behind each target and maximum.
    pub claims: IndexVec<GoalId, Vec<net::Expr>>,
    pub opening: Option<Opening>,
}

/// What all engines share during a check.
pub(crate) struct Agenda {
    pub goals: IndexVec<GoalId, Goal>,
    open: IndexVec<GoalId, AtomicBool>,
    pub wants_paths: bool,
    /// Without them, no symmetry is used.
    pub sources: Option<Sources>,
    /// How many the explicit search has stored, or stands for.
    pub markings: AtomicU64,
    /// Roughly the most that an unfinished diagram was seen to have; 0 until one was looked at.
    pub markings_in_a_diagram: AtomicU64,
}

impl Agenda {
    pub(crate) fn new(goals: IndexVec<GoalId, Goal>, wants_paths: bool) -> Agenda {
        Agenda {
            open: goals.iter().map(|_| true.into()).collect(),
            goals,
            wants_paths,
            sources: None,
            markings: 0.into(),
            markings_in_a_diagram: 0.into(),
        }
    }

    /// Which engine has found the most markings, and how many. It has no rate.
    pub(crate) fn headway(&self) -> Headway {
        let stored = self.markings.load(Relaxed);
        let estimated = self.markings_in_a_diagram.load(Relaxed);
        let is_rough = estimated > stored;
        let engine = if is_rough { "symbolic" } else { "explicit" };
        Headway { engine, markings: stored.max(estimated), is_rough, rate: 0 }
    }

    pub(crate) fn is_open(&self, goal: GoalId) -> bool {
        self.open[goal].load(Relaxed)
    }

    pub(crate) fn close(&self, goal: GoalId) {
        self.open[goal].store(false, Relaxed);
    }

    /// Whether some open goal passes the test.
    pub(crate) fn has(&self, is_wanted: fn(&Goal) -> bool) -> bool {
        self.open_goals().any(|(_, goal)| is_wanted(goal))
    }

    /// Looks at each goal only when its turn comes, so those closed meanwhile are skipped.
    pub(crate) fn open_goals(&self) -> impl Iterator<Item = (GoalId, &Goal)> {
        self.goals.iter_enumerated().filter(|(id, _)| self.is_open(*id))
    }
}

/// One engine's access to the agenda.
#[derive(Clone)]
pub(crate) struct Board<'a> {
    pub agenda: &'a Agenda,
    pub sender: Sender<Message>,
    pub engine: &'static str,
}

impl Board<'_> {
    pub(crate) fn settle(&self, goal: GoalId, finding: Finding) {
        self.agenda.close(goal);
        self.send(Message::Found { goal, finding, engine: self.engine, is_final: true });
    }

    /// Reports a finding that a shortest path would improve, if paths are wanted at all.
    pub(crate) fn offer(&self, goal: GoalId, finding: Finding) {
        if self.agenda.wants_paths { self.hint(goal, finding) } else { self.settle(goal, finding) }
    }

    /// Settles a goal if no other engine is there to find a shorter path, or else offers the finding.
    pub(crate) fn submit(&self, goal: GoalId, finding: Finding, is_alone: bool) {
        if is_alone { self.settle(goal, finding) } else { self.offer(goal, finding) }
    }

    /// Submits a maximum if its bounds have met, and says whether they have.
    pub(crate) fn submit_if_met(&self, goal: GoalId, bounds: &Bounds, is_alone: bool) -> bool {
        let best = bounds.best();
        let has_met = best.0 == bounds.ceiling();
        if has_met {
            let path = best.1.clone().filter(|_| self.agenda.wants_paths);
            self.submit(goal, Finding::Maximum(best.0, path), is_alone);
        }
        has_met
    }

    /// Reports a finding that stands only if no better one follows.
    pub(crate) fn hint(&self, goal: GoalId, finding: Finding) {
        self.send(Message::Found { goal, finding, engine: self.engine, is_final: false });
    }

    /// The automaton of an LTL goal. If it is too large, the goal is given up.
    pub(crate) fn automaton<'g>(
        &self,
        goal: GoalId,
        formula: &Compiled,
        made: &'g OnceLock<Automaton>,
        budget: &Budget,
    ) -> Result<Option<&'g Automaton>, Stop> {
        if made.get().is_none() {
            match Automaton::violating(formula, budget) {
                Ok(automaton) => _ = made.set(automaton),
                Err(stop) => budget.poll().map(|()| self.settle(goal, Finding::Hopeless(stop)))?,
            }
        }
        Ok(made.get())
    }

    pub(crate) fn send(&self, message: Message) {
        // Nobody listens once every verdict is in.
        _ = self.sender.send(message);
    }
}
