//! `tessera states`.

use ide::Report;
use serde_json::Value;
use verify::{Checker, Detail, ModelErrors, News, Options};

use crate::human;
use crate::options::{Format, Request};
use crate::progress::{self, Progress};
use crate::session::{Exit, Loaded, Session};

pub(crate) fn run(arguments: &Request) -> Exit {
    let mut session = Session::of(&arguments.input);
    session.set("states", Value::Null);
    let Some(Loaded { model, net, settings }) =
        &session.load(&arguments.file, &arguments.input, arguments.effort.settings())
    else {
        return session.finish();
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
    let line = match (summary.census, &summary.errors) {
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
            format!("unknown: {}", human::harmless(&reason))
        }
    };
    if session.format == Format::Human {
        human::print(&line);
    }
    session.finish()
}
