//! Reading XML by local names, since tools disagree on namespaces.

use roxmltree::{Document, Node, ParsingOptions};
use syntax::Span;

use crate::Problem;

const MAX_DEPTH: usize = 2_000;

pub(crate) fn parse(text: &str) -> Result<Document<'_>, Problem> {
    check_depth(text)?;
    Document::parse_with_options(
        text,
        ParsingOptions { allow_dtd: true, ..ParsingOptions::default() },
    )
    .map_err(|error| {
        let (position, is_cut) = (
            error.pos(),
            matches!(
                error,
                roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode
            ),
        );
        let line: usize =
            text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
        let column = text[line..]
            .char_indices()
            .nth(position.col as usize - 1)
            .map_or(text.len(), |(at, _)| line + at);
        let at = if is_cut { text.len() } else { column } as u32;
        Problem::malformed(Span::new(at, at), format!("this is not well-formed XML: {error}"))
    })
}

/// The parser recurses, and expands entities without a limit on their total size.
fn check_depth(text: &str) -> Result<(), Problem> {
    let (mut depth, bytes) = (0usize, text.as_bytes());
    for (at, byte) in bytes.iter().enumerate() {
        match (byte, bytes.get(at + 1)) {
            (b'<', Some(b'/')) | (b'/', Some(b'>')) => depth = depth.saturating_sub(1),
            (b'<', Some(b'!')) if bytes[at..].starts_with(b"<!ENTITY") => {
                return Err(Problem::unsupported(
                    Span::new(at as u32, at as u32 + 8),
                    "the file declares an XML entity",
                ));
            }
            (b'<', Some(b'!' | b'?')) => {}
            (b'<', _) if depth >= MAX_DEPTH => {
                let span = Span::new(at as u32, at as u32 + 1);
                return Err(Problem::too_much(
                    span,
                    format!("elements are nested more than {MAX_DEPTH} deep"),
                ));
            }
            (b'<', _) => depth += 1,
            _ => {}
        }
    }
    Ok(())
}

pub(crate) trait Element<'a>: Sized + Copy {
    fn name(self) -> &'a str;
    fn elements(self) -> impl Iterator<Item = Self>;
    /// The opening tag's name.
    fn span(self) -> Span;
    fn words(self) -> &'a str;
    fn required(self, attribute: &str) -> Result<&'a str, Problem>;

    fn named(self, name: &str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.name() == name)
    }

    fn child(self, name: &str) -> Option<Self> {
        self.named(name).next()
    }

    /// The first element inside, which must exist.
    fn inner(self) -> Result<Self, Problem> {
        self.elements()
            .next()
            .ok_or_else(|| Problem::malformed(self.span(), format!("`{}` is empty", self.name())))
    }
}

impl<'a> Element<'a> for Node<'a, 'a> {
    fn name(self) -> &'a str {
        self.tag_name().name()
    }

    fn elements(self) -> impl Iterator<Item = Self> {
        self.children().filter(Node::is_element)
    }

    fn span(self) -> Span {
        let start = self.range().start;
        let tag = &self.document().input_text()[start..];
        Span::new(
            start as u32,
            (start + tag.find([' ', '>', '\n', '\r', '\t']).unwrap_or(0)) as u32,
        )
    }

    fn words(self) -> &'a str {
        self.children()
            .filter(Node::is_text)
            .filter_map(|part| part.text())
            .map(str::trim)
            .find(|text| !text.is_empty())
            .unwrap_or("")
    }

    fn required(self, attribute: &str) -> Result<&'a str, Problem> {
        self.attribute(attribute).ok_or_else(|| {
            Problem::malformed(self.span(), format!("this `{}` has no `{attribute}`", self.name()))
        })
    }
}
