//! The token game on a net whose events are fixed effects, at a cost that follows what changes.
//!
//! Events and watched conditions are gates, wired to thresholds on the slots. Each gate has a
//! *slack*, and is true while that is not negative. A change of a slot flips the thresholds that
//! it crosses, and each flip changes the slack of the gates behind it.

use std::sync::Arc;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::{Condition, EventId, Form, Lowered, SlotId, State};

/// A position among the gates. Those of the events come first, and then the one that no event is enabled.
type Gate = u32;

/// The value of a gate, or its negation.
#[derive(Clone, Copy)]
pub(crate) struct Signal {
    gate: Gate,
    is_negated: bool,
}

pub(crate) struct Circuit {
    pub lowered: Arc<Lowered>,
    state: State,
    /// The same for states that are the same, and 0 for the initial one.
    hash: u64,
    slacks: Vec<i64>,
    /// For each gate, those that it feeds, with what its rise adds to their slack.
    wires: Vec<Vec<(Gate, i32)>>,
    /// For each slot, the gates that it has at least so many tokens, sorted by that number.
    thresholds: IndexVec<SlotId, Vec<(u32, Gate)>>,
    /// For each slot, the gates of sums, with what a token adds to their slack.
    sums: IndexVec<SlotId, Vec<(Gate, i64)>>,
    /// Roughly from the oldest to the newest.
    enabled: Vec<EventId>,
    positions: IndexVec<EventId, u32>,
    /// With each condition, so that its address is not used again.
    wired: FxHashMap<usize, (Condition, Signal)>,
    alarms: FxHashMap<Gate, usize>,
    /// The tags of the alarms whose conditions have become true, if only for a moment.
    pub rung: Vec<usize>,
    /// Wires followed so far.
    pub work: u64,
}

impl std::ops::Not for Signal {
    type Output = Signal;

    fn not(self) -> Signal {
        Signal { is_negated: !self.is_negated, ..self }
    }
}

