//! Conditions on counters, for the model checkers whose languages differ only in their signs.

use std::collections::BTreeMap;
use std::sync::Arc;

use net::flat::{Test, Unfolded};
use rustc_hash::FxHashMap;

use super::identifier;
use crate::names::Names;

/// A shared test that is longer than this gets a name.
const LONGEST_REPEATED: usize = 60;

pub(super) struct Signs {
    pub and: &'static str,
    pub or: &'static str,
    pub not: &'static str,
}

/// Each text that it gives can be an operand as it stands. `dead` is left to be defined.
pub(super) struct Conditions {
    signs: Signs,
    pub names: Names,
    pub counters: Vec<String>,
    pub bounds: Vec<i64>,
    /// No number in the text, and no sum that it asks for, is further from 0.
    pub largest: i128,
    /// Names with their conditions, each after those that it uses.
    pub definitions: Vec<(String, String)>,
    known: FxHashMap<*const Test, String>,
}

impl Signs {
    pub(super) fn joined(&self, sign: &str, mut parts: Vec<String>) -> String {
        match parts.len() {
            0 => if sign == self.and { "TRUE" } else { "FALSE" }.into(),
            1 => parts.remove(0),
            _ => format!("({})", parts.join(&format!(" {sign} "))),
        }
    }
}

impl Conditions {
    pub(super) fn new(
        signs: Signs,
        names: Names,
        counters: Vec<String>,
        unfolded: &Unfolded,
    ) -> Conditions {
        Conditions {
            signs,
            names,
            counters,
            bounds: unfolded.counters.iter().map(|counter| counter.bound.unwrap_or(0)).collect(),
            largest: 0,
            definitions: Vec::new(),
            known: FxHashMap::default(),
        }
    }

    fn all(&self, parts: Vec<String>) -> String {
        self.signs.joined(self.signs.and, parts)
    }

    fn any(&self, parts: Vec<String>) -> String {
        self.signs.joined(self.signs.or, parts)
    }

    fn define(&mut self, wish: &str, text: String) -> String {
        let name = identifier(&mut self.names, wish);
        self.definitions.push((name.clone(), text));
        name
    }

    pub(super) fn meet(&mut self, number: i128) {
        self.largest = self.largest.max(number.abs());
    }

    /// Each event with the condition that it may fire, from the highest priority down, and the
    /// condition that none may. `events` has their names.
    pub(super) fn steps(
        &mut self,
        unfolded: &Unfolded,
        events: &[String],
    ) -> (Vec<(usize, String)>, String) {
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for (at, event) in unfolded.events.iter().enumerate() {
            let bounds =
                event.effects.iter().map(|own| self.between(own.counter, own.min, own.max));
            let mut needs = Vec::from_iter(bounds);
            needs.push(self.test(&event.guard));
            needs.retain(|need| need != "TRUE");
            let can = self.define(&format!("can {}", events[at]), self.all(needs));
            classes.entry(event.priority).or_default().push((at, can));
        }
        let Signs { and, not, .. } = self.signs;
        let mut steps = Vec::new();
        let mut higher = Vec::<String>::new();
        for class in classes.into_values().rev() {
            let unless = String::from_iter(higher.iter().map(|own| format!(" {and} {not}{own}")));
            steps.extend(class.iter().map(|(at, can)| (*at, format!("{can}{unless}"))));
            let some = self.any(class.into_iter().map(|(_, can)| can).collect());
            higher.push(self.define("can some", some));
        }
        (steps, format!("{not}{}", self.any(higher)))
    }

    fn between(&mut self, counter: usize, min: u32, max: Option<u32>) -> String {
        self.meet(max.unwrap_or(min).into());
        let name = &self.counters[counter];
        if max == Some(min) {
            return format!("({name} = {min})");
        }
        let mut ends = Vec::new();
        if min > 0 {
            ends.push(format!("({name} >= {min})"));
        }
        if let Some(max) = max {
            ends.push(format!("({name} <= {max})"));
        }
        self.all(ends)
    }

    fn at_most(&mut self, terms: &[(usize, i64)], bound: i64) -> String {
        let extremes = terms.iter().map(|(counter, factor)| {
            i128::from(*factor).abs() * i128::from(self.bounds[*counter].max(1))
        });
        self.meet(extremes.sum());
        self.meet(bound.into());
        let term = |(counter, factor): &(usize, i64)| match factor {
            1 => self.counters[*counter].clone(),
            _ => format!("{factor} * {}", self.counters[*counter]),
        };
        format!("({} <= {bound})", Vec::from_iter(terms.iter().map(term)).join(" + "))
    }

    pub(super) fn tests(&mut self, all: &[Arc<Test>]) -> Vec<String> {
        all.iter().map(|test| self.test(test)).collect()
    }

    pub(super) fn test(&mut self, test: &Arc<Test>) -> String {
        if let Some(known) = self.known.get(&Arc::as_ptr(test)) {
            return known.clone();
        }
        let mut text = match &**test {
            Test::Between(counter, min, max) => self.between(*counter, *min, *max),
            Test::AtMost(terms, bound) => self.at_most(terms, *bound),
            Test::All(parts) => {
                let parts = self.tests(parts);
                self.all(parts)
            }
            Test::Any(parts) => {
                let parts = self.tests(parts);
                self.any(parts)
            }
            Test::Not(inner) => self.signs.not.to_owned() + &self.test(inner),
            Test::Dead => "dead".into(),
        };
        if Arc::strong_count(test) > 1 && text.len() > LONGEST_REPEATED {
            text = self.define(&format!("test{}", self.known.len()), text);
        }
        self.known.insert(Arc::as_ptr(test), text.clone());
        text
    }
}
