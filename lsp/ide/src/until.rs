//! Tells the side of `U`, `W` or `R` that keeps its value while the run waits.
//!
//! Most steps say little of why: a condition that holds only at the end of a cycle is false all the
//! way there. So the side is explained at the last step where it comes nearest to the other value.

use std::ops::RangeInclusive;

use net::{Binding, Expr, ExprKind, Fold, Formula, Infix, Op};
use verify::{Cause, Trace, grouped};

use crate::Prose;
use crate::causes::{given, source};
use crate::explain::{DEEPEST_CALL, Explainer};

/// How many steps are searched, from the last one back.
const MOST_STEPS: usize = 1_000;

/// A side that keeps its value up to a step.
pub(crate) struct Wait {
    /// Its position in [`Formula::parts`].
    side: usize,
    condition: Expr,
    /// The steps after which it may have that value.
    steps: RangeInclusive<usize>,
    /// Whether a cause says that it keeps its value for ever.
    lasts: bool,
    /// The positions of the parts whose causes it tells better.
    pub replaced: std::ops::Range<usize>,
}

/// A formula without temporal operators as an expression.
fn condition(formula: &Formula) -> Option<Expr> {
    let inner: Vec<_> = formula.children().iter().map(condition).collect::<Option<_>>()?;
    let kind = match formula {
        Formula::Atom(expr) => return Some(expr.clone()),
        Formula::Not(_) => ExprKind::Apply(Op::Not, inner),
        Formula::And(_) | Formula::Case(..) => ExprKind::And(inner),
        Formula::Or(_) => ExprKind::Or(inner),
        Formula::Implies(_) => ExprKind::Implies(Box::new(inner.try_into().ok()?)),
        _ => return None,
    };
    Some(Expr::new(kind, formula.origin()?))
}

impl Wait {
    /// One for each operator whose sides have causes, if the side that waits is about single markings.
    pub(crate) fn all(parts: &[&Formula], causes: &[Cause], trace: &Trace) -> Vec<Wait> {
        let one = |(at, part): (usize, &&Formula)| {
            let Formula::Infix(_, op, sides, _) = part else { return None };
            let right = at + 1 + sides[0].parts().len();
            let ranges = [at + 1..right, right..right + sides[1].parts().len()];
            let [on_left, on_right] = ranges
                .each_ref()
                .map(|range| causes.iter().find(|cause| range.contains(&cause.part)));
            let (side, steps, is_replaced) = match (on_left, on_right) {
                _ if *op == Infix::Since => return None,
                (Some(cause), _) if cause.lasts => (0, cause.step..=trace.steps.len(), false),
                (_, Some(cause)) if cause.lasts => (1, cause.step..=trace.steps.len(), false),
                (Some(left), Some(right)) => (1, 0..=left.step.min(right.step), true),
                (None, Some(cause)) => (0, 0..=cause.step.checked_sub(1)?, false),
                (Some(cause), None) => (1, 0..=cause.step.checked_sub(1)?, false),
                (None, None) => return None,
            };
            let replaced = if is_replaced { ranges[side].clone() } else { 0..0 };
            Some(Wait {
                side: ranges[side].start,
                condition: condition(&sides[side])?,
                steps,
                lasts: on_left.into_iter().chain(on_right).any(|cause| cause.lasts),
                replaced,
            })
        };
        parts.iter().enumerate().filter_map(one).collect()
    }
}

