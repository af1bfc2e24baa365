//! The tutorial, step by step: its edits are made, and its commands print what it shows.

use crate::{command, finish, folder};

/// The first two words of a line, which say what it declares.
fn head(line: &str) -> Vec<&str> {
    line.split([' ', '(']).take(2).collect()
}

#[test]
fn every_step_works_as_shown() {
    let folder = folder(&[]);
    let mut model = String::new();
    let mut commands = 0;
    for block in include_str!("../../docs/tutorial.md").split("```").skip(1).step_by(2) {
        let (opening, text) = block.split_once('\n').unwrap();
        match opening.trim_end() {
            "tessera bank.tess" | "tessera bank.tess, added" => model += text,
            "tessera bank.tess, replacing" => {
                for new in text.lines() {
                    model = model
                        .replace(model.lines().find(|old| head(old) == head(new)).unwrap(), new);
                }
            }
            other => assert_eq!(other, "console"),
        }
        std::fs::write(folder.path().join("bank.tess"), &model).unwrap();
        for step in text.split("$ tessera ").skip(1) {
            let (words, shown) = step.split_once('\n').unwrap();
            let run = finish(&mut command(folder.path(), words));
            assert_eq!(run.err, "", "{words}");
            let mut rest = run.out.as_str();
            for part in shown.split('…').map(str::trim) {
                rest = rest
                    .split_once(part)
                    .unwrap_or_else(|| panic!("{words} printed\n{}\nwithout\n{part}", run.out))
                    .1;
            }
            commands += 1;
        }
    }
    assert!(commands > 6);
}
