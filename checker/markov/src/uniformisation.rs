//! Uniformisation: the chain as steps at the ticks of one Poisson clock.
//!
//! After `k` steps the vector holds, for each state, the mean reward `k` ticks later. The answer is
//! a sum of these with Poisson weights. Nothing is subtracted, so rounding errors stay relative.
//!
//! The vector also bounds all later ones, which ends a long run early. A step is an average, so it
//! widens neither the range of the values nor that of their changes, be they absolute or relative.
//! The relative changes settle even while a rare failure slowly drains the chain.

use std::ops::Range;

use budget::Budget;

use crate::double::{Double, ROUNDING, total};
use crate::matrix::largest;
use crate::solver::GOOD;
use crate::transient::{Problem, Span};
use crate::{Failure, Solution};

const NAME: &str = "uniformisation";

/// The clock is this much faster than any state, so each keeps a chance of staying.
const HASTE: f64 = 1.0625;

/// Bounds what the ticks outside the window, and the values flushed to zero, would add to an answer
/// of at most 1.
const TAIL: f64 = 1e-30;

/// Values below this become zero, since subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-250;

/// A step is shared among threads if each gets this many rates.
const RATES_PER_THREAD: usize = 500_000;

/// Gives the answer, and whether it is final. It is not if it would take more than `most_steps`.
pub(crate) fn solve(
    problem: &Problem,
    most_steps: f64,
    budget: &Budget,
) -> Result<(Solution, bool), Failure> {
    let mut run = Run::new(problem, budget);
    let window = window(run.ticks);
    let is_affordable = window.end <= most_steps;
    let mut best = run.forecast();
    let mut next_forecast = 16.0;
    while run.steps < window.start {
        if let Err(stop) = budget.poll() {
            return Ok((Failure::from(stop).unless_useful(Some(best))?, true));
        }
        if run.steps >= next_forecast {
            next_forecast *= 1.25;
            let forecast = run.forecast();
            let has_settled = forecast.error > 0.9 * best.error;
            if forecast.error < best.error {
                best = forecast;
            }
            // Going on to the end would gather this much rounding error.
            let attainable = run.ticks * run.step_error;
            let is_good = best.is_within(attainable.min(GOOD)) || best.error <= 2.0 * run.tail();
            if is_good || (has_settled && best.is_within(attainable.min(1e-4))) {
                return Ok((best, is_good || most_steps.is_infinite()));
            }
        }
        if !is_affordable && run.steps > most_steps {
            return Ok((best, false));
        }
        run.step();
    }
    let mut sum = if problem.span == Span::UpTo { run.earned } else { Double::default() };
    let weights = weights(run.ticks, window, problem.span);
    for &weight in &weights {
        if let Err(stop) = budget.poll() {
            return Ok((Failure::from(stop).unless_useful(Some(best))?, true));
        }
        sum += Double::product(weight, run.current());
        run.step();
    }
    let value = sum.high * run.unit();
    let drift = (run.steps * run.step_error + (4 * weights.len() + 16) as f64 * ROUNDING).exp_m1();
    let error = drift * value + run.tail();
    Ok((Solution { value, error, is_bound: true, method: NAME }, true))
}

/// The numbers of ticks that matter. By Bernstein's inequality each side leaves out less than `e⁻⁷²`.
fn window(ticks: f64) -> Range<f64> {
    let reach = 12.0 * ticks.sqrt();
    (ticks - reach).floor().max(0.0)..(ticks + reach + 51.0).ceil()
}

/// For each number in the window, the chance of just so many ticks, or of more than so many.
fn weights(ticks: f64, window: Range<f64>, span: Span) -> Vec<f64> {
    let mut weights = vec![0.0; (window.end - window.start) as usize];
    let mode = (ticks.floor() - window.start) as usize;
    weights[mode] = 1.0;
    for at in (0..mode).rev() {
        weights[at] = weights[at + 1] * ((window.start + (at + 1) as f64) / ticks);
    }
    for at in mode + 1..weights.len() {
        weights[at] = weights[at - 1] * (ticks / (window.start + at as f64));
    }
    let sum = total(weights.iter().copied());
    let mut later = Double::default();
    for weight in weights.iter_mut().rev() {
        let chance = *weight / sum;
        *weight = if span == Span::At { chance } else { later.high };
        later += chance.into();
    }
    weights
}

/// The least and greatest of some numbers.
#[derive(Clone, Copy)]
struct Extent {
    low: f64,
    high: f64,
}

impl Extent {
    const EMPTY: Extent = Extent { low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn include(&mut self, low: f64, high: f64) {
        self.low = self.low.min(low);
        self.high = self.high.max(high);
    }
}

struct Run<'a> {
    problem: &'a Problem<'a>,
    /// The rate of the clock.
    rate: f64,
    /// Their mean number until the time.
    ticks: f64,
    /// Bounds the relative error that a step adds to a value.
    step_error: f64,
    threads: usize,
    steps: f64,
    /// In units of the largest reward.
    values: Vec<f64>,
    spare: Vec<f64>,
    /// The sum of the initial values before this step.
    earned: Double,
}

