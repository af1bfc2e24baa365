//! Names the places that made a search run out of budget.

use net::Size;

use crate::lower::{Interpreter, Slot, State};

/// Less than this is not worth a remark.
const NOTICEABLE: i64 = 8;

/// `greatest` has the greatest value that each slot was seen with.
pub(crate) fn remark(interpreter: &Interpreter, greatest: &State) -> Option<String> {
    let net = &interpreter.net;
    let at_first =
        net.places.iter().map(|place| place.initial.size()).fold(NOTICEABLE, i64::saturating_add);
    let suspects = greatest.iter_enumerated().filter_map(|(slot, value)| {
        let (kind, tokens) = (&interpreter.lowered.slots[slot], interpreter.tokens(slot, *value));
        let place = &net.places[kind.place()?];
        let how = match kind {
            _ if tokens > at_first && place.capacity.is_none() => {
                format!("it has reached {tokens} tokens")
            }
            Slot::Folded(_)
                if i64::from(*value) > NOTICEABLE && net.size(place.colours) == Size::Infinite =>
            {
                format!("it has had {} different contents", u64::from(*value) + 1)
            }
            _ => return None,
        };
        Some((*value, &place.name, how))
    });
    let (_, name, how) = suspects.max()?;
    Some(format!("`{name}` keeps growing ({how})"))
}
