//! Sets, maps and changed copies.

use net::{Fold, Op, Value};
use syntax::Span;
use syntax::ast::{self, Part};

use super::Checker;
use super::expressions::{FAILED, Typed};
use crate::hir::{Domain, Expr, ExprKind, Pattern, Rule, Shape, Use};
use crate::ty::Ty;

/// Applies an operation on two sets to any number, in a tree that is no deeper than it must be.
fn joined(op: Op, mut operands: Vec<Expr>) -> Expr {
    if operands.len() == 1 {
        return operands.remove(0);
    }
    let second = joined(op, operands.split_off(operands.len() / 2));
    let first = joined(op, operands);
    let span = first.span.to(second.span);
    Expr::new(ExprKind::Apply(op, vec![first, second]), span)
}

impl Checker<'_> {
    pub(super) fn is_set(&self, ty: &Ty) -> bool {
        matches!(self.structure(ty), Ty::Set(_))
    }

    pub(super) fn is_set_place(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Use(path, Use::Tokens) => self.definition(path.target()).is_set,
            ExprKind::Before(inner) => self.is_set_place(inner),
            _ => false,
        }
    }

    /// The type of the items of `found`, if those stand for tokens of the type `token`. The members of
    /// a set do, and in an initial marking the items of a list, unless the tokens are sets or lists.
    pub(super) fn item_as_token(&self, found: &Ty, token: &Ty) -> Option<Ty> {
        match (self.structure(found), self.structure(token)) {
            (_, Ty::Unknown(_) | Ty::Error)
            | (Ty::Set(_), Ty::Set(_))
            | (Ty::List(_), Ty::List(_)) => None,
            (Ty::Set(item), _) => Some((*item).clone()),
            (Ty::List(item), _) if self.scope.is_initial => Some((*item).clone()),
            _ => None,
        }
    }

    /// The type of the tokens, if a list would stand for its items where `expected` is wanted.
    pub(super) fn listed_token(&self, expected: Option<&Ty>) -> Option<Ty> {
        let token = self.single(expected.filter(|ty| self.is_multiset(ty))?);
        self.item_as_token(&Ty::list(token.clone()), &token)
    }

    /// The multiset of the items of a set or a list.
    pub(super) fn spread(&mut self, items: Expr) -> Expr {
        let item = self.hidden_local();
        let token = Expr::new(ExprKind::Local(item), items.span).under(Op::Single);
        token.for_each(Fold::Union, Pattern::Local(item), Domain::Items(items))
    }

    /// The type of the members, if a set is expected or may stand for tokens.
    pub(super) fn member_type(&mut self, expected: Option<&Ty>) -> Ty {
        let Some(expected) = expected else { return self.unknown() };
        let single = self.single(expected);
        match self.structure(&single) {
            Ty::Set(item) => (*item).clone(),
            Ty::Error => Ty::Error,
            Ty::Unknown(_) => self.unknown(),
            _ if self.is_multiset(expected) => single,
            _ => self.unknown(),
        }
    }

    /// The types of the keys and of the values, if a map is expected.
    pub(super) fn entry_type(&mut self, expected: Option<&Ty>) -> [Ty; 2] {
        match expected.map(|ty| self.structure(&self.single(ty))) {
            Some(Ty::Map(both)) => (*both).clone(),
            Some(Ty::Error) => [Ty::Error, Ty::Error],
            _ => [self.unknown(), self.unknown()],
        }
    }

    pub(super) fn set(&mut self, items: &[ast::Expr], span: Span, expected: Option<&Ty>) -> Typed {
        if let [only] = items {
            self.probe_begun_record(only, span, expected);
        }
        let item = self.member_type(expected);
        (ExprKind::Build(Shape::Set, self.check_all(items, &item)), Ty::set(item))
    }

    pub(super) fn map(
        &mut self,
        entries: &[ast::Expr],
        span: Span,
        expected: Option<&Ty>,
    ) -> Typed {
        let [key, value] = self.entry_type(expected);
        let entries = self.check_all(entries, &Ty::Tuple([key.clone(), value.clone()].into()));
        let listed = Expr::new(ExprKind::Build(Shape::List, entries), span);
        (listed.under(Op::MapOf).kind, Ty::map_of(key, value))
    }

    /// `whole[key]`, of a list or a map.
    pub(super) fn item_of(&mut self, whole: &ast::Expr, key: &ast::Expr) -> Typed {
        let (value, ty) = self.expr(whole, None);
        let op = if matches!(self.structure(&ty), Ty::Map(_)) { Op::Lookup } else { Op::Nth };
        let (key, item) = self.key(&ty, whole.span, key);
        (ExprKind::Apply(op, vec![value, key]), item)
    }

    /// A key or a position in the value at `span`, which has the type `ty`, and the type of what is there.
    pub(super) fn key(&mut self, ty: &Ty, span: Span, key: &ast::Expr) -> (Expr, Ty) {
        let item = self.unknown();
        match self.structure(ty) {
            Ty::Map(both) => (self.check(key, &both[0]), both[1].clone()),
            Ty::Error => (self.check(key, &Ty::Error), Ty::Error),
            _ if self.unify(ty, &Ty::list(item.clone())) => (self.check(key, &Ty::Int), item),
            _ => {
                self.mismatch(span, "a list or a map", ty);
                (self.check(key, &Ty::Error), Ty::Error)
            }
        }
    }

    /// `{whole with f = a, [k] = b}`. The copy may lie outside the colour set of the original.
    pub(super) fn changed_copy(
        &mut self,
        whole: &ast::Expr,
        changes: &[(Part, ast::Expr)],
        span: Span,
        expected: Option<Ty>,
    ) -> Typed {
        let is_literal = matches!(whole.kind, ast::ExprKind::Record(_));
        let (mut copy, ty) = self.expr(whole, expected.as_ref().filter(|_| is_literal));
        for (part, value) in changes {
            let (key, item) = match part {
                Part::Key(key) => self.key(&ty, whole.span, key),
                Part::Field(name) => {
                    let (number, field) =
                        self.field_in(&ty, whole.span, name).unwrap_or((0, Ty::Error));
                    (Expr::new(ExprKind::Const(Value::Int(number as i64)), name.span), field)
                }
            };
            copy = Expr::new(
                ExprKind::Apply(Op::With, vec![copy, key, self.check(value, &item)]),
                span,
            );
        }
        (copy.kind, self.structure(&ty))
    }

    /// `+`, `-` or `*`, which `ops` has for numbers and for sets.
    pub(super) fn arithmetic(
        &mut self,
        ops: [Op; 2],
        written: &[ast::Expr],
        expected: Option<&Ty>,
    ) -> Typed {
        let [on_numbers, on_sets] = ops;
        let mut known = Vec::new();
        let mut ty = expected.and_then(|expected| match self.structure(&self.single(expected)) {
            set @ Ty::Set(_) => Some(set),
            Ty::Int if !self.is_multiset(expected) => Some(Ty::Int),
            _ => None,
        });
        // A `set place`, or a name whose type is unknown, leaves it to the next operand.
        while ty.is_none()
            && let Some(next) = written.get(known.len())
        {
            let (operand, found) = self.operand(next);
            ty = match self.structure(&found) {
                set @ Ty::Set(_) => Some(set),
                Ty::Error | Ty::Unknown(_) => None,
                _ if self.is_set_place(&operand) => None,
                _ => Some(Ty::Int),
            };
            known.push((operand, found));
        }
        let ty =
            ty.unwrap_or_else(|| match known.iter().find(|(_, found)| self.is_multiset(found)) {
                Some((_, place)) => Ty::set(self.single(place)),
                None if known.iter().any(|(_, found)| self.structure(found) == Ty::Error) => {
                    Ty::Error
                }
                None => Ty::Int,
            });
        let rest = &written[known.len()..];
        let mut operands = Vec::from_iter(
            known
                .into_iter()
                .map(|(operand, found)| self.coerce_or_real(operand, found, Some(&ty))),
        );
        operands.extend(rest.iter().map(|operand| self.or_real(operand, Some(&ty))));
        match ty {
            Ty::Int => self.on_numbers(on_numbers, operands),
            Ty::Error => FAILED,
            _ => {
                let sets = operands.into_iter().map(|(set, _)| set);
                (joined(on_sets, sets.collect()).kind, ty)
            }
        }
    }

    /// `<=` on two sets is inclusion, and `<` proper inclusion.
    pub(super) fn inclusion(&mut self, op: Op, mut sides: Vec<Expr>, span: Span) -> ExprKind {
        if matches!(op, Op::Greater | Op::GreaterOrEqual) {
            sides.reverse();
        }
        if matches!(op, Op::LessOrEqual | Op::GreaterOrEqual) {
            return ExprKind::Apply(Op::IsSubset, sides);
        }
        let locals = [self.hidden_local(), self.hidden_local()];
        let test = |op| {
            let operands = locals.map(|local| Expr::new(ExprKind::Local(local), span));
            Expr::new(ExprKind::Apply(op, operands.into()), span)
        };
        let body = Expr::new(ExprKind::And(vec![test(Op::IsSubset), test(Op::NotEqual)]), span);
        let patterns = vec![Pattern::Compound(Shape::Tuple, locals.map(Pattern::Local).into())];
        let both = Expr::new(ExprKind::Build(Shape::Tuple, sides), span);
        ExprKind::Match(Box::new(both), vec![Rule { patterns, guard: None, body, span }])
    }

    /// Any domain as a list, a set or a multiset, with the type of its items.
    pub(super) fn values_of(&mut self, written: &ast::Expr) -> (Expr, Ty) {
        let span = written.span;
        let (domain, item) = self.domain(written);
        let values = match domain {
            Domain::Items(items) => items,
            Domain::Colours(ty, _) => {
                Expr::new(ExprKind::OnColours(Op::All, self.defer(ty, span), Vec::new()), span)
            }
            range @ Domain::Range(_) => {
                let number = self.hidden_local();
                let one = vec![Expr::new(ExprKind::Local(number), span)];
                Expr::new(ExprKind::Build(Shape::List, one), span).for_each(
                    Fold::Concat,
                    Pattern::Local(number),
                    range,
                )
            }
        };
        (values, item)
    }
}
