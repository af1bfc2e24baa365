//! Sugiyama's layered layout of a connected graph. Rows of vertices alternate with rows of labels.
//! An edge has a cell of its own in each row that it passes, and moves sideways only between rows,
//! so it runs through no vertex and no other label.

use super::order::{Cell, Grid};
use super::{Graph, Layout, Point, Rect, Route, ranks};

/// With more edges than this, the many rows of a depth-first order are not tried.
const FEW_EDGES: usize = 300;
/// An edge meets a vertex with a straight piece that is long enough for an arrowhead.
const STUB: f64 = 10.0;
/// Between the ends of two edges on a vertex, if there is room.
const PORT_SPACING: f64 = 12.0;

/// The more compact and less tangled of two.
pub(super) fn lay_out(graph: &Graph) -> Layout {
    let wide = arrange(graph, &ranks::breadth_first(graph));
    if graph.edges.len() > FEW_EDGES {
        return wide.0;
    }
    let tall = arrange(graph, &ranks::depth_first(graph));
    let cost = |(layout, crossings): &(Layout, usize)| {
        let tangle = *crossings as f64 / (graph.edges.len() + 1) as f64;
        layout.size[0].max(layout.size[1]).max(600.0) * (1.0 + tangle).sqrt()
    };
    if cost(&wide) < 0.9 * cost(&tall) { wide.0 } else { tall.0 }
}

/// The cells of an edge from the top down. A loop ends in its label.
struct Chain {
    cells: Vec<usize>,
    label: usize,
}

fn cells(graph: &Graph, ranks: &[usize]) -> (Vec<Cell>, Vec<Chain>) {
    let mut cells = Vec::from_iter(graph.vertices.iter().zip(ranks).map(|(vertex, rank)| Cell {
        row: 2 * rank,
        size: vertex.size,
        is_vertex: true,
        family: vertex.family,
        ..Cell::default()
    }));
    let mut chains = Vec::new();
    for edge in &graph.edges {
        let mut ends = [edge.from, edge.to];
        ends.sort_by_key(|end| ranks[*end]);
        let [top, bottom] = ends.map(|end| cells[end].row);
        let mut chain = vec![ends[0]];
        for row in top + 1..bottom.max(top + 2) {
            chain.push(cells.len());
            cells.push(Cell { row, ..Cell::default() });
        }
        let label = chain[((chain.len() - 1) / 2) | 1];
        cells[label].size = edge.label;
        if top != bottom {
            chain.push(ends[1]);
        }
        for pair in chain.windows(2) {
            cells[pair[0]].sides[1].push(pair[1]);
            cells[pair[1]].sides[0].push(pair[0]);
        }
        chains.push(Chain { cells: chain, label });
    }
    (cells, chains)
}

/// The top and the bottom of each row. The gap between two grows with the way that edges go sideways.
fn bands(grid: &Grid) -> Vec<[f64; 2]> {
    let mut top = 0.0;
    let mut bands = Vec::new();
    for row in &grid.rows {
        let cells = || row.iter().map(|at| &grid.cells[*at]);
        let height = cells().map(|cell| cell.size[1]).fold(0.0, f64::max);
        let ways = cells().flat_map(|cell| {
            cell.sides[1].iter().map(|other| &grid.cells[*other]).map(move |other| {
                let wide = if cell.is_vertex { cell } else { other };
                (cell.x - other.x).abs() - wide.size[0] / 2.0
            })
        });
        bands.push([top, top + height]);
        top += height + STUB + (ways.fold(0.0, f64::max) / 5.0).clamp(6.0, 70.0);
    }
    bands
}

/// Where the edge to the cell `toward` meets a vertex: as near to straight as the other edges allow.
fn port(grid: &Grid, frame: Rect, is_round: bool, vertex: usize, toward: usize) -> Point {
    let is_below = grid.cells[toward].row > grid.cells[vertex].row;
    let side = &grid.cells[vertex].sides[usize::from(is_below)];
    let wish = grid.cells[toward].x;
    let before = side.iter().filter(|other| grid.cells[**other].x < wish).count();
    let after = side.len() - before - 1;
    let [middle, level] = frame.centre();
    let radius = frame.height / 2.0;
    let reach = frame.width / 2.0 - if is_round { 0.4 * radius } else { 8.0 };
    let spacing = PORT_SPACING.min(2.0 * reach / side.len() as f64);
    let least = middle - reach + before as f64 * spacing;
    let x = wish.max(least).min(middle + reach - after as f64 * spacing);
    let into_cap = ((x - middle).abs() - (frame.width / 2.0 - radius)).max(0.0);
    let depth = if is_round { (radius.powi(2) - into_cap.powi(2)).max(0.0).sqrt() } else { radius };
    [x, if is_below { level + depth } else { level - depth }]
}

/// With the number of its crossings.
fn arrange(graph: &Graph, sequence: &[usize]) -> (Layout, usize) {
    let (cells, chains) = cells(graph, &ranks::assign(graph, sequence));
    let mut grid = Grid::new(cells);
    let crossings = grid.untangle();
    grid.space();
    grid.straighten(chains.iter().map(|chain| &chain.cells[..]));
    let bands = bands(&grid);
    let band = |at: usize| bands[grid.cells[at].row];
    let frame = |at: usize| {
        let [top, bottom] = band(at);
        Rect::around([grid.cells[at].x, (top + bottom) / 2.0], grid.cells[at].size)
    };
    let port = |vertex: usize, toward: usize| {
        port(&grid, frame(vertex), graph.vertices[vertex].is_round, vertex, toward)
    };
    let route = |edge: &super::Edge, Chain { cells, label }: &Chain| {
        let start = port(cells[0], cells[1]);
        let mut points = vec![start, [start[0], band(cells[0])[1] + STUB]];
        for &at in cells.iter().filter(|at| !grid.cells[**at].is_vertex) {
            points.extend(band(at).map(|y| [grid.cells[at].x, y]));
        }
        if edge.from == edge.to {
            let back = Vec::from_iter(points.iter().rev().map(|[x, y]| [x + 4.0, *y]));
            points = points.iter().map(|[x, y]| [x - 4.0, *y]).chain(back).collect();
        } else if let [.., before, last] = cells[..] {
            let end = port(last, before);
            points.extend([[end[0], band(last)[0] - STUB], end]);
        }
        if cells[0] != edge.from {
            points.reverse();
        }
        Route { points, label: frame(*label) }
    };
    let routes = graph.edges.iter().zip(&chains).map(|(edge, chain)| route(edge, chain));
    (Layout::trimmed((0..graph.vertices.len()).map(frame).collect(), routes.collect()), crossings)
}
