//! Simplifies temporal formulas by what no reachable marking does, for the searches to use.
//!
//! Where every run ends, whatever lasts for ever must also hold in a dead marking.

use std::sync::OnceLock;

use budget::Stop;

use super::Prover;
use crate::engines::agenda::{Finding, GoalId};
use crate::engines::start;
use crate::logic::automaton::Automaton;
use crate::logic::claims::quest;
use crate::logic::{Compiled, Decision};
use crate::lower::{Condition, Form};

/// An automaton with more edges is left as it is.
const MOST_EDGES: usize = 400;

fn at_the_end(condition: &Condition) -> Condition {
    Condition::all([condition.clone(), Form::Dead.into()])
}

impl Prover<'_> {
    /// Marks the parts of a CTL formula that have one value in all reachable markings, the innermost first.
    pub(super) fn find_constants(&mut self, id: GoalId, formula: &Compiled) -> Result<(), Stop> {
        let temporal = formula.parts.iter().filter(|part| part.condition.is_none());
        let mut operands = Vec::from_iter(temporal.flat_map(|part| part.children.iter().copied()));
        operands.sort_unstable();
        let mut prerequisites = formula.prerequisites();
        for at in operands.into_iter().rev().chain([0]) {
            let part = &formula.parts[at];
            let mut needs = Vec::from(
                [true, false].map(|truth| (truth, prerequisites[at][usize::from(truth)].clone())),
            );
            if let Some(quest) = quest(part.kind, &part.children)
                && let Some((hold, value)) = quest.hold
                && quest.may_last
                && self.terminates
            {
                let goal = quest
                    .goal
                    .iter()
                    .map(|(part, value)| prerequisites[*part][usize::from(*value)].clone());
                let goal =
                    Condition::all(goal.chain([Condition::Constant(!quest.goal.is_empty())]));
                let lasts = at_the_end(&prerequisites[hold][usize::from(value)]);
                needs.push((!quest.is_negated, Condition::any([goal, lasts])));
            }
            for (truth, needed) in needs {
                let is_news = part.constant.get().is_none() && needed.constant().is_none();
                if is_news && self.board.agenda.is_open(id) && self.is_never(&needed)? {
                    part.constant.get_or_init(|| !truth);
                    prerequisites = formula.prerequisites();
                }
            }
        }
        if formula.fairness.is_empty() {
            start::conclude(id, formula, self.stepper, self.board)?;
        }
        Ok(())
    }

    /// Strikes out the edges of an LTL goal's automaton that no accepted run of the net takes.
    pub(super) fn prune(
        &mut self,
        id: GoalId,
        formula: &Compiled,
        made: &OnceLock<Automaton>,
    ) -> Result<(), Stop> {
        let budget = self.solver.budget.clone();
        let Some(automaton) = self.board.automaton(id, formula, made, &budget)? else {
            return Ok(());
        };
        if automaton.edges.iter().map(Vec::len).sum::<usize>() > MOST_EDGES {
            return Ok(());
        }
        for edge in automaton.edges.iter().flatten() {
            if edge.is_useless() || !self.board.agenda.is_open(id) {
                continue;
            }
            if edge.guard.constant().is_none() && self.is_never(&edge.guard)? {
                edge.strike_out();
            } else if self.terminates
                && edge.may_recur()
                && edge.guard.constant().is_none()
                && self.is_never(&at_the_end(&edge.guard))?
            {
                edge.forbid_recurrence();
            }
        }
        automaton.strike_out_dead_ends();
        if automaton.edges[0].iter().all(|edge| edge.is_useless()) {
            self.board.settle(id, Finding::Decided(Decision::bare(true)));
        } else if formula.ignores_stuttering() {
            self.find_constant_atoms(id, formula)?;
        }
        Ok(())
    }

    /// A reduction need not keep what these read.
    fn find_constant_atoms(&mut self, id: GoalId, formula: &Compiled) -> Result<(), Stop> {
        for part in formula.atoms().into_iter().map(|at| &formula.parts[at]) {
            let Some(condition) = &part.condition else { continue };
            for (truth, condition) in [(false, condition.clone()), (true, condition.not())] {
                if part.constant.get().is_none()
                    && self.board.agenda.is_open(id)
                    && self.is_never(&condition)?
                {
                    part.constant.get_or_init(|| truth);
                }
            }
        }
        Ok(())
    }
}
