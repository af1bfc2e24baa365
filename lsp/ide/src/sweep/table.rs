//! The table of a sweep: for a terminal, as Markdown, and as CSV.

use super::{Cell, Row, Sweep};
use crate::{Markup, Prose};

impl Sweep {
    /// The table, then the findings and the notes.
    pub fn render(&self, markup: Markup) -> String {
        let bullet = if markup == Markup::Markdown { "- " } else { "" };
        let list = |lines: Vec<Prose>| {
            let items = lines.iter().map(|line| format!("{bullet}{}", line.render(markup)));
            Vec::from_iter(items).join("\n")
        };
        let mut parts = vec![self.table(markup), list(self.findings())];
        parts.push(Vec::from_iter(self.notes().iter().map(|note| note.render(markup))).join(
            match markup {
                Markup::Markdown => "\n\n",
                Markup::Plain => "\n",
            },
        ));
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    /// Columns line up in Markdown too, for editors that show its source.
    fn table(&self, markup: Markup) -> String {
        let text = |words: &str| match markup {
            Markup::Markdown => Prose::new().text(words).render_cell(),
            Markup::Plain => Prose::new().text(words).render(markup),
        };
        let columns = self.columns();
        let names = self.plan.axes.iter().map(|axis| axis.name.as_str());
        let mut lines = vec![Vec::from_iter(names.chain(columns.iter().copied()).map(text))];
        for row in &self.rows {
            let values = self.plan.values(&row.run).into_iter().map(|(_, value)| text(value));
            let blank = if row.cells.is_err() { "✗ not built" } else { "" };
            let words = |name: &&str| row.cell(name).map_or(blank.into(), Cell::words);
            lines.push(values.chain(columns.iter().map(|name| text(&words(name)))).collect());
        }
        let widths =
            Vec::from_iter((0..lines[0].len()).map(|at| {
                lines.iter().map(|line| line[at].chars().count()).max().unwrap_or_default()
            }));
        if markup == Markup::Markdown {
            lines.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
        }
        let aligned = lines.iter().map(|line| {
            let cells = line.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}"));
            match markup {
                Markup::Markdown => format!("| {} |", Vec::from_iter(cells).join(" | ")),
                Markup::Plain => Vec::from_iter(cells).join("  ").trim_end().into(),
            }
        });
        Vec::from_iter(aligned).join("\n")
    }

    /// A line of names, then one for each run. A measure has its error and the kind of that in
    /// columns of their own, and the last column has the run's notes.
    pub fn csv(&self) -> String {
        let is_measure = |name: &str| self.cells(name).any(|cell| cell.quantity.is_some());
        let columns = self.columns().into_iter().map(|name| Column {
            name,
            has_error: is_measure(name),
            has_figure: is_measure(name) && !self.is_numeric(name),
        });
        let columns = Vec::from_iter(columns);
        let names = self.plan.axes.iter().map(|axis| axis.name.clone());
        let headings = names.chain(columns.iter().flat_map(Column::headings));
        let mut lines = vec![record(headings.chain(["notes".into()]))];
        for row in &self.rows {
            let values = self.plan.values(&row.run).into_iter().map(|(_, value)| value.into());
            let fields = values.chain(columns.iter().flat_map(|column| column.fields(row)));
            lines.push(record(fields.chain([row.remarks().join("; ")])));
        }
        lines.join("\n")
    }
}

/// The fields that CSV has for one property.
struct Column<'s> {
    name: &'s str,
    /// Whether it is a condition on a measured number.
    has_figure: bool,
    has_error: bool,
}

impl Column<'_> {
    fn chosen(&self, all: [String; 4]) -> Vec<String> {
        let wanted = [true, self.has_figure, self.has_error, self.has_error];
        all.into_iter().zip(wanted).filter(|(_, is_wanted)| *is_wanted).map(|(it, _)| it).collect()
    }

    fn headings(&self) -> Vec<String> {
        self.chosen(["", ".figure", ".error", ".error_kind"].map(|end| self.name.to_owned() + end))
    }

    fn fields(&self, row: &Row) -> Vec<String> {
        let cell = row.cell(self.name);
        let quantity = cell.and_then(|cell| cell.quantity.as_ref());
        let all = [
            cell.map(|cell| cell.value.as_deref().unwrap_or(cell.status.word())),
            quantity.map(|quantity| quantity.digits.as_str()),
            quantity.map(|quantity| quantity.error.as_str()),
            quantity.map(|quantity| quantity.error_kind.word()),
        ];
        self.chosen(all.map(|field| field.unwrap_or_default().to_owned()))
    }
}

fn record(fields: impl Iterator<Item = String>) -> String {
    Vec::from_iter(fields.map(|text| field(&text))).join(",")
}

fn field(text: &str) -> String {
    let mut text = text.replace(char::is_control, " ");
    // A spreadsheet would run it.
    let is_formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if is_formula {
        text.insert(0, '\'');
    }
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
