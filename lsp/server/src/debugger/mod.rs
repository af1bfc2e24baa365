//! The debug adapter: the token game in any editor's debugger.
//!
//! The program is stopped *before* a firing. Its transition is the current line, and the firings
//! that led here are the frames below it.

mod breakpoints;
mod inspection;
mod launch;
mod session;
mod transport;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::channel;

use serde::Deserialize;
use serde_json::{Value, json};

use session::{Session, Stop};
use transport::Output;

/// An error is a sentence for the user.
type Answer = Result<Value, String>;

#[derive(Deserialize)]
struct Request {
    seq: u64,
    command: String,
    #[serde(default)]
    arguments: Value,
}

struct Adapter {
    session: Option<Session>,
    /// The numbers of the first line and column.
    base: (u32, u32),
    /// Whether the launch asked to run without debugging.
    only_runs: bool,
    /// Sent after the response.
    events: Vec<(&'static str, Value)>,
    is_leaving: Arc<AtomicBool>,
}

/// Serves one debugging session on standard input and output.
pub fn debug() -> io::Result<()> {
    let is_leaving = Arc::new(AtomicBool::new(false));
    let (sender, requests) = channel();
    let mut adapter = Adapter {
        session: None,
        base: (1, 1),
        only_runs: false,
        events: Vec::new(),
        is_leaving: is_leaving.clone(),
    };
    // Reads ahead, so that the search for a trace ends when the editor leaves.
    std::thread::spawn(move || {
        while let Some(request) = transport::read::<Request>(&mut io::stdin().lock()).transpose() {
            let is_last = !request.as_ref().is_ok_and(|request| request.command != "disconnect");
            if sender.send(request).is_err() || is_last {
                break;
            }
        }
        is_leaving.store(true, Relaxed);
    });
    let mut output = Output::default();
    for request in requests {
        let Request { seq, command, arguments } = request?;
        output.respond(seq, &command, adapter.answer(&command, arguments))?;
        for (name, body) in adapter.events.drain(..) {
            output.announce(name, body)?;
        }
    }
    Ok(())
}

impl Adapter {
    fn answer(&mut self, command: &str, arguments: Value) -> Answer {
        match command {
            "initialize" => {
                let base = |key: &str| u32::from(arguments[key] != false);
                self.base = (base("linesStartAt1"), base("columnsStartAt1"));
                Ok(json!({
                    "supportsConfigurationDoneRequest": true,
                    "supportsConditionalBreakpoints": true,
                    "supportsHitConditionalBreakpoints": true,
                    "supportsStepBack": true,
                    "supportsStepInTargetsRequest": true,
                    "supportsRestartFrame": true,
                    "supportsEvaluateForHovers": true,
                    "supportsDelayedStackTraceLoading": true,
                }))
            }
            "launch" => {
                self.only_runs = arguments["noDebug"] == true;
                let session =
                    self.session.insert(launch::launch(arguments, self.base, &self.is_leaving)?);
                if !self.only_runs {
                    let greeting = session.greeting();
                    self.say(greeting);
                }
                self.events.push(("initialized", json!({})));
                Ok(json!({}))
            }
            "threads" => Ok(json!({"threads": [{"id": 1, "name": "token game"}]})),
            "disconnect" | "setExceptionBreakpoints" | "pause" => Ok(json!({})),
            _ => self.answer_in_game(command, &arguments),
        }
    }

    fn answer_in_game(&mut self, command: &str, arguments: &Value) -> Answer {
        let session = self.session.as_mut().ok_or("No model is launched.")?;
        let number = |key: &str| arguments[key].as_u64().map(|number| number as usize);
        let expression = arguments["expression"].as_str().unwrap_or_default();
        let chosen = expression.strip_prefix("fire ").and_then(|number| number.trim().parse().ok());
        // Where the net has one initial marking, `start` can only be a name of the model.
        let may_start = arguments["context"] == "repl" && !session.game.start().is_empty();
        let pick =
            expression.strip_prefix("start ").filter(|rest| may_start && rest.contains(" = "));
        let stop = match command {
            "setBreakpoints" => return Ok(session.set_breakpoints(arguments)),
            "stackTrace" => {
                return Ok(session.frames(number("startFrame").unwrap_or(0), number("levels")));
            }
            "scopes" => return Ok(session.scopes(number("frameId"))),
            "variables" => return session.variables(number("variablesReference").unwrap_or(0)),
            "stepInTargets" => return session.targets(),
            "evaluate" if may_start && expression == "start" => {
                return Ok(json!({"result": session.starts(), "variablesReference": 0}));
            }
            "evaluate" if let Some(pick) = pick => session.start_with(pick)?,
            "evaluate" => match chosen.filter(|_| arguments["context"] == "repl") {
                Some(choice) => session.choose(choice)?,
                None => return session.evaluate(expression, number("frameId")),
            },
            "configurationDone" if self.only_runs => {
                let lines = session.run_through();
                self.say(vec![lines.join("\n")]);
                self.events.push(("terminated", json!({})));
                return Ok(json!({}));
            }
            "configurationDone" => Stop::plain("entry"),
            "stepIn" if let Some(choice) = number("targetId") => session.choose(choice)?,
            "next" | "stepIn" => session.forward(1),
            "continue" | "stepOut" => session.forward(usize::MAX),
            "stepBack" => session.back(1),
            "reverseContinue" => session.back(usize::MAX),
            "restartFrame" => session.rewind(session.step_of(number("frameId"))),
            _ => return Err(format!("Tessera's debugger has no request `{command}`.")),
        };
        self.say(stop.lines.clone());
        self.events.push(("stopped", json!({"reason": stop.reason, "text": stop.lines.first(), "threadId": 1, "allThreadsStopped": true})));
        Ok(if command == "evaluate" {
            json!({"result": if pick.is_some() { "started" } else { "fired" }, "variablesReference": 0})
        } else {
            json!({})
        })
    }

    fn say(&mut self, lines: Vec<String>) {
        self.events.extend(
            lines
                .into_iter()
                .map(|line| ("output", json!({"category": "stdout", "output": line + "\n"}))),
        );
    }
}
