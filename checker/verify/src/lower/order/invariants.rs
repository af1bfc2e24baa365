//! Measures an order by the place invariants that cross its levels.
//!
//! A level needs a node for each combination of the sums that such invariants have above it. Their
//! number is `rank(above) + rank(below) - rank(all)` in the incidence matrix, so none is computed.
//! The measure is after iRank (Amparore, Ciardo, Donatelli and Miner).

use std::collections::BTreeMap;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use crate::lower::{Lowered, SlotId};

/// Ranks are taken modulo this prime.
const PRIME: u64 = (1 << 31) - 1;
/// Entries that one elimination may touch.
const WORK: usize = 150_000;

/// Columns, ascending, with their entries.
type Row = Vec<(usize, u64)>;

/// The incidence matrix: a row for each slot, and a column for each distinct change.
pub(super) struct Incidence(IndexVec<SlotId, Row>);

impl Incidence {
    pub(super) fn new(lowered: &Lowered) -> Incidence {
        let mut rows = index_vec![Row::new(); lowered.slots.len()];
        let mut columns = FxHashMap::default();
        for event in lowered.events.iter().take(WORK) {
            let changes = Vec::from_iter(
                event
                    .effects
                    .iter()
                    .filter(|effect| effect.delta != 0)
                    .map(|effect| (effect.slot, effect.delta)),
            );
            let column = columns.len();
            columns.entry(changes).or_insert_with_key(|changes| {
                for (slot, delta) in changes.iter() {
                    rows[*slot].push((column, i64::from(*delta).rem_euclid(PRIME as i64) as u64));
                }
            });
        }
        Incidence(rows)
    }

    /// The sum over all levels; nothing if it is too much work.
    pub(super) fn crossing(&self, order: &[SlotId]) -> Option<u64> {
        let rising = self.ranks(order.iter())?;
        let falling = self.ranks(order.iter().rev())?;
        let whole = rising.last().copied()?;
        Some(
            rising
                .iter()
                .zip(falling.iter().rev())
                .map(|(below, above)| below + above - whole)
                .sum(),
        )
    }

    /// The rank of the first 0, 1, 2, … rows.
    fn ranks<'s>(&self, slots: impl Iterator<Item = &'s SlotId>) -> Option<Vec<u64>> {
        let mut basis = BTreeMap::<usize, Row>::new();
        let mut ranks = vec![0];
        let mut work = WORK;
        for slot in slots {
            let mut row = self.0[*slot].clone();
            while let Some(other) = row.first().and_then(|(pivot, _)| basis.get(pivot)) {
                work = work.checked_sub(row.len() + other.len())?;
                row = eliminate(&row, other);
            }
            work = work.checked_sub(row.len())?;
            if let Some(&(pivot, _)) = row.first() {
                basis.insert(pivot, row);
            }
            ranks.push(basis.len() as u64);
        }
        Some(ranks)
    }
}

/// The combination of two rows in which their common first column is zero.
fn eliminate(a: &Row, b: &Row) -> Row {
    let scaled = |row: &Row, factor: u64| {
        Vec::from_iter(row[1..].iter().map(|(column, entry)| (*column, entry * factor % PRIME)))
    };
    let mut sum = [scaled(a, b[0].1), scaled(b, PRIME - a[0].1)].concat();
    sum.sort_by_key(|(column, _)| *column);
    sum.dedup_by(|later, kept| {
        if later.0 == kept.0 {
            kept.1 = (kept.1 + later.1) % PRIME;
        }
        later.0 == kept.0
    });
    sum.retain(|(_, entry)| *entry != 0);
    sum
}
