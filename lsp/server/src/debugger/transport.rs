//! JSON messages in `Content-Length` frames.

use std::io::{self, BufRead, Read, Write};

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::Answer;

/// Nothing at the end of the input.
pub(super) fn read<T: DeserializeOwned>(input: &mut impl BufRead) -> io::Result<Option<T>> {
    let mut length = None;
    loop {
        let mut line = String::new();
        if input.read_line(&mut line)? == 0 {
            return Ok(None);
        } else if line.trim().is_empty() {
            break;
        } else if let Some(number) = line.to_lowercase().strip_prefix("content-length:") {
            length = number.trim().parse().ok();
        }
    }
    let length = length.ok_or_else(|| io::Error::other("a message has no `Content-Length`"))?;
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    serde_json::from_slice(&body)
        .map_err(|error| io::Error::other(format!("a message is no request: {error}")))
}

#[derive(Default)]
pub(super) struct Output {
    sent: u64,
}

impl Output {
    pub(super) fn respond(
        &mut self,
        request: u64,
        command: &str,
        answer: Answer,
    ) -> io::Result<()> {
        let mut message = json!({"type": "response", "request_seq": request, "command": command, "success": answer.is_ok()});
        match answer {
            Ok(body) => message["body"] = body,
            Err(reason) => message["message"] = reason.into(),
        }
        self.send(message)
    }

    pub(super) fn announce(&mut self, event: &str, body: Value) -> io::Result<()> {
        self.send(json!({"type": "event", "event": event, "body": body}))
    }

    fn send(&mut self, mut message: Value) -> io::Result<()> {
        self.sent += 1;
        message["seq"] = self.sent.into();
        let (text, mut out) = (message.to_string(), io::stdout().lock());
        write!(out, "Content-Length: {}\r\n\r\n{text}", text.len())?;
        out.flush()
    }
}
