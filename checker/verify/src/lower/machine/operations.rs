//! The built-in operations on words.

use net::{Op, RealOp};

use super::Run;
use super::code::Code;
use crate::lower::interned::{Head, Node, Word};

/// The largest set whose subsets are listed here.
const MOST_FOR_SUBSETS: usize = 12;

impl<'r> Run<'r> {
    /// `whole` is the application itself.
    pub(super) fn apply(&mut self, op: Op, operands: &'r [Code], whole: &'r Code) -> Option<Word> {
        match (op, operands) {
            (Op::Cell, [Code::Tokens(place), indexes @ ..]) => self.cell(*place, indexes),
            (Op::Multiplicity, [Code::Tokens(place), token]) => {
                let token = self.eval(token)?;
                let count = self.count(*place, token)?;
                self.int(count)
            }
            (Op::Includes, [whole, part]) => self.includes(whole, part).map(Word::bool),
            (Op::Size, [tokens]) => {
                let size = self.size(tokens)?;
                self.int(size)
            }
            (Op::Single | Op::Scale | Op::Union | Op::Remove | Op::Difference, _) => {
                self.collect(Head::BAG, whole)
            }
            (Op::SetOf, [members]) => self.collect(Head::SET, members),
            (Op::Add, terms) => {
                let mut sum = 0i64;
                for term in terms {
                    sum = sum.checked_add(self.number(term)?)?;
                }
                self.int(sum)
            }
            (Op::All(set), []) => {
                let once = Word::small(1)?;
                let all = self.listed(set)?;
                self.make(Head::BAG, all.iter().flat_map(|word| [*word, once]))
            }
            (Op::Real(op), [a]) => {
                let a = self.eval(a)?;
                self.on_reals(op, [a])
            }
            (Op::Real(op), [a, b]) => {
                let a = self.eval(a)?;
                let b = self.eval(b)?;
                self.on_reals(op, [a, b])
            }
            (_, [a]) => {
                let a = self.eval(a)?;
                self.unary(op, a)
            }
            (_, [a, b]) => {
                let a = self.eval(a)?;
                let b = self.eval(b)?;
                self.binary(op, a, b)
            }
            (Op::With, [whole, key, new]) => {
                let whole = self.eval(whole)?;
                let key = self.eval(key)?;
                let new = self.eval(new)?;
                self.changed(whole, &mut std::iter::once(key), new)
            }
            (Op::Between, [number, low, high]) => {
                let number = self.number(number)?;
                Some(Word::bool((self.number(low)?..=self.number(high)?).contains(&number)))
            }
            _ => None,
        }
    }

    /// Borrows the plain rule's arithmetic, so that both round alike.
    fn on_reals<const N: usize>(&mut self, op: RealOp, operands: [Word; N]) -> Option<Word> {
        let result = op.apply(&operands.map(|word| self.values.export(word))).ok()?;
        self.values.import(&result, &mut self.scratch.recent)
    }

    fn unary(&mut self, op: Op, a: Word) -> Option<Word> {
        let values = self.values;
        let node = values.node(a);
        let members = node.items().step_by(if node.head == Head::BAG { 2 } else { 1 });
        match op {
            Op::Not => Some(Word::bool(a == Word::FALSE)),
            Op::Negate => self.int(values.number(a)?.checked_neg()?),
            Op::Abs => self.int(values.number(a)?.checked_abs()?),
            Op::Field(at) => node.get(at as usize),
            Op::Length => self.int(node.len() as i64),
            Op::Head => node.get(0),
            Op::Last => node.items().next_back(),
            Op::Tail if node.len() > 0 => self.make(Head::LIST, node.items().skip(1)),
            Op::Reverse => self.make(Head::LIST, node.items().rev()),
            Op::Successor(set) => self.neighbour(set, a, 1),
            Op::Predecessor(set) => self.neighbour(set, a, -1),
            Op::IsMember(set) => self.is_member(set, a).map(Word::bool),
            Op::Least => members.min_by(|a, b| values.compare(*a, *b)),
            Op::Greatest => members.max_by(|a, b| values.compare(*a, *b)),
            Op::Subsets if node.len() <= MOST_FOR_SUBSETS => self.subsets(node),
            Op::MapOf => self.map_of(node),
            Op::Assert => Some(a).filter(|truth| *truth == Word::TRUE),
            _ => None,
        }
    }

