//! Place and transition invariants: the minimal semiflows, by Farkas' elimination.
//!
//! Each candidate is a combination of rows of the incidence matrix with positive weights, kept with
//! what it adds up to. Column by column, candidates of opposite signs are combined so that it
//! cancels. Only those that add up to zero are reported, and the arithmetic is exact, so a limit
//! can lose invariants but never make a false one.

use std::collections::BTreeMap;

use budget::{Budget, Stop};
use net::{ArcKind, Binding, Net, PlaceId, PlaceKind, TransitionId, Value};

use crate::check::variant::Variant;
use crate::lower::{Event, Lowered, Slot, evident_size};

/// Candidates that are kept at a time. Their number can be exponential.
const MOST_ROWS: usize = 1_500;
const MOST_WORK: usize = 30_000_000;

/// The weighted tokens add up to `total` in every reachable marking.
#[derive(Clone, Debug)]
pub struct PlaceInvariant {
    /// Each place, the colour that counts unless all do, and the weight.
    pub terms: Vec<(PlaceId, Option<Value>, i64)>,
    pub total: i64,
}

/// Firing each binding so many times, in any order that is possible, leaves the marking as it was.
pub type TransitionInvariant = Vec<(TransitionId, Binding, i64)>;

/// The semiflows that were found of a net.
#[derive(Clone, Debug, Default)]
pub struct Invariants {
    /// Those about whole places come first.
    pub places: Vec<PlaceInvariant>,
    pub transitions: Vec<TransitionInvariant>,
    /// Whether some were left out, since there are too many or the net is not unfolded whole.
    pub is_partial: bool,
}

/// Positions, ascending, each with a number that is not zero.
type Sparse = Vec<(usize, i64)>;

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

fn combine(a: &Sparse, times_a: i64, b: &Sparse, times_b: i64) -> Option<Sparse> {
    let mut sum = BTreeMap::new();
    for ((at, number), times) in
        a.iter().map(|entry| (entry, times_a)).chain(b.iter().map(|entry| (entry, times_b)))
    {
        let entry = sum.entry(*at).or_insert(0i64);
        *entry = entry
            .checked_add(number.checked_mul(times)?)
            .filter(|sum| sum.unsigned_abs() < 1 << 31)?;
    }
    Some(sum.into_iter().filter(|(_, number)| *number != 0).collect())
}

/// A combination of rows, and what it adds up to.
struct Candidate {
    weights: Sparse,
    rest: Sparse,
}

impl Candidate {
    fn entry(&self, column: usize) -> i64 {
        self.rest.binary_search_by_key(&column, |(at, _)| *at).map_or(0, |at| self.rest[at].1)
    }

    fn is_within(&self, other: &Candidate) -> bool {
        self.weights.len() <= other.weights.len()
            && self
                .weights
                .iter()
                .all(|(at, _)| other.weights.binary_search_by_key(at, |(own, _)| *own).is_ok())
    }

    fn cancel(&self, other: &Candidate, column: usize) -> Option<Candidate> {
        let a = other.entry(column).abs();
        let b = self.entry(column).abs();
        let mut weights = combine(&self.weights, a, &other.weights, b)?;
        let mut rest = combine(&self.rest, a, &other.rest, b)?;
        let common =
            weights.iter().chain(&rest).fold(0, |common, (_, number)| gcd(common, *number));
        for (_, number) in weights.iter_mut().chain(&mut rest) {
            *number /= common;
        }
        Some(Candidate { weights, rest })
    }
}

