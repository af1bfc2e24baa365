//! SAL and GPenSIM. What is written is turned back into Tessera by the rules of those languages, with
//! no knowledge of the net, and must then give the same answers.

use std::path::Path;

use crate::{Run, assert_contains, command, finish, folder};

fn run(folder: &Path, words: &str) -> Run {
    finish(&mut command(folder, words))
}

/// A bounded net, some of whose names are reserved elsewhere.
fn random_net(random: &mut fastrand::Rng, has_priorities: bool) -> String {
    let moves = [
        "{ take P; give End; }",
        "{ take End(2); give P, 'R 1'; }",
        "{ take 'R 1'; read P; give End; }",
        "{ take End; unless P(2); give P; }",
        "{ when #P > #End || #'R 1' == 1; take P; give 'R 1'; }",
        "(x: Two) { take C(x), End; give C(succ(x)), P; }",
        "priority 1 { take P(2); give End, 'R 1'; }",
    ];
    let mut text = format!(
        "colset Two = with a | b; place C: Two = a; place P = {}; place End = 1{}; place 'R 1';\n",
        random.u8(1..4),
        ["", " capacity 2"][random.usize(..2)]
    );
    for name in ["t", "P", "input", "G"] {
        let choice = random.usize(..moves.len() - usize::from(!has_priorities));
        text += &format!("transition {name} {}\n", moves[choice]);
    }
    text
}

/// A formula of SAL, in which `U` is a function, with Tessera's signs. Names get a prefix.
fn from_sal(text: &str, defined: &[&str]) -> String {
    let spaced = text.replace('(', " ( ").replace(')', " ) ").replace(',', " , ");
    let mut out = Vec::<String>::new();
    let mut previous = "";
    let mut open = Vec::new();
    for word in spaced.split_whitespace() {
        out.push(match word {
            "AND" => "&&".into(),
            "OR" => "||".into(),
            "NOT" => "!".into(),
            "=" => "==".into(),
            "TRUE" | "FALSE" => word.to_lowercase(),
            "U" => "(".into(),
            "AU" | "EU" => format!("({}", &word[..1]),
            "G" | "F" | "X" | "AG" | "AF" | "AX" | "EG" | "EF" | "EX" => format!("({word}"),
            "(" => {
                let is_call =
                    out.last().is_some_and(|last| last.starts_with('(') && previous != "(");
                let (opening, closing) = match previous {
                    "AU" | "EU" => ("[(", ")])"),
                    "U" => ("((", ")))"),
                    _ if is_call => ("(", "))"),
                    _ => ("(", ")"),
                };
                open.push(closing);
                opening.into()
            }
            "," => ") U (".into(),
            ")" => open.pop().unwrap().into(),
            _ if defined.contains(&word) => format!("s_{word}()"),
            _ if word.starts_with(char::is_alphabetic) => format!("s_{word}"),
            _ => word.into(),
        });
        previous = word;
    }
    out.join(" ")
}

/// Variables become `var`s, definitions functions, and guarded commands transitions.
fn sal_as_tessera(text: &str) -> String {
    let lines = Vec::from_iter(text.lines().map(|line| line.trim().trim_end_matches(';')));
    let outputs = lines.iter().filter_map(|line| line.strip_prefix("OUTPUT ")?.split_once(": "));
    let outputs = Vec::from_iter(outputs);
    let defined =
        Vec::from_iter(outputs.iter().filter(|(_, ty)| *ty == "BOOLEAN").map(|(name, _)| *name));
    let ours = |text: &str| from_sal(text, &defined);
    let mut out = String::new();
    let mut guards = vec!["false".to_owned()];
    for line in lines {
        if let Some((name, formula)) = line.split_once(": THEOREM main |- ") {
            let logic = if name.starts_with('l') { "ltl" } else { "ctl" };
            out += &format!("{logic} {name}: {};\n", ours(formula));
        } else if let Some(events) = line.strip_prefix("Event: TYPE = {") {
            let events = Vec::from_iter(events.trim_end_matches('}').split(", ").map(ours));
            out += &format!("colset Of_last = with {};\n", events.join(" | "));
        } else if let Some((guard, changes)) = line.split_once(" -->") {
            let guard = match guard.split_once(": ") {
                Some((_, guard)) => ours(guard),
                None => format!("!({})", guards.join(" || ")),
            };
            out += &format!("transition t{} {{ when {guard};", guards.len());
            for (name, value) in changes.split(';').filter_map(|change| change.split_once("' = ")) {
                out += &format!(" {} := {};", ours(name), ours(value));
            }
            out += " }\n";
            guards.push(guard);
        } else if let Some((name, value)) = line.split_once(" = ") {
            let (_, ty) = outputs.iter().find(|(own, _)| *own == name).unwrap();
            if let Some(range) = ty.strip_prefix('[') {
                out += &format!("colset Of_{name} = int with {};\n", range.trim_end_matches(']'));
            }
            out += &match *ty {
                "BOOLEAN" => format!("fun s_{name}(): bool = {};\n", ours(value)),
                _ => format!("var s_{name}: Of_{name} = {};\n", ours(value)),
            };
        }
    }
    out
}

