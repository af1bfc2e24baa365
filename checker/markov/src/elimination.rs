//! State elimination without subtraction, after Grassmann, Taksar and Heyman.
//!
//! A state is removed by sharing out each arc into it among its successors. Self-loops are dropped,
//! and a state's total is always the sum of its remaining arcs, so nothing cancels. The same code
//! removes the timeless states and solves a whole chain.
//!
//! By the matrix-tree theorem every answer is a quotient of two sums of products, with at most one
//! factor from each row. Changing one row by a relative `e` thus changes an answer by at most `2e`,
//! however stiff the chain is. Counting the roundings of the rows gives [`Elimination::drift`].

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use budget::{Budget, Stop};

use crate::double::{ROUNDING, TINY, total};
use crate::matrix::{Matrix, Rows, reserve_vectors};

/// The factors that remove the first states of a chain.
#[derive(Default)]
pub(crate) struct Elimination {
    /// For every state, its rate to each removed state at the moment of the removal.
    into: Rows,
    /// For each removed state, the chance of each later state being next.
    onward: Rows,
    /// For each removed state, the chance of leaving the chain next.
    exits: Vec<f64>,
    /// For each removed state, its total rate at the moment of the removal.
    pivots: Vec<f64>,
    /// For every state, how many of its arcs were parallel to others.
    merged: Vec<u32>,
    /// Whether a rate may have lost digits to underflow, which voids the drift.
    pub(crate) underflows: bool,
}

/// Why an elimination did not finish.
pub(crate) enum Halt {
    Stopped(Stop),
    TooMuchWork,
    /// The total rate of this state is too small or too large for a double.
    OutOfRange(usize),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Stopped(stop)
    }
}

/// The row being worked on.
struct Accumulator {
    /// Negative where there is no entry.
    rates: Vec<f64>,
    /// Columns below this are to be removed.
    frontier: usize,
    to_remove: BinaryHeap<Reverse<u32>>,
    to_keep: Vec<u32>,
}

impl Accumulator {
    const EMPTY: f64 = -1.0;

    /// Says whether the entry was there already.
    #[inline]
    fn add(&mut self, column: usize, rate: f64) -> bool {
        let entry = &mut self.rates[column];
        if *entry >= 0.0 {
            *entry += rate;
            return true;
        }
        *entry = rate;
        if column < self.frontier {
            self.to_remove.push(Reverse(column as u32));
        } else {
            self.to_keep.push(column as u32);
        }
        false
    }

    fn take(&mut self, column: usize) -> f64 {
        std::mem::replace(&mut self.rates[column], Accumulator::EMPTY)
    }
}

impl Elimination {
    /// Removes the first `count` of `size` states, and also gives the rates among the rest. An arc
    /// to `size` leaves the chain. At most about `work` multiplications are spent.
    pub(crate) fn new<Arcs: Iterator<Item = (usize, f64)>>(
        size: usize,
        count: usize,
        arcs: impl Fn(usize) -> Arcs,
        work: f64,
        budget: &Budget,
    ) -> Result<(Elimination, Matrix), Halt> {
        /// The entries for which memory is asked at once.
        const BATCH: usize = 1 << 20;
        /// What a trip through the heap costs, in multiplications.
        const HEAP_WORK: usize = 16;
        reserve_vectors(7, size, budget)?;
        let mut done = Elimination::default();
        let mut rest = Matrix::default();
        let mut row = Accumulator {
            rates: vec![Accumulator::EMPTY; size + 1],
            frontier: 0,
            to_remove: BinaryHeap::new(),
            to_keep: Vec::new(),
        };
        let mut kept = Vec::new();
        let mut spent = 0;
        let mut reserved = BATCH;
        for state in 0..size {
            budget.poll()?;
            row.frontier = state.min(count);
            let mut merged = 0;
            for (target, rate) in arcs(state).filter(|&(target, _)| target != state) {
                merged += u32::from(row.add(target, rate));
            }
            done.merged.push(merged);
            while let Some(Reverse(removed)) = row.to_remove.pop() {
                spent += done.bypass(removed as usize, &mut row) + HEAP_WORK;
            }
            done.into.end_row();

            row.to_keep.sort_unstable();
            kept.clear();
            for at in 0..row.to_keep.len() {
                let target = row.to_keep[at] as usize;
                let rate = row.take(target);
                if target != state {
                    done.underflows |= rate < TINY;
                    kept.push((target, rate));
                }
            }
            row.to_keep.clear();
            let sum = total(kept.iter().map(|&(_, rate)| rate));
            if !sum.is_finite() || (state < count && sum < TINY) {
                return Err(Halt::OutOfRange(state));
            }
            let exit = kept.pop_if(|(target, _)| *target == size).map(|(_, rate)| rate);
            if state < count {
                done.remove(&kept, exit, sum);
            } else {
                let rates = kept.iter().map(|&(target, rate)| (target - count, rate));
                rest.push(rates, exit.unwrap_or(0.0));
            }

            if spent as f64 > work {
                return Err(Halt::TooMuchWork);
            }
            let entries = done.into.entries() + done.onward.entries() + rest.entries();
            if entries > reserved {
                reserved = entries + BATCH;
                budget.reserve(12 * BATCH, 12 * reserved)?;
            }
        }
        Ok((done, rest))
    }

