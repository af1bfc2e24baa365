//! Fairness assumptions.
//!
//! A quantifier among them covers one assumption. Its variables are remembered after that, so that
//! any number of later uses give one error, whose fix puts parentheses round what was meant.

use net::Strength;
use syntax::ast::{self, Loop, Name};
use syntax::{Kind, Span};

use super::Checker;
use super::expressions::Typed;
use super::names::Wanted;
use super::structure::applied;
use crate::Target;
use crate::hir::{Assumed, ExprKind, Fairness, LocalId};

/// A quantifier whose scope has ended.
pub(super) struct Ended {
    locals: Vec<LocalId>,
    /// Where the parentheses would open, and what would be written there.
    opening: (u32, String),
    /// The later uses of its variables.
    uses: Vec<Span>,
}

impl Checker<'_> {
    /// `outer` is the quantifier of the formula that they belong to.
    pub(super) fn assumptions(
        &mut self,
        written: &[ast::Fairness],
        outer: Option<Ended>,
    ) -> Vec<Fairness> {
        let enclosing = self.scope.ended.len();
        self.scope.ended.extend(outer);
        let mut all = Vec::new();
        for each in written {
            let since = self.scope.locals.len();
            let binders = self.binders(&each.binders);
            let assumed = self.assumed(each);
            all.extend(assumed.map(|assumed| Fairness {
                binders,
                assumed,
                span: each.transition.span,
            }));
            let locals = self.scope.locals.split_off(since);
            if let Some(last) = each.binders.last() {
                let opening = (self.start_after(last.domain.span, Kind::Colon), "(".into());
                self.scope.ended.push(Ended { locals, opening, uses: Vec::new() });
            }
        }
        for ended in self.scope.ended.split_off(enclosing) {
            self.report_out_of_reach(ended, written);
        }
        all
    }

    fn assumed(&mut self, written: &ast::Fairness) -> Option<Assumed> {
        let members = match &written.transition.kind {
            ast::ExprKind::Assumptions(inner) => {
                return Some(Assumed::Each(self.assumptions(inner, None)));
            }
            ast::ExprKind::Assumed(name) => {
                let (head, arguments) = applied(name);
                let path = self.path(head, Wanted::Fairness)?;
                self.check_arity(path.target(), 0, arguments.map_or(0, <[_]>::len), name.span);
                return Some(Assumed::Named(path));
            }
            ast::ExprKind::Set(members) => &members[..],
            _ => std::slice::from_ref(&written.transition),
        };
        let strength = if written.strong { Strength::Strong } else { Strength::Weak };
        Some(Assumed::Fair(strength, members.iter().filter_map(|one| self.selector(one)).collect()))
    }

    /// Where the text goes on after `span` and the token `between`, if that is there.
    fn start_after(&self, span: Span, between: Kind) -> u32 {
        let tokens = &self.tree.tokens;
        let next = tokens.partition_point(|token| token.span.start < span.end);
        let is_there = tokens.get(next).is_some_and(|token| token.kind == between);
        tokens.get(next + usize::from(is_there)).map_or(span.end, |token| token.span.start)
    }

    /// The `forall` that a formula begins with. The formula's variables are those from `first_local` on.
    pub(super) fn outer_quantifier(
        &self,
        formula: &ast::Expr,
        first_local: usize,
    ) -> Option<Ended> {
        let ast::ExprKind::Loop { kind: Loop::Forall, binders, .. } = &formula.kind else {
            return None;
        };
        let patterns = || binders.iter().flat_map(|binder| &binder.patterns);
        let is_bound = |at: &usize| {
            patterns().any(|pattern| pattern.span.touches(self.locals[*at].span.start))
        };
        let locals = (first_local..self.locals.len()).filter(is_bound).map(|at| LocalId(at as u32));
        let head =
            self.tree.text.get(patterns().next()?.span.to(binders.last()?.domain.span).range())?;
        let opening = (self.start_after(formula.span, Kind::Name), format!("forall {head}: ("));
        Some(Ended { locals: locals.collect(), opening, uses: Vec::new() })
    }

    /// The variable of a quantifier that has ended, if `name` can mean nothing else.
    pub(super) fn out_of_reach(&mut self, name: &Name) -> Option<Typed> {
        if self.scope.ended.is_empty() || self.is_declared_anywhere(&name.text) {
            return None;
        }
        let (ended, local) = self.scope.ended.iter_mut().rev().find_map(|ended| {
            let local =
                *ended.locals.iter().find(|id| self.locals[id.0 as usize].name == name.text)?;
            Some((ended, local))
        })?;
        ended.uses.push(name.span);
        self.refer(name, Target::Local(local.0));
        Some((ExprKind::Error, self.locals[local.0 as usize].ty.clone()))
    }

    fn report_out_of_reach(&mut self, ended: Ended, written: &[ast::Fairness]) -> Option<()> {
        let first = *ended.uses.first()?;
        let last = *ended.uses.last()?;
        let end =
            written.iter().map(|each| each.transition.span.end).find(|end| last.end <= *end)?;
        let declared = self.here(self.locals[ended.locals.first()?.0 as usize].span);
        let (start, opening) = ended.opening;
        let edits = vec![(Span::new(start, start), opening), (Span::new(end, end), ")".into())];
        let text = &self.tree.text;
        let message =
            format!("the `forall` that binds `{}` does not reach this far", &text[first.range()]);
        self.report("E0317", first, message)
            .label(declared, "it is bound here")
            .help("a `forall` covers one assumption, or several in parentheses")
            .fix_all("Put the assumptions under one `forall`".into(), text, edits);
        Some(())
    }
}
