//! Expressions, temporal formulas among them.

use chumsky::input::Emitter;
use chumsky::prelude::*;

use super::operators::{COMPARISON, associate, operator};
use super::{
    Boxed, Grammar, MAX_NESTING, Rule, ending, kind, list, parenthesised, punctuation, separated,
};
use crate::ast::{Arm, Binder, Expr, ExprKind, Loop, Name, Unary};
use crate::errors::{Problem, Trouble};
use crate::{Kind, Span, Token};

pub(super) fn missing(span: Span) -> Expr {
    Expr { kind: ExprKind::Missing, span, height: 0 }
}

/// Makes a node, or a hole and an error if the tree would be too deep to walk.
fn node(kind: ExprKind, span: Span, at: usize, errors: &mut Emitter<Problem>) -> Expr {
    let loops = match &kind {
        ExprKind::Loop { binders, .. } => binders.iter().map(|binder| binder.patterns.len()).sum(),
        _ => 1,
    };
    let below = kind.children().iter().map(|child| child.height).max().unwrap_or(0);
    let height = below.saturating_add(loops as u32);
    if height > MAX_NESTING {
        errors.emit(Problem { at, trouble: Trouble::TooDeep });
        return missing(span);
    }
    Expr { kind, span, height }
}

#[derive(Clone)]
enum Suffix {
    Field(Name),
    Index(Expr),
    Call(Vec<Expr>),
}

impl<'t> Grammar<'t> {
    pub(super) fn located(self, rule: impl Rule<'t, ExprKind>) -> Boxed<'t, Expr> {
        rule.validate(move |kind, at, errors| node(kind, self.span(at), at.span().start, errors))
            .boxed()
    }

    pub(super) fn required_expr(self, expr: impl Rule<'t, Expr>) -> Boxed<'t, Expr> {
        self.required(expr, "an expression", missing)
    }

    pub(super) fn expr(self) -> Boxed<'t, Expr> {
        self.chain(self.operand(), 0, false)
    }

    /// Operands joined by the operators that bind at least as tightly as `loosest`.
    fn chain(
        self,
        operand: impl Rule<'t, Expr>,
        loosest: u8,
        loosest_until: bool,
    ) -> Boxed<'t, Expr> {
        let operator = any().try_map(move |token: Token, span: SimpleSpan| {
            let op =
                operator(token.kind, self.text_of(token)).filter(|op| op.precedence() >= loosest);
            op.map(|op| (op, token.span))
                .ok_or(Problem { at: span.start, trouble: Trouble::Invalid })
        });
        let rest = operator.then(self.required_expr(operand.clone())).repeated().collect();
        let whole = operand.then(rest).validate(move |(first, rest), at, errors| {
            let start = at.span().start;
            associate(first, rest, loosest_until, &mut |kind, span| node(kind, span, start, errors))
        });
        whole.boxed()
    }

