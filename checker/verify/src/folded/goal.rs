//! Properties as things to prove, and what the abstractions and the walks have shown of them.
//!
//! A property has two claims, itself and its negation, each with negation at the leaves only.
//! Nothing is ever refuted: a verdict is a proof of one of them.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use net::{Formula, Infix, Paths, Prefix, Property, Question};

use super::condition::{Condition, Sum};

/// One property, shared between threads.
pub(crate) struct Goal<'p> {
    pub(super) question: &'p Question,
    pub(super) aim: Aim,
    /// Its position among the properties.
    pub at: usize,
    is_closed: AtomicBool,
}

pub(super) enum Aim {
    Truth {
        holds: Claim,
        fails: Claim,
    },
    /// A walk has reached `floor`, and no marking passes `ceiling`.
    Bound {
        sum: Sum,
        floor: AtomicI64,
        ceiling: AtomicI64,
    },
}

/// A formula or a part of one. In LTL it is claimed of all runs.
pub(super) struct Claim {
    pub form: Form,
    pub parts: Vec<Claim>,
    /// Set once it is shown of every reachable marking.
    pub is_proved: AtomicBool,
}

pub(super) enum Form {
    State(Condition),
    And,
    Or,
    /// In LTL there are no paths, and a dead marking is its own successor.
    Next(Option<Paths>),
    Until(Option<Paths>),
    Release(Option<Paths>),
}

impl<'p> Goal<'p> {
    /// Nothing if the property has a form that needs the unfolding.
    pub(crate) fn of(at: usize, property: &'p Property) -> Option<Goal<'p>> {
        let question = &property.question;
        let truth = |formula: &Formula| {
            Some(Aim::Truth { holds: Claim::of(formula, true)?, fails: Claim::of(formula, false)? })
        };
        let prefixed = |paths, op, expr: &net::Expr| {
            Formula::Prefix(Some(paths), op, Box::new(Formula::Atom(expr.clone())), expr.origin)
        };
        let aim = match question {
            _ if !property.fairness.is_empty() => return None,
            Question::Invariant(expr) => truth(&prefixed(Paths::All, Prefix::Globally, expr))?,
            Question::Reachable(expr) => truth(&prefixed(Paths::Some, Prefix::Finally, expr))?,
            Question::Ctl(formula) | Question::Ltl(formula) => truth(formula)?,
            Question::Bound(expr) => {
                Aim::Bound { sum: Sum::of(expr)?, floor: i64::MIN.into(), ceiling: i64::MAX.into() }
            }
            _ => return None,
        };
        Some(Goal { question, aim, at, is_closed: false.into() })
    }

    /// Takes it as known that every run ends in a dead marking.
    pub(crate) fn assume_termination(&self) {
        let Aim::Truth { holds, fails } = &self.aim else { return };
        for claim in holds.all().into_iter().rev().chain(fails.all().into_iter().rev()) {
            if let (Form::Until(_), [before, goal]) = (&claim.form, &claim.parts[..])
                && before.is_valid()
                && goal.holds_when_dead()
            {
                claim.is_proved.store(true, Relaxed);
            }
        }
    }

    /// Whether it is a bound whose floor has met its ceiling.
    pub(super) fn is_pinned(&self) -> bool {
        matches!(&self.aim, Aim::Bound { floor, ceiling, .. } if floor.load(Relaxed) >= ceiling.load(Relaxed))
    }

    pub(crate) fn is_ctl(&self) -> bool {
        matches!(self.question, Question::Ctl(_))
    }

    pub(crate) fn is_open(&self) -> bool {
        !self.is_closed.load(Relaxed)
    }

    /// Says whether it was open.
    pub(crate) fn close(&self) -> bool {
        !self.is_closed.swap(true, Relaxed)
    }
}

impl Claim {
    fn new(form: Form, parts: Vec<Claim>) -> Claim {
        Claim { form, parts, is_proved: false.into() }
    }

    fn state(condition: Condition) -> Claim {
        Claim::new(Form::State(condition), Vec::new())
    }

    /// That the formula has this value.
    fn of(formula: &Formula, value: bool) -> Option<Claim> {
        let junction = |is_and: bool, parts| {
            Claim::new(if is_and == value { Form::And } else { Form::Or }, parts)
        };
        let quantifier = |paths: &Option<Paths>| {
            paths.map(|paths| if (paths == Paths::All) == value { Paths::All } else { Paths::Some })
        };
        let binary = |is_until: bool, paths, parts| {
            let form = if is_until == value { Form::Until } else { Form::Release };
            Claim::new(form(quantifier(paths)), parts)
        };
        let part = |at: usize| Claim::of(&formula.children()[at], value);
        let parts = || (0..formula.children().len()).map(part).collect::<Option<Vec<_>>>();
        let constant = |truth: bool| Claim::state(Condition::constant(truth == value));
        Some(match formula {
            Formula::Atom(expr) if value => Claim::state(Condition::of(expr)?),
            Formula::Atom(expr) => Claim::state(Condition::of(expr)?.not()),
            Formula::Not(inner) => Claim::of(inner, !value)?,
            Formula::And(_) | Formula::Case(..) => junction(true, parts()?),
            Formula::Or(_) => junction(false, parts()?),
            Formula::Implies(sides) => {
                junction(false, vec![Claim::of(&sides[0], !value)?, part(1)?])
            }
            Formula::Prefix(paths, Prefix::Next, ..) => {
                Claim::new(Form::Next(quantifier(paths)), parts()?)
            }
            Formula::Prefix(paths, Prefix::Finally, ..) => {
                binary(true, paths, vec![constant(true), part(0)?])
            }
            Formula::Prefix(paths, Prefix::Globally, ..) => {
                binary(false, paths, vec![constant(false), part(0)?])
            }
            Formula::Infix(paths, Infix::Until, ..) => binary(true, paths, parts()?),
            Formula::Infix(paths, Infix::Release, ..) => binary(false, paths, parts()?),
            _ => return None,
        })
    }

    /// Whether it is known to hold in every reachable marking.
    pub(super) fn is_valid(&self) -> bool {
        self.is_proved.load(Relaxed)
            || match &self.form {
                Form::State(condition) => condition.value() == Some(true),
                Form::And => self.parts.iter().all(Claim::is_valid),
                Form::Or => self.parts.iter().any(Claim::is_valid),
                Form::Next(paths) => *paths != Some(Paths::Some) && self.parts[0].is_valid(),
                Form::Until(_) | Form::Release(_) => self.parts[1].is_valid(),
            }
    }

    /// Whether it is known to hold in every dead marking.
    fn holds_when_dead(&self) -> bool {
        match &self.form {
            Form::State(condition) => condition.holds_when_dead(),
            Form::And => self.parts.iter().all(Claim::holds_when_dead),
            Form::Or => self.parts.iter().any(Claim::holds_when_dead),
            Form::Next(Some(paths)) => *paths == Paths::All,
            Form::Next(None) => self.parts[0].holds_when_dead(),
            Form::Until(_) | Form::Release(_) => self.parts[1].holds_when_dead(),
        }
    }

    /// This claim and all inside it, each before its parts.
    pub(super) fn all(&self) -> Vec<&Claim> {
        std::iter::once(self).chain(self.parts.iter().flat_map(Claim::all)).collect()
    }

    /// The conditions in it, left to right.
    pub(super) fn conditions(&self) -> Vec<&Condition> {
        let each = self.all().into_iter().filter_map(|claim| match &claim.form {
            Form::State(condition) => Some(condition),
            _ => None,
        });
        each.collect()
    }
}
