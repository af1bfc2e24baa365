//! Text to tree. Parsing never fails: it gives a tree, which may have holes, and errors.

pub mod ast;
mod context;
mod errors;
mod format;
mod grammar;
mod habits;
mod keywords;
mod lexer;

pub use errors::{SyntaxError, closest};
pub use keywords::{Keyword, spelling};
pub use lexer::{Kind, Token};

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The bytes from `start` up to, and without, `end`.
    pub fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }

    /// The smallest span that covers both.
    pub fn to(self, last: Span) -> Span {
        Span::new(self.start.min(last.start), self.end.max(last.end))
    }

    /// The same bytes, for slicing the text.
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// A cursor at either end counts as inside.
    pub fn touches(self, offset: u32) -> bool {
        (self.start..=self.end).contains(&offset)
    }
}

/// Larger files are refused.
pub const MAX_FILE_BYTES: usize = 64 << 20;

/// A parsed file.
#[derive(Debug)]
pub struct Tree {
    pub text: String,
    pub declarations: Vec<ast::Declaration>,
    /// Everything but white space and comments, then [`Kind::End`].
    pub tokens: Vec<Token>,
    pub comments: Vec<Token>,
    /// At most one for each statement, besides those for another language's spellings.
    pub errors: Vec<SyntaxError>,
}

impl Tree {
    /// Parses a whole file. What is wrong with it ends up in [`Tree::errors`].
    pub fn parse(text: String) -> Tree {
        let (tokens, comments, mut problems) = context::tokenise(&text, false);
        let declarations = grammar::file(&text, &tokens, &mut problems);
        let errors = errors::report(&text, &tokens, problems);
        Tree { text, declarations, tokens, comments, errors }
    }

    /// Parses a text that is one expression. The tree has no declarations.
    pub fn parse_expression(text: String) -> (Tree, ast::Expr) {
        let (tokens, comments, mut problems) = context::tokenise(&text, true);
        let expr = grammar::lone_expression(&text, &tokens, &mut problems);
        let errors = errors::report(&text, &tokens, problems);
        (Tree { text, declarations: Vec::new(), tokens, comments, errors }, expr)
    }

    /// The `///` comment that stands directly before the token at `offset`.
    pub fn documentation(&self, offset: u32) -> Option<String> {
        let previous = self.tokens.partition_point(|token| token.span.start < offset);
        let floor = self.tokens[..previous].last().map_or(0, |token| token.span.end);
        let between = |edge| self.comments.partition_point(|comment| comment.span.start < edge);
        let lines: Vec<_> = self.comments[between(floor)..between(offset)]
            .iter()
            .filter_map(|comment| self.text[comment.span.range()].strip_prefix("///"))
            .map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end())
            .collect();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }
}

#[cfg(test)]
mod tests;
