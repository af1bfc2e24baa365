//! The part of a net that can influence a property: its cone of influence.
//!
//! It grows from the places that the property reads. With a place come the transitions that change
//! it; with those, the places that they depend on and the transitions of higher priority. So no
//! firing outside changes a place of the slice, and none outside outranks one that does.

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
            let read = transition.expressions().flat_map(|expr| net.reads(expr).places);
            tested.map(|arc| arc.place).chain(read).collect()
        });
        Slicer { net, inputs: inputs.collect(), writers }
    }

    /// Nothing if every step of the net counts, as it does for time and for deadlocks. A choice of
    /// initial markings may tie any places together.
    pub(crate) fn slice(&self, property: &Property) -> Option<Slice> {
        if self.net.starts.is_some() {
            return None;
        }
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
            if !slice.places.insert(place) {
                continue;
            }
            let mut joining = self.writers[place].clone();
            let priority = |id: &TransitionId| self.net.transitions[*id].priority;
            // Whatever has a higher priority can hold a transition of the slice back.
            if let Some(least) = joining.iter().map(priority).min()
                && least < lowest
            {
                lowest = least;
                joining.extend(self.net.transitions.indices().filter(|id| priority(id) > least));
            }
            for id in joining {
                if slice.transitions.insert(id) {
                    pending.extend(&self.inputs[id]);
                }
            }
        }
        let is_smaller = slice.transitions.len() < self.net.transitions.len()
            || slice.places.len() < self.net.places.len();
        is_smaller.then_some(slice)
    }
}
