//! The rate of one binding as arithmetic on counters.
//!
//! Whatever reads no marking is evaluated. The rest must be numbers and conditions over the counts
//! of tokens, where a condition is 1 or 0.

use std::sync::Arc;

use budget::Budget;
use net::flat::Amount;
use net::flat::Arithmetic::{self, Add, Divide, Max, Min, Multiply, Subtract};
use net::{
    Binding, Domain, Evaluator, Expr, ExprKind, Fold, Marking, Net, Op, Pattern, PlaceId, RealOp,
    Shape, Value, VarId,
};

use super::counters::Counters;
use crate::lower::{Effect, Lowered, Slot};

/// Expressions that are looked at for one binding.
const MOST_WORK: usize = 20_000;

type Shared = Arc<Amount>;

/// The variables in sight: those with a value, and those that depend on the marking.
#[derive(Clone, Default)]
struct Frame {
    values: Binding,
    amounts: Vec<(VarId, Shared)>,
}

pub(super) struct Translator<'t> {
    net: &'t Net,
    lowered: &'t Lowered,
    counters: &'t Counters,
    budget: &'t Budget,
    work: usize,
    /// How many conditions guard the expression at hand. Arithmetic evaluates it even so.
    conditions: usize,
}

fn number(value: f64) -> Shared {
    Amount::Number(value).into()
}

fn binary(op: Arithmetic, left: Shared, right: Shared) -> Shared {
    Amount::Binary(op, [left, right]).into()
}

fn not(truth: Shared) -> Shared {
    binary(Subtract, number(1.0), truth)
}

fn negated(amount: Shared) -> Shared {
    binary(Subtract, number(0.0), amount)
}

fn exceeds(left: &Shared, right: &Shared) -> Shared {
    Amount::IsPositive(binary(Subtract, left.clone(), right.clone())).into()
}

/// Nested evenly, so that many parts make no deep expression.
fn joined(op: Arithmetic, parts: &[Shared]) -> Shared {
    match parts {
        [] => number(if op == Multiply { 1.0 } else { 0.0 }),
        [part] => part.clone(),
        _ => {
            let (left, right) = parts.split_at(parts.len() / 2);
            binary(op, joined(op, left), joined(op, right))
        }
    }
}

impl<'t> Translator<'t> {
    pub(super) fn new(
        net: &'t Net,
        lowered: &'t Lowered,
        counters: &'t Counters,
        budget: &'t Budget,
    ) -> Self {
        Translator { net, lowered, counters, budget, work: 0, conditions: 0 }
    }

    /// Nothing if it is no such arithmetic.
    pub(super) fn rate(&mut self, expr: &Expr, binding: &Binding) -> Option<Shared> {
        self.work = 0;
        self.amount(expr, &Frame { values: binding.clone(), amounts: Vec::new() })
    }

    fn evaluate<T>(&self, work: impl FnOnce(&mut Evaluator) -> Result<T, net::Fault>) -> Option<T> {
        work(&mut Evaluator::new(self.net, &Marking::new(), &|| self.budget.poll().is_err())).ok()
    }

    fn is_constant(&self, expr: &Expr, frame: &Frame) -> bool {
        let mut is_constant = self.net.reads(expr).marking.is_none();
        expr.walk(&mut |part| {
            if let ExprKind::Var(var) = part.kind {
                is_constant &= frame.amounts.iter().all(|(own, _)| *own != var);
            }
        });
        is_constant
    }

    fn constant(&self, expr: &Expr, frame: &Frame) -> Option<Value> {
        if !self.is_constant(expr, frame) {
            return None;
        }
        self.evaluate(|evaluator| evaluator.eval(expr, &mut frame.values.clone()))
    }

    fn amounts(&mut self, all: &[Expr], frame: &Frame) -> Option<Vec<Shared>> {
        all.iter().map(|expr| self.amount(expr, frame)).collect()
    }

    /// The same for expressions that are not always evaluated.
    fn guarded(&mut self, all: &[Expr], frame: &Frame) -> Option<Vec<Shared>> {
        self.conditions += 1;
        let amounts = self.amounts(all, frame);
        self.conditions -= 1;
        amounts
    }

