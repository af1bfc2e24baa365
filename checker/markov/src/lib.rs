//! Continuous-time Markov chains with timeless states, solved with bounds on the error.
//!
//! A question to a [`Chain`] picks a `region` of the states, whose timeless ones are removed by
//! `elimination`. Questions about the long run and about leaving the region are linear equations:
//! the `solver` improves an answer by one `method` after another, and its `residual` on the
//! original arcs proves the error, whichever method found it. Questions about a moment go to
//! `uniformisation` or `squaring`.
//!
//! Every bound is on the chain whose rates are exactly the given doubles, and includes rounding.
//! That takes an elimination that never subtracts and counts its roundings, which the general
//! factorisations of faer and sprs do not offer. So only the order of elimination is a library's.

mod blocks;
mod chain;
mod components;
mod direct;
mod double;
mod elimination;
mod guesses;
mod krylov;
mod matrix;
mod method;
mod order;
mod reach;
mod region;
mod residual;
mod solver;
mod splitting;
mod squaring;
#[cfg(test)]
mod tests;
mod transient;
mod uniformisation;
mod visits;

use std::ops::Range;

use budget::Stop;

pub use chain::Chain;

/// The states and arcs of a chain, without their rates. State 0 is the initial one.
///
/// Parallel arcs and self-loops are allowed. A state with no arc is absorbing, and not timeless.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// The arcs of state `s` are `starts[s]..starts[s + 1]`.
    pub starts: Vec<usize>,
    /// Where each arc leads.
    pub targets: Vec<u32>,
    /// Whether each state is left at once, along an arc chosen by weight.
    pub is_timeless: Vec<bool>,
}

impl Graph {
    fn len(&self) -> usize {
        self.is_timeless.len()
    }

    fn arcs(&self, state: usize) -> Range<usize> {
        self.starts[state]..self.starts[state + 1]
    }

    fn successors(&self, state: usize) -> &[u32] {
        &self.targets[self.arcs(state)]
    }
}

/// A number and how far it may be from the truth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solution {
    /// The best value found.
    pub value: f64,
    /// The absolute error.
    pub error: f64,
    /// Whether the error is proved, or only estimated.
    pub is_bound: bool,
    /// The name of the method, for users to read.
    pub method: &'static str,
}

impl Solution {
    /// What needs no arithmetic.
    fn exact(value: f64) -> Solution {
        Solution { value, error: 0.0, is_bound: true, method: "graph analysis" }
    }

    /// The middle of an interval that is known to hold the truth.
    fn between(low: f64, high: f64, method: &'static str) -> Solution {
        let value = low / 2.0 + high / 2.0;
        let error = (high - value).max(value - low) * (1.0 + 4.0 * double::ROUNDING);
        Solution { value, error, is_bound: true, method }
    }

    fn is_within(&self, relative_error: f64) -> bool {
        self.error.is_finite() && self.error <= relative_error * self.value.abs()
    }
}

/// Where a chain is in the long run.
#[derive(Clone, Debug)]
pub struct Distribution {
    /// The share of the time for a lasting state, and the visits per unit of time for a timeless one.
    pub shares: Vec<f64>,
    /// An estimate of the error of all shares together, relative to their sum.
    pub error: f64,
}

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The budget ran out before there was a useful answer.
    #[error(transparent)]
    Stopped(#[from] Stop),
    /// This state is in a closed class of timeless states.
    #[error("time cannot pass once state {0} is reached")]
    Trap(u32),
    /// No method gave an answer, for this reason.
    #[error("{0}")]
    Stalled(String),
}

impl Failure {
    fn out_of_range() -> Failure {
        Failure::Stalled("the rates give numbers beyond the range of a double".into())
    }

    /// The answer so far, if it is worth having and still wanted.
    fn unless_useful(self, best: Option<Solution>) -> Result<Solution, Failure> {
        let is_wanted = self != Failure::Stopped(Stop::Cancelled);
        best.filter(|best| is_wanted && best.is_within(0.1)).ok_or(self)
    }
}
