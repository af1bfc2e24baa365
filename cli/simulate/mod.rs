//! `tessera simulate`: random runs with statistics, or the token game at a prompt.

mod prompt;

use std::path::PathBuf;
use std::time::Duration;

use budget::Limits;
use ide::Markup;
use net::{Evaluator, Net, PlaceKind};
use serde_json::{Map, json};
use verify::{Experiment, Figure, Statistics};

use crate::options::{self, Format, Input};
use crate::session::{Exit, Loaded, Session};
use crate::{human, json, progress};

const STEPS: u64 = 1_000;

#[derive(clap::Args)]
#[command(
    after_help = "Without --steps, --runs, --seed or --format json, you choose each firing at a prompt."
)]
pub(crate) struct Arguments {
    file: PathBuf,
    /// The most firings in one random run [default: 1000]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// How many random runs, each from an initial marking [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// The same seed gives the same runs [default: a new one, which is printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop the runs after this long [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = options::seconds)]
    timeout: Option<f64>,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    let Arguments { steps, runs, seed, timeout, .. } = arguments;
    let flags = server::Settings { timeout: *timeout, ..Default::default() };
    let Some(loaded) = session.load(&arguments.file, &arguments.input, flags) else {
        return session.finish();
    };
    session.warn_of_missing_runs(&loaded.net);
    if steps.or(*runs).or(*seed).is_none() && session.format == Format::Human {
        prompt::play(&loaded, &arguments.input);
    } else {
        let seed = seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
        at_random(
            &mut session,
            &loaded,
            Experiment { runs: runs.unwrap_or(1), steps: steps.unwrap_or(STEPS), seed },
        );
    }
    session.finish()
}

fn at_random(session: &mut Session, Loaded { net, settings, .. }: &Loaded, experiment: Experiment) {
    let budget = progress::budget(settings.limits());
    let statistics = match verify::simulate(net, experiment, &budget) {
        Ok(statistics) => statistics,
        Err(stop) => {
            session.warn("W0011", &format!("no run was made, since unfolding the net {stop}"));
            session.worsen(Exit::Unknown);
            return;
        }
    };
    let seconds = budget.elapsed().as_secs_f64();
    let error = if statistics.has_failed { Some(failure(net, &statistics)) } else { None };
    if let Some(stop) = statistics.stop {
        session.warn("W0011", &format!("the runs are cut short, since the simulation {stop}"));
        session.worsen(Exit::Unknown);
    }
    session.worsen(if error.is_some() { Exit::Violated } else { Exit::Success });
    if session.format == Format::Human {
        let table = table(net, experiment, &statistics, seconds, error);
        human::print(&human::harmless(&table));
        return;
    }
    let firings = net
        .transitions
        .iter()
        .zip(&statistics.firings)
        .map(|(transition, count)| (transition.name.clone(), count.to_string().into()));
    let places = net.places.iter().zip(&statistics.places).map(|(place, tokens)| {
        (place.name.clone(), json!({"least": tokens.least.to_string(), "mean": tokens.mean, "most": tokens.most.to_string()}))
    });
    session.set(
        "simulation",
        json!({
            "seed": experiment.seed.to_string(),
            "runs": statistics.runs.to_string(),
            "steps": statistics.steps.to_string(),
            "deadlocks": statistics.deadlocks.to_string(),
            "seconds": seconds,
            "time": statistics.time,
            "model_error": error,
            "firings": Map::from_iter(firings),
            "places": Map::from_iter(places),
            "last": json::marked(net, &statistics.last),
        }),
    );
}

/// The firing that fails in the last marking, and how.
fn failure(net: &Net, statistics: &Statistics) -> String {
    let budget = budget::Budget::new(Limits { time: Duration::from_secs(10), ..Limits::default() });
    let firings = Evaluator::new(net, &statistics.last, &|| budget.poll().is_err()).firings();
    let described = firings.into_iter().find_map(|firing| {
        let fault = net.show_fault(&firing.outcome.err()?);
        Some(format!(
            "`{}` fails: {fault}",
            ide::Turn::of(net, firing.transition, &firing.binding).firing
        ))
    });
    described.unwrap_or_else(|| "a firing fails".into())
}

fn four_digits(value: f64) -> String {
    Figure { error: value * 5e-5, ..Figure::exact(value) }.to_string()
}

fn table(
    net: &Net,
    experiment: Experiment,
    statistics: &Statistics,
    seconds: f64,
    error: Option<String>,
) -> String {
    let Statistics { runs, steps, deadlocks, .. } = statistics;
    let names = net
        .places
        .iter()
        .map(|place| &place.name)
        .chain(net.transitions.iter().map(|transition| &transition.name));
    let width = names.map(|name| name.chars().count()).fold("transition".len(), usize::max).min(48);
    let mut lines = vec![format!(
        "Seed {}. Runs: {runs}, of which {deadlocks} ended in a deadlock. Firings: {steps}, in {seconds:.2} s.",
        experiment.seed
    )];
    let time = statistics.time.filter(|time| *time > 0.0);
    if let Some(time) = statistics.time {
        lines.push(format!("They follow the rates, and take {} units of time.", four_digits(time)));
    }
    let column = |text: &str| if time.is_some() { format!(" {text:>12}") } else { String::new() };
    lines.push(format!(
        "\n{:width$} {:>12} {:>7}{}",
        "transition",
        "firings",
        "share",
        column("throughput")
    ));
    lines.extend(net.transitions.iter().zip(&statistics.firings).map(|(transition, count)| {
        format!(
            "{:width$} {count:>12} {:>5.1} %{}",
            transition.name,
            100.0 * *count as f64 / (*steps).max(1) as f64,
            column(&four_digits(*count as f64 / time.unwrap_or(1.0)))
        )
    }));
    // The tokens of a `var` are its cells, which are always there.
    let counted = net.places.iter_enumerated().zip(&statistics.places);
    let counted = Vec::from_iter(
        counted.filter(|((id, _), _)| !matches!(net.kind(*id), PlaceKind::Var { .. })),
    );
    if !counted.is_empty() {
        lines.push(format!("\n{:width$} {:>8} {:>11} {:>8}", "place", "least", "mean", "most"));
    }
    lines.extend(counted.into_iter().map(|((_, place), tokens)| {
        format!(
            "{:width$} {:>8} {:>11.2} {:>8}",
            place.name, tokens.least, tokens.mean, tokens.most
        )
    }));
    lines.push(format!(
        "\nEnds in {}",
        ide::show_marking(net, &statistics.last).render(Markup::Plain)
    ));
    if let Some(error) = error {
        lines.push(format!("Then {error}."));
    }
    lines.join("\n")
}
