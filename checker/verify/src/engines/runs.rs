//! Turns a walk through states into the firings that it takes, with those that fairness asks for.

use budget::Stop;

use crate::logic::{Action, LOST, Walk};
use crate::lower::{EventId, Moves, SlotId, State, Stepper};
use crate::trace::{Hop, Path};

impl Stepper {
    /// Whether a move from `state` is one of those that a fairness assumption is about.
    pub(crate) fn is_action(
        &mut self,
        action: &Action,
        state: &State,
        (id, changes): (EventId, &[(SlotId, u32)]),
    ) -> Result<bool, Stop> {
        let Ok(at) = action.events.binary_search_by_key(&id, |(own, _)| *own) else {
            return Ok(false);
        };
        let event = &action.events[at].1;
        let Some(rule) = &event.rule else { return Ok(true) };
        let learned = &changes[event.effects.iter().filter(|effect| effect.delta != 0).count()..];
        Ok(self
            .interpreter
            .with_values(&rule.slots, state, |this, values| this.rows(rule, values))?
            .firings
            .iter()
            .any(|row| **row == *learned))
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
            if leads_there
                && action.map_or(Ok(true), |action| self.is_action(action, from, step))?
            {
                let hop = self.describe(event, to);
                let fixed = action
                    .and_then(|action| hop.fixed.merged(&action.assumption.fixed))
                    .unwrap_or(hop.fixed);
                return Ok(Some(Hop { fixed, ..hop }));
            }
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
            loop_start: walk.loop_start.map(|start| start.min(hops.len())),
            hops,
            shortest: walk.shortest,
        })
    }
}