    fn amount(&mut self, expr: &Expr, frame: &Frame) -> Option<Shared> {
        self.work += 1;
        if self.work > MOST_WORK {
            return None;
        }
        if self.is_constant(expr, frame) {
            return match self.constant(expr, frame)? {
                Value::Real(real) => Some(number(real.get())),
                Value::Int(integer) => Some(number(integer as f64)),
                Value::Bool(truth) => Some(number(truth.into())),
                _ => None,
            };
        }
        match &expr.kind {
            ExprKind::Var(var) => {
                frame.amounts.iter().rfind(|(own, _)| own == var).map(|(_, own)| own.clone())
            }
            ExprKind::Apply(Op::Real(RealOp::Sum), list) => self.total(list.first()?, frame),
            ExprKind::Apply(op, operands) => self.applied(*op, operands, frame),
            ExprKind::And(parts) => Some(joined(Multiply, &self.guarded(parts, frame)?)),
            ExprKind::Or(parts) => {
                Some(Amount::IsPositive(joined(Add, &self.guarded(parts, frame)?)).into())
            }
            ExprKind::If(parts) => self.choice(parts, frame),
            ExprKind::Match(subject, arms) => {
                for arm in arms {
                    let mut inner = frame.clone();
                    if self.bind(&arm.pattern, subject, frame, &mut inner)? {
                        return arm.guard.is_none().then(|| self.amount(&arm.body, &inner))?;
                    }
                }
                None
            }
            ExprKind::Call(function, arguments) => {
                let [rule] = &self.net.functions[*function].rules[..] else { return None };
                let mut inner = Frame::default();
                for (pattern, argument) in rule.patterns.iter().zip(arguments) {
                    if !self.bind(pattern, argument, frame, &mut inner)? || rule.guard.is_some() {
                        return None;
                    }
                }
                self.amount(&rule.body, &inner)
            }
            ExprKind::Fold { fold: Fold::Sum, pattern, domain, body } => {
                self.sum(pattern, domain, frame, |own, inner| own.amount(body, inner))
            }
            _ => None,
        }
    }

    /// The sum of a list of reals, which is how a `sum` of them is built.
    fn total(&mut self, list: &Expr, frame: &Frame) -> Option<Shared> {
        match &list.kind {
            ExprKind::Build(Shape::List, terms) => Some(joined(Add, &self.amounts(terms, frame)?)),
            ExprKind::Fold { fold: Fold::Concat, pattern, domain, body } => {
                self.sum(pattern, domain, frame, |own, inner| own.total(body, inner))
            }
            _ => {
                let kind = ExprKind::Apply(Op::Real(RealOp::Sum), vec![list.clone()]);
                Some(number(self.constant(&Expr { kind, ..*list }, frame)?.as_real()?))
            }
        }
    }

    /// Whether `subject` fits, whose parts then go into `inner`.
    fn bind(
        &mut self,
        pattern: &Pattern,
        subject: &Expr,
        frame: &Frame,
        inner: &mut Frame,
    ) -> Option<bool> {
        if let Some(value) = self.constant(subject, frame) {
            return self.bind_value(pattern, &value, inner);
        }
        let Pattern::Var(var) = pattern else { return None };
        inner.amounts.push((*var, self.amount(subject, frame)?));
        Some(true)
    }

    fn bind_value(&self, pattern: &Pattern, value: &Value, inner: &mut Frame) -> Option<bool> {
        let bound = pattern.variables();
        inner.amounts.retain(|(var, _)| !bound.contains(var));
        self.evaluate(|evaluator| evaluator.matches(pattern, value, &mut inner.values))
    }

    fn choice(&mut self, parts: &[Expr; 3], frame: &Frame) -> Option<Shared> {
        if let Some(truth) = self.constant(&parts[0], frame) {
            return self.amount(&parts[if truth == Value::Bool(true) { 1 } else { 2 }], frame);
        }
        let test = self.amount(&parts[0], frame)?;
        let [yes, no] = self.guarded(&parts[1..], frame)?.try_into().ok()?;
        Some(binary(Add, binary(Multiply, test.clone(), yes), binary(Multiply, not(test), no)))
    }

    /// The counter of each colour that a place can hold. Nothing for a `var`.
    fn counters(&self, place: PlaceId) -> Option<Vec<(Value, Shared)>> {
        let each = self.lowered.slots_of(place).map(|slot| {
            let Slot::Counter(_, colour) = &self.lowered.slots[slot] else { return None };
            Some((colour.clone(), Amount::Counter(self.counters.of(slot).next()?).into()))
        });
        each.collect()
    }

    fn sum(
        &mut self,
        pattern: &Pattern,
        domain: &Domain,
        frame: &Frame,
        body: impl Fn(&mut Self, &Frame) -> Option<Shared>,
    ) -> Option<Shared> {
        let items = match domain {
            Domain::Items(Expr { kind: ExprKind::Tokens(place), .. }) => self.counters(*place)?,
            _ if domain.expressions().iter().all(|part| self.is_constant(part, frame)) => {
                let items = self.evaluate(|own| own.items(domain, &mut frame.values.clone()))?;
                let items = items.map(|(value, count)| (value, number(count as f64)));
                items.take(MOST_WORK + 1).collect()
            }
            _ => return None,
        };
        if items.len() > MOST_WORK {
            return None;
        }
        let mut terms = Vec::new();
        for (value, count) in items {
            let mut inner = frame.clone();
            if self.bind_value(pattern, &value, &mut inner)? {
                self.conditions += 1;
                let term = body(self, &inner);
                self.conditions -= 1;
                let term = term?;
                match *term {
                    Amount::Number(0.0) => {}
                    Amount::Number(1.0) => terms.push(count),
                    _ => terms.push(binary(Multiply, count, term)),
                }
            }
        }
        Some(joined(Add, &terms))
    }

