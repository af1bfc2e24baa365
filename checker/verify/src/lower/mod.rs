//! Lowers a coloured net to vectors of numbers and events on them, which is all that engines see.
//!
//! A place is *unfolded* into a counter for each colour that it can hold, or else *folded* into a
//! slot that numbers its contents, whole or for each key. An event is a transition with values for the variables that the
//! unfolded places need. Its effect on those places is fixed. Its effect on the others is a
//! [`Rule`], learned from the plain firing rule for the contents that are really reached.

mod audit;
mod circuit;
mod compile;
mod condition;
mod events;
mod footprint;
mod interned;
mod interpreter;
mod join;
mod layout;
mod machine;
mod memo;
pub(crate) mod order;
mod outlook;
pub(crate) mod projection;
mod recipe;
pub(crate) mod reduce;
mod rows;
mod sieve;
mod sketch;
mod stepper;
pub(crate) mod symmetry;
mod unfold;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use budget::{Budget, Stop};
use index_vec::IndexVec;
use net::{Binding, Fault, FaultKind, Hints, Net, PlaceId, Shape, Transition, TransitionId, Value};

pub(crate) use circuit::{Circuit, Signal};
pub(crate) use compile::Compiler;
pub(crate) use condition::{Condition, Form, Probe, Quantity, Query};
pub(crate) use interpreter::{Changes, Interpreter, Reading, Unreadable};
pub(crate) use layout::evident_size;
pub(crate) use outlook::Outlook;
pub(crate) use stepper::{Moves, Stepper};

index_vec::define_index_type! { pub(crate) struct SlotId = u32; }
index_vec::define_index_type! { pub(crate) struct EventId = u32; }

const TOO_MANY_TOKENS: Stop = Stop::Limit("a place holds more than 2^32 tokens");

/// A marking as a value for each slot.
pub(crate) type State = IndexVec<SlotId, u32>;

/// A net as slots and events. `places` and `transitions` give the range of them that each became.
#[derive(Default)]
pub(crate) struct Lowered {
    /// Never empty. Sorted by place, then by colour.
    pub slots: IndexVec<SlotId, Slot>,
    pub places: IndexVec<PlaceId, Range<usize>>,
    pub has_folded: bool,
    pub initial: State,
    /// Sorted by transition.
    pub events: IndexVec<EventId, Event>,
    pub transitions: IndexVec<TransitionId, Range<usize>>,
    /// For each priority, from the highest down, the markings in which a higher one has concession.
    pub preemption: Vec<(i64, Condition)>,
    /// The first limit of the tool that an evaluation has met. Engines take it for a failure, so
    /// from then on only a replayed trace tells the two apart.
    pub limit: OnceLock<Fault>,
    /// How it differs from the net, once it has been audited.
    pub discrepancy: OnceLock<Option<String>>,
}

/// What one number of a [`State`] stands for.
#[derive(Clone, Debug)]
pub(crate) enum Slot {
    /// The number of tokens of one colour.
    Counter(PlaceId, Value),
    /// The number that the engine has given to the place's contents. The initial ones have 0.
    Folded(PlaceId),
    /// The same for the tokens whose first components are this key, such as one cell of a `var`.
    /// Of a union, the key is the tokens' constructor as an atom.
    Part(PlaceId, Vec<Value>),
    /// Always 0. It is there so that a net without tokens has a slot too.
    Spare,
}

/// A transition with values for the variables that are enumerated before the run.
#[derive(Clone)]
pub(crate) struct Event {
    pub transition: TransitionId,
    pub priority: i64,
    pub binding: Binding,
    /// Sorted by slot.
    pub effects: Box<[Effect]>,
    /// Where the bounds of the effects hold, the event fires if this does.
    pub guard: Condition,
    /// Where the bounds of the effects hold, the event is a model error if this does.
    pub failure: Condition,
    /// Both of the above apply only where the rule has a binding with concession.
    pub rule: Option<Arc<Rule>>,
}

/// The slot must lie in `min..=max`, and `delta` is added to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Effect {
    pub slot: SlotId,
    pub min: u32,
    pub max: u32,
    pub delta: i32,
}

/// The part of a transition that is not unfolded.
#[derive(Clone)]
pub(crate) struct Rule {
    pub id: u64,
    pub transition: Arc<Transition>,
    pub fixed: Binding,
    /// All that it reads or writes, sorted. Never empty.
    pub slots: Vec<SlotId>,
}

