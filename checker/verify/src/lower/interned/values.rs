//! The nodes of compound values, each stored once.
//!
//! A node is written under the lock of its shard, and a word reaches another thread only through
//! some lock. So relaxed loads see the whole node.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashTable;
use net::{Multiset, Real, Value};

use super::column::Column;
use super::{Head, Word};

/// Before the items stand the head, their number, and the depth with the weight.
const HEADER: usize = 3;
const SHARDS: usize = 32;
const DIGIT_BITS: u32 = 22;

#[derive(Default)]
pub(crate) struct Values {
    cells: Column,
    end: AtomicUsize,
    shards: [Mutex<HashTable<Entry>>; SHARDS],
}

/// With half of its hash, so that most nodes which differ need not be looked at.
#[derive(Clone, Copy)]
struct Entry {
    hash: u32,
    word: Word,
}

impl Entry {
    /// A table takes its buckets from the lowest bits and its tags from the highest.
    fn spread(hash: u32) -> u64 {
        u64::from(hash) << 32 | u64::from(hash)
    }
}

/// The parts of a value. A simple one has no items.
#[derive(Clone, Copy)]
pub(crate) struct Node<'v> {
    pub head: Head,
    /// As for a [`Value`], up to `u16::MAX`.
    pub depth: u16,
    pub weight: u16,
    items: &'v [AtomicU32],
}

/// The nodes that one thread has asked for lately, which it finds again without a lock.
pub(crate) struct Recent(Box<[Entry; 1 << 11]>);

impl Default for Recent {
    fn default() -> Recent {
        Recent(Box::new([Entry { hash: 0, word: Word::NONE }; _]))
    }
}

impl<'v> Node<'v> {
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(crate) fn get(self, at: usize) -> Option<Word> {
        self.items.get(at).map(|item| Word(item.load(Relaxed)))
    }

    #[inline]
    pub(crate) fn items(
        self,
    ) -> impl ExactSizeIterator<Item = Word> + DoubleEndedIterator + Clone + use<'v> {
        self.items.iter().map(|item| Word(item.load(Relaxed)))
    }

    /// The values of a bag, each with the word of its count.
    #[inline]
    pub(crate) fn entries(self) -> impl Iterator<Item = (Word, Word)> + use<'v> {
        self.items
            .chunks_exact(2)
            .map(|pair| (Word(pair[0].load(Relaxed)), Word(pair[1].load(Relaxed))))
    }

    #[inline]
    fn is(self, head: Head, items: &[Word]) -> bool {
        self.head == head
            && self.len() == items.len()
            && self.items().zip(items).all(|(a, b)| a == *b)
    }
}

