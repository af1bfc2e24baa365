//! Rewards at a moment and up to a moment: sets the problem, and chooses the method.

use budget::Budget;

use crate::double::{ROUNDING, total};
use crate::matrix::{Matrix, largest, reserve_vectors};
use crate::region::Reduced;
use crate::residual::Rewards;
use crate::{Failure, Solution, squaring, uniformisation};

/// Which reward is wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Span {
    /// That of the state at the time.
    At,
    /// All that is earned until the time.
    UpTo,
}

/// A way to solve a [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(test), expect(dead_code, reason = "only tests name a scheme"))]
pub(crate) enum Scheme {
    Uniformisation,
    Squaring,
}

/// A question about lasting states alone.
pub(crate) struct Problem<'a> {
    pub(crate) matrix: &'a Matrix,
    /// Bounds the relative error of each rate.
    pub(crate) slack: f64,
    /// The states that may be first, with their chances.
    pub(crate) entry: &'a [(usize, f64)],
    /// None is negative, and some are positive.
    pub(crate) rewards: &'a [f64],
    pub(crate) span: Span,
    /// Positive.
    pub(crate) time: f64,
}

impl Problem<'_> {
    /// The mean of a value for each state over the first states.
    pub(crate) fn initially(&self, value: impl Fn(usize) -> f64) -> f64 {
        total(self.entry.iter().map(|&(state, chance)| chance * value(state)))
    }

    /// No answer is larger than this, but for rounding.
    pub(crate) fn ceiling(&self) -> f64 {
        largest(self.rewards) * if self.span == Span::UpTo { self.time } else { 1.0 }
    }

    fn solve(&self, forced: Option<Scheme>, budget: &Budget) -> Result<Solution, Failure> {
        let jumps = largest(&self.matrix.totals) * self.time;
        if !(jumps.is_finite() && self.ceiling().is_finite() && self.time.recip().is_finite()) {
            return Err(Failure::out_of_range());
        }
        // Uniformisation may end early, so it gets as much work as squaring would take.
        let step_work = (self.matrix.entries() + 4 * self.matrix.len()) as f64;
        let steps = match forced {
            None => squaring::work(self) / step_work,
            Some(Scheme::Uniformisation) => f64::INFINITY,
            Some(Scheme::Squaring) => return squaring::solve(self, budget),
        };
        let (stepped, is_final) = uniformisation::solve(self, steps, budget)?;
        if is_final {
            return Ok(stepped);
        }
        match squaring::solve(self, budget) {
            Ok(squared) if squared.error < stepped.error => Ok(squared),
            Ok(_) => Ok(stepped),
            Err(failure) => failure.unless_useful(Some(stepped)),
        }
    }
}

/// The mean reward of a run from the initial state. Nothing more is earned once it has left the region.
pub(crate) fn solve(
    reduced: &Reduced,
    rewards: Rewards,
    span: Span,
    time: f64,
    forced: Option<Scheme>,
    budget: &Budget,
) -> Result<Solution, Failure> {
    reserve_vectors(5, reduced.region.len(), budget)?;
    let timeless = reduced.timeless();
    let entry = reduced.first_states();
    let mut sum = Solution { is_bound: !reduced.removal.underflows, ..Solution::exact(0.0) };
    // Each sign is solved apart, so that rounding errors stay relative.
    for sign in [1.0, -1.0] {
        let mut sides = rewards.sides(reduced, sign);
        let mut part = 0.0;
        if span == Span::UpTo {
            sum.is_bound &= reduced.removal.forward(&mut sides);
            part = reduced.before_time_passes(&sides);
        }
        let rewards = &sides[timeless..];
        let slack = reduced.slack;
        let problem =
            Problem { matrix: &reduced.matrix, slack, entry: &entry, rewards, span, time };
        if time > 0.0 && largest(rewards) > 0.0 {
            let solution = problem.solve(forced, budget)?;
            part += solution.value;
            sum.error += solution.error;
            sum.method = solution.method;
        } else if span == Span::At {
            part = problem.initially(|state| rewards[state]);
        }
        sum.value += sign * part;
        // The entry and the rewards have both been through the removal.
        let drift = 3.0 * slack + 8.0 * ROUNDING;
        sum.error += drift * (part + sum.error);
    }
    if (sum.value + sum.error).is_finite() { Ok(sum) } else { Err(Failure::out_of_range()) }
}
