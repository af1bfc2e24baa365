//! What may still happen from a state, if nothing were ever used up.
//!
//! An event is *possible* if each of its bounds is met now, or its slot can be moved that way by a
//! possible event. No run from the state fires another. For lower bounds this finds the greatest
//! empty siphon: slots that only events which need one of them can fill.
//!
//! The event that first moves a slot is its *supplier*. To follow suppliers back from a condition
//! gives a plan for it (Hoffmann and Nebel), which only guides: no verdict rests on one.

use std::sync::Arc;

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::{Condition, Effect, EventId, Form, Lowered, SlotId, State};

/// A slot, and whether it is to rise rather than fall.
type Way = (SlotId, bool);

/// A slot that must move by so much.
type Want = (Way, u64);

const NEVER: u32 = u32::MAX;

pub(crate) struct Outlook {
    lowered: Arc<Lowered>,
    /// For each slot, the events that have an upper and a lower bound on it, with that bound.
    bounded: IndexVec<SlotId, [Vec<(EventId, u32)>; 2]>,
    state: State,
    lacks: IndexVec<EventId, u32>,
    /// The possible events, each after the suppliers of what it lacks.
    pub possible: Vec<EventId>,
    /// For each slot, the positions among those of its suppliers downwards and upwards.
    suppliers: IndexVec<SlotId, [u32; 2]>,
    /// For the address of a form, how far off its being false and true are.
    distances: FxHashMap<usize, (Condition, [u32; 2])>,
    /// Roughly the steps that one look takes.
    pub cost: u64,
}

/// What it takes to bring a value into `min..=max`.
fn shortfall(slot: SlotId, value: u32, min: u32, max: u32) -> Option<Want> {
    if value < min {
        Some(((slot, true), (min - value).into()))
    } else {
        (value > max).then(|| ((slot, false), (value - max).into()))
    }
}

impl Outlook {
    /// The outlook from the initial state.
    pub(crate) fn new(lowered: &Arc<Lowered>) -> Outlook {
        let mut bounded = index_vec![[Vec::new(), Vec::new()]; lowered.slots.len()];
        let mut cost = (lowered.slots.len() + lowered.events.len()) as u64;
        for (id, event) in lowered.events.iter_enumerated() {
            for effect in &event.effects {
                if effect.max < u32::MAX {
                    bounded[effect.slot][0].push((id, effect.max));
                }
                if effect.min > 0 {
                    bounded[effect.slot][1].push((id, effect.min));
                }
                cost += 2;
            }
        }
        let mut outlook = Outlook {
            lowered: lowered.clone(),
            bounded,
            state: State::new(),
            lacks: index_vec![0; lowered.events.len()],
            possible: Vec::new(),
            suppliers: index_vec![[NEVER; 2]; lowered.slots.len()],
            distances: FxHashMap::default(),
            cost,
        };
        outlook.look(&lowered.initial, None);
        outlook
    }

    /// Turns to another state. With `random`, the suppliers vary.
    pub(crate) fn look(&mut self, state: &State, mut random: Option<&mut Rng>) {
        let lowered = self.lowered.clone();
        self.state.clone_from(state);
        self.distances.clear();
        self.possible.clear();
        self.suppliers.raw.fill([NEVER; 2]);
        self.lacks.raw.fill(0);
        for ([upper, lower], value) in self.bounded.iter().zip(state) {
            for (event, max) in upper {
                self.lacks[*event] += u32::from(value > max);
            }
            for (event, min) in lower {
                self.lacks[*event] += u32::from(value < min);
            }
        }
        self.possible.extend(self.lacks.indices().filter(|event| self.lacks[*event] == 0));
        let mut next = 0;
        while next < self.possible.len() {
            // A layer is shuffled within itself, so that suppliers stay near.
            let layer = next..self.possible.len();
            if let Some(random) = &mut random {
                random.shuffle(&mut self.possible[layer.clone()]);
            }
            next = layer.end;
            for at in layer {
                let event = &lowered.events[self.possible[at]];
                for effect in event.effects.iter().filter(|effect| effect.delta != 0) {
                    self.supply((effect.slot, effect.delta > 0), at);
                }
                for slot in event.rule.iter().flat_map(|rule| &rule.slots) {
                    self.supply((*slot, false), at);
                    self.supply((*slot, true), at);
                }
            }
        }
    }

