//! Estimates of how far a marking is from a condition. They guide searches, and no verdict rests on one.

use fastrand::Rng;

use crate::lower::{Condition, Form, SlotId, State};

/// Moves that a guided step compares.
pub(crate) const SAMPLE: usize = 24;
/// Parts of a condition that an estimate of its distance may look at.
const MOST_PARTS: u32 = 2_000;

/// A number that looks random, and depends on the seed alone.
pub(crate) fn scatter(seed: u64) -> u64 {
    Rng::with_seed(seed).u64(..)
}

/// Roughly how many tokens must move for a condition to have the value `truth`.
fn distance(condition: &Condition, truth: bool, state: &State, parts: &mut u32) -> u64 {
    *parts = parts.saturating_sub(1);
    match condition.form().filter(|_| *parts > 0) {
        Some(&Form::Range { slot, min, max }) if truth => {
            u64::from(min.saturating_sub(state[slot]).max(state[slot].saturating_sub(max)))
        }
        Some(&Form::Range { slot, min, max }) => u64::from((min..=max).contains(&state[slot])),
        Some(Form::AtMost(terms, bound)) => {
            let excess =
                terms.iter().map(|(slot, factor)| factor * i64::from(state[*slot])).sum::<i64>()
                    - bound;
            if truth { excess.max(0) as u64 } else { (1 - excess).max(0) as u64 }
        }
        Some(form @ (Form::All(all) | Form::Any(all))) => {
            let each = all
                .iter()
                .map_while(|part| (*parts > 1).then(|| distance(part, truth, state, parts)));
            if matches!(form, Form::All(_)) == truth {
                each.fold(0, u64::saturating_add)
            } else {
                each.min().unwrap_or(0)
            }
        }
        Some(Form::Not(inner)) => distance(inner, !truth, state, parts),
        Some(Form::Enabled(_, written_out)) => distance(written_out, truth, state, parts),
        Some(Form::Probe(_) | Form::Dead | Form::Fails) | None => 1,
    }
}

/// The distance to a condition after some changes, which are taken back.
pub(crate) fn distance_after(
    target: &Condition,
    state: &mut State,
    changes: &[(SlotId, u32)],
) -> u64 {
    let before = Vec::from_iter(
        changes.iter().map(|(slot, value)| (*slot, std::mem::replace(&mut state[*slot], *value))),
    );
    let estimate = distance(target, true, state, &mut { MOST_PARTS });
    for (slot, value) in before {
        state[slot] = value;
    }
    estimate
}
