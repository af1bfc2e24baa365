//! What an expression can depend on and whether it can fail, judged without evaluating it.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::{
    Callee, ColourId, Colours, Domain, Expr, ExprKind, Fold, FunctionId, Net, Op, Origin, Pattern,
    PlaceId, Shape,
};

/// What an expression reads, the functions that it calls included.
#[derive(Clone, Debug, Default)]
pub struct Reads {
    pub places: BTreeSet<PlaceId>,
    /// The first expression that reads the marking.
    pub marking: Option<Origin>,
    /// The first `enabled`, `deadlock` or `initial`. These may read any place.
    pub behaviour: Option<Origin>,
    pub functions: FxHashSet<FunctionId>,
}

impl Net {
    /// The places and functions that the expression mentions, itself or through calls.
    pub fn reads(&self, expr: &Expr) -> Reads {
        let mut reads = Reads::default();
        let mut pending = vec![expr];
        while let Some(next) = pending.pop() {
            next.walk(&mut |expr| match &expr.kind {
                ExprKind::Tokens(place) => {
                    reads.places.insert(*place);
                    reads.marking.get_or_insert(expr.origin);
                }
                ExprKind::Enabled(_) | ExprKind::Deadlock | ExprKind::Initial => {
                    reads.marking.get_or_insert(expr.origin);
                    reads.behaviour.get_or_insert(expr.origin);
                }
                ExprKind::Fired(_) | ExprKind::Before(_) => {
                    reads.marking.get_or_insert(expr.origin);
                }
                ExprKind::Call(id, _) | ExprKind::Repeat(Callee::Function(id), _)
                    if reads.functions.insert(*id) =>
                {
                    let rules = self.functions[*id].rules.iter();
                    pending.extend(rules.flat_map(|rule| rule.guard.iter().chain([&rule.body])));
                }
                _ => {}
            });
        }
        reads
    }

    /// The first `fired` or `before` in an expression, or in a function that it calls.
    pub fn history(&self, expr: &Expr) -> Option<Origin> {
        let called = self.reads(expr).functions;
        let rules = called.iter().flat_map(|function| &self.functions[*function].rules);
        let bodies = rules.flat_map(|rule| rule.guard.iter().chain([&rule.body]));
        let mut first = None;
        for body in std::iter::once(expr).chain(bodies) {
            body.walk(&mut |part| {
                if matches!(part.kind, ExprKind::Fired(_) | ExprKind::Before(_)) {
                    first.get_or_insert(part.origin);
                }
            });
        }
        first
    }

    /// `false` only if no values of the variables and no marking make the expression fail.
    pub fn may_fail(&self, expr: &Expr) -> bool {
        self.may_fail_within(expr, &mut 64)
    }

    /// Gives up, and says `true`, after looking into `calls` calls.
    fn may_fail_within(&self, expr: &Expr, calls: &mut u32) -> bool {
        let itself = match &expr.kind {
            ExprKind::Apply(Op::Cell, operands) => operands.len() > 1,
            ExprKind::Apply(op, _) => op.is_partial(),
            ExprKind::Initial => self
                .starts
                .as_ref()
                .is_some_and(|starts| self.may_fail_within(&starts.condition, calls)),
            ExprKind::Build(Shape::Constructor(id), _) => {
                !self.constructors[*id].equations.is_empty()
            }
            ExprKind::Call(id, _) => match &self.functions[*id].rules[..] {
                [rule] if *calls > 0 && rule.guard.is_none() => {
                    *calls -= 1;
                    !rule.patterns.iter().all(always_matches)
                        || self.may_fail_within(&rule.body, calls)
                }
                _ => true,
            },
            ExprKind::Match(_, arms) => {
                !arms.iter().any(|arm| arm.guard.is_none() && always_matches(&arm.pattern))
            }
            ExprKind::Fold { fold: Fold::Forall | Fold::Exists, domain, .. } => match **domain {
                Domain::Colours(id) => self.has_subset(id) || !self.size(id).is_listable(),
                _ => false,
            },
            ExprKind::Repeat(..) | ExprKind::Fold { .. } => true,
            _ => false,
        };
        itself || expr.children().into_iter().any(|child| self.may_fail_within(child, calls))
    }

    /// Whether a test of membership calls a function.
    pub fn has_subset(&self, id: ColourId) -> bool {
        let mut sets = self.ingredients(id).into_iter().chain([id]);
        sets.any(|set| matches!(self.colour_sets[set].colours, Colours::Subset(..)))
    }
}

fn always_matches(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Any | Pattern::Var(_) => true,
        Pattern::Compound(Shape::Tuple | Shape::Record(_), parts) => {
            parts.iter().all(always_matches)
        }
        _ => false,
    }
}
