//! Properties: the questions asked about a net.

use crate::{Binding, Expr, Origin, TransitionId};

/// A named question, with the fairness that it assumes.
#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub question: Question,
    /// Only runs that are fair to all of these count.
    pub fairness: Vec<Fairness>,
    pub origin: Origin,
}

/// What a property asks of the reachable markings or the runs.
#[derive(Clone, Debug)]
pub enum Question {
    Invariant(Expr),
    Reachable(Expr),
    Bound(Expr),
    Ctl(Formula),
    Ltl(Formula),
}

/// An assumption that runs do not neglect a transition for ever.
#[derive(Clone, Debug)]
pub struct Fairness {
    pub strength: Strength,
    pub transition: TransitionId,
    /// The assumption is about the bindings that agree with this one, taken together.
    pub fixed: Binding,
}

/// How often a transition must be enabled before fairness makes it fire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Strength {
    /// If enabled from some point on, it fires again and again.
    Weak,
    /// If enabled again and again, it fires again and again.
    Strong,
}

/// In CTL every temporal operator names its paths, in LTL none does.
#[derive(Clone, Debug)]
pub enum Formula {
    Atom(Expr),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<[Formula; 2]>),
    Iff(Box<[Formula; 2]>),
    /// One copy of a quantifier's body, with words for its value such as `p = ph(1)`.
    Case(String, Box<Formula>),
    Prefix(Option<Paths>, Prefix, Box<Formula>, Origin),
    Infix(Option<Paths>, Infix, Box<[Formula; 2]>, Origin),
}

/// The path quantifier of a CTL operator: `A` or `E`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Paths {
    All,
    Some,
}

/// A temporal operator with one operand. The last three look into the past.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prefix {
    Next,
    Finally,
    Globally,
    Yesterday,
    Once,
    Historically,
}

/// A temporal operator with two operands. `Since` looks into the past.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Infix {
    Until,
    Release,
    WeakUntil,
    Since,
}

impl Question {
    /// The keyword that introduces this kind of property.
    pub fn kind(&self) -> &'static str {
        match self {
            Question::Invariant(_) => "invariant",
            Question::Reachable(_) => "reachable",
            Question::Bound(_) => "bound",
            Question::Ctl(_) => "ctl",
            Question::Ltl(_) => "ltl",
        }
    }

    /// The expressions that are evaluated in single markings.
    pub fn atoms(&self) -> Vec<&Expr> {
        match self {
            Question::Invariant(e) | Question::Reachable(e) | Question::Bound(e) => vec![e],
            Question::Ctl(formula) | Question::Ltl(formula) => formula.atoms(),
        }
    }
}

impl Formula {
    /// The direct subformulas.
    pub fn children(&self) -> &[Formula] {
        match self {
            Formula::Atom(_) => &[],
            Formula::Not(inner) | Formula::Case(_, inner) | Formula::Prefix(_, _, inner, _) => {
                std::slice::from_ref(inner)
            }
            Formula::And(all) | Formula::Or(all) => all,
            Formula::Implies(pair) | Formula::Iff(pair) | Formula::Infix(_, _, pair, _) => {
                &pair[..]
            }
        }
    }

    /// This formula and all inside it, each before its children.
    pub fn parts(&self) -> Vec<&Formula> {
        std::iter::once(self).chain(self.children().iter().flat_map(Formula::parts)).collect()
    }

    /// The conditions on single markings, left to right.
    pub fn atoms(&self) -> Vec<&Expr> {
        self.parts()
            .into_iter()
            .filter_map(|part| if let Formula::Atom(expr) = part { Some(expr) } else { None })
            .collect()
    }

    /// Its own origin, or else that of its first part that has one.
    pub fn origin(&self) -> Option<Origin> {
        match self {
            Formula::Atom(Expr { origin, .. })
            | Formula::Prefix(.., origin)
            | Formula::Infix(.., origin) => Some(*origin),
            _ => self.children().iter().find_map(Formula::origin),
        }
    }
}
