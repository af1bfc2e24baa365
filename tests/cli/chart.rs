//! `check --trace-to`.

use crate::{assert_contains, command, finish, folder, with_model};

fn chart(text: &str, file: &str) -> String {
    let folder = folder(&[("a.tess", text.as_bytes())]);
    let run = finish(&mut command(folder.path(), &format!("check a.tess --trace-to {file}")));
    assert_eq!(run.status, 1, "{}{}", run.out, run.err);
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

/// The lines of the Mermaid text after its title.
fn lines(text: &str) -> Vec<String> {
    chart(text, "a.mmd").lines().skip(2).map(|line| line.trim().replace("#58;", ":")).collect()
}

#[test]
fn instances_are_lanes_and_a_lasso_loops() {
    let text =
        "module Player(mine: place, yours: place) { transition hit { take mine; give yours; } }
        place Left = 1; place Right;
        instance a = Player(Left, Right); instance b = Player(Right, Left);
        reachable witness: #Right == 1;
        ltl rests: F G #Left == 1;";
    let all = lines(text);
    assert_eq!(all[..2], ["participant L0 as a", "participant L1 as b"]);
    for line in ["Note over L0: 1. hit", "L0->>L1: Right (step 1)", "loop for ever", "end"] {
        assert!(all.contains(&line.into()), "{all:#?}");
    }
}

#[test]
fn an_index_gives_lanes_and_only_what_is_read_gives_arrows() {
    let text = "colset Id = int with 1..3;
        var done[i in Id]: bool = false; set place Sent: int;
        transition lead(i: Id) { when i == 1 && !done[i]; done[i] := true; give Sent(10), Sent(11); }
        transition follow(i: Id) {
          when i > 1 && !done[i] && done[i - 1] && (exists m in Sent: m == 8 + i);
          done[i] := true;
        }
        invariant p: !done[3];";
    assert_eq!(
        lines(text)[2..],
        [
            "participant L2 as Id 3",
            "Note over L0: 1. lead",
            "L0-->>L1: done[1] = true, Sent: 10 (step 1)",
            "Note over L1: 2. follow",
            "L0-->>L2: Sent: 11 (step 1)",
            "L1-->>L2: done[2] = true (step 2)",
            "Note over L2: 3. follow",
        ]
    );
}

#[test]
fn names_stay_text() {
    let name = "<b>&;%%#\"";
    let text = format!(
        "place A = 1; place '{name}'; transition 'x{name}' {{ take A; give '{name}'; }}
        transition u {{ take '{name}'; }} invariant 'p{name}': !deadlock;"
    );
    let svg = chart(&text, "a.SVG");
    let picture = roxmltree::Document::parse(&svg).unwrap();
    let texts = picture.descendants().filter(|node| node.is_text()).filter_map(|node| node.text());
    assert_eq!(texts.filter(|text| text.contains(name)).count(), 4, "{svg}");
    let mermaid = chart(&text, "a.mermaid");
    assert_contains(&mermaid, "as x#60;b#62;#38;#59;#37;#37;#35;#34;\n");
    assert!(!mermaid.contains(['<', '%', '"']), "{mermaid}");
}

#[test]
fn says_why_no_chart_is_written() {
    let stuck = "place P = 1; transition t { take P; }";
    for (text, file, status, said) in [
        (stuck, "a.png", 2, "must end in `.svg`"),
        (stuck, "absent/a.svg", 2, "cannot write `absent/a.svg`"),
        ("place P = 1; invariant p: #P == 1;", "a.svg", 0, "there is no trace"),
    ] {
        let run = with_model(text, &format!("check a.tess --trace-to {file}"));
        assert_eq!(run.status, status);
        assert_contains(run.err, said);
    }
}

#[test]
fn a_constructor_has_one_pair_of_parentheses() {
    let text = "colset Msg = union Ask: bool * int + Stop; place Go = 1; place Sent: Msg;
        transition ask { take Go; give Sent(Ask(true, 7)); }
        transition hear { take Sent(Ask(true, 7)); }
        invariant alive: !deadlock;";
    assert_contains(lines(text).join("\n"), "Sent: Ask(true, 7) (step 1)");
}
