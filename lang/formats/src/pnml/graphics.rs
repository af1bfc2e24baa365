//! The pages of a PNML net, and the positions on them.

use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::labels;
use super::nodes::{End, Nodes};
use crate::sketch::{self, Actor, Bends, Page, Position, Seat, Sketch};
use crate::xml::Element;

/// TAPAAL places a node by its corner, which is this far from its centre along each axis.
const TAPAAL_RADIUS: f64 = 15.0;

/// The standard's positions, or else PIPE's path of an arc.
fn points(node: Node) -> Vec<Position> {
    let standard = node.named("graphics").flat_map(|graphics| graphics.named("position"));
    let all = standard.chain(node.named("arcpath"));
    all.filter_map(|point| sketch::position(point, ["x", "y"])).collect()
}

/// TAPAAL has it in attributes.
fn position(node: Node) -> Option<Position> {
    points(node).first().copied().or_else(|| sketch::position(node, ["positionX", "positionY"]))
}

/// TAPAAL's path of an arc, without its two ends.
fn corners(arc: Node) -> Vec<Position> {
    let path =
        arc.named("arcpath").filter_map(|point| sketch::position(point, ["xCoord", "yCoord"]));
    let mut corners = Vec::from_iter(path.skip(1).map(|point| point.map(|at| at - TAPAAL_RADIUS)));
    corners.pop();
    corners
}

fn bends<'a>(nodes: &Nodes<'a>, arc: Node<'a, 'a>) -> Option<Bends> {
    let (place, transition, is_output) =
        match (nodes.end(arc, "source").ok()?, nodes.end(arc, "target").ok()?) {
            (End::Place(place), End::Transition(transition)) => (place, transition, false),
            (End::Transition(transition), End::Place(place)) => (place, transition, true),
            _ => return None,
        };
    // A shared transition is drawn only in its first component.
    if !nodes.copies.is_empty() && arc.parent() != nodes.transitions[transition].parent() {
        return None;
    }
    let points = [points(arc), corners(arc)].into_iter().find(|points| !points.is_empty())?;
    Some(Bends { place, actor: Actor::Transition(transition), is_output, points })
}

/// Only a page with a node of its own counts, and none is taken to lie within another.
pub(super) fn read(nodes: &Nodes) -> Sketch {
    let mut pages = Vec::new();
    let mut known = FxHashMap::default();
    let mut seat = |node: &Node| {
        let page = node.parent_element().unwrap_or(*node);
        let at = *known.entry(page.id()).or_insert(pages.len());
        if at == pages.len() {
            let ports = page
                .named("referencePlace")
                .filter_map(|port| Some((nodes.place(port.attribute("id")?)?, position(port))));
            let name = labels::name_and_id(page).0.into();
            pages.push(Page { name, ports: ports.collect(), ..Page::default() });
        }
        Seat::new(at, position(*node))
    };
    let mut drawn = nodes.places.clone();
    let mut ports = Vec::new();
    for (end, copy) in &nodes.copies {
        match *end {
            End::Place(place) if drawn[place].name() == "shared-place" => drawn[place] = *copy,
            End::Place(place) => ports.push((place, copy)),
            _ => {}
        }
    }
    let places = drawn.iter().map(&mut seat).collect();
    let transitions = nodes.transitions.iter().map(&mut seat).collect();
    let ports = Vec::from_iter(ports.into_iter().map(|(place, copy)| (place, seat(copy))));
    for (place, seat) in ports {
        pages[seat.page].ports.push((place, seat.position));
    }
    let bends = nodes.arcs.iter().filter_map(|arc| bends(nodes, *arc)).collect();
    Sketch { pages, places, transitions, bends }
}
