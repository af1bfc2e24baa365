//! The methods for linear equations: in which order they are tried, and when one has stalled.

use budget::{Budget, Stop};

use crate::krylov::{bicgstab, dot, gmres};
use crate::matrix::{Matrix, largest, reserve_vectors};
use crate::splitting::{Border, Splitting, gauss_seidel};

/// Up to this many lasting states elimination is cheap even if every arc appears.
const FEW_STATES: usize = 300;

/// A way to solve linear equations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    /// With at most so many multiplications.
    Elimination { work: f64 },
    /// It has stalled after so many passes over the arcs that do not halve the residual.
    Iteration { kind: Iteration, patience: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Iteration {
    /// BiCGSTAB with aggregation. It is skipped unless the chain falls into blocks.
    Aggregation,
    Bicgstab,
    Gmres,
    GaussSeidel,
}

impl Method {
    /// The methods to try in turn: each with a modest effort, then each with a great one.
    pub(crate) fn plan(matrix: &Matrix, has_factors: bool) -> Vec<Method> {
        let iteration = |kind, patience| Method::Iteration { kind, patience };
        let elimination = Method::Elimination { work: 1e9 + 200.0 * matrix.entries() as f64 };
        let mut plan = vec![
            iteration(Iteration::Aggregation, 100),
            iteration(Iteration::Bicgstab, 150),
            iteration(Iteration::Gmres, 200),
            iteration(Iteration::Bicgstab, 3000),
            iteration(Iteration::GaussSeidel, 1000),
            Method::Elimination { work: 2e10 },
            iteration(Iteration::Gmres, 10_000),
            iteration(Iteration::GaussSeidel, 30_000),
            Method::Elimination { work: 1e13 },
        ];
        plan.insert(if has_factors || matrix.len() <= FEW_STATES { 0 } else { 2 }, elimination);
        plan
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Method::Elimination { .. } => "GTH elimination",
            Method::Iteration { kind: Iteration::Aggregation, .. } => "BiCGSTAB with aggregation",
            Method::Iteration { kind: Iteration::Bicgstab, .. } => "BiCGSTAB",
            Method::Iteration { kind: Iteration::Gmres, .. } => "GMRES",
            Method::Iteration { kind: Iteration::GaussSeidel, .. } => "Gauss-Seidel",
        }
    }
}

/// What a method would add to an iterate.
pub(crate) struct Correction {
    /// For each lasting state.
    pub(crate) values: Vec<f64>,
    pub(crate) gain: f64,
}

/// Equations for an iterative method.
pub(crate) struct Equations<'a> {
    pub(crate) matrix: &'a Matrix,
    pub(crate) border: Border<'a>,
    pub(crate) sides: &'a [f64],
}

impl Equations<'_> {
    /// Tries to shrink the residual by the factor `reduction`, and says whether it did. If the
    /// method stalls or the budget stops, the correction is the best so far.
    pub(crate) fn iterate(
        &self,
        kind: Iteration,
        patience: usize,
        reduction: f64,
        budget: &Budget,
    ) -> Result<(Correction, bool), Stop> {
        budget.poll()?;
        reserve_vectors(5, self.matrix.len(), budget)?;
        let mut splitting = match kind {
            Iteration::GaussSeidel => Splitting::plain(self.matrix, self.border),
            _ => Splitting::incomplete(self.matrix, self.border),
        };
        let mut sides = splitting.prepare(self.sides.to_vec());
        // Scaled so that squares neither overflow nor vanish.
        let scale = largest(&sides).max(f64::MIN_POSITIVE);
        for side in &mut sides {
            *side /= scale;
        }
        let mut progress = Progress::new(&sides, reduction, patience);
        let method = match kind {
            Iteration::Aggregation | Iteration::Bicgstab => bicgstab,
            Iteration::Gmres => gmres,
            Iteration::GaussSeidel => gauss_seidel,
        };
        if progress.residual > 0.0
            && let Err(stop) = method(&mut splitting, sides, &mut progress, budget)
            && stop != Stop::Time
        {
            return Err(stop);
        }
        for value in &mut progress.best {
            *value *= scale;
        }
        Ok((splitting.finish(&progress.best), progress.residual <= progress.goal))
    }
}

/// Watches an iterative method, and keeps its best solution.
///
/// This only steers. The error of an answer comes from its true residual.
pub(crate) struct Progress {
    goal: f64,
    patience: usize,
    best: Vec<f64>,
    /// The length of the residual of `best`.
    residual: f64,
    passes: usize,
    /// The passes that it took to find `best`.
    passes_to_best: usize,
}

impl Progress {
    fn new(sides: &[f64], reduction: f64, patience: usize) -> Progress {
        let residual = dot(sides, sides).sqrt();
        let best = vec![0.0; sides.len()];
        let goal = residual * reduction;
        Progress { goal, patience, best, residual, passes: 0, passes_to_best: 0 }
    }

    /// The length of residual that is short enough.
    pub(crate) fn goal(&self) -> f64 {
        self.goal
    }

    /// Notes some more passes over the arcs and their result, and says whether to end.
    pub(crate) fn is_over(&mut self, passes: usize, residual: f64, solution: &[f64]) -> bool {
        self.passes += passes;
        if residual <= self.goal.max(self.residual / 2.0) {
            self.best.copy_from_slice(solution);
            self.residual = residual;
            self.passes_to_best = self.passes;
        }
        let has_stalled = self.passes - self.passes_to_best > self.patience;
        residual <= self.goal || !residual.is_finite() || has_stalled
    }
}
