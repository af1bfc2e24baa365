//! Remembers the answer to a question under the values of just the slots that it took to find it.
//!
//! Each question has a decision tree. A node names the slot that the evaluation read next, and has a
//! child for each value that was met there. An evaluation is a function of what it has read, so any
//! state that leads to a leaf has that leaf's answer.

use rustc_hash::FxHashMap;

use super::SlotId;
use super::rows::Rows;

/// Everything is forgotten once the trees and answers have so many numbers.
const MOST_CELLS: usize = 12 << 20;
/// A node has an array for the values below this, and the others are hashed.
const DENSE: u32 = 64;

/// A position among the rows, or for a probe 0 or 1.
pub(super) type Answer = u32;

/// The rows without concession, which are always there.
const NO_ROWS: Answer = 0;

/// 0 where nothing is known, twice an answer and one more, or twice the position of a node.
type Link = u32;

/// Where a link is kept.
#[derive(Clone, Copy)]
enum Anchor {
    Cell(usize),
    Far(u32, u32),
}

#[derive(Clone)]
pub(super) struct Memo {
    /// The roots, and the nodes: a slot, the length of the array, and its links.
    cells: Vec<u32>,
    /// By node and value.
    far: FxHashMap<(u32, u32), Link>,
    /// The first cells are roots for the caller to use as it likes. The others are found by the id of their question.
    reserved: usize,
    roots: FxHashMap<u64, usize>,
    /// One after the other.
    rows: Vec<[u32; 2]>,
}

impl Memo {
    /// An answer that took more slots is seldom needed again.
    pub(super) const LONGEST_PATH: usize = 64;

    pub(super) fn new(reserved: usize) -> Memo {
        Memo {
            cells: vec![0; reserved.max(1)],
            far: FxHashMap::default(),
            reserved,
            roots: FxHashMap::default(),
            rows: vec![[0, 0]],
        }
    }

    #[inline]
    pub(super) fn root(&mut self, question: u64) -> usize {
        *self.roots.entry(question).or_insert_with(|| {
            self.cells.push(0);
            self.cells.len() - 1
        })
    }

    #[inline]
    pub(super) fn rows(&self, answer: Answer) -> Rows<'_> {
        Rows(&self.rows[answer as usize..])
    }

    #[inline]
    pub(super) fn recall(&self, root: usize, value_of: impl Fn(SlotId) -> u32) -> Option<Answer> {
        let mut link = self.cells[root];
        while link & 1 == 0 {
            link = self.follow(link, &value_of)?.1;
        }
        Some(link >> 1)
    }

    /// The path to a leaf, if it has at most one node.
    #[inline]
    pub(super) fn short_path(
        &self,
        root: usize,
        value_of: impl Fn(SlotId) -> u32,
    ) -> Option<Option<(SlotId, u32)>> {
        if self.cells[root] & 1 == 1 {
            return Some(None);
        }
        let (slot, link) = self.follow(self.cells[root], &value_of)?;
        (link & 1 == 1).then(|| Some((slot, value_of(slot))))
    }

    /// From a link that is no answer, the node's slot and the next link.
    #[inline]
    fn follow(&self, link: Link, value_of: &impl Fn(SlotId) -> u32) -> Option<(SlotId, Link)> {
        let node = Some(link as usize >> 1).filter(|node| *node > 0)?;
        let slot = SlotId::from_raw(self.cells[node]);
        let value = value_of(slot);
        if value < self.cells[node + 1] {
            return Some((slot, self.cells[node + 2 + value as usize]));
        }
        Some((slot, *self.far.get(&(node as u32, value))?))
    }

    /// Forgets everything if it has grown too large. Roots that were not reserved are void afterwards.
    pub(super) fn make_room(&mut self) {
        if self.cells.len() + 4 * self.far.len() + 2 * self.rows.len() > self.reserved + MOST_CELLS
        {
            *self = Memo::new(self.reserved);
        }
    }

    /// The answer stands for the rows until room is made.
    pub(super) fn keep_rows(&mut self, root: usize, path: &[(SlotId, u32)], rows: Rows) -> Answer {
        let mut answer = NO_ROWS;
        if rows.has_concession() {
            answer = self.rows.len() as Answer;
            self.rows.extend_from_slice(rows.0);
        }
        self.keep(root, path, answer);
        answer
    }

    /// `path` has the slots that were read, in that order, with their values.
    pub(super) fn keep(&mut self, root: usize, path: &[(SlotId, u32)], answer: Answer) {
        if path.len() > Memo::LONGEST_PATH {
            return;
        }
        let mut anchor = Anchor::Cell(root);
        for &(slot, value) in path {
            let link = self.link(anchor);
            let mut node = link as usize >> 1;
            // The plain rule reads in another order than the machine, and either may have answered.
            if link & 1 == 1 || (link != 0 && self.cells[node] != slot.raw()) {
                return;
            }
            let length = if link == 0 { 0 } else { self.cells[node + 1] };
            if link == 0 || (length..DENSE).contains(&value) {
                node = self.enlarged(node, length, slot, value);
                self.set(anchor, (node as Link) << 1);
            }
            anchor = if value < DENSE {
                Anchor::Cell(node + 2 + value as usize)
            } else {
                Anchor::Far(node as u32, value)
            };
        }
        self.set(anchor, answer << 1 | 1);
    }

    /// A copy of a node with so many links, that has room for a value. What was hashed is lost.
    fn enlarged(&mut self, node: usize, length: u32, slot: SlotId, value: u32) -> usize {
        let new = self.cells.len();
        let wanted = if value < DENSE { (value + 1).next_power_of_two().max(2) } else { 0 };
        self.cells.extend([slot.raw(), wanted]);
        if length > 0 {
            self.cells.extend_from_within(node + 2..node + 2 + length as usize);
        }
        self.cells.resize(new + 2 + wanted as usize, 0);
        new
    }

    fn link(&self, anchor: Anchor) -> Link {
        match anchor {
            Anchor::Cell(at) => self.cells[at],
            Anchor::Far(node, value) => self.far.get(&(node, value)).copied().unwrap_or(0),
        }
    }

    fn set(&mut self, anchor: Anchor, link: Link) {
        match anchor {
            Anchor::Cell(at) => self.cells[at] = link,
            Anchor::Far(node, value) => _ = self.far.insert((node, value), link),
        }
    }
}