impl Effect {
    #[inline]
    pub(crate) fn admits(&self, value: u32) -> bool {
        (self.min..=self.max).contains(&value)
    }
}

impl Slot {
    pub(crate) fn place(&self) -> Option<PlaceId> {
        match self {
            Slot::Counter(place, _) | Slot::Folded(place) | Slot::Part(place, _) => Some(*place),
            Slot::Spare => None,
        }
    }

    /// Whether its value is the number of some contents, and no count.
    pub(crate) fn is_folded(&self) -> bool {
        matches!(self, Slot::Folded(_) | Slot::Part(..))
    }
}

impl Lowered {
    pub(crate) fn new(net: &Net, hints: &Hints, budget: &Budget) -> Result<Lowered, Stop> {
        Lowered::with(net, recipe::Choices::new(net, hints), budget)
    }

    /// Leaves whole the transitions for which only some values are tried, so that no colour or
    /// effect is taken to be impossible for want of the others.
    pub(crate) fn presuming_nothing(net: &Net, budget: &Budget) -> Result<Lowered, Stop> {
        let is_truncated = |transition| net.unbounded_variables(transition).next().is_some();
        let lazy = net.transitions.iter().map(is_truncated).collect();
        let mut choices = recipe::Choices::new(net, &Hints::default());
        choices.lazy = lazy;
        Lowered::with(net, choices, budget)
    }

    /// Tries again, with one more place folded or transition left whole, until the unfolding succeeds.
    fn with(net: &Net, mut choices: recipe::Choices, budget: &Budget) -> Result<Lowered, Stop> {
        loop {
            let recipes = choices.recipes(net);
            match unfold::unfold(net, &choices, &recipes, budget) {
                Ok(unfolding) => {
                    return events::assemble(net, &choices, &recipes, unfolding, budget);
                }
                Err(unfold::Setback::Stop(stop)) => return Err(stop),
                Err(unfold::Setback::Transition(transition)) => choices.lazy[transition] = true,
                Err(unfold::Setback::Place(place)) => {
                    choices.layouts[place] = layout::Layout::Whole
                }
            }
        }
    }

    /// Remembers a failure if it is a limit of the tool. A stopped budget speaks for itself.
    pub(crate) fn note<T>(&self, result: &Result<T, Fault>) {
        if let Err(fault) = result
            && fault.is_limit()
            && *fault.kind != FaultKind::Interrupted
        {
            self.limit.get_or_init(|| fault.clone());
        }
    }

    /// Whether some effects are learned during the run.
    pub(crate) fn has_rules(&self) -> bool {
        self.events.iter().any(|event| event.rule.is_some())
    }

    pub(crate) fn ensure_a_slot(&mut self) {
        if self.slots.is_empty() {
            self.slots.push(Slot::Spare);
            self.initial.push(0);
        }
    }

    pub(crate) fn slots_of(&self, place: PlaceId) -> impl Iterator<Item = SlotId> + Clone + use<> {
        self.places[place].clone().map(SlotId::new)
    }

    pub(crate) fn is_folded(&self, place: PlaceId) -> bool {
        self.slots_of(place).next().is_some_and(|slot| self.slots[slot].is_folded())
    }

    /// The slot that a token of a place belongs to, unless the place can never hold it.
    pub(crate) fn slot_for(&self, place: PlaceId, token: &Value) -> Option<SlotId> {
        let first = self.slots_of(place).next()?;
        match &self.slots[first] {
            Slot::Part(..) if let Some(Shape::Constructor(tag)) = token.shape() => {
                self.part(place, &[Value::Atom(tag)])
            }
            Slot::Part(_, key) => self.part(place, token.items().get(..key.len())?),
            Slot::Folded(_) => Some(first),
            _ => self.counter(place, token),
        }
    }

    fn part(&self, place: PlaceId, key: &[Value]) -> Option<SlotId> {
        let range = self.places[place].clone();
        let compare = |slot: &Slot| match slot {
            Slot::Part(_, own) => own[..].cmp(key),
            _ => std::cmp::Ordering::Less,
        };
        let at = self.slots.raw[range.clone()].binary_search_by(compare).ok()?;
        Some(SlotId::new(range.start + at))
    }

