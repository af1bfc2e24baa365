//! Ranges and lists of values for `-D`.

use serde_json::json;

use crate::{assert_contains, command, finish, folder, with_model};

const FILLING: &str = "param N = 1; param K = 1; param L = [0];
place Left = 10 / N * 0 + N; place Done;
transition fill { take Left; give Done(K`()); }
invariant small: #Done <= 7;
bound most: #Done + length(L) - 1;";

#[test]
fn the_table_says_where_a_verdict_first_fails() {
    let run = with_model(FILLING, "check a.tess -D N=5..9 -D K=1");
    let expected = "K = 1, set by -D
N  small       most
5  ✓ holds     5
6  ✓ holds     6
7  ✓ holds     7
8  ✗ violated  8
9  ✗ violated  9

small holds for N = 5 to 7, violated at 8 and 9
";
    assert_eq!((run.status, run.out.as_str()), (1, expected), "{}", run.err);
    assert_eq!(with_model(FILLING, "check a.tess -D N=1..3").status, 0);
}

#[test]
fn each_run_in_json_is_what_a_single_check_gives() {
    let all =
        with_model(FILLING, "check a.tess -D N=0,4 -D K=1..2 --engine explicit --format json");
    let runs = all.json()["sweep"]["runs"].as_array().unwrap().clone();
    assert_eq!(runs.len(), 4);
    for mut run in runs {
        let values = run.as_object_mut().unwrap().remove("values").unwrap();
        let [n, k] = ["N", "K"].map(|name| values[name].as_str().unwrap());
        let words = format!("check a.tess -D N={n} -D K={k} --engine explicit --format json");
        let single = with_model(FILLING, &words);
        let mut expected = single.json();
        expected["exit"] = json!(single.status);
        run["version"] = json!(1);
        assert_eq!(run, expected);
    }
}

#[test]
fn a_run_that_does_not_build_is_one_row() {
    let run = with_model(FILLING, "check a.tess -D N=0..1 --format csv");
    assert_eq!(run.status, 2);
    let lines = Vec::from_iter(run.out.lines());
    assert_eq!([lines[0], lines[2]], ["N,small,most,notes", "1,holds,1,"]);
    assert!(lines[1].starts_with("0,,,error: ") && lines[1].ends_with("(a.tess:2)"), "{}", run.out);
}

#[test]
fn a_value_with_commas_stays_one_value() {
    assert_contains(with_model(FILLING, "check a.tess -D L=[1,2,3]").out, "✓ most is 3");
    let run = with_model(FILLING, "check a.tess -D L=[1,2],[] --property most --format csv");
    assert_eq!(run.out, "L,most,notes\n\"[1,2]\",2,\n[],0,\n");
}

#[test]
fn states_are_swept_too() {
    let run = with_model(FILLING, "states a.tess -D N=1..5:2 --format csv");
    assert_eq!((run.status, run.out.as_str()), (0, "N,states,notes\n1,2,\n3,4,\n5,6,\n"));
}

#[test]
fn what_cannot_be_swept_is_refused_at_once() {
    let cases = [
        ("check a.tess -D N=1..99999999999", "at most 10,000 runs"),
        ("check a.tess -D M=1..3", "there is no parameter `M`"),
        ("check a.tess -D N=1..3 --property smal", "did you mean `small`?"),
        ("check a.tess -D N=1..3 --format sarif", "a sweep has no SARIF"),
        ("check a.tess --plot a.svg", "`--plot` needs a sweep"),
        ("analyze a.tess -D N=1..3", "only `check` and `states` sweep"),
    ];
    for (words, expected) in cases {
        let run = with_model(FILLING, words);
        assert_eq!(run.status, 2, "{words}");
        assert_contains(run.out + &run.err, expected);
    }
}

#[test]
fn the_plot_has_a_point_for_each_number_and_keeps_names_as_text() {
    let text = FILLING.replace("most", "'<b>&'");
    let folder = folder(&[("a.tess", text.as_bytes())]);
    finish(&mut command(folder.path(), "check a.tess -D N=0..4 -D K=1,2 --plot a.svg"));
    let svg = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
    let picture = roxmltree::Document::parse(&svg).unwrap();
    assert_eq!(picture.descendants().filter(|node| node.has_tag_name("circle")).count(), 8);
    let count =
        |text| picture.descendants().filter(|it| it.is_text() && it.text() == Some(text)).count();
    assert_eq!(["<b>&", "✓", "✗"].map(count), [1, 7, 1]);
}
