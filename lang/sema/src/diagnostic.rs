//! What the user is told about their text.

use serde::{Deserialize, Serialize};
use syntax::{Span, SyntaxError, spelling};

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

    pub(crate) fn from_syntax(file: FileId, error: &SyntaxError) -> Diagnostic {
        let mut diagnostic =
            Diagnostic::new(error.code, Location { file, span: error.span }, &error.message);
        diagnostic.help.clone_from(&error.help);
        if let Some(text) = error.replacement {
            diagnostic.fix(format!("Write `{text}`"), error.span, text);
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

    /// Offers `name` in place of the word that the diagnostic is about.
    pub(crate) fn suggest(&mut self, name: Option<impl AsRef<str>>) -> &mut Self {
        let Some(name) = name.map(|name| spelling(name.as_ref())) else { return self };
        let span = self.at.span;
        self.help(format!("did you mean `{name}`?")).fix(format!("Change to `{name}`"), span, name)
    }
}

/// "1 argument", "2 arguments".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
