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
use net::{Binding, Expr, Net, Property, Question, Value};

use super::pulse::Pulse;
use crate::engines::agenda::{Bounds, Finding, Goal, GoalId};
use crate::logic::{Compiled, Decision};
use crate::lower::{Compiler, Condition, Form, Lowered};
use crate::outcome::{
    Bound, Census, Detail, Headway, ModelErrors, News, Outcome, Summary, Verdict,
};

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
    /// Whether it has been told that only model errors stand between it and its verdict.
    is_said_to_wait: bool,
}

impl Case<'_> {
    /// Its goal, and the markings in which the property fails that the goal does not include.
    fn compile(&mut self, net: &Net, lowered: &Lowered, budget: &Budget) -> (Goal, Condition) {
        let property = self.property;
        let mut compiler = Compiler::new(net, lowered, budget);
        match &property.question {
            question @ (Question::Invariant(expr) | Question::Reachable(expr)) => {
                let truth = compiler.truth(expr, &mut Binding::default());
                self.may_fail = truth.fails.constant() != Some(false);
                let target = match question {
                    Question::Invariant(_) => truth.holds.not(),
                    _ => Condition::any([truth.holds, truth.fails]),
                };
                (Goal::Reach(target), Condition::FALSE)
            }
            Question::Bound(expr) => {
                let (quantity, fails) = compiler.quantity(expr);
                (Goal::Maximum(quantity, Bounds::default()), fails)
            }
            Question::Ctl(formula) => {
                let (compiled, fails) =
                    Compiled::new(formula, &property.fairness, net, lowered, &mut compiler);
                (Goal::Ctl(compiled), fails)
            }
            Question::Ltl(formula) => {
                let (compiled, fails) =
                    Compiled::new(formula, &property.fairness, net, lowered, &mut compiler);
                (Goal::Ltl(compiled, OnceLock::new()), fails)
            }
            Question::Step(_) | Question::Scenario(_) | Question::Measure(_) => {
                unreachable!("the checker asks these in other terms")
            }
        }
    }
}

/// The best finding so far for one goal.
#[derive(Clone)]
struct Evidence {
    finding: Finding,
    engine: &'static str,
    is_final: bool,
    /// When the first finding for the goal came.
    heard: Duration,
}

impl Evidence {
    /// Whether it has waited for a better path for as long as is reasonable.
    fn is_ripe(&self, now: Duration, budget: &Budget) -> bool {
        if self.is_final {
            return false;
        }
        let deadline = if self.finding.has_path() {
            // Some of the time must be left to replay it.
            (SHORTENING + 3 * self.heard).min(budget.limits().time / 4 * 3)
        } else {
            RIPENING + 3 * self.heard
        };
        now > deadline
    }
}

