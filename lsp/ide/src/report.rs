//! A verdict in the user's names, ready to be shown or sent to another process.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::PathBuf;

use net::{Expr, LineKind, Net, Origin, Property, Question};
use sema::Model;
use serde::{Deserialize, Serialize};
use verify::{Answer, Bound, ModelErrors, Outcome, Trace, Verdict};

use crate::causality::asides;
use crate::changes::{show_changes, show_rest_of_firing};
use crate::explain::Explainer;
use crate::notation::{show_end, show_firing};
use crate::table::Caption;
use crate::{Measured, Prose, Start, Turn};

const NOWHERE: Origin = Origin(u32::MAX);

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

/// A verdict without its reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Holds,
    Violated,
    Unknown,
    Error,
}

impl Status {
    /// As JSON and the protocol spell it.
    pub fn word(self) -> &'static str {
        match self {
            Status::Holds => "holds",
            Status::Violated => "violated",
            Status::Unknown => "unknown",
            Status::Error => "error",
        }
    }

    /// The symbol that stands before a verdict.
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

/// All that is told of one property or model error. It needs no net to be shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub name: String,
    /// A property's keyword, or [`Report::MODEL`].
    pub kind: String,
    pub status: Status,
    /// Why it is unknown, what the error is, or where a scenario stops.
    pub reason: Option<String>,
    /// The engine that decided it.
    pub engine: Option<String>,
    /// For a bound: the number, or [`Report::UNBOUNDED`]. For a numeric measure, its digits.
    pub value: Option<String>,
    /// For any measure, its number with the error, and how that was found.
    pub measured: Option<Measured>,
    /// The property's name. Absent for what no declaration asks.
    pub declared: Option<Spot>,
    /// The expression that fails, or the line of a scenario that no run gets past.
    pub fault: Option<Spot>,
    /// The counterexample or witness, if there is one.
    pub steps: Option<Vec<ReportStep>>,
    /// For a lasso, the position of the step that follows the last.
    pub loop_start: Option<usize>,
    /// The steps from this one on raise an unbounded value, and can be repeated.
    pub pump_start: Option<usize>,
    /// Whether they use up tokens, which more rounds of an earlier loop would supply.
    pub is_pump_fed: bool,
    /// Whether the trace is known to be as short as any.
    pub shortest: bool,
    /// The marking at the end of the trace.
    pub end: Prose,
    /// Lines on what the trace shows. If the net has several starts, the first says which it takes.
    pub why: Vec<Prose>,
    /// The premises that are never true.
    pub vacuous: Vec<Spot>,
}

/// One firing of a trace.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ReportStep {
    pub turn: Turn,
    /// The tokens that each place loses and gains, and the cells that get other values.
    pub changes: Prose,
    /// Where the transition is declared.
    pub transition: Spot,
}

impl Spot {
    /// Where an element of the net comes from in the text.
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
    /// The kind of the report about model errors.
    pub const MODEL: &str = "model";
    /// The name of the report about model errors.
    pub const MODEL_ERROR: &str = "model_error";
    /// The value of a bound that there is none of.
    pub const UNBOUNDED: &str = "unbounded";

    /// Tells a property's outcome, and explains its trace.
    pub fn of_property(model: &Model, net: &Net, property: &Property, outcome: &Outcome) -> Report {
        let mut report =
            Report::new(model, net, property.name.clone(), property.question.kind(), outcome);
        report.declared = (property.origin != NOWHERE).then(|| Spot::of(model, property.origin));
        if let Question::Measure(measure) = &property.question {
            if !measure.is_condition && report.status == Status::Holds {
                report.value = report.measured.as_ref().map(|found| found.quantity.digits.clone());
            }
        } else if let Some(trace) = outcome.trace.as_ref().filter(|_| outcome.fault.is_none()) {
            report.why.extend(Explainer::new(model, net).property(property, outcome, trace));
            report.set_aside(&asides(net, property, trace));
        }
        if let Some(trace) = &outcome.trace {
            let atoms = property.question.atoms();
            let read = atoms.iter().flat_map(|atom| net.reads(atom).places);
            report.end = show_end(net, &trace.last(), &read.collect());
        }
        if let Question::Scenario(lines) = &property.question
            && let Some(line) = outcome.causes.first().and_then(|cause| lines.get(cause.part))
        {
            report.stop_at(model, line, outcome);
        }
        report
    }

    /// Notes that the verdict does not depend on the steps at these positions.
    fn set_aside(&mut self, positions: &[usize]) {
        let Some(steps) = &mut self.steps else { return };
        for at in positions {
            let changes = &mut steps[*at].changes;
            if let Some(caption) = changes.caption().cloned() {
                *changes = std::mem::take(changes).captioned(Caption { is_aside: true, ..caption });
            }
        }
    }

    /// Lays the blame on a line of a scenario.
    fn stop_at(&mut self, model: &Model, line: &net::Line, outcome: &Outcome) {
        let keyword = match line.kind {
            LineKind::Fire(_) => "fire",
            LineKind::Expect(_) => "expect",
            LineKind::Refuse(_) => "refuse",
        };
        let written = Prose::new().code(format!("{keyword} {}", model.source(line.origin)));
        self.fault = Some(Spot::of(model, line.origin));
        match &outcome.fault {
            Some(fault) => {
                let lead = Prose::new().strong("Then").text(" ").then(written).text(" fails in ");
                self.why.push(lead.code(model.source(fault.origin)).text("."));
            }
            None => {
                let reason = Prose::new().text("no run gets past ").then(written);
                self.reason = Some(reason.render(crate::Markup::Plain));
            }
        }
    }

    /// Whether it is a model error of its own, and does not only suffer from one that another
    /// report tells of.
    pub fn has_own_error(&self) -> bool {
        self.status == Status::Error && (self.fault.is_some() || self.steps.is_some())
    }

    /// Which of several initial markings the trace takes.
    pub fn start(&self) -> Option<&Start> {
        self.why.first()?.start()
    }

    /// The line on the start, if there is one, and the lines on the end.
    pub(crate) fn explanation(&self) -> (&[Prose], &[Prose]) {
        self.why.split_at(usize::from(self.start().is_some()))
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
            measured: outcome.measurement.as_ref().map(Measured::of),
            declared: None,
            fault: outcome.fault.as_ref().map(|fault| Spot::of(model, fault.origin)),
            steps: trace.map(|trace| steps(model, net, trace)),
            loop_start: trace.and_then(|trace| trace.loop_start),
            pump_start,
            is_pump_fed: trace
                .zip(pump_start)
                .is_some_and(|(trace, start)| uses_up_tokens(trace, start)),
            shortest: trace.is_some_and(|trace| trace.shortest),
            end: trace
                .map(|trace| show_end(net, &trace.last(), &BTreeSet::new()))
                .unwrap_or_default(),
            why: Vec::from_iter(trace.and_then(|trace| Start::line(net, &trace.initial))),
            vacuous: Vec::new(),
        }
    }
}

/// Whether some token that is there before the step at `start` is missing at the end.
fn uses_up_tokens(trace: &Trace, start: usize) -> bool {
    let before = trace.marking(start);
    before.iter().zip(trace.last()).any(|(before, after)| !before.minus(&after).is_empty())
}

fn steps(model: &Model, net: &Net, trace: &Trace) -> Vec<ReportStep> {
    let mut marking = trace.initial.clone();
    let steps = trace.steps.iter().map(|step| {
        let caption = Caption { firing: show_rest_of_firing(net, &marking, step), is_aside: false };
        let changes = show_changes(net, &marking, step).captioned(caption);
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
