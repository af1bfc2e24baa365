//! The case studies in `examples/`, with the median of five runs: `cargo bench --bench studies`.

mod process;

use std::path::Path;
use std::time::Duration;

/// Each command, with what it must print how often.
const STUDIES: [(&str, &str, usize); 11] = [
    ("check production/non_blocking.tess", "holds", 1),
    ("check production/fair.tess", "holds", 1),
    ("check production/non_blocking.tess --engine compositional", "holds", 1),
    ("check production/fair.tess --engine compositional", "holds", 1),
    ("states safety_logic/leak.tess", "\n", 1),
    ("check safety_logic/leak.tess", "holds", 4),
    ("check safety_logic/leak.tess -D FAULTY=true", "is violated", 1),
    ("check checksum.tess", "holds", 1),
    ("check storage.tess", "minutes_down_a_year", 1),
    ("simulate production/fair.tess --steps 10000000 --seed 1", "Firings: 10000000", 1),
    ("states philosophers.hints.tess -D N=1000", "\n", 1),
];

fn main() -> std::io::Result<()> {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    println!("{:60} {:>8} {:>6}", "command", "seconds", "MB");
    for (command, said, times) in STUDIES {
        let words =
            Vec::from_iter([env!("CARGO_BIN_EXE_tessera")].into_iter().chain(command.split(' ')));
        let is_answer =
            |_, output: &str| output.matches(said).count() == times && !output.contains("unknown");
        let runs =
            (0..5).map(|_| process::run(&words, &examples, Duration::from_secs(60), is_answer));
        let mut runs = runs.collect::<Result<Vec<_>, _>>()?;
        runs.sort_by(|a, b| {
            a.seconds.unwrap_or(f64::MAX).total_cmp(&b.seconds.unwrap_or(f64::MAX))
        });
        match runs[2].seconds {
            Some(seconds) => println!("{command:60} {seconds:8.2} {:6}", runs[2].megabytes),
            None => println!("{command:60} did not answer as it should:\n{}", runs[2].output),
        }
    }
    Ok(())
}
