//! Improves an order by trying it on the same net with fewer tokens.
//!
//! In a small net with many tokens, the cost is a polynomial in their number, and the order decides
//! its degree. That shows already with a few, where a whole saturation takes a millisecond.

use budget::{Budget, Stop};
use dd::{Dynamic, Forest, Node};
use fastrand::Rng;

use super::encoding::chain;
use crate::lower::Lowered;
use crate::lower::order::Order;

const MOST_SLOTS: usize = 100;
/// The most tokens in a place in each stage. A stage is skipped unless the real net has thrice as many.
const STAGES: [u32; 3] = [5, 12, 30];
/// The work, in edges, of all trials of a stage, and of one.
const STAGE_WORK: u64 = 12_000_000;
const TRIAL_WORK: u64 = 2_000_000;

struct NoGuards;

impl Dynamic for NoGuards {
    fn fire(&mut self, _: &mut Forest, _: usize, _: Node, _: Node) -> Result<Node, Stop> {
        Ok(Node::EMPTY)
    }
}

/// Nothing if it takes more than `limit`. Guards are ignored, since only the cost matters.
fn cost(lowered: &Lowered, order: &Order, tokens: u32, limit: u64, budget: &Budget) -> Option<u64> {
    let mut forest = Forest::new(budget.clone());
    let mut levels = lowered.initial.clone();
    for (slot, level) in order.iter().zip(1..) {
        levels[*slot] = level;
    }
    let chains = lowered.events.iter().map(|event| chain(&levels, &event.effects));
    let system = forest.system(order.len() as u32, chains.collect(), []);
    let most = u64::from(*lowered.initial.iter().max()?);
    let scaled = |count: u32| {
        (u64::from(count) * u64::from(tokens)).div_ceil(most).max(count.min(3).into()) as u32
    };
    let initial = forest.singleton(order.iter().map(|slot| scaled(lowered.initial[*slot]))).ok()?;
    forest.limit_work(limit);
    forest.saturate(initial, &system, Node::ANY, &mut NoGuards).ok()?;
    Some(forest.work()).filter(|work| *work <= limit)
}

/// Moves one slot or a few neighbours elsewhere, or turns a stretch round.
fn vary(order: &Order, random: &mut Rng) -> Order {
    let mut varied = order.clone();
    let [a, b] = [(); 2].map(|()| random.usize(..order.len()));
    let stretch = &mut varied[a.min(b)..=a.max(b)];
    let some = if random.bool() { 1 } else { random.usize(1..=stretch.len()) };
    match random.u8(..5) {
        0 => stretch.reverse(),
        1 | 2 => stretch.rotate_left(some),
        _ => stretch.rotate_right(some),
    }
    varied
}

/// Whether the net is small, has many tokens, and leaves a choice of order.
pub(super) fn applies(lowered: &Lowered, orders: &[Order]) -> bool {
    let is_small = !lowered.has_folded && lowered.slots.len() <= MOST_SLOTS;
    is_small && orders.len() > 1 && lowered.initial.iter().any(|tokens| *tokens >= 3 * STAGES[0])
}

/// Climbs from the best of `orders`. The more tokens there are, the more work it is worth.
pub(super) fn tune(lowered: &Lowered, orders: &[Order], budget: &Budget) -> Order {
    let most =
        lowered.initial.iter().copied().max().filter(|_| applies(lowered, orders)).unwrap_or(0);
    let size = lowered.slots.len() as u64;
    let mut best = orders[0].clone();
    let mut random = Rng::with_seed(1);
    let allowance = STAGE_WORK.min(u64::from(most).pow(2).saturating_mul(100));
    for tokens in STAGES.into_iter().filter(|tokens| 3 * tokens <= most) {
        // With heavy arcs, next to nothing happens among so few tokens.
        let is_telling = |work: &u64| *work > 30 * size;
        let Some(mut least) =
            cost(lowered, &best, tokens, TRIAL_WORK.min(allowance), budget).filter(is_telling)
        else {
            continue;
        };
        let mut given = orders.iter().cloned();
        let mut spent = 0;
        let mut fruitless = 0;
        while spent < allowance && fruitless < 20 * size && budget.poll().is_ok() {
            let trial = given.next().unwrap_or_else(|| vary(&best, &mut random));
            fruitless += 1;
            if let Some(work) = cost(lowered, &trial, tokens, least, budget) {
                fruitless *= u64::from(work == least);
                least = work;
                best = trial;
            }
            spent += least + 50 * lowered.events.len() as u64;
        }
    }
    best
}
