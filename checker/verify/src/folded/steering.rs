//! Chooses the next step of a walk. Any choice is sound.
//!
//! To meet a condition, it picks a part that is false and a transition that would help. If that is
//! disabled, it goes on to one that gives what is lacking, and so on backwards through the net.

use net::{ArcKind, PlaceId, TransitionId};

use super::condition::{Condition, Sum};
use super::walker::{Move, Walker};

const LONGEST_CHAIN: usize = 100;

/// The habits of one walk. Chances are out of 100.
pub(super) struct Style {
    /// The chance of heading for the target.
    pub greed: u8,
    /// The chance of firing the last transition again.
    repetition: u8,
    /// The chance of moving on a token that the last step gave.
    pursuit: u8,
    /// Whether bindings are drawn at random, or the newest tokens go first.
    is_random: bool,
    /// Which part of a condition is worked on.
    bias: usize,
    /// The transitions, in the order in which they are tried.
    order: Vec<TransitionId>,
    /// The chance of beginning elsewhere than with the first of those.
    disorder: u8,
}

impl Style {
    pub(super) fn draw(walker: &mut Walker) -> Style {
        let mut order = Vec::from_iter(walker.outline.net.transitions.indices());
        walker.tilt = walker.dice.usize(..12);
        walker.work += order.len() as u64 / 8;
        let dice = &mut walker.dice;
        dice.shuffle(&mut order);
        let mut one_of = |chances: [u8; 4]| chances[dice.usize(..4)];
        Style {
            greed: one_of([0, 70, 100, 100]),
            repetition: one_of([0, 0, 80, 100]),
            pursuit: one_of([0, 0, 90, 100]),
            disorder: one_of([0, 10, 100, 100]),
            is_random: dice.bool(),
            bias: dice.usize(..1 << 16),
            order,
        }
    }
}

impl Walker<'_> {
    fn happens(&mut self, chance: u8) -> bool {
        self.dice.u8(..100) < chance
    }

    /// Some enabled binding, if there is any.
    pub(super) fn choose(&mut self, style: &Style, target: Option<&Condition>) -> Option<Move> {
        if let Some(target) = target
            && self.happens(style.greed)
            && let Some(step) = self.towards(style, target)
        {
            return Some(step);
        }
        let outline = self.outline;
        if let Some(&(last, _)) = self.run.last() {
            if self.happens(style.repetition)
                && let Some(step) = self.any_of(style, &[last], |_| true)
            {
                return Some(step);
            }
            let arcs = outline.net.transitions[last].arcs.iter();
            if self.happens(style.pursuit)
                && let Some(arc) = self.draw(arcs.filter(|arc| arc.kind == ArcKind::Give))
                && let Some(step) = self.any_of(style, &outline.consumers[arc.place], |_| true)
            {
                return Some(step);
            }
        }
        if self.happens(style.disorder) {
            return self.any_of(style, &style.order, |_| true);
        }
        style.order.iter().find_map(|id| Some((*id, self.binding(*id, style.is_random)?)))
    }

    fn draw<T>(&mut self, all: impl Iterator<Item = T>) -> Option<T> {
        all.enumerate().filter(|(at, _)| self.dice.usize(..=*at) == 0).last().map(|(_, it)| it)
    }

    fn any_of(
        &mut self,
        style: &Style,
        all: &[TransitionId],
        is_fit: impl Fn(TransitionId) -> bool,
    ) -> Option<Move> {
        let (early, late) = all.split_at(self.dice.usize(..all.len().max(1)));
        let mut fit = late.iter().chain(early).filter(|id| is_fit(**id));
        fit.find_map(|id| Some((*id, self.binding(*id, style.is_random)?)))
    }

    fn towards(&mut self, style: &Style, target: &Condition) -> Option<Move> {
        let outline = self.outline;
        match target {
            Condition::AtLeastZero(sum) => self.raising(style, sum),
            Condition::Enabled(id, true) => {
                let place = self.lacking(*id)?;
                self.feeding(style, place, |_| true)
            }
            Condition::Enabled(id, false) => {
                let (place, _) = outline.needs(*id).min_by_key(|(it, _)| self.places[*it].size)?;
                self.draining(style, place, |_| true)
            }
            Condition::Dead(_) => None,
            Condition::All(all) | Condition::Any(all) => {
                let (early, late) = all.split_at(style.bias % all.len().max(1));
                let part = late.iter().chain(early).find(|part| !self.meets(part))?;
                self.towards(style, part)
            }
        }
    }

    /// A step that raises the sum, or prepares for one and does not lower it.
    pub(super) fn raising(&mut self, style: &Style, sum: &Sum) -> Option<Move> {
        let outline = self.outline;
        let is_harmless = |id| outline.gain(id, |place| sum.weight(place)) >= 0;
        let term = self.draw(sum.terms.iter())?;
        if term.sign > 0 {
            self.feeding(style, term.place, is_harmless)
        } else {
            self.draining(style, term.place, is_harmless)
        }
    }

    /// An input place that is short of tokens, or else any.
    fn lacking(&mut self, id: TransitionId) -> Option<PlaceId> {
        let outline = self.outline;
        let short = outline.needs(id).filter(|(place, least)| self.places[*place].size < *least);
        let short = Vec::from_iter(short);
        let (place, _) = self.draw(short.into_iter()).or_else(|| self.draw(outline.needs(id)))?;
        Some(place)
    }

    fn draining(
        &mut self,
        style: &Style,
        place: PlaceId,
        is_fit: impl Fn(TransitionId) -> bool,
    ) -> Option<Move> {
        let outline = self.outline;
        let drains = |id| outline.gain(id, |other| -i64::from(other == place)) > 0 && is_fit(id);
        let consumers = &outline.consumers[place];
        if let Some(step) = self.any_of(style, consumers, drains) {
            return Some(step);
        }
        let id = self.draw(consumers.iter().filter(|id| drains(**id)))?;
        let lacking = self.lacking(*id).filter(|lacking| *lacking != place)?;
        self.feeding(style, lacking, is_fit)
    }

    fn feeding(
        &mut self,
        style: &Style,
        mut place: PlaceId,
        is_fit: impl Fn(TransitionId) -> bool,
    ) -> Option<Move> {
        let outline = self.outline;
        for _ in 0..LONGEST_CHAIN.min(outline.net.places.len()) {
            let feeds = |id| outline.gain(id, |other| i64::from(other == place)) > 0 && is_fit(id);
            let producers = &outline.producers[place];
            if let Some(step) = self.any_of(style, producers, feeds) {
                return Some(step);
            }
            let id = self.draw(producers.iter().filter(|id| feeds(**id)))?;
            place = self.lacking(*id)?;
        }
        None
    }
}
