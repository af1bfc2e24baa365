//! `var`s, several initial markings, steps and scenarios in the editor.

use serde_json::json;

use crate::{assert_contains, each, editor};

pub(crate) const CLIMB: &str = "var level: int = any in 1..3;
transition up { when level < 3; level := level + 1; }
step stays_low: level < 3;
scenario climbs { fire up, up; }
scenario soars {
  fire up, up;
  fire up;
}";

#[test]
fn steps_and_scenarios_get_verdicts_and_a_line_is_blamed() {
    let mut editor = editor();
    editor.open("a.tess", CLIMB);
    let lenses = editor.lenses("a.tess");
    let verdicts = Vec::from_iter(lenses.iter().filter(|title| *title != "re-run"));
    assert_eq!(
        verdicts,
        ["3 markings", "✗ violated in 1 step", "✓ holds", "✗ violated in 2 steps"]
    );
    let range = json!({"start": {"line": 0, "character": 0}, "end": {"line": 9, "character": 0}});
    let hints = editor.ask("inlayHint", "a.tess", "", json!({"range": range}));
    assert_eq!(hints, json!([]));
    let listed = editor.request("tessera/properties", json!({"uri": editor.uri("a.tess")}));
    assert_eq!(each(&listed["properties"], "/name"), ["stays_low", "climbs", "soars"]);
    let mut marks = each(&editor.diagnostics("a.tess"), "/range/start/line");
    marks.sort();
    assert_eq!(marks, ["2", "6"]);
    assert_contains(editor.diagnostics("a.tess"), "`level < 3` is false, as `level` is 3");
    let hover = editor.hover("a.tess", "stays_low");
    assert_contains(&hover, "**Starts with** level: `2`");
    assert_contains(&hover, "| level: `2` → `3` |");
}

#[test]
fn a_trace_is_played_from_its_start_and_another_can_be_picked() {
    let mut editor = editor();
    editor.open("a.tess", CLIMB);
    editor.settle("a.tess");
    let uri = editor.uri("a.tess");
    let trace = editor.request("tessera/trace", json!({"uri": uri, "property": "stays_low"}));
    let step = &trace["steps"][0];
    assert_eq!([&trace["initial"], &step["marking"]], ["level: 2", "level: 3"]);
    let moves = json!([step["move"]]);
    let end = editor
        .request("tessera/play", json!({"uri": uri, "moves": moves, "start": trace["start"]}));
    assert_eq!(end["assignments"], json!([{"cell": "level", "old": "2", "new": "3"}]));
    assert_eq!(end["assignments"], step["assignments"]);
    let pick = json!({"name": "level", "value": "3"});
    let picked = editor.request(
        "tessera/play",
        json!({"uri": uri, "moves": [], "start": end["start"], "pick": pick}),
    );
    assert_eq!(picked["open"], json!([{"name": "level", "value": "3", "values": ["1", "2", "3"]}]));
    editor.replace("a.tess", "1..3", "1..2");
    let gone = editor.request("tessera/play", json!({"uri": uri, "moves": moves, "start": [pick]}));
    assert_eq!(
        (&gone["played"], &gone["problem"]),
        (&json!(0), &json!("`level` cannot start as `3`."))
    );
}

#[test]
fn a_var_is_no_constant() {
    let mut editor = editor();
    editor.open("a.tess", "var a: int = 0;\nval b = 0;");
    let tokens = editor.ask("semanticTokens/full", "a.tess", "", json!({}));
    let words = Vec::from_iter(tokens["data"].as_array().unwrap().chunks(5));
    assert_eq!(words[1][3], words[5][3]);
    assert_eq!([&words[1][4], &words[5][4]], [1, 3]);
}
