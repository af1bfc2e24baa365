//! Time, peak memory and nodes for the state spaces of a suite, on one thread and beside a peer.
//!
//! `cargo bench --bench scale -- SUITE [SECONDS [PEER...]]`. The suite has a folder with a
//! `model.pnml` for each net. The peer's command runs in that folder, and has finished if it succeeds.

mod process;

use std::time::Duration;

use process::run;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let given = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let words = Vec::from_iter(given.iter().map(String::as_str));
    let Some(suite) = words.first() else {
        println!("usage: cargo bench --bench scale -- SUITE [SECONDS [PEER...]]");
        return Ok(());
    };
    let seconds = words.get(1).unwrap_or(&"30");
    let peer = words.get(2..).filter(|peer| !peer.is_empty());
    let limit = Duration::try_from_secs_f64(seconds.parse()?)?;
    let own = [
        env!("CARGO_BIN_EXE_tessera"),
        "mcc",
        "StateSpace",
        ".",
        "--threads",
        "1",
        "--timeout",
        seconds,
    ];
    let mut folders = Vec::from_iter(std::fs::read_dir(suite)?.flatten().map(|entry| entry.path()));
    folders.retain(|folder| folder.join("model.pnml").is_file());
    folders.sort();
    let cell = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.2}"));
    let mut ratios = Vec::new();
    println!(
        "{:40} {:>8} {:>6} {:>9} {:>8} {:>8}",
        "net", "seconds", "MB", "nodes", "peer", "ratio"
    );
    for folder in folders {
        let ours = run(&own, &folder, limit, |_, output| output.contains("MAX_TOKEN_PER_MARKING"))?;
        let theirs = peer
            .map(|peer| run(peer, &folder, limit, |has_succeeded, _| has_succeeded))
            .transpose()?
            .and_then(|run| run.seconds);
        let ratio = theirs.zip(ours.seconds).map(|(theirs, ours)| theirs / ours);
        let name = folder.file_name().unwrap_or_default();
        println!(
            "{:40} {:>8} {:>6} {:>9} {:>8} {:>8}",
            name.display(),
            cell(ours.seconds),
            ours.megabytes,
            ours.output.lines().find_map(|line| line.strip_prefix("nodes: ")).unwrap_or("-"),
            cell(theirs),
            cell(ratio)
        );
        if let Some(ratio) = ratio {
            ratios.push(ratio.ln());
        }
    }
    if !ratios.is_empty() {
        println!(
            "geometric mean of {} ratios: {:.2}",
            ratios.len(),
            (ratios.iter().sum::<f64>() / ratios.len() as f64).exp()
        );
    }
    Ok(())
}
