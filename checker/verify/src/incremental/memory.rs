//! Results by meaning, in a bounded cache. Whatever is recalled is replayed on the net that asks.
//!
//! A verdict is kept under the fingerprint of its property's slice, and carries over to any net
//! with that slice. The rest of such a net may have a model error, so a verdict that does not stand
//! alone is given only together with what is known of those. An `unknown` is kept with the
//! circumstances and limits of its check, and says nothing of others.

use std::sync::Arc;

use budget::Limits;
use indexmap::IndexMap;
use net::{Interrupt, Net, Origin, Question};
use rustc_hash::FxBuildHasher;

use super::meaning::{Key, Keys, Meaning};
use super::script::Script;
use super::survey::correspondence;
use crate::check::{scenario, vacuity};
use crate::fingerprint::{Element, Elements};
use crate::outcome::{Census, ModelErrors, News, Outcome, Verdict};
use crate::trace::{Hop, Path, Trace};

/// Steps of traces and elements of nets, in all entries together.
const MAX_WEIGHT: usize = 2_000_000;
const MAX_ENTRIES: usize = 4_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Topic {
    Property,
    Errors,
    Census,
}

/// What an entry depends on beside its fingerprint.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Scope {
    Always,
    /// The whole net with this fingerprint.
    Net(u128),
    Circumstances(u64),
}

#[derive(Clone)]
enum Fact {
    /// The trace is kept apart. The numbers are positions among the property's premises.
    Outcome {
        outcome: Outcome,
        path: Option<Path>,
        vacuous: Vec<usize>,
        is_final: bool,
    },
    NoErrors,
    Census(Census),
    /// It is no use to try again with no more than these limits.
    GaveUp {
        reason: String,
        limits: Limits,
    },
    /// A simulation gave this within these limits.
    Estimate {
        outcome: Outcome,
        limits: Limits,
    },
    /// A model error left the property without a verdict.
    Spoilt,
}

struct Entry {
    fact: Fact,
    elements: Arc<Elements>,
}

impl Entry {
    /// What it counts towards [`MAX_WEIGHT`].
    fn weight(&self) -> usize {
        match &self.fact {
            Fact::Outcome { path: Some(path), .. } => self.elements.len() + path.hops.len(),
            _ => self.elements.len(),
        }
    }
}

/// What checks have found, by [`Meaning`], up to a fixed size.
/// The oldest entries go first.
#[derive(Default)]
pub struct Memory {
    entries: IndexMap<(Topic, Scope, u128), Entry, FxBuildHasher>,
    scripts: IndexMap<String, Script>,
    version: u64,
}

/// A remembered result, in the ids of the net that asked for it.
pub struct Recollection {
    pub outcome: Outcome,
    /// The premises that are never true.
    pub vacuous: Vec<Origin>,
    /// Whether a check could not improve on it.
    pub is_final: bool,
}

fn path(net: &Net, trace: &Trace) -> Path {
    let start = net.starts.as_ref().map(|_| &trace.initial);
    let hops = trace.steps.iter().map(|step| Hop {
        transition: step.transition,
        fixed: step.binding.clone(),
        after: Vec::new(),
    });
    Path {
        start: start.cloned(),
        hops: hops.collect(),
        loop_start: trace.loop_start,
        shortest: trace.shortest,
    }
}

fn fact(net: &Net, outcome: &Outcome, is_final: bool) -> Fact {
    Fact::Outcome {
        outcome: Outcome { trace: None, ..outcome.clone() },
        path: outcome.trace.as_ref().map(|trace| path(net, trace)),
        vacuous: Vec::new(),
        is_final,
    }
}

impl Fact {
    fn translated(&self, from: &Elements, to: &Elements, net: &Net) -> Fact {
        let map = correspondence(from, to);
        let mut fact = self.clone();
        match (&mut fact, self) {
            (Fact::Outcome { path: Some(path), .. }, _) => {
                path.start = path.start.as_ref().map(|start| map.marking(start));
                // A step outside the slice changes nothing that matters, and has no counterpart.
                path.hops.retain(|hop| from.contains(&Element::Transition(hop.transition)));
                for hop in &mut path.hops {
                    hop.transition =
                        map.transitions.get(&hop.transition).copied().unwrap_or(hop.transition);
                    hop.fixed = map.binding(&hop.fixed);
                }
            }
            (Fact::Census(census), Fact::Census(old)) if old.bounds.len() == net.places.len() => {
                for (from, to) in map.places.iter() {
                    census.bounds[*to] = old.bounds[*from];
                }
                for (from, to) in map.transitions.iter() {
                    census.fires[*to] = old.fires[*from];
                }
            }
            _ => {}
        }
        fact
    }
}

