//! Reads the tokens of a textual format one by one.

use logos::Logos;
use syntax::Span;

use crate::Problem;

const MAX_DEPTH: usize = 400;

#[derive(Clone, Copy)]
pub(crate) struct Token<'t, K> {
    pub kind: K,
    pub text: &'t str,
    pub span: Span,
}

pub(crate) struct Cursor<'t, K> {
    tokens: Vec<Token<'t, K>>,
    at: usize,
    end: Span,
    depth: usize,
}

impl<'t, K: Logos<'t, Source = str, Extras = ()> + Copy + PartialEq> Cursor<'t, K> {
    /// `place` turns a range of `text` into a span of the file.
    pub(crate) fn new(
        text: &'t str,
        place: impl Fn(std::ops::Range<usize>) -> Span,
    ) -> Result<Self, Problem> {
        let token = |(kind, range): (Result<K, _>, std::ops::Range<usize>)| {
            let first = text[range.start..].chars().next().unwrap_or(' ');
            let span = place(range.clone());
            let strange = || {
                Problem::malformed(
                    span,
                    format!(
                        "the character `{first}` (U+{:04X}) cannot stand here",
                        u32::from(first)
                    ),
                )
            };
            Ok(Token { kind: kind.map_err(|_| strange())?, text: &text[range], span })
        };
        let tokens = K::lexer(text).spanned().map(token).collect::<Result<_, _>>()?;
        let end = text.trim_end().len();
        Ok(Cursor { tokens, at: 0, end: place(end..end), depth: 0 })
    }

    pub(crate) fn of_file(text: &'t str) -> Result<Self, Problem> {
        Cursor::new(text, |range| Span::new(range.start as u32, range.end as u32))
    }

    pub(crate) fn ahead(&self, skip: usize) -> Option<Token<'t, K>> {
        self.tokens.get(self.at + skip).copied()
    }

    pub(crate) fn is_done(&self) -> bool {
        self.at == self.tokens.len()
    }

    /// The text of the next token; empty at the end.
    pub(crate) fn text(&self) -> &'t str {
        self.ahead(0).map_or("", |token| token.text)
    }

    pub(crate) fn span(&self) -> Span {
        self.ahead(0).map_or(self.end, |token| token.span)
    }

    pub(crate) fn take_if(
        &mut self,
        test: impl FnOnce(&Token<'t, K>) -> bool,
    ) -> Option<Token<'t, K>> {
        self.ahead(0).filter(test).inspect(|_| self.at += 1)
    }

    pub(crate) fn take(&mut self, kind: K) -> Option<Token<'t, K>> {
        self.take_if(|token| token.kind == kind)
    }

    /// Gives a token ahead another text if it has `old`, so that only one rule takes it.
    pub(crate) fn rename(&mut self, skip: usize, old: &str, new: &'t str) {
        if let Some(token) = self.tokens.get_mut(self.at + skip).filter(|token| token.text == old) {
            token.text = new;
        }
    }

    pub(crate) fn eat(&mut self, text: &str) -> bool {
        self.take_if(|token| token.text == text).is_some()
    }

    pub(crate) fn expect(&mut self, text: &str) -> Result<(), Problem> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub(crate) fn unexpected(&self, wanted: &str) -> Problem {
        let found = self.ahead(0).map_or("the end".into(), |token| {
            format!("`{}`", String::from_iter(token.text.chars().take(40)))
        });
        Problem::malformed(self.span(), format!("expected {wanted}, found {found}"))
    }

    /// Counts one more level of nesting, until [`Cursor::rise_to`] the depth that it gives.
    pub(crate) fn descend(&mut self) -> Result<usize, Problem> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Problem::too_much(
                self.span(),
                format!("this expression is nested more than {MAX_DEPTH} deep"),
            ));
        }
        Ok(self.depth - 1)
    }

    pub(crate) fn rise_to(&mut self, depth: usize) {
        self.depth = depth;
    }
}
