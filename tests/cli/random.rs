//! Random source text in two files keeps its runs when it is made one file, or formatted.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;
use tempfile::TempDir;

use crate::source::{Source, throws};
use crate::{command, finish, folder};

/// These hide built-ins that the imported half may use.
const CAPTURES: &str = "fun abs(n: int): int = n + 1; fun rev(l: list<bool>): list<bool> = l;";

fn runs(folder: &TempDir, file: &str) -> Value {
    let words = format!("simulate {file} --seed 1 --runs 3 --steps 12 --format json");
    let found = &finish(&mut command(folder.path(), &words)).json()["simulation"];
    ["firings", "last", "deadlocks"].map(|key| found[key].clone()).into()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 15,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..ProptestConfig::default()
    })]

    #[test]
    fn one_file_has_the_same_runs(throws in throws()) {
        let source = Source::new(throws);
        prop_assume!(!source.is_extreme);
        let whole = format!("import \"net.tess\";\n{CAPTURES}\n{}", source.properties);
        let folder = folder(&[("net.tess", source.net.as_bytes()), ("a.tess", whole.as_bytes())]);
        let before = runs(&folder, "a.tess");
        prop_assume!(!before[0].is_null());
        let done = finish(&mut command(folder.path(), "convert a.tess -o one.tess"));
        assert_eq!(done.status, 0, "{}{}", done.err, source.text());
        assert_eq!(runs(&folder, "one.tess"), before, "{}", source.text());
    }
}
