//! Turns solutions of the state equation into runs, and refines those that cannot be fired (Wimmel
//! and Wolf).
//!
//! A solution that gets stuck has two kinds of successors. An *increment* asks for more firings of
//! what would supply the tokens that are lacking, and a *jump* forbids one of its counts. This misses
//! some runs, so giving up proves nothing.

use std::collections::VecDeque;

use budget::Stop;
use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::solver::{ALWAYS, Demand, Equation, Solver};
use crate::lower::{Condition, EventId, Moves, State, Stepper};
use crate::trace::Path;

const MOST_SOLUTIONS: usize = 40;
/// Orders in which one solution is fired.
const ATTEMPTS: u64 = 4;
const MOST_ROUNDINGS: usize = 20;
const MOST_JUMPS: usize = 6;
const LONGEST_RUN: f64 = 2e7;
const LONGEST_TRACE: f64 = 1e5;

/// The search for a run to one target.
pub(super) struct Refiner<'r> {
    pub stepper: &'r mut Stepper,
    pub target: &'r Condition,
    pub wants_path: bool,
}

/// Where a run ended without meeting the target, and the firings that were left.
struct Stuck(State, Vec<i64>);

/// The firings of each column in a solution that also meets the demands. A few fractions are
/// rounded up one by one, and the rest all at once.
fn whole_solution(solver: &mut Solver, demands: &[Demand]) -> Result<Option<Vec<i64>>, Stop> {
    let columns = 0..solver.equation.effects.len();
    let mut demands = demands.to_vec();
    let mut rounded = None;
    for _ in 0..MOST_ROUNDINGS {
        for demand in demands.drain(..) {
            if solver.demand(&demand, ALWAYS)?.is_some() {
                return Ok(rounded);
            }
        }
        if solver.check()?.is_some() {
            break;
        }
        solver.simplex.spend(columns.len())?;
        let above = |column| solver.firings(column).ceil() as i64;
        rounded = Some(columns.clone().map(above).collect());
        let Some(column) = columns.clone().find(|column| solver.firings(*column).fract() != 0.0)
        else {
            break;
        };
        demands.push((vec![(column, 1)], above(column)));
    }
    Ok(rounded)
}

impl Refiner<'_> {
    /// A run to the target, whose marking is sought among those that the solver allows. It has no
    /// steps unless a path is wanted.
    pub(super) fn find(&mut self, solver: &mut Solver) -> Result<Option<Path>, Stop> {
        let equation = solver.equation;
        let mut queue = VecDeque::from([Vec::<Demand>::new()]);
        let mut tried = FxHashSet::default();
        for _ in 0..MOST_SOLUTIONS {
            self.stepper.interpreter.budget.poll()?;
            let Some(demands) = queue.pop_front() else { break };
            let mark = solver.simplex.mark();
            let firings = whole_solution(solver, &demands)?;
            solver.simplex.retract(mark);
            let Some(firings) = firings else { continue };
            let longest = if self.wants_path { LONGEST_TRACE } else { LONGEST_RUN };
            if firings.iter().map(|count| *count as f64).sum::<f64>() > longest
                || !tried.insert(firings.clone())
            {
                continue;
            }
            let mut furthest: Option<Stuck> = None;
            for seed in 0..ATTEMPTS {
                match self.fire(solver, firings.clone(), seed)? {
                    Ok(path) => return Ok(Some(path)),
                    Err(stuck) => {
                        furthest = furthest
                            .into_iter()
                            .chain([stuck])
                            .min_by_key(|Stuck(_, left)| left.iter().sum::<i64>())
                    }
                }
            }
            let with = |more: Vec<Demand>| [demands.clone(), more].concat();
            if let Some(increments) =
                furthest.and_then(|stuck| self.increments(equation, &firings, &stuck))
            {
                queue.push_front(with(increments));
            }
            let used = firings.iter().enumerate().filter(|(_, count)| **count > 0).take(MOST_JUMPS);
            queue.extend(used.map(|(column, count)| with(vec![(vec![(column, -1)], 1 - count)])));
        }
        Ok(None)
    }

    fn fire(
        &mut self,
        solver: &mut Solver,
        mut left: Vec<i64>,
        seed: u64,
    ) -> Result<Result<Path, Stuck>, Stop> {
        let equation = solver.equation;
        let mut state = equation.initial.clone();
        let mut moves = Moves::default();
        let mut path = Path::default();
        let mut random = Rng::with_seed(seed);
        loop {
            self.stepper.interpreter.budget.poll()?;
            self.stepper.moves(&state, &mut moves)?;
            // The first run of a solution is always worth its length.
            solver.simplex.spend(if seed == 0 { 0 } else { 4 + moves.len() })?;
            if self.stepper.interpreter.holds(self.target, &state, &moves)? {
                return Ok(Ok(Path { shortest: path.hops.is_empty(), ..path }));
            }
            let due = moves
                .iter()
                .filter_map(|(event, changes)| Some((equation.columns[event]?, event, changes)))
                .filter(|(column, ..)| left[*column] > 0);
            // At first the event with the most firings to go has its turn, which keeps cycles in step.
            let Some((column, event, changes)) = due
                .max_by_key(|(column, ..)| if seed == 0 { left[*column] } else { random.i64(..) })
            else {
                return Ok(Err(Stuck(state, left)));
            };
            left[column] -= 1;
            for (slot, value) in changes.iter() {
                state[*slot] = *value;
            }
            if self.wants_path {
                path.hops.push(self.stepper.describe(event, &state));
            }
        }
    }

    /// For the event that is due and lacks the least, more supply of each token that it lacks, from
    /// events that are not stuck themselves.
    fn increments(
        &self,
        equation: &Equation,
        firings: &[i64],
        Stuck(state, left): &Stuck,
    ) -> Option<Vec<Demand>> {
        let lowered = &self.stepper.interpreter.lowered;
        let lacks = |event: EventId| {
            let short = lowered.events[event]
                .effects
                .iter()
                .filter(|effect| state[effect.slot] < effect.min);
            Vec::from_iter(
                short.map(|effect| (effect.slot, i64::from(effect.min - state[effect.slot]))),
            )
        };
        let supply = |(slot, lack)| {
            let columns =
                equation.effects.iter().enumerate().filter(|(column, _)| left[*column] == 0);
            let terms = Vec::from_iter(columns.filter_map(|(column, effect)| {
                Some((column, effect.iter().find(|(own, delta)| *own == slot && *delta > 0)?.1))
            }));
            let so_far: i64 = terms.iter().map(|(column, delta)| firings[*column] * delta).sum();
            (!terms.is_empty()).then_some((terms, so_far + lack))
        };
        let due = lowered
            .events
            .indices()
            .filter(|event| equation.columns[*event].is_some_and(|column| left[column] > 0));
        let options = due
            .map(lacks)
            .filter(|all| !all.is_empty())
            .filter_map(|all| all.into_iter().map(supply).collect::<Option<Vec<_>>>());
        options.min_by_key(Vec::len)
    }
}
