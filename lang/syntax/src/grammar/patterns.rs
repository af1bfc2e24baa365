//! Types, patterns and literals.

use chumsky::prelude::*;

use super::{
    Boxed, Grammar, Rule, complain, kind, list, or_none, parenthesised, punctuation, separated,
};
use crate::ast::{Expr, ExprKind, Literal, Name, Pattern, PatternKind, Type, TypeKind};
use crate::errors::{Problem, Trouble};
use crate::{Kind, Span, Token};

fn missing_type(span: Span) -> Type {
    Type { kind: TypeKind::Missing, span }
}

fn missing_pattern(span: Span) -> Pattern {
    Pattern { kind: PatternKind::Missing, span }
}

impl<'t> Grammar<'t> {
    /// A type without a `*` outside brackets.
    pub(super) fn simple_type(self) -> Boxed<'t, Type> {
        recursive(|simple| {
            let product = self.product_of(simple.clone());
            let arguments = kind(Kind::Less)
                .ignore_then(separated(product.clone(), Kind::Comma))
                .then_ignore(punctuation(Kind::Greater, ">"));
            let word = |word| self.word(word).map(move |token| self.name_of(token));
            let to = self.word("to").ignored().or(complain(Trouble::Missing("to")));
            let key_and_value = self
                .before_type()
                .ignore_then(product.clone())
                .then(to.ignore_then(self.required_type(simple.clone())));
            let named = choice((
                word("list").then(simple.clone().map(|item| vec![item])),
                word("set")
                    .then_ignore(self.before_type())
                    .then(simple.clone().map(|item| vec![item])),
                word("map").then(key_and_value.map(|(key, value)| vec![key, value])),
                self.name().then(or_none(arguments)),
            ))
            .map(|(name, arguments)| TypeKind::Named(name, arguments))
            .boxed();
            let tuple = kind(Kind::OpenParen)
                .ignore_then(separated(product, Kind::Comma))
                .then_ignore(super::ending(Kind::CloseParen))
                .map(tuple_or_only);
            let whole =
                named.or(tuple).map_with(move |kind, at| Type { kind, span: self.span(at) });
            self.nested(whole, missing_type)
        })
        .boxed()
    }

    /// Looks for the start of a type after `set` or `map`, which may also be names of colour sets.
    fn before_type(self) -> Boxed<'t, Token> {
        let begins_type = move |token: &Token| match token.kind {
            Kind::Name => {
                !matches!(self.text_of(*token), "with" | "and" | "by" | "to" | "capacity")
            }
            other => matches!(other, Kind::QuotedName | Kind::OpenParen),
        };
        any().filter(begins_type).rewind().boxed()
    }

    pub(super) fn required_type(self, ty: impl Rule<'t, Type>) -> Boxed<'t, Type> {
        self.required(ty, "a type", missing_type)
    }

    /// `A * B * C`, or a single type. Cannot fail.
    pub(super) fn product_of(self, simple: impl Rule<'t, Type>) -> Boxed<'t, Type> {
        separated(self.required_type(simple), Kind::Star)
            .map_with(move |parts, at| Type { kind: tuple_or_only(parts), span: self.span(at) })
            .boxed()
    }

    pub(super) fn literal(self) -> Boxed<'t, Literal> {
        let sign = kind(Kind::Minus).or(kind(Kind::Tilde)).to("-").or_not();
        let int = sign.clone().then(kind(Kind::Int)).validate(move |(sign, token), at, errors| {
            let digits = format!("{}{}", sign.unwrap_or(""), self.text_of(token).replace('_', ""));
            Literal::Int(digits.parse().unwrap_or_else(|_| {
                errors.emit(Problem { at: at.span().end - 1, trouble: Trouble::NumberTooLarge });
                0
            }))
        });
        let real = sign.then(kind(Kind::Real)).validate(move |(sign, token), at, errors| {
            let digits = format!("{}{}", sign.unwrap_or(""), self.text_of(token).replace('_', ""));
            let number = double(&digits).unwrap_or_else(|| {
                errors.emit(Problem { at: at.span().end - 1, trouble: Trouble::NumberTooLarge });
                0.0
            });
            Literal::Real(number.to_bits())
        });
        choice((
            int,
            real,
            kind(Kind::True).to(Literal::Bool(true)),
            kind(Kind::False).to(Literal::Bool(false)),
            kind(Kind::Str).map(move |token| Literal::Str(self.name_of(token).text)),
        ))
        .boxed()
    }

    /// The `^n` of `f^n(x)`, where `n` is a number, a name or else `other`.
    pub(super) fn exponent(self, other: impl Rule<'t, Expr>) -> Boxed<'t, Expr> {
        let plain = self.literal().map(ExprKind::Literal).or(self.name().map(ExprKind::Name));
        kind(Kind::Caret).ignore_then(self.required_expr(self.located(plain).or(other))).boxed()
    }

    pub(super) fn pattern(self) -> Boxed<'t, Pattern> {
        recursive(|pattern| {
            let required = self.required_pattern(pattern.clone());
            let arguments = parenthesised(pattern.clone());
            let no_arguments = complain(Trouble::Missing("(")).to(Vec::new());
            let repeated =
                self.exponent(empty().not().map(|()| super::expressions::missing(Span::default())));
            let tail = repeated
                .map(Some)
                .then(arguments.clone().or(no_arguments))
                .or(arguments.clone().map(|arguments| (None, arguments)));
            let named = self.name().then(tail.or_not()).map(|(head, tail)| match tail {
                Some((times, arguments)) => PatternKind::Apply { head, times, arguments },
                None => PatternKind::Name(head),
            });
            let value = kind(Kind::Assign).ignore_then(required).or_not();
            let field = self.name().then(value).map(|(name, value): (Name, Option<Pattern>)| {
                let same = || Pattern { kind: PatternKind::Name(name.clone()), span: name.span };
                let value = value.unwrap_or_else(same);
                (name, value)
            });
            let primary = choice((
                named,
                kind(Kind::Underscore).to(PatternKind::Any),
                self.literal().map(PatternKind::Literal),
                arguments.map(|mut parts| match parts.len() {
                    1 => parts.remove(0).kind,
                    _ => PatternKind::Tuple(parts),
                }),
                list(Kind::OpenBracket, pattern, Kind::CloseBracket).map(PatternKind::List),
                list(Kind::OpenBrace, field, Kind::CloseBrace).map(PatternKind::Record),
            ))
            .map_with(move |kind, at| Pattern { kind, span: self.span(at) })
            .boxed();
            self.alternatives(self.cons_pattern(primary))
        })
        .boxed()
    }

    /// `p :: q :: rest`, or `primary` alone.
    fn cons_pattern(self, primary: Boxed<'t, Pattern>) -> Boxed<'t, Pattern> {
        recursive(|cons| {
            let rest = kind(Kind::ColonColon).ignore_then(self.required_pattern(cons)).or_not();
            let whole = primary.then(rest).map(|(head, rest)| match rest {
                Some(rest) => Pattern {
                    span: head.span.to(rest.span),
                    kind: PatternKind::Cons(Box::new([head, rest])),
                },
                None => head,
            });
            self.nested(whole, missing_pattern)
        })
        .boxed()
    }

    /// `p | q`, or `one` alone.
    fn alternatives(self, one: Boxed<'t, Pattern>) -> Boxed<'t, Pattern> {
        let other = kind(Kind::Bar).ignore_then(self.required_pattern(one.clone()));
        let whole = one.then(other.repeated().collect::<Vec<_>>()).map(|(first, mut all)| {
            let Some(span) = all.last().map(|last| first.span.to(last.span)) else { return first };
            all.insert(0, first);
            Pattern { kind: PatternKind::Alternatives(all), span }
        });
        whole.boxed()
    }

    pub(super) fn required_pattern(self, pattern: impl Rule<'t, Pattern>) -> Boxed<'t, Pattern> {
        self.required(pattern, "a name", missing_pattern)
    }
}

/// Nothing for a number that is too large for a double, or so small that it would become zero.
fn double(digits: &str) -> Option<f64> {
    let number: f64 = digits.parse().ok()?;
    let mantissa = digits.split(['e', 'E']).next()?;
    let vanishes = number == 0.0 && mantissa.contains(|digit| matches!(digit, '1'..='9'));
    (number.is_finite() && !vanishes).then_some(number)
}

fn tuple_or_only(mut parts: Vec<Type>) -> TypeKind {
    if parts.len() == 1 { parts.remove(0).kind } else { TypeKind::Tuple(parts) }
}
