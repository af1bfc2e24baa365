//! What a measure gives: a number, its error, and how it was found.

use index_vec::IndexVec;
use net::{PlaceId, TransitionId};

/// A number with its error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    /// Infinite for a time that may never end.
    pub value: f64,
    /// How far the true value may lie to either side.
    pub error: f64,
    pub assurance: Assurance,
}

/// What kind of promise an error is. Each is weaker than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assurance {
    Bound,
    /// Judged from how a numerical method behaved.
    Estimate,
    /// Half the width of a confidence interval from simulation, at [`Assurance::CONFIDENCE`].
    Confidence,
}

/// The value of a `measure`, and how it was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// For a condition, the side of its first comparison that is not a constant.
    pub figure: Figure,
    /// As in "Gauss-Seidel", each once.
    pub methods: Vec<&'static str>,
    /// Nothing where it was simulated.
    pub chain: Option<ChainSize>,
    /// Whether the graph of an earlier check was used again.
    pub is_reused: bool,
}

/// How large a Markov chain is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChainSize {
    /// The markings in which time passes.
    pub lasting: u64,
    pub timeless: u64,
    pub arcs: u64,
}

/// The long-run figures of all places and transitions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LongRun {
    /// The mean number of tokens.
    pub means: IndexVec<PlaceId, Figure>,
    pub throughputs: IndexVec<TransitionId, Figure>,
}

impl Assurance {
    /// The share of such intervals that hold the true value.
    pub const CONFIDENCE: f64 = 0.99;
}

impl Figure {
    /// A number without error.
    pub fn exact(value: f64) -> Figure {
        Figure { value, error: 0.0, assurance: Assurance::Bound }
    }
}

/// Only the digits that the error leaves, and at most twelve, as in "0.99547511" or "2.18897e-6".
impl std::fmt::Display for Figure {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if !self.value.is_finite() || self.value == 0.0 {
            return write!(out, "{}", self.value + 0.0);
        }
        let first_place = self.value.abs().log10().floor();
        // The last digit shown is off by at most one.
        let last_place = (2.0 * self.error).log10().ceil().max(first_place - 11.0);
        let decimals = (first_place - last_place).max(0.0) as usize;
        let scientific = format!("{:.decimals$e}", self.value);
        let rounded: f64 = scientific.parse().unwrap_or(self.value);
        if (1e-4..1e12).contains(&rounded.abs()) {
            write!(out, "{rounded}")
        } else {
            write!(out, "{rounded:e}")
        }
    }
}
