//! An unfolded net in terms of weighted arcs.

use std::collections::BTreeMap;

use net::Net;
use net::flat::Unfolded;

use crate::names::Names;

pub(super) struct Place {
    pub name: String,
    pub initial: i64,
    pub capacity: Option<i64>,
}

/// All arcs between one transition and one place.
pub(super) struct Link {
    pub place: usize,
    pub take: i64,
    pub give: i64,
    /// The least number of tokens that disables.
    pub inhibitor: Option<i64>,
}

pub(super) struct Transition {
    pub name: String,
    /// From 0 up.
    pub priority: usize,
    pub links: Vec<Link>,
}

pub(super) struct Arcs {
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
}

impl Arcs {
    /// A capacity becomes a place with the room that is left, unless it is that of one counter and
    /// the format `has_capacities`. A plain place that is never marked is kept, and so is a
    /// transition that never fires, as one that waits for an empty place.
    pub(super) fn new(net: &Net, unfolded: &Unfolded, has_capacities: bool) -> Arcs {
        let (mut names, mut event_names) = (Names::default(), Names::default());
        let place = |counter: &net::flat::Counter| Place {
            name: names.fresh(&[&counter.name]),
            initial: counter.initial.into(),
            capacity: None,
        };
        let mut places = Vec::from_iter(unfolded.counters.iter().map(place));
        let mut rooms = BTreeMap::new();
        let counters_of = |place| {
            let first = unfolded.counters.partition_point(|counter| counter.place < place);
            first
                ..first
                    + unfolded.counters[first..].partition_point(|counter| counter.place == place)
        };
        for &(place, most) in &unfolded.capacities {
            let (own, declared) = (counters_of(place), &net.places[place]);
            if has_capacities && own.len() == 1 {
                places[own.start].capacity = Some(most);
            } else {
                rooms.insert(place, places.len());
                places.push(Place {
                    name: names.fresh(&[&format!("{}_room", declared.name)]),
                    initial: most - declared.initial.size(),
                    capacity: None,
                });
            }
        }
        let unmarked = net
            .places
            .iter_enumerated()
            .filter(|(id, _)| net.is_plain(*id) && counters_of(*id).is_empty());
        places.extend(unmarked.map(|(_, place)| Place {
            name: names.fresh(&[&place.name]),
            initial: 0,
            capacity: None,
        }));
        let priorities = Vec::from_iter(std::collections::BTreeSet::from_iter(
            unfolded.events.iter().map(|event| event.priority),
        ));
        let transitions = unfolded.events.iter().map(|event| {
            let (mut links, mut gains) = (Vec::new(), BTreeMap::new());
            for effect in &event.effects {
                let (take, inhibitor) =
                    (i64::from(effect.min), effect.max.map(|most| i64::from(most) + 1));
                links.push(Link {
                    place: effect.counter,
                    take,
                    give: take + effect.delta,
                    inhibitor,
                });
                if let Some(room) = rooms.get(&unfolded.counters[effect.counter].place) {
                    *gains.entry(*room).or_insert(0) += effect.delta;
                }
            }
            links.extend(gains.into_iter().map(|(place, gain): (_, i64)| Link {
                place,
                take: gain.max(0),
                give: (-gain).max(0),
                inhibitor: None,
            }));
            Transition {
                name: event_names.fresh(&[&event.name]),
                priority: priorities.partition_point(|other| *other < event.priority),
                links,
            }
        });
        let mut transitions = Vec::from_iter(transitions);
        let live =
            rustc_hash::FxHashSet::from_iter(unfolded.events.iter().map(|event| event.transition));
        let dead =
            Vec::from_iter(net.transitions.iter_enumerated().filter(|(id, _)| !live.contains(id)));
        places.extend((!dead.is_empty()).then(|| Place {
            name: names.fresh(&["never"]),
            initial: 0,
            capacity: None,
        }));
        transitions.extend(dead.into_iter().map(|(_, own)| Transition {
            name: event_names.fresh(&[&own.name]),
            priority: 0,
            links: vec![Link { place: places.len() - 1, take: 1, give: 0, inhibitor: None }],
        }));
        Arcs { places, transitions }
    }
}
