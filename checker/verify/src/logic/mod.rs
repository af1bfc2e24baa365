//! CTL, LTL and fairness, written once over any representation of sets of states.
//!
//! A dead marking has a step to itself in every [`Graph`]. That is LTL's convention, and it makes
//! CTL's finite maximal paths cycles like any other; only `EX` and `AX` must leave it out.

pub(crate) mod automaton;
pub(crate) mod claims;
pub(crate) mod ctl;
pub(crate) mod cycles;
mod graph;
pub(crate) mod lasso;
mod reduce;
mod tableau;
pub(crate) mod word;

use std::sync::OnceLock;

use budget::Stop;
use net::{Binding, Fairness, Formula, Net, Strength};

pub(crate) use graph::{Direction, Duty, Graph, Markings, Walk};

use crate::lower::{Compiler, Condition, Event, EventId, Lowered};
use crate::trace::Path;

/// A formula whose atoms are compiled. Parts are numbered in preorder, as [`Formula::parts`] lists them.
pub(crate) struct Compiled {
    pub parts: Vec<Part>,
    pub fairness: Vec<Action>,
}

/// One subformula. Its children are positions in [`Compiled::parts`].
pub(crate) struct Part {
    pub kind: Kind,
    pub children: Vec<usize>,
    /// Where it holds, if it has no temporal operator.
    pub condition: Option<Condition>,
    /// Whether the condition looks at the moves from a state.
    pub needs_moves: bool,
    /// Set once the part is shown to have this value in every reachable marking.
    pub constant: OnceLock<bool>,
    /// Set once a part of a CTL formula is shown to have this value in the initial marking.
    pub initially: OnceLock<bool>,
}

/// The operator at the top of a [`Part`].
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Atom,
    Not,
    And,
    Or,
    Implies,
    Iff,
    Prefix(Option<net::Paths>, net::Prefix),
    Infix(Option<net::Paths>, net::Infix),
}

/// The firings that one fairness assumption is about. Its position is also the label of their steps.
pub(crate) struct Action {
    pub is_strong: bool,
    /// Sorted by id, and narrowed to the assumption's bindings. An event may stand for several of those.
    pub events: Vec<(EventId, Event)>,
    pub enabled: Condition,
}

/// One reason for a temporal verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause {
    /// A position in [`Formula::parts`], or among the lines of a scenario.
    pub part: usize,
    pub value: bool,
    /// The number of steps of the trace after which the part has that value.
    pub step: usize,
    /// Whether it keeps the value for the rest of the run.
    pub lasts: bool,
}

/// The value of a formula, and a run that shows it if one does.
#[derive(Clone, Debug)]
pub(crate) struct Decision {
    pub holds: bool,
    pub path: Option<Path>,
    pub causes: Vec<Cause>,
}

impl Decision {
    pub(crate) fn bare(holds: bool) -> Decision {
        Decision { holds, path: None, causes: Vec::new() }
    }
}

/// How an engine stops when a state or step that must exist is not found.
pub(crate) const LOST: Stop = Stop::Limit("the engine lost its own trace");

impl Kind {
    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Kind::Prefix(..) | Kind::Infix(..))
    }
}

impl Part {
    pub(crate) fn new(kind: Kind, children: Vec<usize>, condition: Option<Condition>) -> Part {
        let needs_moves = condition.as_ref().is_some_and(|condition| condition.support().is_none());
        Part {
            kind,
            children,
            condition,
            needs_moves,
            constant: OnceLock::new(),
            initially: OnceLock::new(),
        }
    }
}

