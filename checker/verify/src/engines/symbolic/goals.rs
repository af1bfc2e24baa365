//! Answers goals from a complete symbolic state space.
//!
//! The goals take turns, with four times as much time in each round, so that a hard one cannot
//! starve the others. The caches keep much of an interrupted attempt.

use std::time::Duration;

use budget::{Budget, Stop};

use super::sets::Sets;
use super::{Space, product};
use crate::engines::agenda::{Board, Finding, Goal, GoalId};
use crate::logic::ctl::Ctl;
use crate::logic::{Decision, Walk};
use crate::lower::{Condition, Quantity};
use crate::outcome::Detail;
use crate::trace::Path;

const FIRST_TURN: Duration = Duration::from_millis(100);

impl Space {
    pub(crate) fn run(&mut self, budget: &Budget, board: &Board) -> Result<(), Stop> {
        let mut waiting = Vec::from_iter(board.agenda.goals.indices());
        let mut turn = FIRST_TURN;
        let mut setback = Ok(());
        while !waiting.is_empty() {
            let is_alone = waiting.iter().filter(|id| board.agenda.is_open(**id)).count() == 1;
            for id in
                std::mem::take(&mut waiting).into_iter().filter(|id| board.agenda.is_open(*id))
            {
                self.resume(&budget.slice(if is_alone { Duration::MAX } else { turn }));
                self.tidy([]);
                match self.answer(id, board) {
                    Err(Stop::Time) => waiting.push(id),
                    Ok(found) => {
                        if let Some(finding) = found {
                            board.settle(id, finding);
                        }
                    }
                    Err(stop) => setback = setback.and(Err(stop)),
                }
                budget.poll()?;
            }
            turn = turn.saturating_mul(4);
        }
        setback
    }

    /// A part of the space settles only what it can.
    pub(crate) fn answer(&mut self, id: GoalId, board: &Board) -> Result<Option<Finding>, Stop> {
        let wants_path = board.agenda.wants_paths;
        let is_partial = !self.frontier.is_empty();
        let finding = match &board.agenda.goals[id] {
            Goal::Maximum(..) | Goal::Census(_) if is_partial => return Ok(None),
            goal @ (Goal::Reach(_) | Goal::Maximum(..)) => {
                let Some(found) = self.find(goal, wants_path, |bare| board.offer(id, bare))? else {
                    return Ok(None);
                };
                found
            }
            Goal::Census(detail) => {
                if *detail > Detail::Markings {
                    board.hint(id, Finding::Census(Box::new(self.census(Detail::Markings)?)));
                }
                Finding::Census(Box::new(self.census(*detail)?))
            }
            Goal::Ctl(formula) => {
                let sets = &mut Sets::new(self, &formula.fairness)?;
                let mut ctl = Ctl::new(sets, formula);
                let Some(holds) = ctl.value()? else { return Ok(None) };
                board.offer(id, Finding::Decided(Decision::bare(holds)));
                Finding::Decided(if wants_path {
                    ctl.explain(holds)?
                } else {
                    Decision::bare(holds)
                })
            }
            Goal::Ltl(formula, automaton) => {
                let Some(automaton) =
                    board.automaton(id, formula, automaton, self.forest.budget())?
                else {
                    return Ok(None);
                };
                let violated = || board.offer(id, Finding::Decided(Decision::bare(false)));
                Finding::Decided(product::decide(
                    &mut Sets::new(self, &formula.fairness)?,
                    formula,
                    automaton,
                    wants_path,
                    violated,
                )?)
            }
        };
        let is_linear = matches!(board.agenda.goals[id], Goal::Ltl(..));
        let needs_all = match &finding {
            Finding::Decided(decision) => {
                is_linear && (decision.holds || (wants_path && decision.path.is_none()))
            }
            other => matches!(other, Finding::Unreachable),
        };
        Ok((!(is_partial && needs_all)).then_some(finding))
    }

    /// A marking or a maximum. `offer` is told of it before a path is sought.
    fn find(
        &mut self,
        goal: &Goal,
        wants_path: bool,
        offer: impl FnOnce(Finding),
    ) -> Result<Option<Finding>, Stop> {
        let (target, most) = match goal {
            Goal::Reach(target) if self.select(self.reachable, target)?.is_empty() => {
                return Ok(Some(Finding::Unreachable));
            }
            Goal::Reach(target) => (target.clone(), None),
            Goal::Maximum(quantity, _) if let Some(most) = self.maximum(quantity)? => {
                (quantity.at_least(most), Some(most))
            }
            _ => return Ok(None),
        };
        let finding = |path| match most {
            Some(most) => Finding::Maximum(most, path),
            None => Finding::Reached(path),
        };
        offer(finding(None));
        Ok(Some(finding(wants_path.then(|| self.path_to(&target)).transpose()?)))
    }

    fn path_to(&mut self, target: &Condition) -> Result<Path, Stop> {
        let target = self.select(self.reachable, target)?;
        let (points, shortest) = self.route(target, &[])?;
        let walk = Walk {
            points: points.into_iter().map(|point| (point, None)).collect(),
            loop_start: None,
            shortest,
        };
        self.encoding.run(&walk, &[])
    }

    /// Nothing if the quantity has a value in no marking.
    fn maximum(&mut self, quantity: &Quantity) -> Result<Option<i64>, Stop> {
        let mut low = i128::from(i64::MIN);
        let mut high = i128::from(i64::MAX);
        if let Quantity::Sum(sum) = quantity {
            let terms = sum
                .merged_tokens()
                .into_iter()
                .map(|term| (self.encoding.level(term.slot), term.factor));
            let most = sum.constant
                + self.forest.extremes(self.reachable, terms.collect(), &self.encoding)?.1;
            let amounts = |pick: fn(i64, i64) -> i64| {
                i128::from(
                    most + sum.indicators.iter().map(|(_, amount)| pick(*amount, 0)).sum::<i64>(),
                )
            };
            low = amounts(i64::min);
            high = amounts(i64::max);
        }
        let mut best = if low == high {
            self.reachable
        } else {
            self.select(self.reachable, &quantity.at_least(low as i64))?
        };
        while low < high && !best.is_empty() {
            let middle = high - (high - low) / 2;
            match self.select(best, &quantity.at_least(middle as i64))? {
                none if none.is_empty() => high = middle - 1,
                some => (best, low) = (some, middle),
            }
        }
        Ok((!best.is_empty()).then_some(low as i64))
    }
}
