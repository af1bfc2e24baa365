//! `tessera fmt`.

use std::path::{Path, PathBuf};

use crate::options::Format;
use crate::session::{Exit, Session};
use crate::{check, human, output};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Models, or folders to search for `.tess` files
    #[arg(required = true, value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    /// Change nothing; list the files that are not formatted, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::new(Format::Human);
    for path in &arguments.paths {
        let files =
            if path.is_dir() { check::models_in(&mut session, path) } else { vec![path.clone()] };
        for file in files.iter() {
            format(&mut session, file, arguments.check);
        }
    }
    session.finish()
}

fn format(session: &mut Session, path: &Path, only_checks: bool) {
    let program = session.program(path);
    let file = program.file(program.root);
    let is_unreadable =
        |found: &&sema::Diagnostic| found.code.starts_with("E01") || found.at.span.end == 0;
    let obstacles: Vec<_> = file.diagnostics.iter().filter(is_unreadable).cloned().collect();
    if file.is_foreign() {
        session
            .fail(&format!("`{}` is not Tessera text, so it cannot be formatted", path.display()));
        return;
    }
    let is_unread = file.tree.text.is_empty() && !obstacles.is_empty();
    let formatted = if is_unread { None } else { file.tree.formatted() };
    let Some(text) = formatted else {
        session.report(&program, &obstacles);
        session.fail(&format!("`{}` is left as it is", path.display()));
        return;
    };
    if text == file.tree.text {
        return;
    }
    if only_checks {
        human::print(&human::harmless(&path.display().to_string()));
        session.worsen(Exit::Violated);
    } else if let Err(message) = save(&file.path, &text) {
        session.fail(&message);
    }
}

/// In the encoding that the file has.
fn save(path: &Path, text: &str) -> Result<(), String> {
    output::replace(path, &server::decode(path)?.encode(text))
}
