//! Makes an automaton smaller: drops the states that lead to no acceptance, and merges those that
//! behave alike.

use std::collections::BTreeSet;

use budget::{Budget, Stop};
use indexmap::IndexSet;
use petgraph::graph::{DiGraph, NodeIndex};

use super::automaton::Edges;

/// The components in which each `U` is fulfilled on some inner edge.
pub(super) fn accepting(states: &[Edges]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in states {
        graph.add_node(());
    }
    let arcs = states
        .iter()
        .zip(0u32..)
        .flat_map(|(edges, from)| edges.keys().map(move |(to, _)| (from, *to as u32)));
    graph.extend_with_edges(arcs);
    let components = petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .map(|members| BTreeSet::from_iter(members.into_iter().map(NodeIndex::index)));
    let accepts = |members: &BTreeSet<usize>| {
        let inner = members
            .iter()
            .flat_map(|member| states[*member].keys())
            .filter(|(target, _)| members.contains(target));
        inner
            .map(|(_, postponed)| postponed.clone())
            .reduce(|always, here| &always & &here)
            .is_some_and(|always| always.is_empty())
    };
    components.filter(accepts).map(Vec::from_iter).collect()
}

/// The number of edges from each state to one of `targets`, or `usize::MAX`.
pub(super) fn distances(states: &[Edges], targets: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut sources = vec![Vec::new(); states.len()];
    for (from, edges) in states.iter().enumerate() {
        for (to, _) in edges.keys() {
            sources[*to].push(from);
        }
    }
    let mut distances = vec![usize::MAX; states.len()];
    let mut layer = Vec::from_iter(targets);
    for distance in 0..states.len() {
        layer.retain(|state| {
            distances[*state] == usize::MAX
                && std::mem::replace(&mut distances[*state], distance) > distance
        });
        layer = layer.iter().flat_map(|state| &sources[*state]).copied().collect();
    }
    distances
}

/// The edges with each target replaced by its class.
fn towards_classes(edges: &Edges, classes: &[usize]) -> Edges {
    let mut merged = Edges::new();
    for ((target, postponed), cubes) in edges {
        merged
            .entry((classes[*target], postponed.clone()))
            .or_default()
            .extend(cubes.iter().cloned());
    }
    merged
}

/// An automaton that accepts the same runs.
pub(super) fn reduce(mut states: Vec<Edges>, budget: &Budget) -> Result<Vec<Edges>, Stop> {
    let distances = distances(&states, accepting(&states).into_iter().flatten());
    for edges in states.iter_mut() {
        edges.retain(|(target, _), _| distances[*target] != usize::MAX);
    }
    let useful: Vec<_> =
        (0..states.len()).filter(|state| *state == 0 || distances[*state] != usize::MAX).collect();
    let mut classes = vec![0; states.len()];
    let mut count = 1;
    loop {
        budget.poll()?;
        let mut behaviours = IndexSet::new();
        let mut refined = classes.clone();
        for state in &useful {
            refined[*state] = behaviours
                .insert_full((classes[*state], towards_classes(&states[*state], &classes)))
                .0;
        }
        if refined == classes && behaviours.len() == count {
            return Ok(behaviours.into_iter().map(|(_, edges)| edges).collect());
        }
        classes = refined;
        count = behaviours.len();
    }
}
