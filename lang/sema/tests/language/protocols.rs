//! Published protocols have their published numbers of states.

use syntax::Tree;

use crate::model;
use crate::search::{explore, net, starts, verdict};

const TWO_PHASE: &str = include_str!("../../../../examples/two_phase.tess");
const LAMPORT: &str = include_str!("../../../../examples/lamport_mutex.tess");
const PAXOS: &str = include_str!("models/paxos_commit.tess");
const SAFRA: &str = include_str!("models/safra.tess");
const DIJKSTRA: &str = include_str!("models/dijkstra_mutex.tess");
const CORNERS: &str = include_str!("models/corners.tess");
const CHANNELS: &str = include_str!("models/channels.tess");
const ASSIGNED_TWICE: &str = include_str!("models/assigned_twice.tess");
const ALL: [&str; 8] =
    [TWO_PHASE, LAMPORT, PAXOS, SAFRA, DIJKSTRA, CORNERS, CHANNELS, ASSIGNED_TWICE];

#[track_caller]
fn check(text: &str, parameters: &[&str], states: usize, verdicts: &[(&str, bool, Option<usize>)]) {
    let net = net(text, parameters);
    let all = explore(&net).unwrap();
    assert_eq!(all.len(), states);
    for (name, holds, steps) in verdicts {
        assert_eq!(verdict(&net, &all, name), (*holds, *steps), "{name}");
    }
}

#[test]
fn two_phase_commit() {
    let verdicts = [
        ("consistent", true, None),
        ("one_commits", true, Some(8)),
        ("commit_is_final", true, None),
        ("never_gives_up", false, Some(3)),
        ("one_refuses", true, Some(3)),
        ("commit_without_votes", false, Some(2)),
    ];
    check(TWO_PHASE, &[], 288, &verdicts);
}

#[test]
fn lamports_mutex() {
    check(
        LAMPORT,
        &["N=3", "MAX_CLOCK=3"],
        10_209,
        &[("mutex", true, None), ("short_queues", true, None)],
    );
}

#[test]
fn paxos_commit() {
    check(PAXOS, &["RMS=1"], 1_461, &[("consistent", true, None)]);
}

#[test]
fn safras_termination_detection() {
    check(SAFRA, &["N=2"], 6_876, &[("sound", true, None), ("balanced", true, None)]);
}

#[test]
fn dijkstras_mutex() {
    check(DIJKSTRA, &["N=2"], 660, &[("mutex", true, None)]);
}

#[test]
fn small_cases() {
    let verdicts = [
        ("sums", true, None),
        ("sorted", false, Some(1)),
        ("algebra", true, None),
        ("starts_high", true, Some(0)),
        ("only_swap_moves_x", true, None),
    ];
    check(CORNERS, &[], 12, &verdicts);
    assert_eq!(starts(&net(CORNERS, &[])).len(), 9);
    check(CHANNELS, &[], 9, &[]);
    let error = explore(&net(ASSIGNED_TWICE, &[])).unwrap_err();
    assert_eq!(error, "`cell[1]` is assigned twice in one firing");
}

#[test]
fn none_has_a_warning() {
    for text in ALL {
        assert_eq!(model(&[("a.tess", text)]).diagnostics, []);
    }
}

#[test]
fn formatting_settles_at_once_and_leaves_the_examples_alone() {
    let format = |text: &str| Tree::parse(text.into()).formatted().unwrap();
    for text in ALL {
        assert_eq!(format(&format(text)), format(text));
    }
    for text in [TWO_PHASE, LAMPORT, SAFRA] {
        assert_eq!(format(text), text);
    }
}

/// Text is cut off, or loses one token, wherever it can.
#[test]
fn broken_text_gives_diagnostics_and_no_panic() {
    for text in [TWO_PHASE, CORNERS, SAFRA] {
        for token in Tree::parse(text.into()).tokens.iter().step_by(3) {
            let before = &text[..token.span.start as usize];
            for broken in
                [before.to_owned(), format!("{before}{}", &text[token.span.end as usize..])]
            {
                let model = model(&[("a.tess", &broken)]);
                let has_error = model.diagnostics.iter().any(|found| found.is_error());
                assert_eq!(model.net.is_none(), has_error, "{broken}");
            }
        }
    }
}

#[test]
fn the_tutorial_on_two_phase_commit_says_what_happens() {
    let blocks = include_str!("../../../../docs/two-phase-commit.md").split("```tessera").skip(1);
    let text = String::from_iter(
        blocks.map(|block| block.split_once('\n').unwrap().1.split_once("```").unwrap().0),
    );
    assert_eq!(model(&[("a.tess", &text)]).diagnostics, []);
    let verdicts = [
        ("one_refuses", true, Some(3)),
        ("all_commit", true, Some(10)),
        ("consistent", true, None),
        ("commit_is_final", true, None),
    ];
    check(&text, &[], 288, &verdicts);
    let changed = |old, new, name| {
        let net = net(&text.replace(old, new), &[]);
        verdict(&net, &explore(&net).unwrap(), name)
    };
    assert_eq!(changed("rm(1), false", "rm(1), true", "one_refuses"), (false, Some(1)));
    assert_eq!(changed("Heard == all", "#Heard > 0", "consistent"), (false, Some(5)));
}
