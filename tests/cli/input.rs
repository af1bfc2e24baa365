//! Bad input and bad usage, `eval`, and folders.

use serde_json::json;

use crate::{assert_contains, command, finish, folder, in_examples, with_model};

#[test]
fn errors_have_a_code_a_place_and_a_suggestion() {
    let model = "place Café = 1;\r\ntransition é { take Cafe; }";
    let run = with_model(model, "check a.tess");
    assert_eq!((run.status, run.out.as_str()), (2, ""));
    assert_contains(&run.err, "error[E0203]: cannot find the place `Cafe`");
    assert_contains(&run.err, "a.tess:2:21");
    assert_contains(&run.err, "did you mean `Café`?");
    let found = &with_model(model, "states a.tess --format json").json()["diagnostics"][0];
    assert_eq!(
        [&found["severity"], &found["file"], &found["line"], &found["column"]],
        [&json!("error"), &json!("a.tess"), &json!(2), &json!(21)]
    );
}

#[test]
fn labels_reach_into_other_files() {
    let folder =
        folder(&[("a.tess", b"import \"b.tess\";\nplace P;"), ("b.tess", b"\n\nplace P;")]);
    let run = finish(&mut command(folder.path(), "check a.tess"));
    assert_contains(&run.err, "b.tess:3:7");
    assert_contains(&run.err, "first declared here");
}

#[test]
fn bad_usage_is_status_2_and_still_json() {
    for (words, said) in [
        ("check missing.tess", "there is no such file"),
        ("check mutex.tess -D M=2", "there is no parameter `M`"),
        ("check mutex.tess -D N=x", "cannot find the value `x`"),
        ("check mutex.tess --property exclusiv", "did you mean `exclusive`?"),
        ("check mutex.tess --timeout -1", "-1"),
        ("eval mutex.tess 1+", "expected an expression"),
    ] {
        let run = in_examples(&format!("{words} --format json"));
        assert_eq!(run.status, 2, "{words}");
        assert_contains(&run.json()["diagnostics"][0]["message"], said);
        assert_contains(in_examples(words).err, said);
    }
}

#[test]
fn an_empty_file_is_no_net_in_silence() {
    assert_contains(with_model("", "states a.tess").err, "has no place and no transition");
}

#[test]
fn eval_gives_the_normal_form() {
    assert_eq!(in_examples("eval producers.tess p^5(p0)").out, "p(p0)\n");
    assert_eq!(
        in_examples("eval philosophers.tess -#Think -D N=7 --format json").json()["value"],
        "-7"
    );
}

#[test]
fn a_folder_is_checked_through_the_files_that_nothing_imports() {
    let folder = folder(&[
        ("a.tess", b"import \"b.tess\"; bound n: #P;"),
        ("b.tess", b"param N = 1; place P = N;"),
        ("c.tess", b"bound one: 1;"),
    ]);
    let run = finish(&mut command(folder.path(), "check . -D N=4"));
    assert_eq!((run.status, run.out.matches('✓').count()), (0, 2));
    assert_contains(run.out, "n is 4");
}

#[test]
fn names_cannot_steer_the_terminal() {
    let run = with_model(
        "place 'P\u{1b}[31m' = 1; invariant 'x\\u{1b}]0;': #'P\u{1b}[31m' == 0;",
        "check a.tess",
    );
    assert_eq!((run.status, run.out.contains('\u{1b}')), (1, false));
}
