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
        let position = error.pos();
        let is_cut = matches!(
            error,
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode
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

/// Where the markup that begins `rest` ends. What looks like a tag in a comment or in quotes is none.
fn markup_length(rest: &str) -> Option<usize> {
    let enclosed = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
        .into_iter()
        .find(|(start, _)| rest.starts_with(start));
    if let Some((start, end)) = enclosed {
        return Some(start.len() + rest[start.len()..].find(end)? + end.len());
    }
    let mut quote = None;
    let is_end = |byte: u8| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && matches!(byte, b'>' | b'[')
    };
    Some(rest.bytes().position(is_end)? + 1)
}

/// The parser recurses, and expands entities without a limit on their total size.
fn check_depth(text: &str) -> Result<(), Problem> {
    let span = |at: usize, length: usize| Span::new(at as u32, (at + length) as u32);
    let mut depth = 0usize;
    let mut end = 0;
    if let Some(at) = text.find("<!ENTITY") {
        return Err(Problem::unsupported(span(at, 8), "the file declares an XML entity"));
    }
    while let Some(start) = text[end..].find('<').map(|offset| end + offset) {
        end = markup_length(&text[start..]).map_or(start + 1, |length| start + length);
        match &text.as_bytes()[start..end] {
            [_] => break,
            [_, b'/', ..] => depth = depth.saturating_sub(1),
            [_, b'!' | b'?', ..] | [.., b'/', b'>'] => {}
            _ if depth >= MAX_DEPTH => {
                return Err(Problem::too_much(
                    span(start, 1),
                    format!("elements are nested more than {MAX_DEPTH} deep"),
                ));
            }
            _ => depth += 1,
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
