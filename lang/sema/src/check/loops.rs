//! Quantifiers, sums and comprehensions, which all become folds.

use net::{Fold, Multiset, Op, RealOp, Value};
use syntax::Span;
use syntax::ast::{self, Binary, Loop};

use super::expressions::{FAILED, Typed};
use super::{Checker, builtins};
use crate::DefKind;
use crate::definition::Namespace;
use crate::hir::{Binder, Domain, Expr, ExprKind, Shape};
use crate::ty::Ty;

impl Checker<'_> {
    /// What follows `in`, with its own type if it is a value.
    pub(super) fn domain_as_written(&mut self, written: &ast::Expr) -> (Domain, Ty) {
        match &written.kind {
            ast::ExprKind::Binary(Binary::Range, ..)
                if let Some(ends) = self.bounds(written, &Ty::Int) =>
            {
                (Domain::Range(ends), Ty::Int)
            }
            ast::ExprKind::Name(name) if self.names_type(name) => {
                let ty = self.named_type(name, &[]);
                (Domain::Colours(ty.clone(), written.span), ty)
            }
            _ => {
                let (items, ty) = self.expr(written, None);
                (Domain::Items(items), ty)
            }
        }
    }

    fn names_type(&mut self, name: &ast::Name) -> bool {
        self.probe_domain(name);
        let ty = self.lookup(Namespace::Type, &name.text);
        let value = self.lookup(Namespace::Value, &name.text);
        let value = value.filter(|id| self.definition(*id).kind != DefKind::Constructor);
        if let (Some(ty), Some(value), None) = (ty, value, self.local(&name.text)) {
            let text = &name.text;
            let ty = self.location(ty);
            let noun = self.definition(value).kind.with_article();
            self.report_on("E0210", name.span, value, format!("`{text}` is both a type and {noun}"))
                .label(ty, "the type is declared here")
                .help(format!("write `all({text})` for the type's values, or `tokens({text})` for a place's tokens"));
        }
        let is_misspelt = || {
            let types = self.names.keys().filter(|key| key.1 == Namespace::Type).map(|key| key.2);
            self.suggestion(None, &name.text, super::names::Wanted::Value).is_none()
                && syntax::closest(&name.text, types).is_some()
        };
        let built_in = crate::built_in::find(crate::BuiltInKind::Value, &name.text);
        self.local(&name.text).is_none()
            && value.is_none()
            && built_in.is_none_or(|value| value.name == "any")
            && (ty.is_some() || builtins::ty(&name.text).is_some() || is_misspelt())
    }

    /// The type of the items of a list, a set or a multiset.
    pub(super) fn element(&mut self, container: &Ty, span: Span) -> Ty {
        match self.structure(container) {
            Ty::List(item) | Ty::Set(item) | Ty::Multiset(item) => (*item).clone(),
            _ => {
                self.mismatch(
                    span,
                    "a colour set, a range, a place, a multiset, a set or a list",
                    container,
                );
                Ty::Error
            }
        }
    }

    /// What follows `in`, with the type of its items.
    pub(super) fn domain(&mut self, written: &ast::Expr) -> (Domain, Ty) {
        match self.domain_as_written(written) {
            (items @ Domain::Items(_), ty) => (items, self.element(&ty, written.span)),
            other => other,
        }
    }

    /// Declares the variables of the binders, one binder for each pattern.
    pub(super) fn binders(&mut self, written: &[ast::Binder]) -> Vec<Binder> {
        let mut binders = Vec::new();
        for ast::Binder { patterns, domain } in written {
            let domains: Vec<_> = patterns.iter().map(|_| self.domain(domain)).collect();
            for (pattern, (domain, ty)) in patterns.iter().zip(domains) {
                binders.push(Binder { pattern: self.pattern(pattern, &ty), domain });
            }
        }
        binders
    }

    pub(super) fn fold(
        &mut self,
        kind: Loop,
        binders: &[ast::Binder],
        filter: Option<&ast::Expr>,
        body: &ast::Expr,
        span: Span,
        expected: Option<&Ty>,
    ) -> Typed {
        if kind == Loop::Multiset {
            self.probe_begun_record(body, span, expected);
        }
        let binders = self.binders(binders);
        let constant = |value| Expr::new(ExprKind::Const(value), span);
        let choose =
            |condition, yes, no| Expr::new(ExprKind::If(Box::new([condition, yes, no])), body.span);
        let one = |item| Expr::new(ExprKind::Build(Shape::List, vec![item]), body.span);
        let (fold, mut inner, ty) = match kind {
            Loop::Forall => (Fold::Forall, self.check(body, &Ty::Bool), Ty::Bool),
            Loop::Exists => (Fold::Exists, self.check(body, &Ty::Bool), Ty::Bool),
            Loop::Sum => match self.or_real(body, Some(&Ty::Int)) {
                (term, Ty::Int) => (Fold::Sum, term, Ty::Int),
                (term, _) => (Fold::Concat, one(term), Ty::Real),
            },
            Loop::Count => {
                let [one, zero] = [1, 0].map(|number| constant(Value::Int(number)));
                (Fold::Sum, choose(self.check(body, &Ty::Bool), one, zero), Ty::Int)
            }
            Loop::Multiset => {
                let ty = Ty::multiset(self.token_type(expected));
                (Fold::Union, self.check(body, &ty), ty)
            }
            Loop::List => {
                let item = self.item_type(expected);
                (Fold::Concat, one(self.check(body, &item)), Ty::list(item))
            }
            Loop::Set => {
                let item = self.member_type(expected);
                (Fold::Concat, one(self.check(body, &item)), Ty::set(item))
            }
            Loop::Map => {
                let [key, value] = self.entry_type(expected);
                let entry = self.check(body, &Ty::Tuple([key.clone(), value.clone()].into()));
                (Fold::Concat, one(entry), Ty::map_of(key, value))
            }
            Loop::Clauses => return FAILED,
        };
        if let Some(filter) = filter {
            let nothing = match fold {
                Fold::Concat => Value::compound(net::Shape::List, Vec::new()),
                _ => Value::Multiset(Multiset::EMPTY),
            };
            inner = choose(self.check(filter, &Ty::Bool), inner, constant(nothing));
        }
        let wrap =
            |body, binder| Expr::new(ExprKind::Fold(fold, Box::new(binder), Box::new(body)), span);
        let all = binders.into_iter().rev().fold(inner, wrap);
        match kind {
            Loop::Set => (all.under(Op::SetOf).kind, ty),
            Loop::Map => (all.under(Op::MapOf).kind, ty),
            Loop::Sum if ty == Ty::Real => (all.under(Op::Real(RealOp::Sum)).kind, ty),
            _ => (all.kind, ty),
        }
    }
}
