//! `convert`.

use std::path::Path;

use crate::formats::SAMPLES;
use crate::{Run, assert_contains, command, finish, folder};

fn run(folder: &Path, words: &str) -> Run {
    finish(&mut command(folder, words))
}

#[test]
fn every_sample_keeps_its_markings_as_formatted_text() {
    for (name, text, markings) in SAMPLES {
        let folder = folder(&[(name, text.as_bytes())]);
        assert_eq!(run(folder.path(), &format!("convert {name} -o out.tess")).status, 0);
        assert_eq!(run(folder.path(), "fmt --check out.tess").status, 0);
        assert_eq!(run(folder.path(), "states out.tess").out.trim(), markings, "{name}");
    }
}

#[test]
fn rates_measures_and_real_parameters_are_written_back() {
    let model = "param MU = 0.5; param NU = 0.5; place P = 1;
        transition t priority 2 weight MU / NU { take P; } transition u rate 1 / 60 { give P; }
        measure m: throughput(t);";
    let settings = b"[parameters]\nNU = 1e-9";
    let folder = folder(&[("a.tess", model.as_bytes()), ("tessera.toml", settings)]);
    assert_eq!(run(folder.path(), "convert a.tess -D MU=2 -o out.tess").status, 0);
    let written = std::fs::read_to_string(folder.path().join("out.tess")).unwrap();
    assert_contains(&written, "param MU: real = 2;\nparam NU = 1e-9;");
    assert_contains(&written, "transition t priority 2 weight MU / NU {");
    assert_contains(&written, "measure m: throughput(t);");
}

/// Each is refused with E0504, or else read back with as many markings.
#[test]
fn random_nets_survive_each_format() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut written = 0;
    let moves = [
        "{ take P; give Q; }",
        "{ take Q(2); give P, 'R 1'; }",
        "{ take 'R 1'; read P; give Q; }",
        "{ take Q; unless P(2); give P; }",
        "priority 1 { take P(2), 'R 1'; give Q(3); }",
        "(x: E) { take C(x), P; give C(succ(x)), Q; }",
        "(x: E, y: E) { when x != y; take C(x); give D(x, y); }",
        "(x: E, y: E) { take D(x, y); give C(y); }",
    ];
    for _ in 0..25 {
        let mut text = format!(
            "colset E = with a | b | c; colset Pair = product E * E; place C: E = a ++ b; place D: Pair;
            place P = {}; place Q = 1{}; place 'R 1';\n",
            random.u8(1..4),
            ["", " capacity 3"][random.usize(..2)]
        );
        text.extend((0..4).map(|number| {
            format!("transition t{number} {}\n", moves[random.usize(..moves.len())])
        }));
        let folder = folder(&[("a.tess", text.as_bytes())]);
        for output in ["out.pnml", "out.xml --unfold", "out.net", "out.pnt"] {
            let converted = run(folder.path(), &format!("convert a.tess -o {output}"));
            let file = output.split(' ').next().unwrap();
            if converted.status == 0 {
                assert_eq!(
                    run(folder.path(), &format!("states {file}")).out,
                    run(folder.path(), "states a.tess").out,
                    "{output}:\n{text}"
                );
                written += 1;
            } else {
                assert!(
                    converted.err.contains("E0504") || converted.err.contains("cannot express"),
                    "{}",
                    converted.err
                );
                assert!(!folder.path().join(file).exists());
            }
        }
    }
    assert!(written > 60, "{written}");
}

#[test]
fn colours_stay_in_pnml_and_properties_go_to_smv() {
    let folder = folder(&[
        ("a.tess", include_bytes!("../../examples/philosophers.tess")),
        ("b.tess", include_bytes!("../../examples/buffers.tess")),
    ]);
    let written = |input: &str, output: &str| {
        assert_eq!(run(folder.path(), &format!("convert {input} -o {output}")).status, 0);
        std::fs::read_to_string(folder.path().join(output)).unwrap()
    };
    assert_contains(written("a.tess", "a.pnml"), "symmetricnet");
    assert_contains(written("a.tess", "a.pnml"), "<position");
    assert_eq!(written("b.tess", "b.smv").matches("SPEC").count(), 3);
}

#[test]
fn a_refusal_leaves_the_old_file() {
    let model = b"place P: int = 0; transition t(n: int) { take P(n); give P(n + 1); }";
    let folder = folder(&[("a.tess", model), ("out.net", b"old")]);
    let refused = run(folder.path(), "convert a.tess -o out.net");
    assert_eq!(
        (refused.status, std::fs::read(folder.path().join("out.net")).unwrap()),
        (2, b"old".to_vec())
    );
    assert_contains(refused.err, "a.tess:1:");
    assert_contains(run(folder.path(), "convert a.tess -o a.tess").err, "is part of the input");
}
