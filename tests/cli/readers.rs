//! The files of TAPAAL, LoLA and Tina's editor, and those of formats that are not read.

use serde_json::Value;

use crate::formats::{edited, with_file};
use crate::{assert_contains, command, finish, folder};

fn states(name: &str, text: &str) -> Value {
    with_file(name, text.as_bytes(), "states").json()
}

/// The one diagnostic of a file.
#[track_caller]
fn only_diagnostic(answer: &Value) -> &Value {
    assert_eq!(answer["diagnostics"].as_array().map(Vec::len), Some(1), "{answer}");
    &answer["diagnostics"][0]
}

/// The text of a file after conversion to `output`.
fn converted(name: &str, text: &str, output: &str) -> String {
    let folder = folder(&[(name, text.as_bytes())]);
    let run = finish(&mut command(folder.path(), &format!("convert {name} -o {output}")));
    assert_eq!(run.status, 0);
    std::fs::read_to_string(folder.path().join(output)).unwrap()
}

#[test]
fn each_construct_changes_the_count_as_in_its_tool() {
    for (name, from, to, markings) in [
        ("depot.tapn", "value=\"2\"", "value=\"5\"", "1"),
        ("depot.tapn", "initialMarking=\"4\"", "initialMarking=\"2\"", "5"),
        (
            "depot.tapn",
            "type=\"tapnInhibitor\" weight=\"1\"",
            "type=\"tapnInhibitor\" weight=\"2\"",
            "12",
        ),
        ("kiln.lola", "SAFE 2:", "SAFE 1:", "5"),
        ("kiln.lola", "raw, raw: 1,", "raw,", "3"),
        ("kiln.lola", "{ Two pots", "{ Two\npots", "5"),
        ("gate.ndr", "e pass turn 1 n", "", "9"),
        ("gate.ndr", "e pass turn 1 n", "e turn pass 1 n", "4"),
        ("gate.ndr", "waiting} 3 n", "waiting} 1K n", "1001"),
        ("door.net", "tr close", "an n0 1 {a note}\ntr close", "5"),
    ] {
        let answer = states(name, &edited(name, from, to));
        assert_eq!(answer["states"], markings, "{to}");
        assert_eq!(answer["diagnostics"], Value::Array(Vec::new()), "{to}");
    }
}

#[test]
fn what_is_left_out_is_warned_of() {
    for (name, from, to, markings, said) in [
        ("depot.tapn", "\"true\" id=\"Shop\"", "\"false\" id=\"Shop\"", "9", "not active"),
        ("depot.tapn", "priority=\"1\"", "player=\"1\"", "9", "players"),
        (
            "depot.tapn",
            "<transportArc",
            "<transition id=\"idle\"/><transportArc",
            "9",
            "without arcs",
        ),
        ("kiln.lola", "TRANSITION both", "TRANSITION both WEAK FAIR", "5", "fairness"),
        ("kiln.lola", "done: 2;", "done: 2;\nFORMULA (done = 2)", "5", "task"),
        ("kiln.lola", "raw, raw: 1,", "raw, { or } raw, { two }", "3", "two comments"),
    ] {
        let answer = states(name, &edited(name, from, to));
        assert_eq!(answer["states"], markings, "{to}");
        assert_contains(&only_diagnostic(&answer)["message"], said);
    }
}