    fn applied(&mut self, op: Op, operands: &[Expr], frame: &Frame) -> Option<Shared> {
        if let [Expr { kind: ExprKind::Tokens(place), .. }, rest @ ..] = operands {
            let mut counters = self.counters(*place)?;
            match (op, rest) {
                (Op::Size, []) => {}
                (Op::Multiplicity, [colour]) => {
                    let colour = self.constant(colour, frame)?;
                    counters.retain(|(own, _)| *own == colour);
                }
                _ => return None,
            }
            return Some(joined(Add, &Vec::from_iter(counters.into_iter().map(|(_, own)| own))));
        }
        let amounts = self.amounts(operands, frame)?;
        let floor = |amount| Shared::new(Amount::Floor(amount));
        Some(match (op, &amounts[..]) {
            (Op::Add | Op::Real(RealOp::Add), all) => joined(Add, all),
            (Op::Subtract | Op::Real(RealOp::Subtract), [_, _]) => joined(Subtract, &amounts),
            (Op::Multiply | Op::Real(RealOp::Multiply), all) => joined(Multiply, all),
            (Op::Real(RealOp::Divide), [a, b]) => self.quotient(a, b)?,
            (Op::Divide, [a, b]) => floor(self.quotient(a, b)?),
            (Op::Remainder, [a, b]) if matches!(**b, Amount::Number(1.0..)) => {
                let whole = binary(Multiply, b.clone(), floor(self.quotient(a, b)?));
                binary(Subtract, a.clone(), whole)
            }
            (Op::Min, [_, _]) => joined(Min, &amounts),
            (Op::Max, [_, _]) => joined(Max, &amounts),
            (Op::Real(RealOp::From), [a]) => a.clone(),
            (Op::Real(RealOp::Floor), [a]) => floor(a.clone()),
            (Op::Real(RealOp::Ceil), [a]) => negated(floor(negated(a.clone()))),
            (Op::Negate | Op::Real(RealOp::Negate), [a]) => negated(a.clone()),
            (Op::Abs | Op::Real(RealOp::Abs), [a]) => binary(Max, a.clone(), negated(a.clone())),
            (Op::Not, [a]) => not(a.clone()),
            (Op::Greater, [a, b]) | (Op::Less, [b, a]) => exceeds(a, b),
            (Op::LessOrEqual, [a, b]) | (Op::GreaterOrEqual, [b, a]) => not(exceeds(a, b)),
            (Op::NotEqual, [a, b]) => binary(Add, exceeds(a, b), exceeds(b, a)),
            (Op::Equal, [a, b]) => not(binary(Add, exceeds(a, b), exceeds(b, a))),
            _ => return None,
        })
    }

    /// Nothing where a condition may be all that keeps the divisor from being zero.
    fn quotient(&self, dividend: &Shared, divisor: &Shared) -> Option<Shared> {
        let is_safe = matches!(**divisor, Amount::Number(number) if number != 0.0);
        (is_safe || self.conditions == 0).then(|| binary(Divide, dividend.clone(), divisor.clone()))
    }
}

/// Narrows the cases of one binding until no two apply in one marking, where their rates would add
/// up. Nothing if that takes more than `most` for one of them.
pub(super) fn exclusive(cases: &[Vec<Effect>], most: usize) -> Option<Vec<Vec<Effect>>> {
    let mut all = Vec::new();
    for (at, case) in cases.iter().enumerate() {
        let mut pieces = vec![case.clone()];
        for earlier in &cases[..at] {
            pieces = pieces.into_iter().flat_map(|piece| outside(piece, earlier)).collect();
            if pieces.len() > most {
                return None;
            }
        }
        all.extend(pieces);
    }
    Some(all)
}

/// The pieces of `case` in which `other` does not apply.
fn outside(mut case: Vec<Effect>, other: &[Effect]) -> Vec<Vec<Effect>> {
    let is_apart = |bound: &Effect| {
        let own = case.iter().find(|own| own.slot == bound.slot);
        own.is_some_and(|own| own.max < bound.min || bound.max < own.min)
    };
    if other.iter().any(is_apart) {
        return vec![case];
    }
    let mut pieces = Vec::new();
    for bound in other {
        let at = case.partition_point(|own| own.slot < bound.slot);
        if case.get(at).is_none_or(|own| own.slot != bound.slot) {
            case.insert(at, Effect { slot: bound.slot, min: 0, max: u32::MAX, delta: 0 });
        }
        if case[at].min < bound.min {
            let mut below = case.clone();
            below[at].max = bound.min - 1;
            pieces.push(below);
            case[at].min = bound.min;
        }
        if case[at].max > bound.max {
            let mut above = case.clone();
            above[at].min = bound.max + 1;
            pieces.push(above);
            case[at].max = bound.max;
        }
    }
    pieces
}
