//! Verdicts in the text, their commands, and the settings.

use serde_json::json;

use crate::editor::{Editor, capable};
use crate::{ENDLESS, TABLE, assert_contains, each, editor};

#[test]
fn a_violation_is_underlined_and_told_in_the_hover() {
    let mut editor = editor();
    editor.write("table.tess", TABLE);
    editor.open(
        "a.tess",
        "import \"table.tess\";\ninvariant never_stuck: !deadlock;\nreachable two: #Eat == 2;",
    );
    let found = editor.diagnostics("a.tess")[0].clone();
    assert_eq!(
        (&found["code"], &found["range"]["start"]),
        (&json!("V0001"), &json!({"line": 1, "character": 10}))
    );
    assert_eq!(each(&found["relatedInformation"], "/message")[4], "step 5: grab_left(p = ph(5))");
    assert_eq!(found["relatedInformation"][0]["location"]["uri"], editor.uri("table.tess"));
    assert_contains(
        editor.hover("a.tess", "never_stuck"),
        "| 1 | `grab_left` | Think − `ph(1)` · Fork − `ph(1)` · HasLeft + `ph(1)` |",
    );
    assert_contains(
        editor.hover("a.tess", "two"),
        "**two** holds: it is reached after 4 steps (shortest)",
    );
    let titles = each(&editor.ask("codeLens", "a.tess", "", json!({})), "/command/title");
    assert_eq!(
        titles,
        ["243 markings", "✗ violated in 5 steps", "re-run", "✓ reached in 4 steps", "re-run"]
    );
}

#[test]
fn the_state_space_tells_bounds_dead_transitions_and_a_deadlock() {
    let mut editor = editor();
    editor.open("a.tess", "place P = 2;\nplace Q;\ntransition go { take P; give Q(2); }\ntransition never { take Q(5); }");
    let found = editor.diagnostics("a.tess");
    assert_eq!(
        each(&found, "/message"),
        ["`never` can never fire", "no_deadlock is violated after 2 steps (shortest)"]
    );
    assert_eq!((&found[0]["tags"], &found[0]["severity"]), (&json!([1]), &json!(4)));
    let everything = json!({"range": {"start": {"line": 0, "character": 0}, "end": {"line": 9, "character": 0}}});
    assert_eq!(each(&editor.ask("inlayHint", "a.tess", "", everything), "/label"), ["≤ 2", "≤ 4"]);
}

#[test]
fn a_model_error_sits_on_its_expression_and_follows_it() {
    let mut editor = editor();
    editor.open("a.tess", "place P: int = 1;\ntransition t(n: int) { take P(n); give P(0 / n); }\ninvariant one: #P == 1;");
    assert_eq!(
        editor.settle("a.tess"),
        ["one: ✗ error: a model error is reachable", "model_error: ✗ error: division by zero"]
    );
    editor.replace("a.tess", "place", "\nplace");
    assert_eq!(
        each(&editor.diagnostics("a.tess"), "/range/start"),
        [json!({"line": 2, "character": 41}).to_string()]
    );
    assert_contains(
        editor.hover("a.tess", "0 $0/"),
        "**Then** `t(n = 0)` fails: division by zero.",
    );
}

#[test]
fn an_edit_makes_verdicts_stale_until_the_save() {
    let mut editor = editor();
    editor.open("table.tess", TABLE);
    editor.open("a.tess", "import \"table.tess\";\ninvariant never_stuck: !deadlock;");
    assert_eq!(editor.settle("a.tess"), ["never_stuck: ✗ violated in 5 steps"]);
    editor.replace("table.tess", "N = 5", "N = 3");
    assert_eq!(
        (editor.settle("a.tess"), editor.diagnostics("a.tess")),
        (vec!["never_stuck: stale".into()], json!([]))
    );
    assert_contains(editor.hover("a.tess", "never_stuck"), "Stale");
    editor.save("table.tess");
    assert_eq!(editor.settle("a.tess"), ["never_stuck: ✗ violated in 3 steps"]);
}

#[test]
fn results_come_one_by_one_and_progress_can_be_cancelled() {
    let mut editor = editor();
    editor.open("a.tess", ENDLESS);
    let begun = editor.await_message("$/progress", |params| params["value"]["kind"] == "begin");
    while editor.request("tessera/properties", json!({"uri": editor.uri("a.tess")}))["properties"]
        [1]["state"]
        != "holds"
    {}
    assert_eq!(
        each(&editor.ask("codeLens", "a.tess", "", json!({})), "/command/title")[..4],
        ["checking… stop", "running…", "stop", "✓ reached in 2 steps"]
    );
    editor.notify("window/workDoneProgress/cancel", json!({"token": begun["token"]}));
    editor.await_message("$/progress", |params| params["value"]["kind"] == "end");
    assert_eq!(
        editor.settle("a.tess"),
        ["sound: ? unknown: the check was stopped", "soon: ✓ reached in 2 steps"]
    );
}

#[test]
fn lenses_run_longer_again_and_stop() {
    let mut editor = Editor::new(capable(), json!({"timeout": 0.1}));
    editor.open("a.tess", ENDLESS);
    assert_contains(&editor.settle("a.tess")[0], "unknown: the time limit of 0.1 s was reached");
    editor.command("tessera.runLonger", "a.tess", Some("sound"));
    assert_contains(&editor.settle("a.tess")[0], "the time limit of 0.6 s was reached");
    let before = editor.statistics()["worker"]["decisions"].as_u64().unwrap();
    editor.command("tessera.rerun", "a.tess", Some("soon"));
    assert_eq!(editor.settle("a.tess")[1], "soon: ✓ reached in 2 steps");
    assert_eq!(editor.statistics()["worker"]["decisions"], before + 1);
    for _ in 0..3 {
        editor.command("tessera.runLonger", "a.tess", None);
    }
    editor.await_about("tessera/verdicts", "a.tess", |params| {
        params["properties"][0]["state"] == "running"
    });
    editor.command("tessera.stop", "a.tess", None);
    assert_eq!(editor.settle("a.tess")[0], "sound: ? unknown: the check was stopped");
}

#[test]
fn settings_say_when_to_verify_and_with_what() {
    let mut editor = Editor::new(
        capable(),
        json!({"verify": "command", "parameters": {"N": 2, "Elsewhere": 1}}),
    );
    editor.open("a.tess", "param N = 1; place P = N; bound most: #P;");
    editor.save("a.tess");
    assert_eq!(editor.settle("a.tess"), ["most: not checked"]);
    editor.command("tessera.check", "a.tess", None);
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 2"]);
    editor.notify(
        "workspace/didChangeConfiguration",
        json!({"settings": {"tessera": {"verify": "type"}}}),
    );
    editor.replace("a.tess", "#P", "#P + 10");
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 11"]);
    editor.write("tessera.toml", "[parameters]\nN = 5");
    editor.save("a.tess");
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 15"]);
    let run = std::process::Command::new(env!("CARGO_BIN_EXE_tessera"))
        .arg("check")
        .arg(editor.folder.path())
        .output()
        .unwrap();
    assert_contains(String::from_utf8_lossy(&run.stdout), "most is 15");
    editor.write("tessera.toml", "\ntimeuot = 1");
    editor.save("a.tess");
    assert_contains(
        &editor.diagnostics("a.tess")[0]["message"],
        "tessera.toml:2: unknown field `timeuot`",
    );
}
