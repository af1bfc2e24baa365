//! Where texts of ML come from, and how a problem in one is placed in the net's file.

use roxmltree::Node;
use syntax::Span;

use super::parse::{self, Parser};
use super::tree::At;
use super::{Translator, WORK_FOR_A_BYTE};
use crate::Problem;
use crate::xml::Element;

/// A piece of ML in the net's file.
#[derive(Clone, Copy)]
pub(in crate::cpn) struct Source<'t> {
    pub text: &'t str,
    pub span: Span,
    /// Whether offsets in the text are offsets in the file, which they are not after an escape.
    is_verbatim: bool,
}

impl<'t> Source<'t> {
    pub(in crate::cpn) fn of(node: Node<'t, 't>) -> Source<'t> {
        let Some(inner) = node.children().find(Node::is_text) else {
            return Source { text: "", span: node.span(), is_verbatim: false };
        };
        let text = inner.text().unwrap_or("");
        let range = inner.range();
        let is_verbatim = node.document().input_text()[range.clone()] == *text;
        Source { text, span: Span::new(range.start as u32, range.end as u32), is_verbatim }
    }

    pub(in crate::cpn) fn is_blank(&self) -> bool {
        parse::is_blank(self.text)
    }

    pub(super) fn origin(&self) -> Origin {
        Origin::Net { span: self.span, is_verbatim: self.is_verbatim }
    }
}

pub(super) enum Origin {
    /// Its problems are placed where it is called.
    Library,
    Net {
        span: Span,
        is_verbatim: bool,
    },
    /// A file that is loaded by the `use` at a span, with the offsets at which its lines end.
    File {
        span: Span,
        path: String,
        line_ends: Vec<u32>,
    },
}

impl Translator<'_> {
    /// Reads a text with a rule of the grammar.
    pub(super) fn parse<T>(
        &mut self,
        text: &str,
        origin: Origin,
        rule: impl FnOnce(&mut Parser) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let number = self.origins.len();
        if !matches!(origin, Origin::Library) {
            self.most_work = self.most_work.saturating_add(WORK_FOR_A_BYTE * text.len());
        }
        self.origins.push(origin);
        self.has_large_integers |= number > 0 && text.contains("IntInf.from");
        let parser = Parser::new(text, number, &mut self.fixities);
        let result = parser.and_then(|mut parser| rule(&mut parser));
        result.map_err(|problem| self.placed(At { text: number, span: problem.span }, problem))
    }

    pub(super) fn is_library(&self, at: At) -> bool {
        matches!(self.origins[at.text], Origin::Library)
    }

    /// Whether a place is in the net's own file.
    pub(super) fn is_own(&self, at: At) -> bool {
        matches!(self.origins[at.text], Origin::Net { .. })
    }

    /// Translates something at a place, where its problems then lie.
    pub(super) fn within<T>(&mut self, at: At, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.at;
        if !self.is_library(at) {
            self.at = at;
        }
        let result = translate(self);
        self.at = outer;
        result
    }

    /// The span in the net's file that stands for a place.
    pub(super) fn span(&self, at: At) -> Span {
        match self.origins[at.text] {
            Origin::Library => Span::default(),
            Origin::Net { span, is_verbatim: true } => {
                Span::new(span.start + at.span.start, span.start + at.span.end)
            }
            Origin::Net { span, .. } | Origin::File { span, .. } => span,
        }
    }

    fn placed(&self, at: At, mut problem: Problem) -> Problem {
        if let Origin::File { path, line_ends, .. } = &self.origins[at.text] {
            let line = line_ends.partition_point(|end| *end < at.span.start) + 1;
            problem.message = format!("in line {line} of \"{path}\": {}", problem.message);
        }
        Problem { span: self.span(at), ..problem }
    }

    /// CPN Tools would not take what is at hand either.
    pub(super) fn wrong(&self, message: impl Into<String>) -> Problem {
        self.placed(self.at, Problem::malformed(Span::default(), message))
    }

    /// What is at hand may be valid, but is not translated.
    pub(super) fn beyond(&self, what: impl std::fmt::Display) -> Problem {
        self.placed(self.at, Problem::unsupported(Span::default(), what))
    }

    pub(super) fn too_much(&self, message: impl Into<String>) -> Problem {
        self.placed(self.at, Problem::too_much(Span::default(), message.into()))
    }

    /// Warns at the first place where something is met.
    pub(super) fn warn(&mut self, message: impl Into<String>) {
        self.blueprint.note_once(self.span(self.at), message.into());
    }
}
