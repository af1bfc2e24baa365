//! Paints a drawing as SVG.

use ide::{Atlas, Drawing, Figure, FigureKind, Folding, LinkKind, Medium, Rect, Stroke};

use super::picture::{Look, Picture, one_line};

/// Nobody can read a larger picture.
const MOST_ARROWS: usize = 2_000;

const PRELUDE: &str = r##"<style>
text { font: 12px monospace; text-anchor: middle; dominant-baseline: central; white-space: pre; }
.title { font-weight: bold; }
.shape { stroke: #333; }
.copy { stroke: #777; stroke-dasharray: 3 2; }
.box { stroke: #8a7fb0; }
.arrow { stroke: #666; fill: none; }
</style>
<marker id="head" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="9" markerHeight="9" orient="auto-start-reverse"><path d="M0 1L10 5L0 9z" fill="#666"/></marker>
<marker id="ring" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="9" markerHeight="9" orient="auto-start-reverse"><circle cx="5" cy="5" r="4" fill="#fff" stroke="#666"/></marker>"##;

fn check_size(shapes: usize, arrows: usize) -> Result<(), String> {
    if shapes.max(arrows) > MOST_ARROWS {
        return Err(format!(
            "an SVG holds at most {MOST_ARROWS} nodes and as many arcs; write DOT with `--to dot`, or use an editor's net view"
        ));
    }
    Ok(())
}

/// `tokens` has the initial ones of each place.
pub(super) fn of_net(atlas: &Atlas, tokens: &[String], is_folded: bool) -> Result<String, String> {
    let folding = Folding { all: Some(is_folded), ..Folding::default() };
    let (figures, arcs) = atlas.load(&folding);
    check_size(figures, arcs)?;
    let drawing = atlas.draw(&folding, Medium::Paper(tokens));
    let fills = drawing.figures.iter().map(|figure| match figure.kind {
        FigureKind::Unfolded | FigureKind::Folded => "#f7f5fc",
        FigureKind::Transition => Look::Transition.fill(),
        _ if figure.is_marked => Look::MarkedPlace.fill(),
        _ => Look::Place.fill(),
    });
    Ok(paint(&drawing, &Vec::from_iter(fills), "title"))
}

pub(super) fn of_graph(Picture { shapes, arrows }: &Picture) -> Result<String, String> {
    check_size(shapes.len(), arrows.len())?;
    let nodes = Vec::from_iter(shapes.iter().map(|shape| &shape.lines[..]));
    let arrows = Vec::from_iter(arrows.iter().map(|it| (it.from, it.to, it.label.as_str())));
    let fills = Vec::from_iter(shapes.iter().map(|shape| shape.look.fill()));
    Ok(paint(&Drawing::of_graph(&nodes, &arrows), &fills, "line"))
}

fn rect(Rect { x, y, width, height }: Rect, rest: &str) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" {rest}/>\n"
    )
}

/// Lines about a centre. The first has a class of its own.
fn text([x, y]: [f64; 2], lines: &[&String], first: &str) -> String {
    let each = lines.iter().enumerate().map(|(at, line)| {
        let y = y + (at as f64 + 0.5 - lines.len() as f64 / 2.0) * Drawing::LINE;
        let line = one_line(line).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let class = if at == 0 { first } else { "line" };
        format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{line}</text>\n")
    });
    each.collect()
}

fn figure(Figure { kind, title, lines, frame, .. }: &Figure, fill: &str, first: &str) -> String {
    let (class, radius, first) = match kind {
        FigureKind::Place => ("shape", frame.height / 2.0, first),
        FigureKind::Copy => ("copy", frame.height / 2.0, "line"),
        FigureKind::Transition => ("shape", 0.0, first),
        FigureKind::Unfolded | FigureKind::Folded => ("box", 6.0, first),
    };
    let [x, y] = frame.centre();
    let y = if *kind == FigureKind::Unfolded { frame.y + Drawing::LINE } else { y };
    rect(*frame, &format!("class=\"{class}\" rx=\"{radius:.1}\" fill=\"{fill}\""))
        + &text([x, y], &Vec::from_iter(std::iter::once(title).chain(lines)), first)
}

fn arrow(Stroke { kind, path, .. }: &Stroke) -> String {
    let start = if *kind == LinkKind::Read { "url(#head)" } else { "none" };
    let end = if *kind == LinkKind::Unless { "url(#ring)" } else { "url(#head)" };
    format!("<path class=\"arrow\" d=\"{path}\" marker-start=\"{start}\" marker-end=\"{end}\"/>\n")
}

/// Labels come last, so that no arrow crosses them.
fn paint(drawing: &Drawing, fills: &[&str], first_line: &str) -> String {
    let [width, height] = [drawing.width, drawing.height].map(f64::ceil);
    let frame = format!(r#"width="{width}" height="{height}""#);
    let mut out = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {frame} viewBox=\"0 0 {width} {height}\">\n{PRELUDE}\n\
        <rect {frame} fill=\"#fff\"/>\n"
    );
    out.extend(drawing.figures.iter().zip(fills).map(|(it, fill)| figure(it, fill, first_line)));
    out.extend(drawing.arcs.iter().map(arrow));
    for arc in drawing.arcs.iter().filter(|arc| !arc.lines.is_empty()) {
        out += &rect(arc.frame, "fill=\"#fff\" fill-opacity=\"0.85\"");
        out += &text(arc.frame.centre(), &Vec::from_iter(&arc.lines), "line");
    }
    out + "</svg>"
}
