//! What the temporal algorithms need of a state space.

use budget::Stop;
use num_bigint::BigUint;

use super::Action;
use crate::lower::Condition;
use crate::trace::Path;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forwards,
    Backwards,
}

/// A sequence of points. A step may be known to carry a label.
#[derive(Clone)]
pub(crate) struct Walk<P> {
    /// Each with the label of the step that leads to it.
    pub points: Vec<(P, Option<usize>)>,
    /// The last point is also the one at this position.
    pub loop_start: Option<usize>,
    pub shortest: bool,
}

impl<P: Clone> Walk<P> {
    pub(crate) fn from(start: P) -> Walk<P> {
        Walk { points: vec![(start, None)], loop_start: None, shortest: true }
    }

    pub(crate) fn steps(&self) -> usize {
        self.points.len() - 1
    }

    pub(crate) fn end(&self) -> P {
        self.points[self.steps()].0.clone()
    }

    /// `more` begins with the present end.
    pub(crate) fn extend(&mut self, more: Vec<P>) {
        self.points.extend(more.into_iter().skip(1).map(|point| (point, None)));
    }
}

/// A cycle meets a duty if it takes a step with the label, visits `relief`, or avoids `trigger`.
pub(crate) struct Duty<S> {
    pub label: usize,
    pub relief: Option<S>,
    pub trigger: Option<S>,
}

/// A graph some of whose steps carry numbered labels.
pub(crate) trait Graph {
    type Set: Clone + PartialEq;
    type Point: Clone + PartialEq;

    fn is_empty(&self, set: &Self::Set) -> bool;
    fn contains(&self, set: &Self::Set, point: &Self::Point) -> bool;
    fn pick(&self, set: &Self::Set) -> Option<Self::Point>;
    fn only(&mut self, point: &Self::Point) -> Result<Self::Set, Stop>;
    fn union(&mut self, a: &Self::Set, b: &Self::Set) -> Result<Self::Set, Stop>;
    fn intersection(&mut self, a: &Self::Set, b: &Self::Set) -> Result<Self::Set, Stop>;
    fn difference(&mut self, a: &Self::Set, b: &Self::Set) -> Result<Self::Set, Stop>;

    /// The points of `set` whose marking meets a condition.
    fn select(&mut self, set: &Self::Set, condition: &Condition) -> Result<Self::Set, Stop>;

    /// The points of `set` at which an assumption, given with its label, is enabled; or else the others.
    fn enabling(
        &mut self,
        set: &Self::Set,
        (_, action): (usize, &Action),
        truth: bool,
    ) -> Result<Self::Set, Stop> {
        self.select(set, &if truth { action.enabled.clone() } else { action.enabled.not() })
    }

    /// The points on the cycles inside `set` that meet some duties, if the graph has a quick way to find them.
    fn fair_components(
        &mut self,
        _: &[Duty<Self::Set>],
        _: &Self::Set,
    ) -> Result<Option<Self::Set>, Stop> {
        Ok(None)
    }

    /// The points of `within` that are one step, with the label if one is given, from `set`.
    fn step(
        &mut self,
        direction: Direction,
        label: Option<usize>,
        set: &Self::Set,
        within: &Self::Set,
    ) -> Result<Self::Set, Stop>;

    /// `set`, and all that steps into `within` lead to from it.
    fn close(
        &mut self,
        direction: Direction,
        set: &Self::Set,
        within: &Self::Set,
    ) -> Result<Self::Set, Stop>;

    /// The points from which some path stays in `set` for ever.
    fn trim(&mut self, set: &Self::Set) -> Result<Self::Set, Stop> {
        let mut kept = set.clone();
        loop {
            let fewer = self.step(Direction::Backwards, None, &kept, &kept)?;
            if fewer == kept {
                return Ok(kept);
            }
            kept = fewer;
        }
    }

    /// Extends the walk by a shortest path to `to` whose other points lie in `within`. There must be one.
    fn walk(
        &mut self,
        walk: &mut Walk<Self::Point>,
        to: &Self::Set,
        within: &Self::Set,
    ) -> Result<(), Stop> {
        self.walk_by_layers(walk, to, within)
    }

    fn walk_by_layers(
        &mut self,
        walk: &mut Walk<Self::Point>,
        to: &Self::Set,
        within: &Self::Set,
    ) -> Result<(), Stop> {
        let mut layer = self.only(&walk.end())?;
        let mut layers = Vec::new();
        let mut unseen = self.union(within, to)?;
        let mut reached = self.intersection(&layer, to)?;
        while self.is_empty(&reached) && !self.is_empty(&layer) {
            unseen = self.difference(&unseen, &layer)?;
            let next = self.step(Direction::Forwards, None, &layer, &unseen)?;
            layers.push(std::mem::replace(&mut layer, next));
            reached = self.intersection(&layer, to)?;
        }
        let mut points = vec![self.pick(&reached).ok_or(super::LOST)?];
        for layer in layers.iter().rev() {
            let here = self.only(&points[points.len() - 1])?;
            let before = self.step(Direction::Backwards, None, &here, layer)?;
            points.push(self.pick(&before).ok_or(super::LOST)?);
        }
        points.reverse();
        walk.extend(points);
        Ok(())
    }
}

/// A graph whose points stand for markings. The first labels are those of the fairness assumptions.
pub(crate) trait Markings: Graph {
    fn initial(&self) -> Self::Point;
    fn all(&self) -> Self::Set;
    fn dead(&mut self) -> Result<Self::Set, Stop>;

    fn count(&self, set: &Self::Set) -> Result<BigUint, Stop>;
    /// A point that is likely to lie far from the initial one.
    fn pick_far(&self, set: &Self::Set) -> Option<Self::Point>;
    /// The points whose successors are not all known.
    fn frontier(&self) -> Option<Self::Set>;

    /// The firings along a walk from the initial point.
    fn path(&mut self, walk: &Walk<Self::Point>) -> Result<Path, Stop>;
}
