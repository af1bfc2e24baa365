//! The ways in which an evaluation can fail.

use crate::{ColourId, FunctionId, Multiset, Origin, PlaceId, Value};

/// A failed evaluation: a model error, or a limit of the tool (see [`Fault::is_limit`]).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub kind: Box<FaultKind>,
    /// The expression that failed.
    pub origin: Origin,
}

/// Why an evaluation failed. [`crate::Net::show_fault`] puts it in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FaultKind {
    Overflow,
    DivisionByZero,
    EmptyList,
    OutOfBounds {
        index: i64,
        length: usize,
    },
    NegativeCount(i64),
    NotIncluded {
        whole: Multiset,
        part: Multiset,
    },
    NoRule {
        function: FunctionId,
        arguments: Vec<Value>,
    },
    NoArm(Value),
    OutsidePlace {
        place: PlaceId,
        token: Value,
    },
    OutsideColourSet {
        colours: ColourId,
        value: Value,
    },
    /// A call of the named function or generator needs its own result.
    Endless(String),
    /// A variable has no value, because the guard that fixes it failed.
    Unbound,
    /// The net is not well typed. No checked model gives this.
    IllTyped,
    ValueTooLarge,
    TooManyValues(ColourId),
    Interrupted,
    /// Rewriting passed its step or depth limit in the named function or generator.
    TooManySteps(String),
    /// A map has no such key, or a `var` no such indexes.
    NoSuchKey(Value),
    /// A map is given two values for this key.
    KeyTwice(Value),
    /// `least` or `greatest` of nothing.
    EmptyDomain,
    /// One firing assigns the same part of a cell twice.
    AssignedTwice {
        place: PlaceId,
        indexes: Vec<Value>,
    },
    AssertionFailed,
    /// An operation on reals gives an infinity, or no number.
    NotFinite,
    /// A rate or a weight is negative.
    NegativeTiming,
}

impl Fault {
    /// A failure of the expression at `origin`.
    pub fn new(kind: FaultKind, origin: Origin) -> Fault {
        Fault { kind: Box::new(kind), origin }
    }

    /// Whether the tool gave up, as opposed to the model being wrong.
    pub fn is_limit(&self) -> bool {
        use FaultKind::{Interrupted, TooManySteps, TooManyValues, ValueTooLarge};
        matches!(*self.kind, ValueTooLarge | TooManyValues(_) | TooManySteps(_) | Interrupted)
    }
}
