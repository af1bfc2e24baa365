//! Works on one goal at a time, in a net that is projected to what that goal can see.
//!
//! There it gets a walk, the state equation, a search with stubborn sets and a saturation, for four
//! times as long in each round. The answer carries over to the original net, and a trace to a
//! marking is led back to it. Each outermost temporal part of a CTL formula is a goal of its own.

pub(crate) mod declaration;
#[cfg(test)]
mod tests;
mod trial;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use budget::{Budget, Stop};

use crate::engines::agenda::{Board, Bounds, Finding, Goal, GoalId};
use crate::engines::situation::Subject;
use crate::engines::start;
use crate::logic::claims::quest;
use crate::logic::{Compiled, Decision};
use crate::lower::projection::{Keeps, Projection};
use crate::lower::{Condition, Form, Outlook, Quantity, SlotId};
use trial::{Method, Trial};

const FIRST_TURN: Duration = Duration::from_millis(5);
/// A net with a greater share of the slots is left to the engines that serve all goals at once.
const WORTHWHILE_SHARE: f64 = 0.9;
/// How deep in a condition constant parts are dropped.
const SIMPLIFIED_DEPTH: u32 = 8;

/// The engine for one net, which must be reducible. It is projected anew for each attempt at a goal.
struct Reducer<'r> {
    subject: Subject<'r>,
    /// From the initial marking.
    outlook: Outlook,
    board: &'r Board<'r>,
    budget: &'r Budget,
    methods: &'r [(Method, u32)],
    turn: Duration,
    /// Whether no other engine will look for a shorter trace.
    is_alone: bool,
}

fn run(
    subject: Subject,
    methods: &[(Method, u32)],
    is_alone: bool,
    budget: &Budget,
    board: &Board,
) -> Result<(), Stop> {
    let outlook = Outlook::new(subject.lowered);
    let turn = FIRST_TURN.max(Duration::from_nanos(50 * outlook.cost));
    let mut reducer = Reducer { subject, outlook, board, budget, methods, turn, is_alone };
    let mut waiting = Vec::from_iter(board.agenda.goals.indices());
    while !waiting.is_empty() {
        for id in std::mem::take(&mut waiting).into_iter().filter(|id| board.agenda.is_open(*id)) {
            let attempt = match &board.agenda.goals[id] {
                Goal::Reach(target) => reducer.reach(id, target),
                Goal::Maximum(quantity, bounds) => reducer.maximise(id, quantity, bounds),
                Goal::Ltl(formula, _) => reducer.decide_ltl(id, formula),
                Goal::Ctl(formula) => reducer.decide_ctl(id, formula),
                Goal::Census(_) => Ok(()),
            };
            if attempt == Err(Stop::Time) {
                waiting.push(id);
            }
            budget.poll()?;
        }
        reducer.turn = reducer.turn.saturating_mul(4);
    }
    Ok(())
}

