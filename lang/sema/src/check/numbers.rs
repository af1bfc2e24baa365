//! Integers and reals in one expression.
//!
//! Arithmetic is typed from its operands upwards, and is on integers until it meets a real or a place
//! where one is expected. There [`as_real`] rewrites it as a whole, so that its `/` does not floor.

use net::{Fold, Op, RealOp, Value};
use syntax::ast;

use super::Checker;
use super::expressions::Typed;
use crate::hir::{Expr, ExprKind, Shape};
use crate::ty::Ty;

/// A sum of more reals is that of a list, so that the tree stays shallow.
const MAX_CHAIN: usize = 16;

/// What an operation on integers is for reals.
fn on_reals(op: Op) -> Option<Op> {
    Some(Op::Real(match op {
        Op::Negate => RealOp::Negate,
        Op::Abs => RealOp::Abs,
        Op::Add => RealOp::Add,
        Op::Subtract => RealOp::Subtract,
        Op::Multiply => RealOp::Multiply,
        Op::Divide => RealOp::Divide,
        Op::Min | Op::Max => return Some(op),
        _ => return None,
    }))
}

/// An operation on reals. Only a sum has more than two operands.
fn applied(op: Op, mut operands: Vec<Expr>) -> ExprKind {
    let span = operands[0].span.to(operands[operands.len() - 1].span);
    if operands.len() > MAX_CHAIN {
        let terms = Expr::new(ExprKind::Build(Shape::List, operands), span);
        return terms.under(Op::Real(RealOp::Sum)).kind;
    }
    if operands.len() > 2 {
        let last = operands.split_off(operands.len() - 1);
        operands = vec![Expr::new(applied(op, operands), span)];
        operands.extend(last);
    }
    ExprKind::Apply(op, operands)
}

/// Whether an integer expression would be another number as a real.
fn divides(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Apply(Op::Divide, _) => true,
        ExprKind::Apply(op, operands) => on_reals(*op).is_some() && operands.iter().any(divides),
        ExprKind::If(parts) => parts[1..].iter().any(divides),
        ExprKind::Match(_, rules) => rules.iter().any(|rule| divides(&rule.body)),
        ExprKind::Fold(Fold::Sum, _, inner) | ExprKind::Before(inner) => divides(inner),
        _ => false,
    }
}

/// An integer expression, where a real is expected.
pub(super) fn as_real(expr: Expr) -> Expr {
    let span = expr.span;
    let kind = match expr.kind {
        ExprKind::Apply(op, operands) if let Some(op) = on_reals(op) => {
            applied(op, operands.into_iter().map(as_real).collect())
        }
        ExprKind::If(parts) => {
            let [condition, yes, no] = *parts;
            ExprKind::If(Box::new([condition, as_real(yes), as_real(no)]))
        }
        ExprKind::Match(subject, rules) => {
            let rules = rules.into_iter();
            let rules = rules.map(|rule| crate::hir::Rule { body: as_real(rule.body), ..rule });
            ExprKind::Match(subject, rules.collect())
        }
        ExprKind::Before(inner) => ExprKind::Before(Box::new(as_real(*inner))),
        ExprKind::Fold(Fold::Sum, binder, body) if divides(&body) => {
            let term = Expr::new(ExprKind::Build(Shape::List, vec![as_real(*body)]), span);
            let terms = ExprKind::Fold(Fold::Concat, binder, Box::new(term));
            Expr::new(terms, span).under(Op::Real(RealOp::Sum)).kind
        }
        other => Expr::new(other, span).under(Op::Real(RealOp::From)).kind,
    };
    Expr::new(kind, span)
}

impl Checker<'_> {
    pub(super) fn is_real(&self, ty: &Ty) -> bool {
        self.structure(ty) == Ty::Real
    }

    /// An `int` as a real and, in a measure, a condition as a number. Anything else stays as it is.
    pub(super) fn widened(&self, expr: Expr, found: &Ty, expected: &Ty) -> (Expr, Ty) {
        let span = expr.span;
        match (self.structure(found), self.structure(expected)) {
            (Ty::Int, Ty::Real) => (as_real(expr), Ty::Real),
            (Ty::Bool, Ty::Int | Ty::Real) if self.is_in_measure() => {
                let [one, zero] = [1, 0].map(|n| Expr::new(ExprKind::Const(Value::Int(n)), span));
                let number = Expr::new(ExprKind::If(Box::new([expr, one, zero])), span);
                self.widened(number, &Ty::Int, expected)
            }
            _ => (expr, found.clone()),
        }
    }

    /// Like [`Checker::expr`], but where an `int` is expected a real will do too, and keeps its type.
    pub(super) fn or_real(&mut self, written: &ast::Expr, expected: Option<&Ty>) -> (Expr, Ty) {
        let (expr, found) = self.inferred_expr(written, expected);
        self.coerce_or_real(expr, found, expected)
    }

    pub(super) fn coerce_or_real(
        &mut self,
        expr: Expr,
        found: Ty,
        expected: Option<&Ty>,
    ) -> (Expr, Ty) {
        match expected {
            Some(expected) if !(self.is_real(&found) && self.structure(expected) == Ty::Int) => {
                (self.coerce(expr, &found, expected), expected.clone())
            }
            _ => (expr, found),
        }
    }

    /// Each of them as an `int` or a real.
    pub(super) fn numbers(&mut self, written: &[ast::Expr]) -> Vec<(Expr, Ty)> {
        written.iter().map(|each| self.or_real(each, Some(&Ty::Int))).collect()
    }

    /// An operation on numbers, which are all made reals if one of them is.
    pub(super) fn on_numbers(&mut self, op: Op, operands: Vec<(Expr, Ty)>) -> Typed {
        let is_real = operands.iter().any(|(_, ty)| self.is_real(ty));
        let operands = operands.into_iter();
        match on_reals(op) {
            Some(op) if is_real => {
                let reals = operands.map(|(operand, ty)| self.coerce(operand, &ty, &Ty::Real));
                (applied(op, reals.collect()), Ty::Real)
            }
            _ => (ExprKind::Apply(op, operands.map(|(operand, _)| operand).collect()), Ty::Int),
        }
    }

    /// `abs`, and the built-in functions of reals.
    pub(super) fn numeric_call(&mut self, word: &str, arguments: &[ast::Expr]) -> Option<Typed> {
        let (op, result) = match word {
            "abs" => {
                let operands = self.numbers(arguments);
                return Some(self.on_numbers(Op::Abs, operands));
            }
            "floor" => (RealOp::Floor, Ty::Int),
            "ceil" => (RealOp::Ceil, Ty::Int),
            "exp" => (RealOp::Exp, Ty::Real),
            "ln" => (RealOp::Ln, Ty::Real),
            "sqrt" => (RealOp::Sqrt, Ty::Real),
            "pow" => (RealOp::Pow, Ty::Real),
            _ => return None,
        };
        Some((ExprKind::Apply(Op::Real(op), self.check_all(arguments, &Ty::Real)), result))
    }
}
