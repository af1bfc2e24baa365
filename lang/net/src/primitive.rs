//! The strict built-in operations on values.

use std::sync::Arc;

use crate::eval::{int, multiset};
use crate::{ColourId, Evaluator, FaultKind, Multiset, RealOp, Shape, Value, collection, state};

/// A built-in operation whose operands are all evaluated first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Not,
    Negate,
    Abs,
    /// Any number of operands.
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Min,
    Max,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// A component of a tuple, record or constructor application.
    Field(u32),
    Cons,
    /// Of two lists or two strings.
    Concat,
    /// Of a list, a set or a string.
    Length,
    Head,
    Tail,
    Last,
    Reverse,
    Nth,
    Prefix,
    Suffix,
    /// `(list or set, item)`.
    Contains,
    Successor(ColourId),
    Predecessor(ColourId),
    IsMember(ColourId),
    All(ColourId),
    /// The multiset of one token.
    Single,
    /// `(count, multiset)`.
    Scale,
    /// Any number of operands.
    Union,
    /// Fails unless the second multiset is included in the first.
    Difference,
    /// Removes as much as there is.
    Remove,
    Size,
    /// `(multiset, value)`.
    Multiplicity,
    /// `(whole, part)`.
    Includes,
    /// `(tokens of a var, indexes…)`: the value of that cell.
    Cell,
    /// The set of the items of a list, or of the values in a multiset.
    SetOf,
    SetUnion,
    SetDifference,
    Intersection,
    /// `(part, whole)`, of sets.
    IsSubset,
    /// The set of the subsets of a set.
    Subsets,
    /// The map of a list of pairs.
    MapOf,
    /// `(map, key)`.
    Lookup,
    /// `(whole, key, new)`: a changed copy of a map, of a list, or of a record with its field's number as the key.
    With,
    /// Of a list, a set or a multiset.
    Least,
    Greatest,
    /// `(number, low, high)`, with both ends included.
    Between,
    /// True, or else a model error.
    Assert,
    Real(RealOp),
}

impl Op {
    /// Whether some well-typed operands make the operation fail.
    pub fn is_partial(self) -> bool {
        use Op::*;
        if let Real(op) = self {
            return op.is_partial();
        }
        !matches!(
            self,
            Not | Min
                | Max
                | Equal
                | NotEqual
                | Less
                | LessOrEqual
                | Greater
                | GreaterOrEqual
                | Field(_)
                | Length
                | Reverse
                | Contains
                | Single
                | Remove
                | Size
                | Multiplicity
                | Includes
                | SetOf
                | SetUnion
                | SetDifference
                | Intersection
                | IsSubset
                | Between
        )
    }
}

