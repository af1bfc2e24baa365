//! Rules that drop what makes no difference to the steps between markings. Each says whether it did.

use rustc_hash::FxHashMap;

use super::Keeps;
use super::draft::{Draft, StepId};
use crate::lower::Effect;

/// Steps with the same changes that each one is compared with.
const MOST_RIVALS: usize = 16;

impl Draft {
    /// A slot that never rises, or never falls, fails some tests for ever and passes others for
    /// ever. One whose tests all pass is of no use unless it is visible.
    pub(super) fn drop_idle_tests(&mut self) -> bool {
        let mut has_changed = false;
        for slot in self.initial.indices() {
            let uses = Vec::from_iter(self.uses(slot));
            let rises = uses.iter().any(|(_, effect)| effect.delta > 0);
            let falls = uses.iter().any(|(_, effect)| effect.delta < 0);
            let least = if falls { 0 } else { self.initial[slot] };
            let most = if rises { u32::MAX } else { self.initial[slot] };
            let mut is_tested = false;
            for (step, effect) in &uses {
                if effect.min > most || effect.max < least {
                    self.steps[*step] = None;
                    has_changed = true;
                } else {
                    is_tested |= effect.min > least || effect.max < most;
                }
            }
            let is_seen = self.is_visible[slot] && (rises || falls);
            if !is_tested && !is_seen {
                has_changed |= !self.remove(slot).is_empty();
            }
        }
        has_changed
    }

    /// Of steps that make the same changes, one that needs no less than another is of no use. For
    /// markings alone, nor is one that makes none.
    pub(super) fn drop_redundant_steps(&mut self) -> bool {
        let mut rivals = FxHashMap::<_, Vec<StepId>>::default();
        let mut has_changed = false;
        let mut order =
            Vec::from_iter(self.steps.indices().filter(|step| self.steps[*step].is_some()));
        order.sort_by_key(|step| self.effects(*step).len());
        for step in order {
            let effects = self.effects(step);
            let changing = effects.iter().filter(|effect| effect.delta != 0);
            let changes = Vec::from_iter(changing.map(|effect| (effect.slot, effect.delta)));
            let is_idle = changes.is_empty() && self.keeps == Keeps::Markings;
            let is_implied = |other: &Effect| {
                let own = effects.binary_search_by_key(&other.slot, |own| own.slot);
                own.is_ok_and(|at| effects[at].min >= other.min && effects[at].max <= other.max)
            };
            let rivals = rivals.entry(changes).or_default();
            if is_idle || rivals.iter().any(|rival| self.effects(*rival).iter().all(is_implied)) {
                self.steps[step] = None;
                has_changed = true;
            } else if rivals.len() < MOST_RIVALS {
                rivals.push(step);
            }
        }
        has_changed
    }

    /// Slots that every step changes alike differ by a constant, and the lower does for both.
    pub(super) fn drop_twins(&mut self) -> bool {
        let mut slots = Vec::from_iter(self.initial.indices());
        slots.sort_by_key(|slot| (self.initial[*slot], self.is_free(*slot)));
        let mut first = FxHashMap::default();
        let mut has_changed = false;
        for slot in slots {
            let changing = self.uses(slot).filter(|(_, effect)| effect.delta != 0);
            let mut row = Vec::from_iter(changing.map(|(step, effect)| (step, effect.delta)));
            if row.is_empty() {
                continue;
            }
            row.sort_unstable();
            let kept = *first.entry(row).or_insert(slot);
            if kept != slot && self.is_free(slot) {
                let surplus = self.initial[slot] - self.initial[kept];
                for (step, effect) in
                    self.remove(slot).into_iter().filter(|(_, own)| own.min > surplus)
                {
                    self.require(step, Effect { slot: kept, min: effect.min - surplus, ..effect });
                }
                has_changed = true;
            }
        }
        has_changed
    }
}
