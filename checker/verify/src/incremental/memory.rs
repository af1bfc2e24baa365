//! Results by meaning, in a bounded cache. Whatever is recalled is replayed on the net that asks.

use std::sync::Arc;

use budget::Limits;
use indexmap::IndexMap;
use net::{Binding, Evaluator, Interrupt, Net, Origin, Question, Value};
use rustc_hash::FxBuildHasher;

use super::fingerprint::{Element, Elements};
use super::meaning::{Key, Keys, Meaning};
use super::survey::correspondence;
use crate::check::vacuity;
use crate::logic::lasso;
use crate::outcome::{Census, ModelErrors, News, Outcome, Verdict};
use crate::trace::Trace;
use crate::trace::{Hop, Path};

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
    /// A model error left the property without a verdict.
    Spoilt,
}

struct Entry {
    fact: Fact,
    elements: Arc<Elements>,
}

/// A counterexample or witness in names, which may fit an edited net too.
struct Script {
    steps: Vec<(String, Vec<(String, String)>)>,
    loop_start: Option<usize>,
    engine: Option<&'static str>,
}

/// The oldest entries go first.
#[derive(Default)]
pub struct Memory {
    entries: IndexMap<(Topic, Scope, u128), Entry, FxBuildHasher>,
    scripts: IndexMap<String, Script>,
    version: u64,
}

pub struct Recollection {
    pub outcome: Outcome,
    /// The premises that are never true.
    pub vacuous: Vec<Origin>,
    /// Whether a check could not improve on it.
    pub is_final: bool,
}

fn path(trace: &Trace) -> Path {
    let hops = trace.steps.iter().map(|step| Hop {
        transition: step.transition,
        fixed: step.binding.clone(),
        after: Vec::new(),
    });
    Path { hops: hops.collect(), loop_start: trace.loop_start, shortest: trace.shortest }
}

fn fact(outcome: &Outcome, is_final: bool) -> Fact {
    Fact::Outcome {
        outcome: Outcome { trace: None, ..outcome.clone() },
        path: outcome.trace.as_ref().map(path),
        vacuous: Vec::new(),
        is_final,
    }
}

