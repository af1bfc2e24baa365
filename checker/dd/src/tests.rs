//! Every operation against the same one on plain sets of vectors.

use std::collections::BTreeSet;

use budget::{Budget, Limits, Stop};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Dynamic, Forest, Hierarchy, Level, Nesting, Node, Oracle, Relation, Step, Weight};

const HEIGHT: Level = 4;
type Plain = BTreeSet<Vec<u32>>;

fn plain_set() -> impl Strategy<Value = Plain> {
    btree_set(vec(0..4u32, HEIGHT as usize), 0..120)
}

fn events() -> impl Strategy<Value = Vec<Vec<Step>>> {
    let event = btree_map(1..=HEIGHT, (0..3u32, 0..3u32, -2..=1i64), 0..3).prop_map(|steps| {
        let step = |(level, (min, more, delta)): (_, (u32, u32, i64))| Step {
            level,
            min,
            max: min + more,
            delta: delta.max(-i64::from(min)),
        };
        steps.into_iter().map(step).collect()
    });
    vec(event, 0..6)
}

/// A forest that collects garbage at nearly every chance.
fn forest() -> Forest {
    let mut forest = Forest::new(Budget::new(Limits::default()));
    forest.collector.floor = 0;
    forest.collector.threshold = 0;
    forest
}

fn build(forest: &mut Forest, set: &Plain) -> Node {
    set.iter().fold(Node::EMPTY, |all, vector| {
        let one = forest.singleton(vector.iter().copied()).unwrap();
        forest.union(all, one).unwrap()
    })
}

fn listed(forest: &Forest, set: Node) -> Plain {
    let mut all = Plain::new();
    forest
        .for_each(set, &mut |vector| {
            assert!(all.insert(vector.to_vec()));
            Ok(())
        })
        .unwrap();
    all
}

fn successors(set: &Plain, events: &[Vec<Step>]) -> Vec<Vec<u32>> {
    let fire = |vector: &Vec<u32>, steps: &Vec<Step>| {
        steps.iter().try_fold(vector.clone(), |mut after, step| {
            let value = &mut after[step.level as usize - 1];
            (step.min..=step.max)
                .contains(value)
                .then(|| *value = (i64::from(*value) + step.delta) as u32)?;
            Some(after)
        })
    };
    set.iter()
        .flat_map(|vector| events.iter().filter_map(move |steps| fire(vector, steps)))
        .collect()
}

struct Plainly(Vec<Relation>);

impl Dynamic for Plainly {
    fn fire(
        &mut self,
        forest: &mut Forest,
        event: usize,
        set: Node,
        within: Node,
    ) -> Result<Node, Stop> {
        forest.image(set, self.0[event], within)
    }
}

impl Oracle for Plainly {
    fn weight(&self, _: Level, value: u32) -> i64 {
        value.into()
    }

