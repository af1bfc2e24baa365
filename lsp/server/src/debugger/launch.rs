//! Loads the model, and finds the trace to follow.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use budget::Budget;
use ide::{Report, Route, Start};
use net::Net;
use sema::{Model, Workspace};
use serde::Deserialize;
use serde_json::Value;
use verify::{Checker, News};

use super::session::Session;
use crate::convert::{Encoding, Lines};
use crate::spellings::Spellings;
use crate::{Disk, Settings};

#[derive(Deserialize)]
struct Arguments {
    program: PathBuf,
    property: Option<String>,
    /// As `tessera/trace` gives it. Without one, the property is checked.
    trace: Option<Trace>,
    #[serde(default)]
    parameters: BTreeMap<String, Value>,
    /// The editor's.
    #[serde(default)]
    settings: Value,
}

#[derive(Deserialize)]
struct Trace {
    #[serde(flatten)]
    route: Route,
    start: Option<Start>,
}

pub(super) fn launch(
    arguments: Value,
    base: (u32, u32),
    is_leaving: &AtomicBool,
) -> Result<Session, String> {
    let given: Arguments = serde_json::from_value(arguments)
        .map_err(|error| format!("The launch configuration is wrong: {error}."))?;
    let program = Workspace::default().program(&given.program, &Disk::default());
    let settings = Settings::near(&program.file(program.root).path)?
        .or(&Settings::from_editor(given.settings)?);
    let mut parameters = settings.parameters(&program);
    parameters.extend(
        given
            .parameters
            .iter()
            .map(|(name, value)| (name.clone(), crate::settings::expression(value))),
    );
    let model = program.build(&parameters);
    let mut spellings = Spellings::default();
    spellings.learn(&given.program);
    let net = model.net.clone().ok_or_else(|| first_error(&model, &spellings))?;
    let trace = match (given.trace, &given.property) {
        (None, Some(name)) => Some(search(&model, &net, name, &settings, is_leaving)?),
        (trace, _) => trace,
    };
    let goal = net
        .properties
        .iter()
        .find(|property| Some(&property.name) == given.property.as_ref())
        .map(|property| property.origin);
    let (route, start) = trace.map(|trace| (trace.route, trace.start)).unzip();
    let mut session = Session::new(model, net, parameters, route, goal, base);
    session.game.restart(&start.flatten().unwrap_or_default(), &|| is_leaving.load(Relaxed))?;
    session.spellings = spellings;
    Ok(session)
}

fn first_error(model: &Model, spellings: &Spellings) -> String {
    let Some(error) = model.diagnostics.iter().find(|found| found.is_error()) else {
        return "The model has errors.".into();
    };
    let file = model.program.file(error.at.file);
    let at = Lines::new(file.original(), Encoding::Utf16)
        .position(file.in_original(error.at.span).start);
    format!("{}:{}: {}", spellings.of(&file.path).display(), at.line + 1, error.message)
}

fn search(
    model: &Model,
    net: &Arc<Net>,
    name: &str,
    settings: &Settings,
    is_leaving: &AtomicBool,
) -> Result<Trace, String> {
    let mut properties = ide::properties(net).into_owned();
    properties.retain(|property| property.name == name);
    if properties.is_empty() && name != Report::MODEL_ERROR {
        return Err(format!("There is no property `{name}`."));
    }
    let budget = Budget::new(settings.limits());
    let summary =
        Checker::new(net.clone()).check(&properties, settings.options(), &budget, &mut |news| {
            if is_leaving.load(Relaxed)
                || matches!(news, News::Property(_, outcome) if outcome.trace.is_some())
            {
                budget.cancel();
            }
        });
    let report = match properties.first().zip(summary.outcomes.first()) {
        Some((property, outcome)) => Report::of_property(model, net, property, outcome),
        None => Report::of_model_errors(model, net, &summary.errors)
            .ok_or("No model error was found.")?,
    };
    let route = report.route().ok_or_else(|| {
        format!("There is no trace to follow: {}.", report.headline().render(ide::Markup::Plain))
    })?;
    Ok(Trace { route, start: report.start().cloned() })
}
