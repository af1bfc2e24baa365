//! Events cut up along the clusters. Equal parts get equal numbers, wherever they stand.

use budget::Stop;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::{Depth, Nesting};
use crate::{Forest, Level, Relation, Step};

type Chain = Vec<Step>;
/// An event as its steps in each cluster that it touches, from the top down.
type Split = Vec<(Level, Chain)>;

/// A relation of positive depth.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Junction {
    pub level: Level,
    /// What happens to the label, and what below.
    pub branches: Vec<(Relation, Relation)>,
    /// The events that leave this level alone.
    pub rest: Relation,
}

/// The events under which the nodes of one level are saturated.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Plan(pub u32);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Stage {
    /// The events inside this level's cluster.
    pub inside: Plan,
    /// The others whose top level this is.
    pub here: Relation,
    pub below: Plan,
}

pub(super) struct Events {
    junctions: IndexSet<Junction, FxBuildHasher>,
    /// The first has no events.
    stages: IndexSet<Stage, FxBuildHasher>,
}

/// The level of the first variable of each part, less one.
fn floors(parts: &[Nesting]) -> Vec<Level> {
    let mut floors = Vec::with_capacity(parts.len());
    let mut next = 0;
    for part in parts {
        floors.push(next);
        next += part.variables();
    }
    floors
}

fn split(floors: &[Level], mut chain: Chain) -> Split {
    chain.sort_unstable_by(|a, b| b.cmp(a));
    let part = |step: &Step| floors.partition_point(|floor| *floor < step.level);
    let lowered = |steps: &[Step]| {
        let level = part(&steps[0]);
        let floor = floors[level - 1];
        let steps = steps.iter().map(|step| Step { level: step.level - floor, ..*step });
        (level as Level, steps.collect())
    };
    chain.chunk_by(|a, b| part(a) == part(b)).map(lowered).collect()
}

impl Events {
    pub(super) fn new() -> Events {
        // These stand for `Relation::NONE` and `Relation::IDENTITY`.
        let reserved = [0, 1].map(|rest| Junction { rest: Relation(rest), ..Junction::default() });
        Events {
            junctions: reserved.into_iter().collect(),
            stages: [Stage::default()].into_iter().collect(),
        }
    }

    pub(super) fn junction(&self, relation: Relation) -> &Junction {
        &self.junctions[relation.0 as usize]
    }

    pub(super) fn stage(&self, plan: Plan) -> Stage {
        self.stages[plan.0 as usize]
    }

    /// The plan for the top level of a cluster, in whose levels the chains are given.
    pub(super) fn plan(
        &mut self,
        forest: &mut Forest,
        depth: Depth,
        nesting: &Nesting,
        chains: Vec<Chain>,
    ) -> Result<Plan, Stop> {
        let floors =
            if depth == 0 { (0..nesting.variables()).collect() } else { floors(nesting.parts()) };
        let mut by_top = vec![Vec::new(); floors.len()];
        for chain in chains {
            let top = chain.iter().map(|step| step.level).max().unwrap_or(1);
            by_top[floors.partition_point(|floor| *floor < top) - 1].push(chain);
        }
        let mut below = Plan::default();
        for (at, chains) in by_top.into_iter().enumerate() {
            forest.budget.poll()?;
            let (inside, here) = if depth == 0 {
                (Plan::default(), forest.relation(chains))
            } else {
                let (local, mut spanning): (Vec<_>, Vec<_>) = chains
                    .into_iter()
                    .map(|chain| split(&floors, chain))
                    .partition(|parts| parts.len() == 1);
                let local = local.into_iter().flatten().map(|(_, chain)| chain).collect();
                spanning.sort_unstable();
                (
                    self.plan(forest, depth - 1, &nesting.parts()[at], local)?,
                    self.merge(forest, depth, nesting.parts(), &spanning, 0),
                )
            };
            below = Plan(self.stages.insert_full(Stage { inside, here, below }).0 as u32);
        }
        Ok(below)
    }

    fn relation(
        &mut self,
        forest: &mut Forest,
        depth: Depth,
        nesting: &Nesting,
        chains: Vec<Chain>,
    ) -> Relation {
        if depth == 0 {
            return forest.relation(chains);
        }
        let floors = floors(nesting.parts());
        let mut all = Vec::from_iter(chains.into_iter().map(|chain| split(&floors, chain)));
        all.sort_unstable();
        self.merge(forest, depth, nesting.parts(), &all, 0)
    }

    /// Merges events that are sorted and alike in their first `done` clusters. Those that go on
    /// alike below a cluster act on its label together.
    fn merge(
        &mut self,
        forest: &mut Forest,
        depth: Depth,
        parts: &[Nesting],
        events: &[Split],
        done: usize,
    ) -> Relation {
        let mut rest = Relation::NONE;
        let level = |event: &Split| event.get(done).map(|(level, _)| *level);
        for group in events.chunk_by(|a, b| level(a) == level(b)) {
            let Some(level) = level(&group[0]) else {
                rest = Relation::IDENTITY;
                continue;
            };
            let mut by_next = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
            for alike in group.chunk_by(|a, b| a[done] == b[done]) {
                let next = self.merge(forest, depth, parts, alike, done + 1);
                by_next.entry(next).or_default().push(alike[0][done].1.clone());
            }
            let part = &parts[level as usize - 1];
            let branch = |(next, chains)| (self.relation(forest, depth - 1, part, chains), next);
            let junction =
                Junction { level, branches: by_next.into_iter().map(branch).collect(), rest };
            rest = Relation(self.junctions.insert_full(junction).0 as u32);
        }
        rest
    }
}