impl Fact {
    fn translated(&self, from: &Elements, to: &Elements, net: &Net) -> Fact {
        let map = correspondence(from, to);
        let mut fact = self.clone();
        match (&mut fact, self) {
            (Fact::Outcome { path: Some(path), .. }, _) => path.hops.retain_mut(|hop| {
                // A step outside the slice changes nothing that matters, and has no counterpart.
                let is_inside = from.contains(&Element::Transition(hop.transition));
                hop.transition =
                    map.transitions.get(&hop.transition).copied().unwrap_or(hop.transition);
                hop.fixed = map.binding(&hop.fixed);
                is_inside
            }),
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
        let weight = |entry: &Entry| {
            entry.elements.len()
                + if let Fact::Outcome { path: Some(path), .. } = &entry.fact {
                    path.hops.len()
                } else {
                    0
                }
        };
        while self.entries.len() > 64
            && (self.entries.len() > MAX_ENTRIES
                || self.entries.values().map(weight).sum::<usize>() > MAX_WEIGHT)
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
            let Fact::GaveUp { limits: tried, .. } = &entry.fact else { return None };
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
            (
                News::Property(
                    at,
                    Outcome {
                        verdict: Verdict::Unknown(reason) | Verdict::Error(reason),
                        fault: None,
                        ..
                    },
                ),
                Some(limits),
            ) => {
                self.gave_up(Topic::Property, &meaning.keys[*at], meaning, reason, limits);
                if reason == ModelErrors::SPOILT {
                    for whole in &meaning.whole {
                        let scope = Scope::Net(whole.hash);
                        self.store_in(scope, Topic::Property, &meaning.keys[*at], &Fact::Spoilt);
                    }
                }
            }
            (
                News::Property(
                    _,
                    Outcome {
                        verdict: Verdict::Unknown(_) | Verdict::Error(_), fault: None, ..
                    },
                ),
                None,
            ) => {}
            (News::Property(at, outcome), _) => {
                self.store(Topic::Property, &meaning.keys[*at], &fact(outcome, true));
                self.keep_script(meaning, *at, outcome);
            }
            (News::Vacuous(at, premise), _) => {
                self.version += 1;
                let position = vacuity::questions(&meaning.properties[*at])
                    .iter()
                    .position(|(origin, _)| origin == premise);
                for key in &meaning.keys[*at] {
                    if let Some(Entry { fact: Fact::Outcome { vacuous, .. }, .. }) =
                        self.entries.get_mut(&(Topic::Property, Scope::Always, key.hash))
                    {
                        vacuous.extend(position.filter(|position| !vacuous.contains(position)));
                    }
                }
            }
            (News::ModelErrors(ModelErrors::None), _) => {
                self.store(Topic::Errors, &meaning.whole, &Fact::NoErrors)
            }
            (News::ModelErrors(ModelErrors::Found(outcome, _)), _) => {
                self.store(Topic::Errors, &meaning.whole, &fact(outcome, true))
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

    fn keep_script(&mut self, meaning: &Meaning, at: usize, outcome: &Outcome) {
        let Some(trace) = &outcome.trace else { return };
        let steps = trace.steps.iter().map(|step| {
            (
                meaning.net.transitions[step.transition].name.clone(),
                meaning.net.show_binding(step.transition, &step.binding),
            )
        });
        self.scripts.insert(
            meaning.properties[at].name.clone(),
            Script { steps: steps.collect(), loop_start: trace.loop_start, engine: outcome.engine },
        );
        while self.scripts.len() > MAX_ENTRIES
            || self.scripts.values().map(|script| script.steps.len()).sum::<usize>()
                > MAX_WEIGHT / 8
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
        outcome.trace = path.map_or(Some(None), |path| path.replay(net, interrupt).map(Some))?;
        if let Some(trace) = outcome.trace.take_if(|_| outcome.fault.is_some()) {
            let fault = trace
                .values_at_end(net, &property.question, interrupt)
                .err()
                .filter(|_| !interrupt())?;
            outcome = Outcome::failure(net, fault, trace, outcome.engine);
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
        let is_truncated = net.truncation().is_some();
        let outcome =
            self.scripts.get(&property.name).filter(|_| !is_truncated).and_then(|script| {
                let trace = script.path(net, interrupt)?.replay(net, interrupt)?;
                let ends_as = |truth| {
                    trace.values_at_end(net, &property.question, interrupt)
                        == Ok(vec![Value::Bool(truth)])
                        && trace.loop_start.is_none()
                };
                let (verdict, causes) = match &property.question {
                    Question::Invariant(_) if ends_as(false) => (Verdict::Violated, Vec::new()),
                    Question::Reachable(_) if ends_as(true) => (Verdict::Holds, Vec::new()),
                    Question::Ltl(formula)
                        if trace.loop_start.is_some()
                            && lasso::is_fair(net, &trace, &property.fairness, interrupt) =>
                    {
                        (Verdict::Violated, lasso::refutation(net, formula, &trace, interrupt)?)
                    }
                    _ => return None,
                };
                (!interrupt()).then(|| Outcome {
                    engine: script.engine,
                    trace: Some(trace),
                    causes,
                    ..Outcome::bare(verdict)
                })
            });
        outcome
            .inspect(|outcome| {
                self.store(Topic::Property, &meaning.keys[at], &fact(outcome, false))
            })
            .is_some()
    }
}

impl Script {
    fn path(&self, net: &Net, interrupt: Interrupt) -> Option<Path> {
        let mut marking = net.initial_marking();
        let mut hops = Vec::new();
        for (name, binding) in &self.steps {
            let transition = net.transitions.position(|transition| transition.name == *name)?;
            let firings = Evaluator::new(net, &marking, interrupt)
                .firings_of(transition, &Binding::default());
            let firing = firings
                .into_iter()
                .find(|firing| net.show_binding(transition, &firing.binding) == *binding)?;
            marking = firing.successor(&marking).ok()?;
            hops.push(Hop { transition, fixed: firing.binding, after: Vec::new() });
        }
        Some(Path { hops, loop_start: self.loop_start, shortest: false })
    }
}
