//! The net as nodes and labelled arcs, for whoever draws it.

use std::collections::{BTreeMap, HashSet, VecDeque};

use net::{ArcKind, Expr, ExprKind, Net, Op, PlaceId, PlaceKind, Transition, Value};
use sema::{Location, Model};
use serde::Serialize;
use syntax::Keyword;

use crate::{OpenPart, sources};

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
    /// Whether it holds tokens at first, or may.
    pub is_marked: bool,
}

/// What the arcs of a link do. Both sorts of inhibitor are `Unless`, and an assignment is `Give`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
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

/// A place's colour set. That of a `var` leads from its indexes to its values.
fn colours(net: &Net, place: PlaceId) -> String {
    let set = &net.colour_sets[net.places[place].colours];
    let parts = Vec::from_iter(set.parts().iter().map(|part| net.colour_sets[*part].name.as_str()));
    match (net.kind(place), parts.split_last()) {
        _ if net.is_plain(place) => String::new(),
        (PlaceKind::Var { indexes: 1.. }, Some((value, keys))) => {
            format!("{} → {value}", keys.join(", "))
        }
        (PlaceKind::Set, _) => format!("set {}", set.name),
        _ => set.name.clone(),
    }
}

fn guard(model: &Model, transition: &Transition) -> String {
    let is_shown = |conjunct: &&Expr| {
        let keyword = sources::keyword(model, conjunct.origin);
        !matches!(keyword, Some(Keyword::Assert | Keyword::Unless))
            && !transition.is_from_timing(conjunct)
    };
    let conjuncts = transition.guard.iter().filter(is_shown);
    Vec::from_iter(conjuncts.map(|conjunct| sources::conjunct(model, conjunct))).join(" && ")
}

/// The `var`s and set places that a transition's expressions read, and the places of the inhibitors
/// that have become conditions. Each with the texts of the cells or the inhibitors.
pub(crate) fn tests(
    model: &Model,
    net: &Net,
    transition: &Transition,
) -> BTreeMap<(LinkKind, PlaceId), Vec<String>> {
    let mut all: BTreeMap<_, Vec<String>> = BTreeMap::new();
    let mut note = |kind, place, text: Option<String>| {
        let texts = all.entry((kind, place)).or_default();
        texts.extend(text.filter(|text| !texts.contains(text)));
    };
    for expr in transition.guard.iter().chain(transition.arcs.iter().map(|arc| &arc.tokens)) {
        let is_inhibitor =
            |part: &Expr| sources::keyword(model, part.origin) == Some(Keyword::Unless);
        let is_state = |place: PlaceId| net.kind(place) != PlaceKind::Ordinary;
        let mut inhibitors = Vec::new();
        expr.walk(&mut |part| match &part.kind {
            ExprKind::Apply(Op::Cell, operands)
                if let [Expr { kind: ExprKind::Tokens(place), .. }, _, ..] = &operands[..] =>
            {
                note(LinkKind::Read, *place, Some(sources::one_line(model, part.origin)));
            }
            ExprKind::Tokens(place)
                if !matches!(net.kind(*place), PlaceKind::Var { .. }) && is_inhibitor(part) =>
            {
                inhibitors.push(*place);
            }
            _ => {}
        });
        for place in net.reads(expr).places {
            if inhibitors.contains(&place) {
                note(LinkKind::Unless, place, Some(sources::one_line(model, expr.origin)));
            } else if is_state(place) {
                note(LinkKind::Read, place, None);
            }
        }
    }
    all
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
            let assigns =
                arcs.clone().any(|arc| matches!(net.kind(arc.place), PlaceKind::Var { .. }));
            let separator = if is_inhibitor || assigns { ", " } else { " ++ " };
            Vec::from_iter(arcs.map(|arc| sources::one_line(model, arc.tokens.origin)))
                .join(separator)
        }
    }
}

impl Diagram {
    /// The whole net, with guards and inscriptions as the model spells them.
    pub fn of(model: &Model, net: &Net) -> Diagram {
        let is_open = OpenPart::places(net);
        let places = net.places.iter_enumerated().map(|(id, place)| Node {
            name: place.name.clone(),
            kind: NodeKind::Place,
            detail: colours(net, id),
            at: model.location(place.origin),
            is_marked: !place.initial.is_empty() || is_open[id.index()],
        });
        let transitions = net.transitions.iter().map(|transition| Node {
            name: transition.name.clone(),
            kind: NodeKind::Transition,
            detail: guard(model, transition),
            at: model.location(transition.origin),
            is_marked: false,
        });
        let mut links = Vec::new();
        for (at, transition) in net.transitions.iter().enumerate() {
            let mut bundles: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for arc in &transition.arcs {
                let kind = match arc.kind {
                    ArcKind::Take => LinkKind::Take,
                    ArcKind::Read => LinkKind::Read,
                    ArcKind::Give => LinkKind::Give,
                    ArcKind::Unless | ArcKind::UnlessAny => LinkKind::Unless,
                };
                bundles.entry((kind, arc.place)).or_default().push(arc);
            }
            let mut labels = tests(model, net, transition);
            for (ends, arcs) in bundles {
                labels.entry(ends).or_default().insert(0, label(model, net, &arcs));
            }
            links.extend(labels.into_iter().map(|((kind, place), texts)| Link {
                place: place.index(),
                transition: net.places.len() + at,
                kind,
                label: texts.join(", "),
            }));
        }
        Diagram { nodes: places.chain(transitions).collect(), links }
    }

    /// As [`Diagram::of`], with a read arc wherever an expression reads a place that its transition
    /// has no arc to. Without those, a picture would show as apart what is not.
    pub fn with_all_reads(model: &Model, net: &Net) -> Diagram {
        let mut diagram = Diagram::of(model, net);
        let mut joined: HashSet<_> =
            diagram.links.iter().map(|it| (it.place, it.transition)).collect();
        for (transition, own) in (net.places.len()..).zip(&net.transitions) {
            let exprs = own.guard.iter().chain(own.arcs.iter().map(|arc| &arc.tokens));
            for place in exprs.flat_map(|expr| net.reads(expr).places).map(|place| place.index()) {
                if joined.insert((place, transition)) {
                    let label = String::new();
                    diagram.links.push(Link { place, transition, kind: LinkKind::Read, label });
                }
            }
        }
        diagram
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
    fn a_var_has_an_arc_for_its_reads_and_one_for_its_assignments() {
        let Fixture { model, .. } = Fixture::new(
            "colset N = int with 1..2; var at[n in N]: int = 0; var turn: N = 1;
            set place Seen: N = any; place Mail: (N, bool);
            fun mine(n: N) = turn == n;
            transition t(n: N) {
              when mine(n); unless Mail(n, _); assert at[n] < 9;
              if n in Seen { at[n] := at[1] + 1; } else { when at[n] == 0; turn := 2; }
            }",
        );
        let diagram = Diagram::of(&model, model.net.as_ref().unwrap());
        let expected = [
            "t Read at at[n], at[1]",
            "t Read turn ",
            "t Read Seen ",
            "t Unless Mail Mail(n, _)",
            "t Give at at[n] := at[1] + 1",
            "t Give turn turn := 2",
        ];
        assert_eq!(links(&diagram), expected);
        let details = Vec::from_iter(diagram.nodes.iter().map(|node| &node.detail));
        let guard = "mine(n) && (!(n in Seen) => at[n] == 0)";
        assert_eq!(details, ["N → int", "N", "set N", "(N, bool)", guard]);
        assert!(diagram.nodes[2].is_marked);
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
