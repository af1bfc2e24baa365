//! What is drawn, whatever the language: shapes with lines of text, and arrows between them.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use budget::Budget;
use ide::{Diagram, LinkKind, NodeKind, OpenPart, Turn};
use net::{Evaluator, Marking, Net, PlaceId};
use sema::Model;

#[derive(Clone, Copy)]
pub(super) enum Look {
    Place,
    MarkedPlace,
    Transition,
    Marking,
    InitialMarking,
    /// A deadlock or a model error.
    End,
}

pub(super) struct Shape {
    pub look: Look,
    pub lines: Vec<String>,
}

pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub kind: LinkKind,
    pub label: String,
}

#[derive(Default)]
pub(super) struct Picture {
    pub shapes: Vec<Shape>,
    pub arrows: Vec<Arrow>,
}

/// Without the characters that XML cannot hold.
pub(super) fn one_line(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

fn too_many(limit: usize) -> String {
    format!(
        "the graph has more than {limit} markings; raise `--limit`, or make the model smaller with `-D`"
    )
}

fn cut_short(stop: budget::Stop) -> String {
    format!("the graph is not drawn, since it {stop}")
}

/// All of them, unless there are more than `limit`.
fn initial_markings(net: &Net, limit: usize, budget: &Budget) -> Result<Vec<Marking>, String> {
    let mut all = Vec::new();
    let listed = net.initial_markings(&|| budget.poll().is_err(), |marking| {
        all.push(marking);
        if all.len() > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    budget.poll().map_err(cut_short)?;
    listed.map_err(|fault| {
        format!("the initial markings are not known: {}", net.show_fault(&fault))
    })?;
    if all.len() > limit.max(1) { Err(too_many(limit)) } else { Ok(all) }
}

/// The initial tokens of each place, in words.
pub(super) fn initial_tokens(net: &Net) -> Vec<String> {
    let is_open = OpenPart::places(net);
    let each = net.places.iter_enumerated().map(|(id, place)| match &place.initial {
        _ if is_open[id.index()] => "any".into(),
        tokens if tokens.is_empty() => String::new(),
        tokens => ide::show_tokens(net, id, tokens),
    });
    each.collect()
}

impl Look {
    pub(super) fn is_round(self) -> bool {
        matches!(self, Look::Place | Look::MarkedPlace)
    }

    pub(super) fn fill(self) -> &'static str {
        match self {
            Look::Place | Look::Marking => "#ffffff",
            Look::MarkedPlace | Look::InitialMarking => "#dcebfb",
            Look::Transition => "#eeeeee",
            Look::End => "#fbdcdc",
        }
    }
}

impl Picture {
    fn add(&mut self, look: Look, lines: impl IntoIterator<Item = String>) -> usize {
        let lines = lines.into_iter().filter(|line| !line.is_empty()).map(|line| one_line(&line));
        self.shapes.push(Shape { look, lines: lines.collect() });
        self.shapes.len() - 1
    }

    fn connect(&mut self, from: usize, to: usize, kind: LinkKind, label: &str) {
        self.arrows.push(Arrow { from, to, kind, label: one_line(label) });
    }

    pub(super) fn of_net(model: &Model, net: &Net) -> Picture {
        let Diagram { nodes, links } = Diagram::with_all_reads(model, net);
        let mut picture = Picture::default();
        let tokens = initial_tokens(net);
        for (at, ide::Node { name, kind, detail, is_marked, .. }) in nodes.into_iter().enumerate() {
            let around = |before: &str, after: &str| {
                if detail.is_empty() { String::new() } else { format!("{before}{detail}{after}") }
            };
            if kind == NodeKind::Transition {
                picture.add(Look::Transition, [name, around("[", "]")]);
            } else {
                let look = if is_marked { Look::MarkedPlace } else { Look::Place };
                picture.add(look, [name + &around(": ", ""), tokens[at].clone()]);
            }
        }
        for ide::Link { place, transition, kind, label } in links {
            let (from, to) =
                if kind == LinkKind::Give { (transition, place) } else { (place, transition) };
            picture.connect(from, to, kind, &label);
        }
        picture
    }

    fn add_contents(
        &mut self,
        net: &Net,
        contents: impl Iterator<Item = (PlaceId, String)>,
    ) -> usize {
        let mut lines = Vec::from_iter(
            contents.map(|(place, tokens)| format!("{}: {tokens}", net.places[place].name)),
        );
        if lines.is_empty() {
            lines.push("empty".into());
        }
        self.add(Look::Marking, lines)
    }

    fn add_marking(&mut self, net: &Net, marking: &Marking) -> usize {
        let marked = marking.iter_enumerated().filter(|(_, tokens)| !tokens.is_empty());
        self.add_contents(
            net,
            marked.map(|(place, tokens)| (place, net.show_tokens(place, tokens))),
        )
    }

    pub(super) fn of_coverability(
        net: &Arc<Net>,
        limit: usize,
        budget: &Budget,
    ) -> Result<Picture, String> {
        let graph = verify::coverability_graph(net, limit, budget).map_err(cut_short)?;
        let graph = graph.ok_or_else(|| too_many(limit))?;
        let mut picture = Picture::default();
        for contents in graph.nodes {
            picture.add_contents(net, contents.into_iter());
        }
        for shape in picture.shapes.iter_mut().take(initial_markings(net, limit, budget)?.len()) {
            shape.look = Look::InitialMarking;
        }
        for (from, transition, binding, to) in graph.arcs {
            picture.connect(from, to, LinkKind::Take, &Turn::of(net, transition, &binding).firing);
        }
        Ok(picture)
    }

    pub(super) fn of_markings(net: &Net, limit: usize, budget: &Budget) -> Result<Picture, String> {
        let mut picture = Picture::default();
        let mut known = HashMap::new();
        let mut queue = std::collections::VecDeque::from(initial_markings(net, limit, budget)?);
        for initial in &queue {
            let shape = picture.add_marking(net, initial);
            picture.shapes[shape].look = Look::InitialMarking;
            known.insert(initial.clone(), shape);
        }
        while let Some(marking) = queue.pop_front() {
            let from = known[&marking];
            let firings = Evaluator::new(net, &marking, &|| budget.poll().is_err()).firings();
            budget.poll().map_err(cut_short)?;
            if firings.is_empty() {
                picture.shapes[from].look = Look::End;
            }
            for firing in firings {
                let to = match firing.successor(&marking) {
                    Err(fault) => {
                        picture.add(Look::End, [format!("error: {}", net.show_fault(&fault))])
                    }
                    Ok(next) => *known.entry(next).or_insert_with_key(|next| {
                        queue.push_back(next.clone());
                        picture.add_marking(net, next)
                    }),
                };
                picture.connect(
                    from,
                    to,
                    LinkKind::Take,
                    &Turn::of(net, firing.transition, &firing.binding).firing,
                );
                if known.len() > limit {
                    return Err(too_many(limit));
                }
            }
        }
        Ok(picture)
    }
}