impl Explainer<'_> {
    /// Says since when a side has had its value, and what kept it from the other.
    pub(crate) fn wait(&mut self, parts: &[&Formula], wait: &Wait, trace: &Trace) -> Option<Prose> {
        if self.net.history(&wait.condition).is_some() {
            return None;
        }
        let last = *wait.steps.end();
        let (value, first, nearest) = self.on_the_side(|this| this.search(wait, trace))?;
        self.turn_to(trace, nearest);
        let reason = self.account(&wait.condition, &mut Binding::default())?;
        let at = |step| {
            if step == 0 { "at the start".into() } else { format!("after step {}", grouped(step)) }
        };
        let lead = Prose::new().strong("And").text(" ").then(given(parts, wait.side));
        if first == last {
            return Some(lead.text(format!("{}, ", at(last))).then(reason).text("."));
        }
        let side = lead.code(source(self.model, parts[wait.side]));
        let from = if first == 0 { "the start".into() } else { format!("step {}", grouped(first)) };
        let subject = if wait.lasts {
            side
        } else {
            side.text(format!(" is {value} from {from} to step {}. It", grouped(last)))
        };
        let turn = format!(" comes nearest to {} {}, where ", !value, at(nearest));
        Some(subject.text(turn).then(reason).text("."))
    }

    /// The side's value at the last step, the step since which it has that, and the nearest miss.
    fn search(&mut self, wait: &Wait, trace: &Trace) -> Option<(bool, usize, usize)> {
        let last = *wait.steps.end();
        let earliest = last.saturating_sub(MOST_STEPS).max(*wait.steps.start());
        let mut marking = trace.marking(earliest);
        let mut markings = vec![marking.clone()];
        for step in trace.steps.get(earliest..last)? {
            step.apply(&mut marking);
            markings.push(marking.clone());
        }
        self.look_at(marking);
        let value = self.truth(&wait.condition, &mut Binding::default())?;
        let mut first = last;
        let mut nearest = (usize::MAX, last);
        for (offset, marking) in markings.into_iter().enumerate().rev() {
            self.look_at(marking);
            let Some(distance @ 1..) =
                self.distance(&wait.condition, !value, &mut Binding::default(), 0)
            else {
                break;
            };
            first = earliest + offset;
            if distance < nearest.0 {
                nearest = (distance, first);
            }
        }
        Some((value, first, nearest.1))
    }

    /// How many of the tests in a condition would have to turn for it to be `wanted`.
    fn distance(&self, expr: &Expr, wanted: bool, env: &mut Binding, calls: u32) -> Option<usize> {
        if self.truth(expr, env)? == wanted {
            return Some(0);
        }
        // A part that cannot be evaluated is guarded by another.
        let of = |part: &Expr, wanted, env: &mut Binding| {
            self.distance(part, wanted, env, calls).unwrap_or(1)
        };
        let combined = |needs_all: bool, each: Vec<usize>| {
            if needs_all { each.iter().sum() } else { each.into_iter().min().unwrap_or(1) }
        };
        let distance = match &expr.kind {
            ExprKind::Apply(Op::Not, inner) => of(&inner[0], !wanted, env),
            ExprKind::And(all) | ExprKind::Or(all) => combined(
                wanted == matches!(expr.kind, ExprKind::And(_)),
                all.iter().map(|part| of(part, wanted, env)).collect(),
            ),
            ExprKind::Implies(sides) => {
                combined(!wanted, vec![of(&sides[0], !wanted, env), of(&sides[1], wanted, env)])
            }
            ExprKind::Fold { fold, pattern, domain, body } => {
                let mut each = Vec::new();
                for (item, _) in self.plainly(|evaluator| evaluator.items(domain, env))?.ok()? {
                    if self.plainly(|evaluator| evaluator.matches(pattern, &item, env))?.ok()? {
                        each.push(of(body, wanted, env));
                    }
                }
                combined(wanted == (*fold == Fold::Forall), each)
            }
            ExprKind::Call(..) if calls < DEEPEST_CALL => {
                let (body, mut inner) = self.body_of(expr, env)?;
                self.distance(body, wanted, &mut inner, calls + 1)?
            }
            _ => 1,
        };
        Some(distance.max(1))
    }
}

/// The causes, where one that says that an LTL `U` or `W` is true gives way to one on its goal.
pub(crate) fn with_goals(
    explainer: &mut Explainer,
    parts: &[&Formula],
    causes: &[Cause],
    trace: &Trace,
) -> Vec<Cause> {
    let mut reached = |cause: &Cause| {
        let Formula::Infix(None, Infix::Until | Infix::WeakUntil, sides, _) = parts[cause.part]
        else {
            return None;
        };
        let goal = condition(&sides[1]).filter(|goal| explainer.net.history(goal).is_none())?;
        explainer.on_the_side(|explainer| {
            explainer.look_at(trace.marking(cause.step));
            let mut step = cause.step;
            while !explainer.truth(&goal, &mut Binding::default())? {
                trace.steps.get(step)?.apply(&mut explainer.marking);
                step += 1;
            }
            Some(Cause { part: cause.part + 1 + sides[0].parts().len(), step, ..*cause })
        })
    };
    let each = causes.iter().map(|cause| match cause {
        Cause { value: true, lasts: false, .. } => reached(cause).unwrap_or(*cause),
        _ => *cause,
    });
    each.collect()
}
