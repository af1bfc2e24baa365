//! Unfolds a net for the formats that have no colours.
//!
//! What the lowered net leaves to the plain evaluator is tabulated for all counts within the bounds
//! of the places, so only such nets, and those that may have a model error, need to be explored.

mod counters;
mod rates;

use std::ops::ControlFlow;
use std::sync::Arc;

use budget::{Budget, Stop};
use index_vec::IndexVec;
use net::flat::{self, Amount, Claim, Stochastic, Test, Unfolded};
use net::{
    Binding, Fairness, Formula, Hints, Net, Origin, Paths, PlaceId, PlaceKind, Prefix, Property,
    Question, Size, Timing, Unfold, UnfoldHint,
};
use rustc_hash::FxHashMap;

use crate::check::variant::has_history;
use crate::check::{Checker, Options};
use crate::lower::{Compiler, Condition, Effect, Event, Form, Interpreter, Lowered, SlotId};
use crate::outcome::Detail;
use counters::Counters;

const MOST_ROWS: i64 = 100_000;
const MOST_CASES: usize = 256;

/// Why a net cannot be unfolded, as a clause, and the element that is to blame.
pub struct Refusal(pub String, pub Option<Origin>);

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Refusal {
        Refusal(format!("unfolding {stop}"), None)
    }
}

/// What the format can say.
#[derive(Clone, Copy)]
pub enum Target<'p> {
    /// Arcs, and capacities apart from them.
    Arcs,
    /// Bounded counters, any test on them, and these properties.
    Tests(&'p [Property]),
}

struct Exporter<'e> {
    net: &'e Arc<Net>,
    budget: &'e Budget,
    lowered: Arc<Lowered>,
    interpreter: Interpreter,
    counters: Counters,
    /// Whether no two cases of a binding may apply in one marking.
    is_exclusive: bool,
    bounds: Option<IndexVec<PlaceId, i64>>,
    /// By the address of the form, which is kept alive.
    tests: FxHashMap<usize, (Condition, Arc<Test>)>,
}

/// The net with a counter for each colour of a place and events for each binding, or why the
/// target cannot say it.
/// Needs a large stack.
pub fn unfold(net: &Arc<Net>, target: Target, budget: &Budget) -> Result<Unfolded, Refusal> {
    Ok(export(net, target, false, budget)?.unfolded)
}

/// As [`unfold`] to arcs, with the rate or weight of each event.
pub fn unfold_with_rates(net: &Arc<Net>, budget: &Budget) -> Result<Stochastic, Refusal> {
    export(net, Target::Arcs, true, budget)
}

