//! Tries to prove claims of the walker's marking. `false` only ever means that it has not.
//!
//! What is claimed of some run is shown by a walk. What is claimed of all runs is shown by looking
//! at all successors while they are few, by what the abstractions have proved, or by seeing that
//! no transition which could undo it can ever get its tokens. `effort` is the length of a walk.

use index_vec::{IndexVec, index_vec};
use net::{ArcKind, Paths, PlaceId, TransitionId};
use rustc_hash::FxHashMap;

use super::condition::Condition;
use super::goal::{Claim, Form};
use super::steering::Style;
use super::walker::Walker;

/// How often in a row a walk takes back a step that spoils it.
const RETRIES: usize = 12;
/// The effort for a claim that each marking of a walk must meet.
const IN_PASSING: usize = 16;

pub(super) struct Prover<'w, 'n> {
    pub walker: &'w mut Walker<'n>,
    /// The walker's work at which to give up.
    pub deadline: u64,
}

/// How a run that bears out an LTL claim goes on.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    /// In any way.
    Open,
    /// It repeats from the marking after so many steps. If those are all, that marking is dead.
    Loop(usize),
}

impl Prover<'_, '_> {
    fn is_tired(&self) -> bool {
        self.walker.work > self.deadline || (self.walker.interrupt)()
    }

    /// Leaves the walker where it was.
    fn proves(&mut self, claim: &Claim, effort: usize) -> bool {
        let steps = self.walker.run.len();
        let is_proved = self.shows(claim, effort);
        self.walker.rewind(steps);
        is_proved
    }

    /// Leaves the walker at the end of the run that shows it, if one does.
    pub(super) fn shows(&mut self, claim: &Claim, effort: usize) -> bool {
        self.walker.work += 1;
        let parts = &claim.parts[..];
        match &claim.form {
            _ if claim.is_valid() => true,
            Form::State(condition) => self.walker.meets(condition),
            Form::And => parts.iter().all(|part| self.proves(part, effort)),
            Form::Or => parts.iter().any(|part| self.proves(part, effort)),
            Form::Next(paths) if self.walker.is_dead() => match paths {
                Some(paths) => *paths == Paths::All,
                None => self.proves(&parts[0], 0),
            },
            Form::Next(Some(Paths::Some)) => {
                parts[0].is_valid() || self.some_step(&parts[0], effort)
            }
            Form::Next(_) => self.every_step(&parts[0], effort),
            Form::Until(Some(Paths::Some)) => self.reaches(&parts[0], &parts[1], effort),
            Form::Until(_) => {
                self.proves(&parts[1], effort)
                    || (self.proves(&parts[0], effort / 2)
                        && !self.walker.is_dead()
                        && self.every_step(claim, effort))
            }
            Form::Release(_) if !self.proves(&parts[1], effort) => false,
            Form::Release(_) if self.proves(&parts[0], effort) || self.walker.is_dead() => true,
            Form::Release(_) if effort == 0 => false,
            Form::Release(_) if self.lasts(&parts[1]) => true,
            Form::Release(Some(Paths::Some)) => self.stays(&parts[0], &parts[1], effort),
            Form::Release(_) => self.every_step(claim, effort / 4),
        }
    }

    fn some_step(&mut self, claim: &Claim, effort: usize) -> bool {
        if effort == 0 {
            return false;
        }
        let steps = self.walker.run.len();
        let target = self.some_condition(claim);
        for _ in 0..effort.min(6) {
            let style = Style::draw(self.walker);
            let Some(step) = self.walker.choose(&style, target) else { break };
            self.walker.fire(step);
            if self.proves(claim, effort / 2) {
                return self.walker.confirm();
            }
            self.walker.rewind(steps);
        }
        false
    }

    fn every_step(&mut self, claim: &Claim, effort: usize) -> bool {
        if effort == 0 {
            return false;
        }
        let steps = self.walker.run.len();
        let Some(moves) = self.walker.moves(effort) else { return false };
        let effort = effort / moves.len().max(2);
        moves.into_iter().all(|step| {
            self.walker.fire(step);
            let is_proved = !self.is_tired() && self.proves(claim, effort) && self.walker.confirm();
            self.walker.rewind(steps);
            is_proved
        })
    }