impl Circuit {
    /// The net must be plain.
    pub(crate) fn new(lowered: &Arc<Lowered>) -> Circuit {
        let events = lowered.events.len();
        let mut circuit = Circuit {
            lowered: lowered.clone(),
            state: lowered.initial.clone(),
            hash: 0,
            slacks: vec![0; events + 1],
            wires: vec![Vec::new(); events + 1],
            thresholds: index_vec![Vec::new(); lowered.slots.len()],
            sums: index_vec![Vec::new(); lowered.slots.len()],
            enabled: Vec::new(),
            positions: index_vec![0; events],
            wired: FxHashMap::default(),
            alarms: FxHashMap::default(),
            rung: Vec::new(),
            work: 0,
        };
        for (id, event) in lowered.events.iter_enumerated() {
            for effect in &event.effects {
                circuit.confine(id.raw(), effect.slot, effect.min, effect.max);
            }
            if circuit.is_enabled(id) {
                circuit.list(id, true);
            }
        }
        circuit
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn hash(&self) -> u64 {
        self.hash
    }

    pub(crate) fn enabled(&self) -> &[EventId] {
        &self.enabled
    }

    pub(crate) fn is_enabled(&self, event: EventId) -> bool {
        self.slacks[event.index()] >= 0
    }

    pub(crate) fn holds(&self, signal: Signal) -> bool {
        (self.slacks[signal.gate as usize] >= 0) != signal.is_negated
    }

    fn gate(&mut self, slack: i64) -> Signal {
        self.slacks.push(slack);
        self.wires.push(Vec::new());
        Signal { gate: self.slacks.len() as Gate - 1, is_negated: false }
    }

    /// Makes `gate` need the signal too.
    fn require(&mut self, gate: Gate, signal: Signal) {
        self.slacks[gate as usize] -= i64::from(!self.holds(signal));
        self.wires[signal.gate as usize].push((gate, if signal.is_negated { -1 } else { 1 }));
    }

    fn at_least(&mut self, slot: SlotId, count: u32) -> Signal {
        match self.thresholds[slot].binary_search_by_key(&count, |(own, _)| *own) {
            Ok(at) => Signal { gate: self.thresholds[slot][at].1, is_negated: false },
            Err(at) => {
                let signal = self.gate(-i64::from(self.state[slot] < count));
                self.thresholds[slot].insert(at, (count, signal.gate));
                signal
            }
        }
    }

    fn confine(&mut self, gate: Gate, slot: SlotId, min: u32, max: u32) {
        if min > 0 {
            let enough = self.at_least(slot, min);
            self.require(gate, enough);
        }
        if max < u32::MAX {
            let too_many = self.at_least(slot, max + 1);
            self.require(gate, !too_many);
        }
    }

    /// Nothing if only the evaluator can tell the condition.
    pub(crate) fn watch(&mut self, condition: &Condition) -> Option<Signal> {
        let Some(form) = condition.form() else {
            return Some(self.gate(-i64::from(condition.constant() == Some(false))));
        };
        let address = std::ptr::from_ref(form).addr();
        if let Some((_, signal)) = self.wired.get(&address) {
            return Some(*signal);
        }
        let signal = match form {
            Form::Range { slot, min, max: u32::MAX } => self.at_least(*slot, *min),
            Form::Range { slot, min, max } => {
                let within = self.gate(0);
                self.confine(within.gate, *slot, *min, *max);
                within
            }
            Form::AtMost(terms, bound) => {
                let tokens =
                    terms.iter().map(|(slot, factor)| factor * i64::from(self.state[*slot]));
                let sum = self.gate(bound - tokens.sum::<i64>());
                for (slot, factor) in terms {
                    self.sums[*slot].push((sum.gate, -factor));
                }
                sum
            }
            Form::All(parts) | Form::Any(parts) => {
                let is_all = matches!(form, Form::All(_));
                let all = self.gate(0);
                for part in parts {
                    let part = self.watch(part)?;
                    self.require(all.gate, if is_all { part } else { !part });
                }
                if is_all { all } else { !all }
            }
            Form::Not(inner) => !self.watch(inner)?,
            Form::Enabled(_, written_out) => self.watch(written_out)?,
            Form::Dead => Signal { gate: self.positions.len() as Gate, is_negated: false },
            Form::Fails => self.gate(-1),
            Form::Probe(_) => return None,
        };
        self.wired.insert(address, (condition.clone(), signal));
        Some(signal)
    }

    /// Puts the tag into [`Circuit::rung`] whenever the signal becomes true, and now if it is.
    pub(crate) fn alarm(&mut self, signal: Signal, tag: usize) {
        let alarm = self.gate(0).gate;
        self.require(alarm, signal);
        self.alarms.insert(alarm, tag);
        if self.holds(signal) {
            self.rung.push(tag);
        }
    }

    /// Raises the bound of a watched sum to its present value, and gives by how much.
    pub(crate) fn loosen(&mut self, sum: Signal) -> i64 {
        let excess = -self.slacks[sum.gate as usize];
        self.add(sum.gate, excess);
        excess
    }

    /// How often in a row the event can fire, up to `most`, with no count beyond 2^32.
    pub(crate) fn degree(&self, event: EventId, most: u32) -> u32 {
        if !self.is_enabled(event) {
            return 0;
        }
        let changing = self.lowered.events[event].effects.iter().filter(|effect| effect.delta != 0);
        changing.fold(most, |most, effect| {
            let value = self.state[effect.slot];
            let step = effect.delta.unsigned_abs();
            let room = if effect.delta < 0 { value - effect.min } else { effect.max - value };
            let fitting = if effect.delta < 0 { value / step } else { (u32::MAX - value) / step };
            most.min((room / step).saturating_add(1)).min(fitting)
        })
    }

    /// `times` must be at most the event's degree.
    pub(crate) fn fire(&mut self, event: EventId, times: u32) {
        for at in 0..self.lowered.events[event].effects.len() {
            let effect = self.lowered.events[event].effects[at];
            let change = i64::from(effect.delta) * i64::from(times);
            if change != 0 {
                self.set(effect.slot, (i64::from(self.state[effect.slot]) + change) as u32);
            }
        }
        self.work += 4;
    }

    pub(crate) fn move_to(&mut self, state: &State) {
        for (slot, value) in state.iter_enumerated() {
            if self.state[slot] != *value {
                self.set(slot, *value);
            }
        }
        self.work += self.state.len() as u64 / 4;
    }

    fn set(&mut self, slot: SlotId, value: u32) {
        let before = std::mem::replace(&mut self.state[slot], value);
        let change = i64::from(value) - i64::from(before);
        let weight = fastrand::Rng::with_seed(slot.raw().into()).u64(..);
        self.hash = self.hash.wrapping_add(weight.wrapping_mul(change as u64));
        let first = self.thresholds[slot].partition_point(|(count, _)| *count <= before.min(value));
        for at in first..self.thresholds[slot].len() {
            let (count, gate) = self.thresholds[slot][at];
            if count > before.max(value) {
                break;
            }
            self.add(gate, change.signum());
        }
        for at in 0..self.sums[slot].len() {
            let (gate, factor) = self.sums[slot][at];
            self.add(gate, factor * change);
        }
    }

    #[inline]
    fn add(&mut self, gate: Gate, amount: i64) {
        let slack = &mut self.slacks[gate as usize];
        let was_true = *slack >= 0;
        *slack += amount;
        if (*slack >= 0) != was_true {
            self.flip(gate, !was_true);
        }
    }

    fn flip(&mut self, gate: Gate, is_true: bool) {
        if (gate as usize) < self.positions.len() {
            self.list(EventId::from_raw(gate), is_true);
            return;
        }
        let wires = std::mem::take(&mut self.wires[gate as usize]);
        if is_true && wires.is_empty() {
            self.rung.extend(self.alarms.get(&gate));
        }
        for &(next, weight) in &wires {
            self.add(next, i64::from(if is_true { weight } else { -weight }));
        }
        self.work += wires.len() as u64;
        self.wires[gate as usize] = wires;
    }

    fn list(&mut self, event: EventId, is_enabled: bool) {
        if is_enabled {
            self.positions[event] = self.enabled.len() as u32;
            self.enabled.push(event);
        } else {
            let at = self.positions[event];
            self.enabled.swap_remove(at as usize);
            if let Some(moved) = self.enabled.get(at as usize) {
                self.positions[*moved] = at;
            }
        }
        self.add(self.positions.len() as Gate, if is_enabled { -1 } else { 1 });
    }
}
