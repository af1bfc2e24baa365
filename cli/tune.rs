//! `tessera tune`.

use serde_json::json;
use server::Tuning;

use crate::options::{Format, Request};
use crate::session::{Exit, Loaded, Session};
use crate::{human, progress};

pub(crate) fn run(Request { file, input, effort }: &Request) -> Exit {
    let mut session = Session::of(input);
    let Some(Loaded { model, net, mut settings }) = session.load(file, input, effort.settings())
    else {
        return session.finish();
    };
    settings
        .parameters
        .extend(input.parameters().into_iter().map(|(name, text)| (name, text.into())));
    settings.ignore_time = settings.ignore_time.or(input.ignore_time.then_some(true));
    let tuning = Tuning::find(&model, net, &settings, &progress::budget);
    session.worsen(if tuning.after.is_some() { Exit::Success } else { Exit::Unknown });
    session.set("hints", json!(tuning.hints));
    session.set("seconds_before", json!(tuning.before.map(|time| time.as_secs_f64())));
    session.set("seconds_after", json!(tuning.after.map(|time| time.as_secs_f64())));
    if session.format == Format::Human {
        human::print(&human::harmless(
            &tuning.block().unwrap_or_else(|| format!("// {}", tuning.summary())),
        ));
    }
    session.finish()
}
