//! A sweep as SVG. Each property has a panel, and all share the main axis: numbers are lines, one
//! for each combination of the other parameters, and verdicts are rows of signs.

use super::scale::{self, Scale};
use super::{Cell, Row, Series, Sweep};
use crate::{Report, Status};

/// In pixels. The first is the width of a character.
const CHARACTER: f64 = 7.3;
const LINE: f64 = 20.0;
const MARGIN: f64 = 14.0;
const PANEL_WIDTH: f64 = 480.0;
const PANEL_HEIGHT: f64 = 150.0;
/// Left of the panels, for the labels of their scales.
const GUTTER: f64 = 110.0;

/// One for each series, so further series are left out.
const COLOURS: [&str; 8] =
    ["#1a5fb4", "#e66100", "#26a269", "#9141ac", "#c01c28", "#0e9aa7", "#986a44", "#5e5c64"];
const MOST_PANELS: usize = 24;
const LONGEST_LABEL: usize = 48;
const LONGEST_TICK: usize = 14;

fn escaped(text: &str, most: usize) -> String {
    let mut short = String::from_iter(text.chars().take(most));
    if short.len() < text.len() {
        short.push('…');
    }
    // XML has no way to write these.
    let is_unfit = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
    short.replace(is_unfit, " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.abs() < 1e300)
}

impl Cell {
    fn number(&self) -> Option<f64> {
        finite(self.value.as_ref()?)
    }

    /// The ends of its error bar.
    fn interval(&self) -> Option<[f64; 2]> {
        let number = self.number()?;
        let error = finite(&self.quantity.as_ref()?.error)?;
        Some([number - error, number + error])
    }
}

/// The picture so far, which reaches down to `y`.
struct Sheet<'s> {
    sweep: &'s Sweep,
    main: usize,
    series: Vec<Series<'s>>,
    across: Scale,
    /// Where each value of the main axis lies on that scale.
    positions: Vec<f64>,
    svg: String,
    y: f64,
}

/// A scale for the values of the main axis, and their positions on it.
fn across(values: &[String]) -> (Scale, Vec<f64>) {
    let Some(numbers) = values.iter().map(|value| finite(value)).collect::<Option<Vec<_>>>() else {
        return (Scale::of_labels(values), (0..values.len()).map(|at| at as f64).collect());
    };
    // An even range such as 1..1000 is wide too.
    let is_even = numbers
        .windows(3)
        .all(|three| (three[2] - 2.0 * three[1] + three[0]).abs() <= 1e-9 * three[2].abs());
    if scale::is_wide(&numbers) && !is_even {
        return (Scale::logarithmic(&numbers), numbers);
    }
    (Scale::linear(&numbers, numbers.iter().all(|number| number.fract() == 0.0)), numbers)
}

