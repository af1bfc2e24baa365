//! The table of a trace. The last steps matter most, so a long one folds its repeats and then its start.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use verify::grouped;

use crate::notation::counted;
use crate::{Markup, Prose, Report, ReportStep};

/// The most steps in a round that is looked for, and the fewest rounds that are folded.
const LONGEST_ROUND: usize = 100;
const FEWEST_ROUNDS: usize = 3;
/// Longer firings do not widen their column in plain text.
const WIDEST_COLUMN: usize = 48;

/// What stands before a step's changes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Caption {
    /// Without the variables that the changes show.
    pub firing: String,
    /// Whether the verdict does not depend on the step.
    pub is_aside: bool,
}

impl ReportStep {
    fn firing(&self) -> &str {
        self.changes.caption().map_or(&self.turn.firing, |caption| &caption.firing)
    }

    fn is_aside(&self) -> bool {
        self.changes.caption().is_some_and(|caption| caption.is_aside)
    }
}

#[derive(Clone)]
enum Row {
    Step(usize),
    /// These steps repeat the `round` steps before them.
    Repeat {
        steps: Range<usize>,
        round: usize,
    },
    /// These steps are left out. With the length of the round that fills most of them, and its count.
    Gap {
        steps: Range<usize>,
        rounds: Option<(usize, usize)>,
    },
}

impl Row {
    fn steps(&self) -> Range<usize> {
        match self {
            Row::Step(at) => *at..at + 1,
            Row::Repeat { steps, .. } | Row::Gap { steps, .. } => steps.clone(),
        }
    }
}

/// The length and the count of the rounds that cover most steps from the first one on.
fn rounds(steps: &[ReportStep]) -> Option<(usize, usize)> {
    let each = (1..=LONGEST_ROUND.min(steps.len() / FEWEST_ROUNDS)).rev().map(|round| {
        let same = steps.iter().zip(&steps[round..]).take_while(|(a, b)| a.firing() == b.firing());
        (round, 1 + same.count() / round)
    });
    // A multiple of the true round may cover a little more, but tells less.
    each.filter(|(_, times)| *times >= FEWEST_ROUNDS)
        .max_by_key(|(round, times)| round * (times - 1))
}

/// A row for each of the steps in `range`, and one for each run of repeats.
fn with_repeats(all: &[ReportStep], range: Range<usize>) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut at = range.start;
    while at < range.end {
        let (round, times) = rounds(&all[at..range.end]).unwrap_or((1, 1));
        rows.extend((at..at + round).map(Row::Step));
        if times > 1 {
            rows.push(Row::Repeat { steps: at + round..at + round * times, round });
        }
        at += round * times;
    }
    rows
}

/// The last `most` of the rows, after one that stands for the others.
fn last_of(mut rows: Vec<Row>, most: usize) -> Vec<Row> {
    if rows.len() <= most + 1 {
        return rows;
    }
    let mut cut = rows.len() - most;
    // A repeat is shown only with the whole round that it repeats.
    for (at, row) in rows.iter().enumerate().skip(cut) {
        if matches!(row, Row::Repeat { round, .. } if at < cut + round) {
            cut = at + 1;
        }
    }
    let steps = rows[0].steps().start..rows[cut - 1].steps().end;
    let repeats = rows[..cut].iter().filter_map(|row| match row {
        Row::Repeat { steps, round } => Some((*round, 1 + steps.len() / round)),
        _ => None,
    });
    let rounds = repeats.max_by_key(|(round, times)| round * times);
    let rounds = rounds.filter(|(round, times)| 2 * round * times > steps.len());
    rows.splice(..cut, [Row::Gap { steps, rounds }]);
    rows
}

impl Report {
    fn rows(&self, most: usize) -> Vec<Row> {
        let all = self.steps.as_deref().unwrap_or_default();
        if all.len() <= most {
            return (0..all.len()).map(Row::Step).collect();
        }
        let folded = |range: Range<usize>, most: usize| {
            let ending = range.end - (most / 3).min(range.len());
            let mut rows = with_repeats(all, range.start..ending);
            rows.extend((ending..range.end).map(Row::Step));
            last_of(rows, most)
        };
        let Some(start) = self.loop_start.or(self.pump_start).filter(|start| *start < all.len())
        else {
            return folded(0..all.len(), most);
        };
        // The step at which the loop begins is always shown.
        let looping = folded(start + 1..all.len(), most - most / 3);
        let leading = folded(0..start, most.saturating_sub(looping.len() + 1));
        [leading, vec![Row::Step(start)], looping].concat()
    }

    /// The number, the firing and the changes, as text. A gap links to `address`.
    fn cells(&self, row: &Row, markup: Markup, address: Option<&str>) -> [String; 3] {
        let is_markdown = markup == Markup::Markdown;
        let cell =
            |prose: &Prose| if is_markdown { prose.render_cell() } else { prose.render(markup) };
        match row {
            Row::Step(at) => {
                let step = &self.steps.as_deref().unwrap_or_default()[*at];
                let firing = Prose::new().value(step.firing());
                let number = grouped(at + 1);
                if step.is_aside() {
                    let dim = |prose: &Prose| match cell(&prose.unstyled()) {
                        text if is_markdown && !text.is_empty() => format!("*{text}*"),
                        text => text,
                    };
                    return [format!("({number})"), dim(&firing), dim(&step.changes)];
                }
                let sign =
                    if self.loop_start.or(self.pump_start) == Some(*at) { "↻ " } else { "" };
                [format!("{sign}{number}"), cell(&firing), cell(&step.changes)]
            }
            Row::Repeat { steps, round } => {
                let these =
                    if *round == 1 { "this step".into() } else { format!("these {round} steps") };
                let times = grouped(1 + steps.len() / round);
                [
                    "…".into(),
                    format!("{these}, {times} times"),
                    format!("up to step {}", grouped(steps.end)),
                ]
            }
            Row::Gap { steps, rounds } => {
                let more = counted(steps.len(), "more step");
                let more = address.map_or(more.clone(), |address| format!("[{more}]({address})"));
                let mostly = rounds.map_or(String::new(), |(round, times)| {
                    format!("mostly the same {}, {} times", counted(round, "step"), grouped(times))
                });
                ["…".into(), more, mostly]
            }
        }
    }

    /// The table with about `most` rows. `address` is where the whole trace can be opened.
    pub(crate) fn table(&self, markup: Markup, most: usize, address: Option<&str>) -> String {
        let rows = self.rows(most);
        let cells = Vec::from_iter(rows.iter().map(|row| self.cells(row, markup, address)));
        let mut lines = Vec::new();
        if markup == Markup::Markdown {
            lines.push("| # | fires | changes |\n|--:|---|---|".to_owned());
            lines.extend(cells.iter().map(|row| format!("| {} |", row.join(" | "))));
        } else {
            let [number, firing] = [0, 1].map(|column| {
                let widths = cells.iter().map(|row| row[column].chars().count());
                widths.filter(|width| *width <= WIDEST_COLUMN).max().unwrap_or(0)
            });
            let line = |[a, b, c]: &[String; 3]| format!("  {a:>number$}  {b:firing$}  {c}");
            lines.extend(cells.iter().map(|row| line(row).trim_end().to_owned()));
        }
        let all = self.steps.as_deref().unwrap_or_default();
        if rows.iter().any(|row| matches!(row, Row::Step(at) if all[*at].is_aside())) {
            lines.push("\nThe verdict does not depend on the steps in parentheses.".into());
        }
        lines.join("\n")
    }
}
