//! The part of a net that can influence a property: its cone of influence.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};
use net::{ArcKind, Net, PlaceId, Property, Question, TransitionId};

pub(crate) struct Slice {
    pub places: BTreeSet<PlaceId>,
    pub transitions: BTreeSet<TransitionId>,
}

pub(crate) struct Slicer<'n> {
    net: &'n Net,
    writers: IndexVec<PlaceId, Vec<TransitionId>>,
    /// The places on which each transition's firing depends.
    inputs: IndexVec<TransitionId, Vec<PlaceId>>,
}

impl<'n> Slicer<'n> {
    pub(crate) fn new(net: &'n Net) -> Self {
        let mut writers = index_vec![Vec::new(); net.places.len()];
        let inputs = net.transitions.iter_enumerated().map(|(id, transition)| {
            for arc in transition
                .arcs
                .iter()
                .filter(|arc| matches!(arc.kind, ArcKind::Take | ArcKind::Give))
            {
                writers[arc.place].push(id);
            }
            let tested = transition.arcs.iter().filter(|arc| {
                arc.kind != ArcKind::Give || net.places[arc.place].capacity.is_some()
            });
            let exprs =
                transition.guard.iter().chain(transition.arcs.iter().map(|arc| &arc.tokens));
            tested
                .map(|arc| arc.place)
                .chain(exprs.flat_map(|expr| net.reads(expr).places))
                .collect()
        });
        Slicer { net, inputs: inputs.collect(), writers }
    }

    /// Nothing if every step of the net counts, as it does for time and for deadlocks.
    pub(crate) fn slice(&self, property: &Property) -> Option<Slice> {
        let (Question::Invariant(expr) | Question::Reachable(expr) | Question::Bound(expr)) =
            &property.question
        else {
            return None;
        };
        let reads = Some(self.net.reads(expr)).filter(|reads| reads.behaviour.is_none())?;
        let mut slice = Slice { places: BTreeSet::new(), transitions: BTreeSet::new() };
        let mut pending = Vec::from_iter(reads.places);
        let mut lowest = i64::MAX;
        while let Some(place) = pending.pop() {
            let mut joining =
                if slice.places.insert(place) { self.writers[place].clone() } else { Vec::new() };
            // Whatever has a higher priority can hold a transition of the slice back.
            if let Some(priority) = joining
                .iter()
                .map(|id| self.net.transitions[*id].priority)
                .min()
                .filter(|priority| *priority < lowest)
            {
                lowest = priority;
                joining.extend(
                    self.net
                        .transitions
                        .indices()
                        .filter(|id| self.net.transitions[*id].priority > priority),
                );
            }
            for id in joining.into_iter().filter(|id| slice.transitions.insert(*id)) {
                pending.extend(&self.inputs[id]);
            }
        }
        Some(slice).filter(|slice| {
            slice.transitions.len() < self.net.transitions.len()
                || slice.places.len() < self.net.places.len()
        })
    }
}
