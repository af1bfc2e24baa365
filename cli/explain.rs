//! `tessera explain`. The entries are those of the manual.

use crate::options::Format;
use crate::session::{Exit, Session};
use crate::{human, manual};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Such as E0203 [default: list all]
    code: Option<String>,
}

pub(crate) fn run(Arguments { code }: &Arguments) -> Exit {
    let mut session = Session::new(Format::Human);
    let Some(code) = code else {
        for entry in manual::entries() {
            human::print(&format!("{}  {}", entry.code, entry.title));
        }
        return session.finish();
    };
    match manual::entries().find(|entry| entry.code.eq_ignore_ascii_case(code)) {
        Some(entry) => {
            human::print(&format!("{}: {}\n\n{}", entry.code, entry.title, entry.plain()))
        }
        None => {
            session.fail(&format!("there is no code `{code}`; `tessera explain` lists them all"))
        }
    }
    session.finish()
}
