//! Makes a definition for every declared name before anything is checked, so that order is free.

use std::sync::Arc;

use syntax::Span;
use syntax::ast::{
    self, Colset, Declaration, DeclarationKind, ExprKind, ModuleParameter, TypeKind,
};

use super::{Checker, Progress};
use crate::definition::{Namespace, Signature};
use crate::hir::Body;
use crate::{DefId, DefKind, Definition, Target};

/// The text that a definition comes from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Declaration(&'a Declaration),
    /// A constructor, with its type and its arguments.
    Generator(DefId, &'a [ast::Type]),
    /// The constructor of an index colour set.
    Index(DefId),
    /// A field, or a value that a module takes.
    Typed(&'a ast::Type),
    PlaceParameter(Option<&'a ast::Type>),
    /// A name after the first in `var x, y: T;`.
    Variable(&'a ast::Type),
    /// A name from `unit with e` or `bool with (no, yes)`, with its truth value in the second case.
    Synonym(DefId, Option<bool>),
    Cluster(&'a ast::Cluster),
}

impl<'a> Checker<'a> {
    pub(super) fn import_names(&mut self) {
        let imports = self.imports;
        for (id, definition) in imports.files.values().flat_map(|file| file.definitions()) {
            let Some(namespace) = definition.kind.namespace() else { continue };
            let first =
                *self.names.entry((definition.module, namespace, &definition.name)).or_insert(id);
            let [earlier, later] = [first, id].map(|id| imports.through.get(&id.file));
            // A clash that one import brings along has been reported in the imported file.
            if let Some(span) = later
                && earlier != later
                && !definition.name.is_empty()
            {
                let [first, second] = [first, id].map(|id| self.location(id));
                self.report(
                    "E0204",
                    *span,
                    format!("this import brings in a second `{}`", definition.name),
                )
                .label(first, "first declared here")
                .label(second, "declared again here");
            }
        }
    }

    /// Lets the ids of an imported file's places and transitions stand for them, where the name is free.
    pub(super) fn import_aliases(&mut self) {
        let foreign = self.imports.files.values().filter_map(|file| file.foreign.as_ref());
        for alias in foreign.flat_map(|foreign| &foreign.translation.aliases) {
            let namespace = if alias.is_place { Namespace::Value } else { Namespace::Transition };
            if let Some(id) = self.lookup(namespace, &alias.name) {
                self.names.entry((None, namespace, &alias.id)).or_insert(id);
            }
        }
    }

    fn define(
        &mut self,
        name: &'a ast::Name,
        kind: DefKind,
        span: Span,
        module: Option<DefId>,
        source: Source<'a>,
    ) -> DefId {
        let id = DefId { file: self.id, index: self.definitions.len() as u32 };
        self.definitions.push(Definition {
            name: name.text.clone(),
            kind,
            name_span: name.span,
            span,
            module,
            children: Vec::new(),
            is_set: matches!(
                source,
                Source::Declaration(Declaration { kind: DeclarationKind::SetPlace { .. }, .. })
            ),
            signature: Arc::new(Signature::None),
            body: Body::None,
        });
        self.sources.push((source, Progress::Waiting));
        if !matches!(kind, DefKind::Initially | DefKind::Constraint) {
            self.refer(name, Target::Definition(id));
        }
        if let Some(module) = module {
            self.definitions[module.index as usize].children.push(id);
        }
        if let Some(namespace) = kind.namespace()
            && !name.text.is_empty()
        {
            let first = *self.names.entry((module, namespace, &name.text)).or_insert(id);
            if first != id {
                self.report_twice(name, self.location(first));
            }
        }
        id
    }

    pub(super) fn report_twice(&mut self, name: &ast::Name, first: crate::Location) {
        self.report("E0204", name.span, format!("`{}` is declared twice", name.text))
            .label(first, "first declared here");
    }

    fn define_part(
        &mut self,
        owner: DefId,
        name: &'a ast::Name,
        kind: DefKind,
        source: Source<'a>,
    ) {
        let part = self.define(name, kind, name.span, None, source);
        self.definitions[owner.index as usize].children.push(part);
    }

    pub(super) fn collect(&mut self, declarations: &'a [Declaration], module: Option<DefId>) {
        for declaration in declarations {
            let kind = match &declaration.kind {
                DeclarationKind::Import | DeclarationKind::Hints(_) => None,
                DeclarationKind::Constant { overridable: true, .. } => Some(DefKind::Param),
                DeclarationKind::Constant { .. } => Some(DefKind::Val),
                DeclarationKind::Colset(_) => Some(DefKind::Colset),
                DeclarationKind::Sort { .. } | DeclarationKind::Subsort { .. } => {
                    Some(DefKind::Sort)
                }
                DeclarationKind::Op { .. } => Some(DefKind::Op),
                DeclarationKind::Fun { .. } => Some(DefKind::Fun),
                DeclarationKind::Place { .. } | DeclarationKind::SetPlace { .. } => {
                    Some(DefKind::Place)
                }
                DeclarationKind::Var { .. } | DeclarationKind::Variables { .. } => {
                    Some(DefKind::Var)
                }
                DeclarationKind::Initially(_) => Some(DefKind::Initially),
                DeclarationKind::Constraint(_) => Some(DefKind::Constraint),
                DeclarationKind::Fairness(_) => Some(DefKind::Fairness),
                DeclarationKind::Transition { .. } => Some(DefKind::Transition),
                DeclarationKind::Module { .. } => Some(DefKind::Module),
                DeclarationKind::Instance { .. } => Some(DefKind::Instance),
                DeclarationKind::Sync { .. } => Some(DefKind::Sync),
                DeclarationKind::Property { .. } | DeclarationKind::Scenario(_) => {
                    Some(DefKind::Property)
                }
            };
            let is_global = matches!(
                kind,
                None | Some(DefKind::Param | DefKind::Colset | DefKind::Sort | DefKind::Module)
            );
            if is_global && module.is_some() {
                self.report(
                    "E0205",
                    declaration.name.span,
                    "this cannot be declared inside a module",
                )
                .help("imports, parameters, types, modules and hints belong at the top level");
            }
            if let Some(kind) = kind {
                let module = if is_global { None } else { module };
                let source = Source::Declaration(declaration);
                let id = self.define(&declaration.name, kind, declaration.span, module, source);
                self.collect_parts(id, &declaration.kind);
            } else if let DeclarationKind::Hints(hints) = &declaration.kind {
                for hint in hints {
                    if let ast::Hint::Cluster(cluster) = hint {
                        self.define(
                            &cluster.name,
                            DefKind::Cluster,
                            cluster.name.span,
                            None,
                            Source::Cluster(cluster),
                        );
                    }
                }
            }
        }
    }

    fn collect_parts(&mut self, id: DefId, kind: &'a DeclarationKind) {
        match kind {
            DeclarationKind::Sort { generators, .. }
            | DeclarationKind::Colset(Colset::Sum(generators)) => {
                for ast::Generator { name, arguments } in generators {
                    self.define_part(
                        id,
                        name,
                        DefKind::Constructor,
                        Source::Generator(id, arguments),
                    );
                }
            }
            DeclarationKind::Colset(Colset::Index(name, _)) => {
                self.define_part(id, name, DefKind::Constructor, Source::Index(id));
            }
            DeclarationKind::Colset(Colset::Record(fields)) => {
                for (name, ty) in fields {
                    if let Some((_, first)) = self.field(id, &name.text) {
                        self.report_twice(name, self.location(first));
                    }
                    self.define_part(id, name, DefKind::Field, Source::Typed(ty));
                }
            }
            DeclarationKind::Colset(Colset::Restricted { base, with: Some(with), .. }) => {
                for (name, truth) in synonyms(base, with) {
                    self.define_part(id, name, DefKind::Val, Source::Synonym(id, truth));
                }
            }
            DeclarationKind::Variables { others, ty } => {
                let Definition { span, module, .. } = *self.definition(id);
                for name in others {
                    self.define(name, DefKind::Var, span, module, Source::Variable(ty));
                }
            }
            DeclarationKind::Module { parameters, declarations } => {
                for (name, parameter) in parameters {
                    let (kind, source) = match parameter {
                        ModuleParameter::Value(ty) => (DefKind::ValueParameter, Source::Typed(ty)),
                        ModuleParameter::Place(ty) => {
                            (DefKind::PlaceParameter, Source::PlaceParameter(ty.as_ref()))
                        }
                    };
                    self.define(name, kind, name.span, Some(id), source);
                }
                self.collect(declarations, Some(id));
            }
            _ => {}
        }
    }
}

fn synonyms<'a>(base: &ast::Type, with: &'a ast::Expr) -> Vec<(&'a ast::Name, Option<bool>)> {
    let TypeKind::Named(base, _) = &base.kind else { return Vec::new() };
    match (base.text.as_str(), &with.kind) {
        ("unit", ExprKind::Name(name)) => vec![(name, None)],
        ("bool", ExprKind::Tuple(pair))
            if let [ExprKind::Name(no), ExprKind::Name(yes)] =
                pair.iter().map(|e| &e.kind).collect::<Vec<_>>()[..] =>
        {
            vec![(no, Some(false)), (yes, Some(true))]
        }
        _ => Vec::new(),
    }
}
