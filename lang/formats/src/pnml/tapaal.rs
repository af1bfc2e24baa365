//! TAPAAL's dialect, which is that of `.tapn` files.
//!
//! Each `net` is a component with ids of its own. The active ones make up the net, and are joined at
//! the nodes that have the name of a `shared-place` or a `shared-transition`. Without time, a
//! transport arc is an input and an output.

use roxmltree::Node;
use rustc_hash::FxHashMap;

use super::labels::{self, label};
use super::nodes::{End, Nodes};
use crate::xml::Element;
use crate::{Blueprint, Problem};

/// Whether the file has something that only TAPAAL writes.
pub(super) fn is_dialect(root: Node) -> bool {
    root.elements().any(|child| match child.name() {
        "net" => child.has_attribute("active"),
        name => matches!(name, "shared-place" | "shared-transition" | "feature" | "k-bound"),
    })
}

pub(super) fn is_active(net: &Node) -> bool {
    matches!(net.attribute("active"), None | Some("" | "true"))
}

/// What the file says of one of `isColored`, `isStochastic` and the like.
pub(super) fn feature(node: Node, name: &str) -> Option<bool> {
    let root = node.document().root_element();
    Some(root.child("feature")?.attribute(name)?.eq_ignore_ascii_case("true"))
}

/// The value of a constant, or else the text as it is.
pub(super) fn resolved<'a>(node: Node<'a, 'a>, text: &'a str) -> &'a str {
    if !text.starts_with(char::is_alphabetic) {
        return text;
    }
    let mut constants = node.document().root_element().named("constant");
    let constant = constants.find(|constant| constant.attribute("name") == Some(text));
    constant.and_then(|constant| constant.attribute("value")).unwrap_or(text)
}

pub(super) fn is_transport(arc: Node) -> bool {
    arc.name() == "transportArc" || arc.attribute("type") == Some("transport")
}

/// The texts that limit the age of tokens: the node's own, and those for single colours.
fn limits<'a>(node: Node<'a, 'a>, own: Option<&'a str>, coloured: &str) -> Vec<String> {
    let others = node.named(coloured).filter_map(|limit| limit.child("inscription"));
    let all = own.into_iter().chain(others.filter_map(|limit| limit.attribute("inscription")));
    all.map(|text| text.split_whitespace().collect()).collect()
}

pub(super) fn has_invariant(place: Node) -> bool {
    let all = limits(place, place.attribute("invariant"), "colorinvariant");
    all.iter().any(|limit| !matches!(limit.as_str(), "" | "<inf" | "<=inf"))
}

/// After the interval of a transport arc may come `:` and the number of its pair.
pub(super) fn has_interval(arc: Node) -> bool {
    let own = label(arc, "inscription").filter(|text| labels::is_interval(text));
    let all = limits(arc, own, "colorinterval");
    all.iter().any(|interval| interval.split(':').next() != Some("[0,inf)"))
}

/// Refuses or warns of what lies outside the labels that all dialects have.
pub(super) fn check<'a>(
    root: Node<'a, 'a>,
    nodes: &Nodes<'a>,
    blueprint: &mut Blueprint,
) -> Result<(), Problem> {
    if let Some(features) = root.child("feature")
        && feature(root, "isStochastic") == Some(true)
    {
        blueprint.meet_time(features.span(), "the transitions have random delays")?;
    }
    if let Some(net) = root.named("net").find(|net| !is_active(net)) {
        let message = "components that are not active are left out, as TAPAAL does";
        blueprint.note_once(net.span(), message.into());
    }
    let shared = root.named("shared-transition").filter(|node| nodes.is_used(*node));
    for node in shared.chain(nodes.transitions.iter().copied()) {
        labels::check_transition(node, blueprint)?;
        if label(node, "player").is_some_and(|player| player != "0") {
            let message = "the players of the game are left out: every enabled transition may fire";
            blueprint.note_once(node.span(), message.into());
        }
    }
    check_guards(nodes)
}

/// TAPAAL's editor gives all copies of a shared transition one guard.
fn check_guards(nodes: &Nodes) -> Result<(), Problem> {
    fn guard<'a>(transition: Node<'a, 'a>) -> Vec<(&'a str, Vec<&'a str>)> {
        let terms = transition.named("condition").flat_map(|label| label.named("structure"));
        let parts = terms.flat_map(|term| term.descendants()).filter(Node::is_element);
        parts
            .map(|part| (part.name(), part.attributes().map(|own| own.value()).collect()))
            .collect()
    }
    for (end, copy) in &nodes.copies {
        if let End::Transition(at) = end
            && copy.child("condition").is_some()
            && guard(*copy) != guard(nodes.transitions[*at])
        {
            let what = "the copies of this shared transition have different guards";
            return Err(Problem::unsupported(copy.span(), what));
        }
    }
    Ok(())
}

/// The halves of transport arcs must pair up, or TAPAAL would read another net than is written.
pub(super) fn check_transport(nodes: &Nodes) -> Result<(), Problem> {
    let is_half = |arc: &&Node| is_transport(**arc) && !arc.has_attribute("transition");
    let mut halves = Vec::new();
    let mut balances = FxHashMap::<_, i64>::default();
    for arc in nodes.arcs.iter().filter(is_half) {
        let (transition, change) = match (nodes.end(*arc, "source")?, nodes.end(*arc, "target")?) {
            (End::Transition(at), _) => (at, -1),
            (_, End::Transition(at)) => (at, 1),
            _ => continue,
        };
        let weight = resolved(*arc, arc.attribute("weight").unwrap_or("1"));
        let key = (transition, arc.child("hlinscription").is_none().then_some(weight));
        *balances.entry(key).or_default() += change;
        halves.push((key, arc));
    }
    match halves.iter().find(|(key, _)| balances[key] != 0) {
        Some((_, arc)) => {
            let message = "this transport arc has no other half of the same weight";
            Err(Problem::malformed(arc.span(), message))
        }
        None => Ok(()),
    }
}

/// Warns of a transition without arcs.
pub(super) fn note_orphans(blueprint: &mut Blueprint) {
    if let Some(orphan) = blueprint.transitions.iter().find(|own| own.arcs.is_empty()) {
        let message = "a transition without arcs is always enabled here, though TAPAAL's editor \
            removes it before a check";
        blueprint.note_once(orphan.span, message.into());
    }
}