#[test]
fn time_of_every_kind_needs_the_flag() {
    let interval = "type=\"timed\" weight=\"1\"><colorinterval><inscription inscription=\"[1,2]\"/>\
        </colorinterval></arc>";
    let invariant = "name=\"Stock\"><colorinvariant><inscription inscription=\"&lt;= 3\"/>\
        </colorinvariant></shared-place>";
    for (name, from, to, markings) in [
        ("depot.tapn", "[0,inf):1", "[2,inf):1", "9"),
        ("depot.tapn", "&lt; inf", "&lt;= infeed", "9"),
        ("depot.tapn", "urgent=\"false\"", "urgent=\"true\"", "9"),
        ("depot.tapn", "isGame=\"false\"", "isStochastic=\"true\"", "9"),
        ("depot.tapn", "type=\"timed\" weight=\"1\"/>", interval, "9"),
        ("depot.tapn", "name=\"Stock\"/>", invariant, "9"),
        ("gate.ndr", "pass 0 w", "pass 0 4", "4"),
        ("gate.ndr", "pass 0 w", "pass -0 w", "4"),
        ("gate.ndr", "open pass ?1", "open pass !1", "4"),
    ] {
        let text = edited(name, from, to);
        assert_eq!(only_diagnostic(&states(name, &text))["code"], "E0503", "{to}");
        let answer = with_file(name, text.as_bytes(), "states --ignore-time").json();
        assert_eq!([&answer["states"], &only_diagnostic(&answer)["code"]], [markings, "W0502"]);
    }
}

#[test]
fn what_is_not_understood_is_refused_at_its_line() {
    let guard = "positionY=\"90\"><condition><structure><booleanconstant value=\"false\"/>\
        </structure></condition></transition>\n    <transition id=\"T0\"";
    for (name, from, to, line, said) in [
        ("depot.tapn", "weight=\"Load\"/>", "weight=\"1\"/>", 11, "other half"),
        ("depot.tapn", "type=\"timed\" weight=\"1\"", "weight=\"Lead\"", 17, "Lead"),
        ("depot.tapn", "<shared-transition", "<shared-place", 10, "shared-place"),
        ("depot.tapn", "positionY=\"90\"/>\n    <transition id=\"T0\"", guard, 22, "guards"),
        ("kiln.lola", "PRODUCE 7", "PRODUCE 8", 10, "no place `8`"),
        ("kiln.lola", "raw: 1", "raw: -1", 6, "number"),
        ("kiln.lola", "raw, done;", "raw, raw;", 3, "twice"),
        ("kiln.lola", "TRANSITION both", "TRANSITION load", 16, "twice"),
        ("kiln.lola", "PLACE", "SORT pots = [1, 2];\nPLACE", 2, "high-level"),
        ("gate.ndr", "e turn away 1", "e turn away ?1", 13, "number"),
        ("gate.ndr", "e turn away", "e turn home", 13, "declared above"),
        ("gate.ndr", "e turn away", "e open away", 13, "two places"),
        ("gate.ndr", "e pass turn 1", "e pass turn ?1", 14, "between transitions"),
        ("gate.ndr", "away 0 s", "away 0", 5, "TOKENS"),
        ("gate.ndr", "away 0 s", "away 0 s\np 0 0 pass 0 s", 15, "either"),
        ("gate.ndr", "h gate", "x gate", 16, "begins with"),
    ] {
        let answer = states(name, &edited(name, from, to));
        let found = only_diagnostic(&answer);
        assert_eq!(
            (&found["severity"], &found["line"]),
            (&"error".into(), &line.into()),
            "{found}"
        );
        assert_contains(&found["message"], said);
    }
}

#[test]
fn tapaal_is_told_by_its_elements_and_names_nodes_as_its_queries_do() {
    let text = converted("a.xml", &edited("depot.tapn", "", ""), "a.tess");
    for line in
        ["place Stock = 4;", "place 'Shop.P0';", "transition 'Van.T0' {", "transition hand {"]
    {
        assert_contains(&text, line);
    }
}

#[test]
fn positions_and_bends_survive() {
    let depot = converted("a.tapn", &edited("depot.tapn", "", ""), "a.pnml");
    assert_contains(&depot, "<position x=\"60\" y=\"60\"/>");
    assert_contains(&depot, "<position x=\"240\" y=\"120\"/>");
    let straight_up = edited("gate.ndr", "pass 0.125", "pass 0.25").replace("e pass turn 1 n", "");
    let gate = converted("a.ndr", &straight_up, "a.pnml");
    assert_contains(&gate, "<position x=\"50\" y=\"250\"/>");
    assert_contains(&gate, "<position x=\"150\" y=\"10\"/>");
}

