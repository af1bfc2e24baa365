//! Diagnostics and results for scripts. Counts and values are strings; lines and columns start at 1.

use ide::{Assignment, Markup, Measured, Report};
use net::{Multiset, Net, PlaceId};
use sema::{Diagnostic, Program};
use serde_json::{Map, Value, json};
use verify::Trace;

use crate::places::{Places, short_path};

pub(crate) fn diagnostics(program: &Program, all: &[&Diagnostic]) -> Vec<Value> {
    let mut places = Places::new(program);
    let one = |found: &&Diagnostic| {
        let mut object = places.add(
            json!({"severity": found.severity(), "code": found.code, "message": found.message}),
            found.at,
        );
        object["help"] = json!(found.help);
        object["related"] = found
            .related
            .iter()
            .map(|(at, message)| places.add(json!({"message": message}), *at))
            .collect();
        object
    };
    all.iter().map(one).collect()
}

/// A diagnostic that has no place in a file.
pub(crate) fn placeless(severity: &str, code: &str, message: &str) -> Value {
    json!({"severity": severity, "code": code, "message": message, "file": null, "line": null, "column": null})
}

/// A parameter that is set from outside the model, and by what.
pub(crate) fn parameter(program: &Program, set: &ide::Override) -> Value {
    let model = short_path(&program.file(program.root).path);
    json!({"name": set.name, "value": set.value, "source": set.source, "model": model})
}

/// A verdict with its place, and with the trace and its explanation if there is one.
pub(crate) fn result(
    program: &Program,
    net: &Net,
    report: &Report,
    trace: Option<&Trace>,
) -> Value {
    let mut object = json!({"name": report.name, "kind": report.kind, "verdict": report.status.word(), "engine": report.engine});
    for (key, text) in [("reason", &report.reason), ("value", &report.value)] {
        if let Some(text) = text {
            object[key] = text.as_str().into();
        }
    }
    if let Some(measured) = &report.measured {
        add_measurement(&mut object, measured, report.value.is_some());
    }
    object["model"] = short_path(&program.file(program.root).path).into();
    if let Some(at) =
        report.fault.as_ref().or(report.declared.as_ref()).and_then(|spot| spot.location(program))
    {
        object = Places::new(program).add(object, at);
    }
    if let Some(trace) = trace {
        object["trace"] = self::trace(net, trace);
        if let Some(start) = report.start() {
            object["trace"]["start"] = json!(start);
        }
        if let Some(start) = report.pump_start {
            object["trace"]["pump_start"] = start.into();
        }
        object["explanation"] = report.why.iter().map(|line| line.render(Markup::Plain)).collect();
    }
    object
}

fn add_measurement(object: &mut Value, measured: &Measured, has_value: bool) {
    let quantity = &measured.quantity;
    if !has_value {
        object["figure"] = json!(quantity.digits);
    }
    object["error"] = json!(quantity.error);
    object["error_kind"] = json!(quantity.error_kind.word());
    object["methods"] = json!(measured.methods);
    object["chain"] = json!(measured.chain.map(|chain| {
        json!({
            "markings": chain.lasting.to_string(),
            "timeless": chain.timeless.to_string(),
            "arcs": chain.arcs.to_string(),
            "reused": measured.is_reused,
        })
    }));
}

/// A result as a reviewer reads it: with a headline, and each step in words at its transition.
pub(crate) fn result_in_words(
    program: &Program,
    net: &Net,
    report: &Report,
    trace: Option<&Trace>,
) -> Value {
    let mut object = result(program, net, report, None);
    let mut places = Places::new(program);
    let lines = std::iter::once(report.headline()).chain(report.why.iter().cloned());
    let lines = lines.map(|line| line.render(Markup::Plain));
    let remark = report.measured.as_ref().map(Measured::remark);
    object["message"] = Vec::from_iter(lines.chain(remark)).join("\n").into();
    let assigned = trace.into_iter().flat_map(|trace| assignments(net, trace));
    let steps = report.steps.iter().flatten().zip(assigned);
    object["steps"] = steps
        .filter_map(|(step, assigned)| {
            let changes = assigned.iter().map(|each| each.words().render(Markup::Plain));
            let message =
                Vec::from_iter([step.turn.firing.clone()].into_iter().chain(changes)).join(" · ");
            Some(places.add(json!({"message": message}), step.transition.location(program)?))
        })
        .collect();
    object
}

fn marking<'m>(
    net: &Net,
    places: impl Iterator<Item = (PlaceId, &'m Multiset)>,
) -> Map<String, Value> {
    places
        .map(|(place, tokens)| {
            (net.places[place].name.clone(), net.show_tokens(place, tokens).into())
        })
        .collect()
}

/// The places that hold something.
pub(crate) fn marked(net: &Net, all: &net::Marking) -> Map<String, Value> {
    marking(net, all.iter_enumerated().filter(|(_, tokens)| !tokens.is_empty()))
}

/// For each step, the cells that it changes.
fn assignments(net: &Net, trace: &Trace) -> impl Iterator<Item = Vec<Assignment>> {
    let mut marking = trace.initial.clone();
    trace.steps.iter().map(move |step| {
        let all = Assignment::all(net, &marking, step);
        step.apply(&mut marking);
        all
    })
}

fn trace(net: &Net, trace: &Trace) -> Value {
    let steps = trace.steps.iter().zip(assignments(net, trace)).map(|(step, assigned)| {
        let shown = net.show_binding(step.transition, &step.binding);
        let binding: Map<_, _> =
            shown.into_iter().map(|(name, value)| (name, value.into())).collect();
        let changes = marking(net, step.changes.iter().map(|(place, tokens)| (*place, tokens)));
        let name = &net.transitions[step.transition].name;
        let mut object = json!({"transition": name, "binding": binding, "marking": changes});
        if !assigned.is_empty() {
            object["assignments"] = json!(assigned);
        }
        object
    });
    json!({
        "initial": marked(net, &trace.initial),
        "steps": steps.collect::<Value>(),
        "loop_start": trace.loop_start,
        "shortest": trace.shortest,
    })
}
