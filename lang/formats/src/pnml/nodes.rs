//! The places, transitions and arcs of a net, wherever its pages put them.

use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};

use super::labels::tool_label;
use crate::Problem;
use crate::xml::Element;

#[derive(Clone, Copy)]
pub(super) enum End {
    Place(usize),
    Transition(usize),
    /// A transition of WoPeD that a subprocess stands in for.
    Refined,
}

#[derive(Default)]
pub(super) struct Nodes<'a> {
    pub places: Vec<Node<'a, 'a>>,
    pub transitions: Vec<Node<'a, 'a>>,
    pub arcs: Vec<Node<'a, 'a>>,
    pub declarations: Vec<Node<'a, 'a>>,
    /// PIPE's rate parameters.
    pub definitions: Vec<Node<'a, 'a>>,
    ends: FxHashMap<&'a str, End>,
    references: FxHashMap<&'a str, Node<'a, 'a>>,
}

impl<'a> Nodes<'a> {
    pub(super) fn collect(net: Node<'a, 'a>) -> Result<Self, Problem> {
        let mut nodes = Nodes::default();
        let mut pages = std::collections::VecDeque::from([(net, false)]);
        while let Some((page, is_subprocess)) = pages.pop_front() {
            let subprocesses: FxHashSet<_> = page
                .named("page")
                .filter(|inner| inner.child("net").is_some())
                .filter_map(|inner| inner.attribute("id"))
                .collect();
            for node in page.elements() {
                match node.name() {
                    "page" | "net" => {
                        pages.push_back((node, is_subprocess || node.name() == "net"))
                    }
                    // A subprocess repeats the places that it shares with its parent.
                    "place" if is_subprocess && nodes.place(node.required("id")?).is_some() => {}
                    "place" => nodes.add(node, End::Place(nodes.places.len()))?,
                    "transition"
                        if tool_label(node, "subprocess") == Some("true")
                            && subprocesses.contains(node.required("id")?) =>
                    {
                        nodes.add(node, End::Refined)?
                    }
                    "transition" => nodes.add(node, End::Transition(nodes.transitions.len()))?,
                    "referencePlace" | "referenceTransition" => {
                        _ = nodes.references.insert(node.required("id")?, node)
                    }
                    "arc" | "inputArc" | "outputArc" | "inhibitorArc" | "transportArc" => {
                        nodes.arcs.push(node)
                    }
                    "declaration" => nodes.declarations.push(node),
                    "definition" => nodes.definitions.push(node),
                    "module" | "instance" | "priority" => {
                        return Err(Problem::unsupported(
                            node.span(),
                            format!("the net has a `{}` element", node.name()),
                        ));
                    }
                    other if node.has_attribute("source") && node.has_attribute("target") => {
                        let what = format!("this arc is of the type `{other}`");
                        return Err(Problem::unsupported(node.span(), what));
                    }
                    _ => {}
                }
            }
        }
        Ok(nodes)
    }

    fn add(&mut self, node: Node<'a, 'a>, end: End) -> Result<(), Problem> {
        let id = node.required("id")?;
        match end {
            _ if self.ends.insert(id, end).is_some() => {
                return Err(Problem::malformed(
                    node.span(),
                    format!("the id `{id}` is used twice"),
                ));
            }
            End::Place(_) => self.places.push(node),
            End::Transition(_) => self.transitions.push(node),
            End::Refined => {}
        }
        Ok(())
    }

    fn resolve<'i>(&self, mut id: &'i str) -> Option<End>
    where
        'a: 'i,
    {
        for _ in 0..=self.references.len() {
            match self.ends.get(id) {
                Some(end) => return Some(*end),
                None => id = self.references.get(id)?.attribute("ref")?,
            }
        }
        None
    }

    pub(super) fn place(&self, id: &str) -> Option<usize> {
        if let End::Place(place) = self.resolve(id)? { Some(place) } else { None }
    }

    pub(super) fn end(&self, arc: Node<'a, 'a>, attribute: &str) -> Result<End, Problem> {
        let id = arc.required(attribute)?;
        self.resolve(id).ok_or_else(|| {
            Problem::malformed(
                arc.span(),
                format!("the arc's {attribute} `{id}` is no place or transition of the net"),
            )
        })
    }
}
