//! A line of text in which the user's own words stay text, whatever they contain.

use serde::{Deserialize, Serialize};

use crate::Start;
use crate::table::Caption;

/// Longer code is cut in the middle.
const LONGEST_CODE: usize = 200;

/// The format in which the reader takes text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Markup {
    Markdown,
    Plain,
}

/// A line in styled pieces, which are escaped only when it is rendered.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prose {
    pieces: Vec<(Style, String)>,
    /// The initial marking that the line tells of, in the form in which it can be played.
    start: Option<Start>,
    /// If the line tells what a step changes, what stands before it in the table of the trace.
    caption: Option<Caption>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Style {
    Text,
    Strong,
    Code,
    /// Code that needs no quotes round it in plain text.
    Value,
}

fn shortened(code: &str) -> String {
    let lines: Vec<_> = code.lines().map(str::trim).collect();
    let characters: Vec<_> = lines.join(" ").chars().collect();
    if characters.len() <= LONGEST_CODE {
        return characters.into_iter().collect();
    }
    let start = &characters[..LONGEST_CODE * 3 / 4];
    let end = &characters[characters.len() - LONGEST_CODE / 5..];
    format!("{} … {}", String::from_iter(start), String::from_iter(end))
}

impl Prose {
    pub(crate) fn new() -> Prose {
        Prose::default()
    }

    fn with(mut self, style: Style, text: &str) -> Prose {
        let visible =
            text.chars().map(|character| if character.is_control() { ' ' } else { character });
        self.pieces.push((style, visible.collect()));
        self
    }

    pub(crate) fn text(self, text: impl AsRef<str>) -> Prose {
        self.with(Style::Text, text.as_ref())
    }

    pub(crate) fn strong(self, text: impl AsRef<str>) -> Prose {
        self.with(Style::Strong, text.as_ref())
    }

    pub(crate) fn code(self, code: impl AsRef<str>) -> Prose {
        self.with(Style::Code, &shortened(code.as_ref()))
    }

    /// As [`Prose::code`], but without quotes in plain text.
    pub(crate) fn value(self, code: impl AsRef<str>) -> Prose {
        self.with(Style::Value, &shortened(code.as_ref()))
    }

    pub(crate) fn then(mut self, more: Prose) -> Prose {
        self.pieces.extend(more.pieces);
        self
    }

    pub(crate) fn about(self, start: Start) -> Prose {
        Prose { start: Some(start), ..self }
    }

    pub(crate) fn start(&self) -> Option<&Start> {
        self.start.as_ref()
    }

    pub(crate) fn captioned(self, caption: Caption) -> Prose {
        Prose { caption: Some(caption), ..self }
    }

    pub(crate) fn caption(&self) -> Option<&Caption> {
        self.caption.as_ref()
    }

    /// The same words without any style.
    pub(crate) fn unstyled(&self) -> Prose {
        Prose::new().text(self.render(Markup::Plain))
    }

    /// In characters of plain text.
    pub(crate) fn width(&self) -> usize {
        self.render(Markup::Plain).chars().count()
    }

    pub(crate) fn joined(parts: impl IntoIterator<Item = Prose>, separator: &str) -> Prose {
        parts.into_iter().reduce(|all, next| all.text(separator).then(next)).unwrap_or_default()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// The line as text, escaped as the format needs.
    pub fn render(&self, markup: Markup) -> String {
        let piece = |(style, text): &(Style, String)| match (markup, style) {
            (Markup::Plain, Style::Code) => format!("`{text}`"),
            (Markup::Plain, _) => text.clone(),
            (_, Style::Text) => escaped(text),
            (_, Style::Strong) => format!("**{}**", escaped(text.trim())),
            (_, Style::Code | Style::Value) => {
                let fence = fence(text, 1);
                let space = if fence.len() > 1 || text.is_empty() { " " } else { "" };
                format!("{fence}{space}{text}{space}{fence}")
            }
        };
        self.pieces.iter().map(piece).collect()
    }

    /// For a cell of a Markdown table, where a bar ends the cell even inside code.
    pub(crate) fn render_cell(&self) -> String {
        self.render(Markup::Markdown).replace('|', "\\|")
    }
}

/// More backticks than stand together anywhere in `code`.
pub(crate) fn fence(code: &str, least: usize) -> String {
    let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(least.max(longest + 1))
}

fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    let mut characters = text.chars().peekable();
    let mut previous = ' ';
    while let Some(character) = characters.next() {
        let next = characters.peek().copied().unwrap_or(' ');
        let is_inside_word = previous.is_alphanumeric() && next.is_alphanumeric();
        let is_special = match character {
            '_' => !is_inside_word,
            '\\' | '`' | '*' | '[' | ']' | '<' | '>' | '&' | '~' | '#' | '$' => true,
            ':' => next == '/',
            _ => false,
        };
        if is_special {
            escaped.push('\\');
        }
        escaped.push(character);
        previous = character;
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn users_text_cannot_become_markup() {
        let prose = Prose::new().strong("a_b [x](y)").text(" <img> ").code("2`a | b\n  c");
        assert_eq!(prose.render_cell(), r"**a_b \[x\](y)** \<img\> `` 2`a \| b c ``");
        assert_eq!(prose.render(Markup::Plain), "a_b [x](y) <img> `2`a | b c`");
    }
}