    fn supply(&mut self, (slot, rises): Way, position: usize) {
        let supplier = &mut self.suppliers[slot][usize::from(rises)];
        if *supplier != NEVER {
            return;
        }
        *supplier = position as u32;
        let value = self.state[slot];
        for &(event, bound) in &self.bounded[slot][usize::from(rises)] {
            if if rises { value < bound } else { value > bound } {
                self.lacks[event] -= 1;
                if self.lacks[event] == 0 {
                    self.possible.push(event);
                }
            }
        }
    }

    fn supplier(&self, (slot, rises): Way) -> u32 {
        self.suppliers[slot][usize::from(rises)]
    }

    /// The moves of which any one helps a comparison to the value `truth`; nothing if it has it.
    fn wants(&self, form: &Form, truth: bool) -> Option<Vec<Want>> {
        match *form {
            Form::Range { slot, min, max } if truth => {
                shortfall(slot, self.state[slot], min, max).map(|want| vec![want])
            }
            Form::Range { slot, min, max } => Condition::outside(min, max)
                .map(|(min, max)| shortfall(slot, self.state[slot], min, max))
                .collect(),
            Form::AtMost(ref terms, bound) => {
                let tokens =
                    terms.iter().map(|(slot, factor)| factor * i64::from(self.state[*slot]));
                let excess = i128::from(tokens.sum::<i64>()) - i128::from(bound);
                let gap = u64::try_from(if truth { excess } else { 1 - excess }).ok();
                let gap = gap.filter(|gap| *gap > 0)?;
                let want = |(slot, factor): &(SlotId, i64)| {
                    ((*slot, (*factor < 0) == truth), gap.div_ceil(factor.unsigned_abs().max(1)))
                };
                Some(terms.iter().map(want).collect())
            }
            _ => None,
        }
    }

    /// How far off a condition's being false and true are. The net must be plain.
    fn distances(&mut self, condition: &Condition) -> [u32; 2] {
        let Some(form) = condition.form() else {
            return if condition.constant() == Some(true) { [NEVER, 0] } else { [0, NEVER] };
        };
        let address = std::ptr::from_ref(form).addr();
        let is_long = !matches!(form, Form::Range { .. });
        if is_long && let Some((_, known)) = self.distances.get(&address) {
            return *known;
        }
        let distances = match form {
            Form::Range { .. } | Form::AtMost(..) => [false, true].map(|truth| {
                let Some(wants) = self.wants(form, truth) else { return 0 };
                let each = wants.into_iter().map(|(way, _)| self.supplier(way).saturating_add(1));
                each.min().unwrap_or(NEVER)
            }),
            Form::All(parts) | Form::Any(parts) => {
                let each_side = usize::from(matches!(form, Form::All(_)));
                let mut distances = [NEVER; 2];
                distances[each_side] = 0;
                for part in parts {
                    let own = self.distances(part);
                    distances[each_side] = distances[each_side].max(own[each_side]);
                    distances[1 - each_side] = distances[1 - each_side].min(own[1 - each_side]);
                }
                distances
            }
            Form::Not(inner) => {
                let [no, yes] = self.distances(inner);
                [yes, no]
            }
            Form::Enabled(_, written_out) => self.distances(written_out),
            Form::Dead | Form::Fails | Form::Probe(_) => [1, 1],
        };
        if is_long {
            self.distances.insert(address, (condition.clone(), distances));
        }
        distances
    }

    /// The value that a condition has in the state and all that follow, if that shows. The net must be plain.
    pub(crate) fn constant(&mut self, condition: &Condition) -> Option<bool> {
        let [no, yes] = self.distances(condition);
        (no == NEVER || yes == NEVER).then_some(no == NEVER)
    }

