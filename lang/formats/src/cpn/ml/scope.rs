//! What names stand for. A declaration is translated only when the net needs it, so the global
//! scope keeps its history, and is asked for the meaning of a name at a *time*.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::types::Type;
use super::values::{Code, Value};
use crate::Problem;

#[derive(Clone)]
pub(super) enum Meaning {
    /// A `val` or a reference, by its position among those.
    Value(usize),
    /// A function of any kind, with the time of its declaration.
    Function(Code, usize),
    Constructor(Result<Rc<Constructor>, Problem>),
    /// Under the name `type T`, with its number of parameters.
    Type(Type, usize),
    /// Under the name `structure S`.
    Structure(Contents),
    Broken(Problem),
}

/// How much is known of the members of a structure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contents {
    All,
    /// All, but a signature may hide some.
    Sealed,
    /// It is a library's, and may have more than is translated.
    Some,
    /// None, but it only draws.
    Drawing,
}

pub(super) struct Constructor {
    pub text: String,
    pub argument: Option<Type>,
    pub result: Type,
}

#[derive(Default)]
pub(super) struct Scope {
    history: FxHashMap<String, Vec<(usize, Option<Meaning>)>>,
    /// The name that was declared at each time.
    log: Vec<String>,
}

/// The name `name` of a member, with the structure's in front of it.
pub(super) fn qualified(structure: &str, name: &str) -> String {
    match name.split_once(' ') {
        Some((kind, name)) => format!("{kind} {structure}.{name}"),
        None => format!("{structure}.{name}"),
    }
}

impl Scope {
    pub(super) fn now(&self) -> usize {
        self.log.len()
    }

    pub(super) fn define(&mut self, name: &str, meaning: Meaning) {
        self.set(name, Some(meaning));
    }

    fn set(&mut self, name: &str, meaning: Option<Meaning>) {
        self.history.entry(name.into()).or_default().push((self.log.len(), meaning));
        self.log.push(name.into());
    }

    pub(super) fn find(&self, name: &str, time: usize) -> Option<Meaning> {
        let all = self.history.get(name)?;
        all[..all.partition_point(|(since, _)| *since < time)].last()?.1.clone()
    }

    /// Takes back all that has been declared since a time, and gives what is of `kept` or later.
    pub(super) fn close(&mut self, start: usize, kept: usize) -> IndexMap<String, Meaning> {
        let changed = |name: &String| {
            let (since, meaning) = self.history[name].last()?;
            Some((name.clone(), meaning.clone().filter(|_| *since >= kept)?))
        };
        let shown = self.log[kept..].iter().filter_map(changed).collect();
        for name in indexmap::IndexSet::<String>::from_iter(self.log[start..].iter().cloned()) {
            self.set(&name, self.find(&name, start));
        }
        shown
    }

    /// The members of a structure, by their names inside it.
    pub(super) fn members(&self, structure: &str) -> IndexMap<String, Meaning> {
        let member = |name: &String| {
            let (kind, path) = name.split_at(name.find(' ').map_or(0, |space| space + 1));
            let inner = path.strip_prefix(structure)?.strip_prefix('.')?;
            Some((format!("{kind}{inner}"), self.find(name, self.now())?))
        };
        self.log.iter().filter_map(member).collect()
    }
}

pub(super) type Bindings = Vec<(String, Value)>;

/// What an expression sees.
#[derive(Clone)]
pub(super) struct Environment {
    pub time: usize,
    /// Whether it is part of an inscription, and so may use the variables of the net.
    pub is_inscription: bool,
    locals: Option<Rc<Layer>>,
}

struct Layer {
    bindings: Bindings,
    outer: Option<Rc<Layer>>,
}

impl Environment {
    pub(super) fn at(time: usize) -> Environment {
        Environment { time, is_inscription: false, locals: None }
    }

    pub(super) fn with(&self, bindings: Bindings) -> Environment {
        let layer = Layer { bindings, outer: self.locals.clone() };
        Environment { locals: Some(layer.into()), ..*self }
    }

    pub(super) fn local(&self, name: &str) -> Option<&Value> {
        let layers = std::iter::successors(self.locals.as_deref(), |layer| layer.outer.as_deref());
        let mut all = layers.flat_map(|layer| layer.bindings.iter().rev());
        all.find(|(own, _)| own == name).map(|(_, value)| value)
    }
}
