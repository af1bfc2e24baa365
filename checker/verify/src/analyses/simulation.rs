//! Random runs with statistics. They follow the rates and weights if all transitions have one.
//! Otherwise every enabled binding is as likely as any other.

use std::sync::Arc;

use budget::{Budget, Stop};
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use net::{Marking, Net, PlaceId, TransitionId};

use crate::check::variant::with_one_start;
use crate::lower::{Effect, EventId, Interpreter, Lowered, Moves, SlotId, State, Stepper};
use crate::measures::{Lottery, Obstacle, is_timed};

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
    /// Over time if the runs took any, or else over all markings that were visited.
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
    /// How long all runs took in the model, if they followed its rates.
    pub time: Option<f64>,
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
    /// The same in the model's time.
    since_time: f64,
    integral: f64,
    range: (i64, i64),
}

impl Gauge {
    /// Counts the present tokens for the markings before the one numbered `now`, which begins at `time`.
    #[inline]
    fn settle(&mut self, now: u64, time: f64) {
        if now > self.since {
            self.integral += self.tokens as f64 * (time - self.since_time);
            self.since_time = time;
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
    /// Only if the runs follow the rates.
    lottery: Option<Lottery>,
    time: f64,
    /// Until the firing that was chosen last.
    delay: f64,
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
            self.gauges[place].settle(self.now, self.time);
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

    fn pick_a_move(&mut self, random: &mut Rng) -> Result<Option<usize>, Stop> {
        let Some(lottery) = &mut self.lottery else {
            return Ok(random.choice(0..self.moves.len()));
        };
        match lottery.draw(&mut self.stepper.interpreter, (&self.state, &self.moves), random) {
            Ok(draw) => {
                self.delay = draw.as_ref().and_then(|draw| draw.delay).unwrap_or(0.0);
                Ok(draw.map(|draw| draw.at))
            }
            Err(Obstacle::Stop(stop)) => Err(stop),
            Err(_) => Err(Stop::Limit("a rate lies beyond the range of reals")),
        }
    }

    /// Picks a firing and leaves what it changes in `changes`. Nothing where a run must end.
    #[inline]
    fn choose(&mut self, lowered: &Lowered, random: &mut Rng) -> Result<Option<EventId>, Stop> {
        self.changes.clear();
        let Some(able) = &self.able else {
            self.stepper.moves(&self.state, &mut self.moves)?;
            let Some(at) = self.pick_a_move(random)? else { return Ok(None) };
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
                let lottery = self.lottery.take();
                self.choose(&lowered, &mut random)?;
                self.lottery = lottery;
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
                    self.time += self.delay;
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
        since_time: 0.0,
        integral: 0.0,
        range: (i64::MAX, 0),
    };
    let interpreter = Interpreter::new(explored.clone(), lowered.clone(), budget.clone())?;
    let is_timed = is_timed(net);
    let mut simulator = Simulator {
        lottery: is_timed.then(|| Lottery::new(&interpreter)),
        time: 0.0,
        delay: 0.0,
        stepper: Stepper::new(interpreter),
        has_starts: net.starts.is_some(),
        able: (lowered.is_plain() && !is_timed).then(|| EnabledEvents::new(&lowered)),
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
        time: None,
    };
    statistics.stop = simulator.run(experiment, &mut statistics).err();
    statistics.last = simulator.stepper.interpreter.marking(&simulator.state);
    statistics.time = is_timed.then_some(simulator.time);
    statistics.last.truncate(net.places.len());
    for gauge in simulator.gauges.iter_mut().take(net.places.len()) {
        gauge.settle(simulator.now + 1, simulator.time);
        let (least, most) = gauge.range;
        let mean = if simulator.time > 0.0 {
            gauge.integral / simulator.time
        } else {
            gauge.area / gauge.since as f64
        };
        statistics.places.push(Occupancy { least, most, mean });
    }
    Ok(statistics)
}
