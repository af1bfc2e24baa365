//! Orders that put the counters of one colour side by side, whatever their places.

use std::collections::BTreeMap;

use net::{ColourId, Colours, Net, Value};

use super::Order;
use crate::lower::{Lowered, Slot, layout};

/// Colour sets to group by, the most used first.
const MOST_SETS: usize = 4;

/// The components of a colour that are no products, each with its colour set.
fn components<'v>(
    net: &Net,
    set: ColourId,
    colour: &'v Value,
    found: &mut Vec<(ColourId, &'v Value)>,
) {
    let parts = match &net.colour_sets[set].colours {
        Colours::Unit => return,
        Colours::Subset(base, _) => {
            components(net, *base, colour, found);
            return;
        }
        Colours::Product(_, parts) => parts,
        Colours::Sum(variants)
            if let [only] = &variants[..]
                && only.arguments.len() > 1 =>
        {
            &only.arguments
        }
        _ => {
            found.push((set, colour));
            return;
        }
    };
    for (part, item) in parts.iter().zip(colour.items()) {
        components(net, *part, item, found);
    }
}

/// For each much-used colour set, the slots by their first and by their last component of that set.
pub(super) fn groupings(net: &Net, lowered: &Lowered) -> Vec<Order> {
    let of_slots = lowered.slots.iter().map(|slot| {
        let mut found = Vec::new();
        if let Slot::Counter(place, colour) = slot {
            components(net, net.places[*place].colours, colour, &mut found);
        }
        if let Slot::Part(place, key) = slot {
            for (set, value) in layout::components(net, *place).iter().zip(key) {
                components(net, *set, value, &mut found);
            }
        }
        found
    });
    let of_slots: Vec<_> = of_slots.collect();
    let mut uses = BTreeMap::new();
    for (set, _) in of_slots.iter().flatten() {
        *uses.entry(*set).or_insert(0) += 1;
    }
    let mut sets: Vec<_> = uses.into_iter().collect();
    sets.sort_by_key(|(_, uses)| std::cmp::Reverse(*uses));
    let mut orders = Vec::new();
    for ((set, _), by_last) in
        sets.into_iter().take(MOST_SETS).flat_map(|set| [(set, false), (set, true)])
    {
        let mut order: Order = lowered.slots.indices().collect();
        order.sort_by_cached_key(|slot| {
            let (mut own, others): (Vec<_>, Vec<_>) =
                of_slots[slot.index()].iter().copied().partition(|(other, _)| *other == set);
            if by_last {
                own.reverse();
            }
            (own, others)
        });
        if !orders.contains(&order) {
            orders.push(order);
        }
    }
    orders
}
