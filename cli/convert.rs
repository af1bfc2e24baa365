//! `tessera convert`.

use std::path::{Path, PathBuf};

use formats::sketch::Sketch;
use formats::{Format, write};
use net::Net;
use net::flat::Stochastic;
use sema::{Diagnostic, Program};
use verify::{Refusal, Target};

use crate::options::{Effort, Input};
use crate::session::{Exit, Loaded, Session};
use crate::{check, one_file, output, progress};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    file: PathBuf,
    /// The file to write, ending in `.tess`, `.pnml`, `.net`, `.pnt`, `.smv`, `.sal` or `.m` (GPenSIM)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Write PNML without colours even if the net is symmetric
    #[arg(long)]
    unfold: bool,
    /// Write standard PNML without the rates and weights, and not PIPE's with them
    #[arg(long)]
    no_rates: bool,
    /// Write only this property to SMV or SAL; may be repeated
    #[arg(long = "property", value_name = "NAME")]
    properties: Vec<String>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    effort: Effort,
}

#[derive(Clone, Copy, PartialEq)]
enum Language {
    Tessera,
    Pnml,
    /// PNML with rates.
    Pipe,
    Tina,
    Ina,
    Smv,
    Sal,
    GPenSim,
}

impl Language {
    fn of(path: &Path) -> Option<Language> {
        match (Format::of(path), path.extension()?.to_ascii_lowercase().to_str()?) {
            (Some(Format::Pnml), _) => Some(Language::Pnml),
            (Some(Format::Tina), _) => Some(Language::Tina),
            (Some(Format::Ina), _) => Some(Language::Ina),
            (_, "tess") => Some(Language::Tessera),
            (_, "smv") => Some(Language::Smv),
            (_, "sal") => Some(Language::Sal),
            (_, "m") => Some(Language::GPenSim),
            _ => None,
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    let path = &arguments.output;
    let Some(language) = Language::of(path) else {
        session.fail(
            "the output's name must end in `.tess`, `.pnml`, `.xml`, `.net`, `.pnt`, `.smv`, `.sal` or `.m`",
        );
        return session.finish();
    };
    let Some(loaded) = session.load(&arguments.file, &arguments.input, arguments.effort.settings())
    else {
        return session.finish();
    };
    let program = &loaded.model.program;
    let target = path.canonicalize().ok();
    if !check::are_known(&mut session, std::slice::from_ref(&loaded), &arguments.properties) {
        return session.finish();
    }
    if program.files().any(|file| Some(&file.path) == target.as_ref()) {
        session.fail(&format!("`{}` is part of the input, and is left as it is", path.display()));
        return session.finish();
    }
    let is_stochastic = !loaded.net.transitions.is_empty()
        && loaded.net.transitions.iter().all(|transition| transition.timing.is_some());
    let has_rates = language == Language::Pnml && is_stochastic && !arguments.no_rates;
    let language = if has_rates { Language::Pipe } else { language };
    let text = text(&loaded, language, arguments, &mut session);
    match text.map(|text| output::replace(path, text.as_bytes())) {
        Ok(Ok(())) => {
            session.set("output", path.display().to_string());
            warn_of_losses(&loaded.net, language, arguments, &mut session);
        }
        Ok(Err(message)) => session.fail(&message),
        Err(Refusal(reason, origin)) => {
            let message = format!(
                "`{}` is not written, since its format cannot express the model: {reason}",
                path.display()
            );
            match origin {
                Some(origin) => session.report(
                    program,
                    &[Diagnostic::new("E0504", loaded.model.location(origin), message)],
                ),
                None => session.fail_with("E0504", &message),
            }
            session.worsen(Exit::BadInput);
        }
    }
    session.finish()
}

fn warn_of_losses(net: &Net, language: Language, arguments: &Arguments, session: &mut Session) {
    let has_properties = matches!(language, Language::Tessera | Language::Smv | Language::Sal);
    if !net.properties.is_empty() && !has_properties {
        session.warn("W0503", "this format holds only the net, so the properties are not written");
    }
    let (timed, untimed): (Vec<_>, Vec<_>) =
        net.transitions.iter().partition(|transition| transition.timing.is_some());
    if timed.is_empty()
        || arguments.no_rates
        || matches!(language, Language::Tessera | Language::Pipe)
    {
        return;
    }
    let why = match untimed.first().filter(|_| language == Language::Pnml) {
        Some(transition) => format!("`{}` has no rate or weight", transition.name),
        None => "this format has no time".into(),
    };
    session.warn("W0503", &format!("{why}, so the rates and weights are not written"));
}

fn as_pipe(
    net: &Net,
    stochastic: &Stochastic,
    sketch: &Sketch,
    session: &mut Session,
) -> Result<String, String> {
    let text = write::pipe(net, stochastic, sketch)?;
    let mut effects = stochastic.unfolded.events.iter().flat_map(|event| &event.effects);
    if effects.any(|effect| effect.max.is_some_and(|most| most > 0)) {
        let message =
            "an inhibitor arc has a weight above 1, which PIPE 4 heeds and PIPE 5 does not";
        session.warn("W0501", message);
    }
    Ok(text)
}

fn text(
    Loaded { model, net, settings }: &Loaded,
    language: Language,
    arguments: &Arguments,
    session: &mut Session,
) -> Result<String, Refusal> {
    let unfolded = |target| verify::unfold(net, target, &progress::budget(settings.limits()));
    let properties = check::chosen(net, &arguments.properties);
    let sketch = model.program.sketch().cloned().unwrap_or_default();
    let stem = arguments.output.file_stem().unwrap_or_default().to_string_lossy();
    let written = match language {
        Language::Tessera => as_one_file(&model.program, session),
        Language::Pnml
            if !arguments.unfold
                && let Some(text) = write::symmetric_pnml_as_drawn(net, &sketch) =>
        {
            Ok(text)
        }
        Language::Pnml => write::pnml_as_drawn(net, &unfolded(Target::Arcs)?, &sketch),
        Language::Pipe => {
            let stochastic = verify::unfold_with_rates(net, &progress::budget(settings.limits()))?;
            as_pipe(net, &stochastic, &sketch, session)
        }
        Language::Sal => write::sal(&unfolded(Target::Tests(&properties))?, &stem),
        Language::GPenSim => write::gpensim(net, &unfolded(Target::Arcs)?, &stem),
        Language::Tina => write::tina(net, &unfolded(Target::Arcs)?),
        Language::Ina => write::ina(net, &unfolded(Target::Arcs)?),
        Language::Smv => write::smv(&unfolded(Target::Tests(&properties))?),
    };
    written.map_err(|reason| Refusal(reason, None))
}

fn as_one_file(program: &Program, session: &mut Session) -> Result<String, String> {
    let whole = one_file::write(program)?;
    for (old, new) in whole.renamed {
        let message =
            format!("`{old}` is written as `{new}`, since another file means something else by it");
        session.warn("W0504", &message);
    }
    Ok(whole.text)
}
