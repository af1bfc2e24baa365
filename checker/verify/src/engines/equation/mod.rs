//! Rules out markings by the state equation, with no state space.
//!
//! Every reachable marking is the initial one plus a sum of the events' effects. A condition is split
//! into cases of linear constraints, and it is unreachable if no such sum meets any case. Guards,
//! priorities and what is folded are ignored, which only allows more.
//!
//! A sum that does meet a case is refined away by a trap or by splitting on a fraction, or else it is
//! tried as a run.

mod certificate;
pub(crate) mod declaration;
mod solution;
mod witness;

use budget::{Budget, Stop};

use crate::engines::agenda::{Board, Finding, Goal, GoalId};
use crate::logic::Compiled;
use crate::lower::{Condition, Form, Interpreter, Lowered, Moves, Quantity, Stepper};
use crate::trace::Path;
use certificate::Constraint;
pub(crate) use certificate::Equation;
use solution::TOLERANCE;
use witness::Refiner;

/// The cases that one condition may be split into in each round, and whether they are refined.
const ROUNDS: [(u32, bool); 2] = [(24, false), (600, true)];
/// Cases that could not be refuted, in which a run is sought.
const MOST_OPEN: usize = 3;
/// Constraints beyond which a case is refined no further.
const DEEPEST_REFINEMENT: usize = 60;
/// The most tokens that a search for a bound, or a backward search, goes up by.
pub(crate) const HIGHEST_CEILING: i64 = 1 << 24;
/// Parts of a condition that one case may look at.
pub(crate) const MOST_PARTS: u32 = 50_000;

/// A condition, and the value that it must have.
type Literal = (Condition, bool);

struct Refuter<'r> {
    lowered: &'r Lowered,
    equation: &'r Equation,
    budget: &'r Budget,
    cases: u32,
    refines: bool,
    /// The cases that are left standing. The search goes on while there is room for more.
    open: Vec<Vec<Constraint>>,
    room: usize,
}

struct Prover<'p> {
    stepper: &'p mut Stepper,
    equation: &'p Equation,
    board: &'p Board<'p>,
    round: (u32, bool),
    /// Whether no other engine will look for a shorter trace.
    is_alone: bool,
}

