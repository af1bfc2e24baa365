//! `tessera graph`.

mod dot;
mod picture;
mod svg;

use std::path::PathBuf;

use crate::options::{Format, Input};
use crate::session::{Exit, Session};
use crate::{human, output};
use picture::Picture;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Svg,
    Dot,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    file: PathBuf,
    /// Draw the reachable markings instead of the net
    #[arg(long, group = "behaviour")]
    reachability: bool,
    /// Draw the coverability graph, in which ω stands for as many tokens as one likes
    #[arg(long, group = "behaviour")]
    coverability: bool,
    /// Give up on a graph with more markings
    #[arg(long, value_name = "N", default_value_t = 100, requires = "behaviour")]
    limit: usize,
    /// The file to write, ending in `.svg`, `.dot` or `.gv` [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The language to write [default: by the file's ending, or else svg]
    #[arg(long, value_enum)]
    to: Option<Language>,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    if let Err(message) = draw(&mut session, arguments) {
        session.fail(&message);
    }
    session.finish()
}

fn language(arguments: &Arguments) -> Result<Language, String> {
    let ending = arguments
        .output
        .as_ref()
        .map(|path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase());
    match (arguments.to, ending.as_deref()) {
        (Some(language), _) => Ok(language),
        (_, None | Some("svg")) => Ok(Language::Svg),
        (_, Some("dot" | "gv")) => Ok(Language::Dot),
        _ => {
            Err("the output's name must end in `.svg`, `.dot` or `.gv`, unless `--to` is given"
                .into())
        }
    }
}

fn draw(session: &mut Session, arguments: &Arguments) -> Result<(), String> {
    let language = language(arguments)?;
    let Some(loaded) = session.load(&arguments.file, &arguments.input, Default::default()) else {
        return Ok(());
    };
    if arguments.reachability || arguments.coverability {
        session.warn_of_missing_runs(&loaded.net);
    }
    let budget = crate::progress::budget(loaded.settings.limits());
    let picture = match arguments {
        Arguments { reachability: true, limit, .. } => {
            Picture::of_markings(&loaded.net, *limit, &budget)?
        }
        Arguments { coverability: true, limit, .. } => {
            Picture::of_coverability(&loaded.net, *limit, &budget)?
        }
        _ => Picture::of_net(&loaded.model, &loaded.net),
    };
    let text = match language {
        Language::Svg => svg::write(&picture)?,
        Language::Dot => dot::write(&picture),
    };
    match (&arguments.output, session.format) {
        (Some(path), _) => output::replace(path, (text + "\n").as_bytes())?,
        (None, Format::Human) => human::print(&text),
        (None, Format::Json) => session.set("drawing", text),
    }
    Ok(())
}
