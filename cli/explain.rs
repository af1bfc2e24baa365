//! `tessera explain`. The entries are those of the manual.

use crate::human;
use crate::options::Format;
use crate::session::{Exit, Session};

const MANUAL: &str = include_str!("../docs/diagnostics.md");

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Such as E0203 [default: list all]
    code: Option<String>,
}

pub(crate) struct Entry {
    pub code: &'static str,
    pub title: &'static str,
    /// Markdown.
    pub body: &'static str,
}

pub(crate) fn entries() -> impl Iterator<Item = Entry> {
    MANUAL.split("\n## ").skip(1).filter_map(|section| {
        let (heading, body) = section.split_once('\n')?;
        let (code, title) = heading.trim_end().split_once(": ")?;
        Some(Entry { code, title, body: body.trim() })
    })
}

impl Entry {
    /// The title and the first paragraph, in one line.
    pub(crate) fn summary(&self) -> String {
        let prose =
            self.body.lines().take_while(|line| !line.is_empty() && !line.starts_with("```"));
        format!("{}. {}", self.title, Vec::from_iter(prose).join(" ")).trim_end().into()
    }

    /// With the examples indented instead of fenced.
    pub(crate) fn plain(&self) -> String {
        let mut is_example = false;
        let lines = self.body.lines().filter_map(|line| {
            is_example ^= line.starts_with("```");
            (!line.starts_with("```"))
                .then(|| format!("{}{line}", if is_example { "    " } else { "" }))
        });
        Vec::from_iter(lines).join("\n")
    }
}

pub(crate) fn run(Arguments { code }: &Arguments) -> Exit {
    let mut session = Session::new(Format::Human);
    match code
        .as_ref()
        .map(|code| (code, entries().find(|entry| entry.code.eq_ignore_ascii_case(code))))
    {
        None => {
            for entry in entries() {
                human::print(&format!("{}  {}", entry.code, entry.title));
            }
        }
        Some((_, Some(entry))) => {
            human::print(&format!("{}: {}\n\n{}", entry.code, entry.title, entry.plain()))
        }
        Some((code, None)) => {
            session.fail(&format!("there is no code `{code}`; `tessera explain` lists them all"))
        }
    }
    session.finish()
}