impl Sheet<'_> {
    fn x_of(&self, position: f64) -> f64 {
        GUTTER + MARGIN + self.across.share(position) * (PANEL_WIDTH - 2.0 * MARGIN)
    }

    fn x(&self, row: &Row) -> f64 {
        self.x_of(self.positions[row.run.0[self.main]])
    }

    fn legend(&mut self) {
        for (series, colour) in self.series.iter().zip(COLOURS) {
            if !series.label.is_empty() {
                self.y += LINE * 0.8;
                let y = self.y - 4.0;
                self.svg += &line([GUTTER, y], [GUTTER + 22.0, y], colour, 3.0);
                self.svg += &text(GUTTER + 30.0, self.y, "start", "#222", &series.label);
            }
        }
    }

    fn title(&mut self, name: &str, remark: &str) {
        self.y += LINE * 1.3;
        self.svg += &format!(
            "<text x=\"{GUTTER}\" y=\"{:.1}\" font-weight=\"bold\">{}<tspan font-weight=\"normal\" fill=\"#666\">{remark}</tspan></text>\n",
            self.y,
            escaped(name, LONGEST_LABEL),
        );
        self.y += LINE * 0.4;
    }

    /// The frame of a panel that begins at `y`, with the main axis under it. Gives its top.
    fn frame(&mut self, height: f64) -> f64 {
        let top = self.y;
        let bottom = top + height;
        self.svg += &format!(
            "<rect x=\"{GUTTER}\" y=\"{top:.1}\" width=\"{PANEL_WIDTH}\" height=\"{height}\" fill=\"none\" stroke=\"#bbb\"/>\n"
        );
        let room = (PANEL_WIDTH / self.across.ticks.len() as f64 / CHARACTER) as usize;
        for (position, label) in &self.across.ticks {
            let x = self.x_of(*position);
            self.svg += &line([x, top], [x, bottom + 4.0], "#e4e4e4", 1.0);
            let label = escaped(label, room.max(2) - 1);
            self.svg += &markup(x, bottom + 16.0, "middle", "#444", &label);
        }
        let name = escaped(&self.sweep.plan.axes[self.main].name, LONGEST_TICK);
        self.svg += &markup(GUTTER + PANEL_WIDTH + MARGIN, bottom + 16.0, "start", "#222", &name);
        self.y = bottom + LINE;
        top
    }

    fn numbers(&mut self, column: &str) {
        let rows = self.series.iter().flat_map(|series| &series.rows);
        let cells = Vec::from_iter(rows.filter_map(|row| row.cell(column)));
        let mut numbers = Vec::from_iter(cells.iter().filter_map(|cell| cell.number()));
        let up = if scale::is_wide(&numbers) {
            Scale::logarithmic(&numbers)
        } else {
            numbers.extend(cells.iter().filter_map(|cell| cell.interval()).flatten());
            Scale::linear(&numbers, cells.iter().all(|cell| cell.quantity.is_none()))
        };
        let mut remark = String::new();
        if cells.iter().flat_map(|cell| &cell.quantity).any(|it| it.is_simulated()) {
            remark += " · estimates";
        }
        if up.is_logarithmic {
            remark += " · logarithmic";
        }
        self.title(column, &remark);
        let top = self.frame(PANEL_HEIGHT);
        let y =
            |number: f64| top + MARGIN + (1.0 - up.share(number)) * (PANEL_HEIGHT - 2.0 * MARGIN);
        for (number, label) in up.ticks.iter().filter(|_| !numbers.is_empty()) {
            let y = y(*number);
            self.svg += &line([GUTTER - 4.0, y], [GUTTER + PANEL_WIDTH, y], "#e4e4e4", 1.0);
            self.svg += &text(GUTTER - 8.0, y + 4.0, "end", "#444", label);
        }
        for (series, colour) in self.series.iter().zip(COLOURS) {
            self.svg += &self.curve(series, column, colour, top, &y);
        }
    }

    /// The line of one series. It has a gap, and a sign at the top, where a run has no finite number.
    fn curve(
        &self,
        series: &Series,
        column: &str,
        colour: &str,
        top: f64,
        y: &dyn Fn(f64) -> f64,
    ) -> String {
        let mut rows = series.rows.clone();
        rows.sort_by(|a, b| self.x(a).total_cmp(&self.x(b)));
        let radius = if rows.len() > 60 { 1 } else { 3 };
        let mut svg = String::new();
        let mut last = None;
        for row in rows {
            let x = self.x(row);
            let cell = row.cell(column);
            let Some(number) = cell.and_then(Cell::number) else {
                svg += &text(x, top + 11.0, "middle", colour, sign(row, column).0);
                last = None;
                continue;
            };
            let point = [x, y(number)];
            if let Some(last) = last.replace(point) {
                svg += &line(last, point, colour, 1.6);
            }
            let bar = cell.and_then(Cell::interval).map(|ends| ends.map(y));
            if let Some([low, high]) = bar.filter(|[low, high]| low - high > 1.0) {
                svg += &line([x, low], [x, high], colour, 1.0);
            }
            let words = cell.map(Cell::words).unwrap_or_default();
            svg += &format!(
                "<circle cx=\"{x:.1}\" cy=\"{:.1}\" r=\"{radius}\" fill=\"{colour}\"><title>{}</title></circle>\n",
                point[1],
                escaped(&format!("{}: {words}", self.sweep.plan.label(&row.run)), 200),
            );
        }
        svg
    }

    fn verdicts(&mut self, column: &str) {
        self.title(column, "");
        let top = self.frame(LINE * self.series.len() as f64 + 4.0);
        for (at, (series, colour)) in self.series.iter().zip(COLOURS).enumerate() {
            let y = top + LINE * at as f64 + 16.0;
            if series.label.chars().count() > LONGEST_TICK {
                self.svg += &line([GUTTER - 30.0, y - 4.0], [GUTTER - 8.0, y - 4.0], colour, 3.0);
            } else {
                self.svg += &text(GUTTER - 8.0, y, "end", colour, &series.label);
            }
            for row in &series.rows {
                let (sign, colour) = sign(row, column);
                self.svg += &text(self.x(row), y, "middle", colour, sign);
            }
        }
    }
}

