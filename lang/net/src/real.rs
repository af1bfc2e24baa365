//! Real numbers: finite doubles, and the operations on them.
//!
//! They have operations of their own, so that whatever reasons about `Op::Add` and its like
//! may take the operands for integers. Comparisons, `min` and `max` work on all values alike.

use std::cmp::Ordering;
use std::fmt;

use crate::{FaultKind, Value};

/// A finite double with only one zero, so that equal numbers have equal bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Real(u64);

impl Real {
    pub const ZERO: Real = Real(0);

    /// Nothing if the number is not finite.
    pub fn new(number: f64) -> Option<Real> {
        // Adding zero turns -0 into 0, and changes nothing else.
        number.is_finite().then_some(Real((number + 0.0).to_bits()))
    }

    /// The number itself.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().total_cmp(&other.get())
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The shortest literal that reads back as this real, such as `2.0` or `1e-9`.
impl fmt::Display for Real {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?}", self.get())
    }
}

impl fmt::Debug for Real {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// An operation that takes or gives reals. It fails if its result is not finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RealOp {
    /// The real of an integer, or 1 or 0 for a condition.
    From,
    Negate,
    Abs,
    /// Two operands, like the next three.
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Gives an integer.
    Floor,
    /// Gives an integer.
    Ceil,
    Exp,
    Ln,
    Sqrt,
    /// `(base, exponent)`.
    Pow,
    /// Of a list of reals.
    Sum,
    /// Whether a rate or weight lets its binding fire. A negative one is a model error.
    Enables,
}

impl RealOp {
    /// Whether some well-typed operands make the operation fail.
    pub fn is_partial(self) -> bool {
        !matches!(self, RealOp::From | RealOp::Negate | RealOp::Abs)
    }

    /// The result for some operands.
    pub fn apply(self, operands: &[Value]) -> Result<Value, FaultKind> {
        let operand =
            |at: usize| operands.get(at).and_then(Value::as_real).ok_or(FaultKind::IllTyped);
        let result = match self {
            RealOp::From => operand(0)?,
            RealOp::Negate => -operand(0)?,
            RealOp::Abs => operand(0)?.abs(),
            RealOp::Add => operand(0)? + operand(1)?,
            RealOp::Subtract => operand(0)? - operand(1)?,
            RealOp::Multiply => operand(0)? * operand(1)?,
            RealOp::Divide if operand(1)? == 0.0 => return Err(FaultKind::DivisionByZero),
            RealOp::Divide => operand(0)? / operand(1)?,
            RealOp::Floor => return whole(operand(0)?.floor()),
            RealOp::Ceil => return whole(operand(0)?.ceil()),
            RealOp::Exp => operand(0)?.exp(),
            RealOp::Ln => operand(0)?.ln(),
            RealOp::Sqrt => operand(0)?.sqrt(),
            RealOp::Pow => operand(0)?.powf(operand(1)?),
            RealOp::Sum => operands.iter().flat_map(Value::items).filter_map(Value::as_real).sum(),
            RealOp::Enables if operand(0)? < 0.0 => return Err(FaultKind::NegativeTiming),
            RealOp::Enables => return Ok(Value::Bool(operand(0)? > 0.0)),
        };
        Real::new(result).map(Value::Real).ok_or(FaultKind::NotFinite)
    }
}

/// The integer that a double without a fraction stands for.
fn whole(number: f64) -> Result<Value, FaultKind> {
    i64::try_from(number as i128).map(Value::Int).map_err(|_| FaultKind::Overflow)
}
