//! The labels of nodes and arcs, in all the ways that editors write them.

use roxmltree::Node;

use super::tapaal;
use crate::xml::Element;
use crate::{Blueprint, Problem};

/// What a label says.
pub(super) fn value<'a>(label: Node<'a, 'a>) -> &'a str {
    let inner = label.child("text").or_else(|| label.child("value")).map(Element::words);
    inner.or(label.attribute("value")).unwrap_or_else(|| label.words())
}

/// The text of a label, which may also be an attribute.
pub(super) fn label<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    node.child(name).map(value).or_else(|| node.attribute(name)).filter(|text| !text.is_empty())
}

pub(super) fn tool_label<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    node.named("toolspecific")
        .find_map(|tool| tool.child(name))
        .map(value)
        .filter(|text| !text.is_empty())
}

pub(super) fn name_and_id<'a>(node: Node<'a, 'a>) -> (&'a str, &'a str) {
    let id = node.attribute("id").unwrap_or("");
    (label(node, "name").unwrap_or(id), id)
}

/// The term of a high-level label. One that has only text cannot be read.
pub(super) fn structure<'a>(label: Node<'a, 'a>) -> Result<Option<Node<'a, 'a>>, Problem> {
    match label.child("structure").map(only_term).transpose()?.flatten() {
        None if !value(label).is_empty() => Err(Problem::unsupported(
            label.span(),
            format!("`{}` has only text and no `structure`", label.name()),
        )),
        term => Ok(term),
    }
}

/// The term in a `structure` or a `subterm`. A second one would be lost.
pub(super) fn only_term<'a>(holder: Node<'a, 'a>) -> Result<Option<Node<'a, 'a>>, Problem> {
    match holder.elements().nth(1) {
        Some(second) => {
            let message = format!("a `{}` holds one term, and this is a second", holder.name());
            Err(Problem::malformed(second.span(), message))
        }
        None => Ok(holder.elements().next()),
    }
}

pub(super) fn number(node: Node, text: &str) -> Result<i64, Problem> {
    if text.starts_with("[]") {
        return Err(Problem::unsupported(node.span(), "`[]` is a token of Renew's reference nets"));
    }
    let number = text.trim().parse().ok().filter(|number| *number >= 0);
    number.ok_or_else(|| {
        Problem::malformed(
            node.span(),
            format!("expected a number of at most 63 bits and not below 0, found `{text}`"),
        )
    })
}

/// The parts between the commas that are in no parentheses.
fn items(text: &str) -> Vec<&str> {
    let mut depth = 0usize;
    let is_break = |character| {
        match character {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == ',' && depth == 0
    };
    text.split(is_break).map(str::trim).collect()
}

/// PIPE's `Red,1,Blue,0` as pairs; anything else is one count of no class.
pub(super) fn classes(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let words = items(text);
    (if is_class_list(text) {
        words.chunks(2).map(|pair| (pair[0], pair[1])).collect()
    } else {
        vec![("Default", text)]
    })
    .into_iter()
}

pub(super) fn is_class_list(text: &str) -> bool {
    let words = items(text);
    words.len().is_multiple_of(2) && words[0].parse::<i64>().is_err() && !is_interval(text)
}

/// The classes that a plain marking or inscription has tokens of, each with their number.
pub(super) fn counts<'a>(
    node: Node<'a, 'a>,
    name: &str,
) -> Result<Option<Vec<(&'a str, i64)>>, Problem> {
    check_plain(node, name)?;
    let weight = tool_label(node, "weight")
        .or_else(|| label(node, "weight").filter(|_| name == "inscription"))
        .map(|weight| tapaal::resolved(node, weight));
    let written = label(node, name).filter(|text| !is_interval(text));
    let Some(text) = weight.filter(|weight| *weight != "1").or(written) else { return Ok(None) };
    let mut counts = classes(text)
        .map(|(class, count)| Ok((class, number(node, count)?)))
        .collect::<Result<Vec<_>, Problem>>()?;
    counts.retain(|(_, count)| *count > 0);
    Ok(Some(counts))
}

