//! Times the solvers on the chains of three classic nets and a stiff one.
//!
//! `cargo bench -p tessera-markov -- kanban 5 polling 16 fms 6 repair 9` names the nets and sizes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use budget::{Budget, Limits};
use rustc_hash::FxHashMap;
use tessera_markov::{Chain, Graph};

type Marking = [u8; 22];

/// The firings that are possible in one marking.
struct Firings {
    marking: Marking,
    next: Vec<(Marking, f64)>,
    is_timeless: bool,
}

impl Firings {
    /// Moves `count` tokens, if there are so many. Transitions with a weight must come first.
    fn add_many(&mut self, count: u8, take: &[usize], give: &[usize], rate: f64) {
        if self.is_timeless || count == 0 || take.iter().any(|&place| self.marking[place] < count) {
            return;
        }
        let mut next = self.marking;
        for &place in take {
            next[place] -= count;
        }
        for &place in give {
            next[place] += count;
        }
        self.next.push((next, rate));
    }

    fn add(&mut self, take: &[usize], give: &[usize], rate: f64) {
        self.add_many(1, take, give, rate);
    }
}

/// Sets out the firings of a marking, and gives its reward.
type Rule = fn(u8, &mut Firings) -> f64;

/// Ciardo and Tilgner's four cells. Each has places for cards, working, back and out.
fn kanban(_: u8, firings: &mut Firings) -> f64 {
    for (cell, speed) in [(0, 1.2), (4, 1.4), (8, 1.3), (12, 1.1)] {
        firings.add(&[cell + 1], &[cell + 2], 0.3 * speed);
        firings.add(&[cell + 1], &[cell + 3], 0.7 * speed);
        firings.add(&[cell + 2], &[cell + 1], 0.3);
    }
    firings.add(&[0], &[1], 1.0);
    firings.add(&[3, 4, 8], &[0, 5, 9], 0.4);
    firings.add(&[7, 11, 12], &[4, 8, 13], 0.5);
    firings.add(&[15], &[12], 0.9);
    f64::from(firings.marking[0] > 0)
}

/// Ibe and Trivedi's server, which visits the stations in turn.
fn polling(stations: u8, firings: &mut Firings) -> f64 {
    const AT: usize = 20;
    const SERVING: usize = 21;
    let marking = firings.marking;
    for station in (0..usize::from(stations)).filter(|&station| marking[station] == 0) {
        firings.add(&[], &[station], 1.0 / f64::from(stations));
    }
    let at = usize::from(marking[AT]);
    if marking[at] == 1 && marking[SERVING] == 0 {
        firings.add(&[], &[SERVING], 200.0);
    } else {
        let mut next = marking;
        next[at] = 0;
        next[SERVING] = 0;
        next[AT] = (marking[AT] + 1) % stations;
        firings.next.push((next, if marking[SERVING] == 1 { 1.0 } else { 200.0 }));
    }
    f64::from(marking[0] == 1 && !(at == 0 && marking[SERVING] == 1))
}

/// Ciardo and Trivedi's flexible manufacturing system.
fn fms(parts: u8, firings: &mut Firings) -> f64 {
    let [p1, p2, p3, m1, m2, m3, waits1, in1, done1, ship1, pairs1, rest @ ..] =
        std::array::from_fn::<usize, 22, _>(|place| place);
    let [waits2, in2, done2, ship2, pairs2, in3, ship3, p12, waits12, in12, ship12] = rest;
    firings.add(&[waits1, m1], &[in1], 1.0);
    firings.add(&[waits2, m2], &[in2], 1.0);
    firings.add(&[waits12, m3], &[in12], 1.0);
    firings.add(&[done1], &[ship1], 0.8);
    firings.add(&[done1], &[pairs1], 0.2);
    firings.add(&[done2], &[ship2], 0.6);
    firings.add(&[done2], &[pairs2], 0.4);
    firings.add(&[pairs1, pairs2], &[p12], 1.0);
    firings.is_timeless = !firings.next.is_empty();

    let marking = firings.marking;
    let tokens = marking.map(f64::from);
    let waiting = tokens[p1] + tokens[p2] + tokens[p3] + tokens[p12];
    let share = (f64::from(3 * parts / 2) / waiting).min(1.0);
    let mut productivity = 0.0;
    for (from, to, worth) in
        [(p1, waits1, 4e2), (p2, waits2, 6e2), (p3, in3, 1e2), (p12, waits12, 11e2)]
    {
        firings.add(&[from], &[to], tokens[from] * share);
        productivity += worth * tokens[from] * share;
    }
    firings.add(&[in1], &[done1, m1], tokens[in1] / 4.0);
    firings.add(&[in2], &[done2, m2], 1.0 / 6.0);
    firings.add(&[in3, m2], &[ship3, m2], 0.5);
    firings.add(&[in12], &[ship12, m3], tokens[in12]);
    for (from, to) in [(ship1, &[p1][..]), (ship2, &[p2]), (ship3, &[p3]), (ship12, &[p1, p2])] {
        firings.add_many(marking[from], &[from], to, 1.0 / 60.0);
    }
    if firings.is_timeless { 0.0 } else { productivity }
}

