//! `var`s with their cells and assignments, and what places and `var`s start with.

use net::{ArcKind, Fold, Op, Value};
use syntax::Span;
use syntax::ast::{self, Binary};

use super::Checker;
use super::expressions::{FAILED, Typed};
use super::names::Wanted;
use crate::definition::{Namespace, Signature};
use crate::hir::{Arc, Binder, Body, Domain, Expr, ExprKind, Initial, Path, Pattern, Shape, Use};
use crate::ty::Ty;
use crate::{BuiltInKind, DefId, DefKind, Target, built_in};

/// What an assignment changes.
struct Part {
    var: Path,
    indexes: Vec<Expr>,
    /// The keys, positions and numbers of fields that lead from the cell to the part.
    path: Vec<Expr>,
    ty: Ty,
}

impl Checker<'_> {
    /// Checks and stores all of a `var`, since the types of its indexes come from their domains.
    pub(super) fn var(
        &mut self,
        id: DefId,
        written: &[ast::Binder],
        ty: &ast::Type,
        initial: &ast::Expr,
    ) -> Signature {
        let ty = self.colour_type(ty);
        let mut binders = Vec::new();
        let mut indexes = Vec::new();
        for ast::Binder { patterns, domain } in written {
            let domains = Vec::from_iter(patterns.iter().map(|_| self.domain(domain)));
            for (pattern, (values, index)) in patterns.iter().zip(domains) {
                binders.push(Binder {
                    pattern: self.pattern_since(pattern, &index, 0),
                    domain: values,
                });
                indexes.push(self.settled(&index, domain.span));
            }
        }
        self.scope.is_initial = true;
        let initial =
            self.choice(initial, &ty).unwrap_or_else(|| Initial::Given(self.check(initial, &ty)));
        self.set_body(id, Body::Var { indexes: binders, initial });
        Signature::Var { indexes, ty }
    }

    pub(super) fn initial_tokens(&mut self, place: DefId, written: &ast::Expr, ty: &Ty) -> Initial {
        self.scope.is_initial = true;
        let choice = if self.definition(place).is_set { self.choice(written, ty) } else { None };
        let initial = choice.unwrap_or_else(|| Initial::Given(self.tokens(written, ty)));
        self.scope.is_initial = false;
        initial
    }

    /// `any` or `any in D`, unless something else is called `any`.
    fn choice(&mut self, written: &ast::Expr, ty: &Ty) -> Option<Initial> {
        let (word, domain) = match &written.kind {
            ast::ExprKind::Binary(Binary::In, _, sides) => (&sides[0], sides.get(1)),
            _ => (written, None),
        };
        let ast::ExprKind::Name(name) = &word.kind else { return None };
        let is_hidden =
            self.local("any").is_some() || self.lookup(Namespace::Value, "any").is_some();
        if name.text != "any" || is_hidden {
            return None;
        }
        self.refer(name, Target::Builtin(built_in::find(BuiltInKind::Value, "any")?));
        let Some(domain) = domain else {
            return Some(Initial::Any(Domain::Colours(ty.clone(), written.span), written.span));
        };
        let (values, item) = self.domain(domain);
        self.require(&item, ty, domain.span);
        Some(Initial::Any(values, domain.span))
    }

    pub(super) fn names_var(&mut self, written: &ast::Expr) -> bool {
        self.named(written).is_some_and(|id| self.definition(id).kind == DefKind::Var)
    }

    fn index_count(&mut self, var: &ast::Expr) -> usize {
        match self.named(var).map(|id| self.signature(id, var.span)).as_deref() {
            Some(Signature::Var { indexes, .. }) => indexes.len(),
            _ => 0,
        }
    }

    /// `var[index]`: one of its cells, or an item of its value if it has no indexes.
    pub(super) fn cell(&mut self, var: &ast::Expr, index: &ast::Expr, span: Span) -> Typed {
        if self.index_count(var) == 0 {
            return self.item_of(var, index);
        }
        self.indexed(var, Some(index), span)
            .map_or(FAILED, |(path, indexes, ty)| (ExprKind::Use(path, Use::Cell(indexes)), ty))
    }

    /// A `var`, a value for each of its indexes, and the type of its cells.
    pub(super) fn indexed(
        &mut self,
        var: &ast::Expr,
        index: Option<&ast::Expr>,
        span: Span,
    ) -> Option<(Path, Vec<Expr>, Ty)> {
        let path = self.path(var, Wanted::Var)?;
        let signature = self.signature(path.target(), var.span);
        let Signature::Var { indexes, ty } = &*signature else { return None };
        let given = match index.map(|index| &index.kind) {
            Some(ast::ExprKind::Tuple(parts)) if indexes.len() > 1 => &parts[..],
            _ => index.map_or(&[][..], std::slice::from_ref),
        };
        if given.len() != indexes.len() {
            let name = self.definition(path.target()).name.clone();
            let wanted = if indexes.len() == 1 {
                "1 index".into()
            } else {
                format!("{} indexes", indexes.len())
            };
            let message = format!("`{name}` has {wanted}, not {}", given.len());
            let report = self.report_on("E0208", span, path.target(), message);
            if given.is_empty() {
                report.help("assign each cell, as in `for i in D { x[i] := e; }`");
            } else if indexes.len() > 1 {
                report.help("the indexes share one bracket, as in `x[i, j]`");
            }
            self.give_up(given);
            return None;
        }
        let values = given.iter().zip(indexes).map(|(index, ty)| self.check(index, ty)).collect();
        Some((path, values, ty.clone()))
    }

    /// The value of a `var` by its name alone. For one with indexes that is a map from those.
    pub(super) fn whole_var(&mut self, var: Path, indexes: &[Ty], ty: &Ty) -> Typed {
        if indexes.is_empty() {
            return (ExprKind::Use(var, Use::Cell(Vec::new())), ty.clone());
        }
        let span = var.span;
        let locals = Vec::from_iter((0..=indexes.len()).map(|_| self.hidden_local()));
        let build = |shape, parts| Expr::new(ExprKind::Build(shape, parts), span);
        let mut parts =
            Vec::from_iter(locals.iter().map(|local| Expr::new(ExprKind::Local(*local), span)));
        let mut key = indexes[0].clone();
        if indexes.len() > 1 {
            let keys = parts.drain(..indexes.len()).collect();
            parts.insert(0, build(Shape::Tuple, keys));
            key = Ty::Tuple(indexes.into());
        }
        let token =
            Pattern::Compound(Shape::Tuple, locals.into_iter().map(Pattern::Local).collect());
        let cells = Domain::Items(Expr::new(ExprKind::Use(var, Use::Tokens), span));
        let entries = build(Shape::List, vec![build(Shape::Tuple, parts)]).for_each(
            Fold::Concat,
            token,
            cells,
        );
        (entries.under(Op::MapOf).kind, Ty::map_of(key, ty.clone()))
    }

    /// `target := value`, as an arc to the `var`.
    pub(super) fn assignment(
        &mut self,
        target: &ast::Expr,
        value: &ast::Expr,
        span: Span,
    ) -> Option<Arc> {
        let part = self.part(target);
        let value = Box::new(self.check(value, part.as_ref().map_or(&Ty::Error, |part| &part.ty)));
        let Part { var, indexes, path, .. } = part?;
        self.assigned.insert(var.target());
        let tokens = Expr::new(ExprKind::Assignment { indexes, path, value }, span);
        Some(Arc { kind: ArcKind::Give, place: var, tokens })
    }

    fn part(&mut self, written: &ast::Expr) -> Option<Part> {
        let (var, index) = match &written.kind {
            ast::ExprKind::Name(name) if let Some(local) = self.local(&name.text) => {
                self.refer(name, Target::Local(local.0));
                let bound = self.here(self.locals[local.0 as usize].span);
                self.report(
                    "E0207",
                    name.span,
                    format!("`{}` is no `var`, so it cannot be assigned", name.text),
                )
                .label(bound, "it is bound here")
                .help(format!("`when {} == e;` fixes a variable of a transition", name.text));
                return None;
            }
            ast::ExprKind::Index(pair) if self.index_count(&pair[0]) > 0 => {
                (&pair[0], Some(&pair[1]))
            }
            ast::ExprKind::Index(pair) if !self.is_instance(&pair[0]) => {
                let mut part = self.part(&pair[0])?;
                let (key, ty) = self.key(&part.ty, pair[0].span, &pair[1]);
                part.path.push(key);
                return Some(Part { ty, ..part });
            }
            ast::ExprKind::Field(base, name) if !self.is_instance(base) => {
                let mut part = self.part(base)?;
                let (number, ty) = self.field_in(&part.ty, base.span, name)?;
                part.path.push(Expr::new(ExprKind::Const(Value::Int(number as i64)), name.span));
                return Some(Part { ty, ..part });
            }
            _ => (written, None),
        };
        let (var, indexes, ty) = self.indexed(var, index, written.span)?;
        Some(Part { var, indexes, path: Vec::new(), ty })
    }
}
