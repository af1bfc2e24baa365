//! Input past a limit is refused by name. A full disk or a closed pipe loses nothing.

use std::process::Stdio;

use crate::formats::with_file;
use crate::{assert_contains, command, folder};

fn nested(open: &str, inner: &str, close: &str) -> String {
    format!("{}{inner}{}", open.repeat(200_000), close.repeat(200_000))
}

#[track_caller]
fn assert_refused(name: &str, text: &str, said: &str) {
    let run = with_file(name, text.as_bytes(), "check");
    assert_eq!(run.status, 2, "{}", &text[..text.len().min(60)]);
    let found = run.json()["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .find(|found| found["severity"] == "error")
        .cloned();
    assert_contains(&found.unwrap()["message"], said);
}

#[test]
fn deep_nesting_is_refused_in_every_format() {
    for (open, close) in [
        ("(", ")"),
        ("[", "]"),
        ("- ", ""),
        ("!", ""),
        ("f(", ")"),
        ("if true then 1 else ", ""),
        ("let x = 1 in ", ""),
        ("1 :: ", ""),
        ("", ".x"),
    ] {
        assert_refused("a.tess", &format!("val v = {};", nested(open, "y", close)), "500");
    }
    assert_refused("a.tess", &format!("place P: {};", nested("list<", "int", ">")), "500");
    assert_refused("a.tess", &format!("ltl p: {};", nested("G ", "true", "")), "500");
    assert_refused("a.tess", &nested("module M { ", "", "}"), "module");
    for open in ["<a>", "<a b=\"/>\">", "<a><!-- </ -->"] {
        assert_refused("a.pnml", &nested(open, "", "</a>"), "nested more than 2000 deep");
    }
    assert_refused("a.pn", &format!("CONST m={};", nested("(", "1", ")")), "400");
    let shop = include_str!("../data/formats/shop.cpn");
    assert_refused(
        "a.cpn",
        &shop.replace("most = 2", &format!("most = {}", nested("(", "2", ")"))),
        "400",
    );
}

#[test]
fn what_would_not_end_or_fit_is_refused() {
    assert_refused("a.tess", "fun f(n: int): int = f(n + 1); place P = f(0);", "step limit");
    assert_refused(
        "a.tess",
        "module M { instance a = M(); instance b = M(); } instance m = M();",
        "nested more than 64",
    );
    assert_refused(
        "a.tess",
        "colset D = int with 1..1000; colset P = product D * D * D * D; place X: P = all;",
        "the limit is 4,000,000",
    );
    assert_refused("a.tess", "place P = sum(i in 1..1000000000000: 1);", "steps");
    assert_refused("a.tess", "module M {} instance m[i in 1..1000000000000] = M();", "1000000");
    assert_refused("a.tess", "\u{7f}ELF\0\0\0", "no text file");
    assert_refused(
        "a.pnml",
        "<!DOCTYPE a [<!ENTITY x \"y\"><!ENTITY z \"&x;&x;\">]><pnml>&z;</pnml>",
        "XML entity",
    );
}

#[test]
fn a_long_sum_is_no_deep_one() {
    let model = format!("place P = 0{}; bound most: #P;", " + 1".repeat(500_000));
    assert_eq!(with_file("a.tess", model.as_bytes(), "check").result("most")["value"], "500000");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = folder(&[("a.tess", b"place P = 1; bound most: #P;")]);
    for words in [
        "check a.tess",
        "analyze a.tess",
        "graph a.tess",
        "simulate a.tess",
        "explain",
        "completions bash",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output =
            command(folder.path(), words).stdin(Stdio::null()).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{words}");
    }
}

/// A limit on the size of files makes a write fail halfway, as a full disk does.
#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_old_file() {
    let model = String::from_iter((0..500).map(|number| format!("place   P{number}; // kept\n")));
    let folder = folder(&[("a.tess", model.as_bytes()), ("out.net", b"old")]);
    for words in ["fmt a.tess", "convert a.tess -o out.net"] {
        let script = format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {words}");
        let run = crate::finish(
            std::process::Command::new("sh")
                .args(["-c", &script, env!("CARGO_BIN_EXE_tessera")])
                .current_dir(&folder),
        );
        assert_eq!(run.status, 2);
        assert_contains(run.err, "cannot write");
    }
    let text = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(
        (text("a.tess"), text("out.net"), folder.path().read_dir().unwrap().count()),
        (model, "old".into(), 2)
    );
}
