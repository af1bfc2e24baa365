//! The numbers that an engine gives to the contents of its folded slots, in the order of their arrival.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use index_vec::IndexVec;
use net::{Multiset, Net, PlaceKind, Value};
use rustc_hash::FxHashMap;

use super::column::Column;
use super::{Recent, Values, Word};
use crate::lower::{Lowered, Slot, SlotId};

pub(crate) struct Contents {
    pub values: Values,
    /// Empty if no slot is folded.
    slots: IndexVec<SlotId, Option<Box<Numbering>>>,
}

struct Numbering {
    /// For a single cell of a `var`, its indexes. Its word is then its value, and otherwise a bag.
    cell: Option<Vec<Value>>,
    numbers: Mutex<FxHashMap<Word, u32>>,
    /// For each number, the word and then the number of tokens.
    entries: Column,
    len: AtomicU32,
}

impl Numbering {
    fn of(net: &Net, slot: &Slot) -> Option<Box<Numbering>> {
        let (place, key) = match slot {
            Slot::Folded(place) => (place, &[][..]),
            Slot::Part(place, key) => (place, &key[..]),
            Slot::Counter(..) | Slot::Spare => return None,
        };
        let is_cell = net.kind(*place) == PlaceKind::Var { indexes: key.len() };
        Some(Box::new(Numbering {
            cell: is_cell.then(|| key.to_vec()),
            numbers: Mutex::default(),
            entries: Column::default(),
            len: 0.into(),
        }))
    }
}

impl Contents {
    pub(crate) fn new(net: &Net, lowered: &Lowered) -> Contents {
        let slots = lowered.slots.iter().take(if lowered.has_folded { usize::MAX } else { 0 });
        Contents {
            values: Values::default(),
            slots: slots.map(|slot| Numbering::of(net, slot)).collect(),
        }
    }

    #[inline]
    fn numbering(&self, slot: SlotId) -> Option<&Numbering> {
        self.slots.get(slot)?.as_deref()
    }

    /// How many contents a slot has had; none unless it is folded.
    pub(crate) fn count(&self, slot: SlotId) -> u32 {
        self.numbering(slot).map_or(0, |numbering| numbering.len.load(Relaxed))
    }

    /// Whether the word of the slot's contents is the value of a cell.
    #[inline]
    pub(crate) fn is_cell(&self, slot: SlotId) -> bool {
        self.numbering(slot).is_some_and(|numbering| numbering.cell.is_some())
    }

    /// The word of some contents of a folded slot, and their number of tokens.
    #[inline]
    pub(crate) fn get(&self, slot: SlotId, number: u32) -> Option<(Word, u32)> {
        let [word, size, ..] = self.numbering(slot)?.entries.read(2 * number as usize) else {
            return None;
        };
        Some((Word(word.load(Relaxed)), size.load(Relaxed)))
    }

    /// The number of some contents of a folded slot.
    pub(crate) fn number(&self, slot: SlotId, word: Word, size: u32) -> Option<u32> {
        let numbering = self.numbering(slot)?;
        let mut numbers = numbering.numbers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = numbers.get(&word) {
            return Some(*known);
        }
        let number = numbers.len() as u32;
        let room = numbering.entries.room(2 * number as usize, 2)?;
        room[0].store(word.0, Relaxed);
        room[1].store(size, Relaxed);
        numbers.insert(word, number);
        numbering.len.store(number + 1, Relaxed);
        Some(number)
    }

    /// The same for plain tokens. Nothing if they are too many.
    pub(crate) fn import(
        &self,
        slot: SlotId,
        tokens: &Multiset,
        recent: &mut Recent,
    ) -> Option<u32> {
        let word = match (&self.numbering(slot)?.cell, tokens.iter().next()) {
            (Some(indexes), Some((token, _))) => {
                self.values.import(token.as_cell(indexes.len()).1, recent)?
            }
            (Some(_), None) => Word::NONE,
            (None, _) => self.values.import(&Value::Multiset(tokens.clone()), recent)?,
        };
        self.number(slot, word, tokens.size().try_into().ok()?)
    }

    /// The tokens that a value of a folded slot stands for.
    pub(crate) fn export(&self, slot: SlotId, number: u32) -> Option<Multiset> {
        let (word, size) = self.get(slot, number).filter(|_| number < self.count(slot))?;
        Some(match &self.numbering(slot)?.cell {
            Some(indexes) => {
                Multiset::repeat(Value::cell(indexes, self.values.export(word)), size.into())
            }
            None => self.values.export_bag(word),
        })
    }
}
