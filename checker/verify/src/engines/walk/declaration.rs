//! Takes the search for a marking, on any net whose markings are not listed yet.

use budget::{Budget, Stop};

use super::Walker;
use crate::engines::agenda::{Board, Goal};
use crate::engines::job::Job;
use crate::engines::situation::{Explorer, Situation};
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "walk";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Walk,
    name: "walk",
    reported_as: REPORTED_AS,
    summary: "Random walks, which find markings and prove nothing",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let is_of_use = situation.is_alone || situation.explored_by != Explorer::Explicit;
    if !is_of_use || !situation.has(|goal| matches!(goal, Goal::Reach(_))) {
        return Vec::new();
    }
    vec![Job::new(REPORTED_AS, 3.0, |budget, board| Ok(walk(situation, budget, board)?))]
}

/// Walks until no marking is left to look for. Another engine may end its own job with this.
pub(crate) fn walk(situation: &Situation, budget: &Budget, board: &Board) -> Result<(), Stop> {
    let board = &Board { engine: REPORTED_AS, ..board.clone() };
    Walker::new(situation.subject.stepper(budget)?, board, situation.is_alone).run()
}
