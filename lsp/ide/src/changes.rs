//! What a step changes, as `old → new` of only the part that differs, and the firing without the
//! variables whose values that shows.

use net::{ArcKind, ExprKind, Marking, Multiset, Net, Op, PlaceId, PlaceKind, Shape, Value, VarId};
use verify::{TraceStep, grouped};

use crate::Prose;
use crate::notation::{firing_with, listed, show_briefly};
use crate::values::{enclosed, in_brief, is_chain, is_long, parts};

/// With more changed parts, a value is shown as a whole.
const MOST_PARTS: usize = 4;

fn arrow(name: &str, old: String, new: String) -> Prose {
    Prose::new().text(format!("{name}: ")).value(old).text(" → ").value(new)
}

/// `own` with `…` for the long parts that it shares with `other`.
fn against(net: &Net, own: &Value, other: &Value) -> String {
    let Some(shape) = own.shape().filter(|_| is_long(net, own) && !is_chain(own)) else {
        return in_brief(net, own);
    };
    let ours = parts(own);
    let theirs = if other.shape() == Some(shape) { parts(other) } else { &[] };
    if ours.is_empty() || matches!(shape, Shape::Set | Shape::Map) {
        return in_brief(net, own);
    }
    if shape == Shape::List {
        let head = ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
        let backwards = ours[head..].iter().rev().zip(theirs[head..].iter().rev());
        let tail = backwards.take_while(|(a, b)| a == b).count();
        let gap = |length: usize| (length > 0).then(|| "…".to_owned());
        let middle = ours[head..ours.len() - tail].iter().map(|item| in_brief(net, item));
        return enclosed(
            net,
            shape,
            gap(head).into_iter().chain(middle).chain(gap(tail)).collect(),
        );
    }
    let part = |(at, part): (usize, &Value)| match theirs.get(at) {
        counterpart if (part == other || counterpart == Some(part)) && is_long(net, part) => {
            "…".into()
        }
        Some(counterpart) if counterpart != part => against(net, part, counterpart),
        _ => in_brief(net, part),
    };
    enclosed(net, shape, ours.iter().enumerate().map(part).collect())
}

/// As in `P: a → b`. Where one value is wrapped round the other, the inner one is `…` on both sides.
fn replacement(net: &Net, name: &str, old: &Value, new: &Value) -> Prose {
    let side = |own: &Value, other: &Value| {
        let is_wrapped = other.shape() != Some(Shape::List) && parts(other).contains(own);
        if is_wrapped && is_long(net, own) && !is_chain(other) {
            "…".into()
        } else {
            against(net, own, other)
        }
    };
    arrow(name, side(old, new), side(new, old))
}

/// The parts in which two values differ, each under its path from `name`.
fn differences(net: &Net, name: &str, old: &Value, new: &Value) -> Vec<Prose> {
    let shape = old.shape().filter(|shape| new.shape() == Some(*shape));
    let is_as_long = old.items().len() == new.items().len();
    let pairs = old.items().iter().zip(new.items()).enumerate().filter(|(_, (a, b))| a != b);
    let mut found = Vec::new();
    match shape {
        Some(Shape::Record(id)) => {
            for (at, (old, new)) in pairs {
                let path = format!("{name}.{}", net.records[id][at]);
                found.extend(differences(net, &path, old, new));
            }
        }
        Some(Shape::Map) if is_as_long => {
            for (_, (before, after)) in pairs {
                let ([key, was], [same, is]) = (before.items(), after.items()) else { continue };
                if key != same {
                    return vec![replacement(net, name, old, new)];
                }
                found.extend(differences(net, &format!("{name}[{}]", in_brief(net, key)), was, is));
            }
        }
        Some(Shape::Set) => {
            for (sign, own, other) in [(" − ", old, new), (" + ", new, old)] {
                let only =
                    own.items().iter().filter(|item| other.items().binary_search(item).is_err());
                let only = Value::set(only.cloned().collect());
                if !only.items().is_empty() {
                    found.push(Prose::new().text(name).text(sign).value(in_brief(net, &only)));
                }
            }
        }
        _ => {}
    }
    if (1..=MOST_PARTS).contains(&found.len()) {
        found
    } else {
        vec![replacement(net, name, old, new)]
    }
}

