//! Cuts away what cannot help the visible slots to any value.

use index_vec::index_vec;

use super::rules::Draft;
use crate::lower::SlotId;

impl Draft {
    /// An event stays if it changes a visible slot, or moves a slot the way that an event which
    /// stays needs. One that only takes what others need is never of use.
    pub(super) fn slice(&mut self, visible: &[SlotId]) -> bool {
        let mut pending =
            Vec::from_iter(visible.iter().flat_map(|slot| [(*slot, true), (*slot, false)]));
        let mut is_wanted = index_vec![[false; 2]; self.roots.len()];
        let mut stays = index_vec![false; self.effects.len()];
        while let Some((slot, rises)) = pending.pop() {
            let was_wanted = &mut is_wanted[slot][usize::from(rises)];
            if *was_wanted {
                continue;
            }
            *was_wanted = true;
            for (event, _) in self
                .uses(slot)
                .filter(|(_, effect)| effect.delta != 0 && (effect.delta > 0) == rises)
            {
                if !stays[event] {
                    stays[event] = true;
                    for effect in &self.effects[event] {
                        if effect.min > 0 {
                            pending.push((effect.slot, true));
                        }
                        if effect.max < u32::MAX {
                            pending.push((effect.slot, false));
                        }
                    }
                }
            }
        }
        let mut has_changed = false;
        for (own, _) in self.effects.iter_mut().zip(stays).filter(|(_, stays)| !stays) {
            has_changed |= !std::mem::take(own).is_empty();
        }
        for slot in self.roots.indices() {
            if self.roots[slot].is_some() && is_wanted[slot] == [false; 2] {
                self.remove(slot);
                has_changed = true;
            }
        }
        has_changed
    }
}
