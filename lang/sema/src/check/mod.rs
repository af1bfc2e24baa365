//! Checks one file against the files that it imports: resolves names, infers types and writes the
//! result as [`hir`]. It carries on past every mistake, with `Error` in place of what is unknown.

mod builtins;
mod calls;
mod clauses;
mod collect;
mod collections;
mod coverage;
mod data;
mod expressions;
mod fairness;
mod hints;
mod loops;
mod measures;
mod missing_places;
mod named_arguments;
mod names;
mod numbers;
mod operators;
mod patterns;
mod probe;
mod properties;
mod signatures;
mod state;
mod structure;
mod undeclared;
mod unify;
mod wildcards;

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use syntax::ast::{self, PropertyKind};
use syntax::{Span, Tree};

use crate::definition::{Local, Namespace};
use crate::hir::{self, LocalId};
use crate::parsed::Parsed;
use crate::program::Files;
use crate::ty::Ty;
use crate::{DefId, Definition, Diagnostic, File, FileId, Location, Reference, Target};
use collect::Source;
pub use probe::{Candidate, Meant, Opening};

/// What a file's `import`s came to.
#[derive(Default)]
pub(crate) struct Imports {
    /// Those imported indirectly too.
    pub files: Files,
    pub direct: Vec<(Span, FileId)>,
    pub problems: Vec<Diagnostic>,
    /// The import through which each file is first reached.
    pub through: FxHashMap<FileId, Span>,
    /// Whether an import failed further down, so that names may be missing for that reason alone.
    pub incomplete: bool,
}

impl Imports {
    /// Records the import of `file` at `span`. `inner` is what that file imports in turn.
    pub(crate) fn add(&mut self, span: Span, file: &Arc<File>, inner: &Imports) {
        for file in inner.files.values().chain([file]) {
            self.files.entry(file.id).or_insert_with(|| file.clone());
            self.through.entry(file.id).or_insert(span);
        }
        self.direct.push((span, file.id));
        self.incomplete |= inner.incomplete
            || !inner.problems.is_empty()
            || (file.is_foreign() && file.definitions.is_empty());
    }

    /// Whether nothing in the imports is wrong, so that an unknown type cannot come from there.
    fn is_sound(&self) -> bool {
        !self.incomplete
            && self.files.values().all(|file| !file.diagnostics.iter().any(Diagnostic::is_error))
    }

    /// Whether a file that was checked against `other` need not be checked again.
    pub(crate) fn is_same(&self, other: &Imports) -> bool {
        self.problems == other.problems
            && self.direct == other.direct
            && self.files.len() == other.files.len()
            && self.files.values().zip(other.files.values()).all(|(a, b)| Arc::ptr_eq(a, b))
    }
}

