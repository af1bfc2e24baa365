//! The outline of a file, and the search for a name in the workspace.

use sema::{DefId, DefKind, Program};
use syntax::Span;

const MOST_FOUND: usize = 500;

/// A definition in the outline, with those inside it.
#[derive(Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: DefKind,
    /// Its type, if it has one.
    pub detail: Option<String>,
    pub name_span: Span,
    /// The whole definition.
    pub span: Span,
    pub children: Vec<Symbol>,
}

fn symbol(program: &Program, id: DefId) -> Symbol {
    let found = program.definition(id);
    let children = found
        .children
        .iter()
        .map(|child| symbol(program, *child))
        .filter(|child| !child.name.trim().is_empty())
        .collect();
    Symbol {
        name: found.name.clone(),
        kind: found.kind,
        detail: program.type_of(id),
        name_span: found.name_span,
        span: found.span,
        children,
    }
}

/// The named definitions of the root file, as a tree.
pub fn document_symbols(program: &Program) -> Vec<Symbol> {
    let root = program.file(program.root);
    let inner: std::collections::HashSet<_> =
        root.definitions().flat_map(|(_, found)| &found.children).collect();
    root.definitions()
        .filter(|(id, found)| !inner.contains(id) && !found.name.trim().is_empty())
        .map(|(id, _)| symbol(program, id))
        .collect()
}

/// The definitions in the programs' root files whose names have the query's letters in order.
pub fn workspace_symbols<'p>(programs: &'p [Program], query: &str) -> Vec<(&'p Program, DefId)> {
    let query = query.to_lowercase();
    let fits = |name: &str| {
        let mut letters = name.chars().flat_map(char::to_lowercase);
        !name.is_empty() && query.chars().all(|wanted| letters.any(|letter| letter == wanted))
    };
    let all = programs.iter().flat_map(|program| {
        program.file(program.root).definitions().map(move |(id, found)| (program, id, &found.name))
    });
    let mut found: Vec<_> = all.filter(|(.., name)| fits(name)).collect();
    found.sort_by_key(|(.., name)| (!name.to_lowercase().starts_with(&query), name.len()));
    found.into_iter().take(MOST_FOUND).map(|(program, id, _)| (program, id)).collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    #[test]
    fn state_and_its_properties_are_in_the_outline() {
        let text = "var x: int = 0; set place S: int; constraint x < 3; transition t {}
            fairness f: weak t; step s: true; scenario run { fire t; }";
        let outline = super::document_symbols(&Fixture::new(text).model.program);
        assert_eq!(
            Vec::from_iter(outline.iter().map(|found| format!("{}={:?}", found.name, found.kind)))
                .join(" "),
            "x=Var S=Place constraint=Constraint t=Transition f=Fairness s=Property run=Property"
        );
    }

    #[test]
    fn outline_and_search() {
        let fixture = Fixture::new(
            "colset E = with a | b; module M { place Inner; } place \n//- b.tess\nplace Intake;",
        );
        let outline = super::document_symbols(&fixture.model.program);
        assert_eq!(
            Vec::from_iter(outline.iter().map(|found| (found.name.as_str(), found.children.len()))),
            [("E", 2), ("M", 1)]
        );
        let names = |query| {
            Vec::from_iter(
                super::workspace_symbols(&fixture.programs, query)
                    .into_iter()
                    .map(|(program, id)| program.definition(id).name.clone()),
            )
        };
        assert_eq!(
            (names("in"), names("ik")),
            (vec!["Inner".into(), "Intake".into()], vec!["Intake".into()])
        );
    }
}
