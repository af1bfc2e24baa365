//! Figures about the whole of a symbolic state space.

use std::collections::BTreeMap;

use budget::Stop;
use dd::Step;
use index_vec::index_vec;
use net::Binding;
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::Space;
use crate::lower::{Condition, Query, SlotId};
use crate::{Census, Detail};

impl Space {
    pub(super) fn census(&mut self, detail: Detail) -> Result<Census, Stop> {
        let mut census =
            Census { detail, markings: self.forest.count(self.reachable)?, ..Census::default() };
        if detail == Detail::Markings {
            return Ok(census);
        }
        let (net, lowered) =
            (self.encoding.stepper.interpreter.net.clone(), self.encoding.lowered.clone());
        let (encoding, mut most) = (&self.encoding, index_vec![0; lowered.slots.len()]);
        self.forest.survey(self.reachable, |level, values| {
            let (interpreter, slot) = (&encoding.stepper.interpreter, encoding.slot(level));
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
            for transition in net.transitions.indices() {
                self.tidy([]);
                census.fires.push(
                    !self
                        .select(
                            self.reachable,
                            &lowered.enabled(&net, transition, &Binding::default()),
                        )?
                        .is_empty(),
                );
            }
        }
        Ok(census)
    }

    fn most_tokens(&mut self, slots: impl Iterator<Item = SlotId>) -> Result<i64, Stop> {
        let terms = slots.map(|slot| (self.encoding.level(slot), 1)).collect();
        Ok(self.forest.extremes(self.reachable, terms, &self.encoding)?.1)
    }

    /// Events that only have bounds are all counted in one pass, the others one by one.
    fn arcs(&mut self) -> Result<BigUint, Stop> {
        let (mut total, mut copies) = (BigUint::ZERO, FxHashMap::<Vec<Step>, u64>::default());
        for event in &self.encoding.lowered.clone().events {
            let guard = self.encoding.guard(event);
            if event.rule.is_none() && guard.constant() == Some(true) {
                let mut bounds = self.encoding.chain(&event.effects);
                bounds.retain(|step| (step.min, step.max) != (0, u32::MAX));
                bounds.iter_mut().for_each(|step| step.delta = 0);
                *copies.entry(bounds).or_default() += 1;
                continue;
            }
            self.tidy([]);
            let mut set = self.select(self.reachable, &Condition::all([event.bounds(), guard]))?;
            for least in 1..=if event.rule.is_some() { usize::MAX } else { 1 } {
                set = self.select(set, &event.ask(|rule| Query::Firings(rule, least)))?;
                if set.is_empty() {
                    break;
                }
                total += self.forest.count(set)?;
            }
        }
        let mut groups: BTreeMap<u64, Vec<_>> = BTreeMap::new();
        copies
            .into_iter()
            .for_each(|(bounds, times)| groups.entry(times).or_default().push(bounds));
        let relations: Vec<_> = groups
            .into_iter()
            .map(|(times, chains)| (self.forest.relation(chains), times))
            .collect();
        Ok(total + self.forest.count_steps(self.reachable, &relations)?)
    }
}
