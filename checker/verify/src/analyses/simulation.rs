//! Random runs with statistics. In each step every enabled binding is as likely as any other.

use std::sync::Arc;

use budget::{Budget, Stop};
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use net::{Marking, Net, PlaceId, TransitionId};

use crate::check::variant::with_one_start;
use crate::lower::{Effect, EventId, Interpreter, Lowered, Moves, SlotId, State, Stepper};

/// How many random runs to make, how long, and from which seed.
#[derive(Clone, Copy)]
pub struct Experiment {
    pub runs: u64,
    /// The most in one run.
    pub steps: u64,
    pub seed: u64,
}

/// How many tokens a place held during the runs.
#[derive(Clone, Copy, Default)]
pub struct Occupancy {
    pub least: i64,
    pub most: i64,
    /// Over all markings that were visited.
    pub mean: f64,
}

/// What happened in all runs together.
pub struct Statistics {
    /// Those that were begun.
    pub runs: u64,
    pub steps: u64,
    /// Runs that ended in a dead marking.
    pub deadlocks: u64,
    /// Whether a model error is enabled in the last marking, which ends all runs.
    pub has_failed: bool,
    /// Why the runs were cut short.
    pub stop: Option<Stop>,
    /// How often each transition fired.
    pub firings: IndexVec<TransitionId, u64>,
    pub places: IndexVec<PlaceId, Occupancy>,
    /// Where the last run ended.
    pub last: Marking,
}

/// The enabled events of a net whose events are fixed effects, kept up to date as slots change.
struct EnabledEvents {
    /// The effects on each slot that ask for something.
    watchers: IndexVec<SlotId, Vec<(EventId, Effect)>>,
    /// For each event, how many of its effects do not apply, and its position among the enabled.
    events: IndexVec<EventId, (u32, u32)>,
    enabled: Vec<EventId>,
}

impl EnabledEvents {
    fn new(lowered: &Lowered) -> EnabledEvents {
        let mut able = EnabledEvents {
            watchers: index_vec![Vec::new(); lowered.slots.len()],
            events: IndexVec::new(),
            enabled: Vec::new(),
        };
        for (id, event) in lowered.events.iter_enumerated() {
            let asking =
                event.effects.iter().filter(|effect| (effect.min, effect.max) != (0, u32::MAX));
            for effect in asking {
                able.watchers[effect.slot].push((id, *effect));
            }
            let obstacles = event
                .effects
                .iter()
                .filter(|effect| !effect.admits(lowered.initial[effect.slot]))
                .count() as u32;
            able.events.push((obstacles, able.enabled.len() as u32));
            if obstacles == 0 {
                able.enabled.push(id);
            }
        }
        able
    }

    #[inline]
    fn change(&mut self, slot: SlotId, before: u32, after: u32) {
        for (event, effect) in self.watchers[slot]
            .iter()
            .filter(|(_, effect)| effect.admits(before) != effect.admits(after))
        {
            let (obstacles, position) = self.events[*event];
            self.events[*event] = (
                if effect.admits(after) { obstacles - 1 } else { obstacles + 1 },
                self.enabled.len() as u32,
            );
            if obstacles == 0 {
                self.enabled.swap_remove(position as usize);
                if let Some(moved) = self.enabled.get(position as usize) {
                    self.events[*moved].1 = position;
                }
            } else if self.events[*event].0 == 0 {
                self.enabled.push(*event);
            }
        }
    }
}

/// The tokens in a place now, since which marking, and their sum over the markings before.
#[derive(Clone, Copy)]
struct Gauge {
    tokens: i64,
    since: u64,
    area: f64,
    range: (i64, i64),
}

impl Gauge {
    /// Counts the present tokens for the markings before the one numbered `now`.
    #[inline]
    fn settle(&mut self, now: u64) {
        if now > self.since {
            self.area += self.tokens as f64 * (now - self.since) as f64;
            self.since = now;
            self.range = (self.range.0.min(self.tokens), self.range.1.max(self.tokens));
        }
    }
}

struct Simulator {
    stepper: Stepper,
    /// Whether the first step of a run only chooses the initial marking.
    has_starts: bool,
    able: Option<EnabledEvents>,
    state: State,
    gauges: IndexVec<PlaceId, Gauge>,
    /// The number of the present marking among those of all runs.
    now: u64,
    moves: Moves,
    changes: Vec<(SlotId, u32)>,
}

