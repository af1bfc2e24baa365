//! Tina's `.net` and INA's `.pnt`.

use net::Net;
use net::flat::Unfolded;
use rustc_hash::FxHashSet;

use super::arcs::{Arcs, Link};
use super::plain;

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

/// The unfolded net as a `.net` file, with its test arcs, inhibitor arcs and priorities.
pub fn tina(net: &Net, unfolded: &Unfolded) -> Result<String, String> {
    let Arcs { places, transitions } = Arcs::new(net, unfolded, false);
    let mut out = String::new();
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
        let mut inputs = String::new();
        let mut outputs = String::new();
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

/// The unfolded net as a `.pnt` file. It fails if an inhibitor arc is needed.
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
    let mut out = String::from("P   M   PRE,POST  NETZ 0:net\n");
    for ((place, [before, after]), number) in places.iter().zip(lists).zip(1..) {
        out += &format!(
            "{number:3} {}    {before}{}{after}\n",
            place.initial,
            if after.is_empty() { "" } else { "," }
        );
    }
    out += "@\nplace nr.             name capacity time\n";
    let names = short_names(places.iter().map(|place| &place.name));
    for ((place, name), number) in places.iter().zip(names).zip(1..) {
        let capacity = place.capacity.map_or("oo".into(), |most| most.to_string());
        out += &format!("{number:8}: {name:16} {capacity:>8}    0\n");
    }
    out += "@\ntrans nr.             name priority time\n";
    let names = short_names(transitions.iter().map(|transition| &transition.name));
    for ((transition, name), number) in transitions.iter().zip(names).zip(1..) {
        out += &format!("{number:8}: {name:16} {:8}    0\n", transition.priority);
    }
    Ok(out + "@\n")
}

/// Distinct names that INA reads in full. One that is too long or taken ends in a number.
fn short_names<'n>(all: impl Iterator<Item = &'n String> + Clone) -> Vec<String> {
    let fits = |name: &String| name.len() <= LONGEST_NAME && plain(name) == *name;
    let mut taken = FxHashSet::from_iter(all.clone().filter(|name| fits(name)).cloned());
    let shorten = |(name, number): (&String, usize)| {
        if fits(name) {
            return name.clone();
        }
        let whole = plain(name);
        let numbered = (number..).map(|number| {
            let suffix = format!("_{number}");
            format!("{whole:.0$}{suffix}", LONGEST_NAME - suffix.len())
        });
        let mut candidates = std::iter::once(whole.clone()).chain(numbered);
        let free = candidates.find(|name| name.len() <= LONGEST_NAME && taken.insert(name.clone()));
        free.unwrap_or_default()
    };
    all.zip(1..).map(shorten).collect()
}
