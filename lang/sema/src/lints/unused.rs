//! Declarations of the root file that nothing mentions.
//!
//! A file with no place, `var`, transition or property is a library: it exists to be used elsewhere.

use rustc_hash::FxHashSet;

use crate::hir::{Body, Clause};
use crate::{DefKind, Diagnostic, Location, Program, Target};

/// A warning for each such declaration, and for each unused variable or `let` name of a transition.
pub(crate) fn unused(program: &Program) -> Vec<Diagnostic> {
    use DefKind::*;
    let root = program.file(program.root);
    if root.is_foreign() {
        return Vec::new();
    }
    let is_model = root.definitions().any(|(_, found)| {
        found.module.is_none()
            && matches!(found.kind, Place | Var | Transition | Instance | Property)
    });
    let used = mentioned(program);
    let mut warnings = Vec::new();
    let mut warn = |noun: &str, name: &str, span, is_used: bool| {
        if !is_used && !name.starts_with('_') {
            let at = Location { file: root.id, span };
            let mut warning =
                Diagnostic::new("W0001", at, format!("the {noun} `{name}` is never used"));
            warning.help("remove it, or begin its name with `_`");
            warnings.push(warning);
        }
    };
    for (id, definition) in root.definitions() {
        let parts =
            if matches!(definition.kind, Colset | Sort) { &definition.children[..] } else { &[] };
        let is_used = parts.iter().chain([&id]).any(|id| used.contains(&Target::Definition(*id)));
        let is_synonym = definition.kind == Val && definition.span == definition.name_span;
        let needs_no_mention = matches!(
            definition.kind,
            Constructor
                | Field
                | Transition
                | Sync
                | Instance
                | Property
                | Cluster
                | Initially
                | Constraint
        );
        if is_model && !is_synonym && !needs_no_mention {
            warn(definition.kind.noun(), &definition.name, definition.name_span, is_used);
        }
        if let Body::Transition(transition) = &definition.body {
            let mut names = [&transition.variables[..], &transition.further].concat();
            for clause in transition.all_clauses() {
                if let Clause::Let(pattern, ..) = clause {
                    names.extend(pattern.locals());
                }
            }
            for id in names {
                let local = &root.locals[id.0 as usize];
                warn("variable", &local.name, local.span, used.contains(&Target::Local(id.0)));
            }
        }
    }
    warnings
}

/// The definitions and variables of the root file that are named outside their own declarations.
fn mentioned(program: &Program) -> FxHashSet<Target> {
    let root = program.file(program.root);
    let mut used = FxHashSet::default();
    for file in program.files() {
        let is_root = file.id == root.id;
        for reference in &file.references {
            let own = match reference.target {
                Target::Definition(id) if id.file == root.id => program.definition(id).span,
                Target::Local(local) if is_root => root.locals[local as usize].span,
                _ => continue,
            };
            if !is_root || reference.span.start < own.start || reference.span.end > own.end {
                used.insert(reference.target);
            }
        }
    }
    used
}
