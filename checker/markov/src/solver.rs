//! The long-run reward of a closed class, or the reward until another region is left.
//!
//! This is iterative refinement: a method solves for the residual in doubles, and the correction
//! goes into an iterate of twice the precision. When that stops helping, the next method takes over
//! the iterate. Elimination also has a bound of its own, which holds where the values are too far
//! apart for any residual.

use std::sync::Arc;

use budget::{Budget, Stop};

use crate::blocks::Blocks;
use crate::direct::{Direct, Order};
use crate::double::{Double, ROUNDING};
use crate::matrix::reserve_vectors;
use crate::method::{Correction, Equations, Iteration, Method};
use crate::region::{Model, Reduced, Region};
use crate::residual::{Iterate, Residual, Rewards, Sought};
use crate::splitting::Border;
use crate::{Failure, Solution};

/// A relative error that is not worth trying another method for.
pub(crate) const GOOD: f64 = 1e-9;

/// The relative error aimed at where it comes cheaply, since answers may be differenced.
const FINE: f64 = 1e-14;

/// Up to this many rates a chain is solved finely.
const FEW_RATES: usize = 300_000;

/// The most that one round asks of an iterative method, as it works in doubles.
const GREATEST_REDUCTION: f64 = 1e-12;

/// The equations of one region, with what has been worked out about them.
pub(crate) struct Solver {
    pub(crate) reduced: Reduced,
    /// Once they have been looked for.
    blocks: Option<Option<Blocks>>,
    order: Option<Order>,
    pub(crate) direct: Option<Direct>,
    /// Elimination is known to fail with this much work.
    vain_work: f64,
    /// For tests: the only method to use.
    forced: Option<Method>,
}

/// One question on its way to an answer.
struct Search<'a> {
    rewards: Rewards<'a>,
    sought: Sought,
    /// The relative error to stop at.
    aim: f64,
    iterate: &'a mut Iterate,
    residual: Residual,
    best: Option<Solution>,
}

impl Search<'_> {
    fn is_within(&self, relative_error: f64) -> bool {
        self.best.is_some_and(|best| best.is_within(relative_error))
    }

    fn offer(&mut self, solution: Solution) {
        let is_finite = solution.value.is_finite() && solution.error.is_finite();
        if is_finite && self.best.is_none_or(|best| solution.error < best.error) {
            self.best = Some(solution);
        }
    }

    /// Offers what the residual proves.
    fn certify(&mut self, reduced: &Reduced, method: Method) {
        let solution = self.residual.solution(reduced, self.iterate, self.sought, method.name());
        if let Some(solution) = solution {
            self.offer(solution);
        }
    }

    /// The factor by which the residual should shrink, with a margin, as methods measure it otherwise.
    fn reduction(&self) -> f64 {
        let error = self.best.map_or(1.0, |best| (best.error / best.value.abs()).min(1.0));
        (0.01 * self.aim / error).clamp(GREATEST_REDUCTION, 1e-2)
    }
}

impl Solver {
    pub(crate) fn new(
        model: &Model,
        region: Arc<Region>,
        forced: Option<Method>,
        budget: &Budget,
    ) -> Result<Solver, Failure> {
        let reduced = Reduced::new(model, region, budget)?;
        Ok(Solver { reduced, blocks: None, order: None, direct: None, vain_work: 0.0, forced })
    }

    /// The long-run mean of a reward in a closed class.
    pub(crate) fn gain(
        &mut self,
        rewards: Rewards,
        guess: &mut Iterate,
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        self.solve(rewards, Sought::Gain, self.aim(), guess, budget)
    }

    /// The mean time until the region is left.
    pub(crate) fn stay(
        &mut self,
        guess: &mut Iterate,
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        self.stay_within(self.aim(), guess, budget)
    }

    /// The mean of `worth` at the first state outside the region. `stay` is a guess for the mean stay.
    pub(crate) fn outcome(
        &mut self,
        worth: &dyn Fn(usize) -> f64,
        guess: &mut Iterate,
        stay: &mut Iterate,
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        let stay = match self.stay_within(self.aim() / 4.0, stay, budget) {
            Ok(stay) => Some(stay).filter(|stay| stay.is_bound),
            Err(Failure::Stalled(_)) => None,
            Err(failure) => return Err(failure),
        };
        let rewards = Rewards { inside: &|_| 0.0, outside: worth };
        self.solve(rewards, Sought::Outcome { stay }, self.aim(), guess, budget)
    }

