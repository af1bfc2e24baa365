//! Orders the cells of each row so that few edges cross, and then spaces them so that edges are straight.

use super::Point;

const SWEEPS: usize = 12;
const RELAXATIONS: usize = 24;

/// A vertex, a label, or the spot where an edge passes through a row.
#[derive(Default)]
pub(super) struct Cell {
    pub row: usize,
    pub size: Point,
    pub is_vertex: bool,
    pub family: Option<usize>,
    /// Its neighbours in the row above, and in the row below.
    pub sides: [Vec<usize>; 2],
    /// Its rank in the row while that is ordered, and then its centre.
    pub x: f64,
}

impl Cell {
    /// How far it keeps others from its centre. Labels that stand close would read as one.
    fn reach(&self) -> f64 {
        self.size[0] / 2.0 + if self.size[0] > 0.0 { 12.0 } else { 5.0 }
    }
}

pub(super) struct Grid {
    pub cells: Vec<Cell>,
    pub rows: Vec<Vec<usize>>,
}

impl Grid {
    /// The first order is that of a search from the first cell, which keeps neighbours together.
    pub(super) fn new(cells: Vec<Cell>) -> Grid {
        let mut rows = vec![Vec::new(); cells.iter().map(|cell| cell.row + 1).max().unwrap_or(0)];
        let mut is_seen = vec![false; cells.len()];
        let mut stack = vec![0];
        while let Some(at) = stack.pop() {
            if !std::mem::replace(&mut is_seen[at], true) {
                rows[cells[at].row].push(at);
                stack.extend(cells[at].sides.iter().flat_map(|side| side.iter().rev()));
            }
        }
        Grid { cells, rows }
    }

    /// Puts the members of each family in order, in the spots that they hold, and numbers the row.
    fn number(&mut self, row: usize) {
        let row = &mut self.rows[row];
        let members = row.iter().enumerate();
        let mut spots =
            Vec::from_iter(members.filter_map(|(spot, at)| Some((self.cells[*at].family?, spot))));
        let mut members = Vec::from_iter(spots.iter().map(|(family, spot)| (*family, row[*spot])));
        spots.sort_unstable();
        members.sort_unstable();
        for ((_, spot), (_, member)) in spots.into_iter().zip(members) {
            row[spot] = member;
        }
        for (spot, at) in row.iter().enumerate() {
            self.cells[*at].x = spot as f64;
        }
    }

    fn crossings(&self) -> usize {
        let mut count = 0;
        for row in &self.rows {
            let mut ends: Vec<usize> = Vec::new();
            for at in row {
                let below = || self.cells[*at].sides[1].iter().map(|it| self.cells[*it].x as usize);
                for end in below() {
                    count += ends.len() - ends.partition_point(|other| *other <= end);
                }
                for end in below() {
                    ends.insert(ends.partition_point(|other| *other <= end), end);
                }
            }
        }
        count
    }

    /// Downwards in an even pass, and upwards in an odd one.
    fn sweep(&self, pass: usize) -> Vec<usize> {
        let rows = 0..self.rows.len();
        if pass.is_multiple_of(2) { rows.collect() } else { rows.rev().collect() }
    }

    /// Sorts each row by the mean of its cells' neighbours in the row before. Gives the crossings left.
    pub(super) fn untangle(&mut self) -> usize {
        for row in 0..self.rows.len() {
            self.number(row);
        }
        let mut best = (self.crossings(), self.rows.clone());
        for pass in 0..SWEEPS {
            if best.0 == 0 {
                break;
            }
            for row in self.sweep(pass) {
                // A cell without such neighbours stays behind the one on its left.
                let mut key = -1.0;
                let mut keyed = Vec::new();
                for &at in &self.rows[row] {
                    let side = &self.cells[at].sides[pass % 2];
                    if !side.is_empty() {
                        key = side.iter().map(|it| self.cells[*it].x).sum::<f64>()
                            / side.len() as f64;
                    }
                    keyed.push((key, at));
                }
                keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
                self.rows[row] = keyed.into_iter().map(|(_, at)| at).collect();
                self.number(row);
            }
            let crossings = self.crossings();
            if crossings < best.0 {
                best = (crossings, self.rows.clone());
            }
        }
        self.rows = best.1;
        best.0
    }

    pub(super) fn space(&mut self) {
        for cell in &mut self.cells {
            cell.x = 0.0;
        }
        for pass in 0..RELAXATIONS {
            for row in self.sweep(pass) {
                self.relax(row);
            }
        }
    }

    /// Puts the cells of each edge one below the other, for as long as their neighbours leave room.
    pub(super) fn straighten<'c>(&mut self, edges: impl Iterator<Item = &'c [usize]>) {
        let mut beside = vec![[None; 2]; self.cells.len()];
        for pair in self.rows.iter().flat_map(|row| row.windows(2)) {
            beside[pair[0]][1] = Some(pair[1]);
            beside[pair[1]][0] = Some(pair[0]);
        }
        for edge in edges {
            let mut runs: Vec<(Vec<usize>, [f64; 2])> = Vec::new();
            for &at in edge.iter().filter(|at| !self.cells[**at].is_vertex) {
                let [left, right] = beside[at].map(|other| other.map(|it| &self.cells[it]));
                let reach = self.cells[at].reach();
                let least = left.map_or(f64::MIN, |it| it.x + it.reach() + reach);
                let most = right.map_or(f64::MAX, |it| it.x - it.reach() - reach);
                match runs.last_mut() {
                    Some((run, room)) if room[0].max(least) <= room[1].min(most) => {
                        run.push(at);
                        *room = [room[0].max(least), room[1].min(most)];
                    }
                    _ => runs.push((vec![at], [least, most])),
                }
            }
            for (run, [least, most]) in runs {
                let mean = run.iter().map(|at| self.cells[*at].x).sum::<f64>() / run.len() as f64;
                for at in run {
                    self.cells[at].x = mean.max(least).min(most);
                }
            }
        }
    }

    /// Moves a row's cells as near to their neighbours as their order allows, by least squares: cells
    /// that would collide are pooled, and move as one.
    fn relax(&mut self, row: usize) {
        struct Pool {
            count: usize,
            weight: f64,
            moment: f64,
        }
        let mut pools: Vec<Pool> = Vec::new();
        let mut offsets = Vec::with_capacity(self.rows[row].len());
        let mut edge = 0.0;
        for &at in &self.rows[row] {
            let cell = &self.cells[at];
            let half = cell.reach();
            let offset = edge + half;
            edge = offset + half;
            offsets.push(offset);
            let mut pool = Pool { count: 1, weight: 1e-6, moment: 0.0 };
            for side in &cell.sides {
                for other in side {
                    let other = &self.cells[*other];
                    let weight = if cell.is_vertex || other.is_vertex { 1.0 } else { 4.0 };
                    pool.weight += weight;
                    pool.moment += weight * (other.x - offset);
                }
            }
            while let Some(last) =
                pools.pop_if(|last| last.moment / last.weight > pool.moment / pool.weight)
            {
                pool.count += last.count;
                pool.weight += last.weight;
                pool.moment += last.moment;
            }
            pools.push(pool);
        }
        let shifts =
            pools.iter().flat_map(|it| std::iter::repeat_n(it.moment / it.weight, it.count));
        for ((at, offset), shift) in self.rows[row].iter().zip(offsets).zip(shifts) {
            self.cells[*at].x = offset + shift;
        }
    }
}
