//! Which engines work on a check, and with what share of the processors.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Hints, Net, Size};

use crate::compose::Composer;
use crate::cover::{self, Tree};
use crate::explicit::{Search, decide_locally, decide_ltl};
use crate::focus::Focus;
use crate::goal::{Agenda, Board, Goal, Setback};
use crate::lower::{Interpreter, Lowered, Stepper};
use crate::race::{Job, Race};
use crate::reduce::Reduction;
use crate::symbolic::{Contest, Space, deepen};
use crate::walk::Walker;
use crate::{Detail, equation, order};

/// Slots read by the explicit search on its own, which settles a small net before any race begins.
const HEAD_START: u64 = 400_000;
/// While processors are short, the likeliest engines run alone at first.
const HANDICAP: Duration = Duration::from_millis(60);
/// Slots in a marking that counts as wide.
const WIDE: usize = 1_000;
/// Slots in all the successors of the initial marking.
const VAST: usize = 200_000_000;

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
    Bounded,
    Coverability,
    Compositional,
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
        (
            "equation",
            Engine::Equation,
            "The state equation with refinement, and for CTL a search on the fly",
        ),
        (
            "reduction",
            Engine::Reduction,
            "Slicing, structural reductions and stubborn sets, for each property apart",
        ),
        (
            "bounded",
            Engine::Bounded,
            "Saturation under a ceiling that rises step by step, for infinite nets",
        ),
        (
            "coverability",
            Engine::Coverability,
            "Coverability, forwards and backwards, for bounds and invariants on infinite nets",
        ),
        (
            "compositional",
            Engine::Compositional,
            "Incremental abstraction of components, for properties without X",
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

/// What is known of a check when its engines are chosen.
#[derive(Clone, Copy)]
struct Situation<'s> {
    agenda: &'s Agenda,
    /// Whether no engine has the whole state space, and whether the explicit one has.
    is_new: bool,
    is_listed: bool,
    is_infinite: bool,
}

impl Situation<'_> {
    fn has(self, test: fn(&Goal) -> bool) -> bool {
        self.agenda.open_goals().any(|(_, goal)| test(goal))
    }
}