impl Compiled {
    /// Also gives the markings in which an atom fails to evaluate.
    pub(crate) fn new<'a>(
        formula: &'a Formula,
        fairness: &[Fairness],
        net: &Net,
        lowered: &Lowered,
        compiler: &mut Compiler<'a>,
    ) -> (Compiled, Condition) {
        let action = |entries: &[Fairness]| {
            let mut events = Vec::new();
            let mut enabled = Vec::new();
            for Fairness { transition, fixed, .. } in entries {
                events.extend(lowered.events_of(*transition, fixed));
                enabled.push(lowered.enabled(net, *transition, fixed));
            }
            events.sort_by_key(|(id, _)| *id);
            Action {
                is_strong: entries[0].strength == Strength::Strong,
                events,
                enabled: Condition::any(enabled),
            }
        };
        let fairness = Fairness::assumptions(fairness).map(action).collect();
        let mut compiled = Compiled { parts: Vec::new(), fairness };
        let mut failures = Vec::new();
        compiled.add(formula, compiler, &mut failures);
        (compiled, Condition::any(failures))
    }

    fn add<'a>(
        &mut self,
        formula: &'a Formula,
        compiler: &mut Compiler<'a>,
        failures: &mut Vec<Condition>,
    ) -> usize {
        let at = self.parts.len();
        self.parts.push(Part::new(Kind::Atom, Vec::new(), None));
        let children: Vec<_> =
            formula.children().iter().map(|child| self.add(child, compiler, failures)).collect();
        let inner: Option<Vec<_>> =
            children.iter().map(|child| self.parts[*child].condition.clone()).collect();
        let (kind, condition) = match formula {
            Formula::Atom(expr) => {
                let truth = compiler.truth(expr, &mut Binding::default());
                failures.push(truth.fails);
                (Kind::Atom, Some(truth.holds))
            }
            Formula::Not(_) => (Kind::Not, inner.map(|inner| inner[0].not())),
            Formula::And(_) | Formula::Case(..) => (Kind::And, inner.map(Condition::all)),
            Formula::Or(_) => (Kind::Or, inner.map(Condition::any)),
            Formula::Implies(_) => (
                Kind::Implies,
                inner.map(|sides| Condition::any([sides[0].not(), sides[1].clone()])),
            ),
            Formula::Iff(_) => (Kind::Iff, None),
            Formula::Prefix(paths, op, ..) => (Kind::Prefix(*paths, *op), None),
            Formula::Infix(paths, op, ..) => (Kind::Infix(*paths, *op), None),
        };
        self.parts[at] = Part::new(kind, children, condition);
        at
    }

    /// The greatest parts that have no temporal operator.
    pub(crate) fn atoms(&self) -> Vec<usize> {
        let outer = self.parts.iter().filter(|part| part.condition.is_none());
        let operands = outer.flat_map(|part| part.children.iter().copied());
        operands.chain([0]).filter(|at| self.parts[*at].condition.is_some()).collect()
    }

    /// Whether steps that change no atom make no difference to it.
    pub(crate) fn ignores_stuttering(&self) -> bool {
        let counts_steps = |part: &Part| {
            matches!(part.kind, Kind::Prefix(_, net::Prefix::Next | net::Prefix::Yesterday))
        };
        self.fairness.is_empty() && !self.parts.iter().any(counts_steps)
    }

    /// The part `root` as a formula without fairness. Parts that have `constants` become those, and
    /// `change` is applied to the other atoms.
    pub(crate) fn excerpt(
        &self,
        root: usize,
        constants: &[Option<bool>],
        change: &mut dyn FnMut(&Condition) -> Option<Condition>,
    ) -> Option<Compiled> {
        let mut parts = Vec::<Part>::new();
        let mut pending = vec![(root, None::<usize>)];
        while let Some((at, parent)) = pending.pop() {
            let part = &self.parts[at];
            let position = parts.len();
            if let Some(parent) = parent {
                parts[parent].children.push(position);
            }
            let condition = match (constants[at], &part.condition) {
                (Some(truth), _) => Some(Condition::Constant(truth)),
                (_, Some(condition)) => Some(change(condition)?),
                _ => None,
            };
            if condition.is_none() {
                pending.extend(part.children.iter().rev().map(|child| (*child, Some(position))));
            }
            let kind = if condition.is_some() { Kind::Atom } else { part.kind };
            parts.push(Part::new(kind, Vec::new(), condition));
        }
        Some(Compiled { parts, fairness: Vec::new() })
    }

    pub(crate) fn has_strong_fairness(&self) -> bool {
        self.fairness.iter().any(|action| action.is_strong)
    }
}
