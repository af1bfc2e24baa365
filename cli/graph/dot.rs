//! Writes a picture for Graphviz.

use ide::LinkKind;

use super::picture::Picture;

/// Graphviz reads escapes such as `\N` and entities such as `&lt;` in a label.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub(super) fn write(picture: &Picture) -> String {
    let shapes = picture.shapes.iter().enumerate().map(|(at, shape)| {
        let label = Vec::from_iter(shape.lines.iter().map(|line| escaped(line))).join("\\n");
        let form = if shape.look.is_round() { "ellipse" } else { "box" };
        format!("  n{at} [shape={form}, fillcolor=\"{}\", label=\"{label}\"];\n", shape.look.fill())
    });
    let arrows = picture.arrows.iter().map(|arrow| {
        let ends = match arrow.kind {
            LinkKind::Read => ", dir=both",
            LinkKind::Unless => ", arrowhead=odot",
            LinkKind::Take | LinkKind::Give => "",
        };
        format!("  n{} -> n{} [label=\"{}\"{ends}];\n", arrow.from, arrow.to, escaped(&arrow.label))
    });
    format!("digraph {{\n  node [style=filled];\n{}}}", shapes.chain(arrows).collect::<String>())
}
