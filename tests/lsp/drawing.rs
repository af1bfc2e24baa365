//! The requests behind the net view and the trace window.

use serde_json::json;

use crate::{TABLE, assert_contains, each, editor};

#[test]
fn a_trace_can_be_played_and_left() {
    let mut editor = editor();
    editor.open("a.tess", TABLE);
    editor.settle("a.tess");
    let uri = editor.uri("a.tess");
    let trace = editor.request("tessera/trace", json!({"uri": uri, "property": "no_deadlock"}));
    assert_contains(&trace["initial"], "Think: all");
    assert_contains(&trace["steps"][4]["marking"], ": all");
    assert_eq!(trace["steps"][0]["location"]["uri"], uri);
    let mut moves =
        Vec::from_iter(trace["steps"].as_array().unwrap().iter().map(|step| step["move"].clone()));
    let end = editor.request("tessera/play", json!({"uri": uri, "moves": moves}));
    assert_eq!((each(&end["marking"], "/count"), &end["enabled"]), (vec!["5".into()], &json!([])));
    moves[1] = moves[0].clone();
    let cut = editor.request("tessera/play", json!({"uri": uri, "moves": moves}));
    assert_eq!(cut["played"], 1);
    assert_contains(&cut["problem"], "Step 2 cannot be played");
    editor.replace("a.tess", "N = 5", "N = 4");
    assert!(
        editor.request("tessera/trace", json!({"uri": uri, "property": "no_deadlock"})).is_null()
    );
}

#[test]
fn a_big_net_is_shown_round_the_cursor() {
    let mut editor = editor();
    let stage =
        |n: u32| format!("place P{n}; transition t{n} {{ take P{n}; give P{}; }}\n", (n + 1) % 200);
    editor.open("a.tess", &String::from_iter((0..200).map(stage)));
    let net = editor.request(
        "tessera/net",
        json!({"uri": editor.uri("a.tess"), "position": {"line": 100, "character": 28}}),
    );
    let names = each(&net["nodes"], "/name");
    assert_eq!((names.len(), &net["total"]), (24, &json!(400)));
    assert!(names.contains(&"t100".into()) && !names.contains(&"t50".into()), "{names:?}");
    editor.replace("a.tess", "place P0;", "place");
    assert!(editor.request("tessera/net", json!({"uri": editor.uri("a.tess")})).is_null());
}

#[test]
fn a_game_owns_up_to_the_values_that_it_leaves_out() {
    let mut editor = editor();
    editor.open("a.tess", "transition t(x: int) { when x > 100; } hints { unfold int: 2; }");
    let play = editor.request("tessera/play", json!({"uri": editor.uri("a.tess"), "moves": []}));
    assert_eq!(play["enabled"], json!([]));
    assert_contains(&play["truncation"], "were tried for `x` in `t`");
    assert_contains(&play["standstill"], "No transition is enabled, but only the values");
}
