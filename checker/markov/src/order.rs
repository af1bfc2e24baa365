//! Orders of elimination that add few arcs.

use budget::{Budget, Stop};

use crate::components::Components;
use crate::matrix::reserve_vectors;

/// Any order will do for a component of this many states.
const FEW_STATES: usize = 8;

/// The search for an order cannot be interrupted, so it is not begun on more arcs than this.
const MOST_ARCS: usize = 6_000_000;

/// Sorts the components of one graph by approximate minimum degree.
pub(crate) struct Sorter<'a> {
    components: &'a Components,
    /// The position of a state within its component.
    positions: Vec<u32>,
    /// The multiplications that eliminating the sorted components would take if every arc had a
    /// reverse, which is at least what it does take.
    pub(crate) work: f64,
}

impl<'a> Sorter<'a> {
    pub(crate) fn new(components: &'a Components) -> Sorter<'a> {
        Sorter { components, positions: vec![0; components.of.len()], work: 0.0 }
    }

    /// Appends the members of a component to `order`.
    pub(crate) fn append<'g>(
        &mut self,
        members: &[u32],
        successors: impl Fn(usize) -> &'g [u32],
        order: &mut Vec<u32>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        budget.poll()?;
        if members.len() <= FEW_STATES {
            order.extend(members);
            return Ok(());
        }
        let mut members = members.to_vec();
        members.sort_unstable();
        let arcs: usize = members.iter().map(|&state| successors(state as usize).len()).sum();
        if arcs <= MOST_ARCS {
            reserve_vectors(4, arcs + 4 * members.len(), budget)?;
            if let Some(sorted) = self.by_minimum_degree(&members, successors) {
                order.extend(sorted.into_iter().map(|position| members[position as usize]));
                return Ok(());
            }
        }
        // The farthest first: states numbered breadth first then fill only a band.
        order.extend(members.iter().rev());
        Ok(())
    }

    fn by_minimum_degree<'g>(
        &mut self,
        members: &[u32],
        successors: impl Fn(usize) -> &'g [u32],
    ) -> Option<Vec<u32>> {
        for (position, &state) in members.iter().enumerate() {
            self.positions[state as usize] = position as u32;
        }
        let own = self.components.of[members[0] as usize];
        let mut starts = vec![0];
        let mut targets = Vec::new();
        for &state in members {
            let all = successors(state as usize).iter().map(|&target| target as usize);
            let inside = all.filter(|&target| self.components.of[target] == own);
            targets.extend(inside.map(|target| self.positions[target]));
            starts.push(targets.len() as u32);
        }
        let control = amd::Control::default();
        let (sorted, _, info) =
            amd::order(members.len() as u32, &starts, &targets, &control).ok()?;
        self.work += info.n_mult_subs_lu as f64;
        Some(sorted)
    }
}
