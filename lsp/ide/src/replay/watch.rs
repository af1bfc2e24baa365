//! An expression that the user types, to be read at each step of a trace.

use std::sync::Arc;

use net::{Binding, Evaluator, Expr, Interrupt, Net};
use sema::{Parameters, Program};
use serde::Serialize;

use super::Replay;
use super::parts::brief;

/// An expression that is checked and built once.
pub struct Watch {
    /// The model's net, with whatever else the expression needs.
    net: Arc<Net>,
    expr: Expr,
}

/// What a watched expression gives at one position.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Reading {
    /// The value, or why there is none.
    pub text: String,
    pub has_failed: bool,
    /// Whether it differs from that before the step.
    pub is_changed: bool,
}

impl Watch {
    /// An error is the message of the first mistake in the text.
    pub fn new(program: &Program, parameters: &Parameters, text: &str) -> Result<Watch, String> {
        let (model, expr) = program.compile(parameters, text);
        let error = model.diagnostics.into_iter().find(|found| found.is_error());
        let (net, expr) = model
            .net
            .zip(expr)
            .ok_or_else(|| error.map_or("it has no value".into(), |error| error.message))?;
        Ok(Watch { net, expr })
    }

    /// Evaluates it in the marking at a position.
    pub fn read(&self, replay: &Replay, position: usize, interrupt: Interrupt) -> Reading {
        let value_at = |position| {
            Evaluator::new(&self.net, &replay.marking(position), interrupt)
                .eval(&self.expr, &mut Binding::default())
                .map_err(|fault| self.net.show_fault(&fault))
        };
        let before = value_at(position.saturating_sub(1));
        let mut now = value_at(position);
        if interrupt() {
            now = Err("the evaluation took too long".into());
        }
        Reading {
            has_failed: now.is_err(),
            is_changed: now.is_ok() && now != before,
            text: now.map_or_else(|reason| reason, |value| brief(&self.net, &value)),
        }
    }
}
