//! Measures: the net as a continuous-time Markov chain, solved or else simulated.
//!
//! The `graph` has an arc for each enabled binding, with a label that tells as much of the binding
//! as any rate or throughput needs. It holds no rates, so it serves all nets that differ only in those.
//! The `solver` puts rates on it and asks the `markov` crate. Where there is no graph, an `estimate`
//! comes from random runs. A measure's `value` is then computed on intervals.

mod derivative;
mod estimate;
mod graph;
mod identity;
mod labels;
mod lottery;
mod measurer;
mod runs;
mod solver;
mod value;

use budget::Stop;
use net::Fault;

pub(crate) use lottery::{Lottery, is_timed};
pub(crate) use measurer::{Measurer, Reach};

use crate::lower::Unreadable;
use crate::measurement::{ChainSize, Figure};
use crate::trace::Trace;

/// Why a measure has no value.
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    Stop(Stop),
    /// The chain cannot be built or solved, for this reason, but runs of it can be made.
    Unsolved(String),
    Unknown(String),
    /// A firing is a model error.
    Spoilt,
    /// An expression of the measure fails.
    Fault(Fault, Option<Box<Trace>>),
    /// The chain or the measure makes no sense, for this reason.
    Error(String, Option<Box<Trace>>),
}

/// The value of one quantity, and how it was found.
#[derive(Clone)]
struct Finding {
    figure: Figure,
    methods: Vec<&'static str>,
    chain: Option<ChainSize>,
}

impl From<Stop> for Obstacle {
    fn from(stop: Stop) -> Self {
        Obstacle::Stop(stop)
    }
}

impl From<Unreadable> for Obstacle {
    fn from(unreadable: Unreadable) -> Self {
        match unreadable {
            Unreadable::Stop(stop) => Obstacle::Stop(stop),
            Unreadable::Fault(fault) => Obstacle::Fault(fault, None),
        }
    }
}

impl Obstacle {
    /// Whether a method that needs less of the chain may still succeed.
    pub(crate) fn leaves_hope(&self) -> bool {
        matches!(
            self,
            Obstacle::Unsolved(_) | Obstacle::Stop(Stop::Time | Stop::Memory | Stop::Limit(_))
        )
    }
}
