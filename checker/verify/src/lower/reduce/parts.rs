//! What the slots of a net that is reduced for counting stand for, and the figures that follow.

use std::collections::BTreeMap;
use std::sync::Arc;

use budget::{Budget, Stop};
use dd::{Count, Weight};
use index_vec::{IndexVec, index_vec};

use super::Reduction;
use crate::lower::{Effect, SlotId, State};

index_vec::define_index_type! { pub(super) struct PartId = u32; }

/// The most numbers in all tables together.
const MOST_ENTRIES: u64 = 1 << 24;

/// Some original slots that are merged into one, and how they share its tokens.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// The original slot with the same number.
    Slot,
    /// Its tokens are shared out between the two in every way.
    Pool(PartId, PartId),
    /// The first has its tokens, and the second so many more.
    Twins(PartId, PartId, u32),
}

/// For each number of tokens in a part, the markings of its original slots.
type Table = Arc<[Count]>;

/// How the tokens of the original slots depend on the `v` of a slot that is left.
#[derive(Clone, Copy)]
pub(crate) struct Tokens {
    /// Together they hold at most `slope * v + base`.
    pub slope: i64,
    pub base: i64,
    /// The fullest holds at most `v + surplus`.
    pub surplus: i64,
}

/// The markings that each value of each slot hides.
pub(crate) struct Weights<'r> {
    reduction: &'r Reduction,
    tables: IndexVec<PartId, Table>,
    /// The part that each is an ingredient of, or else the slot that stands for it.
    owners: IndexVec<PartId, Result<PartId, SlotId>>,
}

impl Part {
    fn ingredients(self) -> Vec<(PartId, u32)> {
        match self {
            Part::Slot => Vec::new(),
            Part::Pool(a, b) => vec![(a, 0), (b, 0)],
            Part::Twins(a, b, surplus) => vec![(a, 0), (b, surplus)],
        }
    }

    fn table<'t>(
        self,
        len: usize,
        of: impl Fn(PartId) -> &'t Table,
        budget: &Budget,
    ) -> Result<Table, Stop> {
        let mut table = vec![Count::default(); len];
        match self {
            Part::Slot => table.fill(1.into()),
            Part::Twins(a, b, surplus) => {
                let pairs = of(a).iter().zip(&of(b)[surplus as usize..]);
                for (both, (a, b)) in table.iter_mut().zip(pairs) {
                    both.add_product(a, b);
                }
            }
            Part::Pool(a, b) => match [(a, b), (b, a)]
                .into_iter()
                .find_map(|(a, b)| Some((threshold(of(a))?, of(b))))
            {
                Some((least, other)) => {
                    let mut sum = Count::default();
                    for (entry, more) in table.iter_mut().skip(least).zip(other.iter()) {
                        sum.add(more);
                        *entry = sum.clone();
                    }
                }
                None => {
                    for (tokens, sum) in table.iter_mut().enumerate() {
                        budget.poll()?;
                        let pairs = of(a).iter().zip(of(b)[..=tokens].iter().rev());
                        for (a, b) in pairs {
                            sum.add_product(a, b);
                        }
                    }
                }
            },
        }
        Ok(table.into())
    }
}

/// Where a table steps from zero to one, if that is all that it does.
fn threshold(table: &Table) -> Option<usize> {
    let least = table.iter().take_while(|count| count.is_zero()).count();
    let one = Count::from(1);
    table[least..].iter().all(|count| *count == one).then_some(least)
}

impl Reduction {
    pub(crate) fn tokens(&self) -> IndexVec<SlotId, Tokens> {
        let mut all = IndexVec::<PartId, Tokens>::new();
        for part in &self.parts {
            all.push(match *part {
                Part::Slot => Tokens { slope: 1, base: 0, surplus: 0 },
                Part::Pool(a, b) => Tokens {
                    slope: all[a].slope.max(all[b].slope),
                    base: all[a].base + all[b].base,
                    surplus: all[a].surplus.max(all[b].surplus),
                },
                Part::Twins(a, b, more) => Tokens {
                    slope: all[a].slope + all[b].slope,
                    base: all[a].base + all[b].base + all[b].slope * i64::from(more),
                    surplus: all[a].surplus.max(all[b].surplus + i64::from(more)),
                },
            });
        }
        self.roots.iter().map(|root| all[*root]).collect()
    }

    /// `greatest` has the greatest value of each slot that is left.
    pub(crate) fn weights(&self, greatest: &State, budget: &Budget) -> Result<Weights<'_>, Stop> {
        let mut lengths = index_vec![0; self.parts.len()];
        let mut owners = index_vec![Err(SlotId::new(0)); self.parts.len()];
        for (slot, root) in self.roots.iter_enumerated() {
            // A slot that stands for itself needs no table.
            let is_merged = !matches!(self.parts[*root], Part::Slot);
            lengths[*root] = u64::from(is_merged) * (u64::from(greatest[slot]) + 1);
            owners[*root] = Err(slot);
        }
        for (id, part) in self.parts.iter_enumerated().rev() {
            for (inner, more) in part.ingredients() {
                lengths[inner] = lengths[id] + u64::from(more);
                owners[inner] = Ok(id);
            }
        }
        if lengths.iter().sum::<u64>() > MOST_ENTRIES {
            return Err(Stop::Limit("too many tokens to count through reductions"));
        }
        let mut tables = IndexVec::<PartId, Table>::new();
        for (part, len) in self.parts.iter().zip(lengths) {
            tables.push(part.table(len as usize, |inner| &tables[inner], budget)?);
        }
        Ok(Weights { reduction: self, tables, owners })
    }

    pub(crate) fn original_effects(&self) -> impl Iterator<Item = &[Effect]> {
        self.original.events.iter().map(|event| &event.effects[..])
    }
}

impl Weights<'_> {
    pub(crate) fn usual(&self, slot: SlotId) -> Weight {
        let table = self.reduction.roots.get(slot).map(|root| &self.tables[*root]);
        table.filter(|table| !table.is_empty()).cloned().map_or(Weight::ONE, Weight::Table)
    }

    /// The weights that differ when only the markings count in which some original effects apply.
    pub(crate) fn admitted(
        &self,
        effects: &[Effect],
        budget: &Budget,
    ) -> Result<Vec<(SlotId, Weight)>, Stop> {
        let mut weights = Vec::new();
        let mut changed = BTreeMap::new();
        let mut pending = std::collections::BTreeSet::new();
        for effect in effects.iter().filter(|effect| (effect.min, effect.max) != (0, u32::MAX)) {
            let part = PartId::new(effect.slot.index());
            match self.owners[part] {
                Err(slot) => weights.push((slot, Weight::Between(effect.min, effect.max))),
                Ok(owner) => {
                    let table = (0..self.tables[part].len())
                        .map(|value| u64::from(effect.admits(value as u32)).into());
                    changed.insert(part, table.collect::<Table>());
                    pending.insert(owner);
                }
            }
        }
        while let Some(part) = pending.pop_first() {
            budget.poll()?;
            let of = |inner| changed.get(&inner).unwrap_or(&self.tables[inner]);
            let table = self.reduction.parts[part].table(self.tables[part].len(), of, budget)?;
            match self.owners[part] {
                Err(slot) => weights.push((slot, Weight::Table(table))),
                Ok(owner) => _ = (changed.insert(part, table), pending.insert(owner)),
            }
        }
        Ok(weights)
    }
}
