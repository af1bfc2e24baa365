//! Properties, scenarios and temporal operators.

use net::{Infix, Paths, Prefix};
use syntax::Span;
use syntax::ast::{self, Binary, LineKind, PropertyKind};

use super::Checker;
use super::names::Wanted;
use super::structure::applied;
use crate::definition::Signature;
use crate::hir::{Body, Expr, ExprKind, Line, Selector};
use crate::ty::Ty;

impl Checker<'_> {
    pub(super) fn property(
        &mut self,
        kind: PropertyKind,
        formula: &ast::Expr,
        written: &[ast::Fairness],
    ) -> Body {
        self.scope.property = Some(kind);
        let first_local = self.locals.len();
        let body =
            self.check(formula, if kind == PropertyKind::Bound { &Ty::Int } else { &Ty::Bool });
        if !matches!(kind, PropertyKind::Ctl | PropertyKind::Ltl) {
            self.refuse_fairness(written);
        }
        let ended = self.outer_quantifier(formula, first_local);
        Body::Property { kind, body, fairness: self.assumptions(written, ended) }
    }

    pub(super) fn refuse_fairness(&mut self, written: &[ast::Fairness]) {
        if let Some(first) = written.first() {
            self.report(
                "E0309",
                first.transition.span,
                "only `ctl` and `ltl` properties can assume fairness",
            )
            .help("fairness does not change which markings are reachable");
        }
    }

    pub(super) fn scenario(&mut self, written: &[ast::Line]) -> Body {
        let mut lines = Vec::new();
        for line in written {
            for item in &line.items {
                lines.extend(match line.kind {
                    LineKind::Fire => self.selector(item).map(Line::Fire),
                    LineKind::Expect => Some(Line::Expect(self.check(item, &Ty::Bool))),
                    LineKind::Refuse => self.selector(item).map(Line::Refuse),
                });
            }
        }
        Body::Scenario(lines)
    }

    /// `t`, or `t(a, _, b)` with a value or `_` for each variable.
    pub(super) fn selector(&mut self, written: &ast::Expr) -> Option<Selector> {
        let (head, arguments) = applied(written);
        let path = self.path(head, Wanted::Transition)?;
        let signature = self.signature(path.target(), head.span);
        let Signature::Transition { variables, .. } = &*signature else { return None };
        let Some(arguments) = arguments else {
            return Some(Selector { transition: path, arguments: Vec::new(), span: written.span });
        };
        if self.has_named_arguments(arguments, variables) {
            return None;
        }
        self.check_arity(path.target(), variables.len(), arguments.len(), written.span);
        let fixed = arguments.iter().zip(variables).map(|(argument, (_, ty))| {
            (!matches!(argument.kind, ast::ExprKind::Any)).then(|| self.check(argument, ty))
        });
        Some(Selector { transition: path, arguments: fixed.collect(), span: written.span })
    }

    /// Reports an operator that does not belong to the logic of the property at hand.
    fn check_logic(&mut self, paths: Option<Paths>, operator: &str, span: Span) {
        let (message, help) = match (self.scope.property, paths) {
            (Some(PropertyKind::Ctl), Some(_)) | (Some(PropertyKind::Ltl), None) => return,
            (Some(PropertyKind::Ctl), None) => (
                format!("`{operator}` is an LTL operator"),
                match operator {
                    "X" | "F" | "G" => {
                        format!("write `A{operator}` or `E{operator}`, or make the property `ltl`")
                    }
                    "U" | "R" | "W" => format!("write `A[p {operator} q]` or `E[p {operator} q]`"),
                    "~>" => "write `AG (p => AF q)`, or make the property `ltl`".into(),
                    _ => "make the property `ltl`".into(),
                },
            ),
            (Some(PropertyKind::Ltl), Some(_)) => (
                format!("`{operator}` is a CTL operator"),
                "LTL speaks of all runs: drop the `A` or `E`, or make the property `ctl`".into(),
            ),
            (Some(PropertyKind::Measure), _) => (
                format!("the temporal operator `{operator}` cannot stand here"),
                "a measure has one only in `probability(F q)` and `probability(p U q)`".into(),
            ),
            _ => (
                format!("the temporal operator `{operator}` cannot stand here"),
                format!("make the property `{}`", if paths.is_some() { "ctl" } else { "ltl" }),
            ),
        };
        self.report("E0310", span, message).help(help);
    }

    pub(super) fn temporal_prefix(&mut self, name: &ast::Name, operand: &ast::Expr) -> ExprKind {
        let paths = match name.text.chars().next() {
            Some('A') => Some(Paths::All),
            Some('E') => Some(Paths::Some),
            _ => None,
        };
        self.check_logic(paths, &name.text, name.span);
        let operator = match (name.text.chars().last(), &operand.kind) {
            (Some('X'), _) => Prefix::Next,
            (Some('F'), _) => Prefix::Finally,
            (Some('G'), _) => Prefix::Globally,
            (Some('Y'), _) => Prefix::Yesterday,
            (Some('O'), _) => Prefix::Once,
            (Some('H'), _) => Prefix::Historically,
            (
                _,
                ast::ExprKind::Binary(
                    op @ (Binary::Until | Binary::Release | Binary::WeakUntil),
                    _,
                    sides,
                ),
            ) => {
                return self.infix(paths, *op, sides);
            }
            _ => {
                self.report("E0310", operand.span, format!("expected `{}[p U q]`", name.text));
                return ExprKind::Error;
            }
        };
        ExprKind::Prefix(paths, operator, Box::new(self.check(operand, &Ty::Bool)))
    }

    /// `p ~> q` is `G (p => F q)`.
    pub(super) fn leads_to(&mut self, at: Span, left: &ast::Expr, right: &ast::Expr) -> ExprKind {
        self.check_logic(None, "~>", at);
        let premise = self.check(left, &Ty::Bool);
        let goal = Box::new(self.check(right, &Ty::Bool));
        let comes = Expr::new(ExprKind::Prefix(None, Prefix::Finally, goal), right.span);
        let answered =
            Expr::new(ExprKind::Implies(Box::new([premise, comes])), left.span.to(right.span));
        ExprKind::Prefix(None, Prefix::Globally, Box::new(answered))
    }

    pub(super) fn temporal_infix(&mut self, op: Binary, at: Span, sides: &[ast::Expr]) -> ExprKind {
        self.check_logic(None, &self.tree.text[at.range()], at);
        self.infix(None, op, sides)
    }

    fn infix(&mut self, paths: Option<Paths>, op: Binary, sides: &[ast::Expr]) -> ExprKind {
        let operator = match op {
            Binary::Until => Infix::Until,
            Binary::Release => Infix::Release,
            Binary::WeakUntil => Infix::WeakUntil,
            _ => Infix::Since,
        };
        ExprKind::Infix(
            paths,
            operator,
            Box::new([0, 1].map(|at| self.check(&sides[at], &Ty::Bool))),
        )
    }
}
