//! Set decision diagrams: edges are labelled with sets, which are diagrams themselves.
//!
//! At depth 0 a diagram is a flat one over the variables of one cluster. At depth `d` each level
//! stands for a cluster, and an edge's value is a diagram of depth `d - 1`. The labels of a node are
//! disjoint and its children distinct. Levels count from the bottom of their own cluster, so like
//! clusters share their nodes, their events and all that is cached about them.
//!
//! Nothing is collected, since a collector could not tell labels from values.

mod events;
mod saturation;
mod sets;

use budget::{Budget, Stop};
use rustc_hash::FxHashMap;

use crate::store::Edge;
use crate::{Forest, Level, Node, Step};
use events::{Events, Plan};

/// How the variables are grouped, from the bottom up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Nesting {
    /// So many neighbouring variables, with no groups among them.
    Variables(Level),
    /// Neighbouring groups, the lowest first.
    Clusters(Vec<Nesting>),
}

impl Nesting {
    pub(crate) fn variables(&self) -> Level {
        match self {
            Nesting::Variables(count) => *count,
            Nesting::Clusters(all) => all.iter().map(Nesting::variables).sum(),
        }
    }

    fn depth(&self) -> Depth {
        match self {
            Nesting::Variables(_) => 0,
            Nesting::Clusters(all) => 1 + all.iter().map(Nesting::depth).max().unwrap_or(0),
        }
    }

    /// The clusters of a diagram of positive depth. Bare variables are one cluster.
    fn parts(&self) -> &[Nesting] {
        match self {
            Nesting::Variables(_) => std::slice::from_ref(self),
            Nesting::Clusters(all) => all,
        }
    }
}

type Depth = u32;

/// The closure of one vector under some events.
pub struct Hierarchy {
    forest: Forest,
    events: Events,
    depth: Depth,
    plan: Plan,
    start: Node,
}

impl Hierarchy {
    /// `start` is given from level 1 up. No cluster may be empty.
    pub fn new(
        nesting: &Nesting,
        start: &[u32],
        mut chains: Vec<Vec<Step>>,
        budget: Budget,
    ) -> Result<Hierarchy, Stop> {
        let mut forest = Forest::new(budget);
        let mut events = Events::new();
        let depth = nesting.depth();
        chains.retain(|steps| steps.iter().any(|step| step.delta != 0));
        let plan = events.plan(&mut forest, depth, nesting, chains)?;
        let start = singleton(&mut forest, depth, nesting, start)?;
        Ok(Hierarchy { forest, events, depth, plan, start })
    }

    #[cfg(test)]
    pub(crate) fn nodes(&self) -> usize {
        self.forest.nodes()
    }

    /// The closure as a flat diagram in another forest, under that forest's budget. If it is
    /// stopped, it can be called again, and the caches spare it most of what it did.
    pub fn saturate_into(&mut self, flat: &mut Forest) -> Result<Node, Stop> {
        self.forest.resume(flat.budget.clone());
        let closure = self.events.saturate(&mut self.forest, self.depth, self.start, self.plan)?;
        let mut flattening = Flattening { nested: &self.forest, flat, known: FxHashMap::default() };
        flattening.on_top_of(self.depth, closure, Node::UNIT)
    }
}

fn singleton(
    forest: &mut Forest,
    depth: Depth,
    nesting: &Nesting,
    mut values: &[u32],
) -> Result<Node, Stop> {
    if depth == 0 {
        return forest.singleton(values.iter().copied());
    }
    let mut labels = Vec::new();
    for part in nesting.parts() {
        let (own, rest) = values.split_at(part.variables() as usize);
        values = rest;
        labels.push(singleton(forest, depth - 1, part, own)?.0);
    }
    forest.singleton(labels)
}

struct Flattening<'f> {
    nested: &'f Forest,
    flat: &'f mut Forest,
    known: FxHashMap<(Depth, Node, Node), Node>,
}

impl Flattening<'_> {
    /// Each vector of `node` followed by each of the flat set `below`.
    fn on_top_of(&mut self, depth: Depth, node: Node, below: Node) -> Result<Node, Stop> {
        if node == Node::UNIT {
            return Ok(below);
        }
        if let Some(known) = self.known.get(&(depth, node, below)) {
            return Ok(*known);
        }
        self.flat.budget.poll()?;
        let mut result = Node::EMPTY;
        let base = self.flat.stack.len();
        for &Edge { value, child } in self.nested.store.edges(node) {
            let child = self.on_top_of(depth, child, below)?;
            if depth == 0 {
                self.flat.push(value, child);
            } else {
                let more = self.on_top_of(depth - 1, Node(value), child)?;
                result = self.flat.union(result, more)?;
            }
        }
        if depth == 0 {
            result = self.flat.finish(base)?;
        }
        self.known.insert((depth, node, below), result);
        Ok(result)
    }
}
