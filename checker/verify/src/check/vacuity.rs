//! The questions that tell whether a property holds only because a premise is never true.

use indexmap::IndexMap;
use net::{Expr, ExprKind, Fold, Formula, Origin, Paths, Prefix, Property, Question};

use crate::outcome::Verdict;

/// Whether the answer to one of the [`questions`] says that the premise is never true.
pub(crate) fn is_never_met(question: &Property, verdict: &Verdict) -> bool {
    match question.question {
        Question::Ltl(_) => *verdict == Verdict::Holds,
        _ => *verdict == Verdict::Violated,
    }
}

/// A property for each premise. The copies that a quantifier makes of one count together.
pub(crate) fn questions(property: &Property) -> Vec<(Origin, Property)> {
    let mut found = IndexMap::<Origin, Vec<Formula>>::new();
    match &property.question {
        Question::Invariant(expr) => {
            for (at, met) in in_expr(expr) {
                found.entry(at).or_default().push(Formula::Atom(met));
            }
        }
        Question::Ctl(formula) | Question::Ltl(formula) => in_formula(formula, &mut found),
        Question::Reachable(_)
        | Question::Bound(_)
        | Question::Step(_)
        | Question::Scenario(_)
        | Question::Measure(_) => {}
    }
    let ask = |(at, premises): (Origin, Vec<Formula>)| {
        let atom = |premise: &Formula| {
            if let Formula::Atom(expr) = premise { Some(expr.clone()) } else { None }
        };
        let question = match (premises.iter().map(atom).collect(), &property.question) {
            (Some(atoms), _) => Question::Reachable(Expr::new(ExprKind::Or(atoms), at)),
            (_, Question::Ctl(_)) => Question::Ctl(Formula::Prefix(
                Some(Paths::Some),
                Prefix::Finally,
                Box::new(Formula::Or(premises)),
                at,
            )),
            _ => Question::Ltl(Formula::Not(Box::new(Formula::Prefix(
                None,
                Prefix::Finally,
                Box::new(Formula::Or(premises)),
                at,
            )))),
        };
        (at, Property { question, ..property.clone() })
    };
    found.into_iter().map(ask).collect()
}

/// Each premise, with an expression that says that it is met for some values of the quantifiers round it.
fn in_expr(expr: &Expr) -> Vec<(Origin, Expr)> {
    match &expr.kind {
        ExprKind::Implies(sides) => vec![(sides[0].origin, sides[0].clone())],
        ExprKind::And(all) => all.iter().flat_map(in_expr).collect(),
        ExprKind::Fold { fold: Fold::Forall, pattern, domain, body } => {
            let some = |(at, met)| {
                let exists = ExprKind::Fold {
                    fold: Fold::Exists,
                    pattern: pattern.clone(),
                    domain: domain.clone(),
                    body: Box::new(met),
                };
                (at, Expr::new(exists, at))
            };
            in_expr(body).into_iter().map(some).collect()
        }
        _ => Vec::new(),
    }
}

fn in_formula(formula: &Formula, found: &mut IndexMap<Origin, Vec<Formula>>) {
    match formula {
        Formula::Atom(expr) => {
            for (at, met) in in_expr(expr) {
                found.entry(at).or_default().push(Formula::Atom(met));
            }
        }
        Formula::Implies(sides) => {
            if let Some(at) = sides[0].origin() {
                found.entry(at).or_default().push(sides[0].clone());
            }
        }
        Formula::Not(_) | Formula::Iff(_) => {}
        _ => {
            for child in formula.children().iter() {
                in_formula(child, found);
            }
        }
    }
}
