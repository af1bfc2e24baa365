//! Messages to the editor, sent in order from any thread.
//!
//! A thread of its own writes them, so nothing waits for an editor that is slow to read.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lsp_types::{Diagnostic, MessageType, Url};
use serde_json::{Value, json};

use crate::frames;
use crate::rpc::{Error, Message, Result};

enum Outgoing {
    Message(Message),
    /// Dropped once all before it is written.
    Receipt(Sender<()>),
}

/// Takes the editor's answer to a request, on the thread that reads the input.
type Listener = Box<dyn FnOnce(Result<Value>) + Send>;

/// The server's own requests.
#[derive(Default)]
struct Requests {
    sent: u64,
    listeners: HashMap<u64, Listener>,
}

#[derive(Clone)]
pub(crate) struct Outbox {
    queue: Sender<Outgoing>,
    requests: Arc<Mutex<Requests>>,
}

impl Outbox {
    /// Starts the thread that writes to standard output.
    pub(crate) fn start() -> io::Result<Outbox> {
        let (queue, queued) = channel();
        std::thread::Builder::new().spawn(move || -> io::Result<()> {
            for outgoing in queued {
                match outgoing {
                    Outgoing::Message(message) => {
                        let mut output = io::stdout().lock();
                        output.write_all(&frames::framed(&message.into_body()))?;
                        output.flush()?;
                    }
                    Outgoing::Receipt(receipt) => drop(receipt),
                }
            }
            Ok(())
        })?;
        Ok(Outbox { queue, requests: Arc::default() })
    }

    fn send(&self, message: Message) {
        // The writer is gone only if the editor is.
        _ = self.queue.send(Outgoing::Message(message));
    }

    /// Waits until all that is queued has been written, or patience ends.
    pub(crate) fn flush(&self, patience: Duration) {
        let (receipt, written) = channel();
        _ = self.queue.send(Outgoing::Receipt(receipt));
        _ = written.recv_timeout(patience);
    }

    pub(crate) fn notify(&self, method: &str, params: Value) {
        self.send(Message::Notification { method: method.into(), params });
    }

    /// Sends a request whose answer does not matter.
    pub(crate) fn request(&self, method: &str, params: Value) {
        self.send_request(method, params, None);
    }

    /// Sends a request. The listener must be quick, since no message is read while it runs.
    pub(crate) fn ask(
        &self,
        method: &str,
        params: Value,
        listener: impl FnOnce(Result<Value>) + Send + 'static,
    ) {
        self.send_request(method, params, Some(Box::new(listener)));
    }

    fn send_request(&self, method: &str, params: Value, listener: Option<Listener>) {
        let mut requests = self.requests();
        let id = requests.sent;
        requests.sent += 1;
        if let Some(listener) = listener {
            requests.listeners.insert(id, listener);
        }
        self.send(Message::Request { id: id.into(), method: method.into(), params });
    }

    /// Hands the editor's answer to the listener of its request, if that has one.
    pub(crate) fn hear(&self, id: &Value, outcome: Result<Value>) {
        let listener = id.as_u64().and_then(|id| self.requests().listeners.remove(&id));
        if let Some(listener) = listener {
            listener(outcome);
        }
    }

    fn requests(&self) -> MutexGuard<'_, Requests> {
        self.requests.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The means to answer one of the editor's requests.
    pub(crate) fn reply(&self, id: Value) -> Reply {
        Reply { id, is_sent: AtomicBool::new(false), outbox: self.clone() }
    }

    /// Shows the user a message.
    pub(crate) fn tell(&self, kind: MessageType, message: String) {
        self.notify("window/showMessage", json!({"type": kind, "message": message}));
    }

    /// Replaces all diagnostics of a file. One that is closed has no version.
    pub(crate) fn publish(&self, uri: &Url, version: Option<i32>, diagnostics: &[Diagnostic]) {
        let mut params = json!({"uri": uri, "diagnostics": diagnostics});
        if let Some(version) = version {
            params["version"] = version.into();
        }
        self.notify("textDocument/publishDiagnostics", params);
    }

    /// Asks the editor to carry out a `WorkspaceEdit`.
    pub(crate) fn apply_edit(&self, edit: Value) {
        self.request("workspace/applyEdit", json!({"edit": edit}));
    }
}

/// Answers a request exactly once: with its result, as cancelled, or with an error if its job panics.
pub(crate) struct Reply {
    pub id: Value,
    is_sent: AtomicBool,
    outbox: Outbox,
}

impl Reply {
    pub(crate) fn is_sent(&self) -> bool {
        self.is_sent.load(Relaxed)
    }

    /// Only the first outcome counts.
    pub(crate) fn send(&self, outcome: Result<Value>) {
        if !self.is_sent.swap(true, Relaxed) {
            self.outbox.send(Message::Response { id: self.id.clone(), outcome });
        }
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        if !self.is_sent() {
            self.send(Err(Error::internal()));
        }
    }
}
