//! The built binary as a peer that speaks JSON in `Content-Length` frames.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::Value;

pub(crate) struct Wire {
    pub child: Child,
    pub input: Option<ChildStdin>,
    messages: Receiver<Value>,
}

impl Wire {
    pub(crate) fn start(verb: &str) -> Wire {
        Wire::start_program(env!("CARGO_BIN_EXE_tessera").as_ref(), verb)
    }

    pub(crate) fn start_program(program: &std::path::Path, verb: &str) -> Wire {
        let mut child = Command::new(program)
            .arg(verb)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || -> Option<()> {
            loop {
                let header = Vec::from_iter(
                    output
                        .by_ref()
                        .lines()
                        .map_while(Result::ok)
                        .take_while(|line| !line.is_empty()),
                );
                let mut body = vec![
                    0;
                    header
                        .iter()
                        .find_map(|line| line.strip_prefix("Content-Length: "))?
                        .parse()
                        .ok()?
                ];
                output.read_exact(&mut body).ok()?;
                sender.send(serde_json::from_slice(&body).unwrap()).ok()?;
            }
        });
        Wire { input: child.stdin.take(), child, messages }
    }

    pub(crate) fn send(&mut self, body: impl ToString) {
        let body = body.to_string();
        self.input
            .as_mut()
            .unwrap()
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())
            .unwrap();
    }

    #[track_caller]
    pub(crate) fn receive(&mut self) -> Value {
        self.messages.recv_timeout(Duration::from_secs(120)).expect("no message came")
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
