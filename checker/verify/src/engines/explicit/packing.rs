//! Packs a state into words, with a field of bits for each slot.

use index_vec::IndexVec;

use crate::lower::{SlotId, State};

/// The most bits that a field gets beyond its need, where they cost no word.
const MOST_HEADROOM: u32 = 4;

/// A field never straddles two words.
#[derive(Clone, Copy)]
struct Field {
    word: u32,
    shift: u32,
    mask: u32,
}

pub(super) struct Packing {
    fields: IndexVec<SlotId, Field>,
    /// The slots of word `w` are `starts[w]..starts[w + 1]`.
    starts: Vec<usize>,
}

/// A value that is too large for the field of its slot.
pub(super) type Misfit = (SlotId, u32);

/// Packed states one after the other, each with its hash.
#[derive(Default)]
pub(super) struct Packed {
    pub words: Vec<u64>,
    pub hashes: Vec<u64>,
}

fn width(value: u32) -> u32 {
    (32 - value.leading_zeros()).max(1)
}

#[inline]
pub(super) fn hash(words: &[u64]) -> u64 {
    words.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

impl Packed {
    pub(super) fn clear(&mut self) {
        self.words.clear();
        self.hashes.clear();
    }
}

impl Packing {
    /// As few words as these values need. Spare bits go to the slots that have grown, or to all.
    pub(super) fn holding(greatest: &State) -> Packing {
        let with = |headroom: u32, least: u32| {
            let widths = greatest.iter().map(|value| width(*value));
            Packing::new(
                widths.map(|bits| if bits >= least { (bits + headroom).min(32) } else { bits }),
            )
        };
        let tight = with(0, 1);
        let roomy = (1..=MOST_HEADROOM).rev().flat_map(|headroom| [(headroom, 1), (headroom, 2)]);
        roomy
            .map(|(headroom, least)| with(headroom, least))
            .find(|roomy| roomy.words() <= tight.words())
            .unwrap_or(tight)
    }

    fn new(widths: impl Iterator<Item = u32>) -> Packing {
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
        Packing { fields, starts }
    }

    /// In one state.
    #[inline]
    pub(super) fn words(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn set(&self, words: &mut [u64], slot: SlotId, value: u32) {
        let Field { word, shift, mask } = self.fields[slot];
        words[word as usize] =
            words[word as usize] & !(u64::from(mask) << shift) | u64::from(value) << shift;
    }

    pub(super) fn pack(&self, state: &State, words: &mut [u64]) {
        for (slot, value) in state.iter_enumerated() {
            self.set(words, slot, *value);
        }
    }

    /// Adds the state that some changes make of a packed one.
    #[inline]
    pub(super) fn pack_changed(
        &self,
        source: &[u64],
        changes: &[(SlotId, u32)],
        into: &mut Packed,
    ) -> Result<(), Misfit> {
        let start = into.words.len();
        into.words.extend(source.iter().copied());
        let words = &mut into.words[start..];
        for &(slot, value) in changes {
            if value > self.fields[slot].mask {
                return Err((slot, value));
            }
            self.set(words, slot, value);
        }
        into.hashes.push(hash(words));
        Ok(())
    }

    /// Brings `state`, which was unpacked from `before`, up to `words`.
    #[inline]
    pub(super) fn unpack(&self, words: &[u64], before: Option<&[u64]>, state: &mut State) {
        for (at, word) in words.iter().enumerate() {
            if before.is_some_and(|before| before[at] == *word) {
                continue;
            }
            let slots = self.starts[at]..self.starts[at + 1];
            for (value, field) in state.raw[slots.clone()].iter_mut().zip(&self.fields.raw[slots]) {
                *value = (word >> field.shift) as u32 & field.mask;
            }
        }
    }
}
