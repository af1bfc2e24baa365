//! `tessera check`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use budget::Limits;
use ide::Report;
use sema::{DefKind, Program};
use serde_json::json;
use server::Aim;
use verify::{Checker, ModelErrors, News};

use crate::options::{Effort, Format, Input, Notation};
use crate::progress::{self, Progress};
use crate::session::{Exit, Loaded, Session};
use crate::shard::{Shard, Share, Subject};
use crate::sweep::{Order, Plotting};
use crate::trace_to::{ChartFile, Choice};
use crate::{human, places};

/// The least time spent on looking for a value beyond the bound of a hint.
const WEIGHING: Duration = Duration::from_millis(300);

#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.value_parser(clap::value_parser!(Notation))))]
pub(crate) struct Arguments {
    /// Models, or folders to search for `.tess` files
    #[arg(required = true, value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    /// Check only this property; may be repeated
    #[arg(long = "property", value_name = "NAME")]
    properties: Vec<String>,
    /// Write the first counterexample, or else witness, as a sequence chart: `.svg`, or `.mmd` for Mermaid
    #[arg(long, value_name = "FILE", value_parser = ChartFile::parse)]
    trace_to: Option<ChartFile>,
    /// Check only the Kth of N shares of the files, parameter values and properties; `merge` joins their JSON
    #[arg(long, value_name = "K/N", value_parser = Shard::parse, conflicts_with = "plot")]
    shard: Option<Shard>,
    #[command(flatten)]
    plotting: Plotting,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    effort: Effort,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    let mut share = arguments.shard.map(|shard| Share::new(shard, arguments.input.ignore_time));
    if let Some(share) = &mut share {
        share.note_parameters(&arguments.input.parameters());
        session.in_words = (arguments.input.format == Notation::Json).then(Vec::new);
    }
    match Order::of(&arguments.input, &arguments.plotting) {
        Ok(None) => check_each(&mut session, arguments, share.as_mut()),
        Ok(Some(order)) => sweep(&mut session, arguments, &order, share.as_mut()),
        Err(reason) => session.fail(&reason),
    }
    if let Some(share) = share {
        share.seal(&mut session);
    }
    session.finish()
}

fn sweep(
    session: &mut Session,
    arguments: &Arguments,
    order: &Order,
    mut share: Option<&mut Share>,
) {
    if let Some(share) = &mut share {
        share.plan = Some(order.plan.clone());
    }
    let program = match &programs(session, &arguments.paths)[..] {
        [] => return,
        [program] => program.clone(),
        _ => return session.fail("a sweep or a CSV table is for one model; name a single file"),
    };
    if let Some(share) = &mut share {
        share.note_program(&program);
    }
    let mut charted = Choice::default();
    let aim = Aim::Verdicts(&arguments.properties);
    order.carry_out(session, &program, &arguments.effort, aim, share, &mut |trial| {
        if let Some(checked) = trial.checked.as_ref().filter(|_| arguments.trace_to.is_some()) {
            charted.consider(&trial.model, &checked.net, &checked.properties, &checked.summary);
        }
    });
    if let Some(file) = &arguments.trace_to {
        file.write(session, charted);
    }
}