impl Memory {
    /// How many entries are kept. A result has one for each of its keys.
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// Changes whenever something is learned.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Whether a verdict is remembered for the property's slice, be it only waiting for model errors to be ruled out.
    pub fn has_proof(&self, meaning: &Meaning, at: usize) -> bool {
        let mut facts = meaning.keys[at]
            .iter()
            .filter_map(|key| self.entries.get(&(Topic::Property, Scope::Always, key.hash)));
        facts.any(|entry| matches!(entry.fact, Fact::Outcome { is_final: true, .. }))
    }

    fn store(&mut self, topic: Topic, keys: &Keys, fact: &Fact) {
        self.store_in(Scope::Always, topic, keys, fact);
    }

    fn store_in(&mut self, scope: Scope, topic: Topic, keys: &Keys, fact: &Fact) {
        self.version += 1;
        for key in keys {
            self.entries.shift_remove(&(topic, scope, key.hash));
            self.entries.insert(
                (topic, scope, key.hash),
                Entry { fact: fact.clone(), elements: key.elements.clone() },
            );
        }
        while self.entries.len() > 64
            && (self.entries.len() > MAX_ENTRIES
                || self.entries.values().map(Entry::weight).sum::<usize>() > MAX_WEIGHT)
        {
            self.entries.drain(..self.entries.len() / 4);
        }
    }