    fn restrict(&mut self, forest: &mut Forest, question: usize, set: Node) -> Result<Node, Stop> {
        forest.image(set, self.0[question], Node::ANY)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn set_operations(a in plain_set(), b in plain_set()) {
        let forest = &mut forest();
        let x = build(forest, &a);
        let y = build(forest, &b);
        forest.tidy([x, y]);
        prop_assert_eq!(forest.union(x, y).unwrap(), build(forest, &(&a | &b)));
        prop_assert_eq!(forest.intersection(x, y).unwrap(), build(forest, &(&a & &b)));
        prop_assert_eq!(forest.difference(x, y).unwrap(), build(forest, &(&a - &b)));
        prop_assert_eq!(forest.count(x).unwrap(), a.len().into());
        let projected = forest.project(x, &[1, 3]).unwrap();
        prop_assert_eq!(listed(forest, projected), a.iter().map(|v| vec![v[0], v[2]]).collect::<Plain>());
    }

    #[test]
    fn filters(set in plain_set(), factor in -2..3i64, bound in -3..6i64, min in 0..4u32) {
        let forest = &mut forest();
        let node = build(forest, &set);
        let zero = forest.relation(vec![vec![Step { level: 2, min: 0, max: 0, delta: 0 }]]);
        let parts = vec![forest.at_most(vec![(1, 1), (3, factor)], bound), forest.in_range(4, min, 2)];
        let parts = vec![forest.all(parts), forest.ask(0, 2)];
        let test = forest.any(parts);
        let passes = |v: &&Vec<u32>| i64::from(v[0]) + factor * i64::from(v[2]) <= bound && (min..=2).contains(&v[3]) || v[1] == 0;
        let kept = forest.filter(node, test, &mut Plainly(vec![zero])).unwrap();
        prop_assert_eq!(listed(forest, kept), set.iter().filter(passes).cloned().collect::<Plain>());
    }

    #[test]
    fn images(set in plain_set(), mut events in events()) {
        let forest = &mut forest();
        events.sort();
        events.dedup();
        let node = build(forest, &set);
        let relation = forest.relation(events.clone());
        let image = forest.image(node, relation, Node::ANY).unwrap();
        prop_assert_eq!(listed(forest, image), Plain::from_iter(successors(&set, &events)));
        let bounds = |steps: &Vec<Step>| steps.iter().map(|step| (step.level, Weight::Between(step.min, step.max))).collect();
        let products = Vec::from_iter(events.iter().chain(&events).map(bounds));
        prop_assert_eq!(forest.tally(node, &[], &products).unwrap(), (set.len().into(), (2 * successors(&set, &events).len()).into()));
        let window = |steps: &Vec<Step>| steps.iter().map(|step| (step.level, step.min..=step.max)).collect();
        let groups = Vec::from_iter(events.chunks(2).map(|group| group.iter().map(window).collect()));
        prop_assert_eq!(forest.meets(node, &groups).unwrap(), Vec::from_iter(events.chunks(2).map(|group| !successors(&set, group).is_empty())));
        let squares = [Weight::Table([0, 1, 4, 9].map(Into::into).into())];
        prop_assert_eq!(forest.tally(node, &squares, &[]).unwrap().0, set.iter().map(|vector| vector[0].pow(2)).sum::<u32>().into());
    }

    #[test]
    fn distances(start in vec(0..3u32, 4), events in events(), targets in plain_set()) {
        let forest = &mut forest();
        let system = forest.system(HEIGHT, events.clone(), []);
        let distances = forest.distances(&start, &system).unwrap();
        let mut seen = Plain::new();
        let mut layer = Plain::from([start]);
        let mut nearest = None;
        for distance in 0..40 {
            prop_assert!(layer.iter().all(|vector| forest.distance(distances, vector) == Some(distance)));
            nearest = nearest.or((!layer.is_disjoint(&targets)).then_some(distance));
            seen.extend(layer.clone());
            layer = &Plain::from_iter(successors(&layer, &events)) - &seen;
        }
        let targets = build(forest, &targets);
        let found = forest.nearest(distances, targets).unwrap();
        prop_assert_eq!(found.and_then(|vector| forest.distance(distances, &vector)), nearest);
    }

    #[test]
    fn sifting_gives_the_size_of_its_order(set in plain_set()) {
        let forest = &mut forest();
        let node = build(forest, &set);
        let mut sifter = forest.sifter(node);
        let before = sifter.edges();
        sifter.sift(forest.budget()).unwrap();
        let reordered = set.iter().map(|vector| sifter.order().map(|level| vector[level as usize - 1]).collect()).collect();
        let node = build(forest, &reordered);
        prop_assert!(forest.sifter(node).edges() == sifter.edges() && sifter.edges() <= before);
    }

    #[test]
    fn hierarchies(start in vec(0..3u32, 4), events in vec(events(), 3)) {
        let forest = &mut forest();
        let events = events.concat();
        let system = forest.system(HEIGHT, events.clone(), []);
        let first = forest.singleton(start.clone()).unwrap();
        let flat = forest.saturate(first, &system, Node::ANY, &mut Plainly(Vec::new())).unwrap();
        let all = |parts: &[&Nesting]| Nesting::Clusters(parts.iter().copied().cloned().collect());
        let [one, two, three] = [1, 2, 3].map(Nesting::Variables);
        for nesting in [all(&[&two, &two]), all(&[&one, &three]), all(&[&one, &all(&[&one, &one]), &one]), all(&[&all(&[&all(&[&one, &one]), &one]), &one])] {
            let mut hierarchy = Hierarchy::new(&nesting, &start, events.clone(), forest.budget().clone()).unwrap();
            prop_assert_eq!(hierarchy.saturate_into(forest).unwrap(), flat);
        }
    }

    #[test]
    fn saturation(start in vec(0..3u32, 4), fixed in events(), dynamic in events(), within in prop::option::of(plain_set())) {
        let mut expected = Plain::from([start.clone()]);
        let all = [fixed.clone(), dynamic.clone()].concat();
        let mut size = 0;
        while std::mem::replace(&mut size, expected.len()) < size {
            expected.extend(successors(&expected, &all).into_iter().filter(|v| within.as_ref().is_none_or(|set| set.contains(v))));
        }
        let forest = &mut forest();
        let start = forest.singleton(start).unwrap();
        let within = within.map_or(Node::ANY, |set| {
            let allowed = build(forest, &set);
            forest.union(allowed, start).unwrap()
        });
        let tops = dynamic.iter().map(|steps| steps.iter().map(|step| step.level).max().unwrap_or(1));
        let system = forest.system(HEIGHT, fixed, tops.enumerate());
        let mut relations = Plainly(dynamic.into_iter().map(|steps| forest.relation(vec![steps])).collect());
        let closure = forest.saturate(start, &system, within, &mut relations).unwrap();
        prop_assert_eq!(listed(forest, closure), expected);
    }
}

#[test]
fn freed_nodes_have_no_values() {
    let mut forest = Forest::new(Budget::new(Default::default()));
    let sets = [[1, 2], [7, 8], [9, 9]].map(|vector| forest.singleton(vector).unwrap());
    forest.collector.threshold = 0;
    forest.tidy([sets[0]]);
    assert!(forest.levels(2).iter().map(|level| level.greatest_value).eq([1, 2]));
}

#[test]
fn like_clusters_share_their_nodes() {
    let nodes = |doublings: u32| {
        let pairs = |inner: Nesting, _| Nesting::Clusters(vec![inner.clone(), inner]);
        let nesting = (0..doublings).fold(Nesting::Variables(1), pairs);
        let rise = |level| vec![Step { level, min: 0, max: 0, delta: 1 }];
        let start = vec![0; 1 << doublings];
        let events = (1..=1 << doublings).map(rise).collect();
        let flat = &mut Forest::new(Budget::new(Limits::default()));
        let mut hierarchy =
            Hierarchy::new(&nesting, &start, events, flat.budget().clone()).unwrap();
        let closure = hierarchy.saturate_into(flat).unwrap();
        assert_eq!(flat.count(closure).unwrap().bits(), (1 << doublings) + 1);
        hierarchy.nodes()
    };
    assert!(nodes(8) <= 2 * nodes(4));
}
