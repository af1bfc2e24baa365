//! Works out signatures on demand, so that a declaration may use one that comes later.
//!
//! Each is worked out once. One that is asked for while it is being worked out lies on a cycle,
//! which is reported.

use std::sync::Arc;

use net::Value;
use syntax::Span;
use syntax::ast::{self, DeclarationKind, PropertyKind, TypeKind};

use super::collect::Source;
use super::names::Wanted;
use super::{Checker, Progress, builtins};
use crate::definition::{Form, Namespace, Signature};
use crate::diagnostic::counted;
use crate::hir::{self, Body};
use crate::ty::{Ty, TypeName};
use crate::{DefId, DefKind, Target};

/// Declarations that wait for each other's types.
const MAX_CHAIN: usize = 2_000;

impl<'a> Checker<'a> {
    /// The signature of `id`, which is used at `used`.
    pub(super) fn signature(&mut self, id: DefId, used: Span) -> Arc<Signature> {
        let at = id.index as usize;
        match (id.file == self.id).then(|| self.sources[at]) {
            None | Some((_, Progress::Done)) => {}
            Some((_, Progress::Started)) => self.report_cycle(id, used),
            Some(_) if self.resolving.len() >= MAX_CHAIN => {
                self.report(
                    "E0105",
                    used,
                    format!("more than {MAX_CHAIN} declarations depend on each other in a row"),
                );
            }
            Some((source, Progress::Waiting)) => {
                self.sources[at].1 = Progress::Started;
                self.resolving.push(id);
                let signature =
                    self.within(self.definitions[at].module, |this| this.work_out(id, source));
                self.resolving.pop();
                self.definitions[at].signature = Arc::new(signature);
                self.sources[at].1 = Progress::Done;
            }
        }
        self.definition(id).signature.clone()
    }

    fn report_cycle(&mut self, id: DefId, used: Span) {
        let cycle = self.resolving.iter().skip_while(|member| **member != id).take(8);
        let links: Vec<_> = cycle.map(|member| self.location(*member)).collect();
        let name = self.definition(id).name.clone();
        let kind = self.definition(id).kind;
        let report = self.report("E0209", used, format!("`{name}` is defined in terms of itself"));
        for link in links {
            report.label(link, "part of the cycle");
        }
        if kind == DefKind::Fun {
            report.help("a recursive function must state its result type");
        }
    }

    pub(super) fn set_body(&mut self, id: DefId, body: Body) {
        self.definitions[id.index as usize].body = body;
    }

    /// The type that a type's name stands for, with its own parameters as arguments.
    pub(super) fn declared_type(&mut self, id: DefId, used: Span) -> (Ty, Form) {
        match &*self.signature(id, used) {
            Signature::Type { ty, form, .. } => (ty.clone(), form.clone()),
            _ => (Ty::Error, Form::Alias),
        }
    }

    pub(super) fn type_name(&self, def: DefId) -> TypeName {
        TypeName { def, text: syntax::spelling(&self.definition(def).name).into() }
    }

    fn work_out(&mut self, id: DefId, source: Source<'a>) -> Signature {
        let span = self.definition(id).name_span;
        match source {
            Source::Declaration(declaration) => {
                self.declaration_signature(id, &declaration.kind, span)
            }
            Source::Generator(owner, arguments) => self.generator(id, owner, arguments),
            Source::Index(owner) => {
                let result = self.declared_type(owner, span).0;
                Signature::Callable {
                    generics: 0,
                    parameters: vec![Ty::Int],
                    result,
                    rewritten: false,
                }
            }
            Source::Typed(ty) => Signature::Value(self.ty(ty)),
            Source::PlaceParameter(ty) => {
                Signature::Place(ty.map_or(Ty::Unit, |ty| self.colour_type(ty)))
            }
            Source::Variable(ty) => self.binding_variable(ty),
            Source::Synonym(owner, truth) => {
                let value = hir::ExprKind::Const(truth.map_or(Value::Unit, Value::Bool));
                self.set_body(id, Body::Constant(hir::Expr::new(value, span)));
                Signature::Value(self.declared_type(owner, span).0)
            }
            Source::Cluster(_) => Signature::None,
        }
    }

