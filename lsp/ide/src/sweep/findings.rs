//! What a sweep shows, in sentences: where each verdict changes, and why some runs have none.

use super::{Axis, Row, Series, Sweep};
use crate::{Prose, Report, Status};

/// The rest is left to the table.
const MOST_STRETCHES: usize = 6;
const MOST_SERIES: usize = 12;
const MOST_NOTES: usize = 20;
const MOST_RUNS_NAMED: usize = 3;

/// As in "2 to 7" or "0.5, 1 and 2".
fn stretch(axis: &Axis, values: &[&str]) -> String {
    match values {
        [first, _, .., last] if axis.is_range => format!("{first} to {last}"),
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => values.concat(),
    }
}

fn standing(row: &Row, column: &str) -> &'static str {
    match row.cell(column).map(|cell| cell.status) {
        Some(Status::Error) => "in error",
        Some(status) => status.word(),
        None if row.cells.is_err() => "not checked",
        None => "absent",
    }
}

impl Sweep {
    /// For each property with a verdict, as in "safe holds for N = 2 to 7, violated at 8".
    pub fn findings(&self) -> Vec<Prose> {
        let Some(main) = self.main_axis().filter(|_| !self.is_share) else { return Vec::new() };
        let all = self.series(main);
        let mut lines = Vec::new();
        for column in self.columns() {
            if self.is_numeric(column) || column == Report::MODEL_ERROR {
                continue;
            }
            let line = |text: String| Prose::new().strong(column).text(" ").text(text);
            let first = standing(&self.rows[0], column);
            if all.len() > 1 && self.rows.iter().all(|row| standing(row, column) == first) {
                lines.push(line(format!("{} in all {} runs", predicate(first), self.rows.len())));
                continue;
            }
            for series in all.iter().take(MOST_SERIES) {
                lines.push(line(self.course(main, series, column)));
            }
            if all.len() > MOST_SERIES {
                lines.push(line("has its other verdicts in the table".into()));
            }
        }
        lines
    }

    /// How a verdict changes along the main axis.
    fn course(&self, main: usize, series: &Series, column: &str) -> String {
        let axis = &self.plan.axes[main];
        let mut parts = Vec::new();
        for rows in series.rows.chunk_by(|a, b| standing(a, column) == standing(b, column)) {
            let values = Vec::from_iter(rows.iter().map(|row| &*axis.values[row.run.0[main]]));
            let values = stretch(axis, &values);
            let word = standing(rows[0], column);
            if parts.is_empty() {
                parts.push(format!("{} for {} = {values}", predicate(word), axis.name));
            } else if parts.len() < MOST_STRETCHES {
                parts.push(format!("{word} at {values}"));
            } else {
                parts.push("…".into());
                break;
            }
        }
        let others =
            if series.label.is_empty() { String::new() } else { format!(" ({})", series.label) };
        parts.join(", ") + &others
    }

    /// The errors, the reasons for what is unknown and the warnings, each once and with its runs.
    pub fn notes(&self) -> Vec<Prose> {
        let mut notes: Vec<(String, Vec<&Row>)> = Vec::new();
        let mut has_more = false;
        for row in &self.rows {
            for text in row.remarks() {
                if let Some((_, rows)) = notes.iter_mut().find(|(known, _)| *known == text) {
                    rows.push(row);
                } else if notes.len() < MOST_NOTES {
                    notes.push((text, vec![row]));
                } else {
                    has_more = true;
                }
            }
        }
        let mut lines = Vec::from_iter(notes.iter().map(|(text, rows)| self.runs(rows) + text));
        if has_more {
            lines.push("There are more such notes, which JSON has in full.".into());
        }
        if self.rows.len() < self.plan.size() && !self.is_share {
            let size = self.plan.size();
            lines.push(format!("The sweep was stopped after {} of {size} runs.", self.rows.len()));
        }
        lines.into_iter().map(|line| Prose::new().text(line)).collect()
    }

    /// The start of a note, as in "N = 2; N = 3: ". Nothing if it is about all runs.
    fn runs(&self, rows: &[&Row]) -> String {
        if rows.len() == self.plan.size() {
            return String::new();
        }
        let named = rows.iter().take(MOST_RUNS_NAMED).map(|row| self.plan.label(&row.run));
        let more = match rows.len().saturating_sub(MOST_RUNS_NAMED) {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        format!("{}{more}: ", Vec::from_iter(named).join("; "))
    }
}

/// A standing as it follows a name.
fn predicate(standing: &str) -> String {
    if standing == Status::Holds.word() { standing.into() } else { format!("is {standing}") }
}

impl Row {
    /// All that its cells have no room for, each once.
    pub(super) fn remarks(&self) -> Vec<String> {
        let mut remarks =
            Vec::from_iter(self.cells.as_ref().err().map(|it| format!("error: {it}")));
        for cell in self.cells.iter().flatten() {
            let remark = cell.reason.as_ref().map(|it| format!("{}: {it}", cell.status.word()));
            if let Some(remark) = remark.filter(|remark| !remarks.contains(remark)) {
                remarks.push(remark);
            }
        }
        remarks.extend(self.warnings.iter().map(|warning| format!("warning: {warning}")));
        remarks
    }
}
