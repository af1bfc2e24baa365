//! Where an expression may ask what can fire, and what has fired.

use net::{Expr, ExprKind, Origin};

use super::Builder;

/// What an expression can be evaluated against.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    /// The tokens, while a transition is tried.
    Transition,
    /// The tokens of a marking that may not come about: in a `constraint` or an `initially`.
    Condition,
    /// A marking and what can fire in it.
    Marking,
    /// That, and the firing that led there.
    Run,
    /// The tokens before and after a firing, and the firing.
    Step,
}

fn is_behaviour(kind: &ExprKind) -> bool {
    matches!(kind, ExprKind::Enabled(_) | ExprKind::Deadlock | ExprKind::Initial)
}

fn is_history(kind: &ExprKind) -> bool {
    matches!(kind, ExprKind::Fired(_) | ExprKind::Before(_))
}

impl Reach {
    /// Why an expression of this form cannot stand there, if it cannot.
    fn objection(self, kind: &ExprKind) -> Option<&'static str> {
        Some(match (self, kind) {
            (Reach::Run | Reach::Step, ExprKind::Fired(_)) | (Reach::Step, ExprKind::Before(_)) => {
                return None;
            }
            (_, ExprKind::Fired(_)) => "`fired` belongs in `ltl` and `step` properties",
            (_, ExprKind::Before(_)) => "`before` belongs in `step` properties",
            _ if !is_behaviour(kind) => return None,
            (Reach::Transition, _) => {
                "`enabled`, `deadlock` and `initial` belong in properties, not in transitions"
            }
            (Reach::Condition, _) => {
                "`enabled`, `deadlock` and `initial` depend on `constraint` and `initially`, so they cannot stand in one"
            }
            (Reach::Step, _) => {
                "`enabled`, `deadlock` and `initial` cannot stand in a `step` property"
            }
            (Reach::Marking | Reach::Run, _) => return None,
        })
    }
}

impl Builder<'_> {
    /// Reports the first thing in `expr`, or in a function that it calls, that lies beyond `reach`.
    pub(super) fn require_reach(&mut self, expr: &Expr, reach: Reach) -> Option<()> {
        let mut called = Vec::from_iter(self.net.reads(expr).functions);
        called.sort();
        let rules = called.iter().flat_map(|function| &self.net.functions[*function].rules);
        let bodies = rules.flat_map(|rule| rule.guard.iter().chain([&rule.body]));
        let mut found: Option<(&'static str, Origin, &'static str)> = None;
        for body in std::iter::once(expr).chain(bodies) {
            body.walk(&mut |part| {
                if found.is_some() {
                    return;
                }
                if let Some(message) = reach.objection(&part.kind) {
                    let is_in_transition = reach == Reach::Transition && !is_history(&part.kind);
                    found = Some((
                        if is_in_transition { "E0403" } else { "E0411" },
                        part.origin,
                        message,
                    ));
                } else if let ExprKind::Before(inner) = &part.kind {
                    let message = "`fired` and `before` cannot stand inside `before`";
                    found = self.net.history(inner).map(|origin| ("E0411", origin, message));
                }
            });
        }
        let Some((code, origin, message)) = found else { return Some(()) };
        let at = self.place_of(origin);
        let user = self.place_of(expr.origin);
        let report = self.report(code, at, message);
        if user.file != at.file || !user.span.touches(at.span.start) {
            report.label(user, "it is reached from here");
        }
        None
    }
}
