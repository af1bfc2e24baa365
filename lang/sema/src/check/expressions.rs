//! Expressions. An expected type is pushed inwards, so that a mismatch is reported on the smallest
//! expression and `all`, `[]` and records know their types.

use std::sync::Arc;

use net::{Op, Real, Value};
use syntax::ast::{self, Literal, Name};
use syntax::{Span, closest};

use super::Checker;
use super::names::Wanted;
use crate::definition::{Form, Namespace, Signature};
use crate::hir::{Expr, ExprKind, Pattern, Rule, Shape};
use crate::ty::Ty;
use crate::{DefId, DefKind, Target};

pub(super) type Typed = (ExprKind, Ty);
pub(super) const FAILED: Typed = (ExprKind::Error, Ty::Error);

pub(super) fn literal(literal: &Literal) -> (Value, Ty) {
    match literal {
        Literal::Bool(truth) => (Value::Bool(*truth), Ty::Bool),
        Literal::Int(number) => (Value::Int(*number), Ty::Int),
        Literal::Real(bits) => {
            (Value::Real(Real::new(f64::from_bits(*bits)).unwrap_or(Real::ZERO)), Ty::Real)
        }
        Literal::Str(text) => (Value::Str(Arc::new(text.clone())), Ty::Str),
    }
}

