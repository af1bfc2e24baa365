//! CTL by fixpoints on sets, and evidence for the result.
//!
//! On a partly explored space a formula is evaluated twice, hoping for the best and fearing the
//! worst beyond the frontier; where both agree, the answer is known.

use budget::Stop;
use rustc_hash::FxHashMap;

use super::Direction::{Backwards, Forwards};
use super::claims::{Claim, Quest, quest};
use super::{Cause, Compiled, Decision, Kind, LOST, Markings, Walk, cycles};

/// The evaluation of one formula on one state space.
pub(crate) struct Ctl<'a, M: Markings> {
    space: &'a mut M,
    formula: &'a Compiled,
    all: M::Set,
    frontier: Option<M::Set>,
    constants: Vec<Option<bool>>,
    /// Where the quest of a part succeeds, with or without hope.
    quests: FxHashMap<(usize, bool), M::Set>,
}

impl<'a, M: Markings> Ctl<'a, M> {
    pub(crate) fn new(space: &'a mut M, formula: &'a Compiled) -> Self {
        Ctl {
            all: space.all(),
            frontier: space.frontier(),
            constants: formula.constants(),
            space,
            formula,
            quests: FxHashMap::default(),
        }
    }

    /// The formula's value in the initial marking, unless that lies beyond the frontier.
    pub(crate) fn value(&mut self) -> Result<Option<bool>, Stop> {
        let initial = self.space.initial();
        if self.is_sure((0, true), &initial)? {
            return Ok(Some(true));
        }
        Ok((self.frontier.is_none() || self.is_sure((0, false), &initial)?).then_some(false))
    }

    fn is_sure(&mut self, claim: Claim, point: &M::Point) -> Result<bool, Stop> {
        let here = self.space.only(point)?;
        let holding = self.among(&here, claim, false)?;
        Ok(!self.space.is_empty(&holding))
    }

    /// The points of `set` at which the claim is sure to hold or, with `hope`, may hold.
    fn among(&mut self, set: &M::Set, (at, value): Claim, hope: bool) -> Result<M::Set, Stop> {
        let part = &self.formula.parts[at];
        if self.space.is_empty(set) || self.constants[at] == Some(value) {
            return Ok(set.clone());
        } else if self.constants[at].is_some() {
            return self.space.difference(set, set);
        } else if let Some(condition) = &part.condition {
            return self
                .space
                .select(set, &if value { condition.clone() } else { condition.not() });
        } else if let Some(quest) = quest(part.kind, &part.children) {
            let is_sought = value != quest.is_negated;
            let found =
                self.pursue(at, &quest, set, hope == is_sought && self.frontier.is_some())?;
            return if is_sought {
                self.space.intersection(set, &found)
            } else {
                self.space.difference(set, &found)
            };
        }
        let mut found = self.space.difference(set, set)?;
        let mut rest = set.clone();
        for claims in self.formula.alternatives((at, value)) {
            let more = self.among_all(&rest, &claims, hope)?;
            found = self.space.union(&found, &more)?;
            rest = self.space.difference(&rest, &more)?;
        }
        Ok(found)
    }

    fn among_all(&mut self, set: &M::Set, claims: &[Claim], hope: bool) -> Result<M::Set, Stop> {
        let mut claims = claims.to_vec();
        claims.sort_by_key(|(at, _)| self.formula.parts[*at].condition.is_none());
        claims.into_iter().try_fold(set.clone(), |set, claim| self.among(&set, claim, hope))
    }

    /// A set that agrees on `asked` with the points from which the quest succeeds.
    fn pursue(
        &mut self,
        at: usize,
        quest: &Quest,
        asked: &M::Set,
        hope: bool,
    ) -> Result<M::Set, Stop> {
        if let Some(known) = self.quests.get(&(at, hope)) {
            return Ok(known.clone());
        }
        let all = self.all.clone();
        let beyond = self.frontier.clone().filter(|_| hope);
        if quest.is_step {
            let next = if *asked == all {
                all.clone()
            } else {
                self.space.step(Forwards, None, asked, &all)?
            };
            let goal = self.among_all(&next, &quest.goal, hope)?;
            let dead = self.space.dead()?;
            let before = self.space.step(Backwards, None, &goal, asked)?;
            let found = self.space.difference(&before, &dead)?;
            return beyond.map_or(Ok(found.clone()), |beyond| self.space.union(&found, &beyond));
        }
        let [hold, mut ends] = self.ingredients(quest, hope)?;
        if let Some(beyond) = beyond {
            let open = self.space.intersection(&beyond, &hold)?;
            ends = self.space.union(&ends, &open)?;
        }
        // Everything is reachable from the initial marking, so `EF` there needs no fixpoint.
        if quest.hold.is_none() && *asked == self.space.only(&self.space.initial())? {
            return Ok(if self.space.is_empty(&ends) { ends } else { all });
        }
        let mut found = self.space.close(Backwards, &ends, &hold)?;
        if quest.may_last {
            let rest = self.space.difference(&hold, &found)?;
            let duties = cycles::duties(self.space, &self.formula.fairness, [], &rest)?;
            let core = cycles::core(self.space, &duties, &rest)?;
            let lasting =
                if duties.is_empty() { core } else { self.space.close(Backwards, &core, &rest)? };
            found = self.space.union(&found, &lasting)?;
        }
        self.quests.insert((at, hope), found.clone());
        Ok(found)
    }

