//! What a rule does from one tuple of values, in one piece of memory.

use super::SlotId;

/// First the number of firings and whether some binding fails. Then for each firing the number of
/// slots that it writes, and each of them with its new value.
#[derive(Clone, Copy)]
pub(super) struct Rows<'r>(pub &'r [[u32; 2]]);

/// Rows under construction. It must be cleared before its first use.
#[derive(Default)]
pub(super) struct RowsBuffer(Vec<[u32; 2]>);

impl<'r> Rows<'r> {
    /// The bindings that give a marking.
    #[inline]
    pub(super) fn count(self) -> usize {
        self.0[0][0] as usize
    }

    #[inline]
    pub(super) fn fails(self) -> bool {
        self.0[0][1] == 1
    }

    #[inline]
    pub(super) fn has_concession(self) -> bool {
        self.0[0] != [0, 0]
    }

    /// What each of them writes, which may be a value that the slot has already.
    #[inline]
    pub(super) fn firings(
        self,
    ) -> impl Iterator<Item = impl Iterator<Item = (SlotId, u32)> + Clone + use<'r>> {
        let mut rest = &self.0[1..];
        (0..self.count()).map(move |_| {
            let (written, later) = rest[1..].split_at(rest[0][0] as usize);
            rest = later;
            written.iter().map(|[slot, value]| (SlotId::from_raw(*slot), *value))
        })
    }
}

impl RowsBuffer {
    pub(super) fn rows(&self) -> Rows<'_> {
        Rows(&self.0)
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
        self.0.push([0, 0]);
    }

    pub(super) fn add_failure(&mut self) {
        self.0[0][1] = 1;
    }

    /// So many calls of [`RowsBuffer::write`] must follow.
    pub(super) fn add_firing(&mut self, writes: usize) {
        self.0[0][0] += 1;
        self.0.push([writes as u32, 0]);
    }

    pub(super) fn write(&mut self, slot: SlotId, value: u32) {
        self.0.push([slot.raw(), value]);
    }
}
