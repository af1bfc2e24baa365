//! The positions of a net of GreatSPN, which gives the top left corner of each node in grid units.

use roxmltree::Node;

use crate::sketch::{self, Actor, Bends, Page, Position, Seat, Sketch};
use crate::xml::Element;

/// A place is two units wide, and 30 points in most editors.
const POINTS_PER_UNIT: f64 = 15.0;

fn position(node: Node, [right, down]: Position) -> Option<Position> {
    let [x, y] = sketch::position(node, ["x", "y"])?;
    Some([(x + right) * POINTS_PER_UNIT, (y + down) * POINTS_PER_UNIT])
}

/// Seats a place or a transition at its centre.
pub(super) fn add_node(sketch: &mut Sketch, node: Node) {
    if sketch.pages.is_empty() {
        let name = node.ancestors().find(|own| own.name() == "gspn");
        let name = name.and_then(|net| net.attribute("name")).unwrap_or("");
        sketch.pages.push(Page { name: name.into(), ..Page::default() });
    }
    let (seats, half_width) = match (node.name(), node.attribute("type")) {
        ("place", _) => (&mut sketch.places, 1.0),
        (_, Some("IMM")) => (&mut sketch.transitions, 0.15),
        _ => (&mut sketch.transitions, 0.45),
    };
    seats.push(Seat::new(0, position(node, [half_width, 1.0])));
}

pub(super) fn add_bends(
    sketch: &mut Sketch,
    arc: Node,
    place: usize,
    transition: usize,
    is_output: bool,
) {
    let points = Vec::from_iter(arc.named("point").filter_map(|point| position(point, [0.0; 2])));
    if !points.is_empty() {
        sketch.bends.push(Bends { place, actor: Actor::Transition(transition), is_output, points });
    }
}
