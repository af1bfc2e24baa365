//! Strongly connected components, by Tarjan's search with a stack of its own.

use budget::{Budget, Stop};

use crate::matrix::reserve_vectors;

/// Stands for no state, position or component.
pub(crate) const NONE: u32 = u32::MAX;

/// The components that a search met. Arcs lead only to the same component or an earlier one.
pub(crate) struct Components {
    states: Vec<u32>,
    starts: Vec<u32>,
    /// The component of each state, or [`NONE`].
    pub(crate) of: Vec<u32>,
}

/// A state on the path of the search.
struct Frame<'a> {
    state: u32,
    /// The lowest number on the stack that it is known to reach.
    lowest: u32,
    successors: std::slice::Iter<'a, u32>,
}

impl Components {
    /// Searches from `roots`, through the states that are inside.
    pub(crate) fn find<'a>(
        size: usize,
        roots: impl Iterator<Item = usize>,
        successors: impl Fn(usize) -> &'a [u32],
        is_inside: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Components, Stop> {
        const UNSEEN: u32 = 0;
        reserve_vectors(5, size, budget)?;
        let mut found = Components { states: Vec::new(), starts: vec![0], of: vec![NONE; size] };
        // The height of a state on the stack, or `NONE` if it is outside or has its component.
        let mut numbers: Vec<u32> =
            (0..size).map(|state| if is_inside(state) { UNSEEN } else { NONE }).collect();
        let mut stack = Vec::new();
        let mut path: Vec<Frame> = Vec::new();
        for root in roots {
            let mut next = Some(root).filter(|&root| numbers[root] == UNSEEN);
            loop {
                if let Some(state) = next.take() {
                    budget.poll()?;
                    stack.push(state as u32);
                    numbers[state] = stack.len() as u32;
                    let successors = successors(state).iter();
                    path.push(Frame { state: state as u32, lowest: numbers[state], successors });
                }
                let Some(frame) = path.last_mut() else { break };
                for &target in &mut frame.successors {
                    let number = numbers[target as usize];
                    if number == UNSEEN {
                        next = Some(target as usize);
                        break;
                    }
                    frame.lowest = frame.lowest.min(number);
                }
                if next.is_some() {
                    continue;
                }
                let lowest = frame.lowest;
                if lowest == numbers[frame.state as usize] {
                    for member in stack.drain(lowest as usize - 1..) {
                        numbers[member as usize] = NONE;
                        found.of[member as usize] = found.starts.len() as u32 - 1;
                        found.states.push(member);
                    }
                    found.starts.push(found.states.len() as u32);
                }
                path.pop();
                if let Some(parent) = path.last_mut() {
                    parent.lowest = parent.lowest.min(lowest);
                }
            }
        }
        Ok(found)
    }

    /// The states of each component.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.states[ends[0] as usize..ends[1] as usize])
    }

    /// Whether no arc leaves the component with these members.
    pub(crate) fn is_closed<'a>(
        &self,
        members: &[u32],
        successors: impl Fn(usize) -> &'a [u32],
    ) -> bool {
        let own = self.of[members[0] as usize];
        let mut targets = members.iter().flat_map(|&state| successors(state as usize));
        targets.all(|&target| self.of[target as usize] == own)
    }
}
