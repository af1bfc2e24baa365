//! Looks up names and paths, and says what was probably meant when that fails.

use syntax::ast::{self, ExprKind, Name};
use syntax::{Span, closest};

use super::Checker;
use crate::definition::{Local, Namespace, Signature};
use crate::hir::{LocalId, Path};
use crate::ty::Ty;
use crate::{BuiltInKind, DefId, DefKind, Target, built_in};

const NAMESPACES: [Namespace; 5] = [
    Namespace::Value,
    Namespace::Type,
    Namespace::Transition,
    Namespace::Module,
    Namespace::Fairness,
];
/// Past this many errors in a file no suggestions are sought, since each search reads every name.
const MAX_SUGGESTIONS: usize = 100;

/// What a name must stand for where it is used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Value,
    Callable,
    Constructor,
    Place,
    Instance,
    Transition,
    Type,
    Module,
    /// A place, a `var` or an instance.
    Part,
    Var,
    Fairness,
}

impl Wanted {
    pub(super) fn namespace(self) -> Namespace {
        match self {
            Wanted::Transition => Namespace::Transition,
            Wanted::Type => Namespace::Type,
            Wanted::Module => Namespace::Module,
            Wanted::Fairness => Namespace::Fairness,
            _ => Namespace::Value,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Wanted::Value => "value",
            Wanted::Callable => "function",
            Wanted::Constructor => "constructor",
            Wanted::Place | Wanted::Part => "place",
            Wanted::Instance => "module instance",
            Wanted::Transition => "transition",
            Wanted::Type => "type",
            Wanted::Module => "module",
            Wanted::Var => DefKind::Var.noun(),
            Wanted::Fairness => DefKind::Fairness.noun(),
        }
    }

    pub(super) fn accepts(self, kind: DefKind) -> bool {
        use DefKind::*;
        kind.namespace() == Some(self.namespace())
            && match self {
                Wanted::Value => kind != Instance,
                Wanted::Callable => matches!(kind, Fun | Op | Constructor | Place | PlaceParameter),
                Wanted::Constructor => kind == Constructor,
                Wanted::Place => matches!(kind, Place | PlaceParameter),
                Wanted::Instance => kind == Instance,
                Wanted::Part => matches!(kind, Place | Var | Instance),
                Wanted::Var => kind == Var,
                Wanted::Transition | Wanted::Type | Wanted::Module | Wanted::Fairness => true,
            }
    }
}

/// What Tessera calls a thing that other languages know by this name.
fn known_as(word: &str, wanted: Wanted) -> Option<&'static str> {
    Some(match (wanted, word) {
        (Wanted::Value, "TRUE" | "True") => "true",
        (Wanted::Value, "FALSE" | "False") => "false",
        (Wanted::Value | Wanted::Type, "BOOLEAN" | "boolean") => "bool",
        (Wanted::Type, "Nat" | "byte" | "short" | "integer") => "int",
        (Wanted::Type, "Seq") => "list",
        (Wanted::Callable, "Len" | "len") => "length",
        (Wanted::Callable, "Head") => "hd",
        (Wanted::Callable, "Tail") => "tl",
        (Wanted::Callable, "Cardinality") => "size",
        (Wanted::Callable, "SUBSET") => "subsets",
        (Wanted::Callable, "ENABLED") => "enabled",
        _ => return None,
    })
}

