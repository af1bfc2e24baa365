//! Other tools' files: what is read, and what is refused.

use serde_json::Value;

use crate::{Run, assert_contains, command, finish, folder};

/// Each with its number of markings, worked out from the format's own rules.
pub(crate) const SAMPLES: [(&str, &str, &str); 9] = [
    ("door.net", include_str!("../data/formats/door.net"), "5"),
    ("door.pnt", include_str!("../data/formats/door.pnt"), "6"),
    ("dial.pn", include_str!("../data/formats/dial.pn"), "36"),
    ("shop.cpn", include_str!("../data/formats/shop.cpn"), "11"),
    ("yasper.pnml", include_str!("../data/formats/yasper.pnml"), "9"),
    ("ring.PNPRO", include_str!("../data/formats/ring.PNPRO"), "108"),
    ("depot.tapn", include_str!("../data/formats/depot.tapn"), "9"),
    ("kiln.lola", include_str!("../data/formats/kiln.lola"), "5"),
    ("gate.ndr", include_str!("../data/formats/gate.ndr"), "4"),
];

pub(crate) fn with_file(name: &str, bytes: &[u8], verb: &str) -> Run {
    finish(&mut command(folder(&[(name, bytes)]).path(), &format!("{verb} {name} --format json")))
}

pub(crate) fn edited(name: &str, from: &str, to: &str) -> String {
    let (_, text, _) = SAMPLES.iter().find(|(own, ..)| *own == name).unwrap();
    assert_contains(text, from);
    text.replacen(from, to, 1)
}

#[test]
fn every_format_is_counted_and_imported() {
    for (name, text, markings) in SAMPLES {
        assert_eq!(with_file(name, text.as_bytes(), "states").json()["states"], markings, "{name}");
        let importer = format!("import \"{name}\";");
        let folder = folder(&[(name, text.as_bytes()), ("a.tess", importer.as_bytes())]);
        assert_eq!(
            finish(&mut command(folder.path(), "states a.tess")).out.trim(),
            markings,
            "{name}"
        );
    }
}

#[test]
fn ml_functions_keep_their_meaning() {
    let folder = folder(&[("shop.cpn", SAMPLES[3].1.as_bytes())]);
    assert_eq!(
        finish(&mut command(folder.path(), "eval shop.cpn total([tea,jam,jam])")).out,
        "11\n"
    );
}

#[test]
fn each_petnet_action_leads_where_it_should() {
    for (action, successors) in [
        ("p+", "4"),
        ("p-", "2"),
        ("p+3", "6"),
        ("p+4", ""),
        ("p-4", ""),
        ("p*2", "6"),
        ("p/2", "1"),
        ("p%2", "1"),
        ("p'=5", "5"),
        ("p+ | p-", "24"),
        ("p=3 -> p'=0", "0"),
        ("p=3 <-> p-", "2"),
        ("p=3 ^ p+", "012356"),
    ] {
        let specs = String::from_iter((0..=6).map(|count| format!("SPEC\n EX p={count}\n")));
        let text = format!("CONST\nPLACES\n p:6;\nINIT\n p=3;\nTRANS\n a: {action};\n{specs}");
        let results = with_file("a.pn", text.as_bytes(), "check").json()["results"].clone();
        let reached = (0..=6).filter(|count| results[count]["verdict"] == "holds");
        assert_eq!(
            String::from_iter(reached.map(|count| count.to_string())),
            successors,
            "{action}"
        );
    }
}

#[test]
fn what_would_change_the_net_is_refused_at_its_line() {
    for (name, from, to, line, said) in [
        ("door.net", "tr close", "tr close [2,5]", 7, "time"),
        ("door.net", "visits*2", "visits!1", 8, "stopwatch"),
        ("door.pnt", "opens                   0    0", "opens 0 4", 12, "time"),
        ("door.pnt", "  1 0     0, 1", "  1 x     0, 1", 3, "number"),
        ("dial.pn", "up: dial+", "up: dual+", 9, "dual"),
        ("shop.cpn", "<id>INT</id><int/>", "<id>INT</id><timed/><int/>", 11, "time"),
        (
            "shop.cpn",
            "<text>Pay</text>",
            "<text>Pay</text><code><text>action acceptConnection(\"x\", 1);</text></code>",
            35,
            "socket",
        ),
        ("shop.cpn", "\"Reset\"", "\"Sideways\"", 30, "Sideways"),
        ("yasper.pnml", ">reset<", ">transport<", 11, "transport"),
        ("yasper.pnml", "target=\"serve\"", "target=\"nothing\"", 9, "nothing"),
    ] {
        let run = with_file(name, edited(name, from, to).as_bytes(), "states");
        let found = &run.json()["diagnostics"][0];
        assert_eq!(
            (run.status, &found["file"], &found["line"]),
            (2, &Value::from(name), &Value::from(line)),
            "{found}"
        );
        assert_contains(&found["message"], said);
    }
}

#[test]
fn time_is_ignored_only_when_asked_and_with_a_warning() {
    let run = with_file(
        "door.net",
        edited("door.net", "tr close", "tr close [2,5]").as_bytes(),
        "states --ignore-time",
    );
    assert_eq!([&run.json()["states"], &run.json()["diagnostics"][0]["code"]], ["5", "W0502"]);
}
