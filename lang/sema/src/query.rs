//! What the editor asks about definitions, with types as text.

use indexmap::IndexSet;
use net::ArcKind;
use syntax::{Span, spelling};

use crate::definition::Signature;
use crate::hir::{Argument, Body, Pattern};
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
                variables.iter().map(|(name, ty)| format!("{}: {ty}", spelling(name))).collect()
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

    /// The type of a value, of a result or of a place's tokens.
    pub fn type_of(&self, id: DefId) -> Option<String> {
        match &*self.definition(id).signature {
            Signature::Value(ty) | Signature::Callable { result: ty, .. } => Some(ty.to_string()),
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
            _ if definition.span == definition.name_span => "val",
            _ => {
                let text = self.file(id.file).text(definition.span);
                text.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or("")
            }
        };
        let parameters =
            if definition.kind == DefKind::Place { Vec::new() } else { self.parameters(id) };
        let brackets = if parameters.is_empty() && definition.kind != DefKind::Fun {
            String::new()
        } else {
            format!("({})", parameters.join(", "))
        };
        let annotation = ty.map_or(String::new(), |ty| format!(": {ty}"));
        format!("{keyword} {name}{brackets}{annotation}").trim_start().into()
    }

    /// The transitions that have an arc to a place, or to a module's parameter that is given it.
    pub fn arcs(&self, place: DefId) -> Vec<(DefId, ArcKind)> {
        let names = self.names_of_place(place);
        let mut arcs = Vec::new();
        for (id, definition) in self.definitions() {
            let Body::Transition(transition) = &definition.body else { continue };
            for arc in &transition.arcs {
                if names.contains(&arc.place.target()) {
                    arcs.push((id, arc.kind));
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
