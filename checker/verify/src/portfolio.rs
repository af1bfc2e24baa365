//! Which engines work on a check, and with what share of the processors.

use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Hints, Net};

use crate::explicit::{Search, decide_locally, decide_ltl};
use crate::focus::Focus;
use crate::goal::{Board, Goal, Setback};
use crate::lower::{Interpreter, Lowered, Stepper};
use crate::race::{Job, Race};
use crate::reduce::Reduction;
use crate::symbolic::{Contest, Space};
use crate::walk::Walker;
use crate::{Detail, equation};

/// Slots read by the explicit search on its own, which settles a small net before any race begins.
const HEAD_START: u64 = 400_000;
/// While processors are short, the likeliest engines run alone at first.
const HANDICAP: Duration = Duration::from_millis(60);
/// Slots in a marking that counts as wide.
const WIDE: usize = 1_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Auto,
    Symbolic,
    Hierarchical,
    Explicit,
    Walk,
    Equation,
    Reduction,
}

impl Engine {
    /// Each with its name and what it does.
    pub const ALL: &[(&str, Engine, &str)] = &[
        ("auto", Engine::Auto, "Race the engines; the first sound answer stands"),
        ("symbolic", Engine::Symbolic, "Saturation on decision diagrams"),
        (
            "hierarchical",
            Engine::Hierarchical,
            "Saturation on set decision diagrams, for nets that are unfolded whole",
        ),
        ("explicit", Engine::Explicit, "Search over single markings"),
        ("walk", Engine::Walk, "Random walks, which find markings and prove nothing"),
        ("equation", Engine::Equation, "The state equation, and for CTL a search on the fly"),
        (
            "reduction",
            Engine::Reduction,
            "Slicing, structural reductions and stubborn sets, for each property apart",
        ),
    ];

    pub fn named(name: &str) -> Option<Engine> {
        Engine::ALL.iter().find(|(own, ..)| *own == name).map(|(_, engine, _)| *engine)
    }
}

/// What is kept of the engines' work from one check to the next.
#[derive(Default)]
pub(crate) struct Explored {
    pub search: Option<Search>,
    pub space: Option<Space>,
}

impl Explored {
    pub(crate) fn is_complete(&self) -> bool {
        self.space.is_some() || self.search.as_ref().is_some_and(Search::is_complete)
    }
}

pub(crate) struct Portfolio<'p> {
    pub net: &'p Arc<Net>,
    pub hints: &'p Hints,
    pub lowered: &'p Arc<Lowered>,
    pub engine: Engine,
}

impl<'p> Portfolio<'p> {
    fn stepper(&self, budget: &Budget) -> Result<Stepper, Stop> {
        self.interpreter(budget).map(Stepper::new)
    }

    fn interpreter(&self, budget: &Budget) -> Result<Interpreter, Stop> {
        Interpreter::new(self.net.clone(), self.lowered.clone(), budget.clone())
    }

    fn uses(&self, engine: Engine, is_of_use: bool) -> bool {
        self.engine == engine || (self.engine == Engine::Auto && is_of_use)
    }

    fn explore(
        &self,
        kept: &mut Option<Search>,
        work: u64,
        budget: &Budget,
        board: &Board,
    ) -> Result<(), Setback> {
        let mut search =
            kept.take().map_or_else(|| self.interpreter(budget).map(Search::new), Ok)?;
        let result = search.run(budget, board, work);
        let remark =
            result.is_err_and(|stop| stop != Stop::Cancelled).then(|| search.growth()).flatten();
        *kept = (search.is_worth_keeping() && result != Err(Stop::Memory)).then_some(search);
        result.map_err(|stop| Setback { stop, remark })
    }

