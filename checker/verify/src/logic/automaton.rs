//! The automaton of the runs that violate an LTL formula: generalised Büchi, with marks on its edges.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use budget::{Budget, Stop};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use petgraph::graph::DiGraph;

use super::tableau::{Id, Tableau};
use super::{Compiled, reduce};
use crate::lower::Condition;

const MAX_STATES: usize = 50_000;

/// An accepting run takes an edge with each mark again and again. State 0 is the initial one.
pub(crate) struct Automaton {
    /// For each state, those nearest to acceptance first. No state is useless, but the initial one may be.
    pub edges: Vec<Vec<Edge>>,
    pub marks: usize,
    /// The state from which every run is accepted. To reach it is to have seen a bad prefix.
    pub doomed: Option<usize>,
    /// The strongly connected components that hold an accepting cycle.
    pub accepting: Vec<Vec<usize>>,
}

pub(crate) struct Edge {
    /// On the marking from which the step is taken.
    pub guard: Condition,
    pub target: usize,
    pub marks: FixedBitSet,
    /// Set once it is known that no accepted run of the net takes it, or takes it again and again.
    is_useless: AtomicBool,
    is_transient: AtomicBool,
}

impl Edge {
    pub(crate) fn is_useless(&self) -> bool {
        self.is_useless.load(Relaxed)
    }

    pub(crate) fn strike_out(&self) {
        self.is_useless.store(true, Relaxed);
    }

    pub(crate) fn may_recur(&self) -> bool {
        !self.is_useless() && !self.is_transient.load(Relaxed)
    }

    pub(crate) fn forbid_recurrence(&self) {
        self.is_transient.store(true, Relaxed);
    }
}

/// A conjunction of atoms, each with the value it must have.
pub(super) type Cube = BTreeSet<(u32, bool)>;
/// The edges of one state: by target and postponed `U`s, the cubes of which one must hold.
pub(super) type Edges = BTreeMap<(usize, BTreeSet<Id>), BTreeSet<Cube>>;

impl Automaton {
    pub(crate) fn violating(formula: &Compiled, budget: &Budget) -> Result<Automaton, Stop> {
        let mut tableau = Tableau::new(formula, budget);
        let [negation, _] = tableau.translate(0);
        let mut states = IndexSet::from([(tableau.obligations(negation), BTreeSet::new())]);
        let mut edges = Vec::new();
        while let Some((obligations, memory)) = states.get_index(edges.len()).cloned() {
            let mut own = Edges::new();
            for way in tableau.ways(&obligations, &memory)? {
                let memory = way
                    .remembered
                    .iter()
                    .filter(|(_, is_set)| *is_set)
                    .map(|(bit, _)| *bit)
                    .collect();
                own.entry((states.insert_full((way.next, memory)).0, way.postponed))
                    .or_default()
                    .insert(way.atoms);
            }
            edges.push(own);
            if states.len() > MAX_STATES {
                return Err(Stop::Limit("the formula's automaton is too large"));
            }
        }
        Ok(Automaton::assemble(reduce::reduce(edges, budget)?, &tableau.atoms))
    }

    /// Strikes out the edges that lead to no accepting cycle of edges that may recur.
    pub(crate) fn strike_out_dead_ends(&self) {
        let all = || {
            let own = self.edges.iter().enumerate();
            own.flat_map(|(source, edges)| edges.iter().map(move |edge| (source, edge)))
        };
        let recurring = || all().filter(|(_, edge)| edge.may_recur());
        let graph = DiGraph::<(), (), usize>::from_edges(
            recurring().map(|(source, edge)| (source, edge.target)),
        );
        let mut is_useful = vec![false; self.edges.len()];
        for members in petgraph::algo::kosaraju_scc(&graph) {
            let is_member = |state: usize| members.contains(&state.into());
            let inside = Vec::from_iter(
                recurring().filter(|(source, edge)| is_member(*source) && is_member(edge.target)),
            );
            let has = |mark| inside.iter().any(|(_, edge)| edge.marks.contains(mark));
            if let Some((source, _)) = inside.first() {
                is_useful[*source] = (0..self.marks).all(has);
            }
        }
        while let Some((source, _)) = all().find(|(source, edge)| {
            !is_useful[*source] && !edge.is_useless() && is_useful[edge.target]
        }) {
            is_useful[source] = true;
        }
        for (_, edge) in all().filter(|(_, edge)| !is_useful[edge.target]) {
            edge.strike_out();
        }
    }

    fn assemble(states: Vec<Edges>, atoms: &[Condition]) -> Automaton {
        let untils: IndexSet<Id> = states
            .iter()
            .flat_map(|edges| edges.keys())
            .flat_map(|(_, postponed)| postponed)
            .copied()
            .collect();
        let accepting = reduce::accepting(&states);
        let is_accepting = FixedBitSet::from_iter(accepting.iter().flatten().copied());
        let loops_freely = |at: &usize| {
            states[*at]
                .get(&(*at, BTreeSet::new()))
                .is_some_and(|cubes| cubes.contains(&Cube::new()))
        };
        let doomed = (0..states.len()).find(loops_freely);
        let distances = reduce::distances(&states, accepting.iter().flatten().copied());
        let literal = |&(atom, value): &(u32, bool)| {
            if value { atoms[atom as usize].clone() } else { atoms[atom as usize].not() }
        };
        let edges = states.iter().map(|edges| {
            let mut edges: Vec<_> = edges.iter().collect();
            edges.sort_by_key(|((target, postponed), _)| {
                (Some(*target) != doomed, distances[*target], postponed.len())
            });
            let edge = |((target, postponed), cubes): (&(usize, BTreeSet<Id>), &BTreeSet<Cube>)| {
                let mut marks = FixedBitSet::with_capacity(untils.len());
                marks.extend((0..untils.len()).filter(|mark| !postponed.contains(&untils[*mark])));
                Edge {
                    guard: Condition::any(
                        cubes.iter().map(|cube| Condition::all(cube.iter().map(literal))),
                    ),
                    target: *target,
                    marks,
                    is_useless: false.into(),
                    is_transient: AtomicBool::new(!is_accepting.contains(*target)),
                }
            };
            edges.into_iter().map(edge).collect()
        });
        Automaton { edges: edges.collect(), marks: untils.len(), doomed, accepting }
    }
}
