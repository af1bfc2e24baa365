//! Rates and weights in the files of PIPE and Storm, read and written.

use std::path::Path;

use crate::formats::with_file;
use crate::{Run, assert_contains, command, finish, folder};

fn run(folder: &Path, words: &str) -> Run {
    finish(&mut command(folder, words))
}

/// Labels from `name=value` words.
fn labels(words: &str) -> String {
    let each = words.split_whitespace().map(|word| word.split_once('=').unwrap());
    each.map(|(name, value)| format!("<{name}><value>{value}</value></{name}>")).collect()
}

fn node(element: &str, id: &str, words: &str) -> String {
    format!("<{element} id=\"{id}\">{}</{element}>\n", labels(words))
}

fn arc(source: &str, target: &str, weight: &str, kind: &str) -> String {
    let weight = labels(&format!("inscription={weight}"));
    format!("<arc source=\"{source}\" target=\"{target}\">{weight}<type value=\"{kind}\"/></arc>\n")
}

/// `t` takes from `A`, which has five tokens, and fires once.
fn once(transition: &str, weight: &str, more: &str) -> String {
    let parts = [
        node("place", "A", "initialMarking=Default,5 capacity=8"),
        node("place", "B", ""),
        node("transition", "t", transition),
        arc("A", "t", weight, "normal"),
        arc("t", "B", "Default,1", "normal"),
        arc("B", "t", "Default,1", "inhibitor"),
    ];
    format!("<pnml><net>{}{more}</net></pnml>", parts.concat())
}

fn check(net: &str, properties: &str) -> Run {
    let importer = format!("import \"n.xml\"; {properties}");
    run(
        folder(&[("n.xml", net.as_bytes()), ("a.tess", importer.as_bytes())]).path(),
        "check a.tess",
    )
}

#[track_caller]
fn assert_holds(net: &str, properties: &str) {
    let checked = check(net, properties);
    assert_eq!(checked.status, 0, "{net}\n{}{}", checked.out, checked.err);
}

#[test]
fn a_weight_may_be_a_formula() {
    for (weight, left) in [
        ("Default,#(A)", Some(0)),
        ("Default,#(A,Default)/2", Some(3)),
        ("ceil(#(A)/2)", Some(2)),
        ("Default,cap(A)-7+#(A,Red)", Some(4)),
        ("Default,#(A)+0.5", None),
    ] {
        let property = match left {
            Some(left) => format!("reachable r: #B == 1 && #A == {left};"),
            None => "invariant i: #B == 0;".into(),
        };
        assert_holds(&once("timed=false rate=1", weight, ""), &property);
    }
    let empty = once("rate=1", "Default,#(A)", "").replace("Default,5", "Default,0");
    assert_holds(&empty, "invariant i: #B == 0;");
    assert_contains(check(&once("rate=1", "Default,#(C)", ""), "").err, "no place `C`");
}

#[test]
fn storm_has_capacities_and_weighted_inhibitors() {
    for (labels, more) in
        [("capacity=Default,3", String::new()), ("", arc("B", "t", "Default,3", "inhibition"))]
    {
        let parts = [
            node("place", "B", labels),
            node("transition", "t", "timed=true rate=0.4"),
            arc("t", "B", "Default,1", "normal"),
            more,
        ];
        let net = format!("<pnml><net>{}</net></pnml>", parts.concat());
        let counted = with_file("a.pnml", net.as_bytes(), "states").json();
        assert_eq!(counted["states"], "4");
        assert_eq!(counted["diagnostics"], serde_json::json!([]));
    }
}

#[test]
fn a_transition_without_a_usable_rate_still_fires_in_its_turn() {
    for (own, other, both, said) in [
        ("timed=false rate=0", "timed=false rate=1", true, "no probability"),
        ("rate=0 priority=2", "rate=1 priority=1", false, "no probability"),
        ("rate=0", "timed=true rate=1", false, "no probability"),
        ("timed=true rate=0", "timed=true rate=1", true, "it is 0"),
        ("timed=true rate=fast", "timed=true rate=1", true, "`fast`"),
    ] {
        let more = node("transition", "u", other) + &arc("A", "u", "Default,1", "normal");
        let net = once(own, "Default,1", &more);
        assert_holds(&net, &format!("ctl turn: enabled(t) && enabled(u) == {both};"));
        let refused = check(&net, "measure m: steady(#B);");
        assert_eq!(refused.status, 2);
        assert_contains(refused.err, said);
    }
}

