//! What the user is told about their text.

use serde::{Deserialize, Serialize};
use syntax::{Span, SyntaxError, Tree, spelling};

use crate::FileId;

/// A span, and the file that it lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    pub file: FileId,
    pub span: Span,
}

/// An error keeps the net from being built, and a warning does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

/// One finding about the text, with its place and any ways to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// `E…` for an error, `W…` for a warning. A code never changes its meaning.
    pub code: &'static str,
    pub message: String,
    pub at: Location,
    /// The other places involved.
    pub related: Vec<(Location, String)>,
    pub help: Option<String>,
    pub fixes: Vec<Fix>,
}

/// An edit to the diagnostic's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    pub span: Span,
    pub text: String,
}

impl Diagnostic {
    /// A finding that has no labels, help or fixes yet.
    pub fn new(code: &'static str, at: Location, message: impl Into<String>) -> Diagnostic {
        let message = message.into();
        Diagnostic { code, message, at, related: Vec::new(), help: None, fixes: Vec::new() }
    }

    pub(crate) fn from_syntax(file: FileId, tree: &Tree, error: &SyntaxError) -> Diagnostic {
        let mut diagnostic =
            Diagnostic::new(error.code, Location { file, span: error.span }, &error.message);
        diagnostic.help.clone_from(&error.help);
        if let Some(text) = tree.mended(error) {
            let title = match text.trim() {
                "" => "Leave it out".into(),
                meant => format!("Write `{meant}`"),
            };
            diagnostic.fix(title, error.span, text);
        }
        diagnostic
    }

    /// Follows from the first letter of the code.
    pub fn severity(&self) -> Severity {
        if self.code.starts_with('W') { Severity::Warning } else { Severity::Error }
    }

    /// Whether it keeps the net from being built.
    pub fn is_error(&self) -> bool {
        self.severity() == Severity::Error
    }

    /// Points to another place that is involved.
    pub(crate) fn label(&mut self, at: Location, text: impl Into<String>) -> &mut Self {
        self.related.push((at, text.into()));
        self
    }

    pub(crate) fn help(&mut self, text: impl Into<String>) -> &mut Self {
        self.help = Some(text.into());
        self
    }

    /// Offers to put `text` in place of `span`.
    pub(crate) fn fix(&mut self, title: String, span: Span, text: impl Into<String>) -> &mut Self {
        self.fixes.push(Fix { title, span, text: text.into() });
        self
    }

    /// Offers several edits of `source`, which must not overlap, as one that reaches over them all.
    pub(crate) fn fix_all(
        &mut self,
        title: String,
        source: &str,
        mut edits: Vec<(Span, String)>,
    ) -> &mut Self {
        edits.sort_by_key(|(span, _)| *span);
        let Some(start) = edits.first().map(|(span, _)| span.start) else { return self };
        let mut text = String::new();
        let mut end = start;
        for (span, new) in edits {
            text += source.get(Span::new(end, span.start).range()).unwrap_or("");
            text += &new;
            end = span.end;
        }
        self.fix(title, Span::new(start, end), text)
    }

    /// Offers `name` in place of the word that the diagnostic is about.
    pub(crate) fn suggest(&mut self, name: Option<impl AsRef<str>>) -> &mut Self {
        let Some(name) = name.map(|name| spelling(name.as_ref())) else { return self };
        self.suggest_text(name)
    }

    /// The same for any text.
    pub(crate) fn suggest_text(&mut self, name: String) -> &mut Self {
        let span = self.at.span;
        self.help(format!("did you mean `{name}`?")).fix(format!("Change to `{name}`"), span, name)
    }
}

/// "1 argument", "2 arguments".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
