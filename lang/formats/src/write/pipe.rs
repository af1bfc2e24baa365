//! PIPE's PNML, which has rates, weights and priorities. Storm reads it too where they are numbers.
//!
//! PIPE's formulas have only arithmetic and rounding. Choices are made of those: `d / (d * d + 1)`
//! lies between -1 and 1 and has the sign of `d`, so its ceiling tells whether `d` is positive.

use std::collections::BTreeSet;

use net::flat::{Amount, Arithmetic, Stochastic};
use net::{Net, Timing};
use rustc_hash::FxHashSet;

use super::arcs::{Arcs, Link, Transition};
use super::pnml::escaped;
use super::{layout, plain};
use crate::sketch::{Position, Sketch};

/// Each choice repeats its operands, so formulas can grow fast.
const LONGEST_FORMULA: usize = 100_000;

struct Arc {
    /// Positions among the places and then the transitions.
    from: usize,
    to: usize,
    weight: i64,
    kind: &'static str,
}

fn label(name: &str, value: impl std::fmt::Display) -> String {
    format!("<{name}><value>{value}</value></{name}>")
}

/// The net with the author's positions for the nodes that keep their names. It fails if transitions
/// with rates differ in priority.
pub fn pipe(net: &Net, stochastic: &Stochastic, sketch: &Sketch) -> Result<String, String> {
    let Arcs { places, transitions } = Arcs::new(net, &stochastic.unfolded, false);
    let nodes = places.iter().map(|own| ("place", &own.name));
    let nodes =
        Vec::from_iter(nodes.chain(transitions.iter().map(|own| ("transition", &own.name))));
    let ids = ids(&Vec::from_iter(nodes.iter().map(|(_, name)| *name)));
    let mut labels = Vec::from_iter(
        places.iter().map(|place| label("initialMarking", format!("Default,{}", place.initial))),
    );
    labels.extend(timings(net, stochastic, &transitions, &ids)?);
    let arcs = arcs(&transitions, places.len());
    let made_up = layout::positions(
        nodes.len(),
        (0..places.len()).filter(|at| places[*at].initial > 0),
        arcs.iter().map(|arc| (arc.from, arc.to)),
    );
    let authored = layout::Authored::new(sketch);
    let positions = Vec::from_iter(nodes.iter().zip(made_up).map(|(node, (x, y))| {
        authored.nodes.get(node).copied().unwrap_or([x as f64, y as f64 + authored.bottom])
    }));
    let mut out = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml>\n  <net>\n    \
         <token id=\"Default\" enabled=\"true\" red=\"0\" green=\"0\" blue=\"0\"/>\n",
    );
    for (at, (element, name)) in nodes.iter().enumerate() {
        let [x, y] = positions[at];
        out += &format!(
            "    <{element} id=\"{}\"><graphics><position x=\"{x}\" y=\"{y}\"/></graphics>\
             <name><value>{}</value><graphics><offset x=\"0\" y=\"35\"/></graphics></name>{}</{element}>\n",
            ids[at],
            escaped(name),
            labels[at]
        );
    }
    for (number, Arc { from, to, weight, kind }) in arcs.into_iter().enumerate() {
        let (element, source) = nodes[from];
        let bends = authored.bends.get(&(element, source, nodes[to].1));
        // `tagged` marks a file as one of PIPE 4, which heeds the weights of inhibitor arcs.
        out += &format!(
            "    <arc id=\"arc_{number}\" source=\"{}\" target=\"{}\">{}{}{}<type value=\"{kind}\"/></arc>\n",
            ids[from],
            ids[to],
            label("inscription", format!("Default,{weight}")),
            label("tagged", false),
            path(positions[from], bends.map_or(&[], Vec::as_slice), positions[to]),
        );
    }
    Ok(out + "  </net>\n</pnml>\n")
}

/// A formula can name a place only by letters and digits. No id is the name of another node.
fn ids(names: &[&String]) -> Vec<String> {
    let all = FxHashSet::from_iter(names.iter().copied());
    let mut taken = FxHashSet::default();
    let mut ids = Vec::new();
    for name in names {
        let wish = plain(name).replace('_', "");
        let mut id = wish.clone();
        let mut number = ids.len();
        while taken.contains(&id) || (id != **name && all.contains(&id)) {
            id = format!("{wish}n{number}");
            number += 1;
        }
        taken.insert(id.clone());
        ids.push(id);
    }
    ids
}

fn arcs(transitions: &[Transition], places: usize) -> Vec<Arc> {
    let mut arcs = Vec::new();
    for (own, transition) in (places..).zip(transitions) {
        for &Link { place, take, give, inhibitor } in &transition.links {
            arcs.push(Arc { from: place, to: own, weight: take, kind: "normal" });
            arcs.push(Arc { from: own, to: place, weight: give, kind: "normal" });
            arcs.extend(inhibitor.map(|weight| Arc {
                from: place,
                to: own,
                weight,
                kind: "inhibitor",
            }));
        }
    }
    arcs.retain(|arc| arc.weight > 0);
    arcs
}

