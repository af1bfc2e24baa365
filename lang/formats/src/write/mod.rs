//! Writes nets in other tools' formats. An error is a clause that says what the format cannot express.

mod arcs;
mod layout;
mod pnml;
mod smv;
mod symmetric;
mod text;

use crate::names::Names;
pub use pnml::pnml;
pub use smv::smv;
pub use symmetric::symmetric_pnml;
pub use text::{ina, tina};

/// A name of ASCII letters, digits and `_` that begins with a letter, and that no other has.
fn identifier(names: &mut Names, name: &str) -> String {
    let words = name
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let plain = Vec::from_iter(words).join("_");
    names.fresh(&[&if plain.starts_with(|first: char| first.is_ascii_alphabetic()) {
        plain
    } else {
        format!("n{plain}")
    }])
}
