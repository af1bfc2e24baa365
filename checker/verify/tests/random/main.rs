//! Every engine against the plain firing rule, on random nets. `PROPTEST_CASES` sets their number.

mod analyses;
mod conversions;
mod corners;
mod counters;
mod dense;
mod dice;
mod edits;
mod folded;
mod hints;
mod measures;
mod nets;
mod oracle;
mod partial;
mod plain;
mod reductions;
mod safety;
mod source;
mod sources;
mod structure;
mod symmetry;
mod temporal;

use std::path::Path;
use std::sync::Arc;

use budget::{Budget, Limits};
use net::{Net, Property};
use proptest::test_runner::{Config, RngSeed};
use tessera_verify::{Checker, Engine, Options, Summary};

const ENGINES: [Engine; 3] = [Engine::Explicit, Engine::Symbolic, Engine::Auto];

fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 300,
        ..Config::default()
    }
}

/// The text is printed, so that the last one in a failed test's output is the smallest that fails.
fn build(text: &str) -> Arc<Net> {
    println!("{text}");
    let model = sema::Workspace::default()
        .program(Path::new("random.tess"), &vec![("random.tess", text)])
        .build(&Default::default());
    model
        .net
        .unwrap_or_else(|| panic!("{:?}", model.diagnostics.iter().find(|found| found.is_error())))
}

fn check(checker: &mut Checker, properties: &[Property], options: Options) -> Summary {
    checker.check(properties, options, &Budget::new(Limits::default()), &mut |_| {})
}