#[test]
fn sal_has_the_same_markings_and_verdicts() {
    let properties = [
        ("c0", "invariant c0: #P + #End > 1;"),
        ("c1", "ctl c1: AG EF enabled(t);"),
        ("c2", "ctl c2: EF (AX #P > 9) && EX #End > 0;"),
        ("c3", "ctl c3: A[#P > 0 W #'R 1' > 0];"),
        ("c4", "ctl c4: E[#End > 1 R #P > 0];"),
        ("l0", "ltl l0: #P > 0 U (X #End != 1);"),
        ("l1", "ltl l1: #'R 1' > 0 R #P > 0;"),
        ("l2", "ltl l2: G F !enabled(t) assuming weak t, strong input;"),
    ];
    let mut random = fastrand::Rng::with_seed(7);
    let mut verdicts = std::collections::BTreeSet::new();
    for round in 0..12 {
        // Fairness adds to the state, so only without it can the markings be counted.
        let is_fair = round % 2 == 0;
        let asked = &properties[..properties.len() - usize::from(!is_fair)];
        let net =
            random_net(&mut random, true) + &String::from_iter(asked.iter().map(|(_, own)| *own));
        let folder = folder(&[("a.tess", net.as_bytes())]);
        let converted = run(folder.path(), "convert a.tess -o b.sal");
        assert_eq!(converted.status, 0, "{net}{}", converted.err);
        let written = std::fs::read_to_string(folder.path().join("b.sal")).unwrap();
        assert!(written.starts_with("b: CONTEXT =") && !written.contains(" End:"), "{written}");
        std::fs::write(folder.path().join("b.tess"), sal_as_tessera(&written)).unwrap();
        let both = |verb| {
            ["a", "b"].map(|own| run(folder.path(), &format!("{verb} {own}.tess --format json")))
        };
        let [before, after] = both("check");
        for (name, _) in asked {
            let verdict = before.result(name)["verdict"].to_string();
            assert_eq!(verdict, after.result(name)["verdict"].to_string(), "{name} of\n{net}");
            verdicts.insert(verdict);
        }
        if !is_fair {
            let [before, after] = both("states").map(|own| own.json()["states"].clone());
            assert_eq!(before, after, "{net}");
        }
    }
    assert_eq!(Vec::from_iter(verdicts), ["\"holds\"", "\"violated\""]);
}

/// As GPenSIM's `pnstruct` does, it tells the ends of an arc by their names.
fn gpensim_as_tessera(text: &str) -> String {
    let cells = |field: &str| {
        let (_, rest) = text.split_once(&format!("{field} = {{")).unwrap();
        let items = rest.split_once('}').unwrap().0.split([',', ' ', '\n', '.']);
        Vec::from_iter(items.filter(|item| !item.is_empty()))
    };
    let mut out = String::new();
    for place in cells("set_of_Ps") {
        let initial =
            cells("m0").chunks(2).find(|pair| pair[0] == place).map_or("0", |pair| pair[1]);
        out += &format!("place {place} = {initial};\n");
    }
    for transition in cells("set_of_Ts") {
        out += &format!("transition {transition} {{");
        for (field, word) in [("set_of_As", "take"), ("set_of_Is", "unless")] {
            for arc in cells(field).chunks(3) {
                if arc[1] == transition {
                    out += &format!(" {word} {}({});", arc[0], arc[2]);
                } else if arc[0] == transition {
                    out += &format!(" give {}({});", arc[1], arc[2]);
                }
            }
        }
        out += " }\n";
    }
    out
}

#[test]
fn gpensim_has_the_same_markings() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..12 {
        let net = random_net(&mut random, false);
        let folder = folder(&[("a.tess", net.as_bytes())]);
        assert_eq!(run(folder.path(), "convert a.tess -o b.m").status, 0, "{net}");
        let written = std::fs::read_to_string(folder.path().join("b.m")).unwrap();
        std::fs::write(folder.path().join("b.tess"), gpensim_as_tessera(&written)).unwrap();
        assert_eq!(
            run(folder.path(), "states a.tess").out,
            run(folder.path(), "states b.tess").out,
            "{net}"
        );
    }
}

#[test]
fn what_they_cannot_say_is_refused() {
    for (more, output, said) in [
        ("", "my-net.sal", "cannot be `my-net`"),
        ("", "Begin.sal", "cannot be `Begin`"),
        ("", "end.m", "cannot be `end`"),
        ("ltl back: G O #P == 1;", "b.sal", "`back` looks into the past"),
        ("transition u priority 1 { take P; }", "b.m", "`u` has a priority"),
    ] {
        let model = format!("place P = 1; transition t {{ take P; }} {more}");
        let folder = folder(&[("a.tess", model.as_bytes())]);
        let refused = run(folder.path(), &format!("convert a.tess -o {output}"));
        assert_eq!(refused.status, 2);
        assert_contains(refused.err, said);
    }
}
