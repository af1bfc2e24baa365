//! Bounded saturation: explores the markings below a ceiling, and raises it step by step.
//!
//! The markings with a step through the ceiling are the frontier. What is found below it is real, and
//! CTL has three values there, so an infinite net still gives counterexamples and some proofs.

pub(crate) mod declaration;

use budget::{Budget, Stop};

use crate::engines::agenda::{Board, Finding};
use crate::engines::symbolic::Space;
use crate::lower::Interpreter;
use crate::lower::order::Order;

/// A goal gets so many times as long as a part took to build, so that it cannot hold up the next.
const PATIENCE: u32 = 4;

/// `is_alone` says that no other engine is at work.
fn deepen(
    interpreter: impl Fn() -> Result<Interpreter, Stop>,
    mut order: Order,
    is_alone: bool,
    budget: &Budget,
    board: &Board,
) -> Result<(), Stop> {
    let mut waiting = Vec::from_iter(board.agenda.goals.indices());
    for room in std::iter::successors(Some(1u32), |room| Some(room + room.div_ceil(2)))
        .take_while(|room| *room < 1 << 20)
    {
        let mut space = Space::new(interpreter()?, order.clone())?;
        let started = budget.elapsed();
        space.explore_below(room)?;
        if space.frontier.is_empty() {
            return space.run(budget, board);
        }
        let turn =
            (budget.elapsed() - started).max(std::time::Duration::from_millis(20)) * PATIENCE;
        waiting.retain(|id| board.agenda.is_open(*id));
        for id in std::mem::take(&mut waiting) {
            space.resume(&budget.slice(turn));
            space.tidy([]);
            match space.answer(id, board) {
                Ok(Some(finding @ Finding::Reached(_))) => board.submit(id, finding, is_alone),
                Ok(Some(finding)) => board.settle(id, finding),
                _ => waiting.push(id),
            }
            budget.poll()?;
        }
        if waiting.is_empty() {
            break;
        }
        order = space.sifted(space.reachable, &budget.slice(turn / PATIENCE)).unwrap_or(order);
    }
    Ok(())
}
