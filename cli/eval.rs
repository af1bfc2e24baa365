//! `tessera eval`.

use std::path::PathBuf;

use crate::human;
use crate::options::{Format, Input};
use crate::session::{Exit, Session};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    file: PathBuf,
    /// Places have their initial marking, or the first of several
    #[arg(allow_hyphen_values = true)]
    expression: String,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    let program = session.program(&arguments.file);
    let Some(settings) = session.settings(&program, Default::default()) else {
        return session.finish();
    };
    let parameters =
        settings.parameters(&program).into_iter().chain(arguments.input.parameters()).collect();
    let (mut model, value) = program.evaluate(&parameters, &arguments.expression);
    model.diagnostics.retain(|found| found.is_error() || found.code != "W0001");
    session.diagnose(&model);
    if let (Some(value), Format::Human) = (&value, session.format) {
        human::print(value);
    }
    session.set("value", value);
    session.finish()
}