impl Checker<'_> {
    pub(super) fn new_local(&mut self, name: &Name, ty: Ty) -> LocalId {
        let id = LocalId(self.locals.len() as u32);
        self.locals.push(Local { name: name.text.clone(), span: name.span, ty });
        id
    }

    /// A variable that the text does not have.
    pub(super) fn hidden_local(&mut self) -> LocalId {
        self.new_local(&Name::default(), Ty::Error)
    }

    /// Declares a variable that must differ from those declared since the scope held `since`.
    pub(super) fn declare(&mut self, name: &Name, ty: Ty, since: usize) -> LocalId {
        let same = |id: &&LocalId| self.locals[id.0 as usize].name == name.text;
        let shared = self.scope.shared.iter().rfind(same).copied();
        if let Some(first) = self.scope.locals[since..].iter().find(same) {
            let first = self.here(self.locals[first.0 as usize].span);
            self.report("E0206", name.span, format!("`{}` is bound twice", name.text))
                .label(first, "first bound here")
                .help("give it another name, and compare the two in a condition");
        }
        let id = match shared {
            Some(first) => {
                self.require(&ty, &self.locals[first.0 as usize].ty.clone(), name.span);
                first
            }
            None => self.new_local(name, ty),
        };
        self.refer(name, Target::Local(id.0));
        self.scope.locals.push(id);
        id
    }

    pub(super) fn local(&self, name: &str) -> Option<LocalId> {
        self.scope.locals.iter().rfind(|id| self.locals[id.0 as usize].name == name).copied()
    }

    /// A member of the module at hand, or else a global.
    pub(super) fn lookup(&self, namespace: Namespace, name: &str) -> Option<DefId> {
        let inner =
            self.scope.module.and_then(|module| self.names.get(&(Some(module), namespace, name)));
        inner.or_else(|| self.names.get(&(None, namespace, name))).copied()
    }

    pub(super) fn is_declared_anywhere(&self, name: &str) -> bool {
        NAMESPACES.into_iter().any(|namespace| self.lookup(namespace, name).is_some())
    }

    pub(super) fn field(&self, record: DefId, name: &str) -> Option<(usize, DefId)> {
        let mut fields = self.definition(record).children.iter().copied().enumerate();
        fields.find(|(_, id)| {
            self.definition(*id).kind == DefKind::Field && self.definition(*id).name == name
        })
    }

    pub(super) fn resolve(&mut self, name: &Name, wanted: Wanted) -> Option<DefId> {
        self.resolve_in(None, name, wanted)
    }

    /// Finds `name` among the members of `module`, or in scope, and reports if that fails.
    fn resolve_in(&mut self, module: Option<DefId>, name: &Name, wanted: Wanted) -> Option<DefId> {
        self.probe_scope(name, module, wanted, None);
        let find = |namespace| match module {
            Some(_) => self.names.get(&(module, namespace, name.text.as_str())).copied(),
            None => self.lookup(namespace, &name.text),
        };
        if name.text.is_empty() {
            return None;
        }
        let Some(id) = find(wanted.namespace()).or_else(|| NAMESPACES.into_iter().find_map(find))
        else {
            self.report_unknown(module, name, wanted);
            return None;
        };
        self.refer(name, Target::Definition(id));
        let kind = self.definition(id).kind;
        if !wanted.accepts(kind) {
            self.report_wrong_kind(name, id, wanted, module.is_none());
        }
        wanted.accepts(kind).then_some(id)
    }

    fn report_wrong_kind(&mut self, name: &Name, id: DefId, wanted: Wanted, is_whole_path: bool) {
        let kind = self.definition(id).kind;
        let text = &name.text;
        let message =
            format!("expected a {}, but `{text}` is {}", wanted.noun(), kind.with_article());
        let report = self.report_on("E0207", name.span, id, message);
        match (wanted, kind) {
            (Wanted::Value, DefKind::Transition | DefKind::Sync) => {
                report.help(format!("write `enabled({text})` to ask whether it can fire"));
            }
            (Wanted::Fairness, DefKind::Transition | DefKind::Sync) => {
                report.help("write `weak` or `strong` before a transition");
                if is_whole_path {
                    let start = Span::new(name.span.start, name.span.start);
                    report.fix(format!("Write `weak {text}`"), start, "weak ");
                }
            }
            (Wanted::Place, DefKind::Var) => {
                report.help(format!("read it by its name, and change it with `{text} := e;`"));
            }
            (Wanted::Var, DefKind::Place | DefKind::PlaceParameter) => {
                report.help("change a place with `take` and `give`");
            }
            _ => {}
        }
    }

    pub(super) fn report_unknown(&mut self, module: Option<DefId>, name: &Name, wanted: Wanted) {
        if module.is_none() && (self.imports.incomplete || !self.imports.problems.is_empty()) {
            return;
        }
        let suggestion = self.suggestion(module, &name.text, wanted);
        let noun = wanted.noun();
        let text = &name.text;
        self.not_found.insert(name.span, (module, text.clone()));
        let report = match module {
            Some(id) => {
                let message =
                    format!("module `{}` has no {noun} `{text}`", self.definition(id).name);
                self.report_on("E0203", name.span, id, message)
            }
            None => self.report("E0203", name.span, format!("cannot find the {noun} `{text}`")),
        };
        match known_as(text, wanted).filter(|_| module.is_none()) {
            Some(meant) => report.suggest_text(meant.into()),
            None => report.suggest(suggestion),
        };
    }

    pub(super) fn suggestion(
        &self,
        module: Option<DefId>,
        word: &str,
        wanted: Wanted,
    ) -> Option<String> {
        if self.diagnostics.len() > MAX_SUGGESTIONS {
            return None;
        }
        let visible = |owner: Option<DefId>| {
            owner == module || (module.is_none() && owner == self.scope.module)
        };
        let fitting = self
            .names
            .iter()
            .filter(|(key, id)| visible(key.0) && wanted.accepts(self.definition(**id).kind));
        let mut candidates: Vec<&str> = fitting.map(|(key, _)| key.2).collect();
        match wanted {
            _ if module.is_some() => {}
            Wanted::Value => {
                candidates.extend(
                    self.scope.locals.iter().map(|id| self.locals[id.0 as usize].name.as_str()),
                );
                candidates.extend(built_in::names(BuiltInKind::Value).map(|name| -> &str { name }));
            }
            Wanted::Callable => candidates
                .extend(built_in::names(BuiltInKind::Function).map(|name| -> &str { name })),
            Wanted::Type => {
                candidates.extend(built_in::names(BuiltInKind::Type).map(|name| -> &str { name }))
            }
            _ => {}
        }
        closest(word, candidates).map(String::from)
    }

    /// Whether the expression is an instance, so that a dot after it selects a member.
    pub(super) fn is_instance(&mut self, expr: &ast::Expr) -> bool {
        self.module_of(expr).is_some()
    }

    /// The member `name` of the instance that `base` names, if there is one.
    pub(super) fn member(&mut self, base: &ast::Expr, name: &str) -> Option<DefId> {
        let module = self.module_of(base)??;
        self.names.get(&(Some(module), Namespace::Value, name)).copied()
    }

    /// What `name` or `a.name` stands for, unless it is a variable. Reports nothing.
    pub(super) fn named(&mut self, expr: &ast::Expr) -> Option<DefId> {
        match &expr.kind {
            ExprKind::Name(name) if self.local(&name.text).is_none() => {
                self.lookup(Namespace::Value, &name.text)
            }
            ExprKind::Field(base, name) => self.member(base, &name.text),
            _ => None,
        }
    }

    /// For an instance its module, unless that is unknown.
    fn module_of(&mut self, expr: &ast::Expr) -> Option<Option<DefId>> {
        let id = match &expr.kind {
            ExprKind::Name(name) if self.local(&name.text).is_none() => {
                self.lookup(Namespace::Value, &name.text)
            }
            ExprKind::Index(pair) => return self.module_of(&pair[0]),
            ExprKind::Field(base, name) => match self.module_of(base)? {
                None => return Some(None),
                module => self.names.get(&(module, Namespace::Value, name.text.as_str())).copied(),
            },
            _ => None,
        };
        let id = id.filter(|id| self.definition(*id).kind == DefKind::Instance)?;
        Some(if let Signature::Instance { module, .. } = *self.signature(id, expr.span) {
            Some(module)
        } else {
            None
        })
    }

    /// Resolves `name`, `a.name` or `a[i].name`.
    pub(super) fn path(&mut self, expr: &ast::Expr, wanted: Wanted) -> Option<Path> {
        let (named, index) = match &expr.kind {
            ExprKind::Index(pair) => (&pair[0], Some(&pair[1])),
            _ => (expr, None),
        };
        let (mut steps, id) = match &named.kind {
            ExprKind::Name(name) => (Vec::new(), self.resolve(name, wanted)?),
            ExprKind::Field(base, name) => {
                let base = self.path(base, Wanted::Instance)?;
                let Signature::Instance { module, .. } = *self.signature(base.target(), base.span)
                else {
                    return None;
                };
                (base.steps, self.resolve_in(Some(module), name, wanted)?)
            }
            ExprKind::Missing => return None,
            _ => {
                self.report(
                    "E0207",
                    expr.span,
                    format!("expected the name of a {}", wanted.noun()),
                );
                return None;
            }
        };
        steps.push((id, self.index(id, index, expr.span)?));
        Some(Path { steps, span: expr.span })
    }

    /// Checks that an array has an index and that nothing else has.
    fn index(
        &mut self,
        id: DefId,
        index: Option<&ast::Expr>,
        span: Span,
    ) -> Option<Option<crate::hir::Expr>> {
        let kind = self.definition(id).kind;
        let name = self.definition(id).name.clone();
        let signature =
            matches!(kind, DefKind::Instance | DefKind::Sync).then(|| self.signature(id, span));
        let ty = match signature.as_deref() {
            Some(Signature::Instance { index, .. } | Signature::Transition { index, .. }) => {
                index.as_ref()
            }
            Some(_) => return None,
            None => None,
        };
        let message = match (ty, index) {
            (Some(ty), Some(index)) => return Some(Some(self.check(index, ty))),
            (None, None) => return Some(None),
            (Some(_), None) => format!("`{name}` is an array, so it needs an index"),
            (None, Some(_)) => format!("`{name}` is not an array"),
        };
        self.report_on("E0208", span, id, message);
        None
    }
}
