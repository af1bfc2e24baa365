//! A marking of the folded net that is changed in place, with the run that led to it.
//!
//! A step costs about as much as the tokens that it moves, however many there are. Whatever is
//! learnt after an interrupt is void.

use std::hash::BuildHasher;
use std::ops::ControlFlow;

use index_vec::{IndexVec, index_vec};
use net::{
    ArcKind, Binding, Evaluator, Interrupt, Marking, Multiset, PlaceId, TransitionId, Value,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::condition::{Condition, Sum};
use super::join::{Join, Search, each_token};
use super::outline::Outline;
use super::tokens::Tokens;

/// What a firing counts as, in values tried.
pub(super) const STEP_WORK: u64 = 12;

/// A transition, with values for all its variables.
pub(super) type Move = (TransitionId, Binding);

pub(super) struct Walker<'n> {
    pub outline: &'n Outline<'n>,
    pub interrupt: Interrupt<'n>,
    pub dice: fastrand::Rng,
    pub places: IndexVec<PlaceId, Tokens>,
    pub run: Vec<Move>,
    /// Of the marking, less that of the initial one.
    pub hash: u64,
    /// See [`Search::tilt`].
    pub tilt: usize,
    /// A measure of the time spent.
    pub work: u64,
    evaluator: Evaluator<'n>,
    joins: IndexVec<TransitionId, Join<'n>>,
    initial: IndexVec<PlaceId, Tokens>,
    /// Whether each transition is enabled, where that is known.
    known: IndexVec<TransitionId, Option<bool>>,
    /// How many steps of the run the plain firing rule has confirmed.
    confirmed: usize,
}

/// Spreads the bits, since these hashes are added up.
fn scatter(place: PlaceId, colour: &Value) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&FxBuildHasher.hash_one((place, colour)).to_le_bytes())
}

