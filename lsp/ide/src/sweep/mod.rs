//! A sweep checks a model for many values of its parameters. `plan` lists the runs, and a [`Sweep`]
//! holds what they gave, to be shown as a table, as sentences or as a plot.

mod findings;
mod plan;
mod plot;
mod scale;
mod table;

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use verify::{Census, grouped};

pub use plan::{Axis, Combination, Plan};

use crate::{Quantity, Report, Status};

/// The results of the runs of a plan, so far.
pub struct Sweep {
    plan: Plan,
    rows: Vec<Row>,
    /// Whether some runs and properties are left to others, so that nothing can be said of a range.
    is_share: bool,
}

/// What one run gave.
pub struct Row {
    pub run: Combination,
    /// Or else why the model does not build.
    pub cells: Result<Vec<Cell>, String>,
    pub warnings: Vec<String>,
}

/// What one run gave for one property.
#[derive(Clone, Serialize, Deserialize)]
pub struct Cell {
    name: String,
    status: Status,
    /// Of a bound, a count or a numeric measure.
    value: Option<String>,
    /// Of any measure.
    quantity: Option<Quantity>,
    /// Why there is no verdict.
    reason: Option<String>,
}

/// The rows that differ only along the main axis, in its order.
struct Series<'s> {
    /// The values of the other axes. Empty if there are none.
    label: String,
    rows: Vec<&'s Row>,
}

impl Cell {
    /// For a property, or for a model error.
    pub fn of(report: &Report) -> Cell {
        let is_open = matches!(report.status, Status::Unknown | Status::Error);
        Cell {
            name: report.name.clone(),
            status: report.status,
            value: report.value.clone(),
            quantity: report.measured.as_ref().map(|measured| measured.quantity.clone()),
            reason: report.reason.clone().filter(|_| is_open),
        }
    }

    /// For the number of markings.
    pub fn of_census(census: &Result<Census, String>) -> Cell {
        let value = census.as_ref().ok().map(|census| {
            if census.is_infinite { "infinite".into() } else { census.markings.to_string() }
        });
        Cell {
            name: "states".into(),
            status: if census.is_ok() { Status::Holds } else { Status::Unknown },
            value,
            quantity: None,
            reason: census.as_ref().err().cloned(),
        }
    }

    /// For a property that was not checked.
    pub fn unknown(name: &str, reason: String) -> Cell {
        Cell {
            name: name.into(),
            status: Status::Unknown,
            value: None,
            quantity: None,
            reason: Some(reason),
        }
    }

    /// The name of the property, and how it stands.
    pub fn verdict(&self) -> (&str, Status) {
        (&self.name, self.status)
    }

    /// As a person reads it in a table.
    fn words(&self) -> String {
        let verdict = format!("{} {}", self.status.sign(), self.status.word());
        match (&self.value, &self.quantity) {
            (Some(_), Some(quantity)) => quantity.words(),
            (Some(value), None) => grouped(value),
            (None, Some(quantity)) => format!("{verdict}: {}", quantity.words()),
            (None, None) => verdict,
        }
    }
}

impl Row {
    fn cell(&self, name: &str) -> Option<&Cell> {
        self.cells.iter().flatten().find(|cell| cell.name == name)
    }
}

impl Sweep {
    /// One without any result yet.
    pub fn new(plan: Plan) -> Sweep {
        Sweep { plan, rows: Vec::new(), is_share: false }
    }

    /// One that is to get only some of the plan's results, and so has no findings.
    pub fn of_share(plan: Plan) -> Sweep {
        Sweep { is_share: true, ..Sweep::new(plan) }
    }

    /// Rows must come in the order of the plan.
    pub fn push(&mut self, row: Row) {
        self.rows.push(row);
    }

    /// The names of all properties. A run may lack some, since modules can be instantiated by number.
    fn columns(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        let cells = self.rows.iter().flat_map(|row| row.cells.iter().flatten());
        cells.map(|cell| cell.name.as_str()).filter(|name| seen.insert(*name)).collect()
    }

    fn cells(&self, column: &str) -> impl Iterator<Item = &Cell> {
        self.rows.iter().filter_map(move |row| row.cell(column))
    }

    /// Whether a column has numbers, and not verdicts.
    fn is_numeric(&self, column: &str) -> bool {
        self.cells(column).any(|cell| cell.value.is_some())
    }

    /// The position of the axis along which results are told: the first of those with most values.
    fn main_axis(&self) -> Option<usize> {
        (0..self.plan.axes.len()).rev().max_by_key(|at| self.plan.axes[*at].values.len())
    }

    fn series(&self, main: usize) -> Vec<Series<'_>> {
        let mut all = BTreeMap::new();
        for row in &self.rows {
            let mut positions = row.run.0.clone();
            positions.remove(main);
            let series = all.entry(positions).or_insert_with(|| {
                let mut values = self.plan.values(&row.run);
                values.remove(main);
                Series { label: plan::label(&values), rows: Vec::new() }
            });
            series.rows.push(row);
        }
        all.into_values().collect()
    }
}