impl Checker<'_> {
    pub(super) fn check(&mut self, written: &ast::Expr, expected: &Ty) -> Expr {
        self.expr(written, Some(expected)).0
    }

    pub(super) fn check_all(&mut self, written: &[ast::Expr], expected: &Ty) -> Vec<Expr> {
        written.iter().map(|each| self.check(each, expected)).collect()
    }

    /// Checks the expressions for the sake of their own mistakes, where the whole is already wrong.
    pub(super) fn give_up(&mut self, written: &[ast::Expr]) -> Typed {
        self.check_all(written, &Ty::Error);
        FAILED
    }

    pub(super) fn expr(&mut self, written: &ast::Expr, expected: Option<&Ty>) -> (Expr, Ty) {
        let (expr, found) = self.inferred_expr(written, expected);
        match expected {
            Some(expected) => (self.coerce(expr, &found, expected), expected.clone()),
            None => (expr, found),
        }
    }

    /// The expression with the type that it has of itself, for which `expected` is only a hint.
    pub(super) fn inferred_expr(
        &mut self,
        written: &ast::Expr,
        expected: Option<&Ty>,
    ) -> (Expr, Ty) {
        let (kind, found) = self.infer(written, expected);
        (Expr::new(kind, written.span), self.limited(found, written.span))
    }

    fn infer(&mut self, written: &ast::Expr, expected: Option<&Ty>) -> Typed {
        use ast::ExprKind as Written;
        let span = written.span;
        let single = expected.map(|ty| self.single(ty));
        let shape = single.as_ref().map(|ty| self.structure(ty));
        match &written.kind {
            Written::Missing => FAILED,
            Written::Any => self.wildcard(span, single),
            Written::Literal(value) => {
                let (value, ty) = literal(value);
                (ExprKind::Const(value), ty)
            }
            Written::Name(name) => self.name(written, name, expected),
            Written::Tuple(items) if items.is_empty() => (ExprKind::Const(Value::Unit), Ty::Unit),
            Written::Tuple(items) => {
                let part = |at: usize| match &shape {
                    Some(Ty::Tuple(parts)) if parts.len() == items.len() => Some(&parts[at]),
                    Some(Ty::Error) => Some(&Ty::Error),
                    _ => None,
                };
                let (items, types): (_, Vec<_>) =
                    items.iter().enumerate().map(|(at, item)| self.expr(item, part(at))).unzip();
                (ExprKind::Build(Shape::Tuple, items), Ty::Tuple(types.into()))
            }
            Written::List(items) => {
                let item = self.item_type(expected);
                (ExprKind::Build(Shape::List, self.check_all(items, &item)), Ty::list(item))
            }
            Written::Record(fields) => self.record(fields, shape, span),
            Written::Field(base, _) if self.is_instance(base) => {
                self.use_of(written, None, expected)
            }
            Written::Field(base, name) => self.field_of(base, name),
            Written::Index(pair) if self.is_instance(&pair[0]) => {
                self.use_of(written, None, expected)
            }
            Written::Index(pair) if self.names_var(&pair[0]) => self.cell(&pair[0], &pair[1], span),
            Written::Index(pair) => self.item_of(&pair[0], &pair[1]),
            Written::Set(items) => self.set(items, span, expected),
            Written::Map(entries) => self.map(entries, span, expected),
            Written::With(whole, changes) => self.changed_copy(whole, changes, span, single),
            // The clauses and assumptions that hold these take them apart.
            Written::Block(_)
            | Written::Fits(..)
            | Written::Assumptions(_)
            | Written::Assumed(_) => FAILED,
            Written::Call(callee, arguments) => self.call(callee, arguments, span, expected),
            Written::Repeat(name, operands) => self.repeat(name, operands),
            Written::Unary(op, operand) => self.unary(*op, operand, span),
            Written::Binary(op, at, operands) => self.binary(*op, *at, operands, expected),
            Written::If(parts) => {
                let condition = self.check(&parts[0], &Ty::Bool);
                let branches =
                    vec![self.or_real(&parts[1], expected), self.or_real(&parts[2], expected)];
                let (mut parts, ty) = self.join(branches);
                parts.insert(0, condition);
                (parts.try_into().map_or(ExprKind::Error, ExprKind::If), ty)
            }
            Written::Let(pattern, parts) => {
                self.cases(&parts[0], &[(pattern, None, &parts[1])], false, expected)
            }
            Written::Match(subject, arms) => {
                let arms: Vec<_> =
                    arms.iter().map(|arm| (&arm.pattern, arm.guard.as_ref(), &arm.body)).collect();
                self.cases(subject, &arms, true, expected)
            }
            Written::Loop { kind, binders, filter, body } => self
                .scoped(|this| this.fold(*kind, binders, filter.as_deref(), body, span, expected)),
            Written::Temporal(name, operand) => (self.temporal_prefix(name, operand), Ty::Bool),
        }
    }

    /// The type of the items, if a list is expected.
    pub(super) fn item_type(&mut self, expected: Option<&Ty>) -> Ty {
        match expected.map(|ty| self.structure(&self.single(ty))) {
            Some(Ty::List(item)) => (*item).clone(),
            Some(Ty::Error) => Ty::Error,
            _ if let Some(token) = self.listed_token(expected) => token,
            _ => self.unknown(),
        }
    }

    /// The type of the tokens, if a multiset is expected.
    pub(super) fn token_type(&mut self, expected: Option<&Ty>) -> Ty {
        match expected.map(|ty| self.structure(ty)) {
            Some(Ty::Multiset(item)) => (*item).clone(),
            Some(Ty::Error) => Ty::Error,
            _ => self.unknown(),
        }
    }

    fn name(&mut self, written: &ast::Expr, name: &Name, expected: Option<&Ty>) -> Typed {
        self.probe_scope(name, None, Wanted::Value, expected);
        if let Some(local) = self.local(&name.text) {
            self.refer(name, Target::Local(local.0));
            return (ExprKind::Local(local), self.locals[local.0 as usize].ty.clone());
        }
        if self.lookup(Namespace::Value, &name.text).is_none()
            && let Some(builtin) =
                self.builtin_value(name, expected).or_else(|| self.other_measure(name))
        {
            return builtin;
        }
        if let Some(variable) = self.out_of_reach(name).or_else(|| self.undeclared(name, expected))
        {
            return variable;
        }
        self.use_of(written, None, expected)
    }

    fn field_of(&mut self, base: &ast::Expr, name: &Name) -> Typed {
        let (record, ty) = self.expr(base, None);
        self.field_in(&ty, base.span, name)
            .map_or(FAILED, |(at, ty)| (ExprKind::Apply(Op::Field(at as u32), vec![record]), ty))
    }

    /// The position and type of a field of the value at `span`, which has the type `ty`.
    pub(super) fn field_in(&mut self, ty: &Ty, span: Span, name: &Name) -> Option<(usize, Ty)> {
        let Some(id) = self.as_record(ty, span) else {
            self.mismatch(span, "a record", ty);
            return None;
        };
        self.record_field(id, name)
    }

    pub(super) fn as_record(&mut self, ty: &Ty, used: Span) -> Option<DefId> {
        let Ty::Data(name, _) = self.structure(ty) else { return None };
        (self.declared_type(name.def, used).1 == Form::Record).then_some(name.def)
    }

    /// The position and type of a field.
    pub(super) fn record_field(&mut self, record: DefId, name: &Name) -> Option<(usize, Ty)> {
        self.probe_fields(name, record);
        let Some((at, field)) = self.field(record, &name.text) else {
            let fields = self
                .definition(record)
                .children
                .iter()
                .map(|id| self.definition(*id).name.as_str());
            let suggestion = closest(&name.text, fields).map(String::from);
            let message =
                format!("`{}` has no field `{}`", self.definition(record).name, name.text);
            self.report_on("E0203", name.span, record, message).suggest(suggestion);
            self.not_found.insert(name.span, (Some(record), name.text.clone()));
            return None;
        };
        self.refer(name, Target::Definition(field));
        Some((
            at,
            if let Signature::Value(ty) = &*self.signature(field, name.span) {
                ty.clone()
            } else {
                Ty::Error
            },
        ))
    }

    /// The record colour set that is expected, or else the only one with exactly these fields.
    pub(super) fn record_with(
        &mut self,
        names: &[&Name],
        expected: Option<&Ty>,
        span: Span,
    ) -> Option<DefId> {
        if let Some(record) = expected.and_then(|ty| self.as_record(ty, span)) {
            return Some(record);
        }
        let has_these = |id: &&DefId| {
            self.definition(**id).kind == DefKind::Colset
                && self.definition(**id).children.len() == names.len()
                && names.iter().all(|name| self.field(**id, &name.text).is_some())
        };
        let message = match self.names.values().filter(has_these).collect::<Vec<_>>()[..] {
            [only] => return Some(*only),
            _ if expected == Some(&Ty::Error) => return None,
            [] => "no record colour set has exactly these fields",
            _ => "several record colour sets have these fields, and nothing says which is meant",
        };
        self.report("E0312", span, message);
        None
    }

    fn record(&mut self, fields: &[(Name, ast::Expr)], expected: Option<Ty>, span: Span) -> Typed {
        let names: Vec<_> = fields.iter().map(|(name, _)| name).collect();
        let Some(record) = self.record_with(&names, expected.as_ref(), span) else {
            for (_, value) in fields {
                self.check(value, &Ty::Error);
            }
            return FAILED;
        };
        let declared = self.definition(record).children.clone();
        let mut values: Vec<Option<Expr>> = declared.iter().map(|_| None).collect();
        let errors = self.diagnostics.len();
        for (name, value) in fields {
            let Some((at, ty)) = self.record_field(record, name) else { continue };
            if let Some(first) = values[at].replace(self.check(value, &ty)) {
                self.report_twice(name, self.here(first.span));
            }
        }
        if self.diagnostics.len() == errors
            && let Some(at) = values.iter().position(Option::is_none)
        {
            let message = format!("the field `{}` is missing", self.definition(declared[at]).name);
            self.report_on("E0312", span, declared[at], message);
        }
        let values = values.into_iter().flatten().collect();
        (ExprKind::Build(Shape::Record(record), values), self.declared_type(record, span).0)
    }

    /// A `match`, or a `let` as a match with one arm.
    fn cases(
        &mut self,
        subject: &ast::Expr,
        arms: &[(&ast::Pattern, Option<&ast::Expr>, &ast::Expr)],
        is_match: bool,
        expected: Option<&Ty>,
    ) -> Typed {
        let errors = self.diagnostics.len();
        let (subject, subject_type) = self.expr(subject, None);
        let arm = |&(pattern, guard, body): &(&ast::Pattern, Option<&ast::Expr>, &ast::Expr)| {
            self.scoped(|this| {
                let head = (
                    this.pattern(pattern, &subject_type),
                    guard.map(|guard| this.check(guard, &Ty::Bool)),
                    pattern.span,
                );
                (head, this.or_real(body, expected))
            })
        };
        let (heads, bodies): (Vec<(Pattern, _, _)>, _) = arms.iter().map(arm).unzip();
        let (bodies, ty) = self.join(bodies);
        let rule =
            |((pattern, guard, span), body)| Rule { patterns: vec![pattern], guard, body, span };
        let rules: Vec<_> = heads.into_iter().zip(bodies).map(rule).collect();
        if self.diagnostics.len() == errors {
            self.check_match_cases(&rules, &subject_type, subject.span, is_match);
        }
        (ExprKind::Match(Box::new(subject), rules), ty)
    }

    pub(super) fn resolve_function(&mut self, name: &Name) -> Option<DefId> {
        let id = self.resolve(name, Wanted::Callable)?;
        matches!(self.definition(id).kind, DefKind::Fun | DefKind::Op | DefKind::Constructor)
            .then_some(id)
            .or_else(|| {
                self.report_on(
                    "E0207",
                    name.span,
                    id,
                    format!("expected a function, but `{}` is a place", name.text),
                );
                None
            })
    }
}
