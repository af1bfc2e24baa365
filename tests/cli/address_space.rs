//! Checks under `ulimit -v`.

use std::process::Command;

use crate::{Run, assert_contains, finish, folder};

/// Runs with `text` as `a.tess`.
fn confined(kilobytes: u32, text: &str, words: &str) -> Run {
    let folder = folder(&[("a.tess", text.as_bytes())]);
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path()).env_remove("MALLOC_ARENA_MAX");
    shell.arg("-c").arg(format!("ulimit -v {kilobytes} && exec \"$0\" {words}"));
    finish(shell.arg(env!("CARGO_BIN_EXE_tessera")))
}

/// Too large for the explicit search's head start, so that all engines race.
const SWITCHES: &str = "colset Switch = int with 1..24; place Off: Switch = all; place On: Switch;
transition turn_on(x: Switch) { take Off(x); give On(x); }
transition turn_off(x: Switch) { take On(x); give Off(x); }
ctl back: AG EF #On == 0;";

#[test]
fn a_race_fits_in_two_gigabytes() {
    let run = confined(2_000_000, SWITCHES, "check a.tess --threads 2");
    assert_eq!((run.status, run.err.as_str()), (0, ""), "{}", run.out);
}

#[test]
fn a_thread_that_cannot_start_is_reported() {
    for (kilobytes, status) in [(200_000, 2), (400_000, 3)] {
        let run = confined(kilobytes, SWITCHES, "check a.tess --threads 2");
        assert_eq!(run.status, status, "{}{}", run.out, run.err);
        assert_contains(run.err, "a thread could not start");
    }
}

#[test]
fn calls_too_deep_for_a_small_stack_are_a_limit() {
    let model = |depth: u32| {
        format!(
            "fun down(n: int): int = if n == 0 then 0 else 1 + down(n - 1);
            place P: int = {depth}; place Q: int;
            transition t(n: int) {{ take P(n); give Q(down(n)); }}
            reachable done: #Q == 1;"
        )
    };
    assert_eq!(confined(2_000_000, &model(500), "check a.tess").status, 0);
    let deep = confined(2_000_000, &model(1_000_000), "check a.tess");
    assert_eq!(deep.status, 3, "{}{}", deep.out, deep.err);
    assert_contains(deep.out, "the stack that `ulimit -v` leaves it");
}
