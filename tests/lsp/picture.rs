//! The net laid out, and the nets of other tools.

use serde_json::{Value, json};

use crate::{Editor, assert_contains, each, editor};

const DRAWN: &str = include_str!("../data/formats/drawn.pnml");

fn draw(editor: &mut Editor, name: &str, folding: Value) -> Value {
    editor.request("tessera/drawing", json!({"uri": editor.uri(name), "folding": folding}))
}

fn of_kind<'d>(drawing: &'d Value, kind: &str) -> Vec<&'d Value> {
    drawing["figures"].as_array().unwrap().iter().filter(|it| it["kind"] == kind).collect()
}

/// Its left, top, right and bottom.
fn sides(figure: &Value) -> [f64; 4] {
    let [x, y, width, height] =
        ["x", "y", "width", "height"].map(|field| figure["frame"][field].as_f64().unwrap());
    [x, y, x + width, y + height]
}

/// No two nodes overlap, and no arc runs through one. An arc may enter the corner of a round one's frame.
#[track_caller]
fn assert_clear(drawing: &Value) {
    let nodes =
        ["place", "copy", "transition", "folded"].map(|kind| of_kind(drawing, kind)).concat();
    let frames = Vec::from_iter(nodes.into_iter().map(sides));
    for (at, a) in frames.iter().enumerate() {
        for b in &frames[..at] {
            assert!(a[2] <= b[0] || b[2] <= a[0] || a[3] <= b[1] || b[3] <= a[1], "{a:?} on {b:?}");
        }
    }
    for path in each(&drawing["arcs"], "/path") {
        let numbers = path[1..].split([' ', 'L', 'Q']).map(|it| it.parse::<f64>().unwrap());
        let numbers = Vec::from_iter(numbers);
        for piece in numbers[2..numbers.len() - 2].windows(4).step_by(2) {
            for share in [0.25, 0.5, 0.75] {
                let [x, y] =
                    [0, 1].map(|axis| piece[axis] + share * (piece[axis + 2] - piece[axis]));
                let is_hit =
                    |it: &&[f64; 4]| it[0] < x && x < it[2] && it[1] + 6.0 < y && y < it[3] - 6.0;
                assert_eq!(frames.iter().find(is_hit), None, "{path}");
            }
        }
    }
}

#[test]
fn instances_are_boxes_and_a_hub_is_copied() {
    let mut editor = editor();
    editor.write("blocks.tess", include_str!("../../examples/safety_logic/blocks.tess"));
    editor.open("a.tess", include_str!("../../examples/safety_logic/leak.tess"));
    let folded = draw(&mut editor, "a.tess", Value::Null);
    assert_eq!((of_kind(&folded, "folded").len(), of_kind(&folded, "copy").len()), (18, 2));
    assert_clear(&folded);
    let arcs = each(&folded["arcs"], "/transitions/0");
    assert_eq!(
        arcs.iter().filter(|it| *it == "weigh").count(),
        9,
        "four arcs, and five places read"
    );
    let one = draw(&mut editor, "a.tess", json!({"except": ["drain"]}));
    let outer = sides(of_kind(&one, "unfolded")[0]);
    let inner = of_kind(&one, "transition").into_iter().find(|it| it["name"] == "drain.run");
    let inner = sides(inner.unwrap());
    assert!(
        outer[0] < inner[0] && outer[1] < inner[1] && inner[2] < outer[2] && inner[3] < outer[3]
    );
    let whole = draw(&mut editor, "a.tess", json!({"all": false}));
    assert_eq!(
        whole["total"],
        of_kind(&whole, "place").len() + of_kind(&whole, "transition").len()
    );
    assert_clear(&whole);
    let shape = whole["width"].as_f64().unwrap() / whole["height"].as_f64().unwrap();
    assert!((0.33..3.0).contains(&shape), "{shape}");
}

#[test]
fn arcs_go_round_nodes() {
    let mut editor = editor();
    editor.open("a.tess", include_str!("../../examples/alternating_bit.tess"));
    assert_clear(&draw(&mut editor, "a.tess", Value::Null));
}

#[test]
fn boxes_stand_in_index_order_and_a_quoted_dot_makes_none() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        "colset N = int with 1..12; place 'a.b' = 1;
        module M() { place P; transition t { take 'a.b'; give P; } }
        instance m[n in N] = M();",
    );
    let drawing = draw(&mut editor, "a.tess", json!({"all": true}));
    let mut boxes = of_kind(&drawing, "folded");
    boxes.sort_by_key(|it| [1, 0].map(|side| sides(it)[side] as i64));
    assert_eq!(each(&json!(boxes), "/name"), Vec::from_iter((1..=12).map(|n| format!("m[{n}]"))));
}

#[test]
fn a_foreign_net_is_drawn_as_its_author_did_and_can_be_played() {
    let mut editor = editor();
    editor.open("a.pnml", DRAWN);
    editor.settle("a.pnml");
    let uri = editor.uri("a.pnml");
    let drawing = draw(&mut editor, "a.pnml", Value::Null);
    let [ready, done, work] = [0, 1, 2].map(|at| {
        let [left, top, right, bottom] = sides(&drawing["figures"][at]);
        [(left + right) / 2.0, (top + bottom) / 2.0]
    });
    assert_eq!([ready[0] - done[0], ready[1] - done[1], work[1] - done[1]], [300.0, 0.0, 149.5]);
    assert_contains(&drawing["arcs"][0]["path"], &format!("Q{:.1} {:.1}", ready[0], work[1]));
    assert_eq!(each(&drawing["figures"], "/location/range/start/line"), ["1", "2", "3"]);
    let play = editor.request("tessera/play", json!({"uri": uri, "moves": []}));
    assert_eq!(each(&play["enabled"], "/move/transition"), ["work"]);
    let file = editor.request("tessera/propertiesFile", json!({"uri": uri}));
    assert_eq!(file["uri"], editor.uri("a.props.tess"));
    editor.open("a.props.tess", file["text"].as_str().unwrap());
    assert_eq!(each(&editor.diagnostics("a.props.tess"), "/code"), ["V0001"]);
    assert_eq!(draw(&mut editor, "a.props.tess", Value::Null)["arcs"], drawing["arcs"]);
}

#[test]
fn a_page_is_a_box_with_copies_for_its_ports() {
    let mut editor = editor();
    let shop = include_str!("../data/formats/shop.cpn");
    editor.open("a.cpn", &shop.replace("<fusion id", "<page id=\"notes\"/><fusion id"));
    let drawing = draw(&mut editor, "a.cpn", Value::Null);
    assert_eq!(each(&json!(of_kind(&drawing, "unfolded")), "/title"), ["Checkout"]);
    assert_eq!(each(&json!(of_kind(&drawing, "copy")), "/name"), ["Basket", "Till"]);
}