    fn stay_within(
        &mut self,
        aim: f64,
        guess: &mut Iterate,
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        let nothing = Rewards { inside: &|_| 0.0, outside: &|_| 0.0 };
        self.solve(nothing, Sought::Stay, aim, guess, budget)
    }

    fn aim(&self) -> f64 {
        if self.reduced.matrix.entries() <= FEW_RATES { FINE } else { GOOD }
    }

    pub(crate) fn plan(&self) -> Vec<Method> {
        let matrix = &self.reduced.matrix;
        match self.forced {
            // Iteration needs states, and rates to divide by.
            Some(method) if matrix.len() > 1 => vec![method],
            _ => Method::plan(matrix, self.direct.is_some()),
        }
    }

    /// Makes the factors if `work` is enough, and says whether they are there.
    pub(crate) fn factorise(&mut self, work: f64, budget: &Budget) -> Result<bool, Stop> {
        if self.direct.is_none() && work > self.vain_work {
            self.vain_work = work;
            let Reduced { matrix, region, .. } = &self.reduced;
            let order = match &self.order {
                Some(order) => order,
                None => self.order.insert(Order::new(matrix, budget)?),
            };
            self.direct = Direct::new(matrix, region.is_closed, order, work, budget)?;
        }
        Ok(self.direct.is_some())
    }

    fn solve(
        &mut self,
        rewards: Rewards,
        sought: Sought,
        aim: f64,
        iterate: &mut Iterate,
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        budget.poll()?;
        reserve_vectors(8, self.reduced.region.len(), budget)?;
        let residual = self.start(rewards, sought, iterate);
        let mut search = Search { rewards, sought, aim, iterate, residual, best: None };
        let mut failure = None;
        for method in self.plan() {
            match self.attempt(method, &mut search, budget) {
                Ok(()) if search.is_within(aim.max(GOOD)) => break,
                Ok(()) => {}
                // Another method may need less.
                Err(Stop::Memory) if budget.poll().is_ok() => failure = Some(Stop::Memory.into()),
                Err(stop) => return Failure::from(stop).unless_useful(search.best),
            }
            // An answer near zero has no small relative error, however good it is.
            let has_tried_elimination = self.vain_work > 0.0 || self.forced.is_some();
            if let Some(best) = search.best
                && search.residual.is_settled
                && has_tried_elimination
            {
                return Ok(best);
            }
        }
        match search.best {
            Some(best) if self.direct.is_some() => Ok(best),
            best => failure.unwrap_or_else(stalled).unless_useful(best),
        }
    }

    /// Keeps the guess unless a flat one is better, and gives the residual.
    fn start(&self, rewards: Rewards, sought: Sought, guess: &mut Iterate) -> Residual {
        // Zero would meet the equations of a stay, and tell nothing.
        let level = f64::from(matches!(sought, Sought::Stay));
        let values = vec![level.into(); self.reduced.region.len()];
        let flat = Iterate { values, gain: Double::default() };
        let cold = Residual::new(&self.reduced, rewards, &flat);
        if guess.values.len() == flat.values.len() {
            let warm = Residual::new(&self.reduced, rewards, guess);
            if warm.size < cold.size {
                return warm;
            }
        }
        *guess = flat;
        cold
    }

    /// Refines with one method for as long as that helps.
    fn attempt(
        &mut self,
        method: Method,
        search: &mut Search,
        budget: &Budget,
    ) -> Result<(), Stop> {
        match method {
            Method::Elimination { work } => {
                if !self.factorise(work, budget)? {
                    return Ok(());
                }
                if let Some(solution) = self.eliminate(search, method) {
                    search.offer(solution);
                }
            }
            Method::Iteration { kind: Iteration::Aggregation, .. } => {
                if !self.aggregate(budget)? {
                    return Ok(());
                }
            }
            Method::Iteration { .. } => {}
        }
        search.certify(&self.reduced, method);
        let mut is_helping = true;
        while is_helping && !search.is_within(search.aim) && !search.residual.is_settled {
            budget.poll()?;
            let (correction, has_converged) = self.correction(method, search, budget)?;
            let next = self.corrected(search, correction);
            let residual = Residual::new(&self.reduced, search.rewards, &next);
            let before = search.residual.size;
            is_helping = has_converged && residual.size < before / 2.0;
            if residual.size <= before {
                *search.iterate = next;
                search.residual = residual;
                search.certify(&self.reduced, method);
            }
        }
        if search.is_within(search.aim) { Ok(()) } else { budget.poll() }
    }

