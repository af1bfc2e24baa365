//! The requests behind the trace panel.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::{assert_contains, each, editor};

const COUNTER: &str = "var n: int = 0; place Tens;
transition up { when n % 10 != 9 && n < 1000; n := n + 1; }
transition carry { when n % 10 == 9; n := n + 1; give Tens; }
invariant p: n < 1000;";

fn with_trace(text: &str) -> Editor {
    let mut editor = editor();
    editor.open("a.tess", text);
    editor.settle("a.tess");
    editor
}

/// Asks about the trace of `p`, once that is played to its end.
fn ask(editor: &mut Editor, method: &str, mut params: Value) -> Value {
    let trace = json!({"uri": editor.uri("a.tess"), "property": "p", "count": 0});
    while editor.request("tessera/steps", trace.clone())["isReady"] == false {}
    params["uri"] = trace["uri"].clone();
    params["property"] = "p".into();
    editor.request(&format!("tessera/{method}"), params)
}

#[test]
fn steps_are_paged_filtered_and_watched() {
    let editor = &mut with_trace(COUNTER);
    let expressions = ["#Tens", "nn", "1 / (n - 640)"];
    let page = ask(editor, "steps", json!({"from": 640, "count": 1, "expressions": expressions}));
    assert_eq!([&page["total"], &page["matching"]], [1000, 1001]);
    let row = &page["rows"][0];
    assert_eq!([&row["firing"], &row["location"]["uri"]], ["carry", &editor.uri("a.tess")]);
    assert_eq!(each(&row["values"], "/text"), ["64", "", "division by zero"]);
    assert_eq!(each(&row["values"], "/isChanged"), ["true", "", "false"]);
    assert_contains(&page["mistakes"][1], "`nn`");
    for filter in ["Tens", "CAR", "carry, Tens,"] {
        let params = json!({"filter": filter, "from": 2, "count": 1, "position": 35});
        let page = ask(editor, "steps", params);
        assert_eq!([&page["matching"], &page["row"], &page["rows"][0]["position"]], [101, 3, 20]);
    }
    assert_contains(&ask(editor, "steps", json!({"filter": "down"}))["problem"], "`down`");
    assert_eq!(ask(editor, "steps", json!({"from": usize::MAX}))["rows"], json!([]));
    assert!(ask(editor, "marking", json!({"position": 1001})).is_null());
    let chart = ask(editor, "chart", json!({"position": 500}));
    assert_eq!([&chart["from"], &chart["to"]], [400, 600]);
    assert_contains(&chart["svg"], "n = 499 (step 499)");

    editor.replace("a.tess", "p: n < 1000", "p: n < 7");
    assert!(ask(editor, "steps", json!({})).is_null());
    editor.save("a.tess");
    editor.settle("a.tess");
    assert_eq!(ask(editor, "steps", json!({}))["total"], 7);
}

/// The innermost parts that are marked, each with the labels that lead to it.
fn marked(parts: &Value, above: &str) -> Vec<String> {
    let changed = parts.as_array().unwrap().iter().filter(|part| !part["change"].is_null());
    let all = changed.flat_map(|part| {
        let [label, change, text] =
            ["label", "change", "text"].map(|key| part[key].as_str().unwrap());
        let path = format!("{above}/{label}");
        let inner = marked(&part["parts"], &path);
        if inner.is_empty() { vec![format!("{path} {change} {text}")] } else { inner }
    });
    all.collect()
}

#[test]
fn only_the_changed_parts_of_a_value_are_marked() {
    let editor = &mut with_trace(
        "colset Id = int with 1..2; colset Row = record votes: int * open: bool;
        place Still = 1; place Bag: int = 1 ++ 2; place One: Row = {votes = 0, open = true};
        var book[i in Id]: Row = {votes = 0, open = true};
        transition t(r: Row) {
          take Bag(1), One(r); give Bag(3), One({votes = r.votes, open = false});
          book[2] := {votes = 5, open = true};
        }
        invariant p: !(3 in Bag);",
    );
    let places = ask(editor, "marking", json!({"position": 1}))["places"].take();
    assert_eq!(
        marked(&places, ""),
        [
            "/Bag/ removed 1",
            "/Bag/ added 3",
            "/One/open changed false",
            "/book/[2]/votes changed 5"
        ]
    );
    assert_eq!(places[3]["label"], "Still");
    assert!(marked(&ask(editor, "marking", json!({"position": 0}))["places"], "").is_empty());
}
