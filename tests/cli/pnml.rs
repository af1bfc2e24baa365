//! PNML on the command line and in imports, and the contest's protocol.

use serde_json::json;

use crate::{assert_contains, command, finish, folder, in_examples};

const RELAY: &str = include_str!("../data/relay/model.pnml");

#[test]
fn a_symmetric_net_keeps_its_colours_and_names() {
    assert_eq!(in_examples("states ../tests/data/relay/model.pnml").out, "4\n");
    assert_contains(
        in_examples("check ../tests/data/relay/model.pnml").out,
        "2  hand_on  Has baton: bo → cy · Fresh − bo",
    );
}

#[test]
fn an_importer_may_use_names_or_ids() {
    let properties = "import \"relay.pnml\"; invariant one: #'Has baton' == 1 && #p1 == 1; reachable last: enabled(t1(cy));";
    let folder = folder(&[("a.tess", properties.as_bytes()), ("relay.pnml", RELAY.as_bytes())]);
    let run = finish(&mut command(folder.path(), "check a.tess"));
    assert_eq!((run.status, run.err.as_str(), run.out.matches('✓').count()), (0, "", 2));
}

#[test]
fn errors_point_into_the_original() {
    for (from, to, line, said) in [
        ("target=\"p1\"", "target=\"p9\"", 28, "`p9` is no place"),
        (
            "<useroperator declaration=\"r1\"/>",
            "<booleanconstant value=\"true\"/>",
            11,
            "expected `Runner`, found `bool`",
        ),
        ("</page>", "", 34, "not well-formed"),
    ] {
        let folder = folder(&[("a.pnml", RELAY.replace(from, to).as_bytes())]);
        let found =
            finish(&mut command(folder.path(), "check a.pnml --format json")).json()["diagnostics"]
                [0]
            .clone();
        assert_eq!((&found["file"], &found["line"]), (&json!("a.pnml"), &json!(line)));
        assert_contains(finish(&mut command(folder.path(), "check a.pnml")).err, said);
    }
}

#[test]
fn examinations_follow_the_protocol() {
    let answers = |examination: &str| {
        let out = in_examples(&format!("mcc {examination} ../tests/data/relay")).out;
        let mut lines = Vec::from_iter(
            out.lines().map(|line| line.split_once(" TECHNIQUES ").unwrap().0.to_owned()),
        );
        lines.sort();
        lines.join("; ")
    };
    let figures = "STATE_SPACE MAX_TOKEN_IN_PLACE 1; STATE_SPACE MAX_TOKEN_PER_MARKING 4; STATE_SPACE STATES 4; STATE_SPACE TRANSITIONS 3";
    assert_eq!(answers("StateSpace"), figures);
    assert_eq!(answers("LTLCardinality"), "FORMULA all-tire TRUE; FORMULA never-ends FALSE");
    for (examination, answer) in [
        ("ReachabilityDeadlock", "TRUE"),
        ("OneSafe", "FALSE"),
        ("QuasiLiveness", "TRUE"),
        ("Liveness", "FALSE"),
        ("StableMarking", "TRUE"),
    ] {
        assert_eq!(answers(examination), format!("FORMULA {examination} {answer}"));
    }
    assert_eq!(in_examples("mcc UpperBounds ../tests/data/relay").status, 2);
}
