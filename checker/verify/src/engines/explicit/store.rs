//! A set of states, each packed into as few bits as its slots have needed so far.
//!
//! When a value outgrows its field, all states are packed anew. States are numbered in the order of
//! their arrival, so the set doubles as the queue of a breadth-first search.

use budget::{Budget, Stop};
use index_vec::IndexVec;

use crate::lower::{SlotId, State};

/// A field never straddles two words.
#[derive(Clone, Copy)]
struct Field {
    word: u32,
    shift: u32,
    mask: u32,
}

struct Layout {
    fields: IndexVec<SlotId, Field>,
    /// The slots of word `w` are `starts[w]..starts[w + 1]`.
    starts: Vec<usize>,
}

impl Layout {
    fn new(widths: impl Iterator<Item = u32>) -> Layout {
        let mut fields = IndexVec::new();
        let mut starts = vec![0];
        let mut shift = 0;
        for width in widths {
            if shift + width > 64 {
                starts.push(fields.len());
                shift = 0;
            }
            fields.push(Field {
                word: starts.len() as u32 - 1,
                shift,
                mask: u32::MAX >> (32 - width),
            });
            shift += width;
        }
        starts.push(fields.len());
        Layout { fields, starts }
    }

    fn words(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn set(&self, words: &mut [u64], slot: SlotId, value: u32) {
        let Field { word, shift, mask } = self.fields[slot];
        words[word as usize] =
            words[word as usize] & !(u64::from(mask) << shift) | u64::from(value) << shift;
    }

    /// Brings `state`, which was unpacked from `before`, up to `words`.
    #[inline]
    fn unpack(&self, words: &[u64], before: Option<&[u64]>, state: &mut State) {
        for (at, word) in words
            .iter()
            .enumerate()
            .filter(|(at, word)| before.is_none_or(|before| before[*at] != **word))
        {
            let slots = self.starts[at]..self.starts[at + 1];
            for (value, field) in state.raw[slots.clone()].iter_mut().zip(&self.fields.raw[slots]) {
                *value = (word >> field.shift) as u32 & field.mask;
            }
        }
    }
}

fn width(value: u32) -> u32 {
    (32 - value.leading_zeros()).max(1)
}

#[inline]
fn hash(words: &[u64]) -> u64 {
    words.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

/// The packed states, and a hash table that finds the number of each.
pub(crate) struct Store {
    layout: Layout,
    words: Vec<u64>,
    len: usize,
    /// Open addressing, at most three quarters full. An entry is a state's number plus one in the
    /// bits that index the table, and more of its hash in the bits above.
    table: Vec<u32>,
    /// The state that [`Store::visit`] unpacked last.
    pub current: State,
    packed: Vec<u64>,
    batch: Vec<u64>,
    hashes: Vec<u64>,
    /// States packed anew so far.
    repacked: usize,
}

impl Store {
    /// The initial state gets the number 0.
    pub(crate) fn new(initial: &State) -> Store {
        let layout = Layout::new(initial.iter().map(|value| width(*value)));
        let mut packed = vec![0; layout.words()];
        for (slot, value) in initial.iter_enumerated() {
            layout.set(&mut packed, slot, *value);
        }
        let words = packed.clone();
        let current = initial.clone();
        let mut store = Store {
            layout,
            words,
            len: 1,
            table: Vec::new(),
            current,
            packed,
            batch: Vec::new(),
            hashes: Vec::new(),
            repacked: 0,
        };
        store.index(1 << 10);
        store
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.table[..])
    }

    pub(crate) fn state(&self, number: u32) -> State {
        let mut state = self.current.clone();
        let size = self.packed.len();
        self.layout.unpack(&self.words[number as usize * size..][..size], None, &mut state);
        state
    }

    /// Makes a stored state the current one.
    #[inline]
    pub(crate) fn visit(&mut self, number: u32) {
        let words = &self.words[number as usize * self.packed.len()..][..self.packed.len()];
        self.layout.unpack(words, Some(&self.packed), &mut self.current);
        self.packed.copy_from_slice(words);
    }

    /// Stores each successor of the current state, given by its changes, and tells `found` its
    /// number and whether it is new. On an error nothing has been stored.
    #[inline]
    pub(crate) fn insert<'c, I: Iterator<Item = &'c [(SlotId, u32)]>>(
        &mut self,
        successors: impl Fn() -> I,
        budget: &Budget,
        mut found: impl FnMut(u32, bool),
    ) -> Result<(), Stop> {
        while let Some((slot, value)) = self.pack(successors()) {
            self.widen(slot, value, budget)?;
        }
        while (self.len + self.hashes.len()) * 4 > self.table.len() * 3 {
            if self.table.len() >= 1 << 31 {
                return Err(Stop::Memory);
            }
            budget.reserve(size_of_val(&self.table[..]), self.bytes())?;
            self.index(self.table.len() * 2);
        }
        let mask = self.table.len() - 1;
        // Touching all buckets first lets the processor wait for their memory at the same time.
        std::hint::black_box(
            self.hashes.iter().fold(0, |all, hash| all | self.table[*hash as usize & mask]),
        );
        for (words, hash) in self.batch.chunks_exact(self.packed.len()).zip(&self.hashes) {
            match self.probe(words, *hash) {
                Ok(number) => found(number, false),
                Err(at) => {
                    self.words.extend(words.iter().copied());
                    self.len += 1;
                    self.table[at] = (hash >> 32) as u32 & !(mask as u32) | self.len as u32;
                    found(self.len as u32 - 1, true);
                }
            }
        }
        Ok(())
    }

    /// The number of a successor of the current state, if it is stored.
    #[inline]
    pub(crate) fn find(&mut self, changes: &[(SlotId, u32)]) -> Option<u32> {
        if self.pack(std::iter::once(changes)).is_some() {
            None
        } else {
            self.probe(&self.batch, self.hashes[0]).ok()
        }
    }

    /// The number of a packed state, or else the free bucket for it.
    #[inline]
    fn probe(&self, words: &[u64], hash: u64) -> Result<u32, usize> {
        let mask = self.table.len() as u32 - 1;
        let mut at = hash as u32 & mask;
        let tag = (hash >> 32) as u32 & !mask;
        loop {
            let entry = self.table[at as usize];
            let Some(number) = (entry & mask).checked_sub(1) else { return Err(at as usize) };
            if entry & !mask == tag
                && self.words[number as usize * words.len()..]
                    .iter()
                    .zip(words)
                    .all(|(a, b)| a == b)
            {
                return Ok(number);
            }
            at = (at + 1) & mask;
        }
    }

    /// Packs the successors into the batch, or gives a value that does not fit.
    #[inline]
    fn pack<'c>(
        &mut self,
        successors: impl Iterator<Item = &'c [(SlotId, u32)]>,
    ) -> Option<(SlotId, u32)> {
        self.batch.clear();
        self.hashes.clear();
        for changes in successors {
            let start = self.batch.len();
            self.batch.extend(self.packed.iter().copied());
            for &(slot, value) in changes {
                if value > self.layout.fields[slot].mask {
                    return Some((slot, value));
                }
                self.layout.set(&mut self.batch[start..], slot, value);
            }
            self.hashes.push(hash(&self.batch[start..]));
        }
        None
    }

