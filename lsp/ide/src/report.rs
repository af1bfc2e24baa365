//! A verdict in the user's names, ready to be shown or sent to another process.

use std::borrow::Cow;
use std::path::PathBuf;

use net::{
    Binding, Expr, Marking, Multiset, Net, Origin, PlaceId, Property, Question, TransitionId,
};
use sema::Model;
use serde::{Deserialize, Serialize};
use verify::{Answer, Bound, ModelErrors, Outcome, Trace, Verdict};

use crate::explain::Explainer;
use crate::{Prose, Turn};

const NOWHERE: Origin = Origin(u32::MAX);
/// Places named in a marking, and colours in a place.
const MOST_PLACES: usize = 24;
const MOST_COLOURS: usize = 8;

/// The net's properties, or freedom from deadlock if it has none.
pub fn properties(net: &Net) -> Cow<'_, [Property]> {
    if !net.properties.is_empty() || net.places.len() + net.transitions.len() == 0 {
        return Cow::Borrowed(&net.properties);
    }
    Cow::Owned(vec![Property {
        name: "no_deadlock".into(),
        question: Question::Invariant(Expr::no_deadlock(NOWHERE)),
        fairness: Vec::new(),
        origin: NOWHERE,
    }])
}

/// The warning for a property that holds although, and perhaps only because, a premise is never true.
pub fn vacuity(name: &str, premise: sema::Location) -> sema::Diagnostic {
    let warning = sema::Diagnostic::new(
        "W0008",
        premise,
        format!("`{name}` holds vacuously: this premise is never true"),
    );
    sema::Diagnostic {
        help: Some("the model may never do what the property is about".into()),
        ..warning
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Holds,
    Violated,
    Unknown,
    Error,
}

impl Status {
    pub fn word(self) -> &'static str {
        match self {
            Status::Holds => "holds",
            Status::Violated => "violated",
            Status::Unknown => "unknown",
            Status::Error => "error",
        }
    }

    pub fn sign(self) -> &'static str {
        match self {
            Status::Holds => "✓",
            Status::Unknown => "?",
            Status::Violated | Status::Error => "✗",
        }
    }
}

/// A range of bytes in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spot {
    pub path: PathBuf,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub name: String,
    /// A property's keyword, or [`Report::MODEL`].
    pub kind: String,
    pub status: Status,
    pub reason: Option<String>,
    pub engine: Option<String>,
    pub value: Option<String>,
    /// The property's name. Absent for what no declaration asks.
    pub declared: Option<Spot>,
    /// The expression that fails.
    pub fault: Option<Spot>,
    pub steps: Option<Vec<ReportStep>>,
    pub loop_start: Option<usize>,
    /// The steps from this one on raise an unbounded value, and can be repeated.
    pub pump_start: Option<usize>,
    /// Whether they use up tokens, which more rounds of an earlier loop would supply.
    pub is_pump_fed: bool,
    pub shortest: bool,
    /// The marking at the end of the trace.
    pub end: Prose,
    pub why: Vec<Prose>,
    /// The premises that are never true.
    pub vacuous: Vec<Spot>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ReportStep {
    pub turn: Turn,
    pub changes: Prose,
    pub transition: Spot,
}

impl Spot {
    pub fn of(model: &Model, origin: Origin) -> Spot {
        let at = model.location(origin);
        Spot {
            path: model.program.file(at.file).path.clone(),
            start: at.span.start,
            end: at.span.end,
        }
    }
}

impl Report {
    /// The kind and the name of the report about model errors.
    pub(crate) const MODEL: &str = "model";
    pub const MODEL_ERROR: &str = "model_error";
    /// The value of a bound that there is none of.
    pub const UNBOUNDED: &str = "unbounded";

    pub fn of_property(model: &Model, net: &Net, property: &Property, outcome: &Outcome) -> Report {
        let mut report =
            Report::new(model, net, property.name.clone(), property.question.kind(), outcome);
        report.declared = (property.origin != NOWHERE).then(|| Spot::of(model, property.origin));
        if let Some(trace) = outcome.trace.as_ref().filter(|_| outcome.fault.is_none()) {
            report.why = Explainer::new(model, net).property(property, outcome, trace);
        }
        report
    }

    /// A question that nobody wrote has no words of its own to explain it, except for a deadlock.
    pub fn of_answer(model: &Model, net: &Net, (property, outcome): &Answer) -> Report {
        let mut report =
            Report::new(model, net, property.name.clone(), property.question.kind(), outcome);
        let stuck = outcome.trace.as_ref().filter(|_| outcome.verdict == Verdict::Violated);
        report
            .why
            .extend(stuck.and_then(|trace| Explainer::new(model, net).deadlock(trace.last())));
        report
    }

