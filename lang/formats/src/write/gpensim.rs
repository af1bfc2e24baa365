//! A Petri net definition file of GPenSIM: a MATLAB function that gives the net's structure, and as
//! a second result its initial marking.

use net::Net;
use net::flat::Unfolded;

use super::arcs::Arcs;
use super::{identifiers, plain};
use crate::names::Names;

/// The keywords of MATLAB and Octave, the functions of GPenSIM that a script calls, and the results.
const RESERVED: &str = "break case catch classdef continue do else elseif end end_try_catch \
    end_unwind_protect endfor endfunction endif endparfor endswitch endwhile for function global if \
    otherwise parfor persistent return spmd switch try until unwind_protect unwind_protect_cleanup \
    while gpensim pnstruct initialdynamics cotree png dyn";

/// MATLAB's limit on the name of a function.
const LONGEST_NAME: usize = 63;

/// A field that is a row of cells, with one item a line.
fn cells(field: &str, items: &[String]) -> String {
    let lines = Vec::from_iter(items.iter().map(|item| format!(" ...\n    {item}")));
    format!("  {field} = {{{}}};\n", lines.join(","))
}

/// The unfolded net as the function `name`, which must be that of its file. It fails if transitions
/// differ in priority, since GPenSIM's priorities only say which starts first.
pub fn gpensim(net: &Net, unfolded: &Unfolded, name: &str) -> Result<String, String> {
    let is_reserved = RESERVED.split_whitespace().any(|word| word == name);
    if plain(name) != name || name.len() > LONGEST_NAME || is_reserved {
        return Err(format!("the file's name is that of its function, which cannot be `{name}`"));
    }
    let Arcs { places, transitions } = Arcs::new(net, unfolded, false);
    // An arc tells places from transitions by their names alone.
    let wishes = places.iter().map(|own| &own.name).chain(transitions.iter().map(|own| &own.name));
    let names = identifiers(&mut Names::default(), wishes);
    let names = Vec::from_iter(names.iter().map(|name| format!("'{name}'")));
    let (place_names, transition_names) = names.split_at(places.len());
    let mut arcs = Vec::new();
    let mut inhibitors = Vec::new();
    for (transition, own) in transitions.iter().zip(transition_names) {
        if transition.priority > 0 {
            return Err(format!("`{}` has a priority over other transitions", transition.name));
        }
        for link in &transition.links {
            let place = &place_names[link.place];
            if link.take > 0 {
                arcs.push(format!("{place}, {own}, {}", link.take));
            }
            if link.give > 0 {
                arcs.push(format!("{own}, {place}, {}", link.give));
            }
            inhibitors.extend(link.inhibitor.map(|count| format!("{place}, {own}, {count}")));
        }
    }
    let marked = places.iter().zip(place_names).filter(|(place, _)| place.initial > 0);
    let marking = Vec::from_iter(marked.map(|(place, own)| format!("{own}, {}", place.initial)));
    let parts = [
        format!("function [png, dyn] = {name}()\n"),
        format!("  % [~, dyn] = {name}(); pni = initialdynamics(pnstruct('{name}'), dyn);\n"),
        format!("  png.PN_name = '{name}';\n"),
        cells("png.set_of_Ps", place_names),
        cells("png.set_of_Ts", transition_names),
        cells("png.set_of_As", &arcs),
        cells("png.set_of_Is", &inhibitors),
        cells("dyn.m0", &marking),
        "end\n".into(),
    ];
    Ok(parts.concat())
}
