//! A net with everything in its place, which the editors' view and `tessera graph` only have to paint.

mod atlas;
mod figures;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::LinkKind;
use crate::layout::{Edge, Graph, Point, Rect, Route, Vertex};
pub use atlas::Atlas;

/// Round the whole drawing.
const MARGIN: f64 = 16.0;
/// How far from a corner an arc begins to turn.
const BEND: f64 = 12.0;

/// What a figure stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FigureKind {
    Place,
    /// A small stand-in for a place that is drawn elsewhere.
    Copy,
    Transition,
    /// An instance or a page, with its contents drawn inside.
    Unfolded,
    /// An instance or a page, without its contents.
    Folded,
}

/// A shape with its text.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Figure {
    pub kind: FigureKind,
    /// A node's name in the net, or that by which a box is folded.
    pub name: String,
    /// The first line of its text.
    pub title: String,
    /// The further lines. A view has room below them for tokens.
    pub lines: Vec<String>,
    /// A place's colour set or a transition's guard, in full.
    pub detail: String,
    /// The names of the places in a folded box.
    pub places: Vec<String>,
    /// The names of the transitions in a folded box.
    pub transitions: Vec<String>,
    pub frame: Rect,
    /// Whether it is a place that holds tokens at first, or may.
    #[serde(rename = "marked")]
    pub is_marked: bool,
    /// Where a node is declared.
    #[serde(skip)]
    pub at: Option<sema::Location>,
}

/// An arc with its label. It runs the way the tokens do, and a test runs from the place.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stroke {
    pub kind: LinkKind,
    /// As the data of an SVG path.
    pub path: String,
    /// In full.
    pub label: String,
    /// The label as it fits its frame.
    pub lines: Vec<String>,
    pub frame: Rect,
    /// The names of the transitions whose arcs it stands for.
    pub transitions: Vec<String>,
}

/// Figures and arcs within a rectangle from the origin. A box comes before its contents.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Drawing {
    pub width: f64,
    pub height: f64,
    pub figures: Vec<Figure>,
    pub arcs: Vec<Stroke>,
}

/// Which boxes are folded.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Folding {
    /// All or none. By default all are if the net is large.
    pub all: Option<bool>,
    /// The names of those for which the opposite holds.
    pub except: BTreeSet<String>,
}

/// What a drawing is for.
#[derive(Clone, Copy)]
pub enum Medium<'t> {
    /// Long texts are cut, and each place has room for tokens, so that playing moves nothing.
    View,
    /// Texts are whole, and each place shows the tokens that are given for its node.
    Paper(&'t [String]),
}

fn extent<'t>(lines: impl IntoIterator<Item = &'t String>) -> Point {
    lines.into_iter().fold([0.0, 0.0], |[width, height], line| {
        [width.max(line.chars().count() as f64 * Drawing::CHARACTER), height + Drawing::LINE]
    })
}

fn path(points: &[Point]) -> String {
    let toward = |from: Point, to: Point| {
        let share = (BEND / (to[0] - from[0]).hypot(to[1] - from[1])).min(0.5);
        let [x, y] = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share);
        format!("{x:.1} {y:.1}")
    };
    let pieces = points.iter().enumerate().map(|(at, here @ [x, y])| match points.get(at + 1) {
        _ if at == 0 => format!("M{x:.1} {y:.1}"),
        None => format!("L{x:.1} {y:.1}"),
        Some(next) => {
            format!("L{}Q{x:.1} {y:.1} {}", toward(*here, points[at - 1]), toward(*here, *next))
        }
    });
    pieces.collect()
}

impl Figure {
    fn new(kind: FigureKind, name: &str, title: String) -> Figure {
        Figure {
            kind,
            name: name.into(),
            title,
            lines: Vec::new(),
            detail: String::new(),
            places: Vec::new(),
            transitions: Vec::new(),
            frame: Rect::default(),
            is_marked: false,
            at: None,
        }
    }

    fn extent(&self) -> Point {
        extent(std::iter::once(&self.title).chain(&self.lines))
    }
}

impl Stroke {
    fn new(kind: LinkKind, label: String, lines: Vec<String>) -> Stroke {
        Stroke {
            kind,
            path: String::new(),
            label,
            lines,
            frame: Rect::default(),
            transitions: Vec::new(),
        }
    }

    fn along(self, Route { mut points, label }: Route) -> Stroke {
        points.dedup();
        Stroke { path: path(&points), frame: label, ..self }
    }
}

impl Drawing {
    /// The width of a character of the monospaced font that texts are measured in.
    pub const CHARACTER: f64 = 7.25;
    /// The height of a line of it.
    pub const LINE: f64 = 15.0;

    /// Any graph that is read from its first node: a rectangle for each node's lines, in their order,
    /// and an arrow for each source, target and label.
    pub fn of_graph(nodes: &[&[String]], arrows: &[(usize, usize, &str)]) -> Drawing {
        let mut graph = Graph::default();
        let mut drawing = Drawing::default();
        for (at, lines) in nodes.iter().enumerate() {
            let title = lines.first().cloned().unwrap_or_default();
            let mut figure = Figure::new(FigureKind::Transition, "", title);
            figure.lines = lines.iter().skip(1).cloned().collect();
            let [width, height] = figure.extent();
            let size = [width + 20.0, height + 14.0];
            graph.vertices.push(Vertex { size, is_start: at == 0, ..Vertex::default() });
            drawing.figures.push(figure);
        }
        for &(from, to, label) in arrows {
            let stroke = Stroke::new(LinkKind::Take, label.into(), vec![label.into()]);
            graph.edges.push(Edge { from, to, label: extent(&stroke.lines), bends: Vec::new() });
            drawing.arcs.push(stroke);
        }
        let mut layout = graph.lay_out();
        layout.shift([MARGIN; 2]);
        for (figure, frame) in drawing.figures.iter_mut().zip(layout.frames) {
            figure.frame = frame;
        }
        let arcs = drawing.arcs.into_iter().zip(layout.routes).map(|(arc, route)| arc.along(route));
        let [width, height] = layout.size.map(|length| length + 2.0 * MARGIN);
        Drawing { width, height, figures: drawing.figures, arcs: arcs.collect() }
    }
}
