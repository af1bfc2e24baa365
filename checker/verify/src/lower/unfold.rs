//! Finds the colours that each unfolded place can hold and the bindings that can fire.
//!
//! It is a fixpoint that ignores counts: a binding is possible once all its input colours are, and
//! then so are its output colours.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use net::{
    ArcKind, Binding, Colours, Evaluator, Marking, Multiset, Net, PlaceId, TransitionId, Value,
};
use rustc_hash::FxBuildHasher;

use super::join::{Join, Unwieldy};
use super::layout::{self, Layout, MAX_COUNT};
use super::recipe::{Choices, Recipe};

const MAX_COUNTERS: usize = 400_000;
const MAX_DRAFTS: usize = 4_000_000;

/// Why an attempt to unfold was given up: the budget, or something that must not be unfolded.
pub(super) enum Setback {
    Stop(Stop),
    Transition(TransitionId),
    Place(PlaceId),
}

/// The colours that unfolded places may hold, and the bindings that may fire.
pub(super) struct Unfolding {
    /// Every place and colour that was mentioned. Drafts refer to them by position.
    pub tokens: IndexMap<(PlaceId, Value), Token, FxBuildHasher>,
    pub drafts: Vec<Draft>,
    /// For each place that is folded by key, all keys in order.
    pub keys: BTreeMap<PlaceId, Vec<Vec<Value>>>,
}

/// One colour in one place.
#[derive(Default)]
pub(super) struct Token {
    pub is_possible: bool,
    /// The drafts that need it and have all that they need before it.
    waiting: Vec<usize>,
}

/// What a binding does on the unfolded places.
pub(super) struct Draft {
    pub transition: TransitionId,
    pub binding: Binding,
    pub uses: Vec<Use>,
    /// The contents that each disable it; `None` for any.
    pub inhibitors: Vec<(PlaceId, Option<Multiset>)>,
    /// The most that a place with a capacity may hold before the firing.
    pub room: Vec<(PlaceId, i64)>,
    pub fails: bool,
    pub is_possible: bool,
}

/// How many of a [`Token`] a draft needs, and how it changes their number.
pub(super) struct Use {
    pub token: usize,
    pub needs: i64,
    pub delta: i64,
}

struct Unfolder<'a> {
    net: &'a Net,
    recipes: &'a IndexVec<TransitionId, Recipe>,
    evaluator: Evaluator<'a>,
    unfolding: Unfolding,
    /// Tokens that have become possible and are still to be offered.
    queue: VecDeque<usize>,
    counters: IndexVec<PlaceId, usize>,
}

/// Grows the possible tokens and drafts from the initial marking, until neither adds to the other.
pub(super) fn unfold(
    net: &Net,
    choices: &Choices,
    recipes: &IndexVec<TransitionId, Recipe>,
    budget: &Budget,
) -> Result<Unfolding, Setback> {
    let marking = Marking::new();
    let interrupt = || budget.poll().is_err();
    let mut unfolder = Unfolder {
        net,
        recipes,
        evaluator: Evaluator::new(net, &marking, &interrupt),
        unfolding: Unfolding {
            tokens: IndexMap::default(),
            drafts: Vec::new(),
            keys: BTreeMap::new(),
        },
        queue: VecDeque::new(),
        counters: index_vec![0; net.places.len()],
    };
    let result = unfolder.run(choices);
    budget.poll().map_err(Setback::Stop)?;
    result.map(|()| unfolder.unfolding)
}

