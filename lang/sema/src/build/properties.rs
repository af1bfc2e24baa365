//! Properties, scenarios and fairness. Quantifiers round temporal operators are expanded into conjunctions and disjunctions.

use std::sync::Arc;

use net::{
    Binding, Fairness, Fold, Formula, Line, LineKind, Op, Property, Question, Selector, Strength,
    VarId,
};
use syntax::ast::PropertyKind;

use super::reach::Reach;
use super::{Builder, Frame, Member};
use crate::hir::{self, Assumed, Body, ExprKind};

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
            if let Body::Fairness(_) = self.program.definition(member.0).body {
                self.named_fairness(*member);
            } else if let Some(property) = self.property(*member) {
                self.net.properties.push(property);
            }
        }
        self.require_markov_chain();
    }

    fn property(&mut self, member @ (id, scope): Member) -> Option<Property> {
        let frame = &mut Frame::new(id.file, scope);
        let mut fairness = Vec::new();
        let question = match &self.program.definition(id).body {
            Body::Property { kind, body, fairness: assumed } => {
                let question = self.question(*kind, body, frame)?;
                self.assumptions(assumed, frame, &mut fairness)?;
                question
            }
            Body::Measure { value, is_condition } => {
                Question::Measure(self.declared_measure(member, value, *is_condition)?)
            }
            Body::Scenario(lines) => Question::Scenario(
                lines.iter().map(|line| self.line(line, frame)).collect::<Option<_>>()?,
            ),
            _ => return None,
        };
        let reach = match question {
            Question::Ltl(_) => Reach::Run,
            Question::Step(_) => Reach::Step,
            _ => Reach::Marking,
        };
        for atom in question.atoms() {
            self.require_reach(atom, reach)?;
        }
        Some(Property {
            name: self.full_name(member),
            question,
            fairness,
            origin: self.origin(self.program.location(id)),
        })
    }

    fn question(
        &mut self,
        kind: PropertyKind,
        body: &hir::Expr,
        frame: &mut Frame,
    ) -> Option<Question> {
        Some(match kind {
            PropertyKind::Invariant => Question::Invariant(self.expr(body, frame)?),
            PropertyKind::Reachable => Question::Reachable(self.expr(body, frame)?),
            PropertyKind::Bound => Question::Bound(self.expr(body, frame)?),
            PropertyKind::Ctl => Question::Ctl(self.formula(body, frame)?),
            PropertyKind::Ltl => Question::Ltl(self.formula(body, frame)?),
            PropertyKind::Step => Question::Step(self.expr(body, frame)?),
            // It has a body of its own kind.
            PropertyKind::Measure => return None,
        })
    }

    fn line(&mut self, line: &hir::Line, frame: &mut Frame) -> Option<Line> {
        let (kind, span) = match line {
            hir::Line::Fire(selector) => {
                (LineKind::Fire(self.selector(selector, frame)?), selector.span)
            }
            hir::Line::Expect(condition) => {
                (LineKind::Expect(self.expr(condition, frame)?), condition.span)
            }
            hir::Line::Refuse(selector) => {
                (LineKind::Refuse(self.selector(selector, frame)?), selector.span)
            }
        };
        Some(Line { kind, origin: self.origin(frame.at(span)) })
    }

    pub(super) fn selector(
        &mut self,
        selector: &hir::Selector,
        frame: &mut Frame,
    ) -> Option<Selector> {
        let fixed = self.fixed_values(&selector.arguments, frame)?;
        Some(Selector { transition: self.fixed_transition(&selector.transition, frame)?, fixed })
    }

    fn named_fairness(&mut self, member @ (id, scope): Member) -> Option<Arc<[Fairness]>> {
        let Body::Fairness(assumed) = &self.program.definition(id).body else { return None };
        self.once(
            |this| &mut this.fairness,
            member,
            |this| {
                let mut all = Vec::new();
                this.assumptions(assumed, &mut Frame::new(id.file, scope), &mut all)?;
                Some(all.into())
            },
        )
    }

    fn assumptions(
        &mut self,
        written: &[hir::Fairness],
        frame: &mut Frame,
        all: &mut Vec<Fairness>,
    ) -> Option<()> {
        written.iter().try_for_each(|each| self.assumption(each, &each.binders, frame, all))
    }

    /// Adds one copy of an assumption for each value of `binders`.
    fn assumption(
        &mut self,
        written: &hir::Fairness,
        binders: &[hir::Binder],
        frame: &mut Frame,
        all: &mut Vec<Fairness>,
    ) -> Option<()> {
        let at = frame.at(written.span);
        if let Some((binder, rest)) = binders.split_first() {
            for (_, mut frame) in self.expand(binder, frame, at)? {
                self.assumption(written, rest, &mut frame, all)?;
            }
            return Some(());
        }
        match &written.assumed {
            Assumed::Fair(strength, members) => {
                let strengths =
                    std::iter::once(*strength).chain(std::iter::repeat(Strength::Shared));
                for (member, strength) in members.iter().zip(strengths) {
                    all.push(self.fair(member, strength, frame)?);
                }
            }
            Assumed::Each(inner) => self.assumptions(inner, frame, all)?,
            Assumed::Named(path) => {
                let member = self.fixed_member(path, frame)?;
                let named = self.named_fairness(member)?;
                self.spend(named.len(), at)?;
                all.extend_from_slice(&named);
            }
        }
        Some(())
    }

    fn fair(
        &mut self,
        selector: &hir::Selector,
        strength: Strength,
        frame: &mut Frame,
    ) -> Option<Fairness> {
        let mut fixed = Binding::default();
        for (at, argument) in selector.arguments.iter().enumerate() {
            if let Some(argument) = argument {
                fixed.set(VarId::new(at), self.value(argument, frame)?);
            }
        }
        Some(Fairness {
            strength,
            transition: self.fixed_transition(&selector.transition, frame)?,
            fixed,
        })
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
