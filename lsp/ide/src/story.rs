//! Tells a report: its headline, the table of its trace, and how it ends.

use crate::{Markup, Prose, Report, Route, Status};

/// A longer trace is folded in the middle.
pub(crate) const MOST_STEPS_SHOWN: usize = 24;

/// Firings of a pump that are named in a summary.
const MOST_NAMED: usize = 6;

fn steps(count: usize) -> String {
    format!("{count} step{}", if count == 1 { "" } else { "s" })
}

impl Report {
    /// The verdict in a few words, as in "violated in 5 steps".
    pub fn summary(&self) -> String {
        let after =
            self.steps.as_ref().map_or(String::new(), |all| format!(" in {}", steps(all.len())));
        match (self.status, &self.value, self.kind.as_str()) {
            (_, Some(value), _) if value == Report::UNBOUNDED => format!("{value}{}", self.pump()),
            (_, Some(value), _) => format!("= {value}"),
            (Status::Holds, _, "reachable") => format!("reached{after}"),
            (Status::Holds, ..) => "holds".into(),
            (Status::Violated, _, "reachable") => "unreachable".into(),
            (Status::Violated, ..) => format!("violated{after}"),
            (Status::Unknown, ..) => {
                format!("unknown: {}", self.reason.as_deref().unwrap_or_default())
            }
            (Status::Error, ..) => format!("error: {}", self.reason.as_deref().unwrap_or_default()),
        }
    }

