//! Cuts away what cannot help the visible slots to any value.

use index_vec::index_vec;

use super::draft::Draft;

impl Draft {
    /// A step stays if it changes a visible slot, or moves a slot the way that a step which
    /// stays needs. One that only takes what others need is never of use.
    pub(super) fn slice(&mut self) -> bool {
        let visible = self.is_visible.indices().filter(|slot| self.is_visible[*slot]);
        let mut pending = Vec::from_iter(visible.flat_map(|slot| [(slot, true), (slot, false)]));
        let mut is_wanted = index_vec![[false; 2]; self.initial.len()];
        let mut stays = index_vec![false; self.steps.len()];
        while let Some((slot, rises)) = pending.pop() {
            if std::mem::replace(&mut is_wanted[slot][usize::from(rises)], true) {
                continue;
            }
            for (step, effect) in self.uses(slot) {
                let helps = effect.delta != 0 && (effect.delta > 0) == rises;
                if !helps || std::mem::replace(&mut stays[step], true) {
                    continue;
                }
                for effect in self.effects(step) {
                    if effect.min > 0 {
                        pending.push((effect.slot, true));
                    }
                    if effect.max < u32::MAX {
                        pending.push((effect.slot, false));
                    }
                }
            }
        }
        let mut has_changed = false;
        for (step, _) in self.steps.iter_mut().zip(stays).filter(|(_, stays)| !stays) {
            has_changed |= step.take().is_some();
        }
        has_changed
    }
}
