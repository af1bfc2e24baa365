//! Decides which names are keywords where they stand.
//!
//! Few words are reserved. `take` is a keyword at the start of a statement in a transition, `F` is
//! an operator inside a property, and both are plain names elsewhere. Settling this in one pass
//! keeps the grammar free of look-ahead and gives error recovery firm places to resume from.

mod operators;
mod statements;

use crate::errors::{Problem, Trouble};
use crate::habits::join_signs;
use crate::keywords::{is_soft, reserved};
use crate::lexer::lex;
use crate::{Keyword, Kind, MAX_FILE_BYTES, Token};

/// No question about a token is settled by more of the tokens after it.
const MAX_LOOK_AHEAD: usize = 256;

/// What an open bracket holds.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    Declarations,
    Clauses,
    Hints,
    Rules,
    Lines,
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
    /// The depth of each `match` that waits for its cases.
    subjects: Vec<usize>,
    /// Whether the text has as many `}` as `{`.
    is_balanced: bool,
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
    let mut problems = Vec::new();
    let tokens = join_signs(text, tokens, &mut problems);
    let count = |kind| tokens.iter().filter(|token| token.kind == kind).count();
    let mut reader = Reader {
        text,
        is_balanced: count(Kind::OpenBrace) == count(Kind::CloseBrace),
        tokens,
        problems,
        blocks: vec![if lone_expression { Block::Other } else { Block::Declarations }],
        statement: None,
        at_statement_start: true,
        waiting: Vec::new(),
        subjects: Vec::new(),
    };
    for at in 0..reader.tokens.len() - 1 {
        reader.read(at);
    }
    (reader.tokens, comments, reader.problems)
}

/// The tokens up to the bracket that closes the first, each with how deep it lies inside that one.
fn inside(tokens: &[Token]) -> impl Iterator<Item = (&Token, i32)> {
    let mut depth = 0;
    tokens.iter().skip(1).take(MAX_LOOK_AHEAD).map_while(move |token| {
        depth += i32::from(token.kind.opens()) - i32::from(token.kind.closes());
        (depth >= 0).then_some((token, depth))
    })
}

impl<'t> Reader<'t> {
    fn word(&self, at: usize) -> &'t str {
        self.tokens.get(at).map_or("", |token| &self.text[token.span.range()])
    }

    fn kind(&self, at: usize) -> Kind {
        self.tokens.get(at).map_or(Kind::End, |token| token.kind)
    }

    fn previous(&self, at: usize) -> Kind {
        at.checked_sub(1).map_or(Kind::Semicolon, |before| self.tokens[before].kind)
    }

    /// Whether an expression surely ends before `at`, so that no other can begin there.
    fn follows_operand(&self, at: usize) -> bool {
        self.previous(at).ends_operand() && !is_soft(self.word(at - 1))
    }

    fn block(&self) -> Block {
        self.blocks[self.blocks.len() - 1]
    }

    fn close_expressions(&mut self) {
        while self.blocks.len() > 1 && self.block() == Block::Other {
            self.blocks.pop();
        }
        self.waiting.clear();
        self.subjects.clear();
    }

    fn read(&mut self, at: usize) {
        let at_start = std::mem::take(&mut self.at_statement_start);
        if self.is_timing(at) {
            self.tokens[at].kind = Kind::Timing;
        } else if let Some(operator) = self.infix(at, at_start) {
            self.tokens[at].kind = operator;
        } else if let Some(keyword) = self.keyword(at, at_start) {
            self.tokens[at].kind = Kind::Keyword(keyword);
            self.statement = Some(keyword);
        } else if let Some(operator) = self.temporal(at).or_else(|| self.collection(at)) {
            self.tokens[at].kind = operator;
        } else {
            self.follow(at);
        }
    }

    /// Keeps track of the brackets, the statements and what waits inside them.
    fn follow(&mut self, at: usize) {
        let kind = self.tokens[at].kind;
        let depth = self.blocks.len();
        match kind {
            Kind::Semicolon => {
                self.close_expressions();
                self.statement = None;
                self.at_statement_start = true;
            }
            Kind::OpenBrace => self.open_brace(at),
            _ if kind.opens() => self.blocks.push(Block::Other),
            Kind::CloseParen | Kind::CloseBracket if self.block() != Block::Other => {}
            _ if kind.closes() => self.close_bracket(kind),
            Kind::Let | Kind::Forall | Kind::Exists | Kind::For => self.waiting.push((kind, depth)),
            Kind::Match => self.subjects.push(depth),
            Kind::In if self.previous(at) == Kind::NotIn => {}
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
    fn open_brace(&mut self, at: usize) {
        let previous = self.previous(at);
        let depth = self.blocks.len();
        let holds_cases =
            previous.ends_operand() && self.subjects.pop_if(|waits| *waits == depth).is_some();
        let is_expression = holds_cases
            || self.block() == Block::Other
            || matches!(previous, Kind::SetOf | Kind::MapOf);
        let block = match self.statement {
            _ if is_expression => Block::Other,
            Some(Keyword::Module) => Block::Declarations,
            Some(Keyword::Transition | Keyword::Else) => Block::Clauses,
            Some(Keyword::If | Keyword::For)
                if previous.ends_operand() || self.holds_statements(at) =>
            {
                Block::Clauses
            }
            // No sound statement has such a brace, but the clauses after it are still told apart.
            None if self.block() == Block::Clauses && previous.ends_operand() => Block::Clauses,
            Some(Keyword::Hints) => Block::Hints,
            Some(Keyword::Op) => Block::Rules,
            Some(Keyword::Scenario) => Block::Lines,
            _ => Block::Other,
        };
        self.blocks.push(block);
        if block != Block::Other {
            self.statement = None;
            self.at_statement_start = true;
        }
    }

    fn holds_statements(&self, open: usize) -> bool {
        inside(&self.tokens[open..]).any(|(token, _)| token.kind == Kind::Semicolon)
    }

    /// Leaves the innermost bracket, and forgets the `let`s and binders that waited inside it.
    fn close_bracket(&mut self, kind: Kind) {
        let depth = self.blocks.len();
        let ends_cluster = kind == Kind::CloseBrace && self.statement == Some(Keyword::Cluster);
        let ends_block = self.block() != Block::Other;
        self.blocks.truncate((depth - 1).max(1));
        self.waiting.retain(|(_, opened)| *opened < depth);
        self.subjects.retain(|opened| *opened < depth);
        self.at_statement_start = ends_block || (ends_cluster && self.block() == Block::Hints);
    }
}
