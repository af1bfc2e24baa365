//! A value in 32 bits.

use net::{ConstructorId, Shape};

/// An integer of 31 bits, a constant, or the position of a node among the [`super::Values`].
/// The lowest bits tell which: `1`, `10` or `00`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Word(pub u32);

/// The constants before the constructors.
const BUILT_IN: u32 = 4;

impl Word {
    /// Stands where there is no value.
    pub(crate) const NONE: Word = Word::constant(0);
    pub(crate) const UNIT: Word = Word::constant(1);
    pub(crate) const FALSE: Word = Word::constant(2);
    pub(crate) const TRUE: Word = Word::constant(3);
    /// Positions of nodes lie below this.
    pub(super) const POSITIONS: usize = 1 << 30;

    const fn constant(number: u32) -> Word {
        Word(number << 2 | 0b10)
    }

    #[inline]
    pub(crate) fn bool(truth: bool) -> Word {
        if truth { Word::TRUE } else { Word::FALSE }
    }

    pub(crate) fn atom(id: ConstructorId) -> Word {
        Word::constant(BUILT_IN + id.raw())
    }

    /// Nothing for an integer that needs a node.
    #[inline]
    pub(crate) fn small(number: i64) -> Option<Word> {
        (-(1 << 30)..1 << 30).contains(&number).then_some(Word((number as u32) << 1 | 1))
    }

    pub(super) fn node(position: usize) -> Word {
        Word((position as u32) << 2)
    }

    #[inline]
    pub(crate) fn as_small(self) -> Option<i64> {
        (self.0 & 1 == 1).then_some(i64::from(self.0 as i32 >> 1))
    }

    #[inline]
    pub(super) fn as_atom(self) -> Option<ConstructorId> {
        let number = (self.0 >> 2).checked_sub(BUILT_IN).filter(|_| self.0 & 0b11 == 0b10)?;
        Some(ConstructorId::from_raw(number))
    }

    #[inline]
    pub(crate) fn as_node(self) -> Option<usize> {
        (self.0 & 0b11 == 0).then_some(self.0 as usize >> 2)
    }
}

/// What holds the items of a node together. Heads of one type are ordered as their values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Head(pub(super) u32);

impl Head {
    /// Of what has no items.
    pub(super) const SIMPLE: Head = Head(0);
    /// The items are the digits of a large integer.
    pub(crate) const LARGE: Head = Head(1);
    /// The items are the codes of the characters.
    pub(crate) const TEXT: Head = Head(2);
    /// A multiset. The items are its values in order, each followed by its count.
    pub(crate) const BAG: Head = Head(3);
    pub(crate) const TUPLE: Head = Head(4);
    pub(crate) const LIST: Head = Head(5);
    pub(crate) const SET: Head = Head(6);
    pub(crate) const MAP: Head = Head(7);
    /// The items are the digits of an integer that is ordered as the real is.
    pub(crate) const REAL: Head = Head(8);
    const RECORDS: u32 = 1 << 30;
    const CONSTRUCTORS: u32 = 1 << 31;

    pub(crate) fn of(shape: Shape) -> Head {
        match shape {
            Shape::Tuple => Head::TUPLE,
            Shape::List => Head::LIST,
            Shape::Set => Head::SET,
            Shape::Map => Head::MAP,
            Shape::Record(id) => Head(Head::RECORDS + id.raw()),
            Shape::Constructor(id) => Head(Head::CONSTRUCTORS + id.raw()),
        }
    }

    /// Distinct for distinct heads, and the same in every run.
    pub(crate) fn number(self) -> u32 {
        self.0
    }

    pub(super) fn shape(self) -> Option<Shape> {
        Some(match self {
            Head::TUPLE => Shape::Tuple,
            Head::LIST => Shape::List,
            Head::SET => Shape::Set,
            Head::MAP => Shape::Map,
            _ if let Some(id) = self.as_constructor() => Shape::Constructor(id),
            _ => Shape::Record(net::RecordId::from_raw(self.0.checked_sub(Head::RECORDS)?)),
        })
    }

    #[inline]
    pub(crate) fn as_constructor(self) -> Option<ConstructorId> {
        self.0.checked_sub(Head::CONSTRUCTORS).map(ConstructorId::from_raw)
    }
}
