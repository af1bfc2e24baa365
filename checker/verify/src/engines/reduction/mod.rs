//! Works on one goal at a time, in a net that is reduced to what that goal can see.
//!
//! Each goal gets a search with stubborn sets and a saturation, for four times as long in each round.
//!
//! A reduction keeps the values that the slots read by the goal can have together, so the answer
//! carries over to the original net, and a trace is led back to it.

pub(crate) mod declaration;

use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Hints, Net};

use crate::engines::agenda::{Board, Finding, Goal};
use crate::engines::explicit::Stubborn;
use crate::engines::symbolic::Space;
use crate::lower::order;
use crate::lower::reduce::Reduction;
use crate::lower::{Condition, Interpreter, Lowered, Quantity, Stepper};
use crate::trace::Path;

const FIRST_TURN: Duration = Duration::from_millis(10);
/// A net with a greater share of the slots is left to the saturation that serves all goals at once.
const WORTHWHILE_SHARE: f64 = 0.9;

/// The engine for one net, which it reduces anew for each attempt at a goal.
pub(crate) struct Reducer<'f> {
    pub net: &'f Arc<Net>,
    pub hints: &'f Hints,
    /// Must be reducible.
    pub lowered: &'f Arc<Lowered>,
    /// Whether no other engine will look for a shorter trace.
    pub is_alone: bool,
}

impl Reducer<'_> {
    pub(crate) fn run(&self, budget: &Budget, board: &Board) -> Result<(), Stop> {
        let mut waiting = Vec::from_iter(board.agenda.goals.indices());
        let mut turn = FIRST_TURN;
        while !waiting.is_empty() {
            for id in
                std::mem::take(&mut waiting).into_iter().filter(|id| board.agenda.is_open(*id))
            {
                match self.attempt(&board.agenda.goals[id], turn, budget, board.agenda.wants_paths)
                {
                    Ok(Some(finding)) if finding.may_improve() => {
                        board.submit(id, finding, self.is_alone)
                    }
                    Ok(Some(finding)) => board.settle(id, finding),
                    Err(Stop::Time) => waiting.push(id),
                    Ok(None) | Err(_) => {}
                }
                budget.poll()?;
            }
            turn = turn.saturating_mul(4);
        }
        Ok(())
    }

    fn interpreter(&self, lowered: &Arc<Lowered>, budget: Budget) -> Result<Interpreter, Stop> {
        Interpreter::new(self.net.clone(), lowered.clone(), budget)
    }

    /// Nothing if the goal is of no kind that a reduction keeps.
    fn attempt(
        &self,
        goal: &Goal,
        turn: Duration,
        budget: &Budget,
        wants_path: bool,
    ) -> Result<Option<Finding>, Stop> {
        let search = |lowered, target: &Condition| {
            Stubborn::new(Stepper::new(self.interpreter(lowered, budget.slice(turn))?))
                .search(target, wants_path)
        };
        let visible = match goal {
            Goal::Reach(target) => target.written_support(),
            Goal::Maximum(Quantity::Sum(sum), _) if sum.indicators.is_empty() => {
                Some(Vec::from_iter(sum.tokens.iter().map(|term| term.slot)))
            }
            _ => return Ok(None),
        };
        let reduction = visible
            .map(|visible| Reduction::for_watching(self.lowered, &visible, budget))
            .transpose()?;
        let reduced = reduction.as_ref().and_then(|reduction| match goal {
            Goal::Reach(target) => reduction.condition(target).map(Goal::Reach),
            Goal::Maximum(quantity, _) => {
                Some(Goal::Maximum(reduction.quantity(quantity)?, Default::default()))
            }
            _ => None,
        });
        let (Some(reduction), Some(reduced)) = (&reduction, reduced) else {
            let Goal::Reach(target) = goal else { return Ok(None) };
            return search(self.lowered, target).map(Some);
        };
        let saturate = || {
            let budget = budget.slice(turn.saturating_mul(2));
            let order = order::candidates(self.net, self.hints, &reduction.lowered, &budget)?
                .swap_remove(0);
            Space::new(self.interpreter(&reduction.lowered, budget.clone())?, order)?
                .decide(&reduced, wants_path, &budget)
        };
        let is_worthwhile = self.is_alone || reduction.share() <= WORTHWHILE_SHARE;
        let finding = match &reduced {
            Goal::Reach(target) => match search(&reduction.lowered, target) {
                Err(_) if is_worthwhile => saturate()?,
                found => Some(found?),
            },
            _ if is_worthwhile => saturate()?,
            _ => None,
        };
        let lift = |path: Option<Path>| reduction.lift(&path?);
        Ok(finding.map(|finding| match finding {
            Finding::Reached(path) => Finding::Reached(lift(path)),
            Finding::Maximum(most, path) => Finding::Maximum(most, lift(path)),
            other => other,
        }))
    }
}
