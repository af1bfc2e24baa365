//! Tells a report in the order in which a user asks: what is wrong, why, and how it got there.

use verify::grouped;

use crate::notation::counted;
use crate::{Markup, Prose, Quantity, Report, Route, Status};

/// The rows of a trace's table, outside the terminal.
pub(crate) const MOST_STEPS_SHOWN: usize = 24;
const MOST_STEPS_IN_A_HOVER: usize = 12;

/// Firings of a pump that are named in a summary.
const MOST_NAMED: usize = 6;

/// What a link in a hover does with a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceLink {
    Open,
    Play,
    Debug,
    Keep,
}

/// Gives the address of a link for the property of a name. It must be fit for Markdown as it is.
pub type Addresses<'a> = &'a dyn Fn(TraceLink, &str) -> String;

fn steps(count: usize) -> String {
    counted(count, "step")
}

impl Report {
    /// The verdict in a few words, as in "violated in 5 steps".
    pub fn summary(&self) -> String {
        match self.number() {
            Some(number) if self.value.is_none() => {
                format!("{}: {}", self.status.word(), number.words())
            }
            Some(number) if number.is_simulated() => format!("≈ {}", number.words()),
            Some(number) => format!("= {}", number.words()),
            None => self.summary_of_verdict(),
        }
    }

    /// The number of a measure that has a verdict.
    fn number(&self) -> Option<&Quantity> {
        let is_decided = matches!(self.status, Status::Holds | Status::Violated);
        self.measured.as_ref().filter(|_| is_decided).map(|measured| &measured.quantity)
    }

    fn summary_of_verdict(&self) -> String {
        let after = self.steps.as_ref().map_or(String::new(), |all| {
            let looping = match self.loop_start.filter(|start| *start < all.len()) {
                Some(_) => ", then loops",
                None => "",
            };
            format!(" in {}{looping}", steps(all.len()))
        });
        match (self.status, &self.value, self.kind.as_str()) {
            (_, Some(value), _) if value == Report::UNBOUNDED => format!("{value}{}", self.pump()),
            (_, Some(value), _) => format!("= {}", grouped(value)),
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
            _ if let Some(number) = self.number() => match (self.status, &self.value) {
                (_, Some(_)) => format!("is {}", number.words()),
                (Status::Holds, None) => format!("holds, with {}", number.words()),
                (_, None) => format!("is violated, with {}", number.words()),
            },
            (_, Some(value), _) if self.steps.is_some() && self.pump_start.is_none() => {
                format!("is {}, reached{when}", grouped(value))
            }
            (_, Some(value), _) => format!("is {}", grouped(value)),
            (Status::Holds, _, "reachable") => format!("holds: it is reached{when}"),
            (Status::Holds, ..) => "holds".into(),
            (Status::Violated, _, "reachable") => {
                "is violated: no reachable marking satisfies it".into()
            }
            (Status::Violated, ..) if !reason.is_empty() => format!("is violated{when}: {reason}"),
            (Status::Violated, ..) => format!("is violated{when}"),
            (Status::Unknown, ..) => format!("is unknown: {reason}"),
            (Status::Error, ..) if self.has_own_error() => {
                format!("cannot be evaluated{when}: {reason}")
            }
            (Status::Error, ..) => format!("has no verdict: {reason}"),
        };
        Prose::new().strong(&self.name).text(" ").text(said)
    }

    /// Why the trace matters, where it ends, and about `most` of its steps. For a measure, how
    /// its number was found. Empty without either.
    pub fn story(&self, markup: Markup, most: usize) -> String {
        self.linked_story(markup, most, None)
    }

    /// The story as a hover shows it, under a diagnostic that has the headline unless `needs_headline`.
    pub(crate) fn render_with_links(&self, addresses: Addresses, needs_headline: bool) -> String {
        let headline = needs_headline.then(|| self.headline().render(Markup::Markdown));
        let story = self.linked_story(Markup::Markdown, MOST_STEPS_IN_A_HOVER, Some(addresses));
        Vec::from_iter(headline.into_iter().chain([story])).join("\n\n").trim_end().to_owned()
    }

    fn links(&self, addresses: Addresses) -> String {
        let mut links = vec![
            ("Open trace", TraceLink::Open),
            ("Play on the net", TraceLink::Play),
            ("Debug", TraceLink::Debug),
        ];
        if self.can_be_kept() {
            links.push(("Keep as a scenario", TraceLink::Keep));
        }
        let each = links
            .iter()
            .map(|(title, link)| format!("[{title}]({})", addresses(*link, &self.name)));
        Vec::from_iter(each).join(" · ")
    }

    fn linked_story(&self, markup: Markup, most: usize, addresses: Option<Addresses>) -> String {
        let gap = if markup == Markup::Markdown { "\n\n" } else { "\n" };
        let Some(all) = &self.steps else {
            let lines = self.measured.iter().flat_map(|measured| measured.lines());
            return Vec::from_iter(lines.map(|line| line.render(markup))).join(gap);
        };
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
        let end = end.then(self.end.clone());
        let lines = why.iter().chain([&end]).chain(start).map(|line| line.render(markup));
        let mut parts = vec![Vec::from_iter(lines).join(gap)];
        parts.extend(addresses.map(|addresses| self.links(addresses)));
        if !all.is_empty() {
            let address = addresses.map(|addresses| addresses(TraceLink::Open, &self.name));
            parts.push(self.table(markup, most, address.as_deref()));
        }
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
