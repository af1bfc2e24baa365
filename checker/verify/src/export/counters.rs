//! The counters that stand for each slot: itself, or for the cell of a `var` one for each value.

use std::ops::Range;

use budget::Stop;
use index_vec::IndexVec;
use net::flat::{self, Counter, Test};
use net::{ColourId, Evaluator, Marking, Multiset, Net, PlaceId, PlaceKind, Value};

use crate::lower::{Effect, Interpreter, Lowered, Slot, SlotId};

pub(super) struct Counters {
    pub all: Vec<Counter>,
    /// The positions in `all`. A cell's are in the order of the numbers of its contents.
    ranges: IndexVec<SlotId, Range<usize>>,
    is_cell: IndexVec<SlotId, bool>,
}

/// The colour set of a `var`'s values.
fn values_of(net: &Net, place: PlaceId) -> Option<ColourId> {
    let colours = net.places[place].colours;
    match net.kind(place) {
        PlaceKind::Var { indexes: 0 } => Some(colours),
        PlaceKind::Var { .. } => net.colour_sets[colours].parts().pop(),
        _ => None,
    }
}

/// Whether a place is a `var` with a slot for each cell, and few values.
pub(super) fn is_small_var(net: &Net, lowered: &Lowered, place: PlaceId) -> bool {
    values_of(net, place).is_some_and(|colours| net.size(colours).is_small())
        && lowered.slots_of(place).all(|slot| {
            matches!(lowered.slots[slot], Slot::Part(..))
                || net.kind(place) == PlaceKind::Var { indexes: 0 }
        })
}

impl Counters {
    /// Has the interpreter number all contents of each cell. Every folded place must be a small `var`.
    pub(super) fn new(interpreter: &mut Interpreter) -> Result<Counters, Stop> {
        let net = interpreter.net.clone();
        let lowered = interpreter.lowered.clone();
        let mut all = Vec::new();
        let mut ranges = IndexVec::new();
        for (slot, kind) in lowered.slots.iter_enumerated() {
            let first = all.len();
            let mut add = |place: PlaceId, colour: &Value, initial| {
                let mut name = net.places[place].name.clone();
                if !net.is_plain(place) {
                    name = format!("{name}_{}", net.show(colour));
                }
                all.push(Counter { name, place, initial, bound: None });
            };
            match kind {
                Slot::Counter(place, colour) => add(*place, colour, lowered.initial[slot]),
                Slot::Folded(place) | Slot::Part(place, _) => {
                    for (at, token) in
                        number_the_cell(interpreter, slot, *place)?.iter().enumerate()
                    {
                        add(*place, token, u32::from(at == 0));
                    }
                }
                Slot::Spare => {}
            }
            ranges.push(first..all.len());
        }
        Ok(Counters { all, ranges, is_cell: lowered.slots.iter().map(Slot::is_folded).collect() })
    }

    pub(super) fn of(&self, slot: SlotId) -> Range<usize> {
        self.ranges[slot].clone()
    }

    /// The counters of a cell's contents that have these numbers.
    fn among(&self, slot: SlotId, min: u32, max: u32) -> impl Iterator<Item = usize> + use<> {
        self.of(slot).take((max as usize).saturating_add(1)).skip(min as usize)
    }

    /// The test that a slot's value lies in `min..=max`.
    pub(super) fn between(&self, slot: SlotId, min: u32, max: u32) -> Test {
        match self.of(slot).next() {
            Some(_) if self.is_cell[slot] => Test::Any(
                self.among(slot, min, max)
                    .map(|counter| Test::Between(counter, 1, None).into())
                    .collect(),
            ),
            Some(counter) => Test::Between(counter, min, (max < u32::MAX).then_some(max)),
            None if min == 0 => Test::All(Vec::new()),
            None => Test::Any(Vec::new()),
        }
    }

    /// The cases that together do what some effects do, unless they are more than `most`.
    pub(super) fn spell_out(
        &self,
        effects: &[Effect],
        most: usize,
    ) -> Option<Vec<Vec<flat::Effect>>> {
        let mut cases = vec![Vec::new()];
        for effect in effects {
            let ways = self.ways(effect);
            if cases.len() * ways.len() > most {
                return None;
            }
            let extended = |case: &Vec<flat::Effect>| {
                Vec::from_iter(ways.iter().map(|way| [&case[..], way].concat()))
            };
            cases = cases.iter().flat_map(extended).collect();
        }
        Some(cases)
    }

    fn ways(&self, effect: &Effect) -> Vec<Vec<flat::Effect>> {
        let Effect { slot, min, max, delta } = *effect;
        let simple = |counter, min, delta| flat::Effect { counter, min, max: None, delta };
        let moving = |from: usize| match from.saturating_add_signed(delta as isize) {
            to if to == from => vec![simple(from, 1, 0)],
            to => vec![simple(from, 1, -1), simple(to, 0, 1)],
        };
        match self.of(slot).next() {
            Some(_) if self.is_cell[slot] => self.among(slot, min, max).map(moving).collect(),
            Some(counter) => {
                let max = (max < u32::MAX).then_some(max);
                vec![vec![flat::Effect { counter, min, max, delta: delta.into() }]]
            }
            None if min == 0 => vec![Vec::new()],
            None => Vec::new(),
        }
    }
}

/// The tokens that a cell can hold, by their numbers.
fn number_the_cell(
    interpreter: &mut Interpreter,
    slot: SlotId,
    place: PlaceId,
) -> Result<Vec<Value>, Stop> {
    const UNLISTED: Stop = Stop::Limit("the values of a `var` cannot be listed");
    let net = interpreter.net.clone();
    let colours = values_of(&net, place).ok_or(UNLISTED)?;
    let values = Evaluator::new(&net, &Marking::new(), &|| interpreter.budget.poll().is_err())
        .values(colours);
    let indexes = match &interpreter.lowered.slots[slot] {
        Slot::Part(_, key) => key.clone(),
        _ => Vec::new(),
    };
    for value in values.map_err(|_| UNLISTED)?.iter() {
        interpreter.number(slot, Multiset::repeat(Value::cell(&indexes, value.clone()), 1))?;
    }
    let contents = (0..).map_while(|number| interpreter.contents(slot, number));
    Ok(contents.filter_map(|tokens| Some(tokens.iter().next()?.0.clone())).collect())
}
