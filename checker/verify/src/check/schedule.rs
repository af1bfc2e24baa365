//! Which engines work on a check.

use std::sync::{Mutex, PoisonError};

use budget::Stop;

use super::race::Race;
use crate::engines::agenda::Setback;
use crate::engines::coverability::Tree;
use crate::engines::explicit::Search;
use crate::engines::job::Job;
use crate::engines::situation::{Explorer, Situation, Subject};
use crate::engines::symbolic::{OrderRace, Space};
use crate::engines::{
    Declaration, Engine, bounded, compositional, coverability, equation, explicit, hierarchical,
    reduction, symbolic, walk,
};

/// Among jobs with the same handicap, those of the earlier rows get the first turns.
const SCHEDULE: [Declaration; 9] = [
    reduction::declaration::DECLARATION,
    symbolic::declaration::DECLARATION,
    hierarchical::declaration::DECLARATION,
    walk::declaration::DECLARATION,
    equation::declaration::DECLARATION,
    compositional::declaration::DECLARATION,
    coverability::declaration::DECLARATION,
    bounded::declaration::DECLARATION,
    explicit::declaration::DECLARATION,
];

/// Slots read by the explicit search on its own, which settles a small net before any race begins.
const HEAD_START: u64 = 400_000;

impl Engine {
    /// Each with its name and what it does.
    pub const ALL: &[(&str, Engine, &str)] = &{
        let auto = ("auto", Engine::Auto, "Race the engines; the first sound answer stands");
        let mut all = [auto; SCHEDULE.len() + 1];
        let mut row = 0;
        while row < SCHEDULE.len() {
            let Declaration { engine, name, summary, .. } = SCHEDULE[row];
            all[engine as usize] = (name, engine, summary);
            row += 1;
        }
        all
    };

    /// The engine that has this name, or reports under it.
    pub fn named(name: &str) -> Option<Engine> {
        let mut all = Engine::ALL.iter();
        all.find(|(own, engine, _)| *own == name || engine.reported_as() == Some(name))
            .map(|row| row.1)
    }

    /// The name that its results carry.
    pub fn reported_as(self) -> Option<&'static str> {
        SCHEDULE.iter().find(|row| row.engine == self).map(|row| row.reported_as)
    }
}

/// What is kept of the engines' work from one check to the next.
#[derive(Default)]
pub(crate) struct Explored {
    pub search: Option<Search>,
    pub space: Option<Space>,
}

impl Explored {
    /// The engine that has the whole state space.
    pub(crate) fn by(&self) -> Explorer {
        if self.space.is_some() {
            Explorer::Symbolic
        } else if self.search.as_ref().is_some_and(Search::is_complete) {
            Explorer::Explicit
        } else {
            Explorer::Nobody
        }
    }
}

/// Runs the `chosen` engine, or for [`Engine::Auto`] all that are of use.
pub(crate) fn run(
    subject: Subject,
    chosen: Engine,
    race: &mut Race,
    explored: &mut Explored,
) -> Result<(), Stop> {
    let is_alone = chosen != Engine::Auto;
    let explored_by = explored.by();
    let had_head_start = !is_alone && explored_by != Explorer::Explicit && !subject.is_vast();
    let is_infinite = had_head_start && first_look(subject, race, explored)?;
    let may_count = chosen == Engine::Reduction
        || (!is_alone && explored_by == Explorer::Nobody && !is_infinite);
    let counting = if may_count {
        reduction::declaration::counting(subject, race.agenda, is_alone, race.budget)?
    } else {
        None
    };
    let Subject { net, hints, lowered } = subject;
    let situation = Situation {
        subject,
        agenda: race.agenda,
        is_alone,
        explored_by,
        threads: race.budget.limits().threads,
        had_head_start,
        is_infinite,
        search: Mutex::new(explored.search.take()),
        whole: OrderRace::new(net, hints, lowered.clone(), explored.space.take()),
        counting,
    };
    let wants_a_diagram = chosen == Engine::Symbolic || (!is_alone && situation.needs_a_diagram());

    let rows = SCHEDULE.iter().filter(|row| !is_alone || row.engine == chosen);
    let result = race.run(rows.flat_map(|row| (row.jobs)(&situation)).collect());

    explored.space = situation.whole.take_winner();
    explored.search = situation.search.lock().unwrap_or_else(PoisonError::into_inner).take();
    if wants_a_diagram && explored.space.is_none() && !hints.orders.is_empty() {
        blame_the_order_hint(race.setbacks);
    }
    result
}

/// Gives the explicit engine its head start. Says whether the net turns out to be infinite.
fn first_look(subject: Subject, race: &mut Race, explored: &mut Explored) -> Result<bool, Stop> {
    let is_new = explored.by() == Explorer::Nobody;
    let mut is_infinite = false;
    let name = explicit::declaration::DECLARATION.reported_as;
    race.run(vec![Job::new(name, 1.0, |budget, board| {
        explicit::declaration::head_start(
            subject,
            &mut explored.search,
            HEAD_START,
            budget,
            board,
        )?;
        if is_new && board.agenda.has(|_| true) && !subject.is_wide() {
            is_infinite = Tree::new(subject.stepper(budget)?)?.finds_a_pump(HEAD_START as usize)?;
        }
        Ok(())
    })])?;
    Ok(is_infinite)
}

/// An `order` is obeyed even if it is poor, so it is the first suspect when no diagram was built.
fn blame_the_order_hint(setbacks: &mut Vec<Setback>) {
    if let Some(last) = setbacks.last().filter(|last| last.stop != super::race::CRASH) {
        let remark = Some("try without the `order` hint, or run `tessera tune`".into());
        setbacks.insert(0, Setback { stop: last.stop, remark });
    }
}
