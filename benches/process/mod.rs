//! Runs a command, and measures its time and peak memory.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

pub(crate) struct Run {
    /// Nothing if it did not finish.
    pub seconds: Option<f64>,
    pub megabytes: u64,
    pub output: String,
}

/// Linux tells the peak.
fn peak_kilobytes(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse().ok()
}

/// It has finished if it ends in time, and `is_answer` accepts its success and its output.
pub(crate) fn run(
    words: &[&str],
    folder: &Path,
    limit: Duration,
    is_answer: impl Fn(bool, &str) -> bool,
) -> std::io::Result<Run> {
    let log = tempfile::NamedTempFile::new()?;
    let started = Instant::now();
    let mut child = Command::new(words[0])
        .args(&words[1..])
        .current_dir(folder)
        .stdout(log.as_file().try_clone()?)
        .stderr(log.as_file().try_clone()?)
        .spawn()?;
    let mut kilobytes = 0;
    while child.try_wait()?.is_none() {
        kilobytes = peak_kilobytes(child.id()).unwrap_or(kilobytes);
        if started.elapsed() > limit {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    let seconds = started.elapsed().as_secs_f64();
    let output = String::from_utf8_lossy(&std::fs::read(log.path())?).into_owned();
    let has_finished = is_answer(child.wait()?.success(), &output);
    Ok(Run { seconds: has_finished.then_some(seconds), megabytes: kilobytes / 1024, output })
}
