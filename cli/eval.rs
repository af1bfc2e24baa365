//! `tessera eval`.

use std::path::PathBuf;

use crate::human;
use crate::options::{Format, Input};
use crate::session::{Exit, Session};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    file: PathBuf,
    /// Places have their initial marking
    #[arg(allow_hyphen_values = true)]
    expression: String,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::new(arguments.input.format);
    let (mut model, value) = session
        .program(&arguments.file)
        .evaluate(&arguments.input.parameters(), &arguments.expression);
    model.diagnostics.retain(|found| found.is_error() || found.code != "W0001");
    session.diagnose(&model);
    if let (Some(value), Format::Human) = (&value, session.format) {
        human::print(value);
    }
    session.set("value", value);
    session.finish()
}
