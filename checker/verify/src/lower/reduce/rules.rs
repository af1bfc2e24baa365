//! The rules that make a net smaller. Each says whether it changed anything.
//!
//! Twins, chains and loops are after Berthomieu, Le Botlan and Dal Zilio: the markings of the net
//! before are exactly the ways to share out the tokens of the merged slot.

use index_vec::{IndexVec, index_vec};
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{Part, PartId};
use crate::lower::{Effect, EventId, Lowered, SlotId, State};

/// A net under reduction, in the numbers of the original.
pub(super) struct Draft {
    /// Sorted by slot. An event that is gone has none.
    pub effects: IndexVec<EventId, Vec<Effect>>,
    pub initial: State,
    /// What each slot stands for, unless it is gone.
    pub roots: IndexVec<SlotId, Option<PartId>>,
    pub parts: IndexVec<PartId, Part>,
    /// The slots that have an upper bound on some effect.
    is_frozen: IndexVec<SlotId, bool>,
    /// All events with an effect on a slot, and some that have lost it.
    users: IndexVec<SlotId, Vec<EventId>>,
}

impl Effect {
    pub(super) fn on(self, slot: SlotId) -> Effect {
        Effect { slot, ..self }
    }

    /// The tokens that it puts into the slot, those that it has only read too.
    fn gives(self) -> i64 {
        i64::from(self.min) + i64::from(self.delta)
    }

    fn takes_one(self) -> bool {
        (self.min, self.delta) == (1, -1)
    }
}

impl Draft {
    pub(super) fn new(lowered: &Lowered) -> Draft {
        let slots = lowered.slots.len();
        let mut is_frozen = index_vec![false; slots];
        let mut users = index_vec![Vec::new(); slots];
        for (id, event) in lowered.events.iter_enumerated() {
            for effect in &event.effects {
                is_frozen[effect.slot] |= effect.max < u32::MAX;
                users[effect.slot].push(id);
            }
        }
        Draft {
            effects: lowered.events.iter().map(|event| event.effects.to_vec()).collect(),
            initial: lowered.initial.clone(),
            roots: (0..slots).map(|at| Some(PartId::new(at))).collect(),
            parts: index_vec![Part::Slot; slots],
            is_frozen,
            users,
        }
    }

    pub(super) fn uses(&self, slot: SlotId) -> impl Iterator<Item = (EventId, Effect)> {
        self.users[slot].iter().filter_map(move |id| {
            let own = &self.effects[*id];
            Some((*id, own[own.binary_search_by_key(&slot, |effect| effect.slot).ok()?]))
        })
    }

    /// Takes a slot out of the net, and gives the effects that it had.
    pub(super) fn remove(&mut self, slot: SlotId) -> Vec<(EventId, Effect)> {
        let uses = Vec::from_iter(self.uses(slot));
        for (id, _) in uses.iter() {
            self.effects[*id].retain(|effect| effect.slot != slot);
        }
        self.roots[slot] = None;
        self.users[slot] = Vec::new();
        uses
    }

    fn effect_on(&mut self, event: EventId, slot: SlotId) -> &mut Effect {
        let own = &mut self.effects[event];
        let at = own.binary_search_by_key(&slot, |effect| effect.slot).unwrap_or_else(|at| {
            own.insert(at, Effect { slot, min: 0, max: u32::MAX, delta: 0 });
            self.users[slot].push(event);
            at
        });
        &mut own[at]
    }

    fn join(&mut self, kept: SlotId, gone: SlotId, part: impl FnOnce(PartId, PartId) -> Part) {
        let both = self.roots[kept].zip(self.roots[gone]);
        self.roots[kept] = both.map(|(kept, gone)| self.parts.push(part(kept, gone)));
    }