    #[inline]
    fn binary(&mut self, op: Op, a: Word, b: Word) -> Option<Word> {
        let values = self.values;
        let order = || values.compare(a, b);
        let numbers = || values.number(a).zip(values.number(b));
        match op {
            Op::Equal => Some(Word::bool(a == b)),
            Op::NotEqual => Some(Word::bool(a != b)),
            Op::Less => Some(Word::bool(order().is_lt())),
            Op::LessOrEqual => Some(Word::bool(order().is_le())),
            Op::Greater => Some(Word::bool(order().is_gt())),
            Op::GreaterOrEqual => Some(Word::bool(order().is_ge())),
            Op::Min => Some(if order().is_le() { a } else { b }),
            Op::Max => Some(if order().is_le() { b } else { a }),
            Op::Subtract => self.int(numbers().and_then(|(a, b)| a.checked_sub(b))?),
            Op::Multiply => self.int(numbers().and_then(|(a, b)| a.checked_mul(b))?),
            Op::Remainder => self.int(numbers().and_then(|(a, b)| a.checked_rem_euclid(b))?),
            Op::Divide => {
                let (a, b) = numbers()?;
                let quotient = a.checked_div(b)?;
                self.int(quotient - i64::from(a % b != 0 && (a < 0) != (b < 0)))
            }
            _ => self.on_collections(op, a, b),
        }
    }

    fn on_collections(&mut self, op: Op, a: Word, b: Word) -> Option<Word> {
        let left = self.values.node(a);
        let right = self.values.node(b);
        let index = || usize::try_from(b.as_small()?).ok().filter(|at| *at <= left.len());
        let is_right = |item: &Word| right.items().any(|other| other == *item);
        match op {
            Op::Cons => self.make(Head::LIST, std::iter::once(a).chain(right.items())),
            Op::Concat => self.make(left.head, left.items().chain(right.items())),
            Op::Nth => left.get(index()?),
            Op::Prefix => self.make(Head::LIST, left.items().take(index()?)),
            Op::Suffix => self.make(Head::LIST, left.items().skip(index()?)),
            Op::Contains => Some(Word::bool(left.items().any(|item| item == b))),
            Op::Multiplicity => self.int(self.multiplicity(a, b)?),
            Op::SetUnion => {
                let base = self.scratch.members.len();
                self.scratch
                    .members
                    .extend(left.items().chain(right.items()).map(|item| (item, 1)));
                self.finish(Head::SET, base)
            }
            Op::SetDifference => self.make(Head::SET, left.items().filter(|item| !is_right(item))),
            Op::Intersection => self.make(Head::SET, left.items().filter(is_right)),
            Op::IsSubset => Some(Word::bool(left.items().all(|item| is_right(&item)))),
            Op::Lookup => self.part(left, b).map(|(_, part)| part),
            _ => None,
        }
    }

    /// The position and the value of the part that a key names: of a map, a list or a record.
    fn part(&self, whole: Node, key: Word) -> Option<(usize, Word)> {
        if whole.head != Head::MAP {
            let at = usize::try_from(key.as_small()?).ok()?;
            return Some((at, whole.get(at)?));
        }
        let mut entries = whole.items().map(|entry| self.values.node(entry)).enumerate();
        let (at, entry) = entries.find(|(_, entry)| entry.get(0) == Some(key))?;
        Some((at, entry.get(1)?))
    }

    /// A copy of `whole` in which the part at the end of `path` is `new`.
    pub(super) fn changed(
        &mut self,
        whole: Word,
        path: &mut dyn Iterator<Item = Word>,
        new: Word,
    ) -> Option<Word> {
        let Some(key) = path.next() else { return Some(new) };
        let node = self.values.node(whole);
        let (at, part) = self.part(node, key)?;
        let mut item = self.changed(part, path, new)?;
        if node.head == Head::MAP {
            item = self.make(Head::TUPLE, [key, item])?;
        }
        let base = self.scratch.operands.len();
        self.scratch.operands.extend(node.items());
        self.scratch.operands[base + at] = item;
        self.build(node.head, base)
    }

    fn subsets(&mut self, set: Node) -> Option<Word> {
        let base = self.scratch.members.len();
        for choice in 0..1usize << set.len() {
            let chosen = set.items().enumerate().filter(|(at, _)| choice >> at & 1 == 1);
            let subset = self.make(Head::SET, chosen.map(|(_, item)| item))?;
            self.scratch.members.push((subset, 1));
        }
        self.finish(Head::SET, base)
    }

    fn map_of(&mut self, pairs: Node) -> Option<Word> {
        let base = self.scratch.members.len();
        self.scratch.members.extend(pairs.items().map(|pair| (pair, 1)));
        let map = self.finish(Head::MAP, base)?;
        let keys = self.values.node(map).items().map(|entry| self.values.node(entry).get(0));
        keys.clone().zip(keys.skip(1)).all(|(key, next)| key != next).then_some(map)
    }
}
