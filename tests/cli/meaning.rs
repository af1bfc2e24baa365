//! A conversion keeps the meaning of a model, or says that it does not.

use std::path::Path;

use tempfile::TempDir;

use crate::{Run, assert_contains, command, finish, folder};

const ENUMERATION: &str = "colset E = with a | b | c; colset Pair = product E * E;";

fn run(folder: &TempDir, words: &str) -> Run {
    finish(&mut command(folder.path(), words))
}

/// The text of `a.tess` in another format.
#[track_caller]
fn converted(folder: &TempDir, output: &str) -> String {
    let done = run(folder, &format!("convert a.tess -o {output}"));
    assert_eq!(done.status, 0, "{}", done.err);
    std::fs::read_to_string(folder.path().join(output)).unwrap()
}

fn model(text: &str) -> TempDir {
    folder(&[("a.tess", text.as_bytes())])
}

#[test]
fn a_declaration_captures_no_built_in_of_another_file() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/meaning");
    let out = folder(&[]);
    let mut convert = command(&data, "convert convert-captures-built-in.tess -o");
    let done = finish(convert.arg(out.path().join("whole.tess")));
    assert_contains(done.err, "`max` is written as `max_2`");
    assert_eq!(run(&out, "check whole.tess --format json").result("few")["verdict"], "violated");
}

#[test]
fn one_file_keeps_what_each_name_stands_for() {
    for (part, whole, tokens) in [
        // A constructor and a pattern's variable.
        ("fun f(n: int): int = match n { x => x }; place P = f(3);", "colset E = with x | y;", 3),
        // A place and a built-in value.
        ("colset E = with a | b; place P: E = all;", "place all = 7;", 2),
        // The first new name is in use.
        ("place P = abs(-5);", "fun abs(n: int): int = n; val abs_2 = abs(1);", 5),
    ] {
        let whole = format!("import \"part.tess\"; {whole}");
        let folder = folder(&[("part.tess", part.as_bytes()), ("a.tess", whole.as_bytes())]);
        converted(&folder, "out.tess");
        assert_eq!(run(&folder, "eval out.tess #P").out.trim(), tokens.to_string(), "{whole}");
    }
}

#[test]
fn one_file_calls_a_foreign_node_by_its_name() {
    let folder = folder(&[
        ("relay.pnml", include_bytes!("../data/relay/model.pnml")),
        ("a.tess", b"import \"relay.pnml\"; invariant one: #p1 == 1;"),
    ]);
    assert_contains(converted(&folder, "out.tess"), "one: #'Has baton' == 1");
}

#[test]
fn a_parameter_keeps_its_value_and_type() {
    let folder = model("param N = 1; param M = 1 ++ 2; place P = N; place Q: int = M;");
    assert_eq!(run(&folder, "convert a.tess -o out.tess -D N=2+1//three").status, 0);
    assert_eq!(run(&folder, "eval out.tess #P").out, "3\n");
    assert_contains(run(&folder, "convert a.tess -o out.tess -D M=1").err, "change its type");
}

#[test]
fn symmetric_pnml_has_as_many_markings() {
    let giving = |place: &str, tokens: &str| {
        format!(
            "{ENUMERATION} place P: E = c; place Q: {place};
            transition t(x: E) {{ take P(x); give Q({tokens}); }}
            transition u(x: {place}) {{ take Q(x); }}"
        )
    };
    for (text, markings) in [
        (include_str!("../data/meaning/convert-merges-variables.tess").into(), "4"),
        (include_str!("../data/meaning/convert-nested-comprehension.tess").into(), "13"),
        (giving("E", "{z for y in a ++ b, z in without(all, y)}"), "13"),
        (giving("E", "{x for y in a ++ x}"), "4"),
        (giving("Pair", "{(y, y) for y in a ++ x}"), "5"),
        (giving("Pair", "{(y, z) for y in a ++ x, z in b ++ x}"), "17"),
    ] {
        let folder = model(&text);
        converted(&folder, "out.pnml");
        assert_eq!(run(&folder, "states a.tess").out.trim(), markings, "{text}");
        assert_eq!(run(&folder, "states out.pnml").out.trim(), markings, "{text}");
    }
}

#[test]
fn a_model_error_in_an_unused_argument_is_not_lost() {
    let folder = model(&format!(
        "{ENUMERATION} colset Bit = int with 0..1; place P: E = a; place Q: Bit = 0;
        fun first(x: E, _n: int): E = x;
        transition t(x: E, n: Bit) {{ take P(x), Q(n); give P(first(x, 1 / n)); }}"
    ));
    assert_contains(run(&folder, "convert a.tess -o out.pnml").err, "a model error is reachable");
}

#[test]
fn a_made_up_name_is_never_that_of_another_place() {
    let folder = model(&format!(
        "{ENUMERATION} place P: E = a capacity 3; place 'x y' = 1;
        place P_a = 5; place x_y = 6; place P_room = 7;
        transition t {{ take P(a), 'x y', P_a, x_y, P_room; }}"
    ));
    for output in ["out.pnml", "out.net", "out.pnt"] {
        converted(&folder, output);
        let counts = run(&folder, &format!("eval {output} (#P_a,#x_y,#P_room)"));
        assert_eq!(counts.out, "(5, 6, 7)\n", "{output}: {}", counts.err);
    }
    assert_contains(converted(&folder, "out.smv"), "INIT x_y = 6;");
}

#[test]
fn smv_avoids_the_words_of_nusmv() {
    let text = converted(&model(include_str!("../data/meaning/smv_keywords.tess")), "out.smv");
    let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    assert!(!words.any(|word| ["ITYPE", "NEXTWFF", "COMPID"].contains(&word)), "{text}");
    assert_contains(text, "VAR ITYPE_2 ");
}

#[test]
fn smv_is_refused_a_sum_past_32_bits() {
    let folder = model(
        "place P = 1 capacity 2000000000; place Q capacity 2000000000;
        transition t { take P; give Q; } invariant few: #P + #Q <= 5;",
    );
    assert_contains(run(&folder, "convert a.tess -o out.smv").err, "not below 2^31");
}
