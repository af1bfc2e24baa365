//! Measures, means and throughputs in the editor.

use serde_json::json;

use crate::editor::{Editor, capable};
use crate::{assert_contains, each, editor};

const MACHINE: &str = "place Up = 1;
place Down;
transition fail rate 1 { take Up; give Down; }
transition mend rate 3 { take Down; give Up; }
measure up: steady(#Up);
measure enough: steady(#Up) >= 0.7;";

#[test]
fn the_value_is_the_lens_and_follows_a_rate() {
    let mut editor = editor();
    editor.open("a.tess", MACHINE);
    let lenses = editor.lenses("a.tess").join("|");
    assert_contains(&lenses, "|= 0.75");
    assert_contains(&lenses, "|✓ holds: 0.75");
    let hover = editor.hover("a.tess", "up:");
    for part in ["**Error**", "**Method**", "**Chain** 2 markings and 2 arcs"] {
        assert_contains(&hover, part);
    }

    editor.replace("a.tess", "rate 3", "rate 1");
    editor.save("a.tess");
    let lenses = editor.lenses("a.tess").join("|");
    assert_contains(&lenses, "|= 0.5");
    assert_contains(&lenses, "|✗ violated: 0.5");
    assert_contains(editor.hover("a.tess", "up:"), "on the graph of an earlier check");
}

/// The figures come after the check has ended.
fn await_mean(editor: &mut Editor, mean: &str) {
    editor.settle("a.tess");
    while !editor.hover("a.tess", "Up = 1").contains(&format!("**Long-run mean** {mean}")) {
        editor.await_about("tessera/verdicts", "a.tess", |_| true);
    }
}

#[test]
fn means_are_in_hovers_and_on_request_in_the_text() {
    for is_wanted in [false, true] {
        let mut editor = Editor::new(capable(), json!({"means": is_wanted}));
        editor.open("a.tess", MACHINE);
        await_mean(&mut editor, "0.75");
        assert_contains(editor.hover("a.tess", "mend"), "**Throughput** 0.75");
        let range =
            json!({"start": {"line": 0, "character": 0}, "end": {"line": 9, "character": 0}});
        let hints = editor.ask("inlayHint", "a.tess", "", json!({"range": range}));
        let hints = each(&hints, "/label").join("|");
        assert_eq!(hints.contains("mean 0.25"), is_wanted, "{hints}");
        assert_eq!(hints.contains("throughput 0.75"), is_wanted, "{hints}");

        editor.replace("a.tess", "rate 3", "rate 1");
        assert!(!editor.hover("a.tess", "Up = 1").contains("0.75"));
        editor.save("a.tess");
        await_mean(&mut editor, "0.5");
    }
}
