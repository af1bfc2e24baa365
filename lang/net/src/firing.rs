//! The plain firing rule. It defines what a net means, and every engine is tested against it.
//!
//! A binding is *blocked* if anything that can be evaluated stands against it: a false guard,
//! missing tokens, an inhibitor, a capacity, a constraint. Otherwise it has *concession*, and it is *enabled*
//! unless a transition of higher priority has concession too. Firing an enabled binding gives a
//! marking, or a model error if one of its expressions fails.
//!
//! A binding whose evaluation meets a limit of the tool is listed with that fault. It may or may
//! not be enabled, so `enabled` and `deadlock` fail with the same limit where they depend on it.

use std::ops::ControlFlow;

use crate::binding::root_cause;
use crate::{
    ArcKind, Arrival, Binding, Evaluator, Fault, FaultKind, Marking, Multiset, Origin, PlaceId,
    PlaceKind, Transition, TransitionId, state,
};

/// The new contents of the places that have an arc, or a model error.
pub type Outcome = Result<Vec<(PlaceId, Multiset)>, Fault>;

/// An enabled binding of a transition, with what firing it gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Firing {
    pub transition: TransitionId,
    pub binding: Binding,
    pub outcome: Outcome,
}

/// What blocks a binding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lack {
    /// A variable's value is not of its colour set.
    Colour,
    Guard,
    Tokens(PlaceId, Multiset),
    Inhibited(PlaceId),
    Room(PlaceId),
    /// The marking that it would give does not meet this constraint.
    Constraint(Origin),
}

impl Firing {
    /// The marking that firing in `before` leads to.
    pub fn successor(&self, before: &Marking) -> Result<Marking, Fault> {
        Ok(with_changes(before, self.outcome.as_ref().map_err(Fault::clone)?))
    }
}

pub(crate) fn with_changes(before: &Marking, changes: &[(PlaceId, Multiset)]) -> Marking {
    let mut after = before.clone();
    for (place, tokens) in changes {
        after[*place] = tokens.clone();
    }
    after
}

/// Remembers the first failure while the rest of a binding is examined. A limit counts before a
/// model error, since what could not be evaluated might have blocked the binding.
struct FirstFault(Option<Fault>);

impl FirstFault {
    fn note<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        let fault = match result {
            Ok(value) => return Some(value),
            Err(fault) => fault,
        };
        if self.0.as_ref().is_none_or(|first| fault.is_limit() && !first.is_limit()) {
            self.0 = Some(fault);
        }
        None
    }
}

