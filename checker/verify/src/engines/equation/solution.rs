//! Solutions of the state equation in floating point, and the traps that rule some of them out.
//!
//! A solution only ever suggests what to try next. No verdict rests on one.

use index_vec::{IndexVec, index_vec};
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::certificate::{Constraint, Equation, PATIENCE};
use crate::lower::{Lowered, SlotId};

/// How far the solver's numbers may be from a whole number and still count as one.
pub(super) const TOLERANCE: f64 = 1e-6;

/// The sum of `factor * firings` over some columns is at least the bound.
pub(super) type Demand = (Vec<(usize, i64)>, i64);

/// Numbers of firings, and the marking that they add up to.
pub(super) struct Solution {
    /// For each column.
    pub firings: Vec<f64>,
    pub marking: IndexVec<SlotId, f64>,
}

impl Equation {
    /// One with the fewest firings, in whole numbers if `is_whole`.
    pub(super) fn solve(
        &self,
        constraints: &[Constraint],
        demands: &[Demand],
        is_whole: bool,
    ) -> Option<Solution> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut rows = index_vec![Vec::new(); self.initial.len()];
        let count = |_| {
            if is_whole {
                problem.add_integer_var(1.0, (0, i32::MAX))
            } else {
                problem.add_var(1.0, (0.0, f64::INFINITY))
            }
        };
        let firings = Vec::from_iter(self.effects.iter().map(count));
        for (effect, firing) in self.effects.iter().zip(&firings) {
            for (slot, delta) in effect.iter() {
                rows[*slot].push((*firing, -*delta as f64));
            }
        }
        let marking = IndexVec::<SlotId, _>::from_iter(rows.into_iter().zip(&self.initial).map(
            |(mut row, initial)| {
                let tokens = problem.add_var(0.0, (0.0, f64::INFINITY));
                row.push((tokens, 1.0));
                problem.add_constraint(row, ComparisonOp::Eq, f64::from(*initial));
                tokens
            },
        ));
        for (terms, bound) in self.usable(constraints) {
            problem.add_constraint(
                terms.iter().map(|(slot, factor)| (marking[*slot], *factor as f64)),
                ComparisonOp::Le,
                *bound as f64,
            );
        }
        for (terms, bound) in demands {
            problem.add_constraint(
                terms.iter().map(|(column, factor)| (firings[*column], *factor as f64)),
                ComparisonOp::Ge,
                *bound as f64,
            );
        }
        problem.set_time_limit(PATIENCE);
        let solution = problem.solve().ok()?.into_solution().ok()?;
        let value = |variable: &microlp::Variable| solution.var_value(*variable);
        Some(Solution {
            firings: firings.iter().map(value).collect(),
            marking: marking.iter().map(value).collect(),
        })
    }

    /// That a trap which starts with a token keeps one, for the largest trap that the solution empties.
    ///
    /// In a trap, every event that takes a token also leaves one.
    pub(super) fn trap(&self, lowered: &Lowered, solution: &Solution) -> Option<Constraint> {
        let mut is_member: IndexVec<SlotId, bool> = self
            .is_linear
            .iter()
            .zip(&solution.marking)
            .map(|(is_linear, tokens)| *is_linear && *tokens < TOLERANCE)
            .collect();
        let mut has_shrunk = true;
        while std::mem::take(&mut has_shrunk) {
            for effects in lowered.events.iter().map(|event| &event.effects) {
                if !effects.iter().any(|effect| {
                    is_member[effect.slot] && i64::from(effect.min) + i64::from(effect.delta) > 0
                }) {
                    for effect in effects.iter().filter(|effect| effect.delta < 0) {
                        has_shrunk |= std::mem::take(&mut is_member[effect.slot]);
                    }
                }
            }
        }
        let members = Vec::from_iter(
            is_member.indices().filter(|slot| is_member[*slot]).map(|slot| (slot, -1)),
        );
        members.iter().any(|(slot, _)| self.initial[*slot] > 0).then_some((members, -1))
    }
}
