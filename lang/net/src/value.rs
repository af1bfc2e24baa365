//! Values: the colours of tokens and the results of expressions.
//!
//! A value holds no names, only ids. Compound values cache their hash, depth and size, so hashing is
//! constant-time and the evaluator can refuse a value too deep to walk.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use crate::{ConstructorId, Multiset, Real, RecordId};

/// The colour of a token, or the result of an expression. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Unit,
    Bool(bool),
    Int(i64),
    Str(Arc<String>),
    /// A constructor without arguments.
    Atom(ConstructorId),
    Compound(Arc<Compound>),
    Multiset(Multiset),
    Real(Real),
}

/// What holds the items of a compound value together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    Tuple,
    List,
    Record(RecordId),
    Constructor(ConstructorId),
    /// Its items are sorted and distinct.
    Set,
    /// Its items are pairs of a key and a value, sorted, with distinct keys.
    Map,
}

/// A shape with its items, and their cached hash, depth and weight.
#[derive(Debug, PartialEq, Eq)]
pub struct Compound {
    hash: u64,
    depth: u32,
    weight: u32,
    shape: Shape,
    items: Box<[Value]>,
}

impl Hash for Compound {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl Value {
    /// Builds the value as written: equations between generators are the evaluator's business.
    pub fn compound(shape: Shape, items: Vec<Value>) -> Value {
        if let Shape::Constructor(id) = shape
            && items.is_empty()
        {
            return Value::Atom(id);
        }
        Value::Compound(Arc::new(Compound {
            hash: FxBuildHasher.hash_one((shape, &items)),
            depth: items.iter().map(Value::depth).max().unwrap_or(0) + 1,
            weight: items.iter().map(Value::weight).fold(1, u32::saturating_add),
            shape,
            items: items.into(),
        }))
    }

    /// What the value is built with, if it is compound or a constructor without arguments.
    pub fn shape(&self) -> Option<Shape> {
        match self {
            Value::Atom(id) => Some(Shape::Constructor(*id)),
            Value::Compound(compound) => Some(compound.shape),
            _ => None,
        }
    }

    /// The number in a real or an integer, or 1 or 0 for a truth value.
    pub fn as_real(&self) -> Option<f64> {
        match self {
            Value::Real(number) => Some(number.get()),
            Value::Int(number) => Some(*number as f64),
            Value::Bool(truth) => Some(f64::from(*truth)),
            _ => None,
        }
    }

    /// The set of some items.
    pub fn set(mut items: Vec<Value>) -> Value {
        items.sort();
        items.dedup();
        Value::compound(Shape::Set, items)
    }

    /// The components, fields, elements or arguments; none for a simple value.
    pub fn items(&self) -> &[Value] {
        match self {
            Value::Compound(compound) => &compound.items,
            _ => &[],
        }
    }

    pub(crate) fn depth(&self) -> u32 {
        match self {
            Value::Compound(compound) => compound.depth,
            Value::Multiset(tokens) => tokens.iter().map(|(v, _)| v.depth()).max().unwrap_or(0) + 1,
            _ => 0,
        }
    }

    /// How many parts the value has when written out.
    pub fn weight(&self) -> u32 {
        match self {
            Value::Compound(compound) => compound.weight,
            Value::Str(text) => u32::try_from(text.len() + 1).unwrap_or(u32::MAX),
            Value::Multiset(tokens) => {
                tokens.iter().map(|(v, _)| v.weight()).fold(1, u32::saturating_add)
            }
            _ => 1,
        }
    }

    fn key(&self) -> (u8, Option<Shape>, u32, &[Value]) {
        let is_term = matches!(self.shape(), Some(Shape::Constructor(_)));
        let rank = match self {
            Value::Unit => 0,
            Value::Bool(_) => 1,
            Value::Int(_) => 2,
            Value::Str(_) => 3,
            Value::Atom(_) | Value::Compound(_) => 4,
            Value::Multiset(_) => 5,
            Value::Real(_) => 6,
        };
        (rank, self.shape(), if is_term { self.depth() } else { 0 }, self.items())
    }
}

/// Terms compare by their constructors' order of declaration, then by depth. Everything else that
/// is compound compares lexicographically.
impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Atom(a), Value::Atom(b)) => a.cmp(b),
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Real(a), Value::Real(b)) => a.cmp(b),
            (Value::Str(a), Value::Str(b)) => a.cmp(b),
            (Value::Multiset(a), Value::Multiset(b)) => a.cmp(b),
            (Value::Compound(a), Value::Compound(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            _ => self.key().cmp(&other.key()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
