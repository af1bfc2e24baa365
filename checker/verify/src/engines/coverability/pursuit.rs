//! Searches backwards from each goal in turn, with ever more patience.

use budget::Stop;

use super::backward::{Ending, Search};
use crate::engines::agenda::{Board, Finding, Goal, GoalId};
use crate::engines::equation::{Equation, Solver, first_value};
use crate::lower::{Condition, Quantity, Stepper};
use crate::trace::Path;

/// The needs that a search may look at in each round, and how far a maximum may rise in one.
const PATIENCES: [usize; 4] = [200, 2_000, 20_000, 200_000];
const MOST_STEPS_UP: u32 = 16;
/// Slots and effects. On a larger net, each step backwards has too many ways to go.
const LARGEST_NET: usize = 150_000;

enum Quarry<'g> {
    Marking(&'g Condition),
    /// With the highest value so far, and a run to it.
    Maximum(&'g Quantity, i64, Path),
}

struct Pursuer<'p> {
    solver: Solver<'p>,
    stepper: &'p mut Stepper,
    board: &'p Board<'p>,
    patience: usize,
    is_alone: bool,
}

/// Takes on targets and maxima. `is_alone` says that no other engine will look for a shorter trace.
pub(crate) fn run_backwards(
    stepper: &mut Stepper,
    is_alone: bool,
    board: &Board,
) -> Result<(), Stop> {
    let equation = &Equation::new(&stepper.interpreter.lowered);
    if equation.size > LARGEST_NET {
        return Ok(());
    }
    let mut waiting = Vec::new();
    for (id, goal) in board.agenda.open_goals() {
        match goal {
            Goal::Reach(target) => waiting.push((id, Quarry::Marking(target))),
            Goal::Maximum(quantity, _) if let Some(first) = first_value(stepper, quantity)? => {
                let nowhere = Path { shortest: true, ..Path::default() };
                waiting.push((id, Quarry::Maximum(quantity, first, nowhere)));
            }
            _ => {}
        }
    }
    for patience in PATIENCES {
        let solver = Solver::new(equation, &stepper.interpreter.budget);
        let mut pursuer = Pursuer { solver, stepper, board, patience, is_alone };
        for (id, mut quarry) in std::mem::take(&mut waiting) {
            let is_unfinished = match &mut quarry {
                Quarry::Marking(target) => pursuer.reach(id, target)?,
                Quarry::Maximum(quantity, best, run) => pursuer.climb(id, quantity, best, run)?,
            };
            if is_unfinished {
                waiting.push((id, quarry));
            }
        }
    }
    Ok(())
}

impl Pursuer<'_> {
    /// Nothing if the goal has been settled meanwhile.
    fn search(&mut self, id: GoalId, target: &Condition) -> Result<Option<Ending>, Stop> {
        if !self.board.agenda.is_open(id) {
            return Ok(None);
        }
        let mut search = Search { equation: self.solver.equation, stepper: self.stepper, target };
        search.run(&mut self.solver, self.patience).map(Some)
    }

    /// Whether more patience may help.
    fn reach(&mut self, id: GoalId, target: &Condition) -> Result<bool, Stop> {
        match self.search(id, target)? {
            Some(Ending::Reached(run)) => self.tell(id, Finding::Reached, run),
            Some(Ending::Unreachable) => self.board.settle(id, Finding::Unreachable),
            Some(Ending::Unfinished) => return Ok(true),
            Some(Ending::Misled) | None => {}
        }
        Ok(false)
    }

    /// Follows each run to a higher value with a search for one higher still. Whether more patience may help.
    fn climb(
        &mut self,
        id: GoalId,
        quantity: &Quantity,
        best: &mut i64,
        run: &mut Path,
    ) -> Result<bool, Stop> {
        for _ in 0..MOST_STEPS_UP {
            match self.search(id, &quantity.at_least(best.saturating_add(1)))? {
                Some(Ending::Reached(higher)) => {
                    *best += 1;
                    *run = higher;
                }
                Some(Ending::Unreachable) => {
                    self.tell(id, |run| Finding::Maximum(*best, run), std::mem::take(run));
                    return Ok(false);
                }
                Some(Ending::Unfinished) => break,
                Some(Ending::Misled) | None => return Ok(false),
            }
        }
        Ok(true)
    }

    fn tell(&self, id: GoalId, finding: impl Fn(Option<Path>) -> Finding, run: Path) {
        self.board.submit(id, finding(self.board.agenda.wants_paths.then_some(run)), self.is_alone);
    }
}
