//! Bounded saturation: explores the markings below a ceiling, and raises it step by step.
//!
//! The markings with a step through the ceiling are the frontier. What is found below it is real, and
//! CTL has three values there, so an infinite net still gives counterexamples and some proofs.

use budget::{Budget, Stop};
use dd::Node;

use super::Space;
use crate::goal::{Board, Finding};
use crate::lower::Interpreter;
use crate::order::Order;
use crate::temporal::Direction;

/// A goal gets so many times as long as a part took to build, so that it cannot hold up the next.
const PATIENCE: u32 = 4;

/// `is_alone` says that no other engine is at work.
pub(crate) fn deepen(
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
        let (mut space, started) = (Space::new(interpreter()?, order.clone())?, budget.elapsed());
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

impl Space {
    /// No slot may pass its initial value by more than `room`. For a folded place that limits how many
    /// contents it gets.
    fn explore_below(&mut self, room: u32) -> Result<(), Stop> {
        let start = self.encoding.vector(&self.encoding.lowered.initial);
        if start.iter().map(|value| u64::from(*value) + u64::from(room)).sum::<u64>() > 1 << 26 {
            return Err(Stop::Limit("too many tokens for a bounded search"));
        }
        let allowed = self.forest.up_to(start.iter().map(|value| value + room))?;
        self.reachable =
            self.forest.saturate(self.initial, &self.system, allowed, &mut self.encoding)?;
        // Rules are learned only where the ceiling lets their events lead.
        for at in 0..self.encoding.guarded.len() {
            dd::Dynamic::fire(&mut self.encoding, &mut self.forest, at, self.reachable, Node::ANY)?;
        }
        self.keep_what_was_learned();
        let next = self.step(Direction::Forwards, self.reachable, Node::ANY)?;
        let beyond = self.forest.difference(next, self.reachable)?;
        self.frontier = self.step(Direction::Backwards, beyond, self.reachable)?;
        Ok(())
    }
}
