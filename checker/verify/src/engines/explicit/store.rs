//! A set of states, each packed into as few words as its slots have needed so far.
//!
//! When a value outgrows its field, all states are packed anew. States are numbered in the order of
//! their arrival, so the set doubles as the queue of a breadth-first search.

use std::ops::Range;
use std::sync::Arc;

use budget::{Budget, Stop};

use super::packing::{Misfit, Packed, Packing, hash};
use crate::lower::{SlotId, State};

/// States whose buckets are fetched from memory together.
const GROUP: usize = 32;

/// The packed states, and a hash table that finds the number of each.
pub(crate) struct Store {
    packing: Arc<Packing>,
    words: Vec<u64>,
    len: usize,
    /// Open addressing, at most three quarters full. An entry is a state's number plus one in the
    /// bits that index the table, and more of its hash in the bits above. It is empty if the budget
    /// stopped while it was made.
    table: Vec<u32>,
    /// The state that [`Store::visit`] unpacked last, and its words.
    pub current: State,
    packed: Vec<u64>,
    successors: Packed,
    /// States packed anew so far.
    repacked: usize,
    /// The values that each field, and all fields, must have room for, though no stored state may have them yet.
    outgrown: Vec<Misfit>,
    least: u32,
}

impl Store {
    /// The initial state gets the number 0.
    pub(crate) fn new(initial: &State) -> Store {
        let packing = Packing::holding(initial);
        let mut packed = vec![0; packing.words()];
        packing.pack(initial, &mut packed);
        let mut table = vec![0; 1 << 10];
        enter(&mut table, hash(&packed), 0);
        Store {
            packing: Arc::new(packing),
            words: packed.clone(),
            len: 1,
            table,
            current: initial.clone(),
            packed,
            successors: Packed::default(),
            repacked: 0,
            outgrown: Vec::new(),
            least: 0,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.table[..])
    }

    pub(super) fn packing(&self) -> &Arc<Packing> {
        &self.packing
    }

    /// The words of some states.
    #[inline]
    pub(super) fn words(&self, numbers: Range<usize>) -> &[u64] {
        &self.words[numbers.start * self.packed.len()..numbers.end * self.packed.len()]
    }

    pub(crate) fn state(&self, number: u32) -> State {
        let mut state = self.current.clone();
        self.packing.unpack(self.words(number as usize..number as usize + 1), None, &mut state);
        state
    }

    /// Makes a stored state the current one.
    #[inline]
    pub(crate) fn visit(&mut self, number: u32) {
        let words = &self.words[number as usize * self.packed.len()..][..self.packed.len()];
        self.packing.unpack(words, Some(&self.packed), &mut self.current);
        self.packed.copy_from_slice(words);
    }

    /// Stores each successor of the current state, given by its changes, and tells `found` its
    /// number and whether it is new. On an error nothing has been stored.
    #[inline]
    pub(crate) fn insert<'c, I: Iterator<Item = &'c [(SlotId, u32)]>>(
        &mut self,
        successors: impl Fn() -> I,
        budget: &Budget,
        found: impl FnMut(u32, bool),
    ) -> Result<(), Stop> {
        while let Err(misfit) = self.pack(successors()) {
            self.widen(&[misfit], budget)?;
        }
        let successors = std::mem::take(&mut self.successors);
        let result = self.admit(&successors, budget, found);
        self.successors = successors;
        result
    }

