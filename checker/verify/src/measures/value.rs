//! A measure's expression on intervals, so that the errors of its quantities carry over to its value.
//!
//! Each interval holds the true value. A condition is the interval 0, 1, or both where it is in doubt.
//! Arithmetic on exact operands is that of doubles, as it is everywhere in the language.

use net::{Expr, ExprKind, Op, RealOp};

use crate::measurement::{Assurance, Figure};

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    /// The result for the quantities as they were found.
    value: f64,
    low: f64,
    high: f64,
}

/// Why an expression has no interval.
#[derive(Debug, PartialEq)]
pub(super) enum Undefined {
    /// It has no value, for this reason.
    Certainly(&'static str),
    /// It has none for some values within the errors.
    Possibly,
}

const NOT_FINITE: &str = "the result is not a finite number";

impl Interval {
    fn exact(value: f64) -> Interval {
        Interval { value, low: value, high: value }
    }

    fn around(figure: Figure) -> Interval {
        let Figure { value, error, .. } = figure;
        if error == 0.0 {
            return Interval::exact(value);
        }
        Interval { value, low: value - error, high: value + error }.widened()
    }

    fn widened(self) -> Interval {
        Interval { low: self.low.next_down(), high: self.high.next_up(), ..self }
    }

    fn is_exact(self) -> bool {
        self.low == self.high
    }

    fn has_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    fn truth(value: bool, is_certain: bool, is_possible: bool) -> Interval {
        Interval { value: value.into(), low: is_certain.into(), high: is_possible.into() }
    }

    /// The truth of a condition, unless it is in doubt.
    pub(super) fn decided(self) -> Option<bool> {
        self.is_exact().then_some(self.value != 0.0)
    }

    pub(super) fn figure(self, assurance: Assurance) -> Figure {
        let reach = (self.high - self.value).max(self.value - self.low);
        Figure { value: self.value, error: if self.is_exact() { 0.0 } else { reach }, assurance }
    }

    fn not(self) -> Interval {
        Interval { value: 1.0 - self.value, low: 1.0 - self.high, high: 1.0 - self.low }
    }

    /// For a function that is monotone in each operand while the other is held.
    fn combine(self, other: Interval, function: impl Fn(f64, f64) -> f64) -> Interval {
        let corners =
            [self.low, self.high].map(|own| [function(own, other.low), function(own, other.high)]);
        let corners = corners.as_flattened();
        if corners.iter().any(|corner| corner.is_nan()) {
            return Interval { value: f64::NAN, low: f64::NEG_INFINITY, high: f64::INFINITY };
        }
        Interval {
            value: function(self.value, other.value),
            low: corners.iter().copied().fold(f64::INFINITY, f64::min),
            high: corners.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        }
    }

    fn map(self, monotone: impl Fn(f64) -> f64) -> Interval {
        self.combine(self, |own, _| monotone(own))
    }

    fn abs(self) -> Interval {
        let ends = self.map(f64::abs);
        if self.has_zero() { Interval { low: 0.0, ..ends } } else { ends }
    }

    fn below(self, other: Interval) -> Interval {
        Interval::truth(self.value < other.value, self.high < other.low, self.low < other.high)
    }

    fn equal(self, other: Interval) -> Interval {
        self.below(other).combine(other.below(self), f64::max).not()
    }
}

fn arithmetic(op: RealOp, operands: &[Interval]) -> Result<Interval, Undefined> {
    let first = operands[0];
    let last = operands[operands.len() - 1];
    let result = match op {
        RealOp::From => return Ok(first),
        RealOp::Negate => return Ok(first.map(|value| -value)),
        RealOp::Abs => return Ok(first.abs()),
        RealOp::Floor => return Ok(first.map(f64::floor)),
        RealOp::Ceil => return Ok(first.map(f64::ceil)),
        RealOp::Add => first.combine(last, |a, b| a + b),
        RealOp::Subtract => first.combine(last, |a, b| a - b),
        RealOp::Multiply => first.combine(last, |a, b| a * b),
        RealOp::Divide if last.has_zero() && last.is_exact() => {
            return Err(Undefined::Certainly("division by zero"));
        }
        RealOp::Divide if last.has_zero() => return Err(Undefined::Possibly),
        RealOp::Divide => first.combine(last, |a, b| a / b),
        RealOp::Exp => first.map(f64::exp),
        RealOp::Ln => first.map(f64::ln),
        RealOp::Sqrt => first.map(f64::sqrt),
        RealOp::Pow if first.low >= 0.0 || first.is_exact() && last.is_exact() => {
            first.combine(last, f64::powf)
        }
        RealOp::Pow if last.is_exact() && last.value % 2.0 == 0.0 => {
            first.abs().combine(last, f64::powf)
        }
        RealOp::Pow if last.is_exact() && (last.value > 0.0 || !first.has_zero()) => {
            first.combine(last, f64::powf)
        }
        RealOp::Pow | RealOp::Sum | RealOp::Enables => return Err(Undefined::Possibly),
    };
    // A time that never ends may be calculated with, as far as that makes sense.
    let has_infinity = operands.iter().any(|operand| operand.value.is_infinite());
    let is_finite = result.low.is_finite() && result.high.is_finite();
    let is_defined = is_finite || has_infinity && result.is_exact();
    match (is_defined, operands.iter().all(|operand| operand.is_exact())) {
        (false, true) => Err(Undefined::Certainly(NOT_FINITE)),
        (false, false) => Err(Undefined::Possibly),
        (true, false) if is_finite => Ok(result.widened()),
        (true, _) => Ok(result),
    }
}

/// Evaluates a [`net::Measure::value`] for some values of its quantities.
pub(super) struct Calculator<'a> {
    pub figures: &'a [Figure],
}

