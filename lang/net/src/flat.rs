//! A net unfolded to counters, as formats without colours need it.

use std::sync::Arc;

use crate::{Formula, PlaceId, Strength, TransitionId};

/// Counters and events are known by their positions.
#[derive(Default)]
pub struct Unfolded {
    pub counters: Vec<Counter>,
    pub events: Vec<Event>,
    /// The capacities that the events take no account of.
    pub capacities: Vec<(PlaceId, i64)>,
    pub properties: Vec<Claim>,
}

/// The tokens of one colour in one place.
pub struct Counter {
    pub name: String,
    pub place: PlaceId,
    pub initial: u32,
    /// No reachable marking has more, if that was asked for.
    pub bound: Option<i64>,
}

/// One way for a transition to fire, as conditions on counters and changes to them.
#[derive(Clone)]
pub struct Event {
    pub name: String,
    pub transition: TransitionId,
    pub priority: i64,
    pub effects: Vec<Effect>,
    /// What it needs besides. Always true unless tests were asked for.
    pub guard: Arc<Test>,
}

/// The counter must lie in `min..=max`, and `delta` is added to it.
#[derive(Clone, Copy)]
pub struct Effect {
    pub counter: usize,
    pub min: u32,
    pub max: Option<u32>,
    pub delta: i64,
}

/// A condition on the counters. Parts may be shared.
pub enum Test {
    /// The sum of `factor * counter` is at most the bound.
    AtMost(Vec<(usize, i64)>, i64),
    Between(usize, u32, Option<u32>),
    All(Vec<Arc<Test>>),
    Any(Vec<Arc<Test>>),
    Not(Arc<Test>),
    Dead,
}

/// A property as a temporal formula.
pub struct Claim {
    pub name: String,
    pub is_linear: bool,
    pub formula: Formula,
    /// For each of [`Formula::atoms`].
    pub atoms: Vec<Arc<Test>>,
    /// Each assumption with its events, and where one of them is enabled.
    pub fairness: Vec<(Strength, Vec<usize>, Arc<Test>)>,
}

/// An unfolded net with a rate or a weight on each event. The events of one binding exclude each other.
pub struct Stochastic {
    pub unfolded: Unfolded,
    /// For each event. Its transition's [`Timing`](crate::Timing) says which of the two it is.
    pub rates: Vec<Arc<Amount>>,
}

/// A real that depends on the counters. Parts may be shared.
#[derive(Debug, PartialEq)]
pub enum Amount {
    Number(f64),
    Counter(usize),
    Floor(Arc<Amount>),
    /// 1 if it is above 0, and else 0.
    IsPositive(Arc<Amount>),
    Binary(Arithmetic, [Arc<Amount>; 2]),
}

/// An operation on two reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
}
