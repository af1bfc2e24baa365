//! Sorts a diagram onto sheets: one for the net, and one for each instance or page.
//!
//! An arc never leaves its sheet. As on a page of CPN Tools, a transition is joined to a small copy of
//! a place from outside, and further out the place is joined to the box of the transition's sheet.

use std::collections::{HashMap, HashSet};

use formats::sketch::{Actor, Position, Sketch};
use sema::Model;

use crate::{Diagram, LinkKind, NodeKind};

/// A place is a hub if so many transitions touch it, and such a share of all.
const HUB: (usize, f64) = (8, 0.7);

/// What stands on a sheet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Node(usize),
    Sheet(usize),
    /// Of a place, for the whole sheet or for one transition.
    Copy(usize, Option<usize>),
}

/// One or more links of the diagram, between two items of a sheet.
pub(super) struct Wire {
    /// The end of the place, and that of the transition.
    pub ends: [usize; 2],
    pub kind: LinkKind,
    pub links: Vec<usize>,
    pub bends: Vec<Position>,
}

#[derive(Default)]
pub(super) struct Sheet {
    /// Unique in the atlas.
    pub name: String,
    pub title: String,
    pub parent: Option<usize>,
    pub items: Vec<Item>,
    pub wires: Vec<Wire>,
    /// The nodes on it, and on the sheets within.
    pub members: Vec<usize>,
    /// Those that its members touch.
    pub hubs: Vec<usize>,
    pub positions: HashMap<Item, Option<Position>>,
    item_at: HashMap<Item, usize>,
    wire_at: HashMap<([usize; 2], LinkKind), usize>,
}

impl Sheet {
    fn item(&mut self, item: Item) -> usize {
        let at = *self.item_at.entry(item).or_insert(self.items.len());
        if at == self.items.len() {
            self.items.push(item);
        }
        at
    }
}

/// A diagram with the instance or page of each node, and the positions that its author gave.
pub struct Atlas {
    pub(super) diagram: Diagram,
    /// The first is the net's own, and each comes after its parent.
    pub(super) sheets: Vec<Sheet>,
    /// The sheet of each node.
    pub(super) homes: Vec<usize>,
    /// Each node's name within its instance.
    pub(super) titles: Vec<String>,
    /// By place, other end, and whether the arc leads to the place.
    bends: HashMap<(usize, Item, bool), Vec<Position>>,
}

/// Where each instance's name ends in a prefix such as `ring[1].cell.`.
fn dots(prefix: &str) -> Vec<usize> {
    let mut depth = 0;
    let mut dots = Vec::new();
    for (at, character) in prefix.char_indices() {
        match character {
            '[' => depth += 1,
            ']' => depth -= 1,
            '.' if depth == 0 => dots.push(at),
            _ => {}
        }
    }
    dots
}

impl Atlas {
    /// The diagram may be a part of the model's net.
    pub fn new(model: &Model, diagram: Diagram) -> Atlas {
        let mut atlas = Atlas {
            sheets: vec![Sheet::default()],
            homes: vec![0; diagram.nodes.len()],
            titles: diagram.nodes.iter().map(|node| node.name.clone()).collect(),
            bends: HashMap::new(),
            diagram,
        };
        if let Some(sketch) = model.program.sketch() {
            atlas.find_pages(sketch);
        }
        atlas.find_instances(model);
        atlas.seat_nodes();
        atlas.wire();
        atlas
    }

    /// The titles of the boxes round a node of the diagram, from the outside in, each with a number
    /// that no other box has.
    pub fn boxes(&self, node: usize) -> Vec<(usize, &str)> {
        let inner = self.outwards(self.homes[node]).filter(|sheet| *sheet != 0);
        let mut boxes = Vec::from_iter(inner.map(|at| (at, self.sheets[at].title.as_str())));
        boxes.reverse();
        boxes
    }

    /// The position that the author gave a node, on its page.
    pub fn position(&self, node: usize) -> Option<[f64; 2]> {
        *self.sheets[self.homes[node]].positions.get(&Item::Node(node))?
    }

