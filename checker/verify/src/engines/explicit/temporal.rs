//! Temporal goals for the explicit engine.

use budget::{Budget, Stop};
use fixedbitset::FixedBitSet;

use super::Search;
use super::ample::Ample;
use super::graph::Explored;
use super::labels::{Labeller, Labels};
use super::ltl::Product;
use super::steps::Steps;
use crate::engines::agenda::{Board, Finding, Goal};
use crate::engines::liveness::{Shape, shape};
use crate::logic::ctl::Ctl;
use crate::logic::{Action, Decision};
use crate::lower::{Moves, Stepper};

/// Slots that one LTL search may read in the first round. Each round has four times as many.
const FIRST_ROUND: u64 = 300_000;

impl Search {
    /// The steps between the first `states` states.
    fn steps(&mut self, states: usize, fairness: &[Action]) -> Result<Steps, Stop> {
        let mut steps = Steps::new(states);
        let mut moves = Moves::default();
        let labeller = Labeller::new(&self.stepper.interpreter.lowered, fairness);
        let mut labels = Labels::default();
        let mut own = FixedBitSet::with_capacity(fairness.len());
        for number in 0..states as u32 {
            self.store.visit(number);
            self.stepper.moves(&self.store.current, &mut moves)?;
            labeller.label(&mut self.stepper, &self.store.current, &moves, &mut labels)?;
            steps.begin(moves.is_dead(), &labels.enabled);
            if moves.is_dead() {
                own.clear();
                steps.add(Some(number), &own);
            }
            for (at, (_, changes)) in moves.iter().enumerate() {
                own.clear();
                labels.add_move(at, &mut own);
                steps.add(
                    self.store.find(changes).filter(|target| (*target as usize) < states),
                    &own,
                );
            }
            self.stepper.interpreter.budget.poll()?;
            if steps.len() >= 1 << 31 {
                return Err(Stop::Memory);
            }
        }
        self.stepper.interpreter.budget.reserve(0, self.bytes() + 12 * steps.len())?;
        steps.finish(&self.stepper.interpreter.budget)
    }

    /// The search must be complete.
    pub(crate) fn shape(&mut self, budget: &Budget) -> Result<Shape, Stop> {
        self.stepper.interpreter.budget = budget.clone();
        let steps = self.steps(self.store.len(), &[])?;
        let interpreter = &self.stepper.interpreter;
        let net = interpreter.net.clone();
        let lowered = interpreter.lowered.clone();
        shape(
            &mut Explored {
                stepper: &mut self.stepper,
                store: &mut self.store,
                steps: &steps,
                fairness: &[],
            },
            &net,
            &lowered,
        )
    }

    /// Settles the CTL goals that the first `states` states decide.
    pub(super) fn decide_ctl(&mut self, states: usize, board: &Board) -> Result<(), Stop> {
        let mut unlabelled = None;
        for (id, goal) in board.agenda.open_goals() {
            let Goal::Ctl(formula) = goal else { continue };
            let steps = match unlabelled.take_if(|_| formula.fairness.is_empty()) {
                Some(steps) => steps,
                None => self.steps(states, &formula.fairness)?,
            };
            let graph = &mut Explored {
                stepper: &mut self.stepper,
                store: &mut self.store,
                steps: &steps,
                fairness: &formula.fairness,
            };
            let mut ctl = Ctl::new(graph, formula);
            if let Some(holds) = ctl.value()? {
                board.settle(
                    id,
                    Finding::Decided(if board.agenda.wants_paths {
                        ctl.explain(holds)?
                    } else {
                        Decision::bare(holds)
                    }),
                );
            }
            unlabelled = unlabelled.or(Some(steps).filter(|_| formula.fairness.is_empty()));
        }
        Ok(())
    }
}

/// Searches for each LTL goal in turn, with more work and another order of moves in each round.
pub(crate) fn decide_ltl(
    stepper: &mut Stepper,
    budget: &Budget,
    board: &Board,
    rounds: std::ops::Range<u32>,
) -> Result<(), Stop> {
    stepper.interpreter.budget = budget.clone();
    // Models with data are mostly small enough to search whole, so fewer orders of moves are tried first.
    let trials = if stepper.interpreter.lowered.has_rules() { 1 } else { 3 };
    for round in rounds {
        let open = || board.agenda.open_goals().filter(|(_, goal)| matches!(goal, Goal::Ltl(..)));
        for (id, goal) in open() {
            let Goal::Ltl(formula, automaton) = goal else { continue };
            let Some(automaton) = board.automaton(id, formula, automaton, budget)? else {
                continue;
            };
            let work = if round >= trials && open().count() == 1 {
                u64::MAX
            } else {
                FIRST_ROUND.saturating_mul(4u64.saturating_pow(round))
            };
            let violated = || board.offer(id, Finding::Decided(Decision::bare(false)));
            if let Some(decision) = Product::new(stepper, formula, automaton, None, work).decide(
                round.into(),
                board.agenda.wants_paths,
                violated,
            )? {
                board.settle(id, Finding::Decided(decision));
            }
        }
    }
    Ok(())
}

/// The same with stubborn sets, and to the end. It gives no paths.
pub(crate) fn decide_ltl_stubbornly(stepper: &mut Stepper, board: &Board) -> Result<(), Stop> {
    let budget = stepper.interpreter.budget.clone();
    for (id, goal) in board.agenda.open_goals() {
        if let Goal::Ltl(formula, automaton) = goal
            && let Some(automaton) = board.automaton(id, formula, automaton, &budget)?
        {
            let ample = Ample::new(&stepper.interpreter.lowered, formula);
            let product = Product::new(stepper, formula, automaton, ample, u64::MAX);
            if let Some(decision) = product.decide(1, false, || {})? {
                board.settle(id, Finding::Decided(decision));
            }
        }
    }
    Ok(())
}
