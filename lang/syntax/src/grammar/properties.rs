//! Properties, fairness assumptions and scenarios.

use chumsky::prelude::*;

use super::declarations::{Named, Parts, after, block, keyword};
use super::expressions::missing;
use super::{Boxed, complain, ending, kind, or_none, punctuation, separated};
use crate::ast::{DeclarationKind, ExprKind, Fairness, Line, LineKind, PropertyKind};
use crate::errors::Trouble;
use crate::{Keyword, Kind, Token};

impl<'t> Parts<'t> {
    pub(super) fn property(&self) -> Boxed<'t, Named> {
        let introducer = choice((
            keyword(Keyword::Invariant).to(PropertyKind::Invariant),
            keyword(Keyword::Reachable).to(PropertyKind::Reachable),
            keyword(Keyword::Bound).to(PropertyKind::Bound),
            keyword(Keyword::Ctl).to(PropertyKind::Ctl),
            keyword(Keyword::Ltl).to(PropertyKind::Ltl),
            keyword(Keyword::Step).to(PropertyKind::Step),
            keyword(Keyword::Measure).to(PropertyKind::Measure),
        ));
        group((
            introducer,
            self.name.clone(),
            after(Kind::Colon, ":", &self.expr),
            or_none(self.grammar.word("assuming").ignore_then(self.assumptions())),
        ))
        .map(|(kind, name, body, fairness)| {
            (name, DeclarationKind::Property { kind, body, fairness })
        })
        .boxed()
    }

    pub(super) fn fairness(&self) -> Boxed<'t, Named> {
        let assumptions = after(Kind::Colon, ":", &self.assumptions());
        self.named(Keyword::Fairness).then(assumptions.map(DeclarationKind::Fairness)).boxed()
    }

    /// One or more, with commas between them. Cannot fail.
    fn assumptions(&self) -> Boxed<'t, Vec<Fairness>> {
        let grammar = self.grammar;
        recursive(|assumptions| {
            let each = kind(Kind::Forall)
                .ignore_then(grammar.binders(self.expr.clone()))
                .then_ignore(punctuation(Kind::Colon, ":"));
            let strength = grammar.word("weak").to(false).or(grammar.word("strong").to(true));
            let another = kind(Kind::Comma).then(kind(Kind::CloseBrace).not());
            let members = self.operand.clone().separated_by(another).at_least(1).collect();
            let together = kind(Kind::OpenBrace)
                .ignore_then(members)
                .then_ignore(kind(Kind::Comma).or_not().then(ending(Kind::CloseBrace)))
                .map(ExprKind::Set);
            let fair = strength.then(grammar.located(together).or(self.operand.clone()));
            let enclosed = kind(Kind::OpenParen)
                .ignore_then(assumptions)
                .then_ignore(ending(Kind::CloseParen))
                .map(ExprKind::Assumptions);
            // In `waek t` the first word is no name of a list.
            let named = grammar
                .name()
                .then(any().filter(|token: &Token| !token.kind.is_name()))
                .rewind()
                .ignore_then(self.operand.clone())
                .map(|path| ExprKind::Assumed(Box::new(path)));
            let neither = complain(Trouble::Expected("`weak` or `strong`"))
                .map_with(move |(), at| missing(grammar.span(at)));
            let other = grammar.nested(grammar.located(enclosed.or(named)), missing).or(neither);
            let assumption = or_none(each)
                .then(fair.or(other.map(|other| (false, other))))
                .map(|(binders, (strong, transition))| Fairness { binders, strong, transition });
            separated(assumption, Kind::Comma)
        })
        .boxed()
    }

    pub(super) fn scenario(&self) -> Boxed<'t, Named> {
        let grammar = self.grammar;
        let introducer = choice((
            keyword(Keyword::Fire).to(LineKind::Fire),
            keyword(Keyword::Expect).to(LineKind::Expect),
            keyword(Keyword::Refuse).to(LineKind::Refuse),
        ));
        let line = introducer
            .then(separated(self.expr.clone(), Kind::Comma))
            .then_ignore(ending(Kind::Semicolon))
            .map_with(move |(kind, items), at| Line { kind, items, span: grammar.span(at) });
        let lines = block(line, "`fire`, `expect` or `refuse`").map(DeclarationKind::Scenario);
        self.named(Keyword::Scenario).then(lines).boxed()
    }
}
