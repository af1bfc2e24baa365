//! Holds the lowered net against the plain firing rule, on a sample of the reachable markings.
//!
//! Every engine sees the net through one lowering, so a mistake there would make them all agree on
//! a false proof, and a proof has no trace to replay. In each marking of the sample, both must list
//! the same successors and model errors for each transition.
//!
//! The work is counted and not timed, so that a small net is always audited whole. A net on which
//! the plain rule is slow gets a smaller sample, or none.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Stop};
use fastrand::Rng;
use net::{Evaluator, Marking, Multiset, Net, PlaceId, TransitionId};
use rustc_hash::FxHashSet;

use super::{Changes, Interpreter, Lowered, Moves, State, Stepper};

const MOST_MARKINGS: usize = 300;
/// The audit may take this long, or else a twentieth of the time that the check has taken.
const LEAST_ALLOWANCE: Duration = Duration::from_millis(5);
/// Rough costs in nanoseconds: of a step of the evaluator, of handling a token, and of a slot.
const STEP_COST: u64 = 300;
const TOKEN_COST: u64 = 15;
const SLOT_COST: u64 = 2;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Behaviour {
    Fires(Changes),
    Fails,
    /// It gives a token that has no slot.
    Escapes,
}

struct Auditor {
    stepper: Stepper,
    moves: Moves,
    /// The nanoseconds left.
    allowance: Cell<u64>,
}

impl Lowered {
    /// Where the plain firing rule disagrees with this lowering of `net`. It is looked for once.
    pub(crate) fn audit(self: &Arc<Self>, net: &Arc<Net>, budget: &Budget) -> Option<&str> {
        let look = || {
            // A proof that came in at the last moment must be audited too.
            let unhurried = if budget.poll().is_ok() { budget.clone() } else { grace(budget) };
            let allowance = LEAST_ALLOWANCE.max(budget.elapsed() / 20).as_nanos() as u64;
            let interpreter = Interpreter::new(net.clone(), self.clone(), unhurried).ok()?;
            let mut auditor = Auditor {
                stepper: Stepper::new(interpreter),
                moves: Moves::default(),
                allowance: allowance.into(),
            };
            let transition = auditor.run().ok()??;
            Some(format!(
                "the checker's form of `{}` does not match the firing rule, which is a bug in Tessera; please report it with this model",
                net.transitions[transition].name
            ))
        };
        self.discrepancy.get_or_init(look).as_deref()
    }
}

fn grace(spent: &Budget) -> Budget {
    Budget::new(budget::Limits { time: 10 * LEAST_ALLOWANCE, ..spent.limits() })
}

impl Auditor {
    /// Whether anything is left after paying.
    fn pay(&self, cost: u64) -> bool {
        self.allowance.set(self.allowance.get().saturating_sub(cost));
        self.allowance.get() > 0
    }

    /// A transition on which the two disagree.
    fn run(&mut self) -> Result<Option<TransitionId>, Stop> {
        let initial = self.stepper.interpreter.lowered.initial.clone();
        let mut seen = FxHashSet::from_iter([initial.clone()]);
        let mut pending = vec![initial];
        let mut dice = Rng::with_seed(0);
        for _ in 0..MOST_MARKINGS {
            if pending.is_empty() {
                break;
            }
            // Mostly one of the newest, so that the sample reaches deep.
            let oldest = if dice.u8(..4) == 0 { 0 } else { pending.len().saturating_sub(3) };
            let state = pending.swap_remove(dice.usize(oldest..pending.len()));
            let Some(expected) = self.by_the_plain_rule(&state)? else { break };
            let found = self.by_the_lowering(&state)?;
            let mut positions = 0..expected.len().max(found.len());
            if let Some(at) = positions.find(|at| expected.get(*at) != found.get(*at)) {
                let both = expected.get(at).into_iter().chain(found.get(at));
                return Ok(both.map(|(transition, _)| *transition).min());
            }
            for (_, changes) in self.moves.iter() {
                if !self.pay(SLOT_COST * state.len() as u64) {
                    return Ok(None);
                }
                let mut next = state.clone();
                for (slot, value) in changes {
                    next[*slot] = *value;
                }
                if seen.insert(next.clone()) {
                    pending.push(next);
                }
            }
        }
        Ok(None)
    }

    fn by_the_lowering(&mut self, state: &State) -> Result<Vec<(TransitionId, Behaviour)>, Stop> {
        self.stepper.moves(state, &mut self.moves)?;
        let events = &self.stepper.interpreter.lowered.events;
        let mut all = Vec::new();
        for (event, changes) in self.moves.iter() {
            let mut changes = changes.to_vec();
            changes.sort_unstable();
            all.push((events[event].transition, Behaviour::Fires(changes)));
        }
        for event in self.moves.failing() {
            all.push((events[*event].transition, Behaviour::Fails));
        }
        Ok(in_order(all))
    }

