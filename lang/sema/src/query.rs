//! What the editor asks about definitions, with types as text.

use indexmap::IndexSet;
use net::ArcKind;
use syntax::{Span, spelling};

use crate::definition::Signature;
use crate::hir::{Argument, Body, Clause, Pattern};
use crate::{DefId, DefKind, File, Program, Reference};

impl File {
    /// The name at an offset. A cursor just after a name counts as on it.
    pub fn reference_at(&self, offset: u32) -> Option<&Reference> {
        let before = &self.references
            [..self.references.partition_point(|reference| reference.span.start <= offset)];
        before.last().filter(|reference| reference.span.touches(offset))
    }

    /// A variable's name, where it is declared, and its type.
    pub fn local(&self, number: u32) -> (&str, Span, String) {
        let local = &self.locals[number as usize];
        (&local.name, local.span, local.ty.to_string())
    }
}

impl Program {
    /// What goes in brackets after the name, each as `name: Type` or a type alone.
    pub fn parameters(&self, id: DefId) -> Vec<String> {
        let definition = self.definition(id);
        let name = |at: usize| match &definition.body {
            Body::Rules(rules)
                if definition.kind == DefKind::Fun
                    && let Pattern::Local(local) = rules.first()?.patterns.get(at)? =>
            {
                Some(format!("{}: ", spelling(self.file(id.file).local(local.0).0)))
            }
            _ => None,
        };
        match &*definition.signature {
            Signature::Callable { parameters, .. } => parameters
                .iter()
                .enumerate()
                .map(|(at, ty)| format!("{}{ty}", name(at).unwrap_or_default()))
                .collect(),
            Signature::Transition { variables, .. } => {
                let pattern = |at: usize| {
                    let Body::Transition(body) = &definition.body else { return None };
                    let whole = body.variables.get(at)?;
                    let (.., span) = body.patterns.iter().find(|(local, ..)| local == whole)?;
                    Some(self.file(id.file).text(*span).to_owned())
                };
                let written = |at, name: &str| match name {
                    "_" => pattern(at).unwrap_or_else(|| "_".into()),
                    _ => spelling(name),
                };
                let all = variables.iter().enumerate();
                all.map(|(at, (name, ty))| format!("{}: {ty}", written(at, name))).collect()
            }
            Signature::Place(ty) if *ty.without_aliases() == crate::ty::Ty::Unit => {
                vec!["count: int".into()]
            }
            Signature::Place(ty) => vec![format!("tokens: {ty}")],
            _ => {
                let parameters = definition.children.iter().filter(|child| {
                    matches!(
                        self.definition(**child).kind,
                        DefKind::ValueParameter | DefKind::PlaceParameter
                    )
                });
                parameters.map(|child| self.heading(*child)).collect()
            }
        }
    }

    /// The type of each index of a `var`. Nothing for any other definition.
    pub fn indexes(&self, id: DefId) -> Vec<String> {
        let Signature::Var { indexes, .. } = &*self.definition(id).signature else {
            return Vec::new();
        };
        indexes.iter().map(ToString::to_string).collect()
    }

    /// Whether a definition is a `set place`. Its kind is that of any place.
    pub fn is_set_place(&self, id: DefId) -> bool {
        self.definition(id).is_set
    }

    /// The type of a value, of a result, of a place's tokens or of a `var`'s cells.
    pub fn type_of(&self, id: DefId) -> Option<String> {
        match &*self.definition(id).signature {
            Signature::Value(ty) | Signature::Callable { result: ty, .. } => Some(ty.to_string()),
            Signature::Var { ty, .. } => Some(ty.to_string()),
            Signature::Place(ty) => Some(ty.to_string()).filter(|ty| ty != "unit"),
            _ => None,
        }
    }

    /// The declaration in one line, without its body.
    pub fn heading(&self, id: DefId) -> String {
        let definition = self.definition(id);
        let name = spelling(&definition.name);
        let ty = self.type_of(id);
        let keyword = match definition.kind {
            DefKind::PlaceParameter => {
                return format!("{name}: place {}", ty.unwrap_or_default()).trim_end().into();
            }
            DefKind::Constructor | DefKind::Field | DefKind::ValueParameter => "",
            DefKind::Cluster => "cluster",
            DefKind::Initially | DefKind::Constraint => return name,
            DefKind::Place if definition.is_set => "set place",
            _ if definition.span == definition.name_span => "val",
            _ => {
                let text = self.file(id.file).text(definition.span);
                text.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or("")
            }
        };
        let parameters =
            if definition.kind == DefKind::Place { Vec::new() } else { self.parameters(id) };
        let indexes = self.indexes(id);
        let brackets = if !indexes.is_empty() {
            format!("[{}]", indexes.join(", "))
        } else if parameters.is_empty() && definition.kind != DefKind::Fun {
            String::new()
        } else {
            format!("({})", parameters.join(", "))
        };
        let annotation = ty.map_or(String::new(), |ty| format!(": {ty}"));
        format!("{keyword} {name}{brackets}{annotation}").trim_start().into()
    }

    /// The transitions that have an arc to a place, or to a module's parameter that is given it.
    /// An assignment to a `var` counts as an arc that gives.
    pub fn arcs(&self, place: DefId) -> Vec<(DefId, ArcKind)> {
        let names = self.names_of_place(place);
        let mut arcs = Vec::new();
        for (id, definition) in self.definitions() {
            let Body::Transition(transition) = &definition.body else { continue };
            for clause in transition.all_clauses() {
                let (target, kind) = match clause {
                    Clause::Arc(arc) => (arc.place.target(), arc.kind),
                    Clause::Unless(target, _) => (*target, ArcKind::Unless),
                    _ => continue,
                };
                if names.contains(&target) {
                    arcs.push((id, kind));
                }
            }
        }
        arcs
    }

    /// The place, and each parameter of a module that is given it, directly or not.
    fn names_of_place(&self, place: DefId) -> IndexSet<DefId> {
        let mut names = IndexSet::from([place]);
        let mut next = 0;
        while let Some(&known) = names.get_index(next) {
            next += 1;
            for (_, instance) in self.definitions() {
                let Body::Instance { arguments, .. } = &instance.body else { continue };
                let Signature::Instance { module, .. } = &*instance.signature else { continue };
                let parameters = &self.definition(*module).children;
                for (argument, parameter) in arguments.iter().zip(parameters) {
                    if matches!(argument, Argument::Place(path) if path.target() == known) {
                        names.insert(*parameter);
                    }
                }
            }
        }
        names
    }
}
