//! The places, transitions and arcs of a net, wherever its pages put them.

use roxmltree::{Node, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::labels::{name_and_id, tool_label};
use crate::Problem;
use crate::xml::Element;

#[derive(Clone, Copy, PartialEq)]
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
    /// Each drawing of one of TAPAAL's shared nodes.
    pub copies: Vec<(End, Node<'a, 'a>)>,
    /// The nets that have been joined, if there are several. Each has ids of its own.
    components: FxHashSet<NodeId>,
    /// The declarations of shared nodes by name, each with its node once that is drawn.
    shared: FxHashMap<&'a str, (Node<'a, 'a>, Option<End>)>,
    /// By component and id.
    ends: FxHashMap<(Option<NodeId>, &'a str), End>,
    references: FxHashMap<&'a str, Node<'a, 'a>>,
}

impl<'a> Nodes<'a> {
    /// Joins `nets`, with what `root` declares for all of them.
    pub(super) fn collect(root: Node<'a, 'a>, nets: &[Node<'a, 'a>]) -> Result<Self, Problem> {
        let mut nodes = Nodes::default();
        if nets.len() > 1 {
            nodes.components.extend(nets.iter().map(Node::id));
        }
        for node in root.elements().filter(|_| root.name() != "net") {
            match node.name() {
                "declaration" => nodes.declarations.push(node),
                "shared-place" | "shared-transition" => {
                    let name = node.required("name")?;
                    if nodes.shared.insert(name, (node, None)).is_some() {
                        let message = format!("two shared nodes are called `{name}`");
                        return Err(Problem::malformed(node.span(), message));
                    }
                }
                _ => {}
            }
        }
        let mut pages = std::collections::VecDeque::from_iter(nets.iter().map(|net| (*net, false)));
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

    fn add(&mut self, node: Node<'a, 'a>, fresh: End) -> Result<(), Problem> {
        let id = node.required("id")?;
        let mut end = fresh;
        let mut definition = node;
        if let Some((declaration, known)) = self.shared.get_mut(name_and_id(node).0) {
            if declaration.name().strip_prefix("shared-") != Some(node.name()) {
                let message =
                    format!("this {} has the name of a `{}`", node.name(), declaration.name());
                return Err(Problem::malformed(node.span(), message));
            }
            end = *known.get_or_insert(fresh);
            self.copies.push((end, node));
            // The marking of a shared place is in its declaration, but a guard is in the drawing.
            if node.name() == "place" {
                definition = *declaration;
            }
        }
        if self.ends.insert((self.component(node).map(|net| net.id()), id), end).is_some() {
            return Err(Problem::malformed(node.span(), format!("the id `{id}` is used twice")));
        }
        match end {
            End::Place(_) if end == fresh => self.places.push(definition),
            End::Transition(_) if end == fresh => self.transitions.push(definition),
            _ => {}
        }
        Ok(())
    }

    fn component(&self, node: Node<'a, 'a>) -> Option<Node<'a, 'a>> {
        if self.components.is_empty() {
            return None;
        }
        node.ancestors().find(|net| self.components.contains(&net.id()))
    }

    /// Whether the declaration of a shared node is drawn in some component.
    pub(super) fn is_used(&self, declaration: Node) -> bool {
        self.shared.get(name_and_id(declaration).0).is_some_and(|(_, end)| end.is_some())
    }

    /// An id that is unique in the whole net. In a component it is as in TAPAAL's queries.
    pub(super) fn full_id(&self, node: Node<'a, 'a>) -> String {
        let (name, id) = name_and_id(node);
        match self.component(node) {
            _ if self.shared.contains_key(name) => name.into(),
            Some(net) => format!("{}.{name}", name_and_id(net).0),
            None => id.into(),
        }
    }

    fn resolve<'i>(&self, component: Option<NodeId>, mut id: &'i str) -> Option<End>
    where
        'a: 'i,
    {
        for _ in 0..=self.references.len() {
            match self.ends.get(&(component, id)) {
                Some(end) => return Some(*end),
                None => id = self.references.get(id)?.attribute("ref")?,
            }
        }
        None
    }

    pub(super) fn place(&self, id: &str) -> Option<usize> {
        if let End::Place(place) = self.resolve(None, id)? { Some(place) } else { None }
    }

    pub(super) fn end(&self, arc: Node<'a, 'a>, attribute: &str) -> Result<End, Problem> {
        let id = arc.required(attribute)?;
        self.resolve(self.component(arc).map(|net| net.id()), id).ok_or_else(|| {
            Problem::malformed(
                arc.span(),
                format!("the arc's {attribute} `{id}` is no place or transition of the net"),
            )
        })
    }
}
