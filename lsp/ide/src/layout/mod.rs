//! Places the boxes of a flat graph and routes its edges. It knows nothing of nets.

mod authored;
mod layered;
mod order;
mod ranks;

use serde::Serialize;

/// `x` and `y`, or a width and a height.
pub(crate) type Point = [f64; 2];

/// Between two parts of a graph that no edge joins.
const APART: f64 = 28.0;

/// A rectangle by its upper left corner, in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    fn around([x, y]: Point, [width, height]: Point) -> Rect {
        Rect { x: x - width / 2.0, y: y - height / 2.0, width, height }
    }

    /// Its middle, as `x` and `y`.
    pub fn centre(self) -> [f64; 2] {
        [self.x + self.width / 2.0, self.y + self.height / 2.0]
    }

    pub(crate) fn moved(self, [x, y]: Point) -> Rect {
        Rect { x: self.x + x, y: self.y + y, ..self }
    }

    /// The area that lies in both.
    fn overlap(self, other: Rect) -> f64 {
        let width = (self.x + self.width).min(other.x + other.width) - self.x.max(other.x);
        let height = (self.y + self.height).min(other.y + other.height) - self.y.max(other.y);
        width.max(0.0) * height.max(0.0)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Vertex {
    pub size: Point,
    /// Whether its left and right ends are half circles.
    pub is_round: bool,
    /// Whether reading may begin here.
    pub is_start: bool,
    /// Whether it should stand right next to its neighbour.
    pub is_satellite: bool,
    /// Vertices of one family keep their order within a row.
    pub family: Option<usize>,
    /// Its centre, as an author gave it.
    pub position: Option<Point>,
}

#[derive(Clone, Default)]
pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    /// The size of its label.
    pub label: Point,
    /// As an author gave them, in either direction.
    pub bends: Vec<Point>,
}

#[derive(Default)]
pub(crate) struct Graph {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Default)]
pub(crate) struct Route {
    /// From the outline of one end to that of the other.
    pub points: Vec<Point>,
    pub label: Rect,
}

/// In the graph's order, and within `size` from the origin.
#[derive(Default)]
pub(crate) struct Layout {
    pub size: Point,
    pub frames: Vec<Rect>,
    pub routes: Vec<Route>,
}

impl Layout {
    pub(crate) fn shift(&mut self, by: Point) {
        for frame in &mut self.frames {
            *frame = frame.moved(by);
        }
        for route in &mut self.routes {
            route.label = route.label.moved(by);
            for point in &mut route.points {
                *point = [point[0] + by[0], point[1] + by[1]];
            }
        }
    }

    fn trimmed(frames: Vec<Rect>, routes: Vec<Route>) -> Layout {
        let rects = frames.iter().chain(routes.iter().map(|route| &route.label));
        let corners = rects.flat_map(|it| [[it.x, it.y], [it.x + it.width, it.y + it.height]]);
        let points = corners.chain(routes.iter().flat_map(|route| route.points.iter().copied()));
        let [low, high] = [f64::min, f64::max].map(|pick| {
            let extreme = points.clone().reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])]);
            extreme.unwrap_or_default()
        });
        let mut layout = Layout { size: [high[0] - low[0], high[1] - low[1]], frames, routes };
        layout.shift([-low[0], -low[1]]);
        layout
    }
}

/// A connected part of a graph, with the positions that its vertices and edges have in the whole.
#[derive(Default)]
struct Component {
    graph: Graph,
    vertices: Vec<usize>,
    edges: Vec<usize>,
}

impl Graph {
    pub(crate) fn lay_out(&self) -> Layout {
        if self.is_authored() { authored::lay_out(self) } else { self.lay_out_in_parts() }
    }

    /// Some tools write the same position for every node.
    fn is_authored(&self) -> bool {
        let given = Vec::from_iter(self.vertices.iter().filter_map(|vertex| vertex.position));
        2 * given.len() > self.vertices.len() && given.iter().any(|other| *other != given[0])
    }

    /// The other end of each edge at each vertex.
    fn neighbours(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.vertices.len()];
        for edge in self.edges.iter().filter(|edge| edge.from != edge.to) {
            neighbours[edge.from].push(edge.to);
            neighbours[edge.to].push(edge.from);
        }
        neighbours
    }

    fn components(&self) -> Vec<Component> {
        let neighbours = self.neighbours();
        let mut owners = vec![usize::MAX; self.vertices.len()];
        let mut locals = Vec::new();
        let mut components = Vec::new();
        for (at, vertex) in self.vertices.iter().enumerate() {
            if owners[at] == usize::MAX {
                let mut stack = vec![at];
                while let Some(next) = stack.pop() {
                    if owners[next] == usize::MAX {
                        owners[next] = components.len();
                        stack.extend(&neighbours[next]);
                    }
                }
                components.push(Component::default());
            }
            let own = &mut components[owners[at]];
            locals.push(own.vertices.len());
            own.vertices.push(at);
            own.graph.vertices.push(vertex.clone());
        }
        for (at, edge) in self.edges.iter().enumerate() {
            let own = &mut components[owners[edge.from]];
            own.edges.push(at);
            own.graph.edges.push(Edge {
                from: locals[edge.from],
                to: locals[edge.to],
                ..edge.clone()
            });
        }
        components
    }

    /// The components stand in rows, like words on a page.
    fn lay_out_in_parts(&self) -> Layout {
        let components = self.components();
        let parts = Vec::from_iter(components.iter().map(|part| layered::lay_out(&part.graph)));
        let area: f64 = parts.iter().map(|it| (it.size[0] + APART) * (it.size[1] + APART)).sum();
        let width = parts.iter().map(|part| part.size[0]).fold(1.4 * area.sqrt(), f64::max);
        let mut frames = vec![Rect::default(); self.vertices.len()];
        let mut routes = vec![Route::default(); self.edges.len()];
        let mut corner = [0.0, 0.0];
        let mut bottom = 0.0_f64;
        for (component, mut part) in components.iter().zip(parts) {
            if corner[0] + part.size[0] > width {
                corner = [0.0, bottom + APART];
            }
            part.shift(corner);
            corner[0] += part.size[0] + APART;
            bottom = bottom.max(corner[1] + part.size[1]);
            for (at, frame) in component.vertices.iter().zip(part.frames) {
                frames[*at] = frame;
            }
            for (at, route) in component.edges.iter().zip(part.routes) {
                routes[*at] = route;
            }
        }
        Layout::trimmed(frames, routes)
    }
}
