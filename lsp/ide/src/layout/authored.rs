//! Keeps an author's positions. Vertices are larger here than in the author's tool, so each axis is
//! stretched where two would collide. What was left of, above or in line with something stays so.

use std::collections::HashMap;

use super::{Edge, Graph, Layout, Point, Rect, Route};

/// Kept free between two vertices, and between two that an edge joins.
const CLEARANCE: f64 = 10.0;
const SHORTEST_EDGE: f64 = 28.0;
/// Between edges that join the same two vertices.
const FAN: f64 = 22.0;

/// A rising, piecewise linear map of one axis, by its corners.
struct Stretch(Vec<[f64; 2]>);

impl Stretch {
    /// Each demand is two coordinates, the lower first, and the least distance between their images.
    fn new(mut coordinates: Vec<f64>, mut demands: Vec<[f64; 3]>) -> Stretch {
        coordinates.sort_by(f64::total_cmp);
        coordinates.dedup();
        demands.sort_by(|a, b| a[1].total_cmp(&b[1]));
        let mut images = coordinates.clone();
        let index = |coordinate: f64| coordinates.partition_point(|other| *other < coordinate);
        for [low, high, least] in demands {
            let lack = least - (images[index(high)] - images[index(low)]);
            if lack > 0.0 {
                // The whole way between them gives, so that nearly aligned vertices stay so.
                for at in index(low)..images.len() {
                    images[at] += lack * ((coordinates[at] - low) / (high - low)).min(1.0);
                }
            }
        }
        Stretch(coordinates.iter().zip(images).map(|(from, to)| [*from, to]).collect())
    }

    fn of(&self, coordinate: f64) -> f64 {
        let after = self.0.partition_point(|[from, _]| *from <= coordinate);
        let [from, to] = self.0[after.saturating_sub(1)];
        let next = self.0.get(after).filter(|_| after > 0);
        to + (coordinate - from) * next.map_or(1.0, |next| (next[1] - to) / (next[0] - from))
    }
}

/// A vertex without a position of its own goes into a row below the others.
fn positions(graph: &Graph) -> Vec<Point> {
    let given = || graph.vertices.iter().filter_map(|vertex| vertex.position);
    let left = given().map(|[x, _]| x).fold(f64::MAX, f64::min);
    let bottom = given().map(|[_, y]| y).fold(f64::MIN, f64::max);
    let mut positions = Vec::new();
    let mut spare = [left, bottom + 80.0];
    for vertex in &graph.vertices {
        if let Some(position) = vertex.position.filter(|own| !positions.contains(own)) {
            positions.push(position);
        } else {
            positions.push(spare);
            spare[0] += 80.0;
        }
    }
    positions
}

fn ends(edge: &Edge) -> [usize; 2] {
    [edge.from.min(edge.to), edge.from.max(edge.to)]
}

