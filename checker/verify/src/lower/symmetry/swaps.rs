//! Swaps two members in a state: slots trade their tokens, and folded contents get other numbers.

use std::cmp::Ordering;
use std::sync::Arc;

use budget::Stop;

use super::{Exchange, Member, Symmetry};
use crate::lower::interned::{Contents, Head, Recent, Values, Word};
use crate::lower::{Interpreter, Lowered, SlotId, State};

/// The cache of images has two to the power of this many entries.
const CACHE_BITS: u32 = 15;
const NO_IMAGE: Stop = Stop::Limit("a permuted token has no slot, which is a bug in Tessera");

/// One thread's means to swap members.
pub(super) struct Swaps {
    symmetry: Arc<Symmetry>,
    lowered: Arc<Lowered>,
    images: Images,
}

/// The numbers that contents have after a swap.
struct Images {
    contents: Arc<Contents>,
    /// The word of each member.
    words: Vec<Word>,
    recent: Recent,
    /// A swap, a slot and a number, with its image. No swap has the number 0.
    cache: Vec<([u32; 3], u32)>,
}

/// Two members, and the number of their swap.
type Swap = ([Member; 2], u32);

impl Swaps {
    pub(super) fn new(symmetry: Arc<Symmetry>, interpreter: &Interpreter) -> Result<Swaps, Stop> {
        let contents = interpreter.shared_contents();
        let mut recent = Recent::default();
        let words = symmetry.members.iter().map(|one| contents.values.import(one, &mut recent));
        let words = words.collect::<Option<_>>().ok_or(Stop::Memory)?;
        let cache = vec![([0; 3], 0); 1 << CACHE_BITS];
        let images = Images { contents, words, recent, cache };
        Ok(Swaps { symmetry, lowered: interpreter.lowered.clone(), images })
    }

    /// The word of each member.
    pub(super) fn words(&self) -> &[Word] {
        &self.images.words
    }

    /// The two must be distinct and of one class.
    #[inline]
    pub(super) fn apply(&mut self, state: &mut State, pair: [Member; 2]) -> Result<(), Stop> {
        let swap = (pair, self.symmetry.pair_number(pair) as u32);
        let exchanges = self.symmetry.exchanges(&self.lowered, pair).ok_or(NO_IMAGE)?;
        for &Exchange { slots: [a, b], is_folded } in exchanges {
            if is_folded {
                let for_b = self.images.of(swap, [a, b], state[a])?;
                state[a] = self.images.of(swap, [b, a], state[b])?;
                state[b] = for_b;
            } else {
                state.swap(a, b);
            }
        }
        Ok(())
    }

    /// Whether swapping the two leaves the state as it is.
    #[inline]
    pub(super) fn are_twins(&mut self, state: &State, pair: [Member; 2]) -> Result<bool, Stop> {
        let swap = (pair, self.symmetry.pair_number(pair) as u32);
        let exchanges = self.symmetry.exchanges(&self.lowered, pair).ok_or(NO_IMAGE)?;
        for &Exchange { slots: [a, b], is_folded } in exchanges {
            let image = if is_folded { self.images.of(swap, [a, b], state[a])? } else { state[a] };
            if image != state[b] {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// An order of states that does not depend on which thread has met some contents first.
    pub(super) fn compare(&self, a: &State, b: &State) -> Ordering {
        let Some(slot) = a.indices().find(|slot| a[*slot] != b[*slot]) else {
            return Ordering::Equal;
        };
        let contents = &self.images.contents;
        match [a, b].map(|state| contents.get(slot, state[slot])) {
            [Some((a, _)), Some((b, _))] => contents.values.compare(a, b),
            _ => a[slot].cmp(&b[slot]),
        }
    }
}

impl Images {
    /// The number in the second slot for what a swap makes of some contents of the first.
    #[inline]
    fn of(&mut self, swap: Swap, slots: [SlotId; 2], number: u32) -> Result<u32, Stop> {
        let key = [swap.1, slots[0].raw(), number];
        let packed = u64::from(key[0]) << 48 ^ u64::from(key[1]) << 28 ^ u64::from(number);
        let at = (packed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize;
        if self.cache[at].0 != key {
            self.cache[at] = (key, self.work_out(swap.0, slots, number).ok_or(Stop::Memory)?);
        }
        Ok(self.cache[at].1)
    }

    #[cold]
    fn work_out(&mut self, pair: [Member; 2], [from, to]: [SlotId; 2], number: u32) -> Option<u32> {
        let (word, size) = self.contents.get(from, number)?;
        let pair = pair.map(|member| self.words[member]);
        let image = swapped(&self.contents.values, word, pair, &mut Vec::new(), &mut self.recent)?;
        if (image, to) == (word, from) {
            return Some(number);
        }
        self.contents.number(to, image, size)
    }
}

/// `stack` is left as it was. Nothing if the words are used up.
fn swapped(
    values: &Values,
    word: Word,
    pair: [Word; 2],
    stack: &mut Vec<Word>,
    recent: &mut Recent,
) -> Option<Word> {
    if let Some(at) = pair.iter().position(|member| *member == word) {
        return Some(pair[1 - at]);
    }
    if word.as_node().is_none() {
        return Some(word);
    }
    let node = values.node(word);
    let start = stack.len();
    for item in node.items() {
        let image = swapped(values, item, pair, stack, recent)?;
        stack.push(image);
    }
    let items = &mut stack[start..];
    let mut image = word;
    if !node.items().eq(items.iter().copied()) {
        match node.head {
            Head::SET | Head::MAP => items.sort_by(|a, b| values.compare(*a, *b)),
            Head::BAG => items.as_chunks_mut::<2>().0.sort_by(|a, b| values.compare(a[0], b[0])),
            _ => {}
        }
        image = values.intern(node.head, items, recent)?;
    }
    stack.truncate(start);
    Some(image)
}
