//! Krylov methods for the preconditioned equations. Each starts from zero.

use budget::{Budget, Stop};

use crate::matrix::reserve_vectors;
use crate::method::Progress;
use crate::splitting::Splitting;

/// The steps of GMRES between restarts.
const RESTART: usize = 40;

/// Sleijpen and van der Vorst's floor on the cosine in BiCGSTAB's second step. A shorter step
/// would cost the next coefficients their digits.
const LEAST_COSINE: f64 = 0.7;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums let the additions overlap.
    let (a_blocks, a_rest) = a.as_chunks::<4>();
    let (b_blocks, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

/// Van der Vorst's BiCGSTAB: quick and lean, but it can wander or break down.
pub(crate) fn bicgstab(
    splitting: &mut Splitting,
    mut residual: Vec<f64>,
    progress: &mut Progress,
    budget: &Budget,
) -> Result<(), Stop> {
    let size = residual.len();
    reserve_vectors(5, size, budget)?;
    // The customary choice, the first residual, breaks down if few states have a reward.
    let mut random = fastrand::Rng::with_seed(size as u64);
    let shadow: Vec<f64> = (0..size).map(|_| random.f64() - 0.5).collect();
    let mut solution = vec![0.0; size];
    let mut direction = residual.clone();
    let mut image = vec![0.0; size];
    let mut residual_image = vec![0.0; size];
    let mut rho = dot(&shadow, &residual);
    loop {
        budget.poll()?;
        splitting.apply(&direction, &mut image);
        let alpha = rho / dot(&shadow, &image);
        add_scaled(&mut residual, -alpha, &image);
        budget.poll()?;
        splitting.apply(&residual, &mut residual_image);
        let omega = step_length(&residual, &residual_image);
        let mut square = 0.0;
        let mut next_rho = 0.0;
        for state in 0..size {
            solution[state] += alpha * direction[state] + omega * residual[state];
            residual[state] -= omega * residual_image[state];
            square += residual[state] * residual[state];
            next_rho += shadow[state] * residual[state];
        }
        if progress.is_over(2, square.sqrt(), &solution) {
            return Ok(());
        }
        let beta = (next_rho / rho) * (alpha / omega);
        rho = next_rho;
        for ((direction, residual), image) in direction.iter_mut().zip(&residual).zip(&image) {
            *direction = residual + beta * (*direction - omega * image);
        }
    }
}

fn step_length(residual: &[f64], image: &[f64]) -> f64 {
    let mut residual_square = 0.0;
    let mut image_square = 0.0;
    let mut product = 0.0;
    for (residual, image) in residual.iter().zip(image) {
        residual_square += residual * residual;
        image_square += image * image;
        product += residual * image;
    }
    if image_square == 0.0 {
        return 0.0;
    }
    let floor = LEAST_COSINE * (residual_square / image_square).sqrt();
    (product / image_square).abs().max(floor).copysign(product)
}

/// Saad and Schultz's GMRES, restarted: dearer, but its residual never grows.
pub(crate) fn gmres(
    splitting: &mut Splitting,
    sides: Vec<f64>,
    progress: &mut Progress,
    budget: &Budget,
) -> Result<(), Stop> {
    reserve_vectors(RESTART + 3, sides.len(), budget)?;
    let mut solution = vec![0.0; sides.len()];
    let mut residual = sides.clone();
    loop {
        let steps = gmres_cycle(splitting, &residual, progress.goal(), &mut solution, budget)?;
        splitting.apply(&solution, &mut residual);
        for (residual, side) in residual.iter_mut().zip(&sides) {
            *residual = side - *residual;
        }
        if progress.is_over(steps + 1, dot(&residual, &residual).sqrt(), &solution) {
            return Ok(());
        }
    }
}

/// Adds to `solution` the best vector of a Krylov space, and gives that space's dimension.
fn gmres_cycle(
    splitting: &mut Splitting,
    residual: &[f64],
    goal: f64,
    solution: &mut [f64],
    budget: &Budget,
) -> Result<usize, Stop> {
    let mut next = residual.to_vec();
    let mut length = dot(&next, &next).sqrt();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    // Givens rotations keep the least-squares problem triangular.
    let mut rotations: Vec<(f64, f64)> = Vec::new();
    let mut columns: Vec<Vec<f64>> = Vec::new();
    let mut weights = Vec::new();
    let mut remainder = length;
    while basis.len() < RESTART.min(residual.len()) && remainder.abs() > goal {
        budget.poll()?;
        let unit: Vec<f64> = next.iter().map(|entry| entry / length).collect();
        splitting.apply(&unit, &mut next);
        basis.push(unit);
        let mut column = Vec::new();
        for unit in &basis {
            let overlap = dot(unit, &next);
            add_scaled(&mut next, -overlap, unit);
            column.push(overlap);
        }
        length = dot(&next, &next).sqrt();
        for (row, &(cosine, sine)) in rotations.iter().enumerate() {
            let upper = column[row];
            column[row] = cosine * upper + sine * column[row + 1];
            column[row + 1] = cosine * column[row + 1] - sine * upper;
        }
        let last = &mut column[rotations.len()];
        let diagonal = last.hypot(length);
        let cosine = *last / diagonal;
        let sine = length / diagonal;
        *last = diagonal;
        rotations.push((cosine, sine));
        columns.push(column);
        weights.push(cosine * remainder);
        remainder *= -sine;
    }
    for (step, column) in columns.iter().enumerate().rev() {
        let weight = weights[step] / column[step];
        add_scaled(&mut weights[..step], -weight, column);
        add_scaled(solution, weight, &basis[step]);
    }
    Ok(basis.len())
}
