//! The grammar, and the pieces that make it recover.
//!
//! A construct is recognised by its first token and cannot fail after it: a part that is not there
//! is reported and stands as a hole. So there is no backtracking, and half-typed text gives a tree.

mod clauses;
mod collections;
mod declarations;
mod expressions;
mod operators;
mod patterns;
mod properties;

use std::cell::Cell;

use chumsky::error::{Error, LabelError};
use chumsky::input::{InputRef, MapExtra};
use chumsky::prelude::*;
use chumsky::util::MaybeRef;

use crate::ast::{Declaration, Expr, ExprKind, Name};
use crate::errors::{Problem, Trouble};
use crate::lexer::unquote;
use crate::{Keyword, Kind, Span, Token};
pub(crate) use operators::is_operator;

/// The deepest tree that is built, so that passes over it cannot overflow the stack.
pub(crate) const MAX_NESTING: u32 = 500;

type Tokens<'t> = &'t [Token];
type Extra = extra::Err<Problem>;
type Boxed<'t, T> = chumsky::Boxed<'t, 't, Tokens<'t>, T, Extra>;
type Cursor<'t, 'p> = InputRef<'t, 'p, Tokens<'t>, Extra>;
type Matched<'t, 'p> = MapExtra<'t, 'p, Tokens<'t>, Extra>;

trait Rule<'t, T>: Parser<'t, Tokens<'t>, T, Extra> + Clone + 't {}
impl<'t, T, P: Parser<'t, Tokens<'t>, T, Extra> + Clone + 't> Rule<'t, T> for P {}

/// A failed alternative is never shown, since an error is emitted where a part is required.
impl<'t, L> LabelError<'t, Tokens<'t>, L> for Problem {
    fn expected_found<E>(_: E, _: Option<MaybeRef<'t, Token>>, span: SimpleSpan) -> Self {
        Problem { at: span.start, trouble: Trouble::Stray("something else") }
    }
}

impl<'t> Error<'t, Tokens<'t>> for Problem {}

#[derive(Clone, Copy)]
struct Grammar<'t> {
    text: &'t str,
    tokens: Tokens<'t>,
    nesting: &'t Cell<u32>,
    /// Whether a `=` ends the expression at hand. Otherwise it is a mistake for `==`.
    is_before_definition: &'t Cell<bool>,
}

/// Parses the tokens as declarations, and adds what is wrong to `problems`.
pub(crate) fn file(text: &str, tokens: &[Token], problems: &mut Vec<Problem>) -> Vec<Declaration> {
    let grammar =
        Grammar { text, tokens, nesting: &Cell::new(0), is_before_definition: &Cell::new(false) };
    grammar.run(grammar.file(), problems).unwrap_or_default()
}

/// Parses the tokens as one expression, and adds what is wrong to `problems`.
pub(crate) fn lone_expression(text: &str, tokens: &[Token], problems: &mut Vec<Problem>) -> Expr {
    let grammar =
        Grammar { text, tokens, nesting: &Cell::new(0), is_before_definition: &Cell::new(false) };
    let rest = kind(Kind::End).ignored().or(complain(Trouble::Expected("an operator")));
    let expr = grammar.required_expr(grammar.expr()).then_ignore(rest);
    let missing = || Expr { kind: ExprKind::Missing, span: Span::default(), height: 0 };
    grammar.run(expr, problems).unwrap_or_else(missing)
}

fn kind<'t>(wanted: Kind) -> impl Rule<'t, Token> {
    any().filter(move |token: &Token| token.kind == wanted)
}

/// Reports `trouble` at the next token and consumes nothing.
fn complain<'t>(trouble: Trouble) -> impl Rule<'t, ()> {
    custom(move |input: &mut Cursor<'t, '_>| {
        let at = *input.cursor().inner();
        input.emit(Problem { at, trouble });
        Ok(())
    })
}

fn punctuation<'t>(wanted: Kind, text: &'static str) -> impl Rule<'t, ()> {
    kind(wanted).ignored().or(complain(Trouble::Missing(text)))
}

/// Tokens that are another language's way to write `spelling`.
fn habit<'t, T: 't>(tokens: impl Rule<'t, T>, spelling: &'static str) -> Boxed<'t, ()> {
    let noted = tokens.validate(move |_, at, errors| {
        let SimpleSpan { start, end, .. } = at.span();
        errors.emit(Problem::spelt(start, end - start, spelling));
    });
    noted.boxed()
}

/// The `=` of a definition that one may take for an assignment.
fn defines<'t>() -> impl Rule<'t, ()> {
    habit(kind(Kind::Becomes), "=").or(punctuation(Kind::Assign, "="))
}

/// Skips the rest of a statement, up to a `;`, a keyword, or the bracket that closes around it.
/// With `until_any_bracket` off, only a brace does.
fn skip_rest(input: &mut Cursor, until_any_bracket: bool) {
    let mut depth = 0;
    while let Some(Token { kind, .. }) = input.peek() {
        match kind {
            Kind::Semicolon | Kind::Keyword(_) | Kind::End => return,
            _ if kind.opens() => depth += 1,
            _ if kind.closes() && depth > 0 => depth -= 1,
            _ if kind == Kind::CloseBrace || (kind.closes() && until_any_bracket) => return,
            _ => {}
        }
        input.skip();
    }
}