    /// Widens one field; or all narrower ones, once packing anew has cost more than the search.
    #[cold]
    fn widen(&mut self, slot: SlotId, value: u32, budget: &Budget) -> Result<(), Stop> {
        let is_costly = self.repacked > 4 * self.len + 1000;
        let wider = |(other, field): (SlotId, &Field)| {
            if other == slot || is_costly {
                width(field.mask.max(value))
            } else {
                width(field.mask)
            }
        };
        let layout = Layout::new(self.layout.fields.iter_enumerated().map(wider));
        let old = self.layout.words();
        let new = layout.words();
        budget.reserve(8 * self.len * new, self.bytes())?;
        let mut words = vec![0; self.len * new];
        let mut state = self.current.clone();
        for (from, to) in self.words.chunks_exact(old).zip(words.chunks_exact_mut(new)) {
            budget.poll()?;
            self.layout.unpack(from, None, &mut state);
            for (slot, value) in state.iter_enumerated() {
                layout.set(to, slot, *value);
            }
        }
        self.packed = vec![0; new];
        for (slot, value) in self.current.iter_enumerated() {
            layout.set(&mut self.packed, slot, *value);
        }
        self.layout = layout;
        self.words = words;
        self.repacked += self.len;
        self.index(self.table.len());
        Ok(())
    }

    #[cold]
    fn index(&mut self, size: usize) {
        self.table = Vec::new();
        self.table = vec![0; size];
        let mask = size as u32 - 1;
        for (words, number) in self.words.chunks_exact(self.packed.len()).zip(1..) {
            let hash = hash(words);
            let mut at = hash as u32 & mask;
            while self.table[at as usize] != 0 {
                at = (at + 1) & mask;
            }
            self.table[at as usize] = (hash >> 32) as u32 & !mask | number;
        }
    }
}
