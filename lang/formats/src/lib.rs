//! Other tools' file formats.
//!
//! A reader fills a [`Blueprint`], which is written out as Tessera text. So a foreign net is checked
//! by the same code as any other, can be imported, and keeps its colours.

mod blueprint;
pub mod contest;
mod cpn;
mod cursor;
mod decode;
mod ina;
mod lola;
mod names;
mod petnet;
mod pnml;
mod pnpro;
pub mod sketch;
mod timing;
mod tina;
mod translation;
mod unread;
pub mod write;
mod xml;

use std::path::Path;

use syntax::{Span, Tree};

pub use blueprint::Blueprint;
pub use decode::Decoded;
pub use translation::{Alias, Translation};
pub use unread::Unread;

/// What is wrong with a file, or cannot be carried over, and where in it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Problem {
    /// That of the diagnostic, such as `E0501`.
    pub code: &'static str,
    pub message: String,
    pub span: Span,
}

impl Problem {
    /// The file breaks the rules of its format.
    fn malformed(span: Span, message: impl Into<String>) -> Problem {
        Problem { code: "E0501", message: message.into(), span }
    }

    /// The file has something that changes the net's behaviour and has no counterpart in Tessera.
    fn unsupported(span: Span, what: impl std::fmt::Display) -> Problem {
        Problem { code: "E0502", message: format!("{what}, which Tessera does not support"), span }
    }

    fn too_much(span: Span, message: String) -> Problem {
        Problem { code: "E0105", message, span }
    }

    fn note(span: Span, message: impl Into<String>) -> Problem {
        Problem { code: "W0501", message: message.into(), span }
    }
}

/// How to read a foreign net.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Read a timed net as the untimed one.
    pub ignore_time: bool,
}

/// A format of another tool that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The standard's XML, in the dialects of many editors.
    Pnml,
    /// CPN Tools' `.cpn`.
    Cpn,
    /// Tina's `.net`.
    Tina,
    /// INA's `.pnt`.
    Ina,
    /// Bounded places and events as formulas, with nuXmv's properties.
    PetNet,
    /// GreatSPN's `.PNPRO`.
    GreatSpn,
    /// TAPAAL's `.tapn`.
    Tapaal,
    /// LoLA's `.lola`.
    Lola,
    /// The `.ndr` of Tina's editor.
    TinaDrawing,
    /// One that is only recognised, so reading it always fails.
    Unread(Unread),
}

impl Format {
    /// By extension. Anything else is Tessera text.
    pub fn of(path: &Path) -> Option<Format> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "pnml" | "xml" => Some(Format::Pnml),
            "cpn" => Some(Format::Cpn),
            "pnpro" => Some(Format::GreatSpn),
            "net" => Some(Format::Tina),
            "ndr" => Some(Format::TinaDrawing),
            "tapn" => Some(Format::Tapaal),
            "lola" => Some(Format::Lola),
            "pnt" => Some(Format::Ina),
            "pn" | "petnet" => Some(Format::PetNet),
            _ => None,
        }
    }

    /// PetNet has no extension of its own, so it is also told by its first word. Only the extensions
    /// of PNML, CPN Tools, `.net`, INA and PetNet are reserved: under any other, Tessera text is that.
    pub fn of_text(path: &Path, text: &str) -> Option<Format> {
        let named = Format::of(path).or(Unread::of(path).map(Format::Unread));
        let is_reserved = matches!(
            named,
            Some(Format::Pnml | Format::Cpn | Format::Tina | Format::Ina | Format::PetNet)
        );
        if is_reserved || path.extension().is_none_or(|extension| extension == "tess") {
            return named;
        }
        if petnet::is_likely(text) {
            return Some(Format::PetNet);
        }
        named.filter(|_| !is_tessera(text))
    }

    /// The net in a file's text, or the first problem that stands in the way.
    pub fn read(self, text: &str, options: Options) -> Result<Blueprint, Problem> {
        self.read_with(text, options, &mut |_| Err("only the net itself is at hand".into()))
    }

    /// The same for a net that may load other files. `files` gives the text of one by its path from
    /// the net's folder, or says why there is none.
    pub fn read_with(
        self,
        text: &str,
        options: Options,
        files: &mut dyn FnMut(&str) -> Result<String, String>,
    ) -> Result<Blueprint, Problem> {
        let blueprint = Blueprint::new(options);
        match self {
            _ if text.trim().is_empty() => {
                Err(Problem::malformed(Span::default(), "the file is empty"))
            }
            Format::Pnml => pnml::read(text, blueprint, false),
            Format::Tapaal => pnml::read(text, blueprint, true),
            Format::Lola => lola::read(text, blueprint),
            Format::TinaDrawing => tina::drawn::read(text, blueprint),
            Format::Unread(format) => Err(format.problem()),
            Format::Cpn => cpn::read(text, blueprint, files),
            Format::GreatSpn => pnpro::read(text, blueprint),
            Format::Tina => tina::read(text, blueprint),
            Format::Ina => ina::read(text, blueprint),
            Format::PetNet => petnet::read(text, blueprint),
        }
    }
}

/// Whether a text has declarations of Tessera and no syntax error. XML is spared the attempt.
fn is_tessera(text: &str) -> bool {
    if text.trim_start().starts_with('<') {
        return false;
    }
    let tree = Tree::parse(text.to_owned());
    tree.errors.is_empty() && !tree.declarations.is_empty()
}
