//! The hover of a trace, keeping a trace as a scenario, and the progress of a long check.

use serde_json::{Value, json};

use crate::editor::{Editor, capable};
use crate::{assert_contains, each, editor};

#[test]
fn a_hover_with_links_leaves_the_headline_to_the_diagnostic() {
    let mut capabilities = capable();
    capabilities["experimental"]["tesseraTraceLinks"] = true.into();
    let mut editor = Editor::new(capabilities, json!({}));
    editor.open(
        "a.tess",
        "colset Level = int with 0..40; var n: int = 0;
        transition up(m: Level) { when m == n + 1; n := m; }
        invariant low: n < 40; reachable two: n == 2;",
    );
    editor.settle("a.tess");
    let hover = editor.hover("a.tess", "low");
    assert!(hover.starts_with("**Why:** `n < 40` is false"), "{hover}");
    for link in [
        "[Open trace](command:tessera.openTrace?%5B%22file",
        "[Play on the net](command:tessera.playTrace?",
        "[Debug](command:tessera.debug?",
        "[Keep as a scenario](command:tessera.keepScenario?",
        "| … | [28 more steps](command:tessera.openTrace?",
        "%22low%22%5D)",
        "| 40 | `up(m = 40)` | n: `39` → `40` |",
    ] {
        assert_contains(&hover, link);
    }
    assert_contains(editor.hover("a.tess", "two"), "**two** holds");
}

#[test]
fn a_lasso_says_that_it_loops_and_only_its_lens_says_it() {
    let model = "place P = 1; transition t { read P; }\nltl ends: F (#P == 0);";
    let everything = json!({"range": {"start": {"line": 0, "character": 0}, "end": {"line": 9, "character": 0}}});
    let mut editor = editor();
    editor.open("a.tess", model);
    assert_eq!(editor.lenses("a.tess")[1], "✗ violated in 1 step, then loops");
    assert_eq!(each(&editor.ask("inlayHint", "a.tess", "", everything.clone()), "/label"), ["≤ 1"]);

    let mut lensless = Editor::new(json!({}), Value::Null);
    lensless.open("a.tess", model);
    lensless.settle("a.tess");
    assert_contains(lensless.ask("inlayHint", "a.tess", "", everything), "then loops");
}

/// Runs the code action on the property `p`, sees that the scenario holds, and gives its text.
#[track_caller]
fn kept(model: &str) -> String {
    let mut editor = editor();
    editor.open("a.tess", model);
    editor.settle("a.tess");
    let action = editor.ask("codeAction", "a.tess", " $0p:", json!({}))[0].clone();
    assert_eq!(action["title"], "Keep the trace of `p` as a scenario");
    editor.request("workspace/executeCommand", action);
    let asked =
        editor.log.iter().rfind(|message| message["method"] == "workspace/applyEdit").unwrap();
    let edit = &asked["params"]["edit"]["changes"][editor.uri("a.tess")][0];
    let text = edit["newText"].as_str().unwrap().to_owned();
    editor.splice("a.tess", model.len()..model.len(), &text);
    editor.save("a.tess");
    let verdicts = editor.settle("a.tess");
    assert!(verdicts.contains(&"p_trace: ✓ holds".into()), "{verdicts:?}\n{text}");
    text
}

#[test]
fn a_kept_trace_parses_and_holds() {
    assert_eq!(
        kept(
            "colset M = union Ask: int * bool + Quit; place In: M = Ask(-1, true); place Out: int; place Any: int = 3;
            transition pass(m: M, n: int) { take In(m), Any(_); when n == 2; give Out(n); }
            invariant p: #Out == 0;"
        ),
        "\nscenario p_trace {\n  fire pass(Ask((-1, true)), 2);\n  expect !(#Out == 0);\n}\n"
    );
    let modules =
        "module M { place A = 1; place B; transition 'go on'(x: bool) { take A; give B; } }
        instance 'the one'[i in 1..2] = M(); reachable p: #'the one'[2].B == 1;";
    assert_contains(kept(modules), "fire 'the one'[2].'go on'(");
    let starts = "colset N = int with 0..3; var n: N = any; var seen: bool = false;
        transition look { when n == 2; seen := true; }
        invariant p: !seen;";
    assert_contains(kept(starts), "expect (n) == 2;\n  fire look;");
    kept("place P = 1; transition t { read P; } ltl p: F (#P == 0);");
}

#[test]
fn a_long_check_tells_how_it_is_going() {
    let mut editor = Editor::new(capable(), json!({"timeout": 600}));
    editor.open(
        "a.tess",
        "place C: int = 27;
        transition next(x: int) { take C(x); give C((x * 16807 + 11) % 2147483647); }
        invariant quick: true; invariant slow: !(-1 in C);",
    );
    let told = editor.await_message("$/progress", |params| {
        params["value"]["message"].as_str().is_some_and(|message| message.contains(" a second, "))
    });
    assert_contains(&told["value"]["message"], "0 of 2 decided · ");
    assert_contains(&told["value"]["message"], " leads");
    let titles = loop {
        let titles = each(&editor.ask("codeLens", "a.tess", "", json!({})), "/command/title");
        if titles[1] != "running…" {
            break titles;
        }
        editor.await_message("$/progress", |_| true);
    };
    assert_eq!(titles[1..4], ["waits only for model errors to be ruled out…", "stop", "running…"]);
}
