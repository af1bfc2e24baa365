//! `tessera states`.

use ide::Report;
use net::Net;
use sema::Model;
use serde_json::Value;
use server::Aim;
use verify::{Checker, Detail, ModelErrors, News, Options, Summary};

use crate::human;
use crate::options::{Format, Request, notations};
use crate::progress::{self, Progress};
use crate::session::{Exit, Loaded, Session};
use crate::sweep::{Order, Plotting};

#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.value_parser(notations(&["human", "json", "csv"]))))]
#[group(skip)]
pub(crate) struct Arguments {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    plotting: Plotting,
}

pub(crate) fn run(Arguments { request, plotting }: &Arguments) -> Exit {
    let mut session = Session::of(&request.input);
    match Order::of(&request.input, plotting) {
        Ok(None) => count(&mut session, request),
        Ok(Some(order)) => {
            let program = session.program(&request.file);
            order.carry_out(
                &mut session,
                &program,
                &request.effort,
                Aim::Markings,
                None,
                &mut |_| {},
            );
        }
        Err(reason) => session.fail(&reason),
    }
    session.finish()
}

fn count(session: &mut Session, arguments: &Request) {
    session.set("states", Value::Null);
    let Some(Loaded { model, net, settings }) =
        &session.load(&arguments.file, &arguments.input, arguments.effort.settings())
    else {
        return;
    };
    let budget = progress::budget(settings.limits());
    let mut progress = Progress::new(&budget);
    let options = Options { census: Some(Detail::Markings), ..settings.options() };
    let mut checker = Checker::new(net.clone());
    let summary = checker.check(&[], options, &budget, &mut |news| match news {
        News::Progress(_) => progress.update("counting"),
        News::Headway(headway) => progress.headway = Some(headway),
        _ => {}
    });
    progress.clear();
    human::crashes(&mut checker);
    let line = tell(session, model, net, &summary);
    if session.format == Format::Human {
        human::print(&line);
    }
}

/// Puts the count into the session, and gives it as a line for a person.
pub(crate) fn tell(session: &mut Session, model: &Model, net: &Net, summary: &Summary) -> String {
    match (&summary.census, &summary.errors) {
        (Ok(census), _) if census.is_infinite => {
            session.set("infinite", true);
            session.set("reason", "there are infinitely many markings");
            session.worsen(Exit::Unknown);
            "infinite: `tessera analyze` tells which places are unbounded".into()
        }
        (Ok(census), _) => {
            session.set("states", census.markings.to_string());
            session.set("engine", census.engine);
            census.markings.to_string()
        }
        (Err(reason), errors) => {
            session.set("reason", reason.as_str());
            session.worsen(Exit::Unknown);
            if let (Some(report), ModelErrors::Found(outcome, _)) =
                (Report::of_model_errors(model, net, errors), errors)
            {
                session.result(model, net, &report, outcome.trace.as_ref());
            }
            format!("unknown: {}", human::harmless(reason))
        }
    }
}
