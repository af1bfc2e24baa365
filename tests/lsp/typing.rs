//! What helps while a model is typed: prompt diagnostics, quick fixes, hovers and completion.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::{assert_contains, each, editor};

const DIAGNOSTICS: &str = "textDocument/publishDiagnostics";
const BASE: &str = "colset N = int with 1..3; place P: N = 1; place Spare;
    transition t(n: N) { take P(n); give P(n); }";
const TOP: &str = "import \"base.tess\"; place Q;
    transition u(n: N) { when n < 2; take P(n); give Q; } invariant few: #Q + #Spare <= 1;";

/// Makes an edit, and gives the codes of the first diagnostics for it, which must not change later.
#[track_caller]
fn codes_after(editor: &mut Editor, name: &str, old: &str, new: &str) -> Vec<String> {
    editor.replace(name, old, new);
    let first = editor.await_about(DIAGNOSTICS, name, |_| true)["diagnostics"].take();
    assert_eq!(editor.diagnostics(name), first);
    each(&first, "/code")
}

#[test]
fn the_first_diagnostics_for_an_edit_are_complete() {
    let mut editor = editor();
    editor.write("base.tess", BASE);
    editor.open("base.tess", BASE);
    editor.open("top.tess", TOP);
    editor.settle("top.tess");
    let edits: [(&str, &str, &str, &[&str]); 9] = [
        ("top.tess", "n < 2", "n < 1", &["W0002"]),
        ("top.tess", "n < 1", "n < x", &["E0203"]),
        ("top.tess", "n < x", "n < 3", &[]),
        ("top.tess", "place Q;", "place Q = 1 / 0;", &["E0402"]),
        ("top.tess", "place Q = 1 / 0;", "place Q; place R;", &["W0001"]),
        ("base.tess", "N = 1;", "N = 2;", &[]),
        ("base.tess", "N = 2;", "N = 4;", &["E0405"]),
        ("top.tess", "place R;", "", &["E0405"]),
        ("base.tess", "N = 4;", "N = 3;", &[]),
    ];
    for (name, old, new, codes) in edits {
        assert_eq!(codes_after(&mut editor, name, old, new), codes, "{new}");
    }
}

#[test]
fn an_edit_withdraws_verdicts_and_a_comment_keeps_the_underlines() {
    let mut editor = editor();
    editor.write("base.tess", BASE);
    editor.open("top.tess", &TOP.replace("<= 1", "<= 0"));
    let violated = editor.diagnostics("top.tess");
    assert_eq!(each(&violated, "/code"), ["V0001"]);
    editor.replace("top.tess", "<= 0;", "<= 0; // Never.");
    assert_eq!(editor.diagnostics("top.tess"), violated);
    assert_eq!(codes_after(&mut editor, "top.tess", "<= 0", "<= 5"), [""; 0]);
    let is_verdicts = |message: &&Value| message["method"] == "tessera/verdicts";
    let verdicts = &editor.log.iter().rfind(is_verdicts).unwrap()["params"];
    assert_eq!(each(&verdicts["properties"], "/state"), ["stale"]);
}

#[test]
fn a_declaration_is_offered_before_an_import() {
    let mut editor = editor();
    editor.write("other.tess", "sort Consumer = c0 | c(Consumer); place OnBridge;");
    editor.open(
        "a.tess",
        "colset Car = with north | south;\nplace Waiting: Car = all;\n\
        transition enter() { take Waiting(c); give OnBridge(c); }",
    );
    let mut titles = |place| each(&editor.ask("codeAction", "a.tess", place, json!({})), "/title");
    assert_eq!(titles("Waiting($0c)"), ["Declare `c: Car`", "Import \"other.tess\""]);
    assert_eq!(titles("On$0Bridge"), ["Declare `place OnBridge: Car`", "Import \"other.tess\""]);
}

#[test]
fn keywords_and_temporal_operators_are_explained() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        "set place Seen: bool; place F capacity 1; val take = 1;
        transition t { when take > 0; read Seen(true); unless F; if index { give F; } }
        ltl l: G (#F == 0 U deadlock) ~> initial assuming weak t;
        ctl c: AG E[true U forall b in bool: b];
        ltl m: [] <> true;",
    );
    let cases = [
        ("se$0t place", "at most once"),
        ("$0capacity", "The most tokens"),
        ("$0read", "leaves them there"),
        ("unless$0", "An inhibitor"),
        ("$0if", "Only the clauses"),
        ("$0G (", "```tessera\nG p\n```\n\nGlobally"),
        ("$0U dead", "Until"),
        ("~$0>", "Leads to"),
        ("$0assuming", "not fair"),
        ("$0weak", "Weak fairness"),
        ("A$0G", "Always"),
        ("$0E[", "some path"),
        ("$0forall", "every value"),
        ("[$0]", "Globally"),
        ("<$0>", "Finally"),
        ("#$0F", "place F capacity 1;"),
        ("when $0take", "val take"),
    ];
    for (place, words) in cases {
        assert_contains(editor.hover("a.tess", place), words);
    }
    assert_eq!(editor.hover("a.tess", "in$0dex"), "");
}

#[test]
fn completion_lists_each_name_once() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        "colset C = bool; place P: C = al; val v = al(C); fun f(size: int) = forall x in C: si;",
    );
    let cases = [("= al$0;", "all"), ("= al$0(", "all"), ("in C$0", "set"), (": si$0;", "size")];
    for (place, label) in cases {
        let mut labels =
            each(&editor.ask("completion", "a.tess", place, json!({}))["items"], "/label");
        assert!(labels.iter().any(|found| found == label), "{place}: {labels:?}");
        labels.sort();
        assert!(labels.windows(2).all(|pair| pair[0] != pair[1]), "{place}: {labels:?}");
    }
}
