//! Types. A colour set keeps its name, so that messages speak the user's words and `succ` knows
//! where to wrap, but it is compatible with the type it restricts.

use std::fmt::{self, Display};
use std::sync::Arc;

use crate::DefId;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    /// Stands where an error was reported, and is compatible with everything.
    Error,
    Unit,
    Bool,
    Int,
    Real,
    Str,
    Tuple(Arc<[Ty]>),
    List(Arc<Ty>),
    Multiset(Arc<Ty>),
    Set(Arc<Ty>),
    /// The keys, then the values.
    Map(Arc<[Ty; 2]>),
    /// A sort, enumeration, index, union or record, with its type arguments.
    Data(TypeName, Arc<[Ty]>),
    /// A colour set whose values are those of another type, or some of them.
    Alias(TypeName, Arc<Ty>),
    Generic(usize, Arc<str>),
    /// Not inferred yet.
    Unknown(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TypeName {
    pub def: DefId,
    pub text: Arc<str>,
}

impl Ty {
    pub(crate) fn list(item: Ty) -> Ty {
        Ty::List(Arc::new(item))
    }

    pub(crate) fn multiset(item: Ty) -> Ty {
        Ty::Multiset(Arc::new(item))
    }

    pub(crate) fn set(item: Ty) -> Ty {
        Ty::Set(Arc::new(item))
    }

    pub(crate) fn map_of(key: Ty, value: Ty) -> Ty {
        Ty::Map(Arc::new([key, value]))
    }

    /// The types that this one is written with.
    pub(crate) fn arguments(&self) -> &[Ty] {
        match self {
            Ty::Tuple(all) | Ty::Data(_, all) => all,
            Ty::List(item) | Ty::Multiset(item) | Ty::Set(item) => std::slice::from_ref(item),
            Ty::Map(both) => &both[..],
            _ => &[],
        }
    }

    /// The same form, with each of its [`Ty::arguments`] changed.
    pub(crate) fn map(&self, mut change: impl FnMut(&Ty) -> Ty) -> Ty {
        match self {
            Ty::Tuple(all) => Ty::Tuple(all.iter().map(change).collect()),
            Ty::Data(name, all) => Ty::Data(name.clone(), all.iter().map(change).collect()),
            Ty::List(item) => Ty::list(change(item)),
            Ty::Multiset(item) => Ty::multiset(change(item)),
            Ty::Set(item) => Ty::set(change(item)),
            Ty::Map(both) => Ty::map_of(change(&both[0]), change(&both[1])),
            _ => self.clone(),
        }
    }

    /// Puts `arguments` in place of the generic parameters.
    pub(crate) fn substitute(&self, arguments: &[Ty]) -> Ty {
        match self {
            _ if arguments.is_empty() => self.clone(),
            Ty::Generic(at, _) => arguments.get(*at).cloned().unwrap_or(Ty::Error),
            _ => self.map(|part| part.substitute(arguments)),
        }
    }

    /// Whether the type or an argument of it, at any depth, passes the test.
    pub(crate) fn mentions(&self, test: &impl Fn(&Ty) -> bool) -> bool {
        test(self) || self.arguments().iter().any(|part| part.mentions(test))
    }

    /// How many types it is written with, itself included.
    pub(crate) fn parts(&self) -> usize {
        1 + self.arguments().iter().map(Ty::parts).sum::<usize>()
    }

    pub(crate) fn without_aliases(&self) -> &Ty {
        if let Ty::Alias(_, inner) = self { inner.without_aliases() } else { self }
    }

    /// The same without the name of any colour set that only restricts or renames, at any depth.
    pub(crate) fn erased(&self) -> Ty {
        self.without_aliases().map(Ty::erased)
    }
}

impl Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let inner = || self.arguments().iter().map(Ty::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Ty::Error | Ty::Unknown(_) => write!(out, "_"),
            Ty::Unit => write!(out, "unit"),
            Ty::Bool => write!(out, "bool"),
            Ty::Int => write!(out, "int"),
            Ty::Real => write!(out, "real"),
            Ty::Str => write!(out, "string"),
            Ty::Tuple(_) => write!(out, "({})", inner()),
            Ty::List(_) => write!(out, "list<{}>", inner()),
            Ty::Multiset(_) => write!(out, "multiset<{}>", inner()),
            Ty::Set(_) => write!(out, "set<{}>", inner()),
            Ty::Map(_) => write!(out, "map<{}>", inner()),
            Ty::Data(name, all) if !all.is_empty() => write!(out, "{}<{}>", name.text, inner()),
            Ty::Data(name, _) | Ty::Alias(name, _) => write!(out, "{}", name.text),
            Ty::Generic(_, name) => write!(out, "{name}"),
        }
    }
}
