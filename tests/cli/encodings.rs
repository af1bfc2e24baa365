//! Files as people save them.

use crate::formats::{SAMPLES, with_file};
use crate::{assert_contains, command, finish, folder};

const MODEL: &str = "place Käse = 2;\ntransition t {\n  take Käse;\n}\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_net() {
    for (name, text, markings) in SAMPLES.into_iter().chain([("a.tess", MODEL, "3")]) {
        let forms = [
            format!("\u{feff}{text}").into_bytes(),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            text.replace('\n', "\r\n").into_bytes(),
            text.trim_end().into(),
            latin1(&text.replace("utf-8", "ISO-8859-1")),
        ];
        for (number, bytes) in forms.iter().enumerate() {
            assert_eq!(
                with_file(name, bytes, "states").json()["states"],
                markings,
                "{name}, form {number}"
            );
        }
    }
}

#[test]
fn a_guess_is_told_and_formatting_keeps_the_encoding() {
    let folder = folder(&[
        ("a.tess", &latin1("place   Käse = 2;")),
        ("b.tess", &utf16("place   Ω;", u16::to_le_bytes)),
    ]);
    assert_contains(
        finish(&mut command(folder.path(), "fmt a.tess b.tess")).err,
        "read as Windows-1252",
    );
    assert_eq!(std::fs::read(folder.path().join("a.tess")).unwrap(), latin1("place Käse = 2;\n"));
    assert_eq!(
        std::fs::read(folder.path().join("b.tess")).unwrap(),
        utf16("place Ω;\n", u16::to_le_bytes)
    );
}

#[test]
fn pasted_characters_work_or_are_named() {
    assert_eq!(
        with_file("a.tess", MODEL.replace(' ', "\u{a0}").as_bytes(), "states").json()["states"],
        "3"
    );
    let run = with_file("a.tess", "val s = “text”;".as_bytes(), "states");
    assert_contains(&run.json()["diagnostics"][0], "curly");
}
