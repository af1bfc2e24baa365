//! Proofs that constraints contradict the state equation, after Farkas.
//!
//! A proof is a weight for each slot such that no event lowers the weighted sum, while the
//! constraints hold it below its initial value. A floating-point solver only proposes one; it
//! counts once it has been checked in integers.

use std::time::Duration;

use index_vec::{IndexVec, index_vec};
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use crate::lower::{EventId, Lowered, Slot, SlotId, State};

/// The solver cannot be interrupted, so it gets only small problems and little time.
const MOST_ENTRIES: usize = 150_000;
/// The time that the solver gets for one problem.
pub(super) const PATIENCE: Duration = Duration::from_millis(120);
/// Limits on the integers of a proof, which keep its check from overflowing.
const LARGEST_WEIGHT: f64 = 1e12;
const LARGEST_DENOMINATOR: u32 = 2_000;

type Terms = Vec<(SlotId, i64)>;
/// The sum of the terms is at most the bound.
pub(super) type Constraint = (Terms, i64);

/// The state equation of a net, over the counters for which it holds.
pub(crate) struct Equation {
    /// The distinct effects of events on the slots that are linear.
    pub effects: Vec<Terms>,
    /// For each event, the position of its effect among those, unless it has none.
    pub columns: IndexVec<EventId, Option<usize>>,
    /// The counters that only fixed effects change.
    pub is_linear: IndexVec<SlotId, bool>,
    pub initial: State,
}

fn dot(terms: &Terms, value: impl Fn(SlotId) -> i128) -> i128 {
    terms.iter().map(|(slot, factor)| i128::from(*factor) * value(*slot)).sum()
}

/// The least multiple of the values that is close to whole numbers.
fn integers(values: &[f64]) -> Option<Vec<i128>> {
    let is_whole = |number: f64| (number - number.round()).abs() < 1e-6;
    let scale = values.iter().try_fold(1.0, |scale, value| {
        (1..=LARGEST_DENOMINATOR)
            .map(|more| scale * f64::from(more))
            .find(|scale| is_whole(value * scale))
    })?;
    values
        .iter()
        .map(|value| {
            ((value * scale).abs() < LARGEST_WEIGHT).then(|| (value * scale).round() as i128)
        })
        .collect()
}

impl Equation {
    /// Nothing if the net is too large.
    pub(crate) fn new(lowered: &Lowered) -> Option<Equation> {
        let mut is_linear: IndexVec<SlotId, bool> =
            lowered.slots.iter().map(|slot| matches!(slot, Slot::Counter(..))).collect();
        for slot in lowered.events.iter().flat_map(|event| &event.rule).flat_map(|rule| &rule.slots)
        {
            is_linear[*slot] = false;
        }
        let all = Vec::from_iter(lowered.events.iter().map(|event| {
            let changes =
                event.effects.iter().filter(|effect| effect.delta != 0 && is_linear[effect.slot]);
            Terms::from_iter(changes.map(|effect| (effect.slot, effect.delta.into())))
        }));
        let mut effects = all.clone();
        effects.retain(|terms| !terms.is_empty());
        effects.sort_unstable();
        effects.dedup();
        let entries = effects.iter().map(Vec::len).sum::<usize>() + is_linear.len();
        (entries <= MOST_ENTRIES).then(|| Equation {
            columns: all.iter().map(|own| effects.binary_search(own).ok()).collect(),
            effects,
            is_linear,
            initial: lowered.initial.clone(),
        })
    }

    /// The constraints that speak of linear slots alone.
    pub(super) fn usable<'c>(&self, constraints: &'c [Constraint]) -> Vec<&'c Constraint> {
        constraints
            .iter()
            .filter(|(terms, _)| terms.iter().all(|(slot, _)| self.is_linear[*slot]))
            .collect()
    }

    /// True only with a checked proof that no reachable marking meets all the constraints.
    pub(crate) fn excludes(&self, constraints: &[Constraint]) -> bool {
        let usable = self.usable(constraints);
        let holds_at_first = usable.iter().all(|(terms, bound)| {
            dot(terms, |slot| self.initial[slot].into()) <= i128::from(*bound)
        });
        !holds_at_first
            && self
                .propose(&usable)
                .and_then(|values| integers(&values))
                .is_some_and(|proof| self.is_proof(&usable, &proof))
    }

    /// A weight for each slot, then a multiplier for each constraint.
    fn propose(&self, constraints: &[&Constraint]) -> Option<Vec<f64>> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut mentions = index_vec![Vec::new(); self.initial.len()];
        let multipliers =
            Vec::from_iter(constraints.iter().map(|_| problem.add_var(1.0, (0.0, f64::INFINITY))));
        for ((terms, _), multiplier) in constraints.iter().zip(&multipliers) {
            for (slot, factor) in terms.iter() {
                mentions[*slot].push((*multiplier, -*factor as f64));
            }
        }
        let weights: IndexVec<SlotId, _> = mentions
            .into_iter()
            .map(|mut row: Vec<_>| {
                if row.is_empty() {
                    return problem.add_var(-1.0, (f64::NEG_INFINITY, 0.0));
                }
                let weight = problem.add_var(0.0, (f64::NEG_INFINITY, f64::INFINITY));
                row.push((weight, 1.0));
                problem.add_constraint(row, ComparisonOp::Le, 0.0);
                weight
            })
            .collect();
        for effect in &self.effects {
            problem.add_constraint(
                effect.iter().map(|(slot, delta)| (weights[*slot], *delta as f64)),
                ComparisonOp::Ge,
                0.0,
            );
        }
        let at_first =
            weights.iter().zip(&self.initial).map(|(weight, tokens)| (*weight, f64::from(*tokens)));
        let bounds = multipliers
            .iter()
            .zip(constraints)
            .map(|(multiplier, (_, bound))| (*multiplier, -*bound as f64));
        problem.add_constraint(
            at_first.chain(bounds).filter(|(_, factor)| *factor != 0.0),
            ComparisonOp::Ge,
            1.0,
        );
        problem.set_time_limit(PATIENCE);
        let solution = problem.solve().ok()?.into_solution().ok()?;
        Some(
            weights
                .iter()
                .chain(&multipliers)
                .map(|variable| solution.var_value(*variable))
                .collect(),
        )
    }

    fn is_proof(&self, constraints: &[&Constraint], proof: &[i128]) -> bool {
        let (weights, multipliers) = proof.split_at(self.initial.len());
        let mut ceilings = vec![0; weights.len()];
        let mut most = 0;
        for ((terms, bound), multiplier) in constraints.iter().zip(multipliers) {
            for (slot, factor) in terms.iter() {
                ceilings[slot.index()] += multiplier * i128::from(*factor);
            }
            most += multiplier * i128::from(*bound);
        }
        let at_first: i128 = weights
            .iter()
            .zip(&self.initial)
            .map(|(weight, tokens)| weight * i128::from(*tokens))
            .sum();
        multipliers.iter().all(|multiplier| *multiplier >= 0)
            && weights.iter().zip(ceilings).all(|(weight, ceiling)| *weight <= ceiling)
            && self.effects.iter().all(|effect| dot(effect, |slot| weights[slot.index()]) >= 0)
            && at_first > most
    }
}
