//! Builds the tree. A node that another covers is not expanded, and none is ever removed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::{Hash, Hasher};

use budget::Stop;
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHasher};

use crate::lower::{EventId, Moves, SlotId, State, Stepper};

/// More than any event needs of a slot that is not exact, with room above for what one gives.
pub(crate) const OMEGA: u32 = 1 << 31;

/// A state in which some counts may be [`OMEGA`], and how it was reached.
pub(crate) struct Node {
    pub state: State,
    /// The root has none.
    pub parent: Option<(usize, EventId)>,
    /// In the order in which they were applied on arrival.
    pub pumps: Vec<Pump>,
}

/// The run from an ancestor, which can be repeated.
pub(crate) struct Pump {
    pub ancestor: usize,
    pub gains: Vec<Gain>,
}

/// A count that a pump turned into ω.
pub(crate) struct Gain {
    pub slot: SlotId,
    pub before: u32,
    pub each_round: u32,
}

/// The coverability tree, as far as it is built.
pub(crate) struct Tree {
    pub(crate) stepper: Stepper,
    pub(super) is_exact: IndexVec<SlotId, bool>,
    pub(crate) nodes: Vec<Node>,
    /// For each node, a hash of its exact slots and a bit for each group of slots with tokens.
    summaries: Vec<(u64, u128)>,
    /// By that hash, the nodes that no later one covers.
    maximal: FxHashMap<u64, Vec<usize>>,
    /// The greatest rank first: the most ω, or in a dive any of the newest.
    pending: BinaryHeap<(u64, Reverse<usize>)>,
    dice: Option<Rng>,
    moves: Moves,
    /// If this is there, only equal nodes are merged, so that the arcs make a graph.
    pub(crate) arcs: Option<Vec<(usize, EventId, usize)>>,
    pub(super) is_infinite: bool,
    pub(super) may_fail: bool,
    /// Slots read so far.
    pub(super) work: usize,
}

impl Tree {
    pub(crate) fn new(stepper: Stepper) -> Result<Tree, Stop> {
        let lowered = stepper.interpreter.lowered.clone();
        let mut is_exact = index_vec![false; lowered.slots.len()];
        let lowest = lowered.events.iter().map(|event| event.priority).min();
        for event in &lowered.events {
            stepper.interpreter.budget.poll()?;
            let limiting = event.effects.iter().filter(|effect| {
                effect.max < u32::MAX
                    || effect.min > OMEGA
                    || (effect.min > 0 && Some(event.priority) > lowest)
            });
            let read = [&event.guard, &event.failure].map(|condition| {
                condition.support().unwrap_or_else(|| lowered.slots.indices().collect())
            });
            // A trace names the whole contents of each place that a rule changes.
            let learned = event.rule.iter().flat_map(|rule| {
                let changed =
                    rule.transition.places().into_iter().flat_map(|place| lowered.slots_of(place));
                changed.chain(rule.slots.iter().copied())
            });
            for slot in limiting.map(|effect| effect.slot).chain(read.concat()).chain(learned) {
                is_exact[slot] = true;
            }
        }
        for (is_exact, slot) in is_exact.iter_mut().zip(&lowered.slots) {
            *is_exact |= slot.is_folded();
        }
        let mut tree = Tree {
            stepper,
            is_exact,
            nodes: Vec::new(),
            summaries: Vec::new(),
            maximal: FxHashMap::default(),
            pending: BinaryHeap::new(),
            moves: Moves::default(),
            dice: None,
            arcs: None,
            is_infinite: false,
            may_fail: false,
            work: 0,
        };
        tree.add_root();
        Ok(tree)
    }

    /// Begins anew, to go deep along random branches.
    pub(super) fn dive(&mut self, seed: u64) {
        self.nodes = Vec::new();
        self.summaries = Vec::new();
        self.maximal = FxHashMap::default();
        self.pending = BinaryHeap::new();
        self.dice = Some(Rng::with_seed(seed));
        self.add_root();
    }

    fn add_root(&mut self) {
        let state = self.stepper.interpreter.lowered.initial.clone();
        self.add(Node { state, parent: None, pumps: Vec::new() });
    }

