//! The words that begin statements.

use super::{Block, MAX_LOOK_AHEAD, Reader};
use crate::errors::{Problem, Trouble};
use crate::keywords::{Vocabulary, is_temporal_infix};
use crate::{Keyword, Kind, closest, habits};

impl Reader<'_> {
    /// The statement that the word at `at` begins, if it begins one.
    pub(super) fn keyword(&mut self, at: usize, at_start: bool) -> Option<Keyword> {
        let keyword = match self.kind(at) {
            Kind::Name if at_start && self.block() == Block::Clauses && self.is_assigned(at) => {
                return None;
            }
            Kind::Name => return self.named_statement(at, at_start),
            Kind::Let => Keyword::Let,
            Kind::If => Keyword::If,
            Kind::Else => Keyword::Else,
            Kind::For => Keyword::For,
            _ => return None,
        };
        let is_chained =
            keyword == Keyword::If && self.previous(at) == Kind::Keyword(Keyword::Else);
        // An expression goes on with `else`, and the head of a loop with `for` or `if`.
        let lacks_semicolon = || {
            keyword != Keyword::Else
                && self.statement != Some(Keyword::For)
                && self.opens_line(at)
                && self.follows_operand(at)
        };
        let begins =
            self.block() == Block::Clauses && (at_start || is_chained || lacks_semicolon());
        begins.then_some(keyword)
    }

    /// Whether the word at `at` begins the rate or weight in the head of a transition or a `sync`.
    pub(super) fn is_timing(&self, at: usize) -> bool {
        let is_in_head = matches!(self.statement, Some(Keyword::Transition | Keyword::Sync))
            && self.block() == Block::Declarations;
        let is_priority = || {
            let before = self.previous(at - 1);
            self.word(at - 1) == "priority" && before.ends_operand()
        };
        is_in_head
            && matches!(self.word(at), "rate" | "weight")
            && self.previous(at).ends_operand()
            && !is_priority()
    }

    fn opens_line(&self, at: usize) -> bool {
        let previous_end = at.checked_sub(1).map_or(0, |before| self.tokens[before].span.end);
        self.text[previous_end as usize..self.tokens[at].span.start as usize].contains('\n')
    }

    /// Whether the name at `at`, with any indexes and fields, is the target of an assignment.
    fn is_assigned(&self, at: usize) -> bool {
        let mut depth = 0;
        for next in at + 1..at + MAX_LOOK_AHEAD {
            match (self.kind(next), self.kind(next + 1)) {
                (Kind::OpenBracket, _) => depth += 1,
                (Kind::CloseBracket, _) => depth -= 1,
                (Kind::Semicolon | Kind::End, _) => return false,
                _ if depth > 0 || self.previous(next) == Kind::Dot => {}
                (Kind::Dot, _) => {}
                (Kind::Becomes | Kind::Assign | Kind::Prime, _)
                | (Kind::Plus | Kind::Minus | Kind::Star, Kind::Assign)
                | (Kind::PlusPlus | Kind::MinusMinus, Kind::Semicolon) => return true,
                _ => return false,
            }
        }
        false
    }

    /// Whether what follows the word at `at` is what follows a keyword, and not what follows a name.
    fn introduces(&self, at: usize) -> bool {
        let next = self.word(at + 1);
        let goes_on = match next {
            "not" => self.kind(at + 2) == Kind::In,
            "with" | "to" => true,
            "capacity" | "assuming" => self.in_property(),
            _ if is_temporal_infix(next) => self.in_property(),
            _ => habits::infix(next).is_some() && self.kind(at + 2) != Kind::OpenParen,
        };
        (self.kind(at + 1).is_name() && !goes_on)
            || matches!(self.kind(at + 1), Kind::Str | Kind::Hash | Kind::Bang)
            || (self.word(at) == "hints" && self.kind(at + 1) == Kind::OpenBrace)
    }

    /// A keyword that opens a line and is followed by a name begins a statement even if the one
    /// before it is unfinished.
    fn named_statement(&mut self, at: usize, at_start: bool) -> Option<Keyword> {
        if (!at_start && !self.opens_line(at)) || self.previous(at) == Kind::Keyword(Keyword::Set) {
            return None;
        }
        let word = self.word(at);
        let vocabulary = match self.blocks.iter().rfind(|block| **block != Block::Other)? {
            Block::Declarations => Keyword::DECLARATIONS,
            Block::Clauses => Keyword::CLAUSES,
            Block::Hints => Keyword::HINTS,
            Block::Lines => Keyword::LINES,
            Block::Rules | Block::Other => &[],
        };
        if at_start && let Some((spelling, keyword)) = habits::statement(word, vocabulary) {
            self.problems.push(Problem::spelt(at, 1, spelling));
            return Some(keyword);
        }
        let introduces = self.introduces(at);
        let is_no_name = at_start || self.follows_operand(at) || self.kind(at + 2) == Kind::Colon;
        let interrupts =
            |keyword: &Keyword| introduces && (is_no_name || !keyword.yields_to_names());
        let find =
            |vocabulary: Vocabulary| vocabulary.iter().find(|entry| entry.0 == word).map(|e| e.1);
        if let Some(keyword) = find(vocabulary).filter(|keyword| at_start || interrupts(keyword)) {
            let nested_cluster =
                self.statement == Some(Keyword::Cluster) && keyword == Keyword::Cluster;
            let in_signature = self.statement == Some(Keyword::Module);
            if !at_start && (nested_cluster || in_signature) {
                return None;
            }
            self.close_expressions();
            return Some(keyword);
        }
        if let Some(keyword) = find(Keyword::DECLARATIONS) {
            return if interrupts(&keyword) {
                self.declaration_in_block(at, keyword)
            } else {
                None
            };
        }
        let looks_like_keyword = introduces || (at_start && self.kind(at + 1) == Kind::OpenBrace);
        if !looks_like_keyword {
            return None;
        }
        let candidates = vocabulary.iter().filter(|entry| at_start || !entry.1.yields_to_names());
        let meant = closest(word, candidates.map(|entry| entry.0))?;
        let &(meant, keyword) = vocabulary.iter().find(|entry| entry.0 == meant)?;
        self.problems.push(Problem { at, trouble: Trouble::Misspelt(meant) });
        Some(keyword)
    }

    /// A declaration ends the blocks that lack their `}`. If none does, a `var` or `val` among
    /// clauses is meant to be there.
    fn declaration_in_block(&mut self, at: usize, keyword: Keyword) -> Option<Keyword> {
        let is_local = matches!(keyword, Keyword::Var | Keyword::Val)
            && self.is_balanced
            && self.block() == Block::Clauses;
        if is_local && self.kind(at + 2) == Kind::Assign {
            self.problems.push(Problem::spelt(at, 1, "let"));
            return Some(Keyword::Let);
        }
        if is_local {
            return None;
        }
        let outer = self.blocks.iter().rposition(|block| *block == Block::Declarations)?;
        self.blocks.truncate(outer + 1);
        self.close_expressions();
        Some(keyword)
    }
}
