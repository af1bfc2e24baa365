//! The matrix exponential by scaling and squaring, for small chains and long times.
//!
//! A Taylor series gives the chances of each move in a short time, and each squaring doubles that
//! time. It also doubles the error, so the work is done with 32 digits.

use budget::Budget;

use crate::double::{Double, FINE_ROUNDING, ROUNDING};
use crate::matrix::{largest, reserve_vectors};
use crate::transient::{Problem, Span};
use crate::{Failure, Solution};

const MOST_STATES: usize = 1000;

/// No state expects more jumps than this in the short time.
const SHORT: f64 = 0.125;

const TERMS: usize = 32;

/// Bounds what the later terms would add to a row.
const REMAINDER: f64 = 1e-55;

/// What a product and sum of [`Double`]s costs, in those of doubles.
const FINE_WORK: f64 = 6.0;

fn squarings(problem: &Problem) -> i32 {
    (largest(&problem.matrix.totals) * problem.time / SHORT).log2().ceil().max(0.0) as i32
}

/// The cost of [`solve`], in multiplications of doubles.
pub(crate) fn work(problem: &Problem) -> f64 {
    let size = problem.matrix.len();
    if size > MOST_STATES {
        return f64::INFINITY;
    }
    let series = TERMS * (problem.matrix.entries() + 2 * size) * size;
    FINE_WORK * (series as f64 + f64::from(squarings(problem)) * size.pow(3) as f64)
}

pub(crate) fn solve(problem: &Problem, budget: &Budget) -> Result<Solution, Failure> {
    let size = problem.matrix.len();
    reserve_vectors(4 * size, size, budget)?;
    let squarings = squarings(problem);
    let pieces = 2f64.powi(squarings);
    let mut moves = short_moves(problem, problem.time / pieces, budget)?;
    for _ in 0..squarings {
        moves = squared(&moves, budget)?;
    }
    let most = largest(problem.rewards);
    let value = problem.initially(|state| match problem.span {
        Span::UpTo => moves[state][size].high * most,
        Span::At => {
            let terms = moves[state].iter().zip(problem.rewards);
            terms.fold(Double::default(), |sum, (&chance, &reward)| sum + chance * reward).high
        }
    });
    let absolute = (pieces * REMAINDER).exp_m1() * problem.ceiling();
    // The terms of an entry are hardly larger than their sum, so rounding errors are relative.
    let operations = size + TERMS * (problem.matrix.widest_row() + 4);
    let rounding = 4.0 * pieces * operations as f64 * FINE_ROUNDING;
    // Slack in the rates changes the likelihood of a run a little with each jump and each wait.
    let jumps = pieces * SHORT;
    let relative = (rounding + problem.slack * (4.0 * jumps + 200.0)).exp_m1() + 8.0 * ROUNDING;
    let error = absolute + relative * (value.abs() + absolute) + f64::MIN_POSITIVE;
    let error = if error.is_nan() { f64::INFINITY } else { error };
    Ok(Solution { value, error, is_bound: true, method: "scaling and squaring" })
}

/// The chances of each move in a short time. One more row and column carry the reward earned, in
/// units of the largest.
fn short_moves(problem: &Problem, time: f64, budget: &Budget) -> Result<Vec<Vec<Double>>, Failure> {
    let matrix = problem.matrix;
    let size = matrix.len();
    let most = largest(problem.rewards);
    let unit_row = |state: usize| -> Vec<Double> {
        (0..=size).map(|column| f64::from(column == state).into()).collect()
    };
    let mut moves: Vec<Vec<Double>> = (0..=size).map(unit_row).collect();
    for term in (1..=TERMS).rev() {
        let mut next: Vec<Vec<Double>> = (0..=size).map(unit_row).collect();
        let scaled = |rate: f64| Double::product(rate, time) / term as f64;
        for (state, row) in next[..size].iter_mut().enumerate() {
            budget.poll()?;
            let mut leaving = scaled(matrix.exits[state]);
            for (target, rate) in matrix.row(state) {
                add_scaled(row, scaled(rate), &moves[target]);
                leaving += scaled(rate);
            }
            add_scaled(row, -leaving, &moves[state]);
            row[size] += scaled(problem.rewards[state] / most);
        }
        moves = next;
    }
    Ok(moves)
}

fn squared(moves: &[Vec<Double>], budget: &Budget) -> Result<Vec<Vec<Double>>, Failure> {
    let mut square = vec![vec![Double::default(); moves.len()]; moves.len()];
    for (sums, row) in square.iter_mut().zip(moves) {
        budget.poll()?;
        for (&first, onward) in row.iter().zip(moves) {
            if first.high != 0.0 {
                add_scaled(sums, first, onward);
            }
        }
    }
    Ok(square)
}

fn add_scaled(sums: &mut [Double], factor: Double, terms: &[Double]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}
