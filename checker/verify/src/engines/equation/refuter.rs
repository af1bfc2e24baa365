//! Splits a condition into cases of linear constraints, until the state equation contradicts each.
//!
//! Only a disjunction that the present solution breaks is split. A case's depth is the reason for
//! its constraints, so a contradiction that does not involve that depth serves for its siblings too.
//! Each split covers all reachable markings that meet the condition, and each cut is true of them.

use budget::Stop;
use rustc_hash::FxHashMap;

use super::simplex::{Reasons, TOO_HARD};
use super::solver::{ALWAYS, Constraint, Demand, Solver};
use super::witness::Refiner;
use crate::lower::{Condition, Form, SlotId};
use crate::trace::Path;

const DEEPEST: u32 = 2_000;
/// Splits on fractions, which need not end, go no deeper.
const DEEPEST_FRACTION: u32 = 60;
/// Cases that could not be refuted, in which a run is sought.
const MOST_OPEN: u32 = 3;
/// Disjunctions that are made linear in one go.
const MOST_CUTS: usize = 32;

#[derive(Clone)]
enum Literal {
    /// A condition, and the value that it must have.
    Marking(Condition, bool),
    Firings(Demand),
}

/// One of the parts must have the value. `reason` is the depth at which that came to be so.
#[derive(Clone)]
struct Choice {
    parts: Condition,
    truth: bool,
    reason: u32,
    is_made: bool,
}

pub(super) enum Answer {
    Refuted(Reasons),
    Reached(Path),
    Open,
}

/// The most tokens that slots are known to hold, as far as it was asked.
pub(super) struct Ceilings<'e> {
    pub solver: Solver<'e>,
    pub known: FxHashMap<(SlotId, u32), bool>,
}

pub(super) struct Refuter<'r, 'e> {
    pub solver: &'r mut Solver<'e>,
    /// With them, solutions are refined by traps, siphons and whole numbers.
    pub ceilings: Option<&'r mut Ceilings<'e>>,
    pub refiner: Option<Refiner<'r>>,
}

struct Search<'r, 'e> {
    own: Refuter<'r, 'e>,
    choices: Vec<Choice>,
    open: u32,
}

impl Ceilings<'_> {
    fn holds(&mut self, slot: SlotId, most: u32) -> Result<bool, Stop> {
        if let Some(known) = self.known.get(&(slot, most)) {
            return Ok(*known);
        }
        let holds = self.solver.excludes(&[(vec![(slot, -1)], -1 - i64::from(most))])?;
        self.known.insert((slot, most), holds);
        Ok(holds)
    }
}

impl Choice {
    fn parts(&self) -> &[Condition] {
        match self.parts.form() {
            Some(Form::All(parts) | Form::Any(parts)) => parts,
            _ => &[],
        }
    }
}

/// The range in which a slot must lie for a condition to have the value, if that is all that it says.
fn as_range(condition: &Condition, truth: bool) -> Option<(SlotId, u32, u32)> {
    match *condition.form()? {
        Form::Range { slot, min, max } if truth => Some((slot, min, max)),
        Form::Range { slot, min: 0, max } => Some((slot, max + 1, u32::MAX)),
        Form::Range { slot, min, max: u32::MAX } => Some((slot, 0, min - 1)),
        _ => None,
    }
}

impl Refuter<'_, '_> {
    pub(super) fn decide(self, condition: &Condition) -> Result<Answer, Stop> {
        let mut search = Search { own: self, choices: Vec::new(), open: 0 };
        search.case(Literal::Marking(condition.clone(), true), ALWAYS + 1)
    }
}

impl Search<'_, '_> {
    fn case(&mut self, literal: Literal, depth: u32) -> Result<Answer, Stop> {
        if depth > DEEPEST {
            return Err(TOO_HARD);
        }
        let mark = self.own.solver.simplex.mark();
        let choices = self.choices.len();
        let answer = match self.assume(literal, depth)? {
            Some(reasons) => Answer::Refuted(reasons),
            None => self.explore(depth)?,
        };
        self.own.solver.simplex.retract(mark);
        self.choices.truncate(choices);
        Ok(answer)
    }

