//! Colour sets, sorts, operations and functions.

use std::sync::Arc;

use syntax::Span;
use syntax::ast::{self, Binary, Colset, DeclarationKind, ExprKind, PatternKind};

use super::Checker;
use super::collect::Source;
use super::names::Wanted;
use crate::definition::{Form, Signature};
use crate::hir::{self, Body, Pattern, Rule, Shape};
use crate::ty::Ty;
use crate::{DefId, Target};

impl Checker<'_> {
    pub(super) fn colset_signature(&mut self, id: DefId, colset: &Colset) -> Signature {
        let (base, form) = match colset {
            Colset::Restricted { base, with, .. } => {
                let restricts = with.is_some() && self.definition(id).children.is_empty();
                (Some(base), if restricts { Form::Restricted } else { Form::Alias })
            }
            Colset::SubsetBy(base, _) | Colset::SubsetWith(base, _) => {
                (Some(base), Form::Restricted)
            }
            Colset::Sum(_) => (None, Form::Sum),
            Colset::Index(..) => (None, Form::Index),
            Colset::Record(_) => (None, Form::Record),
        };
        let ty = match base {
            Some(base) => Ty::Alias(self.type_name(id), Arc::new(self.colour_type(base))),
            None => Ty::Data(self.type_name(id), [].into()),
        };
        Signature::Type { ty, generics: 0, form }
    }

    pub(super) fn colset_body(
        &mut self,
        id: DefId,
        colset: &Colset,
        ty: &Ty,
    ) -> Option<hir::Colset> {
        let base = if let Ty::Alias(_, base) = ty { base } else { ty };
        Some(match colset {
            Colset::Index(_, range) => hir::Colset::Bounds(self.bounds(range, &Ty::Int)?),
            Colset::SubsetWith(_, members) => {
                hir::Colset::SubsetWith(self.check(members, &Ty::list(base.clone())))
            }
            Colset::SubsetBy(_, name) => {
                let (test, result) = self.unary_function(name, base)?;
                self.require(&result, &Ty::Bool, name.span);
                hir::Colset::SubsetBy(test)
            }
            Colset::Restricted { with: Some(with), and, .. }
                if self.definition(id).children.is_empty() =>
            {
                match (base, and) {
                    (Ty::Int | Ty::List(_) | Ty::Set(_), None) => {
                        hir::Colset::Bounds(self.bounds(with, &Ty::Int)?)
                    }
                    (Ty::Str, _) => hir::Colset::Text {
                        characters: self.bounds(with, &Ty::Str)?,
                        length: and.as_ref().and_then(|length| self.bounds(length, &Ty::Int)),
                    },
                    (Ty::Error, _) => return None,
                    _ => {
                        self.report(
                            "E0305",
                            with.span,
                            format!("`{base}` cannot be restricted in this way"),
                        )
                        .help("use `subset T with [..]` or `subset T by f`");
                        return None;
                    }
                }
            }
            Colset::Restricted { and: Some(extra), .. } => {
                self.report("E0305", extra.span, "only `string with` takes an `and`");
                return None;
            }
            _ => return None,
        })
    }

    /// The two ends of `a..b`.
    pub(super) fn bounds(&mut self, range: &ast::Expr, ty: &Ty) -> Option<[hir::Expr; 2]> {
        let ExprKind::Binary(Binary::Range, _, ends) = &range.kind else {
            self.report("E0305", range.span, "expected a range such as `1..5`");
            return None;
        };
        Some([self.check(&ends[0], ty), self.check(&ends[1], ty)])
    }

    pub(super) fn generator(
        &mut self,
        id: DefId,
        owner: DefId,
        arguments: &[ast::Type],
    ) -> Signature {
        let mut rewritten = false;
        if let Source::Declaration(sort) = self.sources[owner.index as usize].0
            && let DeclarationKind::Sort { generics, equations, .. } = &sort.kind
        {
            self.set_generics(generics);
            let name = &self.definition(id).name;
            rewritten = equations
                .iter()
                .any(|equation| head(&equation.left).is_some_and(|h| h.text == *name));
        }
        let parameters = arguments.iter().map(|ty| self.colour_type(ty)).collect();
        let result = self.declared_type(owner, self.definition(id).name_span).0;
        Signature::Callable { generics: self.scope.generics.len(), parameters, result, rewritten }
    }

    pub(super) fn subsort(
        &mut self,
        id: DefId,
        parent: &ast::Type,
        generators: &[ast::Name],
    ) -> Signature {
        let base = self.colour_type(parent);
        let allowed = self.constructors(&base, parent.span);
        let mut chosen = Vec::new();
        for name in generators {
            match self.resolve(name, Wanted::Constructor) {
                Some(generator) if allowed.contains(&generator) => chosen.push(generator),
                Some(generator) if base != Ty::Error => {
                    self.report_on(
                        "E0306",
                        name.span,
                        generator,
                        format!("`{}` is not a generator of `{base}`", name.text),
                    );
                }
                _ => {}
            }
        }
        chosen.sort();
        chosen.dedup();
        Signature::Type {
            ty: Ty::Alias(self.type_name(id), Arc::new(base)),
            generics: 0,
            form: Form::Subsort(chosen),
        }
    }

    /// The constructors that a value of the type can begin with.
    pub(super) fn constructors(&mut self, ty: &Ty, used: Span) -> Vec<DefId> {
        match self.shallow(ty).clone() {
            Ty::Alias(name, inner) => match self.declared_type(name.def, used).1 {
                Form::Subsort(generators) => generators,
                _ => self.constructors(&inner, used),
            },
            Ty::Data(name, _) if self.declared_type(name.def, used).1 != Form::Record => {
                self.definition(name.def).children.clone()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn is_subsort(&mut self, ty: &Ty, used: Span) -> bool {
        let Ty::Alias(name, inner) = self.shallow(ty).clone() else { return false };
        matches!(self.declared_type(name.def, used).1, Form::Subsort(_))
            || self.is_subsort(&inner, used)
    }

    pub(super) fn equations(&mut self, sort: DefId, equations: &[ast::Rule]) {
        let ty = self.declared_type(sort, self.definition(sort).name_span).0;
        let mut groups: indexmap::IndexMap<DefId, Vec<Rule>> = Default::default();
        for equation in equations {
            let errors = self.diagnostics.len();
            let mut rule = self.rule(
                equation,
                std::slice::from_ref(&equation.left),
                std::slice::from_ref(&ty),
                &ty,
            );
            match rule.patterns.pop() {
                Some(Pattern::Compound(Shape::Constructor(head), arguments)) => {
                    groups.entry(head).or_default().push(Rule { patterns: arguments, ..rule });
                }
                Some(Pattern::Repeat(head, times, inner)) => {
                    let one = hir::Expr::new(hir::ExprKind::Const(net::Value::Int(1)), times.span);
                    let Some(times) = Arc::into_inner(times) else { continue };
                    let fewer = hir::Expr::new(
                        hir::ExprKind::Apply(net::Op::Subtract, vec![times, one]),
                        rule.span,
                    );
                    let patterns = vec![Pattern::Repeat(head, Arc::new(fewer), inner)];
                    groups.entry(head).or_default().push(Rule { patterns, ..rule });
                }
                _ if self.diagnostics.len() > errors => {}
                _ => {
                    let message = "an equation must begin with a generator of its sort";
                    self.report("E0307", equation.left.span, message);
                }
            }
        }
        for (head, rules) in groups {
            self.check_overlaps(&rules);
            self.set_body(head, Body::Rules(rules));
        }
    }

    fn rule(
        &mut self,
        rule: &ast::Rule,
        patterns: &[ast::Pattern],
        types: &[Ty],
        result: &Ty,
    ) -> Rule {
        self.scoped(|this| Rule {
            patterns: patterns
                .iter()
                .zip(types)
                .map(|(pattern, ty)| this.pattern_since(pattern, ty, 0))
                .collect(),
            guard: rule.condition.as_ref().map(|condition| this.check(condition, &Ty::Bool)),
            body: this.check(&rule.right, result),
            span: rule.left.span,
        })
    }

    pub(super) fn op_rules(
        &mut self,
        id: DefId,
        written: &[ast::Rule],
        parameters: &[Ty],
        result: &Ty,
    ) -> Vec<Rule> {
        let name = self.definition(id).name.clone();
        let errors = self.diagnostics.len();
        let mut rules = Vec::new();
        for rule in written {
            let arguments = match &rule.left.kind {
                PatternKind::Apply { times: None, arguments, .. } => &arguments[..],
                _ => &[],
            };
            match head(&rule.left).filter(|head| head.text == name) {
                Some(head) => self.refer(head, Target::Definition(id)),
                None => {
                    self.report_on(
                        "E0307",
                        rule.left.span,
                        id,
                        format!("a rule of `{name}` must begin with `{name}`"),
                    );
                    continue;
                }
            }
            if self.check_arity(id, parameters.len(), arguments.len(), rule.left.span) {
                rules.push(self.rule(rule, arguments, parameters, result));
            }
        }
        if self.diagnostics.len() == errors {
            self.check_overlaps(&rules);
            self.check_op_cases(id, &rules, parameters);
        }
        for (at, ty) in parameters.iter().enumerate() {
            if self.is_subsort(ty, self.definition(id).name_span) {
                for Rule { patterns, span, .. } in &mut rules {
                    patterns[at] =
                        Pattern::Within(ty.clone(), *span, Box::new(patterns[at].clone()));
                }
            }
        }
        rules
    }

    /// Checks and stores the body of a `fun`, and gives its type.
    pub(super) fn fun_body(
        &mut self,
        id: DefId,
        declared: &[(ast::Pattern, ast::Type)],
        types: &[Ty],
        body: &ast::Expr,
        result: Option<&Ty>,
    ) -> Ty {
        let parameter = |((pattern, _), ty): (&(ast::Pattern, _), &Ty)| match &pattern.kind {
            PatternKind::Name(name) => Pattern::Local(self.declare(name, ty.clone(), 0)),
            _ => self.pattern_since(pattern, ty, 0),
        };
        let patterns = declared.iter().zip(types).map(parameter).collect();
        let (body, ty) = self.expr(body, result);
        let ty = self.settled(&ty, body.span);
        let span = self.definition(id).name_span;
        let rules = vec![Rule { patterns, guard: None, body, span }];
        self.check_op_cases(id, &rules, types);
        self.set_body(id, Body::Rules(rules));
        ty
    }
}

fn head(pattern: &ast::Pattern) -> Option<&ast::Name> {
    match &pattern.kind {
        PatternKind::Apply { head, .. } | PatternKind::Name(head) => Some(head),
        _ => None,
    }
}
