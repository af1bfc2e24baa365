//! Saturation of set decision diagrams.
//!
//! A node is built from pieces whose label is closed under the events inside its cluster and whose
//! child is saturated, so only the events that leave the cluster are fired at its level.

use budget::Stop;

use super::Depth;
use super::events::{Events, Plan, Stage};
use super::sets::{Partition, Piece};
use crate::cache::Key;
use crate::{Forest, Node, Relation};

#[derive(Clone, Copy)]
struct Task {
    depth: Depth,
    plan: Plan,
    /// Whether the operand is saturated already. A label need not be, though its node is.
    is_closed: bool,
}

impl Events {
    pub(super) fn saturate(
        &self,
        forest: &mut Forest,
        depth: Depth,
        set: Node,
        plan: Plan,
    ) -> Result<Node, Stop> {
        self.fire(forest, Task { depth, plan, is_closed: false }, set, Relation::IDENTITY)
    }

    /// The saturated image of `node`.
    fn fire(
        &self,
        forest: &mut Forest,
        task: Task,
        node: Node,
        relation: Relation,
    ) -> Result<Node, Stop> {
        if relation == Relation::IDENTITY && (task.is_closed || task.plan == Plan::default()) {
            return Ok(node);
        }
        // With no collector, the key's second node can be any number.
        let key = Key(node, Node(task.plan.0 << 6 | task.depth), relation.0);
        if let Some(known) = forest.saturated.get(key) {
            return Ok(known);
        }
        forest.budget.poll()?;
        let result = match task.depth {
            0 => self.fire_flat(forest, task, node, relation)?,
            _ => self.fire_nested(forest, task, node, relation)?,
        };
        Ok(forest.saturated.insert(key, result, &forest.budget))
    }

    fn fire_flat(
        &self,
        forest: &mut Forest,
        task: Task,
        node: Node,
        relation: Relation,
    ) -> Result<Node, Stop> {
        let Stage { here, below, .. } = self.stage(task.plan);
        let draft = forest.open_draft();
        let task = Task { plan: below, ..task };
        let fork = forest.relations.fork(here);
        forest.spread(draft, node, relation, Node::ANY, |forest, child, next, _| {
            self.fire(forest, task, child, next)
        })?;
        while let Some(value) = forest.drafts[draft].take_changed() {
            forest.budget.poll()?;
            for at in forest.relations.candidates(fork, value) {
                let branch = forest.relations.branches[at];
                let child = forest.drafts[draft].child(value);
                if let Some(target) = branch.apply(value)? {
                    let more =
                        self.fire(forest, Task { is_closed: true, ..task }, child, branch.next)?;
                    forest.add(draft, target, more)?;
                }
            }
        }
        forest.close_draft()
    }

    fn fire_nested(
        &self,
        forest: &mut Forest,
        task: Task,
        node: Node,
        relation: Relation,
    ) -> Result<Node, Stop> {
        let junction = self.junction(relation);
        let mut result = Partition::new(task.depth);
        let is_here = junction.level == forest.level(node);
        let branches = if is_here { &junction.branches[..] } else { &[] };
        let passing = if is_here { junction.rest } else { relation };
        let passing = (passing != Relation::NONE).then_some((Relation::IDENTITY, passing));
        for piece in Partition::of(forest, task.depth, node).pieces {
            for branch in passing.iter().chain(branches) {
                self.branch(forest, task, piece, *branch, &mut result)?;
            }
        }
        let here = self.junction(self.stage(task.plan).here);
        while let Some(piece) = result.pieces.iter_mut().find(|piece| piece.is_fresh) {
            forest.budget.poll()?;
            piece.is_fresh = false;
            let piece = *piece;
            for branch in &here.branches {
                self.branch(forest, Task { is_closed: true, ..task }, piece, *branch, &mut result)?;
            }
        }
        result.finish(forest)
    }

    fn branch(
        &self,
        forest: &mut Forest,
        task: Task,
        piece: Piece,
        (on_label, next): (Relation, Relation),
        result: &mut Partition,
    ) -> Result<(), Stop> {
        let Stage { inside, below, .. } = self.stage(task.plan);
        let within = Task { depth: task.depth - 1, plan: inside, is_closed: false };
        let label = self.fire(forest, within, piece.label, on_label)?;
        if label.is_empty() {
            return Ok(());
        }
        let child = self.fire(forest, Task { plan: below, ..task }, piece.child, next)?;
        result.add(forest, label, child)
    }
}
