//! Names that nothing declares, and variables that are declared away from their transitions.

use rustc_hash::FxHashMap;
use syntax::ast::{self, Declaration, DeclarationKind, TypeKind};
use syntax::{Kind, Span, spelling};

use super::names::Wanted;
use super::{Checker, builtins};
use crate::definition::{Namespace, Signature};
use crate::hir::ExprKind;
use crate::ty::Ty;
use crate::{DefId, DefKind, Diagnostic, Target};

/// The further uses of an unknown name that its error points to.
const MAX_LABELS: usize = 10;
/// Past this many errors in a file no declarations are moved, since each fix copies much of it.
const MAX_MOVES: usize = 100;

/// Keeps the first error about each unknown name, and makes labels of the others.
pub(super) fn once_for_each_name(
    all: Vec<Diagnostic>,
    not_found: &FxHashMap<Span, (Option<DefId>, String)>,
) -> Vec<Diagnostic> {
    let mut kept: Vec<Diagnostic> = Vec::new();
    let mut firsts = FxHashMap::default();
    for diagnostic in all {
        let name = not_found.get(&diagnostic.at.span).filter(|_| diagnostic.code == "E0203");
        let first = name.map(|name| *firsts.entry(name).or_insert(kept.len()));
        match first.and_then(|first| kept.get_mut(first)) {
            Some(first) if first.related.len() < MAX_LABELS => {
                first.label(diagnostic.at, "it is also used here");
            }
            Some(_) => {}
            None => kept.push(diagnostic),
        }
    }
    kept
}

/// The usual first value of a type.
fn first_value(ty: &Ty) -> &'static str {
    match ty.without_aliases() {
        Ty::Int => "0",
        Ty::Real => "0.0",
        Ty::Bool => "false",
        Ty::Str => "\"\"",
        Ty::List(_) => "[]",
        Ty::Set(_) => "set{}",
        _ => "any",
    }
}

