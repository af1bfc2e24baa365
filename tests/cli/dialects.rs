//! Another tool's file means what it means to that tool, or is refused or warned of.

use serde_json::Value;

use crate::assert_contains;
use crate::formats::with_file;

const GREATSPN: &str = include_str!("../data/meaning/greatspn_coloured_inhibitor.pnml");
const PIPE: &str = include_str!("../data/meaning/pipe_inhibitor_with_weights.xml");
const PRIVATE: &str = include_str!("../data/meaning/private_inhibitor.pnml");
const RESET: &str = include_str!("../data/meaning/cpn_reset_then_give.cpn");
const NEGATIVE: &str = include_str!("../data/meaning/cpn_negative_coefficient.cpn");
const LIST: &str = include_str!("../data/meaning/cpn_empty_on_list_place.cpn");

#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert_contains(text, from);
    text.replace(from, to)
}

fn states(name: &str, text: &str) -> Value {
    with_file(name, text.as_bytes(), "states").json()
}

/// The number of steps to a deadlock, if there is one.
#[track_caller]
fn steps_to_deadlock(name: &str, text: &str) -> Option<usize> {
    let result = with_file(name, text.as_bytes(), "check").result("no_deadlock");
    match result["verdict"].as_str() {
        Some("holds") => None,
        Some("violated") => Some(result["trace"]["steps"].as_array().unwrap().len()),
        _ => panic!("{result}"),
    }
}

#[track_caller]
fn assert_reports(name: &str, text: &str, code: &str, said: &str) {
    let found = &states(name, text)["diagnostics"][0];
    assert_eq!(found["code"], code, "{found}");
    assert_contains(&found["message"], said);
}

/// GreatSPN's net with another term on the inhibitor arc. Its place holds one `b`.
fn inhibited_by(term: &str) -> String {
    edited(GREATSPN, "<all><usersort declaration=\"C\"/></all>", term)
}

fn term(name: &str, operands: &[&str]) -> String {
    format!("<{name}><subterm>{}</subterm></{name}>", operands.join("</subterm><subterm>"))
}

fn tokens(count: u32, colour: &str) -> String {
    let count = format!("<numberconstant value=\"{count}\"/>");
    term("numberof", &[&count, &format!("<useroperator declaration=\"{colour}\"/>")])
}

#[test]
fn greatspn_blocks_on_any_one_colour() {
    assert_eq!(steps_to_deadlock("a.pnml", GREATSPN), Some(0));
    for (term, blocks) in [
        (tokens(1, "b"), true),
        (tokens(2, "b"), false),
        (tokens(0, "b"), false),
        (tokens(1, "a"), false),
        (term("add", &[&tokens(1, "a"), &tokens(1, "b")]), true),
        (term("add", &[&tokens(1, "b"), &tokens(1, "b")]), false),
        (term("add", &[&tokens(1, "a"), &tokens(1, "c")]), false),
    ] {
        assert_eq!(steps_to_deadlock("a.pnml", &inhibited_by(&term)).is_some(), blocks, "{term}");
    }
}

#[test]
fn tapaal_blocks_on_all_colours_together() {
    let text = edited(&inhibited_by(&tokens(1, "a")), "<type value=\"inhibitor\"/>", "");
    let text = edited(&text, "id=\"Stop_t\"", "id=\"Stop_t\" type=\"inhibitor\"");
    assert_eq!(steps_to_deadlock("a.pnml", &text), Some(0));
}

#[test]
fn pipe_5_blocks_on_any_token_and_pipe_4_on_any_class() {
    assert_eq!(states("a.xml", PIPE)["states"], "1");
    let zero = include_str!("../data/meaning/pipe_inhibitor_zero.xml");
    assert_eq!(states("a.xml", zero)["states"], "2");
    for (weights, in_pipe_4) in
        [("Red,1,Blue,0", "2"), ("Red,1,Blue,2", "2"), ("Red,2,Blue,1", "1")]
    {
        let text = edited(PIPE, "Red,1,Blue,1", weights);
        assert_eq!(states("a.xml", &text)["states"], "1");
        assert_reports("a.xml", &text, "W0501", "as PIPE 5 does");
        let older = edited(&text, "<type ", "<tagged><value/></tagged><type ");
        assert_eq!(states("a.xml", &older)["states"], in_pipe_4, "{weights}");
        assert_reports("a.xml", &older, "W0501", "as PIPE 4 does");
    }
}