struct Checker<'a> {
    id: FileId,
    tree: &'a Tree,
    imports: &'a Imports,
    /// Every visible definition, by the module it is in, its namespace and its name.
    names: FxHashMap<(Option<DefId>, Namespace, &'a str), DefId>,
    definitions: Vec<Definition>,
    /// For each definition, its text and how far its signature is.
    sources: Vec<(Source<'a>, Progress)>,
    /// The definitions whose signatures are being worked out, outermost first.
    resolving: Vec<DefId>,
    scope: Scope,
    locals: Vec<Local>,
    /// What each [`Ty::Unknown`] has turned out to be.
    unknowns: Vec<Option<Ty>>,
    inferred: Vec<(Ty, Span)>,
    references: Vec<Reference>,
    diagnostics: Vec<Diagnostic>,
    /// Where a name was not found, with the module that it was sought in and its text.
    not_found: FxHashMap<Span, (Option<DefId>, String)>,
    /// The places that arcs name and nothing declares.
    missing_places: Vec<missing_places::MissingPlace>,
    /// The selectors that are written as in a trace.
    named_arguments: Vec<named_arguments::NamedArguments>,
    /// The `var`s that the file assigns to.
    assigned: FxHashSet<DefId>,
    /// The offset of a name whose alternatives are wanted, and those once it is met.
    probe: Option<u32>,
    opening: Option<Opening>,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Started,
    Done,
}

/// What is particular to the declaration at hand.
#[derive(Default)]
struct Scope {
    module: Option<DefId>,
    generics: Vec<Arc<str>>,
    /// Innermost last.
    locals: Vec<LocalId>,
    property: Option<PropertyKind>,
    /// Where `_` is allowed in an expression, the variables made for it so far.
    wildcards: Option<Vec<LocalId>>,
    /// Whether those stand for any part of a token, as in `unless P(a, _)`, and bind nothing.
    is_in_test: bool,
    /// Whether this is what a place or a `var` starts with.
    is_initial: bool,
    /// In a later alternative of a pattern, the variables of the first.
    shared: Vec<LocalId>,
    /// Among fairness assumptions, the quantifiers that have ended.
    ended: Vec<fairness::Ended>,
    /// In a transition, the names that it uses without declaring them.
    undeclared: Option<Vec<LocalId>>,
}

/// Checks one parsed file. The problems of a translation join its diagnostics.
pub(crate) fn file(
    id: FileId,
    path: PathBuf,
    Parsed { tree, foreign }: Parsed,
    imports: &Imports,
) -> File {
    let mut checker = Checker::new(id, &tree, imports);
    let hints = checker.check_file();
    let mut file = checker.finish(path, tree.clone(), hints);
    let problems = foreign.as_ref().map_or(&[][..], |foreign| &foreign.problems);
    for (problem, offset) in problems.iter().zip(tree.text.len() as u32 + 1..) {
        let at = Location { file: id, span: Span::new(offset, offset) };
        file.diagnostics.push(Diagnostic::new(problem.code, at, &problem.message));
    }
    File { foreign, ..file }
}

/// Checks an expression that stands in no file, in the scope of `files`.
pub(crate) fn expression(
    id: FileId,
    label: &str,
    text: &str,
    files: &Files,
    ty: Option<&Ty>,
) -> (File, hir::Expr) {
    let (tree, expr) = Tree::parse_expression(text.to_owned());
    let tree = Arc::new(tree);
    let imports = Imports { files: files.clone(), ..Imports::default() };
    let mut checker = Checker::new(id, &tree, &imports);
    let (expr, _) = checker.expr(&expr, ty);
    (checker.finish(label.into(), tree.clone(), Vec::new()), expr)
}

impl<'a> Checker<'a> {
    fn new(id: FileId, tree: &'a Tree, imports: &'a Imports) -> Self {
        let link = |&(span, file)| Reference { span, target: Target::File(file) };
        let mut checker = Checker {
            id,
            tree,
            imports,
            names: FxHashMap::default(),
            definitions: Vec::new(),
            sources: Vec::new(),
            resolving: Vec::new(),
            scope: Scope::default(),
            locals: Vec::new(),
            unknowns: Vec::new(),
            inferred: Vec::new(),
            references: imports.direct.iter().map(link).collect(),
            diagnostics: imports.problems.clone(),
            not_found: FxHashMap::default(),
            missing_places: Vec::new(),
            named_arguments: Vec::new(),
            assigned: FxHashSet::default(),
            probe: None,
            opening: None,
        };
        checker.import_names();
        checker
    }

    fn check_file(&mut self) -> Vec<hir::Hint> {
        self.collect(&self.tree.declarations, None);
        self.import_aliases();
        for index in 0..self.definitions.len() as u32 {
            self.check_body(DefId { file: self.id, index });
        }
        self.report_binding_variables(&self.tree.declarations);
        self.offer_places();
        self.hints()
    }

    fn finish(mut self, path: PathBuf, tree: Arc<Tree>, hints: Vec<hir::Hint>) -> File {
        let inferred = std::mem::take(&mut self.inferred);
        let inferred = inferred.iter().map(|(ty, span)| self.settled(ty, *span)).collect();
        for at in 0..self.locals.len() {
            self.locals[at].ty = self.resolved(&self.locals[at].ty);
        }
        let mut diagnostics = self.diagnostics;
        diagnostics.retain(|found| {
            let start = found.at.span.start;
            let next = tree.errors.partition_point(|error| error.statement.end < start);
            let spoilt = tree.errors.get(next).is_some_and(|error| error.statement.touches(start));
            !spoilt && (found.is_error() || tree.errors.is_empty())
        });
        let of_syntax =
            tree.errors.iter().map(|error| Diagnostic::from_syntax(self.id, &tree, error));
        diagnostics.extend(named_arguments::reworded(of_syntax, &self.named_arguments));
        diagnostics.sort_by_key(|found| found.at);
        diagnostics.dedup_by_key(|found| found.at);
        let diagnostics = undeclared::once_for_each_name(diagnostics, &self.not_found);
        self.references.sort_by_key(|reference| {
            (reference.span, matches!(reference.target, Target::Local(_)))
        });
        self.references.dedup_by_key(|reference| (reference.span, reference.target));
        let Checker { id, imports, references, definitions, locals, .. } = self;
        File {
            id,
            path,
            tree,
            foreign: None,
            references,
            diagnostics,
            imports: imports.direct.clone(),
            definitions,
            locals,
            inferred,
            hints,
        }
    }

    fn definition(&self, id: DefId) -> &Definition {
        let all = if id.file == self.id {
            &self.definitions
        } else {
            &self.imports.files[&id.file].definitions
        };
        &all[id.index as usize]
    }

    fn here(&self, span: Span) -> Location {
        Location { file: self.id, span }
    }

    fn location(&self, id: DefId) -> Location {
        Location { file: id.file, span: self.definition(id).name_span }
    }

    fn report(
        &mut self,
        code: &'static str,
        span: Span,
        message: impl Into<String>,
    ) -> &mut Diagnostic {
        let diagnostic = Diagnostic::new(code, self.here(span), message);
        self.diagnostics.push_mut(diagnostic)
    }

    /// Reports a mistake in the use of a definition, with a label on the definition.
    fn report_on(
        &mut self,
        code: &'static str,
        span: Span,
        id: DefId,
        message: String,
    ) -> &mut Diagnostic {
        let at = self.location(id);
        let label = format!("`{}` is declared here", self.definition(id).name);
        self.report(code, span, message).label(at, label)
    }

    fn refer(&mut self, name: &ast::Name, target: Target) {
        self.references.push(Reference { span: name.span, target });
    }

    /// Runs `check` in a fresh scope inside `module`.
    fn within<T>(&mut self, module: Option<DefId>, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, Scope { module, ..Scope::default() });
        let result = check(self);
        self.scope = outer;
        result
    }

    /// Runs `check`, then forgets the variables that it declared.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.locals.len();
        let result = check(self);
        self.scope.locals.truncate(outer);
        result
    }
}
