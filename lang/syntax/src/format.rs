//! The formatter. It works on tokens, so every comment stays where it is.
//!
//! Each statement gets a line of its own. Line breaks inside a statement, and single blank lines,
//! are the author's and are kept. Only white space changes.

use std::collections::HashSet;

use crate::ast::{Binary, Declaration, DeclarationKind, ExprKind, Hint};
use crate::{Keyword, Kind, Token, Tree};

const INDENT: &str = "  ";
/// Names that are keywords inside a statement. A bracket or a minus after one stays as it is written.
#[rustfmt::skip]
const SOFT_KEYWORDS: [&str; 13] = [
    "with", "and", "capacity", "priority", "list", "set", "map", "to", "product", "subset", "place",
    "where", "assuming",
];

struct Formatter<'t> {
    tree: &'t Tree,
    /// The offsets of the braces round statements, and of each `<` and `>` that is not round types.
    blocks: HashSet<u32>,
    comparisons: HashSet<u32>,
    /// Where each set begins, or each group of transitions after `weak` or `strong`.
    sets: HashSet<u32>,
    out: String,
    newline: &'static str,
    /// For each open bracket, the indentation of its line, and whether it has spaces inside.
    open: Vec<(usize, bool)>,
    /// How many of them are round statements.
    block_depth: usize,
    indentation: usize,
    is_in_cluster: bool,
    is_in_statement: bool,
    /// Whether the token before was a prefix operator.
    is_after_prefix: bool,
}

impl Tree {
    /// Nothing if the text has a syntax error, since then its structure is a guess.
    pub fn formatted(&self) -> Option<String> {
        if !self.errors.is_empty() {
            return None;
        }
        let newline = if self.text.split('\n').next().is_some_and(|line| line.ends_with('\r')) {
            "\r\n"
        } else {
            "\n"
        };
        let mut formatter = Formatter {
            tree: self,
            blocks: HashSet::new(),
            comparisons: HashSet::new(),
            sets: HashSet::new(),
            out: String::new(),
            newline,
            open: Vec::new(),
            block_depth: 0,
            indentation: 0,
            is_in_cluster: false,
            is_in_statement: false,
            is_after_prefix: false,
        };
        for declaration in &self.declarations {
            formatter.survey(declaration);
        }
        let all = self.all_tokens();
        let mut previous = None;
        for (at, token) in all.iter().enumerate() {
            formatter.write(at.checked_sub(1).map(|before| all[before]), previous, *token);
            if !token.kind.is_comment() {
                previous = Some(*token);
            }
        }
        if !all.is_empty() {
            formatter.out += newline;
        }
        let reparsed = Tree::parse(formatter.out.clone());
        self.has_tokens_of(&reparsed, true).then_some(formatter.out)
    }

    /// Tokens and comments in order, without the end.
    pub fn all_tokens(&self) -> Vec<Token> {
        let mut all: Vec<_> = self
            .tokens
            .iter()
            .chain(&self.comments)
            .copied()
            .filter(|token| token.kind != Kind::End)
            .collect();
        all.sort_by_key(|token| token.span.start);
        all
    }

    /// Whether the two differ only in white space and, unless `with_comments`, in comments.
    pub fn has_tokens_of(&self, other: &Tree, with_comments: bool) -> bool {
        fn words(tree: &Tree, with_comments: bool) -> impl Iterator<Item = (Kind, &str)> {
            let comments = if with_comments { &tree.comments[..] } else { &[] };
            let all = tree.tokens.iter().chain(comments);
            all.map(|token| (token.kind, tree.text[token.span.range()].trim_end()))
        }
        words(self, with_comments).eq(words(other, with_comments))
    }
}

