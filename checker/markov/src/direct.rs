//! The direct method: all lasting states are eliminated, in an order that adds few arcs.
//!
//! A closed class keeps one state, the anchor, and is solved as the cycles from there to there. The
//! anchor must be visited often, or those cycles are too long for doubles.

use budget::{Budget, Stop};

use crate::components::Components;
use crate::elimination::{Elimination, Halt};
use crate::matrix::{Matrix, reserve_vectors};
use crate::method::Correction;
use crate::order::Sorter;

/// How often a better anchor is tried.
const ANCHORS: usize = 8;

/// An anchor may be rarer than the busiest state by `e` to this power.
const RARITY: f64 = 14.0;

/// The order's estimate of the work can be this many times too high, as it ignores directions.
const OVERESTIMATE: f64 = 8.0;

/// An order of elimination for a matrix.
#[derive(Clone)]
pub(crate) struct Order {
    states: Vec<u32>,
    work: f64,
}

impl Order {
    pub(crate) fn new(matrix: &Matrix, budget: &Budget) -> Result<Order, Stop> {
        reserve_vectors(1, matrix.entries() + 2 * matrix.len(), budget)?;
        let size = matrix.len();
        let mut starts = vec![0];
        let mut targets = Vec::with_capacity(matrix.entries());
        for state in 0..size {
            targets.extend(matrix.row(state).map(|(target, _)| target as u32));
            starts.push(targets.len());
        }
        let successors = |state: usize| &targets[starts[state]..starts[state + 1]];
        let components = Components::find(size, 0..size, successors, |_| true, budget)?;
        let mut sorter = Sorter::new(&components);
        let mut states = Vec::with_capacity(size);
        // Sources go first, so that no arc leads to a removed state of another component.
        for members in components.iter().rev() {
            sorter.append(members, successors, &mut states, budget)?;
        }
        Ok(Order { states, work: sorter.work })
    }
}

/// The factors of a matrix.
pub(crate) struct Direct {
    order: Vec<u32>,
    pub(crate) factors: Elimination,
    /// In a closed class, the forward substitution of one unit of time in each state.
    durations: Option<Vec<f64>>,
}

impl Direct {
    /// Nothing if it would take more than `work` multiplications, or too wide a range of numbers.
    pub(crate) fn new(
        matrix: &Matrix,
        is_closed: bool,
        order: &Order,
        work: f64,
        budget: &Budget,
    ) -> Result<Option<Direct>, Stop> {
        if order.work > OVERESTIMATE * work {
            return Ok(None);
        }
        let mut order = order.states.clone();
        let mut best = None;
        for _ in 0..ANCHORS {
            let anchor = match eliminate(matrix, is_closed, &order, work, budget) {
                Ok(factors) if !is_closed => {
                    return Ok(Some(Direct { order, factors, durations: None }));
                }
                Ok(factors) => {
                    let better = better_anchor(matrix, &order, &factors);
                    let mut durations = vec![1.0; order.len()];
                    factors.forward(&mut durations);
                    if durations.iter().all(|duration| duration.is_finite()) {
                        let durations = Some(durations);
                        best = Some(Direct { order: order.clone(), factors, durations });
                    }
                    let Some(better) = better else { break };
                    better
                }
                // A state that hardly ever gets to the later ones is visited far more than they are.
                Err(Halt::OutOfRange(position)) if is_closed => position,
                Err(Halt::OutOfRange(_) | Halt::TooMuchWork) => break,
                Err(Halt::Stopped(stop)) => return Err(stop),
            };
            order[anchor..].rotate_left(1);
        }
        Ok(best)
    }

    /// Solves the equations with these right-hand sides. Also says whether the drift of the factors
    /// holds for the gain of a closed class, or for the values of another region.
    pub(crate) fn solve(&self, sides: &[f64]) -> (Correction, bool) {
        let mut values = self.sorted(sides);
        let mut is_clean = self.factors.forward(&mut values) && !self.factors.underflows;
        let mut gain = 0.0;
        if let Some(durations) = &self.durations {
            let anchor = values.len() - 1;
            gain = values[anchor] / durations[anchor];
            is_clean &= gain.is_normal() || values[anchor] == 0.0;
            for (value, duration) in values.iter_mut().zip(durations) {
                *value -= gain * duration;
            }
            values[anchor] = 0.0;
            self.factors.backward(&mut values);
        } else {
            is_clean &= self.factors.backward(&mut values);
        }
        (Correction { values: self.unsorted(&values), gain }, is_clean)
    }

    /// Like [`Direct::solve`], but where the region is not closed the gain takes over all that would
    /// be added to the values of the `first` states.
    pub(crate) fn solve_with_gain(&self, sides: &[f64], first: &[(usize, f64)]) -> Correction {
        let (mut correction, _) = self.solve(sides);
        if !first.is_empty() {
            let stays = self.solve(&vec![1.0; sides.len()]).0.values;
            let initially = |values: &[f64]| -> f64 {
                first.iter().map(|&(state, chance)| chance * values[state]).sum()
            };
            correction.gain = initially(&correction.values) / initially(&stays);
            for (value, stay) in correction.values.iter_mut().zip(&stays) {
                *value -= correction.gain * stay;
            }
        }
        correction
    }

    /// The time spent in each state, after starting with these chances. In a closed class the
    /// chances are all zero, and the times are in proportion to that of the anchor.
    pub(crate) fn times(&self, chances: &[f64]) -> Vec<f64> {
        let mut times = self.sorted(chances);
        self.factors.spread(&mut times);
        times[self.factors.count()..].fill(1.0);
        self.factors.gather(&mut times);
        self.unsorted(&times)
    }

    fn sorted(&self, values: &[f64]) -> Vec<f64> {
        self.order.iter().map(|&state| values[state as usize]).collect()
    }

    fn unsorted(&self, sorted: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; sorted.len()];
        for (&state, &value) in self.order.iter().zip(sorted) {
            values[state as usize] = value;
        }
        values
    }
}

fn eliminate(
    matrix: &Matrix,
    is_closed: bool,
    order: &[u32],
    work: f64,
    budget: &Budget,
) -> Result<Elimination, Halt> {
    let size = order.len();
    let mut positions = vec![0; size];
    for (position, &state) in order.iter().enumerate() {
        positions[state as usize] = position as u32;
    }
    let arcs = |position: usize| {
        let state = order[position] as usize;
        let exit = Some((size, matrix.exits[state])).filter(|&(_, rate)| rate > 0.0);
        matrix.row(state).map(|(target, rate)| (positions[target] as usize, rate)).chain(exit)
    };
    Ok(Elimination::new(size, size - usize::from(is_closed), arcs, work, budget)?.0)
}

/// The position of the busiest state, if the anchor is far rarer.
fn better_anchor(matrix: &Matrix, order: &[u32], factors: &Elimination) -> Option<usize> {
    let mut flows = factors.magnitudes();
    for (flow, &state) in flows.iter_mut().zip(order) {
        *flow += matrix.totals[state as usize].ln();
    }
    let busiest = (0..flows.len()).max_by(|&a, &b| flows[a].total_cmp(&flows[b]))?;
    (flows[busiest] > flows[factors.count()] + RARITY).then_some(busiest)
}