/// Each attempt ends with [`Stop::Time`] if a longer turn may help.
impl Reducer<'_> {
    fn project(&self, visible: &[SlotId], keeps: Keeps) -> Result<Projection, Stop> {
        Projection::new(self.subject.lowered, &self.outlook.possible, visible, keeps, self.budget)
    }

    fn trial<'t>(
        &'t self,
        id: GoalId,
        projection: Option<&'t Projection>,
        wants_path: bool,
    ) -> Trial<'t> {
        let lowered: &Arc<_> =
            projection.map_or(self.subject.lowered, |projection| &projection.lowered);
        Trial {
            subject: Subject { lowered, ..self.subject },
            methods: self.methods,
            turn: self.turn,
            is_smaller: self.is_alone
                || projection.is_some_and(|own| own.share() <= WORTHWHILE_SHARE),
            wants_path,
            budget: self.budget,
            outer: (self.board.agenda, id),
        }
    }

    fn find(
        &mut self,
        id: GoalId,
        target: &Condition,
        wants_path: bool,
    ) -> Result<Option<Finding>, Stop> {
        let target = self.outlook.simplified(target, SIMPLIFIED_DEPTH);
        let is_deadlock = matches!(target.form(), Some(Form::Dead));
        let projected = match target.written_support() {
            _ if target.constant() == Some(false) => return Ok(Some(Finding::Unreachable)),
            _ if is_deadlock => Some((self.project(&[], Keeps::Runs)?, target.clone())),
            Some(visible) => {
                let projection = self.project(&visible, Keeps::Markings)?;
                projection.condition(&target).map(|target| (projection, target))
            }
            None => None,
        };
        let Some((projection, target)) = projected else {
            return self.trial(id, None, wants_path).decide(Goal::Reach(target), |_| {});
        };
        Ok(
            match self
                .trial(id, Some(&projection), wants_path)
                .decide(Goal::Reach(target), |_| {})?
            {
                Some(Finding::Reached(Some(path))) => {
                    Some(Finding::Reached(projection.lift(&path, is_deadlock)))
                }
                finding => finding,
            },
        )
    }

    fn reach(&mut self, id: GoalId, target: &Condition) -> Result<(), Stop> {
        match self.find(id, target, self.board.agenda.wants_paths)? {
            Some(finding) if finding.may_improve() => self.board.submit(id, finding, self.is_alone),
            Some(finding) => self.board.settle(id, finding),
            None => {}
        }
        Ok(())
    }

    fn maximise(&mut self, id: GoalId, quantity: &Quantity, bounds: &Bounds) -> Result<(), Stop> {
        let Quantity::Sum(sum) = quantity else { return Ok(()) };
        let mut visible = Vec::from_iter(sum.tokens.iter().map(|term| term.slot));
        for (condition, _) in &sum.indicators {
            let Some(support) = condition.written_support() else { return Ok(()) };
            visible.extend(support);
        }
        let projection = self.project(&visible, Keeps::Markings)?;
        let Some(quantity) = projection.quantity(quantity) else { return Ok(()) };
        let own = Bounds::default();
        own.cap(bounds.ceiling());
        let wants_path = self.board.agenda.wants_paths;
        // A floor is of use without its path only where none is wanted.
        if !wants_path {
            own.reach(bounds.floor(), || None);
        }
        let share = |goal: &Goal| {
            if let Goal::Maximum(_, own) = goal {
                let best = own.best();
                bounds.reach(best.0, || projection.lift(best.1.as_ref()?, false));
                bounds.cap(own.ceiling());
            }
        };
        let found = self
            .trial(id, Some(&projection), wants_path)
            .decide(Goal::Maximum(quantity, own), share);
        if let Ok(Some(Finding::Maximum(most, path))) = &found {
            bounds.reach(*most, || projection.lift(path.as_ref()?, false));
            bounds.cap(*most);
        }
        if self.board.submit_if_met(id, bounds, self.is_alone) { Ok(()) } else { found.map(drop) }
    }

    /// The value of a part that has no `X`, if a projection gives it.
    fn evaluate(
        &mut self,
        id: GoalId,
        formula: &Compiled,
        keeps: Keeps,
    ) -> Result<Option<bool>, Stop> {
        let mut visible = Vec::new();
        for at in formula.atoms() {
            let support = formula.parts[at].condition.as_ref().and_then(Condition::written_support);
            let Some(support) = support.filter(|_| formula.ignores_stuttering()) else {
                return Ok(None);
            };
            visible.extend(support);
        }
        let projection = self.project(&visible, keeps)?;
        let constants = vec![None; formula.parts.len()];
        let Some(own) = formula.excerpt(0, &constants, &mut |atom| projection.condition(atom))
        else {
            return Ok(None);
        };
        let goal =
            if keeps == Keeps::Runs { Goal::Ltl(own, OnceLock::new()) } else { Goal::Ctl(own) };
        Ok(match self.trial(id, Some(&projection), false).decide(goal, |_| {})? {
            Some(Finding::Decided(decision)) => Some(decision.holds),
            _ => None,
        })
    }

    fn simplified(
        &mut self,
        formula: &Compiled,
        root: usize,
        constants: &[Option<bool>],
    ) -> Option<Compiled> {
        formula.excerpt(root, constants, &mut |atom| {
            Some(self.outlook.simplified(atom, SIMPLIFIED_DEPTH))
        })
    }

    fn decide_ltl(&mut self, id: GoalId, formula: &Compiled) -> Result<(), Stop> {
        let constants =
            Vec::from_iter(formula.parts.iter().map(|part| part.constant.get().copied()));
        let Some(simpler) =
            self.simplified(formula, 0, &constants).filter(|_| formula.fairness.is_empty())
        else {
            return Ok(());
        };
        match self.evaluate(id, &simpler, Keeps::Runs)? {
            Some(true) => self.board.settle(id, Finding::Decided(Decision::bare(true))),
            Some(false) => self.board.offer(id, Finding::Decided(Decision::bare(false))),
            None => {}
        }
        Ok(())
    }

    fn decide_ctl(&mut self, id: GoalId, formula: &Compiled) -> Result<(), Stop> {
        if !formula.fairness.is_empty() {
            return Ok(());
        }
        let stepper = &mut self.subject.stepper(self.budget)?;
        let mut ending = Ok(());
        for at in start::conclude(id, formula, stepper, self.board)? {
            let constants = formula.constants_given(&mut |atom| self.outlook.constant(atom));
            let Some(part) = self.simplified(formula, at, &constants) else { continue };
            match self.decide_part(id, &part) {
                Ok(Some(value)) => {
                    formula.parts[at].initially.get_or_init(|| value);
                    if start::conclude(id, formula, stepper, self.board)?.is_empty() {
                        return Ok(());
                    }
                }
                Err(Stop::Time) => ending = Err(Stop::Time),
                Ok(None) | Err(_) => {}
            }
        }
        ending
    }

    /// A part that only asks for a marking allows the strongest reductions.
    fn decide_part(&mut self, id: GoalId, formula: &Compiled) -> Result<Option<bool>, Stop> {
        let root = &formula.parts[0];
        if let Some(quest) = quest(root.kind, &root.children)
            && let (None, false, &[(goal, value)]) = (quest.hold, quest.is_step, &quest.goal[..])
            && let Some(atom) = &formula.parts[goal].condition
        {
            let found = self.find(id, &if value { atom.clone() } else { atom.not() }, false)?;
            return Ok(found.map(|found| matches!(found, Finding::Reached(_)) != quest.is_negated));
        }
        self.evaluate(id, formula, Keeps::Choices)
    }
}
