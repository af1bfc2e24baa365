//! Rename. The edited program is checked again, and a new name that changes its meaning is refused.

use sema::{File, Location, Program, Target, Workspace};
use syntax::{Kind, Span, spelling};

use crate::navigation::{definition, references};

/// A range of a file, and the text that replaces it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub at: Location,
    pub text: String,
}

impl Edit {
    /// Adds lines at the end of a file, with the line ends that it has.
    pub(crate) fn append(file: &File, lines: &str) -> Edit {
        let end = file.tree.text.len() as u32;
        Edit::lines(file, Span::new(end, end), &format!("\n{lines}\n"))
    }

    pub(crate) fn lines(file: &File, span: Span, lines: &str) -> Edit {
        let text = if file.tree.text.contains("\r\n") {
            lines.replace('\n', "\r\n")
        } else {
            lines.into()
        };
        Edit { at: Location { file: file.id, span }, text }
    }

    /// The text of a file after those of the edits that are in it.
    pub(crate) fn apply(edits: &[Edit], file: &File) -> String {
        let mut text = file.original().to_owned();
        let mut own = Vec::from_iter(edits.iter().filter(|edit| edit.at.file == file.id));
        own.sort_by_key(|edit| edit.at.span);
        for edit in own.iter().rev() {
            text.replace_range(edit.at.span.range(), &edit.text);
        }
        text
    }
}

/// The name that would be renamed, or why it cannot be.
pub fn renamed_name(program: &Program, offset: u32) -> Result<Span, String> {
    let found = program.file(program.root).reference_at(offset).ok_or("there is no name here")?;
    match (found.target, definition(program, offset)) {
        (Target::File(_), _) | (_, None) => {
            Err("only what the model declares can be renamed".into())
        }
        (_, Some(at)) if program.file(at.file).is_foreign() => {
            Err("this is declared in a file of another tool".into())
        }
        _ => Ok(found.span),
    }
}

/// The edits that give the name at an offset a new spelling, or why that is refused.
/// `others` are the workspace's other programs, which may mention the name too.
pub fn rename(
    program: &Program,
    others: &[Program],
    offset: u32,
    name: &str,
) -> Result<Vec<Edit>, String> {
    renamed_name(program, offset)?;
    let name = name.trim();
    let name = name.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(name);
    if name.is_empty() {
        return Err("a name cannot be empty".into());
    }
    let programs = Vec::from_iter(std::iter::once(program).chain(others));
    let new = spelling(name);
    let file = |id| programs.iter().flat_map(|program| program.files()).find(|file| file.id == id);
    let is_local = matches!(
        program.file(program.root).reference_at(offset).map(|found| found.target),
        Some(Target::Local(_))
    );
    let edits = Vec::from_iter(references(program, others, offset).into_iter().filter_map(|at| {
        // In the pattern `{x}` one word is both a field and a variable.
        let file = file(at.file)?;
        let old = file.text(at.span);
        let is_both = file.references.iter().filter(|found| found.span == at.span).count() > 1;
        let text = match (is_both, is_local) {
            (false, _) => new.clone(),
            (true, true) => format!("{old} = {new}"),
            (true, false) => format!("{new} = {old}"),
        };
        Some(Edit { at, text })
    }));
    let mut workspace = Workspace::default();
    let is_edited = |id| edits.iter().any(|edit| edit.at.file == id);
    for before in programs.iter().filter(|program| program.files().any(|file| is_edited(file.id))) {
        let texts =
            Vec::from_iter(before.files().map(|file| (&file.path, Edit::apply(&edits, file))));
        let after = workspace.program(&before.file(before.root).path, &texts);
        if outline(before) != outline(&after) {
            return Err(format!(
                "`{name}` would clash with another name, or change what one refers to"
            ));
        }
    }
    Ok(edits)
}