/// PIPE lists the ends of an arc with its bends. A net that came from it has them already.
fn path(start: Position, bends: &[Position], end: Position) -> String {
    let is_near = |point: Option<&Position>, node: Position| {
        point.is_some_and(|[x, y]| (x - node[0]).abs().max((y - node[1]).abs()) <= 30.0)
    };
    let mut points = bends.to_vec();
    if !is_near(bends.first(), start) {
        points.insert(0, start);
    }
    if !is_near(bends.last(), end) || points.len() < 2 {
        points.push(end);
    }
    let points = points.iter().enumerate().map(|(at, [x, y])| {
        format!("<arcpath id=\"{at}\" x=\"{x}\" y=\"{y}\" curvePoint=\"false\"/>")
    });
    points.collect()
}

/// The labels of each transition. Those past the last event never fire.
fn timings(
    net: &Net,
    stochastic: &Stochastic,
    transitions: &[Transition],
    ids: &[String],
) -> Result<Vec<String>, String> {
    let events = &stochastic.unfolded.events;
    let is_timed = |at: usize| {
        events.get(at).is_none_or(|event| {
            matches!(net.transitions[event.transition].timing, Some(Timing::Rate(_)))
        })
    };
    let priorities = |timed| {
        let own = (0..events.len()).filter(|at| is_timed(*at) == timed);
        BTreeSet::from_iter(own.map(|at| transitions[at].priority))
    };
    let lowest = priorities(true).first().copied();
    let immediate = priorities(false);
    let mut all = Vec::new();
    for (at, transition) in transitions.iter().enumerate() {
        let name = &transition.name;
        if is_timed(at) && at < events.len() && Some(transition.priority) != lowest {
            return Err(format!("`{name}` has a rate, and a priority over others that have one"));
        }
        let whole = stochastic.rates.get(at).map_or(&Amount::Number(1.0), |rate| rate);
        let of_one = of_each_server(whole, &transition.links).filter(|_| is_timed(at));
        let rate = formula(of_one.unwrap_or(whole), ids)
            .ok_or_else(|| format!("the formula for the rate of `{name}` would be too long"))?;
        let priority = 1 + immediate.range(..transition.priority).count();
        let labels = [
            label("orientation", 0),
            label("rate", rate),
            label("timed", is_timed(at)),
            label("infiniteServer", of_one.is_some()),
            label("priority", priority),
        ];
        all.push(labels.concat());
    }
    Ok(all)
}

/// The number that a rate is the product of, with the enabling degree of these arcs. PIPE takes an
/// inhibitor arc for an input there, so a transition that has one gets a formula.
fn of_each_server<'a>(rate: &'a Amount, links: &[Link]) -> Option<&'a Amount> {
    let Amount::Binary(Arithmetic::Multiply, [left, right]) = rate else { return None };
    let (factor, degree) =
        if matches!(**left, Amount::Number(_)) { (left, right) } else { (right, left) };
    let mut needs = BTreeSet::new();
    add_needs(degree, &mut needs, 0)?;
    let inputs = links.iter().filter(|link| link.take > 0).map(|link| (link.place, link.take));
    let fits = needs == inputs.collect() && links.iter().all(|link| link.inhibitor.is_none());
    (fits && matches!(**factor, Amount::Number(_))).then_some(factor)
}

/// The counters and weights whose enabling degree an amount is.
fn add_needs(degree: &Amount, needs: &mut BTreeSet<(usize, i64)>, depth: usize) -> Option<()> {
    match degree {
        Amount::Counter(counter) => _ = needs.insert((*counter, 1)),
        Amount::Binary(Arithmetic::Min, parts) if depth < 12 => {
            parts.iter().try_for_each(|part| add_needs(part, needs, depth + 1))?;
        }
        Amount::Floor(inner) => {
            let Amount::Binary(Arithmetic::Divide, [held, weight]) = &**inner else { return None };
            match (&**held, &**weight) {
                (Amount::Counter(counter), Amount::Number(weight)) if weight.fract() == 0.0 => {
                    needs.insert((*counter, *weight as i64));
                }
                _ => return None,
            }
        }
        _ => return None,
    }
    Some(())
}

fn is_positive(text: &str) -> String {
    format!("ceil({text}/({text}*{text}+1.0))")
}

/// It can be an operand as it stands. PIPE's numbers have no sign and no exponent.
fn formula(amount: &Amount, ids: &[String]) -> Option<String> {
    let text = match amount {
        Amount::Number(number) => {
            let point = if number.fract() == 0.0 { ".0" } else { "" };
            let digits = format!("{}{point}", number.abs());
            if *number < 0.0 { format!("(0.0-{digits})") } else { digits }
        }
        Amount::Counter(counter) => format!("#({})", ids[*counter]),
        Amount::Floor(inner) => format!("floor({})", formula(inner, ids)?),
        Amount::IsPositive(inner) => is_positive(&formula(inner, ids)?),
        Amount::Binary(op, [left, right]) => {
            let left = formula(left, ids)?;
            let right = formula(right, ids)?;
            let by_order = |yes: &str, no: &str| {
                let exceeds = is_positive(&format!("({left}-{right})"));
                format!("({exceeds}*{yes}+(1.0-{exceeds})*{no})")
            };
            match op {
                Arithmetic::Add => format!("({left}+{right})"),
                Arithmetic::Subtract => format!("({left}-{right})"),
                Arithmetic::Multiply => format!("({left}*{right})"),
                Arithmetic::Divide => format!("({left}/{right})"),
                Arithmetic::Min => by_order(&right, &left),
                Arithmetic::Max => by_order(&left, &right),
            }
        }
    };
    (text.len() <= LONGEST_FORMULA).then_some(text)
}