    fn feeding(&self) -> &'static str {
        if self.is_pump_fed { ", fed by an earlier loop" } else { "" }
    }

    /// As in ", by repeating 3 × arrive, start".
    fn pump(&self) -> String {
        let Some((all, start)) = self.steps.as_ref().zip(self.pump_start) else {
            return String::new();
        };
        let runs = all[start..].chunk_by(|a, b| a.turn == b.turn).map(|run| match run.len() {
            1 => run[0].turn.firing.clone(),
            times => format!("{times} × {}", run[0].turn.firing),
        });
        let mut named = Vec::from_iter(runs.take(MOST_NAMED + 1));
        if let Some(last) = named.get_mut(MOST_NAMED) {
            *last = "…".into();
        }
        format!(", by repeating {}{}", named.join(", "), self.feeding())
    }

    /// The verdict as a sentence with the property's name.
    pub fn headline(&self) -> Prose {
        let when = match &self.steps {
            None => String::new(),
            Some(all) if self.loop_start.is_some_and(|start| start < all.len()) => {
                format!(" by a run that loops after {}", steps(all.len()))
            }
            Some(all) if all.is_empty() && self.start().is_some() => {
                " in an initial marking".into()
            }
            Some(all) if all.is_empty() => " in the initial marking".into(),
            Some(all) => format!(
                " after {}{}",
                steps(all.len()),
                if self.shortest { " (shortest)" } else { "" }
            ),
        };
        let reason = self.reason.as_deref().unwrap_or_default();
        let said = match (self.status, &self.value, self.kind.as_str()) {
            (_, _, Report::MODEL) => {
                return Prose::new().strong("Model error").text(format!("{when}: {reason}"));
            }
            (_, Some(value), _) if self.steps.is_some() && self.pump_start.is_none() => {
                format!("is {value}, reached{when}")
            }
            (_, Some(value), _) => format!("is {value}"),
            (Status::Holds, _, "reachable") => format!("holds: it is reached{when}"),
            (Status::Holds, ..) => "holds".into(),
            (Status::Violated, _, "reachable") => {
                "is violated: no reachable marking satisfies it".into()
            }
            (Status::Violated, ..) if !reason.is_empty() => format!("is violated{when}: {reason}"),
            (Status::Violated, ..) => format!("is violated{when}"),
            (Status::Unknown, ..) => format!("is unknown: {reason}"),
            (Status::Error, ..) if self.fault.is_some() => {
                format!("cannot be evaluated{when}: {reason}")
            }
            (Status::Error, ..) => format!("has no verdict: {reason}"),
        };
        Prose::new().strong(&self.name).text(" ").text(said)
    }

    /// The cells of the trace's table, with at most `most` of its steps.
    fn rows(&self, most: usize) -> Vec<[Prose; 3]> {
        let all = self.steps.as_deref().unwrap_or_default();
        let hidden = if all.len() > most { most / 2..all.len() - most / 2 } else { 0..0 };
        let mut rows = Vec::new();
        for (at, step) in all.iter().enumerate() {
            if !hidden.contains(&at) {
                let sign =
                    if self.loop_start.or(self.pump_start) == Some(at) { "↻ " } else { "" };
                let number = Prose::new().text(format!("{sign}{}", at + 1));
                rows.push([number, Prose::new().value(&step.turn.firing), step.changes.clone()]);
            } else if at == hidden.start {
                let more = Prose::new().text(format!("{} more steps", hidden.len()));
                rows.push([Prose::new().text("…"), more, Prose::new()]);
            }
        }
        rows
    }

    fn table(&self, markup: Markup, most: usize) -> String {
        let rows = self.rows(most);
        if markup == Markup::Markdown {
            let lines = rows
                .iter()
                .map(|row| format!("\n| {} |", row.each_ref().map(Prose::render_cell).join(" | ")));
            return std::iter::once("| # | fires | changes |\n|--:|---|---|".into())
                .chain(lines)
                .collect();
        }
        let rows: Vec<_> =
            rows.iter().map(|row| row.each_ref().map(|cell| cell.render(markup))).collect();
        let [number, firing] = [0, 1].map(|column| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(48)
        });
        let lines = rows
            .iter()
            .map(|[a, b, c]| format!("  {a:>number$}  {b:firing$}  {c}").trim_end().to_owned());
        lines.collect::<Vec<_>>().join("\n")
    }

    /// The trace with at most `most` steps, where it ends, and why that matters. Empty without one.
    pub fn story(&self, markup: Markup, most: usize) -> String {
        let Some(all) = &self.steps else { return String::new() };
        let end = match self.loop_start {
            None if let Some(start) = self.pump_start => {
                Prose::new().strong("Grows").text(format!(
                    " with each round from step {} on{}. The first ends in ",
                    start + 1,
                    self.feeding()
                ))
            }
            Some(start) if start < all.len() => Prose::new()
                .strong("Loops")
                .text(format!(" back to step {} for ever, from ", start + 1)),
            Some(_) => Prose::new().strong("Stays").text(" for ever in the dead marking "),
            None if all.is_empty() => Prose::new().strong("Marking").text(" "),
            None => Prose::new().strong("Ends in").text(" "),
        };
        let (start, why) = self.explanation();
        let end = [end.then(self.end.clone())];
        let paragraph = |lines: &[&[Prose]]| {
            let rendered = lines.iter().copied().flatten().map(|line| line.render(markup));
            Vec::from_iter(rendered).join(if markup == Markup::Markdown { "\n\n" } else { "\n" })
        };
        if all.is_empty() {
            return paragraph(&[start, &end, why]);
        }
        let mut parts =
            vec![paragraph(&[start]), self.table(markup, most), paragraph(&[&end, why])];
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    /// The headline and the story, as a hover shows them.
    pub fn render(&self, markup: Markup) -> String {
        format!("{}\n\n{}", self.headline().render(markup), self.story(markup, MOST_STEPS_SHOWN))
            .trim_end()
            .to_owned()
    }

    /// The trace for the token game, if there is one. It begins at [`Report::start`].
    pub fn route(&self) -> Option<Route> {
        Some(Route {
            headline: self.headline().render(Markup::Plain),
            steps: self.steps.as_ref()?.iter().map(|step| step.turn.clone()).collect(),
            loop_start: self.loop_start,
            why: self.explanation().1.iter().map(|line| line.render(Markup::Plain)).collect(),
        })
    }
}
