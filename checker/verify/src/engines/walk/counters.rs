//! Walks on a net whose events are fixed effects, for all kinds of goal at once.
//!
//! A walk *roams* by some gait, or *aims* at a goal along the plans of the outlook, and both may
//! fire an event many times in one step. One that *tells a story* takes single steps until it ends
//! or comes round, and temporal formulas are evaluated on it. Each kind gets the same work.

use budget::{Budget, Stop};
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};

use super::LONGEST_TRACE;
use super::frontier::Frontier;
use super::gait::Gait;
use super::story::Story;
use super::trail::Trail;
use crate::engines::agenda::{Board, Bounds, Finding, Goal, GoalId};
use crate::engines::start;
use crate::logic::Decision;
use crate::lower::{
    Circuit, Condition, EventId, Form, Interpreter, Outlook, Quantity, Signal, Stepper,
};
use crate::trace::Path;

const SHORTEST_WALK: usize = 64;
const LONGEST_WALK: usize = 1 << 22;
/// After so much work for each slot and effect, it goes on only for targets. Other goals are mostly not for walks.
const PATIENCE: u64 = 4_000_000;

/// What the alarm of a goal is about.
#[derive(Clone, Copy)]
enum Watch {
    Nothing,
    /// With the length of the shortest trace so far.
    Target(Signal, usize),
    /// That the sum is at most its highest value so far.
    Record(Signal, i64),
    /// A position among the stories.
    Story(usize),
}

#[derive(Clone, Copy)]
enum Kind {
    Roam,
    Aim,
    Tell,
}

pub(super) struct Walker<'b> {
    circuit: Circuit,
    outlook: Outlook,
    frontier: Frontier,
    board: &'b Board<'b>,
    budget: Budget,
    random: Rng,
    watches: IndexVec<GoalId, Watch>,
    stories: Vec<Story<'b>>,
    /// The firings so far, and their events if paths are wanted.
    steps: usize,
    events: Vec<EventId>,
    /// The maxima whose records this walk has broken, each with the firings up to there.
    records: indexmap::IndexMap<GoalId, usize>,
    is_telling: bool,
    is_alone: bool,
}

impl<'b> Walker<'b> {
    /// Nothing if only the evaluator can tell some target.
    pub(super) fn new(
        interpreter: &Interpreter,
        board: &'b Board<'b>,
        is_alone: bool,
        seed: u64,
    ) -> Option<Self> {
        let mut circuit = Circuit::new(&interpreter.lowered);
        let mut watches = index_vec![Watch::Nothing; board.agenda.goals.len()];
        let mut stories = Vec::new();
        for (id, goal) in board.agenda.open_goals() {
            match goal {
                Goal::Reach(target) => {
                    let signal = circuit.watch(target)?;
                    circuit.alarm(signal, id.index());
                    watches[id] = Watch::Target(signal, usize::MAX);
                }
                Goal::Maximum(Quantity::Sum(sum), _) if sum.indicators.is_empty() => {
                    let terms = Vec::from_iter(
                        sum.merged_tokens().iter().map(|term| (term.slot, term.factor)),
                    );
                    let at_first = terms
                        .iter()
                        .map(|(slot, factor)| factor * i64::from(circuit.state()[*slot]));
                    let below = at_first.sum::<i64>() - 1;
                    let signal = circuit.watch(&Form::AtMost(terms, below).into())?;
                    circuit.alarm(!signal, id.index());
                    watches[id] = Watch::Record(signal, below + sum.constant);
                }
                Goal::Maximum(..) => return None,
                Goal::Ctl(formula) | Goal::Ltl(formula, _) if formula.fairness.is_empty() => {
                    if let Some(story) = Story::new(id, formula, &mut circuit, id.index()) {
                        watches[id] = Watch::Story(stories.len());
                        stories.push(story);
                    }
                }
                _ => {}
            }
        }
        Some(Walker {
            circuit,
            outlook: Outlook::new(&interpreter.lowered),
            frontier: Frontier::new(interpreter.lowered.events.len()),
            board,
            budget: interpreter.budget.clone(),
            random: Rng::with_seed(seed),
            watches,
            stories,
            steps: 0,
            events: Vec::new(),
            records: Default::default(),
            is_telling: false,
            is_alone,
        })
    }