    /// One that is not constant.
    fn some_condition<'c>(&mut self, claim: &'c Claim) -> Option<&'c Condition> {
        let mut all = claim.conditions();
        all.retain(|it| it.value().is_none());
        self.walker.dice.choice(all)
    }

    /// Makes a step to a marking that `is_good` accepts, if it finds one.
    fn advance(
        &mut self,
        style: &mut Style,
        target: Option<&Condition>,
        mut is_good: impl FnMut(&mut Self) -> bool,
    ) -> bool {
        let steps = self.walker.run.len();
        for _ in 0..RETRIES {
            let Some(step) = self.walker.choose(style, target) else { break };
            self.walker.fire(step);
            if is_good(self) {
                return true;
            }
            self.walker.rewind(steps);
            *style = Style::draw(self.walker);
        }
        false
    }

    /// `E[before U goal]`. A temporal goal gets a fair try only now and then.
    fn reaches(&mut self, before: &Claim, goal: &Claim, effort: usize) -> bool {
        if self.proves(goal, effort / 2) {
            return true;
        }
        let in_passing = IN_PASSING.min(effort / 2);
        if effort == 0 || !self.proves(before, effort / 2) {
            return false;
        }
        let mut style = Style::draw(self.walker);
        let target = self.some_condition(goal);
        for step in 1..=effort {
            let deeper = if step.is_power_of_two() { effort / 16 + 1 } else { 0 };
            let mut is_there = false;
            let has_moved = self.advance(&mut style, target, |this| {
                is_there = this.proves(goal, deeper.min(effort - 1));
                is_there || this.proves(before, in_passing)
            });
            if is_there {
                return self.walker.confirm();
            }
            if !has_moved || self.is_tired() {
                break;
            }
        }
        false
    }

    /// `E[release R kept]`, from a marking in which `kept` is proved.
    fn stays(&mut self, release: &Claim, kept: &Claim, effort: usize) -> bool {
        let mut style = Style::draw(self.walker);
        let target = self.some_condition(release);
        let in_passing = IN_PASSING.min(effort / 2);
        let mut seen = FxHashMap::default();
        for step in 1..=effort {
            seen.insert(self.walker.hash, self.walker.run.len());
            if self.is_tired()
                || !self.advance(&mut style, target, |this| this.proves(kept, in_passing))
            {
                break;
            }
            let earlier = seen.get(&self.walker.hash);
            if earlier.is_some_and(|steps| self.walker.has_returned_to(*steps))
                || self.proves(release, 0)
                || self.walker.is_dead()
                || (step.is_power_of_two() && self.lasts(kept))
            {
                return self.walker.confirm();
            }
        }
        false
    }

    /// Whether a claim is sure to hold from here on.
    fn lasts(&mut self, claim: &Claim) -> bool {
        let may_fire = self.firable();
        self.lasts_despite(claim, &may_fire)
    }

    fn lasts_despite(&mut self, claim: &Claim, may_fire: &IndexVec<TransitionId, bool>) -> bool {
        let parts = &claim.parts;
        match &claim.form {
            _ if claim.is_valid() => true,
            Form::State(condition) => self.is_stable(condition, may_fire),
            Form::And => parts.iter().all(|part| self.lasts_despite(part, may_fire)),
            Form::Or => parts.iter().any(|part| self.lasts_despite(part, may_fire)),
            Form::Next(Some(Paths::Some)) => false,
            Form::Next(_) => self.lasts_despite(&parts[0], may_fire),
            Form::Until(_) | Form::Release(_) => self.lasts_despite(&parts[1], may_fire),
        }
    }

    fn is_stable(
        &mut self,
        condition: &Condition,
        may_fire: &IndexVec<TransitionId, bool>,
    ) -> bool {
        let outline = self.walker.outline;
        match condition {
            Condition::AtLeastZero(sum) => {
                let may_lower = |id| outline.gain(id, |place| -sum.weight(place)) > 0;
                self.walker.value(sum) >= 0
                    && sum.terms.iter().all(|term| term.colour.is_none())
                    && !may_fire.indices().any(|id| may_fire[id] && may_lower(id))
            }
            Condition::Enabled(id, false) => !may_fire[*id],
            Condition::Enabled(_, true) | Condition::Dead(_) => false,
            Condition::All(all) => all.iter().all(|part| self.is_stable(part, may_fire)),
            Condition::Any(all) => all.iter().any(|part| self.is_stable(part, may_fire)),
        }
    }

    /// The transitions that are enabled, and those that they may feed, directly or not.
    fn firable(&mut self) -> IndexVec<TransitionId, bool> {
        let outline = self.walker.outline;
        let transitions = &outline.net.transitions;
        self.walker.work += transitions.len() as u64;
        let mut pending =
            Vec::from_iter(transitions.indices().filter(|id| self.walker.is_enabled(*id)));
        let mut may_fire = index_vec![false; transitions.len()];
        let mut is_fed: IndexVec<PlaceId, bool> = index_vec![false; outline.net.places.len()];
        while let Some(id) = pending.pop() {
            let may_be_met = |(place, least): (PlaceId, i64)| {
                is_fed[place] || self.walker.places[place].size >= least
            };
            if may_fire[id] || !outline.needs(id).all(may_be_met) {
                continue;
            }
            may_fire[id] = true;
            for arc in transitions[id].arcs.iter().filter(|arc| arc.kind == ArcKind::Give) {
                if !std::mem::replace(&mut is_fed[arc.place], true) {
                    pending.extend(&outline.consumers[arc.place]);
                }
            }
        }
        may_fire
    }

    /// Walks from the initial marking in search of a run on which an LTL claim holds. From time to
    /// time it picks a condition to head for, and another to keep.
    pub(super) fn finds_run(&mut self, claim: &Claim, effort: usize) -> Option<Ending> {
        let conditions = claim.conditions();
        let mut word = Vec::new();
        let mut seen = FxHashMap::default();
        let mut style = Style::draw(self.walker);
        let mut target = None;
        let mut kept = None;
        let mut next_turn = 0;
        let mut next_loop = 0;
        loop {
            let steps = self.walker.run.len();
            word.extend(conditions.iter().map(|condition| self.walker.meets(condition)));
            let mut ending = None;
            if self.walker.is_dead() {
                ending = Some(Ending::Loop(steps));
            } else if steps >= effort || self.is_tired() {
                ending = Some(Ending::Open);
            } else if let Some(start) = seen.insert(self.walker.hash, steps)
                && steps >= next_loop
            {
                next_loop = steps + steps / 8;
                self.walker.work += word.len() as u64 / 4;
                let word = Word {
                    letters: &word,
                    width: conditions.len(),
                    length: steps,
                    wrap: Some(start),
                };
                if word.satisfies(claim) && self.walker.has_returned_to(start) {
                    return self.walker.confirm().then_some(Ending::Loop(start));
                }
            }
            if let Some(ending) = ending {
                let wrap = matches!(ending, Ending::Loop(_)).then_some(steps);
                let word =
                    Word { letters: &word, width: conditions.len(), length: steps + 1, wrap };
                return (word.satisfies(claim) && self.walker.confirm()).then_some(ending);
            }
            let has_arrived = target.is_some_and(|target| self.walker.meets(target));
            if steps >= next_turn || has_arrived {
                next_turn = steps + self.walker.dice.usize(1..=2 * effort);
                style = Style::draw(self.walker);
                kept = if has_arrived { target } else { self.some_condition(claim) };
                kept = kept.filter(|kept| self.walker.dice.u8(..4) > 0 && self.walker.meets(kept));
                target = self.some_condition(claim).filter(|target| !self.walker.meets(target));
            }
            let keeps = |this: &mut Self| kept.is_none_or(|kept| this.walker.meets(kept));
            if !self.advance(&mut style, target, keeps) {
                kept = None;
                let step = self.walker.choose(&style, target)?;
                self.walker.fire(step);
            }
        }
    }
}

