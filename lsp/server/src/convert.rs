//! The edge between the plain data of `ide` and the protocol's types.

use std::collections::HashMap;

use ide::{Level, Mark};
use line_index::{LineCol, LineIndex, TextSize, WideEncoding, WideLineCol};
use lsp_types as lsp;
use sema::{File, FileId, Location, Program};
use syntax::Span;

use crate::state::State;

/// The unit in which the editor counts columns.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    #[default]
    Utf16,
}

/// Converts between byte offsets and positions in one text.
pub(crate) struct Lines<'t> {
    text: &'t str,
    index: LineIndex,
    encoding: Encoding,
}

impl<'t> Lines<'t> {
    pub(crate) fn new(text: &'t str, encoding: Encoding) -> Self {
        // To the protocol a lone carriage return ends a line too.
        let is_lone = |(at, _): (usize, &str)| text.as_bytes().get(at + 1) != Some(&b'\n');
        let index = if text.match_indices('\r').any(is_lone) {
            LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n"))
        } else {
            LineIndex::new(text)
        };
        Lines { text, index, encoding }
    }

    /// A position past the end of its line or of the text means that end.
    pub(crate) fn offset(&self, position: lsp::Position) -> u32 {
        let Some(line) = self.index.line(position.line) else { return self.text.len() as u32 };
        let length = self.text[line].trim_end_matches(['\n', '\r']).len() as u32;
        let wide = WideLineCol { line: position.line, col: position.character.min(length) };
        let column = match self.encoding {
            Encoding::Utf8 => wide.col,
            Encoding::Utf16 => {
                self.index.to_utf8(WideEncoding::Utf16, wide).map_or(length, |found| found.col)
            }
        };
        self.text.floor_char_boundary((u32::from(line.start()) + column.min(length)) as usize)
            as u32
    }

    pub(crate) fn position(&self, offset: u32) -> lsp::Position {
        let offset = TextSize::new(self.text.floor_char_boundary(offset as usize) as u32);
        let narrow = self.index.try_line_col(offset).unwrap_or(LineCol { line: 0, col: 0 });
        let wide = self
            .index
            .to_wide(WideEncoding::Utf16, narrow)
            .filter(|_| self.encoding == Encoding::Utf16);
        lsp::Position::new(narrow.line, wide.map_or(narrow.col, |wide| wide.col))
    }

    pub(crate) fn range(&self, span: Span) -> lsp::Range {
        lsp::Range::new(self.position(span.start), self.position(span.end))
    }

    pub(crate) fn span(&self, range: lsp::Range) -> Span {
        let [start, end] = [range.start, range.end].map(|position| self.offset(position));
        Span::new(start.min(end), start.max(end))
    }
}

/// Converts locations in any file of some programs.
pub(crate) struct Locator<'l> {
    state: &'l State,
    programs: Vec<&'l Program>,
    files: HashMap<FileId, (&'l File, Option<lsp::Url>, Lines<'l>)>,
}

impl<'l> Locator<'l> {
    pub(crate) fn new(state: &'l State, programs: Vec<&'l Program>) -> Self {
        Locator { state, programs, files: HashMap::new() }
    }

    fn convert(&mut self, at: Location) -> Option<(Option<lsp::Url>, lsp::Range)> {
        if !self.files.contains_key(&at.file) {
            let file = self
                .programs
                .iter()
                .flat_map(|program| program.files())
                .find(|file| file.id == at.file)?;
            let uri = self.state.uri(&file.path);
            let lines = Lines::new(file.original(), self.state.client.encoding);
            self.files.insert(at.file, (file, uri, lines));
        }
        let (file, uri, lines) = self.files.get(&at.file)?;
        Some((uri.clone(), lines.range(file.in_original(at.span))))
    }

    pub(crate) fn location(&mut self, at: Location) -> Option<lsp::Location> {
        self.convert(at).and_then(|(uri, range)| Some(lsp::Location::new(uri?, range)))
    }

    pub(crate) fn diagnostic(&mut self, file: FileId, mark: Mark) -> lsp::Diagnostic {
        let client = self.state.client;
        let related = mark.related.into_iter().filter_map(|(at, message)| {
            Some(lsp::DiagnosticRelatedInformation { location: self.location(at)?, message })
        });
        lsp::Diagnostic {
            related_information: Some(related.collect::<Vec<_>>())
                .filter(|all| !all.is_empty() && client.related_information),
            range: self.convert(Location { file, span: mark.span }).unwrap_or_default().1,
            severity: Some(match mark.level {
                Level::Error => lsp::DiagnosticSeverity::ERROR,
                Level::Warning => lsp::DiagnosticSeverity::WARNING,
                Level::Information => lsp::DiagnosticSeverity::INFORMATION,
                Level::Hint => lsp::DiagnosticSeverity::HINT,
            }),
            code: Some(lsp::NumberOrString::String(mark.code.into())),
            source: Some("tessera".into()),
            message: mark.message,
            tags: (mark.is_needless && client.tags).then(|| vec![lsp::DiagnosticTag::UNNECESSARY]),
            ..lsp::Diagnostic::default()
        }
    }
}

/// Labels text that is already rendered with its format.
pub(crate) fn markup(value: String, markup: ide::Markup) -> lsp::MarkupContent {
    let kind = if markup == ide::Markup::Markdown {
        lsp::MarkupKind::Markdown
    } else {
        lsp::MarkupKind::PlainText
    };
    lsp::MarkupContent { kind, value }
}
