//! Aggregation: a small chain among the blocks of a nearly decomposable one.
//!
//! Fast arcs keep a run within a block for long. Sweeps soon even out the values inside each block,
//! but hardly move one block against another. Solving the chain among the blocks does that, so the
//! two together make a good preconditioner, however slow the slow arcs are.

use budget::{Budget, Stop};

use crate::components::Components;
use crate::direct::{Direct, Order};
use crate::matrix::{Matrix, Rows, largest, reserve_vectors};
use crate::method::Correction;
use crate::region::Reduced;

/// An arc is slow below this part of the greatest rate of its state.
const SLOW: f64 = 0.03;

/// The sweeps that estimate the shares within the blocks. The first half only mix.
const SWEEPS: usize = 16;

/// The part of its mass that a state hands on in a sweep. The rest keeps every share positive.
const HANDED_ON: f64 = 0.9;

/// The lasting states of a region in blocks. The outside of the region is one more block.
struct Partition {
    of: Vec<u32>,
    /// The number of blocks, which is also the index of the outside.
    count: usize,
    /// For each state, its rates to other blocks.
    crossings: Rows,
    /// The arcs from the outside. A run that leaves starts again, which closes the chain among the
    /// blocks and so keeps it well conditioned.
    restart: Vec<(usize, f64)>,
    /// The rate at which the outside is left.
    haste: f64,
    /// What the elimination of the blocks may cost.
    work: f64,
}

impl Partition {
    /// The states of the chain among the blocks.
    fn len(&self) -> usize {
        self.count + usize::from(!self.restart.is_empty())
    }

    /// Solves the chain among the blocks, given each state's share of the time in its own.
    fn factors(&self, shares: &[f64], budget: &Budget) -> Result<Option<Direct>, Stop> {
        reserve_vectors(2, self.crossings.entries(), budget)?;
        let mut arcs = vec![Vec::new(); self.count];
        for (state, share) in shares.iter().enumerate() {
            let flows = self.crossings.row(state).map(|(block, rate)| (block, share * rate));
            arcs[self.of[state] as usize].extend(flows);
        }
        arcs.resize(self.len(), self.restart.clone());
        let coarse = merged(arcs);
        Direct::new(&coarse, true, &Order::new(&coarse, budget)?, self.work, budget)
    }
}

/// The blocks of a region, and the solved chain among them.
pub(crate) struct Blocks {
    partition: Partition,
    /// Each state's share of the time in its block, roughly.
    pub(crate) shares: Vec<f64>,
    direct: Direct,
}

impl Blocks {
    /// Nothing if the chain is one block, or has too many.
    pub(crate) fn new(reduced: &Reduced, budget: &Budget) -> Result<Option<Blocks>, Stop> {
        let matrix = &reduced.matrix;
        let Some((of, count)) = basins(matrix, budget)? else { return Ok(None) };
        reserve_vectors(2, matrix.entries() + 2 * matrix.len(), budget)?;
        let shares = shares(matrix, &of, count, budget)?;
        let mut crossings = Rows::default();
        for state in 0..matrix.len() {
            let inside = matrix.row(state).map(|(target, rate)| (of[target] as usize, rate));
            for (block, rate) in inside.chain([(count, matrix.exits[state])]) {
                if block != of[state] as usize && rate > 0.0 {
                    crossings.push(block, rate);
                }
            }
            crossings.end_row();
        }
        let mut restart = Vec::new();
        let haste = largest(&matrix.totals);
        if !reduced.region.is_closed {
            let again = |(state, chance): (usize, f64)| (of[state] as usize, chance * haste);
            restart.extend(reduced.first_states().into_iter().map(again));
        }
        let work = 1e8 + 300.0 * matrix.entries() as f64;
        let partition = Partition { of, count, crossings, restart, haste, work };
        let direct = partition.factors(&shares, budget)?;
        Ok(direct.map(|direct| Blocks { partition, shares, direct }))
    }

    /// The block of each lasting state.
    pub(crate) fn of(&self) -> &[u32] {
        &self.partition.of
    }

    /// Scales the times in each block so that the flows between blocks balance, which no residual
    /// in doubles could tell. Gives how far the times moved in all, or nothing if that fails.
    pub(crate) fn balance(&self, times: &mut [f64], budget: &Budget) -> Result<Option<f64>, Stop> {
        let Partition { of, count, haste, .. } = &self.partition;
        // A trace of the rough shares keeps every block in touch with the others.
        let traced = times.iter().zip(&self.shares).map(|(time, share)| time + 1e-100 * share);
        let shares = within_blocks(traced.collect(), of, *count);
        let Some(direct) = self.partition.factors(&shares, budget)? else { return Ok(None) };
        let masses = direct.times(&vec![0.0; self.partition.len()]);
        let unit = match masses.get(*count) {
            Some(outside) => outside * haste,
            None => masses.iter().sum(),
        };
        let mut moved = 0.0;
        for ((time, share), &block) in times.iter_mut().zip(shares).zip(of) {
            let balanced = share * masses[block as usize] / unit;
            moved += (balanced - *time).abs();
            *time = balanced;
        }
        Ok(Some(moved))
    }