    fn declaration_signature(
        &mut self,
        id: DefId,
        kind: &'a DeclarationKind,
        span: Span,
    ) -> Signature {
        match kind {
            DeclarationKind::Constant { ty: Some(ty), .. } => Signature::Value(self.ty(ty)),
            DeclarationKind::Constant { value, .. } => {
                let (value, ty) = self.expr(value, None);
                let ty = self.settled(&ty, value.span);
                self.set_body(id, Body::Constant(value));
                Signature::Value(ty)
            }
            DeclarationKind::Colset(colset) => self.colset_signature(id, colset),
            DeclarationKind::Sort { generics, .. } => {
                let ty = Ty::Data(self.type_name(id), self.set_generics(generics).into());
                Signature::Type { ty, generics: generics.len(), form: Form::Sum }
            }
            DeclarationKind::Subsort { parent, generators } => self.subsort(id, parent, generators),
            DeclarationKind::Op { generics, parameters, result, .. } => {
                self.set_generics(generics);
                let parameters = parameters.iter().map(|ty| self.ty(ty)).collect();
                Signature::Callable {
                    generics: generics.len(),
                    parameters,
                    result: self.ty(result),
                    rewritten: false,
                }
            }
            DeclarationKind::Fun { generics, parameters: declared, result, body } => {
                self.set_generics(generics);
                let parameters: Vec<_> = declared.iter().map(|(_, ty)| self.ty(ty)).collect();
                let result = match result {
                    Some(result) => self.ty(result),
                    None => self.fun_body(id, declared, &parameters, body, None),
                };
                Signature::Callable {
                    generics: generics.len(),
                    parameters,
                    result,
                    rewritten: false,
                }
            }
            DeclarationKind::Var { indexes, ty, initial } => self.var(id, indexes, ty, initial),
            DeclarationKind::Variables { ty, .. } => self.binding_variable(ty),
            DeclarationKind::Place { ty, .. } | DeclarationKind::SetPlace { ty, .. } => {
                Signature::Place(ty.as_ref().map_or(Ty::Unit, |ty| self.colour_type(ty)))
            }
            DeclarationKind::Transition { variables, .. } => {
                let typed =
                    variables.iter().map(|(name, ty)| (name.text.clone(), self.colour_type(ty)));
                Signature::Transition { index: None, variables: typed.collect() }
            }
            DeclarationKind::Instance { index, module, .. } => {
                let index = index.as_ref().map(|binder| self.domain(&binder.domain).1);
                let index = index.map(|ty| self.settled(&ty, span));
                self.resolve(module, Wanted::Module)
                    .map_or(Signature::None, |module| Signature::Instance { index, module })
            }
            DeclarationKind::Sync { index, priority, timing, parts } => {
                self.sync(id, index, priority, timing.as_ref(), parts)
            }
            DeclarationKind::Property { kind: PropertyKind::Measure, body, fairness } => {
                self.measure(id, body, fairness)
            }
            _ => Signature::None,
        }
    }

    /// Checks what the signature left unchecked.
    pub(super) fn check_body(&mut self, id: DefId) {
        let span = self.definition(id).name_span;
        let module = self.definition(id).module;
        let signature = self.signature(id, span);
        self.within(module, |this| match this.sources[id.index as usize].0 {
            Source::Declaration(declaration) => {
                this.declaration_body(id, &declaration.kind, &signature)
            }
            Source::Cluster(cluster) => {
                let cluster = this.cluster(cluster);
                this.set_body(id, Body::Cluster(cluster));
            }
            _ => {}
        });
    }

