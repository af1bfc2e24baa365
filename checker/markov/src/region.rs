//! The set of states that a question is about, and the chain among those of them that last.

use std::sync::Arc;

use budget::Budget;

use crate::components::{Components, NONE};
use crate::elimination::{Elimination, Halt};
use crate::matrix::Matrix;
use crate::order::Sorter;
use crate::{Failure, Graph};

/// The order in which the timeless states of a graph are removed.
///
/// Each comes after those it leads to, as far as loops allow. Outside loops a removal then needs
/// only the finished rows of the successors.
pub(crate) struct Timeless {
    /// The place of each timeless state in the order.
    ranks: Vec<u32>,
    /// The component of each timeless state, among timeless states alone.
    loops: Vec<u32>,
}

impl Timeless {
    /// Fails if some timeless states have no way out.
    pub(crate) fn new(graph: &Graph, budget: &Budget) -> Result<Timeless, Failure> {
        if !graph.is_timeless.contains(&true) {
            return Ok(Timeless { ranks: Vec::new(), loops: Vec::new() });
        }
        let size = graph.len();
        let successors = |state| graph.successors(state);
        let is_timeless = |state: usize| graph.is_timeless[state];
        let components = Components::find(size, 0..size, successors, is_timeless, budget)?;
        let traps = components.iter().filter(|members| components.is_closed(members, successors));
        if let Some(&state) = traps.flatten().min() {
            return Err(Failure::Trap(state));
        }
        let mut sorter = Sorter::new(&components);
        let mut order = Vec::new();
        for members in components.iter() {
            sorter.append(members, successors, &mut order, budget)?;
        }
        let mut ranks = vec![NONE; size];
        for (rank, &state) in order.iter().enumerate() {
            ranks[state as usize] = rank as u32;
        }
        Ok(Timeless { ranks, loops: components.of })
    }
}

/// A graph with its rates. Clones share everything.
#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) graph: Arc<Graph>,
    pub(crate) timeless: Arc<Timeless>,
    pub(crate) rates: Arc<Vec<f64>>,
}

impl Model {
    /// The target and rate of each arc of a state.
    pub(crate) fn arcs(&self, state: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let arcs = self.graph.successors(state).iter().zip(&self.rates[self.graph.arcs(state)]);
        arcs.map(|(&target, &rate)| (target as usize, rate))
    }

    /// Timeless states in their order of removal, then lasting ones by number.
    fn sort(&self, states: &mut [u32]) {
        states.sort_unstable_by_key(|&state| {
            (self.timeless.ranks.get(state as usize).copied().unwrap_or(NONE), state)
        });
    }
}

/// Either a closed class, or states that include the initial one.
pub(crate) struct Region {
    /// Timeless states in their order of removal, then the lasting ones.
    pub(crate) states: Vec<u32>,
    /// Where each state is in `states`. Closed classes share this, as no arc leaves them.
    positions: Arc<Vec<u32>>,
    pub(crate) is_closed: bool,
}

impl Region {
    /// The states that are inside. The initial state must be one of them.
    pub(crate) fn open(model: &Model, is_inside: impl Fn(usize) -> bool) -> Region {
        let size = model.graph.len();
        let mut states: Vec<u32> =
            (0..size as u32).filter(|&state| is_inside(state as usize)).collect();
        model.sort(&mut states);
        let positions = positions(size, std::slice::from_ref(&states));
        Region { states, positions, is_closed: false }
    }