    pub(crate) fn run(&self, race: &mut Race, explored: &mut Explored) -> Result<(), Stop> {
        let agenda = race.agenda;
        let has = |test: fn(&Goal) -> bool| agenda.open_goals().any(|(_, goal)| test(goal));
        let has_ltl = || has(|goal| matches!(goal, Goal::Ltl(..)));
        let dive = |budget: &Budget, board: &Board, rounds| {
            Ok(decide_ltl(&mut self.stepper(budget)?, budget, board, rounds)?)
        };
        // A state space that one engine has is not built again by the other.
        let (is_new, is_saturated) = (!explored.is_complete(), explored.space.is_some());
        let (is_listed, search) = (!is_new && !is_saturated, &mut explored.search);
        let has_head_start = self.engine == Engine::Auto && !is_listed;
        if has_head_start {
            race.run(vec![Job::new("explicit", 1.0, |budget, board| {
                self.explore(search, HEAD_START, budget, board)?;
                if has_ltl() { dive(budget, board, 0..1) } else { Ok(()) }
            })])?;
        }
        let is_reducible =
            self.uses(Engine::Reduction, is_new) && has(|_| true) && self.lowered.is_reducible();
        let is_countable = is_reducible
            && has(|goal| matches!(goal, Goal::Census(detail) if *detail <= Detail::Size));
        let counting = is_countable
            .then(|| Reduction::for_counting(self.lowered, race.budget))
            .transpose()?
            .filter(|reduction| reduction.share() < 1.0 || self.engine == Engine::Reduction)
            .map(|reduction| Contest::counting(self.net, self.hints, reduction));
        let whole = Contest::new(self.net, self.hints, self.lowered.clone(), explored.space.take());
        let mut jobs = Vec::from_iter(
            counting.iter().flat_map(|contest| self.saturations("reduction", contest)),
        );
        let needs_whole = counting.is_none() || has(|goal| !matches!(goal, Goal::Census(_)));
        if self.uses(Engine::Symbolic, !is_listed && needs_whole)
            || self.engine == Engine::Hierarchical
        {
            jobs.extend(self.saturations("saturation", &whole));
        }
        if is_reducible && has(|goal| matches!(goal, Goal::Reach(_) | Goal::Maximum(_))) {
            let focus = Focus {
                net: self.net,
                hints: self.hints,
                lowered: self.lowered,
                is_alone: self.engine == Engine::Reduction,
            };
            jobs.push(
                Job::new("reduction", 4.0, move |budget, board| Ok(focus.run(budget, board)?))
                    .after(HANDICAP),
            );
        }
        if self.uses(Engine::Walk, !is_listed) && has(|goal| matches!(goal, Goal::Reach(_))) {
            jobs.push(Job::new("walk", 3.0, |budget, board| {
                Ok(Walker::new(self.stepper(budget)?, board, self.engine == Engine::Walk).run()?)
            }));
        }
        if self.uses(Engine::Equation, is_new)
            && has(|goal| matches!(goal, Goal::Reach(_) | Goal::Ctl(_)))
        {
            jobs.push(Job::new("equation", 6.0, |budget, board| {
                Ok(equation::run(self.lowered, budget, board)?)
            }));
        }
        if self.uses(Engine::Equation, !is_listed) && has(|goal| matches!(goal, Goal::Ctl(_))) {
            jobs.push(Job::new("explicit", 4.0, |budget, board| {
                Ok(decide_locally(&mut self.stepper(budget)?, board)?)
            }));
        }
        if self.uses(Engine::Explicit, true) && has_ltl() {
            jobs.push(Job::new("explicit", 4.0, |budget, board| {
                dive(budget, board, u32::from(has_head_start)..u32::BITS)
            }));
        }
        if self.uses(Engine::Explicit, !is_saturated) {
            // Few wide markings fit in memory, and filling it slows the others.
            let share = if self.lowered.slots.len() > WIDE { 0.3 } else { 1.2 };
            jobs.push(
                Job::new("explicit", share, |budget, board| {
                    self.explore(search, u64::MAX, budget, board)
                })
                .after(HANDICAP),
            );
        }
        let result = race.run(jobs);
        explored.space = whole.into_winner();
        let is_obeyed = !self.hints.orders.is_empty() && self.uses(Engine::Symbolic, true);
        if let Some(last) = race.setbacks.last().filter(|_| is_obeyed && explored.space.is_none()) {
            let remark = Some("try without the `order` hint, or run `tessera tune`".into());
            race.setbacks.insert(0, Setback { stop: last.stop, remark });
        }
        result
    }

    fn saturations<'c>(&self, name: &'static str, contest: &'c Contest) -> Vec<Job<'c>> {
        let nested =
            Job::new("hierarchy", 1.0, |budget, board| contest.hierarchical(budget, board));
        if self.engine == Engine::Hierarchical {
            return vec![nested];
        }
        let flat = [
            Job::new(name, 4.0, |budget, board| contest.favourite(budget, board)),
            Job::new(name, 4.0, |budget, board| contest.challengers(budget, board))
                .after(2 * HANDICAP),
        ];
        let is_nested = self.engine == Engine::Auto && contest.suits_a_hierarchy();
        flat.into_iter().chain(is_nested.then(|| nested.after(HANDICAP))).collect()
    }
}
