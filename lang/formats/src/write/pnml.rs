//! PNML documents, and place/transition nets as such.

use net::Net;
use net::flat::Unfolded;

use super::arcs::Arcs;
use super::{identifier, identifiers, layout};
use crate::names::Names;
use crate::sketch::{Position, Sketch};

/// Labels are XML already.
#[derive(Default)]
pub(super) struct Document {
    pub ids: Names,
    /// The places, then the transitions: each with its element, name and labels.
    pub nodes: Vec<(&'static str, String, String)>,
    pub marked: Vec<usize>,
    pub arcs: Vec<(usize, usize, String)>,
    pub declarations: String,
}

pub(super) fn escaped(text: &str) -> String {
    let visible = text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    );
    visible.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn graphics(points: &[Position]) -> String {
    let positions = points.iter().map(|[x, y]| format!("<position x=\"{x}\" y=\"{y}\"/>"));
    format!("<graphics>{}</graphics>", String::from_iter(positions))
}

impl Document {
    pub(super) fn write(mut self, kind: &str, sketch: &Sketch) -> String {
        let ids = identifiers(&mut self.ids, self.nodes.iter().map(|(_, name, _)| name));
        let positions = layout::positions(
            ids.len(),
            self.marked.into_iter(),
            self.arcs.iter().map(|(from, to, _)| (*from, *to)),
        );
        let authored = layout::Authored::new(sketch);
        let positions = self.nodes.iter().zip(positions).map(|((element, name, _), (x, y))| {
            let made_up = [x as f64, y as f64 + authored.bottom];
            authored.nodes.get(&(*element, name)).copied().unwrap_or(made_up)
        });
        let [net, page] = ["net", "page"].map(|wish| identifier(&mut self.ids, wish));
        let mut out = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml xmlns=\"http://www.pnml.org/version-2009/grammar/pnml\">\n  \
             <net id=\"{net}\" type=\"http://www.pnml.org/version-2009/grammar/{kind}\">\n    <page id=\"{page}\">\n"
        );
        for (((element, name, labels), id), position) in self.nodes.iter().zip(&ids).zip(positions)
        {
            let name = escaped(name);
            let graphics = graphics(&[position]);
            out += &format!(
                "      <{element} id=\"{id}\"><name><text>{name}</text></name>{graphics}{labels}</{element}>\n"
            );
        }
        for (number, (from, to, labels)) in self.arcs.iter().enumerate() {
            let id = identifier(&mut self.ids, &format!("arc{number}"));
            let (element, source, _) = &self.nodes[*from];
            let bends = authored.bends.get(&(*element, source, &self.nodes[*to].1));
            let graphics = bends.map_or(String::new(), |points| graphics(points));
            out += &format!(
                "      <arc id=\"{id}\" source=\"{}\" target=\"{}\">{graphics}{labels}</arc>\n",
                ids[*from], ids[*to]
            );
        }
        out += "    </page>\n";
        if !self.declarations.is_empty() {
            out += &format!(
                "    <declaration><structure><declarations>\n{}    </declarations></structure></declaration>\n",
                self.declarations
            );
        }
        out + "  </net>\n</pnml>\n"
    }
}

/// The unfolded net as a place/transition net. It fails if transitions differ in priority.
pub fn pnml(net: &Net, unfolded: &Unfolded) -> Result<String, String> {
    pnml_as_drawn(net, unfolded, &Sketch::default())
}

/// As [`pnml`], with the author's positions for the nodes that keep their names.
pub fn pnml_as_drawn(net: &Net, unfolded: &Unfolded, sketch: &Sketch) -> Result<String, String> {
    let Arcs { places, transitions } = Arcs::new(net, unfolded, false);
    let mut document = Document::default();
    let label = |name: &str, number: i64, usual: i64| {
        if number == usual {
            String::new()
        } else {
            format!("<{name}><text>{number}</text></{name}>")
        }
    };
    document.marked.extend((0..places.len()).filter(|at| places[*at].initial > 0));
    document.nodes.extend(
        places
            .into_iter()
            .map(|place| ("place", place.name, label("initialMarking", place.initial, 0))),
    );
    for transition in transitions {
        if transition.priority > 0 {
            return Err(format!("`{}` has a priority over other transitions", transition.name));
        }
        let own = document.nodes.len();
        let weight = |count| label("inscription", count, 1);
        document.nodes.push(("transition", transition.name, String::new()));
        for link in transition.links {
            if link.take > 0 {
                document.arcs.push((link.place, own, weight(link.take)));
            }
            if link.give > 0 {
                document.arcs.push((own, link.place, weight(link.give)));
            }
            if let Some(count) = link.inhibitor {
                let labels = weight(count) + "<type value=\"inhibitor\"/>";
                document.arcs.push((link.place, own, labels));
            }
        }
    }
    Ok(document.write("ptnet", sketch))
}
