//! Joins the steps that give to an invisible slot with those that take from it (Berthelot; Thierry-Mieg).
//!
//! A taker that needs nothing else, and only gives where nobody minds, can fire *at once*. A giver
//! that only takes besides, from where nobody minds, can *wait* for its taker. Either way the slot
//! is empty between the joined steps. Neither kind can fire for ever on its own, so whether a run
//! ends is kept too, if no other step competes with a giver that waits. A choice among takers that
//! is made at once comes earlier than it did, which only CTL can tell.

use super::Keeps;
use super::draft::{Draft, Run, Step, StepId};
use crate::lower::{Effect, SlotId};

/// The tokens that a taker may be repeated for.
const MOST_REPEATS: u32 = 16;
/// Limits on a joined step, which keep the net small and its counts far from overflow.
const MOST_EFFECTS: usize = 64;
const MOST_TOKENS: i64 = 1 << 16;

/// The effects of one step after the other. Nothing if they are too large, or cannot follow each other.
fn joined(first: &[Effect], second: &[Effect]) -> Option<Vec<Effect>> {
    let mut effects = first.to_vec();
    for later in second {
        let at = effects.partition_point(|own| own.slot < later.slot);
        let Some(own) = effects.get_mut(at).filter(|own| own.slot == later.slot) else {
            effects.insert(at, *later);
            continue;
        };
        let min = i64::from(own.min).max(i64::from(later.min) - i64::from(own.delta));
        let delta = i64::from(own.delta) + i64::from(later.delta);
        let is_capped = own.max < u32::MAX || later.max < u32::MAX;
        if is_capped || min > MOST_TOKENS || delta.abs() > MOST_TOKENS {
            return None;
        }
        own.min = min as u32;
        own.delta = delta as i32;
    }
    effects.retain(|effect| effect.min > 0 || effect.max < u32::MAX || effect.delta != 0);
    (effects.len() <= MOST_EFFECTS).then_some(effects)
}

impl Draft {
    pub(super) fn agglomerate(&mut self) -> bool {
        let mut has_changed = false;
        for slot in self.initial.indices() {
            has_changed |= self.is_free(slot) && self.agglomerate_at(slot).is_some();
        }
        has_changed
    }

    fn others(&self, step: StepId, slot: SlotId) -> impl Iterator<Item = &Effect> {
        self.effects(step).iter().filter(move |effect| effect.slot != slot)
    }

    fn can_fire_at_once(&self, taker: StepId, slot: SlotId) -> bool {
        self.others(taker, slot).all(|effect| effect.min == 0 && self.is_free(effect.slot))
    }

    fn can_wait(&self, giver: StepId, slot: SlotId) -> bool {
        let only_takes = |effect: &Effect| i64::from(effect.min) + i64::from(effect.delta) == 0;
        let is_its_own = |effect: &Effect| {
            effect.min > 0
                && self.uses(effect.slot).all(|(step, other)| step == giver || other.min == 0)
        };
        let inputs = || self.others(giver, slot);
        inputs().all(|effect| only_takes(effect) && self.is_free(effect.slot))
            && (self.keeps == Keeps::Markings
                || (inputs().next().is_some() && inputs().all(is_its_own)))
    }

    /// Nothing if no rule applies.
    fn agglomerate_at(&mut self, slot: SlotId) -> Option<()> {
        let mut givers = Vec::new();
        let mut takers = Vec::new();
        for (step, effect) in self.uses(slot) {
            match (effect.min, effect.delta) {
                (0, count @ 1..) => givers.push((step, count.unsigned_abs())),
                (1, -1) => takers.push(step),
                _ => return None,
            }
        }
        let at_first = self.initial[slot];
        let most = givers.iter().map(|(_, count)| *count).max().unwrap_or(0);
        let is_simple = at_first == 0 && most == 1;
        let goes_at_once = || match takers[..] {
            [taker] => at_first.max(most) <= MOST_REPEATS && self.can_fire_at_once(taker, slot),
            _ => {
                is_simple
                    && self.keeps < Keeps::Choices
                    && takers.iter().all(|taker| self.can_fire_at_once(*taker, slot))
            }
        };
        let waits = || is_simple && givers.iter().all(|(giver, _)| self.can_wait(*giver, slot));
        let is_small = givers.len() * takers.len() <= givers.len() + takers.len() + 2;
        if takers.is_empty() || !is_small || !(goes_at_once() || waits()) {
            return None;
        }
        let mut steps = Vec::new();
        for (giver, count) in &givers {
            for taker in &takers {
                let mut step = self.steps[*giver].clone()?;
                let taker = self.steps[*taker].as_ref()?;
                for _ in 0..*count {
                    let effects = joined(&step.effects, &taker.effects)?;
                    step = Step { effects, run: self.runs.push(Run::Both(step.run, taker.run)) };
                }
                steps.push(step);
            }
        }
        self.fire_at_first(takers[0], at_first)?;
        for step in takers.into_iter().chain(givers.into_iter().map(|(giver, _)| giver)) {
            self.steps[step] = None;
        }
        for step in steps {
            self.add(step);
        }
        Some(())
    }

    /// Changes nothing if a count would be too large.
    fn fire_at_first(&mut self, step: StepId, times: u32) -> Option<()> {
        let step = self.steps[step].as_ref()?;
        let after = |effect: &Effect| {
            let count =
                i64::from(self.initial[effect.slot]) + i64::from(effect.delta) * i64::from(times);
            i32::try_from(count).ok().map(i32::unsigned_abs)
        };
        let counts = step.effects.iter().map(after).collect::<Option<Vec<_>>>()?;
        for (effect, count) in step.effects.iter().zip(counts) {
            self.initial[effect.slot] = count;
        }
        self.opening.extend(std::iter::repeat_n(step.run, times as usize));
        Some(())
    }
}
