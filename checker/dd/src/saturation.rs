//! Saturation: the closure of a set under events, computed from the bottom level up.
//!
//! A node is *saturated* if it is closed under the events whose top level is its own or lower. Only
//! saturated nodes are put under a node that is being saturated, and their union is saturated too,
//! so the diagram stays close to its final size. With a constraint, no path leaves the constraint.
//!
//! Only images of what is there are added, so all is reachable. The root is closed under the events
//! of every level, so nothing reachable is missing.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use budget::Stop;

use crate::cache::Key;
use crate::{Forest, Level, Node, Relation, Step};

/// Events, grouped by their top levels.
pub struct System {
    number: u64,
    levels: Vec<Events>,
    lowest: Level,
}

impl System {
    pub(crate) fn fixed_at(&self, level: Level) -> Relation {
        self.levels[level as usize].fixed
    }
}

#[derive(Clone, Default)]
struct Events {
    fixed: Relation,
    dynamic: Vec<usize>,
}

/// Fires the events that are no fixed chains, since they have a guard or are learned on the way.
pub trait Dynamic {
    /// The image in `within` of `set`, a node at the event's top level.
    fn fire(
        &mut self,
        forest: &mut Forest,
        event: usize,
        set: Node,
        within: Node,
    ) -> Result<Node, Stop>;
}

impl Forest {
    /// `dynamic` gives the top level of each event that a [`Dynamic`] will be asked to fire.
    pub fn system(
        &mut self,
        height: Level,
        fixed: Vec<Vec<Step>>,
        dynamic: impl IntoIterator<Item = (usize, Level)>,
    ) -> System {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let mut chains = vec![Vec::new(); height as usize + 1];
        for steps in fixed.into_iter().filter(|steps| steps.iter().any(|step| step.delta != 0)) {
            chains[steps.iter().map(|step| step.level).max().unwrap_or(0) as usize].push(steps);
        }
        let mut levels: Vec<_> = chains
            .into_iter()
            .map(|all| Events { fixed: self.relation(all), dynamic: Vec::new() })
            .collect();
        for (event, top) in dynamic {
            levels[top as usize].dynamic.push(event);
        }
        let lowest = levels
            .iter()
            .position(|events| events.fixed != Relation::NONE || !events.dynamic.is_empty());
        System {
            number: NEXT.fetch_add(1, Relaxed),
            lowest: lowest.map_or(height + 1, |level| level as Level),
            levels,
        }
    }

    /// All that the system reaches from `set` without leaving `within`, which must include `set`
    /// or be [`Node::ANY`].
    pub fn saturate(
        &mut self,
        set: Node,
        system: &System,
        within: Node,
        dynamic: &mut dyn Dynamic,
    ) -> Result<Node, Stop> {
        if self.saturating != system.number {
            self.saturating = system.number;
            self.saturated = crate::cache::Cache::new();
        }
        self.store.epoch += 1;
        Saturation { system, dynamic }.fire(self, set, Relation::IDENTITY, within, false)
    }
}

struct Saturation<'s> {
    system: &'s System,
    dynamic: &'s mut dyn Dynamic,
}

impl Saturation<'_> {
    /// The saturated image of `node`. `is_closed` says that `node` is saturated and unconstrained,
    /// so that the levels which the relation does not reach need no visit.
    #[inline]
    fn fire(
        &mut self,
        forest: &mut Forest,
        node: Node,
        relation: Relation,
        within: Node,
        is_closed: bool,
    ) -> Result<Node, Stop> {
        if within.is_empty() || node.is_empty() {
            return Ok(Node::EMPTY);
        }
        if relation == Relation::IDENTITY && (is_closed || node == within) {
            return Ok(node);
        }
        match forest.saturated.get(Key(node, within, relation.0)) {
            Some(known) => Ok(known),
            None => self.fire_anew(forest, node, relation, within, is_closed),
        }
    }

    fn fire_anew(
        &mut self,
        forest: &mut Forest,
        node: Node,
        relation: Relation,
        within: Node,
        is_closed: bool,
    ) -> Result<Node, Stop> {
        let level = forest.level(node);
        if level < self.system.lowest {
            return forest.image(node, relation, within);
        }
        let draft = forest.open_draft();
        forest.spread(draft, node, relation, within, |forest, child, next, within| {
            self.fire(forest, child, next, within, is_closed)
        })?;
        self.close(forest, draft, level, within)?;
        let result = forest.close_draft()?;
        Ok(forest.saturated.insert(Key(node, within, relation.0), result, &forest.budget))
    }

    /// Fires the events of `level` in a draft until nothing is added.
    fn close(
        &mut self,
        forest: &mut Forest,
        draft: usize,
        level: Level,
        within: Node,
    ) -> Result<(), Stop> {
        let events = &self.system.levels[level as usize];
        if events.fixed == Relation::NONE && events.dynamic.is_empty() {
            return Ok(());
        }
        let fork = forest.relations.fork(events.fixed);
        let mut fresh = Vec::new();
        loop {
            while let Some(value) = forest.drafts[draft].take_changed() {
                forest.budget.poll()?;
                if forest.work() > forest.most_work {
                    return Err(Stop::Time);
                }
                if forest.is_crowded() {
                    forest.collect_young();
                }
                for at in forest.relations.candidates(fork, value) {
                    let branch = forest.relations.branches[at];
                    if let Some(target) = branch.apply(value)? {
                        let child = forest.drafts[draft].child(value);
                        let allowed = forest.store.child(within, target);
                        let more =
                            self.fire(forest, child, branch.next, allowed, within == Node::ANY)?;
                        forest.add(draft, target, more)?;
                    }
                }
                if !events.dynamic.is_empty() {
                    fresh.push(value);
                }
            }
            if fresh.is_empty() {
                return Ok(());
            }
            self.fire_dynamic(forest, draft, &events.dynamic, &mut fresh, within)?;
        }
    }

    /// Fires dynamic events from the values in `fresh`, and empties it.
    fn fire_dynamic(
        &mut self,
        forest: &mut Forest,
        draft: usize,
        events: &[usize],
        fresh: &mut Vec<u32>,
        within: Node,
    ) -> Result<(), Stop> {
        fresh.sort_unstable();
        fresh.dedup();
        for event in events {
            let base = forest.stack.len();
            for value in fresh.iter() {
                forest.push(*value, forest.drafts[draft].child(*value));
            }
            let source = forest.finish(base)?;
            let image = self.dynamic.fire(forest, *event, source, within)?;
            // A guard cuts into saturated nodes, so the image is saturated anew at every level.
            forest.collector.pinned.push(image);
            forest.spread(
                draft,
                image,
                Relation::IDENTITY,
                within,
                |forest, child, same, within| self.fire(forest, child, same, within, false),
            )?;
            forest.collector.pinned.pop();
        }
        fresh.clear();
        Ok(())
    }
}