impl Simulator {
    #[inline]
    fn set(&mut self, slot: SlotId, after: u32) {
        let before = std::mem::replace(&mut self.state[slot], after);
        let interpreter = &self.stepper.interpreter;
        if let Some(able) = &mut self.able {
            able.change(slot, before, after);
        }
        if let Some(place) = interpreter.lowered.slots[slot].place() {
            self.gauges[place].settle(self.now);
            self.gauges[place].tokens +=
                interpreter.tokens(slot, after) - interpreter.tokens(slot, before);
        }
    }

    #[inline]
    fn apply_changes(&mut self) {
        for at in 0..self.changes.len() {
            self.set(self.changes[at].0, self.changes[at].1);
        }
    }

    /// Picks a firing and leaves what it changes in `changes`. Nothing where a run must end.
    #[inline]
    fn choose(&mut self, lowered: &Lowered, random: &mut Rng) -> Result<Option<EventId>, Stop> {
        self.changes.clear();
        let Some(able) = &self.able else {
            self.stepper.moves(&self.state, &mut self.moves)?;
            let Some(at) = random.choice(0..self.moves.len()) else { return Ok(None) };
            if self.moves.fails() {
                return Ok(None);
            }
            let (event, changes) = self.moves.get(at);
            self.changes.extend(changes);
            return Ok(Some(event));
        };
        let Some(&event) = random.choice(&able.enabled) else { return Ok(None) };
        for effect in lowered.events[event].effects.iter().filter(|effect| effect.delta != 0) {
            let value = self.state[effect.slot].checked_add_signed(effect.delta);
            self.changes.push((effect.slot, value.ok_or(Stop::Limit("a count grew beyond 2^32"))?));
        }
        Ok(Some(event))
    }

    fn run(&mut self, experiment: Experiment, statistics: &mut Statistics) -> Result<(), Stop> {
        let lowered = self.stepper.interpreter.lowered.clone();
        let mut random = Rng::with_seed(experiment.seed);
        while statistics.runs < experiment.runs && !statistics.has_failed {
            self.now += u64::from(statistics.runs > 0);
            statistics.runs += 1;
            for (slot, value) in lowered.initial.iter_enumerated() {
                self.set(slot, *value);
            }
            if self.has_starts {
                self.choose(&lowered, &mut random)?;
                self.apply_changes();
            }
            for step in 0..=experiment.steps {
                self.stepper.interpreter.budget.poll()?;
                let Some(event) = self.choose(&lowered, &mut random)? else {
                    statistics.has_failed = self.moves.fails();
                    statistics.deadlocks += u64::from(!statistics.has_failed);
                    break;
                };
                if step < experiment.steps {
                    self.now += 1;
                    statistics.steps += 1;
                    statistics.firings[lowered.events[event].transition] += 1;
                    self.apply_changes();
                }
            }
        }
        Ok(())
    }
}

/// Makes the runs of an experiment, each from a random one of the initial markings.
/// The same seed gives the same runs. Needs a large stack.
pub fn simulate(
    net: &Arc<Net>,
    experiment: Experiment,
    budget: &Budget,
) -> Result<Statistics, Stop> {
    let explored = with_one_start(net);
    let lowered = Arc::new(Lowered::new(&explored, &Default::default(), budget)?);
    let gauge = |place: &net::Place| Gauge {
        tokens: place.initial.size(),
        since: 0,
        area: 0.0,
        range: (i64::MAX, 0),
    };
    let mut simulator = Simulator {
        stepper: Stepper::new(Interpreter::new(explored.clone(), lowered.clone(), budget.clone())?),
        has_starts: net.starts.is_some(),
        able: lowered.is_plain().then(|| EnabledEvents::new(&lowered)),
        state: lowered.initial.clone(),
        gauges: explored.places.iter().map(gauge).collect(),
        now: 0,
        moves: Moves::default(),
        changes: Vec::new(),
    };
    let mut statistics = Statistics {
        runs: 0,
        steps: 0,
        deadlocks: 0,
        has_failed: false,
        stop: None,
        firings: index_vec![0; net.transitions.len()],
        places: IndexVec::new(),
        last: Marking::new(),
    };
    statistics.stop = simulator.run(experiment, &mut statistics).err();
    statistics.last = simulator.stepper.interpreter.marking(&simulator.state);
    statistics.last.truncate(net.places.len());
    for gauge in simulator.gauges.iter_mut().take(net.places.len()) {
        gauge.settle(simulator.now + 1);
        let (least, most) = gauge.range;
        statistics.places.push(Occupancy { least, most, mean: gauge.area / gauge.since as f64 });
    }
    Ok(statistics)
}