/// Units that are idle, busy or down. Work is quick, repair slow, and failure rare.
fn repair(units: u8, firings: &mut Firings) -> f64 {
    let marking = firings.marking;
    for (unit, state) in marking.into_iter().enumerate().take(usize::from(units)) {
        let speed = 1.0 + unit as f64;
        match state {
            0 => firings.add(&[], &[unit], 50.0 * speed),
            1 => {
                firings.add(&[unit], &[], 300.0 / speed);
                firings.add(&[], &[unit], 1e-3);
            }
            _ => firings.add_many(2, &[unit], &[], 0.1),
        }
    }
    f64::from(marking.iter().filter(|&&state| state == 2).count() >= 5)
}

/// The graph, rates and rewards, breadth first.
fn explore(initial: Marking, size: u8, rule: Rule) -> (Graph, Vec<f64>, Vec<f64>) {
    let mut markings = vec![initial];
    let mut numbers = FxHashMap::from_iter([(initial, 0)]);
    let mut graph = Graph { starts: vec![0], ..Graph::default() };
    let mut rates = Vec::new();
    let mut rewards = Vec::new();
    while let Some(&marking) = markings.get(rewards.len()) {
        let mut firings = Firings { marking, next: Vec::with_capacity(24), is_timeless: false };
        rewards.push(rule(size, &mut firings));
        for (next, rate) in firings.next {
            graph.targets.push(*numbers.entry(next).or_insert_with(|| {
                markings.push(next);
                markings.len() as u32 - 1
            }));
            rates.push(rate);
        }
        graph.starts.push(rates.len());
        graph.is_timeless.push(firings.is_timeless);
    }
    (graph, rates, rewards)
}

fn timed<T: std::fmt::Debug>(name: &str, work: impl FnOnce() -> T) {
    let started = Instant::now();
    let result = work();
    println!("  {name:<13}{:>10.3?}  {result:?}", started.elapsed());
}

fn run(net: &str, size: u8) {
    let mut initial = Marking::default();
    let rule: Rule = match net {
        "kanban" => {
            initial = std::array::from_fn(|place| if place % 4 == 0 { size } else { 0 });
            kanban
        }
        "fms" => {
            initial[..6].copy_from_slice(&[size, size, size, 3, 1, 2]);
            fms
        }
        "polling" => polling,
        "repair" => repair,
        _ => panic!("the nets are kanban, polling, fms and repair"),
    };
    let (graph, rates, reward) = explore(initial, size, rule);
    println!("{net} {size}: {} states, {} arcs", reward.len(), rates.len());
    let is_small = rates.len() < 3_000_000;
    let nudged = |(arc, rate): (usize, &f64)| rate * if arc % 3 == 0 { 1.0001 } else { 1.0 };
    let nudged: Option<Vec<f64>> = is_small.then(|| rates.iter().enumerate().map(nudged).collect());
    let budget = &Budget::new(Limits { time: Duration::from_secs(60), ..Limits::default() });
    let mut chain = Chain::new(Arc::new(graph), rates, budget).unwrap();
    timed("long run", || chain.long_run(&reward, budget));
    let Some(nudged) = nudged else { return };
    timed("distribution", || {
        let shares = chain.distribution(budget);
        shares
            .map(|all| (all.shares.iter().zip(&reward).map(|(a, b)| a * b).sum::<f64>(), all.error))
    });
    timed("accumulated", || chain.accumulated(1.0, &reward, budget));
    let goal: Vec<bool> =
        reward.iter().map(|&entry| entry.min(1.0) != reward[0].min(1.0)).collect();
    timed("time to", || chain.time_to(&goal, budget));
    chain.set_rates(nudged, budget).unwrap();
    timed("warm long run", || chain.long_run(&reward, budget));
}

fn main() {
    let mut words: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if words.is_empty() {
        words = "kanban 3 polling 10 fms 4 repair 9".split(' ').map(String::from).collect();
    }
    for [net, size] in words.as_chunks().0 {
        run(net, size.parse().expect("a size follows each net"));
    }
}
