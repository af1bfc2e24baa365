//! Decides which names are keywords where they stand.
//!
//! Few words are reserved. `take` is a keyword at the start of a statement in a transition, `F` is
//! an operator inside a property, and both are plain names elsewhere. Settling this in one pass
//! keeps the grammar free of look-ahead and gives error recovery firm places to resume from.

use crate::errors::{Problem, Trouble};
use crate::lexer::lex;
use crate::{Kind, MAX_FILE_BYTES, Token, closest};

/// A word that begins a declaration, a clause or a hint, and is a plain name elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Keyword {
    Import, Param, Val, Colset, Sort, Op, Fun, Place, Transition, Module, Instance, Sync,
    Invariant, Reachable, Bound, Ctl, Ltl, Hints,
    When, Take, Give, Read, Unless, Priority,
    Order, Cluster, Unfold,
}

type Vocabulary = &'static [(&'static str, Keyword)];

#[rustfmt::skip]
impl Keyword {
    pub(crate) const DECLARATIONS: Vocabulary = &[
        ("import", Self::Import), ("param", Self::Param), ("val", Self::Val),
        ("colset", Self::Colset), ("sort", Self::Sort), ("op", Self::Op), ("fun", Self::Fun),
        ("place", Self::Place), ("transition", Self::Transition), ("module", Self::Module),
        ("instance", Self::Instance), ("sync", Self::Sync), ("invariant", Self::Invariant),
        ("reachable", Self::Reachable), ("bound", Self::Bound), ("ctl", Self::Ctl),
        ("ltl", Self::Ltl), ("hints", Self::Hints),
    ];
    pub(crate) const CLAUSES: Vocabulary = &[
        ("when", Self::When), ("take", Self::Take), ("give", Self::Give), ("read", Self::Read),
        ("unless", Self::Unless), ("priority", Self::Priority),
    ];
    pub(crate) const HINTS: Vocabulary =
        &[("order", Self::Order), ("cluster", Self::Cluster), ("unfold", Self::Unfold)];

    pub(crate) fn begins_declaration(self) -> bool {
        Self::DECLARATIONS.iter().any(|(_, keyword)| *keyword == self)
    }
}

fn reserved(word: &str) -> Option<Kind> {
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

/// What an open bracket holds.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    Declarations,
    Clauses,
    Hints,
    Rules,
    Other,
}

struct Reader<'t> {
    text: &'t str,
    tokens: Vec<Token>,
    problems: Vec<Problem>,
    /// Never empty.
    blocks: Vec<Block>,
    statement: Option<Keyword>,
    at_statement_start: bool,
    /// The `let`s and binders that wait for their `in`, each with its depth in brackets.
    waiting: Vec<(Kind, usize)>,
}

/// The tokens with their keywords settled, the comments, and the problems met on the way.
pub(crate) fn tokenise(
    text: &str,
    lone_expression: bool,
) -> (Vec<Token>, Vec<Token>, Vec<Problem>) {
    if text.len() > MAX_FILE_BYTES {
        return (lex("").0, Vec::new(), vec![Problem { at: 0, trouble: Trouble::FileTooLarge }]);
    }
    let (mut tokens, comments) = lex(text);
    for token in tokens.iter_mut().filter(|token| token.kind == Kind::Name) {
        token.kind = reserved(&text[token.span.range()]).unwrap_or(Kind::Name);
    }
    let mut reader = Reader {
        text,
        tokens,
        problems: Vec::new(),
        blocks: vec![if lone_expression { Block::Other } else { Block::Declarations }],
        statement: None,
        at_statement_start: true,
        waiting: Vec::new(),
    };
    for at in 0..reader.tokens.len() - 1 {
        reader.read(at);
    }
    (reader.tokens, comments, reader.problems)
}