#[test]
fn rates_are_read_with_servers_formulas_and_parameters() {
    let definition = "<definition id=\"slow\" name=\"slow\" expression=\"0.25\"/>";
    let by_name = "<toolspecific tool=\"PIPE\" rateDefinition=\"slow\"/></transition>";
    for (net, rate) in [
        (once("timed=true rate=1.5E-1", "Default,2", ""), "0.15"),
        (once("timed=true rate=3 infiniteServer=true", "Default,2", ""), "6"),
        (once("timed=true rate=#(A)/2+floor(1/2)", "Default,1", ""), "2.5"),
        (once("timed=true rate=9", "1", definition).replace("</transition>", by_name), "slow"),
    ] {
        assert_holds(&net, &format!("measure m: abs(1 / time_to(#B > 0) - {rate}) < 1e-6;"));
    }
}

/// Closed nets, whose measures are asked of the original and of what is read back.
#[test]
fn random_nets_keep_their_measures_in_pipe() {
    let mut random = fastrand::Rng::with_seed(5);
    let moves = [
        "rate 0.5 * #P { take P; give Q; }",
        "rate 2 * min(#P, floor(#Q / 2)) { take P, Q(2); give 'R 1'(2), Q; }",
        "rate 1.5 * min(#Q, 2) { take Q; give P; }",
        "rate (if #P > #Q then 3 else 1 / 4) { take 'R 1'; give Q; }",
        "rate 1e-3 + abs(#P - 2) % 2 { take Q; unless P(2); give P; }",
        "rate 2 { when #Q > 0 || #'R 1' > 0 || #P < 3; take P; give 'R 1'; }",
        "rate max(#Q - 1, 0) / (1 + #P) { take Q; give 'R 1'; }",
        "weight 1 + #Q { take P(3); give Q(2), P; }",
        "weight 0.5 { take P(3); give 'R 1'(3); }",
        "priority 1 weight 2 { take P(3), Q; give 'R 1'(4); }",
        "(x: E) rate (if x == a then 2 else 1) * #C(x) { take C(x), P; give C(succ(x)), Q; }",
        "(x: E) rate sum(y in C: if y == x then 0.5 else 2.0) { take C(x); give C(pred(x)); }",
    ];
    let measures = "measure p: steady(#P); measure q: at(0.7, #Q); measure r: throughput(back);";
    for _ in 0..12 {
        let mut net = format!(
            "colset E = with a | b | c; place C: E = 2`a; place P = 2; place Q = 2{}; place 'R 1';
            transition back rate 1 {{ take 'R 1'; give P; }}\n",
            ["", " capacity 3"][random.usize(..2)]
        );
        for number in 0..5 {
            net += &format!("transition t{number} {}\n", moves[random.usize(..moves.len())]);
        }
        let [before, after] =
            ["n.tess", "n.xml"].map(|file| format!("import \"{file}\"; {measures}"));
        let files = [("n.tess", &net), ("a.tess", &before), ("b.tess", &after)];
        let folder = folder(&files.map(|(name, text)| (name, text.as_bytes())));
        let converted = run(folder.path(), "convert n.tess -o n.xml");
        assert_eq!(converted.status, 0, "{net}{}", converted.err);
        let checked =
            ["a", "b"].map(|own| run(folder.path(), &format!("check {own}.tess --format json")));
        for name in ["p", "q", "r"] {
            let [before, after] = checked
                .each_ref()
                .map(|own| own.result(name)["value"].as_str().unwrap().parse::<f64>().unwrap());
            assert!((before - after).abs() < 1e-6, "{name}: {before} and {after} in\n{net}");
        }
    }
}

#[test]
fn a_rate_that_cannot_be_written_is_refused_or_warned_of() {
    for (transitions, output, status, said) in [
        ("t rate 2.0 * #P { take P; }", "b.pnml", 0, "<infiniteServer><value>true"),
        ("t rate exp(#P) { take P; }", "b.pnml", 2, "no plain arithmetic"),
        ("t rate exp(#P) { take P; }", "b.pnml --no-rates", 0, "ptnet"),
        ("t rate 1 { take P; } transition u priority 1 rate 1 { take P; }", "b.xml", 2, "priority"),
        ("t rate 1 { take P; } transition u { take P; }", "b.xml", 0, "`u` has no rate"),
        ("t rate 1 { take P; }", "b.net", 0, "rates and weights are not written"),
        ("t rate 1 { unless P(3); give P; }", "b.xml", 0, "PIPE 5 does not"),
    ] {
        let model = format!("place P = 2; transition {transitions}");
        let folder = folder(&[("a.tess", model.as_bytes())]);
        let converted = run(folder.path(), &format!("convert a.tess -o {output}"));
        let file = folder.path().join(output.split(' ').next().unwrap());
        assert_eq!(converted.status, status, "{transitions}: {}", converted.err);
        assert_contains(converted.err + &std::fs::read_to_string(file).unwrap_or_default(), said);
    }
}
