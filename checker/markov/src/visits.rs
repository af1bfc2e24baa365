//! The time spent in each state: the transposed equations, which serve all rewards at once.
//!
//! Their residual proves no bound. The error is estimated by solving for it, so a method that
//! merely crawls does not pass for one that has converged.

use budget::{Budget, Stop};

use crate::Failure;
use crate::double::{Double, ROUNDING, total};
use crate::matrix::{Matrix, reserve_vectors};
use crate::method::{Equations, Iteration, Method};
use crate::solver::{GOOD, Solver, stalled};
use crate::splitting::Border;

/// How far each round shrinks the residual.
const REDUCTION: f64 = 1e-6;

/// The same where the blocks are balanced after each round. More would mean waiting for slow arcs.
const REDUCTION_WITHIN_BLOCKS: f64 = 0.03;

/// The most rounds of one method.
const ROUNDS: usize = 30;

/// A time for each state of a region. For a timeless state it is the visits over the total weight.
pub(crate) struct Times {
    pub(crate) times: Vec<f64>,
    /// An estimate, relative to the sum.
    pub(crate) error: f64,
}

impl Times {
    /// The shares of the time in a closed class, or the times until another region is left.
    pub(crate) fn new(solver: &mut Solver, budget: &Budget) -> Result<Times, Failure> {
        let region = solver.reduced.region.clone();
        reserve_vectors(6, region.len(), budget)?;
        let mut times =
            if region.is_closed { vec![0.0; region.len()] } else { solver.reduced.entry() };
        let lasting = &mut times[solver.reduced.timeless()..];
        let error = solve(solver, lasting, budget)?;
        if region.is_closed {
            normalise(lasting);
        }
        solver.reduced.removal.gather(&mut times);
        if !times.iter().all(|time| time.is_finite()) {
            return Err(Failure::out_of_range());
        }
        Ok(Times { times, error: error + solver.reduced.slack + 4.0 * ROUNDING })
    }
}

/// Replaces the chances of starting in the lasting states by the times, and gives the error.
fn solve(solver: &mut Solver, chances: &mut [f64], budget: &Budget) -> Result<f64, Failure> {
    let mut failure = stalled();
    let mut times = vec![1.0 / chances.len() as f64; chances.len()];
    for method in solver.plan() {
        let attempt = match method {
            Method::Elimination { work } => solver.factorise(work, budget).map(|_| {
                let direct = solver.direct.as_ref()?;
                times = direct.times(chances);
                Some(direct.factors.drift())
            }),
            Method::Iteration { kind, patience } => {
                refine(solver, kind, patience, chances, &mut times, budget)
            }
        };
        match attempt {
            Ok(Some(error)) => {
                chances.copy_from_slice(&times);
                return Ok(error);
            }
            Ok(None) => {}
            Err(Stop::Memory) if budget.poll().is_ok() => failure = Stop::Memory.into(),
            Err(stop) => return Err(stop.into()),
        }
    }
    Err(failure)
}

/// Gives the error, unless the method stalls.
fn refine(
    solver: &mut Solver,
    kind: Iteration,
    patience: usize,
    chances: &[f64],
    times: &mut [f64],
    budget: &Budget,
) -> Result<Option<f64>, Stop> {
    let is_aggregation = kind == Iteration::Aggregation;
    if !solver.aggregate(budget)? && is_aggregation {
        return Ok(None);
    }
    let reduction = if is_aggregation { REDUCTION_WITHIN_BLOCKS } else { REDUCTION };
    let matrix = &solver.reduced.matrix;
    let is_closed = solver.reduced.region.is_closed;
    // These equations have a solution without a gain. Gauss-Seidel finds it though they are
    // singular, and a tie would only slow it down where a few states have most of the time.
    let is_tied = is_closed && kind != Iteration::GaussSeidel;
    let transposed = matrix.transposed(budget)?;
    for _ in 0..ROUNDS {
        let flows: Vec<f64> = times.iter().zip(&matrix.totals).map(|(a, b)| a * b).collect();
        let border = if is_tied { Border::Column(&flows) } else { Border::Absent };
        let sides = imbalances(matrix, chances, times);
        let equations = Equations { matrix: &transposed, border, sides: &sides };
        let (correction, has_converged) = equations.iterate(kind, patience, reduction, budget)?;
        let mut moved = total(correction.values.iter().map(|change| change.abs()));
        if !has_converged || !moved.is_finite() {
            return budget.poll().map(|()| None);
        }
        for (time, change) in times.iter_mut().zip(&correction.values) {
            *time = (*time + change).abs();
        }
        if is_closed {
            normalise(times);
        }
        if let Some(blocks) = solver.blocks() {
            let Some(distance) = blocks.balance(times, budget)? else { return Ok(None) };
            moved += distance;
        }
        let error = moved / total(times.iter().copied());
        if error <= GOOD {
            return Ok(Some(error));
        }
    }
    Ok(None)
}

/// What flows into each state, less what flows out.
fn imbalances(matrix: &Matrix, chances: &[f64], times: &[f64]) -> Vec<f64> {
    let mut sums: Vec<Double> = chances.iter().map(|&chance| chance.into()).collect();
    for (state, &time) in times.iter().enumerate() {
        let mut outflow = Double::product(time, matrix.exits[state]);
        for (target, rate) in matrix.row(state) {
            let flow = Double::product(time, rate);
            sums[target] += flow;
            outflow += flow;
        }
        sums[state] += -outflow;
    }
    sums.iter().map(|sum| sum.high).collect()
}

fn normalise(times: &mut [f64]) {
    let sum = total(times.iter().copied());
    for time in times {
        *time /= sum;
    }
}