    /// Looks for blocks once, and says whether there are some.
    pub(crate) fn aggregate(&mut self, budget: &Budget) -> Result<bool, Stop> {
        if self.blocks.is_none() {
            self.blocks = Some(Blocks::new(&self.reduced, budget)?);
        }
        Ok(self.blocks().is_some())
    }

    pub(crate) fn blocks(&self) -> Option<&Blocks> {
        self.blocks.as_ref()?.as_ref()
    }

    /// Solves for the residual, and says whether the method converged.
    fn correction(
        &self,
        method: Method,
        search: &Search,
        budget: &Budget,
    ) -> Result<(Correction, bool), Stop> {
        let sides = &search.residual.sides[self.reduced.timeless()..];
        let is_closed = self.reduced.region.is_closed;
        let first = if is_closed { Vec::new() } else { self.reduced.first_states() };
        let Method::Iteration { kind, patience } = method else {
            let direct = self.direct.as_ref().expect("elimination has made its factors");
            return Ok((direct.solve_with_gain(sides, &first), true));
        };
        let border = match self.blocks() {
            Some(blocks) if kind == Iteration::Aggregation => Border::Blocks(blocks),
            _ if is_closed => Border::Mean,
            _ => Border::Start(&first),
        };
        let equations = Equations { matrix: &self.reduced.matrix, border, sides };
        equations.iterate(kind, patience, search.reduction(), budget)
    }

    fn corrected(&self, search: &Search, correction: Correction) -> Iterate {
        let mut changes = search.residual.sides[..self.reduced.timeless()].to_vec();
        changes.extend(correction.values);
        self.reduced.removal.backward(&mut changes);
        let values = search.iterate.values.iter().zip(changes);
        let values = values.map(|(&value, change)| value + change.into()).collect();
        Iterate { values, gain: search.iterate.gain + correction.gain.into() }
    }

    /// The answer of elimination alone. Rewards of each sign are solved apart, so that nothing
    /// cancels before the end.
    fn eliminate(&self, search: &Search, method: Method) -> Option<Solution> {
        let direct = self.direct.as_ref()?;
        let Reduced { model, removal, region, .. } = &self.reduced;
        let time = |state: usize| f64::from(!model.graph.is_timeless[state]);
        let rewards = match search.sought {
            Sought::Stay => Rewards { inside: &time, ..search.rewards },
            Sought::Gain | Sought::Outcome { .. } => search.rewards,
        };
        let mut is_bound = !removal.underflows;
        let [positive, negative] = [1.0, -1.0].map(|sign| {
            let mut values = rewards.sides(&self.reduced, sign);
            is_bound &= removal.forward(&mut values);
            let lasting = &mut values[removal.count()..];
            let (solved, is_clean) = direct.solve(lasting);
            is_bound &= is_clean;
            if region.is_closed {
                return solved.gain;
            }
            lasting.copy_from_slice(&solved.values);
            is_bound &= removal.backward(&mut values);
            values[region.position(0)]
        });
        let drifts = [removal.drift(), direct.factors.drift(), 6.0 * ROUNDING];
        let drift = (1.01 * drifts.iter().sum::<f64>()).exp_m1();
        let mut error = drift * (positive + negative);
        if !is_bound {
            // A wide estimate, so that it gives way to any useful bound from a residual.
            error = error.max(GOOD * (positive + negative) / 2.0).max(f64::MIN_POSITIVE);
        }
        Some(Solution { value: positive - negative, error, is_bound, method: method.name() })
    }
}

pub(crate) fn stalled() -> Failure {
    let reason =
        "the iterative methods stalled, and the chain is too large or too stiff to eliminate";
    Failure::Stalled(reason.into())
}
