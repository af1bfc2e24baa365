//! A net of Tina as the sum of its declarations, whichever of its formats they are in.
//!
//! Priorities are a partial order. Where they form layers they become numbers, and otherwise each
//! transition gets a guard against those above it.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use net::ArcKind;
use syntax::{Span, spelling};

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::names::Names;
use crate::{Blueprint, Problem};

const MOST_PRIORITIES: usize = 4_000_000;

#[derive(Default)]
struct Links {
    take: i64,
    give: i64,
    test: i64,
    inhibitor: Option<i64>,
    span: Span,
}

#[derive(Default)]
pub(super) struct Parts {
    pub blueprint: Blueprint,
    places: IndexMap<String, (i64, Span)>,
    transitions: IndexMap<String, Span>,
    /// By transition and place.
    links: IndexMap<(usize, usize), Links>,
    /// Each transition with one that it has priority over.
    priorities: Vec<(usize, usize, Span)>,
}

/// A name without its braces and escapes.
pub(super) fn unbraced(text: &str) -> String {
    let inner = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
    let mut name = String::new();
    let mut characters = inner.chars().peekable();
    while let Some(character) = characters.next() {
        name.push(
            characters
                .next_if(|next| character == '\\' && "\\{}".contains(*next))
                .unwrap_or(character),
        );
    }
    name
}

/// A weight or a marking, such as `3` or `2K`.
pub(super) fn number(text: &str) -> Option<i64> {
    let suffixed = "KMGTPE"
        .chars()
        .zip(1..)
        .find_map(|(letter, power)| Some((text.strip_suffix(letter)?, power)));
    let (digits, power) = suffixed.unwrap_or((text, 0));
    let number = digits.parse::<i64>().ok().filter(|_| !digits.starts_with(['-', '+']))?;
    number.checked_mul(1000i64.pow(power))
}

fn sum(a: i64, b: i64, span: Span) -> Result<i64, Problem> {
    a.checked_add(b)
        .ok_or_else(|| Problem::malformed(span, "the numbers add up to more than 63 bits"))
}

impl Parts {
    pub(super) fn new(blueprint: Blueprint) -> Parts {
        Parts { blueprint, ..Parts::default() }
    }

    /// The place and the transition that have a name.
    pub(super) fn find(&self, name: &str) -> (Option<usize>, Option<usize>) {
        (self.places.get_index_of(name), self.transitions.get_index_of(name))
    }

    pub(super) fn place(&mut self, (name, span): (String, Span)) -> usize {
        let entry = self.places.entry(name);
        let at = entry.index();
        entry.or_insert((0, span));
        at
    }

    pub(super) fn transition(&mut self, (name, span): (String, Span)) -> usize {
        let entry = self.transitions.entry(name);
        let at = entry.index();
        entry.or_insert(span);
        at
    }

    pub(super) fn add_tokens(
        &mut self,
        place: usize,
        more: i64,
        span: Span,
    ) -> Result<(), Problem> {
        self.places[place].0 = sum(self.places[place].0, more, span)?;
        Ok(())
    }

    /// `key` is the transition and the place, and `sign` the kind of arc as a `.net` writes it.
    pub(super) fn add_arc(
        &mut self,
        key: (usize, usize),
        is_input: bool,
        sign: &str,
        weight: i64,
        span: Span,
    ) -> Result<(), Problem> {
        let links = self.links.entry(key).or_insert(Links { span, ..Links::default() });
        match sign {
            "*" if is_input => links.take = sum(links.take, weight, span)?,
            "*" => links.give = sum(links.give, weight, span)?,
            "?" => links.test = links.test.max(weight),
            "?-" => {
                links.inhibitor = Some(links.inhibitor.map_or(weight, |other| other.min(weight)))
            }
            _ => self.blueprint.meet_time(span, "this is a stopwatch arc")?,
        }
        Ok(())
    }

