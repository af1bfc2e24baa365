//! Measures, and the figures of the Markov chain that they are made of.

use syntax::Span;
use syntax::ast::{self, Binary, Name, PropertyKind};

use super::Checker;
use super::expressions::{FAILED, Typed};
use super::names::Wanted;
use crate::definition::{Namespace, Signature};
use crate::hir::{Body, Expr, ExprKind, Quantity, Reward};
use crate::ty::Ty;
use crate::{DefId, DefKind, Target};

impl Checker<'_> {
    pub(super) fn is_in_measure(&self) -> bool {
        self.scope.property == Some(PropertyKind::Measure)
    }

    /// Checks and stores a measure. Its signature is its type, since other measures may name it.
    pub(super) fn measure(
        &mut self,
        id: DefId,
        written: &ast::Expr,
        fairness: &[ast::Fairness],
    ) -> Signature {
        self.scope.property = Some(PropertyKind::Measure);
        let (value, ty) = self.number_or_condition(written);
        self.refuse_fairness(fairness);
        self.set_body(id, Body::Measure { value, is_condition: ty == Ty::Bool });
        Signature::Value(ty)
    }

    /// A real or a condition, and which of the two it is.
    fn number_or_condition(&mut self, written: &ast::Expr) -> (Expr, Ty) {
        let (value, found) = self.expr(written, None);
        match self.structure(&found) {
            ty @ (Ty::Bool | Ty::Error) => (value, ty),
            _ => (self.coerce(value, &found, &Ty::Real), Ty::Real),
        }
    }

    /// The measure that a name in another measure stands for, if no value has that name.
    pub(super) fn other_measure(&mut self, name: &Name) -> Option<Typed> {
        let id = self.lookup(Namespace::Property, &name.text).filter(|_| self.is_in_measure())?;
        self.refer(name, Target::Definition(id));
        let errors = self.diagnostics.len();
        if let Signature::Value(ty) = &*self.signature(id, name.span) {
            return Some((ExprKind::Measure(id), ty.clone()));
        }
        if self.diagnostics.len() == errors {
            let message = format!("`{}` is a property, but no measure", name.text);
            self.report_on("E0207", name.span, id, message);
        }
        Some(FAILED)
    }

    /// A call of `steady` or its like, with the right number of arguments.
    pub(super) fn quantity(&mut self, word: &str, arguments: &[ast::Expr], span: Span) -> Typed {
        if !self.is_in_measure() {
            self.report("E0411", span, format!("`{word}` belongs in a `measure`"))
                .help(format!("write `measure name: {word}(…);`"));
            return FAILED;
        }
        let first = &arguments[0];
        let last = &arguments[arguments.len() - 1];
        let quantity = match word {
            "steady" => Some(Quantity::LongRun(Reward::Marking(self.number_or_condition(last).0))),
            "throughput" => self.selector(last).map(Reward::Firings).map(Quantity::LongRun),
            "at" => {
                Some(Quantity::At(self.check(first, &Ty::Real), self.number_or_condition(last).0))
            }
            "accumulated" => {
                let time = self.check(first, &Ty::Real);
                Some(Quantity::Accumulated(time, Reward::Marking(self.number_or_condition(last).0)))
            }
            "firings" => {
                let time = self.check(first, &Ty::Real);
                self.selector(last)
                    .map(|firings| Quantity::Accumulated(time, Reward::Firings(firings)))
            }
            "probability" => self.probability(first, arguments.get(1)),
            "time_to" => Some(Quantity::TimeTo(self.check(last, &Ty::Bool))),
            _ => {
                let measure = self.check(first, &Ty::Real);
                self.real_parameter(last).map(|parameter| Quantity::Derivative(measure, parameter))
            }
        };
        (quantity.map_or(ExprKind::Error, |found| ExprKind::Quantity(Box::new(found))), Ty::Real)
    }

    fn probability(&mut self, path: &ast::Expr, within: Option<&ast::Expr>) -> Option<Quantity> {
        let within = within.map(|time| self.check(time, &Ty::Real));
        let (before, goal) = match &path.kind {
            ast::ExprKind::Temporal(name, goal) if name.text == "F" => (None, &**goal),
            ast::ExprKind::Binary(Binary::Until, _, sides) => (Some(&sides[0]), &sides[1]),
            other => {
                let help = match other {
                    ast::ExprKind::Temporal(name, _) if name.text == "G" => {
                        "the chance of `G p` is `1 - probability(F !p)`"
                    }
                    _ if has_temporal_operator(path) => {
                        "`F` and `U` bind more tightly than `&&` and `||`, so write `F (p && q)`"
                    }
                    _ => {
                        self.check(path, &Ty::Error);
                        "for the chance that it holds, write `steady(q)` or `at(T, q)`"
                    }
                };
                self.report("E0310", path.span, "expected `F q` or `p U q`").help(help);
                return None;
            }
        };
        let before = before.map(|before| self.check(before, &Ty::Bool));
        Some(Quantity::Probability { before, goal: self.check(goal, &Ty::Bool), within })
    }

    fn real_parameter(&mut self, written: &ast::Expr) -> Option<DefId> {
        let id = self.path(written, Wanted::Value)?.target();
        let name = self.definition(id).name.clone();
        let kind = self.definition(id).kind;
        let (found, help) = match &*self.signature(id, written.span) {
            Signature::Value(ty) if kind == DefKind::Param => match self.structure(ty) {
                Ty::Real => return Some(id),
                Ty::Error => return None,
                _ => (format!("of type `{ty}`"), format!("declare it as `param {name}: real = …`")),
            },
            _ => (kind.with_article(), "only a `param` of the whole model can be varied".into()),
        };
        let message = format!("a derivative needs a real `param`, but `{name}` is {found}");
        self.report_on("E0207", written.span, id, message).help(help);
        None
    }
}

fn has_temporal_operator(expr: &ast::Expr) -> bool {
    matches!(expr.kind, ast::ExprKind::Temporal(..) | ast::ExprKind::Binary(Binary::Until, ..))
        || expr.kind.children().into_iter().any(has_temporal_operator)
}
