//! Transition systems for single counters, and their products.

use std::collections::BTreeSet;

use budget::{Budget, Stop};
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::quotient::quotient;
use crate::lower::{EventId, Lowered, SlotId};

const MOST_STATES: usize = 3_000_000;
/// The label of the state in which some counter has passed its ceiling.
const OVERFLOW: u32 = 0;

/// For each slot, the values at which some condition changes; nothing if every value counts.
pub(super) struct View(pub IndexVec<SlotId, Option<BTreeSet<u32>>>);

/// An arc of a [`System`], between the numbers of two states.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Step {
    pub from: u32,
    /// Nothing if it is hidden.
    pub event: Option<EventId>,
    pub to: u32,
}

/// The first state is the initial one.
#[derive(Default)]
pub(super) struct System {
    pub labels: Vec<u32>,
    /// Sorted.
    pub steps: Vec<Step>,
}

impl System {
    /// The positions of the steps from a state.
    pub(super) fn from(&self, state: u32) -> std::ops::Range<usize> {
        self.steps.partition_point(|step| step.from < state)
            ..self.steps.partition_point(|step| step.from <= state)
    }
}

/// What makes a step: an event on a counter, or steps of one or both quotients of a product.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    Event(EventId),
    Steps([Option<u32>; 2]),
}

/// The behaviour of one counter or of a product of two pieces, in full and as a quotient.
pub(super) struct Piece {
    pub full: System,
    /// For each step of `full`.
    pub causes: Vec<Cause>,
    /// For each state of `full`, that of `reduced`.
    pub blocks: Vec<u32>,
    pub reduced: System,
    /// The pieces that it is the product of.
    pub halves: Option<[usize; 2]>,
    /// The events that it shares with the rest of the net.
    shared: BTreeSet<EventId>,
    component: Option<usize>,
}

