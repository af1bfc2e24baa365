//! The guard that a rate or weight stands for: true where it is positive, false where it is zero, and
//! a model error where it is negative or fails.
//!
//! That is `Enables(value)`, which ties every engine to all that the value reads. Most values are
//! products of constants and counts, and for those a plain guard such as `#Up > 0` says just the same,
//! or the input arcs do. Bounds on each part show that rounding gives neither zero nor an infinity.

use index_vec::IndexVec;
use net::{
    Arc, Colours, Expr, ExprKind, Net, Op, Pattern, PlaceId, RealOp, Value, VarId, Variable,
};

use super::clauses::conjuncts;
use super::expressions::truth;

/// Expressions that are looked at or copied for one transition.
const MAX_WORK: usize = 2_000;
/// No integer is as large.
const ABOVE_INTEGERS: f64 = -(i64::MIN as f64);

/// The conjuncts for the rate or weight `value` of a transition. Each has the origin of that.
pub(super) fn enabling(
    net: &Net,
    value: &Expr,
    variables: &IndexVec<VarId, Variable>,
    arcs: &[Arc],
) -> Vec<Expr> {
    let enables = |value_or_factor| {
        Expr::apply(Op::Real(RealOp::Enables), vec![value_or_factor], value.origin)
    };
    let mut analysis = Analysis { net, variables, arcs, work: 0 };
    let condition = match analysis.non_negative(value) {
        Some(known) => known.is_positive,
        None => enables(analysis.signed(value).map_or_else(|| value.clone(), |(factor, _)| factor)),
    };
    let needed = conjuncts(&condition).into_iter().filter(|each| truth(each) != Some(true));
    needed.map(|each| Expr::new(each.kind.clone(), value.origin)).collect()
}

/// Bounds on the absolute value of a number, where that is not zero.
#[derive(Clone, Copy)]
struct Magnitude {
    least: f64,
    most: f64,
}

impl Magnitude {
    /// Nothing if such a number might have been rounded to zero, or be infinite.
    fn new(least: f64, most: f64) -> Option<Magnitude> {
        (least > 0.0 && most.is_finite()).then_some(Magnitude { least, most })
    }

    fn times(self, other: Magnitude) -> Option<Magnitude> {
        Magnitude::new(self.least * other.least, self.most * other.most)
    }

    fn over(self, other: Magnitude) -> Option<Magnitude> {
        Magnitude::new(self.least / other.most, self.most / other.least)
    }

    fn either(self, other: Magnitude) -> Magnitude {
        Magnitude { least: self.least.min(other.least), most: self.most.max(other.most) }
    }
}

/// What is known of a number that is never negative and never fails, wherever the input arcs have
/// their tokens.
struct NonNegative {
    is_positive: Expr,
    magnitude: Magnitude,
}

impl NonNegative {
    fn if_always_positive(self) -> Option<Magnitude> {
        (truth(&self.is_positive) == Some(true)).then_some(self.magnitude)
    }
}

/// `a && b` or, if `true` is what `settles` it, `a || b`. Neither may fail.
fn connected(settles: bool, a: Expr, b: Expr) -> Expr {
    match (truth(&a), truth(&b)) {
        (Some(known), _) => {
            if known == settles {
                a
            } else {
                b
            }
        }
        (_, Some(known)) => {
            if known == settles {
                b
            } else {
                a
            }
        }
        _ => {
            let origin = a.origin;
            let connective = if settles { ExprKind::Or } else { ExprKind::And };
            Expr::new(connective(vec![a, b]), origin)
        }
    }
}

fn is_same(a: &Expr, b: &Expr) -> bool {
    match (&a.kind, &b.kind) {
        (ExprKind::Var(a), ExprKind::Var(b)) => a == b,
        (ExprKind::Const(a), ExprKind::Const(b)) => a == b,
        _ => false,
    }
}

/// A constant that is a whole number, small enough for a double to tell it from its neighbours.
fn whole_constant(expr: &Expr) -> Option<i64> {
    let ExprKind::Const(value) = &expr.kind else { return None };
    let number = value.as_real().filter(|number| number.fract() == 0.0 && number.abs() < 1e15)?;
    Some(number as i64)
}