#[test]
fn a_loop_in_a_translated_term_hides_no_variable() {
    let variable = "<variable refvariable=\"x\"/>";
    let count = term("cardinalityof", &[&tokens(1, "b"), variable]);
    let test = term("equality", &[&count, "<numberconstant value=\"0\"/>"]);
    let guarded = format!(
        "<transition id=\"t\"><condition><structure>{test}</structure></condition></transition>"
    );
    let text = edited(&inhibited_by(&tokens(1, "a")), "<transition id=\"t\"/>", &guarded);
    assert_eq!(steps_to_deadlock("a.pnml", &edited(&text, "name=\"x\"", "name=\"each\"")), None);
}

#[test]
fn an_unknown_label_of_an_arc_is_refused_or_warned_of() {
    assert_reports("a.pnml", PRIVATE, "E0502", "`arcType`");
    for (label, code, said) in [
        ("<inhibitor/>", "E0502", "`inhibitor`"),
        ("<kind value=\"reset\"/>", "E0502", "`kind`"),
        ("<type kind=\"reset\"/>", "E0502", "type"),
        ("<type value=\"reset\"/><arctype>read</arctype>", "E0502", "and of another"),
        ("<inhibitor>false</inhibitor>", "W0501", "`inhibitor`"),
        ("<multiplicity>2</multiplicity>", "W0501", "`multiplicity`"),
    ] {
        let text = edited(PRIVATE, "<arcType>inhibitor</arcType>", label);
        assert_reports("a.pnml", &text, code, said);
    }
    let element = edited(PRIVATE, "</page>", "<resetArc source=\"Src\" target=\"go\"/></page>");
    assert_reports("a.pnml", &element, "E0502", "`resetArc`");
    assert_reports("a.cpn", &edited(RESET, "<annot>", "<cost/><annot>"), "W0501", "`cost`");
}

#[test]
fn an_unknown_line_is_refused() {
    let tina = include_str!("../data/meaning/tina_unknown_line.net");
    assert_eq!(states("a.net", tina)["states"], "2");
    assert_reports("a.net", &edited(tina, "an n0", "note n0"), "E0501", "found `note`");
    assert_reports("a.net", "tr t\ntr u\npr t > u\nan n0\n", "E0501", "found `an`");
    let continued = "pl a (1)\ntr t a -> b\n  c\ntr u b c ->\n";
    assert_eq!(states("a.net", continued)["states"], "3");
    assert_reports("a.net", continued, "W0501", "indented");
    let ina = include_str!("../data/formats/door.pnt");
    assert_reports("a.pnt", &edited(ina, "@\ntrans", "placed 1\n@\ntrans"), "E0501", "placed");
    assert_reports("a.pnt", &format!("{ina}\n@\nmore\n"), "E0502", "goes on");
    let declare = edited(RESET, "</page>", "<constraints><constraint/></constraints></page>");
    assert_reports("a.cpn", &declare, "E0502", "constraint");
}

#[test]
fn cpn_tools_resets_after_it_gives() {
    assert_eq!(steps_to_deadlock("a.cpn", RESET), Some(1));
    let coloured = edited(&edited(RESET, "<text>UNIT<", "<text>S<"), "1`()", "1`1");
    let coloured = edited(&coloured, "<text>()<", "<text>if s = 1 then 1`s else 2`s<");
    assert_eq!(steps_to_deadlock("a.cpn", &coloured), Some(1));
}

#[test]
fn cpn_tools_reads_a_negative_coefficient_as_none() {
    assert_eq!(states("a.cpn", NEGATIVE)["states"], "2");
    for tokens in ["~1`5", "(n-1) ** (1`5)"] {
        assert_eq!(states("a.cpn", &edited(NEGATIVE, "(n-1)`5", tokens))["states"], "2");
    }
}

#[test]
fn cpn_tools_takes_a_multiset_for_a_list() {
    assert_eq!(steps_to_deadlock("a.cpn", LIST), None);
    let on_the_arc = edited(&edited(LIST, ">empty<", ">1`[]<"), "<text>l<", "<text>empty<");
    assert_eq!(steps_to_deadlock("a.cpn", &on_the_arc), None);
    assert_eq!(steps_to_deadlock("a.cpn", &edited(&on_the_arc, "1`[]", "1`[1]")), Some(0));
    let one_list = edited(LIST, ">empty<", ">1`2++1`1<");
    assert_eq!(
        states("a.cpn", &one_list)["states"],
        states("a.cpn", &edited(LIST, ">empty<", ">[2,1]<"))["states"]
    );
}
