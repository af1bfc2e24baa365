//! Gives each vertex of a connected graph a row, so that no edge stays within one.

use std::collections::VecDeque;

use super::Graph;

/// A row of this width is never broken.
const NARROW: f64 = 900.0;

fn successors(graph: &Graph) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); graph.vertices.len()];
    for edge in &graph.edges {
        successors[edge.from].push(edge.to);
    }
    successors
}

fn starts(graph: &Graph) -> impl Iterator<Item = usize> {
    (0..graph.vertices.len()).filter(|at| graph.vertices[*at].is_start)
}

/// By distance along the edges from the starts, which gives few rows.
pub(super) fn breadth_first(graph: &Graph) -> Vec<usize> {
    let successors = successors(graph);
    let mut queue = VecDeque::from_iter(starts(graph));
    let mut rest = 0..graph.vertices.len();
    let mut is_seen = vec![false; graph.vertices.len()];
    let mut sequence = Vec::new();
    while let Some(vertex) = queue.pop_front().or_else(|| rest.next()) {
        if !std::mem::replace(&mut is_seen[vertex], true) {
            sequence.push(vertex);
            queue.extend(&successors[vertex]);
        }
    }
    sequence
}

/// In reverse postorder, where only an edge that closes a cycle points back.
pub(super) fn depth_first(graph: &Graph) -> Vec<usize> {
    let mut successors = successors(graph);
    let mut is_seen = vec![false; graph.vertices.len()];
    let mut sequence = Vec::new();
    for root in starts(graph).chain(0..graph.vertices.len()) {
        if std::mem::replace(&mut is_seen[root], true) {
            continue;
        }
        let mut stack = vec![root];
        while let Some(&vertex) = stack.last() {
            match successors[vertex].pop() {
                Some(next) if is_seen[next] => {}
                Some(next) => {
                    is_seen[next] = true;
                    stack.push(next);
                }
                None => sequence.extend(stack.pop()),
            }
        }
    }
    sequence.reverse();
    sequence
}

/// Of two neighbours, the earlier in `sequence` is the higher. A row that is full overflows into the next.
pub(super) fn assign(graph: &Graph, sequence: &[usize]) -> Vec<usize> {
    let neighbours = graph.neighbours();
    let width = |vertex: usize| graph.vertices[vertex].size[0] + 30.0;
    let area: f64 =
        sequence.iter().map(|at| width(*at) * (graph.vertices[*at].size[1] + 80.0)).sum();
    let room = NARROW.max(1.5 * area.sqrt());
    let mut ranks = vec![usize::MAX; sequence.len()];
    let mut used = vec![0.0; sequence.len() + 1];
    for &vertex in sequence {
        let above = neighbours[vertex].iter().filter_map(|other| ranks[*other].checked_add(1));
        let mut rank = above.max().unwrap_or(0);
        let may_overflow = !graph.vertices[vertex].is_satellite;
        while may_overflow && used[rank] > 0.0 && used[rank] + width(vertex) > room {
            rank += 1;
        }
        used[rank] += width(vertex);
        ranks[vertex] = rank;
    }
    // A vertex with more edges below than above shortens them by sinking.
    for &vertex in sequence.iter().rev() {
        let own = ranks[vertex];
        let below = neighbours[vertex].iter().map(|other| ranks[*other]).filter(|rank| *rank > own);
        if 2 * below.clone().count() <= neighbours[vertex].len() {
            continue;
        }
        let fits = |rank: &usize| {
            graph.vertices[vertex].is_satellite || used[*rank] + width(vertex) <= room
        };
        if let Some(rank) = (own + 1..below.min().unwrap_or(0)).rev().find(fits) {
            used[own] -= width(vertex);
            used[rank] += width(vertex);
            ranks[vertex] = rank;
        }
    }
    let mut taken = ranks.clone();
    taken.sort_unstable();
    taken.dedup();
    ranks.iter().map(|rank| taken.partition_point(|other| other < rank)).collect()
}
