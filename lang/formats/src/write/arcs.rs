//! An unfolded net in terms of weighted arcs.

use std::collections::BTreeMap;

use net::flat::{Event, Unfolded};
use net::{Net, PlaceId};

use crate::names::Names;

pub(super) struct Place {
    pub name: String,
    /// Whether the name is one of the model, and not made up.
    is_declared: bool,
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
    /// Whether the name is one of the model, and not made up.
    is_declared: bool,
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
        let place = |counter: &net::flat::Counter| Place {
            name: counter.name.clone(),
            is_declared: net.is_plain(counter.place),
            initial: counter.initial.into(),
            capacity: None,
        };
        let mut places = Vec::from_iter(unfolded.counters.iter().map(place));
        let mut rooms = BTreeMap::new();
        let counters_of = |place| {
            let first = unfolded.counters.partition_point(|counter| counter.place < place);
            let count =
                unfolded.counters[first..].partition_point(|counter| counter.place == place);
            first..first + count
        };
        for &(place, most) in &unfolded.capacities {
            let own = counters_of(place);
            let declared = &net.places[place];
            if has_capacities && own.len() == 1 {
                places[own.start].capacity = Some(most);
            } else {
                rooms.insert(place, places.len());
                places.push(Place {
                    name: format!("{}_room", declared.name),
                    is_declared: false,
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
            name: place.name.clone(),
            is_declared: true,
            initial: 0,
            capacity: None,
        }));
        let priorities = Vec::from_iter(std::collections::BTreeSet::from_iter(
            unfolded.events.iter().map(|event| event.priority),
        ));
        let transitions = unfolded.events.iter().map(|event| {
            let links = links(event, unfolded, &rooms);
            Transition {
                name: event.name.clone(),
                is_declared: event.name == net.transitions[event.transition].name,
                priority: priorities.partition_point(|other| *other < event.priority),
                links,
            }
        });
        let mut transitions = Vec::from_iter(transitions);
        let live =
            rustc_hash::FxHashSet::from_iter(unfolded.events.iter().map(|event| event.transition));
        let dead =
            Vec::from_iter(net.transitions.iter_enumerated().filter(|(id, _)| !live.contains(id)));
        if !dead.is_empty() {
            places.push(Place {
                name: "never".into(),
                is_declared: false,
                initial: 0,
                capacity: None,
            });
        }
        transitions.extend(dead.into_iter().map(|(_, own)| Transition {
            name: own.name.clone(),
            is_declared: true,
            priority: 0,
            links: vec![Link { place: places.len() - 1, take: 1, give: 0, inhibitor: None }],
        }));
        make_distinct(places.iter_mut().map(|own| (&mut own.name, own.is_declared)).collect());
        make_distinct(transitions.iter_mut().map(|own| (&mut own.name, own.is_declared)).collect());
        Arcs { places, transitions }
    }
}

/// The arcs of an event. `rooms` has, for a place with a capacity, the place of the room that is left.
fn links(event: &Event, unfolded: &Unfolded, rooms: &BTreeMap<PlaceId, usize>) -> Vec<Link> {
    let mut links = Vec::new();
    let mut gains = BTreeMap::<usize, i64>::new();
    for effect in &event.effects {
        let take = i64::from(effect.min);
        let inhibitor = effect.max.map(|most| i64::from(most) + 1);
        links.push(Link { place: effect.counter, take, give: take + effect.delta, inhibitor });
        if let Some(room) = rooms.get(&unfolded.counters[effect.counter].place) {
            *gains.entry(*room).or_insert(0) += effect.delta;
        }
    }
    for (place, gain) in gains {
        links.push(Link { place, take: gain.max(0), give: (-gain).max(0), inhibitor: None });
    }
    links
}

/// Each name comes with whether the model declares it, and then no other node gets it.
fn make_distinct(names: Vec<(&mut String, bool)>) {
    let wishes = Vec::from_iter(names.iter().map(|(name, is_own)| (name.to_string(), *is_own)));
    for ((name, _), distinct) in names.into_iter().zip(Names::default().fresh_all(&wishes)) {
        *name = distinct;
    }
}
