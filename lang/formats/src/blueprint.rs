//! A net as a reader has understood it. Colours and expressions are Tessera text already.

use indexmap::IndexMap;
use net::{
    ArcKind, Cluster, ColourSet, Colours, Expr, Member, Multiset, Net, Origin, Pattern, PlaceId,
    Value,
};
use syntax::Span;

use crate::sketch::Sketch;
use crate::timing::Timing;
use crate::{Options, Problem};

const MOST_NOTES: usize = 100;

/// A foreign net that has been read, ready to be written as Tessera text.
#[derive(Default)]
pub struct Blueprint {
    /// Whole declarations, to stand before the net and after it.
    pub(crate) prologue: Vec<(String, Span)>,
    pub(crate) epilogue: Vec<(String, Span)>,
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
    /// Groups of places that belong together, by position.
    pub(crate) units: Vec<Vec<usize>>,
    pub(crate) sketch: Sketch,
    /// Warnings of what was left out, or could be read in more than one way.
    pub notes: Vec<Problem>,
    pub(crate) options: Options,
}

#[derive(Default)]
pub(crate) struct Place {
    pub name: String,
    pub id: String,
    pub colours: Option<String>,
    pub initial: Option<Tokens>,
    pub capacity: Option<Tokens>,
    pub span: Span,
}

