//! The types of CPN ML, and their unification. Tessera wants the types that ML infers.

use std::cell::Cell;
use std::rc::Rc;

use super::output::Symbol;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::cpn) enum Type {
    Made(Head, Vec<Type>),
    Unknown(usize),
    /// A parameter of a declared type.
    Generic(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::cpn) enum Head {
    Unit,
    Bool,
    Int,
    Real,
    /// Tessera has none, so it is written as its code.
    Char,
    Str,
    Tuple,
    /// A multiset too.
    List,
    /// With its sorted labels. After the types of those comes one part more: the colour set that
    /// it belongs to, since Tessera tells records apart by that.
    Record(Rc<[String]>),
    /// An enumeration, index, union or `datatype`, or the colour set of a record.
    Named(Symbol),
    /// Stands for the rest of a type that has been cut off.
    TooLarge,
}

/// Inference on a pathological text could otherwise double a type again and again.
const LARGEST: usize = 2_000;

impl Type {
    pub(in crate::cpn) const UNIT: Type = Type::Made(Head::Unit, Vec::new());
    pub(in crate::cpn) const BOOL: Type = Type::Made(Head::Bool, Vec::new());
    pub(in crate::cpn) const INT: Type = Type::Made(Head::Int, Vec::new());
    pub(in crate::cpn) const REAL: Type = Type::Made(Head::Real, Vec::new());
    pub(in crate::cpn) const CHAR: Type = Type::Made(Head::Char, Vec::new());
    pub(in crate::cpn) const STR: Type = Type::Made(Head::Str, Vec::new());

    pub(in crate::cpn) fn list(item: Type) -> Type {
        Type::Made(Head::List, vec![item])
    }

    pub(in crate::cpn) fn tuple(parts: Vec<Type>) -> Type {
        if parts.is_empty() { Type::UNIT } else { Type::Made(Head::Tuple, parts) }
    }

    pub(in crate::cpn) fn named(symbol: Symbol) -> Type {
        Type::Made(Head::Named(symbol), Vec::new())
    }

    pub(in crate::cpn) fn record(mut fields: Vec<(String, Type)>, colour_set: Type) -> Type {
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        let (labels, mut parts): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        parts.push(colour_set);
        Type::Made(Head::Record(labels.into()), parts)
    }

    pub(super) fn parts(&self) -> &[Type] {
        if let Type::Made(_, parts) = self { parts } else { &[] }
    }

    pub(super) fn is(&self, head: &Head) -> bool {
        matches!(self, Type::Made(own, _) if own == head)
    }

    /// Whether it or any type inside it passes the test.
    pub(super) fn has(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.has(test))
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self, Type::Unknown(_))
    }

    /// Replaces the parts for which `change` gives something.
    pub(super) fn map(&self, change: &mut impl FnMut(&Type) -> Option<Type>) -> Type {
        change(self).unwrap_or_else(|| match self {
            Type::Made(head, parts) => {
                Type::Made(head.clone(), parts.iter().map(|part| part.map(change)).collect())
            }
            simple => simple.clone(),
        })
    }

    /// With every record's colour set left out, which is the type as ML sees it.
    pub(super) fn structural(&self) -> Type {
        self.map(&mut |part| match part {
            Type::Made(head @ Head::Record(labels), parts) => {
                let fields = parts[..labels.len()].iter().map(Type::structural);
                Some(Type::Made(head.clone(), fields.chain([Type::UNIT]).collect()))
            }
            _ => None,
        })
    }
}

#[derive(Default)]
pub(super) struct Unknowns {
    known: Vec<Option<Type>>,
    /// The parts of types that have been visited, which count as work.
    pub visits: Cell<usize>,
}

impl Unknowns {
    pub(super) fn fresh(&mut self) -> Type {
        self.known.push(None);
        Type::Unknown(self.known.len() - 1)
    }

    /// Makes an `int` of every type that nothing has decided, as ML does with arithmetic.
    pub(super) fn settle_all(&mut self) {
        for known in &mut self.known {
            known.get_or_insert(Type::INT);
        }
    }

    /// With all that is known filled in, and cut off where it grows too large.
    pub(super) fn resolved(&self, ty: &Type) -> Type {
        let mut room = LARGEST;
        let resolved = self.resolved_within(ty, &mut room);
        self.visits.set(self.visits.get() + LARGEST - room);
        resolved
    }

    fn resolved_within(&self, ty: &Type, room: &mut usize) -> Type {
        ty.map(&mut |part| {
            *room = room.saturating_sub(1);
            match part {
                _ if *room == 0 => Some(Type::Made(Head::TooLarge, Vec::new())),
                Type::Unknown(number) => {
                    self.known[*number].as_ref().map(|known| self.resolved_within(known, room))
                }
                _ => None,
            }
        })
    }

    pub(super) fn is_ground(&self, ty: &Type) -> bool {
        !self.resolved(ty).has(&Type::is_unknown)
    }

    /// Changes nothing if they cannot be made equal.
    pub(super) fn unify(&mut self, a: &Type, b: &Type) -> bool {
        let mut trail = Vec::new();
        let agrees = self.equate(a, b, &mut trail, &mut { 4 * LARGEST });
        if !agrees {
            for number in trail {
                self.known[number] = None;
            }
        }
        agrees
    }

    fn equate(&mut self, a: &Type, b: &Type, trail: &mut Vec<usize>, room: &mut usize) -> bool {
        *room = room.saturating_sub(1);
        self.visits.set(self.visits.get() + 1);
        match (a, b) {
            _ if *room == 0 => false,
            (Type::Unknown(number), other) | (other, Type::Unknown(number))
                if let Some(known) = self.known[*number].clone() =>
            {
                self.equate(&known, other, trail, room)
            }
            // The younger points to the older, which keeps chains short.
            (Type::Unknown(a), Type::Unknown(b)) => {
                if a != b {
                    trail.push(*a.max(b));
                    self.known[*a.max(b)] = Some(Type::Unknown(*a.min(b)));
                }
                true
            }
            (own @ Type::Unknown(number), other) | (other, own @ Type::Unknown(number)) => {
                let other = self.resolved(other);
                trail.push(*number);
                !other.has(&|part| part == own || part.is(&Head::TooLarge))
                    && self.known[*number].replace(other).is_none()
            }
            (Type::Made(head, parts), Type::Made(other, others)) => {
                head == other
                    && parts.len() == others.len()
                    && parts.iter().zip(others).all(|(a, b)| self.equate(a, b, trail, room))
            }
            _ => a == b,
        }
    }

    /// The types with an unknown for each of their generic parameters.
    pub(super) fn instantiate<const N: usize>(&mut self, types: [&Type; N]) -> [Type; N] {
        let mut given = rustc_hash::FxHashMap::default();
        let mut change = |part: &Type| {
            let Type::Generic(number) = part else { return None };
            Some(given.entry(*number).or_insert_with(|| self.fresh()).clone())
        };
        types.map(|ty| ty.map(&mut change))
    }
}
