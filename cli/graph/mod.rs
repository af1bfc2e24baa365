//! `tessera graph`.

mod dot;
mod picture;
mod svg;

use std::path::PathBuf;

use ide::{Atlas, Diagram};

use crate::options::{Format, Input};
use crate::session::{Exit, Loaded, Session};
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
    /// Draw each instance or page as a closed box, in an SVG
    #[arg(long, conflicts_with = "behaviour")]
    fold: bool,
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
    let Loaded { model, net, .. } = &loaded;
    let behaviour = match arguments {
        Arguments { reachability: true, limit, .. } => {
            Some(Picture::of_markings(net, *limit, &budget)?)
        }
        Arguments { coverability: true, limit, .. } => {
            Some(Picture::of_coverability(net, *limit, &budget)?)
        }
        _ => None,
    };
    let atlas = || Atlas::new(model, Diagram::with_all_reads(model, net));
    let text = match (language, behaviour) {
        (Language::Svg, Some(picture)) => svg::of_graph(&picture)?,
        (Language::Svg, None) => {
            svg::of_net(&atlas(), &picture::initial_tokens(net), arguments.fold)?
        }
        (Language::Dot, Some(picture)) => dot::write(&picture, None),
        (Language::Dot, None) => dot::write(&Picture::of_net(model, net), Some(&atlas())),
    };
    match (&arguments.output, session.format) {
        (Some(path), _) => output::replace(path, (text + "\n").as_bytes())?,
        (None, Format::Human) => human::print(&text),
        (None, Format::Json) => session.set("drawing", text),
    }
    Ok(())
}