#[derive(Default)]
pub(crate) struct Transition {
    pub name: String,
    pub id: String,
    /// Each name with its type.
    pub variables: IndexMap<String, String>,
    pub guard: Vec<String>,
    /// Each a pattern, `=` and a value, which the arcs may use.
    pub lets: Vec<String>,
    pub priority: i64,
    pub timing: Option<Timing>,
    pub arcs: Vec<Arc>,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) struct Arc {
    pub kind: ArcKind,
    pub place: usize,
    pub tokens: Tokens,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Tokens {
    Plain(i64),
    Text(String),
}

impl Blueprint {
    pub(crate) fn new(options: Options) -> Blueprint {
        Blueprint { options, ..Blueprint::default() }
    }

    /// Refuses time, or notes once that it is left out.
    pub(crate) fn meet_time(&mut self, span: Span, what: &str) -> Result<(), Problem> {
        if !self.options.ignore_time {
            let message = format!(
                "{what}, and Tessera checks untimed nets; `--ignore-time` reads this one without time"
            );
            return Err(Problem { code: "E0503", message, span });
        }
        if self.notes.iter().all(|note| note.code != "W0502") {
            let message = "time is ignored, so the net may have runs that the timed one has not: without priorities, an invariant that \
 holds here holds there too, but a trace may be impossible in time, and deadlocks and liveness can differ";
            self.notes.push(Problem { code: "W0502", message: message.into(), span });
        }
        Ok(())
    }

    /// Warns at the first place where something is met.
    pub(crate) fn note_once(&mut self, span: Span, message: String) {
        if self.notes.len() < MOST_NOTES && self.notes.iter().all(|note| note.message != message) {
            self.notes.push(Problem::note(span, message));
        }
    }

    /// Warns that arcs are read without a label.
    pub(crate) fn note_unknown_label(&mut self, span: Span, name: &str) {
        let message = format!("the label `{name}` is not understood, and is left out of every arc");
        self.note_once(span, message);
    }

    /// Makes priorities count from 0, since only their order matters.
    pub(crate) fn level_priorities(&mut self) {
        let least =
            self.transitions.iter().map(|transition| transition.priority).min().unwrap_or(0);
        for transition in self.transitions.iter_mut() {
            transition.priority = transition.priority.saturating_sub(least);
        }
    }

    /// Turns arcs that test tokens into read arcs. A test does not add to what other arcs need.
    pub(crate) fn add_test(&mut self, transition: usize, place: usize, count: i64, span: Span) {
        let arcs = &mut self.transitions[transition].arcs;
        let needs = arcs.iter().filter(|arc| arc.place == place && arc.kind.is_input());
        let more = needs.fold(count, |more, arc| {
            if let Tokens::Plain(count) = arc.tokens { more.saturating_sub(count) } else { more }
        });
        if more > 0 {
            arcs.push(Arc { kind: ArcKind::Read, place, tokens: Tokens::Plain(more), span });
        }
    }

    /// Makes a transition empty a place before it gives. Its other arcs must be there already.
    pub(crate) fn add_reset(&mut self, transition: usize, place: usize, span: Span) {
        let name = syntax::spelling(&self.places[place].name);
        let is_plain = self.places[place].colours.is_none();
        let transition = &mut self.transitions[transition];
        let inputs =
            transition.arcs.extract_if(.., |arc| arc.place == place && arc.kind.is_input());
        let inputs = Vec::from_iter(inputs.map(|arc| arc.tokens));
        let counts = inputs.iter().all(|tokens| matches!(tokens, Tokens::Plain(_)));
        let terms = inputs.iter().map(|tokens| match tokens {
            Tokens::Plain(count) if counts => count.to_string(),
            Tokens::Plain(count) => format!("{count}`()"),
            Tokens::Text(text) => format!("({text})"),
        });
        let terms = Vec::from_iter(terms);
        if !counts {
            transition.guard.push(format!("{name} >= {}", terms.join(" ++ ")));
        } else if !terms.is_empty() {
            transition.guard.push(format!("#{name} >= {}", terms.join(" + ")));
        }
        let held = if is_plain { format!("#{name}") } else { name };
        transition.arcs.push(Arc { kind: ArcKind::Take, place, tokens: Tokens::Text(held), span });
    }

    /// Makes a transition give nothing to a place. What it gave is still evaluated, as that may fail.
    pub(crate) fn cancel_gifts(&mut self, transition: usize, place: usize) {
        self.transitions[transition].arcs.retain_mut(|arc| match &mut arc.tokens {
            _ if arc.place != place || arc.kind != ArcKind::Give => true,
            Tokens::Plain(_) => false,
            Tokens::Text(text) => {
                *text = format!("0`({text})");
                true
            }
        });
    }

    /// The id that the file gives to each place, and to each transition, with its name here.
    pub(crate) fn ids(&self) -> [Vec<(&str, &str)>; 2] {
        let places = self.places.iter().map(|place| (place.id.as_str(), place.name.as_str()));
        [
            places.collect(),
            self.transitions
                .iter()
                .map(|transition| (transition.id.as_str(), transition.name.as_str()))
                .collect(),
        ]
    }

    /// The net itself if it is a place/transition net, which is quicker than to read its text.
    pub fn plain_net(&self) -> Option<Net> {
        let mut net = Net::default();
        let origin = Origin::default();
        let colours = net.colour_sets.push(ColourSet::new("unit".into(), Colours::Unit, origin));
        let count =
            |tokens: &Tokens| if let Tokens::Plain(count) = tokens { Some(*count) } else { None };
        for place in &self.places {
            let capacity = match &place.capacity {
                Some(most) => Some(count(most)?),
                None => None,
            };
            let tokens = place.initial.as_ref().map_or(Some(0), count)?;
            if place.colours.is_some() || capacity.is_some_and(|most| tokens > most) {
                return None;
            }
            net.places.push(net::Place {
                name: place.name.clone(),
                colours,
                initial: Multiset::repeat(Value::Unit, tokens),
                capacity,
                origin,
            });
        }
        for transition in &self.transitions {
            let arc = |arc: &Arc| {
                Some(net::Arc {
                    kind: arc.kind,
                    place: PlaceId::new(arc.place),
                    tokens: Expr::plain_tokens(count(&arc.tokens)?, origin),
                })
            };
            let has_clauses = !transition.guard.is_empty() || !transition.lets.is_empty();
            if has_clauses || transition.timing.is_some() {
                return None;
            }
            let arcs = transition.arcs.iter().map(arc).collect::<Option<_>>()?;
            net.transitions.push(net::Transition::new(
                transition.name.clone(),
                Default::default(),
                Vec::new(),
                arcs,
                transition.priority,
                origin,
            ));
        }
        let cluster = |(at, unit): (usize, &Vec<usize>)| Cluster {
            name: format!("unit_{at}"),
            members: unit
                .iter()
                .map(|place| Member::Tokens(PlaceId::new(*place), Pattern::Any, origin))
                .collect(),
            origin,
        };
        net.hints.clusters = self.units.iter().enumerate().map(cluster).collect();
        Some(net)
    }
}

impl std::fmt::Display for Tokens {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Tokens::Plain(count) => write!(out, "{count}"),
            Tokens::Text(text) => write!(out, "{text}"),
        }
    }
}
