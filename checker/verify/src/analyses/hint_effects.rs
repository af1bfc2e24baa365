//! Measures what each hint does to the lowered net and its decision diagram.

use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use net::{ColourId, Net, Origin, PlaceId, Size, Unfold, UnfoldHint, Value};

use crate::check::variant::with_one_start;
use crate::engines::explicit::Search;
use crate::engines::symbolic::Space;
use crate::lower::{Interpreter, Lowered, SlotId, order};

/// Slots that are read in the search for values beyond a bound, if there is no diagram to tell.
const MOST_WORK: u64 = 3_000_000;

/// The share of the diagram and of the unfolding that a hint is about.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    pub levels: usize,
    /// The bindings, made before the run, that touch those levels.
    pub bindings: usize,
    /// Nothing if the diagram was not complete in time.
    pub nodes: Option<usize>,
}

/// A reachable value that lies beyond the presumed bound of a hint.
#[derive(Clone, Debug)]
pub struct Excess {
    pub hint: Origin,
    pub place: PlaceId,
    /// The part of a token in `place` that lies furthest beyond.
    pub value: Value,
    /// The least bound that allows it.
    pub applications: u32,
}

/// What the hints of a net do, all together and one by one.
#[derive(Clone, Debug)]
pub struct Weighing {
    pub whole: Footprint,
    /// For each `unfold` and each outermost `cluster`.
    pub each: Vec<(Origin, Footprint)>,
    /// At most one for each hint.
    pub excesses: Vec<Excess>,
}

/// The hints that presume a bound on an infinite colour set which some place has in its tokens.
pub fn presumed_bounds(net: &Net) -> impl Iterator<Item = (&UnfoldHint, u32)> {
    net.hints.unfold.iter().filter_map(|hint| match hint.unfold {
        Unfold::Within(bound)
            if net.size(hint.colours) == Size::Infinite
                && places_with(net, hint.colours).next().is_some() =>
        {
            Some((hint, bound))
        }
        _ => None,
    })
}

fn places_with(net: &Net, set: ColourId) -> impl Iterator<Item = PlaceId> {
    let has = move |own| own == set || net.ingredients(own).contains(&set);
    net.places.indices().filter(move |place| has(net.places[*place].colours))
}

/// Builds the diagram under the net's hints, and measures each hint's share of it.
/// The diagram gets at most `time`, and so does a search after it. Needs a large stack.
pub fn weigh_hints(net: &Arc<Net>, time: Duration, budget: &Budget) -> Result<Weighing, Stop> {
    let declared_places = net.places.len();
    let declared_transitions = net.transitions.len();
    let net = &with_one_start(net);
    let lowered = Arc::new(Lowered::new(net, &net.hints, budget)?);
    let interpreter = || Interpreter::new(net.clone(), lowered.clone(), budget.slice(time));
    let order = order::candidates(net, &net.hints, &lowered, budget)?.swap_remove(0);
    let first = interpreter()?;
    let mut excesses = Vec::<Excess>::new();
    let mut note = |interpreter: &Interpreter, slot: SlotId, contents: u32| {
        let (Some(place), Some(tokens)) =
            (lowered.slots[slot].place(), interpreter.contents(slot, contents))
        else {
            return;
        };
        for (hint, bound) in presumed_bounds(net) {
            let parts = tokens.iter().flat_map(|(token, _)| {
                net.parts_of(net.places[place].colours, token, hint.colours)
            });
            let Some((applications, value)) =
                parts.map(|value| (net.applications(hint.colours, value), value)).max()
            else {
                continue;
            };
            let known = excesses.iter().position(|known| known.hint == hint.origin);
            if applications > known.map_or(bound, |at| excesses[at].applications) {
                excesses.retain(|known| known.hint != hint.origin);
                excesses.push(Excess {
                    hint: hint.origin,
                    place,
                    value: value.clone(),
                    applications,
                });
            }
        }
    };
    let nodes =
        crate::check::race::with_stack(&lowered, || Space::new(first, order)?.outline(&mut note))?
            .ok();
    if nodes.is_none() && presumed_bounds(net).next().is_some() {
        Search::new(interpreter()?).sample(MOST_WORK, &mut note);
    }
    let footprint = |slots: &mut dyn Iterator<Item = SlotId>| {
        let mut is_own: IndexVec<SlotId, bool> = index_vec![false; lowered.slots.len()];
        for slot in slots {
            is_own[slot] = lowered.slots[slot].place().is_none_or(|place| place < declared_places);
        }
        let own = || is_own.indices().filter(|slot| is_own[*slot]);
        let declared =
            lowered.events.iter().filter(|event| event.transition < declared_transitions);
        let touching = declared.filter(|event| {
            let learned = event.rule.iter().flat_map(|rule| rule.slots.iter().copied());
            event.effects.iter().map(|effect| effect.slot).chain(learned).any(|slot| is_own[slot])
        });
        Footprint {
            levels: own().count(),
            bindings: touching.count(),
            nodes: nodes.as_ref().map(|nodes| own().map(|slot| nodes[slot]).sum()),
        }
    };
    let clusters = order::Clusters::new(&net.hints, &lowered, budget)?;
    let of_clusters = net.hints.clusters.iter().enumerate().map(|(at, cluster)| {
        let is_inside = |slot: &SlotId| clusters.path(*slot).first() == Some(&at);
        (cluster.origin, footprint(&mut lowered.slots.indices().filter(is_inside)))
    });
    let of_unfoldings = net.hints.unfold.iter().map(|hint| {
        let mut slots = places_with(net, hint.colours).flat_map(|place| lowered.slots_of(place));
        (hint.origin, footprint(&mut slots))
    });
    let each = of_clusters.chain(of_unfoldings).collect();
    Ok(Weighing { whole: footprint(&mut lowered.slots.indices()), each, excesses })
}
