//! The state equation of a net, and constraints on its markings and firings.

use std::cell::OnceCell;
use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::simplex::{LARGEST, Reasons, Simplex, TOO_HARD, Terms, Var, gcd};
use crate::lower::{Condition, EventId, Lowered, Outlook, Slot, SlotId, State};

/// The sum of `factor * tokens` is at most the bound.
pub(super) type Constraint = (Vec<(SlotId, i64)>, i64);
/// The sum of `factor * firings` over some columns is at least the bound.
pub(super) type Demand = (Vec<(usize, i64)>, i64);

/// The reason for what is true of every reachable marking.
pub(super) const ALWAYS: u32 = 0;
/// The fuel for one question of [`Solver::excludes`].
const QUICK: u64 = 5_000_000;

/// The state equation of a net, over the counters for which it holds.
pub(crate) struct Equation {
    pub lowered: Arc<Lowered>,
    /// The distinct effects of possible events on the slots that are linear, the nearest to the start first.
    pub effects: IndexSet<Vec<(SlotId, i64)>, FxBuildHasher>,
    /// For each event, the position of its effect among those, unless it has none or is impossible.
    pub columns: IndexVec<EventId, Option<usize>>,
    pub possible: Vec<EventId>,
    /// The counters that only fixed effects change.
    pub is_linear: IndexVec<SlotId, bool>,
    pub initial: State,
    /// The slots and the effects of possible events, in all.
    pub size: usize,
    dead: OnceCell<Condition>,
}

/// The first variables count the firings of each column, and the next are the changes of the slots.
pub(crate) struct Solver<'e> {
    pub equation: &'e Equation,
    pub(super) budget: Budget,
    pub(super) simplex: Simplex,
    sums: FxHashMap<Terms, Var>,
    /// The entries that it began with; nothing once it has failed.
    fresh_entries: Option<usize>,
}

impl Equation {
    pub(crate) fn new(lowered: &Arc<Lowered>) -> Equation {
        let mut is_linear: IndexVec<SlotId, bool> =
            lowered.slots.iter().map(|slot| matches!(slot, Slot::Counter(..))).collect();
        for event in &lowered.events {
            for slot in event.rule.iter().flat_map(|rule| &rule.slots) {
                is_linear[*slot] = false;
            }
            for effect in
                event.effects.iter().filter(|effect| i64::from(effect.delta).abs() > LARGEST)
            {
                is_linear[effect.slot] = false;
            }
        }
        let possible = Outlook::new(lowered).possible;
        let mut effects = IndexSet::default();
        let mut columns = index_vec![None; lowered.events.len()];
        for event in &possible {
            let changes = lowered.events[*event].effects.iter();
            let changes = changes.filter(|effect| effect.delta != 0 && is_linear[effect.slot]);
            let changes = Vec::from_iter(changes.map(|effect| (effect.slot, effect.delta.into())));
            if !changes.is_empty() {
                columns[*event] = Some(effects.insert_full(changes).0);
            }
        }
        let initial = lowered.initial.clone();
        let size = possible.iter().map(|event| lowered.events[*event].effects.len());
        let size = initial.len() + size.sum::<usize>();
        Equation {
            lowered: lowered.clone(),
            effects,
            columns,
            possible,
            is_linear,
            initial,
            size,
            dead: OnceCell::new(),
        }
    }

    /// That no event has concession, written out.
    pub(super) fn dead(&self) -> &Condition {
        let concessions =
            self.possible.iter().map(|event| self.lowered.events[*event].concession());
        self.dead.get_or_init(|| Condition::any(concessions).not())
    }
}