impl Unfolder<'_> {
    fn run(&mut self, choices: &Choices) -> Result<(), Setback> {
        let net = self.net;
        for (id, place) in net.places.iter_enumerated().filter(|(id, _)| !choices.is_folded(*id)) {
            for (colour, _) in place.initial.iter() {
                let token = self.token(id, colour);
                self.allow(token);
            }
        }
        let learned = BTreeSet::from_iter(self.recipes.iter().flat_map(|recipe| &recipe.learned));
        for place in learned.into_iter().filter(|place| !choices.is_folded(**place)) {
            let colours = self.evaluator.values(net.places[*place].colours);
            for colour in colours.map_err(|_| Setback::Place(*place))?.iter() {
                let token = self.token(*place, colour);
                self.allow(token);
            }
        }
        for (place, layout) in choices.layouts.iter_enumerated() {
            match (*layout, &net.colour_sets[net.places[place].colours].colours) {
                (Layout::Keyed(length), _) => self.list_keys(place, length)?,
                (Layout::Tagged, Colours::Sum(variants)) => {
                    let tags =
                        variants.iter().map(|variant| vec![Value::Atom(variant.constructor)]);
                    self.unfolding.keys.insert(place, tags.collect());
                }
                _ => {}
            }
        }
        let mut readers = index_vec![Vec::new(); net.places.len()];
        let mut joins = IndexVec::<TransitionId, Join>::new();
        for (id, transition) in net.transitions.iter_enumerated() {
            let mut join = Join::new(net, transition, &self.recipes[id]);
            for (at, table) in join.tables.iter().enumerate() {
                readers[table.place].push((id, at));
            }
            let bindings = join.start(&mut self.evaluator);
            self.add(id, bindings)?;
            joins.push(join);
        }
        let mut offered = 0;
        while let Some(token) = self.queue.pop_front() {
            offered += 1;
            if offered > MAX_COUNTERS
                && let Some((place, _)) =
                    self.counters.iter_enumerated().max_by_key(|(_, count)| **count)
            {
                return Err(if self.counters[place] > 1 {
                    Setback::Place(place)
                } else {
                    Setback::Stop(Stop::Limit("more than 400,000 places"))
                });
            }
            for draft in std::mem::take(&mut self.unfolding.tokens[token].waiting) {
                self.advance(draft);
            }
            let (place, colour) = self.unfolding.tokens.keys()[token].clone();
            for (id, at) in &readers[place] {
                let bindings = joins[*id].offer(&mut self.evaluator, *at, &colour);
                self.add(*id, bindings)?;
            }
        }
        Ok(())
    }

    fn list_keys(&mut self, place: PlaceId, length: usize) -> Result<(), Setback> {
        let mut keys = vec![Vec::new()];
        for set in &layout::components(self.net, place)[..length] {
            let values = self.evaluator.values(*set).map_err(|_| Setback::Place(place))?;
            let extended = |key: &Vec<Value>| {
                Vec::from_iter(
                    values.iter().map(|value| [&key[..], std::slice::from_ref(value)].concat()),
                )
            };
            keys = keys.iter().flat_map(extended).collect();
        }
        if keys.is_empty() {
            return Err(Setback::Place(place));
        }
        self.unfolding.keys.insert(place, keys);
        Ok(())
    }

    fn token(&mut self, place: PlaceId, colour: &Value) -> usize {
        let entry = self.unfolding.tokens.entry((place, colour.clone()));
        let at = entry.index();
        entry.or_default();
        at
    }

    fn allow(&mut self, token: usize) {
        if !self.unfolding.tokens[token].is_possible {
            self.unfolding.tokens[token].is_possible = true;
            self.counters[self.unfolding.tokens.keys()[token].0] += 1;
            self.queue.push_back(token);
        }
    }

    fn add(
        &mut self,
        transition: TransitionId,
        bindings: Result<Vec<Binding>, Unwieldy>,
    ) -> Result<(), Setback> {
        for binding in bindings.map_err(|Unwieldy| Setback::Transition(transition))? {
            let draft = self.draft(transition, binding)?;
            self.unfolding.drafts.push(draft);
            self.advance(self.unfolding.drafts.len() - 1);
        }
        if self.unfolding.drafts.len() <= MAX_DRAFTS {
            return Ok(());
        }
        let mut counts = index_vec![0; self.net.transitions.len()];
        for draft in self.unfolding.drafts.iter() {
            counts[draft.transition] += 1;
        }
        let worst = counts
            .iter_enumerated()
            .max_by_key(|(_, count)| **count)
            .filter(|(_, count)| **count > 1);
        Err(worst
            .map_or(Setback::Stop(Stop::Limit("more than 4,000,000 transitions")), |(id, _)| {
                Setback::Transition(id)
            }))
    }

    /// Parks a draft on an input that is not possible yet, or else allows its outputs.
    fn advance(&mut self, at: usize) {
        let Unfolding { tokens, drafts, .. } = &mut self.unfolding;
        if let Some(missing) =
            drafts[at].uses.iter().rfind(|used| used.needs > 0 && !tokens[used.token].is_possible)
        {
            return tokens[missing.token].waiting.push(at);
        }
        drafts[at].is_possible = true;
        let given: Vec<_> = drafts[at]
            .uses
            .iter()
            .filter(|used| used.delta > 0 && !drafts[at].fails)
            .map(|used| used.token)
            .collect();
        for token in given {
            self.allow(token);
        }
    }

    fn draft(&mut self, id: TransitionId, binding: Binding) -> Result<Draft, Setback> {
        let net = self.net;
        let env = &mut binding.clone();
        let mut draft = Draft {
            transition: id,
            binding,
            uses: Vec::new(),
            inhibitors: Vec::new(),
            room: Vec::new(),
            fails: false,
            is_possible: false,
        };
        let mut incomplete = Vec::new();
        for arc in
            net.transitions[id].arcs.iter().filter(|arc| !self.recipes[id].is_learned(arc.place))
        {
            if self.evaluator.is_interrupted() {
                return Err(Setback::Transition(id));
            }
            let tokens = match self.evaluator.tokens(&arc.tokens, env) {
                Ok(tokens) if tokens.size() > MAX_COUNT => return Err(Setback::Place(arc.place)),
                Ok(tokens) => tokens,
                // What such a binding needs is no longer a fixed number of each colour.
                Err(_) if arc.kind.is_input() => return Err(Setback::Transition(id)),
                Err(fault) if fault.is_limit() => return Err(Setback::Transition(id)),
                Err(_) => {
                    incomplete.push(arc.place);
                    continue;
                }
            };
            let (needs, delta) = match arc.kind {
                ArcKind::Take => (1, -1),
                ArcKind::Read => (1, 0),
                ArcKind::Give => (0, 1),
                ArcKind::Unless | ArcKind::UnlessAny => {
                    draft
                        .inhibitors
                        .push((arc.place, (arc.kind == ArcKind::Unless).then_some(tokens)));
                    continue;
                }
            };
            let place = &net.places[arc.place];
            for (colour, count) in tokens.iter() {
                let token = self.token(arc.place, colour);
                let is_new = delta > 0 && !self.unfolding.tokens[token].is_possible;
                if is_new {
                    match self.evaluator.is_member(place.colours, colour) {
                        Err(fault) if fault.is_limit() => return Err(Setback::Transition(id)),
                        is_member => draft.fails |= is_member != Ok(true),
                    }
                }
                draft.uses.push(Use { token, needs: needs * count, delta: delta * count });
            }
            if let Some(capacity) = place.capacity {
                let at =
                    draft.room.iter().position(|(other, _)| *other == arc.place).unwrap_or_else(
                        || {
                            draft.room.push((arc.place, capacity));
                            draft.room.len() - 1
                        },
                    );
                draft.room[at].1 = draft.room[at].1.saturating_sub(delta * tokens.size());
            }
        }
        draft.fails |= !incomplete.is_empty();
        draft.room.retain(|(place, room)| {
            Some(*room) < net.places[*place].capacity && !incomplete.contains(place)
        });
        draft.uses.sort_by_key(|used| used.token);
        draft.uses.dedup_by(|later, kept| {
            if later.token == kept.token {
                kept.needs += later.needs;
                kept.delta += later.delta;
            }
            later.token == kept.token
        });
        let too_large = draft.uses.iter().find(|used| used.needs.max(used.delta) > MAX_COUNT);
        too_large
            .map(|used| Setback::Place(self.unfolding.tokens.keys()[used.token].0))
            .map_or(Ok(draft), Err)
    }
}
