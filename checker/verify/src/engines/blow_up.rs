//! Names what made a check run out of budget, and the hint that may help.

use net::{ColourId, Net, Size, Step, Transition};

use crate::lower::{Interpreter, Slot, SlotId, State};

/// Less than this is not worth a remark.
const NOTICEABLE: i64 = 8;
const MANY: u128 = 5_000;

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
        let set = &net.colour_sets[place.colours].name;
        let remark = match (kind, net.size(place.colours)) {
            _ if tokens > at_first && place.capacity.is_none() => {
                format!("`{name}` keeps growing (it has reached {tokens} tokens)")
            }
            (Slot::Folded(_) | Slot::Part(..), Size::Infinite) if i64::from(*value) > NOTICEABLE => {
                format!("`{name}` keeps growing (it has had {contents} different contents)")
            }
            (Slot::Folded(_), size) if contents > MANY && size < Size::AtMost(contents) => {
                format!("`{name}` has had {contents} different contents; the hint `unfold {set}: total` may help")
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
    Some(format!(
        "the decision diagram has {nodes} nodes and is widest at `{}`; a `cluster` or `order` hint may help, and `tessera tune` looks for one",
        interpreter.net.places[place].name
    ))
}

/// The transition with the most combinations of values for some of its variables, if those are many,
/// and the largest colour set among these.
fn widest(net: &Net, sets: impl Fn(&Transition) -> Vec<ColourId>) -> Option<(u128, &str, &str)> {
    let each = net.transitions.iter().filter_map(|transition| {
        let sized = sets(transition).into_iter().filter_map(|set| match net.size(set) {
            Size::AtMost(size) => Some((size, set)),
            Size::Infinite => None,
        });
        let sized = Vec::from_iter(sized);
        let bindings = sized.iter().map(|(size, _)| *size).fold(1, u128::saturating_mul);
        Some((bindings, &*transition.name, &*net.colour_sets[sized.iter().max()?.1].name))
    });
    each.max().filter(|(bindings, ..)| *bindings > MANY)
}

/// For an unfolding that was stopped.
pub(crate) fn of_unfolding(net: &Net) -> Option<String> {
    let (bindings, name, set) = widest(net, |transition| {
        transition.variables.iter().map(|variable| variable.colours).collect()
    })?;
    Some(format!(
        "unfolding did not end, and `{name}` has up to {bindings} bindings; the hint `unfold {set}: none` may help"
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
    Some(format!("`{name}` tries {bindings} bindings for variables that no input arc binds"))
}