    fn declaration_body(&mut self, id: DefId, kind: &'a DeclarationKind, signature: &Signature) {
        use DeclarationKind as Kind;
        let body = match (kind, signature) {
            (Kind::Constant { ty: Some(_), value, .. }, Signature::Value(ty)) => {
                Body::Constant(self.check(value, ty))
            }
            (Kind::Colset(colset), Signature::Type { ty, .. }) => {
                self.colset_body(id, colset, ty).map_or(Body::None, Body::Colset)
            }
            (Kind::Sort { generics, equations, .. }, _) => {
                self.set_generics(generics);
                self.equations(id, equations);
                return;
            }
            (Kind::Op { generics, rules, .. }, Signature::Callable { parameters, result, .. }) => {
                self.set_generics(generics);
                Body::Rules(self.op_rules(id, rules, parameters, result))
            }
            (
                Kind::Fun { generics, parameters: declared, result: Some(_), body },
                Signature::Callable { parameters, result, .. },
            ) => {
                self.set_generics(generics);
                self.fun_body(id, declared, parameters, body, Some(result));
                return;
            }
            (
                Kind::Place { initial, capacity, .. } | Kind::SetPlace { initial, capacity, .. },
                Signature::Place(ty),
            ) => Body::Place {
                initial: initial.as_ref().map(|tokens| self.initial_tokens(id, tokens, ty)),
                capacity: capacity.as_ref().map(|limit| self.check(limit, &Ty::Int)),
            },
            (Kind::Initially(condition) | Kind::Constraint(condition), _) => {
                Body::Condition(self.check(condition, &Ty::Bool))
            }
            (Kind::Fairness(assumed), _) => Body::Fairness(self.assumptions(assumed, None)),
            (Kind::Scenario(lines), _) => self.scenario(lines),
            (
                Kind::Transition { variables, clauses },
                Signature::Transition { variables: typed, .. },
            ) => Body::Transition(self.transition(id, variables, typed, clauses)),
            (
                Kind::Instance { index, module: name, arguments },
                Signature::Instance { module, .. },
            ) => self.instance(index, *module, name.span, arguments),
            (Kind::Property { kind: PropertyKind::Measure, .. }, _) => return,
            (Kind::Property { kind, body, fairness }, _) => self.property(*kind, body, fairness),
            _ => return,
        };
        self.set_body(id, body);
    }

    pub(super) fn set_generics(&mut self, names: &[ast::Name]) -> Vec<Ty> {
        for (at, name) in names.iter().enumerate() {
            if let Some(first) = names[..at].iter().find(|other| other.text == name.text) {
                self.report_twice(name, self.here(first.span));
            }
        }
        self.scope.generics = names.iter().map(|name| name.text.as_str().into()).collect();
        let generics = self.scope.generics.iter().enumerate();
        generics.map(|(at, name)| Ty::Generic(at, name.clone())).collect()
    }

    /// The type of a token or of a variable of a transition.
    pub(super) fn colour_type(&mut self, written: &ast::Type) -> Ty {
        let ty = self.ty(written);
        if ty.mentions(&|part| matches!(part, Ty::Multiset(_))) {
            self.report("E0303", written.span, "a multiset cannot be a colour").help("use a list");
            return Ty::Error;
        }
        ty
    }

    pub(super) fn ty(&mut self, written: &ast::Type) -> Ty {
        let (name, arguments) = match &written.kind {
            TypeKind::Missing => return Ty::Error,
            TypeKind::Tuple(parts) => {
                return Ty::Tuple(parts.iter().map(|part| self.ty(part)).collect());
            }
            TypeKind::Named(name, arguments) => (name, arguments),
        };
        let arguments: Vec<_> = arguments.iter().map(|argument| self.ty(argument)).collect();
        self.named_type(name, &arguments)
    }

    pub(super) fn named_type(&mut self, name: &ast::Name, arguments: &[Ty]) -> Ty {
        let generic = self.scope.generics.iter().position(|generic| **generic == name.text);
        let builtin =
            builtins::ty(&name.text).filter(|_| self.lookup(Namespace::Type, &name.text).is_none());
        let (ty, generics) = if let Some(at) = generic {
            (Ty::Generic(at, self.scope.generics[at].clone()), 0)
        } else if let Some((word, ty)) = builtin {
            self.refer(name, Target::Builtin(word));
            (ty.clone(), ty.arguments().len())
        } else {
            let signature =
                self.resolve(name, Wanted::Type).map(|id| self.signature(id, name.span));
            let Some(Signature::Type { ty, generics, .. }) = signature.as_deref() else {
                return Ty::Error;
            };
            (ty.clone(), *generics)
        };
        if arguments.len() != generics {
            let wanted = counted(generics, "type argument");
            self.report(
                "E0304",
                name.span,
                format!("`{}` takes {wanted}, not {}", name.text, arguments.len()),
            );
            return Ty::Error;
        }
        ty.substitute(arguments)
    }
}
