//! Places that hold state: sets of tokens, and `var`s with their cells and assignments.
//!
//! A `var` without indexes holds one token, its value. One with indexes holds a tuple for each cell:
//! the indexes, then the value. Its arcs are all of the kind [`crate::ArcKind::Give`], and their
//! tokens are *assignments*, as [`Expr::assignment`] makes them.

use crate::collection::changed;
use crate::{Expr, ExprKind, FaultKind, Multiset, Net, Op, Origin, PlaceId, Shape, Value};

/// What giving to a place means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum PlaceKind {
    /// The tokens are added.
    #[default]
    Ordinary,
    /// A token that is there is not added again.
    Set,
    /// Cells get new values.
    Var {
        /// How many indexes name a cell.
        indexes: usize,
    },
}

impl Net {
    /// Whether a place is an ordinary one, a set or a `var`.
    pub fn kind(&self, place: PlaceId) -> PlaceKind {
        self.place_kinds.get(&place).copied().unwrap_or_default()
    }
}

impl Value {
    /// The token of the `var` cell that has these indexes and this value.
    pub fn cell(indexes: &[Value], value: Value) -> Value {
        if indexes.is_empty() {
            return value;
        }
        Value::compound(Shape::Tuple, [indexes, &[value]].concat())
    }

    /// The indexes and the value in a token of a `var` that has so many indexes.
    pub fn as_cell(&self, indexes: usize) -> (&[Value], &Value) {
        match self.items().split_last() {
            Some((value, key)) if indexes > 0 => (key, value),
            _ => (&[], self),
        }
    }
}

impl Expr {
    /// The value of a cell of a `var`.
    pub fn cell(place: PlaceId, indexes: Vec<Expr>, origin: Origin) -> Expr {
        let mut operands = vec![Expr::new(ExprKind::Tokens(place), origin)];
        operands.extend(indexes);
        Expr::apply(Op::Cell, operands, origin)
    }

    /// What an arc to a `var` carries for `x[indexes] := value`. A `path` leads on to a part of the
    /// cell, by the keys of maps, the positions in lists and the numbers of fields.
    pub fn assignment(indexes: Vec<Expr>, path: Vec<Expr>, value: Expr, origin: Origin) -> Expr {
        let build = |shape, items| Expr::new(ExprKind::Build(shape, items), origin);
        let parts = vec![build(Shape::List, indexes), build(Shape::List, path), value];
        Expr::apply(Op::Single, vec![build(Shape::Tuple, parts)], origin)
    }
}

/// The value of the cell with these indexes.
pub(crate) fn cell<'t>(tokens: &'t Multiset, indexes: &[Value]) -> Result<&'t Value, FaultKind> {
    let token = tokens.search(|token| token.as_cell(indexes.len()).0.cmp(indexes));
    let missing = || match indexes {
        [only] => FaultKind::NoSuchKey(only.clone()),
        _ => FaultKind::NoSuchKey(Value::compound(Shape::Tuple, indexes.to_vec())),
    };
    Ok(token.ok_or_else(missing)?.as_cell(indexes.len()).1)
}

/// The tokens that assignments take from a `var`, and those that they put in their place.
pub(crate) fn assign(
    place: PlaceId,
    held: &Multiset,
    assignments: &Multiset,
) -> Result<(Multiset, Multiset), FaultKind> {
    let mut all = Vec::new();
    for (assignment, times) in assignments.iter() {
        let [indexes, path, value] = assignment.items() else { return Err(FaultKind::IllTyped) };
        all.push((indexes.items(), path.items(), value, times));
    }
    let mut taken = Vec::new();
    let mut given = Vec::new();
    // They are sorted, so a part stands directly before the parts inside it.
    for same_cell in all.chunk_by(|a, b| a.0 == b.0) {
        let indexes = same_cell[0].0;
        let before = cell(held, indexes)?;
        let mut after = before.clone();
        let mut previous: Option<&[Value]> = None;
        for (_, path, value, times) in same_cell {
            if *times > 1 || previous.is_some_and(|outer| path.starts_with(outer)) {
                return Err(FaultKind::AssignedTwice { place, indexes: indexes.to_vec() });
            }
            after = changed(&after, path, value)?;
            previous = Some(path);
        }
        taken.push((Value::cell(indexes, before.clone()), 1));
        given.push((Value::cell(indexes, after), 1));
    }
    Multiset::collect(taken).zip(Multiset::collect(given)).ok_or(FaultKind::Overflow)
}