    /// The same for states that are packed already.
    #[inline]
    pub(super) fn admit(
        &mut self,
        states: &Packed,
        budget: &Budget,
        mut found: impl FnMut(u32, bool),
    ) -> Result<(), Stop> {
        let most = self.len + states.hashes.len();
        if most * 4 > self.table.len() * 3 {
            self.index(most, budget)?;
        }
        let mask = self.table.len() - 1;
        let size = self.packed.len();
        for (group, hashes) in states.words.chunks(GROUP * size).zip(states.hashes.chunks(GROUP)) {
            // Touching all buckets first, and then their states, lets the processor wait for their memory at the same time.
            std::hint::black_box(
                hashes.iter().fold(0, |all, hash| all | self.table[*hash as usize & mask]),
            );
            let stored = |hash: &u64| {
                self.words
                    [(self.table[*hash as usize & mask] as usize & mask).saturating_sub(1) * size]
            };
            std::hint::black_box(hashes.iter().fold(0, |all, hash| all | stored(hash)));
            for (words, hash) in group.chunks_exact(size).zip(hashes) {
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
        }
        Ok(())
    }

    /// The number of a successor of the current state, if it is stored.
    #[inline]
    pub(crate) fn find(&mut self, changes: &[(SlotId, u32)]) -> Option<u32> {
        self.pack(std::iter::once(changes)).ok()?;
        self.probe(&self.successors.words, self.successors.hashes[0]).ok()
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

    /// Packs some successors of the current state.
    #[inline]
    fn pack<'c>(
        &mut self,
        successors: impl Iterator<Item = &'c [(SlotId, u32)]>,
    ) -> Result<(), Misfit> {
        self.successors.clear();
        for changes in successors {
            self.packing.pack_changed(&self.packed, changes, &mut self.successors)?;
        }
        Ok(())
    }

    /// Widens the fields of the misfits; or all narrower ones, once packing anew has cost more than the search.
    #[cold]
    pub(super) fn widen(&mut self, misfits: &[Misfit], budget: &Budget) -> Result<(), Stop> {
        let mut in_use = vec![0; self.packed.len()];
        for words in self.words.chunks_exact(in_use.len()) {
            for (all, word) in in_use.iter_mut().zip(words) {
                *all |= word;
            }
        }
        let mut greatest = self.current.clone();
        self.packing.unpack(&in_use, None, &mut greatest);
        self.outgrown.extend_from_slice(misfits);
        for (slot, value) in &self.outgrown {
            greatest[*slot] |= value;
        }
        if self.repacked > 4 * self.len + 1000 {
            self.least = misfits.iter().fold(self.least, |least, (_, value)| least | value);
        }
        for value in &mut greatest {
            *value |= self.least;
        }
        self.repack(Packing::holding(&greatest), budget)?;
        self.index(self.len, budget)
    }

    fn repack(&mut self, packing: Packing, budget: &Budget) -> Result<(), Stop> {
        let size = packing.words();
        budget.reserve(8 * self.len * size, self.bytes())?;
        let mut words = vec![0; self.len * size];
        let mut state = self.current.clone();
        for (from, to) in
            self.words.chunks_exact(self.packed.len()).zip(words.chunks_exact_mut(size))
        {
            budget.poll()?;
            self.packing.unpack(from, None, &mut state);
            packing.pack(&state, to);
        }
        self.packed = vec![0; size];
        packing.pack(&self.current, &mut self.packed);
        self.packing = Arc::new(packing);
        self.words = words;
        self.repacked += self.len;
        Ok(())
    }

    /// Makes the table anew, with room for so many states.
    #[cold]
    fn index(&mut self, most: usize, budget: &Budget) -> Result<(), Stop> {
        let size = (most * 4).div_ceil(3).next_power_of_two().max(1 << 10);
        let freed = size_of_val(&std::mem::take(&mut self.table)[..]);
        if size > 1 << 31 {
            return Err(Stop::Memory);
        }
        budget.reserve(size * size_of::<u32>(), self.bytes() + freed)?;
        let mut table = vec![0; size];
        let mut hashes = Vec::new();
        let words = self.packed.len();
        for (group, first) in self.words.chunks(GROUP * words).zip((0..).step_by(GROUP)) {
            budget.poll()?;
            hashes.clear();
            hashes.extend(group.chunks_exact(words).map(hash));
            std::hint::black_box(
                hashes.iter().fold(0, |all, hash| all | table[*hash as usize & (size - 1)]),
            );
            for (hash, number) in hashes.iter().zip(first..) {
                enter(&mut table, *hash, number);
            }
        }
        self.table = table;
        Ok(())
    }

    /// Whether states can be found, which is not so if the budget stopped while the table was made.
    pub(super) fn is_intact(&self) -> bool {
        !self.table.is_empty()
    }
}

#[inline]
fn enter(table: &mut [u32], hash: u64, number: u32) {
    let mask = table.len() as u32 - 1;
    let mut at = hash as u32 & mask;
    while table[at as usize] != 0 {
        at = (at + 1) & mask;
    }
    table[at as usize] = (hash >> 32) as u32 & !mask | (number + 1);
}