impl Checker<'_> {
    /// In a transition an unknown name is reported once, and then counts as a variable, so that its
    /// uses tell its type.
    pub(super) fn undeclared(
        &mut self,
        name: &ast::Name,
        expected: Option<&Ty>,
    ) -> Option<(ExprKind, Ty)> {
        let known = self.scope.undeclared.as_ref()?;
        if self.is_declared_anywhere(&name.text) {
            return None;
        }
        if let Some(local) =
            known.iter().find(|local| self.locals[local.0 as usize].name == name.text)
        {
            return Some((ExprKind::Error, self.locals[local.0 as usize].ty.clone()));
        }
        self.report_unknown(None, name, Wanted::Value);
        let ty = expected.map(|ty| self.single(ty)).unwrap_or_else(|| self.unknown());
        let local = self.new_local(name, ty.clone());
        self.scope.undeclared.as_mut()?.push(local);
        Some((ExprKind::Error, ty))
    }

    /// Adds to the error about each unknown name in a transition the fix that declares it.
    pub(super) fn offer_declarations(&mut self, transition: DefId) {
        for local in self.scope.undeclared.take().unwrap_or_default() {
            let local = &self.locals[local.0 as usize];
            let ty = self.resolved(&local.ty);
            let declaration = format!("{}: {ty}", spelling(&local.name));
            let is_known = !ty.mentions(&|part| matches!(part, Ty::Unknown(_) | Ty::Error));
            if is_known
                && let Some((span, text)) = self.adding_variables(transition, &declaration)
                && let Some(report) =
                    self.diagnostics.iter_mut().rfind(|report| report.at.span == local.span)
            {
                report.help.get_or_insert_with(|| {
                    format!("declare it on the transition, as `{declaration}`")
                });
                report.fix(format!("Declare `{declaration}`"), span, text);
            }
        }
    }

    /// The edit that puts `declarations` after the variables that a transition has.
    fn adding_variables(&self, transition: DefId, declarations: &str) -> Option<(Span, String)> {
        let tokens = &self.tree.tokens;
        let after_name = self.definition(transition).name_span.end;
        let header = &tokens[tokens.partition_point(|token| token.span.start < after_name)..];
        if header.first()?.kind != Kind::OpenParen {
            return Some((Span::new(after_name, after_name), format!("({declarations})")));
        }
        let mut depth = 0;
        let close = header.iter().position(|token| {
            depth += i32::from(token.kind.opens()) - i32::from(token.kind.closes());
            depth == 0
        })?;
        let last = header[close - 1];
        let comma = if last.kind.ends_operand() || last.kind == Kind::Greater { ", " } else { "" };
        Some((Span::new(last.span.end, last.span.end), format!("{comma}{declarations}")))
    }

    /// A name from `var x: T;` counts as a `var`, so that its uses give no errors of their own.
    pub(super) fn binding_variable(&mut self, ty: &ast::Type) -> Signature {
        let ty = self.standard_type(ty).unwrap_or_else(|| self.colour_type(ty));
        Signature::Var { indexes: Vec::new(), ty }
    }

    /// `INT` and the other colour sets that CPN Tools declares for every model.
    fn standard_type(&self, written: &ast::Type) -> Option<Ty> {
        let TypeKind::Named(name, _) = &written.kind else { return None };
        let is_standard = matches!(name.text.as_str(), "UNIT" | "BOOL" | "INT" | "STRING")
            && self.lookup(Namespace::Type, &name.text).is_none();
        builtins::ty(&name.text.to_lowercase()).filter(|_| is_standard).map(|(_, ty)| ty)
    }

    /// Reports each `var x: T;`, once all its uses are known.
    pub(super) fn report_binding_variables(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            match &declaration.kind {
                DeclarationKind::Module { declarations, .. } => {
                    self.report_binding_variables(declarations)
                }
                DeclarationKind::Variables { others, ty } => {
                    self.report_binding_variable(declaration, 1 + others.len(), ty);
                }
                _ => {}
            }
        }
    }

    fn report_binding_variable(
        &mut self,
        declaration: &Declaration,
        count: usize,
        written: &ast::Type,
    ) {
        let name = &declaration.name;
        let mut error = Diagnostic::new(
            "E0318",
            self.here(name.span),
            format!("`{}` has no initial value", name.text),
        );
        error.help("a `var` is state and starts with a value; a variable that arcs bind is declared on its transition");
        if self.diagnostics.len() < MAX_MOVES
            && let Some(first) =
                self.definitions.iter().position(|found| found.name_span == name.span)
            && let Signature::Var { ty, .. } = &*self.definitions[first].signature
        {
            let ids = Vec::from_iter(
                (first..first + count).map(|index| DefId { file: self.id, index: index as u32 }),
            );
            let text = &self.tree.text;
            if !ids.iter().any(|id| self.assigned.contains(id)) {
                let mut edits = self.declaring_where_used(&ids, ty);
                let rest = &text[declaration.span.end as usize..];
                let gap = ["\r\n", "\n", " "]
                    .into_iter()
                    .find(|gap| rest.starts_with(gap))
                    .map_or(0, str::len);
                edits.push((
                    Span::new(declaration.span.start, declaration.span.end + gap as u32),
                    String::new(),
                ));
                error.fix_all("Declare it on the transitions that use it".into(), text, edits);
            }
            let each = |id: &DefId| {
                format!("{}: {ty} = {}", spelling(&self.definition(*id).name), first_value(ty))
            };
            let initialised = Vec::from_iter(ids.iter().map(each)).join("; var ");
            error.fix(
                format!("Start it at `{}`", first_value(ty)),
                name.span.to(written.span),
                initialised,
            );
        }
        self.diagnostics.push(error);
    }

    /// The edits that declare each of `variables` on the transitions that mention it.
    fn declaring_where_used(&self, variables: &[DefId], ty: &Ty) -> Vec<(Span, String)> {
        let uses =
            Vec::from_iter(self.references.iter().filter_map(|reference| match reference.target {
                Target::Definition(id) if variables.contains(&id) => Some((id, reference.span)),
                _ => None,
            }));
        let mut edits = Vec::new();
        for (index, transition) in (0..).zip(&self.definitions) {
            let is_used = |id: &&DefId| {
                uses.iter().any(|(used, span)| used == *id && transition.span.touches(span.start))
            };
            let declare = |id: &DefId| format!("{}: {ty}", spelling(&self.definition(*id).name));
            if transition.kind == DefKind::Transition {
                let needed = Vec::from_iter(variables.iter().filter(is_used).map(declare));
                let edit =
                    self.adding_variables(DefId { file: self.id, index }, &needed.join(", "));
                edits.extend(edit.filter(|_| !needed.is_empty()));
            }
        }
        edits
    }
}
