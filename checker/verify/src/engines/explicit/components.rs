//! Fair cycles in one pass: each strongly connected component is tested once for all duties.
//!
//! A component that neglects a strong assumption is searched again without the states that enable it.
//! The components come from Gabow's depth-first search, with its stacks written out.

use budget::{Budget, Stop};
use fixedbitset::FixedBitSet;

use super::steps::Steps;
use crate::logic::Direction::Forwards;
use crate::logic::Duty;

/// In place of a position on the stack.
const UNSEEN: u32 = u32::MAX;
const CLOSED: u32 = u32::MAX - 1;

/// The states of `set` that lie on a cycle inside it which meets all duties. There must be some duty.
pub(super) fn fair_components(
    steps: &Steps,
    duties: &[Duty<FixedBitSet>],
    set: &FixedBitSet,
    budget: &Budget,
) -> Result<FixedBitSet, Stop> {
    let mut fair = FixedBitSet::with_capacity(set.len());
    let mut doubtful = set.clone();
    while !doubtful.is_clear() {
        let within = std::mem::replace(&mut doubtful, FixedBitSet::with_capacity(set.len()));
        for_each_cycle(steps, &within, budget, &mut |members, taken| {
            let members = || members.iter().map(|member| *member as usize);
            let meets = |set: &FixedBitSet| members().any(|member| set.contains(member));
            let mut shunned = Vec::new();
            for duty in duties.iter().filter(|duty| !taken.contains(duty.label)) {
                match &duty.trigger {
                    Some(trigger) if meets(trigger) => shunned.push(trigger),
                    None if !duty.relief.as_ref().is_some_and(meets) => return,
                    _ => {}
                }
            }
            let kept = members().filter(|member| !shunned.iter().any(|set| set.contains(*member)));
            if shunned.is_empty() { fair.extend(kept) } else { doubtful.extend(kept) }
        })?;
    }
    Ok(fair)
}

/// Visits each component of `within` that has a step inside it, with the labels of those steps.
fn for_each_cycle(
    steps: &Steps,
    within: &FixedBitSet,
    budget: &Budget,
    visit: &mut dyn FnMut(&[u32], &FixedBitSet),
) -> Result<(), Stop> {
    // The states whose component is open, the position of each among them, and where the components begin.
    let mut open = Vec::<u32>::new();
    let mut positions = vec![UNSEEN; steps.states()];
    let mut boundaries = Vec::new();
    let mut path = Vec::new();
    let mut taken = FixedBitSet::new();
    for root in within.ones() {
        let mut entered = Some(root).filter(|root| positions[*root] == UNSEEN);
        loop {
            if let Some(state) = entered.take() {
                budget.poll()?;
                positions[state] = open.len() as u32;
                boundaries.push(open.len() as u32);
                open.push(state as u32);
                path.push((state, steps.positions(Forwards, state)));
            }
            let Some((state, rest)) = path.last_mut() else { break };
            if let Some(target) = rest.next().map(|step| steps.target(step)) {
                match positions[target] {
                    UNSEEN if within.contains(target) => entered = Some(target),
                    position => while boundaries.pop_if(|first| *first > position).is_some() {},
                }
                continue;
            }
            let own = positions[*state];
            path.pop();
            if boundaries.pop_if(|first| *first == own).is_none() {
                continue;
            }
            let members = &open[own as usize..];
            let all = members.iter().flat_map(|member| steps.positions(Forwards, *member as usize));
            let mut is_cycle = false;
            taken.clear();
            for step in all.filter(|step| (own..CLOSED).contains(&positions[steps.target(*step)])) {
                is_cycle = true;
                taken.union_with(steps.labels(step));
            }
            if is_cycle {
                visit(members, &taken);
            }
            for member in open.drain(own as usize..) {
                positions[member as usize] = CLOSED;
            }
        }
    }
    Ok(())
}
