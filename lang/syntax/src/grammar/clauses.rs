//! Transitions and their clauses.

use chumsky::prelude::*;

use super::collections::comprehension;
use super::declarations::{Named, Parts, after, block, keyword};
use super::expressions::missing;
use super::{
    Boxed, Cursor, complain, defines, ending, habit, kind, or_none, parenthesised, punctuation,
    separated, skip_rest,
};
use crate::ast::{Clause, ClauseKind, DeclarationKind, Expr, ExprKind, Loop, Name, Type};
use crate::errors::{Problem, Trouble};
use crate::habits::Habit;
use crate::{Keyword, Kind, Span, Token};

const WHAT: &str = "a clause such as `when`, `take`, `give` or `x := e`";

type Form = (ClauseKind, Vec<Expr>);

impl<'t> Parts<'t> {
    pub(super) fn transition(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let priority = grammar
            .word("priority")
            .ignore_then(self.expr.clone())
            .map(|value| (ClauseKind::Priority, vec![value]));
        let transition = group((
            or_none(parenthesised(self.variable())),
            self.spanned(priority.boxed()).or(self.timing()).repeated().collect::<Vec<_>>(),
            block(self.clause(), WHAT),
        ))
        .map(|(variables, head, body)| {
            let (variables, patterns): (_, Vec<_>) = variables.into_iter().unzip();
            let clauses = patterns.into_iter().flatten().chain(head).chain(body).collect();
            DeclarationKind::Transition { variables, clauses }
        });
        self.named(Keyword::Transition).then(transition).boxed()
    }