impl Evaluator<'_> {
    pub(crate) fn apply(&mut self, op: Op, operands: &[Value]) -> Result<Value, FaultKind> {
        let list = |items: &[Value]| Value::compound(Shape::List, items.to_vec());
        let checked = |result: Option<i64>| result.map(Value::Int).ok_or(FaultKind::Overflow);
        let tokens =
            |result: Option<Multiset>| result.map(Value::Multiset).ok_or(FaultKind::Overflow);
        Ok(match (op, operands) {
            (Op::Not, [Value::Bool(a)]) => Value::Bool(!a),
            (Op::Negate, [a]) => checked(int(a)?.checked_neg())?,
            (Op::Abs, [a]) => checked(int(a)?.checked_abs())?,
            (Op::Add, terms) => terms
                .iter()
                .try_fold(Value::Int(0), |a, b| checked(int(&a)?.checked_add(int(b)?)))?,
            (Op::Subtract, [a, b]) => checked(int(a)?.checked_sub(int(b)?))?,
            (Op::Multiply, [a, b]) => checked(int(a)?.checked_mul(int(b)?))?,
            (Op::Divide | Op::Remainder, [_, Value::Int(0)]) => {
                return Err(FaultKind::DivisionByZero);
            }
            (Op::Divide, [a, b]) => checked(floor_divide(int(a)?, int(b)?))?,
            (Op::Remainder, [a, b]) => Value::Int(int(a)?.wrapping_rem_euclid(int(b)?)),
            (Op::Min, [a, b]) => a.min(b).clone(),
            (Op::Max, [a, b]) => a.max(b).clone(),
            (Op::Equal, [a, b]) => Value::Bool(a == b),
            (Op::NotEqual, [a, b]) => Value::Bool(a != b),
            (Op::Less, [a, b]) => Value::Bool(a < b),
            (Op::LessOrEqual, [a, b]) => Value::Bool(a <= b),
            (Op::Greater, [a, b]) => Value::Bool(a > b),
            (Op::GreaterOrEqual, [a, b]) => Value::Bool(a >= b),
            (Op::Field(at), [a]) => a.items().get(at as usize).ok_or(FaultKind::IllTyped)?.clone(),
            (Op::Cons, [head, tail]) => list(&[std::slice::from_ref(head), tail.items()].concat()),
            (Op::Concat, [Value::Str(a), Value::Str(b)]) => Value::Str(Arc::new(format!("{a}{b}"))),
            (Op::Concat, [a, b]) => list(&[a.items(), b.items()].concat()),
            (Op::Length, [Value::Str(a)]) => Value::Int(a.chars().count() as i64),
            (Op::Length, [a]) => Value::Int(a.items().len() as i64),
            (Op::Head, [a]) => a.items().first().ok_or(FaultKind::EmptyList)?.clone(),
            (Op::Tail, [a]) => list(a.items().get(1..).ok_or(FaultKind::EmptyList)?),
            (Op::Last, [a]) => a.items().last().ok_or(FaultKind::EmptyList)?.clone(),
            (Op::Reverse, [a]) => {
                Value::compound(Shape::List, a.items().iter().rev().cloned().collect())
            }
            (Op::Nth, [a, at]) => indexed(a, at, |items, at| items.get(at).cloned())?,
            (Op::Prefix, [a, at]) => indexed(a, at, |items, at| items.get(..at).map(list))?,
            (Op::Suffix, [a, at]) => indexed(a, at, |items, at| items.get(at..).map(list))?,
            (Op::Contains, [a, item]) => Value::Bool(collection::contains(a, item)),
            (Op::Successor(colours), [a]) => self.neighbour(colours, a, 1)?,
            (Op::Predecessor(colours), [a]) => self.neighbour(colours, a, -1)?,
            (Op::IsMember(colours), [a]) => {
                Value::Bool(self.is_member(colours, a).map_err(|fault| *fault.kind)?)
            }
            (Op::All(colours), []) => {
                let values = self.values(colours).map_err(|fault| *fault.kind)?;
                tokens(Multiset::collect(values.iter().map(|value| (value.clone(), 1))))?
            }
            (Op::Single, [a]) => Value::Multiset(Multiset::repeat(a.clone(), 1)),
            (Op::Scale, [count, a]) => match int(count)? {
                count @ ..0 => return Err(FaultKind::NegativeCount(count)),
                count => tokens(multiset(a)?.times(count))?,
            },
            (Op::Union, terms) => {
                let terms = terms.iter().map(multiset).collect::<Result<Vec<_>, _>>()?;
                let entries = terms.iter().flat_map(|term| term.iter());
                tokens(Multiset::collect(entries.map(|(value, count)| (value.clone(), count))))?
            }
            (Op::Difference, [Value::Multiset(a), Value::Multiset(b)]) if !a.includes(b) => {
                return Err(FaultKind::NotIncluded { whole: a.clone(), part: b.clone() });
            }
            (Op::Difference | Op::Remove, [a, b]) => {
                Value::Multiset(multiset(a)?.minus(multiset(b)?))
            }
            (Op::Size, [a]) => Value::Int(multiset(a)?.size()),
            (Op::Multiplicity, [a, value]) => Value::Int(multiset(a)?.count(value)),
            (Op::Includes, [a, b]) => Value::Bool(multiset(a)?.includes(multiset(b)?)),
            (Op::Cell, [held, indexes @ ..]) => state::cell(multiset(held)?, indexes)?.clone(),
            (Op::SetOf, [a]) => Value::set(collection::members(a).into_iter().cloned().collect()),
            (Op::SetUnion, [a, b]) => Value::set([a.items(), b.items()].concat()),
            (Op::SetDifference, [a, b]) => collection::sifted(a, b, false),
            (Op::Intersection, [a, b]) => collection::sifted(a, b, true),
            (Op::IsSubset, [a, b]) => {
                Value::Bool(a.items().iter().all(|item| collection::contains(b, item)))
            }
            (Op::Subsets, [a]) => collection::subsets(a)?,
            (Op::MapOf, [pairs]) => collection::map_of(pairs)?,
            (Op::Lookup, [map, key]) => collection::part(map, key)?.clone(),
            (Op::With, [whole, key, new]) => {
                collection::changed(whole, std::slice::from_ref(key), new)?
            }
            (Op::Least, [a]) => {
                collection::members(a).into_iter().min().ok_or(FaultKind::EmptyDomain)?.clone()
            }
            (Op::Greatest, [a]) => {
                collection::members(a).into_iter().max().ok_or(FaultKind::EmptyDomain)?.clone()
            }
            (Op::Between, [a, low, high]) => Value::Bool(low <= a && a <= high),
            (Op::Assert, [Value::Bool(true)]) => Value::Bool(true),
            (Op::Assert, [_]) => return Err(FaultKind::AssertionFailed),
            (Op::Real(op), _) => op.apply(operands)?,
            _ => return Err(FaultKind::IllTyped),
        })
    }
}

fn floor_divide(a: i64, b: i64) -> Option<i64> {
    let quotient = a.checked_div(b)?;
    Some(quotient - i64::from(a % b != 0 && (a < 0) != (b < 0)))
}

fn indexed(
    list: &Value,
    index: &Value,
    pick: impl Fn(&[Value], usize) -> Option<Value>,
) -> Result<Value, FaultKind> {
    let items = list.items();
    let index = int(index)?;
    let picked = usize::try_from(index).ok().and_then(|at| pick(items, at));
    picked.ok_or(FaultKind::OutOfBounds { index, length: items.len() })
}