    /// Gives the reasons if the literal plainly contradicts what is assumed.
    fn assume(&mut self, literal: Literal, reason: u32) -> Result<Option<Reasons>, Stop> {
        let solver = &mut *self.own.solver;
        let mut pending = match literal {
            Literal::Firings(demand) => return solver.demand(&demand, reason),
            Literal::Marking(condition, truth) => vec![(condition, truth)],
        };
        while let Some((condition, truth)) = pending.pop() {
            solver.simplex.spend(4)?;
            let mut constraints = Vec::new();
            match (condition.form(), truth) {
                (None, _) if condition.constant() != Some(truth) => {
                    return Ok(Some([reason].into()));
                }
                (None | Some(Form::Probe(_)), _) => {}
                (Some(&Form::Range { slot, min, max }), true) => {
                    constraints.push((vec![(slot, -1)], -i64::from(min)));
                    if max < u32::MAX {
                        constraints.push((vec![(slot, 1)], max.into()));
                    }
                }
                (Some(&Form::Range { slot, min, max }), false) => {
                    let outside = Condition::outside(min, max)
                        .map(|(min, max)| Condition::range(slot, min, max));
                    pending.push((Condition::any(outside), true));
                }
                (Some(Form::AtMost(terms, bound)), true) => {
                    constraints.push((terms.clone(), *bound))
                }
                (Some(Form::AtMost(terms, bound)), false) => {
                    let negated = terms.iter().map(|(slot, factor)| (*slot, -factor));
                    constraints.push((negated.collect(), -bound - 1));
                }
                (Some(Form::All(parts)), true) | (Some(Form::Any(parts)), false) => {
                    pending.extend(parts.iter().map(|part| (part.clone(), truth)));
                }
                (Some(Form::All(_) | Form::Any(_)), _) => {
                    self.choices.push(Choice {
                        parts: condition.clone(),
                        truth,
                        reason,
                        is_made: false,
                    });
                }
                (Some(Form::Not(inner)), _) => pending.push((inner.clone(), !truth)),
                (Some(Form::Enabled(_, written_out)), _) => {
                    pending.push((written_out.clone(), truth))
                }
                (Some(Form::Dead), _) => pending.push((solver.equation.dead().clone(), truth)),
                (Some(Form::Fails), _) => pending.push((solver.equation.lowered.fails(), truth)),
            }
            for constraint in &constraints {
                if let Some(reasons) = solver.constrain(constraint, reason)? {
                    return Ok(Some(reasons));
                }
            }
        }
        Ok(None)
    }

    /// Whether the solution gives a condition the value, as far as it can tell.
    fn meets(&mut self, condition: &Condition, truth: bool) -> Result<bool, Stop> {
        let solver = &mut *self.own.solver;
        let is_linear = &solver.equation.is_linear;
        solver.simplex.spend(2)?;
        Ok(match condition.form() {
            None => condition.constant() == Some(truth),
            Some(&Form::Range { slot, min, max }) if is_linear[slot] => {
                let tokens = solver.tokens(slot);
                let is_in = |(min, max): (u32, u32)| {
                    f64::from(min) <= tokens && (max == u32::MAX || tokens <= f64::from(max))
                };
                if truth { is_in((min, max)) } else { Condition::outside(min, max).any(is_in) }
            }
            Some(Form::AtMost(terms, bound)) if terms.iter().all(|(slot, _)| is_linear[*slot]) => {
                solver.simplex.spend(terms.len())?;
                let sum: f64 =
                    terms.iter().map(|(slot, factor)| solver.tokens(*slot) * *factor as f64).sum();
                if truth { sum <= *bound as f64 + 1e-9 } else { sum >= *bound as f64 + 1.0 - 1e-9 }
            }
            Some(form @ (Form::All(parts) | Form::Any(parts))) => {
                let needs_each = matches!(form, Form::All(_)) == truth;
                for part in parts {
                    if self.meets(part, truth)? != needs_each {
                        return Ok(!needs_each);
                    }
                }
                needs_each
            }
            Some(Form::Not(inner)) => self.meets(inner, !truth)?,
            Some(Form::Enabled(_, written_out)) => self.meets(written_out, truth)?,
            Some(Form::Dead) => {
                let equation = solver.equation;
                self.meets(equation.dead(), truth)?
            }
            Some(Form::Fails) => false,
            Some(_) => true,
        })
    }

    /// Mends the solution under what is assumed, with cuts while there are any, and then splits.
    fn explore(&mut self, depth: u32) -> Result<Answer, Stop> {
        loop {
            self.own.solver.budget.poll()?;
            if let Some(reasons) = self.own.solver.check()? {
                return Ok(Answer::Refuted(reasons));
            }
            let broken = self.broken_choices()?;
            let mut cuts = Vec::new();
            for (options, at) in broken.iter().take(MOST_CUTS) {
                if *options > 1 && broken[0].0 > 1 {
                    cuts.extend(self.linear_form(*at)?.map(|cut| (cut, self.choices[*at].reason)));
                }
            }
            if broken.is_empty() && self.own.ceilings.is_some() {
                let size = self.own.solver.equation.size;
                self.own.solver.simplex.spend(2 * size)?;
                cuts.extend(self.own.solver.trap().map(|cut| (cut, ALWAYS)));
            }
            if cuts.is_empty() {
                return match broken.first() {
                    Some((_, at)) => self.choose(*at, depth),
                    None => self.refine(depth),
                };
            }
            for (cut, reason) in cuts {
                if let Some(reasons) = self.own.solver.constrain(&cut, reason)? {
                    return Ok(Answer::Refuted(reasons));
                }
            }
        }
    }

