//! Turns properties into goals, and findings into verdicts.
//!
//! A finite trace to a violation or a witness stands by itself. Every other verdict speaks of the
//! whole state space, so it waits until model errors and failures of the property are ruled out.
//! Whatever has no trace to replay also waits for the audit of the lowered net.

mod confirm;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use budget::Budget;
use index_vec::{IndexVec, index_vec};
use net::{Binding, Net, Property, Question, Value};

use crate::engines::agenda::{Finding, Goal, GoalId};
use crate::logic::Compiled;
use crate::lower::{Compiler, Condition, Form, Lowered};
use crate::outcome::{Bound, Census, Detail, ModelErrors, News, Outcome, Summary, Verdict};

/// The goal of finding a model error, which every check has.
pub(crate) const ERRORS: GoalId = GoalId::from_raw_unchecked(0);

/// The least time that a verdict waits for its trace, and a trace for a shorter one.
const RIPENING: Duration = Duration::from_secs(15);
const SHORTENING: Duration = Duration::from_secs(3);

/// The goals behind one property.
struct Case<'a> {
    property: &'a Property,
    goal: Option<GoalId>,
    /// Markings in which the property fails to evaluate, unless `goal` includes them.
    failure: Option<GoalId>,
    /// Whether `goal` includes such markings.
    may_fail: bool,
    outcome: Option<Outcome>,
}

#[derive(Clone)]
struct Evidence {
    finding: Finding,
    engine: &'static str,
    is_final: bool,
    /// When the first finding for the goal came.
    heard: Duration,
}