    /// Where a quest may pass, and where it ends.
    fn ingredients(&mut self, quest: &Quest, hope: bool) -> Result<[M::Set; 2], Stop> {
        let all = self.all.clone();
        let ends = if quest.goal.is_empty() {
            self.space.difference(&all, &all)?
        } else {
            self.among_all(&all, &quest.goal, hope)?
        };
        Ok([self.among_all(&all, quest.hold.as_slice(), hope)?, ends])
    }

    /// A run that shows why the formula has the value `holds`, as far as one run can.
    pub(crate) fn explain(&mut self, holds: bool) -> Result<Decision, Stop> {
        let mut walk = Walk::from(self.space.initial());
        let mut causes = Vec::new();
        let legs = self.justify((0, holds), &mut walk, &mut causes, true)?;
        walk.shortest &= legs <= 1;
        let path = if holds && legs == 0 { None } else { Some(self.space.path(&walk)?) };
        Ok(Decision { holds, path, causes })
    }

    /// Shows that a claim holds at the end of the walk, which may grow only if `may_move`. Gives the
    /// number of quests followed.
    fn justify(
        &mut self,
        claim @ (at, value): Claim,
        walk: &mut Walk<M::Point>,
        causes: &mut Vec<Cause>,
        may_move: bool,
    ) -> Result<usize, Stop> {
        let part = &self.formula.parts[at];
        let here = walk.end();
        let quest = quest(part.kind, &part.children);
        if matches!(part.kind, Kind::Atom)
            || quest.as_ref().is_some_and(|quest| !may_move || quest.is_negated == value)
            || !self.has_evidence(claim, &here)?
        {
            causes.push(Cause { part: at, value, step: walk.steps(), lasts: false });
            return Ok(0);
        }
        let Some(quest) = quest else {
            let point = self.space.only(&here)?;
            for claims in self.formula.alternatives(claim) {
                let holding = self.among_all(&point, &claims, false)?;
                if !self.space.is_empty(&holding) {
                    return self.justify_all(claims, walk, causes, may_move);
                }
            }
            return Err(LOST);
        };
        let [hold, ends] = self.ingredients(&quest, false)?;
        if quest.is_step {
            let point = self.space.only(&here)?;
            let next = self.space.step(Forwards, None, &point, &ends)?;
            walk.points.push((self.space.pick(&next).ok_or(LOST)?, None));
        } else if !quest.may_last
            || self
                .space
                .close(Backwards, &ends, &hold)
                .map(|arriving| self.space.contains(&arriving, &here))?
        {
            self.space.walk(walk, &ends, &hold)?;
        } else {
            causes.extend(quest.hold.map(|(part, value)| Cause {
                part,
                value,
                step: walk.steps(),
                lasts: true,
            }));
            let duties = cycles::duties(self.space, &self.formula.fairness, [], &hold)?;
            let core = cycles::core(self.space, &duties, &hold)?;
            cycles::lasso(self.space, &duties, walk, &hold, &core)?;
            return Ok(1);
        }
        Ok(1 + self.justify_all(quest.goal, walk, causes, true)?)
    }

    /// A claim can be known to hold everywhere, while all that shows it lies beyond the frontier.
    fn has_evidence(&mut self, claim @ (at, _): Claim, point: &M::Point) -> Result<bool, Stop> {
        if self.frontier.is_none() || self.constants[at].is_none() {
            return Ok(true);
        }
        let known = self.constants[at].take();
        let is_shown = self.is_sure(claim, point);
        self.constants[at] = known;
        is_shown
    }

    /// The walk follows the last claim that a run can show.
    fn justify_all(
        &mut self,
        mut claims: Vec<Claim>,
        walk: &mut Walk<M::Point>,
        causes: &mut Vec<Cause>,
        may_move: bool,
    ) -> Result<usize, Stop> {
        claims.sort_by_key(|claim| self.can_move(*claim));
        let last = claims.len().saturating_sub(1);
        claims
            .into_iter()
            .enumerate()
            .map(|(at, claim)| self.justify(claim, walk, causes, may_move && at == last))
            .sum()
    }

    fn can_move(&self, claim @ (at, value): Claim) -> bool {
        let part = &self.formula.parts[at];
        match quest(part.kind, &part.children) {
            Some(quest) => quest.is_negated != value,
            None => {
                part.condition.is_none()
                    && self
                        .formula
                        .alternatives(claim)
                        .concat()
                        .into_iter()
                        .any(|claim| self.can_move(claim))
            }
        }
    }
}
