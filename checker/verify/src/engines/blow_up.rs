//! Names what made a check run out of budget, and the hint that may help.

use net::{ColourId, Net, Size, Step, Transition, Unfold};

use crate::lower::{Interpreter, Slot, SlotId, State};
use crate::outcome::grouped;

/// Less than this is not worth a remark.
const NOTICEABLE: i64 = 8;
const VARIED: u128 = 100;
const MANY: u128 = 5_000;

/// Ends a remark on a place that has grown. Whether it would go on growing is not known.
pub(crate) const SO_FAR: &str = "so far";

/// The clause that advises an `unfold` hint. Empty if the model has that hint.
fn advice(net: &Net, colours: ColourId, unfold: Unfold) -> String {
    if net.hints.unfold.iter().any(|hint| hint.colours == colours && hint.unfold == unfold) {
        return String::new();
    }
    let how = if unfold == Unfold::Total { "total" } else { "none" };
    format!("; the hint `unfold {}: {how}` may help", net.colour_sets[colours].name)
}

/// `greatest` has the greatest value that each slot was seen with.
pub(crate) fn remark(interpreter: &Interpreter, greatest: &State) -> Option<String> {
    let net = &interpreter.net;
    let at_first =
        net.places.iter().map(|place| place.initial.size()).fold(NOTICEABLE, i64::saturating_add);
    let suspects = greatest.iter_enumerated().filter_map(|(slot, value)| {
        let kind = &interpreter.lowered.slots[slot];
        let tokens = interpreter.tokens(slot, *value);
        let place = &net.places[kind.place()?];
        let contents = u128::from(*value) + 1;
        let name = &place.name;
        let remark = match (kind, net.size(place.colours)) {
            _ if tokens > at_first && place.capacity.is_none() => {
                format!("`{name}` has reached {} tokens {SO_FAR}", grouped(tokens))
            }
            (Slot::Folded(_) | Slot::Part(..), Size::Infinite) if contents > VARIED => {
                format!("`{name}` has had {} different contents {SO_FAR}", grouped(contents))
            }
            (Slot::Folded(_), size) if contents > MANY && size < Size::AtMost(contents) => {
                let advice = advice(net, place.colours, Unfold::Total);
                format!("`{name}` has had {} different contents{advice}", grouped(contents))
            }
            _ => return None,
        };
        Some((*value, remark))
    });
    suspects.max().map(|(_, remark)| remark).or_else(|| of_ranging(net))
}

/// For a decision diagram with so many nodes, which is widest at a slot.
pub(crate) fn of_width(interpreter: &Interpreter, slot: SlotId, nodes: usize) -> Option<String> {
    let place = interpreter.lowered.slots[slot].place().filter(|_| nodes as u128 > MANY)?;
    let hints = &interpreter.net.hints;
    let advice = match (hints.clusters.is_empty(), hints.orders.is_empty()) {
        (true, true) => "a `cluster` or `order` hint may help, and `tessera tune` looks for one",
        (true, false) => "a `cluster` hint may help, and `tessera tune` looks for one",
        (false, _) => "`tessera tune` looks for better hints",
    };
    let name = &interpreter.net.places[place].name;
    Some(format!(
        "the decision diagram has {} nodes and is widest at `{name}`; {advice}",
        grouped(nodes)
    ))
}

/// The transition with the most combinations of values for some of its variables, if those are many,
/// and the largest colour set among these.
fn widest(
    net: &Net,
    sets: impl Fn(&Transition) -> Vec<ColourId>,
) -> Option<(u128, &str, ColourId)> {
    let each = net.transitions.iter().filter_map(|transition| {
        let sized = sets(transition).into_iter().filter_map(|set| match net.size(set) {
            Size::AtMost(size) => Some((size, set)),
            Size::Infinite => None,
        });
        let sized = Vec::from_iter(sized);
        let bindings = sized.iter().map(|(size, _)| *size).fold(1, u128::saturating_mul);
        Some((bindings, &*transition.name, sized.iter().max()?.1))
    });
    each.max().filter(|(bindings, ..)| *bindings > MANY)
}

/// For an unfolding that was stopped.
pub(crate) fn of_unfolding(net: &Net) -> Option<String> {
    let (bindings, name, set) = widest(net, |transition| {
        transition.variables.iter().map(|variable| variable.colours).collect()
    })?;
    Some(format!(
        "unfolding did not end, and `{name}` has up to {} bindings{}",
        grouped(bindings),
        advice(net, set, Unfold::None)
    ))
}

fn of_ranging(net: &Net) -> Option<String> {
    let (bindings, name, _) = widest(net, |transition| {
        let ranging = |step: &Step| {
            if let Step::Range(var) = step {
                Some(transition.variables[*var].colours)
            } else {
                None
            }
        };
        net.plan(transition).steps.iter().filter_map(ranging).collect()
    })?;
    Some(format!(
        "`{name}` tries {} bindings for variables that no input arc binds",
        grouped(bindings)
    ))
}