/// What a rename must leave as it is: the errors, what each name refers to, which words are
/// operators, and which variables a `sync` unites.
fn outline(program: &Program) -> Vec<String> {
    let position = |id| program.files().position(|file| file.id == id);
    let mut outline = Vec::new();
    for file in program.files() {
        outline.extend(file.references.iter().map(|found| match found.target {
            Target::Definition(id) => format!("{:?} {}", position(id.file), id.position()),
            Target::File(id) => format!("{:?}", position(id)),
            other => format!("{other:?}"),
        }));
        let errors = file.diagnostics.iter().filter(|found| found.is_error());
        outline.extend(errors.map(|found| found.code.to_owned()));
        let kinds = file.tree.tokens.iter().map(|token| token.kind);
        let operators =
            kinds.filter(|kind| matches!(kind, Kind::TemporalPrefix | Kind::TemporalInfix));
        outline.push(operators.count().to_string());
        outline.extend(file.definitions().map(|(id, _)| program.parameters(id).len().to_string()));
    }
    outline
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[track_caller]
    fn check(text: &str, name: &str, expected: &str) {
        let fixture = Fixture::new(text);
        let result = super::rename(&fixture.model.program, &fixture.programs, fixture.offset, name);
        match result.map(|edits| fixture.edited(&edits)) {
            Ok(edited) => assert_eq!(edited, expected),
            Err(reason) => assert!(reason.contains(expected), "{reason}"),
        }
    }

    #[test]
    fn importers_follow_and_odd_names_are_quoted() {
        check(
            "place P$0;\n//- b.tess\nimport \"a.tess\"; bound n: #P;",
            "Sensor A",
            "place 'Sensor A';\n//- b.tess\nimport \"a.tess\"; bound n: #'Sensor A';",
        );
        check(
            "fun f(x: int) = x$0 + (let x = 1 in x);",
            "if",
            "fun f('if': int) = 'if' + (let x = 1 in x);",
        );
    }

    #[test]
    fn vars_lets_and_fairness_lists() {
        let text = "var OLD[i in 1..2]: int = 0; constraint OLD[1] < 3;
            transition t { let NEXT = OLD[1] + 1; if NEXT > 0 { OLD[2] := NEXT; } }
            fairness FAIR: weak t; ltl l: F OLD[2] > 0 assuming FAIR;
            step s: before(OLD[1]) == 0; scenario r { expect OLD[1] == 0; }";
        for old in ["OLD", "NEXT", "FAIR"] {
            for new in ["fresh", "step", "assert"] {
                check(&text.replacen(old, &format!("$0{old}"), 1), new, &text.replace(old, new));
            }
        }
        check("var x: int = 0; transition t { let $0y = 1; when y > x; }", "x", "would clash");
        check("var x: int = 0; $0initially x == 0;", "y", "there is no name here");
    }

    #[test]
    fn what_rates_and_measures_name() {
        let text = "param MU = 0.5; transition GO rate MU {} measure BUSY: throughput(GO);
            measure gain: derivative(BUSY, MU);";
        for old in ["MU", "GO", "BUSY"] {
            for new in ["fresh", "rate", "weight", "measure"] {
                check(&text.replacen(old, &format!("$0{old}"), 1), new, &text.replace(old, new));
            }
        }
        check("val n = 1; measure a$0: 2; measure b: a + n;", "n", "would clash");
    }

    #[test]
    fn a_short_field_pattern_is_written_out() {
        check(
            "colset R = record a$0: int; fun f({a}: R) = a;",
            "b",
            "colset R = record b: int; fun f({b = a}: R) = a;",
        );
        check(
            "colset R = record a: int; fun f({a}: R) = a$0;",
            "b",
            "colset R = record a: int; fun f({a = b}: R) = b;",
        );
    }

    #[test]
    fn what_would_change_the_meaning_is_refused() {
        check("place P$0; place Q;", "Q", "would clash");
        check("val n = 1; fun f(x$0: int) = x + n;", "n", "would clash");
        check(
            "transition a(x$0: bool) {} transition b(x: bool) {} sync c = a, b;",
            "y",
            "would clash",
        );
        check("val n = ab$0s(1);", "f", "only what the model declares");
    }
}
