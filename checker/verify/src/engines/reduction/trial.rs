//! One turn of each method at one goal, on an agenda of its own.

use std::sync::mpsc::channel;
use std::time::Duration;

use budget::{Budget, Stop};
use index_vec::index_vec;

use crate::engines::agenda::{Agenda, Board, Finding, Goal, GoalId, Message};
use crate::engines::explicit::{Stubborn, decide_locally, decide_ltl_stubbornly};
use crate::engines::situation::Subject;
use crate::engines::symbolic::Space;
use crate::engines::{equation, walk};
use crate::lower::order;

const ONLY: GoalId = GoalId::from_raw_unchecked(0);

pub(super) struct Trial<'t> {
    pub subject: Subject<'t>,
    pub methods: &'t [(Method, u32)],
    pub turn: Duration,
    /// Whether it is worth doing again on this net what other engines do on the whole.
    pub is_smaller: bool,
    pub wants_path: bool,
    pub budget: &'t Budget,
    /// The goal that it serves.
    pub outer: (&'t Agenda, GoalId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    Walk,
    Equation,
    Search,
    Saturation,
}

/// Each with its number of half turns.
pub(super) const METHODS: [(Method, u32); 4] =
    [(Method::Walk, 1), (Method::Equation, 2), (Method::Search, 2), (Method::Saturation, 4)];

impl Trial<'_> {
    /// [`Stop::Time`] if a longer turn may help. `look_back` sees the goal as the methods have left it.
    pub(super) fn decide(
        &self,
        goal: Goal,
        look_back: impl FnOnce(&Goal),
    ) -> Result<Option<Finding>, Stop> {
        let agenda = &Agenda::new(index_vec![goal], self.wants_path);
        let (sender, receiver) = channel();
        let board = &Board { agenda, sender, engine: "" };
        let is_ctl = matches!(agenda.goals[ONLY], Goal::Ctl(_));
        let mut ending = Ok(None);
        for (method, halves) in self.methods.iter().copied() {
            let is_of_use = self.is_smaller || (method == Method::Search && !is_ctl);
            if !is_of_use || !agenda.is_open(ONLY) || !self.outer.0.is_open(self.outer.1) {
                continue;
            }
            let budget = self.budget.slice((self.turn / 2).saturating_mul(halves));
            // A walk never ends by itself, so it is no reason for another round.
            if self.apply(method, &budget, board) == Err(Stop::Time) && method != Method::Walk {
                ending = Err(Stop::Time);
            }
        }
        look_back(&agenda.goals[ONLY]);
        let findings = receiver.try_iter().filter_map(|message| match message {
            Message::Found { finding: Finding::Hopeless(_), .. } | Message::GaveUp(_) => None,
            Message::Found { finding, .. } => Some(finding),
        });
        findings.last().map_or(ending, |finding| Ok(Some(finding)))
    }

    fn apply(&self, method: Method, budget: &Budget, board: &Board) -> Result<(), Stop> {
        let Subject { net, hints, lowered } = self.subject;
        let mut stepper = self.subject.stepper(budget)?;
        match (method, &board.agenda.goals[ONLY]) {
            (Method::Walk, _) => walk::run(stepper, board, true, self.turn.as_micros() as u64)?,
            (Method::Equation, _) => equation::run(&mut stepper, true, board)?,
            (Method::Search, Goal::Reach(target)) => {
                board.settle(ONLY, Stubborn::new(stepper).search(target, self.wants_path)?);
            }
            (Method::Search, Goal::Maximum(quantity, bounds)) => {
                if let Some(first) = equation::first_value(&mut stepper, quantity)? {
                    bounds.reach(first, || Some(lowered.path([])));
                }
                while !board.submit_if_met(ONLY, bounds, true) {
                    let floor = bounds.floor();
                    let mut search = Stubborn::new(self.subject.stepper(budget)?);
                    match search.search(&quantity.at_least(floor + 1), self.wants_path)? {
                        Finding::Reached(path) => {
                            let value = search.value(quantity)?.unwrap_or(floor + 1);
                            bounds.reach(value, || path);
                        }
                        _ => bounds.cap(floor),
                    }
                }
            }
            (Method::Search, Goal::Ltl(..)) => decide_ltl_stubbornly(&mut stepper, board)?,
            (Method::Search, _) => decide_locally(&mut stepper, board)?,
            (Method::Saturation, _) => {
                let order = order::candidates(net, hints, lowered, budget)?.swap_remove(0);
                let mut space = Space::new(stepper.interpreter, order)?;
                space.explore(budget)?;
                if let Some(finding) = space.answer(ONLY, board)? {
                    board.settle(ONLY, finding);
                }
            }
        }
        Ok(())
    }
}