/// A bound on the absolute value of a real that is sure to be a whole number.
fn whole_bound(expr: &Expr) -> Option<f64> {
    use RealOp::{Abs, Add, From, Multiply, Negate, Subtract};
    let ExprKind::Apply(op, operands) = &expr.kind else {
        return whole_constant(expr).map(|number| number.abs() as f64);
    };
    let bounds = operands.iter().map(whole_bound);
    match op {
        Op::Real(From) => Some(ABOVE_INTEGERS),
        Op::Real(Multiply) => bounds.product(),
        Op::Real(Add | Subtract | Negate | Abs) | Op::Min | Op::Max => bounds.sum(),
        _ => None,
    }
}

struct Analysis<'a> {
    net: &'a Net,
    variables: &'a IndexVec<VarId, Variable>,
    arcs: &'a [Arc],
    work: usize,
}

impl Analysis<'_> {
    fn spend(&mut self) -> Option<()> {
        self.work += 1;
        (self.work <= MAX_WORK).then_some(())
    }

    fn non_negative(&mut self, expr: &Expr) -> Option<NonNegative> {
        self.spend()?;
        let always = |truth| Expr::constant(Value::Bool(truth), expr.origin);
        match &expr.kind {
            ExprKind::Const(value) => {
                let number = value.as_real().filter(|number| *number >= 0.0)?;
                let bound = if number > 0.0 { number } else { 1.0 };
                let magnitude = Magnitude::new(bound, bound)?;
                Some(NonNegative { is_positive: always(number > 0.0), magnitude })
            }
            ExprKind::Var(_) | ExprKind::Apply(Op::Size | Op::Multiplicity | Op::Length, _) => {
                self.quotient(expr, 1)
            }
            ExprKind::Apply(op, operands) => self.operation(*op, operands),
            ExprKind::If(parts) if !self.net.may_fail(&parts[0]) => {
                let yes = self.non_negative(&parts[1])?;
                let no = self.non_negative(&parts[2])?;
                let is_positive = match (truth(&yes.is_positive), truth(&no.is_positive)) {
                    (Some(a), Some(b)) if a == b => always(a),
                    _ => {
                        let parts = [parts[0].clone(), yes.is_positive, no.is_positive];
                        Expr::new(ExprKind::If(Box::new(parts)), expr.origin)
                    }
                };
                Some(NonNegative { is_positive, magnitude: yes.magnitude.either(no.magnitude) })
            }
            _ => {
                let body = self.inlined(expr)?;
                self.non_negative(&body)
            }
        }
    }

    fn operation(&mut self, op: Op, operands: &[Expr]) -> Option<NonNegative> {
        use RealOp::{Add, Divide, Floor, From, Multiply};
        let (a, b) = match (op, operands) {
            (Op::Real(From), [integer]) => return self.non_negative(integer),
            (Op::Divide, [count, divisor]) => {
                return self.quotient(count, whole_constant(divisor)?);
            }
            (Op::Real(Floor), [Expr { kind: ExprKind::Apply(Op::Real(Divide), sides), .. }]) => {
                let ExprKind::Apply(Op::Real(From), count) = &sides[0].kind else { return None };
                return self.quotient(&count[0], whole_constant(&sides[1])?);
            }
            (Op::Min | Op::Max | Op::Real(Add | Multiply | Divide), [a, b]) => {
                (self.non_negative(a)?, self.non_negative(b)?)
            }
            _ => return None,
        };
        let either = a.magnitude.either(b.magnitude);
        let (needs_only_one, magnitude) = match op {
            Op::Min => (false, either),
            Op::Max => (true, either),
            Op::Real(Add) => {
                (true, Magnitude::new(either.least, a.magnitude.most + b.magnitude.most)?)
            }
            Op::Real(Multiply) => (false, a.magnitude.times(b.magnitude)?),
            _ => {
                return Some(NonNegative {
                    magnitude: a.magnitude.over(b.if_always_positive()?)?,
                    ..a
                });
            }
        };
        let is_positive = connected(needs_only_one, a.is_positive, b.is_positive);
        Some(NonNegative { is_positive, magnitude })
    }

    /// A count or a variable, divided by a positive constant and rounded down.
    fn quotient(&self, count: &Expr, divisor: i64) -> Option<NonNegative> {
        let least = self.least(count).filter(|least| *least >= 0 && divisor > 0)?;
        let is_positive = if least >= divisor {
            Expr::constant(Value::Bool(true), count.origin)
        } else {
            count.clone().compared(Op::Greater, divisor - 1)
        };
        Some(NonNegative { is_positive, magnitude: Magnitude::new(1.0, ABOVE_INTEGERS)? })
    }

    /// A lower bound of a count that cannot fail, or of a variable over a range.
    fn least(&self, count: &Expr) -> Option<i64> {
        match &count.kind {
            ExprKind::Var(var) => {
                let colours = self.variables.get(*var)?.colours;
                let Colours::Range(low, _) = self.net.colour_sets[colours].colours else {
                    return None;
                };
                Some(low)
            }
            _ if self.net.may_fail(count) => None,
            ExprKind::Apply(Op::Size | Op::Multiplicity | Op::Length, operands) => {
                let ExprKind::Tokens(place) = operands[0].kind else { return Some(0) };
                Some(self.needed(place, operands.get(1)))
            }
            _ => None,
        }
    }

    /// How many tokens a place must hold for the input arcs, of one colour or of any.
    fn needed(&self, place: PlaceId, colour: Option<&Expr>) -> i64 {
        let inputs = self.arcs.iter().filter(|arc| arc.place == place && arc.kind.is_input());
        // An arc that fails does not block the binding.
        if inputs.clone().any(|arc| self.net.may_fail(&arc.tokens)) {
            return 0;
        }
        let counts =
            inputs.map(|arc| match (&arc.tokens.kind, colour.map(|colour| &colour.kind)) {
                (ExprKind::Const(Value::Multiset(tokens)), None) => tokens.size(),
                (ExprKind::Const(Value::Multiset(tokens)), Some(ExprKind::Const(colour))) => {
                    tokens.count(colour)
                }
                (ExprKind::Apply(Op::Single, token), _) => {
                    colour.is_none_or(|colour| is_same(colour, &token[0])).into()
                }
                _ => 0,
            });
        counts.max().unwrap_or(0)
    }

    /// A whole factor of a real, which has its sign and its failures, and the magnitude of the real.
    fn signed(&mut self, expr: &Expr) -> Option<(Expr, Magnitude)> {
        self.spend()?;
        if let ExprKind::Apply(Op::Real(op @ (RealOp::Multiply | RealOp::Divide)), sides) =
            &expr.kind
        {
            let mut positive = |side| self.non_negative(side)?.if_always_positive();
            let scaled = match positive(&sides[1]) {
                Some(scale) => Some((&sides[0], scale)),
                None if *op == RealOp::Multiply => {
                    positive(&sides[0]).map(|scale| (&sides[1], scale))
                }
                None => None,
            };
            if let Some((rest, scale)) = scaled {
                let (factor, magnitude) = self.signed(rest)?;
                let apply =
                    if *op == RealOp::Multiply { Magnitude::times } else { Magnitude::over };
                return Some((factor, apply(magnitude, scale)?));
            }
        }
        Some((expr.clone(), Magnitude::new(1.0, whole_bound(expr)?)?))
    }

    /// The body of a call with the arguments in it, if that means the same.
    fn inlined(&mut self, call: &Expr) -> Option<Expr> {
        let ExprKind::Call(function, arguments) = &call.kind else { return None };
        let [rule] = &self.net.functions[*function].rules[..] else { return None };
        let is_plain = rule.guard.is_none()
            && rule
                .patterns
                .iter()
                .all(|pattern| matches!(pattern, Pattern::Any | Pattern::Var(_)))
            && arguments.iter().all(|argument| !self.net.may_fail(argument));
        if !is_plain {
            return None;
        }
        let mut body = rule.body.clone();
        self.substitute(&mut body, &rule.patterns, arguments)?;
        Some(body)
    }

    fn substitute(
        &mut self,
        expr: &mut Expr,
        parameters: &[Pattern],
        arguments: &[Expr],
    ) -> Option<()> {
        self.spend()?;
        match expr.kind {
            // Their variables would clash with those of the transition.
            ExprKind::Match(..) | ExprKind::Fold { .. } => return None,
            ExprKind::Var(var) => {
                let position = parameters.iter().position(|each| *each == Pattern::Var(var))?;
                *expr = arguments[position].clone();
                expr.walk(&mut |_| self.work += 1);
            }
            _ => {
                for child in expr.children_mut() {
                    self.substitute(child, parameters, arguments)?;
                }
            }
        }
        Some(())
    }
}
