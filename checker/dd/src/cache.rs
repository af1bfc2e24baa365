//! A lossy table of results. It grows as long as it keeps being overwritten and memory allows.

use budget::Budget;

use crate::Node;

const SMALLEST: usize = 1 << 10;

/// A node that is not empty, an operand that may be a node, and a tag that is none.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Key(pub Node, pub Node, pub u32);

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Entry {
    key: Key,
    result: Node,
}

pub(crate) struct Cache {
    entries: Vec<Entry>,
    /// Insertions left before the table asks to grow.
    patience: usize,
}

impl Cache {
    pub(crate) fn new() -> Cache {
        Cache { entries: vec![Entry::default(); SMALLEST], patience: SMALLEST / 2 }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    #[inline]
    fn position(&self, Key(a, b, tag): Key) -> usize {
        let mixed = (u64::from(a.0) << 32 | u64::from(b.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ mixed >> 29 ^ u64::from(tag)).wrapping_mul(0xd6e8_feb8_6659_fd93);
        (mixed >> 32) as usize & (self.entries.len() - 1)
    }

    #[inline]
    pub(crate) fn get(&self, key: Key) -> Option<Node> {
        let entry = &self.entries[self.position(key)];
        (entry.key == key).then_some(entry.result)
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: Key, result: Node, budget: &Budget) -> Node {
        self.patience -= 1;
        if self.patience == 0 {
            self.grow(budget);
        }
        let at = self.position(key);
        self.entries[at] = Entry { key, result };
        result
    }

    #[cold]
    fn grow(&mut self, budget: &Budget) {
        let bytes = 2 * self.bytes();
        if bytes <= budget.limits().memory / 12 && budget.reserve(bytes, bytes).is_ok() {
            let larger = vec![Entry::default(); 2 * self.entries.len()];
            for entry in std::mem::replace(&mut self.entries, larger) {
                let at = self.position(entry.key);
                if !entry.key.0.is_empty() {
                    self.entries[at] = entry;
                }
            }
        }
        self.patience = self.entries.len() / 2;
    }

    /// Forgets the entries that mention a node which is not `live`.
    pub(crate) fn retain(&mut self, live: &[bool]) {
        for entry in &mut self.entries {
            if ![entry.key.0, entry.key.1, entry.result].iter().all(|node| live[node.0 as usize]) {
                *entry = Entry::default();
            }
        }
    }
}
