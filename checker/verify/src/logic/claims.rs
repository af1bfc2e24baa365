//! CTL in a normal form: each temporal operator is an existential *quest* or the negation of one.

use net::{Infix, Paths, Prefix};

use super::{Compiled, Kind};
use crate::lower::Condition;

/// A part of the formula, and the value that it must have.
pub(crate) type Claim = (usize, bool);

/// Some path takes one step to `goal`, or keeps `hold` until `goal`, or keeps it for ever.
pub(crate) struct Quest {
    pub is_negated: bool,
    pub is_step: bool,
    pub hold: Option<Claim>,
    pub goal: Vec<Claim>,
    pub may_last: bool,
}

/// The normal form of an operator; nothing unless it is temporal.
pub(crate) fn quest(kind: Kind, children: &[usize]) -> Option<Quest> {
    let (Kind::Prefix(paths, _) | Kind::Infix(paths, _)) = kind else { return None };
    let exists = paths != Some(Paths::All);
    let p = (children[0], exists);
    let q = (children[children.len() - 1], exists);
    let (hold, goal, may_last) = match (kind, exists) {
        (Kind::Prefix(_, Prefix::Next), _)
        | (Kind::Prefix(_, Prefix::Finally), true)
        | (Kind::Prefix(_, Prefix::Globally), false) => (None, vec![p], false),
        (Kind::Prefix(..), _) => (Some(p), Vec::new(), true),
        (Kind::Infix(_, Infix::Until), true) | (Kind::Infix(_, Infix::Release), false) => {
            (Some(p), vec![q], false)
        }
        (Kind::Infix(_, Infix::Release), true) | (Kind::Infix(_, Infix::Until), false) => {
            (Some(q), vec![p, q], true)
        }
        (_, true) => (Some(p), vec![q], true),
        (_, false) => (Some(q), vec![p, q], false),
    };
    Some(Quest {
        is_negated: !exists,
        is_step: matches!(kind, Kind::Prefix(_, Prefix::Next)),
        hold,
        goal,
        may_last,
    })
}

impl Compiled {
    /// For each part, its value if that is known to be the same in all reachable markings.
    pub(crate) fn constants(&self) -> Vec<Option<bool>> {
        self.constants_given(&mut Condition::constant)
    }

    /// The same for all markings that follow one, given that of conditions.
    pub(crate) fn constants_given(
        &self,
        constant: &mut dyn FnMut(&Condition) -> Option<bool>,
    ) -> Vec<Option<bool>> {
        let mut constants = vec![None; self.parts.len()];
        for (at, part) in self.parts.iter().enumerate().rev() {
            let is =
                |(part, wanted): &Claim, truth: bool| constants[*part] == Some(*wanted == truth);
            let is_sure = |claim| {
                self.alternatives(claim).iter().any(|all| all.iter().all(|claim| is(claim, true)))
            };
            let derived = match (&part.condition, quest(part.kind, &part.children)) {
                (Some(condition), _) => constant(condition),
                (_, None) => [true, false].into_iter().find(|truth| is_sure((at, *truth))),
                (_, Some(Quest { is_negated, is_step, hold, goal, may_last })) => {
                    let never_ends = goal.is_empty() || goal.iter().any(|claim| is(claim, false));
                    let ends_at_once =
                        !goal.is_empty() && !is_step && goal.iter().all(|claim| is(claim, true));
                    let lasts = |truth| hold.is_some_and(|hold| is(&hold, truth));
                    let succeeds = ends_at_once || (may_last && lasts(true));
                    let fails = never_ends && (!may_last || lasts(false));
                    (succeeds || fails).then_some(succeeds != is_negated)
                }
            };
            constants[at] = derived.or(part.constant.get().copied());
        }
        constants
    }

