//! What the arcs alone tell: where runs end, and whether they may or must reach a goal.

use std::sync::Arc;

use budget::{Budget, Stop};

use crate::Graph;
use crate::components::{Components, NONE};
use crate::region::{Model, Region};

/// The reachable states, by how runs end.
pub(crate) struct Classes {
    /// The closed classes.
    pub(crate) closed: Vec<Arc<Region>>,
    /// The other states, if there is more than one class to end in.
    pub(crate) passing: Option<Arc<Region>>,
}

impl Classes {
    pub(crate) fn new(model: &Model, budget: &Budget) -> Result<Classes, Stop> {
        let size = model.graph.len();
        let successors = |state| model.graph.successors(state);
        let components = Components::find(size, 0..1, successors, |_| true, budget)?;
        // The first component has no earlier one to lead to.
        let is_closed: Vec<bool> = (components.iter().enumerate())
            .map(|(index, members)| index == 0 || components.is_closed(members, successors))
            .collect();
        let closed = components.iter().zip(&is_closed).filter(|(_, is_closed)| **is_closed);
        let closed = closed.map(|(members, _)| members_by_number(members, &components)).collect();
        let closed = Region::closed(model, closed);
        let is_passing =
            |state: usize| is_closed.get(components.of[state] as usize) == Some(&false);
        let passing = (closed.len() > 1).then(|| Arc::new(Region::open(model, is_passing)));
        Ok(Classes { closed, passing })
    }
}

fn members_by_number(members: &[u32], components: &Components) -> Vec<u32> {
    let size = components.of.len();
    if members.len() < size / 16 {
        return members.to_vec();
    }
    // For a large class this is quicker than the sort that follows would be.
    let own = components.of[members[0] as usize];
    (0..size as u32).filter(|&state| components.of[state as usize] == own).collect()
}

/// What may become of a run that seeks a goal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prospect {
    /// The run can come to this state while it is undecided.
    pub(crate) is_on_the_way: bool,
    pub(crate) may_succeed: bool,
    pub(crate) may_fail: bool,
}

/// The prospect, from each state on the way or just off it, of reaching `goal` through states that
/// are allowed.
pub(crate) fn prospects(
    graph: &Graph,
    is_allowed: impl Fn(usize) -> bool,
    goal: &[bool],
    budget: &Budget,
) -> Result<Vec<Prospect>, Stop> {
    let successors = |state| graph.successors(state);
    let is_undecided = |state: usize| is_allowed(state) && !goal[state];
    let components = Components::find(graph.len(), 0..1, successors, is_undecided, budget)?;
    let mut prospects = vec![Prospect::default(); graph.len()];
    for state in (0..graph.len()).filter(|&state| components.of[state] == NONE) {
        prospects[state].may_succeed = goal[state];
        prospects[state].may_fail = !goal[state];
    }
    for members in components.iter() {
        budget.poll()?;
        let mut shared = Prospect { is_on_the_way: true, ..Prospect::default() };
        for &target in members.iter().flat_map(|&state| successors(state as usize)) {
            shared.may_succeed |= prospects[target as usize].may_succeed;
            shared.may_fail |= prospects[target as usize].may_fail;
        }
        shared.may_fail |= !shared.may_succeed;
        for &state in members {
            prospects[state as usize] = shared;
        }
    }
    Ok(prospects)
}
