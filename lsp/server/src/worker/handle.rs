//! The server's end of the worker. Nothing here waits for the process to do anything.

use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use super::{Order, Reply, Work};
use crate::analysis::Analysis;

/// A worker that has not ended a check this long after being told to is replaced.
const STOPPING: Duration = Duration::from_millis(700);

pub(crate) struct Worker {
    analysis: Analysis,
    /// Where this program was when the server began.
    program: PathBuf,
    process: Option<(Child, Sender<String>)>,
    pub work: Work,
    numbers: u64,
    /// The numbers of the orders to stop, each with its deadline.
    stopping: Vec<(u64, Instant)>,
}

impl Worker {
    pub(crate) fn new(analysis: Analysis) -> Worker {
        let program = std::env::current_exe().unwrap_or_else(|_| "tessera".into());
        Worker {
            analysis,
            program,
            process: None,
            work: Work::default(),
            numbers: 0,
            stopping: Vec::new(),
        }
    }

    pub(crate) fn next_number(&mut self) -> u64 {
        self.numbers += 1;
        self.numbers
    }

    /// Linux can still run this very program once its file is replaced or gone. Elsewhere the file
    /// that took its place serves.
    fn spawn(&self) -> io::Result<Child> {
        let run = |program: &Path| {
            let mut command = Command::new(program);
            #[cfg(unix)]
            std::os::unix::process::CommandExt::arg0(&mut command, &self.program);
            command.arg("worker").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()
        };
        if cfg!(target_os = "linux")
            && let Ok(child) = run(Path::new("/proc/self/exe"))
        {
            return Ok(child);
        }
        run(&self.program)
    }

    fn start(&self) -> io::Result<(Child, Sender<String>)> {
        let mut child = self.spawn()?;
        let mut input = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let (orders, queued) = channel::<String>();
        let analysis = self.analysis.clone();
        let id = child.id();
        std::thread::Builder::new().spawn(move || {
            for line in queued {
                if input.write_all(line.as_bytes()).is_err() {
                    break;
                }
            }
        })?;
        std::thread::Builder::new().spawn(move || {
            let replies = BufReader::new(output)
                .lines()
                .map_while(|line| serde_json::from_str::<(u64, Reply)>(&line.ok()?).ok());
            for (task, reply) in replies {
                analysis.tell(move |state| state.hear(task, reply));
            }
            analysis.tell(move |state| {
                if state.worker.id() == Some(id) {
                    state.lose_worker("ended unexpectedly, perhaps for lack of memory");
                }
            });
        })?;
        Ok((child, orders))
    }

    /// Starts the process if there is none.
    pub(crate) fn send(&mut self, order: &Order) -> io::Result<()> {
        let line = serde_json::to_string(order)? + "\n";
        let process = self.process.take().map_or_else(|| self.start(), Ok)?;
        // If the process is gone, its reader says so.
        _ = self.process.insert(process).1.send(line);
        Ok(())
    }

    pub(crate) fn id(&self) -> Option<u32> {
        self.process.as_ref().map(|(child, _)| child.id())
    }

    pub(crate) fn stop(&mut self, root: &Path) {
        let number = self.next_number();
        if self.process.is_some() && self.send(&Order::Stop(root.into(), number)).is_ok() {
            self.stopping.push((number, Instant::now() + STOPPING));
        }
    }

    /// Takes in the acknowledgement of an order to stop.
    pub(crate) fn has_stopped(&mut self, number: u64) {
        self.stopping.retain(|(other, _)| *other != number);
    }

    /// How long until the worker may be overdue.
    pub(crate) fn patience(&self) -> Duration {
        self.stopping.first().map_or(Duration::from_secs(3600), |(_, deadline)| {
            deadline.saturating_duration_since(Instant::now())
        })
    }

    pub(crate) fn is_overdue(&self) -> bool {
        self.patience().is_zero()
    }

    /// Kills the process. The next order starts another.
    pub(crate) fn end(&mut self) {
        self.stopping.clear();
        if let Some((mut child, _)) = self.process.take() {
            // Either fails only if the process has already gone.
            _ = child.kill();
            _ = child.wait();
        }
    }
}
