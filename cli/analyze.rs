//! `tessera analyze`.

use ide::{Markup, Quantity, Report};
use net::Net;
use serde_json::{Map, Value, json};
use verify::{Analysis, Answer, Bound, Detail, LongRun, ModelErrors, Verdict};

use crate::options::{Format, Request};
use crate::session::{Exit, Loaded, Session};
use crate::{human, json, progress};

pub(crate) fn run(Request { file, input, effort }: &Request) -> Exit {
    let mut session = Session::of(input);
    let Some(loaded) = session.load(file, input, effort.settings()) else {
        return session.finish();
    };
    let Loaded { model, net, settings } = &loaded;
    let analysis = verify::analyze(net, settings.options(), &progress::budget(settings.limits()));
    session.worsen(exit(&analysis));
    match session.format {
        Format::Human => human::print(&ide::survey(model, net, &analysis, Markup::Plain)),
        Format::Json => session.set("analysis", to_json(&loaded, &analysis)),
    }
    session.finish()
}

/// A deadlock or a dead transition is a finding and no failure, since nobody said that there is none.
fn exit(analysis: &Analysis) -> Exit {
    let is_sound = analysis.workflow.as_ref().map_or(Some(true), verify::Workflow::is_sound);
    let is_open = |answer: &&Answer| matches!(answer.1.verdict, Verdict::Unknown(_));
    if matches!(analysis.errors, ModelErrors::Found(..)) || is_sound == Some(false) {
        Exit::Violated
    } else if analysis.shape.is_none()
        || is_sound.is_none()
        || matches!(analysis.long_run, Some(Err(_)))
        || [&analysis.no_deadlock, &analysis.reversible].iter().any(is_open)
    {
        Exit::Unknown
    } else {
        Exit::Success
    }
}

fn to_json(Loaded { model, net, .. }: &Loaded, analysis: &Analysis) -> Value {
    let result = |answer: &Answer| {
        json::result(
            &model.program,
            net,
            &Report::of_answer(model, net, answer),
            answer.1.trace.as_ref(),
        )
    };
    let census = analysis.census.as_ref().ok();
    let shape = analysis.shape.as_ref();
    let finite = census.filter(|census| !census.is_infinite);
    let places = net.places.iter_enumerated().map(|(id, place)| {
        let facts = match analysis.bound(id) {
            Some(Bound::Exactly(most)) => json!({"bound": most.to_string()}),
            Some(Bound::Unbounded(_)) => {
                json!({"bound": Report::UNBOUNDED, "trace": result(&analysis.bounds[id])["trace"]})
            }
            None => json!({"bound": null}),
        };
        (place.name.clone(), facts)
    });
    let transitions = net.transitions.iter_enumerated().map(|(id, transition)| {
        (
            transition.name.clone(),
            json!({"fires": analysis.fires[id], "live": analysis.is_live(id)}),
        )
    });
    let workflow = analysis.workflow.as_ref().map(|workflow| {
        let dead =
            net.transitions.iter().zip(&workflow.fires).filter(|(_, fires)| **fires == Some(false));
        json!({
            "source": net.places[workflow.source].name,
            "sink": net.places[workflow.sink].name,
            "sound": workflow.is_sound(),
            "can_complete": result(&workflow.can_complete),
            "completes_properly": result(&workflow.completes_properly),
            "dead_transitions": Vec::from_iter(dead.map(|(transition, _)| &transition.name)),
        })
    });
    let error = match (Report::of_model_errors(model, net, &analysis.errors), &analysis.errors) {
        (Some(report), ModelErrors::Found(outcome, _)) => {
            json::result(&model.program, net, &report, outcome.trace.as_ref())
        }
        _ => Value::Null,
    };
    let invariants = &analysis.invariants;
    let mut object = json!({
        "markings": finite.map(|census| census.markings.to_string()),
        "infinite": census.map(|census| census.is_infinite),
        "arcs": finite.filter(|census| census.detail >= Detail::Size).map(|census| census.arcs.to_string()),
        "dead_markings": shape.map(|shape| shape.dead_markings.to_string()),
        "home_markings": shape.map(|shape| shape.home_markings.to_string()),
        "no_deadlock": result(&analysis.no_deadlock),
        "reversible": result(&analysis.reversible),
        "model_error": error,
        "places": Map::from_iter(places),
        "transitions": Map::from_iter(transitions),
        "workflow": workflow,
        "place_invariants": Vec::from_iter(invariants.places.iter().map(|invariant| ide::show_invariant(model, net, invariant))),
        "transition_invariants": Vec::from_iter(invariants.transitions.iter().map(|invariant| ide::show_round(net, invariant))),
        "invariants_complete": !invariants.is_partial,
    });
    if let Some(long_run) = &analysis.long_run {
        object["long_run"] = long_run_to_json(net, long_run);
    }
    object
}

fn long_run_to_json(net: &Net, long_run: &Result<LongRun, String>) -> Value {
    let LongRun { means, throughputs, .. } = match long_run {
        Ok(figures) => figures,
        Err(reason) => return json!({"means": null, "throughputs": null, "reason": reason}),
    };
    let entry = |name: &String, figure| {
        let Quantity { digits, error, error_kind, .. } = Quantity::of(figure);
        (name.clone(), json!({"value": digits, "error": error, "error_kind": error_kind.word()}))
    };
    let means = ide::counted_places(net).map(|(id, place)| entry(&place.name, &means[id]));
    let throughputs = net.transitions.iter().zip(throughputs);
    let throughputs = throughputs.map(|(transition, figure)| entry(&transition.name, figure));
    json!({"means": Map::from_iter(means), "throughputs": Map::from_iter(throughputs)})
}