impl Evaluator<'_> {
    /// Every enabled binding of every transition.
    pub fn firings(&mut self) -> Vec<Firing> {
        let mut all = Vec::new();
        for transition in self.net.transitions.indices() {
            self.concessions(
                &self.net.transitions[transition],
                &Binding::default(),
                |binding, outcome| {
                    all.push(Firing { transition, binding, outcome });
                    ControlFlow::Continue(())
                },
            );
        }
        let priority = |firing: &Firing| self.net.transitions[firing.transition].priority;
        let highest = all.iter().map(priority).max();
        all.retain(|firing| Some(priority(firing)) == highest);
        all
    }

    /// The enabled bindings of one transition that agree with `fixed`.
    pub fn firings_of(&mut self, transition: TransitionId, fixed: &Binding) -> Vec<Firing> {
        let mut all = Vec::new();
        if self.is_preempted(transition) == Ok(false) {
            self.concessions(&self.net.transitions[transition], fixed, |binding, outcome| {
                all.push(Firing { transition, binding, outcome });
                ControlFlow::Continue(())
            });
        }
        all
    }

    /// Whether [`Evaluator::firings_of`] lists anything, be it only a limit of the tool.
    pub fn is_enabled(&mut self, transition: TransitionId, fixed: &Binding) -> bool {
        self.has_concession(&self.net.transitions[transition], fixed) != Ok(false)
            && self.is_preempted(transition) == Ok(false)
    }

    /// Whether it is certain that nothing is enabled.
    pub fn is_dead(&mut self) -> bool {
        self.deadlock() == Ok(true)
    }

    /// The value of `enabled`, or the limit that hides it.
    pub(crate) fn enabled(
        &mut self,
        transition: TransitionId,
        fixed: &Binding,
    ) -> Result<bool, Fault> {
        let concession = self.has_concession(&self.net.transitions[transition], fixed);
        if concession == Ok(false) || self.is_preempted(transition)? {
            return Ok(false);
        }
        concession
    }

    /// The value of `deadlock`, or the limit that hides it.
    pub(crate) fn deadlock(&mut self) -> Result<bool, Fault> {
        Ok(!self.some_has_concession(|_| true)?)
    }

    fn is_preempted(&mut self, transition: TransitionId) -> Result<bool, Fault> {
        let priority = self.net.transitions[transition].priority;
        self.some_has_concession(|other| other.priority > priority)
    }

    fn some_has_concession(&mut self, counts: impl Fn(&Transition) -> bool) -> Result<bool, Fault> {
        let mut answer = Ok(false);
        for transition in self.net.transitions.iter().filter(|transition| counts(transition)) {
            match self.has_concession(transition, &Binding::default()) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(limit) => answer = Err(limit),
            }
        }
        answer
    }

    fn has_concession(&mut self, transition: &Transition, fixed: &Binding) -> Result<bool, Fault> {
        let mut answer = Ok(false);
        self.concessions(transition, fixed, |_, outcome| match outcome {
            Err(fault) if fault.is_limit() => {
                answer = Err(fault);
                ControlFlow::Continue(())
            }
            _ => {
                answer = Ok(true);
                ControlFlow::Break(())
            }
        });
        answer
    }

    /// Visits the bindings that agree with `fixed` and have concession.
    pub fn concessions(
        &mut self,
        transition: &Transition,
        fixed: &Binding,
        mut visit: impl FnMut(Binding, Outcome) -> ControlFlow<()>,
    ) {
        self.attempts(transition, fixed, |binding, attempt| match attempt {
            Ok(outcome) => visit(binding, outcome),
            Err(_) => ControlFlow::Continue(()),
        });
    }

    /// Visits the candidate bindings that agree with `fixed`, each with its outcome or what blocks it.
    pub fn attempts(
        &mut self,
        transition: &Transition,
        fixed: &Binding,
        mut visit: impl FnMut(Binding, Result<Outcome, Lack>) -> ControlFlow<()>,
    ) {
        let steps = &self.net.plan(transition).steps;
        let _ = self.candidates(
            transition,
            steps,
            fixed.clone(),
            None,
            &mut |this, binding, failure| {
                let attempt = this.attempt(transition, &binding).map(|outcome| match outcome {
                    Err(fault) => Err(root_cause(fault, failure)),
                    Ok(changes) => failure.cloned().map_or(Ok(changes), Err),
                });
                visit(binding, attempt)
            },
        );
    }

    fn attempt(&mut self, transition: &Transition, binding: &Binding) -> Result<Outcome, Lack> {
        let mut fault = FirstFault(None);
        for (var, value) in binding.iter() {
            if fault.note(self.is_member(transition.variables[var].colours, value)) == Some(false) {
                return Err(Lack::Colour);
            }
        }
        let env = &mut binding.clone();
        if fault.note(self.any_is(false, &transition.guard, env)) == Some(true) {
            return Err(Lack::Guard);
        }
        let mut changes = Vec::new();
        let mut unknown = Vec::new();
        for place in transition.places() {
            match self.attempt_on(transition, place, env, &mut fault)? {
                Some(tokens) => changes.push((place, tokens)),
                None => unknown.push(place),
            }
        }
        if !transition.constraints.is_empty() {
            let after = with_changes(self.marking, &changes);
            let arrival = Arrival { before: self.marking, transition: None, binding };
            let mut later = Evaluator::new(self.net, &after, self.interrupt).after(arrival);
            for constraint in &transition.constraints {
                let is_known =
                    unknown.iter().all(|place| !self.net.reads(constraint).places.contains(place));
                if is_known
                    && fault.note(later.truth(constraint, &mut Binding::default())) == Some(false)
                {
                    return Err(Lack::Constraint(constraint.origin));
                }
            }
        }
        Ok(fault.0.map_or(Ok(changes), Err))
    }

    /// What `place` holds after the firing. Nothing if a failure hides that.
    fn attempt_on(
        &mut self,
        transition: &Transition,
        place: PlaceId,
        env: &mut Binding,
        fault: &mut FirstFault,
    ) -> Result<Option<Multiset>, Lack> {
        let held = &self.marking[place];
        let kind = self.net.kind(place);
        let is_var = matches!(kind, PlaceKind::Var { .. });
        let sum = |a: &Multiset, b: &Multiset, origin: Origin| {
            a.plus(b).ok_or_else(|| Fault::new(FaultKind::Overflow, origin))
        };
        let [mut needed, mut taken, mut given] = [Multiset::EMPTY; 3];
        let mut complete = true;
        let mut origin = transition.origin;
        for arc in transition.arcs.iter().filter(|arc| arc.place == place) {
            let Some(tokens) = fault.note(self.tokens(&arc.tokens, env)) else {
                complete = false;
                continue;
            };
            match arc.kind {
                ArcKind::Unless if held.includes(&tokens) => return Err(Lack::Inhibited(place)),
                ArcKind::UnlessAny if !held.is_empty() => return Err(Lack::Inhibited(place)),
                ArcKind::Unless | ArcKind::UnlessAny => {}
                ArcKind::Take | ArcKind::Read => {
                    // No place holds more tokens than can be counted.
                    let too_many = || Lack::Tokens(place, tokens.clone());
                    needed = needed.plus(&tokens).ok_or_else(too_many)?;
                    if arc.kind == ArcKind::Take {
                        taken = taken.plus(&tokens).ok_or_else(too_many)?;
                    }
                }
                ArcKind::Give if tokens.is_empty() => {}
                ArcKind::Give => {
                    origin = arc.tokens.origin;
                    if !is_var {
                        self.require_colours(place, &tokens, origin, fault);
                    }
                    given = fault.note(sum(&given, &tokens, origin)).unwrap_or(given);
                }
            }
        }
        if !held.includes(&needed) {
            return Err(Lack::Tokens(place, needed.minus(held)));
        }
        if is_var {
            let assigned =
                state::assign(place, held, &given).map_err(|kind| Fault::new(kind, origin));
            let Some(cells) = fault.note(assigned) else { return Ok(None) };
            (taken, given) = cells;
            self.require_colours(place, &given, origin, fault);
        }
        let left = held.minus(&taken);
        if kind == PlaceKind::Set {
            given = given.distinct().minus(&left);
        }
        let size = left.size().saturating_add(given.size());
        if complete && self.net.places[place].capacity.is_some_and(|capacity| size > capacity) {
            return Err(Lack::Room(place));
        }
        Ok(fault.note(sum(&left, &given, transition.origin)).filter(|_| complete))
    }

    /// Notes a failure if some token is not of the place's colour set.
    fn require_colours(
        &mut self,
        place: PlaceId,
        tokens: &Multiset,
        origin: Origin,
        fault: &mut FirstFault,
    ) {
        for (token, _) in tokens.iter() {
            if fault.note(self.is_member(self.net.places[place].colours, token)) == Some(false) {
                let kind = FaultKind::OutsidePlace { place, token: token.clone() };
                fault.0.get_or_insert(Fault::new(kind, origin));
            }
        }
    }
}
