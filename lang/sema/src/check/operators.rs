//! Unary and binary operators.

use net::Op;
use syntax::ast::{self, Binary, Unary};
use syntax::{Kind, Span};

use super::Checker;
use super::expressions::Typed;
use crate::hir::{Domain, Expr, ExprKind};
use crate::ty::Ty;

impl Checker<'_> {
    pub(super) fn unary(&mut self, op: Unary, operand: &ast::Expr, span: Span) -> Typed {
        match op {
            Unary::Not => (self.check(operand, &Ty::Bool).under(Op::Not).kind, Ty::Bool),
            Unary::Negate => self.negation(operand, span),
            Unary::Count => (self.count(operand), Ty::Int),
        }
    }

    /// `~` is a minus sign, as in CPN ML, and in TLA+ it means "not".
    fn negation(&mut self, operand: &ast::Expr, span: Span) -> Typed {
        let (value, found) = self.operand(operand);
        let tokens = &self.tree.tokens;
        let first = tokens.partition_point(|token| token.span.start < span.start);
        let sign = tokens[first..].iter().find(|token| token.kind != Kind::OpenParen);
        if let Some(sign) = sign.filter(|sign| sign.kind == Kind::Tilde)
            && self.structure(&found) == Ty::Bool
        {
            self.report(
                "E0107",
                sign.span,
                "`~` is a minus sign, and Tessera writes `!` for “not”",
            )
            .help("write `!`")
            .fix("Write `!`".into(), sign.span, "!");
            return (value.under(Op::Not).kind, Ty::Bool);
        }
        let operand = self.coerce_or_real(value, found, Some(&Ty::Int));
        self.on_numbers(Op::Negate, vec![operand])
    }

    /// An operand that is most likely a number, but whose type decides what its operator means.
    pub(super) fn operand(&mut self, written: &ast::Expr) -> (Expr, Ty) {
        let needs_type = match &written.kind {
            ast::ExprKind::Name(name) => self.is_probed(name),
            other => matches!(other, ast::ExprKind::Any),
        };
        self.expr(written, needs_type.then_some(&Ty::Int))
    }

    pub(super) fn binary(
        &mut self,
        op: Binary,
        at: Span,
        operands: &[ast::Expr],
        expected: Option<&Ty>,
    ) -> Typed {
        let left = &operands[0];
        let right = &operands[1];
        let uniform =
            |this: &mut Self, op, ty: Ty| (ExprKind::Apply(op, this.check_all(operands, &ty)), ty);
        match op {
            Binary::And => (ExprKind::And(self.check_all(operands, &Ty::Bool)), Ty::Bool),
            Binary::Or => (ExprKind::Or(self.check_all(operands, &Ty::Bool)), Ty::Bool),
            Binary::Implies => (
                ExprKind::Implies(Box::new([left, right].map(|side| self.check(side, &Ty::Bool)))),
                Ty::Bool,
            ),
            Binary::LeadsTo => (self.leads_to(at, left, right), Ty::Bool),
            Binary::Iff => uniform(self, Op::Equal, Ty::Bool),
            Binary::Until | Binary::Release | Binary::WeakUntil | Binary::Since => {
                (self.temporal_infix(op, at, operands), Ty::Bool)
            }
            Binary::Equal => self.comparison(Op::Equal, left, right),
            Binary::NotEqual => self.comparison(Op::NotEqual, left, right),
            Binary::Less => self.comparison(Op::Less, left, right),
            Binary::LessOrEqual => self.comparison(Op::LessOrEqual, left, right),
            Binary::Greater => self.comparison(Op::Greater, left, right),
            Binary::GreaterOrEqual => self.comparison(Op::GreaterOrEqual, left, right),
            Binary::In => (self.membership(left, right), Ty::Bool),
            Binary::NotIn => {
                let test = Expr::new(self.membership(left, right), left.span.to(right.span));
                (test.under(Op::Not).kind, Ty::Bool)
            }
            Binary::Range => {
                self.report("E0305", at, "a range can only follow `in` or `with`");
                self.give_up(operands)
            }
            Binary::Union | Binary::Difference => {
                let ty = Ty::multiset(self.token_type(expected));
                uniform(self, if op == Binary::Union { Op::Union } else { Op::Difference }, ty)
            }
            Binary::Scale => {
                let ty = Ty::multiset(self.token_type(expected));
                let operands = vec![self.check(left, &Ty::Int), self.check(right, &ty)];
                (ExprKind::Apply(Op::Scale, operands), ty)
            }
            Binary::Cons => {
                let item = self.item_type(expected);
                let ty = Ty::list(item.clone());
                let operands = vec![self.check(left, &item), self.check(right, &ty)];
                (ExprKind::Apply(Op::Cons, operands), ty)
            }
            Binary::Concat => {
                let is_listed = self.listed_token(expected).is_some();
                let single = expected.map(|ty| self.single(ty)).filter(|_| !is_listed);
                let (first, found) = self.expr(left, single.as_ref());
                let ty = self.structure(&found);
                let list = Ty::list(self.unknown());
                if ty != Ty::Str && !self.unify(&ty, &list) {
                    self.mismatch(left.span, "a list or a string", &found);
                    return self.give_up(&operands[1..]);
                }
                (ExprKind::Apply(Op::Concat, vec![first, self.check(right, &ty)]), ty)
            }
            Binary::Add => self.arithmetic([Op::Add, Op::SetUnion], operands, expected),
            Binary::Subtract => {
                self.arithmetic([Op::Subtract, Op::SetDifference], operands, expected)
            }
            Binary::Multiply => {
                self.arithmetic([Op::Multiply, Op::Intersection], operands, expected)
            }
            Binary::Divide => {
                let operands = self.numbers(operands);
                self.on_numbers(Op::Divide, operands)
            }
            Binary::Remainder => uniform(self, Op::Remainder, Ty::Int),
        }
    }

    fn comparison(&mut self, op: Op, left: &ast::Expr, right: &ast::Expr) -> Typed {
        // A record or a number says less about the type than the other side does.
        let right_leads = matches!(left.kind, ast::ExprKind::Record(_) | ast::ExprKind::Literal(_));
        let (leader, follower) = if right_leads { (right, left) } else { (left, right) };
        let (first, mut ty) = self.expr(leader, None);
        let counts = matches!(follower.kind, ast::ExprKind::Literal(ast::Literal::Int(_)));
        if counts
            && matches!(first.kind, ExprKind::Use(_, crate::hir::Use::Tokens))
            && self.structure(&self.single(&ty)) != Ty::Int
        {
            self.mismatch(leader.span, "`int`", &ty);
            ty = Ty::Error;
        }
        if self.is_subsort(&ty, leader.span) {
            ty = self.structure(&ty);
        }
        let (second, common) = self.or_real(follower, Some(&ty));
        let mut sides = vec![self.widened(first, &ty, &common).0, second];
        if right_leads {
            sides.reverse();
        }
        let kind = match op {
            Op::Equal | Op::NotEqual => ExprKind::Apply(op, sides),
            _ if self.is_set(&ty) => self.inclusion(op, sides, left.span.to(right.span)),
            _ if !self.is_multiset(&ty) => ExprKind::Apply(op, sides),
            Op::GreaterOrEqual if !counts => ExprKind::Apply(Op::Includes, sides),
            Op::LessOrEqual if !counts => {
                ExprKind::Apply(Op::Includes, sides.into_iter().rev().collect())
            }
            _ => {
                self.mismatch(leader.span, "`int`", &ty);
                ExprKind::Error
            }
        };
        (kind, Ty::Bool)
    }

    fn membership(&mut self, item: &ast::Expr, container: &ast::Expr) -> ExprKind {
        match self.domain_as_written(container) {
            (Domain::Colours(ty, span), _) => {
                let value = self.check(item, &self.structure(&ty));
                ExprKind::OnColours(Op::IsMember, self.defer(ty, span), vec![value])
            }
            (Domain::Range([low, high]), _) => {
                ExprKind::Apply(Op::Between, vec![self.check(item, &Ty::Int), low, high])
            }
            (Domain::Items(items), ty) if self.is_multiset(&ty) => {
                ExprKind::Apply(Op::Includes, vec![items, self.check(item, &ty)])
            }
            (Domain::Items(items), ty) => {
                let ty = self.element(&ty, container.span);
                ExprKind::Apply(Op::Contains, vec![items, self.check(item, &ty)])
            }
        }
    }
}
