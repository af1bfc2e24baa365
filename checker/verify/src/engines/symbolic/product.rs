//! LTL on sets: the product with the automaton is one set of markings for each of its states.
//!
//! The product is explored forwards, by saturation along the automaton's self-loops, and that stops
//! as soon as a bad prefix is seen. Then each accepting component is searched for a fair cycle.

use budget::Stop;
use dd::Node;

use super::sets::{Set, Sets};
use crate::logic::automaton::{Automaton, Edge};
use crate::logic::{Compiled, Decision, Direction, Graph, Markings, Walk, cycles};
use crate::lower::Condition;

struct Product<'p, 's> {
    sets: &'p mut Sets<'s>,
    automaton: &'p Automaton,
    /// The labels from this one on are the automaton's marks.
    first_mark: usize,
}

type Pairs = Vec<Set>;

/// Whether the formula holds. `violated` is called as soon as that is known, before a path is sought.
pub(super) fn decide(
    sets: &mut Sets,
    formula: &Compiled,
    automaton: &Automaton,
    wants_path: bool,
    violated: impl FnOnce(),
) -> Result<Decision, Stop> {
    let start = (sets.initial(), 0);
    let all = vec![sets.all(); automaton.edges.len()];
    let product = &mut Product { sets, automaton, first_mark: formula.fairness.len() };
    let initial = product.only(&start)?;
    let reached = product.spread(Direction::Forwards, &initial, &all, automaton.doomed)?;
    let doomed = automaton.doomed.filter(|doomed| !reached[*doomed].is_empty());
    let mut violated = Some(violated);
    let components = doomed.map_or(automaton.accepting.clone(), |doomed| vec![vec![doomed]]);
    for members in components {
        let mut inside = product.none();
        for member in members.iter() {
            inside[*member] = reached[*member].clone();
        }
        if doomed.is_some() && !wants_path {
            return Ok(Decision::bare(false));
        } else if doomed.is_some() {
            if let Some(tell) = violated.take() {
                tell();
            }
            inside = product.close(Direction::Forwards, &inside, &all)?;
        }
        let inner = || {
            members
                .iter()
                .flat_map(|member| &automaton.edges[*member])
                .filter(|edge| members.contains(&edge.target))
        };
        let marks =
            (0..automaton.marks).filter(|mark| inner().any(|edge| !edge.marks.contains(*mark)));
        let duties = cycles::duties(
            product,
            &formula.fairness,
            marks.map(|mark| formula.fairness.len() + mark),
            &inside,
        )?;
        let core = cycles::core(product, &duties, &inside)?;
        if product.is_empty(&core) {
            continue;
        } else if !wants_path {
            return Ok(Decision::bare(false));
        }
        if let Some(tell) = violated.take() {
            tell();
        }
        let mut walk = Walk::from(start);
        cycles::lasso(product, &duties, &mut walk, &all, &core)?;
        let points =
            walk.points.into_iter().map(|((marking, _), label)| (marking, label)).collect();
        let path =
            product.sets.path(&Walk { points, loop_start: walk.loop_start, shortest: false })?;
        return Ok(Decision { path: Some(path), ..Decision::bare(false) });
    }
    Ok(Decision::bare(doomed.is_none()))
}