    /// Drops the events that change nothing, and all but one of those that do the same.
    pub(super) fn drop_idle_events(&mut self) -> bool {
        let mut seen = FxHashSet::default();
        let is_idle = |own: &&Vec<Effect>| own.iter().all(|effect| effect.delta == 0);
        let left = self.effects.iter_enumerated().filter(|(_, own)| !own.is_empty());
        let idle = Vec::from_iter(
            left.filter(|(_, own)| is_idle(own) || !seen.insert(*own)).map(|(id, _)| id),
        );
        for id in idle.iter() {
            self.effects[*id].clear();
        }
        !idle.is_empty()
    }

    /// Slots that every event changes alike differ by a constant, and one does for both.
    pub(super) fn merge_twins(&mut self) -> bool {
        let mut slots = Vec::from_iter(
            self.roots
                .indices()
                .filter(|slot| self.roots[*slot].is_some() && !self.is_frozen[*slot]),
        );
        slots.sort_by_key(|slot| self.initial[*slot]);
        let mut first = FxHashMap::default();
        let mut has_changed = false;
        for slot in slots {
            let mut row = Vec::from_iter(
                self.uses(slot)
                    .map(|(id, effect)| (id, effect.delta))
                    .filter(|(_, delta)| *delta != 0),
            );
            row.sort_unstable();
            let kept = *first.entry(row).or_insert(slot);
            if kept != slot {
                let surplus = self.initial[slot] - self.initial[kept];
                self.join(kept, slot, |a, b| Part::Twins(a, b, surplus));
                for (event, effect) in
                    self.remove(slot).into_iter().filter(|(_, effect)| effect.min > surplus)
                {
                    let own = self.effect_on(event, kept);
                    own.min = own.min.max(effect.min - surplus);
                }
                has_changed = true;
            }
        }
        has_changed
    }

    /// From where to where an event moves one token, if that is all that it does.
    fn as_move(&self, event: EventId) -> Option<(SlotId, SlotId)> {
        let [a, b] = self.effects[event][..] else { return None };
        let (from, to) = if a.delta < 0 { (a, b) } else { (b, a) };
        let is_free = !self.is_frozen[from.slot] && !self.is_frozen[to.slot];
        (is_free && from.takes_one() && (to.min, to.delta) == (0, 1))
            .then_some((from.slot, to.slot))
    }

    /// Makes one slot hold the tokens of two, between which `event` moved them.
    fn pool(&mut self, event: EventId, a: SlotId, b: SlotId) {
        let (kept, gone) = if self.users[a].len() >= self.users[b].len() { (a, b) } else { (b, a) };
        self.effects[event].clear();
        self.initial[kept] += self.initial[gone];
        self.join(kept, gone, Part::Pool);
        for (event, effect) in self.remove(gone) {
            let own = self.effect_on(event, kept);
            own.min += effect.min;
            own.delta += effect.delta;
        }
    }

    /// A slot that starts empty and is filled by one move alone can get its tokens at the last moment.
    pub(super) fn merge_chains(&mut self) -> bool {
        let before = self.parts.len();
        for event in self.effects.indices() {
            if let Some((from, to)) = self.as_move(event)
                && self.initial[to] == 0
                && self.uses(to).all(|(other, effect)| other == event || effect.gives() == 0)
            {
                self.pool(event, from, to);
            }
        }
        self.parts.len() > before
    }

    /// Tokens can be shared out at will among slots that moves connect both ways.
    pub(super) fn merge_loops(&mut self) -> bool {
        let moves = Vec::from_iter(
            self.effects.indices().filter_map(|event| Some((event, self.as_move(event)?))),
        );
        let graph = DiGraph::<(), ()>::from_edges(
            moves.iter().map(|(_, (from, to))| (from.raw(), to.raw())),
        );
        let mut components = index_vec![0; self.roots.len()];
        let before = self.parts.len();
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            for member in members {
                components[member.index()] = number;
            }
        }
        for (event, _) in
            moves.into_iter().filter(|(_, (from, to))| components[*from] == components[*to])
        {
            if let Some((from, to)) = self.as_move(event) {
                self.pool(event, from, to);
            }
        }
        self.parts.len() > before
    }
}
