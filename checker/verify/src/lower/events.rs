//! Numbers the slots of an unfolding and turns its drafts into events.

use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use net::{Net, TransitionId};

use super::condition::fresh_id;
use super::footprint::Footprints;
use super::recipe::{Choices, Recipe};
use super::unfold::{Draft, Unfolding};
use super::{Compiler, Condition, Effect, Event, Lowered, Rule, Slot, SlotId};

/// The lowered net, with an event for each draft that may have concession.
pub(super) fn assemble(
    net: &Net,
    choices: &Choices,
    recipes: &IndexVec<TransitionId, Recipe>,
    mut unfolding: Unfolding,
    budget: &Budget,
) -> Result<Lowered, Stop> {
    let (mut lowered, slots) = lay_out(net, choices, &unfolding);
    unfolding.drafts.retain(|draft| draft.is_possible);
    drop_constant_needs(&mut unfolding, recipes, &lowered, &slots);
    unfolding.drafts.sort_by(|a, b| (a.transition, &a.binding).cmp(&(b.transition, &b.binding)));
    let mut drafts = unfolding.drafts.into_iter().peekable();
    let mut events = IndexVec::new();
    let mut ranges = IndexVec::new();
    let mut compiler = Compiler::new(net, &lowered, budget);
    let mut footprints = Footprints::new(net, &lowered, budget);
    for (id, transition) in net.transitions.iter_enumerated() {
        let recipe = &recipes[id];
        let first = events.len();
        let part = recipe.needs_rule().then(|| {
            Arc::new(net.restrict(
                transition,
                |place| recipe.is_learned(place),
                recipe.learns_guard,
            ))
        });
        while let Some(draft) = drafts.next_if(|draft| draft.transition == id) {
            let guard = compiler.conjunction(
                if recipe.learns_guard { &[] } else { &transition.guard },
                &mut draft.binding.clone(),
            );
            let (holds, fails) = if draft.fails {
                (Condition::FALSE, Condition::any([guard.holds, guard.fails]))
            } else {
                (guard.holds, guard.fails)
            };
            let rule = part.as_ref().map(|part| {
                let (transition, slots) = footprints.of_rule(part, &draft.binding);
                Arc::new(Rule { id: fresh_id(), transition, fixed: draft.binding.clone(), slots })
            });
            events.extend(event(
                &lowered,
                &slots,
                draft,
                transition.priority,
                [holds, fails],
                rule,
            ));
            budget.poll()?;
        }
        ranges.push(first..events.len());
    }
    lowered.events = events;
    lowered.transitions = ranges;
    lowered.preemption = preemption(net, &lowered);
    Ok(lowered)
}

/// A counter that never changes, as in a table that is only read, need not be tested.
fn drop_constant_needs(
    unfolding: &mut Unfolding,
    recipes: &IndexVec<TransitionId, Recipe>,
    lowered: &Lowered,
    slots: &[Option<SlotId>],
) {
    let mut varies = index_vec![false; lowered.slots.len()];
    let changed = unfolding
        .drafts
        .iter()
        .flat_map(|draft| &draft.uses)
        .filter(|used| used.delta != 0)
        .filter_map(|used| slots[used.token]);
    let learned = recipes
        .iter()
        .flat_map(|recipe| &recipe.learned)
        .flat_map(|place| lowered.slots_of(*place));
    for slot in changed.chain(learned) {
        varies[slot] = true;
    }
    for draft in &mut unfolding.drafts {
        draft.uses.retain(|used| {
            slots[used.token]
                .is_none_or(|slot| varies[slot] || used.needs > lowered.initial[slot].into())
        });
    }
}

/// The slots without events, and the slot of each token that is possible.
fn lay_out(net: &Net, choices: &Choices, unfolding: &Unfolding) -> (Lowered, Vec<Option<SlotId>>) {
    let mut possible: Vec<_> = unfolding
        .tokens
        .iter()
        .enumerate()
        .filter(|(_, (_, token))| token.is_possible)
        .map(|(at, (key, _))| (key, at))
        .collect();
    possible.sort();
    let mut possible = possible.into_iter().peekable();
    let mut numbers = vec![None; unfolding.tokens.len()];
    let has_folded = net.places.indices().any(|place| choices.is_folded(place));
    let mut lowered = Lowered { has_folded, ..Lowered::default() };
    for (id, place) in net.places.iter_enumerated() {
        let first = lowered.slots.len();
        if let Some(keys) = unfolding.keys.get(&id) {
            lowered.slots.extend(keys.iter().map(|key| Slot::Part(id, key.clone())));
        } else if choices.is_folded(id) {
            lowered.slots.push(Slot::Folded(id));
        }
        lowered.initial.resize(lowered.slots.len(), 0);
        while let Some(((_, colour), at)) = possible.next_if(|((other, _), _)| *other == id) {
            numbers[at] = Some(lowered.slots.push(Slot::Counter(id, colour.clone())));
            lowered.initial.push(place.initial.count(colour) as u32);
        }
        lowered.places.push(first..lowered.slots.len());
    }
    lowered.ensure_a_slot();
    (lowered, numbers)
}

/// Nothing if the draft can never have concession.
fn event(
    lowered: &Lowered,
    slots: &[Option<SlotId>],
    draft: Draft,
    priority: i64,
    [holds, fails]: [Condition; 2],
    rule: Option<Arc<Rule>>,
) -> Option<Event> {
    let effects = draft.uses.iter().filter_map(|used| {
        Some(Effect {
            slot: slots[used.token]?,
            min: used.needs as u32,
            max: u32::MAX,
            delta: used.delta as i32,
        })
    });
    let mut effects: Vec<_> = effects.collect();
    effects.sort();
    let held = |place| lowered.tokens_in(lowered.slots_of(place));
    let uninhibited =
        draft.inhibitors.iter().map(|(place, tokens)| match tokens {
            Some(tokens) => Condition::all(tokens.iter().map(|(colour, count)| {
                Condition::at_least(lowered.counter(*place, colour), count)
            }))
            .not(),
            None => held(*place).at_most(0),
        });
    let has_room = draft.room.iter().map(|(place, room)| held(*place).at_most(*room));
    let mut needs: Vec<_> = uninhibited.chain(has_room).collect();
    let holds = if fails.constant() == Some(false) {
        needs.push(holds);
        Condition::TRUE
    } else {
        holds
    };
    // A need that is a bound on single counters moves into the effects, where it costs least.
    let mut others = Vec::new();
    for need in needs {
        match need.narrow(true, &effects, 1) {
            Some(mut cases) => effects = cases.pop()?,
            None => others.push(need),
        }
    }
    let needs = Condition::all(others);
    let [guard, failure] =
        [holds, fails].map(|condition| Condition::all([needs.clone(), condition]));
    Some(Event {
        transition: draft.transition,
        priority,
        binding: draft.binding,
        effects: effects.into(),
        guard,
        failure,
        rule,
    })
}

/// See [`Lowered::preemption`].
fn preemption(net: &Net, lowered: &Lowered) -> Vec<(i64, Condition)> {
    let mut priorities: Vec<_> =
        net.transitions.iter().map(|transition| transition.priority).collect();
    priorities.sort_by(|a, b| b.cmp(a));
    priorities.dedup();
    let mut classes = Vec::new();
    let mut preempted = Condition::FALSE;
    for (at, priority) in priorities.iter().enumerate() {
        classes.push((*priority, preempted.clone()));
        let own = lowered
            .events
            .iter()
            .filter(|event| event.priority == *priority && at + 1 < priorities.len());
        preempted = Condition::any(own.map(Event::concession).chain([preempted]));
    }
    classes
}