/// A tree of pieces, from single counters up to the whole net.
pub(super) struct Assembly<'a> {
    pub lowered: &'a Lowered,
    /// Each after its halves.
    pub pieces: Vec<Piece>,
    /// What can be seen of a state: values for the visible slots of its piece.
    labels: IndexSet<Vec<(SlotId, u32)>, FxBuildHasher>,
    /// For each event, the pieces that it acts on and that are not part of another yet.
    owners: IndexVec<EventId, Vec<usize>>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(
        lowered: &'a Lowered,
        view: &View,
        components: &IndexVec<SlotId, Option<usize>>,
        ceiling: u32,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        // An event with no effect is a step of the first counter.
        let owners = lowered.events.iter().map(|event| {
            if event.effects.is_empty() {
                vec![0]
            } else {
                event.effects.iter().map(|effect| effect.slot.index()).collect()
            }
        });
        let overflow = vec![(SlotId::new(lowered.slots.len()), 0)];
        let mut assembly = Assembly {
            lowered,
            pieces: Vec::new(),
            labels: IndexSet::from_iter([overflow]),
            owners: owners.collect(),
        };
        for slot in lowered.slots.indices() {
            assembly.add_counter(slot, view.0[slot].as_ref(), ceiling, components[slot], budget)?;
        }
        let mut loose = BTreeSet::from_iter(0..assembly.pieces.len());
        while let Some(halves) = assembly.best_pair(&loose) {
            for half in &halves {
                loose.remove(half);
            }
            loose.insert(assembly.pieces.len());
            assembly.add_product(halves, budget)?;
        }
        Ok(assembly)
    }

    pub(super) fn whole(&self) -> &System {
        &self.pieces[self.pieces.len() - 1].reduced
    }

    pub(super) fn overflows(&self) -> bool {
        self.whole().labels.contains(&OVERFLOW)
    }

    /// Of a state of the whole.
    pub(super) fn label(&self, state: u32) -> &[(SlotId, u32)] {
        &self.labels[self.whole().labels[state as usize] as usize]
    }

    /// Hides the events that the piece now has to itself, and reduces it.
    fn add(
        &mut self,
        labels: Vec<u32>,
        mut steps: Vec<(Step, Cause)>,
        events: BTreeSet<EventId>,
        halves: Option<[usize; 2]>,
        component: Option<usize>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        for (step, _) in steps.iter_mut() {
            step.event = step.event.filter(|event| self.owners[*event].len() > 1);
        }
        steps.sort_by_key(|(step, _)| *step);
        let (steps, causes) = steps.into_iter().unzip();
        let full = System { labels, steps };
        let shared = events.into_iter().filter(|event| self.owners[*event].len() > 1).collect();
        let (blocks, reduced) = quotient(&full, budget)?;
        self.pieces.push(Piece { full, causes, blocks, reduced, halves, shared, component });
        Ok(())
    }

    fn add_counter(
        &mut self,
        slot: SlotId,
        edges: Option<&BTreeSet<u32>>,
        ceiling: u32,
        component: Option<usize>,
        budget: &Budget,
    ) -> Result<(), Stop> {
        let events = BTreeSet::from_iter(
            self.owners.indices().filter(|event| self.owners[*event].contains(&slot.index())),
        );
        let mut values =
            IndexSet::<_, FxBuildHasher>::from_iter([Some(self.lowered.initial[slot])]);
        let mut labels = Vec::new();
        let mut steps = Vec::new();
        while let Some(&value) = values.get_index(labels.len()) {
            let from = labels.len() as u32;
            let seen = value.map(|value| match edges {
                Some(edges) if edges.is_empty() => Vec::new(),
                Some(edges) => {
                    vec![(slot, edges.range(..=value).next_back().copied().unwrap_or(0))]
                }
                None => vec![(slot, value)],
            });
            labels.push(seen.map_or(OVERFLOW, |seen| self.labels.insert_full(seen).0 as u32));
            let Some(value) = value else { continue };
            for &event in &events {
                let effect =
                    self.lowered.events[event].effects.iter().find(|effect| effect.slot == slot);
                if effect.is_none_or(|effect| effect.admits(value)) {
                    let next = value.saturating_add_signed(effect.map_or(0, |effect| effect.delta));
                    // A capacity is a ceiling of its own.
                    let is_allowed = next <= ceiling.max(value)
                        || effect.is_some_and(|effect| effect.max < super::HIGHEST_CEILING);
                    let to = values.insert_full(is_allowed.then_some(next)).0 as u32;
                    steps.push((Step { from, event: Some(event), to }, Cause::Event(event)));
                }
            }
        }
        self.add(labels, steps, events, None, component, budget)
    }

    /// Pieces whose product is small and hides much, and rather those of one component.
    fn best_pair(&self, loose: &BTreeSet<usize>) -> Option<[usize; 2]> {
        let mut pairs = FxHashMap::<[usize; 2], (u32, u32)>::default();
        for owners in self.owners.iter().filter(|owners| owners.len() <= 16) {
            for pair in owners
                .iter()
                .flat_map(|a| owners.iter().filter(move |b| a < *b).map(move |b| [*a, *b]))
            {
                let (common, hidden) = pairs.entry(pair).or_default();
                *common += 1;
                *hidden += u32::from(owners.len() == 2);
            }
        }
        let cost = |(pair, (common, hidden)): &([usize; 2], (u32, u32))| {
            let [a, b] = pair.map(|half| &self.pieces[half]);
            let size = a.reduced.labels.len() * b.reduced.labels.len();
            let left = a.shared.len() + b.shared.len() - (common + hidden) as usize;
            let distance = if a.component.is_some() && a.component == b.component { 1 } else { 2 };
            (distance * size * (1 + left).pow(2) / (common + hidden).pow(2) as usize, *pair)
        };
        let mut any = loose.iter().copied();
        pairs
            .into_iter()
            .min_by_key(cost)
            .map(|(pair, _)| pair)
            .or_else(|| Some([any.next()?, any.next()?]))
    }

    fn add_product(&mut self, halves: [usize; 2], budget: &Budget) -> Result<(), Stop> {
        let [a, b] = halves.map(|half| &self.pieces[half]);
        let events = &a.shared | &b.shared;
        let component = a.component.filter(|_| a.component == b.component);
        let own = self.pieces.len();
        for event in &events {
            self.owners[*event].retain(|owner| !halves.contains(owner));
            self.owners[*event].push(own);
        }
        let label = |[x, y]: [u32; 2]| [a.reduced.labels[x as usize], b.reduced.labels[y as usize]];
        let mut states = IndexSet::<_, FxBuildHasher>::from_iter([Some([0, 0])]);
        let mut labels = Vec::new();
        let mut steps = Vec::new();
        while let Some(&state) = states.get_index(labels.len()) {
            budget.poll()?;
            if states.len() > MOST_STATES {
                return Err(Stop::Limit("a composition has more than 3,000,000 states"));
            }
            let from = labels.len() as u32;
            let Some(pair @ [x, y]) = state else {
                labels.push(OVERFLOW);
                continue;
            };
            let mut seen = label(pair).map(|number| &self.labels[number as usize][..]).concat();
            seen.sort_unstable();
            labels.push(self.labels.insert_full(seen).0 as u32);
            let mut add = |event, next: [u32; 2], cause: [Option<usize>; 2]| {
                let to = states
                    .insert_full(Some(next).filter(|next| !label(*next).contains(&OVERFLOW)))
                    .0 as u32;
                steps.push((
                    Step { from, event, to },
                    Cause::Steps(cause.map(|at| at.map(|at| at as u32))),
                ));
            };
            let is_in = |piece: &Piece, step: &Step| {
                step.event.is_some_and(|event| piece.shared.contains(&event))
            };
            let others = b.reduced.from(y);
            for (at, step) in a.reduced.from(x).map(|at| (at, a.reduced.steps[at])) {
                if !is_in(b, &step) {
                    add(step.event, [step.to, y], [Some(at), None]);
                    continue;
                }
                for other in others.clone() {
                    let partner = &b.reduced.steps[other];
                    if partner.event == step.event {
                        add(step.event, [step.to, partner.to], [Some(at), Some(other)]);
                    }
                }
            }
            for at in others.filter(|at| !is_in(a, &b.reduced.steps[*at])) {
                add(b.reduced.steps[at].event, [x, b.reduced.steps[at].to], [None, Some(at)]);
            }
        }
        budget.reserve(0, 32 * steps.len())?;
        self.add(labels, steps, events, Some(halves), component, budget)
    }
}
