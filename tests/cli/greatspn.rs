//! A project of GreatSPN means what it means to GreatSPN, or is refused or warned of.

use serde_json::Value;

use crate::formats::with_file;
use crate::{Run, assert_contains, command, finish, folder};

const DECLARATIONS: &str = "
template name=N type=INTEGER last-binding=2
color-class name=Ring definition=circular r{1..3}
color-class name=Mix definition={a, b} is Low + h{1..N} is High + u{5..6} is Top
color-class name=Pair definition=Ring * Mix
color-var name=x domain=Ring
color-var name=y domain=Ring
color-var name=m domain=Mix";

/// Each line is an element with its attributes. A value reaches up to the next `key=`.
fn project(lines: &str) -> String {
    let mut lists = [String::new(), String::new()];
    for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (element, rest) = line.split_once(' ').unwrap();
        let mut attributes = String::new();
        for word in rest.replace('&', "&amp;").replace('<', "&lt;").split(' ') {
            let is_key = |(key, value): &(&str, &str)| {
                key.len() > 3 && !value.starts_with('=') && key.starts_with(char::is_lowercase)
            };
            attributes += &match word.split_once('=').filter(is_key) {
                Some((key, value)) => format!("\" {key}=\"{value}"),
                None => format!(" {word}"),
            };
        }
        lists[usize::from(element == "arc")] += &format!("<{element}{}\"/>\n", &attributes[1..]);
    }
    let [nodes, arcs] = lists;
    format!("<project><gspn><nodes>{nodes}</nodes><edges>{arcs}</edges></gspn></project>")
}

/// With `a.tess` importing the net.
fn run(lines: &str, importer: &str, words: &str) -> Run {
    let net = project(&format!("{DECLARATIONS}\n{lines}"));
    let importer = format!("import \"n.PNPRO\"; {importer}");
    let folder = folder(&[("n.PNPRO", net.as_bytes()), ("a.tess", importer.as_bytes())]);
    finish(&mut command(folder.path(), words))
}

#[track_caller]
fn assert_holds(lines: &str, properties: &str) {
    let checked = run(lines, properties, "check a.tess");
    assert_eq!(checked.status, 0, "{lines}\n{}{}", checked.out, checked.err);
}

#[track_caller]
fn assert_markings(lines: &str, count: usize) {
    let counted = run(lines, "", "states a.tess");
    assert_eq!(counted.out.trim(), count.to_string(), "{lines}\n{}", counted.err);
}

#[test]
fn multisets_have_the_tokens_that_greatspn_gives_them() {
    let cases = [
        ("Ring", "2<All> - <r2>", "2`r(1) ++ r(2) ++ 2`r(3)"),
        ("Ring", "<r1> - (<r2> - 2<r2>)", "r(1) ++ r(2)"),
        ("Ring", "(N + 1)<r3++> + <r1---->", "3`r(1) ++ r(2)"),
        ("Ring", "[N > 2]<r1> + N[N == 2]<r2>", "2`r(2)"),
        ("Ring", "Card[<Low, Ring>]<r1>", "6`r(1)"),
        ("Mix", "<High> + <u6>", "h(1) ++ h(2) ++ u6"),
        ("Mix", "<All - High - a>", "b ++ u5 ++ u6"),
        ("Mix", "<Low + a + Subclass[u5]>", "a ++ b ++ u5 ++ u6"),
        ("Pair", "<All - r1, Low>[@[0] != r2 || @Mix == b]", "(r(2), b) ++ (r(3), a) ++ (r(3), b)"),
        ("Pair", "<r1, a>[@[1] !in Low] + <r2, h2>[@Mix[0] in High]", "1`(r(2), h(2))"),
    ];
    let mut places = String::new();
    let mut properties = String::new();
    for (at, (domain, theirs, ours)) in cases.into_iter().enumerate() {
        places += &format!("place name=P{at} domain={domain} marking={theirs}\n");
        properties += &format!("invariant p{at}: P{at} == {ours};\n");
    }
    assert_holds(&places, &properties);
}