fn check_each(session: &mut Session, arguments: &Arguments, share: Option<&mut Share>) {
    let started = Instant::now();
    session.set("results", json!([]));
    let programs = programs(session, &arguments.paths);
    let mut models = Vec::new();
    for program in &programs {
        // A parameter need only belong to one of the models.
        let mut parameters = arguments.input.parameters();
        parameters.retain(|name, _| {
            declares(program, name) || !programs.iter().any(|other| declares(other, name))
        });
        if let Some(model) = session.build(program, arguments.effort.settings(), parameters) {
            models.push(model);
        }
    }
    if models.len() == programs.len() {
        are_known(session, &models, &arguments.properties);
    }
    let mut tasks = Vec::from_iter(
        models.iter().map(|model| (model, chosen(&model.net, &arguments.properties))),
    );
    if let [(Loaded { model, .. }, properties)] = &tasks[..]
        && properties.is_empty()
        && arguments.properties.is_empty()
        && programs.len() == 1
    {
        let name = places::short_path(&model.program.file(model.program.root).path);
        session.warn(
            "W0007",
            &format!("`{name}` has no net and no property, so only its declarations were checked"),
        );
    }
    tasks.retain(|(_, properties)| !properties.is_empty());
    if let Some(share) = share {
        keep_own(share, &programs, &mut tasks);
    }
    let mut charted = Choice::default();
    for (at, (model, properties)) in tasks.iter().enumerate() {
        let mut limits = model.settings.limits();
        if arguments.effort.timeout.is_some() && tasks.len() > 1 {
            limits.time = limits.time.saturating_sub(started.elapsed()) / (tasks.len() - at) as u32;
        }
        check(session, model, properties, arguments, limits, programs.len() > 1, &mut charted);
    }
    if let Some(file) = &arguments.trace_to {
        file.write(session, charted);
    }
}

/// Tells the share of all models and their properties, and leaves only its own.
fn keep_own(
    share: &mut Share,
    programs: &[Program],
    tasks: &mut Vec<(&Loaded, Vec<net::Property>)>,
) {
    for program in programs {
        share.note_program(program);
    }
    for (Loaded { model, settings, .. }, properties) in tasks.iter() {
        share.note_parameters(&settings.parameters(&model.program));
        share.subjects.push(Subject::new(&model.program, properties));
    }
    for ((_, properties), own) in tasks.iter_mut().zip(share.own()) {
        let own = HashSet::<_>::from_iter(own.into_iter().flatten());
        properties.retain(|property| own.contains(&property.name));
    }
    tasks.retain(|(_, properties)| !properties.is_empty());
}

fn declares(program: &Program, parameter: &str) -> bool {
    let mut definitions = program.files().flat_map(|file| file.definitions());
    definitions.any(|(_, found)| found.kind == DefKind::Param && found.name == parameter)
}

/// A file in a folder is left out if another file imports it, since it is then checked with that one.
fn programs(session: &mut Session, paths: &[PathBuf]) -> Vec<Program> {
    let mut all: Vec<(Program, bool)> = Vec::new();
    for path in paths {
        let files = if path.is_dir() { models_in(session, path) } else { vec![path.clone()] };
        all.extend(files.iter().map(|file| (session.program(file), file == path)));
    }
    let imports =
        |outer: &Program, inner: &Program| outer.files().any(|file| file.id == inner.root);
    let is_covered = |at: usize, (program, is_named): &(Program, bool)| {
        all[..at].iter().any(|(other, _)| other.root == program.root)
            || (!is_named
                && all.iter().any(|(other, _)| imports(other, program) && !imports(program, other)))
    };
    all.iter()
        .enumerate()
        .filter(|(at, found)| !is_covered(*at, found))
        .map(|(_, (program, _))| program.clone())
        .collect()
}

/// The `.tess` files under a folder. It is an error if there are none.
pub(crate) fn models_in(session: &mut Session, folder: &Path) -> Vec<PathBuf> {
    let files = server::models_in(folder);
    if files.is_empty() {
        session.fail(&format!("there is no `.tess` file in `{}`", folder.display()));
    }
    files
}

/// The properties of these names, or all if there are no names.
pub(crate) fn chosen(net: &net::Net, wanted: &[String]) -> Vec<net::Property> {
    let mut properties = ide::properties(net).into_owned();
    properties.retain(|property| wanted.is_empty() || wanted.contains(&property.name));
    properties
}

