//! What could stand at one position, noted while the file is checked as usual.

use std::collections::BTreeSet;
use std::sync::Arc;

use syntax::ast::{self, Name};
use syntax::{Span, Tree};

use super::names::Wanted;
use super::{Checker, Imports};
use crate::definition::{Namespace, Signature};
use crate::ty::Ty;
use crate::{BUILT_INS, BuiltInKind, DefId, DefKind, Program};

/// A name that completion can offer.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub name: String,
    pub meaning: Meant,
    /// Whether it has the type that is expected there.
    pub fits: bool,
}

/// What a candidate stands for.
#[derive(Clone, Debug)]
pub enum Meant {
    Definition(DefId),
    /// A variable, with its type.
    Local(String),
    BuiltIn(&'static crate::BuiltIn),
}

/// All that could be written at one position.
#[derive(Clone, Debug)]
pub struct Opening {
    pub candidates: Vec<Candidate>,
    /// Whether any expression may stand there.
    pub is_expression: bool,
}

impl Program {
    /// What the name at `offset` could be if the root file were `tree`, which must differ from it
    /// only in that name. Nothing where no known name belongs.
    pub fn opening(&self, tree: &Arc<Tree>, offset: u32) -> Option<Opening> {
        let mut files = self.files.clone();
        files.retain(|id, _| *id != self.root && !id.is_extra());
        let imports = Imports { files, ..Imports::default() };
        let mut checker = Checker::new(self.root, tree, &imports);
        checker.probe = Some(offset);
        checker.check_file();
        checker.opening
    }
}

impl Checker<'_> {
    pub(super) fn is_probed(&self, name: &Name) -> bool {
        self.opening.is_none() && self.probe.is_some_and(|offset| name.span.touches(offset))
    }

    /// Whether the types agree at the top, without committing to it.
    fn could_be(&self, found: &Ty, expected: &Ty) -> bool {
        match (self.structure(found), self.structure(expected)) {
            (Ty::Multiset(found), Ty::Multiset(expected)) => self.could_be(&found, &expected),
            (found, Ty::Multiset(expected)) => self.could_be(&found, &expected),
            (Ty::Int, Ty::Real) => true,
            (Ty::Data(a, _), Ty::Data(b, _)) => a.def == b.def,
            (found, expected) => {
                std::mem::discriminant(&found) == std::mem::discriminant(&expected)
            }
        }
    }

    fn candidate(&mut self, id: DefId, expected: Option<&Ty>) -> Candidate {
        let ty = match &*self.signature(id, self.definition(id).name_span) {
            Signature::Value(ty)
            | Signature::Var { ty, .. }
            | Signature::Callable { result: ty, .. } => Some(ty.clone()),
            _ => None,
        };
        let fits = ty.zip(expected).is_some_and(|(ty, expected)| self.could_be(&ty, expected));
        Candidate { name: self.definition(id).name.clone(), meaning: Meant::Definition(id), fits }
    }