/// Gathers the findings of one check, and tells each verdict as soon as they justify it.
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
    pulse: Pulse,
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
            is_said_to_wait: false,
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
            pulse: Pulse::default(),
        }
    }

    /// What the engines are to find out: [`ERRORS`], the goals of each property, and the census.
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
            let (goal, failure) = case.compile(self.net, lowered, self.budget);
            case.goal = Some(goals.push(goal));
            if failure.constant() != Some(false) {
                case.failure = Some(goals.push(Goal::Reach(failure)));
            }
            self.owners.resize(goals.len(), Some(at));
        }
        self.census_goal = census.map(|detail| goals.push(Goal::Census(detail)));
        self.owners.resize(goals.len(), None);
        self.evidence.resize(goals.len(), None);
        goals
    }

    /// For each of the goals, the expressions that it was made from. A temporal one is left out.
    pub(crate) fn claims(&self, goals: &IndexVec<GoalId, Goal>) -> IndexVec<GoalId, Vec<Expr>> {
        let claims = |(goal, owner): (&Goal, &Option<usize>)| match owner {
            Some(case) if !goal.is_temporal() => {
                self.cases[*case].property.question.atoms().into_iter().cloned().collect()
            }
            _ => Vec::new(),
        };
        goals.iter().zip(&self.owners).map(claims).collect()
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

    /// Tells how many markings the explicit search has stored, and once a second how the check is going.
    pub(crate) fn progress(&mut self, stored: u64, headway: Headway) {
        (self.tell)(News::Progress(stored));
        let Some(headway) = self.pulse.beat(self.budget.elapsed(), headway) else { return };
        for at in 0..self.cases.len() {
            if !self.cases[at].is_said_to_wait && self.awaits_errors(&self.cases[at]) {
                self.cases[at].is_said_to_wait = true;
                (self.tell)(News::AwaitsErrors(at));
            }
        }
        (self.tell)(News::Headway(headway));
    }

    /// Whether nothing but the search for model errors keeps a case from its verdict.
    fn awaits_errors(&self, case: &Case) -> bool {
        let is_settled = |goal| self.settled(goal).is_some();
        self.errors.is_none()
            && case.outcome.is_none()
            && case.goal.is_some_and(is_settled)
            && case.failure.is_none_or(is_settled)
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
        let is_better =
            |known: &Evidence| known.is_final || (known.finding.has_path() && !finding.has_path());
        if self.evidence[goal].as_ref().is_some_and(is_better) {
            return;
        }
        let heard = self.evidence[goal].as_ref().map_or(self.budget.elapsed(), |known| known.heard);
        self.evidence[goal] = Some(Evidence { finding, engine, is_final, heard });
        match self.owners[goal] {
            Some(case) => self.deliberate(case..case + 1, close),
            None => self.deliberate(0..self.cases.len(), close),
        }
    }

    /// The evidence for a goal, once nothing will replace it.
    fn settled(&self, goal: GoalId) -> Option<&Evidence> {
        self.evidence.get(goal)?.as_ref().filter(|evidence| evidence.is_final)
    }

    /// Tells what the evidence now decides: the model errors, the given cases, and the census.
    fn deliberate(&mut self, cases: std::ops::Range<usize>, close: &dyn Fn(GoalId)) {
        if self.errors.is_none()
            && let Some(evidence) = self.settled(ERRORS)
        {
            let errors = self.model_errors(evidence);
            (self.tell)(News::ModelErrors(self.errors.insert(errors)));
        }
        for at in cases {
            if self.cases[at].outcome.is_none()
                && let Some(outcome) = self.decide(&self.cases[at])
            {
                let case = &mut self.cases[at];
                for goal in [case.goal, case.failure].into_iter().flatten() {
                    close(goal);
                }
                (self.tell)(News::Property(at, case.outcome.insert(outcome)));
            }
        }
        if self.census.is_none() {
            self.census = self.decide_census();
            if let Some(Ok(census)) = &self.census {
                (self.tell)(News::Census(census));
            }
        }
    }

    /// The census or why there is none, if enough is known.
    fn decide_census(&self) -> Option<Result<Census, String>> {
        let Evidence { finding: Finding::Census(census), engine, .. } =
            self.settled(self.census_goal?)?
        else {
            return None;
        };
        let objection = match self.objection() {
            Some(objection) => objection,
            // The search for model errors may never end in an infinite state space.
            None if census.is_infinite && self.truncation.is_none() => None,
            None => return None,
        };
        Some(match objection.or_else(|| self.discrepancy().map(Verdict::Unknown)) {
            Some(Verdict::Unknown(reason) | Verdict::Error(reason)) => Err(reason),
            _ => Ok(Census { engine, ..Census::clone(census) }),
        })
    }

    /// What stands in place of any verdict about the whole state space, once that is known.
    fn objection(&self) -> Option<Option<Verdict>> {
        let objection = self.errors.as_ref()?.objection();
        Some(objection.or_else(|| self.discrepancy().map(Verdict::Unknown)))
    }

    /// Why nothing that the engines see can be trusted, if the audit finds that so or a stack ran out.
    fn discrepancy(&self) -> Option<String> {
        // Unlike other limits, this one may stop one engine and spare another that then rules out errors.
        if net::stack::was_spent() {
            return Some("some calls were too deep for the stack that `ulimit -v` leaves".into());
        }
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
        match finding {
            Finding::Hopeless(stop) => Some(Outcome::unknown(format!("the check {stop}"))),
            Finding::Decided(decision) => self.decide_temporal(case.property, decision, engine),
            Finding::Reached(None) if case.may_fail => {
                Some(Outcome::unknown("there is no trace to tell a violation from an error".into()))
            }
            Finding::Reached(path) => {
                let expected = Some(Value::Bool(!is_invariant));
                Some(self.confirm(question, path, engine, verdict(!is_invariant), expected))
            }
            // The other findings speak of the whole state space.
            _ if let Some(objection) = self.objection()? => Some(Outcome::bare(objection)),
            Finding::Maximum(most, path) => {
                let outcome =
                    self.confirm(question, path, engine, Verdict::Holds, Some(Value::Int(*most)));
                let value = (outcome.verdict == Verdict::Holds).then_some(Bound::Exactly(*most));
                Some(Outcome { value, ..outcome })
            }
            Finding::Unbounded(pump) => Some(self.confirm_pump(question, pump.as_ref(), engine)),
            _ => Some(Outcome { engine: Some(engine), ..Outcome::bare(verdict(is_invariant)) }),
        }
    }

    /// The outcome of a CTL or LTL property, unless it must wait for the search for model errors.
    fn decide_temporal(
        &self,
        property: &Property,
        decision: &Decision,
        engine: &'static str,
    ) -> Option<Outcome> {
        // A lasso that violates an LTL formula is a whole run, whatever else the net can do.
        let is_lasso = decision.path.as_ref().is_some_and(|path| path.loop_start.is_some());
        let stands_alone =
            is_lasso && matches!(property.question, Question::Ltl(_)) && self.truncation.is_none();
        if !stands_alone && let Some(objection) = self.objection()? {
            return Some(Outcome::bare(objection));
        }
        Some(self.confirm_temporal(property, decision, engine))
    }

    /// The findings that have waited for a better path for as long as is reasonable become final.
    pub(crate) fn ripen(&mut self, close: &dyn Fn(GoalId)) {
        let now = self.budget.elapsed();
        for goal in self.evidence.indices() {
            if Some(goal) == self.census_goal {
                continue;
            }
            let is_ripe = |evidence: &mut Evidence| evidence.is_ripe(now, self.budget);
            if let Some(Evidence { finding, engine, .. }) = self.evidence[goal].take_if(is_ripe) {
                close(goal);
                self.hear(goal, finding, engine, true, close);
            }
        }
    }

    /// Decides what the findings at hand allow, with no wait for better ones.
    pub(crate) fn make_do(&mut self) {
        for evidence in self.evidence.iter_mut().flatten() {
            evidence.is_final = true;
        }
        if !self.evidence.is_empty() {
            self.deliberate(0..self.cases.len(), &|_| {});
        }
    }

    /// Whatever is still open is unknown for `reason`.
    pub(crate) fn conclude(mut self, reason: &str) -> Summary {
        if self.errors.is_none() && self.evidence.first().is_none_or(Option::is_none) {
            let all = 0..self.cases.len();
            let waiting = Vec::from_iter(all.filter(|at| self.awaits_errors(&self.cases[*at])));
            (self.tell)(News::ModelErrors(self.errors.insert(ModelErrors::Unknown(reason.into()))));
            for at in waiting {
                let outcome = self.cases[at].outcome.insert(ModelErrors::awaited(reason));
                (self.tell)(News::Property(at, outcome));
            }
        }
        self.make_do();
        let discrepancy = self.lowered.as_ref().and_then(|lowered| lowered.discrepancy.get());
        if let (Some(Some(why)), Some(ModelErrors::None)) = (discrepancy, &self.errors) {
            self.errors = Some(ModelErrors::Unknown(why.clone()));
        }
        let objection = self.errors.as_ref().and_then(ModelErrors::objection);
        let fallback = objection.unwrap_or_else(|| Verdict::Unknown(reason.into()));
        let mut outcomes = Vec::new();
        for (at, case) in self.cases.into_iter().enumerate() {
            if let Some(outcome) = case.outcome {
                outcomes.push(outcome);
            } else {
                let outcome = Outcome::bare(fallback.clone());
                (self.tell)(News::Property(at, &outcome));
                outcomes.push(outcome);
            }
        }
        let missing = match &fallback {
            Verdict::Error(reason) | Verdict::Unknown(reason) => reason,
            _ => reason,
        };
        let census = self.census.unwrap_or_else(|| Err(missing.into()));
        if self.wants_census
            && let Err(reason) = &census
        {
            (self.tell)(News::NoCensus(reason));
        }
        Summary { outcomes, errors: self.errors.unwrap_or(ModelErrors::None), census }
    }
}
