//! How a counterexample, a time-out and the invariants of a coloured net are worded.

use crate::{assert_contains, in_examples, with_model};

fn story(model: &str) -> String {
    with_model(model, "check a.tess").out
}

#[test]
fn why_comes_first_and_rows_show_only_what_changed() {
    let out = in_examples("check producers.props.tess --property never_full").out;
    let positions = ["Why:", "Ends in Buff:", "  1  produce(to = c0)"].map(|part| out.find(part));
    assert!(positions[0].is_some() && positions.is_sorted(), "{out}");
    assert_contains(&out, "is false, as `size(b)` is suc^4(zero).");
    assert_contains(&out, "Buff: … → push(pk(p0, c0), …)");
    assert_eq!(out.matches("violated").count(), 1, "{out}");
    let rows = out.lines().skip_while(|line| !line.is_empty());
    assert!(rows.map(|row| row.chars().count()).max() < Some(110), "{out}");
}

const VOTES: &str = "colset V = union No + Voted: int * bool; colset R = record vote: V * n: int;
    var ledger[a in 1..2]: R = {vote = No, n = 0}; var log: list<int> = [100, 200, 300, 400];
    place Q: int = 1 ++ 2; place Done: int; place Cast; place Turn: int = 7;
    transition vote(a: int, t: int) {
      take Q(a), Turn(t); give Done(a), Cast, Turn(t + 1);
      ledger[a].vote := Voted(a, true); log := a :: log;
    }";

#[test]
fn changes_cannot_be_read_as_arithmetic_and_json_keeps_its_form() {
    let model = format!("{VOTES} invariant none: !(2 in Done);");
    assert_contains(
        story(&model),
        "1  vote  ledger[2].vote: No → Voted(2, true) · log: […] → [2, …] · Q − token 2 · \
         Done + token 2 · Cast: 0 → 1 token · Turn: 7 → 8",
    );
    let step =
        &with_model(&model, "check a.tess --format json").result("none")["trace"]["steps"][0];
    assert_eq!(step["assignments"][0]["new"], "{vote = Voted((2, true)), n = 0}");
    assert_eq!((&step["binding"]["t"], &step["marking"]["Cast"]), (&"7".into(), &"1".into()));
}

#[test]
fn a_count_and_a_sum_name_their_terms() {
    let out = story(&format!(
        "{VOTES} fun total() = sum(x in Done: x * 1000);
        invariant few: count(x in Done: x > 0) < 2; invariant small: total() < 3000; bound most: total();"
    ));
    assert_contains(&out, "is 2 (counting `x = 1`, `x = 2`).");
    assert_contains(&out, "(adding 1000 for `x = 1`, 2000 for `x = 2`).");
    assert_contains(&out, "most is 3,000");
}

#[test]
fn until_tells_the_side_that_waits_down_to_its_tokens() {
    let words =
        "check safety_logic/leak.tess -D FAULTY=true -D SECOND=1 --property drains_only_for_a_leak";
    let out = in_examples(words).out;
    assert_contains(&out, "`on(drain.Out)` is true, as `drain.Out` holds true.");
    assert_contains(
        &out,
        "`leaks()` is false: `on(other_leak.Out)` is true, as `other_leak.Out` holds true.",
    );

    let clock =
        "var t: int = 0; var key: bool = false; transition tick { when t < 5; t := t + 1; }";
    for formula in
        ["(t < 4) W (t == 2 && key)", "!((t != 2 || !key) U (t == 4))", "(t == 2 && key) R (t < 4)"]
    {
        assert_contains(
            story(&format!("{clock} ltl l: {formula};")),
            "after step 2, where `key` is false",
        );
    }
}

#[test]
fn a_long_trace_folds_its_repeats_and_keeps_its_end() {
    let out = story(
        "place A = 1; place B; place N; transition there { take A; give B; }
        transition back { take B; give A, N; } invariant few: #N < 600;",
    );
    assert_contains(&out, "violated after 1,200 steps");
    assert_contains(&out, "these 2 steps, 593 times");
    assert_contains(out.trim_end().lines().last().unwrap(), "1,200  back");
    assert!(out.lines().count() < 30, "{out}");
}

#[test]
fn a_step_that_plays_no_part_is_set_aside() {
    // The only loop needs all three steps before it, but the property and the loop need no `noise`.
    let model = "place Start = 1; place Half; place Noise; place Idle;
        transition first { take Start; give Half, Noise; }
        transition second { take Half; give Idle; }
        transition noise { take Noise; }
        transition spin { read Idle; GUARD }
        ltl l: G (#Idle == 0);";
    let needed = story(&model.replace("GUARD", "unless Noise;"));
    assert!(needed.contains("noise") && !needed.contains("parentheses"), "{needed}");

    let out = with_model(
        "place A = 1; place B; place Goal; place Noise = 40;
        transition noise { take Noise; } transition one { take A; give B; }
        transition two { take B; give Goal; } transition spin { read Goal; }
        ltl l: G (#Goal == 0);",
        "check a.tess --engine explicit",
    )
    .out;
    for row in out.lines().filter(|row| row.contains('→')) {
        assert_eq!(row.trim_start().starts_with('('), row.contains("noise"), "{out}");
    }
    assert_contains(&out, "The verdict does not depend on the steps in parentheses.");
}

#[test]
fn a_time_out_is_told_once_with_how_far_it_got() {
    let out = with_model(
        "place C: int = 27;
        transition next(x: int) { take C(x); give C((x * 16807 + 11) % 2147483647); }
        invariant quick: true; invariant slow: !(-1 in C); ctl slower: AG EF initial;",
        "check a.tess --timeout 2",
    )
    .out;
    assert_contains(&out, "quick is unknown: it waits only for model errors to be ruled out; ");
    assert_eq!(out.matches("the time limit of 2 s was reached after ").count(), 1, "{out}");
    assert_contains(&out, "slow is unknown too\n");
    assert!(!out.contains("growing"), "{out}");
}

#[test]
fn invariants_come_in_families_that_hold_as_written() {
    let out = in_examples("analyze database.tess").out;
    assert_contains(&out, "Place invariants\n  Inactive ++ Waiting ++ Performing == all\n");
    assert_contains(&out, "more about single colours");
    assert!(out.lines().count() < 50, "{out}");

    let net = "colset E = with a | b; place P: E = START; place Q: E;
        transition t(x: E) { take P(x); give Q(2`x); }";
    for (start, law) in [("all", "2`P ++ Q == 2`all"), ("a ++ 2`b", "2`P ++ Q == 2`a ++ 4`b")] {
        let net = net.replace("START", start);
        assert_contains(
            with_model(&net, "analyze a.tess").out,
            &format!("Place invariants\n  {law}\n\n"),
        );
        assert_eq!(story(&format!("{net} invariant law: {law};")), "✓ law holds\n");
    }
}
