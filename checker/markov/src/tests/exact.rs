//! The true answers, in integers of any length and by other means than the solvers use.
//!
//! Equations are solved exactly, for the chain that is killed at a rate of `2^-800`. That needs no
//! analysis of the graph, and changes no digit that a test can see.

use num_bigint::BigInt;

use super::Sample;
use crate::Solution;

/// Numbers are integers in units of `2^-POINT`.
const POINT: usize = 400;

/// Every rate and reward of a sample is a whole multiple of `2^-GRAIN`.
const GRAIN: usize = 100;

const KILLING: usize = 800;

/// An answer, to `POINT` binary places.
pub(super) struct Truth(BigInt);

impl Truth {
    pub(super) fn is_infinite(&self) -> bool {
        self.0.bits() as usize > POINT + KILLING / 2
    }

    pub(super) fn approximate(&self) -> f64 {
        self.0.to_string().parse::<f64>().unwrap() / 2f64.powi(POINT as i32)
    }

    pub(super) fn is_in(&self, solution: Solution) -> bool {
        let distance = &self.0 - scaled(solution.value, POINT);
        let allowed = scaled(solution.error, POINT) + (BigInt::from(1) << (POINT / 2));
        distance.magnitude() <= allowed.magnitude()
    }
}

/// `value * 2^shift`, rounded down.
fn scaled(value: f64, shift: usize) -> BigInt {
    assert!(value.is_finite());
    let exponent = (value.to_bits() >> 52 & 0x7ff) as usize;
    let digits = value.to_bits() & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
    let size: BigInt = (BigInt::from(digits) << (exponent + shift)) >> 1075;
    if value < 0.0 { -size } else { size }
}

/// For each state its rates, then what it earns per unit of time, in units of `2^-(2 GRAIN)`. The
/// rate of a state to itself is minus that to others. A stopped state has only zeros.
fn generator(
    sample: &Sample,
    reward: &[f64],
    is_stopped: &dyn Fn(usize) -> bool,
) -> Vec<Vec<BigInt>> {
    let size = sample.len();
    let mut rows = vec![vec![BigInt::ZERO; size + 1]; size];
    for (state, row) in rows.iter_mut().enumerate().filter(|&(state, _)| !is_stopped(state)) {
        if !sample.is_timeless[state] {
            row[size] = scaled(reward[state], 2 * GRAIN);
        }
        for &(target, rate) in &sample.arcs[state] {
            row[target] += scaled(rate, 2 * GRAIN);
            row[state] -= scaled(rate, 2 * GRAIN);
            if sample.is_timeless[state] {
                row[size] += scaled(rate, GRAIN) * scaled(reward[state], GRAIN);
            }
        }
    }
    rows
}

/// Makes the arcs into the goal earn 1 each.
fn reward_arrivals(rows: &mut [Vec<BigInt>], goal: &[bool]) {
    for row in rows {
        row[goal.len()] =
            row.iter().zip(goal).filter(|(_, is_goal)| **is_goal).map(|(rate, _)| rate).sum();
    }
}

/// All that the killed chain earns, over `2^shift`, by Bareiss's elimination.
fn earnings(mut rows: Vec<Vec<BigInt>>, is_killed: &dyn Fn(usize) -> bool, shift: usize) -> Truth {
    let size = rows.len();
    for (state, row) in rows.iter_mut().enumerate() {
        for entry in row.iter_mut() {
            *entry <<= KILLING - 2 * GRAIN;
        }
        row[state] -= u8::from(is_killed(state));
    }
    let mut previous = BigInt::from(1);
    for state in (1..size).rev() {
        let pivots = rows[state].clone();
        for row in &mut rows[..state] {
            for column in (0..state).chain([size]) {
                row[column] =
                    (&row[column] * &pivots[state] - &row[state] * &pivots[column]) / &previous;
            }
        }
        previous = pivots[state].clone();
    }
    Truth((-(&rows[0][size] << POINT) / &rows[0][0]) >> shift)
}

