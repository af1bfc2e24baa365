//! The functions, colour sets and places of a net in words, each made when it is first needed.

use std::sync::OnceLock;

use index_vec::IndexVec;
use net::{
    Callee, ColourId, Colours, ConstructorId, Evaluator, FunctionId, Marking, Net, PlaceId, Value,
};
use rustc_hash::FxHashMap;

use super::Run;
use super::code::{Case, Translator};
use crate::lower::interned::Word;
use crate::lower::{Slot, SlotId};

pub(super) struct Library {
    functions: IndexVec<FunctionId, OnceLock<Routine>>,
    equations: IndexVec<ConstructorId, OnceLock<Routine>>,
    colours: IndexVec<ColourId, OnceLock<Box<[Word]>>>,
    places: IndexVec<PlaceId, OnceLock<Box<Directory>>>,
}

/// The rules of a function, or the equations of a constructor.
pub(super) struct Routine {
    pub cases: Vec<Case>,
    /// The variables in its frame.
    pub width: usize,
}

/// The slots of a place, by their labels: a counter's colour, or the key of a folded slot.
pub(super) struct Directory {
    pub has_counters: bool,
    /// Whether a label is the constructor of the slot's tokens, and not their first components.
    pub has_tags: bool,
    /// How many words a label has.
    pub length: usize,
    first: usize,
    labels: Vec<Word>,
    slots: FxHashMap<Box<[Word]>, SlotId>,
}

impl Directory {
    #[inline]
    pub(super) fn label(&self, slot: SlotId) -> &[Word] {
        &self.labels[(slot.index() - self.first) * self.length..][..self.length]
    }

    #[inline]
    pub(super) fn slot(&self, label: &[Word]) -> Option<SlotId> {
        if label.is_empty() && self.length == 0 {
            return Some(SlotId::new(self.first));
        }
        self.slots.get(label).copied()
    }
}

impl Library {
    pub(super) fn new(net: &Net) -> Library {
        Library {
            functions: net.functions.iter().map(|_| OnceLock::new()).collect(),
            equations: net.constructors.iter().map(|_| OnceLock::new()).collect(),
            colours: net.colour_sets.iter().map(|_| OnceLock::new()).collect(),
            places: net.places.iter().map(|_| OnceLock::new()).collect(),
        }
    }
}

/// What a cell has, or else what `make` gives. A failure is not kept.
#[inline]
fn kept<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Option<T>) -> Option<&T> {
    cell.get().or_else(|| make().map(|made| cell.get_or_init(|| made)))
}

impl<'r> Run<'r> {
    #[inline]
    pub(super) fn routine(&mut self, callee: Callee) -> Option<&'r Routine> {
        let net = self.world.net;
        match callee {
            Callee::Function(id) => {
                kept(&self.library.functions[id], || self.compile(&net.functions[id].rules))
            }
            Callee::Constructor(id) => {
                kept(&self.library.equations[id], || self.compile(&net.constructors[id].equations))
            }
        }
    }

    #[cold]
    fn compile(&mut self, rules: &[net::Rule]) -> Option<Routine> {
        let mut translator = Translator::new(self.world, &mut self.scratch.recent);
        let mut cases = Vec::new();
        for rule in rules {
            cases.push(translator.case(&rule.patterns, &rule.guard, &rule.body)?);
        }
        Some(Routine { cases, width: translator.width })
    }

    /// All values of a colour set, in order.
    #[inline]
    pub(super) fn listed(&mut self, set: ColourId) -> Option<&'r [Word]> {
        kept(&self.library.colours[set], || self.list(set)).map(|words| &words[..])
    }

    #[cold]
    fn list(&mut self, set: ColourId) -> Option<Box<[Word]>> {
        let interrupt = || self.world.budget.poll().is_err();
        let values =
            Evaluator::new(self.world.net, &Marking::new(), &interrupt).values(set).ok()?;
        values.iter().map(|value| self.values.import(value, &mut self.scratch.recent)).collect()
    }

    #[inline]
    pub(super) fn directory(&mut self, place: PlaceId) -> Option<&'r Directory> {
        kept(&self.library.places[place], || self.survey(place)).map(|directory| &**directory)
    }

    #[cold]
    fn survey(&mut self, place: PlaceId) -> Option<Box<Directory>> {
        let lowered = self.world.lowered;
        let mut directory = Directory {
            has_counters: !lowered.is_folded(place),
            has_tags: matches!(
                self.world.net.colour_sets[self.world.net.places[place].colours].colours,
                Colours::Sum(_)
            ) && lowered
                .slots_of(place)
                .any(|slot| matches!(lowered.slots[slot], Slot::Part(..))),
            length: 1,
            first: lowered.places[place].start,
            labels: Vec::new(),
            slots: FxHashMap::default(),
        };
        for slot in lowered.slots_of(place) {
            let label: &[Value] = match &lowered.slots[slot] {
                Slot::Counter(_, colour) => std::slice::from_ref(colour),
                Slot::Part(_, key) => key,
                Slot::Folded(_) | Slot::Spare => &[],
            };
            directory.length = label.len();
            for value in label {
                directory.labels.push(self.values.import(value, &mut self.scratch.recent)?);
            }
            directory.slots.insert(directory.label(slot).into(), slot);
        }
        Some(Box::new(directory))
    }
}
