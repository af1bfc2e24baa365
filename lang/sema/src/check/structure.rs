//! The tokens of places, instances and synchronisations.

use net::{Multiset, Op, Value};
use syntax::{Span, ast};

use super::Checker;
use super::names::Wanted;
use crate::definition::Signature;
use crate::hir::{self, Argument, Body, Expr, ExprKind, Path};
use crate::ty::Ty;
use crate::{DefId, DefKind};

pub(super) fn one_plain_token(span: Span) -> Expr {
    Expr::new(ExprKind::Const(Value::Multiset(Multiset::repeat(Value::Unit, 1))), span)
}

/// Splits `P(a, b)` into `P` and its arguments, which are `None` without brackets.
pub(super) fn applied(expr: &ast::Expr) -> (&ast::Expr, Option<&[ast::Expr]>) {
    match &expr.kind {
        ast::ExprKind::Call(head, arguments) => (head, Some(arguments)),
        _ => (expr, None),
    }
}

impl Checker<'_> {
    /// A multiset for a place of type `ty`. For a plain place a number will do.
    pub(super) fn tokens(&mut self, written: &ast::Expr, ty: &Ty) -> Expr {
        let expected = Ty::multiset(ty.clone());
        if self.structure(ty) != Ty::Unit {
            return self.check(written, &expected);
        }
        let (expr, found) = self.expr(written, None);
        match self.structure(&found) {
            Ty::Multiset(_) | Ty::Unit => self.coerce(expr, &found, &expected),
            _ => {
                if !self.unify(&found, &Ty::Int) {
                    self.mismatch(written.span, "a number of plain tokens", &found);
                }
                Expr::new(
                    ExprKind::Apply(Op::Scale, vec![expr, one_plain_token(written.span)]),
                    written.span,
                )
            }
        }
    }

    pub(super) fn place_type(&mut self, place: &Path) -> Ty {
        if let Signature::Place(ty) = &*self.signature(place.target(), place.span) {
            ty.clone()
        } else {
            Ty::Error
        }
    }

    /// What stands in the brackets of `P(…)`. Several arguments make a tuple.
    pub(super) fn inscription(
        &mut self,
        arguments: &[ast::Expr],
        span: Span,
        check: impl FnOnce(&mut Self, &ast::Expr) -> Expr,
    ) -> Expr {
        match arguments {
            [only] => check(self, only),
            _ => check(self, &ast::Expr::tuple(arguments.to_vec(), span)),
        }
    }

    fn array_index(&mut self, index: &Option<ast::Binder>) -> Option<(hir::Binder, Ty)> {
        let binder = index.as_ref()?;
        let (domain, ty) = self.domain(&binder.domain);
        Some((hir::Binder { pattern: self.pattern(binder.patterns.first()?, &ty), domain }, ty))
    }

    pub(super) fn instance(
        &mut self,
        index: &Option<ast::Binder>,
        module: DefId,
        span: Span,
        written: &[ast::Expr],
    ) -> Body {
        let index = self.array_index(index).map(|(binder, _)| binder);
        let is_parameter = |id: &&DefId| {
            matches!(self.definition(**id).kind, DefKind::ValueParameter | DefKind::PlaceParameter)
        };
        let parameters: Vec<_> =
            self.definition(module).children.iter().filter(is_parameter).copied().collect();
        self.check_arity(module, parameters.len(), written.len(), span);
        let mut arguments = Vec::new();
        for (parameter, argument) in parameters.into_iter().zip(written) {
            match &*self.signature(parameter, argument.span) {
                Signature::Value(ty) => arguments.push(Argument::Value(self.check(argument, ty))),
                Signature::Place(ty) if let Some(place) = self.path(argument, Wanted::Place) => {
                    let found = self.place_type(&place);
                    if !self.unify(&found, ty) {
                        self.report_on(
                            "E0301",
                            argument.span,
                            parameter,
                            format!("expected a place of `{ty}`, found one of `{found}`"),
                        );
                    }
                    arguments.push(Argument::Place(place));
                }
                _ => {}
            }
        }
        Body::Instance { index, arguments }
    }

    pub(super) fn sync(
        &mut self,
        id: DefId,
        index: &Option<ast::Binder>,
        priority: &Option<ast::Expr>,
        timing: Option<&ast::Clause>,
        written: &[ast::Expr],
    ) -> Signature {
        let (index, index_type) = self.array_index(index).unzip();
        let parts: Vec<_> =
            written.iter().filter_map(|part| self.path(part, Wanted::Transition)).collect();
        let mut united: Vec<(String, Ty, &Path)> = Vec::new();
        for part in &parts {
            let signature = self.signature(part.target(), part.span);
            let Signature::Transition { variables, .. } = &*signature else { continue };
            for (name, ty) in variables {
                match united.iter().find(|(other, ..)| other == name && name != "_") {
                    Some((_, first, source)) if !self.unify(first, ty) => {
                        let source = self.here(source.span);
                        self.report(
                            "E0301",
                            part.span,
                            format!(
                                "`{name}` is `{ty}` in this transition but `{first}` in another"
                            ),
                        )
                        .label(source, format!("here `{name}` is `{first}`"));
                    }
                    Some(_) => {}
                    None => united.push((name.clone(), ty.clone(), part)),
                }
            }
        }
        let variables = Vec::from_iter(united.into_iter().map(|(name, ty, _)| (name, ty)));
        let priority = priority.as_ref().map(|priority| self.check(priority, &Ty::Int));
        let timing = timing.and_then(|clause| self.sync_timing(clause, &variables));
        self.set_body(id, Body::Sync { index, priority, timing, parts });
        Signature::Transition { index: index_type.map(|ty| self.resolved(&ty)), variables }
    }

    /// The rate or weight of a `sync` sees the variables of the parts, unless its index hides one.
    fn sync_timing(
        &mut self,
        clause: &ast::Clause,
        variables: &[(String, Ty)],
    ) -> Option<(hir::Timing, Vec<hir::LocalId>)> {
        let mut locals = Vec::new();
        for (text, ty) in variables {
            if text != "_" && self.local(text).is_none() {
                let name = ast::Name { text: text.clone(), span: clause.span };
                locals.push(self.new_local(&name, ty.clone()));
            }
        }
        self.scope.locals.extend(&locals);
        Some((self.timing(clause.kind, clause.items.first()?), locals))
    }
}
