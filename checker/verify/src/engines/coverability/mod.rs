//! Coverability, after Karp and Miller: bounds and unboundedness with no finite state space.
//!
//! A run that ends with more tokens than it had earlier can be repeated, so those counts become ω.
//! That needs more tokens never to hurt. Slots for which they might, through an inhibitor arc, a
//! capacity, a guard or a priority, are *exact*: they must be equal at both ends, and never become ω.

mod backward;
pub(crate) mod declaration;
mod pump;
mod pursuit;
mod tree;

use budget::Stop;

use crate::engines::agenda::{Board, Finding, Goal};
use crate::lower::{Condition, Form, Quantity};
use crate::outcome::Census;
pub(crate) use tree::{OMEGA, Tree};

/// Expansions in one turn of the tree, and in one dive.
const TURN: usize = 300;

impl Tree {
    /// Whether a pump turns up within so many reads of a slot.
    pub(crate) fn finds_a_pump(&mut self, work: usize) -> Result<bool, Stop> {
        if !self.can_gain() {
            return Ok(false);
        }
        while !self.is_infinite && self.work + self.work_for_a_node() < work && self.expand()? {}
        Ok(self.is_infinite)
    }

    /// Whether some event adds to the tokens in the slots that are not exact, as each pump must.
    fn can_gain(&self) -> bool {
        self.stepper.interpreter.lowered.events.iter().any(|event| {
            let free = event.effects.iter().filter(|effect| !self.is_exact[effect.slot]);
            free.map(|effect| i64::from(effect.delta)).sum::<i64>() > 0
        })
    }

    /// Without a pump, other engines list the markings better.
    fn is_worth_growing(&self) -> bool {
        self.is_infinite || self.is_complete()
    }

    /// At worst, since each successor is a whole state.
    fn work_for_a_node(&self) -> usize {
        self.stepper.interpreter.lowered.events.len() * self.is_exact.len()
    }

    /// Whether a quantity can only grow with the slots that are not exact, and needs no moves.
    fn is_monotone(&self, quantity: &Quantity) -> bool {
        let Quantity::Sum(sum) = quantity else { return false };
        let is_exact = |condition: &Condition| {
            condition.support().is_some_and(|slots| slots.iter().all(|slot| self.is_exact[*slot]))
        };
        sum.merged_tokens().iter().all(|term| term.factor > 0 || self.is_exact[term.slot])
            && sum.indicators.iter().all(|(condition, _)| is_exact(condition))
    }

    /// One branch can have more nodes than will ever be listed, so the `scout` takes turns at finding
    /// the pumps of others.
    fn run(&mut self, mut scout: Tree, board: &Board) -> Result<(), Stop> {
        self.report_pumps_from(0, board);
        for turn in 0.. {
            let work = self.work;
            self.grow(TURN, board)?;
            if self.is_complete() {
                break;
            }
            let enough = scout.work + (self.work - work);
            for dive in turn << 32.. {
                scout.dive(dive);
                scout.grow(TURN, board)?;
                if scout.work > enough {
                    break;
                }
            }
        }
        self.conclude(board)
    }

    fn grow(&mut self, expansions: usize, board: &Board) -> Result<(), Stop> {
        for _ in 0..expansions {
            let first = self.nodes.len();
            self.expand()?;
            self.report_pumps_from(first, board);
        }
        Ok(())
    }

    fn report_pumps_from(&self, first: usize, board: &Board) {
        for node in (first..self.nodes.len()).filter(|node| !self.nodes[*node].pumps.is_empty()) {
            self.report_pumps(node, board);
        }
    }