/// What stands for a verdict, or in place of a number, with its colour.
fn sign(row: &Row, column: &str) -> (&'static str, &'static str) {
    let Some(cell) = row.cell(column) else {
        return (if row.cells.is_err() { "!" } else { "" }, "#c01c28");
    };
    match cell.status {
        Status::Holds if cell.value.as_deref().is_some_and(is_endless) => ("∞", "#222"),
        Status::Holds if cell.value.is_some() => ("↑", "#222"),
        Status::Holds => ("✓", "#1b7f4b"),
        Status::Violated => ("✗", "#c01c28"),
        Status::Unknown => ("?", "#9a6700"),
        Status::Error => ("!", "#c01c28"),
    }
}

fn is_endless(value: &str) -> bool {
    ["inf", "infinite", Report::UNBOUNDED].contains(&value)
}

fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2], colour: &str, width: f64) -> String {
    format!(
        "<path d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\" stroke=\"{colour}\" stroke-width=\"{width}\"/>\n"
    )
}

fn text(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    markup(x, y, anchor, colour, &escaped(words, LONGEST_LABEL))
}

/// As [`text`], for words that are escaped already.
fn markup(x: f64, y: f64, anchor: &str, colour: &str, words: &str) -> String {
    format!(
        "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" fill=\"{colour}\">{words}</text>\n"
    )
}

impl Sweep {
    /// A whole SVG document. Nothing if no parameter is swept, or no run has a result.
    pub fn plot(&self) -> Option<String> {
        let main = self.main_axis()?;
        let columns = self.columns();
        columns.first()?;
        let axis = &self.plan.axes[main];
        let (across, positions) = across(&axis.values);
        let mut series = self.series(main);
        let is_cut = series.len() > COLOURS.len() || columns.len() > MOST_PANELS;
        series.truncate(COLOURS.len());
        let mut sheet =
            Sheet { sweep: self, main, series, across, positions, svg: String::new(), y: 4.0 };
        sheet.legend();
        for column in columns.into_iter().take(MOST_PANELS) {
            if self.is_numeric(column) {
                sheet.numbers(column);
            } else {
                sheet.verdicts(column);
            }
        }
        if is_cut {
            sheet.y += LINE;
            sheet.svg +=
                &text(GUTTER, sheet.y, "start", "#666", "The table has more than fits here.");
        }
        let name_width = axis.name.chars().count().min(LONGEST_TICK + 1) as f64 * CHARACTER;
        let width = (GUTTER + PANEL_WIDTH + name_width + 2.0 * MARGIN).round();
        let height = (sheet.y + MARGIN).round();
        Some(format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="monospace" font-size="12">
<title>A sweep over {}</title>
<rect width="{width}" height="{height}" fill="#fff"/>
{}</svg>
"##,
            escaped(&axis.name, LONGEST_LABEL),
            sheet.svg,
        ))
    }
}
