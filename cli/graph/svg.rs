//! Writes a picture as SVG. The `layout` library places the shapes and calls back to draw them.

use ide::LinkKind;
use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, LineEndKind, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::picture::{Picture, Shape};

/// The layout's time grows steeply beyond this.
const MOST_ARROWS: usize = 400;
const CHARACTER: f64 = 7.3;
const LINE: f64 = 15.0;
const MARGIN: f64 = 16.0;
/// The library takes a character to be as wide as the font is high, and pads labels by that measure.
const LABEL_FONT: usize = 7;

const PRELUDE: &str = r##"<style>
text { font: 12px monospace; text-anchor: middle; dominant-baseline: central; white-space: pre; }
.label { stroke: #fff; stroke-width: 4; paint-order: stroke; }
.shape { stroke: #333; }
.arrow { stroke: #666; fill: none; }
</style>
<marker id="head" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="10" markerHeight="10" orient="auto-start-reverse"><path d="M0 1L10 5L0 9z" fill="#666"/></marker>
<marker id="ring" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="10" markerHeight="10" orient="auto-start-reverse"><circle cx="5" cy="5" r="4" fill="#fff" stroke="#666"/></marker>"##;

fn extent<'t>(lines: impl Iterator<Item = &'t str> + Clone) -> Point {
    let columns = lines.clone().map(|line| line.chars().count()).max().unwrap_or(0);
    Point::new(columns as f64 * CHARACTER, lines.count() as f64 * LINE)
}

fn element(Shape { look, lines }: &Shape) -> Element {
    let text = lines.join("\n");
    let room = extent(lines.iter().map(String::as_str));
    let (kind, size) = if look.is_round() {
        (ShapeKind::Circle(text), Point::new(room.x * 1.15 + 28.0, room.y + 26.0))
    } else {
        (ShapeKind::Box(text), Point::new(room.x + 20.0, room.y + 14.0))
    };
    let mut element = Element::create(kind, StyleAttr::simple(), Orientation::LeftToRight, size);
    element.properties = Some(look.fill().into());
    element
}

pub(super) fn write(picture: &Picture) -> Result<String, String> {
    if picture.arrows.len().max(picture.shapes.len()) > MOST_ARROWS {
        return Err(format!(
            "an SVG holds at most {MOST_ARROWS} nodes and as many arcs; write DOT with `--to dot`, or use an editor's net view"
        ));
    }
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    let mut canvas = Canvas::default();
    let nodes = Vec::from_iter(picture.shapes.iter().map(|shape| graph.add_node(element(shape))));
    for given in &picture.arrows {
        let mut arrow = Arrow::simple_with_properties(
            &given.label,
            if given.kind == LinkKind::Unless { "ring" } else { "head" },
        );
        arrow.look.font_size = LABEL_FONT;
        if given.kind == LinkKind::Read {
            arrow.start = LineEndKind::Arrow;
        }
        graph.add_edge(arrow, nodes[given.from], nodes[given.to]);
    }
    if !nodes.is_empty() {
        graph.do_it(false, false, false, &mut canvas);
    }
    let [left, top, right, bottom] = canvas.bounds.unwrap_or_default();
    let [x, y, width, height] =
        [left - MARGIN, top - MARGIN, right - left + 2.0 * MARGIN, bottom - top + 2.0 * MARGIN]
            .map(f64::round);
    let frame = format!(r#"width="{width}" height="{height}""#);
    let Canvas { figures, texts, .. } = canvas;
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {frame} viewBox=\"{x} {y} {width} {height}\">\n{PRELUDE}\n\
        <rect x=\"{x}\" y=\"{y}\" {frame} fill=\"#fff\"/>\n{figures}{texts}</svg>"
    ))
}

/// An element's `properties` are its fill, and an arrow's are its marker.
#[derive(Default)]
struct Canvas {
    figures: String,
    /// Drawn last, so that no arrow crosses them.
    texts: String,
    bounds: Option<[f64; 4]>,
}

impl Canvas {
    fn include(&mut self, centre: Point, size: Point) {
        let low = centre.sub(size.scale(0.5));
        let high = centre.add(size.scale(0.5));
        let [left, top, right, bottom] = self.bounds.unwrap_or([low.x, low.y, high.x, high.y]);
        self.bounds =
            Some([left.min(low.x), top.min(low.y), right.max(high.x), bottom.max(high.y)]);
    }
}

impl RenderBackend for Canvas {
    fn draw_rect(
        &mut self,
        corner: Point,
        size: Point,
        _: &StyleAttr,
        fill: Option<String>,
        _: Option<ClipHandle>,
    ) {
        let Point { x, y } = corner;
        let Point { x: width, y: height } = size;
        let fill = fill.unwrap_or_default();
        self.include(corner.add(size.scale(0.5)), size);
        self.figures += &format!(
            "<rect class=\"shape\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\"/>\n"
        );
    }

    fn draw_circle(&mut self, centre: Point, size: Point, _: &StyleAttr, fill: Option<String>) {
        let Point { x, y } = centre;
        let Point { x: rx, y: ry } = size.scale(0.5);
        let fill = fill.unwrap_or_default();
        self.include(centre, size);
        self.figures += &format!(
            "<ellipse class=\"shape\" cx=\"{x:.1}\" cy=\"{y:.1}\" rx=\"{rx:.1}\" ry=\"{ry:.1}\" fill=\"{fill}\"/>\n"
        );
    }

    fn draw_text(&mut self, centre: Point, text: &str, look: &StyleAttr) {
        let size = extent(text.lines());
        let class = if look.font_size == LABEL_FONT { "label" } else { "name" };
        self.include(centre, size);
        for (at, line) in text.lines().enumerate() {
            let x = centre.x;
            let y = centre.y - size.y / 2.0 + (at as f64 + 0.5) * LINE;
            let line = line.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            self.texts +=
                &format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{line}</text>\n");
        }
    }

    /// The first pair is the start and its control point; each later one is a control point and an end.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        marker: Option<String>,
        _: &str,
    ) {
        let mut data = String::new();
        for (at, (a, b)) in path.iter().enumerate() {
            let (before, between) = [("M", " C"), (" ", " "), (" S", " ")][at.min(2)];
            self.include(if at == 0 { *a } else { *b }, Point::zero());
            data += &format!("{before}{:.1} {:.1}{between}{:.1} {:.1}", a.x, a.y, b.x, b.y);
        }
        let [start, end] = [heads.0, heads.1].map(|has_head| match &marker {
            Some(id) if has_head => format!("url(#{id})"),
            _ => "none".into(),
        });
        self.figures += &format!(
            "<path class=\"arrow\" d=\"{data}\" marker-start=\"{start}\" marker-end=\"{end}\"/>\n"
        );
    }

    /// Only records have lines and clips, and a picture has no records.
    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
