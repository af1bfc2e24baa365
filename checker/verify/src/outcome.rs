//! What a check gives.

use index_vec::IndexVec;
use net::{Fault, Net, PlaceId, Question, TransitionId};
use num_bigint::BigUint;

use crate::logic::Cause;
use crate::measurement::Measurement;
use crate::trace::Trace;

/// The answer to a property.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// For `reachable`, there is a witness. For `bound`, the value is known.
    Holds,
    Violated,
    /// The check could not tell, for this reason.
    Unknown(String),
    /// The property has no answer, since a model error is reachable or it fails to evaluate.
    Error(String),
}

/// The greatest value that the expression of a `bound` property has in a reachable marking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Exactly(i64),
    /// With the number of steps at the end of the trace that raise the value, and can be repeated
    /// at will, if need be after more rounds of earlier loops.
    Unbounded(usize),
}

/// The verdict on one property, with its evidence.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The method that decided, if any did.
    pub engine: Option<&'static str>,
    /// The answer to a `bound` property.
    pub value: Option<Bound>,
    /// Absent where the verdict has no trace, none was asked for, or none was found in time.
    pub trace: Option<Trace>,
    /// What fails at the end of the trace.
    pub fault: Option<Fault>,
    /// Why a temporal formula has its value on the trace. For a scenario, the line that stops it.
    pub causes: Vec<Cause>,
    /// The value of a `measure`.
    pub measurement: Option<Measurement>,
}

impl Outcome {
    /// A verdict with no engine and no evidence.
    pub(crate) fn bare(verdict: Verdict) -> Outcome {
        Outcome {
            verdict,
            engine: None,
            value: None,
            trace: None,
            fault: None,
            causes: Vec::new(),
            measurement: None,
        }
    }

    /// No verdict, for this reason.
    pub(crate) fn unknown(reason: String) -> Outcome {
        Outcome::bare(Verdict::Unknown(reason))
    }

    /// A trace to where something fails. If that is a limit of the tool, nothing is known.
    pub(crate) fn failure(
        net: &Net,
        fault: Fault,
        trace: Trace,
        engine: Option<&'static str>,
    ) -> Outcome {
        let reason = net.show_fault(&fault);
        if fault.is_limit() {
            return Outcome::unknown(reason);
        }
        Outcome {
            engine,
            trace: Some(trace),
            fault: Some(fault),
            ..Outcome::bare(Verdict::Error(reason))
        }
    }

    /// Whether its trace alone shows the verdict, whatever else the net can do.
    pub(crate) fn stands_alone(&self, question: &Question) -> bool {
        self.trace.as_ref().is_some_and(|trace| match question {
            Question::Invariant(_)
            | Question::Reachable(_)
            | Question::Step(_)
            | Question::Scenario(_) => true,
            Question::Ltl(_) => trace.loop_start.is_some(),
            Question::Bound(_) | Question::Ctl(_) | Question::Measure(_) => false,
        })
    }
}

impl ModelErrors {
    /// The reason given in place of a verdict that a model error rules out.
    pub(crate) const SPOILT: &str = "a model error is reachable";

    /// Said of a property that is settled, unless a model error turns out to be reachable.
    pub const AWAITED: &str = "waits only for model errors to be ruled out";

    /// The outcome of such a property, when the check ends for `reason`.
    pub(crate) fn awaited(reason: &str) -> Outcome {
        Outcome::unknown(format!("it {}; {reason}", ModelErrors::AWAITED))
    }

    /// What stands in place of any verdict about the whole state space.
    pub(crate) fn objection(&self) -> Option<Verdict> {
        match self {
            ModelErrors::None => None,
            ModelErrors::Found(..) => Some(Verdict::Error(ModelErrors::SPOILT.into())),
            ModelErrors::Unknown(reason) => Some(Verdict::Unknown(reason.clone())),
        }
    }
}