/// The minimal combinations of some rows, with positive weights, that add up to zero.
fn semiflows(
    rows: impl Iterator<Item = (usize, Sparse)>,
    is_partial: &mut bool,
    budget: &Budget,
) -> Result<Vec<Sparse>, Stop> {
    let mut all = Vec::from_iter(rows.map(|(at, rest)| Candidate { weights: vec![(at, 1)], rest }));
    let mut work = 0;
    let most = all.len().max(MOST_ROWS);
    while work < MOST_WORK {
        let mut signs = rustc_hash::FxHashMap::<usize, [i64; 2]>::default();
        for (column, number) in all.iter().flat_map(|candidate| &candidate.rest) {
            signs.entry(*column).or_default()[usize::from(*number > 0)] += 1;
        }
        work += 8 * signs.values().flatten().sum::<i64>() as usize;
        let Some((column, _)) =
            signs.into_iter().min_by_key(|(column, [down, up])| (down * up - down - up, *column))
        else {
            break;
        };
        let touched = Vec::from_iter(all.extract_if(.., |candidate| candidate.entry(column) != 0));
        let (rising, falling): (Vec<_>, Vec<_>) =
            touched.iter().partition(|candidate| candidate.entry(column) > 0);
        let first_new = all.len();
        for (a, b) in rising.iter().flat_map(|a| falling.iter().map(move |b| (a, b))) {
            budget.poll()?;
            work += all.len();
            let Some(new) = a.cancel(b, column).filter(|_| all.len() < most && work < MOST_WORK)
            else {
                *is_partial = true;
                break;
            };
            if !all.iter().any(|known| known.is_within(&new)) {
                for _superseded in all.extract_if(first_new.., |known| new.is_within(known)) {}
                all.push(new);
            }
        }
    }
    *is_partial |= all.iter().any(|candidate| !candidate.rest.is_empty());
    let mut found = Vec::from_iter(
        all.into_iter()
            .filter(|candidate| candidate.rest.is_empty())
            .map(|candidate| candidate.weights),
    );
    found.sort();
    Ok(found)
}

/// For each place, by how many tokens each event changes it, if that is always the same.
fn place_rows(net: &Net, lowered: &Lowered) -> Vec<Option<Sparse>> {
    // What is given to a set or a `var` need not add to its tokens.
    let is_ordinary = |place| net.kind(place) == PlaceKind::Ordinary;
    let mut rows =
        Vec::from_iter(net.places.indices().map(|place| is_ordinary(place).then(Sparse::new)));
    for (column, event) in lowered.events.iter().enumerate() {
        let fixed = event.effects.iter().filter_map(|effect| {
            Some((lowered.slots[effect.slot].place()?, Some(effect.delta.into())))
        });
        let learned = event.rule.iter().flat_map(|rule| &rule.transition.arcs).filter_map(|arc| {
            match arc.kind {
                ArcKind::Give => Some((arc.place, evident_size(&arc.tokens))),
                ArcKind::Take => Some((arc.place, evident_size(&arc.tokens).map(|size| -size))),
                _ => None,
            }
        });
        let mut changes = BTreeMap::new();
        for (place, delta) in fixed.chain(learned) {
            let sum = changes.entry(place.index()).or_insert(Some(0i64));
            *sum = sum
                .zip(delta)
                .and_then(|(sum, delta)| sum.checked_add(delta))
                .filter(|sum| sum.unsigned_abs() < 1 << 31);
        }
        for (place, change) in changes {
            match (&mut rows[place], change) {
                (_, Some(0)) => {}
                (Some(row), Some(delta)) => row.push((column, delta)),
                (row, _) => *row = None,
            }
        }
    }
    rows
}

/// By how much an event's fixed effects change each slot.
fn changes(event: &Event) -> Sparse {
    let changing = event.effects.iter().filter(|effect| effect.delta != 0);
    changing.map(|effect| (effect.slot.index(), effect.delta.into())).collect()
}

