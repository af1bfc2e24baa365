//! The options that several verbs share.

use std::time::Duration;

use std::num::{NonZeroU16, NonZeroU32};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use server::Settings;

/// Whether results are printed as they come, or gathered in one object.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Human,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Notation {
    Human,
    Json,
    Sarif,
    Csv,
}

/// For a verb that has only some of the notations.
pub(crate) fn notations(names: &'static [&'static str]) -> impl TypedValueParser<Value = Notation> {
    PossibleValuesParser::new(names).try_map(|name| Notation::from_str(&name, false))
}

/// Each goes by the name in JSON's `engine` too.
fn engines() -> PossibleValuesParser {
    PossibleValuesParser::new(verify::Engine::ALL.iter().map(|(name, engine, help)| {
        PossibleValue::new(name).help(help).aliases(engine.reported_as())
    }))
}

#[derive(Args)]
pub(crate) struct Input {
    /// Set a `param`; `check` and `states` sweep a range or list, as in `N=2..10` or `MU=0.5,1,2`
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = parameter)]
    parameters: Vec<(String, String)>,
    /// How to print results
    #[arg(long, default_value = "human", value_parser = notations(&["human", "json"]))]
    pub format: Notation,
    /// Read a timed net of another tool as the untimed one
    #[arg(long)]
    pub ignore_time: bool,
}

#[derive(Args)]
pub(crate) struct Effort {
    /// Give up after this long [default: 60 for each file]; a sweep has it for each run
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<f64>,
    /// Give up at this resident size [default: 4000]
    #[arg(long, value_name = "MB")]
    memory: Option<NonZeroU32>,
    /// Processors to use [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// The method of checking [default: auto]
    #[arg(long, value_parser = engines())]
    engine: Option<String>,
    /// Ignore `hints` blocks
    #[arg(long)]
    no_hints: bool,
}

/// One model, and what may be spent on it.
#[derive(Args)]
pub(crate) struct Request {
    pub file: std::path::PathBuf,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub effort: Effort,
}

fn parameter(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().into(), value.into()))
}

/// Parses a time limit, which must be above zero and fit a `Duration`.
pub(crate) fn seconds(text: &str) -> Result<f64, String> {
    let is_time =
        |seconds: &f64| Duration::try_from_secs_f64(*seconds).is_ok_and(|time| !time.is_zero());
    text.parse()
        .ok()
        .filter(is_time)
        .ok_or_else(|| "it must be a number of seconds above zero".into())
}

impl Input {
    pub(crate) fn parameters(&self) -> sema::Parameters {
        self.parameters.iter().cloned().collect()
    }

    /// The runs that the ranges and lists among the parameters ask for.
    pub(crate) fn plan(&self) -> Result<ide::Plan, String> {
        ide::Plan::of(&self.parameters)
    }
}

impl Effort {
    /// Only what the flags say, so that `tessera.toml` can supply the rest.
    pub(crate) fn settings(&self) -> Settings {
        let Effort { timeout, memory, threads, .. } = *self;
        Settings {
            timeout,
            memory,
            threads,
            engine: self.engine.clone(),
            hints: self.no_hints.then_some(false),
            ..Settings::default()
        }
    }
}
