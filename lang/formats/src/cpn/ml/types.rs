//! The types of CPN ML, and their unification. Tessera wants the types that ML infers.

#[derive(Clone, Debug, PartialEq)]
pub(in crate::cpn) enum Type {
    Unit,
    Bool,
    Int,
    Str,
    Tuple(Vec<Type>),
    List(Box<Type>),
    Multiset(Box<Type>),
    /// An enumeration, index, union or record, by its name in Tessera.
    Named(String),
    Unknown(usize),
    /// A parameter of a generic function.
    Generic(usize),
}

/// Inference on a pathological text could otherwise double a type again and again.
const LARGEST: usize = 2_000;

impl Type {
    fn parts(&self) -> &[Type] {
        match self {
            Type::Tuple(parts) => parts,
            Type::List(item) | Type::Multiset(item) => std::slice::from_ref(item),
            _ => &[],
        }
    }

    /// Replaces the parts for which `change` gives something.
    pub(super) fn map(&self, change: &mut impl FnMut(&Type) -> Option<Type>) -> Type {
        change(self).unwrap_or_else(|| match self {
            Type::Tuple(parts) => Type::Tuple(parts.iter().map(|part| part.map(change)).collect()),
            Type::List(item) => Type::List(item.map(change).into()),
            Type::Multiset(item) => Type::Multiset(item.map(change).into()),
            simple => simple.clone(),
        })
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Type::Unit => write!(out, "unit"),
            Type::Bool => write!(out, "bool"),
            Type::Int => write!(out, "int"),
            Type::Str => write!(out, "string"),
            Type::Tuple(parts) => {
                write!(out, "({})", Vec::from_iter(parts.iter().map(Type::to_string)).join(", "))
            }
            Type::List(item) => write!(out, "list<{item}>"),
            Type::Multiset(item) => write!(out, "multiset<{item}>"),
            Type::Named(name) => write!(out, "{name}"),
            // No name of ML begins with `_`.
            Type::Unknown(number) | Type::Generic(number) => write!(out, "_T{number}"),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Unknowns(Vec<Option<Type>>);

impl Unknowns {
    pub(super) fn fresh(&mut self) -> Type {
        self.0.push(None);
        Type::Unknown(self.0.len() - 1)
    }

    /// With all that is known filled in, and cut off where it grows too large.
    pub(super) fn resolved(&self, ty: &Type) -> Type {
        self.resolved_within(ty, &mut { LARGEST })
    }

    fn resolved_within(&self, ty: &Type, room: &mut usize) -> Type {
        ty.map(&mut |part| {
            *room = room.saturating_sub(1);
            match part {
                _ if *room == 0 => Some(Type::Named("'too large'".into())),
                Type::Unknown(number) => {
                    self.0[*number].as_ref().map(|known| self.resolved_within(known, room))
                }
                _ => None,
            }
        })
    }

    /// Changes nothing if they cannot be made equal.
    pub(super) fn unify(&mut self, a: &Type, b: &Type) -> bool {
        let mut trail = Vec::new();
        let agrees = self.equate(a, b, &mut trail);
        if !agrees {
            for number in trail {
                self.0[number] = None;
            }
        }
        agrees
    }

    fn equate(&mut self, a: &Type, b: &Type, trail: &mut Vec<usize>) -> bool {
        fn occurs(unknown: &Type, ty: &Type) -> bool {
            unknown == ty || ty.parts().iter().any(|part| occurs(unknown, part))
        }
        match (self.resolved(a), self.resolved(b)) {
            (a, b) if a == b => true,
            (own @ Type::Unknown(number), other) | (other, own @ Type::Unknown(number)) => {
                trail.push(number);
                !occurs(&own, &other) && self.0[number].replace(other).is_none()
            }
            (a, b) => {
                let is_alike = std::mem::discriminant(&a) == std::mem::discriminant(&b)
                    && a.parts().len() == b.parts().len();
                is_alike
                    && !a.parts().is_empty()
                    && a.parts().iter().zip(b.parts()).all(|(a, b)| self.equate(a, b, trail))
            }
        }
    }

    /// The types with an unknown for each of their generic parameters.
    pub(super) fn instantiate(&mut self, types: &[Type]) -> Vec<Type> {
        let mut given = rustc_hash::FxHashMap::default();
        let mut change = |part: &Type| {
            if let Type::Generic(number) = part {
                Some(given.entry(*number).or_insert_with(|| self.fresh()).clone())
            } else {
                None
            }
        };
        types.iter().map(|ty| ty.map(&mut change)).collect()
    }

    /// The types with a generic parameter for each unknown, and the number of those.
    pub(super) fn generalise(&self, types: &[Type]) -> (Vec<Type>, usize) {
        let mut met = indexmap::IndexSet::new();
        let mut change = |part: &Type| {
            if let Type::Unknown(number) = part {
                Some(Type::Generic(met.insert_full(*number).0))
            } else {
                None
            }
        };
        let general = types.iter().map(|ty| self.resolved(ty).map(&mut change)).collect();
        (general, met.len())
    }
}