    /// The counter for a colour of an unfolded place, unless the place can never hold it.
    pub(crate) fn counter(&self, place: PlaceId, colour: &Value) -> Option<SlotId> {
        let range = self.places[place].clone();
        let before = |slot: &Slot| matches!(slot, Slot::Counter(_, other) if other < colour);
        let at = range.start + self.slots.raw[range.clone()].partition_point(before);
        let is_there = at < range.end
            && matches!(&self.slots.raw[at], Slot::Counter(_, found) if found == colour);
        is_there.then(|| SlotId::new(at))
    }

    /// The events of a transition, narrowed to the bindings that agree with `fixed`.
    pub(crate) fn events_of<'l>(
        &'l self,
        transition: TransitionId,
        fixed: &'l Binding,
    ) -> impl Iterator<Item = (EventId, Event)> + 'l {
        self.transitions[transition].clone().map(EventId::new).filter_map(move |id| {
            let event = &self.events[id];
            if fixed
                .iter()
                .any(|(var, value)| event.binding.get(var).is_some_and(|own| own != value))
            {
                return None;
            }
            let binding = event.binding.merged(fixed)?;
            let mut event = event.clone();
            if let Some(rule) = &mut event.rule
                && binding != event.binding
            {
                *rule = Arc::new(Rule {
                    id: condition::fresh_id(),
                    fixed: binding,
                    ..Rule::clone(rule)
                });
            }
            Some((id, event))
        })
    }

    /// The rule of a copy of an event from [`Lowered::events_of`], if that has only some of its bindings.
    pub(crate) fn narrowed_rule<'e>(&self, id: EventId, copy: &'e Event) -> Option<&'e Rule> {
        let whole = self.events[id].rule.as_ref()?;
        copy.rule.as_deref().filter(|rule| rule.id != whole.id)
    }

    /// The markings in which no event of a higher priority has concession.
    pub(crate) fn turn(&self, priority: i64) -> Condition {
        let class = self.preemption.iter().find(|(own, _)| *own == priority);
        class.map_or(Condition::TRUE, |(_, preempted)| preempted.not())
    }

    /// The markings in which the transition is enabled with a binding that agrees with `fixed`.
    pub(crate) fn enabled(
        &self,
        net: &Net,
        transition: TransitionId,
        fixed: &Binding,
    ) -> Condition {
        let concession =
            Condition::any(self.events_of(transition, fixed).map(|(_, event)| event.concession()));
        let enabled = Condition::all([concession, self.turn(net.transitions[transition].priority)]);
        let events = self.transitions[transition].clone();
        let is_long = events.len() > 4 && *fixed == Binding::default();
        if is_long { Form::Enabled(events, enabled).into() } else { enabled }
    }

    /// [`Form::Dead`] written out.
    pub(crate) fn dead(&self) -> Condition {
        Condition::any(self.events.iter().map(Event::concession)).not()
    }

    /// [`Form::Fails`] written out.
    pub(crate) fn fails(&self) -> Condition {
        let failing = self.events.iter().filter(|event| event.can_fail());
        Condition::any(failing.map(|event| self.fails_by(event)))
    }

    /// The markings in which an event is enabled and is a model error.
    fn fails_by(&self, event: &Event) -> Condition {
        let failure = Condition::all([event.failure.clone(), event.ask(Query::Concession)]);
        let learned = if event.rule.is_some() {
            Condition::all([event.guard.clone(), event.ask(Query::Failure)])
        } else {
            Condition::FALSE
        };
        Condition::all([
            event.bounds(),
            self.turn(event.priority),
            Condition::any([learned, failure]),
        ])
    }
}

impl Event {
    pub(crate) fn can_fail(&self) -> bool {
        self.rule.is_some() || self.failure.constant() != Some(false)
    }

    /// The markings that all its effects admit.
    pub(crate) fn bounds(&self) -> Condition {
        Condition::all(
            self.effects.iter().map(|effect| Condition::range(effect.slot, effect.min, effect.max)),
        )
    }

    /// A question about the rule; true if there is none.
    pub(crate) fn ask(&self, query: impl FnOnce(Arc<Rule>) -> Query) -> Condition {
        self.rule.as_ref().map_or(Condition::TRUE, |rule| {
            Condition::probe(rule.slots.clone(), query(rule.clone()))
        })
    }

    /// The markings in which it fires or fails, priorities apart.
    pub(crate) fn concession(&self) -> Condition {
        let unblocked = Condition::any([self.guard.clone(), self.failure.clone()]);
        Condition::all([self.bounds(), unblocked, self.ask(Query::Concession)])
    }
}
