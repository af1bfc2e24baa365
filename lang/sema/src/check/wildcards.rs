//! `_` in expressions. On an input arc it is a variable of its own. In `unless P(a, _)` and `#P(a, _)`
//! it makes a pattern, which becomes a loop over the place's tokens.

use net::{ArcKind, Fold, Op, Value};
use syntax::Span;
use syntax::ast::{self, Name};

use super::Checker;
use super::expressions::{FAILED, Typed};
use crate::definition::Signature;
use crate::hir::{Arc, Clause, Domain, Expr, ExprKind, LocalId, Path, Pattern, Shape, Use};
use crate::ty::Ty;

/// A token with `_`s in it, while it is turned into a pattern.
struct Form {
    /// Those that have no place in the pattern yet.
    wildcards: Vec<LocalId>,
    /// What the other parts of a token must equal.
    tests: Vec<Expr>,
}

fn tokens_of(place: Path) -> Expr {
    let span = place.span;
    Expr::new(ExprKind::Use(place, Use::Tokens), span)
}

impl Checker<'_> {
    pub(super) fn wildcard(&mut self, span: Span, expected: Option<Ty>) -> Typed {
        let (Some(ty), Some(_)) = (expected, &self.scope.wildcards) else {
            self.report("E0311", span, "`_` cannot stand here").help(
                "it stands for any value in a pattern, on a `take`, `read` or `unless` arc, in `#P(…)`, or for a variable of a transition",
            );
            return FAILED;
        };
        let local = self.new_local(&Name { text: "_".into(), span }, ty.clone());
        if let Some(made) = &mut self.scope.wildcards {
            made.push(local);
        }
        (ExprKind::Local(local), ty)
    }

    /// Runs `check` where `_` makes a pattern, and also gives the `_`s that it met.
    fn in_test<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (T, Vec<LocalId>) {
        let outer = self.scope.wildcards.replace(Vec::new());
        let was_in_test = std::mem::replace(&mut self.scope.is_in_test, true);
        let checked = check(self);
        self.scope.is_in_test = was_in_test;
        (checked, std::mem::replace(&mut self.scope.wildcards, outer).unwrap_or_default())
    }

    /// One item of an `unless`.
    pub(super) fn inhibitor(&mut self, written: &ast::Expr) -> Option<Clause> {
        let (arc, wildcards) = self.in_test(|this| this.arc(ArcKind::Unless, written));
        if wildcards.is_empty() {
            return arc.map(Clause::Arc);
        }
        let Arc { place, tokens, .. } = arc?;
        let token = match tokens.kind {
            ExprKind::Apply(Op::Single, mut only) => only.pop()?,
            _ => tokens,
        };
        let (pattern, fits) = self.test_of(token, wildcards, written.span);
        let target = place.target();
        let some_fits = fits.for_each(Fold::Exists, pattern, Domain::Items(tokens_of(place)));
        Some(Clause::Unless(target, some_fits.under(Op::Not)))
    }

    /// `#P(a, b)`, where `span` is that of `P(a, b)`.
    pub(super) fn count_tokens(
        &mut self,
        place: Path,
        arguments: &[ast::Expr],
        span: Span,
    ) -> ExprKind {
        let ty = self.place_type(&place);
        let check = |this: &mut Self| {
            this.inscription(arguments, span, |this, token| this.check(token, &ty))
        };
        let is_on_input_arc = self.scope.wildcards.is_some() && !self.scope.is_in_test;
        let (token, wildcards) =
            if is_on_input_arc { (check(self), Vec::new()) } else { self.in_test(check) };
        if wildcards.is_empty() {
            return ExprKind::Apply(Op::Multiplicity, vec![tokens_of(place), token]);
        }
        let (pattern, fits) = self.test_of(token, wildcards, span);
        let [one, zero] = [1, 0].map(|number| Expr::new(ExprKind::Const(Value::Int(number)), span));
        let term = Expr::new(ExprKind::If(Box::new([fits, one, zero])), span);
        term.for_each(Fold::Sum, pattern, Domain::Items(tokens_of(place))).kind
    }

    /// The pattern and the condition that tell whether a token is like `token`.
    fn test_of(&mut self, token: Expr, wildcards: Vec<LocalId>, span: Span) -> (Pattern, Expr) {
        let mut form = Form { wildcards, tests: Vec::new() };
        let pattern = self.form(token, &mut form);
        if let Some(buried) = form.wildcards.first() {
            self.report("E0311", self.locals[buried.0 as usize].span, "`_` cannot stand here")
                .help("it stands for one token, or for a part of a tuple, record, list or constructor in it");
        }
        let always = Expr::new(ExprKind::Const(Value::Bool(true)), span);
        let fits =
            if form.tests.is_empty() { always } else { Expr::new(ExprKind::And(form.tests), span) };
        (pattern, fits)
    }

    fn form(&mut self, token: Expr, form: &mut Form) -> Pattern {
        let span = token.span;
        match token.kind {
            ExprKind::Local(local) if form.wildcards.contains(&local) => {
                form.wildcards.retain(|other| *other != local);
                Pattern::Any
            }
            ExprKind::Const(value) => Pattern::Const(value),
            ExprKind::Build(shape, parts) if self.keeps_its_parts(shape) => Pattern::Compound(
                shape,
                parts.into_iter().map(|part| self.form(part, form)).collect(),
            ),
            ExprKind::Apply(Op::Cons, parts) => {
                let parts = Vec::from_iter(parts.into_iter().map(|part| self.form(part, form)));
                parts.try_into().map_or(Pattern::Any, Pattern::Cons)
            }
            _ => {
                let part = self.hidden_local();
                let sides = vec![Expr::new(ExprKind::Local(part), span), token];
                form.tests.push(Expr::new(ExprKind::Apply(Op::Equal, sides), span));
                Pattern::Local(part)
            }
        }
    }

    /// A set is sorted, and a generator with equations may be rewritten.
    fn keeps_its_parts(&self, shape: Shape) -> bool {
        match shape {
            Shape::Set => false,
            Shape::Constructor(id) => !matches!(
                *self.definition(id).signature,
                Signature::Callable { rewritten: true, .. }
            ),
            _ => true,
        }
    }
}