impl<'n> Walker<'n> {
    /// `nothing` is a marking of no places. Nothing if a variable has too many values to try.
    pub(super) fn new(
        outline: &'n Outline<'n>,
        nothing: &'n Marking,
        interrupt: Interrupt<'n>,
    ) -> Option<Walker<'n>> {
        let net = outline.net;
        let mut evaluator = Evaluator::new(net, nothing, interrupt);
        let mut places = index_vec![Tokens::default(); net.places.len()];
        let joins =
            net.transitions.iter().map(|it| Join::new(net, it, &mut evaluator, &mut places));
        let joins = joins.collect::<Option<_>>()?;
        for (tokens, place) in places.iter_mut().zip(&net.places) {
            for (colour, count) in place.initial.iter() {
                tokens.add(colour, count);
            }
        }
        Some(Walker {
            outline,
            interrupt,
            dice: fastrand::Rng::with_seed(1),
            initial: places.clone(),
            places,
            run: Vec::new(),
            hash: 0,
            tilt: 0,
            work: 0,
            evaluator,
            joins,
            known: index_vec![None; net.transitions.len()],
            confirmed: 0,
        })
    }

    fn search(
        &mut self,
        id: TransitionId,
        is_random: bool,
        visit: &mut dyn FnMut(Binding) -> ControlFlow<()>,
    ) {
        self.work += 1;
        if self.known[id] == Some(false) {
            return;
        }
        let mut is_enabled = false;
        if self.outline.needs(id).all(|(place, least)| self.places[place].size >= least) {
            let declared = self.outline.net.transitions[id].variables.len();
            let mut search = Search {
                places: &self.places,
                evaluator: &mut self.evaluator,
                dice: is_random.then_some(&mut self.dice),
                tilt: self.tilt,
                work: &mut self.work,
            };
            _ = search.run(&self.joins[id], &mut |env| {
                is_enabled = true;
                // The variables of loops come after the transition's own.
                let mut binding = Binding::default();
                for (var, value) in env.iter().take(declared) {
                    binding.set(var, value.clone());
                }
                visit(binding)
            });
        }
        self.known[id] = Some(is_enabled);
    }

    /// An enabled binding: a random one, or one of the newest tokens.
    pub(super) fn binding(&mut self, id: TransitionId, is_random: bool) -> Option<Binding> {
        let mut found = None;
        self.search(id, is_random, &mut |binding| {
            found = Some(binding);
            ControlFlow::Break(())
        });
        found
    }

    /// All that is enabled. Nothing if that is more than `most`.
    pub(super) fn moves(&mut self, most: usize) -> Option<Vec<Move>> {
        let mut all = Vec::new();
        for id in self.joins.indices() {
            self.search(id, false, &mut |binding| {
                all.push((id, binding));
                if all.len() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            if all.len() > most {
                return None;
            }
        }
        Some(all)
    }

    pub(super) fn is_enabled(&mut self, id: TransitionId) -> bool {
        self.known[id].unwrap_or_else(|| self.binding(id, false).is_some())
    }

    pub(super) fn is_dead(&mut self) -> bool {
        !self.known.iter().any(|known| *known == Some(true))
            && !self.joins.indices().any(|id| self.is_enabled(id))
    }

    pub(super) fn value(&self, sum: &Sum) -> i64 {
        let terms = sum.terms.iter().map(|term| {
            let tokens = &self.places[term.place];
            term.sign * term.colour.as_ref().map_or(tokens.size, |colour| tokens.count(colour))
        });
        sum.constant + terms.sum::<i64>()
    }

    pub(super) fn meets(&mut self, condition: &Condition) -> bool {
        match condition {
            Condition::AtLeastZero(sum) => self.value(sum) >= 0,
            Condition::Enabled(id, value) => self.is_enabled(*id) == *value,
            Condition::Dead(value) => self.is_dead() == *value,
            Condition::All(all) => all.iter().all(|part| self.meets(part)),
            Condition::Any(all) => all.iter().any(|part| self.meets(part)),
        }
    }

    /// The binding must be enabled.
    pub(super) fn fire(&mut self, step: Move) {
        self.shift(&step, 1);
        self.run.push(step);
    }

    /// Takes back all but the first `steps` steps.
    pub(super) fn rewind(&mut self, steps: usize) {
        self.confirmed = self.confirmed.min(steps);
        let colours = || self.initial.iter().map(|tokens| 8 + tokens.counts.len()).sum::<usize>();
        if steps == 0 && self.run.len() > 8 && self.run.len() > colours() / 16 {
            self.places.clone_from(&self.initial);
            self.known.raw.fill(None);
            self.run.clear();
            self.hash = 0;
        }
        while self.run.len() > steps
            && let Some(step) = self.run.pop()
        {
            self.shift(&step, -1);
        }
    }

    /// Visits what a step adds to each place and, as negative numbers, what it removes.
    fn changes(
        outline: &Outline,
        evaluator: &mut Evaluator,
        (id, binding): &Move,
        mut visit: impl FnMut(PlaceId, Value, i64),
    ) {
        let env = &mut binding.clone();
        for (kind, sign) in [(ArcKind::Take, -1), (ArcKind::Give, 1)] {
            for arc in outline.net.transitions[*id].arcs.iter().filter(|arc| arc.kind == kind) {
                each_token(evaluator, &arc.tokens, env, |it, count| {
                    visit(arc.place, it, sign * count)
                });
            }
        }
    }

    /// Makes a step, or undoes it if `direction` is -1.
    fn shift(&mut self, step: &Move, direction: i64) {
        self.work += STEP_WORK;
        Walker::changes(self.outline, &mut self.evaluator, step, |place, colour, change| {
            let change = change * direction;
            self.work += 1;
            self.places[place].add(&colour, change);
            self.hash = self.hash.wrapping_add(scatter(place, &colour).wrapping_mul(change as u64));
            for consumer in &self.outline.consumers[place] {
                self.known[*consumer].take_if(|is_enabled| *is_enabled == (change < 0));
            }
        });
    }

    /// Whether the marking is the one after the first `steps` steps.
    pub(super) fn has_returned_to(&mut self, steps: usize) -> bool {
        let mut balance = FxHashMap::<_, i64>::default();
        for step in &self.run[steps..] {
            self.work += STEP_WORK;
            Walker::changes(self.outline, &mut self.evaluator, step, |place, colour, change| {
                *balance.entry((place, colour)).or_default() += change;
            });
        }
        balance.values().all(|change| *change == 0)
    }

    pub(super) fn marking(&self) -> Option<Marking> {
        let each = self.places.iter().map(|tokens| {
            Multiset::collect(tokens.counts.iter().map(|(colour, count)| (colour.clone(), *count)))
        });
        each.collect()
    }

    /// Has the plain firing rule fire each step of the run, on just the tokens that it needs: in an
    /// outlined net no others matter. False after an interrupt.
    pub(super) fn confirm(&mut self) -> bool {
        let net = self.outline.net;
        let mut marking = index_vec![Multiset::EMPTY; net.places.len()];
        for step @ (id, binding) in &self.run[self.confirmed..] {
            self.work += 2 * STEP_WORK;
            let transition = &net.transitions[*id];
            let mut tokens = Vec::new();
            for arc in transition.arcs.iter().filter(|arc| arc.kind.is_input()) {
                let note = |colour, count| tokens.push((arc.place, colour, count));
                each_token(&mut self.evaluator, &arc.tokens, &mut binding.clone(), note);
            }
            for place in transition.places() {
                let own = tokens.iter().filter(|(other, ..)| *other == place);
                let own = own.map(|(_, colour, count)| (colour.clone(), *count));
                marking[place] = Multiset::collect(own).unwrap_or_default();
            }
            Walker::changes(self.outline, &mut self.evaluator, step, |place, colour, change| {
                tokens.push((place, colour, change));
            });
            let mut agrees = false;
            Evaluator::new(net, &marking, self.interrupt).concessions(
                transition,
                binding,
                |_, after| {
                    let Ok(after) = after else { return ControlFlow::Continue(()) };
                    for (place, held) in &after {
                        tokens.extend(held.iter().map(|(it, count)| (*place, it.clone(), -count)));
                    }
                    tokens.sort_unstable();
                    let mut colours = tokens.chunk_by(|a, b| a.0 == b.0 && a.1 == b.1);
                    agrees =
                        colours.all(|same| same.iter().map(|(.., count)| count).sum::<i64>() == 0);
                    ControlFlow::Break(())
                },
            );
            if (self.interrupt)() {
                return false;
            }
            assert!(agrees, "the firing rule does not confirm a step of `{}`", transition.name);
        }
        self.confirmed = self.run.len();
        true
    }
}
