//! CTL in a normal form: each temporal operator is an existential *quest* or the negation of one.

use net::{Infix, Paths, Prefix};

use super::{Compiled, Kind};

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

pub(crate) fn quest(kind: Kind, children: &[usize]) -> Option<Quest> {
    let (Kind::Prefix(paths, _) | Kind::Infix(paths, _)) = kind else { return None };
    let exists = paths != Some(Paths::All);
    let (p, q) = ((children[0], exists), (children[children.len() - 1], exists));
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