    /// For each part, its value in one marking, as far as that follows from the parts that are
    /// constant from there on, those that are `known` there, and whether it is dead.
    pub(crate) fn values(
        &self,
        constants: &[Option<bool>],
        known: &[Option<bool>],
        is_dead: bool,
    ) -> Vec<Option<bool>> {
        let mut values = vec![None; self.parts.len()];
        for (at, part) in self.parts.iter().enumerate().rev() {
            let is = |(part, wanted): &Claim, truth: bool| values[*part] == Some(*wanted == truth);
            let is_sure = |claim| {
                self.alternatives(claim).iter().any(|all| all.iter().all(|claim| is(claim, true)))
            };
            let derived = match (&part.condition, quest(part.kind, &part.children)) {
                (Some(_), _) => None,
                (_, None) => [true, false].into_iter().find(|truth| is_sure((at, *truth))),
                (_, Some(quest)) if quest.is_step => is_dead.then_some(quest.is_negated),
                (_, Some(Quest { is_negated, hold, goal, may_last, .. })) => {
                    let ends = !goal.is_empty() && goal.iter().all(|claim| is(claim, true));
                    let goes_on = goal.is_empty() || goal.iter().any(|claim| is(claim, false));
                    let holds = |truth| hold.is_some_and(|hold| is(&hold, truth));
                    let succeeds = ends || (is_dead && may_last && holds(true));
                    let fails = goes_on && (holds(false) || (is_dead && !may_last));
                    (succeeds || fails).then_some(succeeds != is_negated)
                }
            };
            values[at] = constants[at].or(known[at]).or(derived);
        }
        values
    }

    /// For each part, conditions that its being false and its being true come down to, if `temporal`
    /// gives one for the success or the failure of a quest, from those of its `hold` and its goal.
    fn conditions(
        &self,
        temporal: impl Fn(&Quest, bool, Condition, Condition) -> Condition,
    ) -> Vec<[Condition; 2]> {
        let mut all = vec![[Condition::TRUE, Condition::TRUE]; self.parts.len()];
        let constants = self.constants();
        for (at, part) in self.parts.iter().enumerate().rev() {
            let of = |(part, value): &Claim, truth: bool| {
                all[*part][usize::from(*value == truth)].clone()
            };
            all[at] = [false, true].map(|value| {
                match (constants[at], &part.condition, quest(part.kind, &part.children)) {
                    (Some(constant), ..) => Condition::Constant(constant == value),
                    (_, Some(condition), _) => {
                        if value {
                            condition.clone()
                        } else {
                            condition.not()
                        }
                    }
                    (_, _, None) => {
                        Condition::any(self.alternatives((at, value)).iter().map(|claims| {
                            Condition::all(claims.iter().map(|claim| of(claim, true)))
                        }))
                    }
                    (_, _, Some(quest)) => {
                        let succeeds = value != quest.is_negated;
                        let goal = quest.goal.iter().map(|claim| of(claim, succeeds));
                        let goal = if quest.goal.is_empty() {
                            Condition::Constant(!succeeds)
                        } else if succeeds {
                            Condition::all(goal)
                        } else {
                            Condition::any(goal)
                        };
                        temporal(
                            &quest,
                            succeeds,
                            quest
                                .hold
                                .map_or(Condition::Constant(succeeds), |hold| of(&hold, succeeds)),
                            goal,
                        )
                    }
                }
            });
        }
        all
    }

    /// Conditions that guide a search towards each value of each part.
    pub(crate) fn aims(&self) -> Vec<[Condition; 2]> {
        self.conditions(|quest, _, hold, goal| if quest.goal.is_empty() { hold } else { goal })
    }

    /// Conditions without which a part cannot have the value.
    pub(crate) fn prerequisites(&self) -> Vec<[Condition; 2]> {
        self.conditions(|quest, succeeds, hold, goal| {
            if quest.is_step {
                Condition::TRUE
            } else if succeeds {
                Condition::any([hold, goal])
            } else {
                goal
            }
        })
    }

    /// The ways in which a claim about a Boolean connective can hold.
    pub(crate) fn alternatives(&self, (at, value): Claim) -> Vec<Vec<Claim>> {
        let children = &self.parts[at].children;
        let each = || children.iter().map(|child| (*child, value));
        match (self.parts[at].kind, value) {
            (Kind::Not, _) => vec![vec![(children[0], !value)]],
            (Kind::And, true) | (Kind::Or, false) => vec![each().collect()],
            (Kind::Implies, true) => vec![vec![(children[0], false)], vec![(children[1], true)]],
            (Kind::Implies, false) => vec![vec![(children[0], true), (children[1], false)]],
            (Kind::Iff, _) => [true, false]
                .map(|left| vec![(children[0], left), (children[1], left == value)])
                .into(),
            _ => each().map(|claim| vec![claim]).collect(),
        }
    }
}
