//! Words and sizes what stands on each sheet of an atlas, and lays out the sheets from the inside out.

use super::atlas::{Atlas, Item, Sheet, Wire};
use super::{Drawing, Figure, FigureKind, Folding, MARGIN, Medium, Stroke, extent};
use crate::layout::{Edge, Graph, Layout, Point, Vertex};
use crate::{LinkKind, NodeKind};

/// The boxes of a net with more nodes are folded at first.
const FEW_NODES: usize = 40;
const COLUMNS: usize = 28;
/// Of a text in a view.
const MOST_LINES: usize = 4;
/// Round the contents of a box, and above them.
const PADDING: f64 = 12.0;
const HEADING: f64 = 30.0;

/// Breaks at spaces. In a view it ends in "…" if the text does not fit.
fn wrap(text: &str, medium: Medium) -> Vec<String> {
    let columns = COLUMNS.max((text.len() * 8).isqrt().min(2 * COLUMNS));
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < columns => {
                line.push(' ');
                line.push_str(word);
            }
            _ => lines
                .extend(Vec::from_iter(word.chars()).chunks(2 * COLUMNS).map(String::from_iter)),
        }
    }
    if matches!(medium, Medium::View) && lines.len() > MOST_LINES {
        lines.truncate(MOST_LINES);
        lines[MOST_LINES - 1].push('…');
    }
    lines
}

/// A sheet that is laid out, about its own origin.
#[derive(Default)]
struct Plate {
    figures: Vec<Figure>,
    arcs: Vec<Stroke>,
    layout: Layout,
}

impl Atlas {
    /// For each sheet, whether its contents are drawn.
    fn open_sheets(&self, folding: &Folding) -> Vec<bool> {
        let folds_all = folding.all.unwrap_or(self.diagram.nodes.len() > FEW_NODES);
        let mut is_open: Vec<bool> = Vec::new();
        for sheet in &self.sheets {
            let is_unfolded = folds_all == folding.except.contains(&sheet.name);
            is_open.push(sheet.parent.is_none_or(|parent| is_open[parent] && is_unfolded));
        }
        is_open
    }

    /// How many figures and arcs a drawing would have.
    pub fn load(&self, folding: &Folding) -> (usize, usize) {
        let sheets = self.sheets.iter().zip(self.open_sheets(folding));
        sheets.filter(|(_, is_open)| *is_open).fold((0, 0), |(figures, arcs), (sheet, _)| {
            (figures + sheet.items.len(), arcs + sheet.wires.len())
        })
    }

    /// Lays the net out.
    pub fn draw(&self, folding: &Folding, medium: Medium) -> Drawing {
        let mut plates = Vec::from_iter(self.sheets.iter().map(|_| None));
        for (at, is_open) in self.open_sheets(folding).into_iter().enumerate().rev() {
            if is_open {
                plates[at] = Some(self.plate(&self.sheets[at], &plates, medium));
            }
        }
        let size = plates[0].as_ref().map_or([0.0; 2], |plate| plate.layout.size);
        let [width, height] = size.map(|length| length + 2.0 * MARGIN);
        let mut drawing = Drawing { width, height, ..Drawing::default() };
        let mut corners = vec![[MARGIN; 2]; self.sheets.len()];
        for (at, plate) in plates.into_iter().enumerate() {
            let Some(Plate { figures, arcs, mut layout }) = plate else { continue };
            layout.shift(corners[at]);
            let placed = figures.into_iter().zip(layout.frames);
            for (item, (figure, frame)) in self.sheets[at].items.iter().zip(placed) {
                if let Item::Sheet(inner) = item {
                    corners[*inner] = [frame.x + PADDING, frame.y + HEADING];
                }
                drawing.figures.push(Figure { frame, ..figure });
            }
            drawing.arcs.extend(arcs.into_iter().zip(layout.routes).map(|(arc, it)| arc.along(it)));
        }
        drawing
    }

    fn plate(&self, sheet: &Sheet, plates: &[Option<Plate>], medium: Medium) -> Plate {
        let mut plate = Plate::default();
        let mut graph = Graph::default();
        let mut families = Vec::new();
        for item in &sheet.items {
            let (figure, size) = match *item {
                Item::Node(node) => self.node(node, medium),
                Item::Copy(place, _) => self.copy(place),
                Item::Sheet(inner) => self.frame(inner, plates[inner].as_ref(), medium),
            };
            let mut family = None;
            if let Item::Sheet(inner) = item {
                let array = self.sheets[*inner].title.split_once('[').map(|(array, _)| array);
                if !families.contains(&array) {
                    families.push(array);
                }
                family = families.iter().position(|other| array.is_some() && *other == array);
            }
            graph.vertices.push(Vertex {
                size,
                is_round: matches!(figure.kind, FigureKind::Place | FigureKind::Copy),
                is_start: figure.is_marked,
                is_satellite: matches!(item, Item::Copy(_, Some(_))),
                family,
                position: sheet.positions.get(item).copied().flatten(),
            });
            plate.figures.push(figure);
        }
        for wire in &sheet.wires {
            let stroke = self.stroke(sheet, wire, medium);
            let [place, transition] = wire.ends;
            let [from, to] =
                if wire.kind == LinkKind::Give { [transition, place] } else { wire.ends };
            graph.edges.push(Edge {
                from,
                to,
                label: extent(&stroke.lines),
                bends: wire.bends.clone(),
            });
            plate.arcs.push(stroke);
        }
        Plate { layout: graph.lay_out(), ..plate }
    }

