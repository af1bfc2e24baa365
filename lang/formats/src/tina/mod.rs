//! Tina's `.net`. A node may be declared many times, and its arcs on either end.

pub(crate) mod drawn;
mod parts;

use logos::Logos;
use syntax::Span;

use crate::cursor::Cursor;
use crate::{Blueprint, Problem, Unread};
use parts::Parts;

pub(crate) const KEYWORDS: [&str; 6] = ["net", "tr", "pl", "pr", "nt", "lb"];

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
#[logos(skip(r"#[^\n\r]*", allow_greedy = true))]
enum Kind {
    #[regex(r"[a-zA-Z0-9_'\u{c0}-\u{167f}]+")]
    Word,
    #[regex(r"\{([^\\}]|\\(.|\n))*\}")]
    Braced,
    #[regex(r"->|\?-|!-|[*?!:()\[\],<>]")]
    Sign,
}

struct Reader<'t> {
    cursor: Cursor<'t, Kind>,
    parts: Parts,
}

pub(crate) fn read(text: &str, mut blueprint: Blueprint) -> Result<Blueprint, Problem> {
    if text.trim_start().starts_with("|0|") {
        return Err(Unread::GREATSPN.problem());
    }
    let mut cursor = Cursor::of_file(text)?;
    check_lines(text, &mut cursor, &mut blueprint)?;
    let mut reader = Reader { cursor, parts: Parts::new(blueprint) };
    while !reader.cursor.is_done() {
        reader.declaration()?;
    }
    reader.parts.finish()
}

/// To the grammar a line break is a space, so the words of an unknown line would pass for arcs of the
/// declaration above. Only a line that is indented further may go on with a name.
fn check_lines(
    text: &str,
    cursor: &mut Cursor<Kind>,
    blueprint: &mut Blueprint,
) -> Result<(), Problem> {
    let mut previous_end = 0;
    let mut declaration_indent = 0;
    for skip in 0.. {
        let Some(token) = cursor.ahead(skip) else { break };
        let gap = &text[previous_end..token.span.range().start];
        let line_start = gap.rsplit_once(['\n', '\r']).map(|(_, spaces)| spaces);
        let line_start = line_start.or((previous_end == 0).then_some(gap));
        previous_end = token.span.range().end;
        let Some(indent) = line_start.map(|spaces| spaces.chars().count()) else { continue };
        if KEYWORDS.contains(&token.text) {
            declaration_indent = indent;
        } else if token.kind == Kind::Sign {
            continue;
        } else if indent > declaration_indent {
            let message = "an indented line is read as part of the declaration above it";
            blueprint.note_once(token.span, message.into());
        } else if token.text == "an"
            && cursor.ahead(skip + 2).is_some_and(|flag| matches!(flag.text, "0" | "1"))
        {
            // Another spelling of a note. Anywhere else the word is a name.
            cursor.rename(skip, "an", "nt");
            declaration_indent = indent;
        } else {
            let word = String::from_iter(token.text.chars().take(40));
            let message = format!(
                "expected `tr`, `pl`, `pr`, `net`, `nt` or `lb`, found `{word}`; indent a line that \
                 goes on with the declaration above"
            );
            return Err(Problem::malformed(token.span, message));
        }
    }
    Ok(())
}

