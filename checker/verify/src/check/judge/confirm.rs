//! Replays what an engine claims through the plain firing rule. What does not bear it out is unknown.

use net::{ArcKind, Expr, Fault, FaultKind, Property, Question, Size, TransitionId, Value};

use super::{Evidence, Judge};
use crate::engines::agenda::Finding;
use crate::logic::{Decision, lasso};
use crate::outcome::{Bound, ModelErrors, Outcome, Verdict};
use crate::trace::{Path, Trace};

impl Judge<'_> {
    fn replay(&self, path: &Path) -> Option<Trace> {
        path.replay(self.net, &|| self.budget.poll().is_err())
    }

    /// Why a trace did not bear a finding out.
    fn unconfirmed(&self) -> String {
        match self.budget.poll() {
            Err(stop) => format!("the check {stop} while its trace was being replayed"),
            Ok(()) => self.limit().unwrap_or_else(|| {
                "the engine's trace does not replay, which is a bug in Tessera".into()
            }),
        }
    }

    /// Why a finding that has no trace cannot be taken at its word, if that is so.
    fn doubt(&self) -> Option<String> {
        self.limit().or_else(|| self.discrepancy())
    }

    /// Whether a trace of the truncated net is one of the real net. Untried values might have
    /// enabled something of a higher priority, or changed what `enabled` and `deadlock` say.
    fn is_real(&self, expr: Option<&Expr>) -> bool {
        let has_priorities = self
            .net
            .transitions
            .iter()
            .any(|other| other.priority != self.net.transitions[0].priority);
        self.truncation.is_none()
            || !(has_priorities
                || expr.is_some_and(|expr| self.net.reads(expr).behaviour.is_some()))
    }

    /// What the final finding for [`super::ERRORS`] comes to.
    pub(super) fn model_errors(&self, evidence: &Evidence) -> ModelErrors {
        let engine = Some(evidence.engine);
        let path = match &evidence.finding {
            Finding::Reached(path) if self.is_real(None) => path,
            _ => return self.truncation.clone().map_or(ModelErrors::None, ModelErrors::Unknown),
        };
        let Some(path) = path else {
            if let Some(doubt) = self.doubt() {
                return ModelErrors::Unknown(doubt);
            }
            let verdict = Verdict::Error(ModelErrors::SPOILT.into());
            let outcome = Outcome { engine, ..Outcome::bare(verdict) };
            return ModelErrors::Found(Box::new(outcome), None);
        };
        let Some(trace) = self.replay(path) else {
            return ModelErrors::Unknown(self.unconfirmed());
        };
        let interrupt = &|| self.budget.poll().is_err();
        let Some((fault, firing)) = trace.failing_firing(self.net, interrupt) else {
            return ModelErrors::Unknown(self.unconfirmed());
        };
        if fault.is_limit() {
            return ModelErrors::Unknown(self.explain_limit(&fault, firing.0));
        }
        let outcome = Outcome::failure(self.net, fault, trace, engine);
        ModelErrors::Found(Box::new(outcome), Some(firing))
    }

    /// Words a limit that a firing has met. A value too large is blamed on an infinite output place.
    fn explain_limit(&self, fault: &Fault, transition: TransitionId) -> String {
        let reason = self.net.show_fault(fault);
        let suspect = self.net.transitions[transition]
            .arcs
            .iter()
            .filter(|arc| arc.kind == ArcKind::Give)
            .map(|arc| &self.net.places[arc.place])
            .find(|place| self.net.size(place.colours) == Size::Infinite);
        match suspect {
            Some(place) if *fault.kind == FaultKind::ValueTooLarge => {
                format!("{reason}, in a firing that gives to `{}`", place.name)
            }
            _ => reason,
        }
    }

    /// Replays the run, and sees that its last round raises the value.
    pub(super) fn confirm_pump(
        &self,
        question: &Question,
        pump: Option<&(Path, usize)>,
        engine: &'static str,
    ) -> Outcome {
        let value = Some(Bound::Unbounded(pump.map_or(0, |(_, round)| *round)));
        let outcome = Outcome { engine: Some(engine), value, ..Outcome::bare(Verdict::Holds) };
        let Some((path, round)) = pump else { return outcome };
        let value = |trace: &Trace| {
            trace.values_at_end(self.net, question, &|| self.budget.poll().is_err()).ok()
        };
        let Some(trace) = self.replay(path) else {
            return Outcome::unknown(self.unconfirmed());
        };
        let steps = trace.steps[..trace.steps.len() - round].to_vec();
        let before = value(&Trace { steps, ..trace.clone() });
        if before.is_some() && before < value(&trace) {
            Outcome { trace: Some(trace), ..outcome }
        } else {
            Outcome::unknown(self.unconfirmed())
        }
    }

    /// Gives `verdict` if the property has the `expected` value at the end of the path, and an error
    /// if it fails there.
    pub(super) fn confirm(
        &self,
        question: &Question,
        path: &Option<Path>,
        engine: &'static str,
        verdict: Verdict,
        expected: Option<Value>,
    ) -> Outcome {
        let atoms = question.atoms();
        let engine = Some(engine);
        if let Some(reason) = &self.truncation
            && !atoms.iter().all(|atom| self.is_real(Some(atom)))
        {
            return Outcome::unknown(reason.clone());
        }
        let Some(path) = path else {
            return match self.doubt() {
                Some(doubt) => Outcome::unknown(doubt),
                None => Outcome { engine, ..Outcome::bare(verdict) },
            };
        };
        let Some(trace) = self.replay(path) else {
            return Outcome::unknown(self.unconfirmed());
        };
        match trace.values_at_end(self.net, question, &|| self.budget.poll().is_err()) {
            Err(fault) if self.budget.poll().is_ok() => {
                Outcome::failure(self.net, fault, trace, engine)
            }
            Ok(values) if values.first() == expected.as_ref() && self.budget.poll().is_ok() => {
                Outcome { engine, trace: Some(trace), ..Outcome::bare(verdict) }
            }
            _ => Outcome::unknown(self.unconfirmed()),
        }
    }

    /// Replays the run, and evaluates on it an LTL formula, or the atoms that CTL's evidence rests on.
    pub(super) fn confirm_temporal(
        &self,
        property: &Property,
        decision: &Decision,
        engine: &'static str,
    ) -> Outcome {
        let outcome = Outcome {
            engine: Some(engine),
            ..Outcome::bare(if decision.holds { Verdict::Holds } else { Verdict::Violated })
        };
        let Some(path) = &decision.path else { return outcome };
        let interrupt = &|| self.budget.poll().is_err();
        let is_fair =
            |trace: &Trace| lasso::is_fair(self.net, trace, &property.fairness, interrupt);
        let Some(trace) = self.replay(path).filter(is_fair) else {
            return Outcome::unknown(self.unconfirmed());
        };
        let causes = match &property.question {
            Question::Ltl(formula) => lasso::refutation(self.net, formula, &trace, interrupt),
            Question::Ctl(formula) => {
                lasso::bears_out(self.net, formula, &trace, &decision.causes, interrupt)
                    .then(|| decision.causes.clone())
            }
            _ => None,
        };
        match causes {
            Some(causes) => Outcome { trace: Some(trace), causes, ..outcome },
            None => Outcome::unknown(self.unconfirmed()),
        }
    }
}
