//! Replays what an engine claims through the plain firing rule. What does not bear it out is unknown.

use net::{Expr, Property, Question, Value};

use super::{Evidence, Judge};
use crate::engines::agenda::Finding;
use crate::logic::{Decision, lasso};
use crate::outcome::{Bound, ModelErrors, Outcome, Verdict};
use crate::trace::Path;
use crate::trace::Trace;

impl Judge<'_> {
    fn replay(&self, path: &Path) -> Option<Trace> {
        path.replay(self.net, &|| self.budget.poll().is_err())
    }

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

    pub(super) fn model_errors(&self, evidence: &Evidence) -> ModelErrors {
        let (engine, Finding::Reached(path), true) =
            (Some(evidence.engine), &evidence.finding, self.is_real(None))
        else {
            return self.truncation.clone().map_or(ModelErrors::None, ModelErrors::Unknown);
        };
        let Some(path) = path else {
            if let Some(doubt) = self.doubt() {
                return ModelErrors::Unknown(doubt);
            }
            return ModelErrors::Found(
                Box::new(Outcome {
                    engine,
                    ..Outcome::bare(Verdict::Error(ModelErrors::SPOILT.into()))
                }),
                None,
            );
        };
        let found = self.replay(path).and_then(|trace| {
            Some((trace.failing_firing(self.net, &|| self.budget.poll().is_err())?, trace))
        });
        match found {
            None => ModelErrors::Unknown(self.unconfirmed()),
            Some(((fault, (transition, _)), _)) if fault.is_limit() => {
                let places = self.net.transitions[transition]
                    .arcs
                    .iter()
                    .filter(|arc| arc.kind == net::ArcKind::Give);
                let growing = places.filter(|arc| {
                    self.net.size(self.net.places[arc.place].colours) == net::Size::Infinite
                });
                let remark = growing
                    .filter(|_| *fault.kind == net::FaultKind::ValueTooLarge)
                    .map(|arc| &self.net.places[arc.place].name)
                    .next();
                let remark =
                    remark.map_or(String::new(), |name| format!("; `{name}` keeps growing"));
                ModelErrors::Unknown(format!("{}{remark}", self.net.show_fault(&fault)))
            }
            Some(((fault, firing), trace)) => ModelErrors::Found(
                Box::new(Outcome::failure(self.net, fault, trace, engine)),
                Some(firing),
            ),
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
        let trace = self.replay(path).filter(|trace| {
            let before = value(&Trace {
                steps: trace.steps[..trace.steps.len() - round].to_vec(),
                ..trace.clone()
            });
            before.is_some() && before < value(trace)
        });
        trace.map_or_else(
            || Outcome::bare(Verdict::Unknown(self.unconfirmed())),
            |trace| Outcome { trace: Some(trace), ..outcome },
        )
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
        if let Some(reason) =
            self.truncation.clone().filter(|_| !atoms.iter().all(|atom| self.is_real(Some(atom))))
        {
            return Outcome::bare(Verdict::Unknown(reason));
        }
        let Some(path) = path else {
            return match self.doubt() {
                Some(doubt) => Outcome::bare(Verdict::Unknown(doubt)),
                None => Outcome { engine, ..Outcome::bare(verdict) },
            };
        };
        let Some(trace) = self.replay(path) else {
            return Outcome::bare(Verdict::Unknown(self.unconfirmed()));
        };
        match trace.values_at_end(self.net, question, &|| self.budget.poll().is_err()) {
            Err(fault) if self.budget.poll().is_ok() => {
                Outcome::failure(self.net, fault, trace, engine)
            }
            Ok(values) if values.first() == expected.as_ref() && self.budget.poll().is_ok() => {
                Outcome { engine, trace: Some(trace), ..Outcome::bare(verdict) }
            }
            _ => Outcome::bare(Verdict::Unknown(self.unconfirmed())),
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
        let (Some(path), interrupt) = (&decision.path, &|| self.budget.poll().is_err()) else {
            return outcome;
        };
        let trace = self
            .replay(path)
            .filter(|trace| lasso::is_fair(self.net, trace, &property.fairness, interrupt));
        let causes = trace.as_ref().and_then(|trace| match &property.question {
            Question::Ltl(formula) => lasso::refutation(self.net, formula, trace, interrupt),
            Question::Ctl(formula) => {
                lasso::bears_out(self.net, formula, trace, &decision.causes, interrupt)
                    .then(|| decision.causes.clone())
            }
            _ => None,
        });
        causes.map_or_else(
            || Outcome::bare(Verdict::Unknown(self.unconfirmed())),
            |causes| Outcome { trace, causes, ..outcome },
        )
    }
}