    /// Nothing unless a model error is reachable.
    pub fn of_model_errors(model: &Model, net: &Net, errors: &ModelErrors) -> Option<Report> {
        let ModelErrors::Found(outcome, firing) = errors else { return None };
        let mut report =
            Report::new(model, net, Report::MODEL_ERROR.into(), Report::MODEL, outcome);
        if let (Some((transition, binding)), Some(reason)) = (firing, &report.reason) {
            let firing = show_firing(net, *transition, binding);
            report.why.push(
                Prose::new()
                    .strong("Then")
                    .text(" ")
                    .code(firing)
                    .text(" fails: ")
                    .text(reason)
                    .text("."),
            );
        }
        Some(report)
    }

    fn new(model: &Model, net: &Net, name: String, kind: &str, outcome: &Outcome) -> Report {
        let (status, reason) = match &outcome.verdict {
            Verdict::Holds => (Status::Holds, None),
            Verdict::Violated => (Status::Violated, None),
            Verdict::Unknown(reason) => (Status::Unknown, Some(reason.clone())),
            Verdict::Error(reason) => (Status::Error, Some(reason.clone())),
        };
        let trace = outcome.trace.as_ref();
        let pump_start = match (trace, outcome.value) {
            (Some(trace), Some(Bound::Unbounded(round))) => trace.steps.len().checked_sub(round),
            _ => None,
        };
        Report {
            name,
            kind: kind.into(),
            status,
            reason,
            engine: outcome.engine.map(String::from),
            value: outcome.value.map(|bound| match bound {
                Bound::Exactly(most) => most.to_string(),
                Bound::Unbounded(_) => Report::UNBOUNDED.into(),
            }),
            declared: None,
            fault: outcome.fault.as_ref().map(|fault| Spot::of(model, fault.origin)),
            steps: trace.map(|trace| steps(model, net, trace)),
            loop_start: trace.and_then(|trace| trace.loop_start),
            pump_start,
            is_pump_fed: trace.zip(pump_start).is_some_and(|(trace, start)| {
                trace
                    .marking(start)
                    .iter()
                    .zip(trace.last())
                    .any(|(before, after)| !before.minus(&after).is_empty())
            }),
            shortest: trace.is_some_and(|trace| trace.shortest),
            end: trace.map(|trace| show_marking(net, &trace.last())).unwrap_or_default(),
            why: Vec::new(),
            vacuous: Vec::new(),
        }
    }
}

pub(crate) fn show_firing(net: &Net, transition: TransitionId, binding: &Binding) -> String {
    let values: Vec<_> = net
        .show_binding(transition, binding)
        .into_iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    let name = &net.transitions[transition].name;
    if values.is_empty() { name.clone() } else { format!("{name}({})", values.join(", ")) }
}

/// Tokens in few words.
pub fn show_tokens(net: &Net, place: PlaceId, tokens: &Multiset) -> String {
    let colours = tokens.iter().len();
    let is_all = net.size(net.places[place].colours) == net::Size::AtMost(colours as u128)
        && tokens.size() == colours as i64;
    if is_all && colours > 2 {
        return "all".into();
    } else if colours <= MOST_COLOURS {
        return net.show_tokens(place, tokens);
    }
    let first = Multiset::collect(
        tokens.iter().take(MOST_COLOURS / 2).map(|(colour, count)| (colour.clone(), count)),
    );
    format!(
        "{} ++ … ({} tokens)",
        net.show_tokens(place, &first.unwrap_or_default()),
        tokens.size()
    )
}

fn listed(mut parts: impl ExactSizeIterator<Item = Prose>) -> Prose {
    let shown = Prose::joined(parts.by_ref().take(MOST_PLACES), " · ");
    if parts.len() == 0 { shown } else { shown.text(format!(" · and {} more", parts.len())) }
}

pub fn show_marking(net: &Net, marking: &Marking) -> Prose {
    let marked: Vec<_> =
        marking.iter_enumerated().filter(|(_, tokens)| !tokens.is_empty()).collect();
    if marked.is_empty() {
        return Prose::new().text("the empty marking");
    }
    listed(marked.into_iter().map(|(place, tokens)| {
        Prose::new()
            .text(format!("{}: ", net.places[place].name))
            .value(show_tokens(net, place, tokens))
    }))
}

fn steps(model: &Model, net: &Net, trace: &Trace) -> Vec<ReportStep> {
    let mut marking = trace.initial.clone();
    let steps = trace.steps.iter().map(|step| {
        let changes = step.changes.iter().map(|(place, after)| {
            let before = &marking[*place];
            let name = Prose::new().text(&net.places[*place].name);
            let parts = [(" −", before.minus(after)), (" +", after.minus(before))]
                .into_iter()
                .filter(|(_, tokens)| !tokens.is_empty());
            parts.fold(name, |all, (sign, tokens)| {
                all.text(sign).value(show_tokens(net, *place, &tokens))
            })
        });
        let changes = listed(changes);
        let turn = Turn::of(net, step.transition, &step.binding);
        step.apply(&mut marking);
        ReportStep {
            turn,
            changes,
            transition: Spot::of(model, net.transitions[step.transition].origin),
        }
    });
    steps.collect()
}