    /// An expression without a binary operator outside brackets.
    pub(super) fn operand(self) -> Boxed<'t, Expr> {
        recursive(|operand| {
            let expr = self.chain(operand.clone(), 0, false);
            let sign = choice((
                kind(Kind::Bang).to(Unary::Not),
                kind(Kind::Minus).or(kind(Kind::Tilde)).to(Unary::Negate),
                kind(Kind::Hash).to(Unary::Count),
            ));
            let unary = sign
                .then(self.required_expr(operand.clone()))
                .map(|(sign, inner)| ExprKind::Unary(sign, Box::new(inner)));
            let prefixed = choice((unary, self.temporal(operand), self.control(expr.clone())));
            self.nested(self.suffixed(expr).or(self.located(prefixed)), missing)
        })
        .boxed()
    }

    fn temporal(self, operand: impl Rule<'t, Expr>) -> Boxed<'t, ExprKind> {
        let comparison = self.required_expr(self.chain(operand.clone(), COMPARISON, false));
        let until = kind(Kind::OpenBracket)
            .ignore_then(self.required_expr(self.chain(operand, 0, true)))
            .then_ignore(ending(Kind::CloseBracket));
        choice((
            kind(Kind::TemporalPrefix).then(comparison),
            kind(Kind::PathQuantifier).then(until),
        ))
        .map(move |(token, inner)| ExprKind::Temporal(self.name_of(token), Box::new(inner)))
        .boxed()
    }

    /// `p, q in S, r in T`. Cannot fail.
    pub(super) fn binders(self, expr: impl Rule<'t, Expr>) -> Boxed<'t, Vec<Binder>> {
        let binder = separated(self.required_pattern(self.pattern()), Kind::Comma)
            .then_ignore(punctuation(Kind::In, "in"))
            .then(self.required_expr(expr))
            .map(|(patterns, domain)| Binder { patterns, domain });
        separated(binder, Kind::Comma)
    }

    /// The forms that begin with a reserved word.
    fn control(self, expr: Boxed<'t, Expr>) -> Boxed<'t, ExprKind> {
        let required = self.required_expr(expr.clone());
        let after = |wanted, text| punctuation(wanted, text).ignore_then(required.clone());
        let conditional =
            group((after(Kind::If, "if"), after(Kind::Then, "then"), after(Kind::Else, "else")))
                .map(|parts| ExprKind::If(Box::new(parts.into())));
        let definition = kind(Kind::Let)
            .ignore_then(self.required_pattern(self.pattern()))
            .then(after(Kind::Assign, "=").then(after(Kind::LetIn, "in")))
            .map(|(pattern, parts)| ExprKind::Let(Box::new(pattern), Box::new(parts.into())));
        // In `p if c => e` the arrow ends the condition.
        let condition = expr.clone().map(|whole| match whole.kind {
            ExprKind::Binary(crate::ast::Binary::Implies, _, mut sides) => {
                (sides.swap_remove(0), sides.pop())
            }
            _ => (whole, None),
        });
        let guarded =
            kind(Kind::If).ignore_then(condition).validate(|(guard, body), at, errors| {
                let body = body.unwrap_or_else(|| {
                    errors.emit(Problem { at: at.span().end, trouble: Trouble::Missing("=>") });
                    missing(guard.span)
                });
                (Some(guard), body)
            });
        let arm = self
            .pattern()
            .then(guarded.or(after(Kind::Arrow, "=>").map(|body| (None, body))))
            .map(|(pattern, (guard, body))| Arm { pattern, guard, body });
        let no_arms = super::complain(Trouble::Missing("{")).to(Vec::new());
        let cases = kind(Kind::Match)
            .ignore_then(required.clone())
            .then(list(Kind::OpenBrace, arm, Kind::CloseBrace).or(no_arms))
            .map(|(subject, arms)| ExprKind::Match(Box::new(subject), arms));
        let quantifier =
            kind(Kind::Forall).to(Loop::Forall).or(kind(Kind::Exists).to(Loop::Exists));
        let quantified =
            group((quantifier, self.binders(expr), after(Kind::Colon, ":"))).map(plain_loop);
        choice((kind(Kind::If).rewind().ignore_then(conditional), definition, cases, quantified))
            .boxed()
    }

    fn suffixed(self, expr: Boxed<'t, Expr>) -> Boxed<'t, Expr> {
        let index = kind(Kind::OpenBracket)
            .ignore_then(self.required_expr(expr.clone()))
            .then_ignore(ending(Kind::CloseBracket));
        let suffix = choice((
            kind(Kind::Dot).ignore_then(self.required_name()).map(Suffix::Field),
            index.map(Suffix::Index),
            parenthesised(expr.clone()).map(Suffix::Call),
        ))
        .map_with(move |suffix, at| (suffix, self.span(at)));
        let suffixes = suffix.repeated().collect::<Vec<_>>();
        let whole = self.primary(expr).then(suffixes).validate(|(first, suffixes), at, errors| {
            suffixes.into_iter().fold(first, |inner: Expr, (suffix, end)| {
                let span = inner.span.to(end);
                let kind = match suffix {
                    Suffix::Field(name) => ExprKind::Field(Box::new(inner), name),
                    Suffix::Index(index) => ExprKind::Index(Box::new([inner, index])),
                    Suffix::Call(arguments) => ExprKind::Call(Box::new(inner), arguments),
                };
                node(kind, span, at.span().start, errors)
            })
        });
        whole.boxed()
    }

    fn primary(self, expr: Boxed<'t, Expr>) -> Boxed<'t, Expr> {
        let required = self.required_expr(expr.clone());
        let enclosed = punctuation(Kind::OpenParen, "(")
            .ignore_then(required.clone())
            .then_ignore(ending(Kind::CloseParen));
        let exponent = self.exponent(kind(Kind::OpenParen).rewind().ignore_then(enclosed.clone()));
        let named = self.name().then(exponent.then(enclosed).or_not()).map(|named| match named {
            (name, Some(operands)) => ExprKind::Repeat(name, Box::new(operands.into())),
            (name, None) => ExprKind::Name(name),
        });
        let binds = separated(self.pattern(), Kind::Comma).then(kind(Kind::In)).rewind();
        let total = group((
            self.word("count").to(Loop::Count).or(self.word("sum").to(Loop::Sum)),
            kind(Kind::OpenParen).then(binds).ignore_then(self.binders(expr.clone())),
            punctuation(Kind::Colon, ":")
                .ignore_then(required)
                .then_ignore(ending(Kind::CloseParen)),
        ));
        let tuple = parenthesised(expr.clone()).map(|mut parts| match parts.len() {
            1 => parts.remove(0).kind,
            _ => ExprKind::Tuple(parts),
        });
        self.located(choice((
            total.map(plain_loop),
            named,
            self.literal().map(ExprKind::Literal),
            kind(Kind::Underscore).to(ExprKind::Any),
            tuple,
            self.collection(expr),
        )))
    }

    /// Lists, records and comprehensions.
    fn collection(self, expr: Boxed<'t, Expr>) -> Boxed<'t, ExprKind> {
        let required = self.required_expr(expr.clone());
        let binders = self.binders(expr.clone());
        let more = kind(Kind::For).ignore_then(binders.clone()).repeated();
        let loops = binders
            .foldl(more, |mut all, next| {
                all.extend(next);
                all
            })
            .then(kind(Kind::If).ignore_then(required.clone()).map(Box::new).or_not());
        let comprehension = |kind, body, (binders, filter)| ExprKind::Loop {
            kind,
            binders,
            filter,
            body: Box::new(body),
        };
        let items = expr.separated_by(kind(Kind::Comma)).allow_trailing().collect::<Vec<_>>();
        let listed = kind(Kind::OpenBracket)
            .ignore_then(items)
            .then(kind(Kind::For).map_with(|_, at| at.span()).then(loops.clone()).or_not())
            .then_ignore(ending(Kind::CloseBracket))
            .validate(move |(mut items, loops), _, errors| match loops {
                Some((_, loops)) if items.len() == 1 => {
                    comprehension(Loop::List, items.remove(0), loops)
                }
                Some((SimpleSpan { start: at, .. }, _)) => {
                    errors.emit(Problem { at, trouble: Trouble::Missing("]") });
                    ExprKind::Missing
                }
                None => ExprKind::List(items),
            });
        let field = self.name().then_ignore(punctuation(Kind::Assign, "=")).then(required.clone());
        let record = group((kind(Kind::OpenBrace), self.name(), kind(Kind::Assign)))
            .rewind()
            .ignore_then(list(Kind::OpenBrace, field, Kind::CloseBrace))
            .map(ExprKind::Record);
        let multiset = kind(Kind::OpenBrace)
            .ignore_then(required)
            .then(punctuation(Kind::For, "for").ignore_then(loops))
            .then_ignore(ending(Kind::CloseBrace))
            .map(move |(body, loops)| comprehension(Loop::Multiset, body, loops));
        choice((listed, record, multiset)).boxed()
    }
}

fn plain_loop((kind, binders, body): (Loop, Vec<Binder>, Expr)) -> ExprKind {
    ExprKind::Loop { kind, binders, filter: None, body: Box::new(body) }
}
