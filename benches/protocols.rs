//! Time and peak memory for published protocols, beside TLC with two workers.
//!
//! `cargo bench --bench protocols -- MODELS [SPECIFICATIONS PEER...]`. `MODELS` has the folders
//! `protocols` and `state` with the ports. `SPECIFICATIONS` is that folder of
//! github.com/tlaplus/Examples, and `PEER` starts TLC, as in `java -cp /opt/tla2tools.jar tlc2.TLC`.

mod process;

use std::path::Path;
use std::time::Duration;

use process::{Run, run};

const LIMIT: Duration = Duration::from_secs(600);
const FOLDERS: [&str; 2] = ["protocols", "state"];

struct Case {
    file: &'static str,
    /// The verb and its options, and what the output must have.
    question: &'static [&'static str],
    answer: &'static str,
    /// TLC's folder and module, and a configuration that asks the same.
    folder: &'static str,
    module: &'static str,
    configuration: &'static str,
}

const CASES: [Case; 6] = [
    Case {
        file: "two_phase.tess",
        question: &["states", "-D", "N=8"],
        answer: "1745408",
        folder: "transaction_commit",
        module: "TwoPhase",
        configuration: "SPECIFICATION TPSpec CONSTANT RM = {r1, r2, r3, r4, r5, r6, r7, r8}",
    },
    Case {
        file: "paxos_commit.tess",
        question: &["states"],
        answer: "1321761",
        folder: "transaction_commit",
        module: "PaxosCommit",
        configuration: "SPECIFICATION PCSpec CONSTANTS RM = {r1, r2} Acceptor = {a1, a2, a3} Ballot = {0, 1} \
            Majority = {{a1, a2}, {a1, a3}, {a2, a3}}",
    },
    Case {
        file: "lamport_mutex.tess",
        question: &["check", "--property", "mutex"],
        answer: "holds",
        folder: "lamport_mutex",
        module: "MCLamportMutex",
        configuration: "SPECIFICATION Spec CONSTANTS N = 3 MaxNat = 7 maxClock = 6 Nat <- NatOverride \
            CONSTRAINT ClockConstraint INVARIANT Mutex",
    },
    Case {
        file: "safra.tess",
        question: &["check", "--property", "sound"],
        answer: "holds",
        folder: "ewd998",
        module: "EWD998",
        configuration: "SPECIFICATION Spec CONSTANT N = 3 CONSTRAINT StateConstraint INVARIANT TerminationDetection",
    },
    Case {
        file: "token_ring.tess",
        question: &["check", "--property", "stabilises"],
        answer: "holds",
        folder: "ewd426",
        module: "TokenRing",
        configuration: "SPECIFICATION Spec CONSTANTS N = 6 M = 6 PROPERTY Stab",
    },
    Case {
        file: "dijkstra_mutex.tess",
        question: &["check", "--property", "deadlock_free"],
        answer: "holds",
        folder: "dijkstra-mutex",
        module: "DijkstraMutex",
        configuration: "SPECIFICATION LSpec CONSTANTS Proc = {p1, p2, p3} defaultInitValue = defaultInitValue \
            PROPERTY DeadlockFreedom",
    },
];

impl Case {
    /// The median of three runs with some more options.
    fn ours(&self, folder: &Path, options: &[&str]) -> std::io::Result<Run> {
        let words =
            [&[env!("CARGO_BIN_EXE_tessera")], self.question, &[self.file], options].concat();
        let mut runs = Vec::new();
        for _ in 0..3 {
            runs.push(run(&words, folder, LIMIT, |succeeded, output| {
                succeeded && output.contains(self.answer)
            })?);
        }
        runs.sort_by(|a, b| {
            a.seconds.unwrap_or(f64::MAX).total_cmp(&b.seconds.unwrap_or(f64::MAX))
        });
        let median = runs.swap_remove(1);
        if median.seconds.is_none() {
            eprintln!("{}", median.output);
        }
        Ok(median)
    }

    fn theirs(&self, specifications: &Path, peer: &[&str]) -> std::io::Result<Option<f64>> {
        let scratch = tempfile::tempdir()?;
        let configuration = scratch.path().join("bench.cfg");
        std::fs::write(&configuration, self.configuration)?;
        let [configuration, states] =
            [configuration, scratch.path().join("states")].map(|path| path.display().to_string());
        let options = [
            "-workers",
            "2",
            "-deadlock",
            "-config",
            &configuration,
            "-metadir",
            &states,
            self.module,
        ];
        let has_passed = |_, output: &str| output.contains("No error has been found");
        Ok(run(&[peer, &options].concat(), &specifications.join(self.folder), LIMIT, has_passed)?
            .seconds)
    }
}

fn cell(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.2}"))
}

fn main() -> std::io::Result<()> {
    let given = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let words = Vec::from_iter(given.iter().map(String::as_str));
    let Some((models, rest)) = words.split_first() else {
        println!("usage: cargo bench --bench protocols -- MODELS [SPECIFICATIONS PEER...]");
        return Ok(());
    };
    let mut ratios = Vec::new();
    println!("{:32} default    MB explicit 1 thread    MB      TLC    ratio", "model");
    for case in &CASES {
        let theirs = match rest {
            [specifications, peer @ ..] if !peer.is_empty() => {
                case.theirs(Path::new(specifications), peer)?
            }
            _ => None,
        };
        for name in FOLDERS {
            let folder = Path::new(models).join(name);
            if !folder.join(case.file).is_file() {
                continue;
            }
            let default = case.ours(&folder, &["--threads", "2"])?;
            let explicit = case.ours(&folder, &["--threads", "2", "--engine", "explicit"])?;
            let alone = case.ours(&folder, &["--threads", "1", "--engine", "explicit"])?;
            let ratio = theirs.zip(default.seconds).map(|(theirs, ours)| theirs / ours);
            println!(
                "{:32} {:>7} {:>5} {:>8} {:>8} {:>5} {:>8} {:>8}",
                format!("{name}/{}", case.file),
                cell(default.seconds),
                default.megabytes,
                cell(explicit.seconds),
                cell(alone.seconds),
                alone.megabytes,
                cell(theirs),
                cell(ratio)
            );
            ratios.extend(ratio.map(f64::ln));
        }
    }
    if !ratios.is_empty() {
        let mean = (ratios.iter().sum::<f64>() / ratios.len() as f64).exp();
        println!("geometric mean of {} ratios: {mean:.1}", ratios.len());
    }
    Ok(())
}
