//! Walks over a net in an order that does not depend on that of its declarations.
//!
//! Places and transitions are sorted by what they and their neighbours look like. Those that look
//! alike are sorted by name, which survives a move, and in a second survey by position, which
//! survives a rename. Where neither works two nets merely fail to be recognised as the same.

use std::hash::BuildHasher;

use net::{Net, PlaceId, Renumbering, TransitionId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::fingerprint::{Element, Elements, Fingerprinter};

const ROUNDS: usize = 3;

/// Knows what each transition looks like by itself, and the places that it mentions.
pub(super) struct Surveyor<'n> {
    net: &'n Net,
    looks: Vec<(u64, Vec<PlaceId>)>,
}

impl<'n> Surveyor<'n> {
    pub(super) fn new(net: &'n Net) -> Self {
        let look = |id| {
            let mut alone = Fingerprinter::new(net);
            alone.define(Element::Transition(id));
            let places = alone.met.iter().filter_map(|element| {
                if let Element::Place(place) = element { Some(*place) } else { None }
            });
            (alone.shallow() as u64, places.collect())
        };
        Surveyor { net, looks: net.transitions.indices().map(look).collect() }
    }

    /// Both surveys of a part of the net.
    pub(super) fn survey(
        &self,
        places: impl IntoIterator<Item = PlaceId>,
        transitions: impl IntoIterator<Item = TransitionId>,
    ) -> [Fingerprinter<'n>; 2] {
        let net = self.net;
        let own = |id: PlaceId| {
            (net.places[id].initial.size(), net.places[id].capacity, net.is_plain(id))
        };
        let mut places: FxHashMap<_, _> =
            places.into_iter().map(|id| (id, FxBuildHasher.hash_one(own(id)))).collect();
        let mut transitions: Vec<_> =
            transitions.into_iter().map(|id| (id, self.looks[id.index()].0)).collect();
        for _ in 0..ROUNDS {
            for (id, look) in &mut transitions {
                *look = self.looks[id.index()]
                    .1
                    .iter()
                    .fold(*look, |look, place| FxBuildHasher.hash_one((look, places.get(place))));
            }
            for (id, look) in &transitions {
                for (role, place) in self.looks[id.index()].1.iter().enumerate() {
                    places.entry(*place).and_modify(|sum| {
                        *sum = sum.wrapping_add(FxBuildHasher.hash_one((look, role)))
                    });
                }
            }
        }
        let mut places = Vec::from_iter(places);
        [true, false].map(|by_name| {
            transitions.sort_by_key(|(id, look)| {
                (*look, by_name.then_some(&net.transitions[*id].name), *id)
            });
            places.sort_by_key(|(id, look)| (*look, by_name.then_some(&net.places[*id].name), *id));
            let mut survey = Fingerprinter::new(net);
            for (id, _) in transitions.iter() {
                survey.mention(Element::Transition(*id));
            }
            survey.finish();
            // Places that a transition mentions have their numbers by now, and need no order.
            let unmet: Vec<_> = places
                .iter()
                .map(|(id, _)| Element::Place(*id))
                .filter(|place| !survey.met.contains(place))
                .collect();
            for place in unmet {
                survey.mention(place);
            }
            survey.starts();
            survey.finish();
            survey
        })
    }
}

/// From the ids of one net to those of another that has the same fingerprint.
pub(super) fn correspondence(from: &Elements, to: &Elements) -> Renumbering {
    let mut map = Renumbering::default();
    for (from, to) in from.iter().zip(to).filter(|(from, to)| from != to) {
        match (*from, *to) {
            (Element::Place(from), Element::Place(to)) => _ = map.places.insert(from, to),
            (Element::Transition(from), Element::Transition(to)) => {
                _ = map.transitions.insert(from, to)
            }
            (Element::Colours(from), Element::Colours(to)) => _ = map.colour_sets.insert(from, to),
            (Element::Constructor(from), Element::Constructor(to)) => {
                _ = map.constructors.insert(from, to)
            }
            (Element::Record(from), Element::Record(to)) => _ = map.records.insert(from, to),
            (Element::Function(from), Element::Function(to)) => _ = map.functions.insert(from, to),
            _ => {}
        }
    }
    map
}