fn only_token(tokens: &Multiset) -> Option<&Value> {
    tokens.iter().next().filter(|_| tokens.size() == 1).map(|(token, _)| token)
}

/// A number after a sign would read as a count, so a token that is one is called a token.
fn signed(net: &Net, place: PlaceId, sign: &str, tokens: &Multiset) -> Prose {
    let noun = match tokens.iter().next() {
        Some((Value::Int(_), _)) if tokens.size() == 1 => "token ",
        Some((Value::Int(_), _)) => "tokens ",
        _ => "",
    };
    let lead = format!("{} {sign} {noun}", net.places[place].name);
    Prose::new().text(lead).value(show_briefly(net, place, tokens))
}

fn of_place(net: &Net, place: PlaceId, before: &Multiset, after: &Multiset) -> Vec<Prose> {
    let name = &net.places[place].name;
    let lost = before.minus(after);
    let gained = after.minus(before);
    if let PlaceKind::Var { indexes } = net.kind(place) {
        // Both have the same cells in the same order.
        let cells = lost.iter().zip(gained.iter()).flat_map(|((old, _), (new, _))| {
            let (key, old) = old.as_cell(indexes);
            differences(net, &net.show_cell(place, key), old, new.as_cell(indexes).1)
        });
        return cells.collect();
    }
    if net.is_plain(place) {
        let noun = if after.size() == 1 { "token" } else { "tokens" };
        let [old, new] = [before, after].map(|tokens| grouped(tokens.size()));
        return vec![Prose::new().text(format!("{name}: {old} → {new} {noun}"))];
    }
    vec![match (only_token(&lost), only_token(&gained)) {
        (Some(old), Some(new)) if before.size() == 1 => return differences(net, name, old, new),
        // Among several tokens, the parts that stay tell which one it is.
        (Some(old), Some(new)) => replacement(net, name, old, new),
        _ if lost.is_empty() => signed(net, place, "+", &gained),
        _ if gained.is_empty() => signed(net, place, "−", &lost),
        _ => arrow(name, show_briefly(net, place, &lost), show_briefly(net, place, &gained)),
    }]
}

/// The tokens that each place loses and gains in a step, and the cells that get other values.
pub(crate) fn show_changes(net: &Net, before: &Marking, step: &TraceStep) -> Prose {
    let changed = step.changes.iter().filter(|(place, after)| before[*place] != *after);
    let all = changed.flat_map(|(place, after)| of_place(net, *place, &before[*place], after));
    listed(Vec::from_iter(all).into_iter())
}

fn contains(whole: &Value, part: &Value) -> bool {
    whole == part
        || (whole.weight() > part.weight() && whole.items().iter().any(|item| contains(item, part)))
}

/// The firing without the variables that are a token which comes or goes, or a long part of one.
pub(crate) fn show_rest_of_firing(net: &Net, before: &Marking, step: &TraceStep) -> String {
    let mut moved = Vec::new();
    for (place, after) in &step.changes {
        for tokens in [before[*place].minus(after), after.minus(&before[*place])] {
            moved.extend(tokens.iter().map(|(token, _)| (*place, token.clone())));
        }
    }
    let is_token_of = |var: VarId, place: PlaceId| {
        net.transitions[step.transition].arcs.iter().any(|arc| {
            let ExprKind::Apply(Op::Single, token) = &arc.tokens.kind else { return false };
            arc.place == place
                && matches!(arc.kind, ArcKind::Take | ArcKind::Give)
                && matches!(token[0].kind, ExprKind::Var(own) if own == var)
        })
    };
    firing_with(net, step.transition, &step.binding, |var, value| {
        let is_long = is_long(net, value);
        let is_shown = moved.iter().any(|(place, token)| {
            (token == value && is_token_of(var, *place)) || (is_long && contains(token, value))
        });
        (!is_shown).then(|| in_brief(net, value))
    })
}