/// Tries each open goal: first with a few cases, then with many that are refined.
pub(crate) fn run(stepper: &mut Stepper, is_alone: bool, board: &Board) -> Result<(), Stop> {
    let Some(equation) = &Equation::new(&stepper.interpreter.lowered) else { return Ok(()) };
    for round in ROUNDS {
        let mut prover = Prover { stepper, equation, board, round, is_alone };
        for (id, goal) in board.agenda.open_goals() {
            match goal {
                Goal::Reach(target) => prover.reach(id, target, Finding::Reached, true)?,
                Goal::Ctl(formula) => prover.find_constants(id, formula)?,
                Goal::Maximum(quantity, ceiling)
                    if round.1
                        && let Some(most) = prover.ceiling(quantity)? =>
                {
                    let (_, target) = ceiling.get_or_init(|| (most, quantity.at_least(most)));
                    prover.reach(id, target, |path| Finding::Maximum(most, path), false)?;
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// Nothing unless the quantity is a sum.
pub(crate) fn first_value(stepper: &mut Stepper, quantity: &Quantity) -> Result<Option<i64>, Stop> {
    let initial = stepper.interpreter.lowered.initial.clone();
    let mut moves = Moves::default();
    stepper.moves(&initial, &mut moves)?;
    let value = stepper.interpreter.value(quantity, &initial, &moves)?;
    Ok(if matches!(quantity, Quantity::Sum(_)) { value } else { None })
}

impl Prover<'_> {
    /// Nothing if the condition is unreachable; or else up to `room` cases in which it may hold.
    fn open_cases(
        &self,
        condition: &Condition,
        room: usize,
    ) -> Result<Option<Vec<Vec<Constraint>>>, Stop> {
        let Interpreter { lowered, budget, .. } = &self.stepper.interpreter;
        let (cases, refines) = self.round;
        let mut refuter = Refuter {
            lowered,
            equation: self.equation,
            budget,
            cases,
            refines,
            open: Vec::new(),
            room,
        };
        let is_refuted = refuter.refute(vec![(condition.clone(), true)], Vec::new(), Vec::new())?;
        Ok(if is_refuted { None } else { Some(refuter.open) })
    }

    fn is_never(&self, condition: &Condition) -> Result<bool, Stop> {
        self.open_cases(condition, 0).map(|cases| cases.is_none())
    }

    /// `is_goal` says that the target is the goal itself, so that ruling it out settles that.
    fn reach(
        &mut self,
        id: GoalId,
        target: &Condition,
        finding: impl Fn(Option<Path>) -> Finding,
        is_goal: bool,
    ) -> Result<(), Stop> {
        let board = self.board;
        let wants_path = self.board.agenda.wants_paths;
        let Some(cases) = self.open_cases(target, if self.round.1 { MOST_OPEN } else { 0 })? else {
            if is_goal {
                board.settle(id, Finding::Unreachable);
            }
            return Ok(());
        };
        let mut refiner =
            Refiner { equation: self.equation, stepper: self.stepper, target, wants_path };
        for constraints in cases.iter() {
            if !board.agenda.is_open(id) {
                continue;
            }
            if let Some(path) = refiner.find(constraints)? {
                board.submit(id, finding(wants_path.then_some(path)), self.is_alone);
                break;
            }
        }
        Ok(())
    }

    /// The least value that a quantity can be proven never to pass.
    fn ceiling(&mut self, quantity: &Quantity) -> Result<Option<i64>, Stop> {
        let Some(mut low) = first_value(self.stepper, quantity)? else { return Ok(None) };
        let holds_up_to = |most: i64| self.is_never(&quantity.at_least(most + 1));
        let mut high = low + HIGHEST_CEILING;
        if !holds_up_to(high)? {
            return Ok(None);
        }
        // Most bounds are small, so the first guesses are.
        for step in (0..).map(|round: u32| (1i64 << round.min(30)) - 1) {
            let guess = low + step.min((high - low) / 2);
            if low == high {
                break;
            }
            if holds_up_to(guess)? {
                high = guess;
            } else {
                low = guess + 1;
            }
        }
        Ok(Some(high))
    }

    /// Marks the parts of a formula that have one value in all reachable markings, the innermost first.
    fn find_constants(&self, id: GoalId, formula: &Compiled) -> Result<(), Stop> {
        let temporal = formula.parts.iter().filter(|part| part.condition.is_none());
        let mut prerequisites = formula.prerequisites();
        for at in temporal.flat_map(|part| &part.children).rev() {
            for truth in [true, false] {
                let needed = &prerequisites[*at][usize::from(truth)];
                if needed.constant().is_none()
                    && self.board.agenda.is_open(id)
                    && self.is_never(needed)?
                {
                    formula.parts[*at].constant.get_or_init(|| !truth);
                    prerequisites = formula.prerequisites();
                }
            }
        }
        Ok(())
    }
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
                    if min > 0 {
                        constraints.push((vec![(slot, -1)], -i64::from(min)));
                    }
                    if max < u32::MAX {
                        constraints.push((vec![(slot, 1)], max.into()));
                    }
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
        let narrowest = (0..choices.len()).min_by_key(|at| choices[*at].len());
        let Some(choice) =
            narrowest.map(|at| choices.swap_remove(at)).or_else(|| self.refinement(&constraints))
        else {
            if self.open.len() < self.room {
                self.open.push(constraints);
            }
            return Ok(false);
        };
        let mut is_refuted = true;
        for literal in choice {
            is_refuted &= self.refute(vec![literal], constraints.clone(), choices.clone())?;
            if !is_refuted && (self.open.len() >= self.room || self.cases == 0) {
                break;
            }
        }
        Ok(is_refuted)
    }

    /// Literals of which every reachable marking meets one, and a solution for the constraints none.
    fn refinement(&self, constraints: &[Constraint]) -> Option<Vec<Literal>> {
        let has_room = self.refines && constraints.len() < DEEPEST_REFINEMENT;
        if !has_room {
            return None;
        }
        let solution = self.equation.solve(constraints, &[], false)?;
        if let Some((terms, bound)) = self.equation.trap(self.lowered, &solution) {
            return Some(vec![(Form::AtMost(terms, bound).into(), true)]);
        }
        let (slot, tokens) = solution
            .marking
            .iter_enumerated()
            .find(|(_, tokens)| (*tokens - tokens.round()).abs() > TOLERANCE)?;
        Some([true, false].map(|truth| (Condition::range(slot, 0, *tokens as u32), truth)).into())
    }
}
