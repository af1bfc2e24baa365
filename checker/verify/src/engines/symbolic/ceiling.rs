//! Saturation below a ceiling on each slot, which gives a part of the state space and its frontier.

use budget::Stop;
use dd::Node;

use super::Space;
use crate::logic::Direction;

impl Space {
    /// No slot may pass its initial value by more than `room`. For a folded place that limits how many
    /// contents it gets.
    pub(crate) fn explore_below(&mut self, room: u32) -> Result<(), Stop> {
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
