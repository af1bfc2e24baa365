//! What kind of arc an element is, and what becomes of the labels on it that are not understood.

use roxmltree::Node;

use super::labels::value;
use super::tapaal;
use crate::xml::Element;
use crate::{Blueprint, Problem};

/// In the order in which arcs are added, since tests and resets look at the arcs before them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Normal,
    /// Takes the tokens and gives them back.
    Both,
    Inhibitor,
    Test,
    Reset,
}

/// The labels and attributes of an arc that are read, or that are known not to bear on firing.
const KNOWN: &str = "id source target name type arctype weight inscription hlinscription graphics \
    arcpath tagged nameOffsetX nameOffsetY transition transportID colorinterval";
/// The same inside `toolspecific`.
const KNOWN_OF_TOOLS: &str = "tool version type weight name graphics localNodeID probability \
    displayProbabilityOn displayProbabilityPosition";

impl Kind {
    fn named(word: &str) -> Option<Kind> {
        Some(match word.to_ascii_lowercase().as_str() {
            "normal" | "regular" | "timed" => Kind::Normal,
            "inhibitor" | "inhibition" | "tapninhibitor" | "inhibitorarc" => Kind::Inhibitor,
            "test" | "read" => Kind::Test,
            "biflow" => Kind::Both,
            "reset" => Kind::Reset,
            _ => return None,
        })
    }
}

pub(super) fn kind<'a>(arc: Node<'a, 'a>, blueprint: &mut Blueprint) -> Result<Kind, Problem> {
    if tapaal::has_interval(arc) {
        blueprint.meet_time(arc.span(), "this arc has a time interval")?;
    }
    let mut kind = Kind::Normal;
    for word in written_kinds(arc)? {
        let refusal = |what| Problem::unsupported(arc.span(), format!("this arc is {what}"));
        match Kind::named(word) {
            None => return Err(refusal(format!("of the type `{word}`"))),
            Some(Kind::Normal) => {}
            Some(own) if kind == Kind::Normal || kind == own => kind = own,
            Some(_) => return Err(refusal(format!("of the type `{word}` and of another"))),
        }
    }
    check_labels(arc, KNOWN, blueprint)?;
    for tool in arc.named("toolspecific") {
        check_labels(tool, KNOWN_OF_TOOLS, blueprint)?;
    }
    Ok(kind)
}

/// Every word by which the arc states its kind.
fn written_kinds<'a>(arc: Node<'a, 'a>) -> Result<Vec<&'a str>, Problem> {
    let mut words = Vec::new();
    if arc.name() == "inhibitorArc" {
        words.push(arc.name());
    }
    for owner in std::iter::once(arc).chain(arc.named("toolspecific")) {
        words.extend(["type", "arctype"].into_iter().filter_map(|name| owner.attribute(name)));
        for label in owner.named("type").chain(owner.named("arctype")) {
            let is_plain = |part: Node| matches!(part.name(), "text" | "value" | "graphics");
            let says_more = !label.elements().all(is_plain)
                || label.attributes().any(|attribute| attribute.name() != "value");
            if value(label).is_empty() && says_more {
                let what = "the arc's type is written in a tool's own way";
                return Err(Problem::unsupported(label.span(), what));
            }
            words.push(value(label));
        }
    }
    words.retain(|word| !word.is_empty());
    if tapaal::is_transport(arc) {
        words.retain(|word| *word != "transport");
    }
    Ok(words)
}

/// Refuses an unknown label that speaks of a special kind of arc, and warns of any other.
fn check_labels<'a>(
    owner: Node<'a, 'a>,
    known: &str,
    blueprint: &mut Blueprint,
) -> Result<(), Problem> {
    let mut labels = Vec::new();
    for attribute in owner.attributes() {
        labels.push((owner, attribute.name(), attribute.value()));
    }
    for child in owner.elements().filter(|child| child.name() != "toolspecific") {
        labels.push((child, child.name(), value(child)));
    }
    if !owner.words().is_empty() {
        labels.push((owner, owner.name(), owner.words()));
    }
    labels.retain(|(_, name, _)| !known.split_whitespace().any(|own| own == *name));
    for (node, name, text) in labels {
        let is_set = !matches!(text, "false" | "0");
        if is_special(text) || (is_special(name) && is_set) {
            let what = format!("the label `{name}` gives this arc a kind in a tool's own way");
            return Err(Problem::unsupported(node.span(), what));
        }
        blueprint.note_unknown_label(node.span(), name);
    }
    Ok(())
}

fn is_special(word: &str) -> bool {
    word.to_ascii_lowercase().contains("inhibit")
        || Kind::named(word).is_some_and(|kind| kind != Kind::Normal)
}
