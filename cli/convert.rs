//! `tessera convert`.

use std::path::{Path, PathBuf};

use formats::{Format, write};
use sema::{Diagnostic, Program};
use verify::{Refusal, Target};

use crate::options::{Effort, Input};
use crate::session::{Exit, Loaded, Session};
use crate::{check, one_file, output, progress};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    file: PathBuf,
    /// The file to write, ending in `.tess`, `.pnml`, `.net`, `.pnt` or `.smv`
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Write PNML without colours even if the net is symmetric
    #[arg(long)]
    unfold: bool,
    /// Write only this property to SMV; may be repeated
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
    Tina,
    Ina,
    Smv,
}

impl Language {
    fn of(path: &Path) -> Option<Language> {
        match (Format::of(path), path.extension()?.to_ascii_lowercase().to_str()?) {
            (Some(Format::Pnml), _) => Some(Language::Pnml),
            (Some(Format::Tina), _) => Some(Language::Tina),
            (Some(Format::Ina), _) => Some(Language::Ina),
            (_, "tess") => Some(Language::Tessera),
            (_, "smv") => Some(Language::Smv),
            _ => None,
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    let path = &arguments.output;
    let Some(language) = Language::of(path) else {
        session.fail(
            "the output's name must end in `.tess`, `.pnml`, `.xml`, `.net`, `.pnt` or `.smv`",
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
    let text = text(&loaded, language, arguments, &mut session);
    match text.map(|text| output::replace(path, text.as_bytes())) {
        Ok(Ok(())) => {
            session.set("output", path.display().to_string());
            if !loaded.net.properties.is_empty()
                && !matches!(language, Language::Tessera | Language::Smv)
            {
                session.warn(
                    "W0503",
                    "this format holds only the net, so the properties are not written",
                );
            }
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

fn text(
    Loaded { model, net, settings }: &Loaded,
    language: Language,
    arguments: &Arguments,
    session: &mut Session,
) -> Result<String, Refusal> {
    let unfolded = |target| verify::unfold(net, target, &progress::budget(settings.limits()));
    let properties = check::chosen(net, &arguments.properties);
    let sketch = model.program.sketch().cloned().unwrap_or_default();
    let written = match language {
        Language::Tessera => as_one_file(&model.program, session),
        Language::Pnml
            if !arguments.unfold
                && let Some(text) = write::symmetric_pnml_as_drawn(net, &sketch) =>
        {
            Ok(text)
        }
        Language::Pnml => write::pnml_as_drawn(net, &unfolded(Target::Arcs)?, &sketch),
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