/// Two vertices are parted along the axis that has to give less.
fn stretches(graph: &Graph, positions: &[Point]) -> [Stretch; 2] {
    let mut gaps: HashMap<_, Point> = HashMap::new();
    for edge in graph.edges.iter().filter(|edge| edge.bends.is_empty()) {
        let gap = gaps.entry(ends(edge)).or_default();
        *gap = [0, 1].map(|axis| gap[axis].max(edge.label[axis] + SHORTEST_EDGE));
    }
    let mut demands = [Vec::new(), Vec::new()];
    for (b, there) in positions.iter().enumerate() {
        for (a, here) in positions[..b].iter().enumerate() {
            let gap = gaps.get(&[a, b]).unwrap_or(&[CLEARANCE; 2]);
            let least = [0, 1].map(|axis| {
                (graph.vertices[a].size[axis] + graph.vertices[b].size[axis]) / 2.0 + gap[axis]
            });
            let shares = [0, 1].map(|axis| (here[axis] - there[axis]).abs() / least[axis]);
            let axis = usize::from(shares[1] > shares[0]);
            if shares[axis] < 1.0 {
                let low = here[axis].min(there[axis]);
                demands[axis].push([low, here[axis].max(there[axis]), least[axis]]);
            }
        }
    }
    [0, 1].map(|axis| {
        let coordinates = positions.iter().map(|position| position[axis]).collect();
        Stretch::new(coordinates, std::mem::take(&mut demands[axis]))
    })
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn between(a: Point, b: Point, share: f64) -> Point {
    [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * share)
}

fn is_within(frame: Rect, is_round: bool, [x, y]: Point) -> bool {
    let radius = if is_round { frame.height / 2.0 } else { 0.0 };
    let [middle, level] = frame.centre();
    let across = ((x - middle).abs() - frame.width / 2.0 + radius).max(0.0);
    across.hypot(((y - level).abs() - frame.height / 2.0 + radius).max(0.0)) <= radius
}

/// Where the way from a point in a vertex to one outside meets its outline, found by halving.
fn exit(frame: Rect, is_round: bool, mut inside: Point, mut outside: Point) -> Point {
    for _ in 0..16 {
        let middle = between(inside, outside, 0.5);
        if is_within(frame, is_round, middle) { inside = middle } else { outside = middle }
    }
    outside
}

/// The spot along an edge where its label covers least.
fn label(points: &[Point], size: Point, taken: &[Rect]) -> Rect {
    let mut pieces = Vec::from_iter(points.windows(2));
    pieces.sort_by(|a, b| distance(b[0], b[1]).total_cmp(&distance(a[0], a[1])));
    let spots = pieces.iter().flat_map(|piece| {
        [0.5, 0.35, 0.65, 0.2, 0.8]
            .map(|share| Rect::around(between(piece[0], piece[1], share), size))
    });
    let beside = spots.clone().flat_map(|spot| {
        let [x, y] = size.map(|length| length / 2.0 + 2.0);
        [[0.0, -y], [0.0, y], [x, 0.0], [-x, 0.0]].map(|by| spot.moved(by))
    });
    let mut best = (f64::MAX, Rect::default());
    for spot in spots.chain(beside) {
        let covered: f64 = taken.iter().map(|other| other.overlap(spot)).sum();
        if covered < best.0 {
            best = (covered, spot);
        }
        if covered == 0.0 {
            break;
        }
    }
    best.1
}

pub(super) fn lay_out(graph: &Graph) -> Layout {
    let positions = positions(graph);
    let [across, down] = stretches(graph, &positions);
    let image = |[x, y]: &Point| [across.of(*x), down.of(*y)];
    let placed = positions.iter().zip(&graph.vertices);
    let frames = Vec::from_iter(placed.map(|(at, vertex)| Rect::around(image(at), vertex.size)));
    let mut straight: HashMap<_, Vec<usize>> = HashMap::new();
    for (at, edge) in graph.edges.iter().enumerate().filter(|(_, edge)| edge.bends.is_empty()) {
        straight.entry(ends(edge)).or_default().push(at);
    }
    let mut taken = frames.clone();
    let mut routes = Vec::new();
    for (at, edge) in graph.edges.iter().enumerate() {
        let [from, to] = [edge.from, edge.to].map(|end| frames[end].centre());
        let mut bends = Vec::from_iter(edge.bends.iter().map(image));
        bends.retain(|bend| ends(edge).iter().all(|end| !is_within(frames[*end], false, *bend)));
        if let [first, .., last] = bends[..]
            && distance(from, last) + distance(first, to)
                < distance(from, first) + distance(last, to)
        {
            bends.reverse();
        }
        let fellows = straight.get(&ends(edge)).map_or(&[][..], Vec::as_slice);
        let aside = fellows
            .iter()
            .position(|other| *other == at)
            .map_or(0.0, |rank| FAN * ((rank as f64 + 0.5) / fellows.len() as f64 - 0.5));
        let [a, b] = ends(edge).map(|end| frames[end].centre());
        let normal = [a[1] - b[1], b[0] - a[0]].map(|part| part * aside / distance(a, b).max(1.0));
        let [from, to] = [from, to].map(|[x, y]| [x + normal[0], y + normal[1]]);
        let meet = |end: usize, inside, outside: &Point| {
            exit(frames[end], graph.vertices[end].is_round, inside, *outside)
        };
        let mut points = vec![meet(edge.from, from, bends.first().unwrap_or(&to))];
        points.extend(&bends);
        points.push(meet(edge.to, to, bends.last().unwrap_or(&from)));
        let label = label(&points, edge.label, &taken);
        if label.width > 0.0 {
            taken.push(label);
        }
        routes.push(Route { points, label });
    }
    Layout::trimmed(frames, routes)
}
