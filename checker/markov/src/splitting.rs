//! Sweeps over the two triangles of a matrix: symmetric Gauss-Seidel, and a preconditioner.
//!
//! With `A = D - L - U` and a diagonal `E` of pivots, `(E - L) E⁻¹ (E - U)` is close to `A`. The
//! iterative methods work on `(E - L)⁻¹ A (E - U)⁻¹ E`, which by Eisenstat's trick costs only one
//! pass over the arcs. Gauss-Seidel has `E = D`; the other pivots are an incomplete factorisation.
//!
//! `A` is singular in a closed class, and nearly so in a region that is seldom left. The gain is one
//! more unknown, and tying it to the values makes the equations regular.

use budget::{Budget, Stop};

use crate::blocks::Blocks;
use crate::matrix::{Matrix, largest, reserve_vectors};
use crate::method::{Correction, Progress};

/// No incomplete pivot is less than this part of the state's total rate.
const LEAST_PIVOT: f64 = 0.02;

/// A full Gauss-Seidel step can go round a cycle for ever.
const DAMPING: f64 = 0.95;

/// How the gain enters the equations, and what it is tied to.
#[derive(Clone, Copy)]
pub(crate) enum Border<'a> {
    /// There is no gain.
    Absent,
    /// Once in every equation, and tied to the mean of the values.
    Mean,
    /// Once in every equation, and tied to the values of the first states, with these chances.
    Start(&'a [(usize, f64)]),
    /// With these factors, and tied to the mean of the values.
    Column(&'a [f64]),
    /// Once in every equation, and found by the chain among the blocks, which also adds to the values.
    Blocks(&'a Blocks),
}

/// The preconditioned equations.
pub(crate) struct Splitting<'a> {
    matrix: &'a Matrix,
    border: Border<'a>,
    /// One over each pivot.
    inverses: Vec<f64>,
    /// The gain over the mean that it is tied to.
    tie: f64,
    /// With blocks, what turns a preconditioned vector into the right-hand sides of their chain.
    weights: Vec<f64>,
    /// The result of the backward sweep.
    values: Vec<f64>,
    /// The result of the forward sweep.
    swept: Vec<f64>,
}

impl<'a> Splitting<'a> {
    /// With the pivots of Gauss-Seidel, and a tie so weak that the gain does not overshoot.
    pub(crate) fn plain(matrix: &'a Matrix, border: Border<'a>) -> Splitting<'a> {
        let inverses = matrix.totals.iter().map(|total| 1.0 / total).collect();
        let mut splitting = Splitting::new(matrix, border, inverses);
        if splitting.tie > 0.0 {
            splitting.tie = 0.25 / largest(&splitting.values);
        }
        splitting
    }

    /// With pivots that allow for the runs that come straight back.
    pub(crate) fn incomplete(matrix: &'a Matrix, border: Border<'a>) -> Splitting<'a> {
        let mut inverses: Vec<f64> = Vec::with_capacity(matrix.len());
        for (state, &total) in matrix.totals.iter().enumerate() {
            let back = |(other, rate)| rate * (matrix.above.get(other, state) * inverses[other]);
            let returning: f64 = matrix.below.row(state).map(back).sum();
            inverses.push(1.0 / (total - returning).max(LEAST_PIVOT * total));
        }
        Splitting::new(matrix, border, inverses)
    }

    /// If there is a tie, this leaves in `values` how they respond to a unit of gain.
    fn new(matrix: &'a Matrix, border: Border<'a>, inverses: Vec<f64>) -> Splitting<'a> {
        let mut splitting = Splitting {
            matrix,
            border,
            inverses,
            tie: 0.0,
            weights: Vec::new(),
            values: vec![0.0; matrix.len()],
            swept: vec![0.0; matrix.len()],
        };
        let column = match border {
            Border::Absent => return splitting,
            Border::Blocks(blocks) => {
                splitting.weights = splitting.weights(blocks);
                return splitting;
            }
            Border::Mean | Border::Start(_) => vec![1.0; matrix.len()],
            Border::Column(factors) => factors.to_vec(),
        };
        let column = splitting.prepare(column);
        splitting.tie = 1.0 / splitting.sweep_backward(&column);
        splitting
    }

    /// The shares times `E - L`, within each block.
    fn weights(&self, blocks: &Blocks) -> Vec<f64> {
        let mut weights: Vec<f64> = Vec::with_capacity(self.matrix.len());
        for (state, share) in blocks.shares.iter().enumerate() {
            weights.push(share / self.inverses[state]);
            for (target, rate) in self.matrix.below.row(state) {
                if blocks.of()[target] == blocks.of()[state] {
                    weights[target] -= share * rate;
                }
            }
        }
        weights
    }

    /// The right-hand sides of the preconditioned equations.
    pub(crate) fn prepare(&self, mut sides: Vec<f64>) -> Vec<f64> {
        for state in 0..sides.len() {
            let sum = sides[state] + self.matrix.below.dot(state, &sides);
            sides[state] = sum * self.inverses[state];
        }
        sides
    }

    /// The solution of the original equations, from that of the preconditioned ones.
    pub(crate) fn finish(mut self, solution: &[f64]) -> Correction {
        let mut gain = self.tie * self.sweep_backward(solution);
        if let Border::Blocks(blocks) = self.border {
            let coarse = blocks.solve(&self.weights, solution);
            for (value, &block) in self.values.iter_mut().zip(blocks.of()) {
                *value += coarse.values[block as usize];
            }
            gain = coarse.gain;
        }
        Correction { values: self.values, gain }
    }

    /// Multiplies `vector` by the preconditioned matrix.
    pub(crate) fn apply(&mut self, vector: &[f64], product: &mut [f64]) {
        let gain = self.tie * self.sweep_backward(vector);
        match self.border {
            Border::Absent | Border::Mean | Border::Start(_) => {
                self.sweep_forward(vector, |_| gain, product);
            }
            Border::Column(factors) => {
                self.sweep_forward(vector, |state| gain * factors[state], product);
            }
            Border::Blocks(blocks) => {
                let coarse = blocks.solve(&self.weights, vector);
                let extra = |state| coarse.gain + blocks.product(state, &coarse.values);
                self.sweep_forward(vector, extra, product);
            }
        }
    }

    /// Gives the mean that the gain is tied to.
    fn sweep_backward(&mut self, vector: &[f64]) -> f64 {
        let values = &mut self.values[..];
        let mut sum = 0.0;
        for (state, (own, inverse)) in vector.iter().zip(&self.inverses).enumerate().rev() {
            let value = own + self.matrix.above.dot(state, values) * inverse;
            values[state] = value;
            sum += value;
        }
        match self.border {
            Border::Start(first) => {
                first.iter().map(|&(state, chance)| chance * values[state]).sum()
            }
            _ => sum / values.len() as f64,
        }
    }

    /// `extra` is added to the left-hand side of each original equation.
    fn sweep_forward(&mut self, vector: &[f64], extra: impl Fn(usize) -> f64, product: &mut [f64]) {
        let swept = &mut self.swept[..];
        for (state, product) in product.iter_mut().enumerate() {
            let value = self.values[state];
            let own = self.matrix.totals[state] * value + extra(state);
            let sum = own + self.matrix.below.dot(state, swept);
            swept[state] = (vector[state] - 2.0 * value) + sum * self.inverses[state];
            *product = value + swept[state];
        }
    }
}

/// Symmetric Gauss-Seidel, from zero.
pub(crate) fn gauss_seidel(
    splitting: &mut Splitting,
    mut residual: Vec<f64>,
    progress: &mut Progress,
    budget: &Budget,
) -> Result<(), Stop> {
    reserve_vectors(2, residual.len(), budget)?;
    let mut solution = vec![0.0; residual.len()];
    let mut product = vec![0.0; residual.len()];
    loop {
        budget.poll()?;
        splitting.apply(&residual, &mut product);
        let mut square = 0.0;
        for ((value, residual), product) in solution.iter_mut().zip(&mut residual).zip(&product) {
            *value += DAMPING * *residual;
            *residual -= DAMPING * product;
            square += *residual * *residual;
        }
        if progress.is_over(1, square.sqrt(), &solution) {
            return Ok(());
        }
    }
}
