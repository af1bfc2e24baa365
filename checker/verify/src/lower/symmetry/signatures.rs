//! Numbers that say what part each member plays in a state, without saying which member it is.
//!
//! A permutation takes each member's signature along with it. That is all that soundness needs:
//! where two members that differ get the same signature, only time is lost.
//!
//! A signature is a sum of *facts*, each of which comes from the value of one slot. So a firing
//! changes it by the facts of the slots that it changes.

use std::sync::Arc;

use budget::Stop;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::{Member, Symmetry};
use crate::lower::interned::{Contents, Head, Recent, Values, Word};
use crate::lower::{Interpreter, Lowered, Slot, SlotId, State};

/// When there are more facts than this, all are forgotten.
const MOST_FACTS: usize = 1 << 20;

/// How a member occurs in a slot, alone or beside another.
#[derive(Clone, Copy)]
struct Fact {
    member: u32,
    other: u32,
    hash: u64,
}

/// The facts about single members, or else those about pairs, for the values met so far.
pub(super) struct Signatures {
    symmetry: Arc<Symmetry>,
    lowered: Arc<Lowered>,
    contents: Arc<Contents>,
    reader: Reader,
    recent: Recent,
    /// Where the facts of each number of a folded slot are, or those of one token of a counter.
    spans: IndexVec<SlotId, Vec<Option<[u32; 2]>>>,
    facts: Vec<Fact>,
}

/// Finds the facts in values.
struct Reader {
    /// Each with the first of its class.
    members: FxHashMap<Word, [Member; 2]>,
    wants_pairs: bool,
    /// The members met so far, each with a hash of where it stands.
    singles: Vec<Fact>,
    pairs: Vec<Fact>,
}

#[inline]
fn mix(a: u64, b: u64) -> u64 {
    let both = (a ^ 0x243f_6a88_85a3_08d3).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29) ^ b;
    let product = u128::from(both) * 0xd6e8_feb8_6659_fd93;
    product as u64 ^ (product >> 64) as u64
}

/// Leaves one fact for each member or pair, with the sum of the hashes.
fn merge(facts: &mut Vec<Fact>) {
    facts.sort_unstable_by_key(|fact| (fact.member, fact.other));
    facts.dedup_by(|later, kept| {
        let is_same = (later.member, later.other) == (kept.member, kept.other);
        if is_same {
            kept.hash = kept.hash.wrapping_add(later.hash);
        }
        is_same
    });
}

impl Signatures {
    /// `words` are those of the members.
    pub(super) fn new(
        symmetry: Arc<Symmetry>,
        interpreter: &Interpreter,
        words: &[Word],
        wants_pairs: bool,
    ) -> Signatures {
        let members = symmetry
            .classes
            .iter()
            .flat_map(|class| class.clone().map(|member| (words[member], [member, class.start])));
        let members = members.collect();
        Signatures {
            symmetry,
            lowered: interpreter.lowered.clone(),
            contents: interpreter.shared_contents(),
            reader: Reader { members, wants_pairs, singles: Vec::new(), pairs: Vec::new() },
            recent: Recent::default(),
            spans: index_vec![Vec::new(); interpreter.lowered.slots.len()],
            facts: Vec::new(),
        }
    }

    /// Overwrites `signatures` with those in a state. The other of a pair counts by its cell.
    pub(super) fn of(
        &mut self,
        state: &State,
        cells: &[Member],
        signatures: &mut [u64],
    ) -> Result<(), Stop> {
        signatures.fill(0);
        let wants_pairs = self.reader.wants_pairs;
        for (slot, value) in state.iter_enumerated() {
            let (facts, times) = self.facts(slot, *value)?;
            for &Fact { member, other, hash } in facts {
                let hash = if wants_pairs { mix(hash, cells[other as usize] as u64) } else { hash };
                let sum = &mut signatures[member as usize];
                *sum = sum.wrapping_add(hash.wrapping_mul(times));
            }
        }
        Ok(())
    }

    /// Brings the signatures of single members up to date when a slot goes from one value to another.
    #[inline]
    pub(super) fn change(
        &mut self,
        slot: SlotId,
        [old, new]: [u32; 2],
        signatures: &mut [u64],
    ) -> Result<(), Stop> {
        for (value, sign) in [(old, u64::MAX), (new, 1)] {
            let (facts, times) = self.facts(slot, value)?;
            for fact in facts {
                let sum = &mut signatures[fact.member as usize];
                *sum = sum.wrapping_add(fact.hash.wrapping_mul(times).wrapping_mul(sign));
            }
        }
        Ok(())
    }