    pub(super) fn add_priorities(
        &mut self,
        high: &[usize],
        low: &[usize],
        span: Span,
    ) -> Result<(), Problem> {
        if self.priorities.len() + high.len() * low.len() > MOST_PRIORITIES {
            return Err(Problem::too_much(
                span,
                format!("there are more than {MOST_PRIORITIES} pairs of priorities"),
            ));
        }
        self.priorities
            .extend(high.iter().flat_map(|high| low.iter().map(|low| (*high, *low, span))));
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Blueprint, Problem> {
        let mut place_names = Names::default();
        let mut transition_names = Names::default();
        for (id, (tokens, span)) in self.places {
            let name = place_names.fresh(&[&id]);
            let initial = Some(Tokens::Plain(tokens));
            self.blueprint.places.push(Place { name, id, initial, span, ..Place::default() });
        }
        for (id, span) in self.transitions {
            let name = transition_names.fresh(&[&id]);
            self.blueprint.transitions.push(Transition { name, id, span, ..Transition::default() });
        }
        for ((transition, place), Links { take, give, test, inhibitor, span }) in self.links {
            let weights = [(ArcKind::Take, take), (ArcKind::Give, give)]
                .into_iter()
                .filter(|(_, weight)| *weight > 0);
            let inhibitor = inhibitor.map(|weight| {
                (if weight == 1 { ArcKind::UnlessAny } else { ArcKind::Unless }, weight)
            });
            let arcs = weights.chain(inhibitor).map(|(kind, weight)| Arc {
                kind,
                place,
                tokens: Tokens::Plain(weight),
                span,
            });
            self.blueprint.transitions[transition].arcs.extend(arcs);
            self.blueprint.add_test(transition, place, test, span);
        }
        if !self.priorities.is_empty() {
            rank(&mut self.blueprint, &self.priorities)?;
        }
        Ok(self.blueprint)
    }
}

/// For each transition, all that have priority over it.
fn superiors(
    count: usize,
    priorities: &[(usize, usize, Span)],
) -> Result<Vec<FixedBitSet>, Problem> {
    let mut under = vec![Vec::new(); count];
    let mut waiting = vec![0; count];
    for (high, low, _) in priorities {
        under[*high].push(*low);
        waiting[*low] += 1;
    }
    let mut above = vec![FixedBitSet::new(); count];
    let mut ready = Vec::from_iter((0..count).filter(|at| waiting[*at] == 0));
    while let Some(high) = ready.pop() {
        let mut passed = above[high].clone();
        passed.grow_and_insert(high);
        for low in &under[high] {
            above[*low].union_with(&passed);
            waiting[*low] -= 1;
            if waiting[*low] == 0 {
                ready.push(*low);
            }
        }
    }
    let circular =
        priorities.iter().rfind(|(high, low, _)| waiting[*high] > 0 && waiting[*low] > 0);
    circular.map_or(Ok(above), |(.., span)| {
        Err(Problem::malformed(*span, "the priorities form a cycle"))
    })
}

fn rank(blueprint: &mut Blueprint, priorities: &[(usize, usize, Span)]) -> Result<(), Problem> {
    let above = superiors(blueprint.transitions.len(), priorities)?;
    let counts = Vec::from_iter(above.iter().map(|set| set.count_ones(..)));
    let mut sorted = counts.clone();
    sorted.sort_unstable();
    let is_layered =
        counts.iter().all(|count| sorted.partition_point(|other| other < count) == *count);
    sorted.dedup();
    let enabling = Vec::from_iter(
        blueprint.transitions.iter().map(|transition| enabling(blueprint, transition)),
    );
    for ((transition, above), count) in blueprint.transitions.iter_mut().zip(above).zip(counts) {
        if is_layered {
            let layers_below = sorted.len() - sorted.partition_point(|other| *other <= count);
            transition.priority = layers_below as i64;
        } else {
            transition.guard.extend(above.ones().map(|other| format!("!({})", enabling[other])));
        }
    }
    Ok(())
}

/// The markings in which the arcs of a transition let it fire.
fn enabling(blueprint: &Blueprint, transition: &Transition) -> String {
    let mut needs = IndexMap::<_, Vec<_>>::new();
    for arc in transition.arcs.iter().filter(|arc| arc.kind != ArcKind::Give) {
        needs
            .entry((arc.place, if arc.kind.is_input() { ">=" } else { "<" }))
            .or_default()
            .push(arc.tokens.to_string());
    }
    let tests = needs.iter().map(|((place, sign), weights)| {
        format!("#{} {sign} {}", spelling(&blueprint.places[*place].name), weights.join(" + "))
    });
    tests.reduce(|a, b| format!("{a} && {b}")).unwrap_or_else(|| "true".into())
}