#[test]
fn numbers_are_computed_as_in_greatspn() {
    let cases = [
        ("INTEGER", "7 / 2 + (0 - 7) / 2", "0"),
        ("INTEGER", "Mod[0 - 7, 3] * 10 + Mod[7, 0 - 3]", "-9"),
        ("INTEGER", "Factorial[4] + Binomial[5, 2] + Pow[N, 3]", "42"),
        ("INTEGER", "Round[2.5] + Ceil[1 / 2] + Floor[1.9] + Abs[1 - N]", "6"),
        ("INTEGER", "If[3 / 2 == 1 && !(N < 2) -> False, 1, Max[CN[u5], CN[r2]]]", "5"),
        ("INTEGER", "when 3 / 2 > 1.2 : 4; ever 5;", "4"),
        ("REAL", "1 / 4 + Fract[N, 8] + Min[1 / 2, 3]", "1.0"),
        ("REAL", "Sqrt[9 / 4] * 2.0E+1", "30.0"),
    ];
    let mut constants = String::new();
    let mut properties = String::new();
    for (at, (ty, theirs, ours)) in cases.into_iter().enumerate() {
        constants += &format!("constant name=K{at} consttype={ty} value={theirs}\n");
        properties += &format!("invariant k{at}: K{at} == {ours};\n");
    }
    assert_holds(&constants, &properties);
}

#[test]
fn guards_and_inhibitors_choose_the_bindings() {
    let net = |guard: &str, inhibitor: &str| {
        format!(
            "place name=Go marking=1
            place name=Held domain=Ring marking=<r1> + 2<r2>
            place name=Out domain=Pair
            transition name=t type=EXP guard={guard}
            arc tail=Go head=t kind=INPUT
            arc tail=Held head=t type=INHIBITOR multiplicity={inhibitor}
            arc tail=t head=Out kind=OUTPUT mult=<x, m>"
        )
    };
    for (guard, inhibitor, bindings) in [
        ("True", "3<All>", 18),
        ("m in High && x++ != r1", "3<x>", 4),
        ("m > b && m !in Top", "<x>", 2),
        ("m == a", "2<x>", 2),
        ("m == a", "2<x> + <x++>", 0),
        ("m == a", "2<x> + 2<x++>", 1),
        ("m == a", "[x != r2]<x>", 2),
    ] {
        assert_markings(&net(guard, inhibitor), 1 + bindings);
    }
}

#[test]
fn an_open_choice_keeps_its_priority() {
    let net = |first: &str, second: &str| {
        format!(
            "place name=Go marking=1
            constant name=Two consttype=INTEGER value=2
            transition name=first type=IMM {first}
            transition name=second type=IMM {second}
            transition name=late type=GEN delay=I[2.0]
            transition name=later type=EXP
            arc tail=Go head=first kind=INPUT
            arc tail=Go head=second kind=INPUT
            arc tail=Go head=late kind=INPUT
            arc tail=Go head=later kind=INPUT"
        )
    };
    for (first, second, enabled) in [
        ("weight=0", "weight=2", "enabled(first) && enabled(second)"),
        ("weight=0 priority=Two", "weight=2", "enabled(first) && !enabled(second)"),
        ("weight=0", "priority=3", "!enabled(first) && enabled(second)"),
        ("priority=3", "priority=Two", "enabled(first) && !enabled(second)"),
        ("priority=0", "priority=0", "enabled(first) && enabled(second)"),
    ] {
        let properties = format!("ctl order: {enabled} && !enabled(late) && !enabled(later);");
        assert_holds(&net(first, second), &properties);
    }
}

#[test]
fn a_delay_that_is_no_rate_is_named_and_refuses_only_measures() {
    for (labels, said) in [
        ("type=GEN delay=I[2.0]", "deterministic"),
        ("type=GEN delay=Uniform[1, 2]", "general"),
        ("type=IMM weight=0.0", "no probability"),
        ("type=EXP delay=Sin[1]", "`Sin`"),
        ("type=EXP delay=CN[x]", "no arc or guard has `x`"),
    ] {
        let net = format!(
            "place name=P marking=1\ntransition name=t {labels}\narc tail=P head=t kind=INPUT"
        );
        let counted = run(&net, "", "states a.tess");
        assert_eq!(counted.out.trim(), "2");
        assert_contains(&counted.err, said);
        assert_eq!(run(&net, "measure s: steady(#P);", "check a.tess").status, 2);
    }
}

