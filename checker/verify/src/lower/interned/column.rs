//! An array of numbers that grows without moving, so that one thread can read while another adds.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;

/// The length of the first bucket. Each of the others is twice as long as the one before.
const FIRST: usize = 16;

#[derive(Default)]
pub(super) struct Column {
    buckets: [OnceLock<Box<[AtomicU32]>>; 30],
}

/// The bucket of a position, and the position in it.
#[inline]
fn locate(at: usize) -> (usize, usize) {
    let magnitude = (at + FIRST).ilog2();
    ((magnitude - FIRST.ilog2()) as usize, at + FIRST - (1 << magnitude))
}

impl Column {
    /// From a position to the end of its bucket. Empty if nothing was ever written there.
    #[inline]
    pub(super) fn read(&self, at: usize) -> &[AtomicU32] {
        let (bucket, offset) = locate(at);
        self.buckets[bucket].get().map_or(&[], |cells| &cells[offset..])
    }

    /// Room for `len` numbers at a position, unless they would straddle two buckets.
    pub(super) fn room(&self, at: usize, len: usize) -> Option<&[AtomicU32]> {
        let (bucket, offset) = locate(at);
        let size = FIRST << bucket;
        if offset + len > size {
            return None;
        }
        let zeros = || std::iter::repeat_with(AtomicU32::default).take(size).collect();
        Some(&self.buckets[bucket].get_or_init(zeros)[offset..offset + len])
    }
}
