//! Every Tessera snippet in the docs is a whole model without errors, or else shows the diagnostic that it is for.

use std::path::Path;

use crate::{command, finish, folder, with_model};

#[test]
fn snippets_check() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")]);
    let mut snippets = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        for snippet in std::fs::read_to_string(&page).unwrap().split("```tessera\n").skip(1) {
            let snippet = snippet.split_once("```").unwrap().0;
            let run = with_model(snippet, "check a.tess");
            let expected = i32::from(snippet.contains("// violated"));
            assert_eq!(
                run.status,
                expected,
                "{}:\n{snippet}\n{}{}",
                page.display(),
                run.out,
                run.err
            );
            snippets += 1;
        }
    }
    assert!(snippets > 3);
}

/// The text and the last word of the opening line of each fenced block.
fn blocks(section: &str) -> impl Iterator<Item = (&str, &str)> {
    let fenced =
        section.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(opening, text)| (opening.rsplit(' ').next().unwrap(), text))
}

const DIAGNOSTICS: &str = include_str!("../../docs/diagnostics.md");

#[test]
fn each_example_of_a_diagnostic_gives_it() {
    let mut failures = Vec::new();
    for section in DIAGNOSTICS.split("\n## ").skip(1) {
        let code = &section[..5];
        let folder = folder(&[("a.tess", b"place P;")]);
        let mut words = "check a.tess";
        for (name, text) in blocks(section) {
            let latin1 = Vec::from_iter(text.chars().map(|character| character as u8));
            match name {
                "sh" => words = text.strip_prefix("tessera ").unwrap(),
                _ => std::fs::write(
                    folder.path().join(name),
                    if code == "W0010" { &latin1 } else { text.as_bytes() },
                )
                .unwrap(),
            }
        }
        let run = finish(&mut command(folder.path(), &format!("{words} --format json")));
        let said = match code {
            "E0106" | "V0004" => "\"diagnostics\":[]".into(),
            "V0001" | "V0005" => "\"verdict\":\"violated\"".into(),
            "V0002" => "\"verdict\":\"error\"".into(),
            "V0003" => "\"verdict\":\"unknown\"".into(),
            "V0006" => "\"source\":\"tessera.toml\"".into(),
            "V0007" => "\"verdict\":\"holds\"".into(),
            _ => format!("\"code\":\"{code}\""),
        };
        if !run.out.contains(&said) {
            failures.push(format!("{code}: {}", run.out));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn each_code_in_the_source_is_explained() {
    let mut pending = Vec::from(
        ["cli", "lang", "lsp"].map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)),
    );
    while let Some(path) = pending.pop() {
        pending.extend(path.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()));
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        let is_code = |word: &&str| {
            word.len() == 5 && word.starts_with(['E', 'W', 'V']) && word[1..].parse::<u16>().is_ok()
        };
        for code in text.split('"').filter(is_code) {
            assert!(
                DIAGNOSTICS.contains(&format!("\n## {code}: ")),
                "{code} in {}",
                path.display()
            );
        }
    }
}