/// For each counter that only fixed effects touch, by how much each event changes it. None for a
/// net without colours, where the rows of the places say the same.
fn counter_rows(net: &Net, lowered: &Lowered) -> impl Iterator<Item = (usize, Sparse)> {
    let is_coloured = net.places.indices().any(|place| !net.is_plain(place));
    let has_row = |slot: &Slot| is_coloured && matches!(slot, Slot::Counter(..));
    let mut rows = Vec::from_iter(lowered.slots.iter().map(|slot| has_row(slot).then(Sparse::new)));
    for (column, event) in lowered.events.iter().enumerate() {
        for (slot, delta) in changes(event) {
            if let Some(row) = &mut rows[slot] {
                row.push((column, delta));
            }
        }
        let learned = event.rule.iter().flat_map(|rule| rule.transition.places());
        for slot in learned.flat_map(|place| lowered.slots_of(place)) {
            rows[slot.index()] = None;
        }
    }
    rows.into_iter().enumerate().filter_map(|(slot, row)| Some((slot, row?)))
}

/// As in [`PlaceInvariant::terms`].
type Term = (PlaceId, Option<Value>, i64);

fn terms_by_colour(net: &Net, lowered: &Lowered, flow: &Sparse) -> Vec<Term> {
    let terms = flow.iter().filter_map(|(slot, weight)| {
        let Slot::Counter(place, colour) = &lowered.slots[*slot] else { return None };
        let colour = (!net.is_plain(*place)).then(|| colour.clone());
        Some((*place, colour, *weight))
    });
    terms.collect()
}

/// Whether each place among the terms has all its colours there, with one weight.
fn is_about_whole_places(lowered: &Lowered, terms: &[Term]) -> bool {
    terms.chunk_by(|a, b| a.0 == b.0).all(|own| {
        let (place, _, weight) = own[0];
        own.len() == lowered.places[place].len() && own.iter().all(|term| term.2 == weight)
    })
}

/// The weighted sum in the initial marking. Nothing if it overflows.
fn initial_total(net: &Net, terms: &[Term]) -> Option<i64> {
    let mut total = 0i64;
    for (place, colour, weight) in terms {
        let tokens = &net.places[*place].initial;
        let count = colour.as_ref().map_or(tokens.size(), |colour| tokens.count(colour));
        total = total.checked_add(count.checked_mul(*weight)?)?;
    }
    Some(total)
}

/// Finds the place and transition invariants, without exploring any marking.
/// They hold whatever the guards, priorities and inhibitor arcs say, as those only forbid firings.
pub fn invariants(net: &Net, budget: &Budget) -> Result<Invariants, Stop> {
    // What the step that chooses a start keeps is the same in all. Nothing undoes that step.
    let variant = Variant::of_starts(net);
    let net = variant.as_ref().map_or(net, |variant| &variant.net);
    let lowered = Lowered::presuming_nothing(net, budget)?;
    let mut found = Invariants {
        is_partial: lowered.events.iter().any(|event| event.rule.is_some()),
        ..Invariants::default()
    };
    let whole = place_rows(net, &lowered)
        .into_iter()
        .enumerate()
        .filter_map(|(place, row)| Some((place, row?)));
    let whole = semiflows(whole, &mut found.is_partial, budget)?.into_iter();
    let mut all = Vec::from_iter(whole.map(|flow| {
        Vec::from_iter(flow.into_iter().map(|(place, weight)| (PlaceId::new(place), None, weight)))
    }));
    for flow in semiflows(counter_rows(net, &lowered), &mut found.is_partial, budget)? {
        let terms = terms_by_colour(net, &lowered, &flow);
        if !is_about_whole_places(&lowered, &terms) {
            all.push(terms);
        }
    }
    for terms in all {
        if let Some(total) = initial_total(net, &terms) {
            found.places.push(PlaceInvariant { terms, total });
        }
    }
    let fixed = lowered
        .events
        .iter()
        .enumerate()
        .filter(|(_, event)| event.rule.is_none())
        .map(|(at, event)| (at, changes(event)));
    let firing = |(at, times): (usize, i64)| {
        (lowered.events[at].transition, lowered.events[at].binding.clone(), times)
    };
    found.transitions = semiflows(fixed, &mut found.is_partial, budget)?
        .into_iter()
        .map(|flow| flow.into_iter().map(firing).collect())
        .collect();
    Ok(found)
}
