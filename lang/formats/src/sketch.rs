//! How the author of a foreign net drew it. None of this bears on behaviour, so what is amiss in it
//! is skipped.

use roxmltree::Node;

/// `x` grows to the right and `y` downwards. Each page has coordinates of its own.
pub type Position = [f64; 2];

/// Larger coordinates are taken for mistakes.
const FARTHEST: f64 = 1e7;

/// The pages of a net, and where its nodes and arcs lie on them. It is empty for a format without any.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sketch {
    /// Each after its parent.
    pub pages: Vec<Page>,
    pub places: Vec<Seat>,
    pub transitions: Vec<Seat>,
    pub bends: Vec<Bends>,
}

/// One copy of a page.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Page {
    pub name: String,
    pub parent: Option<usize>,
    /// That of the transition that stands for it on its parent.
    pub position: Option<Position>,
    /// The places of other pages that are drawn here too: ports, references and fused places.
    pub ports: Vec<(usize, Option<Position>)>,
}

/// Where a place or a transition is drawn.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Seat {
    /// Its name in the net.
    pub name: String,
    pub page: usize,
    pub position: Option<Position>,
}

/// The end of an arc that is no place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Actor {
    Transition(usize),
    Page(usize),
}

/// The corners of an arc, in the file's order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bends {
    pub place: usize,
    pub actor: Actor,
    /// Whether the arc leads to the place.
    pub is_output: bool,
    pub points: Vec<Position>,
}

impl Seat {
    /// The name is filled in once the reader has settled it.
    pub(crate) fn new(page: usize, position: Option<Position>) -> Seat {
        Seat { name: String::new(), page, position }
    }
}

/// A number that can be drawn.
pub(crate) fn coordinate(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.abs() < FARTHEST)
}

/// The point that two attributes of an element give.
pub(crate) fn position(node: Node, [x, y]: [&str; 2]) -> Option<Position> {
    let number = |name| coordinate(node.attribute(name)?);
    Some([number(x)?, number(y)?])
}
