//! The shape of a complete state space: its dead markings, its home markings, and what stays live.

use budget::Stop;
use index_vec::IndexVec;
use net::{Binding, Net, TransitionId};
use num_bigint::BigUint;

use crate::logic::Direction::{Backwards, Forwards};
use crate::logic::{LOST, Markings};
use crate::lower::Lowered;

/// How the runs of a net can end, and what they can always come back to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    pub dead_markings: BigUint,
    /// Those that can be reached from every reachable marking.
    pub home_markings: BigUint,
    /// Whether each can fire again from every reachable marking.
    pub is_live: IndexVec<TransitionId, bool>,
}

/// A component that no step leaves.
fn bottom<M: Markings>(space: &mut M, dead: &M::Set) -> Result<M::Set, Stop> {
    let all = space.all();
    let mut point = space.pick(dead).unwrap_or_else(|| space.initial());
    loop {
        let here = space.only(&point)?;
        let later = space.close(Forwards, &here, &all)?;
        let returning = space.close(Backwards, &here, &later)?;
        let lost = space.difference(&later, &returning)?;
        if space.is_empty(&lost) {
            return Ok(later);
        }
        point = space.pick_far(&lost).ok_or(LOST)?;
    }
}

/// The space must be complete. Home markings, if there are any, are its only bottom component.
pub(crate) fn shape<M: Markings>(
    space: &mut M,
    net: &Net,
    lowered: &Lowered,
) -> Result<Shape, Stop> {
    let all = space.all();
    let dead = space.dead()?;
    let end = bottom(space, &dead)?;
    let is_home = space.close(Backwards, &end, &all)? == all;
    let mut is_live = IndexVec::new();
    for transition in net.transitions.indices() {
        let enabled = lowered.enabled(net, transition, &Binding::default());
        let fires_in_the_end = space.select(&end, &enabled).map(|some| !space.is_empty(&some))?;
        if fires_in_the_end && !is_home {
            let enabling = space.select(&all, &enabled)?;
            is_live.push(space.close(Backwards, &enabling, &all)? == all);
        } else {
            is_live.push(fires_in_the_end);
        }
    }
    Ok(Shape {
        dead_markings: space.count(&dead)?,
        home_markings: if is_home { space.count(&end)? } else { BigUint::ZERO },
        is_live,
    })
}
