//! Transitions and their clauses.

use net::ArcKind;
use syntax::Span;
use syntax::ast::{self, ClauseKind, PatternKind};

use super::Checker;
use super::names::Wanted;
use super::structure::{applied, one_plain_token};
use crate::DefId;
use crate::definition::Local;
use crate::hir::{Arc, Clause, Timing, Transition};
use crate::ty::Ty;

/// Each use of a name may repeat all the `let`s before it.
const MAX_LETS: usize = 200;

/// A transition that is being checked.
#[derive(Default)]
struct Draft {
    transition: Transition,
    /// How many `if`s and `for`s enclose the clause at hand.
    depth: usize,
    lets: usize,
    /// Where its rate or weight is given.
    timing: Option<Span>,
}

impl Checker<'_> {
    pub(super) fn transition(
        &mut self,
        id: DefId,
        variables: &[(ast::Name, ast::Type)],
        typed: &[(String, Ty)],
        clauses: &[ast::Clause],
    ) -> Transition {
        self.scope.undeclared = Some(Vec::new());
        let mut draft = Draft::default();
        let patterns = clauses.iter().take_while(|clause| clause.kind == ClauseKind::Pattern);
        let mut patterns = patterns.peekable();
        for ((name, _), (_, ty)) in variables.iter().zip(typed) {
            let written = patterns.next_if(|clause| clause.span == name.span);
            self.variable(name, ty, written.and_then(|clause| clause.items.first()), &mut draft);
        }
        draft.transition.clauses = self.clauses(clauses, &mut draft);
        self.offer_declarations(id);
        draft.transition
    }

    fn variable(&mut self, name: &ast::Name, ty: &Ty, fits: Option<&ast::Expr>, draft: &mut Draft) {
        let transition = &mut draft.transition;
        let Some(ast::ExprKind::Fits(written, _)) = fits.map(|fits| &fits.kind) else {
            transition.variables.push(self.declare(name, ty.clone(), 0));
            return;
        };
        let whole = self.new_local(name, ty.clone());
        let pattern = self.pattern_since(written, ty, 0);
        transition.variables.push(whole);
        transition.further.extend(pattern.locals());
        transition.patterns.push((whole, pattern, written.span));
    }

    fn clauses(&mut self, written: &[ast::Clause], draft: &mut Draft) -> Vec<Clause> {
        let mut all = Vec::new();
        for clause in written {
            match (clause.kind, &clause.items[..]) {
                (ClauseKind::Assign, [target, value]) => {
                    all.extend(self.assignment(target, value, clause.span).map(Clause::Arc));
                }
                (ClauseKind::If, [condition, branches @ ..]) => {
                    let condition = self.check(condition, &Ty::Bool);
                    let then = self.block(branches.first(), draft);
                    all.push(Clause::If(condition, then, self.block(branches.get(1), draft)));
                }
                (kind, items) => {
                    for item in items {
                        all.extend(self.item(kind, item, draft));
                    }
                }
            }
        }
        all
    }

    fn block(&mut self, written: Option<&ast::Expr>, draft: &mut Draft) -> Vec<Clause> {
        let Some(ast::ExprKind::Block(clauses)) = written.map(|block| &block.kind) else {
            return Vec::new();
        };
        draft.depth += 1;
        let all = self.scoped(|this| this.clauses(clauses, draft));
        draft.depth -= 1;
        all
    }

    /// One of the items that a clause lists.
    fn item(&mut self, kind: ClauseKind, item: &ast::Expr, draft: &mut Draft) -> Option<Clause> {
        match kind {
            ClauseKind::When => Some(Clause::When(self.check(item, &Ty::Bool))),
            ClauseKind::Assert => Some(Clause::Assert(self.check(item, &Ty::Bool))),
            ClauseKind::Take => self.input(ArcKind::Take, item, draft),
            ClauseKind::Read => self.input(ArcKind::Read, item, draft),
            ClauseKind::Give => self.arc(ArcKind::Give, item).map(Clause::Arc),
            ClauseKind::Unless => self.inhibitor(item),
            ClauseKind::Let => self.definition_clause(item, draft),
            ClauseKind::For => self.scoped(|this| this.repetition(item, draft)),
            ClauseKind::Priority => {
                self.priority(item, draft);
                None
            }
            ClauseKind::Rate | ClauseKind::Weight => self.timing_clause(kind, item, draft),
            ClauseKind::Assign | ClauseKind::If | ClauseKind::Pattern => None,
        }
    }

    fn priority(&mut self, item: &ast::Expr, draft: &mut Draft) {
        let priority = self.within(self.scope.module, |this| this.check(item, &Ty::Int));
        if draft.depth > 0 {
            self.report("E0315", item.span, "a priority cannot stand inside `if` or `for`")
                .help("all bindings of a transition have the same priority");
        } else if let Some(first) = draft.transition.priority.replace(priority) {
            let first = self.here(first.span);
            self.report("E0204", item.span, "the priority is given twice")
                .label(first, "first given here");
        }
    }

    pub(super) fn timing(&mut self, kind: ClauseKind, item: &ast::Expr) -> Timing {
        Timing { is_weight: kind == ClauseKind::Weight, value: self.check(item, &Ty::Real) }
    }

    fn timing_clause(
        &mut self,
        kind: ClauseKind,
        item: &ast::Expr,
        draft: &mut Draft,
    ) -> Option<Clause> {
        let timing = self.timing(kind, item);
        let word = if timing.is_weight { "weight" } else { "rate" };
        if draft.depth > 0 {
            self.report("E0315", item.span, format!("a {word} cannot stand inside `if` or `for`"))
                .help(format!("give it once, as in `{word} if c then a else b;`"));
            return None;
        }
        if let Some(first) = draft.timing.replace(item.span) {
            let first = self.here(first);
            self.report("E0204", item.span, "a transition has only one rate or weight")
                .label(first, "first given here");
        }
        Some(Clause::Timing(timing))
    }

    fn input(&mut self, kind: ArcKind, item: &ast::Expr, draft: &mut Draft) -> Option<Clause> {
        self.scope.wildcards = Some(Vec::new());
        let arc = self.arc(kind, item);
        let wildcards = self.scope.wildcards.take().unwrap_or_default();
        if let Some(first) = wildcards.first().filter(|_| draft.depth > 0) {
            let span = self.locals[first.0 as usize].span;
            self.report("E0311", span, "`_` cannot stand on an arc inside `if` or `for`")
                .help("such an arc binds no variable, so it must say which token it means");
        }
        draft.transition.further.extend(wildcards);
        arc.map(Clause::Arc)
    }

    fn definition_clause(&mut self, item: &ast::Expr, draft: &mut Draft) -> Option<Clause> {
        let ast::ExprKind::Fits(written, value) = &item.kind else { return None };
        draft.lets += 1;
        if draft.lets == MAX_LETS + 1 {
            self.report(
                "E0105",
                item.span,
                format!("a transition can have at most {MAX_LETS} `let`s"),
            );
        }
        let (value, ty) = self.expr(value, None);
        let outer = self.scope.locals.len();
        let pattern = self.pattern(written, &ty);
        if !matches!(written.kind, PatternKind::Name(_)) {
            self.check_hidden_variables(outer);
        }
        Some(Clause::Let(pattern, value, item.span))
    }

    /// On an arc a variable that has a value must match it, so one may expect that of a `let` too.
    fn check_hidden_variables(&mut self, outer: usize) {
        let (hidden, new) = self.scope.locals.split_at(outer);
        let mut found: Vec<(String, Span, Span)> = Vec::new();
        for local in new {
            let Local { name, span, .. } = &self.locals[local.0 as usize];
            let mut others = hidden.iter().map(|other| &self.locals[other.0 as usize]);
            found.extend(
                others
                    .rfind(|other| other.name == *name)
                    .map(|other| (name.clone(), *span, other.span)),
            );
        }
        for (name, span, hidden) in found {
            let hidden = self.here(hidden);
            self.report(
                "W0004",
                span,
                format!("`{name}` is a new variable here, and matches every value"),
            )
            .label(hidden, "it hides this one")
            .help("give it another name, and compare the two in a guard");
        }
    }

    fn repetition(&mut self, item: &ast::Expr, draft: &mut Draft) -> Option<Clause> {
        let ast::ExprKind::Loop { binders, filter, body, .. } = &item.kind else { return None };
        let binders = self.binders(binders);
        let filter = filter.as_ref().map(|filter| self.check(filter, &Ty::Bool));
        let mut clauses = self.block(Some(body), draft);
        if let Some(filter) = filter {
            clauses = vec![Clause::If(filter, clauses, Vec::new())];
        }
        for binder in binders.into_iter().rev() {
            clauses = vec![Clause::For(binder, clauses)];
        }
        clauses.pop()
    }

    pub(super) fn arc(&mut self, kind: ArcKind, written: &ast::Expr) -> Option<Arc> {
        let (head, arguments) = applied(written);
        let place = self.path(head, Wanted::Place);
        let ty = place.as_ref().map_or(Ty::Error, |place| self.place_type(place));
        let Some(arguments) = arguments else {
            let Some(place) = place else {
                self.note_missing_place(head, None);
                return None;
            };
            if kind != ArcKind::Unless && !self.unify(&ty, &Ty::Unit) {
                let name = self.definition(place.target()).name.clone();
                self.report_on(
                    "E0308",
                    written.span,
                    place.target(),
                    format!("`{name}` holds tokens of `{ty}`, so the arc must say which"),
                )
                .help(format!("write `{name}(…)` with a variable or a value"));
            }
            let kind = if kind == ArcKind::Unless { ArcKind::UnlessAny } else { kind };
            return Some(Arc { kind, place, tokens: one_plain_token(written.span) });
        };
        let tokens =
            self.inscription(arguments, written.span, |this, tokens| this.tokens(tokens, &ty));
        if place.is_none() {
            self.note_missing_place(head, Some(arguments));
        }
        Some(Arc { kind, place: place?, tokens })
    }
}
