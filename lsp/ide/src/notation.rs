//! Firings, tokens and markings as the user reads them, cut short where they are long.

use net::{Binding, Marking, Multiset, Net, PlaceId, PlaceKind, TransitionId};
use verify::TraceStep;

use crate::{Assignment, Prose};

/// Places named in a marking, and colours in a place.
const MOST_PLACES: usize = 24;
const MOST_COLOURS: usize = 8;
const MOST_CELLS: usize = 32;

/// As in `grab_left(p = ph(1))`.
pub(crate) fn show_firing(net: &Net, transition: TransitionId, binding: &Binding) -> String {
    let values: Vec<_> = net
        .show_binding(transition, binding)
        .into_iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    let name = &net.transitions[transition].name;
    if values.is_empty() { name.clone() } else { format!("{name}({})", values.join(", ")) }
}

/// Tokens in few words.
pub fn show_tokens(net: &Net, place: PlaceId, tokens: &Multiset) -> String {
    let colours = tokens.iter().len();
    let first = |count| {
        let entries = tokens.iter().take(count).map(|(colour, count)| (colour.clone(), count));
        net.show_tokens(place, &Multiset::collect(entries).unwrap_or_default())
    };
    if let PlaceKind::Var { .. } = net.kind(place) {
        if colours <= MOST_CELLS {
            return net.show_tokens(place, tokens);
        }
        let begun = first(MOST_COLOURS / 2);
        return format!("{}, …}} ({colours} cells)", begun.strip_suffix('}').unwrap_or(&begun));
    }
    let is_all = net.size(net.places[place].colours) == net::Size::AtMost(colours as u128)
        && tokens.size() == colours as i64;
    if is_all && colours > 2 {
        return "all".into();
    }
    if colours <= MOST_COLOURS {
        return net.show_tokens(place, tokens);
    }
    format!("{} ++ … ({} tokens)", first(MOST_COLOURS / 2), tokens.size())
}

/// The tokens that each place loses and gains in a step, and the cells that get other values.
pub(crate) fn show_changes(net: &Net, before: &Marking, step: &TraceStep) -> Prose {
    let mut parts = Vec::new();
    for (place, after) in step.changes.iter().filter(|(place, after)| before[*place] != *after) {
        let before = &before[*place];
        if let PlaceKind::Var { .. } = net.kind(*place) {
            parts.extend(
                Assignment::between(net, *place, before, after).iter().map(Assignment::words),
            );
            continue;
        }
        let mut part = Prose::new().text(&net.places[*place].name);
        for (sign, tokens) in [(" −", before.minus(after)), (" +", after.minus(before))] {
            if !tokens.is_empty() {
                part = part.text(sign).value(show_tokens(net, *place, &tokens));
            }
        }
        parts.push(part);
    }
    listed(parts.into_iter())
}

/// The first few parts, and how many more there are.
pub(crate) fn listed(mut parts: impl ExactSizeIterator<Item = Prose>) -> Prose {
    let shown = Prose::joined(parts.by_ref().take(MOST_PLACES), " · ");
    if parts.len() == 0 { shown } else { shown.text(format!(" · and {} more", parts.len())) }
}

/// The places that hold tokens, each with what it holds.
pub fn show_marking(net: &Net, marking: &Marking) -> Prose {
    let marked: Vec<_> =
        marking.iter_enumerated().filter(|(_, tokens)| !tokens.is_empty()).collect();
    if marked.is_empty() {
        return Prose::new().text("the empty marking");
    }
    listed(marked.into_iter().map(|(place, tokens)| {
        Prose::new()
            .text(format!("{}: ", net.places[place].name))
            .value(show_tokens(net, place, tokens))
    }))
}
