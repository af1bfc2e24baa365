//! Tina's `.net` and INA's `.pnt`.

use net::Net;
use net::flat::Unfolded;

use super::arcs::{Arcs, Link};
use super::identifier;
use crate::names::Names;

/// INA reads no more of a name.
const LONGEST_NAME: usize = 16;

fn braced(name: &str) -> String {
    let is_plain =
        name.chars().all(|character| character.is_ascii_alphanumeric() || "_'".contains(character));
    if is_plain && !crate::tina::KEYWORDS.contains(&name) {
        return name.into();
    }
    format!("{{{}}}", name.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}"))
}

pub fn tina(net: &Net, unfolded: &Unfolded) -> Result<String, String> {
    let (Arcs { places, transitions }, mut out) = (Arcs::new(net, unfolded, false), String::new());
    for place in &places {
        out += &format!(
            "pl {}{}\n",
            braced(&place.name),
            if place.initial > 0 { format!(" ({})", place.initial) } else { String::new() }
        );
    }
    let mut classes =
        vec![String::new(); transitions.iter().map(|own| own.priority + 1).max().unwrap_or(0)];
    for transition in &transitions {
        let (mut inputs, mut outputs) = (String::new(), String::new());
        for &Link { place, take, give, inhibitor } in &transition.links {
            let arc = |sign: &str, weight: i64| match (sign, weight) {
                (_, 0) => String::new(),
                ("*", 1) => format!(" {}", braced(&places[place].name)),
                _ => format!(" {}{sign}{weight}", braced(&places[place].name)),
            };
            inputs += &(arc(if take == give { "?" } else { "*" }, take)
                + &arc("?-", inhibitor.unwrap_or(0)));
            outputs += &arc("*", if take == give { 0 } else { give });
        }
        out += &format!("tr {}{inputs} ->{outputs}\n", braced(&transition.name));
        classes[transition.priority] += &format!(" {}", braced(&transition.name));
    }
    out.extend(classes.windows(2).map(|pair| format!("pr{} >{}\n", pair[1], pair[0])));
    Ok(out)
}

pub fn ina(net: &Net, unfolded: &Unfolded) -> Result<String, String> {
    let Arcs { places, transitions } = Arcs::new(net, unfolded, true);
    let mut lists = vec![[String::new(), String::new()]; places.len()];
    for (transition, number) in transitions.iter().zip(1..) {
        for link in &transition.links {
            if link.inhibitor.is_some() {
                return Err(format!(
                    "`{}` needs an inhibitor arc from `{}`",
                    transition.name, places[link.place].name
                ));
            }
            for (list, weight) in lists[link.place]
                .iter_mut()
                .zip([link.give, link.take])
                .filter(|(_, weight)| *weight > 0)
            {
                *list += &if weight == 1 {
                    format!(" {number}")
                } else {
                    format!(" {number}: {weight}")
                };
            }
        }
    }
    let short = |names: &mut Names, name: &str, number: usize| {
        let mut plain = identifier(&mut Names::default(), name);
        let suffix = if plain.len() > LONGEST_NAME { format!("_{number}") } else { String::new() };
        plain.truncate(LONGEST_NAME - suffix.len());
        names.fresh(&[&(plain + &suffix), &format!("n{number}")])
    };
    let (mut out, mut names) = (String::from("P   M   PRE,POST  NETZ 0:net\n"), Names::default());
    for ((place, [before, after]), number) in places.iter().zip(lists).zip(1..) {
        out += &format!(
            "{number:3} {}    {before}{}{after}\n",
            place.initial,
            if after.is_empty() { "" } else { "," }
        );
    }
    out += "@\nplace nr.             name capacity time\n";
    for (place, number) in places.iter().zip(1..) {
        let capacity = place.capacity.map_or("oo".into(), |most| most.to_string());
        out += &format!(
            "{number:8}: {:16} {capacity:>8}    0\n",
            short(&mut names, &place.name, number)
        );
    }
    (out, names) = (out + "@\ntrans nr.             name priority time\n", Names::default());
    for (transition, number) in transitions.iter().zip(1..) {
        out += &format!(
            "{number:8}: {:16} {:8}    0\n",
            short(&mut names, &transition.name, number),
            transition.priority
        );
    }
    Ok(out + "@\n")
}
