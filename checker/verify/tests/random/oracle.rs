//! What a naive search says of a model, and whether a verdict is compatible with that.
//!
//! The search may end early, or meet a limit. What it has seen then still refutes false proofs.

use std::collections::BTreeSet;

use net::{Binding, Evaluator, Fault, FaultKind, Line, LineKind, Net, Property, Question, Value};
use tessera_verify::{Bound, ModelErrors, Outcome, Summary, Verdict};

use crate::plain::{Moment, Plain};
use crate::temporal::Kripke;

const MOST_MARKINGS: usize = 250;
const MOST_FOR_TEMPORAL: usize = 60;
const FUEL: u64 = 60_000;

pub(crate) struct Oracle<'n> {
    pub plain: Plain<'n>,
    facts: Vec<Facts>,
}

/// What was seen of one property.
struct Facts {
    /// Of its first atom.
    values: Vec<Value>,
    fails: bool,
    has_met_a_limit: bool,
    /// Of a temporal formula or a scenario.
    truth: Option<bool>,
}

impl<'n> Oracle<'n> {
    pub(crate) fn new(net: &'n Net) -> Self {
        let plain = Plain::with_fuel(net, MOST_MARKINGS, FUEL);
        let mut oracle = Oracle { plain, facts: Vec::new() };
        oracle.facts = net.properties.iter().map(|property| oracle.facts_of(property)).collect();
        oracle
    }

    /// Whether it has seen every marking and firing.
    pub(crate) fn is_exhaustive(&self) -> bool {
        self.plain.is_complete() && !self.plain.has_met_a_limit
    }

    /// Whether a complete engine has no excuse for `unknown`.
    pub(crate) fn is_within_limits(&self) -> bool {
        self.is_exhaustive()
            && self.plain.net.truncation().is_none()
            && !self.has_vast_counts()
            && self.facts.iter().all(|facts| !facts.has_met_a_limit)
    }

    fn has_vast_counts(&self) -> bool {
        self.plain.markings.iter().flatten().any(|tokens| tokens.size() >= 1 << 30)
    }

    fn facts_of(&self, property: &Property) -> Facts {
        // Proofs that need no state space take sums of counts to be exact, however large.
        let is_limit = |fault: &Fault| {
            fault.is_limit() || (*fault.kind == FaultKind::Overflow && self.has_vast_counts())
        };
        // Listing the bindings again for `enabled` would take as long as it took the search to tire.
        let is_costly = !self.plain.is_complete() && self.plain.markings.len() <= MOST_MARKINGS;
        let question = &property.question;
        let is_step = matches!(question, Question::Step(_));
        let has_history =
            question.atoms().iter().any(|atom| self.plain.net.history(atom).is_some());
        let mut moments = self.plain.moments();
        // A marking in which only failing firings are enabled is not dead.
        let may_repeat = self.plain.error.is_none() && !self.plain.has_met_a_limit;
        moments.retain(|moment| {
            moment.after.is_some()
                || (!is_step && (may_repeat || moment.marking < self.plain.starts))
        });
        let atoms = question.atoms().into_iter().map(|atom| {
            if is_costly && self.plain.net.reads(atom).behaviour.is_some() {
                Vec::new()
            } else if is_step || has_history {
                moments.iter().map(|moment| self.plain.value(atom, *moment)).collect()
            } else {
                self.plain.values(atom)
            }
        });
        let atoms = Vec::from_iter(atoms);
        let faults = || atoms.iter().flatten().filter_map(|value| value.as_ref().err());
        let is_decidable = self.is_exhaustive()
            && self.plain.error.is_none()
            && self.plain.markings.len() <= MOST_FOR_TEMPORAL
            && faults().next().is_none()
            && (!has_history || moments.len() <= 2 * MOST_FOR_TEMPORAL);
        let truth = match question {
            _ if !is_decidable => None,
            Question::Scenario(lines) => Some(self.plays(lines)),
            Question::Ltl(_) if has_history => {
                Some(Kripke::with_history(&self.plain, &property.fairness).decide(question))
            }
            Question::Ctl(_) | Question::Ltl(_) => {
                Some(Kripke::new(&self.plain, &property.fairness).decide(question))
            }
            _ => None,
        };
        Facts {
            values: atoms.iter().take(1).flatten().flatten().cloned().collect(),
            fails: faults().any(|fault| !is_limit(fault)),
            has_met_a_limit: faults().any(is_limit),
            truth,
        }
    }

