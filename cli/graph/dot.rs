//! Writes a picture for Graphviz.

use ide::{Atlas, LinkKind};

use super::picture::{Picture, one_line};

/// Graphviz reads escapes such as `\N` and entities such as `&lt;` in a label.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// The author's positions, if every node has one and all are on one page.
fn positions(atlas: &Atlas, nodes: usize) -> Option<Vec<[f64; 2]>> {
    let all = (0..nodes).map(|at| atlas.position(at).filter(|_| atlas.boxes(at).is_empty()));
    all.collect::<Option<Vec<_>>>().filter(|all| all.iter().any(|other| *other != all[0]))
}

/// The atlas of a net gives it clusters and positions.
pub(super) fn write(picture: &Picture, atlas: Option<&Atlas>) -> String {
    let positions = atlas.and_then(|atlas| positions(atlas, picture.shapes.len()));
    let shapes = picture.shapes.iter().enumerate().map(|(at, shape)| {
        let label = Vec::from_iter(shape.lines.iter().map(|line| escaped(line))).join("\\n");
        let form = if shape.look.is_round() { "ellipse" } else { "box" };
        // Graphviz counts upwards.
        let position = positions
            .as_ref()
            .map_or(String::new(), |all| format!(", pos=\"{},{}!\"", all[at][0], 0.0 - all[at][1]));
        let fill = shape.look.fill();
        let mut node =
            format!("n{at} [shape={form}, fillcolor=\"{fill}\", label=\"{label}\"{position}];");
        for (number, title) in atlas.iter().flat_map(|atlas| atlas.boxes(at)).rev() {
            let title = escaped(&one_line(title));
            node = format!("subgraph cluster_{number} {{ label=\"{title}\"; {node} }}");
        }
        format!("  {node}\n")
    });
    let arrows = picture.arrows.iter().map(|arrow| {
        let ends = match arrow.kind {
            LinkKind::Read => ", dir=both",
            LinkKind::Unless => ", arrowhead=odot",
            LinkKind::Take | LinkKind::Give => "",
        };
        format!("  n{} -> n{} [label=\"{}\"{ends}];\n", arrow.from, arrow.to, escaped(&arrow.label))
    });
    let engine =
        if positions.is_some() { "  layout=neato; inputscale=72; overlap=scale;\n" } else { "" };
    format!(
        "digraph {{\n{engine}  node [style=filled];\n{}}}",
        shapes.chain(arrows).collect::<String>()
    )
}
