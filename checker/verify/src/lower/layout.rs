//! Chooses how each place is held in slots.

use index_vec::{IndexVec, index_vec};
use net::{
    ArcKind, ColourId, Colours, Expr, ExprKind, Hints, Net, Op, PlaceId, PlaceKind, Size,
    Transition, Unfold, Value,
};

/// A colour set with a range wider than this is not unfolded.
const WIDEST_RANGE: u128 = 200_000;
/// A place with so few tokens, over a range wider than this, is a variable and best kept as one.
const FEW_TOKENS: i64 = 2;
const WIDEST_VARIABLE: u128 = 256;
/// The most places that are looked at to tell that.
const MOST_FEEDING: usize = 32;
/// The most tokens that a counter starts with or that one firing moves.
pub(super) const MAX_COUNT: i64 = 1 << 30;

/// The most keys that get a slot each, of a `var` and of any other place.
const MOST_CELLS: u128 = 100_000;
const MOST_KEYS: u128 = 256;
const MOST_TAGS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// A counter for each colour.
    Counters,
    /// A folded slot for each value of so many first components.
    Keyed(usize),
    /// A folded slot for each constructor of a union.
    Tagged,
    /// One folded slot.
    Whole,
}

/// A hint on the colour set itself counts before those on its parts.
fn is_unfoldable(net: &Net, hints: &Hints, colours: ColourId, widest: u128) -> bool {
    let hint = |set: ColourId| {
        hints.unfold.iter().rfind(|hint| hint.colours == set).map(|hint| hint.unfold)
    };
    let is_simple = |part: ColourId| match (hint(part), &net.colour_sets[part].colours) {
        (Some(unfold), _) => unfold != Unfold::None,
        (_, Colours::List { .. } | Colours::Text { .. }) => false,
        (_, Colours::Range(..)) => net.size(part) <= Size::AtMost(widest),
        _ => true,
    };
    net.size(colours) != Size::Infinite
        && is_simple(colours)
        && (hint(colours) == Some(Unfold::Total)
            || net.ingredients(colours).into_iter().all(is_simple))
}

/// Whether the values are no lists, texts, sets or maps, and have none inside.
pub(super) fn is_flat(net: &Net, colours: ColourId) -> bool {
    net.ingredients(colours).into_iter().chain([colours]).all(|part| {
        let colours = &net.colour_sets[part].colours;
        !matches!(
            colours,
            Colours::List { .. } | Colours::Text { .. } | Colours::Set { .. } | Colours::Map { .. }
        )
    })
}

/// The size of a multiset, if its form shows it.
pub(crate) fn evident_size(tokens: &Expr) -> Option<i64> {
    match &tokens.kind {
        ExprKind::Const(Value::Multiset(tokens)) => Some(tokens.size()),
        ExprKind::Apply(Op::Single, _) => Some(1),
        _ => None,
    }
}

/// The most that a firing adds to the tokens of some places, if its form shows that.
fn gain(transition: &Transition, counts: impl Fn(PlaceId) -> bool) -> Option<i64> {
    let mut arcs = transition.arcs.iter().filter(|arc| counts(arc.place));
    arcs.try_fold(0i64, |gain, arc| match arc.kind {
        ArcKind::Give => gain.checked_add(evident_size(&arc.tokens)?),
        ArcKind::Take => gain.checked_sub(evident_size(&arc.tokens).unwrap_or(0)),
        _ => Some(gain),
    })
}

/// Whether a place never has more than a few tokens: by its capacity, or since it and the places that
/// feed it have no more together, and gain none. `givers` may add to each place.
fn holds_few(net: &Net, givers: &IndexVec<PlaceId, Vec<&Transition>>, place: PlaceId) -> bool {
    if net.places[place].capacity.is_some_and(|capacity| capacity <= FEW_TOKENS) {
        return true;
    }
    let mut feeding = vec![place];
    for at in 0..MOST_FEEDING {
        let Some(next) = feeding.get(at) else {
            let tokens = feeding.iter().map(|place| net.places[*place].initial.size());
            let keeps = |giver: &&Transition| {
                gain(giver, |other| feeding.contains(&other)).is_some_and(|gain| gain <= 0)
            };
            return tokens.fold(0, i64::saturating_add) <= FEW_TOKENS
                && feeding.iter().flat_map(|place| &givers[*place]).all(keeps);
        };
        for arc in givers[*next].iter().flat_map(|giver| &giver.arcs) {
            if arc.kind == ArcKind::Take
                && !feeding.contains(&arc.place)
                && feeding.len() <= MOST_FEEDING
            {
                feeding.push(arc.place);
            }
        }
    }
    false
}

