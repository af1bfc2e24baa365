//! The files that import an open one, libraries, and the check that nobody asked for.

use serde_json::json;

use crate::editor::{Editor, capable};
use crate::{ENDLESS, each, editor};

const MODEL: &str = "place A = 1;
place B;
transition go { take A; give B; }
transition back { take B; give A; }
// transition dup { take A; give B(2); }";
const PROPERTIES: &str = "import \"m.tess\";
invariant one: #A + #B == 1;
reachable moved: #B == 1;";
const STUCK: &str = "place A = 1; place B;
transition idle { read A; }
transition leave { take A; give B; }";

#[test]
fn a_closed_importer_is_checked_with_the_model() {
    let mut editor = editor();
    editor.write("m.props.tess", PROPERTIES);
    editor.open("m.tess", MODEL);
    assert_eq!(editor.lenses("m.tess"), ["2 markings", "m.props.tess: ✓ 2 hold"]);
    assert_eq!(editor.diagnostics("m.tess"), json!([]));

    editor.replace("m.tess", "// ", "");
    assert_eq!(editor.lenses("m.tess"), ["check", "m.props.tess: 2 stale"]);
    editor.save("m.tess");
    let tally = "m.props.tess: ✗ 1 violated (one) · 1 holds";
    let summed = editor.diagnostics("m.tess");
    assert_eq!(each(&summed, "/message"), [tally]);
    let uri = editor.uri("m.props.tess");
    assert_eq!(summed[0]["relatedInformation"][0]["location"]["uri"], uri);
    let published = editor.published("m.props.tess");
    assert_eq!(each(&published, "/code"), ["V0001"]);
    assert_eq!(published[0]["range"]["start"], json!({"line": 1, "character": 10}));
    let told = editor.log.iter().rfind(|message| message["method"] == "tessera/verdicts").unwrap();
    assert_eq!(
        told["params"]["importers"],
        json!([{"uri": uri, "state": "violated", "text": tally}])
    );

    editor.open("m.props.tess", PROPERTIES);
    assert_eq!(editor.diagnostics("m.props.tess"), published);
    editor.close("m.props.tess");
    assert_eq!(editor.diagnostics("m.tess"), summed);
    assert_eq!(editor.published("m.props.tess"), published);

    editor.close("m.tess");
    editor.open("other.tess", "");
    editor.settle("other.tess");
    assert_eq!(editor.published("m.props.tess"), json!([]));
}

#[test]
fn importers_come_break_and_go() {
    let mut editor = editor();
    editor.open("m.tess", MODEL);
    assert_eq!(editor.settle("m.tess"), ["no_deadlock: ✓ holds"]);
    std::fs::create_dir(editor.folder.path().join("far")).unwrap();
    editor.write("middle.tess", "import \"m.tess\";");
    editor.write("far/top.tess", "import \"../middle.tess\"; invariant none: #B == 0;");
    editor.save("m.tess");
    assert_eq!(editor.lenses("m.tess"), ["2 markings", "top.tess: ✗ 1 violated (none)"]);

    editor.replace("m.tess", MODEL, &MODEL.replace('B', "C"));
    assert_eq!(
        each(&editor.diagnostics("m.tess"), "/message"),
        ["top.tess: ✗ not checked, since it has errors"]
    );
    assert_eq!(each(&editor.published("far/top.tess"), "/severity"), ["1"]);

    std::fs::remove_file(editor.folder.path().join("middle.tess")).unwrap();
    editor.save("m.tess");
    assert_eq!(editor.settle("m.tess"), ["no_deadlock: ✓ holds"]);
    assert_eq!(editor.published("far/top.tess"), json!([]));
}

#[test]
fn closed_importers_take_turns_and_obey_the_commands_of_the_model() {
    let mut editor = Editor::new(capable(), json!({"verify": "command", "timeout": 100}));
    editor.write("a.tess", &format!("import \"m.tess\"; {ENDLESS}"));
    editor.write("b.tess", PROPERTIES);
    editor.open("m.tess", MODEL);
    assert_eq!(editor.lenses("m.tess")[1..], ["a.tess: 2 not checked", "b.tess: 2 not checked"]);
    editor.command("tessera.check", "m.tess", None);
    editor.await_about("tessera/verdicts", "m.tess", |params| {
        params["importers"][0]["text"] == "a.tess: 1 running · 1 holds"
    });
    editor.command("tessera.stop", "a.tess", None);
    assert_eq!(editor.lenses("m.tess")[1..], ["a.tess: ? 1 unknown · 1 holds", "b.tess: ✓ 2 hold"]);
}

#[test]
fn a_library_has_no_deadlock_of_its_own() {
    let mut editor = editor();
    editor.write("whole.tess", "import \"part.tess\"; transition again { take B; give A; }");
    editor.open("part.tess", STUCK);
    assert_eq!(editor.lenses("part.tess"), ["2 markings", "whole.tess: ✓ 1 holds"]);
    assert!(editor.settle("part.tess").is_empty());
    editor.open("places.tess", "place _Lock = 1;");
    assert!(editor.settle("places.tess").is_empty());
    assert!(!editor.log.iter().any(|message| message.to_string().contains("violated")));
}

#[test]
fn a_transition_is_not_dimmed_if_an_importer_may_feed_it() {
    let mut editor = editor();
    editor.write("whole.tess", "import \"part.tess\"; invariant none: #P == 0;");
    editor.open("part.tess", "place P; transition eat { take P; }");
    assert_eq!(each(&editor.diagnostics("part.tess"), "/code"), ["V0004"]);
    editor.write("whole.tess", "import \"part.tess\"; transition feed { give P; }");
    editor.save("part.tess");
    assert_eq!(editor.diagnostics("part.tess"), json!([]));
}

#[test]
fn the_implicit_check_blames_only_the_transition_that_leads_into_a_deadlock() {
    let mut editor = editor();
    editor.open("a.tess", STUCK);
    let found = editor.diagnostics("a.tess");
    assert_eq!(found[0]["range"]["start"], json!({"line": 2, "character": 11}));
    crate::assert_contains(editor.hover("a.tess", "leave"), "**no_deadlock** is violated");
    editor.replace("a.tess", "A = 1", "A");
    editor.save("a.tess");
    let found = editor.diagnostics("a.tess");
    let deadlock = found.as_array().unwrap().iter().find(|mark| mark["code"] == "V0001").unwrap();
    assert_eq!(deadlock["range"]["end"], json!({"line": 0, "character": 0}));
}
