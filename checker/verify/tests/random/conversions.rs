//! A net that is written in another format and read again behaves as before.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Limits};
use formats::write;
use net::Net;
use net::flat::{Event, Test, Unfolded};
use tessera_verify::{Target, unfold};

use crate::plain::Plain;

/// Larger texts only take longer to read.
const LONGEST_TEXT: usize = 60_000;

/// For each distance that was searched whole, the number of markings, and of those that are stuck.
fn profile(plain: &Plain) -> Vec<(usize, usize)> {
    let whole = plain.distances.get(plain.arcs.len()).copied();
    let mut layers = vec![(0, 0); whole.unwrap_or(plain.distances[plain.distances.len() - 1] + 1)];
    for (arcs, distance) in plain.arcs.iter().zip(&plain.distances) {
        if let Some((markings, stuck)) = layers.get_mut(*distance) {
            *markings += 1;
            *stuck += usize::from(arcs.is_empty());
        }
    }
    layers
}

fn assert_reads_back(plain: &Plain, name: &str, written: &str, source: &str) {
    let files = vec![(name, written)];
    let model =
        sema::Workspace::default().program(Path::new(name), &files).build(&Default::default());
    let errors = Vec::from_iter(model.diagnostics.iter().filter(|found| found.is_error()));
    let net = model.net.as_ref().unwrap_or_else(|| panic!("{errors:?} in {name} of\n{source}"));
    let again = Plain::with_fuel(net, plain.markings.len(), 100_000);
    let before = profile(plain);
    let after = profile(&again);
    assert!(
        before.iter().zip(&after).all(|(a, b)| a == b),
        "{before:?} {after:?} in {name} of\n{source}"
    );
    if plain.is_complete() && again.is_complete() {
        assert_eq!((before, plain.error), (after, again.error), "{name} of\n{source}");
    }
}

fn passes(net: &Unfolded, test: &Test, counts: &[i64]) -> bool {
    match test {
        Test::AtMost(terms, bound) => {
            terms.iter().map(|(at, factor)| factor * counts[*at]).sum::<i64>() <= *bound
        }
        Test::Between(at, min, max) => is_between(counts[*at], *min, *max),
        Test::All(parts) => parts.iter().all(|part| passes(net, part, counts)),
        Test::Any(parts) => parts.iter().any(|part| passes(net, part, counts)),
        Test::Not(inner) => !passes(net, inner, counts),
        Test::Dead => !net.events.iter().any(|event| can_fire(net, event, counts)),
    }
}

fn is_between(count: i64, min: u32, max: Option<u32>) -> bool {
    count >= min.into() && max.is_none_or(|max| count <= max.into())
}

fn can_fire(net: &Unfolded, event: &Event, counts: &[i64]) -> bool {
    event.effects.iter().all(|effect| is_between(counts[effect.counter], effect.min, effect.max))
        && passes(net, &event.guard, counts)
}

/// The markings of the form that SMV is written from, up to one more than `most`.
fn count_markings(net: &Unfolded, most: usize) -> usize {
    let initial = Vec::from_iter(net.counters.iter().map(|counter| i64::from(counter.initial)));
    let mut seen = HashSet::from([initial.clone()]);
    let mut pending = vec![initial];
    while let Some(counts) = pending.pop().filter(|_| seen.len() <= most) {
        let able = Vec::from_iter(net.events.iter().filter(|event| can_fire(net, event, &counts)));
        let highest = able.iter().map(|event| event.priority).max();
        for event in able.into_iter().filter(|event| Some(event.priority) == highest) {
            let mut next = counts.clone();
            for effect in &event.effects {
                next[effect.counter] += effect.delta;
            }
            if seen.insert(next.clone()) {
                pending.push(next);
            }
        }
    }
    seen.len()
}

/// A format may refuse the net.
pub(crate) fn assert_all_keep_the_behaviour(net: &Arc<Net>, plain: &Plain, source: &str) {
    if plain.has_met_a_limit {
        return;
    }
    let budget = || Budget::new(Limits { time: Duration::from_millis(30), ..Limits::default() });
    let mut texts = vec![("symmetric.pnml", write::symmetric_pnml(net))];
    if let Ok(flat) = unfold(net, Target::Arcs, &budget()) {
        texts.push(("a.pnml", write::pnml(net, &flat).ok()));
        texts.push(("a.net", write::tina(net, &flat).ok()));
        texts.push(("a.pnt", write::ina(net, &flat).ok()));
    }
    for (name, written) in texts {
        if let Some(written) = written.filter(|written| written.len() <= LONGEST_TEXT) {
            assert_reads_back(plain, name, &written, source);
        }
    }
    if plain.is_complete()
        && let Ok(flat) = unfold(net, Target::Tests(&[]), &budget())
    {
        let markings = plain.markings.len();
        assert_eq!(
            (count_markings(&flat, markings), None),
            (markings, plain.error),
            "SMV of\n{source}"
        );
    }
}
