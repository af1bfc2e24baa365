//! The invariants of a coloured net as a modeller gives them: one for each family, not for each colour.

use std::collections::BTreeMap;

use net::{Evaluator, Marking, Multiset, Net, PlaceId, Value};
use sema::Model;
use verify::{PlaceInvariant, TransitionInvariant, grouped};

use crate::values::{in_full, sum};
use crate::{Prose, show_invariant, show_round};

/// Beside laws for whole families, so many kinds of invariants of single colours get an example.
const MOST_EXAMPLES: usize = 4;
/// Evaluation steps for listing a colour set.
const MAX_WORK: u32 = 1_000_000;

/// Each place with its weight.
type Weights = Vec<(PlaceId, i64)>;

fn weights(invariant: &PlaceInvariant) -> Weights {
    let mut all =
        Vec::from_iter(invariant.terms.iter().map(|(place, _, weight)| (*place, *weight)));
    all.sort();
    all
}

/// The colour that every term counts, if they all count the same.
fn common_colour(invariant: &PlaceInvariant) -> Option<&Value> {
    let colour = invariant.terms.first()?.1.as_ref()?;
    invariant.terms.iter().all(|term| term.1.as_ref() == Some(colour)).then_some(colour)
}

fn colours_of(net: &Net, place: PlaceId) -> Option<usize> {
    let colours =
        Some(net.places[place].colours).filter(|colours| net.size(*colours).is_listable())?;
    let work = std::cell::Cell::new(0);
    let tired = || work.replace(work.get() + 1) > MAX_WORK;
    Some(Evaluator::new(net, &Marking::new(), &tired).values(colours).ok()?.len())
}

/// The equation between multisets that says all that the members do, if there is one for each colour.
fn law(model: &Model, net: &Net, weights: &Weights, members: &[&PlaceInvariant]) -> Option<String> {
    let totals = BTreeMap::from_iter(
        members.iter().filter_map(|member| Some((common_colour(member)?.clone(), member.total))),
    );
    if !weights.iter().all(|(place, _)| colours_of(net, *place) == Some(totals.len())) {
        return None;
    }
    let scaled = |weight: i64, text: &str| {
        if weight == 1 { text.into() } else { format!("{weight}`{text}") }
    };
    let terms = weights.iter().map(|(place, weight)| scaled(*weight, model.spelling(*place)));
    let first = *totals.values().next()?;
    let total = if first > 0 && totals.values().all(|total| *total == first) {
        scaled(first, "all")
    } else {
        sum(&Multiset::collect(totals)?, |colour| in_full(net, colour))
    };
    Some(format!("{} == {total}", Vec::from_iter(terms).join(" ++ ")))
}

/// Groups items by a key, in the order in which the keys first occur.
fn by_key<T, K: Ord + Clone>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<(K, Vec<T>)> {
    let mut positions = BTreeMap::new();
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        let key = key(&item);
        let at = *positions.entry(key.clone()).or_insert(groups.len());
        if at == groups.len() {
            groups.push((key, Vec::new()));
        }
        groups[at].1.push(item);
    }
    groups
}

fn example(text: String, family: usize) -> Prose {
    let line = Prose::new().value(text);
    if family > 1 { line.text(format!(", and {} like it", grouped(family - 1))) } else { line }
}

/// A line for each law between multisets and each invariant of whole places, then examples of the rest.
pub(crate) fn place_families(model: &Model, net: &Net, all: &[PlaceInvariant]) -> Vec<Prose> {
    let (whole, coloured): (Vec<_>, Vec<_>) =
        all.iter().partition(|invariant| invariant.terms.iter().all(|term| term.1.is_none()));
    let mut lines = Vec::new();
    let mut lawful = Vec::new();
    let mut rest = Vec::new();
    let kind =
        |invariant: &&PlaceInvariant| (weights(invariant), common_colour(invariant).is_some());
    for ((weights, _), members) in by_key(coloured, kind) {
        match law(model, net, &weights, &members) {
            Some(law) => {
                lines.push(Prose::new().value(law));
                lawful.push(weights);
            }
            None => rest.push(members),
        }
    }
    // A law implies that the sizes add up.
    let unsaid = whole.into_iter().filter(|invariant| !lawful.contains(&weights(invariant)));
    lines.extend(unsaid.map(|invariant| Prose::new().value(show_invariant(model, net, invariant))));
    rest.sort_by_key(|members| members[0].terms.len());
    for members in rest.iter().take(MOST_EXAMPLES) {
        lines.push(example(show_invariant(model, net, members[0]), members.len()));
    }
    let folded: usize = rest.iter().skip(MOST_EXAMPLES).map(Vec::len).sum();
    if folded > 0 {
        let more = format!("and {} more about single colours, which ", grouped(folded));
        lines.push(Prose::new().text(more).code("--format json").text(" lists"));
    }
    lines
}

/// A line for each family of rounds that fire the same transitions as often, in whatever bindings.
pub(crate) fn transition_families(net: &Net, all: &[TransitionInvariant]) -> Vec<Prose> {
    let kind = |round: &&TransitionInvariant| {
        let mut firings =
            Vec::from_iter(round.iter().map(|(transition, _, times)| (*transition, *times)));
        firings.sort();
        firings
    };
    let families = by_key(all, kind).into_iter();
    families.map(|(_, members)| example(show_round(net, members[0]), members.len())).collect()
}
