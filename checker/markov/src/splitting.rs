//! Sweeps over the two triangles of a matrix: symmetric Gauss-Seidel, and a preconditioner.
//!
//! With `A = D - L - U` and a diagonal `E` of pivots, `(E - L) E⁻¹ (E - U)` is close to `A`. The
//! iterative methods work on `(E - L)⁻¹ A (E - U)⁻¹ E`, which by Eisenstat's trick costs only one
//! pass over the arcs. Gauss-Seidel has `E = D`; the other pivots are an incomplete factorisation.
//!
//! In a closed class `A` is singular and the gain is one more unknown. It is tied to the mean of
//! the values, which are otherwise free to shift, and that makes the equations regular.

use budget::{Budget, Stop};

use crate::matrix::{Matrix, largest, reserve_vectors};
use crate::method::{Correction, Progress};

/// No incomplete pivot is less than this part of the state's total rate.
const LEAST_PIVOT: f64 = 0.02;

/// A full Gauss-Seidel step can go round a cycle for ever.
const DAMPING: f64 = 0.95;

/// How the gain enters the equations of a closed class.
#[derive(Clone, Copy)]
pub(crate) enum Border<'a> {
    /// The region is not closed.
    Absent,
    /// Once in every equation.
    Ones,
    /// With these factors.
    Column(&'a [f64]),
}

impl Border<'_> {
    #[inline]
    fn at(self, state: usize) -> f64 {
        match self {
            Border::Absent => 0.0,
            Border::Ones => 1.0,
            Border::Column(factors) => factors[state],
        }
    }
}

/// The preconditioned equations.
pub(crate) struct Splitting<'a> {
    matrix: &'a Matrix,
    border: Border<'a>,
    /// One over each pivot.
    inverses: Vec<f64>,
    /// The gain is this times the sum of the values.
    tie: f64,
    /// The result of the backward sweep.
    values: Vec<f64>,
    /// The result of the forward sweep.
    swept: Vec<f64>,
}

impl<'a> Splitting<'a> {
    /// With the pivots of Gauss-Seidel, and a tie so weak that the gain does not overshoot.
    pub(crate) fn plain(matrix: &'a Matrix, border: Border<'a>) -> Splitting<'a> {
        let inverses = matrix.totals.iter().map(|total| 1.0 / total).collect();
        Splitting::new(matrix, border, inverses, |response| {
            largest(response) * response.len() as f64
        })
    }

    /// With pivots that allow for the runs that come straight back.
    pub(crate) fn incomplete(matrix: &'a Matrix, border: Border<'a>) -> Splitting<'a> {
        let mut inverses: Vec<f64> = Vec::with_capacity(matrix.len());
        for (state, &total) in matrix.totals.iter().enumerate() {
            let back = |(other, rate)| rate * (matrix.above.get(other, state) * inverses[other]);
            let returning: f64 = matrix.below.row(state).map(back).sum();
            inverses.push(1.0 / (total - returning).max(LEAST_PIVOT * total));
        }
        Splitting::new(matrix, border, inverses, |response| response.iter().sum())
    }

    /// `measure` sums up how the values respond to a unit of gain.
    fn new(
        matrix: &'a Matrix,
        border: Border<'a>,
        inverses: Vec<f64>,
        measure: impl Fn(&[f64]) -> f64,
    ) -> Splitting<'a> {
        let values = vec![0.0; matrix.len()];
        let swept = vec![0.0; matrix.len()];
        let mut splitting = Splitting { matrix, border, inverses, tie: 0.0, values, swept };
        if !matches!(border, Border::Absent) {
            let column = splitting.prepare((0..matrix.len()).map(|state| border.at(state)));
            splitting.sweep_backward(&column);
            splitting.tie = 1.0 / measure(&splitting.values);
        }
        splitting
    }

    /// The right-hand sides of the preconditioned equations.
    pub(crate) fn prepare(&self, sides: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut prepared: Vec<f64> = sides.collect();
        for state in 0..prepared.len() {
            let sum = prepared[state] + self.matrix.below.dot(state, &prepared);
            prepared[state] = sum * self.inverses[state];
        }
        prepared
    }

    /// The solution of the original equations, from that of the preconditioned ones.
    pub(crate) fn finish(mut self, solution: &[f64]) -> Correction {
        let gain = self.sweep_backward(solution);
        Correction { values: self.values, gain }
    }

    /// Gives the gain.
    fn sweep_backward(&mut self, vector: &[f64]) -> f64 {
        let values = &mut self.values[..];
        let mut sum = 0.0;
        for (state, (own, inverse)) in vector.iter().zip(&self.inverses).enumerate().rev() {
            let value = own + self.matrix.above.dot(state, values) * inverse;
            values[state] = value;
            sum += value;
        }
        sum * self.tie
    }

    /// Multiplies `vector` by the preconditioned matrix.
    pub(crate) fn apply(&mut self, vector: &[f64], product: &mut [f64]) {
        let gain = self.sweep_backward(vector);
        let swept = &mut self.swept[..];
        for (state, product) in product.iter_mut().enumerate() {
            let value = self.values[state];
            let own = self.matrix.totals[state] * value + gain * self.border.at(state);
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
