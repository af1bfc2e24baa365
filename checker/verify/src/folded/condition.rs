//! Conditions on one marking, in the few forms that need no unfolding, with negation at the leaves.

use net::{Expr, ExprKind, Op, PlaceId, TransitionId, Value};

/// No number in a condition is greater, so that sums cannot overflow.
const GREATEST: u64 = 1 << 40;

/// The truth value beside a leaf is the one that it must have.
#[derive(Clone, Debug)]
pub(super) enum Condition {
    /// The sum is zero or more.
    AtLeastZero(Sum),
    Enabled(TransitionId, bool),
    Dead(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// Numbers of tokens, added or subtracted, and a constant.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    pub terms: Vec<Term>,
    pub constant: i64,
}

/// The tokens of a place, or those of one colour.
#[derive(Clone, Debug)]
pub(super) struct Term {
    pub place: PlaceId,
    pub colour: Option<Value>,
    /// 1 or -1.
    pub sign: i64,
}

fn place_of(expr: &Expr) -> Option<PlaceId> {
    if let ExprKind::Tokens(place) = expr.kind { Some(place) } else { None }
}

impl Sum {
    /// Nothing if the expression is no such sum.
    pub(super) fn of(expr: &Expr) -> Option<Sum> {
        let mut sum = Sum::default();
        sum.add(expr, 1)?;
        Some(sum)
    }

    fn add(&mut self, expr: &Expr, sign: i64) -> Option<()> {
        match &expr.kind {
            ExprKind::Const(Value::Int(number)) if number.unsigned_abs() <= GREATEST => {
                self.constant += sign * number;
            }
            ExprKind::Apply(Op::Add, terms) => {
                for term in terms {
                    self.add(term, sign)?;
                }
            }
            ExprKind::Apply(Op::Subtract, sides) => {
                self.add(&sides[0], sign)?;
                self.add(&sides[1], -sign)?;
            }
            ExprKind::Apply(Op::Size, tokens) => {
                self.terms.push(Term { place: place_of(&tokens[0])?, colour: None, sign });
            }
            ExprKind::Apply(Op::Multiplicity, operands) => {
                let ExprKind::Const(colour) = &operands[1].kind else { return None };
                let place = place_of(&operands[0])?;
                self.terms.push(Term { place, colour: Some(colour.clone()), sign });
            }
            _ => return None,
        }
        Some(())
    }

    /// What one more token in the place adds, colours aside.
    pub(super) fn weight(&self, place: PlaceId) -> i64 {
        self.terms.iter().filter(|term| term.place == place).map(|term| term.sign).sum()
    }

    /// The sum that is zero or more just where this one is at most `most`.
    pub(super) fn at_most(&self, most: i64) -> Sum {
        let terms = self.terms.iter().map(|term| Term { sign: -term.sign, ..term.clone() });
        Sum { terms: terms.collect(), constant: most - self.constant }
    }
}

impl Condition {
    pub(super) fn constant(value: bool) -> Condition {
        if value { Condition::All(Vec::new()) } else { Condition::Any(Vec::new()) }
    }

    /// Nothing if the expression has some other form.
    pub(super) fn of(expr: &Expr) -> Option<Condition> {
        let each = |all: &[Expr]| all.iter().map(Condition::of).collect::<Option<Vec<_>>>();
        Some(match &expr.kind {
            ExprKind::Const(Value::Bool(value)) => Condition::constant(*value),
            ExprKind::And(all) => Condition::All(each(all)?),
            ExprKind::Or(all) => Condition::Any(each(all)?),
            ExprKind::Implies(sides) => {
                Condition::Any(vec![Condition::of(&sides[0])?.not(), Condition::of(&sides[1])?])
            }
            ExprKind::Deadlock => Condition::Dead(true),
            ExprKind::Enabled(selector) if selector.fixed.is_empty() => {
                Condition::Enabled(selector.transition, true)
            }
            ExprKind::Apply(Op::Not, inner) => Condition::of(&inner[0])?.not(),
            ExprKind::Apply(Op::Includes, sides) => {
                let place = place_of(&sides[0])?;
                let ExprKind::Const(Value::Multiset(part)) = &sides[1].kind else { return None };
                let each = part.iter().map(|(colour, count)| {
                    let terms = vec![Term { place, colour: Some(colour.clone()), sign: 1 }];
                    let sum = Sum { terms, constant: -count };
                    (count.unsigned_abs() <= GREATEST).then_some(Condition::AtLeastZero(sum))
                });
                Condition::All(each.collect::<Option<_>>()?)
            }
            ExprKind::Apply(op, sides) if sides.len() == 2 => {
                let mut difference = Sum::of(&sides[0])?;
                difference.add(&sides[1], -1)?;
                let at_most = |most| Condition::AtLeastZero(difference.at_most(most));
                match op {
                    Op::LessOrEqual => at_most(0),
                    Op::Less => at_most(-1),
                    Op::Greater => at_most(0).not(),
                    Op::GreaterOrEqual => at_most(-1).not(),
                    Op::Equal => Condition::All(vec![at_most(0), at_most(-1).not()]),
                    Op::NotEqual => Condition::Any(vec![at_most(0).not(), at_most(-1)]),
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    /// Whether that follows from its form alone.
    pub(super) fn holds_when_dead(&self) -> bool {
        match self {
            Condition::AtLeastZero(_) => false,
            Condition::Enabled(_, value) => !value,
            Condition::Dead(value) => *value,
            Condition::All(all) => all.iter().all(Condition::holds_when_dead),
            Condition::Any(all) => all.iter().any(Condition::holds_when_dead),
        }
    }

    /// The transitions that it speaks of, each with the value that a leaf asks of it.
    pub(super) fn transitions(&self) -> Vec<(TransitionId, bool)> {
        match self {
            Condition::Enabled(id, value) => vec![(*id, *value)],
            Condition::All(all) | Condition::Any(all) => {
                all.iter().flat_map(Condition::transitions).collect()
            }
            Condition::AtLeastZero(_) | Condition::Dead(_) => Vec::new(),
        }
    }

    /// What is left of it once it is known whether a transition is enabled.
    pub(super) fn given(&self, id: TransitionId, is_enabled: bool) -> Condition {
        let (all, neutral) = match self {
            Condition::Enabled(own, value) if *own == id => {
                return Condition::constant(*value == is_enabled);
            }
            Condition::All(all) => (all, true),
            Condition::Any(all) => (all, false),
            _ => return self.clone(),
        };
        let mut parts = Vec::from_iter(all.iter().map(|part| part.given(id, is_enabled)));
        parts.retain(|part| part.value() != Some(neutral));
        match parts.iter().any(|part| part.value().is_some()) {
            true => Condition::constant(!neutral),
            false if neutral => Condition::All(parts),
            false => Condition::Any(parts),
        }
    }

    /// If it is a constant.
    pub(super) fn value(&self) -> Option<bool> {
        match self {
            Condition::All(none) if none.is_empty() => Some(true),
            Condition::Any(none) if none.is_empty() => Some(false),
            _ => None,
        }
    }

    pub(super) fn not(&self) -> Condition {
        match self {
            Condition::AtLeastZero(sum) => Condition::AtLeastZero(sum.at_most(-1)),
            Condition::Enabled(transition, value) => Condition::Enabled(*transition, !value),
            Condition::Dead(value) => Condition::Dead(!value),
            Condition::All(all) => Condition::Any(all.iter().map(Condition::not).collect()),
            Condition::Any(all) => Condition::All(all.iter().map(Condition::not).collect()),
        }
    }
}