    fn entry<'k>(&self, scope: Scope, topic: Topic, keys: &'k Keys) -> Option<(&'k Key, &Entry)> {
        keys.iter().find_map(|key| Some((key, self.entries.get(&(topic, scope, key.hash))?)))
    }

    /// The fact in the ids of the meaning's net. From now on it is found under both of its keys.
    fn find(
        &mut self,
        topic: Topic,
        keys: &Keys,
        meaning: &Meaning,
        limits: Limits,
    ) -> Option<Fact> {
        let Some((key, entry)) = self.entry(Scope::Always, topic, keys) else {
            let (_, entry) =
                self.entry(Scope::Circumstances(meaning.circumstances), topic, keys)?;
            let (Fact::GaveUp { limits: tried, .. } | Fact::Estimate { limits: tried, .. }) =
                &entry.fact
            else {
                return None;
            };
            let is_no_more = limits.time <= tried.time
                && limits.memory <= tried.memory
                && limits.threads <= tried.threads;
            return is_no_more.then(|| entry.fact.clone());
        };
        let fact = entry.fact.translated(&entry.elements, &key.elements, &meaning.net);
        if keys.iter().any(|key| !self.entries.contains_key(&(topic, Scope::Always, key.hash))) {
            self.store(topic, keys, &fact);
        }
        Some(fact)
    }

    fn gave_up(
        &mut self,
        topic: Topic,
        keys: &Keys,
        meaning: &Meaning,
        reason: &str,
        limits: Limits,
    ) {
        let fact = Fact::GaveUp { reason: reason.into(), limits };
        self.store_in(Scope::Circumstances(meaning.circumstances), topic, keys, &fact);
    }

    /// Whether a model error left the property without a verdict, under any names, order and hints.
    fn was_spoilt(&self, meaning: &Meaning, at: usize) -> bool {
        let mut scopes = meaning.whole.iter().map(|whole| Scope::Net(whole.hash));
        scopes.any(|scope| self.entry(scope, Topic::Property, &meaning.keys[at]).is_some())
    }

    /// Takes in news of a check under `limits`, in which positions are those of the meaning's
    /// properties. Without limits the check was cut short, and what it left unknown says nothing.
    pub fn remember(&mut self, meaning: &Meaning, news: &News, limits: Option<Limits>) {
        match (news, limits) {
            (News::Property(at, outcome), _) => {
                self.remember_outcome(meaning, *at, outcome, limits)
            }
            (News::Vacuous(at, premise), _) => self.remember_vacuity(meaning, *at, *premise),
            (News::ModelErrors(ModelErrors::None), _) => {
                self.store(Topic::Errors, &meaning.whole, &Fact::NoErrors)
            }
            (News::ModelErrors(ModelErrors::Found(outcome, _)), _) => {
                self.store(Topic::Errors, &meaning.whole, &fact(&meaning.net, outcome, true))
            }
            (News::ModelErrors(ModelErrors::Unknown(reason)), Some(limits)) => {
                self.gave_up(Topic::Errors, &meaning.whole, meaning, reason, limits)
            }
            (News::Census(census), _) => {
                self.store(Topic::Census, &meaning.whole, &Fact::Census(Census::clone(census)))
            }
            (News::NoCensus(reason), Some(limits)) => {
                self.gave_up(Topic::Census, &meaning.whole, meaning, reason, limits)
            }
            _ => {}
        }
    }

    fn remember_outcome(
        &mut self,
        meaning: &Meaning,
        at: usize,
        outcome: &Outcome,
        limits: Option<Limits>,
    ) {
        let keys = &meaning.keys[at];
        let is_measure = matches!(meaning.properties[at].question, Question::Measure(_));
        let is_simulated = outcome.engine == Some("simulation");
        match &outcome.verdict {
            _ if is_simulated => {
                let Some(limits) = limits else { return };
                let fact = Fact::Estimate { outcome: outcome.clone(), limits };
                self.store_in(
                    Scope::Circumstances(meaning.circumstances),
                    Topic::Property,
                    keys,
                    &fact,
                );
            }
            // A measure may fail with no fault in any marking, or have a value but no verdict.
            Verdict::Unknown(reason) | Verdict::Error(reason)
                if is_measure && reason != ModelErrors::SPOILT && outcome.engine.is_some() =>
            {
                self.store(Topic::Property, keys, &fact(&meaning.net, outcome, true));
            }
            Verdict::Unknown(reason) | Verdict::Error(reason) if outcome.fault.is_none() => {
                let Some(limits) = limits else { return };
                self.gave_up(Topic::Property, keys, meaning, reason, limits);
                if reason == ModelErrors::SPOILT {
                    for whole in &meaning.whole {
                        self.store_in(Scope::Net(whole.hash), Topic::Property, keys, &Fact::Spoilt);
                    }
                }
            }
            _ => {
                self.store(Topic::Property, keys, &fact(&meaning.net, outcome, true));
                self.keep_script(meaning, at, outcome);
            }
        }
    }

    fn remember_vacuity(&mut self, meaning: &Meaning, at: usize, premise: Origin) {
        self.version += 1;
        let premises = vacuity::questions(&meaning.properties[at]);
        let Some(position) = premises.iter().position(|(origin, _)| *origin == premise) else {
            return;
        };
        for key in &meaning.keys[at] {
            let entry = self.entries.get_mut(&(Topic::Property, Scope::Always, key.hash));
            if let Some(Entry { fact: Fact::Outcome { vacuous, .. }, .. }) = entry
                && !vacuous.contains(&position)
            {
                vacuous.push(position);
            }
        }
    }

    fn keep_script(&mut self, meaning: &Meaning, at: usize, outcome: &Outcome) {
        let Some(script) = Script::of(&meaning.net, outcome) else { return };
        self.scripts.insert(meaning.properties[at].name.clone(), script);
        while self.scripts.len() > MAX_ENTRIES
            || self.scripts.values().map(Script::steps).sum::<usize>() > MAX_WEIGHT / 8
        {
            self.scripts.shift_remove_index(0);
        }
    }

    /// Makes the next check start afresh on a property.
    pub fn forget(&mut self, meaning: &Meaning, at: usize) {
        let is_its_key = |hash: u128| meaning.keys[at].iter().any(|key| key.hash == hash);
        self.entries.retain(|(topic, _, hash), _| *topic != Topic::Property || !is_its_key(*hash));
        self.scripts.shift_remove(&meaning.properties[at].name);
    }

    /// The census, or why none can be had within `limits`; nothing if that is not known.
    pub fn census(&mut self, meaning: &Meaning, limits: Limits) -> Option<Result<Census, String>> {
        match self.find(Topic::Census, &meaning.whole, meaning, limits)? {
            Fact::Census(census) => Some(Ok(census)),
            Fact::GaveUp { reason, .. } => Some(Err(reason)),
            _ => None,
        }
    }

    /// What is known of the net's model errors, with the trace to one replayed.
    pub fn errors(
        &mut self,
        meaning: &Meaning,
        limits: Limits,
        interrupt: Interrupt,
    ) -> Option<ModelErrors> {
        Some(match self.find(Topic::Errors, &meaning.whole, meaning, limits)? {
            Fact::GaveUp { reason, .. } => ModelErrors::Unknown(reason),
            Fact::Outcome { outcome, path: None, .. } => {
                ModelErrors::Found(Box::new(outcome), None)
            }
            Fact::Outcome { outcome, path: Some(path), .. } => {
                let trace = path.replay(&meaning.net, interrupt)?;
                let (fault, firing) = trace.failing_firing(&meaning.net, interrupt)?;
                ModelErrors::Found(
                    Box::new(Outcome::failure(&meaning.net, fault, trace, outcome.engine)),
                    Some(firing),
                )
            }
            _ => ModelErrors::None,
        })
    }

    /// What is remembered of the property at a position, with its trace replayed.
    /// `errors` is what [`Memory::errors`] gives for this meaning.
    pub fn recall(
        &mut self,
        meaning: &Meaning,
        at: usize,
        errors: Option<&ModelErrors>,
        limits: Limits,
        interrupt: Interrupt,
    ) -> Option<Recollection> {
        let net = &*meaning.net;
        let property = &meaning.properties[at];
        let bare = |verdict| Recollection {
            outcome: Outcome::bare(verdict),
            vacuous: Vec::new(),
            is_final: true,
        };
        let (mut outcome, path, vacuous, is_final) =
            match self.find(Topic::Property, &meaning.keys[at], meaning, limits) {
                Some(Fact::Outcome { outcome, path, vacuous, is_final }) => {
                    (outcome, path, vacuous, is_final)
                }
                Some(Fact::Estimate { outcome, .. }) => (outcome, None, Vec::new(), true),
                Some(Fact::GaveUp { .. }) if let Some(found @ ModelErrors::Found(..)) = errors => {
                    return found.objection().map(bare);
                }
                Some(Fact::GaveUp { reason, .. }) => return Some(bare(Verdict::Unknown(reason))),
                // In these circumstances a check may yet find a violation in spite of the error.
                None if let Some(found @ ModelErrors::Found(..)) = errors
                    && self.was_spoilt(meaning, at) =>
                {
                    return Some(Recollection { is_final: false, ..bare(found.objection()?) });
                }
                _ => return None,
            };
        outcome.trace = match path {
            Some(path) => Some(path.replay(net, interrupt)?),
            None => None,
        };
        if let Some(trace) = outcome.trace.take_if(|_| outcome.fault.is_some()) {
            let fault = match &property.question {
                Question::Scenario(lines) => scenario::fault_at(
                    net,
                    &lines[outcome.causes.first()?.part],
                    &trace.last(),
                    interrupt,
                ),
                Question::Step(claim) => trace.failing_step(net, claim, interrupt),
                question => trace.values_at_end(net, question, interrupt).err(),
            };
            let failure =
                Outcome::failure(net, fault.filter(|_| !interrupt())?, trace, outcome.engine);
            outcome = Outcome { causes: outcome.causes, ..failure };
        } else if matches!(property.question, Question::Measure(_)) {
            // Its key is of the whole net, so the check that gave it has heard of any model error.
        } else if !outcome.stands_alone(&property.question) {
            // The slice is the same, but the rest of the net may have gained a model error.
            outcome = errors?.objection().map_or(outcome, Outcome::bare);
        }
        let premises = if vacuous.is_empty() || outcome.verdict != Verdict::Holds {
            Vec::new()
        } else {
            vacuity::questions(property)
        };
        Some(Recollection {
            outcome,
            vacuous: vacuous.iter().filter_map(|at| Some(premises.get(*at)?.0)).collect(),
            is_final,
        })
    }

    /// Whether the last trace of a property of this name still shows the same of this net. If so it
    /// is recalled from now on, until a check finds a shorter one.
    pub fn replay(&mut self, meaning: &Meaning, at: usize, interrupt: Interrupt) -> bool {
        let net = &*meaning.net;
        let property = &meaning.properties[at];
        if net.truncation().is_some() {
            return false;
        }
        let Some(script) = self.scripts.get(&property.name) else { return false };
        let Some(outcome) = script.outcome(net, property, interrupt) else { return false };
        self.store(Topic::Property, &meaning.keys[at], &fact(net, &outcome, false));
        true
    }
}
