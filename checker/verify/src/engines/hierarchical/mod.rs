//! Saturation on set decision diagrams, in which like clusters of slots share their nodes.
//!
//! The slots are nested into clusters, and an edge is labelled with a set of a cluster's values. It
//! applies the same fixed events as flat saturation, to the same fixpoint, and then hands a flat
//! diagram to the symbolic engine, which answers the goals.

pub(crate) mod declaration;

use budget::Budget;

use crate::engines::agenda::{Board, Setback};
use crate::engines::symbolic::OrderRace;
use crate::lower::order;

/// With more tokens in a cluster, its labels split into too many pieces for a hierarchy to pay.
const FEW_TOKENS: u32 = 2;

fn suits(race: &OrderRace) -> bool {
    let has_few_tokens = race.lowered.initial.iter().all(|tokens| *tokens <= FEW_TOKENS);
    race.is_open() && !race.lowered.has_folded && has_few_tokens
}

/// Takes part in a race for the state space, unless some event is no fixed effect.
fn compete(race: &OrderRace, lane: &Budget, board: &Board) -> Result<(), Setback> {
    race.compete(lane, board, |budget| {
        let order = &race.orders(budget)?[0];
        let nesting = order::nesting(race.hints, &race.lowered, order, budget)?;
        let Some(mut space) = race.space(order.clone(), budget)?.nested(&nesting)? else {
            return Ok(None);
        };
        space.explore(budget)?;
        Ok(Some(space))
    })
}