#[derive(Clone, Copy)]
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

    fn dive(&self, rounds: Range<u32>, budget: &Budget, board: &Board) -> Result<(), Setback> {
        Ok(decide_ltl(&mut self.stepper(budget)?, budget, board, rounds)?)
    }

    pub(crate) fn run(&self, race: &mut Race, explored: &mut Explored) -> Result<(), Stop> {
        let agenda = race.agenda;
        let (is_new, is_saturated, search) =
            (!explored.is_complete(), explored.space.is_some(), &mut explored.search);
        let mut situation =
            Situation { agenda, is_new, is_listed: !is_new && !is_saturated, is_infinite: false };
        // The successors of one marking are stored at once, however little work is allowed.
        let Lowered { events, initial, .. } = &**self.lowered;
        let enabled = events
            .iter()
            .filter(|event| event.effects.iter().all(|effect| effect.admits(initial[effect.slot])));
        let is_vast = enabled.count().saturating_mul(initial.len()) > VAST;
        let has_head_start = self.engine == Engine::Auto && !situation.is_listed && !is_vast;
        if has_head_start {
            race.run(vec![Job::new("explicit", 1.0, |budget, board| {
                self.explore(search, HEAD_START, budget, board)?;
                self.dive(0..1, budget, board)?;
                let is_open = is_new && agenda.open_goals().next().is_some();
                situation.is_infinite = is_open
                    && self.lowered.slots.len() <= WIDE
                    && Tree::new(self.stepper(budget)?)?.finds_a_pump(HEAD_START as usize)?;
                Ok(())
            })])?;
        }
        let is_reducible = self.uses(Engine::Reduction, is_new)
            && situation.has(|_| true)
            && self.lowered.is_reducible();
        let is_countable =
            situation.has(|goal| matches!(goal, Goal::Census(detail) if *detail <= Detail::Size));
        let counting = (is_reducible && is_countable && !situation.is_infinite)
            .then(|| Reduction::for_counting(self.lowered, race.budget))
            .transpose()?
            .filter(|reduction| reduction.share() < 1.0 || self.engine == Engine::Reduction)
            .map(|reduction| Contest::counting(self.net, self.hints, reduction));
        let whole = Contest::new(self.net, self.hints, self.lowered.clone(), explored.space.take());
        let mut jobs = Vec::from_iter(
            counting.iter().flat_map(|contest| self.saturations("reduction", contest)),
        );
        // A state space that one engine has is not built again by another.
        let needs_whole = !situation.is_listed
            && !situation.is_infinite
            && (counting.is_none() || situation.has(|goal| !matches!(goal, Goal::Census(_))));
        if self.uses(Engine::Symbolic, needs_whole) || self.engine == Engine::Hierarchical {
            jobs.extend(self.saturations("saturation", &whole));
        }
        jobs.extend(self.shortcuts(situation, is_reducible));
        jobs.extend(self.beyond_finite(situation));
        if self.uses(Engine::Explicit, true) && situation.has(|goal| matches!(goal, Goal::Ltl(..)))
        {
            jobs.push(Job::new("explicit", 4.0, move |budget, board| {
                self.dive(u32::from(has_head_start)..u32::BITS, budget, board)
            }));
        }
        if self.uses(Engine::Explicit, !is_saturated) {
            // Few wide markings fit in memory, and filling it slows the others.
            let share = if self.lowered.slots.len() > WIDE { 0.3 } else { 1.2 };
            jobs.push(
                Job::new("explicit", share, |budget, board| {
                    self.explore(search, u64::MAX, budget, board)
                })
                .after(if is_vast { 4 * HANDICAP } else { HANDICAP }),
            );
        }
        let result = race.run(jobs);
        explored.space = whole.into_winner();
        let is_obeyed = !self.hints.orders.is_empty() && self.uses(Engine::Symbolic, needs_whole);
        if let Some(last) = race.setbacks.last().filter(|_| is_obeyed && explored.space.is_none()) {
            let remark = Some("try without the `order` hint, or run `tessera tune`".into());
            race.setbacks.insert(0, Setback { stop: last.stop, remark });
        }
        result
    }

    /// The engines that may answer without the whole state space.
    fn shortcuts(&self, situation: Situation, is_reducible: bool) -> Vec<Job<'_>> {
        let (
            Portfolio { net, hints, lowered, engine },
            Situation { is_new, is_listed, .. },
            mut jobs,
        ) = (*self, situation, Vec::new());
        let (has_marking, has_ctl) = (
            situation.has(|goal| matches!(goal, Goal::Reach(_) | Goal::Maximum(..))),
            situation.has(|goal| matches!(goal, Goal::Ctl(_))),
        );
        if is_reducible && has_marking {
            let focus = Focus { net, hints, lowered, is_alone: engine == Engine::Reduction };
            jobs.push(
                Job::new("reduction", 4.0, move |budget, board| Ok(focus.run(budget, board)?))
                    .after(HANDICAP),
            );
        }
        let walk = move |budget: &Budget, board: &Board| {
            Ok(Walker::new(self.stepper(budget)?, board, engine == Engine::Walk).run()?)
        };
        if self.uses(Engine::Walk, !is_listed)
            && situation.has(|goal| matches!(goal, Goal::Reach(_)))
        {
            jobs.push(Job::new("walk", 3.0, walk));
        }
        if self.uses(Engine::Equation, is_new) && (has_marking || has_ctl) {
            let has_maximum =
                engine == Engine::Auto && situation.has(|goal| matches!(goal, Goal::Maximum(..)));
            jobs.push(Job::new("equation", 6.0, move |budget, board| {
                equation::run(&mut self.stepper(budget)?, engine == Engine::Equation, board)?;
                // Only now is there a ceiling to walk towards.
                if has_maximum {
                    walk(budget, &Board { engine: "walk", ..board.clone() })
                } else {
                    Ok(())
                }
            }));
        }
        if self.uses(Engine::Equation, !is_listed) && has_ctl {
            jobs.push(Job::new("explicit", 6.0, |budget, board| {
                Ok(decide_locally(&mut self.stepper(budget)?, board)?)
            }));
        }
        let (composer, is_temporal) = (
            Composer { net, hints, lowered },
            situation.has(|goal| matches!(goal, Goal::Ctl(_) | Goal::Ltl(..))),
        );
        if self.uses(
            Engine::Compositional,
            is_new && is_temporal && !situation.is_infinite && composer.has_components(),
        ) {
            jobs.push(
                Job::new("abstraction", 0.5, move |budget, board| {
                    Ok(composer.run(engine == Engine::Auto, budget, board)?)
                })
                .after(HANDICAP),
            );
        }
        jobs
    }

    fn beyond_finite(&self, situation: Situation) -> Vec<Job<'_>> {
        let (Situation { is_new, is_infinite, .. }, mut jobs) = (situation, Vec::new());
        let share = if is_infinite { 6.0 } else { 0.5 };
        // A pump may lie deeper than the first look went.
        let (is_alone, may_be_infinite) =
            (self.engine != Engine::Auto, is_new && self.lowered.slots.len() <= WIDE);
        if self.uses(
            Engine::Coverability,
            is_infinite
                || (may_be_infinite
                    && situation.has(|goal| matches!(goal, Goal::Maximum(..) | Goal::Census(_)))),
        ) {
            let job = Job::new("coverability", share, move |budget, board| {
                Ok(Tree::new(self.stepper(budget)?)?.run(
                    Tree::new(self.stepper(budget)?)?,
                    is_alone,
                    board,
                )?)
            });
            jobs.push(if is_infinite { job } else { job.after(HANDICAP) });
        }
        if self.uses(Engine::Coverability, may_be_infinite)
            && situation.has(|goal| matches!(goal, Goal::Reach(_) | Goal::Maximum(..)))
        {
            let job = Job::new("coverability", 3.0, move |budget, board| {
                let is_of_use = is_alone
                    || is_infinite
                    || Tree::new(self.stepper(budget)?)?.finds_a_pump(cover::PATIENCE)?;
                if is_of_use {
                    equation::run_backwards(&mut self.stepper(budget)?, is_alone, board)?;
                }
                Ok(())
            });
            jobs.push(job.after(2 * HANDICAP));
        }
        let has_open_data =
            self.net.places.iter().any(|place| self.net.size(place.colours) == Size::Infinite);
        let has_verdict =
            situation.has(|goal| !matches!(goal, Goal::Maximum(..) | Goal::Census(_)));
        if self.uses(Engine::Bounded, is_new && has_verdict && (is_infinite || has_open_data)) {
            let job = Job::new("bounded", share, |budget, board| {
                let order =
                    order::candidates(self.net, self.hints, self.lowered, budget)?.swap_remove(0);
                Ok(deepen(
                    || self.interpreter(budget),
                    order,
                    self.engine != Engine::Auto,
                    budget,
                    board,
                )?)
            });
            jobs.push(job.after(HANDICAP));
        }
        jobs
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