    pub(super) fn run(&mut self, mut stepper: Stepper) -> Result<(), Stop> {
        let tokens = self.circuit.state().iter().map(|count| *count as usize).sum::<usize>();
        let mut work = [0; 3];
        let mut walks = [0usize; 3];
        loop {
            self.budget.poll()?;
            let is_patient = self.circuit.work < PATIENCE * self.outlook.cost.min(1_000);
            let is_wanted = |id: &GoalId| match self.watches[*id] {
                Watch::Target(..) => true,
                Watch::Record(..) => is_patient,
                Watch::Story(_) | Watch::Nothing => false,
            };
            let open =
                Vec::from_iter(self.board.agenda.open_goals().map(|(id, _)| id).filter(is_wanted));
            self.stories.retain(|_| is_patient);
            let has_stories = self.stories.iter().any(|story| self.is_open(story));
            let kinds = [
                (Kind::Roam, !open.is_empty()),
                (Kind::Aim, !open.is_empty()),
                (Kind::Tell, has_stories),
            ];
            let useful =
                kinds.into_iter().filter(|(_, is_useful)| *is_useful).map(|(kind, _)| kind);
            let Some(kind) = useful.min_by_key(|kind| work[*kind as usize]) else { return Ok(()) };
            walks[kind as usize] += 1;
            // Each length gets about the same share of the time.
            let length = |shortest: usize| {
                (shortest << walks[kind as usize].trailing_zeros()).min(LONGEST_WALK)
            };
            let before = self.circuit.work;
            self.circuit.work += self.watches.len() as u64;
            self.begin(matches!(kind, Kind::Tell));
            match kind {
                Kind::Roam => self.roam(length(SHORTEST_WALK))?,
                Kind::Aim => {
                    let id = open[self.random.usize(..open.len())];
                    self.aim(id, length(8))?;
                }
                Kind::Tell => {
                    self.tell(length(SHORTEST_WALK + 4 * tokens.min(LONGEST_WALK)), &mut stepper)?
                }
            }
            self.publish_records(&open);
            self.frontier.end_walk(&self.events, &mut self.random);
            work[kind as usize] += self.circuit.work - before;
        }
    }

    fn is_open(&self, story: &Story) -> bool {
        self.board.agenda.is_open(story.id) && matches!(self.watches[story.id], Watch::Story(_))
    }

    fn begin(&mut self, is_telling: bool) {
        self.is_telling = false;
        self.steps = 0;
        self.events.clear();
        let goes_on = !is_telling && self.random.bool();
        if goes_on && let Some(camp) = self.frontier.camp(&mut self.random) {
            self.steps = camp.steps;
            self.events.clone_from(&camp.events);
            self.circuit.move_to(&camp.state);
        } else {
            let lowered = self.circuit.lowered.clone();
            self.circuit.move_to(&lowered.initial);
        }
        self.listen();
        self.is_telling = is_telling;
    }

    /// False if the event cannot fire, or the trace has no room.
    fn fire(&mut self, event: EventId, most: u32) -> bool {
        let wants_paths = self.board.agenda.wants_paths;
        let room = if wants_paths { (LONGEST_TRACE - self.steps) as u32 } else { u32::MAX };
        let times = self.circuit.degree(event, most.min(room));
        if times == 0 {
            return false;
        }
        self.circuit.fire(event, times);
        self.steps += times as usize;
        if wants_paths {
            self.events.resize(self.steps, event);
        }
        self.frontier.note(event, &mut self.circuit, self.steps);
        if !self.circuit.rung.is_empty() {
            self.listen();
        }
        true
    }

    fn listen(&mut self) {
        while let Some(id) = self.circuit.rung.pop().map(GoalId::new) {
            match self.watches[id] {
                Watch::Target(signal, shortest)
                    if self.board.agenda.is_open(id)
                        && self.steps < shortest
                        && self.circuit.holds(signal) =>
                {
                    self.watches[id] = Watch::Target(signal, self.steps);
                    self.board.submit(id, Finding::Reached(self.path(self.steps)), self.is_alone);
                }
                Watch::Record(signal, best) if !self.circuit.holds(signal) => {
                    self.watches[id] = Watch::Record(signal, best + self.circuit.loosen(signal));
                    self.records.insert(id, self.steps);
                }
                Watch::Story(at) if self.is_telling => {
                    self.stories[at].follow(&self.circuit, self.steps)
                }
                _ => {}
            }
        }
    }

    /// The first so many firings without their loops, if a path is wanted.
    fn path(&self, steps: usize) -> Option<Path> {
        let events = self.events.get(..steps).filter(|_| self.board.agenda.wants_paths)?;
        Some(Trail::along(&self.circuit.lowered, events))
    }