    fn summary(&self, state: &State) -> (u64, u128) {
        let mut hasher = FxHasher::default();
        let mut marked = 0;
        for (slot, value) in state.iter_enumerated().filter(|(_, value)| **value > 0) {
            if self.is_exact[slot] {
                (slot, value).hash(&mut hasher);
            } else {
                marked |= 1 << (slot.index() % 128);
            }
        }
        (hasher.finish(), marked)
    }

    #[inline]
    fn covers(
        &self,
        (large, own): (&State, (u64, u128)),
        (small, other): (&State, (u64, u128)),
    ) -> bool {
        own.0 == other.0
            && other.1 & !own.1 == 0
            && large
                .iter()
                .zip(small)
                .zip(&self.is_exact)
                .all(|((large, small), is_exact)| large == small || (large > small && !is_exact))
    }

    fn view(&self, node: usize) -> (&State, (u64, u128)) {
        (&self.nodes[node].state, self.summaries[node])
    }

    /// The node that stands for it from now on.
    fn add(&mut self, node: Node) -> usize {
        let own = (&node.state, self.summary(&node.state));
        let mut peers = self.maximal.remove(&own.1.0).unwrap_or_default();
        let is_graph = self.arcs.is_some();
        let known = peers.iter().rev().copied().find(|peer| {
            if is_graph {
                self.nodes[*peer].state == node.state
            } else {
                self.covers(self.view(*peer), own)
            }
        });
        let summary = own.1;
        let number = self.nodes.len();
        self.work += peers.len() + node.state.len();
        if known.is_none() {
            peers.retain(|peer| is_graph || !self.covers(own, self.view(*peer)));
            peers.push(number);
            let rank = match (&mut self.dice, node.parent) {
                (Some(dice), Some((parent, _))) => (parent as u64) << 32 | u64::from(dice.u32(..)),
                _ => node.state.iter().filter(|value| **value == OMEGA).count() as u64,
            };
            self.pending.push((rank, Reverse(number)));
            self.summaries.push(summary);
            self.nodes.push(node);
        }
        self.maximal.insert(summary.0, peers);
        known.unwrap_or(number)
    }

    /// Makes ω of each count that has grown since an ancestor which the state covers.
    fn accelerate(&mut self, state: &mut State, parent: usize) -> Vec<Pump> {
        let mut pumps = Vec::new();
        let summary = self.summary(state);
        let mut next = Some(parent);
        while let Some(ancestor) = next {
            if self.covers((state, summary), self.view(ancestor)) {
                let mut gains = Vec::new();
                for ((slot, now), then) in
                    state.iter_mut_enumerated().zip(&self.nodes[ancestor].state)
                {
                    if *now > *then && *now != OMEGA {
                        gains.push(Gain { slot, before: *now, each_round: *now - then });
                        *now = OMEGA;
                    }
                }
                if !gains.is_empty() {
                    pumps.push(Pump { ancestor, gains });
                }
            }
            next = self.nodes[ancestor].parent.map(|(node, _)| node);
            self.work += 1;
        }
        pumps
    }

    pub(super) fn is_complete(&self) -> bool {
        self.pending.is_empty()
    }

    /// Expands one node; false if none is left.
    pub(crate) fn expand(&mut self) -> Result<bool, Stop> {
        let Some((_, Reverse(node))) = self.pending.pop() else { return Ok(false) };
        if self.maximal[&self.summaries[node].0].binary_search(&node).is_err() {
            return Ok(true);
        }
        let mut moves = std::mem::take(&mut self.moves);
        let budget = self.stepper.interpreter.budget.clone();
        budget.reserve(0, 4 * self.nodes.len() * self.is_exact.len())?;
        self.stepper.moves(&self.nodes[node].state, &mut moves)?;
        self.may_fail |= moves.fails();
        for (event, changes) in moves.iter() {
            budget.poll()?;
            let mut state = self.nodes[node].state.clone();
            for (slot, value) in changes {
                match state[*slot] {
                    OMEGA => {}
                    _ if *value >= OMEGA / 2 => {
                        return Err(Stop::Limit("a count grew beyond 2^30"));
                    }
                    _ => state[*slot] = *value,
                }
            }
            let pumps = self.accelerate(&mut state, node);
            self.is_infinite |= !pumps.is_empty();
            let target = self.add(Node { state, parent: Some((node, event)), pumps });
            if let Some(arcs) = &mut self.arcs {
                arcs.push((node, event, target));
            }
        }
        self.moves = moves;
        Ok(true)
    }
}