pub(crate) struct Judge<'a> {
    net: &'a Arc<Net>,
    /// There from when the goals are made.
    lowered: Option<Arc<Lowered>>,
    budget: &'a Budget,
    tell: &'a mut dyn FnMut(News),
    cases: Vec<Case<'a>>,
    evidence: IndexVec<GoalId, Option<Evidence>>,
    /// The case that each goal belongs to.
    owners: IndexVec<GoalId, Option<usize>>,
    errors: Option<ModelErrors>,
    wants_census: bool,
    census_goal: Option<GoalId>,
    census: Option<Result<Census, String>>,
    /// Why the net that is explored has only some of the runs of the real one.
    truncation: Option<String>,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(
        net: &'a Arc<Net>,
        properties: &'a [Property],
        wants_census: bool,
        budget: &'a Budget,
        tell: &'a mut dyn FnMut(News),
    ) -> Self {
        let cases = properties.iter().map(|property| Case {
            property,
            goal: None,
            failure: None,
            may_fail: false,
            outcome: None,
        });
        let evidence = IndexVec::new();
        let owners = IndexVec::new();
        Judge {
            net,
            lowered: None,
            budget,
            tell,
            cases: cases.collect(),
            evidence,
            owners,
            errors: None,
            wants_census,
            census_goal: None,
            census: None,
            truncation: net.truncation(),
        }
    }

    pub(crate) fn goals(
        &mut self,
        lowered: &Arc<Lowered>,
        can_fail: bool,
        census: Option<Detail>,
    ) -> IndexVec<GoalId, Goal> {
        let mut goals =
            index_vec![Goal::Reach(if can_fail { Form::Fails.into() } else { Condition::FALSE })];
        self.lowered = Some(lowered.clone());
        self.owners.push(None);
        for (at, case) in self.cases.iter_mut().enumerate() {
            let mut compiler = Compiler::new(self.net, lowered, self.budget);
            let env = &mut Binding::default();
            let (goal, failure) = match &case.property.question {
                question @ (Question::Invariant(expr) | Question::Reachable(expr)) => {
                    let truth = compiler.truth(expr, env);
                    case.may_fail = truth.fails.constant() != Some(false);
                    let target = match question {
                        Question::Invariant(_) => truth.holds.not(),
                        _ => Condition::any([truth.holds, truth.fails]),
                    };
                    (Goal::Reach(target), Condition::FALSE)
                }
                Question::Bound(expr) => {
                    let (quantity, fails) = compiler.quantity(expr);
                    (Goal::Maximum(quantity, OnceLock::new()), fails)
                }
                question @ (Question::Ctl(formula) | Question::Ltl(formula)) => {
                    let (compiled, fails) = Compiled::new(
                        formula,
                        &case.property.fairness,
                        self.net,
                        lowered,
                        &mut compiler,
                    );
                    let is_ctl = matches!(question, Question::Ctl(_));
                    (
                        if is_ctl {
                            Goal::Ctl(compiled)
                        } else {
                            Goal::Ltl(compiled, OnceLock::new())
                        },
                        fails,
                    )
                }
            };
            case.goal = Some(goals.push(goal));
            case.failure =
                (failure.constant() != Some(false)).then(|| goals.push(Goal::Reach(failure)));
            self.owners.resize(goals.len(), Some(at));
        }
        self.census_goal = census.map(|detail| goals.push(Goal::Census(detail)));
        self.owners.resize(goals.len(), None);
        self.evidence.resize(goals.len(), None);
        goals
    }

    /// Whether nothing is left but to look for model errors, or for violations in spite of one.
    pub(crate) fn is_lingering(&self) -> bool {
        let all_decided =
            self.cases.iter().all(|case| case.outcome.is_some()) && self.census_goal.is_none();
        all_decided || matches!(self.errors, Some(ModelErrors::Found(..)))
    }

    pub(crate) fn is_done(&self) -> bool {
        let has_census = self.census_goal.is_none() || self.census.is_some();
        self.errors.is_some() && has_census && self.cases.iter().all(|case| case.outcome.is_some())
    }

    pub(crate) fn progress(&mut self, markings: u64) {
        (self.tell)(News::Progress(markings));
    }

    /// Takes in a finding. `close` is told of the goals that no longer matter.
    pub(crate) fn hear(
        &mut self,
        goal: GoalId,
        finding: Finding,
        engine: &'static str,
        is_final: bool,
        close: &dyn Fn(GoalId),
    ) {
        if self.evidence[goal].as_ref().is_some_and(|known| {
            known.is_final || (known.finding.has_path() && !finding.has_path())
        }) {
            return;
        }
        let heard = self.evidence[goal].as_ref().map_or(self.budget.elapsed(), |known| known.heard);
        self.evidence[goal] = Some(Evidence { finding, engine, is_final, heard });
        match self.owners[goal] {
            Some(case) => self.deliberate(case..case + 1, close),
            None => self.deliberate(0..self.cases.len(), close),
        }
    }

    fn settled(&self, goal: GoalId) -> Option<&Evidence> {
        self.evidence.get(goal)?.as_ref().filter(|evidence| evidence.is_final)
    }

    fn deliberate(&mut self, cases: std::ops::Range<usize>, close: &dyn Fn(GoalId)) {
        if self.errors.is_none()
            && let Some(errors) = self.settled(ERRORS).map(|evidence| self.model_errors(evidence))
        {
            (self.tell)(News::ModelErrors(self.errors.insert(errors)));
        }
        for at in cases {
            if self.cases[at].outcome.is_none()
                && let Some(outcome) = self.decide(&self.cases[at])
            {
                self.cases[at].goal.into_iter().chain(self.cases[at].failure).for_each(close);
                (self.tell)(News::Property(at, self.cases[at].outcome.insert(outcome)));
            }
        }
        let census =
            self.census_goal.filter(|_| self.census.is_none()).and_then(|goal| self.settled(goal));
        if let Some(Evidence { finding: Finding::Census(census), engine, .. }) = census
            && let Some(objection) = self
                .objection()
                .or((census.is_infinite && self.truncation.is_none()).then_some(None))
        {
            let census = match objection.or_else(|| self.discrepancy().map(Verdict::Unknown)) {
                Some(Verdict::Unknown(reason) | Verdict::Error(reason)) => Err(reason),
                _ => Ok(Census { engine, ..Census::clone(census) }),
            };
            if let Ok(census) = self.census.insert(census) {
                (self.tell)(News::Census(census));
            }
        }
    }

    /// What stands in place of any verdict about the whole state space, once that is known.
    fn objection(&self) -> Option<Option<Verdict>> {
        let objection = self.errors.as_ref()?.objection();
        Some(objection.or_else(|| self.discrepancy().map(Verdict::Unknown)))
    }

    /// Why nothing that the engines see can be trusted, if the audit finds that so.
    fn discrepancy(&self) -> Option<String> {
        self.lowered.as_ref()?.audit(self.net, self.budget).map(str::to_owned)
    }

    /// The limit of the tool that some evaluation has met, if any has.
    fn limit(&self) -> Option<String> {
        Some(self.net.show_fault(self.lowered.as_ref()?.limit.get()?))
    }

    /// The outcome of a case, if enough is known.
    fn decide(&self, case: &Case) -> Option<Outcome> {
        let question = &case.property.question;
        let goal = case.goal?;
        if let Some(failure) = case.failure
            && let Evidence { finding: Finding::Reached(path), engine, .. } =
                self.settled(failure)?
        {
            let unevaluable =
                Verdict::Error("it cannot be evaluated in some reachable marking".into());
            return Some(self.confirm(question, path, engine, unevaluable, None));
        }
        let Evidence { finding, engine, .. } = self.settled(goal)?;
        let is_invariant = matches!(question, Question::Invariant(_));
        let verdict = |holds| if holds { Verdict::Holds } else { Verdict::Violated };
        if let Finding::Hopeless(stop) = finding {
            return Some(Outcome::bare(Verdict::Unknown(format!("the check {stop}"))));
        } else if let Finding::Decided(decision) = finding {
            // A lasso that violates an LTL formula is a whole run, whatever else the net can do.
            let is_run = decision.path.as_ref().is_some_and(|path| path.loop_start.is_some())
                && matches!(question, Question::Ltl(_));
            let objection =
                if is_run && self.truncation.is_none() { None } else { self.objection()? };
            return Some(objection.map_or_else(
                || self.confirm_temporal(case.property, decision, engine),
                Outcome::bare,
            ));
        } else if let (Finding::Reached(None), true) = (finding, case.may_fail) {
            return Some(Outcome::bare(Verdict::Unknown(
                "there is no trace to tell a violation from an error".into(),
            )));
        } else if let Finding::Reached(path) = finding {
            return Some(self.confirm(
                question,
                path,
                engine,
                verdict(!is_invariant),
                Some(Value::Bool(!is_invariant)),
            ));
        } else if let Some(objection) = self.objection()? {
            return Some(Outcome::bare(objection));
        }
        Some(match finding {
            Finding::Maximum(most, path) => {
                let outcome =
                    self.confirm(question, path, engine, Verdict::Holds, Some(Value::Int(*most)));
                Outcome {
                    value: (outcome.verdict == Verdict::Holds).then_some(Bound::Exactly(*most)),
                    ..outcome
                }
            }
            Finding::Unbounded(pump) => self.confirm_pump(question, pump.as_ref(), engine),
            _ => Outcome { engine: Some(engine), ..Outcome::bare(verdict(is_invariant)) },
        })
    }

    /// The findings that have waited for a better path for as long as is reasonable become final.
    pub(crate) fn ripen(&mut self, close: &dyn Fn(GoalId)) {
        let now = self.budget.elapsed();
        for goal in self
            .evidence
            .indices()
            .filter(|goal| Some(*goal) != self.census_goal)
            .collect::<Vec<_>>()
        {
            let is_ripe = |evidence: &mut Evidence| match evidence.finding.has_path() {
                _ if evidence.is_final => false,
                // Some of the time must be left to replay it.
                true => {
                    now > (SHORTENING + 3 * evidence.heard).min(self.budget.limits().time / 4 * 3)
                }
                false => now > RIPENING + 3 * evidence.heard,
            };
            if let Some(Evidence { finding, engine, .. }) = self.evidence[goal].take_if(is_ripe) {
                close(goal);
                self.hear(goal, finding, engine, true, close);
            }
        }
    }

    /// Makes do with the findings at hand. Whatever is still open is unknown for `reason`.
    pub(crate) fn conclude(mut self, reason: &str) -> Summary {
        for evidence in self.evidence.iter_mut().flatten() {
            evidence.is_final = true;
        }
        if self.errors.is_none() && self.settled(ERRORS).is_none() {
            (self.tell)(News::ModelErrors(self.errors.insert(ModelErrors::Unknown(reason.into()))));
        }
        if !self.evidence.is_empty() {
            self.deliberate(0..self.cases.len(), &|_| {});
        }
        let discrepancy = self.lowered.as_ref().and_then(|lowered| lowered.discrepancy.get());
        if let (Some(Some(why)), Some(ModelErrors::None)) = (discrepancy, &self.errors) {
            self.errors = Some(ModelErrors::Unknown(why.clone()));
        }
        let objection = self.errors.as_ref().and_then(ModelErrors::objection);
        let fallback = objection.unwrap_or_else(|| Verdict::Unknown(reason.into()));
        let outcomes = self.cases.into_iter().enumerate().map(|(at, case)| {
            case.outcome.unwrap_or_else(|| {
                let outcome = Outcome::bare(fallback.clone());
                (self.tell)(News::Property(at, &outcome));
                outcome
            })
        });
        let outcomes = outcomes.collect();
        let missing = if let Verdict::Error(reason) | Verdict::Unknown(reason) = &fallback {
            reason
        } else {
            reason
        };
        let census = self.census.unwrap_or_else(|| Err(missing.into()));
        if let (Err(reason), true) = (&census, self.wants_census) {
            (self.tell)(News::NoCensus(reason));
        }
        Summary { outcomes, errors: self.errors.unwrap_or(ModelErrors::None), census }
    }
}