    /// The position of each, after the number of its parts that are not plainly barred. The fewest come first.
    fn broken_choices(&mut self) -> Result<Vec<(usize, usize)>, Stop> {
        let mut broken = Vec::new();
        for at in 0..self.choices.len() {
            let choice = self.choices[at].clone();
            if !choice.is_made && !self.meets(&choice.parts, choice.truth)? {
                let is_barred = |part: &&Condition| {
                    as_range(part, choice.truth)
                        .is_some_and(|(slot, min, max)| self.own.solver.bars(slot, min, max))
                };
                broken.push((
                    choice.parts().len() - choice.parts().iter().filter(is_barred).count(),
                    at,
                ));
            }
        }
        broken.sort_unstable();
        Ok(broken)
    }

    /// One constraint that follows from a choice among ranges, if the solution breaks it: some
    /// slot has a token, or some slot is below its ceiling.
    fn linear_form(&mut self, at: usize) -> Result<Option<Constraint>, Stop> {
        let choice = &self.choices[at];
        let solver = &*self.own.solver;
        let ranges = choice.parts().iter().map(|part| as_range(part, choice.truth));
        let Some(ranges) = ranges.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let mut factors = std::collections::BTreeMap::<SlotId, i64>::new();
        let mut bound = -1;
        for (slot, min, max) in &ranges {
            *factors.entry(*slot).or_default() += if *min > 0 { -1 } else { 1 };
            bound += if *min > 0 { 0 } else { i64::from(*max) + 1 };
        }
        let sum: f64 =
            factors.iter().map(|(slot, factor)| solver.tokens(*slot) * *factor as f64).sum();
        if sum <= bound as f64 + 1e-6
            || factors.keys().any(|slot| !solver.equation.is_linear[*slot])
        {
            return Ok(None);
        }
        for (slot, _, max) in ranges.into_iter().filter(|(_, min, _)| *min == 0) {
            let Some(ceilings) = &mut self.own.ceilings else { return Ok(None) };
            if !ceilings.holds(slot, max + 1)? {
                return Ok(None);
            }
        }
        Ok(Some((factors.into_iter().collect(), bound)))
    }

    fn choose(&mut self, at: usize, depth: u32) -> Result<Answer, Stop> {
        self.choices[at].is_made = true;
        let choice = &self.choices[at];
        let options =
            choice.parts().iter().map(|part| Literal::Marking(part.clone(), choice.truth));
        let answer = self.split(options.collect(), choice.reason, depth);
        self.choices[at].is_made = false;
        answer
    }

    /// For a solution that meets the condition.
    fn refine(&mut self, depth: u32) -> Result<Answer, Stop> {
        if self.own.ceilings.is_none() {
            return Ok(Answer::Open);
        }
        let solver = &mut *self.own.solver;
        if let Some(demands) = solver.siphon() {
            return self.split(demands.map(Literal::Firings).into(), ALWAYS, depth);
        }
        let mut slots = solver.equation.initial.indices();
        let is_fraction =
            |slot: &SlotId| solver.tokens(*slot).fract() != 0.0 && solver.tokens(*slot) < 1e9;
        if let Some(slot) = slots.find(is_fraction).filter(|_| depth < DEEPEST_FRACTION) {
            let below = Condition::range(slot, 0, solver.tokens(slot) as u32);
            let sides = [true, false].map(|truth| Literal::Marking(below.clone(), truth));
            return self.split(sides.into(), ALWAYS, depth);
        }
        self.open += 1;
        let Some(refiner) = &mut self.own.refiner else { return Ok(Answer::Open) };
        Ok(refiner.find(solver)?.map_or(Answer::Open, Answer::Reached))
    }

    /// `reason` is why one of the options must hold.
    fn split(&mut self, options: Vec<Literal>, reason: u32, depth: u32) -> Result<Answer, Stop> {
        let mut all = Some(Reasons::from([reason]));
        for option in options {
            match self.case(option, depth + 1)? {
                Answer::Refuted(mut reasons) => {
                    if !reasons.remove(&(depth + 1)) {
                        return Ok(Answer::Refuted(reasons));
                    }
                    if let Some(all) = &mut all {
                        all.extend(reasons);
                    }
                }
                Answer::Open if self.own.refiner.is_some() && self.open < MOST_OPEN => all = None,
                answer => return Ok(answer),
            }
        }
        Ok(all.map_or(Answer::Open, Answer::Refuted))
    }
}