impl<'t> Reader<'t> {
    fn word(&self, at: usize) -> &'t str {
        &self.text[self.tokens[at].span.range()]
    }

    fn block(&self) -> Block {
        self.blocks[self.blocks.len() - 1]
    }

    fn close_expressions(&mut self) {
        while self.blocks.len() > 1 && self.block() == Block::Other {
            self.blocks.pop();
        }
        self.waiting.clear();
    }

    fn read(&mut self, at: usize) {
        let kind = self.tokens[at].kind;
        let depth = self.blocks.len();
        let at_start = std::mem::take(&mut self.at_statement_start);
        match kind {
            Kind::Name => {
                if let Some(keyword) = self.keyword(at, at_start) {
                    self.tokens[at].kind = Kind::Keyword(keyword);
                    self.statement = Some(keyword);
                } else if let Some(operator) = self.temporal(at) {
                    self.tokens[at].kind = operator;
                }
            }
            Kind::Semicolon => {
                self.close_expressions();
                self.statement = None;
                self.at_statement_start = true;
            }
            Kind::OpenBrace if self.block() != Block::Other => self.open_block(),
            _ if kind.opens() => self.blocks.push(Block::Other),
            Kind::CloseParen | Kind::CloseBracket if self.block() != Block::Other => {}
            _ if kind.closes() => self.close_bracket(kind),
            Kind::Let | Kind::Forall | Kind::Exists | Kind::For => self.waiting.push((kind, depth)),
            Kind::In | Kind::Colon => match self.waiting.last().filter(|(_, d)| *d == depth) {
                Some((Kind::Let, _)) if kind == Kind::In => {
                    self.tokens[at].kind = Kind::LetIn;
                    self.waiting.pop();
                }
                Some((Kind::Forall | Kind::Exists, _)) if kind == Kind::Colon => {
                    self.waiting.pop();
                }
                _ => {}
            },
            Kind::Invalid => self.problems.push(Problem { at, trouble: Trouble::Invalid }),
            _ => {}
        }
    }

    /// Enters a brace, which holds statements if the statement before it has a body.
    fn open_block(&mut self) {
        let block = match self.statement {
            Some(Keyword::Module) => Block::Declarations,
            Some(Keyword::Transition) => Block::Clauses,
            Some(Keyword::Hints) => Block::Hints,
            Some(Keyword::Op) => Block::Rules,
            _ => Block::Other,
        };
        self.blocks.push(block);
        if block != Block::Other {
            self.statement = None;
            self.at_statement_start = true;
        }
    }

    /// Leaves the innermost bracket, and forgets the `let`s and binders that waited inside it.
    fn close_bracket(&mut self, kind: Kind) {
        let depth = self.blocks.len();
        let ends_cluster = kind == Kind::CloseBrace && self.statement == Some(Keyword::Cluster);
        let ends_block = self.block() != Block::Other;
        self.blocks.truncate((depth - 1).max(1));
        self.waiting.retain(|(_, opened)| *opened < depth);
        self.at_statement_start = ends_block || (ends_cluster && self.block() == Block::Hints);
    }

    /// The statement that the name at `at` begins. A keyword that opens a line and is followed by a
    /// name begins one even if the statement before it is unfinished.
    fn keyword(&mut self, at: usize, at_start: bool) -> Option<Keyword> {
        let word = self.word(at);
        let next = self.tokens[at + 1].kind;
        let previous_end = at.checked_sub(1).map_or(0, |before| self.tokens[before].span.end);
        let opens_line =
            self.text[previous_end as usize..self.tokens[at].span.start as usize].contains('\n');
        if !at_start && !opens_line {
            return None;
        }
        let find =
            |vocabulary: Vocabulary| vocabulary.iter().find(|entry| entry.0 == word).map(|e| e.1);
        let vocabulary = match self.blocks.iter().rfind(|block| **block != Block::Other)? {
            Block::Declarations => Keyword::DECLARATIONS,
            Block::Clauses => Keyword::CLAUSES,
            Block::Hints => Keyword::HINTS,
            Block::Rules | Block::Other => &[],
        };
        let is_infix = matches!(self.word(at + 1), "U" | "R" | "W" | "S" | "capacity" | "assuming");
        let introduces = (next.is_name() && (!is_infix || !self.in_property()))
            || matches!(next, Kind::Str | Kind::Hash | Kind::Bang)
            || (word == "hints" && next == Kind::OpenBrace);
        if let Some(keyword) = find(vocabulary).filter(|_| at_start || introduces) {
            let nested_cluster =
                self.statement == Some(Keyword::Cluster) && keyword == Keyword::Cluster;
            let in_signature = self.statement == Some(Keyword::Module);
            if !at_start && (nested_cluster || in_signature) {
                return None;
            }
            self.close_expressions();
            return Some(keyword);
        }
        if let Some(keyword) = find(Keyword::DECLARATIONS).filter(|_| introduces) {
            let outer = self.blocks.iter().rposition(|block| *block == Block::Declarations)?;
            self.blocks.truncate(outer + 1);
            self.waiting.clear();
            return Some(keyword);
        }
        let looks_like_keyword = introduces || (at_start && next == Kind::OpenBrace);
        if !looks_like_keyword || word == "var" {
            return None;
        }
        let meant = closest(word, vocabulary.iter().map(|entry| entry.0))?;
        let &(meant, keyword) = vocabulary.iter().find(|entry| entry.0 == meant)?;
        self.problems.push(Problem { at, trouble: Trouble::Misspelt(meant) });
        Some(keyword)
    }

    fn in_property(&self) -> bool {
        use Keyword::{Ctl, Invariant, Ltl, Reachable};
        matches!(self.statement, Some(Ctl | Ltl | Invariant | Reachable))
    }

    /// The temporal operator that the name at `at` stands for. In an invariant it is one only where
    /// it cannot be a name, so that the mistake can be explained.
    fn temporal(&self, at: usize) -> Option<Kind> {
        use Kind::*;
        if !self.in_property() {
            return None;
        }
        let previous = self.tokens[at - 1].kind;
        let next = self.tokens[at + 1];
        let is_temporal = matches!(self.statement, Some(crate::Keyword::Ctl | crate::Keyword::Ltl));
        let expects_formula = matches!(
            previous,
            Colon
                | OpenParen
                | OpenBracket
                | Bang
                | And
                | Or
                | Arrow
                | Iff
                | Then
                | Else
                | LetIn
                | TemporalPrefix
                | TemporalInfix
        );
        let operand_follows = match next.kind {
            Name => self.word(at + 1) != "assuming",
            QuotedName | Int | Str | True | False | Hash | Bang | If | Let | Match | Forall
            | Exists => true,
            OpenParen => is_temporal,
            OpenBrace | OpenBracket => is_temporal && next.span.start > self.tokens[at].span.end,
            _ => false,
        };
        match self.word(at) {
            "U" | "R" | "W" | "S" if previous.ends_operand() => Some(TemporalInfix),
            "X" | "F" | "G" | "Y" | "O" | "H" | "AX" | "EX" | "AF" | "EF" | "AG" | "EG" => {
                (expects_formula && operand_follows).then_some(TemporalPrefix)
            }
            "A" | "E" if is_temporal && expects_formula && next.kind == OpenBracket => {
                (!self.is_instance_index(at + 1)).then_some(PathQuantifier)
            }
            _ => None,
        }
    }

    /// Whether the bracket at `open` soon closes before a dot, as in `A[1].P`.
    fn is_instance_index(&self, open: usize) -> bool {
        let mut depth = 0;
        for pair in self.tokens[open..].windows(2).take(64) {
            depth += i32::from(pair[0].kind.opens()) - i32::from(pair[0].kind.closes());
            if depth == 0 {
                return pair[1].kind == Kind::Dot;
            }
        }
        false
    }
}