    /// The same condition from the state on, without the outer parts that are constant.
    pub(crate) fn simplified(&mut self, condition: &Condition, depth: u32) -> Condition {
        if let Some(truth) = self.constant(condition) {
            return Condition::Constant(truth);
        }
        let Some(depth) = depth.checked_sub(1) else { return condition.clone() };
        let mut inner = |part| self.simplified(part, depth);
        match condition.form() {
            Some(Form::All(parts)) => Condition::all(parts.iter().map(inner)),
            Some(Form::Any(parts)) => Condition::any(parts.iter().map(inner)),
            Some(Form::Not(part)) => inner(part).not(),
            Some(Form::Enabled(_, written_out)) => inner(written_out),
            _ => condition.clone(),
        }
    }

    /// Events in order, each with a number of firings, that may well lead to the condition. `seed`
    /// chooses among its alternatives.
    pub(crate) fn plan(&mut self, target: &Condition, seed: u64) -> Vec<(EventId, u32)> {
        let mut wanted = std::collections::BTreeMap::<u32, FxHashMap<Way, u64>>::new();
        let mut wants = Vec::new();
        self.choose(target, true, seed, &mut wants);
        let mut plan = Vec::new();
        let mut limit = NEVER;
        loop {
            for (way, amount) in wants.drain(..).filter(|(way, _)| self.supplier(*way) < limit) {
                let total = wanted.entry(self.supplier(way)).or_default().entry(way).or_default();
                *total = total.saturating_add(amount);
            }
            let Some((position, amounts)) = wanted.pop_last() else { break };
            let event = self.possible[position as usize];
            let effects = &self.lowered.events[event].effects;
            let firings = |effect: &Effect| {
                let amount = amounts.get(&(effect.slot, effect.delta > 0))?;
                Some(amount.div_ceil(effect.delta.unsigned_abs().max(1).into()))
            };
            let times = effects.iter().filter_map(firings).max().unwrap_or(1).min(1 << 30) as u32;
            for effect in effects {
                let used = (times - 1).saturating_mul(effect.delta.min(0).unsigned_abs());
                let min = effect.min.saturating_add(used);
                wants.extend(shortfall(effect.slot, self.state[effect.slot], min, effect.max));
            }
            plan.push((event, times));
            limit = position;
        }
        plan.reverse();
        plan
    }

    /// Adds what one way to give a condition the value `truth` wants.
    fn choose(&mut self, condition: &Condition, truth: bool, seed: u64, wants: &mut Vec<Want>) {
        let side = usize::from(truth);
        let Some(form) = condition.form() else { return };
        if matches!(self.distances(condition)[side], 0 | NEVER) || wants.len() > 10_000 {
            return;
        }
        // An even seed takes the nearest alternative, and an odd one keeps to its own liking.
        let mut random = Rng::with_seed(seed);
        let mut rank = |distance: u32| {
            let liking = if seed.is_multiple_of(2) { distance } else { random.u32(..) };
            (distance == NEVER, liking)
        };
        let inner_seed = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(2);
        match form {
            Form::All(parts) | Form::Any(parts) if matches!(form, Form::All(_)) == truth => {
                for part in parts {
                    self.choose(part, truth, inner_seed, wants);
                }
            }
            Form::All(parts) | Form::Any(parts) => {
                if let Some(part) = parts.iter().min_by_key(|part| rank(self.distances(part)[side]))
                {
                    self.choose(part, truth, inner_seed, wants);
                }
            }
            Form::Not(inner) => self.choose(inner, !truth, seed, wants),
            Form::Enabled(_, written_out) => self.choose(written_out, truth, seed, wants),
            _ => {
                let options = self.wants(form, truth).into_iter().flatten();
                wants.extend(options.min_by_key(|(way, _)| rank(self.supplier(*way))));
            }
        }
    }
}
