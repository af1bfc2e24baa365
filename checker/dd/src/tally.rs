//! Counts the vectors of a set, with a weight for each value at each level.
//!
//! Counts go down one level at a time and keep only that level's numbers, which have thousands of
//! digits in a tall diagram. Many products are summed in one pass: they share the way down to their
//! first own weight, and again from where the weights that are left are the same.

use std::collections::BTreeMap;
use std::sync::Arc;

use budget::Stop;
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use crate::{Count, Forest, Level, Node};

/// What each value of a level counts for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Weight {
    /// One between these ends, which are included, and else nothing.
    Between(u32, u32),
    /// By value. It must cover every value that the set has at the level.
    Table(Arc<[Count]>),
}

impl Weight {
    /// Every value counts once.
    pub const ONE: Weight = Weight::Between(0, u32::MAX);
}

/// The weights in which one product differs from the usual ones. At most one for a level.
pub type Product = Vec<(Level, Weight)>;

/// The rest of a product, from its next own weight down.
struct Tail<'w> {
    level: Level,
    weight: &'w Weight,
    next: usize,
}

/// Positions among the tails: the paths of the plain count, and those with no own weight left.
const PLAIN: usize = 0;
const DONE: usize = 1;

/// The weighted paths from the root to each node.
type Paths = Vec<(Node, Count)>;

impl Forest {
    /// The exact number of vectors in a set.
    pub fn count(&self, set: Node) -> Result<BigUint, Stop> {
        Ok(self.tally(set, &[], &[])?.0)
    }

    /// The weighted count under the `usual` weights, which go from level 1 up and are one beyond
    /// their end; and the sum of the weighted counts of all `products`.
    pub fn tally(
        &self,
        set: Node,
        usual: &[Weight],
        products: &[Product],
    ) -> Result<(BigUint, BigUint), Stop> {
        let (tails, mut starts) = tails(products);
        let times = |tail: usize| starts.get(&tail).copied().unwrap_or(0);
        let mut layer = BTreeMap::from([(PLAIN, vec![(set, Count::from(1))])]);
        let plain_products = times(DONE);
        starts.remove(&DONE);
        let mut starts = Vec::from_iter(starts);
        starts.sort_by_key(|(tail, _)| tails[*tail].level);
        let mut positions = vec![0; self.store.headers.len()];
        for level in (1..=self.level(set)).rev() {
            let usual = usual.get(level as usize - 1).unwrap_or(&Weight::ONE);
            let mut moves = Vec::from_iter(layer.keys().map(|at| match &tails[*at] {
                tail if tail.level == level => (tail.next, *at, tail.weight, 1),
                _ => (*at, *at, usual, 1),
            }));
            while let Some((at, times)) = starts.pop_if(|(at, _)| tails[*at].level == level) {
                moves.push((tails[at].next, PLAIN, tails[at].weight, times));
            }
            moves.sort_by_key(|(target, ..)| *target);
            let mut next = BTreeMap::new();
            for group in moves.chunk_by(|a, b| a.0 == b.0) {
                let mut paths = Paths::new();
                for (_, source, weight, times) in group {
                    self.descend_once(&layer[source], weight, *times, &mut paths, &mut positions)?;
                }
                for (node, _) in paths.iter() {
                    positions[node.0 as usize] = 0;
                }
                if !paths.is_empty() || group[0].0 == PLAIN {
                    next.insert(group[0].0, paths);
                }
            }
            layer = next;
        }
        let [plain, done] = [PLAIN, DONE].map(|tail| {
            let ends = layer.get(&tail).into_iter().flatten().filter(|(node, _)| !node.is_empty());
            ends.map(|(_, count)| BigUint::from(count)).sum::<BigUint>()
        });
        let all = done + &plain * plain_products;
        Ok((plain, all))
    }

    /// `positions` has, for each node that is in `below`, one more than its position there.
    fn descend_once(
        &self,
        above: &Paths,
        weight: &Weight,
        times: u64,
        below: &mut Paths,
        positions: &mut [u32],
    ) -> Result<(), Stop> {
        for (node, count) in above {
            self.budget.poll()?;
            let mut scaled = Count::default();
            let count = if times == 1 {
                count
            } else {
                scaled.add_product(count, &times.into());
                &scaled
            };
            for edge in self.store.edges(*node) {
                let factor = match weight {
                    Weight::Between(min, max) if (*min..=*max).contains(&edge.value) => None,
                    Weight::Table(table) if !table[edge.value as usize].is_zero() => {
                        Some(&table[edge.value as usize])
                    }
                    _ => continue,
                };
                let position = &mut positions[edge.child.0 as usize];
                if *position == 0 {
                    below.push((edge.child, Count::default()));
                    *position = below.len() as u32;
                }
                let sum = &mut below[*position as usize - 1].1;
                match factor {
                    Some(factor) => sum.add_product(count, factor),
                    None => sum.add(count),
                }
            }
        }
        Ok(())
    }
}

/// The distinct tails, and how many products each is the whole of.
fn tails(products: &[Product]) -> (Vec<Tail<'_>>, FxHashMap<usize, u64>) {
    let mut tails =
        Vec::from([PLAIN, DONE].map(|next| Tail { level: 0, weight: &Weight::ONE, next }));
    let mut known = FxHashMap::default();
    let mut starts = FxHashMap::default();
    for product in products {
        let mut own = Vec::from_iter(product);
        own.sort_by_key(|(level, _)| *level);
        let whole = own.into_iter().fold(DONE, |next, (level, weight)| {
            *known.entry((*level, weight, next)).or_insert_with(|| {
                tails.push(Tail { level: *level, weight, next });
                tails.len() - 1
            })
        });
        *starts.entry(whole).or_default() += 1;
    }
    (tails, starts)
}