#[test]
fn what_is_not_understood_is_refused_at_its_line() {
    for (line, said) in [
        ("place name=P type=CONTINUOUS", "CONTINUOUS"),
        ("transition name=t type=CONT", "CONT"),
        ("clock name=c", "`clock`"),
        ("place name=N", "used twice"),
        ("place name=P marking=1.5", "integer"),
        ("place name=P domain=Ring marking=<x>", "constant"),
        ("place name=P domain=Ring marking=<a>", "class `Ring`"),
        ("place name=P domain=Ring marking=<r4>", "`r4`"),
        ("place name=P domain=Pair marking=<r1>", "parts"),
        ("transition name=t type=EXP guard=m++ == a", "circular"),
        ("transition name=t type=EXP guard=m == x", "compared"),
        ("transition name=t type=IMM priority=N", "priority"),
    ] {
        let text = project(&format!("{DECLARATIONS}\n{line}"));
        let refused = with_file("a.pnpro", text.as_bytes(), "states");
        let found = &refused.json()["diagnostics"][0];
        assert_eq!((refused.status, &found["line"]), (2, &Value::from(8)), "{found}");
        assert_contains(&found["message"], said);
    }
}

#[test]
fn a_template_is_a_parameter() {
    let net = "place name=P domain=Mix marking=<All>\ntemplate name=K type=REAL";
    assert_eq!(run(net, "", "eval a.tess #P -D N=5").out.trim(), "9");
    assert_contains(run(net, "", "states a.tess").err, "`K` has no value");
}

#[test]
fn the_positions_are_the_centres_of_the_nodes() {
    let folder = folder(&[("a.PNPRO", include_bytes!("../data/formats/ring.PNPRO"))]);
    assert_eq!(finish(&mut command(folder.path(), "convert a.PNPRO -o b.xml -D N=1")).status, 0);
    let written = std::fs::read_to_string(folder.path().join("b.xml")).unwrap();
    assert_contains(written, "<place id=\"Done\"><graphics><position x=\"435\" y=\"135\"/>");
}

#[test]
fn each_binding_has_its_own_servers() {
    for (labels, plain, coloured, total) in [
        ("delay=0.5", "1", "<x>", 0.5 * (1.0 + 4.0)),
        ("delay=0.5 nservers=N", "1", "<x>", 0.5 * (1.0 + 2.0)),
        ("nservers=1", "1", "<x>", 2.0),
        ("nservers=Infinite", "2", "<x>", 1.0 + 3.0),
        ("delay=1", "N + 1", "<x>", 1.0 + 2.0),
        ("delay=1", "N - 2", "2<x>", 2.0),
        ("delay=1", "0", "<x> + <y>", 2.0 + 1.0 + 1.0),
        ("delay=1", "N - 2", "[x == r2]<x>", 1.0 + 4.0 + 1.0),
        ("delay=CN[x] / 4", "1", "<x>", 0.25 + 0.5 * 4.0),
        ("delay=#Plain / 2", "1", "<x>", 3.5 + 3.5),
    ] {
        let net = format!(
            "place name=Plain marking=7
            place name=Held domain=Ring marking=<r1> + 4<r2>
            place name=Fired
            transition name=t type=EXP {labels}
            arc tail=Plain head=t kind=INPUT mult={plain}
            arc tail=Held head=t kind=INPUT mult={coloured}
            arc tail=Fired head=t kind=INHIBITOR
            arc tail=t head=Fired kind=OUTPUT"
        );
        assert_holds(&net, &format!("measure m: abs(1 / time_to(#Fired > 0) - {total:?}) < 1e-6;"));
    }
}