    /// A sheet, and those that it lies within.
    pub(super) fn outwards(&self, sheet: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(sheet), |at| self.sheets[*at].parent)
    }

    fn add_sheet(&mut self, parent: usize, name: String, title: &str) -> usize {
        self.sheets.push(Sheet {
            name,
            title: title.into(),
            parent: Some(parent),
            ..Sheet::default()
        });
        self.sheets.len() - 1
    }

    /// A top page is the net's own sheet if no other has anything on it.
    fn find_pages(&mut self, sketch: &Sketch) {
        let seated = sketch.places.iter().chain(&sketch.transitions).map(|seat| seat.page);
        let parents = sketch.pages.iter().filter_map(|page| page.parent);
        let tops = seated.chain(parents).filter(|at| sketch.pages[*at].parent.is_none());
        let has_one_top = tops.collect::<HashSet<_>>().len() == 1;
        let mut sheets = Vec::new();
        for (at, page) in sketch.pages.iter().enumerate() {
            if page.parent.is_none() && has_one_top {
                sheets.push(0);
                continue;
            }
            let parent = page.parent.map_or(0, |parent| sheets[parent]);
            let sheet = self.add_sheet(parent, format!("{} ({at})", page.name), &page.name);
            self.sheets[parent].positions.insert(Item::Sheet(sheet), page.position);
            sheets.push(sheet);
        }
        let [places, transitions] =
            [(NodeKind::Place, &sketch.places), (NodeKind::Transition, &sketch.transitions)].map(
                |(kind, seats)| {
                    let own =
                        self.diagram.nodes.iter().enumerate().filter(|(_, it)| it.kind == kind);
                    let named: HashMap<_, _> = own.map(|(at, node)| (&node.name, at)).collect();
                    Vec::from_iter(seats.iter().map(|seat| named.get(&seat.name).copied()))
                },
            );
        let seats = sketch.places.iter().chain(&sketch.transitions);
        for (seat, node) in seats.zip(places.iter().chain(&transitions)) {
            let Some(node) = *node else { continue };
            self.homes[node] = sheets[seat.page];
            self.sheets[sheets[seat.page]].positions.insert(Item::Node(node), seat.position);
        }
        for (page, sheet) in sketch.pages.iter().zip(&sheets) {
            let ports = page.ports.iter();
            let copies =
                ports.filter_map(|(place, at)| Some((Item::Copy(places[*place]?, None), *at)));
            self.sheets[*sheet].positions.extend(copies);
        }
        for bends in &sketch.bends {
            let actor = match bends.actor {
                Actor::Transition(at) => transitions[at].map(Item::Node),
                Actor::Page(at) => Some(Item::Sheet(sheets[at])),
            };
            if let Some((place, actor)) = places[bends.place].zip(actor) {
                self.bends.insert((place, actor, bends.is_output), bends.points.clone());
            }
        }
    }

    /// What a name has before the declared one are its instances. A dot within quotes makes none.
    fn find_instances(&mut self, model: &Model) {
        let mut known = HashMap::new();
        for at in 0..self.diagram.nodes.len() {
            let node = self.diagram.nodes[at].clone();
            let declared = model.program.text(node.at).trim_matches('\'');
            let prefix = node.name.strip_suffix(declared).filter(|prefix| prefix.ends_with('.'));
            let mut start = 0;
            for dot in dots(prefix.unwrap_or("")) {
                let name = &node.name[..dot];
                if !known.contains_key(name) {
                    let sheet = self.add_sheet(self.homes[at], name.into(), &name[start..]);
                    known.insert(name.to_owned(), sheet);
                }
                self.homes[at] = known[name];
                start = dot + 1;
            }
            self.titles[at] = node.name[start..].into();
        }
    }

    /// A sheet without a node gets no box.
    fn seat_nodes(&mut self) {
        for (node, home) in self.homes.iter().enumerate() {
            let mut item = Item::Node(node);
            for sheet in Vec::from_iter(self.outwards(*home)) {
                self.sheets[sheet].item(item);
                self.sheets[sheet].members.push(node);
                item = Item::Sheet(sheet);
            }
        }
    }

    /// For each node, whether it is a hub. An author's drawing has none.
    fn hubs(&self) -> Vec<bool> {
        let Diagram { nodes, links } = &self.diagram;
        let transitions = nodes.iter().filter(|node| node.kind == NodeKind::Transition).count();
        let mut users = vec![HashSet::new(); nodes.len()];
        for link in links {
            users[link.place].insert(link.transition);
        }
        let least = HUB.0.max((HUB.1 * transitions as f64).ceil() as usize);
        (0..nodes.len()).map(|at| users[at].len() >= least && self.position(at).is_none()).collect()
    }

    fn wire(&mut self) {
        let is_hub = self.hubs();
        for link in 0..self.diagram.links.len() {
            let crate::Link { place, transition, .. } = self.diagram.links[link];
            let home = self.homes[transition];
            if !is_hub[place] {
                self.wire_outwards(link);
                continue;
            }
            self.join(home, Item::Copy(place, Some(transition)), Item::Node(transition), link);
            for sheet in Vec::from_iter(self.outwards(home)) {
                if !self.sheets[sheet].hubs.contains(&place) {
                    self.sheets[sheet].hubs.push(place);
                }
            }
        }
    }

    /// Draws a link on its transition's sheet, and on those further out until it meets the place.
    fn wire_outwards(&mut self, link: usize) {
        let crate::Link { place, transition, .. } = self.diagram.links[link];
        let around_place = Vec::from_iter(self.outwards(self.homes[place]));
        let copy = Item::Copy(place, None);
        let mut actor = Item::Node(transition);
        for sheet in Vec::from_iter(self.outwards(self.homes[transition])) {
            let has_port = self.sheets[sheet].positions.contains_key(&copy);
            match around_place.iter().position(|other| *other == sheet) {
                Some(0) => return self.join(sheet, Item::Node(place), actor, link),
                Some(_) if has_port => return self.join(sheet, copy, actor, link),
                Some(depth) => {
                    return self.join(sheet, Item::Sheet(around_place[depth - 1]), actor, link);
                }
                None if has_port || actor == Item::Node(transition) => {
                    self.join(sheet, copy, actor, link);
                }
                None => {}
            }
            actor = Item::Sheet(sheet);
        }
    }

    fn join(&mut self, sheet: usize, holder: Item, actor: Item, link: usize) {
        let crate::Link { place, kind, .. } = self.diagram.links[link];
        let sheet = &mut self.sheets[sheet];
        let ends = [sheet.item(holder), sheet.item(actor)];
        let at = *sheet.wire_at.entry((ends, kind)).or_insert(sheet.wires.len());
        if at == sheet.wires.len() {
            let bends = self.bends.get(&(place, actor, kind == LinkKind::Give));
            let bends = bends.filter(|_| !matches!(holder, Item::Sheet(_)));
            let bends = bends.cloned().unwrap_or_default();
            sheet.wires.push(Wire { ends, kind, links: Vec::new(), bends });
        }
        sheet.wires[at].links.push(link);
    }
}
