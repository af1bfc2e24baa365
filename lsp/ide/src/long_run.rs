//! The mean of each place and the throughput of each transition, for inlay hints and hovers.

use std::collections::BTreeMap;

use net::{Net, Origin, PlaceKind};
use sema::{DefKind, Location, Model, Program};
use serde::{Deserialize, Serialize};
use syntax::Span;
use verify::{Figure, LongRun};

use crate::{Prose, Quantity, Spot};

/// A hover lists no more instances of one declaration.
const MOST_INSTANCES: usize = 8;
/// An inlay hint is for a glance, so it has about four digits.
const ERROR_OF_A_GLANCE: f64 = 4e-5;

/// The long-run figures of the very text on screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Averages {
    declarations: Vec<Declared>,
}

/// Those of all instances of a place or a transition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Declared {
    spot: Spot,
    /// The first few, by name.
    instances: Vec<(String, Quantity)>,
    count: usize,
    /// As in "0.25", or "0.1 to 0.4" if the instances differ.
    glance: String,
}

/// The places whose tokens are worth counting. Those of a `var` are its cells, which are always there.
pub fn counted_places(net: &Net) -> impl Iterator<Item = (net::PlaceId, &net::Place)> {
    net.places.iter_enumerated().filter(|(id, _)| !matches!(net.kind(*id), PlaceKind::Var { .. }))
}

/// Whether the net has long-run figures: it has transitions, and each has a rate or a weight.
pub fn is_timed(net: &Net) -> bool {
    !net.transitions.is_empty() && net.transitions.iter().all(|found| found.timing.is_some())
}

/// With fewer digits, unless it has few already.
fn at_a_glance(figure: &Figure) -> String {
    let whole = Quantity::of(figure).words();
    let error = figure.error.max(figure.value.abs() * ERROR_OF_A_GLANCE);
    let short = Quantity::of(&Figure { error, ..*figure }).words();
    if short.len() < whole.len() { short } else { whole }
}

impl Declared {
    fn of(spot: Spot, instances: &[(&String, &Figure)]) -> Declared {
        let mut figures = Vec::from_iter(instances.iter().map(|(_, figure)| *figure));
        figures.sort_by(|a, b| a.value.total_cmp(&b.value));
        let mut ends = Vec::from_iter(
            figures.first().into_iter().chain(figures.last()).map(|figure| at_a_glance(figure)),
        );
        ends.dedup();
        let shown = instances.iter().take(MOST_INSTANCES);
        Declared {
            spot,
            instances: shown.map(|(name, it)| (name.to_string(), Quantity::of(it))).collect(),
            count: instances.len(),
            glance: ends.join(" to "),
        }
    }
}

impl Averages {
    /// Sorts the figures by declaration.
    pub fn of(model: &Model, net: &Net, long_run: &LongRun) -> Averages {
        let places = counted_places(net).map(|(id, it)| (it.origin, &it.name, &long_run.means[id]));
        let transitions = net.transitions.iter().zip(&long_run.throughputs);
        let transitions = transitions.map(|(it, figure)| (it.origin, &it.name, figure));
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (origin, name, figure) in places.chain(transitions) {
            groups.entry(origin.0).or_default().push((name, figure));
        }
        let declarations = groups
            .into_iter()
            .map(|(origin, all)| Declared::of(Spot::of(model, Origin(origin)), &all));
        Averages { declarations: declarations.collect() }
    }

    fn at(&self, program: &Program, at: Location) -> Option<&Declared> {
        let mut all = self.declarations.iter();
        all.find(|it| it.spot.start == at.span.start && it.spot.location(program) == Some(at))
    }

    /// For the places and transitions that end in a range, each with the offset at which it stands.
    pub fn inlay_hints(&self, program: &Program, range: Span) -> Vec<(u32, String)> {
        let definitions = program.file(program.root).definitions();
        let in_sight = definitions.filter(|(_, found)| range.touches(found.span.end));
        let hints = in_sight.filter_map(|(id, found)| {
            let glance = &self.at(program, program.location(id))?.glance;
            let noun = if found.kind == DefKind::Place { "mean" } else { "throughput" };
            Some((found.span.end, format!("{noun} {glance}")))
        });
        hints.collect()
    }

    /// What the hover of a place or a transition says.
    pub(crate) fn lines(&self, program: &Program, at: Location, kind: DefKind) -> Vec<Prose> {
        let Some(declared) = self.at(program, at) else { return Vec::new() };
        let (noun, unit) = match kind {
            DefKind::Place => ("Long-run mean", ""),
            _ => ("Throughput", " for each unit of time"),
        };
        let mut lines = Vec::from_iter(declared.instances.iter().map(|(name, quantity)| {
            let mut line = Prose::new().strong(noun);
            if declared.count > 1 {
                line = line.text(" of ").code(name);
            }
            line.text(format!(" {}{unit} ({})", quantity.words(), quantity.error_in_words()))
        }));
        if declared.count > MOST_INSTANCES {
            let more = declared.count - MOST_INSTANCES;
            lines.push(Prose::new().text(format!("and {more} more, which the analysis lists")));
        }
        lines
    }
}
