//! Reads the editor's messages, and turns them into jobs for the analysis thread.
//!
//! The reader never waits for a job, so it sees a cancellation or `exit` while one is running.

use std::collections::VecDeque;
use std::io;
use std::process::ExitCode;
use std::sync::{Arc, Weak};
use std::time::Duration;

use lsp_types::MessageType;
use serde_json::Value;

use crate::analysis::Analysis;
use crate::outbox::{Outbox, Reply};
use crate::rpc::{self, Error, Message, Result};
use crate::state::State;
use crate::{frames, methods};

/// How long the server's end waits for the analysis thread, and then for the editor to read.
const GRACE: Duration = Duration::from_millis(500);

/// Computes the result of a request.
type Answer = Box<dyn FnOnce(&mut State) -> Result<Value> + Send>;

/// Serves one editor on standard input and output until it says `exit` or goes away.
pub fn serve() -> io::Result<ExitCode> {
    let outbox = Outbox::start()?;
    let mut inbox = Inbox {
        analysis: Analysis::start(outbox.clone())?,
        outbox,
        is_initialized: false,
        is_shut_down: false,
        replies: VecDeque::new(),
    };
    let patience = inbox.listen();
    inbox.analysis.tell(State::shut_down);
    inbox.analysis.finish(patience);
    inbox.outbox.flush(patience);
    Ok(if inbox.is_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

struct Inbox {
    analysis: Analysis,
    outbox: Outbox,
    is_initialized: bool,
    is_shut_down: bool,
    /// Those of the queued requests, oldest first. Each is dropped when its job ends.
    replies: VecDeque<Weak<Reply>>,
}

impl Inbox {
    /// Takes messages to their end, and says how long to wait for what is still queued.
    fn listen(&mut self) -> Duration {
        let mut input = io::stdin().lock();
        while let Ok(Some(body)) = frames::read(&mut input) {
            match Message::parse(&body) {
                Ok(Message::Request { method, .. } | Message::Notification { method, .. })
                    if method == "exit" =>
                {
                    return GRACE;
                }
                Ok(Message::Request { id, method, params }) => self.request(id, &method, params),
                Ok(Message::Notification { method, params }) => self.notification(&method, params),
                Ok(Message::Response { id, outcome }) => self.outbox.hear(&id, outcome),
                Err(reason) => {
                    let message = format!(
                        "Tessera skipped a malformed message from the editor ({reason}). \
                         If its view of a file seems out of date, reopen the file."
                    );
                    self.outbox.tell(MessageType::WARNING, message);
                }
            }
        }
        // A script may close the input and still read the answers.
        let owes_answers = self.replies.iter().any(|reply| reply.strong_count() > 0);
        if owes_answers { Duration::MAX } else { GRACE }
    }

    fn request(&mut self, id: Value, method: &str, params: Value) {
        let reply = Arc::new(self.outbox.reply(id));
        let job = match self.job(method, params) {
            Ok(job) => job,
            Err(error) => return reply.send(Err(error)),
        };
        while self.replies.front().is_some_and(|oldest| oldest.strong_count() == 0) {
            self.replies.pop_front();
        }
        self.replies.push_back(Arc::downgrade(&reply));
        // Jobs keep their order, so this one sees exactly the edits that arrived before it.
        self.analysis.tell(move |state| {
            if !reply.is_sent() {
                reply.send(job(state));
            }
        });
    }

    /// What answers a request, unless it is refused at this stage of the session.
    fn job(&mut self, method: &str, params: Value) -> Result<Answer> {
        match method {
            "initialize" if self.is_initialized => Err(Error::invalid_request()),
            "initialize" => {
                let params = rpc::read(params)?;
                self.is_initialized = true;
                self.is_shut_down = false;
                Ok(Box::new(|state| Ok(state.initialize(params))))
            }
            "shutdown" => {
                let was_serving = self.serving();
                self.is_shut_down = true;
                was_serving?;
                Ok(Box::new(|state| {
                    state.shut_down();
                    Ok(Value::Null)
                }))
            }
            _ if methods::notification(method).is_some() => {
                self.serving()?;
                Err(Error::invalid_request())
            }
            _ => {
                let handler =
                    methods::request(method).ok_or_else(|| Error::method_not_found(method))?;
                self.serving()?;
                Ok(Box::new(move |state| handler(state, params)))
            }
        }
    }

    fn notification(&mut self, method: &str, params: Value) {
        if method == "$/cancelRequest" {
            let mut queued = self.replies.iter().rev().filter_map(Weak::upgrade);
            if let Some(reply) = queued.find(|reply| params.get("id") == Some(&reply.id)) {
                reply.send(Err(Error::cancelled()));
            }
        } else if let Some(handler) = methods::notification(method)
            && self.serving().is_ok()
        {
            // The protocol has no way to refuse a notification.
            self.analysis.tell(move |state| _ = handler(state, params));
        }
    }

    /// Fails before `initialize` and after `shutdown`.
    fn serving(&self) -> Result<()> {
        if !self.is_initialized {
            Err(Error::not_initialized())
        } else if self.is_shut_down {
            Err(Error::invalid_request())
        } else {
            Ok(())
        }
    }
}
