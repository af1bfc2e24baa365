//! Time and peak memory for measures, beside another solver.
//!
//! `cargo bench --bench measures -- MODELS [PEER...]`. `MODELS` has `kanban.tess`, `polling.tess` and
//! `fms.tess`. `PEER` is given an unfolded net as PNML and the name of a place, and prints the
//! long-run chance that the place is marked as the first word of its last line.

mod process;

use std::path::Path;
use std::time::{Duration, Instant};

use process::run;

const LIMIT: Duration = Duration::from_secs(120);
const TESSERA: &str = env!("CARGO_BIN_EXE_tessera");

struct Case {
    file: &'static str,
    size: &'static str,
    /// A condition on the marking, and the place of the unfolded net that is marked just then.
    /// Rates that read the marking are beyond the peer, so such a net has no place.
    condition: &'static str,
    place: Option<&'static str>,
}

const fn kanban(size: &'static str) -> Case {
    Case { file: "kanban.tess", size, condition: "#first.Cards > 0", place: Some("firstCards") }
}

const fn polling(size: &'static str) -> Case {
    Case { file: "polling.tess", size, condition: "1 in Full", place: Some("Full1") }
}

const CASES: [Case; 7] = [
    kanban("T=3"),
    kanban("T=4"),
    kanban("T=5"),
    polling("N=12"),
    polling("N=14"),
    polling("N=16"),
    Case { file: "fms.tess", size: "N=6", condition: "#P1 > 0", place: None },
];

fn value(output: &str) -> Option<f64> {
    let report: serde_json::Value = serde_json::from_str(output).ok()?;
    report["results"][0]["value"].as_str()?.parse().ok()
}

/// The peer's time and value. If it runs out of time, that is the limit, and the value no number.
fn theirs(case: &Case, folder: &Path, peer: &[&str]) -> std::io::Result<Option<(f64, f64)>> {
    let Some(place) = case.place.filter(|_| !peer.is_empty()) else { return Ok(None) };
    let convert = [TESSERA, "convert", case.file, "-D", case.size, "-o", "net.pnml"];
    run(&convert, folder, LIMIT, |succeeded, _| succeeded)?;
    let words = [peer, &["net.pnml", place]].concat();
    let started = Instant::now();
    let solved = run(&words, folder, LIMIT, |succeeded, _| succeeded)?;
    if started.elapsed() > LIMIT {
        return Ok(Some((LIMIT.as_secs_f64(), f64::NAN)));
    }
    let last = solved.output.lines().last().and_then(|line| line.split_whitespace().next());
    Ok(solved.seconds.zip(last.and_then(|word| word.parse().ok())))
}

fn main() -> std::io::Result<()> {
    let given = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let words = Vec::from_iter(given.iter().map(String::as_str));
    let Some((models, peer)) = words.split_first() else {
        println!("usage: cargo bench --bench measures -- MODELS [PEER...]");
        return Ok(());
    };
    let mut ratios = Vec::new();
    println!("{:18} seconds    MB         value    peer         value   ratio", "model");
    for case in &CASES {
        let scratch = tempfile::tempdir()?;
        let folder = scratch.path();
        let model = std::fs::read_to_string(Path::new(models).join(case.file))?;
        let measure = format!("\nmeasure timed: steady({});\n", case.condition);
        std::fs::write(folder.join(case.file), model + &measure)?;
        let options = ["--property", "timed", "--format", "json", "--timeout", "120"];
        let check = [&[TESSERA, "check", case.file, "-D", case.size][..], &options].concat();
        let ours = run(&check, folder, LIMIT, |succeeded, _| succeeded)?;
        let seconds = ours.seconds.unwrap_or(f64::NAN);
        let chance = value(&ours.output).unwrap_or(f64::NAN);
        print!(
            "{:12} {:5} {seconds:7.2} {:5} {chance:13.10}",
            case.file, case.size, ours.megabytes
        );
        if let Some((time, chance)) = theirs(case, folder, peer)? {
            print!(" {time:7.2} {chance:13.10} {:7.1}", time / seconds);
            ratios.push((time / seconds).ln());
        }
        println!();
    }
    if !ratios.is_empty() {
        let mean = (ratios.iter().sum::<f64>() / ratios.len() as f64).exp();
        println!("geometric mean of {} ratios: {mean:.1}", ratios.len());
    }
    Ok(())
}
