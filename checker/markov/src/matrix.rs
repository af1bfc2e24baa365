//! Sparse rows, and the rates among a set of states.

use budget::{Budget, Stop};

use crate::double::total;

/// Asks for the memory of `count` vectors of `len` doubles.
pub(crate) fn reserve_vectors(count: usize, len: usize, budget: &Budget) -> Result<(), Stop> {
    let bytes = count * len * size_of::<f64>();
    budget.reserve(bytes, bytes)
}

/// The largest absolute value, or infinity if any is not a number.
pub(crate) fn largest(values: &[f64]) -> f64 {
    let size = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
    values.iter().map(size).fold(0.0, f64::max)
}

/// Compressed sparse rows, written one after another.
pub(crate) struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Default for Rows {
    fn default() -> Rows {
        Rows { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

impl Rows {
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn entries(&self) -> usize {
        self.columns.len()
    }

    /// Adds an entry to the unfinished row.
    pub(crate) fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    pub(crate) fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let range = self.starts[row]..self.starts[row + 1];
        let entries = self.columns[range.clone()].iter().zip(&self.values[range]);
        entries.map(|(&column, &value)| (column as usize, value))
    }

    #[inline]
    pub(crate) fn dot(&self, row: usize, vector: &[f64]) -> f64 {
        self.row(row).fold(0.0, |sum, (column, value)| sum + value * vector[column])
    }

    /// The row must be in the order of its columns.
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        let start = self.starts[row];
        let found = self.columns[start..self.starts[row + 1]].binary_search(&(column as u32));
        found.map_or(0.0, |at| self.values[start + at])
    }

    /// Of square rows.
    fn transposed(&self) -> Rows {
        let mut starts = vec![0; self.starts.len()];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for row in 0..self.len() {
            starts[row + 1] += starts[row];
        }
        let mut next = starts.clone();
        let mut columns = vec![0; self.entries()];
        let mut values = vec![0.0; self.entries()];
        for row in 0..self.len() {
            for (column, value) in self.row(row) {
                columns[next[column]] = row as u32;
                values[next[column]] = value;
                next[column] += 1;
            }
        }
        Rows { starts, columns, values }
    }
}

/// The rates among some states and out of them, without self-loops.
///
/// In equations it stands for `A = totals - below - above`, the negative of the generator.
#[derive(Default)]
pub(crate) struct Matrix {
    /// The rates to states with lower numbers.
    pub(crate) below: Rows,
    /// The rates to states with higher numbers.
    pub(crate) above: Rows,
    /// The rate at which each state leaves the set.
    pub(crate) exits: Vec<f64>,
    /// The sum of each state's rates and its exit.
    pub(crate) totals: Vec<f64>,
}

impl Matrix {
    pub(crate) fn len(&self) -> usize {
        self.totals.len()
    }

    pub(crate) fn entries(&self) -> usize {
        self.below.entries() + self.above.entries()
    }

    /// Adds a state. Its rates come in the order of their targets.
    pub(crate) fn push(&mut self, rates: impl Iterator<Item = (usize, f64)> + Clone, exit: f64) {
        let state = self.len();
        for (target, rate) in rates.clone() {
            let side = if target < state { &mut self.below } else { &mut self.above };
            side.push(target, rate);
        }
        self.below.end_row();
        self.above.end_row();
        self.exits.push(exit);
        self.totals.push(total(rates.map(|(_, rate)| rate).chain([exit])));
    }

    pub(crate) fn row(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        self.below.row(state).chain(self.above.row(state))
    }

    /// The most rates that any state has.
    pub(crate) fn widest_row(&self) -> usize {
        let width = |state| self.below.row(state).len() + self.above.row(state).len();
        (0..self.len()).map(width).max().unwrap_or(0)
    }

    /// The transpose of `A`. It has the same totals, and its exits mean nothing.
    pub(crate) fn transposed(&self, budget: &Budget) -> Result<Matrix, Stop> {
        reserve_vectors(2, self.entries() + 2 * self.len(), budget)?;
        let below = self.above.transposed();
        budget.poll()?;
        let above = self.below.transposed();
        Ok(Matrix { below, above, exits: Vec::new(), totals: self.totals.clone() })
    }
}