    fn report_pumps(&self, node: usize, board: &Board) {
        for (id, goal) in board.agenda.open_goals() {
            match goal {
                Goal::Census(_) => board.settle(
                    id,
                    Finding::Census(Box::new(Census { is_infinite: true, ..Census::default() })),
                ),
                Goal::Maximum(quantity @ Quantity::Sum(sum), _) if self.is_monotone(quantity) => {
                    let terms = sum.merged_tokens();
                    let grows = |slot| terms.iter().any(|term| term.slot == slot);
                    let pumps = &self.nodes[node].pumps;
                    let raising = pumps
                        .iter()
                        .position(|pump| pump.gains.iter().any(|gain| grows(gain.slot)));
                    if let Some(at) = raising {
                        let run =
                            if board.agenda.wants_paths { self.pumping(node, at) } else { None };
                        board.settle(id, Finding::Unbounded(run));
                    }
                }
                _ => {}
            }
        }
    }

    /// Every reachable marking is covered by a node, and every node is reached as far as it is finite.
    fn conclude(&mut self, board: &Board) -> Result<(), Stop> {
        for (id, goal) in board.agenda.open_goals() {
            match goal {
                Goal::Reach(target) if self.rules_out(target)? => {
                    board.settle(id, Finding::Unreachable)
                }
                Goal::Maximum(quantity, _) if self.is_monotone(quantity) => {
                    let mut best = None;
                    for (at, node) in self.nodes.iter().enumerate() {
                        let value = self.stepper.interpreter.value(
                            quantity,
                            &node.state,
                            &Default::default(),
                        )?;
                        best = best.max(value.map(|value| (value, std::cmp::Reverse(at))));
                    }
                    if let Some((most, std::cmp::Reverse(node))) = best {
                        let path = if board.agenda.wants_paths { self.path(node) } else { None };
                        board.settle(id, Finding::Maximum(most, path));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether no marking that a node covers meets the target.
    fn rules_out(&mut self, target: &Condition) -> Result<bool, Stop> {
        if matches!(target.form(), Some(Form::Fails)) {
            return Ok(!self.may_fail);
        }
        let mut is_ruled_out = true;
        for node in 0..self.nodes.len() {
            self.stepper.interpreter.budget.poll()?;
            is_ruled_out = is_ruled_out && !self.may_have(node, target, true)?;
        }
        Ok(is_ruled_out)
    }

    /// False only if no marking that the node covers gives the condition the value `truth`.
    fn may_have(&mut self, node: usize, condition: &Condition, truth: bool) -> Result<bool, Stop> {
        let state = &self.nodes[node].state;
        let ends = |slot, tokens: i64| {
            (
                if self.is_exact[slot] { tokens } else { 0 },
                if state[slot] == OMEGA { 1 << 62 } else { tokens },
            )
        };
        Ok(match condition.form() {
            None => condition.constant() == Some(truth),
            Some(&Form::Range { slot, min, max }) => {
                let (low, high) = ends(slot, state[slot].into());
                let max = if max == u32::MAX { i64::MAX } else { max.into() };
                if truth {
                    low <= max && high >= min.into()
                } else {
                    low < min.into() || high > max
                }
            }
            Some(Form::AtMost(terms, bound)) => {
                let extreme = terms.iter().map(|(slot, factor)| {
                    let (low, high) =
                        ends(*slot, self.stepper.interpreter.tokens(*slot, state[*slot]));
                    i128::from(*factor)
                        * i128::from(if (*factor > 0) == truth { low } else { high })
                });
                (extreme.sum::<i128>() <= i128::from(*bound)) == truth
            }
            Some(form @ (Form::All(parts) | Form::Any(parts))) => {
                let needs_each = matches!(form, Form::All(_)) == truth;
                for part in parts {
                    self.stepper.interpreter.budget.poll()?;
                    if self.may_have(node, part, truth)? != needs_each {
                        return Ok(!needs_each);
                    }
                }
                needs_each
            }
            Some(Form::Not(inner)) => self.may_have(node, inner, !truth)?,
            Some(Form::Enabled(_, written_out)) => self.may_have(node, written_out, truth)?,
            Some(Form::Probe(probe)) if probe.slots.iter().all(|slot| self.is_exact[*slot]) => {
                self.stepper.interpreter.holds(condition, state, &Default::default())? == truth
            }
            Some(Form::Probe(_) | Form::Dead | Form::Fails) => true,
        })
    }
}