fn export(
    net: &Arc<Net>,
    target: Target,
    has_rates: bool,
    budget: &Budget,
) -> Result<Stochastic, Refusal> {
    if let Some(starts) = net.starts.as_ref().filter(|_| has_several_starts(net, budget)) {
        let why = "it has several initial markings, and the format has room for one; choose it with `initially`";
        return Err(Refusal(why.into(), Some(starts.transition.origin)));
    }
    let mut free = Net::clone(net);
    let mut unfolded = Unfolded::default();
    if matches!(target, Target::Arcs) {
        for (id, place) in free.places.iter_mut_enumerated() {
            if let Some(most) = place.capacity.take() {
                unfolded.capacities.push((id, most));
            }
        }
    }
    if let Some(transition) =
        net.transitions.iter().find(|own| net.unbounded_variables(own).next().is_some())
    {
        return Err(Refusal(
            format!("`{}` has infinitely many bindings", transition.name),
            Some(transition.origin),
        ));
    }
    let finite = net.colour_sets.indices().filter(|set| net.size(*set) != Size::Infinite);
    let unfold = finite
        .map(|colours| UnfoldHint { colours, unfold: Unfold::Total, origin: Origin::default() })
        .collect();
    let lowered = Arc::new(Lowered::new(&free, &Hints { unfold, ..Hints::default() }, budget)?);
    let folded = net
        .places
        .iter_enumerated()
        .filter(|(id, _)| lowered.is_folded(*id) && !counters::is_small_var(net, &lowered, *id));
    if let Some((_, place)) = folded.max_by_key(|(_, place)| net.size(place.colours)) {
        let why = if net.size(place.colours) == Size::Infinite {
            "has infinitely many colours"
        } else {
            "has too many colours, or an arc that depends on the marking"
        };
        return Err(Refusal(format!("the place `{}` {why}", place.name), Some(place.origin)));
    }
    let mut interpreter = Interpreter::new(Arc::new(free), lowered.clone(), budget.clone())?;
    let counters = Counters::new(&mut interpreter)?;
    let mut exporter = Exporter {
        net,
        budget,
        lowered: lowered.clone(),
        interpreter,
        counters,
        is_exclusive: has_rates,
        bounds: None,
        tests: FxHashMap::default(),
    };
    if matches!(target, Target::Tests(_)) || lowered.events.iter().any(Event::can_fail) {
        exporter.explore()?;
    }
    unfolded.counters = std::mem::take(&mut exporter.counters.all);
    if let Some(bounds) = &exporter.bounds {
        for counter in &mut unfolded.counters {
            counter.bound = Some(most_of_a_colour(net, counter.place, bounds));
        }
    }
    let mut ranges = Vec::new();
    for event in &lowered.events {
        let first = unfolded.events.len();
        unfolded.events.extend(exporter.event(event, target)?);
        ranges.push(first..unfolded.events.len());
    }
    if let Target::Tests(properties) = target {
        unfolded.properties = properties
            .iter()
            .map(|property| exporter.claim(property, &ranges))
            .collect::<Result<_, _>>()?;
    }
    let rates = if has_rates { exporter.rates(&ranges)? } else { Vec::new() };
    Ok(Stochastic { unfolded, rates })
}

