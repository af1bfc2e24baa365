//! Finds the members of indexes and enumerations that a net cannot tell apart, and permutes them in states.
//!
//! The members fall into *classes*, and the group is that of all permutations within each class.
//! Its invariant: permuting a marking permutes its firings, model errors included, and leaves the
//! value of each claim as it is. The initial markings are mapped to initial markings.
//!
//! That holds by induction over expressions. Every operation commutes with a permutation unless it
//! looks at the order of members or at the number inside one, and [`flow`] leaves out each type that
//! may meet such an operation. Every constant and colour set is left equal, since [`members`] puts
//! two members in one class only if swapping them does that, and such swaps generate the group.
//!
//! So swaps are all that is ever applied to a state ([`swaps`]). [`canonical`] chooses one state of
//! each orbit, with the help of [`signatures`].

mod canonical;
mod flow;
mod members;
mod operations;
mod signatures;
mod sorts;
mod swaps;

use std::ops::Range;
use std::sync::OnceLock;

use budget::Budget;
use fixedbitset::FixedBitSet;
use net::{Expr, FunctionId, Net, TransitionId, Value};
use num_bigint::BigUint;

use super::{Lowered, Slot, SlotId, layout};
pub(crate) use canonical::Orbits;
use members::{Candidates, Types, swapped};
use sorts::Sorts;

/// In all classes together.
const MOST_MEMBERS: usize = 256;

/// A position in [`Symmetry::members`].
pub(crate) type Member = usize;

/// The hidden first step of a net that stands in for one with several initial markings.
///
/// The marking before it is never reached again and is an orbit of its own, so neither need be symmetric.
#[derive(Clone, Copy)]
pub(crate) struct Opening {
    pub chooser: TransitionId,
    /// True in just the markings that the chooser leads to.
    pub condition: FunctionId,
}

/// A group of permutations under which a lowered net behaves alike.
pub(crate) struct Symmetry {
    /// Class after class.
    members: Vec<Value>,
    pub classes: Vec<Range<Member>>,
    /// The number of permutations.
    pub order: BigUint,
    /// For each member, the slots that name it or whose contents may hold it.
    slots: Vec<Vec<SlotId>>,
    /// All of those.
    moved: FixedBitSet,
    /// For each two members, what swapping them does. Nothing if some slot has no image.
    exchanges: Vec<OnceLock<Option<Box<[Exchange]>>>>,
}

/// Two slots that trade their tokens in a swap, or twice a folded one whose tokens may change.
#[derive(Clone, Copy)]
struct Exchange {
    slots: [SlotId; 2],
    is_folded: bool,
}

impl Symmetry {
    /// What is found that preserves the net and the values of the claims, if anything.
    pub(crate) fn find(
        net: &Net,
        lowered: &Lowered,
        claims: &[&Expr],
        opening: Option<Opening>,
        budget: &Budget,
    ) -> Option<Symmetry> {
        let candidates = Candidates::of(net)?;
        let sorts = Sorts::new(net, &candidates, budget);
        let uses = flow::uses(&sorts, claims, opening)?;
        let held = net.places.iter().fold(0, |all, place| all | sorts.types_of(place.colours));
        let classes = candidates.classes(held & !uses.pinned, uses.constants, budget)?;
        Symmetry::new(&sorts, lowered, classes)
    }

    /// Each class comes with its type.
    fn new(sorts: &Sorts, lowered: &Lowered, found: Vec<(Types, Vec<Value>)>) -> Option<Symmetry> {
        let mut members = Vec::new();
        let mut types = Vec::new();
        let mut classes = Vec::new();
        for (own_type, class) in found {
            if members.len() + class.len() <= MOST_MEMBERS {
                classes.push(members.len()..members.len() + class.len());
                members.extend(class);
                types.resize(members.len(), own_type);
            }
        }
        if classes.is_empty() {
            return None;
        }
        let mut slots = vec![Vec::new(); members.len()];
        let mut moved = FixedBitSet::with_capacity(lowered.slots.len());
        for (id, slot) in lowered.slots.iter_enumerated() {
            sorts.budget.poll().ok()?;
            let (key, inside) = key_and_types(sorts, slot);
            for (member, value) in members.iter().enumerate() {
                if inside & types[member] != 0 || key.iter().any(|part| mentions(part, value)) {
                    slots[member].push(id);
                    moved.insert(id.index());
                }
            }
        }
        let symmetry = Symmetry {
            order: classes.iter().flat_map(|class| 1..=class.len()).product(),
            exchanges: vec![OnceLock::new(); members.len().pow(2)],
            members,
            classes,
            slots,
            moved,
        };
        // These swaps generate the group, so every other finds its slots too.
        let is_closed = symmetry.classes.iter().all(|class| {
            let mut others = class.clone().skip(1);
            others.all(|other| symmetry.exchanges(lowered, [class.start, other]).is_some())
        });
        is_closed.then_some(symmetry)
    }

    /// The same number for both orders.
    #[inline]
    fn pair_number(&self, [a, b]: [Member; 2]) -> usize {
        a.min(b) * self.members.len() + a.max(b)
    }

    #[inline]
    fn exchanges(&self, lowered: &Lowered, pair: [Member; 2]) -> Option<&[Exchange]> {
        let known = &self.exchanges[self.pair_number(pair)];
        known.get_or_init(|| self.list_exchanges(lowered, pair)).as_deref()
    }

    fn list_exchanges(&self, lowered: &Lowered, [a, b]: [Member; 2]) -> Option<Box<[Exchange]>> {
        let swap = |value: &Value| swapped(value, [&self.members[a], &self.members[b]]);
        let mut touched = [&self.slots[a][..], &self.slots[b]].concat();
        touched.sort_unstable();
        touched.dedup();
        let mut all = Vec::new();
        for id in touched {
            let image = match &lowered.slots[id] {
                Slot::Counter(place, colour) => lowered.counter(*place, &swap(colour))?,
                Slot::Part(place, key) => {
                    lowered.part(*place, &Vec::from_iter(key.iter().map(swap)))?
                }
                Slot::Folded(_) | Slot::Spare => id,
            };
            let is_folded = lowered.slots[id].is_folded();
            if id < image || (id == image && is_folded) {
                all.push(Exchange { slots: [id, image], is_folded });
            }
        }
        Some(all.into())
    }
}

/// The values that name a slot, and the types that its contents may hold besides.
fn key_and_types<'s>(sorts: &Sorts, slot: &'s Slot) -> (&'s [Value], Types) {
    match slot {
        Slot::Counter(_, colour) => (std::slice::from_ref(colour), 0),
        Slot::Part(place, key) => {
            let rest = layout::components(sorts.net, *place).iter().skip(key.len());
            (key, rest.fold(0, |all, part| all | sorts.types_of(*part)))
        }
        Slot::Folded(place) => (&[], sorts.types_of(sorts.net.places[*place].colours)),
        Slot::Spare => (&[], 0),
    }
}

fn mentions(value: &Value, member: &Value) -> bool {
    value == member || members::parts(value).any(|part| mentions(part, member))
}
