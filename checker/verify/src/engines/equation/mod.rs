//! Rules out markings by the state equation, with no state space.
//!
//! Every reachable marking is the initial one plus a sum of the events' effects. A condition is split
//! into cases of linear constraints, and it is unreachable if no such sum meets any case. Guards,
//! priorities and what is folded are ignored, which only allows more.
//!
//! A sum that does meet a case is refined away by a trap, a siphon or a split on a fraction, or else
//! it is tried as a run. What is unreachable also simplifies `temporal` formulas.

mod cuts;
pub(crate) mod declaration;
mod refuter;
mod simplex;
mod solver;
mod temporal;
mod witness;

use budget::Stop;
use rustc_hash::FxHashMap;

use crate::engines::agenda::{Board, Bounds, Finding, Goal, GoalId};
use crate::lower::{Condition, Moves, Quantity, Stepper};
use refuter::{Answer, Ceilings, Refuter};
pub(crate) use solver::{Equation, Solver};
use witness::Refiner;

/// The fuel for one question in each round, beyond a few passes over the net. The first refines nothing.
const ROUNDS: [u64; 4] = [200_000, 3_000_000, 40_000_000, 500_000_000];
/// The most tokens that a search for a bound, or a backward search, goes up by.
pub(crate) const HIGHEST_CEILING: i64 = 1 << 24;
/// Parts of a condition that the backward search may look at.
pub(crate) const MOST_PARTS: u32 = 50_000;

struct Prover<'p> {
    stepper: &'p mut Stepper,
    solver: Solver<'p>,
    ceilings: Ceilings<'p>,
    board: &'p Board<'p>,
    round: usize,
    /// Whether a question about the goal at hand has run out of fuel.
    was_short: bool,
    /// Whether every run is known to end.
    terminates: bool,
    /// Whether no other engine will look for a shorter trace.
    is_alone: bool,
}

/// Tries each open goal, with more fuel in each round while that may help.
pub(crate) fn run(stepper: &mut Stepper, is_alone: bool, board: &Board) -> Result<(), Stop> {
    let equation = &Equation::new(&stepper.interpreter.lowered);
    let budget = &stepper.interpreter.budget.clone();
    let mut prover = Prover {
        stepper,
        solver: Solver::new(equation, budget),
        ceilings: Ceilings { solver: Solver::new(equation, budget), known: FxHashMap::default() },
        board,
        round: 0,
        was_short: false,
        terminates: false,
        is_alone,
    };
    let mut waiting = Vec::from_iter(board.agenda.goals.indices());
    for round in 0..ROUNDS.len() {
        prover.round = round;
        if !prover.terminates && round < 3 && board.agenda.has(Goal::is_temporal) {
            prover.terminates = Solver::terminates(equation, prover.fuel(), budget)?;
        }
        for id in std::mem::take(&mut waiting).into_iter().filter(|id| board.agenda.is_open(*id)) {
            prover.was_short = false;
            match &board.agenda.goals[id] {
                Goal::Reach(target) => prover.reach(id, target)?,
                Goal::Maximum(quantity, bounds) => prover.close_in(id, quantity, bounds)?,
                Goal::Ctl(formula) => prover.find_constants(id, formula)?,
                Goal::Ltl(formula, automaton) => prover.prune(id, formula, automaton)?,
                Goal::Census(_) => {}
            }
            if round == 0 || prover.was_short {
                waiting.push(id);
            }
        }
    }
    Ok(())
}

/// Nothing unless the quantity is a sum.
pub(crate) fn first_value(stepper: &mut Stepper, quantity: &Quantity) -> Result<Option<i64>, Stop> {
    let initial = stepper.interpreter.lowered.initial.clone();
    let mut moves = Moves::default();
    stepper.moves(&initial, &mut moves)?;
    let value = stepper.interpreter.value(quantity, &initial, &moves)?;
    Ok(if matches!(quantity, Quantity::Sum(_)) { value } else { None })
}

impl Prover<'_> {
    fn fuel(&self) -> u64 {
        ROUNDS[self.round] + ((4 * self.solver.equation.size as u64) << (2 * self.round))
    }

    fn ask(&mut self, condition: &Condition, seeks_a_run: bool) -> Result<Answer, Stop> {
        let refines = self.round > 0;
        let seeks_a_run = seeks_a_run && refines;
        let wants_path = self.board.agenda.wants_paths;
        let answer = self.solver.ask(self.fuel(), seeks_a_run, |solver| {
            let ceilings = refines.then_some(&mut self.ceilings);
            let refiner = Refiner { stepper: self.stepper, target: condition, wants_path };
            Refuter { solver, ceilings, refiner: seeks_a_run.then_some(refiner) }.decide(condition)
        })?;
        self.was_short |= answer.is_none();
        Ok(answer.unwrap_or(Answer::Open))
    }

    fn is_never(&mut self, condition: &Condition) -> Result<bool, Stop> {
        Ok(matches!(self.ask(condition, false)?, Answer::Refuted(_)))
    }

    fn reach(&mut self, id: GoalId, target: &Condition) -> Result<(), Stop> {
        match self.ask(target, true)? {
            Answer::Refuted(_) => self.board.settle(id, Finding::Unreachable),
            Answer::Reached(path) => {
                let path = self.board.agenda.wants_paths.then_some(path);
                self.board.submit(id, Finding::Reached(path), self.is_alone);
            }
            Answer::Open => {}
        }
        Ok(())
    }

    /// Lowers the ceiling of a maximum as far as can be proven, and seeks a run to it.
    fn close_in(&mut self, id: GoalId, quantity: &Quantity, bounds: &Bounds) -> Result<(), Stop> {
        let Some(first) = first_value(self.stepper, quantity)? else { return Ok(()) };
        bounds.reach(first, || Some(self.solver.equation.lowered.path([])));
        let mut low = bounds.floor();
        // Most bounds are small or have been reached already, so the first guesses are.
        let mut step = 0;
        while low < bounds.ceiling() && !self.was_short && self.board.agenda.is_open(id) {
            let guess = low + step.min(bounds.ceiling().saturating_sub(low) / 2);
            if self.is_never(&quantity.at_least(guess + 1))? {
                bounds.cap(guess);
            } else if step == HIGHEST_CEILING && bounds.ceiling() == i64::MAX {
                break;
            } else {
                low = bounds.floor().max(guess + 1);
                step = HIGHEST_CEILING.min(step * step + 1);
            }
        }
        let ceiling = bounds.ceiling();
        if bounds.floor() < ceiling
            && ceiling < i64::MAX
            && self.round > 0
            && let Answer::Reached(path) = self.ask(&quantity.at_least(ceiling), true)?
        {
            bounds.reach(ceiling, || Some(path));
        }
        self.board.submit_if_met(id, bounds, self.is_alone);
        Ok(())
    }
}
