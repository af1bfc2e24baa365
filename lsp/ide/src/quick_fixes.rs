//! Quick fixes: those that come with a diagnostic, and the import of a file that has a missing name.

use std::path::{Component, Path};

use sema::{Diagnostic, Location, Model, Program};
use syntax::Span;
use syntax::ast::DeclarationKind;

use crate::hints::blocks;
use crate::{Edit, Status, Verdicts};

/// An edit that mends what a diagnostic tells of.
#[derive(Debug)]
pub struct QuickFix {
    pub title: String,
    pub edit: Edit,
    /// The diagnostic that it answers.
    pub diagnostic: Diagnostic,
}

/// The fixes for the diagnostics that touch a range of the root file.
/// `found` are the diagnostics that a check has added to those of the model.
/// `others` gives the workspace's other programs, and is called only if a name is missing.
pub fn quick_fixes(
    model: &Model,
    found: &[Diagnostic],
    range: Span,
    others: impl FnOnce() -> Vec<Program>,
) -> Vec<QuickFix> {
    let program = &model.program;
    let here = Vec::from_iter(model.diagnostics.iter().chain(found).filter(|found| {
        found.at.file == program.root
            && found.at.span.start <= range.end
            && range.start <= found.at.span.end
    }));
    let others = if here.iter().any(|found| found.code == "E0203") { others() } else { Vec::new() };
    let mut fixes = Vec::new();
    for diagnostic in here {
        let own =
            diagnostic.fixes.iter().map(|fix| (fix.title.clone(), fix.span, fix.text.clone()));
        let mut offered = Vec::from_iter(own);
        // These come last, since another model may have the name by chance.
        if diagnostic.code == "E0203" {
            offered.extend(others.iter().filter_map(|other| import(program, other, diagnostic.at)));
        }
        for (title, span, text) in offered {
            let edit = Edit { at: Location { file: program.root, span }, text };
            fixes.push(QuickFix { title, edit, diagnostic: diagnostic.clone() });
        }
    }
    fixes
}

fn import(program: &Program, other: &Program, missing: Location) -> Option<(String, Span, String)> {
    let root = program.file(program.root);
    let file = other.file(other.root);
    let name = program.text(missing).trim_matches('\'');
    let is_apart = other.file_at(&root.path).is_none() && program.file_at(&file.path).is_none();
    let has_name =
        file.definitions().any(|(_, found)| found.name == name && found.module.is_none());
    if !is_apart || !has_name {
        return None;
    }
    let path = relative(root.path.parent()?, &file.path).replace('"', "\\\"");
    let all = &root.tree.declarations;
    let newline = if root.tree.text.contains("\r\n") { "\r\n" } else { "\n" };
    let (offset, text) =
        match all.iter().rfind(|found| matches!(found.kind, DeclarationKind::Import)) {
            Some(last) => (last.span.end, format!("{newline}import \"{path}\";")),
            None => {
                // After the comment that heads the file, but before one that documents a declaration.
                let first = all.first()?.span.start;
                let documentation = root.tree.comments.iter().find(|comment| {
                    comment.span.start < first && root.text(comment.span).starts_with("///")
                });
                (
                    documentation.map_or(first, |comment| comment.span.start),
                    format!("import \"{path}\";{newline}{newline}"),
                )
            }
        };
    Some((format!("Import \"{path}\""), Span::new(offset, offset), text))
}

fn relative(folder: &Path, file: &Path) -> String {
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let parts = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir)
        .chain(file.components().skip(shared));
    parts.map(|part| part.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// Whether tuning is worth offering at a range of the root file: on hints, or on what is unknown.
pub fn offers_tuning(model: &Model, verdicts: &Verdicts, range: Span) -> bool {
    let program = &model.program;
    let mut unknown = verdicts.reports.iter().filter(|report| report.status == Status::Unknown);
    model.net.is_some()
        && (blocks(program.file(program.root)).any(|(block, _)| block.span.touches(range.start))
            || unknown.any(|report| report.anchor(program).touches(range.start)))
}

#[cfg(test)]
mod tests {
    use syntax::Span;

    use crate::fixture::Fixture;

    #[track_caller]
    fn check(text: &str, title: &str, expected: &str) {
        let fixture = Fixture::new(text);
        let fixes = super::quick_fixes(
            &fixture.model,
            &[],
            Span::new(fixture.offset, fixture.offset),
            || fixture.programs.clone(),
        );
        let fix =
            fixes.iter().find(|fix| fix.title == title).unwrap_or_else(|| panic!("{fixes:#?}"));
        assert_eq!(fixture.edited(std::slice::from_ref(&fix.edit)), expected);
    }

    #[test]
    fn names_and_punctuation() {
        check("place Fork; bound b: #Fr$0ok;", "Change to `Fork`", "place Fork; bound b: #Fork;");
        check("place P$0\nplace Q;", "Write `;`", "place P;\nplace Q;");
        check(
            "// Heading\nbound b: #P$0;\n//- lib/b.tess\nplace P;",
            "Import \"lib/b.tess\"",
            "// Heading\nimport \"lib/b.tess\";\n\nbound b: #P;\n//- lib/b.tess\nplace P;",
        );
    }

    #[test]
    fn a_missing_variable_gets_its_inferred_type() {
        let net = "colset E = with a | b; place P: E; place L: list<E>;";
        check(
            &format!("{net} transition t {{ take P(x$0); give P(x); }}"),
            "Declare `x: E`",
            &format!("{net} transition t(x: E) {{ take P(x); give P(x); }}"),
        );
        check(
            &format!("{net} transition t(x: E) {{ when null(r$0); take L(x :: r); }}"),
            "Declare `r: list<E>`",
            &format!("{net} transition t(x: E, r: list<E>) {{ when null(r); take L(x :: r); }}"),
        );
    }

    #[test]
    fn the_habits_of_other_languages() {
        let cases = [
            ("when $0not b;", "when !b;"),
            ("when b $0and b;", "when b && b;"),
            ("when b $0/\\ b;", "when b && b;"),
            ("when n $0= 1;", "when n == 1;"),
            ("n $0= 1;", "n := 1;"),
            ("n$0++;", "n := n + 1;"),
            ("when n in $0{1, 2};", "when n in set{1, 2};"),
        ];
        let model =
            |clause| format!("var b: bool = true; var n: int = 0; transition t {{ {clause} }}");
        for (written, mended) in cases {
            let fixture = Fixture::new(&model(written));
            let here = Span::new(fixture.offset, fixture.offset);
            let fixes = super::quick_fixes(&fixture.model, &[], here, Vec::new);
            let edits = Vec::from_iter(fixes.into_iter().take(1).map(|fix| fix.edit));
            assert_eq!(fixture.edited(&edits), model(mended));
        }
    }

    #[test]
    fn missing_cases() {
        check(
            "op f$0(bool): int {\n  f(true) = 1;\n}",
            "Add the case `f(false)`",
            "op f(bool): int {\n  f(true) = 1;\n  f(false) = _;\n}",
        );
        check(
            "fun f(b: bool) = match b$0 { true => 1 };",
            "Add the case `false`",
            "fun f(b: bool) = match b { true => 1, false => _ };",
        );
    }
}
