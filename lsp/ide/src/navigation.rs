//! Go to definition, references and highlights.

use sema::{Location, Program, Target};
use syntax::Span;

/// Where the name at an offset is declared; for an import, the start of its file.
pub fn definition(program: &Program, offset: u32) -> Option<Location> {
    let root = program.file(program.root);
    match root.reference_at(offset)?.target {
        Target::Definition(id) => Some(program.location(id)),
        Target::Local(number) => Some(Location { file: root.id, span: root.local(number).1 }),
        Target::File(file) => Some(Location { file, span: Span::default() }),
        Target::Builtin(_) => None,
    }
}

/// Each mention of the name at `offset`, in `program` and in `others` from the same workspace.
pub fn references(program: &Program, others: &[Program], offset: u32) -> Vec<Location> {
    let Some(target) = program.file(program.root).reference_at(offset).map(|found| found.target)
    else {
        return Vec::new();
    };
    let mut files: Vec<_> =
        std::iter::once(program).chain(others).flat_map(Program::files).collect();
    files.sort_by_key(|file| file.id);
    files.dedup_by_key(|file| file.id);
    files.retain(|file| file.id == program.root || !matches!(target, Target::Local(_)));
    let mentions = files.into_iter().flat_map(|file| {
        file.references
            .iter()
            .filter(|found| found.target == target)
            .map(|found| Location { file: file.id, span: found.span })
    });
    mentions.collect()
}

/// The mentions in the root file, each with whether it is the declaration.
pub fn highlights(program: &Program, offset: u32) -> Vec<(Span, bool)> {
    let declared = definition(program, offset);
    references(program, &[], offset)
        .into_iter()
        .filter(|at| at.file == program.root)
        .map(|at| (at.span, Some(at) == declared))
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[track_caller]
    fn check(text: &str, definition: &str, references: &str) {
        let fixture = Fixture::new(text);
        let program = &fixture.model.program;
        let offset = fixture.offset;
        assert_eq!(fixture.place(super::definition(program, offset).unwrap()), definition);
        let found = super::references(program, &fixture.programs, offset);
        assert_eq!(
            Vec::from_iter(found.into_iter().map(|at| fixture.place(at))).join(" "),
            references
        );
    }

    #[test]
    fn across_imports_in_both_directions() {
        check(
            "import \"b.tess\";\nbound n: #P$0;\n//- b.tess\nplace P;\n//- c.tess\nimport \"b.tess\";\nbound m: #P;",
            "b.tess:1:7",
            "a.tess:2:11 b.tess:1:7 c.tess:2:11",
        );
        check("import \"b$0.tess\";\n//- b.tess\nplace P;", "b.tess:1:1", "a.tess:1:8");
    }

    #[test]
    fn variables_members_and_fields_in_broken_text() {
        check("val x = 1; fun f(x: int) = x$0 + ;", "a.tess:1:18", "a.tess:1:18 a.tess:1:28");
        check(
            "module M { place P; }\ninstance m[i in 1..2] = M;\nbound b: #m[1].$0P",
            "a.tess:1:18",
            "a.tess:1:18 a.tess:3:16",
        );
        check(
            "colset R = record a: int;\nval r: R = {a = 1}; val n = r.a$0;",
            "a.tess:1:19",
            "a.tess:1:19 a.tess:2:13 a.tess:2:31",
        );
    }
}
