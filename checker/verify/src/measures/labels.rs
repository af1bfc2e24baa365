//! Gives each move a number that stands for its transition, and for the part of its binding that matters.
//!
//! Mostly the event says enough, and the label is its id. Where a variable that matters gets its
//! value only during the run, the plain firing rule tells the bindings apart.

use std::collections::BTreeSet;
use std::sync::Arc;

use budget::Stop;
use indexmap::IndexSet;
use net::{Binding, Measure, Net, Quantity, Reward, Selector, TransitionId, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Obstacle;
use crate::lower::{Changes, EventId, Interpreter, Lowered, Moves, State};

/// The bindings of events are forgotten once they are known for so many states.
const MOST_REMEMBERED: usize = 1 << 18;

const MISMATCH: Stop = Stop::Limit(
    "the checker's form of the net does not match the firing rule, which is a bug in Tessera",
);

/// The variables whose values tell firings apart.
#[derive(Clone, Default)]
pub(super) struct Needs(BTreeSet<(TransitionId, VarId)>);

impl Needs {
    /// Those that rates and weights read.
    pub(super) fn of_timing(net: &Net) -> Needs {
        let mut needs = Needs::default();
        for (id, transition) in net.transitions.iter_enumerated() {
            let Some(timing) = &transition.timing else { continue };
            for var in timing.value().variables(transition.variables.len()) {
                needs.0.insert((id, var));
            }
        }
        needs
    }

    /// Adds those that a measure picks firings by.
    pub(super) fn add_measure(&mut self, measure: &Measure) {
        for quantity in &measure.quantities {
            self.add_quantity(quantity);
        }
    }

    pub(super) fn add_quantity(&mut self, quantity: &Quantity) {
        match quantity {
            Quantity::LongRun(Reward::Firings(selectors))
            | Quantity::Accumulated(_, Reward::Firings(selectors)) => {
                for Selector { transition, fixed } in selectors {
                    self.0.extend(fixed.iter().map(|(var, _)| (*transition, *var)));
                }
            }
            Quantity::Derivative(derivative) => self.add_measure(&derivative.here),
            _ => {}
        }
    }

    fn of(&self, transition: TransitionId) -> impl Iterator<Item = VarId> {
        let from_here = self.0.range((transition, VarId::new(0))..);
        from_here.take_while(move |(own, _)| *own == transition).map(|(_, var)| *var)
    }
}

/// Some firings, each as its changes and its label.
type Labelled = Vec<(Changes, u32)>;

/// The labels that have been given so far.
pub(super) struct Labels {
    lowered: Arc<Lowered>,
    needs: Needs,
    /// For each event, whether it lacks the value of a variable that is needed.
    is_vague: Vec<bool>,
    /// The labels that follow those of the events.
    refined: IndexSet<(TransitionId, Binding), FxBuildHasher>,
    /// For an event and the values of its rule's slots, each firing's changes to those, and its label.
    known: FxHashMap<(EventId, Vec<u32>), Labelled>,
}

impl Labels {
    pub(super) fn new(lowered: Arc<Lowered>, needs: Needs) -> Labels {
        let is_vague = lowered
            .events
            .iter()
            .map(|event| needs.of(event.transition).any(|var| event.binding.get(var).is_none()))
            .collect();
        Labels { lowered, needs, is_vague, refined: IndexSet::default(), known: Default::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.lowered.events.len() + self.refined.len()
    }

    /// The transition of a label, and some of its variables' values.
    pub(super) fn firing(&self, label: u32) -> (TransitionId, &Binding) {
        let events = &self.lowered.events.raw;
        match events.get(label as usize) {
            Some(event) => (event.transition, &event.binding),
            None => {
                let (transition, binding) = &self.refined[label as usize - events.len()];
                (*transition, binding)
            }
        }
    }

    /// Whether the labels on arcs have values for these variables too.
    pub(super) fn meet(&self, needs: &Needs) -> bool {
        needs.0.difference(&self.needs.0).all(|(transition, var)| {
            let events = &self.lowered.events.raw[self.lowered.transitions[*transition].clone()];
            let is_refined = self.refined.iter().any(|(own, _)| own == transition);
            !is_refined && events.iter().all(|event| event.binding.get(*var).is_some())
        })
    }

    /// Appends the label of each move from `state`.
    #[inline]
    pub(super) fn label(
        &mut self,
        interpreter: &mut Interpreter,
        state: &State,
        moves: &Moves,
        labels: &mut Vec<u32>,
    ) -> Result<(), Stop> {
        // The firings of the vague event at hand that no move has been matched with yet.
        let mut unmatched = Vec::new();
        for (event, changes) in moves.iter() {
            if !self.is_vague[event.index()] {
                labels.push(event.raw());
                continue;
            }
            if unmatched.is_empty() {
                unmatched = self.firings(interpreter, event, state)?;
            }
            let changes = self.learned_part(event, changes.to_vec());
            let at = unmatched.iter().position(|(own, _)| *own == changes).ok_or(MISMATCH)?;
            labels.push(unmatched.swap_remove(at).1);
        }
        if unmatched.is_empty() { Ok(()) } else { Err(MISMATCH) }
    }

    /// The changes that depend on the binding, sorted.
    fn learned_part(&self, event: EventId, mut changes: Changes) -> Changes {
        let effects = &self.lowered.events[event].effects;
        let is_fixed = |slot| effects.iter().any(|own| own.slot == slot && own.delta != 0);
        changes.retain(|(slot, _)| !is_fixed(*slot));
        changes.sort_unstable();
        changes
    }

    fn firings(
        &mut self,
        interpreter: &mut Interpreter,
        id: EventId,
        state: &State,
    ) -> Result<Vec<(Changes, u32)>, Stop> {
        let event = &self.lowered.events[id];
        let transition = event.transition;
        let slots = event.rule.iter().flat_map(|rule| &rule.slots);
        let key = (id, Vec::from_iter(slots.map(|slot| state[*slot])));
        if let Some(firings) = self.known.get(&key) {
            return Ok(firings.clone());
        }
        let mut firings = Vec::new();
        for (whole, changes) in interpreter.bindings_of(id, state)? {
            let mut needed = Binding::default();
            for var in self.needs.of(transition) {
                needed.set(var, whole.get(var).ok_or(MISMATCH)?.clone());
            }
            let (position, _) = self.refined.insert_full((transition, needed));
            let label = self.lowered.events.len() + position;
            firings.push((self.learned_part(id, changes), label as u32));
        }
        if self.known.len() >= MOST_REMEMBERED {
            self.known.clear();
        }
        self.known.insert(key, firings.clone());
        Ok(firings)
    }
}

/// The firings that a throughput counts.
pub(super) struct Selection {
    wanted: Vec<(TransitionId, Binding)>,
    /// For each label so far.
    is_selected: Vec<bool>,
}

impl Selection {
    pub(super) fn new(
        interpreter: &Interpreter,
        selectors: &[Selector],
    ) -> Result<Selection, Obstacle> {
        let mut wanted = Vec::new();
        for selector in selectors {
            let mut fixed = Binding::default();
            for (var, expr) in &selector.fixed {
                let initial = &interpreter.lowered.initial;
                let value = interpreter.evaluate_in(initial, expr, &Binding::default());
                fixed.set(*var, value.map_err(|fault| Obstacle::Fault(fault, None))?);
            }
            wanted.push((selector.transition, fixed));
        }
        Ok(Selection { wanted, is_selected: Vec::new() })
    }

    #[inline]
    pub(super) fn has(&mut self, labels: &Labels, label: u32) -> bool {
        for new in self.is_selected.len()..labels.len() {
            let (transition, binding) = labels.firing(new as u32);
            self.is_selected.push(self.wanted.iter().any(|(own, fixed)| {
                *own == transition
                    && fixed.iter().all(|(var, value)| binding.get(var) == Some(value))
            }));
        }
        self.is_selected[label as usize]
    }
}