    /// A region for each closed class.
    pub(crate) fn closed(model: &Model, mut classes: Vec<Vec<u32>>) -> Vec<Arc<Region>> {
        for states in &mut classes {
            model.sort(states);
        }
        let positions = positions(model.graph.len(), &classes);
        let region = |states| Region { states, positions: positions.clone(), is_closed: true };
        classes.into_iter().map(region).map(Arc::new).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    /// The position of a member's successor, or the length if it is outside.
    #[inline]
    pub(crate) fn position(&self, state: usize) -> usize {
        (self.positions[state] as usize).min(self.len())
    }
}

fn positions(size: usize, sets: &[Vec<u32>]) -> Arc<Vec<u32>> {
    let mut positions = vec![NONE; size];
    for (position, &state) in sets.iter().flat_map(|states| states.iter().enumerate()) {
        positions[state as usize] = position as u32;
    }
    Arc::new(positions)
}

/// A region with its timeless states removed.
///
/// A vector over the region has the timeless states first, and its tail is one over the matrix.
pub(crate) struct Reduced {
    pub(crate) model: Model,
    pub(crate) region: Arc<Region>,
    pub(crate) removal: Elimination,
    /// The rates among the lasting states.
    pub(crate) matrix: Matrix,
    /// Bounds the relative error of each rate, and of each number that the removal hands on.
    pub(crate) slack: f64,
}

impl Reduced {
    pub(crate) fn new(
        model: &Model,
        region: Arc<Region>,
        budget: &Budget,
    ) -> Result<Reduced, Failure> {
        let count = region.states.partition_point(|&state| model.graph.is_timeless[state as usize]);
        let arcs = |position: usize| {
            let arcs = model.arcs(region.states[position] as usize);
            arcs.map(|(target, rate)| (region.position(target), rate))
        };
        let (removal, matrix) = match Elimination::new(region.len(), count, arcs, f64::MAX, budget)
        {
            Ok(parts) => parts,
            Err(Halt::Stopped(stop)) => return Err(stop.into()),
            Err(Halt::OutOfRange(_) | Halt::TooMuchWork) => return Err(Failure::out_of_range()),
        };
        let slack = slack(model, &region, &removal);
        Ok(Reduced { model: model.clone(), region, removal, matrix, slack })
    }

    /// How many timeless states there are.
    pub(crate) fn timeless(&self) -> usize {
        self.removal.count()
    }

    /// What a run from the initial state collects before it comes to a lasting one, given
    /// right-hand sides after their forward substitution.
    pub(crate) fn before_time_passes(&self, sides: &[f64]) -> f64 {
        let start = self.region.position(0);
        if start >= self.timeless() {
            return 0.0;
        }
        let mut values = sides[..self.timeless()].to_vec();
        values.resize(sides.len(), 0.0);
        self.removal.backward(&mut values);
        values[start]
    }

    /// A vector over the region whose tail has the chance of each lasting state being the first.
    pub(crate) fn entry(&self) -> Vec<f64> {
        let mut chances = vec![0.0; self.region.len()];
        chances[self.region.position(0)] = 1.0;
        self.removal.spread(&mut chances);
        chances
    }

    /// The lasting states that may be the first, with their chances.
    pub(crate) fn first_states(&self) -> Vec<(usize, f64)> {
        let chances = self.entry().into_iter().skip(self.timeless());
        chances.enumerate().filter(|&(_, chance)| chance > 0.0).collect()
    }
}

/// Errors add up within a loop of timeless states and along a path, but not across paths.
fn slack(model: &Model, region: &Region, removal: &Elimination) -> f64 {
    let loops = &model.timeless.loops;
    let mut slacks: Vec<f64> = Vec::with_capacity(removal.count());
    let inherited = |slacks: &[f64], position| {
        let earlier = removal.sources(position).filter_map(|source| slacks.get(source));
        earlier.copied().fold(0.0, f64::max)
    };
    let timeless = &region.states[..removal.count()];
    for members in timeless.chunk_by(|&a, &b| loops[a as usize] == loops[b as usize]) {
        let positions = slacks.len()..slacks.len() + members.len();
        let own: f64 = positions.clone().map(|position| removal.drift_of(position)).sum();
        let before = positions.clone().map(|at| inherited(&slacks, at)).fold(0.0, f64::max);
        slacks.resize(positions.end, before + own);
    }
    let lasting = removal.count()..region.len();
    let lasting = lasting.map(|position| inherited(&slacks, position) + removal.drift_of(position));
    lasting.chain(slacks.iter().copied()).fold(0.0, f64::max).exp_m1()
}
