//! `tessera graph`.

use crate::{assert_contains, command, finish, folder, in_examples, with_model};

const ODD: &str =
    r#"place '<b>"\\N&' = 2; place Q; transition t { take '<b>"\\N&'(2); unless Q; give Q; }"#;

#[test]
fn names_stay_text() {
    let svg = with_model(ODD, "graph a.tess").out;
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts = Vec::from_iter(
        document
            .descendants()
            .filter(|node| node.has_tag_name("text"))
            .filter_map(|node| node.text()),
    );
    assert!(texts[0].contains("<b>\"\\") && texts[1..] == ["2", "Q", "t", "2"], "{texts:?}");
    assert_contains(&svg, "url(#ring)");
    let dot = with_model(ODD, "graph a.tess --to dot").out;
    assert_contains(&dot, r#"<b>\"\\"#);
    assert_contains(&dot, "N&amp;");
    assert_contains(&dot, "n1 -> n2 [label=\"\", arrowhead=odot]");
}

#[test]
fn the_reachability_graph_has_every_marking_or_is_refused() {
    let dot = in_examples("graph philosophers.tess -D N=2 --reachability --to dot").out;
    assert_eq!((dot.matches("shape=box").count(), dot.matches("#fbdcdc").count()), (9, 2));
    let refused = in_examples("graph philosophers.tess --reachability");
    assert_eq!(refused.status, 2);
    assert_contains(refused.err, "more than 100 markings");
}

#[test]
fn odd_shapes_are_drawn() {
    for (model, words) in [
        ("", ""),
        ("place P;", ""),
        ("transition t {}", "--reachability"),
        ("place P = 1; transition t { read P; } transition u { read P; }", "--reachability"),
    ] {
        let run = with_model(model, &format!("graph a.tess {words}"));
        assert!(
            run.status == 0 && roxmltree::Document::parse(&run.out).is_ok(),
            "{model}: {}",
            run.err
        );
    }
    assert_contains(with_model("", "graph a.tess -o a.tess").err, "must end in `.svg`");
}

#[test]
fn instances_are_boxes() {
    let run = |words: &str| in_examples(&format!("graph safety_logic/leak.tess {words}")).out;
    assert_eq!(run("").matches("class=\"box\"").count(), 18);
    assert!(run("").contains(">sample<") && !run("--fold").contains(">sample<"));
    assert_contains(run("--to dot"), "subgraph cluster_1 { label=\"level_high\";");
}

#[test]
fn an_authors_positions_survive() {
    let folder = folder(&[("a.pnml", include_bytes!("../data/formats/drawn.pnml"))]);
    let run = |words: &str| finish(&mut command(folder.path(), words)).out;
    assert_contains(run("graph a.pnml --to dot"), "pos=\"400,-50.5!\"");
    run("convert a.pnml -o b.pnml");
    let written = std::fs::read_to_string(folder.path().join("b.pnml")).unwrap();
    assert_contains(&written, "Ready</text></name><graphics><position x=\"400\" y=\"50.5\"/>");
    assert_contains(&written, "target=\"work\"><graphics><position x=\"400\" y=\"200\"/>");
    assert_eq!(run("graph a.pnml"), run("graph b.pnml"));
}
