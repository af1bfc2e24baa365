//! How much work an edit costs, by the server's counters.

use crate::editor::Editor;
use crate::{TABLE, editor};

/// Saves, and gives the verdicts with the explorations, decisions and replays that it took.
fn save(editor: &mut Editor, edits: &[(&str, &str)]) -> (Vec<String>, [u64; 3]) {
    let counters = |editor: &mut Editor| {
        let work = editor.statistics()["worker"].clone();
        ["explorations", "decisions", "replays"].map(|key| work[key].as_u64().unwrap())
    };
    let before = counters(editor);
    let mut text = editor.text("a.tess").to_owned();
    for (old, new) in edits.iter() {
        text = text.replace(old, new);
    }
    let old = editor.text("a.tess").to_owned();
    editor.replace("a.tess", &old, &text);
    editor.save("a.tess");
    let verdicts = editor.settle("a.tess");
    let after = counters(editor);
    (verdicts, [0, 1, 2].map(|at| after[at] - before[at]))
}

#[test]
fn only_a_change_of_meaning_costs_anything() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        &format!(
            "{TABLE}invariant alive: !deadlock;\nbound most: #Eat;\nltl fed: G F ph(1) in Eat;\n"
        ),
    );
    let verdicts = editor.settle("a.tess");
    editor.replace("a.tess", "param", "// A comment.\n\n  param");
    assert_eq!(editor.settle("a.tess"), verdicts);
    let moved = [
        ("place Think: Phil = all;\n", ""),
        ("bound most", "place Think: Phil = all;\nbound most"),
    ];
    let renamed =
        [("Fork", "Chopstick"), ("ph(", "sage("), ("index ph", "index sage"), ("grab_left", "zzz")];
    let both = [
        ("colset Phil", "place Eat: Phil; colset Phil"),
        ("place Eat: Phil;\n", "\n"),
        ("Think", "Muse"),
    ];
    for edits in [&moved[..], &renamed, &both, &[("ltl", "hints { order Eat > Muse; }\nltl")]] {
        assert_eq!(save(&mut editor, edits), (verdicts.clone(), [0, 0, 0]));
    }
    crate::assert_contains(editor.hover("a.tess", "alive"), "`zzz` | Chopstick − `sage(1)`");
    let (verdicts, work) = save(
        &mut editor,
        &[(
            "bound most: #Eat;",
            "fun busy() = #Eat + #HasLeft; bound most: busy(); reachable one: sage(2) in Eat;",
        )],
    );
    assert_eq!(
        (&verdicts[1..3], work),
        (&["most: ✓ = 5".to_owned(), "one: ✓ reached in 2 steps".into()][..], [0, 2, 0])
    );
}

#[test]
fn a_model_edit_replays_old_traces_and_keeps_untouched_slices() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        "place A = 2; place B; place C = 1; place D;
        transition ab { take A; give B; } transition cd { take C; give D; }
        invariant apart: #A + #B == 2; invariant few: #B < 2; invariant none: #D == 0;",
    );
    editor.settle("a.tess");
    let (verdicts, work) = save(&mut editor, &[("C = 1", "C = 7")]);
    assert_eq!(
        verdicts,
        ["apart: ✓ holds", "few: ✗ violated in 2 steps", "none: ✗ violated in 1 step"]
    );
    assert_eq!(work, [1, 1, 1]);
    // A model error outside the slice still takes the proof away.
    let (verdicts, _) = save(&mut editor, &[("give D;", "give D(1 / (3 - #D));")]);
    assert_eq!(verdicts[0], "apart: ✓ holds");
    let (verdicts, _) = save(&mut editor, &[("(3 - #D)", "(1 - #D)")]);
    assert_eq!(
        verdicts[..2],
        ["apart: ✗ error: a model error is reachable", "few: ✗ violated in 2 steps"]
    );
}

#[test]
fn an_edit_analyses_only_the_file_and_its_importers() {
    let mut editor = editor();
    editor.write("base.tess", "val one = 1;");
    editor.open("middle.tess", "import \"base.tess\"; val two = one + 1;");
    editor.open("top.tess", "import \"middle.tess\"; val three = two + 1;");
    editor.open("apart.tess", "import \"base.tess\";");
    let mut checked_after = |name| {
        editor.settle(name);
        let before = editor.statistics()["filesChecked"].as_u64().unwrap();
        editor.replace(name, "import", " import");
        editor.settle(name);
        editor.statistics()["filesChecked"].as_u64().unwrap() - before
    };
    assert_eq!([checked_after("top.tess"), checked_after("middle.tess")], [1, 2]);
}

#[test]
fn an_error_outlives_a_swap_of_places_that_a_hint_names() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        "place P = 1; place Q; transition t { take P; give Q(1 / #Q); }
        invariant few: #Q <= 1; hints { order P > Q; }",
    );
    let verdicts = editor.settle("a.tess");
    assert_eq!(verdicts[0], "few: ✗ error: a model error is reachable");
    editor.replace("a.tess", "place P = 1; place Q;", "place Q; place P = 1;");
    assert_eq!(editor.settle("a.tess"), verdicts);
    editor.save("a.tess");
    assert_eq!(editor.settle("a.tess"), verdicts);
}

#[test]
fn an_unknown_is_told_again_after_a_swap_and_ends_with_its_engine() {
    let mut editor = editor();
    editor.write("tessera.toml", "engine = \"walk\"\ntimeout = 1");
    editor.open(
        "a.tess",
        "place P = 1; place Q; transition t { take P; give Q; }
        invariant few: #Q <= 1; hints { order P > Q; }",
    );
    crate::assert_contains(&editor.settle("a.tess")[0], "few: ? unknown");
    let (verdicts, _) = save(&mut editor, &[("place P = 1; place Q;", "place Q; place P = 1;")]);
    crate::assert_contains(&verdicts[0], "few: ? unknown");
    editor.write("tessera.toml", "engine = \"auto\"\ntimeout = 1");
    assert_eq!(save(&mut editor, &[]).0, ["few: ✓ holds"]);
}

#[test]
fn a_reason_has_the_present_names() {
    let mut editor = editor();
    editor.open(
        "a.tess",
        "place Once = 1; place P: int; transition pick(any_one: int) { take Once; give P(any_one); }
        invariant few: #P <= 1; hints { unfold int: 2; }",
    );
    crate::assert_contains(&editor.settle("a.tess")[0], "`any_one` in `pick`");
    let (verdicts, _) = save(&mut editor, &[("pick", "choose")]);
    crate::assert_contains(&verdicts[0], "`any_one` in `choose`");
    let (verdicts, _) = save(&mut editor, &[("any_one", "some")]);
    crate::assert_contains(&verdicts[0], "`some` in `choose`");
}