/// The layouts that suit the places if all effects on them are fixed.
pub(super) fn preferred(net: &Net, hints: &Hints) -> IndexVec<PlaceId, Layout> {
    let mut givers = index_vec![Vec::new(); net.places.len()];
    for transition in &net.transitions {
        for place in transition.places() {
            if gain(transition, |other| other == place).is_none_or(|gain| gain > 0) {
                givers[place].push(transition);
            }
        }
    }
    let layouts = net.places.iter_enumerated().map(|(id, place)| {
        let is_narrow = is_unfoldable(net, hints, place.colours, WIDEST_VARIABLE);
        let is_variable = !is_narrow && holds_few(net, &givers, id);
        let widest = if is_variable { WIDEST_VARIABLE } else { WIDEST_RANGE };
        let is_kept_whole = is_wanted_whole(net, hints, place.colours);
        match net.kind(id) {
            _ if is_kept_whole || place.initial.size() > MAX_COUNT => Layout::Whole,
            PlaceKind::Var { indexes }
                if indexes > 0 && keys(net, id, indexes) <= Size::AtMost(MOST_CELLS) =>
            {
                Layout::Keyed(indexes)
            }
            PlaceKind::Var { .. } => Layout::Whole,
            _ if is_narrow || is_unfoldable(net, hints, place.colours, widest) => Layout::Counters,
            _ => by_key(net, hints, id),
        }
    });
    layouts.collect()
}

/// Whether `unfold T: none` names the colour set, or a part of one that has no hint of its own.
fn is_wanted_whole(net: &Net, hints: &Hints, colours: ColourId) -> bool {
    let is_none = |set: ColourId| {
        Some(hints.unfold.iter().rfind(|hint| hint.colours == set)?.unfold == Unfold::None)
    };
    !hints.unfold.is_empty()
        && is_none(colours).unwrap_or_else(|| {
            net.ingredients(colours).into_iter().any(|part| is_none(part) == Some(true))
        })
}

/// The layout for a place that would have counters, if some effect on it is learned. Then it needs
/// a counter for every colour, since there is no telling which it can get.
pub(super) fn when_learned(net: &Net, hints: &Hints, place: PlaceId) -> Layout {
    let colours = net.places[place].colours;
    if net.size(colours).is_small() && !net.has_subset(colours) {
        Layout::Counters
    } else {
        by_key(net, hints, place)
    }
}

/// The layout for a place that looks like a table: at first it has one token for each key.
pub(super) fn as_table(net: &Net, hints: &Hints, place: PlaceId) -> Option<Layout> {
    let initial = &net.places[place].initial;
    let Layout::Keyed(longest) = by_key(net, hints, place) else { return None };
    let is_key = |length: &usize| {
        let mut all = Vec::from_iter(initial.iter().map(|(token, _)| token.items().get(..*length)));
        all.dedup();
        all.len() as i64 == initial.size()
            && keys(net, place, *length) <= Size::AtMost(2 * all.len() as u128)
    };
    (1..=longest).find(is_key).map(Layout::Keyed)
}

/// A slot for each value of as many first components as are few and simple. The last is never one.
/// For a union, a slot for each constructor.
fn by_key(net: &Net, hints: &Hints, place: PlaceId) -> Layout {
    if let Colours::Sum(variants) = &net.colour_sets[net.places[place].colours].colours {
        let has_data = variants.iter().any(|variant| !variant.arguments.is_empty());
        let is_worth_it = has_data && (2..=MOST_TAGS).contains(&variants.len());
        return if is_worth_it { Layout::Tagged } else { Layout::Whole };
    }
    let parts = components(net, place);
    let is_key = |length: &usize| {
        let last = parts[length - 1];
        keys(net, place, *length) <= Size::AtMost(MOST_KEYS)
            && !net.has_subset(last)
            && is_unfoldable(net, hints, last, WIDEST_VARIABLE)
    };
    (1..parts.len()).take_while(is_key).last().map_or(Layout::Whole, Layout::Keyed)
}

/// The colour sets of the components of a place's tokens; none unless they are tuples or records.
pub(super) fn components(net: &Net, place: PlaceId) -> &[ColourId] {
    match &net.colour_sets[net.places[place].colours].colours {
        Colours::Product(_, parts) => parts,
        _ => &[],
    }
}

/// How many values the first `length` components have together.
fn keys(net: &Net, place: PlaceId, length: usize) -> Size {
    let mut product = 1u128;
    for part in components(net, place).iter().take(length) {
        let Size::AtMost(size) = net.size(*part) else { return Size::Infinite };
        product = product.saturating_mul(size);
    }
    Size::AtMost(product)
}
