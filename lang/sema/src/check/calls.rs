//! Uses of definitions in expressions: constants, places, constructors and calls.

use net::Op;
use syntax::Span;
use syntax::ast::{self, Name};

use super::Checker;
use super::expressions::{FAILED, Typed};
use super::names::Wanted;
use crate::definition::{Namespace, Signature};
use crate::diagnostic::counted;
use crate::hir::{ExprKind, Path, Shape, Use};
use crate::ty::Ty;
use crate::{DefId, DefKind};

impl Checker<'_> {
    pub(super) fn check_arity(
        &mut self,
        id: DefId,
        wanted: usize,
        given: usize,
        span: Span,
    ) -> bool {
        if wanted != given {
            let message = format!(
                "`{}` takes {}, not {given}",
                self.definition(id).name,
                counted(wanted, "argument")
            );
            self.report_on("E0304", span, id, message);
        }
        wanted == given
    }

    /// The parameter and result types of a function or constructor, with fresh type arguments.
    pub(super) fn instantiate(&mut self, id: DefId, used: Span) -> Option<(Vec<Ty>, Ty)> {
        let signature = self.signature(id, used);
        let Signature::Callable { generics, parameters, result, .. } = &*signature else {
            return None;
        };
        let arguments = self.unknowns(*generics);
        Some((
            parameters.iter().map(|ty| ty.substitute(&arguments)).collect(),
            result.substitute(&arguments),
        ))
    }

    /// A function of one argument of type `argument`, and its result type.
    pub(super) fn unary_function(&mut self, name: &Name, argument: &Ty) -> Option<(DefId, Ty)> {
        let id = self.resolve_function(name)?;
        let (parameters, result) = self.instantiate(id, name.span)?;
        let fits = self.check_arity(id, parameters.len(), 1, name.span)
            && self.require(&parameters[0], argument, name.span);
        fits.then_some((id, result))
    }

    pub(super) fn repeat(&mut self, name: &Name, [times, argument]: &[ast::Expr; 2]) -> Typed {
        let times = self.check(times, &Ty::Int);
        let ty = self.unknown();
        let Some((id, result)) = self.unary_function(name, &ty) else {
            return self.give_up(std::slice::from_ref(argument));
        };
        if !self.unify(&result, &ty) {
            self.report_on(
                "E0301",
                name.span,
                id,
                format!(
                    "`{}` cannot be repeated: its result is not of its argument's type",
                    name.text
                ),
            );
        }
        (ExprKind::Repeat(id, Box::new([times, self.check(argument, &ty)])), result)
    }

    pub(super) fn call(
        &mut self,
        callee: &ast::Expr,
        arguments: &[ast::Expr],
        span: Span,
        expected: Option<&Ty>,
    ) -> Typed {
        if let ast::ExprKind::Name(name) = &callee.kind
            && self
                .lookup(Namespace::Value, &name.text)
                .is_none_or(|id| !Wanted::Callable.accepts(self.definition(id).kind))
            && let Some(builtin) = self.builtin_call(name, arguments, span, expected)
        {
            return builtin;
        }
        self.use_of(callee, Some((arguments, span)), expected)
    }

    /// A path in an expression, with the arguments and the span of the call if it is called.
    pub(super) fn use_of(
        &mut self,
        written: &ast::Expr,
        call: Option<(&[ast::Expr], Span)>,
        expected: Option<&Ty>,
    ) -> Typed {
        let (arguments, span) = call.unwrap_or((&[], written.span));
        let Some(path) =
            self.path(written, if call.is_some() { Wanted::Callable } else { Wanted::Value })
        else {
            return self.give_up(arguments);
        };
        match &*self.signature(path.target(), written.span) {
            Signature::Value(ty) => (ExprKind::Use(path, Use::Value), ty.clone()),
            Signature::Place(ty) if call.is_none() => {
                (ExprKind::Use(path, Use::Tokens), Ty::multiset(ty.clone()))
            }
            Signature::Place(_) => {
                let name = self.definition(path.target()).name.clone();
                self.report("E0207", span, format!("the place `{name}` cannot be called")).help(
                    format!("write `x in {name}` to test for a token, or `#{name}(x)` to count it"),
                );
                self.give_up(arguments)
            }
            Signature::Var { indexes, ty } => self.whole_var(path, indexes, ty),
            Signature::Callable { .. } => self.application(path, arguments, span, expected),
            _ => self.give_up(arguments),
        }
    }

    fn application(
        &mut self,
        path: Path,
        arguments: &[ast::Expr],
        span: Span,
        expected: Option<&Ty>,
    ) -> Typed {
        let id = path.target();
        let Some((parameters, result)) = self.instantiate(id, span) else { return FAILED };
        let is_constructor = self.definition(id).kind == DefKind::Constructor;
        if is_constructor && let Some(expected) = expected.map(|ty| self.single(ty)) {
            // Only for the type arguments: the caller reports a mismatch.
            let agrees = self.unify(&result, &expected);
            let is_rewritten =
                matches!(*self.signature(id, span), Signature::Callable { rewritten: true, .. });
            if agrees
                && !is_rewritten
                && self.is_subsort(&expected, span)
                && !self.constructors(&expected, span).contains(&id)
            {
                let message = format!(
                    "`{}` is not a generator of `{}`",
                    self.definition(id).name,
                    self.resolved(&expected)
                );
                self.report("E0306", span, message);
            }
        }
        let values = match &parameters[..] {
            // As in CPN ML, `f(a, b)` may give one tuple.
            [only] if arguments.len() > 1 && matches!(self.structure(only), Ty::Tuple(_)) => {
                vec![self.inscription(arguments, span, |this, tuple| this.check(tuple, only))]
            }
            _ if self.check_arity(id, parameters.len(), arguments.len(), span) => arguments
                .iter()
                .zip(&parameters)
                .map(|(argument, ty)| self.check(argument, ty))
                .collect(),
            _ => return (self.give_up(arguments).0, result),
        };
        let kind = if is_constructor {
            ExprKind::Build(Shape::Constructor(id), values)
        } else {
            ExprKind::Use(path, Use::Call(values))
        };
        (kind, result)
    }

    /// `#P`, `#P(x)`, or the size of any multiset or set.
    pub(super) fn count(&mut self, operand: &ast::Expr) -> ExprKind {
        if let ast::ExprKind::Call(head, arguments) = &operand.kind
            && self.names_place(head)
            && let Some(place) = self.path(head, Wanted::Place)
        {
            return self.count_tokens(place, arguments, operand.span);
        }
        if let ast::ExprKind::Name(name) = &operand.kind
            && self.local(&name.text).is_none()
            && self.lookup(Namespace::Value, &name.text).is_none()
        {
            self.resolve(name, Wanted::Place);
            return ExprKind::Error;
        }
        let (tokens, ty) = self.expr(operand, None);
        if self.is_set(&ty) {
            return ExprKind::Apply(Op::Length, vec![tokens]);
        }
        if !self.is_multiset(&ty) {
            self.mismatch(operand.span, "a place, a multiset or a set", &ty);
        }
        ExprKind::Apply(Op::Size, vec![tokens])
    }

    fn names_place(&mut self, written: &ast::Expr) -> bool {
        let id = match &written.kind {
            ast::ExprKind::Name(name) => self.lookup(Namespace::Value, &name.text),
            ast::ExprKind::Field(base, name) => self.member(base, &name.text),
            _ => None,
        };
        id.is_some_and(|id| Wanted::Place.accepts(self.definition(id).kind))
    }
}
