//! The net as nodes and labelled arcs, for whoever draws it.

use std::collections::{BTreeMap, VecDeque};

use net::{ArcKind, Expr, ExprKind, Net, Value};
use sema::{Location, Model};
use serde::Serialize;

/// Which side of the bipartite graph a node is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum NodeKind {
    Place,
    Transition,
}

/// A place or a transition, with what is written beside it.
#[derive(Clone, Debug)]
pub struct Node {
    pub name: String,
    pub kind: NodeKind,
    /// A place's colour set or a transition's guard. Empty if there is none.
    pub detail: String,
    /// Where it is declared.
    pub at: Location,
    /// Whether it holds tokens at first.
    pub is_marked: bool,
}

/// What the arcs of a link do. Both sorts of inhibitor are `Unless`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkKind {
    Take,
    Read,
    Unless,
    Give,
}

/// All arcs of one kind between two nodes, which are given by their positions.
#[derive(Clone, Debug, Serialize)]
pub struct Link {
    pub place: usize,
    pub transition: usize,
    pub kind: LinkKind,
    /// The arcs' weight or inscriptions. Empty for one plain token.
    pub label: String,
}

/// A net or a part of one, as a graph without a layout.
/// In a whole diagram, the places come first and in the net's order.
pub struct Diagram {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
}

/// The texts of some expressions, each on one line.
fn sources<'e>(model: &Model, all: impl Iterator<Item = &'e Expr>) -> Vec<String> {
    all.map(|expr| Vec::from_iter(model.source(expr.origin).split_whitespace()).join(" ")).collect()
}

fn label(model: &Model, net: &Net, arcs: &[&net::Arc]) -> String {
    let arcs = arcs.iter().filter(|arc| arc.kind != ArcKind::UnlessAny);
    let weight = |arc: &net::Arc| match &arc.tokens.kind {
        ExprKind::Const(Value::Multiset(tokens)) if net.is_plain(arc.place) => {
            Some(i128::from(tokens.size()))
        }
        _ => None,
    };
    let is_inhibitor = arcs.clone().any(|arc| arc.kind == ArcKind::Unless);
    match arcs.clone().map(|arc| weight(arc)).sum::<Option<i128>>() {
        Some(0 | 1) => String::new(),
        Some(weight) if !is_inhibitor => weight.to_string(),
        _ => {
            let separator = if is_inhibitor { ", " } else { " ++ " };
            sources(model, arcs.map(|arc| &arc.tokens)).join(separator)
        }
    }
}

impl Diagram {
    /// The whole net, with guards and inscriptions as the model spells them.
    pub fn of(model: &Model, net: &Net) -> Diagram {
        let places = net.places.iter_enumerated().map(|(id, place)| Node {
            name: place.name.clone(),
            kind: NodeKind::Place,
            detail: if net.is_plain(id) {
                String::new()
            } else {
                net.colour_sets[place.colours].name.clone()
            },
            at: model.location(place.origin),
            is_marked: !place.initial.is_empty(),
        });
        let transitions = net.transitions.iter().map(|transition| Node {
            name: transition.name.clone(),
            kind: NodeKind::Transition,
            detail: sources(model, transition.guard.iter()).join(" && "),
            at: model.location(transition.origin),
            is_marked: false,
        });
        let mut bundles: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (at, transition) in net.transitions.iter().enumerate() {
            for arc in &transition.arcs {
                let kind = match arc.kind {
                    ArcKind::Take => LinkKind::Take,
                    ArcKind::Read => LinkKind::Read,
                    ArcKind::Give => LinkKind::Give,
                    ArcKind::Unless | ArcKind::UnlessAny => LinkKind::Unless,
                };
                bundles
                    .entry((net.places.len() + at, kind, arc.place.index()))
                    .or_default()
                    .push(arc);
            }
        }
        let links = bundles.into_iter().map(|((transition, kind, place), arcs)| Link {
            place,
            transition,
            kind,
            label: label(model, net, &arcs),
        });
        Diagram { nodes: places.chain(transitions).collect(), links: links.collect() }
    }

    /// The node that is declared or named at an offset of the root file, or else the last declared before it.
    pub fn node_at(&self, model: &Model, offset: u32) -> Option<usize> {
        let root = model.program.root;
        let named = crate::definition(&model.program, offset);
        self.nodes.iter().position(|node| Some(node.at) == named).or_else(|| {
            let before = self
                .nodes
                .iter()
                .enumerate()
                .rev()
                .filter(|(_, node)| node.at.file == root && node.at.span.start <= offset);
            before.max_by_key(|(_, node)| node.at.span.start).map(|(at, _)| at)
        })
    }

    /// The nodes that are the fewest arcs away from one, up to a number of nodes and of links.
    pub fn around(self, centre: usize, most_nodes: usize, most_links: usize) -> Diagram {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for link in &self.links {
            neighbours[link.place].push(link.transition);
            neighbours[link.transition].push(link.place);
        }
        let mut kept = Vec::new();
        let mut queue = VecDeque::from([centre]);
        let mut links = 0;
        while kept.len() < most_nodes
            && links < most_links
            && let Some(node) = queue.pop_front()
        {
            if !kept.contains(&node) {
                links += neighbours[node].iter().filter(|other| kept.contains(other)).count();
                kept.push(node);
                queue.extend(&neighbours[node]);
            }
        }
        kept.sort();
        let links = self.links.into_iter().filter_map(|link| {
            let place = kept.binary_search(&link.place).ok()?;
            let transition = kept.binary_search(&link.transition).ok()?;
            Some(Link { place, transition, ..link })
        });
        Diagram {
            links: links.collect(),
            nodes: kept.iter().map(|at| self.nodes[*at].clone()).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::Fixture;

    fn links(diagram: &Diagram) -> Vec<String> {
        let name = |at: usize| &diagram.nodes[at].name;
        diagram
            .links
            .iter()
            .map(|link| {
                format!(
                    "{} {:?} {} {}",
                    name(link.transition),
                    link.kind,
                    name(link.place),
                    link.label
                )
            })
            .collect()
    }

    #[test]
    fn arcs_are_bundled_and_labelled_as_written() {
        let Fixture { model, offset, .. } = Fixture::new(
            "place A = 3; place B: int; place C;
            transition t(n: int) { when n > 0; take A, A, B(n); give B(n  + 1 ++ 0); unless C; }
            transition u { $0read A; give C(3); }",
        );
        let diagram = Diagram::of(&model, model.net.as_ref().unwrap());
        assert_eq!(
            links(&diagram),
            [
                "t Take A 2",
                "t Take B n",
                "t Unless C ",
                "t Give B n + 1 ++ 0",
                "u Read A ",
                "u Give C 3"
            ]
        );
        assert_eq!(
            Vec::from_iter(diagram.nodes.iter().map(|node| &node.detail)),
            ["", "int", "", "n > 0", ""]
        );
        let centre = diagram.node_at(&model, offset).unwrap();
        assert_eq!(links(&diagram.around(centre, 3, 9)), ["u Read A ", "u Give C 3"]);
    }
}