    /// A value for each block and a gain that meet the block averages of the equations, whose
    /// right-hand sides are `vector` times `weights`.
    pub(crate) fn solve(&self, weights: &[f64], vector: &[f64]) -> Correction {
        let mut sides = vec![0.0; self.partition.len()];
        for ((&block, weight), entry) in self.of().iter().zip(weights).zip(vector) {
            sides[block as usize] += weight * entry;
        }
        let (mut correction, _) = self.direct.solve(&sides);
        if let Some(&outside) = correction.values.get(self.partition.count) {
            for value in &mut correction.values {
                *value -= outside;
            }
        }
        correction
    }

    /// One row of the matrix times values that are the same throughout each block.
    #[inline]
    pub(crate) fn product(&self, state: usize, values: &[f64]) -> f64 {
        let own = values[self.of()[state] as usize];
        let crossings = self.partition.crossings.row(state);
        crossings.fold(0.0, |sum, (block, rate)| sum + rate * (own - values[block]))
    }
}

/// The closed classes of the fast arcs, each with states that drain into it, if there are several.
fn basins(matrix: &Matrix, budget: &Budget) -> Result<Option<(Vec<u32>, usize)>, Stop> {
    let size = matrix.len();
    let threshold = |state| SLOW * matrix.row(state).fold(0.0, |most, (_, rate)| rate.max(most));
    let has_slow_arc = |state| {
        let threshold = threshold(state);
        matrix.row(state).any(|(_, rate)| rate < threshold)
    };
    if !(0..size).any(has_slow_arc) {
        return Ok(None);
    }
    reserve_vectors(1, matrix.entries() + 2 * size, budget)?;
    let mut starts = vec![0];
    let mut targets = Vec::new();
    for state in 0..size {
        let threshold = threshold(state);
        let fast = matrix.row(state).filter(|&(_, rate)| rate >= threshold);
        targets.extend(fast.map(|(target, _)| target as u32));
        starts.push(targets.len());
    }
    let successors = |state: usize| &targets[starts[state]..starts[state + 1]];
    let components = Components::find(size, 0..size, successors, |_| true, budget)?;
    let mut of = vec![0; size];
    let mut count = 0;
    for members in components.iter() {
        let own = components.of[members[0] as usize];
        let mut targets = members.iter().flat_map(|&state| successors(state as usize));
        let onward = targets.find(|&&target| components.of[target as usize] != own);
        let block = onward.map_or(count, |&target| of[target as usize]);
        count += u32::from(onward.is_none());
        for &state in members {
            of[state as usize] = block;
        }
    }
    Ok((count > 1).then_some((of, count as usize)))
}

/// Pushes mass round each block, and notes how long it would have stayed in each state.
fn shares(matrix: &Matrix, of: &[u32], count: usize, budget: &Budget) -> Result<Vec<f64>, Stop> {
    let mut masses = vec![1.0; matrix.len()];
    let mut times = vec![0.0; matrix.len()];
    for sweep in 0..SWEEPS {
        budget.poll()?;
        if sweep == SWEEPS / 2 {
            times.fill(0.0);
        }
        for state in 0..matrix.len() {
            let time = HANDED_ON * masses[state] / matrix.totals[state];
            times[state] += time;
            masses[state] *= 1.0 - HANDED_ON;
            for (target, rate) in matrix.row(state) {
                masses[if of[target] == of[state] { target } else { state }] += time * rate;
            }
        }
    }
    Ok(within_blocks(times, of, count))
}

/// Scales the times in each block to a sum of 1.
fn within_blocks(mut times: Vec<f64>, of: &[u32], count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    for (&block, time) in of.iter().zip(&times) {
        sums[block as usize] += time;
    }
    for (&block, time) in of.iter().zip(&mut times) {
        *time /= sums[block as usize];
    }
    times
}

/// The matrix of arcs that may be parallel and out of order.
fn merged(rows: Vec<Vec<(usize, f64)>>) -> Matrix {
    let mut matrix = Matrix::default();
    for mut arcs in rows {
        arcs.sort_unstable_by_key(|&(target, _)| target);
        let parallel = arcs.chunk_by(|a, b| a.0 == b.0);
        let sums: Vec<(usize, f64)> =
            parallel.map(|arcs| (arcs[0].0, arcs.iter().map(|&(_, rate)| rate).sum())).collect();
        matrix.push(sums.into_iter(), 0.0);
    }
    matrix
}
