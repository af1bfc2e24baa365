//! Figures about the whole of a symbolic state space.

use budget::Stop;
use dd::{Weight, Window};
use index_vec::{IndexVec, index_vec};
use net::{Binding, TransitionId};
use num_bigint::BigUint;

use super::Space;
use crate::lower::reduce::Reduction;
use crate::lower::{Condition, Event, Query, SlotId};
use crate::outcome::{Census, Detail};

impl Space {
    pub(super) fn census(&mut self, detail: Detail) -> Result<Census, Stop> {
        let mut census =
            Census { detail, markings: self.forest.count(self.reachable)?, ..Census::default() };
        if detail == Detail::Markings {
            return Ok(census);
        }
        let lowered = self.encoding.lowered.clone();
        let encoding = &self.encoding;
        let mut most = index_vec![0; lowered.slots.len()];
        census.nodes = self.forest.survey(self.reachable, |level, values| {
            let interpreter = &encoding.stepper.interpreter;
            let slot = encoding.slot(level);
            for value in values {
                census.most_of_a_colour =
                    census.most_of_a_colour.max(interpreter.most_of_a_colour(slot, value));
                most[slot] = interpreter.tokens(slot, value).max(most[slot]);
            }
        })?;
        census.arcs = self.arcs()?;
        census.most_in_a_marking = self.most_tokens(lowered.slots.indices())?;
        if detail == Detail::Elements {
            for (place, slots) in lowered.places.iter_enumerated() {
                census.bounds.push(if slots.len() == 1 {
                    most[slots.start]
                } else {
                    self.most_tokens(lowered.slots_of(place))?
                });
            }
            census.fires = self.fires()?;
        }
        Ok(census)
    }

    /// Where an event is enabled, if it is *simple*: nothing but the bounds of its effects says that.
    fn window(&self, event: &Event) -> Option<Window> {
        let is_simple = event.rule.is_none() && self.encoding.guard(event).constant() == Some(true);
        let bounds = event.effects.iter().filter(|effect| effect.min > 0 || effect.max < u32::MAX);
        is_simple.then(|| {
            bounds
                .map(|effect| (self.encoding.level(effect.slot), effect.min..=effect.max))
                .collect()
        })
    }

    /// Simple events are looked up where they lie in the diagram. Only the others need all of it.
    fn fires(&mut self) -> Result<IndexVec<TransitionId, bool>, Stop> {
        let net = self.encoding.stepper.interpreter.net.clone();
        let lowered = self.encoding.lowered.clone();
        let events =
            |transition: TransitionId| &lowered.events.raw[lowered.transitions[transition].clone()];
        let groups = Vec::from_iter(net.transitions.indices().map(|transition| {
            events(transition).iter().filter_map(|event| self.window(event)).collect()
        }));
        let mut fires = IndexVec::from_vec(self.forest.meets(self.reachable, &groups)?);
        for (transition, group) in net.transitions.indices().zip(groups) {
            if !fires[transition] && group.len() < events(transition).len() {
                self.tidy([]);
                let enabled = lowered.enabled(&net, transition, &Binding::default());
                fires[transition] = !self.select(self.reachable, &enabled)?.is_empty();
            }
        }
        Ok(fires)
    }

    fn most_tokens(&mut self, slots: impl Iterator<Item = SlotId>) -> Result<i64, Stop> {
        let terms = slots.map(|slot| (self.encoding.level(slot), 1)).collect();
        Ok(self.forest.extremes(self.reachable, terms, &self.encoding)?.1)
    }

    /// Simple events are all counted in one pass, the others one by one.
    fn arcs(&mut self) -> Result<BigUint, Stop> {
        let mut total = BigUint::ZERO;
        let mut products = Vec::new();
        for event in &self.encoding.lowered.clone().events {
            if let Some(window) = self.window(event) {
                let weights = window.iter().map(|(level, values)| {
                    (*level, Weight::Between(*values.start(), *values.end()))
                });
                products.push(weights.collect());
                continue;
            }
            self.tidy([]);
            let guard = self.encoding.guard(event);
            let mut set = self.select(self.reachable, &Condition::all([event.bounds(), guard]))?;
            for least in 1..=if event.rule.is_some() { usize::MAX } else { 1 } {
                set = self.select(set, &event.ask(|rule| Query::Firings(rule, least)))?;
                if set.is_empty() {
                    break;
                }
                total += self.forest.count(set)?;
            }
        }
        Ok(total + self.forest.tally(self.reachable, &[], &products)?.1)
    }

    /// The census of the net that this one is a reduction of, with at most [`Detail::Size`].
    pub(super) fn census_through(
        &mut self,
        reduction: &Reduction,
        detail: Detail,
    ) -> Result<Census, Stop> {
        let budget = self.forest.budget().clone();
        let mut greatest = index_vec![0; reduction.lowered.slots.len()];
        let nodes = self.forest.survey(self.reachable, |level, values| {
            let most = &mut greatest[self.encoding.slot(level)];
            *most = values.fold(*most, u32::max);
        })?;
        let weights = reduction.weights(&greatest, &budget)?;
        let usual = Vec::from_iter(
            (1..=self.encoding.height()).map(|level| weights.usual(self.encoding.slot(level))),
        );
        let mut products = Vec::new();
        if detail > Detail::Markings {
            for effects in reduction.original_effects() {
                let own = weights.admitted(effects, &budget)?.into_iter();
                products
                    .push(own.map(|(slot, weight)| (self.encoding.level(slot), weight)).collect());
            }
        }
        let (markings, arcs) = self.forest.tally(self.reachable, &usual, &products)?;
        let tokens = reduction.tokens();
        let terms =
            tokens.iter_enumerated().map(|(slot, own)| (self.encoding.level(slot), own.slope));
        let most = self.forest.extremes(self.reachable, terms.collect(), &self.encoding)?.1;
        let fullest = tokens.iter().zip(greatest).map(|(own, most)| own.surplus + i64::from(most));
        Ok(Census {
            detail,
            nodes,
            markings,
            arcs,
            most_of_a_colour: fullest.max().unwrap_or(0),
            most_in_a_marking: most + tokens.iter().map(|own| own.base).sum::<i64>(),
            ..Census::default()
        })
    }
}
