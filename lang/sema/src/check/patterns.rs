//! Patterns in rules, matches, `let`s and binders.

use std::sync::Arc;

use net::Value;
use syntax::ast::{self, Literal, Name, PatternKind};
use syntax::{Span, closest};

use super::Checker;
use super::expressions::literal;
use super::names::Wanted;
use crate::definition::{Local, Namespace, Signature};
use crate::hir::{Body, ExprKind, Pattern, Shape};
use crate::ty::Ty;
use crate::{DefKind, Target};

/// Up to here `f^n(p)` is written out, so that overlaps and missing cases are seen.
const MAX_WRITTEN_OUT: i64 = 16;

impl Checker<'_> {
    pub(super) fn pattern(&mut self, written: &ast::Pattern, ty: &Ty) -> Pattern {
        self.pattern_since(written, ty, self.scope.locals.len())
    }

    /// Checks a pattern whose variables must differ from those declared since the scope held `since`.
    pub(super) fn pattern_since(
        &mut self,
        written: &ast::Pattern,
        ty: &Ty,
        since: usize,
    ) -> Pattern {
        let span = written.span;
        match &written.kind {
            PatternKind::Missing | PatternKind::Any => Pattern::Any,
            PatternKind::Literal(value) => {
                let (value, found) = literal(value);
                self.require(&found, ty, span);
                Pattern::Const(value)
            }
            PatternKind::Name(name) => self.named_pattern(name, ty, since),
            PatternKind::Apply { head, times, arguments } => {
                self.term(head, times.as_ref(), arguments, ty, span, since)
            }
            PatternKind::Tuple(parts) if parts.is_empty() => {
                self.require(&Ty::Unit, ty, span);
                Pattern::Any
            }
            PatternKind::Tuple(parts) => self.tuple(parts, ty, span, since),
            PatternKind::List(items) => {
                let item = self.list_item(ty, span);
                Pattern::Compound(
                    Shape::List,
                    items.iter().map(|each| self.pattern_since(each, &item, since)).collect(),
                )
            }
            PatternKind::Cons(parts) => {
                let item = self.list_item(ty, span);
                let head = self.pattern_since(&parts[0], &item, since);
                Pattern::Cons(Box::new([
                    head,
                    self.pattern_since(&parts[1], &Ty::list(item), since),
                ]))
            }
            PatternKind::Record(fields) => self.record_pattern(fields, ty, span, since),
            PatternKind::Alternatives(all) => self.alternatives(all, ty, since),
        }
    }

    /// The variables of the first alternative are those of the others too.
    fn alternatives(&mut self, written: &[ast::Pattern], ty: &Ty, since: usize) -> Pattern {
        let outer = self.scope.locals.len();
        let shared = self.scope.shared.len();
        let mut all = Vec::new();
        let mut bound = Vec::new();
        for (at, alternative) in written.iter().enumerate() {
            all.push(self.pattern_since(alternative, ty, since));
            let own = self.scope.locals.split_off(outer);
            if at == 0 {
                self.scope.shared.extend(&own);
                bound.clone_from(&own);
            }
            let lacking = bound.iter().find(|local| !own.contains(local));
            let added = Vec::from_iter(own.iter().filter(|local| !bound.contains(local)));
            let odd = lacking.map(|local| (local, alternative));
            if let Some((local, without)) = odd.or(added.first().map(|local| (*local, &written[0])))
            {
                let Local { name, span, .. } = &self.locals[local.0 as usize];
                let message = format!("this alternative does not bind `{name}`");
                let binder = self.here(*span);
                self.report("E0316", without.span, message)
                    .label(binder, "another one binds it here")
                    .help("all alternatives bind the same names; write `_` for what is not needed");
                self.scope.shared.extend(added.iter().copied());
                bound.extend(added);
            }
        }
        self.scope.shared.truncate(shared);
        self.scope.locals.extend(bound);
        Pattern::Alternatives(all)
    }

    fn list_item(&mut self, ty: &Ty, span: Span) -> Ty {
        let item = self.unknown();
        if self.require(&Ty::list(item.clone()), ty, span) { item } else { Ty::Error }
    }

    fn patterns(&mut self, written: &[ast::Pattern], types: &[Ty], since: usize) -> Vec<Pattern> {
        let types = types.iter().chain(std::iter::repeat(&Ty::Error));
        written
            .iter()
            .zip(types)
            .map(|(pattern, ty)| self.pattern_since(pattern, ty, since))
            .collect()
    }

    fn tuple(&mut self, parts: &[ast::Pattern], ty: &Ty, span: Span, since: usize) -> Pattern {
        let mut types = self.unknowns(parts.len());
        if !self.require(&Ty::Tuple(types.clone().into()), ty, span) {
            types.clear();
        }
        Pattern::Compound(Shape::Tuple, self.patterns(parts, &types, since))
    }

    fn named_pattern(&mut self, name: &Name, ty: &Ty, since: usize) -> Pattern {
        self.probe_scope(name, None, Wanted::Constructor, Some(ty));
        if let Some(id) = self.lookup(Namespace::Value, &name.text) {
            let definition = self.definition(id);
            // A name from `unit with e` or `bool with (no, yes)` is all of its declaration.
            let is_synonym =
                definition.kind == DefKind::Val && definition.span == definition.name_span;
            let signature = (is_synonym || definition.kind == DefKind::Constructor)
                .then(|| self.signature(id, name.span));
            match signature.as_deref() {
                Some(Signature::Callable { parameters, .. }) if parameters.is_empty() => {
                    return self.term(name, None, &[], ty, name.span, since);
                }
                Some(Signature::Value(found)) => {
                    self.refer(name, Target::Definition(id));
                    self.require(found, ty, name.span);
                    return match &self.definition(id).body {
                        Body::Constant(value)
                            if let ExprKind::Const(truth @ Value::Bool(_)) = &value.kind =>
                        {
                            Pattern::Const(truth.clone())
                        }
                        _ => Pattern::Any,
                    };
                }
                _ => {}
            }
        }
        self.check_catch_all(name, ty);
        Pattern::Local(self.declare(name, ty.clone(), since))
    }

    /// Warns of a variable that was probably meant as a constructor or a constant.
    fn check_catch_all(&mut self, name: &Name, ty: &Ty) {
        let is_capitalised = name.text.starts_with(char::is_uppercase);
        let constructors = self.constructors(ty, name.span);
        let names = constructors.iter().map(|id| self.definition(*id).name.as_str());
        let alike = names.filter(|other| other.starts_with(char::is_uppercase) == is_capitalised);
        let meant = closest(&name.text, alike).filter(|_| name.text.len() > 3).map(String::from);
        let hides = self.lookup(Namespace::Value, &name.text).is_some_and(|id| {
            is_capitalised
                && matches!(
                    self.definition(id).kind,
                    DefKind::Param | DefKind::Val | DefKind::ValueParameter
                )
        });
        if hides || meant.is_some() {
            self.report(
                "W0004",
                name.span,
                format!("`{}` is a new variable here, and matches every value", name.text),
            )
            .help("compare with a constant in an `if` condition")
            .suggest(meant);
        }
    }

    fn term(
        &mut self,
        head: &Name,
        times: Option<&ast::Expr>,
        arguments: &[ast::Pattern],
        ty: &Ty,
        span: Span,
        since: usize,
    ) -> Pattern {
        let id = self.resolve(head, Wanted::Constructor);
        let Some((id, (parameters, result))) =
            id.and_then(|id| Some((id, self.instantiate(id, span)?)))
        else {
            self.patterns(arguments, &[], since);
            return Pattern::Any;
        };
        self.require(&result, ty, span);
        let parts = match &parameters[..] {
            [only] if arguments.len() > 1 && matches!(self.structure(only), Ty::Tuple(_)) => {
                vec![self.tuple(arguments, only, span, since)]
            }
            _ if self.check_arity(id, parameters.len(), arguments.len(), span) => {
                self.patterns(arguments, &parameters, since)
            }
            _ => {
                self.patterns(arguments, &[], since);
                return Pattern::Any;
            }
        };
        let wrap = |parts| Pattern::Compound(Shape::Constructor(id), parts);
        let Some(times) = times else { return wrap(parts) };
        let inner = match <[Pattern; 1]>::try_from(parts) {
            Ok([inner]) if self.unify(&parameters[0], &result) => inner,
            _ => {
                self.report_on(
                    "E0301",
                    span,
                    id,
                    format!(
                        "`{}` cannot be repeated: it must take one value of its own sort",
                        head.text
                    ),
                );
                return Pattern::Any;
            }
        };
        match times.kind {
            ast::ExprKind::Literal(Literal::Int(times @ 1..=MAX_WRITTEN_OUT)) => {
                (0..times).fold(inner, |inner, _| wrap(vec![inner]))
            }
            _ => {
                let times = self.within(self.scope.module, |this| this.check(times, &Ty::Int));
                Pattern::Repeat(id, Arc::new(times), Box::new(inner))
            }
        }
    }

    fn record_pattern(
        &mut self,
        fields: &[(Name, ast::Pattern)],
        ty: &Ty,
        span: Span,
        since: usize,
    ) -> Pattern {
        let names: Vec<_> = fields.iter().map(|(name, _)| name).collect();
        let record = self.record_with(&names, Some(ty), span);
        let mut parts =
            vec![Pattern::Any; record.map_or(0, |record| self.definition(record).children.len())];
        for (written, (name, pattern)) in fields.iter().enumerate() {
            if let Some(first) = names[..written].iter().find(|other| other.text == name.text) {
                self.report_twice(name, self.here(first.span));
            }
            match record.and_then(|record| self.record_field(record, name)) {
                Some((at, ty)) => parts[at] = self.pattern_since(pattern, &ty, since),
                None => _ = self.pattern_since(pattern, &Ty::Error, since),
            }
        }
        let Some(record) = record else { return Pattern::Any };
        let found = self.declared_type(record, span).0;
        self.require(&found, ty, span);
        Pattern::Compound(Shape::Record(record), parts)
    }
}