#[inline]
fn hash(head: Head, items: impl Iterator<Item = Word>) -> u64 {
    let mix = |hash: u64, item: Word| {
        (hash.rotate_left(26) ^ u64::from(item.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    let hash = items.fold(mix(1, Word(head.0)), mix);
    hash ^ hash >> 32
}

/// Turns the bits of doubles into integers in the same order, and back again.
fn flip_negative(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Values {
    #[inline]
    pub(crate) fn node(&self, word: Word) -> Node<'_> {
        if let Some([head, len, measures, rest @ ..]) = word.as_node().map(|at| self.cells.read(at))
        {
            let measures = measures.load(Relaxed);
            return Node {
                head: Head(head.load(Relaxed)),
                depth: (measures >> 16) as u16,
                weight: measures as u16,
                items: &rest[..len.load(Relaxed) as usize],
            };
        }
        let head = word.as_atom().map_or(Head::SIMPLE, |id| Head::of(net::Shape::Constructor(id)));
        Node { head, depth: 0, weight: 1, items: &[] }
    }

    pub(crate) fn bytes(&self) -> usize {
        2 * size_of::<u32>() * self.end.load(Relaxed)
    }

    /// The word for some items under a head. Nothing if the words are used up.
    #[inline]
    pub(crate) fn intern(&self, head: Head, items: &[Word], recent: &mut Recent) -> Option<Word> {
        if let Some(id) = head.as_constructor().filter(|_| items.is_empty()) {
            return Some(Word::atom(id));
        }
        let hash = hash(head, items.iter().copied());
        let known = &mut recent.0[(hash >> 40) as usize % recent.0.len()];
        if known.hash != hash as u32 || !self.node(known.word).is(head, items) {
            *known = self.find_or_add(head, items, hash)?;
        }
        Some(known.word)
    }

    fn find_or_add(&self, head: Head, items: &[Word], whole_hash: u64) -> Option<Entry> {
        let shard = &self.shards[(whole_hash >> 32) as usize % SHARDS];
        let mut shard = shard.lock().unwrap_or_else(PoisonError::into_inner);
        let hash = whole_hash as u32;
        let is_it = |entry: &Entry| entry.hash == hash && self.node(entry.word).is(head, items);
        if let Some(known) = shard.find(Entry::spread(hash), is_it) {
            return Some(*known);
        }
        let entry = Entry { hash, word: self.add(head, items)? };
        shard.insert_unique(Entry::spread(hash), entry, |other| Entry::spread(other.hash));
        Some(entry)
    }

    fn add(&self, head: Head, items: &[Word]) -> Option<Word> {
        let mut depth = 0u16;
        let mut weight = 1u16;
        for item in items {
            let node = self.node(*item);
            depth = depth.max(node.depth);
            weight = weight.saturating_add(node.weight);
        }
        let depth = if matches!(head, Head::LARGE | Head::REAL | Head::TEXT) {
            0
        } else {
            depth.saturating_add(1)
        };
        let header = [head.0, items.len() as u32, u32::from(depth) << 16 | u32::from(weight)];
        loop {
            let at = self.end.fetch_add(HEADER + items.len(), Relaxed);
            if at + HEADER + items.len() > Word::POSITIONS {
                return None;
            }
            let Some(room) = self.cells.room(at, HEADER + items.len()) else { continue };
            for (cell, number) in
                room.iter().zip(header.into_iter().chain(items.iter().map(|item| item.0)))
            {
                cell.store(number, Relaxed);
            }
            return Some(Word::node(at));
        }
    }

    #[inline]
    pub(crate) fn int(&self, number: i64, recent: &mut Recent) -> Option<Word> {
        Word::small(number).or_else(|| self.in_digits(Head::LARGE, number, recent))
    }

    #[cold]
    fn in_digits(&self, head: Head, number: i64, recent: &mut Recent) -> Option<Word> {
        let digit = |shift| Word::small(number >> shift & ((1 << DIGIT_BITS) - 1));
        let digits = [Word::small(number >> (2 * DIGIT_BITS))?, digit(DIGIT_BITS)?, digit(0)?];
        self.intern(head, &digits, recent)
    }

    /// The integer that a word stands for, if it is one.
    #[inline]
    pub(crate) fn number(&self, word: Word) -> Option<i64> {
        word.as_small().or_else(|| self.large_number(word))
    }

    #[cold]
    fn large_number(&self, word: Word) -> Option<i64> {
        self.join_digits(Head::LARGE, word)
    }

    fn join_digits(&self, head: Head, word: Word) -> Option<i64> {
        let node = Some(self.node(word)).filter(|node| node.head == head)?;
        node.items().try_fold(0, |number, digit| Some(number << DIGIT_BITS | digit.as_small()?))
    }

    /// The order of [`Value`], for two values of one type.
    #[inline]
    pub(crate) fn compare(&self, a: Word, b: Word) -> Ordering {
        if a == b || (a.as_node().is_none() && b.as_node().is_none()) {
            return (a.0 as i32).cmp(&(b.0 as i32));
        }
        self.compare_nodes(a, b)
    }

    fn compare_nodes(&self, a: Word, b: Word) -> Ordering {
        let left = self.node(a);
        let right = self.node(b);
        if left.head == Head::LARGE || right.head == Head::LARGE {
            return self.number(a).cmp(&self.number(b));
        }
        let key = |node: Node| (node.head, node.head.as_constructor().map(|_| node.depth));
        key(left).cmp(&key(right)).then_with(|| {
            match left.items().zip(right.items()).find(|(a, b)| a != b) {
                Some((a, b)) => self.compare(a, b),
                None => left.len().cmp(&right.len()),
            }
        })
    }

    /// The word for a plain value.
    pub(crate) fn import(&self, value: &Value, recent: &mut Recent) -> Option<Word> {
        let mut items = Vec::new();
        let head = match value {
            Value::Unit => return Some(Word::UNIT),
            Value::Bool(truth) => return Some(Word::bool(*truth)),
            Value::Int(number) => return self.int(*number, recent),
            Value::Real(number) => {
                let bits = number.get().to_bits().cast_signed();
                return self.in_digits(Head::REAL, flip_negative(bits), recent);
            }
            Value::Str(text) => {
                items.extend(
                    text.chars().filter_map(|letter| Word::small(u32::from(letter).into())),
                );
                Head::TEXT
            }
            Value::Multiset(tokens) => {
                for (token, count) in tokens.iter() {
                    items.extend([self.import(token, recent)?, self.int(count, recent)?]);
                }
                Head::BAG
            }
            Value::Atom(_) | Value::Compound(_) => {
                for item in value.items() {
                    items.push(self.import(item, recent)?);
                }
                Head::of(value.shape()?)
            }
        };
        self.intern(head, &items, recent)
    }

    /// The plain value of a word.
    pub(crate) fn export(&self, word: Word) -> Value {
        let node = self.node(word);
        match (word, node.head) {
            (Word::FALSE | Word::TRUE, _) => Value::Bool(word == Word::TRUE),
            (_, Head::SIMPLE | Head::LARGE) => self.number(word).map_or(Value::Unit, Value::Int),
            (_, Head::REAL) => {
                let bits = self.join_digits(Head::REAL, word).map_or(0, flip_negative);
                Real::new(f64::from_bits(bits.cast_unsigned())).map_or(Value::Unit, Value::Real)
            }
            (_, Head::TEXT) => {
                let letter = |code: Word| char::from_u32(code.as_small()? as u32);
                Value::Str(Arc::new(node.items().filter_map(letter).collect()))
            }
            _ if let Some(shape) = node.head.shape() => {
                Value::compound(shape, node.items().map(|item| self.export(item)).collect())
            }
            _ => Value::Multiset(self.export_bag(word)),
        }
    }

    pub(crate) fn export_bag(&self, bag: Word) -> Multiset {
        let entries = self.node(bag).entries();
        let plain =
            entries.filter_map(|(token, count)| Some((self.export(token), self.number(count)?)));
        Multiset::collect(plain).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use net::{ConstructorId, Shape};

    use super::*;

    /// Values of one type in each list.
    fn samples() -> Vec<Vec<Value>> {
        let numbers =
            [i64::MIN, -(1 << 30) - 1, -(1 << 30), -1, 0, 7, (1 << 30) - 1, 1 << 30, i64::MAX]
                .map(Value::Int);
        let term = |id, items| Value::compound(Shape::Constructor(ConstructorId::new(id)), items);
        let leaves = [term(0, vec![]), term(2, vec![])];
        let deep = term(1, vec![term(1, vec![leaves[0].clone()])]);
        let terms = [leaves[0].clone(), term(1, vec![leaves[1].clone()]), deep, leaves[1].clone()];
        let texts = ["", "a", "ab", "é", "\u{10000}"].map(|text| Value::Str(Arc::new(text.into())));
        let lists = (0..numbers.len()).flat_map(|at| [&numbers[..at], &numbers[at..]]);
        let lists = Vec::from_iter(lists.map(|items| Value::compound(Shape::List, items.to_vec())));
        let bag =
            |(list, count): (&Value, i64)| Value::Multiset(Multiset::repeat(list.clone(), count));
        let bags = lists.iter().zip([0, 1, 2, 1 << 40].into_iter().cycle()).map(bag).collect();
        vec![
            numbers.into(),
            [f64::MIN, -2.5, -1.0, -5e-324, 0.0, 5e-324, 0.1, 1.0, 1.0000000000000002, f64::MAX]
                .map(|number| Value::Real(Real::new(number).unwrap()))
                .into(),
            terms.into(),
            texts.into(),
            [false, true].map(Value::Bool).into(),
            lists,
            bags,
        ]
    }

    #[test]
    fn words_keep_the_values_and_their_order() {
        let values = Values::default();
        let import = |value| values.import(value, &mut Recent::default()).unwrap();
        let samples = samples();
        for sample in &samples {
            for a in sample {
                assert_eq!(values.export(import(a)), *a);
                for b in sample {
                    assert_eq!(values.compare(import(a), import(b)), a.cmp(b), "{a:?} {b:?}");
                }
            }
        }
    }
}