impl<'a> Run<'a> {
    fn new(problem: &'a Problem<'a>, budget: &Budget) -> Run<'a> {
        let matrix = problem.matrix;
        let rate = (HASTE * largest(&matrix.totals)).max(problem.time.recip());
        // The chance of staying is a difference, which magnifies the error of the total.
        let staying = (problem.slack + 4.0 * ROUNDING) / (HASTE - 1.0);
        let most = largest(problem.rewards);
        Run {
            problem,
            rate,
            ticks: rate * problem.time,
            step_error: staying + (matrix.widest_row() + 8) as f64 * ROUNDING,
            threads: (matrix.entries() / RATES_PER_THREAD).min(budget.limits().threads).max(1),
            steps: 0.0,
            values: problem.rewards.iter().map(|reward| reward / most).collect(),
            spare: vec![0.0; matrix.len()],
            earned: Double::default(),
        }
    }

    /// What a value of 1, for one tick, adds to the answer.
    fn unit(&self) -> f64 {
        let most = largest(self.problem.rewards);
        if self.problem.span == Span::UpTo { most / self.rate } else { most }
    }

    fn tail(&self) -> f64 {
        TAIL * self.problem.ceiling() + f64::MIN_POSITIVE
    }

    fn current(&self) -> f64 {
        self.problem.initially(|state| self.values[state])
    }

    fn step(&mut self) {
        self.earned += self.current().into();
        let matrix = self.problem.matrix;
        let values = &self.values[..];
        let tick = self.rate.recip();
        let fill = |first: usize, part: &mut [f64]| {
            for (state, next) in (first..).zip(part) {
                let moved = matrix.below.dot(state, values) + matrix.above.dot(state, values);
                let value = values[state] * (1.0 - matrix.totals[state] * tick) + moved * tick;
                *next = if value < NEGLIGIBLE { 0.0 } else { value };
            }
        };
        if self.threads == 1 {
            fill(0, &mut self.spare);
        } else {
            share_out(&mut self.spare, self.threads, fill);
        }
        std::mem::swap(&mut self.values, &mut self.spare);
        self.steps += 1.0;
    }

    /// Bounds the answer by the present values. The window must not have begun.
    fn forecast(&self) -> Solution {
        let (values, changes, growths) = self.extents();
        let now = self.current();
        let left = self.ticks - self.steps;
        // A growth of `g` for each of the remaining ticks multiplies a value by `exp(power(g))`.
        let power = |growth: f64| self.ticks * growth - self.steps * growth.ln_1p();
        let bounds = |value: f64, change: f64, growth: f64, now: f64| match self.problem.span {
            Span::At => [value, now + left * change, now * power(growth).exp()],
            Span::UpTo => {
                let pairs = (left * left + self.steps) / 2.0;
                let grown = if growth == 0.0 { left } else { power(growth).exp_m1() / growth };
                [left * value, left * now + pairs * change, now * grown]
            }
        };
        // Widening a change covers the rounding of what is worked out from it.
        let rounding = 16.0 * ROUNDING * self.ticks / left;
        let widened = |change: f64, sign: f64| change + sign * change.abs() * rounding;
        let lows = bounds(
            values.low,
            widened(changes.low, -1.0),
            widened(growths.low, -1.0),
            now * (1.0 - 8.0 * ROUNDING),
        );
        let highs = bounds(
            values.high,
            widened(changes.high, 1.0),
            widened(growths.high, 1.0),
            now * (1.0 + 8.0 * ROUNDING) + NEGLIGIBLE,
        );
        // The ticks before the window were taken to follow the same law, which a fast decay magnifies.
        let is_gentle = |growth: f64| self.steps * growth.abs() <= 1.0;
        let usable = |growth| if is_gentle(growth) { 3 } else { 2 };
        let low = lows[..usable(growths.low)].iter().copied().fold(0.0, f64::max);
        let high = highs[..usable(growths.high)].iter().copied().fold(f64::INFINITY, f64::min);
        let earned = if self.problem.span == Span::UpTo { self.earned.high } else { 0.0 };
        let drift = ((self.steps + 1.0) * self.step_error + 2.0 * rounding).exp_m1();
        let unit = self.unit();
        Solution::between(
            (earned + low) * unit * (1.0 - drift) - self.tail(),
            (earned + high) * unit * (1.0 + drift) + self.tail(),
            NAME,
        )
    }

    /// The ranges of all later values, and of their absolute and relative changes in a step.
    fn extents(&self) -> (Extent, Extent, Extent) {
        let matrix = self.problem.matrix;
        let rounding = self.problem.slack + (matrix.widest_row() + 8) as f64 * ROUNDING;
        let mut values = Extent::EMPTY;
        let mut changes = Extent::EMPTY;
        let mut growths = Extent::EMPTY;
        for (state, &value) in self.values.iter().enumerate() {
            let mut change = -matrix.exits[state] * value;
            let mut size = -change;
            for (target, rate) in matrix.row(state) {
                let term = rate * (self.values[target] - value);
                change += term;
                size += term.abs();
            }
            let low = (change - rounding * size) / self.rate;
            let high = (change + rounding * size) / self.rate;
            values.include(value, value);
            changes.include(low, high);
            if value > 0.0 {
                growths.include(low / value, high / value);
            } else if high > 0.0 {
                growths.high = f64::INFINITY;
            }
        }
        // The outside is one more state, whose value stays zero.
        if largest(&matrix.exits) > 0.0 || self.problem.initially(|_| 1.0) < 1.0 - rounding {
            values.include(0.0, 0.0);
            changes.include(0.0, 0.0);
        }
        (values, changes, growths)
    }
}

/// Has `fill` write every part of `values`, given the index where the part begins.
fn share_out(values: &mut [f64], threads: usize, fill: impl Fn(usize, &mut [f64]) + Sync) {
    const PART: usize = 1 << 13;
    let parts = std::sync::Mutex::new(values.chunks_mut(PART).enumerate());
    let take = || parts.lock().ok()?.next();
    let work = || {
        while let Some((index, part)) = take() {
            fill(index * PART, part);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            // If a thread cannot be had, the others do its share.
            std::thread::Builder::new().spawn_scoped(scope, work).ok();
        }
        work();
    });
}
