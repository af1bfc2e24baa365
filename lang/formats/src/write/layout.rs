//! Positions for the nodes of a net: its author's, or else columns by distance from the marked places.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::sketch::{Actor, Position, Sketch};

const SPACING: usize = 120;

/// A sketch on a single page. The first page stays where it is, and each other goes below the last.
#[derive(Default)]
pub(super) struct Authored<'s> {
    /// By element and name.
    pub nodes: FxHashMap<(&'static str, &'s String), Position>,
    /// By the element and the name of the source, and the name of the target.
    pub bends: FxHashMap<(&'static str, &'s String, &'s String), Vec<Position>>,
    /// Nothing is drawn below this.
    pub bottom: f64,
}

impl<'s> Authored<'s> {
    pub(super) fn new(sketch: &'s Sketch) -> Authored<'s> {
        let mut authored = Authored::default();
        let mut extents = vec![None; sketch.pages.len()];
        for seat in sketch.places.iter().chain(&sketch.transitions) {
            let Some([_, y]) = seat.position else { continue };
            let [top, bottom] = extents[seat.page].unwrap_or([y, y]);
            extents[seat.page] = Some([y.min(top), y.max(bottom)]);
        }
        let mut shifts = vec![0.0; extents.len()];
        for (page, extent) in extents.into_iter().enumerate() {
            let Some([top, bottom]) = extent else { continue };
            if page > 0 {
                shifts[page] = authored.bottom + SPACING as f64 - top;
            }
            authored.bottom = bottom + shifts[page];
        }
        for (element, seats) in [("place", &sketch.places), ("transition", &sketch.transitions)] {
            for seat in seats {
                if let Some([x, y]) = seat.position {
                    authored.nodes.insert((element, &seat.name), [x, y + shifts[seat.page]]);
                }
            }
        }
        for bends in &sketch.bends {
            let Actor::Transition(transition) = bends.actor else { continue };
            let place = &sketch.places[bends.place];
            let transition = &sketch.transitions[transition];
            let ends = if bends.is_output {
                ("transition", &transition.name, &place.name)
            } else {
                ("place", &place.name, &transition.name)
            };
            if place.page == transition.page {
                let points = bends.points.iter().map(|[x, y]| [*x, y + shifts[place.page]]);
                authored.bends.insert(ends, points.collect());
            }
        }
        authored
    }
}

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
