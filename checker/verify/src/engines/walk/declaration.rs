//! Takes the search for a marking, on any net whose markings are not listed yet, and on a net of
//! counters maxima and temporal goals too.

use budget::{Budget, Stop};

use crate::engines::agenda::{Board, Goal};
use crate::engines::job::Job;
use crate::engines::situation::{Explorer, Situation};
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "walk";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Walk,
    name: "walk",
    reported_as: REPORTED_AS,
    summary: "Random and guided walks, which find markings and runs",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let is_of_use = situation.is_alone || situation.explored_by != Explorer::Explicit;
    let takes_all = situation.subject.lowered.is_plain() && situation.is_new();
    let has_work = situation.has(|goal| matches!(goal, Goal::Reach(_)))
        || (takes_all && situation.has(|goal| !goal.is_census()));
    if !is_of_use || !has_work {
        return Vec::new();
    }
    vec![Job::new(REPORTED_AS, 3.0, |budget, board| Ok(walk(situation, budget, board)?))]
}

/// Walks until no marking is left to look for. Another engine may end its own job with this.
pub(crate) fn walk(situation: &Situation, budget: &Budget, board: &Board) -> Result<(), Stop> {
    let board = &Board { engine: REPORTED_AS, ..board.clone() };
    super::run(situation.subject.stepper(budget)?, board, situation.is_alone, 1)
}