    /// `rate e` or `weight e` in a head.
    pub(super) fn timing(&self) -> Boxed<'t, Clause> {
        let grammar = self.grammar;
        let form = kind(Kind::Timing).then(self.expr.clone()).map(move |(word, value)| {
            let is_rate = grammar.text_of(word) == "rate";
            (if is_rate { ClauseKind::Rate } else { ClauseKind::Weight }, vec![value])
        });
        self.spanned(form.boxed())
    }

    /// A variable with its type, and the clause that holds its pattern if it is one.
    fn variable(&self) -> Boxed<'t, ((Name, Type), Option<Clause>)> {
        let grammar = self.grammar;
        let goes_on = |token: &Token| {
            matches!(token.kind, Kind::OpenParen | Kind::ColonColon | Kind::Bar | Kind::Caret)
        };
        let plain =
            grammar.name().then_ignore(any().filter(goes_on).not()).map(|name| (name, None));
        let fits = grammar.pattern().map(|pattern| {
            let whole = Expr { kind: ExprKind::Any, span: pattern.span, height: 0 };
            ExprKind::Fits(Box::new(pattern), Box::new(whole))
        });
        let pattern = grammar.located(fits).map(|fits| {
            let span = fits.span;
            let clause = Clause { kind: ClauseKind::Pattern, items: vec![fits], span };
            (Name { text: "_".into(), span }, Some(clause))
        });
        let typed = plain.or(pattern).then(after(Kind::Colon, ":", &self.ty));
        typed.map(|((name, clause), ty)| ((name, ty), clause)).boxed()
    }

    fn spanned(&self, form: Boxed<'t, Form>) -> Boxed<'t, Clause> {
        let grammar = self.grammar;
        form.map_with(move |(kind, items), at| Clause { kind, items, span: grammar.span(at) })
            .boxed()
    }

    fn clause(&self) -> Boxed<'t, Clause> {
        let grammar = self.grammar;
        let introducer = choice((
            keyword(Keyword::When).to(ClauseKind::When),
            keyword(Keyword::Take).to(ClauseKind::Take),
            keyword(Keyword::Give).to(ClauseKind::Give),
            keyword(Keyword::Read).to(ClauseKind::Read),
            keyword(Keyword::Unless).to(ClauseKind::Unless),
            keyword(Keyword::Priority).to(ClauseKind::Priority),
            keyword(Keyword::Assert).to(ClauseKind::Assert),
            keyword(Keyword::Rate).to(ClauseKind::Rate),
            keyword(Keyword::Weight).to(ClauseKind::Weight),
        ));
        let listing = introducer.then(separated(self.expr.clone(), Kind::Comma));
        let fits = grammar
            .required_pattern(grammar.pattern())
            .then(defines().ignore_then(self.expr.clone()))
            .map(|(pattern, value)| ExprKind::Fits(Box::new(pattern), Box::new(value)));
        let definition = keyword(Keyword::Let)
            .ignore_then(grammar.located(fits))
            .map(|fits| (ClauseKind::Let, vec![fits]));
        let simple = choice((listing, definition, self.assignment()));
        let simple = self.spanned(simple.then_ignore(ending(Kind::Semicolon)).boxed());
        recursive(|clause| {
            let body = self.body(clause.boxed());
            choice((
                simple,
                self.conditional(body.clone()),
                self.repetition(body.clone()),
                self.stray_block(body),
            ))
        })
        .boxed()
    }

    /// `target := value`, or that as other languages write it.
    fn assignment(&self) -> Boxed<'t, Form> {
        use Kind::*;
        let goes_on = |token: &Token| {
            matches!(token.kind, OpenBracket | Dot | Becomes | Assign | Prime)
                || matches!(token.kind, Plus | Minus | Star | PlusPlus | MinusMinus)
        };
        let start = self.grammar.name().then(any().filter(goes_on)).rewind();
        let sign = choice((
            habit(kind(Assign), ":="),
            habit(kind(Prime).then(kind(Assign).or(kind(Becomes))), " := "),
            punctuation(Becomes, ":="),
        ));
        let arithmetic = any().filter(|token: &Token| matches!(token.kind, Plus | Minus | Star));
        let value = choice((
            arithmetic.then(kind(Assign)).ignore_then(self.expr.clone()).map(|value| (value, true)),
            kind(PlusPlus).or(kind(MinusMinus)).map(|sign| (missing(sign.span), true)),
            sign.ignore_then(self.expr.clone()).map(|value| (value, false)),
        ));
        let whole = start.ignore_then(self.operand.clone()).then(value);
        let whole = whole.validate(|(target, (value, is_update)), at, errors| {
            let SimpleSpan { start, end, .. } = at.span();
            if is_update {
                let trouble = Trouble::Habit(end - start, Habit::Rewritten);
                errors.emit(Problem { at: start, trouble });
            }
            (ClauseKind::Assign, vec![target, value])
        });
        whole.boxed()
    }

    /// The clauses under an `if`, `else` or `for`. Without a brace there are none.
    fn body(&self, clause: Boxed<'t, Clause>) -> Boxed<'t, Expr> {
        let braced = habit(kind(Kind::Then).then_ignore(kind(Kind::OpenBrace).rewind()), "")
            .or_not()
            .then(kind(Kind::OpenBrace).rewind())
            .ignore_then(block(clause, WHAT));
        let skip = custom(|input: &mut Cursor<'t, '_>| {
            skip_bare_branches(input);
            Ok(Vec::new())
        });
        let bare = complain(Trouble::Missing("{")).ignore_then(skip);
        self.grammar.located(braced.or(bare).map(ExprKind::Block))
    }

    fn conditional(&self, body: Boxed<'t, Expr>) -> Boxed<'t, Clause> {
        let grammar = self.grammar;
        recursive(|conditional| {
            let chained = keyword(Keyword::If).rewind().ignore_then(conditional);
            let chained = grammar.located(chained.map(|clause| ExprKind::Block(vec![clause])));
            let otherwise = keyword(Keyword::Else).ignore_then(chained.or(body.clone()));
            let whole = keyword(Keyword::If)
                .ignore_then(group((self.expr.clone(), body, otherwise.or_not())))
                .map(|(condition, then, otherwise)| {
                    (ClauseKind::If, [condition, then].into_iter().chain(otherwise).collect())
                });
            grammar.nested(self.spanned(whole.boxed()), no_clause)
        })
        .boxed()
    }

    /// `while c { … }`, or an `else` without its `if`: one mistake, whatever the braces hold.
    fn stray_block(&self, body: Boxed<'t, Expr>) -> Boxed<'t, Clause> {
        let grammar = self.grammar;
        let is_in_head = |token: &Token| match token.kind {
            Kind::Keyword(keyword) => keyword == Keyword::Else,
            other => {
                !matches!(other, Kind::OpenBrace | Kind::CloseBrace | Kind::Semicolon | Kind::End)
            }
        };
        let head = any().filter(is_in_head).repeated().at_least(1);
        let rest = complain(Trouble::Stray(WHAT))
            .then(head)
            .then(body)
            .map_with(move |_, at| no_clause(grammar.span(at)));
        head.then(kind(Kind::OpenBrace))
            .rewind()
            .ignore_then(grammar.nested(rest, no_clause))
            .boxed()
    }

    fn repetition(&self, body: Boxed<'t, Expr>) -> Boxed<'t, Clause> {
        let grammar = self.grammar;
        let each = grammar.loops(self.expr.clone()).then(body);
        let each = each.map(|(loops, body)| comprehension(Loop::Clauses, body, loops));
        let whole = keyword(Keyword::For)
            .ignore_then(grammar.located(each))
            .map(|each| (ClauseKind::For, vec![each]));
        grammar.nested(self.spanned(whole.boxed()), no_clause)
    }
}

fn no_clause(span: Span) -> Clause {
    Clause { kind: ClauseKind::When, items: Vec::new(), span }
}

/// Skips the statement that stands where a brace should, and the same after an `else`.
fn skip_bare_branches(input: &mut Cursor) {
    let is_next = |input: &mut Cursor, kind| input.peek().is_some_and(|token| token.kind == kind);
    loop {
        skip_rest(input, false);
        if is_next(input, Kind::Semicolon) {
            input.skip();
        }
        let before = input.save();
        let is_else = input.next().is_some_and(|token| token.kind == Kind::Keyword(Keyword::Else));
        if !is_else || is_next(input, Kind::OpenBrace) {
            input.rewind(before);
            return;
        }
    }
}
