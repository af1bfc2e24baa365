//! Properties. Quantifiers round temporal operators are expanded into conjunctions and disjunctions.

use net::{Binding, Fairness, Fold, Formula, Op, Property, Question, Strength, VarId};
use syntax::ast::PropertyKind;

use super::{Builder, Frame, Member};
use crate::hir::{self, Body, ExprKind};

/// Whether a temporal operator lies under Boolean connectives and quantifiers alone.
fn is_temporal(expr: &hir::Expr) -> bool {
    match &expr.kind {
        ExprKind::Prefix(..) | ExprKind::Infix(..) => true,
        ExprKind::And(all) | ExprKind::Or(all) | ExprKind::Apply(Op::Not | Op::Equal, all) => {
            all.iter().any(is_temporal)
        }
        ExprKind::Implies(sides) => sides.iter().any(is_temporal),
        ExprKind::Fold(Fold::Forall | Fold::Exists, _, body) => is_temporal(body),
        _ => false,
    }
}

impl Builder<'_> {
    pub(super) fn properties(&mut self, members: &[Member]) {
        for member in members {
            if let Some(property) = self.property(*member) {
                self.net.properties.push(property);
            }
        }
    }

    fn property(&mut self, member @ (id, scope): Member) -> Option<Property> {
        let Body::Property { kind, body, fairness: assumed } = &self.program.definition(id).body
        else {
            return None;
        };
        let frame = &mut Frame::new(id.file, scope);
        let question = match kind {
            PropertyKind::Invariant => Question::Invariant(self.expr(body, frame)?),
            PropertyKind::Reachable => Question::Reachable(self.expr(body, frame)?),
            PropertyKind::Bound => Question::Bound(self.expr(body, frame)?),
            PropertyKind::Ctl => Question::Ctl(self.formula(body, frame)?),
            PropertyKind::Ltl => Question::Ltl(self.formula(body, frame)?),
        };
        let mut fairness = Vec::new();
        for each in assumed {
            self.fairness(each, &each.binders, frame, &mut fairness)?;
        }
        Some(Property {
            name: self.full_name(member),
            question,
            fairness,
            origin: self.origin(self.program.location(id)),
        })
    }

    fn fairness(
        &mut self,
        assumed: &hir::Fairness,
        binders: &[hir::Binder],
        frame: &mut Frame,
        all: &mut Vec<Fairness>,
    ) -> Option<()> {
        if let Some((binder, rest)) = binders.split_first() {
            let copies = self.expand(binder, frame, frame.at(assumed.transition.span))?;
            for (_, mut frame) in copies {
                self.fairness(assumed, rest, &mut frame, all)?;
            }
            return Some(());
        }
        let mut fixed = Binding::default();
        for (at, argument) in assumed.arguments.iter().enumerate() {
            if let Some(argument) = argument {
                fixed.set(VarId::new(at), self.value(argument, frame)?);
            }
        }
        let strength = if assumed.strong { Strength::Strong } else { Strength::Weak };
        all.push(Fairness {
            strength,
            transition: self.fixed_transition(&assumed.transition, frame)?,
            fixed,
        });
        Some(())
    }

    fn formulas(&mut self, exprs: &[hir::Expr], frame: &mut Frame) -> Option<Vec<Formula>> {
        exprs.iter().map(|expr| self.formula(expr, frame)).collect()
    }

    fn pair(&mut self, sides: &[hir::Expr], frame: &mut Frame) -> Option<Box<[Formula; 2]>> {
        self.formulas(sides, frame)?.try_into().ok()
    }

    fn formula(&mut self, expr: &hir::Expr, frame: &mut Frame) -> Option<Formula> {
        let at = frame.at(expr.span);
        Some(match &expr.kind {
            ExprKind::Prefix(paths, op, inner) => {
                Formula::Prefix(*paths, *op, Box::new(self.formula(inner, frame)?), self.origin(at))
            }
            ExprKind::Infix(paths, op, sides) => {
                Formula::Infix(*paths, *op, self.pair(&sides[..], frame)?, self.origin(at))
            }
            _ if !is_temporal(expr) => Formula::Atom(self.expr(expr, frame)?),
            ExprKind::And(all) => Formula::And(self.formulas(all, frame)?),
            ExprKind::Or(all) => Formula::Or(self.formulas(all, frame)?),
            ExprKind::Implies(sides) => match self.formula(&sides[0], frame)? {
                // The conclusion may name instances that exist only where the premise holds.
                Formula::Atom(net::Expr {
                    kind: net::ExprKind::Const(net::Value::Bool(false)),
                    ..
                }) => Formula::And(Vec::new()),
                premise => Formula::Implies(Box::new([premise, self.formula(&sides[1], frame)?])),
            },
            ExprKind::Apply(Op::Not, inner) => {
                Formula::Not(Box::new(self.formula(&inner[0], frame)?))
            }
            ExprKind::Apply(_, sides) => Formula::Iff(self.pair(sides, frame)?),
            ExprKind::Fold(fold, binder, body) => {
                let copies = self.expand(binder, frame, at)?;
                let case = |(value, mut frame)| {
                    let value = self.net.show(&value);
                    let words = match binder.pattern {
                        hir::Pattern::Local(local) => format!(
                            "{} = {value}",
                            self.program.file(at.file).locals[local.0 as usize].name
                        ),
                        _ => value,
                    };
                    Some(Formula::Case(words, Box::new(self.formula(body, &mut frame)?)))
                };
                let copies = copies.into_iter().map(case).collect::<Option<_>>()?;
                if *fold == Fold::Forall { Formula::And(copies) } else { Formula::Or(copies) }
            }
            _ => return None,
        })
    }
}
