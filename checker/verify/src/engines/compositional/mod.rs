//! Incremental abstraction: composes the net piece by piece, hides the events that a piece has to
//! itself, and keeps only the piece's quotient under divergence-sensitive branching bisimulation.
//!
//! That keeps every property without `X` or `Y`. The last quotient is checked as a small net of its
//! own, and a run of it is led back through the pieces. On its own a counter may grow for ever, so
//! each has a ceiling, which is raised if the whole turns out to pass it.

pub(crate) mod declaration;
mod pieces;
mod quotient;
mod unwind;

use std::collections::BTreeSet;
use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::IndexVec;
use net::{Binding, Hints, Net, Prefix, TransitionId};

use crate::engines::agenda::{Board, Finding, Goal};
use crate::engines::explicit::decide_alone;
use crate::logic::{Compiled, Decision, Kind, Part};
use crate::lower::order::Clusters;
use crate::lower::{Condition, Effect, Event, Form, Interpreter, Lowered, Slot, SlotId, Stepper};
use pieces::{Assembly, View};

const MOST_SLOTS: usize = 3_000;
const HIGHEST_CEILING: u32 = 1 << 12;

/// The engine for one net. It does nothing unless every event is a fixed effect.
pub(crate) struct Composer<'c> {
    pub net: &'c Arc<Net>,
    pub hints: &'c Hints,
    pub lowered: &'c Arc<Lowered>,
}

fn instance(name: &str) -> Option<&str> {
    name.rsplit_once('.').map(|(instance, _)| instance)
}

impl Composer<'_> {
    /// Whether the model says what its components are.
    pub(crate) fn has_components(&self) -> bool {
        !self.hints.clusters.is_empty()
            || self.net.places.iter().any(|place| instance(&place.name).is_some())
    }

    /// With `only_temporal`, the goals that other engines give shortest traces for are left to them.
    pub(crate) fn run(
        &self,
        only_temporal: bool,
        budget: &Budget,
        board: &Board,
    ) -> Result<(), Stop> {
        if !self.lowered.is_plain() || self.lowered.slots.len() > MOST_SLOTS {
            return Ok(());
        }
        let components = self.components(budget)?;
        let mut failure = Ok(());
        for (id, goal) in board
            .agenda
            .open_goals()
            .filter(|(_, goal)| !(only_temporal && matches!(goal, Goal::Reach(_))))
        {
            match self.decide(goal, &components, budget, board.agenda.wants_paths) {
                Ok(Some(finding)) => board.settle(id, finding),
                other => failure = failure.and(other.map(drop)),
            }
            budget.poll()?;
        }
        failure
    }

    /// For each slot, a number for its innermost cluster, or else for its module instance.
    fn components(&self, budget: &Budget) -> Result<IndexVec<SlotId, Option<usize>>, Stop> {
        let clusters = Clusters::new(self.hints, self.lowered, budget)?;
        let mut names = indexmap::IndexSet::new();
        let mut components = IndexVec::new();
        for (slot, kind) in self.lowered.slots.iter_enumerated() {
            let instance = kind.place().and_then(|place| instance(&self.net.places[place].name));
            let name = match clusters.path(slot).last() {
                Some(cluster) => Some((Some(*cluster), None)),
                None => instance.map(|instance| (None, Some(instance))),
            };
            components.push(name.map(|name| names.insert_full(name).0));
        }
        Ok(components)
    }

    /// Nothing for a goal that the abstraction does not keep.
    fn decide(
        &self,
        goal: &Goal,
        components: &IndexVec<SlotId, Option<usize>>,
        budget: &Budget,
        wants_path: bool,
    ) -> Result<Option<Finding>, Stop> {
        let Some((goal, conditions)) = stuttering(goal) else { return Ok(None) };
        let view = View::new(&conditions, self.lowered.slots.len());
        let needs =
            self.lowered.events.iter().flat_map(|event| &event.effects).map(|effect| effect.min);
        let mut ceiling = needs.chain(self.lowered.initial.iter().copied()).fold(1, u32::max);
        let assembly = loop {
            if ceiling > HIGHEST_CEILING {
                return Err(Stop::Limit("a component has more than 4,096 tokens in a place"));
            }
            match Assembly::new(self.lowered, &view, components, ceiling, budget)? {
                assembly if assembly.overflows() => ceiling *= 2,
                assembly => break assembly,
            }
        };
        let small = Arc::new(self.as_net(&assembly));
        let stepper = Stepper::new(Interpreter::new(self.net.clone(), small, budget.clone())?);
        let is_deadlock =
            matches!(&goal, Goal::Reach(target) if matches!(target.form(), Some(Form::Dead)));
        Ok(decide_alone(stepper, goal, wants_path)?.map(|finding| match finding {
            Finding::Reached(path) => Finding::Reached(
                path.and_then(|path| Some(assembly.unwind(&path, is_deadlock, budget)?.0)),
            ),
            Finding::Decided(Decision { holds, path: Some(path), mut causes }) => {
                match assembly.unwind(&path, false, budget) {
                    Some((path, ends)) => {
                        for cause in causes.iter_mut() {
                            cause.step = ends[cause.step];
                        }
                        Finding::Decided(Decision { holds, path: Some(path), causes })
                    }
                    None => Finding::Decided(Decision::bare(holds)),
                }
            }
            other => other,
        }))
    }

    /// The last quotient, with its state in one more slot and each step as a transition of its own.
    fn as_net(&self, assembly: &Assembly) -> Lowered {
        let whole = assembly.whole();
        let mut slots = self.lowered.slots.clone();
        let phase = slots.push(Slot::Spare);
        let values = |state: u32| {
            let mut values = assembly.label(state).to_vec();
            values.push((phase, state));
            values
        };
        let mut initial = IndexVec::from_vec(vec![0; slots.len()]);
        for (slot, value) in values(0) {
            initial[slot] = value;
        }
        let events = whole.steps.iter().enumerate().map(|(at, step)| {
            let changes = values(step.from).into_iter().zip(values(step.to));
            let effects = changes.map(|((slot, before), (_, after))| Effect {
                slot,
                min: before,
                max: before,
                delta: after as i32 - before as i32,
            });
            let transition = TransitionId::new(at);
            let binding = Binding::default();
            Event {
                transition,
                priority: 0,
                binding,
                effects: effects.collect(),
                guard: Condition::TRUE,
                failure: Condition::FALSE,
                rule: None,
            }
        });
        Lowered {
            slots,
            places: self.lowered.places.clone(),
            initial,
            events: events.collect(),
            ..Lowered::default()
        }
    }
}