    /// Shares out the row's arc into a removed state, and gives the work that took.
    fn bypass(&mut self, removed: usize, row: &mut Accumulator) -> usize {
        let rate = row.take(removed);
        self.underflows |= rate < TINY;
        self.into.push(removed, rate);
        for (target, chance) in self.onward.row(removed) {
            row.add(target, rate * chance);
        }
        if self.exits[removed] > 0.0 {
            row.add(row.rates.len() - 1, rate * self.exits[removed]);
        }
        self.onward.row(removed).len()
    }

    fn remove(&mut self, rates: &[(usize, f64)], exit: Option<f64>, pivot: f64) {
        for &(target, rate) in rates {
            self.underflows |= rate / pivot < TINY;
            self.onward.push(target, rate / pivot);
        }
        self.onward.end_row();
        self.underflows |= exit.is_some_and(|exit| exit / pivot < TINY);
        self.exits.push(exit.unwrap_or(0.0) / pivot);
        self.pivots.push(pivot);
    }

    /// How many states were removed.
    pub(crate) fn count(&self) -> usize {
        self.pivots.len()
    }

    /// The removed states that the row of `state` was built from.
    pub(crate) fn sources(&self, state: usize) -> impl Iterator<Item = usize> {
        self.into.row(state).map(|(removed, _)| removed)
    }

    /// What the roundings in one row add to the relative error of an answer.
    pub(crate) fn drift_of(&self, state: usize) -> f64 {
        // A bypass rounds the pivot, the chance, a product and a sum.
        let changes = 4 * self.into.row(state).len() + self.merged[state] as usize;
        let substitution = if state < self.count() { self.onward.row(state).len() + 4 } else { 0 };
        1.01 * ROUNDING * (2 * changes + substitution) as f64
    }

    /// Bounds the relative error of what the substitutions make of numbers of one sign.
    pub(crate) fn drift(&self) -> f64 {
        (0..self.into.len()).map(|state| self.drift_of(state)).sum::<f64>().exp_m1()
    }

    /// Hands the right-hand sides of removed states to those that lead into them. Says whether
    /// that was free of underflow.
    pub(crate) fn forward(&self, values: &mut [f64]) -> bool {
        let mut is_clean = true;
        if self.count() == 0 {
            return is_clean;
        }
        for state in 0..values.len() {
            let sum = values[state] + self.into.dot(state, values);
            let value = sum / self.pivots.get(state).unwrap_or(&1.0);
            if sum.abs().min(value.abs()) < TINY {
                is_clean &= sum == 0.0 && self.sources(state).all(|source| values[source] == 0.0);
            }
            values[state] = value;
        }
        is_clean
    }

    /// After [`Elimination::forward`], extends a solution for the remaining states to the removed
    /// ones. Says whether that was free of underflow.
    pub(crate) fn backward(&self, values: &mut [f64]) -> bool {
        let mut is_clean = true;
        for state in (0..self.count()).rev() {
            values[state] += self.onward.dot(state, values);
            if values[state].abs() < TINY {
                is_clean &= self.onward.row(state).all(|(target, _)| values[target] == 0.0);
            }
        }
        is_clean
    }

    /// Carries the chances of starting in removed states on to later ones.
    pub(crate) fn spread(&self, chances: &mut [f64]) {
        for state in 0..self.count() {
            let chance = chances[state];
            for (target, onward) in self.onward.row(state) {
                chances[target] += chance * onward;
            }
        }
    }

    /// After [`Elimination::spread`], extends the times spent in the remaining states to the
    /// removed ones.
    pub(crate) fn gather(&self, times: &mut [f64]) {
        for state in (0..times.len()).rev() {
            times[state] /= self.pivots.get(state).unwrap_or(&1.0);
            let time = times[state];
            for (removed, rate) in self.into.row(state) {
                times[removed] += time * rate;
            }
        }
    }

    /// Roughly the logarithm of each state's share of the time, where one state remains and has 1.
    /// Unlike [`Elimination::gather`], it cannot overflow.
    pub(crate) fn magnitudes(&self) -> Vec<f64> {
        let mut logarithms = vec![f64::NEG_INFINITY; self.count()];
        logarithms.push(0.0);
        for state in (0..logarithms.len()).rev() {
            logarithms[state] -= self.pivots.get(state).map_or(0.0, |pivot| pivot.ln());
            for (removed, rate) in self.into.row(state) {
                logarithms[removed] = logarithms[removed].max(logarithms[state] + rate.ln());
            }
        }
        logarithms
    }
}