    /// Those of a value of a slot, and how often they count.
    #[inline]
    fn facts(&mut self, slot: SlotId, value: u32) -> Result<(&[Fact], u64), Stop> {
        let (number, times) =
            if self.lowered.slots[slot].is_folded() { (value, 1) } else { (0, value) };
        if times == 0 || !self.symmetry.moved.contains(slot.index()) {
            return Ok((&[], 0));
        }
        let [start, end] = match self.spans[slot].get(number as usize) {
            Some(Some(span)) => *span,
            _ => self.learn(slot, number).ok_or(Stop::Memory)?,
        };
        Ok((&self.facts[start as usize..end as usize], times.into()))
    }

    #[cold]
    fn learn(&mut self, slot: SlotId, number: u32) -> Option<[u32; 2]> {
        let values = &self.contents.values;
        let key = match &self.lowered.slots[slot] {
            Slot::Counter(_, colour) => std::slice::from_ref(colour),
            Slot::Part(_, key) if self.contents.is_cell(slot) => key,
            _ => &[],
        };
        let key = key.iter().map(|part| values.import(part, &mut self.recent));
        let mut words = key.collect::<Option<Vec<_>>>()?;
        words.extend(self.contents.get(slot, number).map(|(word, _)| word));
        let place = self.lowered.slots[slot].place()?;
        let is_counter = !self.lowered.slots[slot].is_folded();
        let found = self.reader.facts(values, &words, is_counter);
        if self.facts.len() > MOST_FACTS {
            self.facts.clear();
            self.spans.raw.fill(Vec::new());
        }
        let start = self.facts.len() as u32;
        let placed = |fact: &Fact| Fact { hash: mix(fact.hash, place.raw().into()), ..*fact };
        self.facts.extend(found.iter().map(placed));
        let spans = &mut self.spans[slot];
        spans.resize(spans.len().max(number as usize + 1), None);
        Some(*spans[number as usize].insert([start, self.facts.len() as u32]))
    }
}

impl Reader {
    /// Those of the words that together say what a slot holds. `is_item` if they are one token of many.
    fn facts(&mut self, values: &Values, words: &[Word], is_item: bool) -> &[Fact] {
        self.singles.clear();
        self.pairs.clear();
        match words {
            [only] => self.read(values, *only, is_item),
            _ => self.read_row(values, Head::TUPLE, words.iter().copied(), is_item),
        };
        let found = if self.wants_pairs { &mut self.pairs } else { &mut self.singles };
        merge(found);
        found
    }

    /// Notes the members in a value, and gives a hash of it in which each counts only by its class.
    /// `is_item` inside a set, a map or a multiset.
    fn read(&mut self, values: &Values, word: Word, is_item: bool) -> u64 {
        if let Some(&[member, class]) = self.members.get(&word) {
            self.singles.push(Fact { member: member as u32, other: member as u32, hash: 0 });
            return mix(1, class as u64);
        }
        if word.as_node().is_none() {
            return mix(2, word.0.into());
        }
        let node = values.node(word);
        let start = self.singles.len();
        let mut sum = 0u64;
        match node.head {
            Head::SET | Head::MAP => {
                for item in node.items() {
                    sum = sum.wrapping_add(self.read(values, item, true));
                }
            }
            Head::BAG => {
                for (token, count) in node.entries() {
                    let first = self.singles.len();
                    let count = values.number(count).unwrap_or(0) as u64;
                    sum = sum.wrapping_add(mix(self.read(values, token, true), count));
                    self.stamp(first, count);
                }
            }
            head => return self.read_row(values, head, node.items(), is_item),
        }
        // To be in the one set that a slot holds is no bond between two members.
        if is_item {
            self.stamp(start, sum);
            self.pair_up(start);
        }
        mix(3, sum)
    }

    /// The same for items whose order counts.
    fn read_row(
        &mut self,
        values: &Values,
        head: Head,
        items: impl Iterator<Item = Word>,
        is_item: bool,
    ) -> u64 {
        let start = self.singles.len();
        let mut hash = mix(4, head.number().into());
        for (at, item) in items.enumerate() {
            let first = self.singles.len();
            hash = mix(hash, self.read(values, item, is_item));
            self.stamp(first, at as u64);
        }
        self.stamp(start, hash);
        self.pair_up(start);
        hash
    }

    /// Adds something about their surroundings to the members met since `start`.
    fn stamp(&mut self, start: usize, surroundings: u64) {
        for fact in &mut self.singles[start..] {
            fact.hash = mix(fact.hash, surroundings);
        }
    }

    /// Notes that the members met since `start` stand in one value.
    fn pair_up(&mut self, start: usize) {
        if !self.wants_pairs {
            return;
        }
        let mut together = self.singles[start..].to_vec();
        merge(&mut together);
        for one in &together {
            let others = together.iter().filter(|other| other.member != one.member);
            self.pairs.extend(others.map(|other| Fact {
                member: one.member,
                other: other.member,
                hash: mix(one.hash, other.hash),
            }));
        }
    }
}
