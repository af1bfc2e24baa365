//! Firings, tokens and markings as the user reads them, cut short where they are long.

use std::collections::BTreeSet;

use net::{Binding, Marking, Multiset, Net, PlaceId, PlaceKind, TransitionId, Value, VarId};
use verify::grouped;

use crate::Prose;
use crate::values::{in_brief, in_full, sum};

/// Places named in a marking, and colours in a place.
const MOST_PLACES: usize = 24;
const MOST_COLOURS: usize = 8;
const MOST_CELLS: usize = 32;

/// The end of a trace names further places while its line has fewer characters than this.
const FULL_LINE: usize = 100;

/// As in `grab_left(p = ph(1))`.
pub(crate) fn show_firing(net: &Net, transition: TransitionId, binding: &Binding) -> String {
    firing_with(net, transition, binding, |_, value| Some(in_full(net, value)))
}

/// A firing with those of its named variables for which `show` has a text.
pub(crate) fn firing_with(
    net: &Net,
    transition: TransitionId,
    binding: &Binding,
    show: impl Fn(VarId, &Value) -> Option<String>,
) -> String {
    let net::Transition { name, variables, .. } = &net.transitions[transition];
    let named = binding.iter().filter(|(var, _)| variables[*var].name != "_");
    let values = Vec::from_iter(named.filter_map(|(var, value)| {
        Some(format!("{} = {}", variables[var].name, show(var, value)?))
    }));
    if values.is_empty() { name.clone() } else { format!("{name}({})", values.join(", ")) }
}

/// Tokens in few words.
pub fn show_tokens(net: &Net, place: PlaceId, tokens: &Multiset) -> String {
    tokens_with(net, place, tokens, in_full)
}

/// The same, and a long token loses its depths.
pub(crate) fn show_briefly(net: &Net, place: PlaceId, tokens: &Multiset) -> String {
    tokens_with(net, place, tokens, in_brief)
}

fn tokens_with(
    net: &Net,
    place: PlaceId,
    tokens: &Multiset,
    show: fn(&Net, &Value) -> String,
) -> String {
    let colours = tokens.iter().len();
    let first = |count| {
        let entries = tokens.iter().take(count).map(|(colour, count)| (colour.clone(), count));
        let some = Multiset::collect(entries).unwrap_or_default();
        match net.kind(place) {
            PlaceKind::Var { indexes: 1.. } => net.show_tokens(place, &some),
            _ if net.is_plain(place) => net.show_tokens(place, &some),
            _ => sum(&some, |token| show(net, token)),
        }
    };
    if let PlaceKind::Var { .. } = net.kind(place) {
        if colours <= MOST_CELLS {
            return first(colours);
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
        return first(colours);
    }
    format!("{} ++ … ({} tokens)", first(MOST_COLOURS / 2), grouped(tokens.size()))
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

/// A marking with the places that matter first, even if they are empty, and others while there is room.
pub(crate) fn show_end(net: &Net, marking: &Marking, first: &BTreeSet<PlaceId>) -> Prose {
    let entry = |place: PlaceId| {
        let tokens = &marking[place];
        let name = Prose::new().text(format!("{}: ", net.places[place].name));
        match tokens.size() {
            1 if net.is_plain(place) => name.text("1 token"),
            count if net.is_plain(place) => name.text(format!("{} tokens", grouped(count))),
            _ => name.value(show_briefly(net, place, tokens)),
        }
    };
    let others =
        marking.indices().filter(|place| !first.contains(place) && !marking[*place].is_empty());
    let all = Vec::from_iter(first.iter().copied().chain(others));
    if all.is_empty() {
        return Prose::new().text("the empty marking");
    }
    // Where no place matters more than another, any may be the one that explains the trace.
    let room = if first.is_empty() { 3 * FULL_LINE } else { FULL_LINE };
    let mut shown = Vec::new();
    let mut width = 0;
    for (at, place) in all.iter().enumerate().take(MOST_PLACES) {
        let next = entry(*place);
        let wider = width + next.width() + " · ".len();
        if wider <= room || at < first.len().max(1) {
            width = wider;
            shown.push(next);
        }
    }
    let more = all.len() - shown.len();
    let line = Prose::joined(shown, " · ");
    if more == 0 { line } else { line.text(format!(" · and {}", counted(more, "more place"))) }
}

/// As in "1 step" and "1,200 steps".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}
