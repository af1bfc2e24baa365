//! Unification, and the coercions: a value stands for a multiset of one token, a set for its members
//! as tokens, a `set place` for the set of its tokens, and an `int` for a real.
//!
//! An unknown type is solved at most once, and never by a type that mentions it, so following
//! solutions always ends. `Error` agrees with everything, so that one mistake gives one report.

use net::Op;
use syntax::Span;

use super::Checker;
use crate::Diagnostic;
use crate::hir::{Expr, Inferred};
use crate::ty::Ty;

const MAX_TYPE_PARTS: u32 = 2_000;

impl Checker<'_> {
    pub(super) fn unknown(&mut self) -> Ty {
        self.unknowns.push(None);
        Ty::Unknown(self.unknowns.len() - 1)
    }

    pub(super) fn unknowns(&mut self, count: usize) -> Vec<Ty> {
        (0..count).map(|_| self.unknown()).collect()
    }

    /// The type with its outermost unknown replaced, if that is solved.
    pub(super) fn shallow<'t>(&'t self, mut ty: &'t Ty) -> &'t Ty {
        while let Ty::Unknown(at) = ty
            && let Some(solved) = &self.unknowns[*at]
        {
            ty = solved;
        }
        ty
    }

    /// What the type is underneath its names.
    pub(super) fn structure(&self, ty: &Ty) -> Ty {
        self.shallow(ty).without_aliases().clone()
    }

    pub(super) fn resolved(&self, ty: &Ty) -> Ty {
        self.shallow(ty).map(|part| self.resolved(part))
    }

    /// The type as it is finally known. It is an error if part of it never was.
    pub(super) fn settled(&mut self, ty: &Ty, span: Span) -> Ty {
        let ty = self.resolved(ty);
        if !ty.mentions(&|part| matches!(part, Ty::Unknown(_))) {
            return ty;
        }
        if !self.diagnostics.iter().any(Diagnostic::is_error) {
            self.report("E0302", span, "cannot infer the type of this")
                .help("state the type, as in `val x: T` or `all(T)`");
        }
        Ty::Error
    }

    pub(super) fn defer(&mut self, ty: Ty, span: Span) -> Inferred {
        self.inferred.push((ty, span));
        Inferred(self.inferred.len() - 1)
    }

    /// The type itself, unless it has grown too large to work with.
    pub(super) fn limited(&mut self, ty: Ty, span: Span) -> Ty {
        if self.fits(&ty, &mut { MAX_TYPE_PARTS }) {
            return ty;
        }
        self.report(
            "E0105",
            span,
            format!("the type of this has more than {MAX_TYPE_PARTS} parts"),
        );
        Ty::Error
    }

    fn fits(&self, ty: &Ty, parts: &mut u32) -> bool {
        *parts = parts.saturating_sub(1);
        *parts > 0 && self.shallow(ty).arguments().iter().all(|part| self.fits(part, parts))
    }

    pub(super) fn unify(&mut self, a: &Ty, b: &Ty) -> bool {
        match (self.shallow(a).clone(), self.shallow(b).clone()) {
            (Ty::Unknown(a), Ty::Unknown(b)) if a == b => true,
            (Ty::Unknown(at), other) | (other, Ty::Unknown(at)) => {
                let is_cyclic = self.resolved(&other).mentions(&|part| *part == Ty::Unknown(at));
                self.unknowns[at] = (!is_cyclic).then_some(other);
                !is_cyclic
            }
            (Ty::Error, other) | (other, Ty::Error) => {
                other.arguments().iter().all(|part| self.unify(part, &Ty::Error))
            }
            (Ty::Alias(a, _), Ty::Alias(b, _)) if a.def == b.def => true,
            (Ty::Alias(_, inner), other) | (other, Ty::Alias(_, inner)) => {
                self.unify(&inner, &other)
            }
            (Ty::Data(a, _), Ty::Data(b, _)) if a.def != b.def => false,
            (Ty::Generic(a, _), Ty::Generic(b, _)) => a == b,
            (a, b) => {
                std::mem::discriminant(&a) == std::mem::discriminant(&b)
                    && a.arguments().len() == b.arguments().len()
                    && a.arguments().iter().zip(b.arguments()).all(|(a, b)| self.unify(a, b))
            }
        }
    }

    /// Unifies, or reports the mismatch.
    pub(super) fn require(&mut self, found: &Ty, expected: &Ty, span: Span) -> bool {
        let agree = self.unify(found, expected);
        if !agree {
            self.mismatch(span, &format!("`{}`", self.resolved(expected)), found);
        }
        agree
    }

    /// Reports that `expected` was wanted, unless `found` is itself the trace of an error.
    pub(super) fn mismatch(&mut self, span: Span, expected: &str, found: &Ty) {
        let found = self.resolved(found);
        let is_echo = matches!(found, Ty::Error | Ty::Unknown(_))
            && (self.diagnostics.iter().any(Diagnostic::is_error)
                || !self.tree.errors.is_empty()
                || !self.imports.is_sound());
        if !is_echo {
            let report =
                self.report("E0301", span, format!("expected {expected}, found `{found}`"));
            if expected == "`int`" && *found.without_aliases() == Ty::Real {
                report.help("`floor` and `ceil` round a real to an integer");
            }
            if matches!(expected, "`int`" | "`real`") && matches!(found, Ty::Multiset(_)) {
                report.help("write `#` before a place for its number of tokens").fix(
                    "Count the tokens".into(),
                    Span::new(span.start, span.start),
                    "#",
                );
            }
        }
    }

    pub(super) fn is_multiset(&self, ty: &Ty) -> bool {
        matches!(self.structure(ty), Ty::Multiset(_))
    }

    /// What a single value must be where `expected` is wanted.
    pub(super) fn single(&self, expected: &Ty) -> Ty {
        if let Ty::Multiset(item) = self.structure(expected) {
            (*item).clone()
        } else {
            expected.clone()
        }
    }

    pub(super) fn coerce(&mut self, expr: Expr, found: &Ty, expected: &Ty) -> Expr {
        let (expr, found) = self.widened(expr, found, &self.single(expected));
        let found = &found;
        if self.is_multiset(expected) && !self.is_multiset(found) {
            let token = self.single(expected);
            if let Some(item) = self.item_as_token(found, &token) {
                self.require(&item, &token, expr.span);
                return self.spread(expr);
            }
            self.require(found, &token, expr.span);
            return expr.under(Op::Single);
        }
        if self.is_set(expected) && self.is_set_place(&expr) {
            self.require(&Ty::set(self.single(found)), expected, expr.span);
            return expr.under(Op::SetOf);
        }
        self.require(found, expected, expr.span);
        expr
    }

    /// Brings the branches of a choice to one type. A name survives only if all branches have it.
    pub(super) fn join(&mut self, branches: Vec<(Expr, Ty)>) -> (Vec<Expr>, Ty) {
        let types = || branches.iter().map(|(_, ty)| self.shallow(ty));
        let mut ty = types()
            .find(|ty| self.is_multiset(ty))
            .or(types().find(|ty| self.is_real(ty)))
            .or(types().next())
            .cloned()
            .unwrap_or(Ty::Error);
        if types().any(|other| matches!(other, Ty::Alias(..)) && *other != ty) {
            ty = self.structure(&ty);
        }
        (branches.into_iter().map(|(expr, found)| self.coerce(expr, &found, &ty)).collect(), ty)
    }
}