    fn bounds(&self, id: GoalId) -> Option<&'b Bounds> {
        if let Goal::Maximum(_, bounds) = &self.board.agenda.goals[id] {
            Some(bounds)
        } else {
            None
        }
    }

    fn publish_records(&mut self, open: &[GoalId]) {
        for (id, steps) in std::mem::take(&mut self.records) {
            if let (Some(bounds), Watch::Record(_, best)) = (self.bounds(id), self.watches[id]) {
                bounds.reach(best, || self.path(steps));
            }
        }
        for id in open {
            if self
                .bounds(*id)
                .is_some_and(|bounds| self.board.submit_if_met(*id, bounds, self.is_alone))
            {
                self.watches[*id] = Watch::Nothing;
            }
        }
    }

    fn roam(&mut self, length: usize) -> Result<(), Stop> {
        let gait = Gait::any(&mut self.random);
        let is_greedy = self.random.bool();
        for _ in 0..length {
            self.budget.poll()?;
            let Some(event) =
                gait.choose(&mut self.circuit, &self.frontier.firings, None, &mut self.random)
            else {
                break;
            };
            let most = match (gait.repeats, is_greedy) {
                (false, _) => 1,
                (true, true) => 1 << 16,
                (true, false) => self.random.u32(1..=self.circuit.degree(event, 1 << 16).max(1)),
            };
            if !self.fire(event, most) {
                break;
            }
        }
        Ok(())
    }

    fn look(&mut self) {
        self.outlook.look(self.circuit.state(), Some(&mut self.random));
        self.circuit.work += self.outlook.cost;
    }

    /// Follows at most so many plans, each from where the last got stuck.
    fn aim(&mut self, id: GoalId, plans: usize) -> Result<(), Stop> {
        let (target, first_step) = match (&self.board.agenda.goals[id], self.watches[id]) {
            (Goal::Reach(target), _) if !matches!(target.form(), Some(Form::Dead)) => {
                (target.clone(), target.clone())
            }
            (Goal::Maximum(quantity, bounds), Watch::Record(_, best)) => {
                let leap = 1 << self.random.u32(..17);
                (
                    quantity.at_least(bounds.ceiling().min(best.saturating_add(leap))),
                    quantity.at_least(best),
                )
            }
            _ => return self.roam(plans * SHORTEST_WALK),
        };
        let mut seed = self.random.u64(..);
        let restlessness = self.random.u8(..4);
        for _ in 0..plans {
            self.budget.poll()?;
            if self.random.u8(..8) < restlessness {
                let length = 1 << self.random.u32(..5);
                self.roam(length)?;
                seed = self.random.u64(..);
            }
            self.look();
            if self.is_hopeless(&first_step) || !self.board.agenda.is_open(id) {
                break;
            }
            let mut has_moved = false;
            for (event, times) in self.outlook.plan(&target, seed) {
                has_moved |= self.fire(event, times);
            }
            if !has_moved {
                self.roam(4)?;
            }
        }
        Ok(())
    }

    fn is_hopeless(&mut self, target: &Condition) -> bool {
        self.circuit.enabled().is_empty() || self.outlook.constant(target) == Some(false)
    }

    /// Takes up to so many steps by some gait, and then looks for a loop as Brent does.
    fn tell(&mut self, length: usize, stepper: &mut Stepper) -> Result<(), Stop> {
        let mut gait = Gait::any(&mut self.random);
        let mut next_mark = self.random.usize(..length);
        let mut stride = 8;
        let mut mark = None;
        let mut last = None;
        let mut has_come_round = false;
        for story in &mut self.stories {
            story.begin(&self.circuit);
        }
        while !has_come_round && self.steps < 2 * length {
            self.budget.poll()?;
            if self.steps == next_mark {
                mark = Some((self.steps, self.circuit.hash(), self.circuit.state().clone()));
                next_mark += stride;
                stride *= 2;
                gait = gait.settled();
                for story in &mut self.stories {
                    story.follow(&self.circuit, self.steps);
                    if let Some(word) = &mut story.word {
                        word.begin_loop();
                    }
                }
            }
            last = gait.choose(&mut self.circuit, &self.frontier.firings, last, &mut self.random);
            if !last.is_some_and(|event| self.fire(event, 1)) {
                break;
            }
            has_come_round = mark.as_ref().is_some_and(|(_, hash, state)| {
                *hash == self.circuit.hash() && state == self.circuit.state()
            });
        }
        self.conclude_stories(mark.filter(|_| has_come_round).map(|(steps, ..)| steps), stepper)
    }

    fn conclude_stories(
        &mut self,
        loop_start: Option<usize>,
        stepper: &mut Stepper,
    ) -> Result<(), Stop> {
        let is_dead = self.circuit.enabled().is_empty();
        let mut has_looked = false;
        for at in 0..self.stories.len() {
            self.budget.poll()?;
            if !self.is_open(&self.stories[at]) {
                continue;
            }
            let id = self.stories[at].id;
            let is_ctl = matches!(self.board.agenda.goals[id], Goal::Ctl(_));
            if is_ctl && !std::mem::replace(&mut has_looked, true) {
                self.look();
            }
            let story = &mut self.stories[at];
            story.follow(&self.circuit, self.steps);
            if is_ctl {
                if story.learn(&self.circuit, &mut self.outlook)
                    && start::conclude(id, story.formula, stepper, self.board)?.is_empty()
                {
                    self.watches[id] = Watch::Nothing;
                }
                continue;
            }
            if is_dead {
                story.stay();
            }
            let Some(loop_start) = loop_start.or(is_dead.then_some(self.steps)) else { continue };
            if story.word.as_ref().is_some_and(|word| !word.satisfies()) {
                let run = self.circuit.lowered.path(self.events.iter().copied());
                let path = self.board.agenda.wants_paths.then_some(Path {
                    loop_start: Some(loop_start),
                    shortest: false,
                    ..run
                });
                self.board.submit(
                    id,
                    Finding::Decided(Decision { path, ..Decision::bare(false) }),
                    self.is_alone,
                );
                self.watches[id] = Watch::Nothing;
            }
        }
        Ok(())
    }
}
