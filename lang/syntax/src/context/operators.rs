//! The words and signs that are operators inside expressions.

use super::{Block, Reader, inside};
use crate::errors::{Problem, Trouble};
use crate::habits::{self, Habit};
use crate::keywords::{is_temporal_infix, is_temporal_prefix};
use crate::{Keyword, Kind, Token};

impl Reader<'_> {
    /// The `not` of `not in`, or another language's operator between two operands.
    pub(super) fn infix(&mut self, at: usize, at_start: bool) -> Option<Kind> {
        if at_start || !self.previous(at).ends_operand() {
            return None;
        }
        let word = self.word(at);
        if word == "not" && self.kind(at + 1) == Kind::In {
            return Some(Kind::NotIn);
        }
        let (kind, spelling) = habits::infix(word)?;
        let is_own = word == "and" && self.statement == Some(Keyword::Colset);
        let is_negated = self.word(at - 1) == "not";
        if word != "<>" && (is_own || is_negated || !self.follows_operand(at)) {
            return None;
        }
        self.problems.push(Problem::spelt(at, 1, spelling));
        Some(kind)
    }

    pub(super) fn in_property(&self) -> bool {
        use Keyword::{Ctl, Invariant, Ltl, Measure, Reachable, Step};
        matches!(self.statement, Some(Ctl | Ltl | Invariant | Reachable | Step | Measure))
    }

    fn is_temporal(&self) -> bool {
        matches!(self.statement, Some(Keyword::Ctl | Keyword::Ltl))
    }

    #[rustfmt::skip]
    fn expects_formula(&self, at: usize) -> bool {
        use Kind::*;
        matches!(
            self.previous(at),
            Colon | OpenParen | OpenBracket | Bang | And | Or | Arrow | Iff | LeadsTo | Then | Else
                | LetIn | TemporalPrefix | TemporalInfix
        )
    }

    /// Whether the token at `at` is the first inside `probability(…)`.
    fn begins_path(&self, at: usize) -> bool {
        self.statement == Some(Keyword::Measure)
            && self.previous(at) == Kind::OpenParen
            && self.word(at - 2) == "probability"
    }

    /// Whether a formula begins after the token at `at`.
    fn operand_follows(&self, at: usize) -> bool {
        use Kind::*;
        match self.kind(at + 1) {
            Name => self.word(at + 1) != "assuming",
            QuotedName | Int | Real | Str | True | False | Hash | Bang | Tilde | If | Let
            | Match | Forall | Exists => true,
            OpenParen => self.is_temporal() || self.begins_path(at),
            OpenBrace | OpenBracket => {
                self.is_temporal() && self.tokens[at + 1].span.start > self.tokens[at].span.end
            }
            _ => false,
        }
    }

    /// The temporal operator that the token at `at` stands for. In an invariant a name is one only
    /// where it cannot be a name, so that the mistake can be explained.
    pub(super) fn temporal(&mut self, at: usize) -> Option<Kind> {
        let word = self.word(at);
        if matches!(word, "[" | "]" | "<>") {
            return self.modality(at);
        }
        if self.kind(at) != Kind::Name || !self.in_property() {
            return None;
        }
        let is_negated = self.word(at - 1) == "not" && self.kind(at + 1) != Kind::OpenParen;
        let expects_formula = self.expects_formula(at);
        if is_temporal_infix(word) {
            return self.previous(at).ends_operand().then_some(Kind::TemporalInfix);
        }
        if is_temporal_prefix(word) {
            let is_prefix = (expects_formula || is_negated) && self.operand_follows(at);
            return is_prefix.then_some(Kind::TemporalPrefix);
        }
        let is_quantifier = matches!(word, "A" | "E")
            && self.is_temporal()
            && expects_formula
            && self.kind(at + 1) == Kind::OpenBracket
            && !self.is_index(at + 1);
        is_quantifier.then_some(Kind::PathQuantifier)
    }

    /// Whether the bracket at `open` soon closes as that of `A[1].P` or `A[i] == 1` does.
    fn is_index(&self, open: usize) -> bool {
        let length = inside(&self.tokens[open..]).count();
        let is_temporal =
            |at| is_temporal_infix(self.word(at)) || is_temporal_prefix(self.word(at));
        let close = open + length + 1;
        self.kind(close) == Kind::CloseBracket
            && length < 63
            && (self.kind(close + 1) == Kind::Dot || !(open..close).any(is_temporal))
    }

    /// `[]` and `<>` for always and eventually. Each bracket of `[]` counts as the operator, since
    /// `G G p` is `G p`.
    fn modality(&mut self, at: usize) -> Option<Kind> {
        let is_ctl = self.statement == Some(Keyword::Ctl);
        let (length, spelling) = match self.word(at) {
            "]" => {
                let is_second =
                    self.previous(at) == Kind::TemporalPrefix && self.word(at - 1) == "[";
                return is_second.then_some(Kind::TemporalPrefix);
            }
            "<>" => (1, if is_ctl { "AF " } else { "F " }),
            _ if !self.is_box(at) => return None,
            _ if !self.is_temporal() => (2, ""),
            _ => (2, if is_ctl { "AG " } else { "G " }),
        };
        let both = self.problems.last().and_then(|last| {
            let Trouble::Habit(before, Habit::Spelt(first)) = last.trouble else { return None };
            let mut pairs = ["G F ", "F G ", "AG AF ", "AF AG "].into_iter();
            let pair = pairs.find(|pair| pair.strip_prefix(first) == Some(spelling))?;
            (last.at + before == at).then(|| Problem::spelt(last.at, before + length, pair))
        });
        if both.is_some() {
            self.problems.pop();
        }
        self.problems.push(both.unwrap_or(Problem::spelt(at, length, spelling)));
        Some(Kind::TemporalPrefix)
    }

    /// Whether the `[` at `at` begins a `[]` that stands before a formula, and so is no empty list.
    fn is_box(&self, at: usize) -> bool {
        if !self.in_property() || self.kind(at + 1) != Kind::CloseBracket {
            return false;
        }
        let is_negated = self.previous(at) == Kind::Tilde || self.word(at - 1) == "not";
        let formula_follows = match self.word(at + 2) {
            "<>" | "(" => true,
            "[" => self.kind(at + 3) == Kind::CloseBracket,
            "{" => false,
            _ => self.operand_follows(at + 1),
        };
        (self.expects_formula(at) || is_negated) && formula_follows
    }

    /// The `set` or `map` before a brace, unless it is a name and the brace belongs to the statement.
    pub(super) fn collection(&self, at: usize) -> Option<Kind> {
        if self.kind(at + 1) != Kind::OpenBrace {
            return None;
        }
        let kind = match self.word(at) {
            "set" => Kind::SetOf,
            "map" => Kind::MapOf,
            _ => return None,
        };
        let is_empty = self.kind(at + 2) == Kind::CloseBrace;
        let is_name = match self.statement {
            _ if self.previous(at) == Kind::Dot => true,
            _ if self.subjects.last() == Some(&self.blocks.len()) => {
                is_empty || !self.begins_with_item(at + 1)
            }
            Some(Keyword::Cluster) => self.word(at - 1) == "cluster",
            _ if self.block() == Block::Other => false,
            Some(Keyword::Transition | Keyword::Module | Keyword::Op | Keyword::Scenario) => true,
            Some(Keyword::If | Keyword::For) => {
                let is_apart = self.tokens[at].span.end < self.tokens[at + 1].span.start;
                self.holds_statements(at + 1) || (is_empty && is_apart)
            }
            _ => false,
        };
        (!is_name).then_some(kind)
    }

    /// Whether the brace at `open` begins with the item of a set, and not with the case of a `match`.
    fn begins_with_item(&self, open: usize) -> bool {
        let outermost = inside(&self.tokens[open..]).filter(|(_, depth)| *depth == 0);
        let mut kinds = outermost.map(|(Token { kind, .. }, _)| *kind);
        match kinds.find(|kind| matches!(kind, Kind::Arrow | Kind::If | Kind::Comma | Kind::For)) {
            Some(kind) => matches!(kind, Kind::Comma | Kind::For),
            None => self.kind(open + inside(&self.tokens[open..]).count() + 1) == Kind::CloseBrace,
        }
    }
}
