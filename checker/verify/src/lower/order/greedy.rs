//! Orders that grow from one end of the net, always by the slot that best continues what is placed.

use std::collections::{BinaryHeap, VecDeque};

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};

use super::{Graph, Order};
use crate::lower::SlotId;

/// An event on more slots than this says nothing about which of them are neighbours.
const WIDEST_EVENT: usize = 48;
/// Updates of a priority that one order may take.
const WORK: usize = 8_000_000;
/// Priorities are fixed-point numbers with this unit.
const ONE: i64 = 1 << 16;

#[derive(Clone, Copy)]
enum Taste {
    /// After Sloan: keep few events half placed, and, with this weight, move towards the far end.
    Front(i64),
    /// After Noack: prefer the slot whose events are, on average, the most complete.
    Completion,
}

struct Grower<'g> {
    graph: &'g Graph,
    /// The edges that each slot is in.
    incident: IndexVec<SlotId, Vec<usize>>,
}

/// Up to four; none if no event ties slots together, or if it would be too much work.
pub(super) fn orders(graph: &Graph, budget: &Budget) -> Result<Vec<Order>, Stop> {
    let mut incident = index_vec![Vec::new(); graph.size];
    let mut work = 0;
    for (at, edge) in
        graph.edges.iter().enumerate().filter(|(_, edge)| (2..=WIDEST_EVENT).contains(&edge.len()))
    {
        for slot in edge.iter() {
            incident[*slot].push(at);
        }
        work += edge.len().pow(2);
    }
    if work > WORK {
        return Ok(Vec::new());
    }
    let Some(any) = incident.position(|edges| !edges.is_empty()) else {
        return Ok(Vec::new());
    };
    let grower = Grower { graph, incident };
    let start = grower.farthest(&grower.distances(any));
    let end = grower.farthest(&grower.distances(start));
    let to_start = grower.distances(start);
    let to_end = grower.distances(end);
    let plans = [
        (Taste::Completion, start, &to_end),
        (Taste::Front(ONE / 2), start, &to_end),
        (Taste::Front(ONE / 32), end, &to_start),
        (Taste::Completion, end, &to_start),
    ];
    let plans = plans.into_iter().take(if work < WORK / 16 { 4 } else { 2 });
    plans
        .map(|(taste, first, remaining)| {
            budget.poll().map(|()| grower.grow(taste, first, remaining))
        })
        .collect()
}

impl Grower<'_> {
    /// In events; -1 for the slots of other components.
    fn distances(&self, from: SlotId) -> IndexVec<SlotId, i64> {
        let mut distances = index_vec![-1; self.graph.size];
        let mut seen = vec![false; self.graph.edges.len()];
        let mut queue = VecDeque::from([from]);
        distances[from] = 0;
        while let Some(slot) = queue.pop_front() {
            for edge in &self.incident[slot] {
                if seen[*edge] {
                    continue;
                }
                seen[*edge] = true;
                for next in &self.graph.edges[*edge] {
                    if distances[*next] < 0 {
                        distances[*next] = distances[slot] + 1;
                        queue.push_back(*next);
                    }
                }
            }
        }
        distances
    }

    fn farthest(&self, distances: &IndexVec<SlotId, i64>) -> SlotId {
        distances
            .indices()
            .min_by_key(|slot| (-distances[*slot], self.incident[*slot].len()))
            .unwrap_or(SlotId::new(0))
    }

    /// What an edge adds to the priority of each of its slots that is not placed.
    fn appeal(&self, taste: Taste, slot: SlotId, placed: usize, size: usize) -> i64 {
        match taste {
            Taste::Front(_) => ONE * (i64::from(placed + 1 == size) - i64::from(placed == 0)),
            Taste::Completion => {
                ONE * 16 * placed as i64 / ((size - 1) * self.incident[slot].len()) as i64
            }
        }
    }

    fn grow(&self, taste: Taste, first: SlotId, remaining: &IndexVec<SlotId, i64>) -> Order {
        let edges = &self.graph.edges;
        let pull = if let Taste::Front(weight) = taste { weight } else { 1 };
        let at_first = |slot: SlotId| {
            remaining[slot] * pull
                + self.incident[slot]
                    .iter()
                    .map(|edge| self.appeal(taste, slot, 0, edges[*edge].len()))
                    .sum::<i64>()
        };
        let mut priorities: IndexVec<SlotId, i64> = remaining.indices().map(at_first).collect();
        let mut is_placed = index_vec![false; self.graph.size];
        let mut placed = vec![0; edges.len()];
        let mut order = Order::new();
        let mut front = BinaryHeap::new();
        for seed in std::iter::once(first).chain(remaining.indices()) {
            front.push((priorities[seed], 0, seed));
            // Of equals, the one touched last goes first. Priorities only rise, so an old entry never comes early.
            while let Some((.., slot)) = front.pop() {
                if is_placed[slot] {
                    continue;
                }
                is_placed[slot] = true;
                order.push(slot);
                for edge in &self.incident[slot] {
                    let before = placed[*edge];
                    let size = edges[*edge].len();
                    placed[*edge] += 1;
                    for other in edges[*edge].iter().filter(|other| !is_placed[**other]) {
                        priorities[*other] += self.appeal(taste, *other, before + 1, size)
                            - self.appeal(taste, *other, before, size);
                        front.push((priorities[*other], order.len(), *other));
                    }
                }
            }
        }
        order
    }
}