fn has_several_starts(net: &Net, budget: &Budget) -> bool {
    let mut count = 0;
    let listed = net.initial_markings(&|| budget.poll().is_err(), |_| {
        count += 1;
        if count > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    count > 1 || listed.is_err()
}

fn most_of_a_colour(net: &Net, place: PlaceId, bounds: &IndexVec<PlaceId, i64>) -> i64 {
    if net.kind(place) == PlaceKind::Ordinary { bounds[place] } else { 1 }
}

/// The condition that the slots have just the values of a row.
fn exactly(slots: &[SlotId], row: &[u32]) -> Condition {
    Condition::all(
        slots.iter().zip(row).map(|(slot, value)| Condition::range(*slot, *value, *value)),
    )
}

/// An effect that is narrowed to one value of its slot, with the change that a firing makes to it.
fn learned(effect: &Effect, changes: &[(SlotId, u32)], origin: Origin) -> Result<Effect, Refusal> {
    let Some((_, after)) = changes.iter().find(|(slot, _)| *slot == effect.slot) else {
        return Ok(*effect);
    };
    match i32::try_from(i64::from(*after) - i64::from(effect.min)) {
        Ok(delta) => Ok(Effect { delta, ..*effect }),
        Err(_) => Err(Refusal("this moves 2^31 tokens or more at once".into(), Some(origin))),
    }
}

impl Exporter<'_> {
    /// Also rules out model errors.
    fn explore(&mut self) -> Result<&IndexVec<PlaceId, i64>, Refusal> {
        let capacities = self.net.places.iter().map(|place| place.capacity).collect::<Option<_>>();
        let can_fail = || self.lowered.events.iter().any(Event::can_fail);
        let bounds = match (self.bounds.take(), capacities) {
            (Some(known), _) => known,
            (None, Some(capacities)) if !can_fail() => capacities,
            _ => self.bounds_by_census()?,
        };
        Ok(self.bounds.insert(bounds))
    }

    fn bounds_by_census(&self) -> Result<IndexVec<PlaceId, i64>, Refusal> {
        let options =
            Options { census: Some(Detail::Elements), traces: false, ..Options::default() };
        let summary = Checker::new(self.net.clone()).check(&[], options, self.budget, &mut |_| {});
        let reason = match summary.census {
            Ok(census) if census.detail == Detail::Elements => return Ok(census.bounds),
            Ok(census) if census.is_infinite => "some place is unbounded".into(),
            Ok(_) => "the time ran out".into(),
            Err(reason) => reason,
        };
        let why = format!("it takes a bound for each place, and those are not known: {reason}");
        Err(Refusal(why, None))
    }

    /// All values that the slots can have together, and more.
    fn rows(&mut self, slots: &[SlotId], origin: Origin) -> Result<Vec<Vec<u32>>, Refusal> {
        let mut rows: Vec<Vec<u32>> = vec![Vec::new()];
        for slot in slots {
            let most = match self.lowered.slots[*slot].place() {
                None => 0,
                Some(place) if self.lowered.is_folded(place) => {
                    self.counters.of(*slot).len() as i64 - 1
                }
                Some(place) if self.net.kind(place) == PlaceKind::Set => 1,
                Some(place) => self.explore()?[place],
            };
            if (rows.len() as i64).saturating_mul(most.saturating_add(1)) > MOST_ROWS {
                let why = format!(
                    "this depends on the marking in a way that takes more than {MOST_ROWS} cases"
                );
                return Err(Refusal(why, Some(origin)));
            }
            let longer = rows
                .iter()
                .flat_map(|row| (0..=most as u32).map(|value| [&row[..], &[value]].concat()));
            rows = longer.collect();
        }
        Ok(rows)
    }

    /// The condition with every probe written out as the rows in which it holds.
    fn tabulated(&mut self, condition: &Condition, origin: Origin) -> Result<Condition, Refusal> {
        self.budget.poll()?;
        let mut each = |parts: &[Condition]| {
            parts.iter().map(|part| self.tabulated(part, origin)).collect::<Result<Vec<_>, _>>()
        };
        Ok(match condition.form() {
            Some(Form::All(parts)) => Condition::all(each(parts)?),
            Some(Form::Any(parts)) => Condition::any(each(parts)?),
            Some(Form::Not(inner)) => self.tabulated(inner, origin)?.not(),
            Some(Form::Probe(probe)) => {
                let mut cases = Vec::new();
                for row in self.rows(&probe.slots, origin)? {
                    if self.interpreter.answer(probe, &row)? {
                        cases.push(exactly(&probe.slots, &row));
                    }
                }
                Condition::any(cases)
            }
            Some(Form::AtMost(terms, bound)) => {
                let slots = Vec::from_iter(terms.iter().map(|(slot, _)| *slot));
                let mut cases = Vec::new();
                for row in self.rows(&slots, origin)? {
                    let sum: i128 = terms
                        .iter()
                        .zip(&row)
                        .map(|((slot, factor), value)| {
                            i128::from(*factor) * i128::from(self.interpreter.tokens(*slot, *value))
                        })
                        .sum();
                    if sum <= i128::from(*bound) {
                        cases.push(exactly(&slots, &row));
                    }
                }
                Condition::any(cases)
            }
            _ => condition.clone(),
        })
    }

    fn test(&mut self, condition: &Condition, origin: Origin) -> Result<Arc<Test>, Refusal> {
        let Some(form) = condition.form() else {
            return Ok(Arc::new(if condition.constant() == Some(true) {
                Test::All(Vec::new())
            } else {
                Test::Any(Vec::new())
            }));
        };
        if let Some((_, known)) = self.tests.get(&(std::ptr::from_ref(form) as usize)) {
            return Ok(known.clone());
        }
        let mut each = |parts: &[Condition]| {
            parts.iter().map(|part| self.test(part, origin)).collect::<Result<Vec<_>, _>>()
        };
        let test = match form {
            Form::Range { slot, min, max } => self.counters.between(*slot, *min, *max).into(),
            Form::AtMost(terms, bound) => {
                let each = terms.iter().flat_map(|(slot, factor)| {
                    self.counters.of(*slot).map(|counter| (counter, *factor))
                });
                Test::AtMost(each.collect(), *bound).into()
            }
            Form::All(parts) => Test::All(each(parts)?).into(),
            Form::Any(parts) => Test::Any(each(parts)?).into(),
            Form::Not(inner) => Test::Not(self.test(inner, origin)?).into(),
            Form::Enabled(_, written_out) => self.test(written_out, origin)?,
            Form::Probe(_) => {
                self.tabulated(condition, origin).and_then(|plain| self.test(&plain, origin))?
            }
            Form::Dead => Test::Dead.into(),
            Form::Fails => Test::Any(Vec::new()).into(),
        };
        self.tests
            .insert(std::ptr::from_ref(form) as usize, (condition.clone(), Arc::clone(&test)));
        Ok(test)
    }

    /// The fixed effects that together do what an event does.
    fn firings(&mut self, event: &Event, origin: Origin) -> Result<Vec<Vec<Effect>>, Refusal> {
        let Some(rule) = &event.rule else { return Ok(vec![event.effects.to_vec()]) };
        let mut all = Vec::new();
        for row in self.rows(&rule.slots, origin)? {
            let in_row = exactly(&rule.slots, &row);
            for effects in in_row.narrow(true, &event.effects, 1).into_iter().flatten() {
                for changes in &self.interpreter.firings(rule, &row)? {
                    let learned = effects.iter().map(|effect| learned(effect, changes, origin));
                    all.push(learned.collect::<Result<_, _>>()?);
                }
            }
        }
        Ok(all)
    }

    fn event(&mut self, event: &Event, target: Target) -> Result<Vec<flat::Event>, Refusal> {
        self.budget.poll()?;
        let transition = &self.net.transitions[event.transition];
        let mut cases = self.firings(event, transition.origin)?;
        let mut guard = event.guard.clone();
        if matches!(target, Target::Arcs) {
            let plain = self.tabulated(&guard, transition.origin)?;
            guard = Condition::TRUE;
            let intricate = || {
                Refusal(
                    format!(
                        "the guard of `{}` takes more than {MOST_CASES} transitions to say with arcs",
                        transition.name
                    ),
                    Some(transition.origin),
                )
            };
            cases = cases
                .iter()
                .map(|effects| plain.narrow(true, effects, MOST_CASES))
                .collect::<Option<Vec<_>>>()
                .ok_or_else(intricate)?
                .concat();
            if self.is_exclusive && plain.constant().is_none() {
                cases = rates::exclusive(&cases, MOST_CASES).ok_or_else(intricate)?;
            }
        }
        let values = self
            .net
            .show_binding(event.transition, &event.binding)
            .into_iter()
            .map(|(_, value)| format!("_{value}"));
        let name = transition.name.clone() + &values.collect::<String>();
        let guard = self.test(&guard, transition.origin)?;
        let mut events = Vec::new();
        for case in cases {
            self.budget.poll()?;
            let too_many = || {
                Refusal(
                    format!("`{}` has too many cases", transition.name),
                    Some(transition.origin),
                )
            };
            for effects in
                self.counters.spell_out(&case, MOST_ROWS as usize).ok_or_else(too_many)?
            {
                events.push(flat::Event {
                    name: name.clone(),
                    transition: event.transition,
                    priority: event.priority,
                    effects,
                    guard: guard.clone(),
                });
            }
        }
        Ok(events)
    }

    /// `ranges` has the events that each of the lowered net has become.
    fn rates(&self, ranges: &[std::ops::Range<usize>]) -> Result<Vec<Arc<Amount>>, Refusal> {
        let mut translator =
            rates::Translator::new(self.net, &self.lowered, &self.counters, self.budget);
        let mut all = Vec::new();
        for (event, range) in self.lowered.events.iter().zip(ranges) {
            if range.is_empty() {
                continue;
            }
            let transition = &self.net.transitions[event.transition];
            let refuse = |why: &str, origin| {
                Refusal(
                    format!("`{}` {why}; `--no-rates` leaves them out", transition.name),
                    Some(origin),
                )
            };
            let Some(Timing::Rate(value) | Timing::Weight(value)) = &transition.timing else {
                return Err(refuse("has no rate or weight", transition.origin));
            };
            if transition.variables.indices().any(|var| event.binding.get(var).is_none()) {
                let why = "has rates for bindings that are found only during the run";
                return Err(refuse(why, transition.origin));
            }
            let rate = translator.rate(value, &event.binding);
            self.budget.poll()?;
            let why = "has rates that are no plain arithmetic on numbers of tokens";
            let rate = rate.ok_or_else(|| refuse(why, value.origin))?;
            all.extend(range.clone().map(|_| rate.clone()));
        }
        Ok(all)
    }

    /// `ranges` is as for [`Exporter::rates`].
    fn claim(
        &mut self,
        property: &Property,
        ranges: &[std::ops::Range<usize>],
    ) -> Result<Claim, Refusal> {
        let name = &property.name;
        let origin = property.origin;
        let net = self.net;
        let lowered = self.lowered.clone();
        let refuse = |why: &str| {
            Refusal(
                format!("the property `{name}` {why}; choose others with `--property`"),
                Some(origin),
            )
        };
        let quantified = |paths, op, expr: &net::Expr| {
            Formula::Prefix(Some(paths), op, Formula::Atom(expr.clone()).into(), origin)
        };
        let formula = match &property.question {
            Question::Invariant(expr) => quantified(Paths::All, Prefix::Globally, expr),
            Question::Reachable(expr) => quantified(Paths::Some, Prefix::Finally, expr),
            Question::Bound(_) => return Err(refuse("asks for a number")),
            Question::Measure(_) => return Err(refuse("is a measure")),
            Question::Scenario(_) => return Err(refuse("is a scenario")),
            Question::Step(_) => return Err(refuse("speaks of firings")),
            Question::Ltl(_) if has_history(net, property) => {
                return Err(refuse("speaks of firings"));
            }
            Question::Ctl(_) if !property.fairness.is_empty() => {
                return Err(refuse("is CTL with fairness of its own"));
            }
            Question::Ctl(formula) | Question::Ltl(formula) => formula.clone(),
        };
        let mut atoms = Vec::new();
        let mut fairness = Vec::new();
        for atom in formula.atoms() {
            let truth =
                Compiler::new(net, &lowered, self.budget).truth(atom, &mut Binding::default());
            self.budget.poll()?;
            if self.tabulated(&truth.fails, origin)?.constant() != Some(false) {
                return Err(refuse("may fail to evaluate"));
            }
            atoms.push(self.test(&truth.holds, origin)?);
        }
        for entries in Fairness::assumptions(&property.fairness) {
            let mut events = Vec::new();
            let mut enabled = Vec::new();
            for Fairness { transition, fixed, .. } in entries {
                for (id, _) in lowered.events_of(*transition, fixed) {
                    let binding = &lowered.events[id].binding;
                    if binding.merged(fixed).as_ref() != Some(binding) {
                        return Err(refuse(
                            "is fair to bindings that are found only during the run",
                        ));
                    }
                    events.extend(ranges[id.index()].clone());
                }
                enabled.push(lowered.enabled(net, *transition, fixed));
            }
            fairness.push((
                entries[0].strength,
                events,
                self.test(&Condition::any(enabled), origin)?,
            ));
        }
        Ok(Claim {
            name: name.clone(),
            is_linear: matches!(property.question, Question::Ltl(_)),
            formula,
            atoms,
            fairness,
        })
    }
}