/// The token that ends a bracket or a statement. Whatever stands before it is reported and skipped.
fn ending<'t>(wanted: Kind) -> impl Rule<'t, ()> {
    let text = match wanted {
        Kind::CloseParen => ")",
        Kind::CloseBracket => "]",
        Kind::CloseBrace => "}",
        _ => ";",
    };
    let skip = custom(move |input: &mut Cursor<'t, '_>| {
        skip_rest(input, wanted != Kind::Semicolon);
        Ok(())
    });
    let recover = complain(Trouble::Missing(text)).then(skip).then(kind(wanted).or_not());
    kind(wanted).ignored().or(recover.ignored())
}

fn list<'t, T: 't>(open: Kind, item: impl Rule<'t, T>, close: Kind) -> Boxed<'t, Vec<T>> {
    let items = item.separated_by(kind(Kind::Comma)).allow_trailing().collect();
    kind(open).ignore_then(items).then_ignore(ending(close)).boxed()
}

fn parenthesised<'t, T: 't>(item: impl Rule<'t, T>) -> Boxed<'t, Vec<T>> {
    list(Kind::OpenParen, item, Kind::CloseParen)
}

/// One or more of `item`, which must not fail.
fn separated<'t, T: 't>(item: impl Rule<'t, T>, separator: Kind) -> Boxed<'t, Vec<T>> {
    item.separated_by(kind(separator)).at_least(1).collect().boxed()
}

fn or_none<'t, T: 't>(items: impl Rule<'t, Vec<T>>) -> impl Rule<'t, Vec<T>> {
    items.or_not().map(Option::unwrap_or_default)
}

impl<'t> Grammar<'t> {
    fn run<T>(self, rule: impl Rule<'t, T>, problems: &mut Vec<Problem>) -> Option<T> {
        let (output, errors) = rule.lazy().parse(self.tokens).into_output_errors();
        problems.extend(errors);
        output
    }

    fn text_of(self, token: Token) -> &'t str {
        &self.text[token.span.range()]
    }

    /// The bytes that a rule matched; for no tokens, the end of the token before.
    fn span(self, matched: &mut Matched<'t, '_>) -> Span {
        let SimpleSpan { start, end, .. } = matched.span();
        let last = self.tokens[..end].last().map_or(0, |token| token.span.end);
        Span::new(if start < end { self.tokens[start].span.start } else { last }, last)
    }

    fn word(self, word: &'static str) -> impl Rule<'t, Token> {
        kind(Kind::Name).filter(move |token| self.text_of(*token) == word)
    }

    fn name_of(self, token: Token) -> Name {
        let text = match token.kind {
            Kind::QuotedName | Kind::Str => unquote(self.text_of(token)).unwrap_or_default(),
            _ => self.text_of(token).to_owned(),
        };
        Name { text, span: token.span }
    }

    fn name(self) -> impl Rule<'t, Name> {
        let is_name = |token: &Token| {
            token.kind == Kind::Name
                || (token.kind == Kind::QuotedName && token.span.range().len() > 2)
        };
        any().filter(is_name).map(move |token| self.name_of(token))
    }

    /// `rule`, or else an error that says `what` was expected, and a hole.
    fn required<T: 't>(
        self,
        rule: impl Rule<'t, T>,
        what: &'static str,
        hole: fn(Span) -> T,
    ) -> Boxed<'t, T> {
        let missing = complain(Trouble::Expected(what)).map_with(move |(), at| hole(self.span(at)));
        rule.or(missing).boxed()
    }

    fn required_name(self) -> Boxed<'t, Name> {
        self.required(self.name(), "a name", |span| Name { text: String::new(), span })
    }

    /// A rule that a `=` may follow.
    fn before_definition<T: 't>(self, rule: Boxed<'t, T>) -> Boxed<'t, T> {
        let marked = custom(move |input: &mut Cursor<'t, '_>| {
            self.is_before_definition.set(true);
            let result = input.parse(&rule);
            self.is_before_definition.set(false);
            result
        });
        marked.boxed()
    }

    /// Guards a recursive rule against input deep enough to overflow the stack.
    fn nested<T: 't>(self, rule: impl Rule<'t, T>, hole: fn(Span) -> T) -> Boxed<'t, T> {
        let guarded = custom(move |input: &mut Cursor<'t, '_>| {
            let at = *input.cursor().inner();
            let depth = self.nesting.get();
            let goes_deeper = |token: Token| match token.kind {
                Kind::Keyword(keyword) => {
                    matches!(keyword, Keyword::Module | Keyword::If | Keyword::Else | Keyword::For)
                }
                other => !other.closes() && other != Kind::Semicolon,
            };
            if depth >= MAX_NESTING && input.peek().is_some_and(goes_deeper) {
                input.emit(Problem { at, trouble: Trouble::TooDeep });
                input.skip();
                skip_rest(input, false);
                return Ok(hole(self.tokens[at].span));
            }
            self.nesting.set(depth + 1);
            let result = input.parse(&rule);
            self.nesting.set(depth);
            result
        });
        kind(Kind::End).not().ignore_then(guarded).boxed()
    }
}
