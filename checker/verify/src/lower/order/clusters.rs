//! Makes an order follow the hints: each cluster in one piece, and the chains of `order` from the top.

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use net::{Binding, Cluster, Hints, Member, Ordered, Pattern};

use super::Order;
use crate::lower::{Lowered, Slot, SlotId};

/// Clusters are numbered: first those of [`Hints::clusters`], then the inner ones.
pub(crate) struct Clusters {
    /// The clusters round each slot, the outermost first.
    paths: IndexVec<SlotId, Vec<usize>>,
    count: usize,
}

impl Clusters {
    /// A slot that several clusters claim, as a folded place may be, goes to the first.
    pub(crate) fn new(hints: &Hints, lowered: &Lowered, budget: &Budget) -> Result<Clusters, Stop> {
        let mut clusters = Clusters {
            paths: index_vec![Vec::new(); lowered.slots.len()],
            count: hints.clusters.len(),
        };
        for (number, cluster) in hints.clusters.iter().enumerate() {
            clusters.add(cluster, &[number], lowered, budget)?;
        }
        Ok(clusters)
    }

    fn add(
        &mut self,
        cluster: &Cluster,
        path: &[usize],
        lowered: &Lowered,
        budget: &Budget,
    ) -> Result<(), Stop> {
        budget.poll()?;
        for member in &cluster.members {
            let slots = match member {
                Member::Cluster(inner) => {
                    self.count += 1;
                    self.add(inner, &[path, &[self.count - 1]].concat(), lowered, budget)?;
                    continue;
                }
                Member::Tokens(place, Pattern::Const(colour), _) if !lowered.is_folded(*place) => {
                    Vec::from_iter(lowered.counter(*place, colour))
                }
                Member::Tokens(place, pattern, _) => {
                    let fits = |slot: &SlotId| match &lowered.slots[*slot] {
                        Slot::Counter(_, colour) => {
                            Binding::default().matching(pattern, colour).is_some()
                        }
                        Slot::Part(_, key)
                            if let Pattern::Compound(net::Shape::Constructor(tag), _) = pattern =>
                        {
                            key[..] == [net::Value::Atom(*tag)]
                        }
                        Slot::Part(_, key) if let Pattern::Compound(_, parts) = pattern => parts
                            .iter()
                            .zip(key)
                            .all(|(part, value)| part.fits(value, &mut |_, _| true)),
                        _ => true,
                    };
                    lowered.slots_of(*place).filter(fits).collect()
                }
            };
            for slot in slots {
                if self.paths[slot].is_empty() {
                    self.paths[slot] = path.to_vec();
                }
            }
        }
        Ok(())
    }

    pub(crate) fn path(&self, slot: SlotId) -> &[usize] {
        &self.paths[slot]
    }

    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Draws each cluster together at the mean position of its slots.
    pub(super) fn gather(&self, order: Order) -> Order {
        let mut sums = vec![(0, 0); self.count];
        for (at, slot) in order.iter().enumerate() {
            for cluster in self.paths[*slot].iter() {
                sums[*cluster] = (sums[*cluster].0 + at, sums[*cluster].1 + 1);
            }
        }
        let key = |(at, slot): &(usize, SlotId)| {
            let centres = self.paths[*slot]
                .iter()
                .map(|cluster| (sums[*cluster].0 / sums[*cluster].1, *cluster));
            centres.chain([(*at, usize::MAX)])
        };
        let mut numbered = Vec::from_iter(order.into_iter().enumerate());
        numbered.sort_by(|a, b| key(a).cmp(key(b)));
        numbered.into_iter().map(|(_, slot)| slot).collect()
    }

    /// Puts what the chains name on top. Where they contradict each other, the earlier one wins.
    pub(super) fn obey(&self, hints: &Hints, lowered: &Lowered, mut order: Order) -> Order {
        let mut items: Vec<&Ordered> = Vec::new();
        for chain in &hints.orders {
            let mut below = items.len();
            for item in chain.iter().rev() {
                match items.iter().position(|known| *known == item) {
                    Some(at) => below = below.min(at),
                    None => items.insert(below, item),
                }
            }
        }
        let mut of_places = index_vec![0; lowered.places.len()];
        let mut of_clusters = vec![0; hints.clusters.len()];
        for (item, height) in items.iter().rev().zip(1..) {
            match item {
                Ordered::Place(place) => of_places[*place] = height,
                Ordered::Cluster(cluster) => of_clusters[*cluster] = height,
            }
        }
        order.sort_by_key(|slot| {
            let own = lowered.slots[*slot]
                .place()
                .map(|place| of_places[place])
                .filter(|height: &usize| *height > 0);
            own.or(self.paths[*slot].first().map(|cluster| of_clusters[*cluster])).unwrap_or(0)
        });
        order
    }
}