impl Formatter<'_> {
    fn survey(&mut self, declaration: &Declaration) {
        let position = |offset| self.tree.tokens.partition_point(|token| token.span.start < offset);
        let tokens =
            &self.tree.tokens[position(declaration.span.start)..position(declaration.span.end)];
        if tokens.last().is_some_and(|last| last.kind == Kind::CloseBrace) {
            let mut depth = 0;
            let open = tokens.iter().rfind(|token| {
                depth += i32::from(token.kind.closes()) - i32::from(token.kind.opens());
                depth == 0
            });
            self.blocks.extend(open.into_iter().chain(tokens.last()).map(|token| token.span.start));
        }
        match &declaration.kind {
            DeclarationKind::Module { declarations, .. } => {
                for inner in declarations {
                    self.survey(inner);
                }
            }
            DeclarationKind::Subsort { .. } => {
                self.comparisons.extend(tokens.get(2).map(|token| token.span.start))
            }
            DeclarationKind::Hints(hints) => {
                let items = hints
                    .iter()
                    .flat_map(|hint| if let Hint::Order(items) = hint { &items[..] } else { &[] });
                self.comparisons
                    .extend(items.map(|item| self.tree.tokens[position(item.span.end)].span.start));
            }
            _ => {}
        }
        let mut pending = declaration.expressions();
        while let Some(expr) = pending.pop() {
            match expr.kind {
                ExprKind::Binary(Binary::Less | Binary::Greater, at, _) => {
                    self.comparisons.insert(at.start);
                }
                ExprKind::Block(_) if self.tree.text[expr.span.range()].starts_with('{') => {
                    self.blocks.extend([expr.span.start, expr.span.end - 1]);
                }
                ExprKind::Set(_) => _ = self.sets.insert(expr.span.start),
                _ => {}
            }
            pending.extend(expr.kind.children());
        }
    }

    fn is_block(&self, token: Token) -> bool {
        self.blocks.contains(&token.span.start)
    }

    /// `before` is the token or comment before, and `previous` the token.
    fn write(&mut self, before: Option<Token>, previous: Option<Token>, token: Token) {
        let gap = &self.tree.text
            [before.map_or(0, |before| before.span.end) as usize..token.span.start as usize];
        let written = gap.matches('\n').count();
        let opens_block = before.is_some_and(|before| before.kind.opens() && self.is_block(before));
        let ends_block = token.kind.closes() && self.is_block(token);
        if matches!(token.kind, Kind::Keyword(_)) || ends_block {
            self.is_in_statement = false;
        }
        let is_else = |token: Token| token.kind == Kind::Keyword(Keyword::Else);
        let breaks = match before.map(|before| before.kind) {
            None => 0,
            Some(_) if token.kind.is_comment() && written == 0 && !gap.contains('\r') => 0,
            Some(Kind::LineComment) => written.clamp(1, if ends_block { 1 } else { 2 }),
            _ if opens_block => usize::from(!ends_block),
            Some(Kind::BlockComment) if !ends_block => written.min(2),
            _ if ends_block => 1,
            _ if token.kind == Kind::Semicolon || self.is_block(token) => 0,
            Some(Kind::Keyword(Keyword::Set)) => 0,
            _ if is_else(token) || before.is_some_and(is_else) => 0,
            _ if self.is_in_statement => written.min(1),
            _ => written.clamp(1, 2),
        };
        if breaks > 0 {
            self.break_line(breaks, token);
        } else if before.is_some_and(|before| self.is_spaced(before, token, !gap.is_empty())) {
            self.out.push(' ');
        }
        self.out += self.tree.text[token.span.range()].trim_end();
        self.advance(previous, token, !gap.is_empty());
    }

    fn break_line(&mut self, breaks: usize, token: Token) {
        let outer = self.open.last().map(|(indentation, _)| *indentation);
        let is_in_block = self.open.is_empty() || self.open.len() == self.block_depth;
        self.indentation = match outer {
            Some(outer) if token.kind.closes() => outer,
            _ => {
                outer.map_or(0, |outer| outer + 1)
                    + usize::from(self.is_in_statement && is_in_block)
            }
        };
        self.out += &(self.newline.repeat(breaks) + &INDENT.repeat(self.indentation));
    }

    fn advance(&mut self, previous: Option<Token>, token: Token, has_gap: bool) {
        let is_block = self.is_block(token);
        let follows_operand = previous.is_some_and(|previous| previous.kind.ends_operand());
        if token.kind.is_comment() {
            return;
        }
        if token.kind.opens() {
            let is_set = self.sets.contains(&token.span.start);
            let is_ahead =
                is_block || (token.kind == Kind::OpenBrace && follows_operand && !is_set);
            self.open.push((if is_block { self.block_depth } else { self.indentation }, is_ahead));
            self.block_depth += usize::from(is_block);
        } else if token.kind.closes() {
            self.open.pop();
            self.block_depth -= usize::from(is_block);
        }
        let ends_cluster = self.is_in_cluster
            && token.kind == Kind::CloseBrace
            && self.open.len() == self.block_depth;
        self.is_in_statement = !(is_block || token.kind == Kind::Semicolon || ends_cluster);
        if let Kind::Keyword(keyword) = token.kind {
            self.is_in_cluster = keyword == Keyword::Cluster;
        }
        let is_after_soft = previous.is_some_and(|previous| self.is_soft(previous))
            && has_gap
            && !self.tree.text[token.span.end as usize..].starts_with(char::is_whitespace);
        self.is_after_prefix = match token.kind {
            Kind::Minus => !follows_operand || is_after_soft,
            other => matches!(other, Kind::Bang | Kind::Hash | Kind::Tilde),
        };
    }

    fn is_soft(&self, token: Token) -> bool {
        token.kind == Kind::Name && SOFT_KEYWORDS.contains(&&self.tree.text[token.span.range()])
    }

    fn is_spaced(&self, before: Token, token: Token, has_gap: bool) -> bool {
        use Kind::*;
        let is_angle = |token: Token| {
            matches!(token.kind, Less | Greater) && !self.comparisons.contains(&token.span.start)
        };
        let is_padded = self.open.last().is_some_and(|(_, is_padded)| *is_padded);
        match (before.kind, token.kind) {
            (LineComment | BlockComment, _) | (_, LineComment | BlockComment) => true,
            (OpenBrace, CloseBrace) => false,
            (OpenBrace, _) | (_, CloseBrace) => is_padded,
            (Minus, Minus) | (_, Arrow | Assign) => true,
            _ if self.is_after_prefix || before.kind.opens() || token.kind.closes() => false,
            (_, Comma | Semicolon | Colon | Dot | DotDot | Backtick | Caret)
            | (Dot | DotDot | Backtick | Caret | PathQuantifier | SetOf | MapOf, _) => false,
            _ if is_angle(token) || (before.kind == Less && is_angle(before)) => false,
            (_, OpenParen | OpenBracket) if self.is_soft(before) => has_gap,
            (_, OpenParen | OpenBracket) => !before.kind.ends_operand() && !is_angle(before),
            _ => true,
        }
    }
}