pub(super) fn long_run(sample: &Sample, reward: &[f64]) -> Truth {
    earnings(generator(sample, reward, &|_| false), &|state| !sample.is_timeless[state], KILLING)
}

pub(super) fn time_to(sample: &Sample, goal: &[bool]) -> Truth {
    let time: Vec<f64> =
        sample.is_timeless.iter().map(|&is_timeless| f64::from(!is_timeless)).collect();
    earnings(generator(sample, &time, &|state| goal[state]), &|_| true, 0)
}

pub(super) fn probability(
    sample: &Sample,
    before: &[bool],
    goal: &[bool],
    within: Option<f64>,
) -> Truth {
    if goal[0] {
        return Truth(BigInt::from(1) << POINT);
    }
    let is_stopped = |state: usize| goal[state] || !before[state];
    let mut rows = generator(sample, &vec![0.0; sample.len()], &is_stopped);
    reward_arrivals(&mut rows, goal);
    let is_timeless = |state: usize| sample.is_timeless[state] && !is_stopped(state);
    match within {
        Some(time) => Truth(after(rows, &is_timeless, time).pop().unwrap()),
        None => earnings(rows, &|_| true, 0),
    }
}

/// The reward at `time`, and that up to it.
pub(super) fn timed(sample: &Sample, reward: &[f64], time: f64) -> (Truth, Truth) {
    let rows = generator(sample, reward, &|_| false);
    let mut chances = after(rows, &|state| sample.is_timeless[state], time);
    let earned = chances.pop().unwrap();
    let terms = chances.iter().zip(reward).map(|(chance, &reward)| chance * scaled(reward, GRAIN));
    (Truth(terms.sum::<BigInt>() >> GRAIN), Truth(earned))
}

/// The chance of each state at `time`, then the reward earned.
fn after(
    mut rows: Vec<Vec<BigInt>>,
    is_timeless: &dyn Fn(usize) -> bool,
    time: f64,
) -> Vec<BigInt> {
    const HALVINGS: usize = 70;
    let size = rows.len();
    let one = BigInt::from(1) << POINT;
    for entry in rows.iter_mut().flatten() {
        *entry <<= POINT - 2 * GRAIN;
    }
    // The last row is the start while timeless states are removed, and then that of the reward.
    rows.push(vec![BigInt::ZERO; size + 1]);
    rows[size][0] = one;
    for state in (0..size).filter(|&state| is_timeless(state)) {
        let removed = std::mem::replace(&mut rows[state], vec![BigInt::ZERO; size + 1]);
        for row in &mut rows {
            let rate = row[state].clone();
            for (entry, onward) in row.iter_mut().zip(&removed) {
                *entry -= &rate * onward / &removed[state];
            }
        }
    }
    let start = std::mem::replace(&mut rows[size], vec![BigInt::ZERO; size + 1]);
    for entry in rows.iter_mut().flatten() {
        *entry = (&*entry * scaled(time, GRAIN)) >> (GRAIN + HALVINGS);
    }
    // `moves` is the exponential less the identity.
    let mut moves = rows.clone();
    let mut term = rows.clone();
    for order in 2..16u32 {
        term =
            term.iter().map(|row| times(row, &rows).map(|entry| entry / order).collect()).collect();
        for (sum, entry) in moves.iter_mut().flatten().zip(term.iter().flatten()) {
            *sum += entry;
        }
    }
    for _ in 0..HALVINGS {
        let doubled =
            |row: &Vec<BigInt>| times(row, &moves).zip(row).map(|(a, b)| a + b + b).collect();
        moves = moves.iter().map(doubled).collect();
    }
    times(&start, &moves).zip(&start).map(|(change, chance)| change + chance).collect()
}

fn times(row: &[BigInt], matrix: &[Vec<BigInt>]) -> impl Iterator<Item = BigInt> {
    (0..row.len()).map(move |column| {
        let terms = row.iter().zip(matrix).map(|(entry, other)| entry * &other[column]);
        terms.sum::<BigInt>() >> POINT
    })
}
