//! Writes nets in other tools' formats. An error is a clause that says what the format cannot express.

mod arcs;
mod conditions;
mod gpensim;
mod layout;
mod pipe;
mod pnml;
mod sal;
mod smv;
mod symmetric;
mod text;

use crate::names::Names;
pub use gpensim::gpensim;
pub use pipe::pipe;
pub use pnml::{pnml, pnml_as_drawn};
pub use sal::sal;
pub use smv::smv;
pub use symmetric::{symmetric_pnml, symmetric_pnml_as_drawn};
pub use text::{ina, tina};

/// A name of ASCII letters, digits and `_` that begins with a letter.
fn plain(name: &str) -> String {
    let is_letter = |character: char| character.is_ascii_alphabetic();
    if name.starts_with(is_letter) && name.is_ascii() && net::is_identifier(name) {
        return name.into();
    }
    let words = name
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let joined = Vec::from_iter(words).join("_");
    if joined.starts_with(is_letter) { joined } else { format!("n{joined}") }
}

/// A [`plain`] name that no other has.
fn identifier(names: &mut Names, name: &str) -> String {
    names.fresh(&[&plain(name)])
}

/// The same for many. A name that is plain already goes to no other element.
fn identifiers<'n>(names: &mut Names, all: impl Iterator<Item = &'n String>) -> Vec<String> {
    names.fresh_all(&Vec::from_iter(all.map(|name| (plain(name), plain(name) == *name))))
}
