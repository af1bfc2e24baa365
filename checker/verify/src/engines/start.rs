//! What is known of a CTL formula without fairness in the initial marking.
//!
//! Its outermost temporal parts are separate questions, which different engines may answer.

use budget::Stop;

use super::agenda::{Board, Finding, GoalId};
use crate::logic::{Compiled, Decision};
use crate::lower::{Moves, Stepper};

/// Offers the formula's value if that follows, or else gives the outermost temporal parts that it waits for.
pub(super) fn conclude(
    id: GoalId,
    formula: &Compiled,
    stepper: &mut Stepper,
    board: &Board,
) -> Result<Vec<usize>, Stop> {
    let initial = stepper.interpreter.lowered.initial.clone();
    let mut moves = Moves::default();
    stepper.moves(&initial, &mut moves)?;
    let mut known = Vec::from_iter(formula.parts.iter().map(|part| part.initially.get().copied()));
    for at in formula.atoms() {
        if let Some(condition) = &formula.parts[at].condition {
            known[at] = Some(stepper.interpreter.holds(condition, &initial, &moves)?);
        }
    }
    let values = formula.values(&formula.constants(), &known, moves.is_dead());
    if let Some(holds) = values[0] {
        board.offer(id, Finding::Decided(Decision::bare(holds)));
    }
    let mut waiting = Vec::new();
    let mut pending = vec![0];
    while let Some(at) = pending.pop() {
        let part = &formula.parts[at];
        match values[at] {
            Some(_) => {}
            None if part.kind.is_temporal() => waiting.push(at),
            None => pending.extend(&part.children),
        }
    }
    Ok(waiting)
}