    /// Whether some marking is left after each line has sifted or advanced those before it.
    fn plays(&self, lines: &[Line]) -> bool {
        let Plain { net, markings, arcs, starts, .. } = &self.plain;
        let mut reached = BTreeSet::from_iter(0..*starts);
        for line in lines {
            let mut next = BTreeSet::new();
            for marking in reached {
                let fitting = |selector: &net::Selector| {
                    let evaluator = &mut Evaluator::new(net, &markings[marking], &|| false);
                    let fixed = evaluator.select(selector, &mut Binding::default()).unwrap();
                    let fits = arcs[marking].iter().filter(|(firing, _)| {
                        firing.transition == selector.transition
                            && firing.binding.merged(&fixed).is_some()
                    });
                    Vec::from_iter(fits.map(|(_, to)| *to))
                };
                let holds = |expr| {
                    self.plain.value(expr, Moment { marking, after: None }) == Ok(Value::Bool(true))
                };
                match &line.kind {
                    LineKind::Fire(selector) => next.extend(fitting(selector)),
                    LineKind::Refuse(selector) if fitting(selector).is_empty() => {
                        next.extend([marking])
                    }
                    LineKind::Expect(condition) if holds(condition) => next.extend([marking]),
                    _ => {}
                }
            }
            reached = next;
        }
        !reached.is_empty()
    }

    /// The first thing in a summary that is wrong.
    pub(crate) fn objection(&self, summary: &Summary) -> Option<String> {
        let is_right_of_errors = match &summary.errors {
            ModelErrors::None => self.plain.error.is_none(),
            ModelErrors::Found(..) => self.plain.error.is_some() || !self.plain.is_complete(),
            ModelErrors::Unknown(reason) => !reason.contains("bug"),
        };
        if !is_right_of_errors {
            return Some(format!("model errors: {:?}", summary.errors));
        }
        if let Ok(census) = &summary.census {
            let seen = self.plain.markings.len().into();
            let is_right = match self.is_exhaustive() {
                true => !census.is_infinite && census.markings == seen,
                false => census.is_infinite || census.markings >= seen,
            };
            if !is_right {
                return Some(format!("{seen} markings seen: {census:?}"));
            }
        }
        summary.outcomes.iter().enumerate().find_map(|(at, outcome)| self.objection_to(at, outcome))
    }

    /// What is wrong with an outcome of the property at a position.
    pub(crate) fn objection_to(&self, at: usize, outcome: &Outcome) -> Option<String> {
        let property = &self.plain.net.properties[at];
        let Outcome { verdict, value, engine, trace, .. } = outcome;
        let starts = &self.plain.markings[..self.plain.starts];
        let begins_well = trace.as_ref().is_none_or(|trace| starts.contains(&trace.initial));
        if begins_well && self.allows(&property.question, &self.facts[at], outcome) {
            return None;
        }
        let steps = trace.as_ref().map(|trace| trace.steps.len());
        Some(format!("{}: {verdict:?} {value:?} by {engine:?} in {steps:?} steps", property.name))
    }

    fn allows(&self, question: &Question, facts: &Facts, outcome: &Outcome) -> bool {
        let is_spoilt = facts.fails || self.plain.error.is_some();
        let may_be_unseen = !self.plain.is_complete();
        let holds = match &outcome.verdict {
            Verdict::Unknown(reason) => return !reason.contains("bug"),
            Verdict::Error(_) => return is_spoilt || may_be_unseen || self.has_vast_counts(),
            verdict => *verdict == Verdict::Holds,
        };
        let was_seen = |value| facts.values.contains(&value);
        match (question, outcome.value) {
            (Question::Scenario(_), _) => facts.truth != Some(!holds),
            (Question::Invariant(_) | Question::Step(_), _) if !holds => {
                was_seen(Value::Bool(false)) || may_be_unseen
            }
            (Question::Reachable(_), _) if holds => was_seen(Value::Bool(true)) || may_be_unseen,
            (Question::Ltl(_), _) if !holds => facts.truth != Some(true),
            _ if is_spoilt => false,
            (Question::Invariant(_) | Question::Reachable(_) | Question::Step(_), _) => {
                !was_seen(Value::Bool(!holds))
            }
            (Question::Bound(_), Some(Bound::Exactly(most))) => {
                facts.values.iter().all(|value| *value <= Value::Int(most))
                    && (was_seen(Value::Int(most)) || may_be_unseen)
            }
            (Question::Bound(_), _) => may_be_unseen,
            _ => facts.truth != Some(!holds),
        }
    }
}
