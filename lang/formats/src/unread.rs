//! Formats that are known and not read. A file of one gets a single sentence, and no syntax errors.

use std::path::Path;

use syntax::Span;

use crate::Problem;

/// A format that can be named but not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unread {
    what: &'static str,
}

impl Unread {
    pub(crate) const GREATSPN: Unread =
        Unread { what: "GreatSPN's `.net` (its editor can save a `.PNPRO` instead)" };

    pub(crate) fn of(path: &Path) -> Option<Unread> {
        let what = match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "g" => "Petrify's `.g`",
            "apt" => "APT's `.apt`",
            "andl" | "candl" => "the ANDL of Snoopy and Marcie",
            "prism" | "pm" | "nm" | "sm" => "PRISM's language",
            "tla" => "TLA+",
            "tpn" => "a `.tpn` of Tina or Woflan",
            _ => return None,
        };
        Some(Unread { what })
    }

    pub(crate) fn problem(self) -> Problem {
        let message = format!("this file is in a format that Tessera does not read: {}", self.what);
        Problem { code: "E0502", message, span: Span::default() }
    }
}