impl Calculator<'_> {
    pub(super) fn interval(&self, expr: &Expr) -> Result<Interval, Undefined> {
        match &expr.kind {
            ExprKind::Const(value) => {
                value.as_real().map(Interval::exact).ok_or(Undefined::Possibly)
            }
            ExprKind::Var(var) => Ok(Interval::around(self.figures[var.index()])),
            ExprKind::And(all) => self.until(false, all),
            ExprKind::Or(all) => self.until(true, all),
            ExprKind::Implies(pair) => {
                let excuse = self.interval(&pair[0])?.not();
                self.go_on(true, excuse, &pair[1])
            }
            ExprKind::If(parts) => self.choose(self.interval(&parts[0])?, &parts[1], &parts[2]),
            ExprKind::Apply(op, operands) => {
                let operands = operands.iter().map(|operand| self.interval(operand));
                apply(*op, &operands.collect::<Result<Vec<_>, _>>()?)
            }
            _ => Err(Undefined::Possibly),
        }
    }

    /// Of an expression that is evaluated for only some values within the errors.
    fn perhaps(&self, expr: &Expr) -> Result<Interval, Undefined> {
        self.interval(expr).map_err(|_| Undefined::Possibly)
    }

    /// A conjunction or disjunction, which ends with the first operand that is `decisive`.
    fn until(&self, decisive: bool, operands: &[Expr]) -> Result<Interval, Undefined> {
        let neutral = Interval::exact((!decisive).into());
        operands.iter().try_fold(neutral, |so_far, next| self.go_on(decisive, so_far, next))
    }

    fn go_on(&self, decisive: bool, so_far: Interval, next: &Expr) -> Result<Interval, Undefined> {
        match so_far.decided() {
            Some(truth) if truth == decisive => Ok(so_far),
            Some(_) => self.interval(next),
            None => {
                Ok(so_far.combine(self.perhaps(next)?, if decisive { f64::max } else { f64::min }))
            }
        }
    }

    fn choose(&self, test: Interval, then: &Expr, otherwise: &Expr) -> Result<Interval, Undefined> {
        if let Some(truth) = test.decided() {
            return self.interval(if truth { then } else { otherwise });
        }
        let then = self.perhaps(then)?;
        let otherwise = self.perhaps(otherwise)?;
        Ok(Interval {
            value: if test.value != 0.0 { then.value } else { otherwise.value },
            low: then.low.min(otherwise.low),
            high: then.high.max(otherwise.high),
        })
    }
}

fn apply(op: Op, operands: &[Interval]) -> Result<Interval, Undefined> {
    Ok(match (op, operands) {
        (Op::Real(op), [_, ..]) => arithmetic(op, operands)?,
        (Op::Not, [inner]) => inner.not(),
        (Op::Min, [a, b]) => a.combine(*b, f64::min),
        (Op::Max, [a, b]) => a.combine(*b, f64::max),
        (Op::Less, [a, b]) => a.below(*b),
        (Op::Greater, [a, b]) => b.below(*a),
        (Op::LessOrEqual, [a, b]) => b.below(*a).not(),
        (Op::GreaterOrEqual, [a, b]) => a.below(*b).not(),
        (Op::Equal, [a, b]) => a.equal(*b),
        (Op::NotEqual, [a, b]) => a.equal(*b).not(),
        _ => return Err(Undefined::Possibly),
    })
}

/// The number that a condition is about: the first side of a comparison that is no constant.
pub(super) fn subject(condition: &Expr) -> &Expr {
    let is_logic = |expr: &Expr| match &expr.kind {
        ExprKind::Apply(op, _) => !matches!(op, Op::Real(_) | Op::Min | Op::Max),
        ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Implies(_) => true,
        _ => false,
    };
    let mut varying = condition.children().into_iter();
    match varying.find(|part| !matches!(part.kind, ExprKind::Const(_))) {
        Some(part) if is_logic(condition) => subject(part),
        _ => condition,
    }
}