impl Reader<'_> {
    fn maybe_name(&mut self) -> Option<(String, Span)> {
        let token = self
            .cursor
            .take_if(|token| token.kind != Kind::Sign && !KEYWORDS.contains(&token.text))?;
        Some((parts::unbraced(token.text), token.span))
    }

    fn name(&mut self) -> Result<(String, Span), Problem> {
        self.maybe_name().ok_or_else(|| self.cursor.unexpected("a name"))
    }

    fn number(&mut self) -> Result<i64, Problem> {
        let text = self.cursor.text();
        if let Some(number) = parts::number(text)
            && self.cursor.eat(text)
        {
            return Ok(number);
        }
        Err(self.cursor.unexpected("a number of at most 63 bits"))
    }

    fn declaration(&mut self) -> Result<(), Problem> {
        let keyword = self.cursor.take_if(|token| KEYWORDS.contains(&token.text));
        let keyword = keyword
            .ok_or_else(|| self.cursor.unexpected("`tr`, `pl`, `pr`, `net`, `nt` or `lb`"))?;
        if keyword.text == "pr" {
            return self.priority(keyword.span);
        }
        let name = self.name()?;
        if self.cursor.eat(":") {
            self.name()?;
        }
        match keyword.text {
            "tr" => {
                self.interval(&name.0)?;
                let transition = self.parts.transition(name);
                self.arcs(|this, other| (transition, this.parts.place(other)), true)
            }
            "pl" => {
                let place = self.parts.place(name);
                if self.cursor.eat("(") {
                    let span = self.cursor.span();
                    let more = self.number()?;
                    self.parts.add_tokens(place, more, span)?;
                    self.cursor.expect(")")?;
                }
                self.arcs(|this, other| (this.parts.transition(other), place), false)
            }
            "nt" => self.name().and_then(|_| self.name()).map(drop),
            "lb" => self.name().map(drop),
            _ => Ok(()),
        }
    }

    fn interval(&mut self, name: &str) -> Result<(), Problem> {
        let is_bracket = |text: &str| matches!(text, "[" | "]");
        let Some(open) = self.cursor.take_if(|token| is_bracket(token.text)) else { return Ok(()) };
        let earliest = self.number()?;
        self.cursor.expect(",")?;
        let latest = if self.cursor.eat("w") { None } else { Some(self.number()?) };
        let close = self
            .cursor
            .take_if(|token| is_bracket(token.text))
            .ok_or_else(|| self.cursor.unexpected("`]` or `[`"))?;
        if (open.text, earliest, latest) == ("[", 0, None) {
            return Ok(());
        }
        self.parts.blueprint.meet_time(
            open.span.to(close.span),
            &format!("the transition `{name}` has a time interval"),
        )
    }

    /// The lists before and after `->`. `ends` gives the transition and the place for a name in them.
    fn arcs(
        &mut self,
        ends: impl Fn(&mut Self, (String, Span)) -> (usize, usize),
        starts_with_inputs: bool,
    ) -> Result<(), Problem> {
        for is_first in [true, false] {
            let is_input = is_first == starts_with_inputs;
            let mut is_empty = true;
            while let Some(other) = self.maybe_name() {
                let span = other.1;
                let key = ends(self, other);
                self.arc(key, is_input, span)?;
                is_empty = false;
            }
            match (is_first, is_empty) {
                (true, true) if self.cursor.text() != "->" => break,
                (true, _) => self.cursor.expect("->")?,
                _ => {}
            }
        }
        Ok(())
    }

    fn arc(&mut self, key: (usize, usize), is_input: bool, span: Span) -> Result<(), Problem> {
        let sign = self.cursor.take_if(|token| {
            token.text == "*" || is_input && matches!(token.text, "?" | "?-" | "!" | "!-")
        });
        let weight = if sign.is_some() { self.number()? } else { 1 };
        self.parts.add_arc(key, is_input, sign.map_or("*", |sign| sign.text), weight, span)
    }

    fn priority(&mut self, span: Span) -> Result<(), Problem> {
        let list = |this: &mut Self| {
            let names = Vec::from_iter(
                std::iter::once(this.name()?).chain(std::iter::from_fn(|| this.maybe_name())),
            );
            Ok(Vec::from_iter(names.into_iter().map(|name| this.parts.transition(name))))
        };
        let left = list(self)?;
        let is_over = self.cursor.eat(">");
        if !is_over && !self.cursor.eat("<") {
            return Err(self.cursor.unexpected("`>` or `<`"));
        }
        let right = list(self)?;
        let (high, low) = if is_over { (left, right) } else { (right, left) };
        self.parts.add_priorities(&high, &low, span)
    }
}
