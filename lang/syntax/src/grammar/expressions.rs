//! Expressions, temporal formulas among them.

use chumsky::input::Emitter;
use chumsky::prelude::*;

use super::operators::{COMPARISON, associate, operator};
use super::{
    Boxed, Cursor, Grammar, MAX_NESTING, Rule, ending, kind, list, parenthesised, punctuation,
    separated,
};
use crate::ast::{Arm, Binary, Binder, Expr, ExprKind, Loop, Name, Unary};
use crate::errors::{Problem, Trouble};
use crate::habits::Habit;
use crate::{Kind, Span, Token};

pub(super) fn missing(span: Span) -> Expr {
    Expr { kind: ExprKind::Missing, span, height: 0 }
}

/// Makes a node, or a hole and an error if the tree would be too deep to walk.
fn node(kind: ExprKind, span: Span, at: usize, errors: &mut Emitter<Problem>) -> Expr {
    let loops = match &kind {
        ExprKind::Loop { binders, .. } => binders.iter().map(|binder| binder.patterns.len()).sum(),
        ExprKind::With(_, changes) => changes.len(),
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
    pub(super) fn chain(
        self,
        operand: impl Rule<'t, Expr>,
        loosest: u8,
        loosest_until: bool,
    ) -> Boxed<'t, Expr> {
        let operator = custom(move |input: &mut Cursor<'t, '_>| {
            let at = *input.cursor().inner();
            let none = Problem { at, trouble: Trouble::Invalid };
            let token = input.next().ok_or(none)?;
            if token.kind == Kind::Assign && !self.is_before_definition.get() {
                input.emit(Problem::spelt(at, 1, "=="));
                return Ok((Binary::Equal, token.span));
            }
            let op = operator(token.kind, self.text_of(token));
            let op = op.filter(|op| op.precedence() >= loosest).ok_or(none)?;
            match input.peek() {
                Some(Token { kind: Kind::In, span }) if op == Binary::NotIn => {
                    input.skip();
                    Ok((op, token.span.to(span)))
                }
                _ => Ok((op, token.span)),
            }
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
            let prefixed =
                choice((unary, self.temporal(operand.clone()), self.control(expr.clone())));
            let operand = operand.boxed();
            let any = choice((
                self.negation_in_words(operand.clone()),
                self.suffixed(expr, operand),
                self.located(prefixed),
            ));
            self.nested(any, missing)
        })
        .boxed()
    }

    /// `not p`, which is a mistake for `!p`. `not(p)` is a call, and `not` may be a name.
    fn negation_in_words(self, operand: Boxed<'t, Expr>) -> Boxed<'t, Expr> {
        use Kind::*;
        let begins_operand = move |token: &Token| match token.kind {
            Name => !matches!(
                self.text_of(*token),
                "capacity" | "priority" | "assuming" | "and" | "with"
            ),
            QuotedName | Int | Real | Str | True | False | Hash | Bang | Tilde | Forall
            | Exists => true,
            other => matches!(other, SetOf | MapOf | TemporalPrefix),
        };
        let negation = self
            .word("not")
            .then(any().filter(begins_operand).rewind())
            .ignore_then(self.required_expr(self.chain(operand, COMPARISON, false)))
            .validate(|inner, at, errors| {
                let SimpleSpan { start, end, .. } = at.span();
                errors.emit(Problem {
                    at: start,
                    trouble: Trouble::Habit(end - start, Habit::Rewritten),
                });
                ExprKind::Unary(Unary::Not, Box::new(inner))
            });
        self.located(negation)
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
        .map(move |(token, inner)| {
            let text = match self.text_of(token) {
                "[" | "]" => "G",
                "<>" => "F",
                letters => letters,
            };
            ExprKind::Temporal(Name { text: text.into(), span: token.span }, Box::new(inner))
        })
        .boxed()
    }

    /// `p, q in S, r in T`. Cannot fail.
    pub(super) fn binders(self, expr: impl Rule<'t, Expr>) -> Boxed<'t, Vec<Binder>> {
        self.binders_with(punctuation(Kind::In, "in").boxed(), expr)
    }

    /// The same, with `word` between the patterns and their domain.
    pub(super) fn binders_with(
        self,
        word: Boxed<'t, ()>,
        expr: impl Rule<'t, Expr>,
    ) -> Boxed<'t, Vec<Binder>> {
        let binder = separated(self.required_pattern(self.pattern()), Kind::Comma)
            .then_ignore(word)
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
            ExprKind::Binary(Binary::Implies, _, mut sides) => (sides.swap_remove(0), sides.pop()),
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

    /// `[a]`, or `[a, b]` for the tuple of the two.
    pub(super) fn key(self, expr: Boxed<'t, Expr>) -> Boxed<'t, Expr> {
        let parts = separated(self.required_expr(expr), Kind::Comma);
        let key = parts.validate(move |mut parts: Vec<Expr>, at, errors| match parts.len() {
            1 => parts.remove(0),
            _ => node(ExprKind::Tuple(parts), self.span(at), at.span().start, errors),
        });
        kind(Kind::OpenBracket).ignore_then(key).then_ignore(ending(Kind::CloseBracket)).boxed()
    }

    fn suffixed(self, expr: Boxed<'t, Expr>, operand: Boxed<'t, Expr>) -> Boxed<'t, Expr> {
        let index = self.key(expr.clone());
        let suffix = choice((
            kind(Kind::Dot).ignore_then(self.required_name()).map(Suffix::Field),
            index.map(Suffix::Index),
            parenthesised(expr.clone()).map(Suffix::Call),
        ))
        .map_with(move |suffix, at| (suffix, self.span(at)));
        let suffixes = suffix.repeated().collect::<Vec<_>>();
        let whole =
            self.primary(expr, operand).then(suffixes).validate(|(first, suffixes), at, errors| {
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

    fn primary(self, expr: Boxed<'t, Expr>, operand: Boxed<'t, Expr>) -> Boxed<'t, Expr> {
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
            self.collection(expr, operand),
        )))
    }
}

fn plain_loop((kind, binders, body): (Loop, Vec<Binder>, Expr)) -> ExprKind {
    ExprKind::Loop { kind, binders, filter: None, body: Box::new(body) }
}