/// The values of a claim's conditions along a run.
struct Word<'a> {
    /// `width` for each position.
    letters: &'a [bool],
    width: usize,
    length: usize,
    /// The position after the last, if that is known.
    wrap: Option<usize>,
}

impl Word<'_> {
    fn satisfies(&self, claim: &Claim) -> bool {
        self.values(claim, &mut 0)[0]
    }

    /// Where the claim surely holds. `column` is that of its first condition.
    fn values(&self, claim: &Claim, column: &mut usize) -> Vec<bool> {
        let parts = Vec::from_iter(claim.parts.iter().map(|part| self.values(part, column)));
        let positions = 0..self.length;
        let after = |at: usize, values: &[bool], beyond: bool| {
            let next = Some(at + 1).filter(|next| *next < self.length).or(self.wrap);
            next.map_or(beyond, |next| values[next])
        };
        match claim.form {
            Form::State(_) => {
                *column += 1;
                positions.map(|at| self.letters[at * self.width + *column - 1]).collect()
            }
            _ if claim.is_valid() => vec![true; self.length],
            Form::And => positions.map(|at| parts.iter().all(|part| part[at])).collect(),
            Form::Or => positions.map(|at| parts.iter().any(|part| part[at])).collect(),
            Form::Next(_) => {
                let beyond = claim.parts[0].is_valid();
                positions.map(|at| after(at, &parts[0], beyond)).collect()
            }
            Form::Until(_) | Form::Release(_) => {
                let is_until = matches!(claim.form, Form::Until(_));
                let beyond = claim.is_valid();
                let mut values = vec![!is_until; self.length];
                for at in positions.clone().rev().chain(positions.rev()) {
                    let later = after(at, &values, beyond);
                    values[at] = match is_until {
                        true => parts[1][at] || (parts[0][at] && later),
                        false => parts[1][at] && (parts[0][at] || later),
                    };
                }
                values
            }
        }
    }
}
