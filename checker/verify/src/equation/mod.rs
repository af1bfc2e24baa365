//! Rules out markings by the state equation, with no state space.
//!
//! Every reachable marking is the initial one plus a sum of the events' effects. A condition is split
//! into cases of linear constraints, and it is unreachable if no such sum meets any case. Guards,
//! priorities and what is folded are ignored, which only allows more.

mod certificate;

use budget::{Budget, Stop};

use crate::goal::{Board, Finding, Goal};
use crate::lower::{Condition, Form, Lowered};
use certificate::{Constraint, Equation};

/// The cases that one condition may be split into, in each round.
const ROUNDS: [u32; 2] = [24, 600];
/// Parts of a condition that one case may look at.
const MOST_PARTS: u32 = 50_000;

/// A condition, and the value that it must have.
type Literal = (Condition, bool);

struct Refuter<'r> {
    lowered: &'r Lowered,
    equation: &'r Equation,
    budget: &'r Budget,
    cases: u32,
}

/// Settles the unreachable goals that it can, and marks the parts of CTL formulas that never change.
pub(crate) fn run(lowered: &Lowered, budget: &Budget, board: &Board) -> Result<(), Stop> {
    let Some(equation) = &Equation::new(lowered) else { return Ok(()) };
    for cases in ROUNDS {
        let is_never = |condition: &Condition, truth| {
            Refuter { lowered, equation, budget, cases }.refute(
                vec![(condition.clone(), truth)],
                Vec::new(),
                Vec::new(),
            )
        };
        for (id, goal) in board.agenda.open_goals() {
            match goal {
                Goal::Reach(target) if is_never(target, true)? => {
                    board.settle(id, Finding::Unreachable)
                }
                Goal::Ctl(formula) => {
                    let temporal = formula.parts.iter().filter(|part| part.condition.is_none());
                    let mut prerequisites = formula.prerequisites();
                    for at in
                        Vec::from_iter(temporal.flat_map(|part| &part.children)).into_iter().rev()
                    {
                        for truth in [true, false] {
                            let (needed, part) =
                                (&prerequisites[*at][usize::from(truth)], &formula.parts[*at]);
                            if needed.constant().is_none()
                                && board.agenda.is_open(id)
                                && is_never(needed, true)?
                            {
                                part.constant.get_or_init(|| !truth);
                                prerequisites = formula.prerequisites();
                            }
                        }
                    }
                }
                _ => {}
            }
        }
    }
    Ok(())
}

impl Refuter<'_> {
    /// Whether no reachable marking meets all literals and constraints, and one literal of each choice.
    fn refute(
        &mut self,
        mut literals: Vec<Literal>,
        mut constraints: Vec<Constraint>,
        mut choices: Vec<Vec<Literal>>,
    ) -> Result<bool, Stop> {
        self.budget.poll()?;
        let Some(cases) = self.cases.checked_sub(1) else { return Ok(false) };
        self.cases = cases;
        let before = constraints.len();
        for _ in 0..MOST_PARTS {
            let Some((condition, truth)) = literals.pop() else { break };
            match (condition.form(), truth) {
                (None, _) if condition.constant() != Some(truth) => return Ok(true),
                (None | Some(Form::Probe(_)), _) => {}
                (Some(&Form::Range { slot, min, max }), true) => {
                    constraints.extend((min > 0).then(|| (vec![(slot, -1)], -i64::from(min))));
                    constraints.extend((max < u32::MAX).then(|| (vec![(slot, 1)], max.into())));
                }
                (Some(&Form::Range { slot, min, max }), false) => {
                    let outside = Condition::outside(min, max)
                        .map(|(min, max)| Condition::range(slot, min, max));
                    literals.push((Condition::any(outside), true));
                }
                (Some(Form::AtMost(terms, bound)), true) => {
                    constraints.push((terms.clone(), *bound))
                }
                (Some(Form::AtMost(terms, bound)), false) => constraints.push((
                    terms.iter().map(|(slot, factor)| (*slot, -factor)).collect(),
                    -bound - 1,
                )),
                (Some(Form::All(parts)), true) | (Some(Form::Any(parts)), false) => {
                    literals.extend(parts.iter().map(|part| (part.clone(), truth)))
                }
                (Some(Form::All(parts) | Form::Any(parts)), _) => {
                    choices.push(parts.iter().map(|part| (part.clone(), truth)).collect())
                }
                (Some(Form::Not(inner)), _) => literals.push((inner.clone(), !truth)),
                (Some(Form::Enabled(_, written_out)), _) => {
                    literals.push((written_out.clone(), truth))
                }
                (Some(Form::Dead), _) => literals.push((self.lowered.dead(), truth)),
                (Some(Form::Fails), _) => literals.push((self.lowered.fails(), truth)),
            }
        }
        if constraints.len() > before && self.equation.excludes(&constraints) {
            return Ok(true);
        }
        let Some(narrowest) = (0..choices.len()).min_by_key(|at| choices[*at].len()) else {
            return Ok(false);
        };
        for literal in choices.swap_remove(narrowest) {
            if !self.refute(vec![literal], constraints.clone(), choices.clone())? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
