//! Transitions, instances and synchronisations.

use net::{ArcKind, Multiset, Op, Value};
use syntax::ast::{self, ClauseKind};
use syntax::{Kind, Span};

use super::Checker;
use super::names::Wanted;
use crate::definition::Signature;
use crate::hir::{self, Argument, Body, Expr, ExprKind, Path};
use crate::ty::Ty;
use crate::{DefId, DefKind};

fn one_plain_token(span: Span) -> Expr {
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

    pub(super) fn transition(
        &mut self,
        id: DefId,
        variables: &[(ast::Name, ast::Type)],
        typed: &[(String, Ty)],
        clauses: &[ast::Clause],
    ) -> hir::Transition {
        self.scope.undeclared = Some(Vec::new());
        let declared = variables
            .iter()
            .zip(typed)
            .map(|((name, _), (_, ty))| self.declare(name, ty.clone(), 0));
        let mut transition =
            hir::Transition { variables: declared.collect(), ..Default::default() };
        for (clause, item) in
            clauses.iter().flat_map(|clause| clause.items.iter().map(move |item| (clause, item)))
        {
            let kind = match clause.kind {
                ClauseKind::When => {
                    transition.guard.push(self.check(item, &Ty::Bool));
                    continue;
                }
                ClauseKind::Priority => {
                    let priority =
                        self.within(self.scope.module, |this| this.check(item, &Ty::Int));
                    if let Some(first) =
                        transition.priority.replace(priority).map(|first| self.here(first.span))
                    {
                        self.report("E0204", item.span, "the priority is given twice")
                            .label(first, "first given here");
                    }
                    continue;
                }
                ClauseKind::Take => ArcKind::Take,
                ClauseKind::Give => ArcKind::Give,
                ClauseKind::Read => ArcKind::Read,
                ClauseKind::Unless => ArcKind::Unless,
            };
            self.scope.wildcards = kind.is_input().then(Vec::new);
            transition.arcs.extend(self.arc(kind, item));
            transition.variables.extend(self.scope.wildcards.take().unwrap_or_default());
        }
        self.offer_declarations(id);
        transition
    }

    /// In a transition an unknown name is reported once, and then counts as a variable, so that its
    /// uses tell its type.
    pub(super) fn undeclared(
        &mut self,
        name: &ast::Name,
        expected: Option<&Ty>,
    ) -> Option<(ExprKind, Ty)> {
        let known = self.scope.undeclared.as_ref()?;
        if self.is_declared_anywhere(&name.text) {
            return None;
        }
        if let Some(local) =
            known.iter().find(|local| self.locals[local.0 as usize].name == name.text)
        {
            return Some((ExprKind::Error, self.locals[local.0 as usize].ty.clone()));
        }
        self.report_unknown(None, name, Wanted::Value);
        let ty = expected.map(|ty| self.single(ty)).unwrap_or_else(|| self.unknown());
        let local = self.new_local(name, ty.clone());
        self.scope.undeclared.as_mut()?.push(local);
        Some((ExprKind::Error, ty))
    }

    fn offer_declarations(&mut self, transition: DefId) -> Option<()> {
        let tokens = &self.tree.tokens;
        let after_name = self.definition(transition).name_span.end;
        let header = &tokens[tokens.partition_point(|token| token.span.start < after_name)..];
        let brace = header.iter().position(|token| token.kind == Kind::OpenBrace)?;
        let close = header[..brace]
            .iter()
            .rposition(|token| token.kind == Kind::CloseParen)
            .filter(|_| header[0].kind == Kind::OpenParen);
        for local in self.scope.undeclared.take()? {
            let local = &self.locals[local.0 as usize];
            let ty = self.resolved(&local.ty);
            let declaration = format!("{}: {ty}", syntax::spelling(&local.name));
            let (offset, text) = match close.and_then(|close| header.get(close.checked_sub(1)?)) {
                None => (after_name, format!("({declaration})")),
                Some(last) if last.kind.ends_operand() || last.kind == Kind::Greater => {
                    (last.span.end, format!(", {declaration}"))
                }
                Some(last) => (last.span.end, declaration.clone()),
            };
            let is_known = !ty.mentions(&|part| matches!(part, Ty::Unknown(_) | Ty::Error));
            if is_known
                && let Some(report) =
                    self.diagnostics.iter_mut().rfind(|report| report.at.span == local.span)
            {
                report.help.get_or_insert_with(|| {
                    format!("declare it on the transition, as `{declaration}`")
                });
                report.fix(format!("Declare `{declaration}`"), Span::new(offset, offset), text);
            }
        }
        Some(())
    }

    fn arc(&mut self, kind: ArcKind, written: &ast::Expr) -> Option<hir::Arc> {
        let (head, arguments) = applied(written);
        let place = self.path(head, Wanted::Place);
        let ty = place.as_ref().map_or(Ty::Error, |place| self.place_type(place));
        let Some(arguments) = arguments else {
            let place = place?;
            if kind != ArcKind::Unless && !self.unify(&ty, &Ty::Unit) {
                let name = self.definition(place.target()).name.clone();
                self.report_on(
                    "E0308",
                    written.span,
                    place.target(),
                    format!("`{name}` holds tokens of `{ty}`, so the arc must say which"),
                )
                .help(format!("write `{name}(…)` with a variable or a value"));
            }
            let kind = if kind == ArcKind::Unless { ArcKind::UnlessAny } else { kind };
            return Some(hir::Arc { kind, place, tokens: one_plain_token(written.span) });
        };
        let tokens =
            self.inscription(arguments, written.span, |this, tokens| this.tokens(tokens, &ty));
        Some(hir::Arc { kind, place: place?, tokens })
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
                match united.iter().find(|(other, ..)| other == name) {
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
        let variables = united.into_iter().map(|(name, ty, _)| (name, ty)).collect();
        let priority = priority.as_ref().map(|priority| self.check(priority, &Ty::Int));
        self.set_body(id, Body::Sync { index, priority, parts });
        Signature::Transition { index: index_type.map(|ty| self.resolved(&ty)), variables }
    }
}