/// `P` holds `a`, `b` and `c`, and `t` takes any that passes a guard. The partition puts `c` first.
fn guarded(guard: &str) -> String {
    let sort = "<usersort declaration='C'/>";
    format!(
        "<pnml><declaration><structure><declarations>
        <namedsort id='C'><finiteenumeration>
          <feconstant id='a'/><feconstant id='b'/><feconstant id='c'/>
        </finiteenumeration></namedsort>
        <variabledecl id='x'>{sort}</variabledecl>
        <partition id='Rank'>{sort}
          <partitionelement id='low'><useroperator declaration='c'/></partitionelement>
          <partitionelement id='high'>
            <useroperator declaration='a'/><useroperator declaration='b'/>
          </partitionelement>
        </partition>
        </declarations></structure></declaration>
        <net id='n'><place id='P'><type><structure>{sort}</structure></type>
          <hlinitialMarking><structure><subterm><all>{sort}</all></subterm></structure>
          </hlinitialMarking></place>
        <transition id='t'><condition><structure>{guard}</structure></condition></transition>
        <arc id='i' source='P' target='t'><hlinscription><structure>
          <subterm><subterm><variable refvariable='x'/></subterm></subterm>
        </structure></hlinscription></arc></net></pnml>"
    )
}

#[test]
fn a_partition_is_ordered_as_it_is_declared() {
    let x = "<subterm><variable refvariable='x'/></subterm>";
    let rank = format!(
        "<subterm><partitionelementof refpartition='Rank'>{x}</partitionelementof></subterm>"
    );
    let constant = |name| format!("<subterm><useroperator declaration='{name}'/></subterm>");
    for (operator, left, right, markings) in [
        ("ltp", &*rank, "high", "2"),
        ("gtp", &rank, "low", "4"),
        ("gtp", &rank, "high", "1"),
        ("neq", x, "a", "4"),
    ] {
        let guard = format!("<{operator}>{left}{}</{operator}>", constant(right));
        assert_eq!(states("a.pnml", &guarded(&guard))["states"], markings, "{guard}");
    }
    let unsorted = format!("<ltp>{}{}</ltp>", constant("low"), constant("high"));
    assert_eq!(only_diagnostic(&states("a.pnml", &guarded(&unsorted)))["code"], "E0502");
    let two_terms = states("a.pnml", &guarded(&format!("<subterm>{x}{x}</subterm>")));
    assert_contains(&only_diagnostic(&two_terms)["message"], "one term");
}

#[test]
fn a_format_that_is_not_read_gets_one_sentence() {
    for (name, text, said) in [
        ("a.g", ".outputs a\n.graph\np0 a\n.end\n", "Petrify"),
        ("a.apt", ".type LPN\n.places\np\n.transitions\nt\n", "APT"),
        ("a.andl", "pn [a] {\nplaces:\n  p = 1;\n}\n", "ANDL"),
        ("a.net", "|0|\n|\nf 0 1 0 1 0 0 0\n", "GreatSPN"),
        ("a.sm", "ctmc\nmodule m\n  x: [0..1];\nendmodule\n", "PRISM"),
        ("a.tla", "---- MODULE a ----\nVARIABLE x\n====\n", "TLA+"),
    ] {
        let answer = states(name, text);
        assert_eq!(only_diagnostic(&answer)["code"], "E0502");
        assert_contains(&only_diagnostic(&answer)["message"], said);
    }
}

#[test]
fn tessera_text_opens_under_an_extension_that_is_not_reserved() {
    for name in ["a.g", "a.pm", "a.tla", "a.lola", "a.ndr", "a.tapn"] {
        assert_eq!(
            states(name, "place P = 2;\ntransition t { take P; }\n")["states"],
            "3",
            "{name}"
        );
    }
}
