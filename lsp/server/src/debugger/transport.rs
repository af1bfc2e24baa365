//! The requests, responses and events of the Debug Adapter Protocol.

use std::io::{self, BufRead, Write};

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::Answer;
use crate::frames;

/// Nothing at the end of the input.
pub(super) fn read<T: DeserializeOwned>(input: &mut impl BufRead) -> io::Result<Option<T>> {
    let Some(body) = frames::read(input)? else { return Ok(None) };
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
        let mut out = io::stdout().lock();
        out.write_all(&frames::framed(message.to_string().as_bytes()))?;
        out.flush()
    }
}
