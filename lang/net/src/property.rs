//! Properties: the questions asked about a net.

use crate::{Binding, Expr, Measure, Origin, Selector, TransitionId};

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
    /// True after every reachable firing.
    Step(Expr),
    /// Some run from an initial marking does just this.
    Scenario(Vec<Line>),
    /// A number or a condition about the Markov chain that the rates and weights give.
    Measure(Measure),
}

/// One demand of a scenario.
#[derive(Clone, Debug)]
pub struct Line {
    pub kind: LineKind,
    pub origin: Origin,
}

/// What a line of a scenario demands.
#[derive(Clone, Debug)]
pub enum LineKind {
    /// A binding that fits fires.
    Fire(Selector),
    /// The marking meets a condition.
    Expect(Expr),
    /// No binding that fits is enabled.
    Refuse(Selector),
}

impl Line {
    /// Its condition, or the values that it gives to variables.
    pub fn expressions(&self) -> Vec<&Expr> {
        match &self.kind {
            LineKind::Expect(condition) => vec![condition],
            LineKind::Fire(selector) | LineKind::Refuse(selector) => {
                selector.fixed.iter().map(|(_, value)| value).collect()
            }
        }
    }
}

impl Fairness {
    /// The assumptions in a list. Each is about the firings of all its entries, and has the first one's strength.
    pub fn assumptions(all: &[Fairness]) -> impl Iterator<Item = &[Fairness]> {
        all.chunk_by(|_, next| next.strength == Strength::Shared)
    }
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
    /// No assumption of its own: these firings count as part of the one before it in the list.
    Shared,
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
            Question::Step(_) => "step",
            Question::Scenario(_) => "scenario",
            Question::Measure(_) => "measure",
        }
    }

    /// The expressions that are evaluated in single markings.
    pub fn atoms(&self) -> Vec<&Expr> {
        match self {
            Question::Invariant(e)
            | Question::Reachable(e)
            | Question::Bound(e)
            | Question::Step(e) => vec![e],
            Question::Scenario(lines) => lines.iter().flat_map(Line::expressions).collect(),
            Question::Ctl(formula) | Question::Ltl(formula) => formula.atoms(),
            Question::Measure(measure) => measure.atoms(),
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

    /// The same, to be changed.
    pub fn children_mut(&mut self) -> &mut [Formula] {
        match self {
            Formula::Atom(_) => &mut [],
            Formula::Not(inner) | Formula::Case(_, inner) | Formula::Prefix(_, _, inner, _) => {
                std::slice::from_mut(inner)
            }
            Formula::And(all) | Formula::Or(all) => all,
            Formula::Implies(pair) | Formula::Iff(pair) | Formula::Infix(_, _, pair, _) => {
                &mut pair[..]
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
