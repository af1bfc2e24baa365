//! The words of the language: the few that are reserved, and those that are keywords in some places.

use crate::Kind;

/// A word that begins a declaration, a clause, a hint or a line of a scenario. Elsewhere it is a plain
/// name, or part of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Keyword {
    Import, Param, Val, Colset, Sort, Op, Fun, Place, Transition, Module, Instance, Sync,
    Invariant, Reachable, Bound, Ctl, Ltl, Hints,
    When, Take, Give, Read, Unless, Priority,
    Order, Cluster, Unfold,
    Var, Set, Initially, Constraint, Fairness, Step, Scenario,
    Assert, Let, If, Else, For,
    Fire, Expect, Refuse,
    Rate, Weight, Measure,
}

pub(crate) type Vocabulary = &'static [(&'static str, Keyword)];

#[rustfmt::skip]
impl Keyword {
    pub(crate) const DECLARATIONS: Vocabulary = &[
        ("import", Self::Import), ("param", Self::Param), ("val", Self::Val),
        ("colset", Self::Colset), ("sort", Self::Sort), ("op", Self::Op), ("fun", Self::Fun),
        ("place", Self::Place), ("transition", Self::Transition), ("module", Self::Module),
        ("instance", Self::Instance), ("sync", Self::Sync), ("invariant", Self::Invariant),
        ("reachable", Self::Reachable), ("bound", Self::Bound), ("ctl", Self::Ctl),
        ("ltl", Self::Ltl), ("hints", Self::Hints), ("var", Self::Var), ("set", Self::Set),
        ("initially", Self::Initially), ("constraint", Self::Constraint),
        ("fairness", Self::Fairness), ("step", Self::Step), ("scenario", Self::Scenario),
        ("measure", Self::Measure),
    ];
    pub(crate) const CLAUSES: Vocabulary = &[
        ("when", Self::When), ("take", Self::Take), ("give", Self::Give), ("read", Self::Read),
        ("unless", Self::Unless), ("priority", Self::Priority), ("assert", Self::Assert),
        ("rate", Self::Rate), ("weight", Self::Weight),
    ];
    pub(crate) const HINTS: Vocabulary =
        &[("order", Self::Order), ("cluster", Self::Cluster), ("unfold", Self::Unfold)];
    pub(crate) const LINES: Vocabulary =
        &[("fire", Self::Fire), ("expect", Self::Expect), ("refuse", Self::Refuse)];

    pub(crate) fn begins_declaration(self) -> bool {
        Self::DECLARATIONS.iter().any(|(_, keyword)| *keyword == self)
    }

    /// Whether a model may break a line before this word, as in `step capacity 3`, and mean a name.
    /// Such a word ends an unfinished statement only where it cannot go on with it.
    pub(crate) fn yields_to_names(self) -> bool {
        use Keyword::*;
        matches!(
            self,
            Var | Set | Initially | Constraint | Fairness | Step | Scenario | Assert
                | Fire | Expect | Refuse | Rate | Weight | Measure
        )
    }
}

/// Names that are keywords inside a statement.
#[rustfmt::skip]
const SOFT: [&str; 20] = [
    "with", "and", "list", "set", "map", "to", "product", "union", "record", "index", "subset", "by",
    "where", "place", "capacity", "priority", "cluster", "assuming", "weak", "strong",
];

pub(crate) fn is_soft(word: &str) -> bool {
    SOFT.contains(&word)
}

pub(crate) fn is_temporal_prefix(word: &str) -> bool {
    matches!(word, "X" | "F" | "G" | "Y" | "O" | "H" | "AX" | "EX" | "AF" | "EF" | "AG" | "EG")
}

pub(crate) fn is_temporal_infix(word: &str) -> bool {
    matches!(word, "U" | "R" | "W" | "S")
}

/// Whether a name may come directly after this word in a sound text.
pub(crate) fn may_precede_name(word: &str) -> bool {
    let keywords = [Keyword::DECLARATIONS, Keyword::CLAUSES, Keyword::HINTS, Keyword::LINES];
    is_reserved(word)
        || is_soft(word)
        || is_temporal_prefix(word)
        || is_temporal_infix(word)
        || keywords.into_iter().flatten().any(|entry| entry.0 == word)
}

pub(crate) fn reserved(word: &str) -> Option<Kind> {
    Some(match word {
        "_" => Kind::Underscore,
        "true" => Kind::True,
        "false" => Kind::False,
        "if" => Kind::If,
        "then" => Kind::Then,
        "else" => Kind::Else,
        "let" => Kind::Let,
        "in" => Kind::In,
        "match" => Kind::Match,
        "for" => Kind::For,
        "forall" => Kind::Forall,
        "exists" => Kind::Exists,
        _ => return None,
    })
}

/// A name as it must be written: in quotes unless it is a plain word.
pub fn spelling(name: &str) -> String {
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name.chars().all(|rest| rest.is_alphanumeric() || rest == '_');
    if is_word && !is_reserved(name) {
        return name.to_owned();
    }
    format!("'{}'", name.replace('\\', "\\\\").replace('\'', "\\'").replace('\n', "\\n"))
}

pub(crate) fn is_reserved(word: &str) -> bool {
    reserved(word).is_some()
}
