//! The number that a measure gives, and the words for how far it can be trusted.

use serde::{Deserialize, Serialize};
use verify::{Assurance, Figure, Measurement, grouped};

use crate::Prose;

/// What kind of promise an error is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ErrorKind {
    Bound,
    Estimate,
    /// Half the width of a simulation's confidence interval.
    Confidence,
}

/// A number as it is shown, with its error. Both are text, since JSON has no infinity.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quantity {
    /// Only those that the error leaves, or `inf`.
    pub digits: String,
    /// How far the true value may lie from those digits.
    pub error: String,
    pub error_kind: ErrorKind,
    /// Whether the digits would mislead without the error.
    is_rough: bool,
}

/// What a measure gave, and how that was found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Measured {
    /// For a condition, the number that it compares.
    pub quantity: Quantity,
    pub methods: Vec<String>,
    /// Nothing where it was simulated.
    pub chain: Option<Chain>,
    /// Whether the graph of an earlier check was used again.
    pub is_reused: bool,
}

/// How large a Markov chain is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chain {
    /// The markings in which time passes.
    pub lasting: u64,
    pub timeless: u64,
    pub arcs: u64,
}

impl ErrorKind {
    /// As JSON and CSV spell it.
    pub fn word(self) -> &'static str {
        match self {
            ErrorKind::Bound => "bound",
            ErrorKind::Estimate => "estimate",
            ErrorKind::Confidence => "confidence",
        }
    }
}

impl Quantity {
    /// Rounds a figure to what can be shown of it.
    pub fn of(figure: &Figure) -> Quantity {
        Quantity {
            digits: figure.digits(),
            error: figure.margin(),
            error_kind: match figure.assurance {
                Assurance::Bound => ErrorKind::Bound,
                Assurance::Estimate => ErrorKind::Estimate,
                Assurance::Confidence => ErrorKind::Confidence,
            },
            is_rough: figure.is_rough(),
        }
    }

    pub(crate) fn is_simulated(&self) -> bool {
        self.error_kind == ErrorKind::Confidence
    }

    /// As in "0.99547511", or "0.523 ± 0.007 (estimate)" from a simulation.
    pub(crate) fn words(&self) -> String {
        let margin = if self.is_rough { format!(" ± {}", self.error) } else { String::new() };
        let caveat = if self.is_simulated() { " (estimate)" } else { "" };
        format!("{}{margin}{caveat}", self.digits)
    }

    /// As in "error at most 2e-9".
    pub(crate) fn error_in_words(&self) -> String {
        match self.error_kind {
            ErrorKind::Bound if self.error == "0" => "exact".into(),
            ErrorKind::Bound => format!("error at most {}", self.error),
            ErrorKind::Estimate => format!("error estimated at {}", self.error),
            ErrorKind::Confidence => {
                format!("{:.0} % confidence interval", 100.0 * Assurance::CONFIDENCE)
            }
        }
    }
}

impl Chain {
    /// As in "1,200 markings, 300 timeless ones and 5,400 arcs".
    fn words(self) -> String {
        let count = |number: u64, noun: &str| {
            format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
        };
        let timeless = match self.timeless {
            0 => String::new(),
            number => format!(", {}", count(number, "timeless one")),
        };
        format!("{}{timeless} and {}", count(self.lasting, "marking"), count(self.arcs, "arc"))
    }
}

impl Measured {
    pub(crate) fn of(measurement: &Measurement) -> Measured {
        Measured {
            quantity: Quantity::of(&measurement.figure),
            methods: measurement.methods.iter().map(|method| method.to_string()).collect(),
            chain: measurement.chain.map(|size| Chain {
                lasting: size.lasting,
                timeless: size.timeless,
                arcs: size.arcs,
            }),
            is_reused: measurement.is_reused,
        }
    }

    /// For the end of a line, as in "error at most 2e-9; GTH; 3 markings and 4 arcs".
    pub fn remark(&self) -> String {
        let mut parts = vec![self.quantity.error_in_words()];
        if !self.methods.is_empty() {
            parts.push(self.methods.join(", "));
        }
        parts.extend(self.chain.map(Chain::words));
        parts.join("; ")
    }

    /// For a hover: the error, the method and the chain, each with its label.
    pub(crate) fn lines(&self) -> Vec<Prose> {
        let line = |label: &str, text: String| Prose::new().strong(label).text(" ").text(text);
        let error = &self.quantity.error;
        let promise = match self.quantity.error_kind {
            ErrorKind::Bound if error == "0" => "none".into(),
            ErrorKind::Bound => format!("at most {error}, which is a bound"),
            ErrorKind::Estimate => format!("about {error}, which is an estimate and no bound"),
            ErrorKind::Confidence => {
                format!("± {error}, the {} of a simulation", self.quantity.error_in_words())
            }
        };
        let mut lines = vec![line("Error", promise)];
        if !self.methods.is_empty() {
            lines.push(line("Method", self.methods.join(", ")));
        }
        if let Some(chain) = self.chain {
            let reuse = if self.is_reused { ", on the graph of an earlier check" } else { "" };
            lines.push(line("Chain", chain.words() + reuse));
        }
        lines
    }
}
