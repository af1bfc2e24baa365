//! Lists, sets, maps, records, comprehensions and changed copies.

use chumsky::prelude::*;

use super::operators::DISJUNCTION;
use super::{Boxed, Grammar, ending, kind, list, punctuation, separated};
use crate::ast::{Binder, Expr, ExprKind, Loop, Part};
use crate::errors::{Problem, Trouble};
use crate::{Keyword, Kind, Token};

/// The binders and the filter of a loop.
pub(super) type Loops = (Vec<Binder>, Option<Box<Expr>>);

pub(super) fn comprehension(kind: Loop, body: Expr, (binders, filter): Loops) -> ExprKind {
    ExprKind::Loop { kind, binders, filter, body: Box::new(body) }
}

/// What follows the first expression in plain braces.
#[derive(Clone)]
enum Rest {
    Changes(Vec<(Part, Expr)>),
    Items(Vec<Expr>),
    Loops(Loops),
}

impl<'t> Grammar<'t> {
    /// `x in D for y in E if c`, as after a `for`. Cannot fail.
    pub(super) fn loops(self, expr: Boxed<'t, Expr>) -> Boxed<'t, Loops> {
        let binders = self.binders(expr.clone());
        let more = kind(Kind::For).ignore_then(binders.clone()).repeated();
        let filter = kind(Kind::If).ignore_then(self.required_expr(expr)).map(Box::new);
        let all = binders.foldl(more, |mut all, next| {
            all.extend(next);
            all
        });
        all.then(filter.or_not()).boxed()
    }

    pub(super) fn collection(
        self,
        expr: Boxed<'t, Expr>,
        operand: Boxed<'t, Expr>,
    ) -> Boxed<'t, ExprKind> {
        let required = self.required_expr(expr.clone());
        let loops = self.loops(expr.clone());
        let entry = self
            .chain(operand, DISJUNCTION, false)
            .then(punctuation(Kind::Arrow, "=>").ignore_then(required.clone()))
            .map(|(key, value)| ExprKind::Tuple(vec![key, value]));
        let field = self.name().then_ignore(punctuation(Kind::Assign, "=")).then(required);
        let record = group((kind(Kind::OpenBrace), self.name(), kind(Kind::Assign)))
            .rewind()
            .ignore_then(list(Kind::OpenBrace, field, Kind::CloseBrace))
            .map(ExprKind::Record);
        choice((
            kind(Kind::OpenBracket).ignore_then(items(Loop::List, expr.clone(), loops.clone())),
            kind(Kind::SetOf).then(kind(Kind::OpenBrace)).ignore_then(items(
                Loop::Set,
                expr.clone(),
                loops.clone(),
            )),
            kind(Kind::MapOf).then(kind(Kind::OpenBrace)).ignore_then(items(
                Loop::Map,
                self.located(entry),
                loops.clone(),
            )),
            record,
            self.braces(expr, loops),
        ))
        .boxed()
    }

    /// A multiset, a changed copy, or a set that lacks its `set`.
    fn braces(self, expr: Boxed<'t, Expr>, loops: Boxed<'t, Loops>) -> Boxed<'t, ExprKind> {
        let required = self.required_expr(expr.clone());
        let part = self.key(expr.clone()).map(Part::Key).or(self.required_name().map(Part::Field));
        let change = part.then(super::defines().ignore_then(required.clone()));
        let others = expr.separated_by(kind(Kind::Comma)).allow_trailing().collect();
        let rest = choice((
            self.word("with").ignore_then(separated(change, Kind::Comma)).map(Rest::Changes),
            kind(Kind::Comma).ignore_then(others).map(Rest::Items),
            kind(Kind::CloseBrace).rewind().to(Rest::Items(Vec::new())),
            punctuation(Kind::For, "for").ignore_then(loops).map(Rest::Loops),
        ))
        .boxed();
        let filled = required.then(rest).map(|(first, rest)| match rest {
            Rest::Changes(changes) => ExprKind::With(Box::new(first), changes),
            Rest::Items(others) => ExprKind::Set([first].into_iter().chain(others).collect()),
            Rest::Loops(loops) => comprehension(Loop::Multiset, first, loops),
        });
        let nothing = kind(Kind::CloseBrace).rewind().to(ExprKind::Set(Vec::new()));
        // Where a condition is missing, the brace after it still opens its clauses.
        let is_clause = |token: &Token| matches!(token.kind, Kind::Keyword(keyword) if !Keyword::begins_declaration(keyword));
        let assignment = self.name().then(kind(Kind::Becomes)).ignored();
        kind(Kind::OpenBrace)
            .then(any().filter(is_clause).ignored().or(assignment).not())
            .ignore_then(nothing.or(filled))
            .then_ignore(ending(Kind::CloseBrace))
            .validate(|whole, at, errors| {
                if let ExprKind::Set(_) = whole {
                    errors.emit(Problem::spelt(at.span().start, 1, "set{"));
                }
                whole
            })
            .boxed()
    }
}

/// The items of a list, a set or a map, or one item and its loops, with the closing bracket.
fn items<'t>(of: Loop, item: Boxed<'t, Expr>, loops: Boxed<'t, Loops>) -> Boxed<'t, ExprKind> {
    let (close, text) =
        if of == Loop::List { (Kind::CloseBracket, "]") } else { (Kind::CloseBrace, "}") };
    item.separated_by(kind(Kind::Comma))
        .allow_trailing()
        .collect::<Vec<_>>()
        .then(kind(Kind::For).map_with(|_, at| at.span()).then(loops).or_not())
        .then_ignore(ending(close))
        .validate(move |(mut items, loops), _, errors| match (loops, of) {
            (Some((_, loops)), _) if items.len() == 1 => comprehension(of, items.remove(0), loops),
            (Some((SimpleSpan { start: at, .. }, _)), _) => {
                errors.emit(Problem { at, trouble: Trouble::Missing(text) });
                ExprKind::Missing
            }
            (None, Loop::Set) => ExprKind::Set(items),
            (None, Loop::Map) => ExprKind::Map(items),
            (None, _) => ExprKind::List(items),
        })
        .boxed()
}
