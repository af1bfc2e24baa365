//! Positions for the nodes of a net: columns by distance from the marked places.

use std::collections::VecDeque;

const SPACING: usize = 120;

/// `arcs` join nodes by their positions. A column is sorted by the order in which it is reached, which
/// keeps the successors of a node together.
pub(super) fn positions(
    nodes: usize,
    marked: impl Iterator<Item = usize>,
    arcs: impl Iterator<Item = (usize, usize)>,
) -> Vec<(usize, usize)> {
    let mut successors = vec![Vec::new(); nodes];
    for (from, to) in arcs {
        successors[from].push(to);
    }
    let mut positions = vec![None; nodes];
    let mut heights = Vec::new();
    let mut queue = VecDeque::from_iter(marked.map(|node| (node, 0)));
    let mut rest = 0..nodes;
    while let Some((node, column)) = queue.pop_front().or_else(|| Some((rest.next()?, 0))) {
        if positions[node].is_none() {
            heights.resize(heights.len().max(column + 1), 0);
            heights[column] += 1;
            positions[node] = Some(((column + 1) * SPACING, heights[column] * SPACING));
            queue.extend(successors[node].iter().map(|next| (*next, column + 1)));
        }
    }
    positions.into_iter().flatten().collect()
}