impl<'s> Product<'_, 's> {
    fn none(&mut self) -> Pairs {
        vec![self.sets.hold(Node::EMPTY); self.automaton.edges.len()]
    }

    fn pairwise(
        &mut self,
        a: &Pairs,
        b: &Pairs,
        operation: fn(&mut Sets<'s>, &Set, &Set) -> Result<Set, Stop>,
    ) -> Result<Pairs, Stop> {
        a.iter().zip(b).map(|(a, b)| operation(self.sets, a, b)).collect()
    }

    /// The markings of `within` that one step along an edge leads to, or comes from.
    fn along(
        &mut self,
        direction: Direction,
        guard: &Condition,
        label: Option<usize>,
        set: &Set,
        within: &Set,
    ) -> Result<Set, Stop> {
        if set.is_empty() || within.is_empty() {
            return Ok(self.sets.hold(Node::EMPTY));
        } else if direction == Direction::Forwards {
            let sources = self.sets.select(set, guard)?;
            return self.sets.step(direction, label, &sources, within);
        }
        let sources = self.sets.select(within, guard)?;
        self.sets.step(direction, label, set, &sources)
    }

    /// The closure of `set` in `within`, or as much of it as is found before a pair with `until` is.
    fn spread(
        &mut self,
        direction: Direction,
        set: &Pairs,
        within: &Pairs,
        until: Option<usize>,
    ) -> Result<Pairs, Stop> {
        let automaton = self.automaton;
        let mut closed = set.clone();
        let mut pending: std::collections::BTreeSet<_> =
            (0..set.len()).filter(|phase| !set[*phase].is_empty()).collect();
        while let Some(phase) =
            if direction == Direction::Forwards { pending.pop_first() } else { pending.pop_last() }
        {
            if until.is_some_and(|until| !closed[until].is_empty()) {
                break;
            }
            closed[phase] = self.stay(direction, phase, &closed[phase], &within[phase])?;
            for (from, to, edge) in
                edges(automaton, direction).filter(|(from, to, _)| *from == phase && *to != phase)
            {
                let more = self.along(direction, &edge.guard, None, &closed[from], &within[to])?;
                let grown = self.sets.union(&closed[to], &more)?;
                let has_grown = closed[to] != grown;
                closed[to] = grown;
                if has_grown {
                    pending.insert(to);
                }
            }
        }
        Ok(closed)
    }

    /// The closure under the self-loops of one state of the automaton.
    fn stay(
        &mut self,
        direction: Direction,
        phase: usize,
        set: &Set,
        within: &Set,
    ) -> Result<Set, Stop> {
        let mut allowed = self.sets.hold(Node::EMPTY);
        let both = self.sets.union(set, within)?;
        for edge in self.automaton.edges[phase].iter().filter(|edge| edge.target == phase) {
            let more = self.sets.select(&both, &edge.guard)?;
            allowed = self.sets.union(&allowed, &more)?;
        }
        let inside = self.sets.intersection(&allowed, within)?;
        if allowed.is_empty() {
            return Ok(set.clone());
        } else if direction == Direction::Backwards {
            return self.sets.close(direction, set, &inside);
        }
        let sources = self.sets.intersection(set, &allowed)?;
        let sources = self.sets.close(direction, &sources, &inside)?;
        let last = self.sets.step(direction, None, &sources, within)?;
        self.sets.union(set, &last)
    }
}

/// Each edge with the state that it is followed from and the one that it is followed to.
fn edges(
    automaton: &Automaton,
    direction: Direction,
) -> impl Iterator<Item = (usize, usize, &Edge)> {
    let all = automaton
        .edges
        .iter()
        .enumerate()
        .flat_map(|(source, edges)| edges.iter().map(move |edge| (source, edge)));
    all.map(move |(source, edge)| {
        if direction == Direction::Forwards {
            (source, edge.target, edge)
        } else {
            (edge.target, source, edge)
        }
    })
}

impl Graph for Product<'_, '_> {
    type Set = Pairs;
    type Point = (Vec<u32>, usize);

    fn is_empty(&self, set: &Pairs) -> bool {
        set.iter().all(|markings| markings.is_empty())
    }

    fn contains(&self, set: &Pairs, (marking, phase): &Self::Point) -> bool {
        self.sets.contains(&set[*phase], marking)
    }

    fn pick(&self, set: &Pairs) -> Option<Self::Point> {
        set.iter()
            .enumerate()
            .find_map(|(phase, markings)| Some((self.sets.pick(markings)?, phase)))
    }

    fn only(&mut self, (marking, phase): &Self::Point) -> Result<Pairs, Stop> {
        let mut set = self.none();
        set[*phase] = self.sets.only(marking)?;
        Ok(set)
    }

    fn union(&mut self, a: &Pairs, b: &Pairs) -> Result<Pairs, Stop> {
        self.pairwise(a, b, Sets::union)
    }

    fn intersection(&mut self, a: &Pairs, b: &Pairs) -> Result<Pairs, Stop> {
        self.pairwise(a, b, Sets::intersection)
    }

    fn difference(&mut self, a: &Pairs, b: &Pairs) -> Result<Pairs, Stop> {
        self.pairwise(a, b, Sets::difference)
    }

    fn select(&mut self, set: &Pairs, condition: &Condition) -> Result<Pairs, Stop> {
        set.iter().map(|markings| self.sets.select(markings, condition)).collect()
    }

    fn step(
        &mut self,
        direction: Direction,
        label: Option<usize>,
        set: &Pairs,
        within: &Pairs,
    ) -> Result<Pairs, Stop> {
        let mark = label.and_then(|label| label.checked_sub(self.first_mark));
        let mut next = self.none();
        for (from, to, edge) in edges(self.automaton, direction)
            .filter(|(.., edge)| mark.is_none_or(|mark| edge.marks.contains(mark)))
        {
            let more = self.along(
                direction,
                &edge.guard,
                label.filter(|_| mark.is_none()),
                &set[from],
                &within[to],
            )?;
            next[to] = self.sets.union(&next[to], &more)?;
        }
        Ok(next)
    }

    fn close(&mut self, direction: Direction, set: &Pairs, within: &Pairs) -> Result<Pairs, Stop> {
        self.spread(direction, set, within, None)
    }
}
