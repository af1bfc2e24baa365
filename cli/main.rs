//! The `tessera` command. Each verb has a file of its own.

mod analyze;
mod arenas;
mod check;
mod convert;
mod eval;
mod explain;
mod fmt;
mod graph;
mod human;
mod init;
mod json;
mod manual;
mod mcc;
mod merge;
mod one_file;
mod options;
mod output;
mod places;
mod progress;
mod sarif;
mod session;
mod shard;
mod simulate;
mod states;
mod sweep;
mod trace_to;
mod tune;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use options::Format;
use session::{Exit, Session};

/// Check coloured Petri nets.
#[derive(Parser)]
#[command(version, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    verb: Verb,
}

const EXIT_STATUS: &str = "Exit status: 0 all holds; 1 a property is violated or a model error is reachable; \
2 bad input or usage; 3 no violation was found, but something is unknown.";

#[derive(Subcommand)]
enum Verb {
    /// Start a small model with properties
    Init(init::Arguments),
    /// Verify every property; on a net with none, look for deadlocks and model errors
    Check(check::Arguments),
    /// Join the JSON reports of `check --shard` into one report and exit status
    Merge(merge::Arguments),
    /// Count the reachable markings exactly
    States(states::Arguments),
    /// Report bounds, deadlocks, liveness, reversibility, invariants and the soundness of a workflow
    Analyze(options::Request),
    /// Play the token game, by hand or at random with statistics
    Simulate(simulate::Arguments),
    /// Print the value of an expression in a file's scope
    Eval(eval::Arguments),
    /// Draw the net, or its reachability or coverability graph, as SVG or DOT
    Graph(graph::Arguments),
    /// Search for hints that make the state space cheaper, and print the best
    Tune(options::Request),
    /// Write a model in another format, chosen by the extension
    Convert(convert::Arguments),
    /// Format in place, keeping comments
    Fmt(fmt::Arguments),
    /// Answer one examination of the Model Checking Contest
    Mcc(mcc::Arguments),
    /// Explain a diagnostic's code, with an example
    Explain(explain::Arguments),
    /// Print a script that completes commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Run the language server on standard input and output
    Lsp {
        /// Accepted because some editors pass it; there is no other transport
        #[arg(long)]
        stdio: bool,
    },
    /// Run the debug adapter on standard input and output
    Dap,
    /// Run the language server's verification worker
    #[command(hide = true)]
    Worker,
}

fn run(verb: Verb) -> std::io::Result<ExitCode> {
    Ok(match verb {
        Verb::Check(arguments) => check::run(&arguments).into(),
        Verb::Merge(arguments) => merge::run(&arguments).into(),
        Verb::States(arguments) => states::run(&arguments).into(),
        Verb::Analyze(arguments) => analyze::run(&arguments).into(),
        Verb::Simulate(arguments) => simulate::run(&arguments).into(),
        Verb::Eval(arguments) => eval::run(&arguments).into(),
        Verb::Graph(arguments) => graph::run(&arguments).into(),
        Verb::Init(arguments) => init::run(&arguments).into(),
        Verb::Explain(arguments) => explain::run(&arguments).into(),
        Verb::Completions { shell } => completions(shell).into(),
        Verb::Dap => server::debug().map(|()| ExitCode::SUCCESS)?,
        Verb::Tune(arguments) => tune::run(&arguments).into(),
        Verb::Convert(arguments) => convert::run(&arguments).into(),
        Verb::Fmt(arguments) => fmt::run(&arguments).into(),
        Verb::Mcc(arguments) => mcc::run(&arguments).into(),
        Verb::Lsp { .. } => server::serve()?,
        Verb::Worker => server::work().map(|()| ExitCode::SUCCESS)?,
    })
}

fn completions(shell: clap_complete::Shell) -> Exit {
    // The library panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "tessera", &mut script);
    human::print(String::from_utf8_lossy(&script).trim_end());
    Session::new(Format::Human).finish()
}

/// A script that asks for JSON gets it even when the rest of its command is wrong.
fn refuse(error: &clap::Error) -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    let wants_json = words.iter().any(|word| word == "--format=json")
        || words.windows(2).any(|pair| pair == ["--format", "json"]);
    if !(wants_json && error.use_stderr()) {
        error.exit();
    }
    let mut session = Session::new(Format::Json);
    let message = error.to_string();
    session.fail(message.split("\n\n").next().unwrap_or_default().trim_start_matches("error: "));
    session.finish().into()
}

fn main() -> ExitCode {
    arenas::fit_to_address_space();
    let verb = match Arguments::try_parse() {
        Ok(arguments) => arguments.verb,
        Err(error) => return refuse(&error),
    };
    let thread =
        std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES).spawn(|| run(verb));
    let thread = thread.map_err(|error| {
        std::io::Error::other(format!("the command {}: {error}", budget::Stop::NO_THREAD))
    });
    match thread.and_then(|thread| thread.join().unwrap_or(Ok(ExitCode::from(101)))) {
        Ok(code) => code,
        Err(error) => {
            human::complain(&error.to_string());
            Exit::BadInput.into()
        }
    }
}