/// Reports each of the names that no property has.
pub(crate) fn are_known(session: &mut Session, models: &[Loaded], wanted: &[String]) -> bool {
    let names: Vec<_> = models
        .iter()
        .flat_map(|model| {
            Vec::from_iter(ide::properties(&model.net).iter().map(|found| found.name.clone()))
        })
        .collect();
    are_among(session, &Vec::from_iter(names.iter().map(String::as_str)), wanted)
}

/// The same, given the names of all properties.
pub(crate) fn are_among(session: &mut Session, names: &[&str], wanted: &[String]) -> bool {
    for name in wanted.iter().filter(|name| !names.contains(&name.as_str())) {
        let meant = syntax::closest(name, names.iter().copied())
            .map_or(String::new(), |meant| format!("; did you mean `{meant}`?"));
        session.fail(&format!("there is no property `{name}`{meant}"));
    }
    wanted.iter().all(|name| names.contains(&name.as_str()))
}

fn check(
    session: &mut Session,
    Loaded { model, net, settings }: &Loaded,
    properties: &[net::Property],
    arguments: &Arguments,
    limits: Limits,
    is_one_of_many: bool,
    charted: &mut Choice,
) {
    let name = places::short_path(&model.program.file(model.program.root).path);
    let is_human = session.format == Format::Human;
    if is_human && is_one_of_many {
        human::print(&format!("{}:", human::harmless(&name)));
    }
    session.parameters(model, settings, &arguments.input.parameters());
    let budget = progress::budget(limits);
    let mut progress = Progress::new(&budget);
    let mut checker = Checker::new(net.clone());
    let mut decided = 0;
    let mut warnings = Vec::new();
    let mut show = |progress: &mut Progress, news: News| match news {
        News::Property(at, outcome) => {
            progress.clear();
            session.result(
                model,
                net,
                &Report::of_property(model, net, &properties[at], outcome),
                outcome.trace.as_ref(),
            );
        }
        News::ModelErrors(errors @ ModelErrors::Found(outcome, _)) => {
            progress.clear();
            if let Some(report) = Report::of_model_errors(model, net, errors) {
                session.result(model, net, &report, outcome.trace.as_ref());
            }
        }
        _ => {}
    };
    let summary = checker.check(properties, settings.options(), &budget, &mut |news| {
        if let News::Property(at, _) = news {
            decided += 1;
            progress.waiting.retain(|name| *name != properties[at].name);
        }
        match news {
            News::Progress(_) => {
                progress.update(&format!("{decided} of {} decided", properties.len()))
            }
            News::Headway(headway) => progress.headway = Some(headway),
            News::AwaitsErrors(at) => progress.waiting.push(properties[at].name.clone()),
            News::Vacuous(at, premise) => {
                warnings.push(ide::vacuity(&properties[at].name, model.location(premise)))
            }
            _ if is_human => show(&mut progress, news),
            _ => {}
        }
    });
    progress.clear();
    human::crashes(&mut checker);
    if arguments.trace_to.is_some() {
        charted.consider(model, net, properties, &summary);
    }
    // A script gets the results in the order of their declaration.
    if !is_human {
        for (at, outcome) in summary.outcomes.iter().enumerate() {
            show(&mut progress, News::Property(at, outcome));
        }
        show(&mut progress, News::ModelErrors(&summary.errors));
    }
    if settings.options().hints && verify::presumed_bounds(net).next().is_some() {
        let weighing = verify::weigh_hints(net, budget.elapsed().max(WEIGHING), &budget);
        warnings.extend(
            weighing
                .iter()
                .flat_map(|found| ide::HintFacts::of(model, net, found).warnings(&model.program)),
        );
    }
    session.report(&model.program, &warnings);
    let is_all_decided = !summary
        .outcomes
        .iter()
        .any(|outcome| matches!(outcome.verdict, verify::Verdict::Unknown(_)));
    if is_all_decided && let ModelErrors::Unknown(reason) = &summary.errors {
        session.warn("W0006", &format!("model errors are not ruled out, since {reason}"));
    }
}