/// The goal over the values of slots alone, with its conditions, if stuttering cannot change it.
fn stuttering(goal: &Goal) -> Option<(Goal, Vec<Condition>)> {
    let plain = |condition: &Condition| condition.renumbered(&Some, &mut Default::default());
    let formula = match goal {
        Goal::Reach(target) if matches!(target.form(), Some(Form::Dead)) => {
            return Some((Goal::Reach(target.clone()), Vec::new()));
        }
        Goal::Reach(target) => {
            return plain(target).map(|target| (Goal::Reach(target.clone()), vec![target]));
        }
        Goal::Ctl(formula) | Goal::Ltl(formula, _) if formula.fairness.is_empty() => formula,
        _ => return None,
    };
    let parts = formula.parts.iter().map(|part| match (part.kind, &part.condition) {
        (Kind::Prefix(_, Prefix::Next | Prefix::Yesterday), _) => None,
        (kind, Some(condition)) => {
            Some(Part::new(kind, part.children.clone(), Some(plain(condition)?)))
        }
        (kind, None) => Some(Part::new(kind, part.children.clone(), None)),
    });
    let formula = Compiled { parts: parts.collect::<Option<_>>()?, fairness: Vec::new() };
    let conditions = formula.parts.iter().filter_map(|part| part.condition.clone()).collect();
    let goal = match goal {
        Goal::Ctl(_) => Goal::Ctl(formula),
        _ => Goal::Ltl(formula, Default::default()),
    };
    Some((goal, conditions))
}

impl View {
    fn new(conditions: &[Condition], slots: usize) -> View {
        let mut view = View(IndexVec::from_vec(vec![Some(BTreeSet::new()); slots]));
        let mut pending = Vec::from_iter(conditions);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(condition) = pending.pop() {
            match condition.form().filter(|form| seen.insert(std::ptr::from_ref(*form))) {
                Some(Form::Range { slot, min, max }) => {
                    if let Some(edges) = &mut view.0[*slot] {
                        edges.extend([*min].into_iter().chain(max.checked_add(1)));
                    }
                }
                Some(Form::AtMost(terms, _)) => {
                    for (slot, _) in terms.iter() {
                        view.0[*slot] = None;
                    }
                }
                Some(Form::All(parts) | Form::Any(parts)) => pending.extend(parts),
                Some(Form::Not(inner)) => pending.push(inner),
                _ => {}
            }
        }
        view
    }
}
