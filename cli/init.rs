//! `tessera init`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::human;
use crate::options::Format;
use crate::session::{Exit, Session};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A new `.tess` file, or a folder to put `model.tess` in
    #[arg(default_value = "model.tess")]
    path: PathBuf,
}

fn create(file: &Path) -> std::io::Result<()> {
    file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let written = std::fs::File::create_new(file)?.write_all(include_bytes!("starter.tess"));
    // Half a file would stand in the way of the next attempt.
    written.inspect_err(|_| _ = std::fs::remove_file(file))
}

pub(crate) fn run(Arguments { path }: &Arguments) -> Exit {
    let mut session = Session::new(Format::Human);
    let is_file = path.extension().is_some_and(|extension| extension == "tess");
    let file = if is_file { path.clone() } else { path.join("model.tess") };
    match (create(&file), file.display()) {
        (Ok(()), name) => human::print(&human::harmless(&format!(
            "Wrote {name}. Open it in your editor, or run `tessera check {name}`."
        ))),
        (Err(error), name) if error.kind() == ErrorKind::AlreadyExists && file.exists() => {
            session.fail(&format!("`{name}` exists already, and is left as it is"))
        }
        (Err(error), name) => session.fail(&format!("cannot write `{name}`: {error}")),
    }
    session.finish()
}