    /// Notes the members of `module`, or else all that is in scope, if `name` is the one asked about.
    pub(super) fn probe_scope(
        &mut self,
        name: &Name,
        module: Option<DefId>,
        wanted: Wanted,
        expected: Option<&Ty>,
    ) {
        if !self.is_probed(name) {
            return;
        }
        // It is taken at once, since working out a signature may come back to this name.
        self.opening = Some(Opening { candidates: Vec::new(), is_expression: false });
        let is_expression = matches!(wanted, Wanted::Value | Wanted::Callable) && module.is_none();
        let is_visible = |owner: Option<DefId>| {
            owner == module || (module.is_none() && owner == self.scope.module)
        };
        let leads_there = |kind| {
            kind == DefKind::Instance
                && !matches!(wanted, Wanted::Type | Wanted::Module | Wanted::Constructor)
        };
        let is_wanted = |id: &DefId| {
            (wanted.accepts(self.definition(*id).kind) || leads_there(self.definition(*id).kind))
                && self.definition(*id).name_span != name.span
        };
        let mut ids: Vec<_> = self
            .names
            .iter()
            .filter(|(key, id)| is_visible(key.0) && is_wanted(id))
            .map(|(_, id)| *id)
            .collect();
        ids.sort();
        ids.dedup();
        let mut candidates: Vec<_> =
            ids.into_iter().map(|id| self.candidate(id, expected)).collect();
        if wanted == Wanted::Constructor && candidates.iter().any(|candidate| candidate.fits) {
            candidates.retain(|candidate| candidate.fits);
        }
        if is_expression {
            self.add_locals(&mut candidates, expected);
            self.add_measures(&mut candidates, name);
        }
        let is_offered =
            |kind| if kind == BuiltInKind::Type { wanted == Wanted::Type } else { is_expression };
        let built_in = BUILT_INS.iter().filter(|built_in| {
            let is_in_place = built_in.name != "any" || self.scope.is_initial;
            is_offered(built_in.kind)
                && (self.is_in_measure() || !built_in.is_quantity())
                && is_in_place
                && self.lookup(wanted.namespace(), built_in.name).is_none()
        });
        candidates.extend(built_in.map(|built_in| Candidate {
            name: built_in.name.into(),
            meaning: Meant::BuiltIn(built_in),
            fits: false,
        }));
        self.opening = Some(Opening { candidates, is_expression });
    }

    /// Adds the variables in scope. An inner one hides an outer one of the same name.
    fn add_locals(&self, candidates: &mut Vec<Candidate>, expected: Option<&Ty>) {
        for id in &self.scope.locals {
            let local = &self.locals[id.0 as usize];
            let fits = expected.is_some_and(|expected| self.could_be(&local.ty, expected));
            candidates.retain(|other| {
                other.name != local.name || !matches!(other.meaning, Meant::Local(_))
            });
            candidates.push(Candidate {
                name: local.name.clone(),
                meaning: Meant::Local(self.resolved(&local.ty).to_string()),
                fits,
            });
        }
    }

    /// Adds the other measures, if `name` stands in a measure.
    fn add_measures(&mut self, candidates: &mut Vec<Candidate>, name: &Name) {
        if !self.is_in_measure() {
            return;
        }
        let is_other =
            |id: DefId| id.file != self.id || !self.definition(id).span.touches(name.span.start);
        let properties = self.names.keys().filter(|key| key.1 == Namespace::Property);
        let visible = properties.filter_map(|key| self.lookup(Namespace::Property, key.2));
        for id in BTreeSet::from_iter(visible.filter(|id| is_other(*id))) {
            if let Signature::Value(_) = *self.signature(id, name.span) {
                candidates.push(self.candidate(id, None));
            }
        }
    }

    /// After `in` both values and types may stand.
    pub(super) fn probe_domain(&mut self, name: &Name) {
        if self.is_probed(name) {
            self.probe_scope(name, None, Wanted::Type, None);
            let types = self.opening.take().into_iter().flat_map(|opening| opening.candidates);
            self.probe_scope(name, None, Wanted::Value, None);
            if let Some(opening) = &mut self.opening {
                opening.candidates.extend(types);
            }
        }
    }

    /// A record that is just begun reads like a comprehension or a set, with `first` in its braces.
    pub(super) fn probe_begun_record(
        &mut self,
        first: &ast::Expr,
        span: Span,
        expected: Option<&Ty>,
    ) {
        if let (ast::ExprKind::Name(name), Some(ty)) = (&first.kind, expected)
            && self.is_probed(name)
            && self.tree.text[span.range()].starts_with('{')
            && let Some(record) = self.as_record(&self.single(ty), span)
        {
            self.probe_fields(name, record);
        }
    }

    pub(super) fn probe_fields(&mut self, name: &Name, record: DefId) {
        if self.is_probed(name) {
            let candidates = self
                .definition(record)
                .children
                .clone()
                .into_iter()
                .map(|field| self.candidate(field, None))
                .collect();
            self.opening = Some(Opening { candidates, is_expression: false });
        }
    }
}