pub(super) fn is_interval(text: &str) -> bool {
    text.starts_with(['[', '(']) && text.contains(',')
}

/// Refuses the labels of SNAKES that hold Python.
fn check_plain(node: Node, name: &str) -> Result<(), Problem> {
    let inner = node.named(name).flat_map(Element::elements);
    let mut foreign = inner.filter(|inner| {
        !matches!(inner.name(), "text" | "value" | "graphics" | "toolspecific")
            || inner.child("object").is_some()
    });
    match foreign.find(|inner| inner.name() != "multiset" || inner.elements().next().is_some()) {
        Some(inner) => Err(Problem::unsupported(
            inner.span(),
            format!("this `{name}` is a `{}` in the tool's own language", inner.name()),
        )),
        None => Ok(()),
    }
}

/// PIPE writes 0 for no limit, and PetriDotNet a word. Storm writes `Default,` before a limit.
pub(super) fn capacity(place: Node) -> Result<Option<i64>, Problem> {
    let text = label(place, "capacity")
        .filter(|text| *text != "0")
        .map(|text| text.strip_prefix("Default,").unwrap_or(text))
        .or_else(|| tool_label(place, "capacity"));
    text.filter(|text| *text != "Unlimited").map(|text| number(place, text)).transpose()
}

/// In a stochastic net of PIPE, a timed transition waits for every immediate one.
pub(super) fn priority(transition: Node, is_stochastic: bool) -> Result<i64, Problem> {
    let written = label(transition, "priority").or_else(|| tool_label(transition, "priority"));
    if super::rates::is_set(transition, "timed") {
        return Ok(0);
    }
    let written = written.map_or(Ok(0), |text| number(transition, text))?;
    Ok(written.saturating_add(is_stochastic.into()))
}

pub(super) fn check_place(place: Node, blueprint: &mut Blueprint) -> Result<(), Problem> {
    if tapaal::has_invariant(place) {
        blueprint.meet_time(place.span(), "this place limits the age of its tokens")?;
    }
    match place.child("type").filter(|ty| ty.child("structure").is_none()).map(value) {
        None | Some("" | "channel") => Ok(()),
        Some(other) => Err(Problem::unsupported(
            place.span(),
            format!("this place is of the type `{other}`, given only as text"),
        )),
    }
}

pub(super) fn check_transition(transition: Node, blueprint: &mut Blueprint) -> Result<(), Problem> {
    let span = transition.span();
    let name = name_and_id(transition).0;
    let has_guard =
        transition.attribute("guard").is_some_and(|guard| !matches!(guard.trim(), "" | "true"))
            || transition.child("guard").is_some();
    if has_guard || tool_label(transition, "condition").is_some() {
        return Err(Problem::unsupported(
            span,
            format!("the transition `{name}` has a data guard"),
        ));
    }
    if tool_label(transition, "command").is_some() {
        return Err(Problem::unsupported(
            span,
            format!("the transition `{name}` has a code segment"),
        ));
    }
    if transition.child("uplink").or(transition.child("downlink")).is_some() {
        let what = format!("the transition `{name}` has a synchronous channel");
        return Err(Problem::unsupported(span, what));
    }
    if let Some(ty) = label(transition, "type").filter(|ty| !ty.eq_ignore_ascii_case("and")) {
        return Err(Problem::unsupported(
            span,
            format!("the transition `{name}` is of the type `{ty}`"),
        ));
    }
    if transition.child("delay").is_some() || transition.attribute("urgent") == Some("true") {
        blueprint.meet_time(span, &format!("the transition `{name}` has a firing time"))?;
    }
    let is_stochastic = transition
        .named("toolspecific")
        .any(|tool| tool.attribute("tool") == Some("StochasticPetriNet"));
    if is_stochastic && !blueprint.notes.iter().any(|note| note.message.contains("stochastic")) {
        blueprint.notes.push(Problem::note(span, "the stochastic annotations (delays, weights and their priorities) are left out: every enabled transition may fire"));
    }
    Ok(())
}