    /// Nothing if the allowance does not suffice.
    fn by_the_plain_rule(
        &mut self,
        state: &State,
    ) -> Result<Option<Vec<(TransitionId, Behaviour)>>, Stop> {
        let interpreter = &self.stepper.interpreter;
        if !self.pay(TOKEN_COST * state.len() as u64) {
            return Ok(None);
        }
        let marking = interpreter.marking(state);
        let widest = marking.iter().map(|tokens| tokens.iter().len()).max().unwrap_or(0);
        let cost = STEP_COST + TOKEN_COST * widest as u64;
        let is_over = || !self.pay(cost) || interpreter.budget.poll().is_err();
        let firings = Evaluator::new(&interpreter.net, &marking, &is_over).firings();
        if is_over() {
            return Ok(None);
        }
        let mut all = Vec::new();
        for firing in firings {
            let behaviour = match firing.outcome {
                Ok(_) if !self.pay(4 * TOKEN_COST * widest as u64) => return Ok(None),
                Ok(contents) => self.in_slots(&marking, contents)?,
                Err(_) => Behaviour::Fails,
            };
            all.push((firing.transition, behaviour));
        }
        Ok(Some(in_order(all)))
    }

    /// The firing that gives some places new contents, as a change of slots.
    fn in_slots(
        &mut self,
        before: &Marking,
        contents: Vec<(PlaceId, Multiset)>,
    ) -> Result<Behaviour, Stop> {
        let mut changes = Changes::new();
        for (place, after) in contents {
            if !self.stepper.interpreter.encode(place, &before[place], &after, &mut changes)? {
                return Ok(Behaviour::Escapes);
            }
        }
        changes.sort_unstable();
        Ok(Behaviour::Fires(changes))
    }
}

/// Sorted, with one failure for each transition that has any.
fn in_order(mut all: Vec<(TransitionId, Behaviour)>) -> Vec<(TransitionId, Behaviour)> {
    all.sort_unstable();
    all.dedup_by(|later, kept| later == kept && later.1 == Behaviour::Fails);
    all
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use budget::Limits;

    use super::*;
    use crate::check::{Checker, Options};
    use crate::engines::Engine;
    use crate::lower::Rule;
    use crate::outcome::{Detail, Verdict};

    const MODEL: &str = "colset Small = int with 0..2;
        place Go = 1; place Q; place Seen: Small; place Log: int;
        transition fill { take Go; give Q; }
        transition note(n: Small) { when n == #Q; unless Seen; give Seen(n), Log(7); }
        invariant never_one: !(1 in Seen);
        invariant never_filled: #Q == 0;";

    fn lower() -> (Arc<Net>, Lowered, Budget) {
        let files = vec![("a.tess", MODEL)];
        let program = sema::Workspace::default().program(Path::new("a.tess"), &files);
        let net = program.build(&Default::default()).net.unwrap();
        let budget = Budget::new(Limits::default());
        let lowered = Lowered::new(&net, &net.hints, &budget).unwrap();
        (net, lowered, budget)
    }

    #[test]
    fn a_sound_lowering_passes() {
        let (net, lowered, budget) = lower();
        assert_eq!(Arc::new(lowered).audit(&net, &budget), None);
    }

    #[test]
    fn a_rule_that_reads_a_place_which_it_does_not_list_voids_the_proofs() {
        for engine in [Engine::Explicit, Engine::Symbolic] {
            let (net, mut lowered, budget) = lower();
            for event in &mut lowered.events {
                let Some(rule) = &mut event.rule else { continue };
                let whole = &net.transitions[event.transition];
                let with_guard = net.restrict(whole, |place| net.places[place].name == "Log", true);
                *rule = Arc::new(Rule { transition: Arc::new(with_guard), ..Rule::clone(rule) });
            }
            let options = Options { engine, census: Some(Detail::Markings), ..Options::default() };
            let mut checker = Checker::with_lowering(net.clone(), lowered);
            let summary = checker.check(&net.properties, options, &budget, &mut |_| {});
            let Verdict::Unknown(reason) = &summary.outcomes[0].verdict else {
                panic!("{summary:?}")
            };
            assert!(reason.contains("`note`") && reason.contains("please report"), "{reason}");
            assert_eq!(summary.census.as_ref(), Err(reason));
            assert_eq!(summary.outcomes[1].verdict, Verdict::Violated);
        }
    }
}
