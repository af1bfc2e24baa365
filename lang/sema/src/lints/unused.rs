//! Declarations of the root file that nothing mentions.
//!
//! A file with no place, transition or property is a library: it exists to be used elsewhere.

use rustc_hash::FxHashSet;

use crate::hir::Body;
use crate::{DefKind, Diagnostic, Location, Program, Target};

pub(crate) fn unused(program: &Program) -> Vec<Diagnostic> {
    use DefKind::*;
    let root = program.file(program.root);
    if root.is_foreign() {
        return Vec::new();
    }
    let is_model = root.definitions().any(|(_, found)| {
        found.module.is_none() && matches!(found.kind, Place | Transition | Instance | Property)
    });
    let mut used = FxHashSet::default();
    for (file, reference) in
        program.files().flat_map(|file| file.references.iter().map(move |found| (file.id, found)))
    {
        let own = match reference.target {
            Target::Definition(id) if id.file == root.id => program.definition(id).span,
            Target::Local(local) if file == root.id => root.locals[local as usize].span,
            _ => continue,
        };
        if file != root.id || reference.span.start < own.start || reference.span.end > own.end {
            used.insert(reference.target);
        }
    }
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
        if is_model
            && !is_synonym
            && !matches!(
                definition.kind,
                Constructor | Field | Transition | Sync | Instance | Property | Cluster
            )
        {
            warn(definition.kind.noun(), &definition.name, definition.name_span, is_used);
        }
        if let Body::Transition(transition) = &definition.body {
            for id in &transition.variables {
                let local = &root.locals[id.0 as usize];
                warn("variable", &local.name, local.span, used.contains(&Target::Local(id.0)));
            }
        }
    }
    warnings
}
