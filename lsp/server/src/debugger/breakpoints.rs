//! Puts each breakpoint on the transition in whose text it stands, and tells when one stops the run.
//!
//! Hits are counted along the run from its start, so a count means the same forwards and backwards.

use std::path::Path;

use sema::{DefKind, Location, Sources};
use serde_json::{Value, json};
use syntax::Tree;

use super::session::{Session, Stop};
use crate::Disk;
use crate::convert::{Encoding, Lines};

/// Whether a hit, by its number from 1, meets the number in a hit condition.
type Comparison = fn(usize, usize) -> bool;

/// What may stand before that number. Longer signs come first.
const COMPARISONS: [(&str, Comparison); 8] = [
    (">=", |hit, number| hit >= number),
    ("<=", |hit, number| hit <= number),
    ("==", |hit, number| hit == number),
    (">", |hit, number| hit > number),
    ("<", |hit, number| hit < number),
    ("=", |hit, number| hit == number),
    ("%", |hit, number| hit.is_multiple_of(number)),
    ("", |hit, number| hit == number),
];

pub(super) struct Breakpoint {
    /// The name of its transition.
    at: Location,
    condition: Option<String>,
    hit_condition: Option<(Comparison, usize)>,
    /// For each of the run's first steps, the hits up to and with it.
    hits: Vec<usize>,
}

fn hit_condition(text: &str) -> Result<(Comparison, usize), String> {
    let read = COMPARISONS.into_iter().find_map(|(sign, comparison)| {
        Some((comparison, text.strip_prefix(sign)?.trim().parse().ok()?))
    });
    read.ok_or_else(|| "A hit count is written as `3`, `>= 3`, `< 3` or `% 3`.".into())
}

impl Breakpoint {
    /// From the protocol's `SourceBreakpoint`.
    fn read(at: Location, given: &Value) -> Result<Breakpoint, String> {
        let field = |key: &str| given[key].as_str().map(str::trim).filter(|text| !text.is_empty());
        if field("logMessage").is_some() {
            return Err("Tessera's debugger has no logpoints.".into());
        }
        let condition = field("condition").map(String::from);
        if let Some(text) = &condition
            && let Some(error) = Tree::parse_expression(text.clone()).0.errors.first()
        {
            return Err(format!("The condition is no expression: {}.", error.message));
        }
        let hit_condition = field("hitCondition").map(hit_condition).transpose()?;
        Ok(Breakpoint { at, condition, hit_condition, hits: Vec::new() })
    }

    /// Whether it is on the firing at a step, and its condition is true there.
    fn is_hit(&self, session: &Session, step: usize) -> Result<bool, String> {
        let origin =
            session.firing_at(step).map(|(fired, _)| session.net.transitions[fired].origin);
        if origin.is_none_or(|origin| session.model.location(origin) != self.at) {
            return Ok(false);
        }
        let Some(condition) = &self.condition else { return Ok(true) };
        match session.value_at(condition, step) {
            Ok(value) => value.parse().map_err(|_| {
                format!("The breakpoint's condition `{condition}` is {value}, not true or false.")
            }),
            Err(reason) => Err(format!("The breakpoint's condition `{condition}` fails: {reason}")),
        }
    }

    fn stops(&mut self, session: &Session) -> Result<bool, String> {
        let now = session.game.position();
        if !self.is_hit(session, now)? {
            return Ok(false);
        }
        let Some((comparison, number)) = self.hit_condition else { return Ok(true) };
        self.hits.truncate(now);
        let mut earlier = self.hits.last().copied().unwrap_or(0);
        for step in self.hits.len()..now {
            earlier += usize::from(self.is_hit(session, step) == Ok(true));
            self.hits.push(earlier);
        }
        Ok(comparison(earlier + 1, number))
    }
}

impl Session {
    /// Why to stop before the upcoming firing, if a breakpoint says so or its condition fails.
    pub(super) fn breakpoint_stop(&mut self, at: Location) -> Option<Stop> {
        let mut all = std::mem::take(&mut self.breakpoints);
        let mut here = all.values_mut().flatten().filter(|breakpoint| breakpoint.at == at);
        let stop = here.find_map(|breakpoint| match breakpoint.stops(self) {
            Ok(stops) => stops.then(|| Stop::plain("breakpoint")),
            Err(problem) => Some(Stop::saying("breakpoint", problem)),
        });
        self.breakpoints = all;
        stop
    }

    /// For a run that goes another way from this step on.
    pub(super) fn forget_hits(&mut self, step: usize) {
        for breakpoint in self.breakpoints.values_mut().flatten() {
            breakpoint.hits.truncate(step);
        }
    }

    pub(super) fn set_breakpoints(&mut self, arguments: &Value) -> Value {
        let wanted = arguments["breakpoints"].as_array().map_or(&[][..], Vec::as_slice);
        let refusal = |message: &str| json!({"verified": false, "message": message});
        let spelt = Path::new(arguments["source"]["path"].as_str().unwrap_or_default());
        let path = Disk::default().canonical(spelt);
        let Some(file) = self.model.program.file_at(&path) else {
            return json!({"breakpoints": vec![refusal("This file is no part of the model."); wanted.len()]});
        };
        let lines = Lines::new(file.original(), Encoding::Utf16);
        let mut accepted = Vec::new();
        let line = |offset| u64::from(lines.position(offset).line + self.base.0);
        let answers = wanted.iter().map(|breakpoint| {
            let mut transitions = file
                .definitions()
                .filter(|(_, found)| matches!(found.kind, DefKind::Transition | DefKind::Sync));
            let around = transitions.find(|(_, found)| {
                let span = file.in_original(found.span);
                breakpoint["line"]
                    .as_u64()
                    .is_some_and(|at| (line(span.start)..=line(span.end)).contains(&at))
            });
            let Some((_, found)) = around else {
                return refusal("A breakpoint must sit on a transition.");
            };
            match Breakpoint::read(Location { file: file.id, span: found.name_span }, breakpoint) {
                Ok(breakpoint) => accepted.push(breakpoint),
                Err(reason) => return refusal(&reason),
            }
            json!({"verified": true, "line": line(file.in_original(found.name_span).start)})
        });
        let answers: Value = answers.collect();
        self.breakpoints.insert(spelt.into(), accepted);
        self.spellings.learn(spelt);
        json!({"breakpoints": answers})
    }
}