impl<'e> Solver<'e> {
    pub(crate) fn new(equation: &'e Equation, budget: &Budget) -> Solver<'e> {
        let simplex = Simplex::default();
        Solver {
            equation,
            budget: budget.clone(),
            simplex,
            sums: FxHashMap::default(),
            fresh_entries: None,
        }
    }

    /// Begins anew, from a marking that is `initial`.
    pub(super) fn reset(&mut self, initial: impl Fn(SlotId) -> u32) -> Result<(), Stop> {
        self.sums.clear();
        self.simplex = Simplex::default();
        let mut rows = index_vec![Vec::new(); self.equation.initial.len()];
        for effect in &self.equation.effects {
            let firings = self.simplex.free();
            self.simplex.bound(firings, false, 0, ALWAYS);
            for (slot, delta) in effect {
                rows[*slot].push((firings, *delta));
            }
        }
        for (slot, row) in rows.into_iter_enumerated() {
            let change = self.simplex.define(row)?;
            self.simplex.bound(change, false, -i64::from(initial(slot)), ALWAYS);
        }
        self.fresh_entries = Some(self.simplex.entries);
        Ok(())
    }

    /// Lets `question` add constraints and spend the fuel. Nothing if that does not suffice. With
    /// `is_fresh`, no earlier question leaves its mark on the solutions.
    pub(super) fn ask<T>(
        &mut self,
        fuel: u64,
        is_fresh: bool,
        question: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let is_lean =
            self.fresh_entries.is_some_and(|fresh| self.simplex.entries <= 3 * fresh + 5_000);
        if is_fresh || !is_lean {
            let initial = &self.equation.initial;
            self.reset(|slot| initial[slot])?;
        }
        self.simplex.fuel = fuel;
        let mark = self.simplex.mark();
        let answer = question(self);
        self.simplex.retract(mark);
        if answer.is_err() {
            self.fresh_entries = None;
        }
        match answer {
            Err(TOO_HARD) => Ok(None),
            answer => answer.map(Some),
        }
    }

    /// True only with a checked proof that no reachable marking meets all the constraints.
    pub(crate) fn excludes(&mut self, constraints: &[Constraint]) -> Result<bool, Stop> {
        let answer = self.ask(QUICK, false, |solver| {
            for constraint in constraints {
                if solver.constrain(constraint, ALWAYS)?.is_some() {
                    return Ok(true);
                }
            }
            Ok(solver.check()?.is_some())
        });
        Ok(answer? == Some(true))
    }

    /// True only with a proof that no firings leave as many tokens as they found, so that every run ends.
    pub(super) fn terminates(
        equation: &Equation,
        fuel: u64,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        let has_idle_events =
            equation.possible.iter().any(|event| equation.columns[*event].is_none());
        if has_idle_events || !equation.lowered.is_plain() {
            return Ok(false);
        }
        let mut solver = Solver::new(equation, budget);
        solver.reset(|_| 0)?;
        let any = (Vec::from_iter((0..equation.effects.len()).map(|column| (column, 1))), 1);
        let answer = solver.ask(fuel, false, |solver| {
            Ok(solver.demand(&any, ALWAYS)?.is_some() || solver.check()?.is_some())
        });
        Ok(answer? == Some(true))
    }

    pub(super) fn check(&mut self) -> Result<Option<Reasons>, Stop> {
        self.simplex.check(&self.budget)
    }

    fn change(&self, slot: SlotId) -> Var {
        Var::new(self.equation.effects.len() + slot.index())
    }

    pub(super) fn tokens(&self, slot: SlotId) -> f64 {
        self.simplex.value(self.change(slot)) + f64::from(self.equation.initial[slot])
    }

    /// Whether the constraints on this slot alone leave it no value in `min..=max`.
    pub(super) fn bars(&self, slot: SlotId, min: u32, max: u32) -> bool {
        let initial = i64::from(self.equation.initial[slot]);
        let [lower, upper] = self.simplex.bounds(self.change(slot));
        lower.is_some_and(|lower| max < u32::MAX && lower > i64::from(max) - initial)
            || upper.is_some_and(|upper| upper < i64::from(min) - initial)
    }

    pub(super) fn firings(&self, column: usize) -> f64 {
        self.simplex.value(Var::new(column))
    }

    /// Gives the reasons if it plainly contradicts the others. One that is not linear is left out.
    pub(super) fn constrain(
        &mut self,
        (terms, bound): &Constraint,
        reason: u32,
    ) -> Result<Option<Reasons>, Stop> {
        if terms.iter().any(|(slot, _)| !self.equation.is_linear[*slot]) {
            return Ok(None);
        }
        let initial = &self.equation.initial;
        let at_first =
            terms.iter().map(|(slot, factor)| i128::from(*factor) * i128::from(initial[*slot]));
        let bound = i128::from(*bound) - at_first.sum::<i128>();
        self.at_most(
            terms.iter().map(|(slot, factor)| (self.change(*slot), *factor)).collect(),
            bound,
            reason,
        )
    }

    pub(super) fn demand(
        &mut self,
        (terms, bound): &Demand,
        reason: u32,
    ) -> Result<Option<Reasons>, Stop> {
        let terms = terms.iter().map(|(column, factor)| (Var::new(*column), -factor));
        self.at_most(terms.collect(), -i128::from(*bound), reason)
    }

    /// All variables are whole in a real run, so the bound is rounded down.
    fn at_most(
        &mut self,
        mut terms: Terms,
        bound: i128,
        reason: u32,
    ) -> Result<Option<Reasons>, Stop> {
        terms.retain(|(_, factor)| *factor != 0);
        terms.sort_unstable();
        let Some(&(_, first)) = terms.first() else {
            return Ok((bound < 0).then(|| [reason].into()));
        };
        let common = terms.iter().fold(0, |common, (_, factor)| gcd(*factor, common));
        for (_, factor) in &mut terms {
            *factor /= common * first.signum();
        }
        let bound = i64::try_from(bound.div_euclid(common.into()) * i128::from(first.signum()));
        let fits = terms.iter().all(|(_, factor)| factor.abs() <= LARGEST);
        let (Ok(bound), true) = (bound, fits) else { return Ok(None) };
        let var = match (&terms[..], self.sums.get(&terms)) {
            ([(var, _)], _) | (_, Some(var)) => *var,
            _ => {
                let var = self.simplex.define(terms.clone())?;
                *self.sums.entry(terms).or_insert(var)
            }
        };
        Ok(self.simplex.bound(var, first > 0, bound, reason))
    }
}
