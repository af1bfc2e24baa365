//! Turns a walk through states into the firings that it takes, with those that fairness asks for.

use budget::Stop;

use crate::logic::{Action, LOST, Walk};
use crate::lower::{Event, EventId, Moves, SlotId, State, Stepper};
use crate::trace::{Hop, Path};

impl Stepper {
    /// Whether a move from `state` is one of those that a fairness assumption is about.
    pub(crate) fn is_action(
        &mut self,
        action: &Action,
        state: &State,
        step: (EventId, &[(SlotId, u32)]),
    ) -> Result<bool, Stop> {
        Ok(self.event_in(action, state, step)?.is_some())
    }

    /// The first of the assumption's narrowed events that can make the move.
    fn event_in<'a>(
        &mut self,
        action: &'a Action,
        state: &State,
        (id, changes): (EventId, &[(SlotId, u32)]),
    ) -> Result<Option<&'a Event>, Stop> {
        let first = action.events.partition_point(|(own, _)| *own < id);
        for (_, event) in action.events[first..].iter().take_while(|(own, _)| *own == id) {
            let Some(rule) = self.interpreter.lowered.narrowed_rule(id, event) else {
                return Ok(Some(event));
            };
            let fixed = event.effects.iter().filter(|effect| effect.delta != 0).count();
            if self.interpreter.can_make(rule, state, &changes[fixed..])? {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// The firing that leads from one state to the other; nothing if the first is dead.
    fn hop(
        &mut self,
        from: &State,
        to: &State,
        action: Option<&Action>,
    ) -> Result<Option<Hop>, Stop> {
        let mut moves = Moves::default();
        self.moves(from, &mut moves)?;
        let differing = from.iter().zip(to).filter(|(a, b)| a != b).count();
        for step @ (event, changes) in moves.iter() {
            let leads_there = changes.len() == differing
                && changes.iter().all(|(slot, value)| to[*slot] == *value);
            if !leads_there {
                continue;
            }
            let mut hop = self.describe(event, to);
            if let Some(action) = action {
                let Some(narrowed) = self.event_in(action, from, step)? else { continue };
                if let Some(rule) = &narrowed.rule {
                    hop.fixed = rule.fixed.clone();
                }
            }
            return Ok(Some(hop));
        }
        if moves.is_empty() { Ok(None) } else { Err(LOST) }
    }

    /// The firings along a walk from the initial state, whose first labels are those of `fairness`.
    pub(crate) fn run<P>(
        &mut self,
        walk: &Walk<P>,
        state: impl Fn(&P) -> State,
        fairness: &[Action],
    ) -> Result<Path, Stop> {
        let mut from = self.interpreter.lowered.initial.clone();
        let mut hops = Vec::new();
        for (point, label) in walk.points.iter().skip(1) {
            self.interpreter.budget.poll()?;
            let to = state(point);
            hops.extend(self.hop(&from, &to, label.and_then(|label| fairness.get(label)))?);
            from = to;
        }
        Ok(Path {
            start: None,
            loop_start: walk.loop_start.map(|start| start.min(hops.len())),
            hops,
            shortest: walk.shortest,
        })
    }
}
