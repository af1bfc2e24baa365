//! The options that several verbs share.

use std::time::Duration;

use budget::Limits;
use clap::{Args, ValueEnum};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Human,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Engine {
    /// Race the engines; the first sound answer stands
    Auto,
    /// Saturation on decision diagrams
    Symbolic,
    /// Breadth-first search over single markings
    Explicit,
}

#[derive(Args)]
pub(crate) struct Input {
    /// Set a `param`
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = parameter)]
    parameters: Vec<(String, String)>,
    /// How to print results
    #[arg(long, value_enum, default_value_t = Format::Human)]
    pub format: Format,
}

#[derive(Args)]
pub(crate) struct Effort {
    /// Give up after this long [default: 60 for each file]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Give up at this resident size [default: 4000]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..))]
    memory: Option<u32>,
    /// Processors to use [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// The method of checking
    #[arg(long, value_enum, default_value_t = Engine::Auto)]
    engine: Engine,
    /// Ignore `hints` blocks
    #[arg(long)]
    no_hints: bool,
}

fn parameter(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().into(), value.into()))
}

fn seconds(text: &str) -> Result<Duration, String> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero())
        .ok_or_else(|| "it must be a number of seconds above zero".into())
}

impl Input {
    pub(crate) fn parameters(&self) -> sema::Parameters {
        self.parameters.iter().cloned().collect()
    }
}

impl Effort {
    pub(crate) fn limits(&self) -> Limits {
        let default = Limits::default();
        Limits {
            time: self.timeout.unwrap_or(default.time),
            memory: self
                .memory
                .map_or(default.memory, |megabytes| (megabytes as usize).saturating_mul(1 << 20)),
            threads: self.threads.map_or(default.threads, usize::from),
        }
    }

    pub(crate) fn options(&self) -> verify::Options {
        let engine = match self.engine {
            Engine::Auto => verify::Engine::Auto,
            Engine::Symbolic => verify::Engine::Symbolic,
            Engine::Explicit => verify::Engine::Explicit,
        };
        verify::Options { engine, hints: !self.no_hints, ..verify::Options::default() }
    }
}