    fn bare(&self, kind: FigureKind, at: usize, title: &str) -> Figure {
        let node = &self.diagram.nodes[at];
        Figure {
            detail: node.detail.clone(),
            is_marked: node.is_marked,
            at: Some(node.at),
            ..Figure::new(kind, &node.name, title.into())
        }
    }

    fn copy(&self, place: usize) -> (Figure, Point) {
        let figure = self.bare(FigureKind::Copy, place, &self.diagram.nodes[place].name);
        let [width, height] = figure.extent();
        (figure, [(width + 20.0).max(32.0), height + 7.0])
    }

    fn node(&self, at: usize, medium: Medium) -> (Figure, Point) {
        let crate::Node { kind, detail, .. } = &self.diagram.nodes[at];
        if *kind == NodeKind::Transition {
            let mut figure = self.bare(FigureKind::Transition, at, &self.titles[at]);
            if !detail.is_empty() {
                figure.lines = wrap(&format!("[{detail}]"), medium);
            }
            let [width, height] = figure.extent();
            return (figure, [(width + 24.0).max(48.0), height + 16.0]);
        }
        let mut figure = self.bare(FigureKind::Place, at, &self.titles[at]);
        if !detail.is_empty() {
            figure.title += &format!(": {detail}");
        }
        let room = match medium {
            Medium::View if detail.is_empty() => [30.0, Drawing::LINE],
            // An indexed `var` always holds several values.
            Medium::View if detail.contains('→') => [190.0, 4.0 * Drawing::LINE],
            Medium::View => [124.0, 2.0 * Drawing::LINE],
            Medium::Paper(tokens) => {
                figure.lines = wrap(tokens.get(at).map_or("", String::as_str), medium);
                [0.0; 2]
            }
        };
        let [width, height] = figure.extent();
        let height = height + room[1] + 12.0;
        (figure, [(width.max(room[0]) + 12.0 + height / 2.0).max(height), height])
    }

    /// The box of a sheet, which is folded if it has no plate.
    fn frame(&self, at: usize, plate: Option<&Plate>, medium: Medium) -> (Figure, Point) {
        let sheet = &self.sheets[at];
        let mut figure = Figure::new(FigureKind::Unfolded, &sheet.name, sheet.title.clone());
        if let Some(Plate { layout: Layout { size: [width, height], .. }, .. }) = plate {
            let width = width.max(figure.extent()[0] + 16.0) + 2.0 * PADDING;
            return (figure, [width, height + HEADING + PADDING]);
        }
        figure.kind = FigureKind::Folded;
        for node in sheet.members.iter().map(|member| &self.diagram.nodes[*member]) {
            match node.kind {
                NodeKind::Place => figure.places.push(node.name.clone()),
                NodeKind::Transition => figure.transitions.push(node.name.clone()),
            }
        }
        let hubs =
            Vec::from_iter(sheet.hubs.iter().map(|hub| self.diagram.nodes[*hub].name.as_str()));
        if !hubs.is_empty() {
            figure.lines = wrap(&format!("uses {}", hubs.join(", ")), medium);
        }
        let room = if matches!(medium, Medium::View) { figure.places.len().min(3) } else { 0 };
        let [width, height] = figure.extent();
        (figure, [(width + 36.0).max(128.0), height + room as f64 * Drawing::LINE + 16.0])
    }

    /// An arc to a box has no inscription. One from a box names the places that it means.
    fn stroke(&self, sheet: &Sheet, wire: &Wire, medium: Medium) -> Stroke {
        let [from_box, to_box] = wire.ends.map(|end| matches!(sheet.items[end], Item::Sheet(_)));
        let links = || wire.links.iter().map(|link| &self.diagram.links[*link]);
        let mut texts = Vec::from_iter(links().map(|link| match &self.titles[link.place] {
            place if from_box && (to_box || link.label.is_empty()) => place.clone(),
            place if from_box => format!("{place}({})", link.label),
            _ if to_box => String::new(),
            _ => link.label.clone(),
        }));
        texts.sort();
        texts.dedup();
        let label = texts.join(", ");
        let lines = wrap(&label, medium);
        let names = links().map(|link| self.diagram.nodes[link.transition].name.clone());
        Stroke { transitions: names.collect(), ..Stroke::new(wire.kind, label, lines) }
    }
}