/// Whether some reachable marking enables a firing that fails.
#[derive(Clone, Debug)]
pub enum ModelErrors {
    None,
    /// With the firing that fails, unless there is no trace.
    Found(Box<Outcome>, Option<(TransitionId, net::Binding)>),
    /// The search was incomplete, for this reason.
    Unknown(String),
}

/// How much of a [`Census`] is wanted. Each level includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    #[default]
    Markings,
    /// Also the arcs and the greatest numbers of tokens.
    Size,
    /// Also the figures for each place and transition.
    Elements,
}

/// Figures about the whole state space. Those beyond its `detail` mean nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Census {
    /// The method that counted.
    pub engine: &'static str,
    /// Less than was asked for if the budget ran out.
    pub detail: Detail,
    /// If so, all else means nothing.
    pub is_infinite: bool,
    /// Of the decision diagram, if one was surveyed.
    pub nodes: usize,
    pub markings: BigUint,
    /// Pairs of a marking and an enabled binding that gives a marking.
    pub arcs: BigUint,
    /// The most tokens of one colour in one place.
    pub most_of_a_colour: i64,
    pub most_in_a_marking: i64,
    /// The most tokens that each place holds.
    pub bounds: IndexVec<PlaceId, i64>,
    /// Whether the transition is ever enabled.
    pub fires: IndexVec<TransitionId, bool>,
}

/// Told as soon as it is known.
pub enum News<'a> {
    /// With the property's position among those asked.
    Property(usize, &'a Outcome),
    /// The property holds, but this premise in it is never true.
    Vacuous(usize, net::Origin),
    ModelErrors(&'a ModelErrors),
    Census(&'a Census),
    /// A census was asked for, and there is none for this reason.
    NoCensus(&'a str),
    /// Markings that the explicit search has stored so far.
    Progress(u64),
    /// How the check is going, once a second.
    Headway(Headway),
    /// The property at this position is settled, unless a model error is reachable.
    AwaitsErrors(usize),
}

/// How far the engine that has found the most markings has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Headway {
    pub engine: &'static str,
    pub markings: u64,
    /// Whether `markings` is an estimate, as that of an unfinished decision diagram is.
    pub is_rough: bool,
    /// Markings found in a second, lately.
    pub rate: u64,
}

impl Headway {
    fn number(&self, number: u64) -> String {
        if self.is_rough && number >= 1_000_000 { format!("{number:.1e}") } else { grouped(number) }
    }

    /// As in "12,345 markings".
    pub(crate) fn extent(&self) -> String {
        let hedge = match self.markings {
            u64::MAX => "over ",
            _ if self.is_rough => "about ",
            _ => "",
        };
        let plural = if self.markings == 1 { "" } else { "s" };
        format!("{hedge}{} marking{plural}", self.number(self.markings))
    }
}

/// As in "12,345 markings, 4,000 a second, explicit leads".
impl std::fmt::Display for Headway {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match (self.markings, self.rate) {
            (0, _) => write!(out, "no markings counted yet"),
            (_, 0) => write!(out, "{}, {} leads", self.extent(), self.engine),
            (_, rate) => {
                let rate = self.number(rate);
                write!(out, "{}, {rate} a second, {} leads", self.extent(), self.engine)
            }
        }
    }
}

/// A whole number with its digits in threes, as in "185,918". Any other text stays as it is.
pub fn grouped(number: impl ToString) -> String {
    let mut text = number.to_string();
    let sign = usize::from(text.starts_with('-'));
    if text[sign..].bytes().all(|byte| byte.is_ascii_digit()) {
        for at in (sign + 1..text.len().saturating_sub(2)).rev().step_by(3) {
            text.insert(at, ',');
        }
    }
    text
}

/// All that one check has found.
#[derive(Clone, Debug)]
pub struct Summary {
    /// One for each property, in the order asked.
    pub outcomes: Vec<Outcome>,
    pub errors: ModelErrors,
    /// Or why there is none.
    pub census: Result<Census, String>,
}
