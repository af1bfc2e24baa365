//! `tessera tune`: times the state space under several `hints` blocks, and prints the best.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use budget::Limits;
use net::{ColourId, Colours, Net, Size};
use sema::{Program, Workspace};
use serde_json::json;
use server::Disk;
use syntax::ast::DeclarationKind;
use verify::{Checker, Detail, Options};

use crate::options::{Effort, Format, Input};
use crate::session::{Exit, Loaded, Session};
use crate::{human, progress};

/// A candidate must take less than this share of the best time so far, since times vary.
const GAIN: f64 = 0.8;
/// A check that is quicker than this is not worth a hint.
const QUICK: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    file: PathBuf,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    effort: Effort,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::of(&arguments.input);
    if let Some(loaded) =
        session.load(&arguments.file, &arguments.input, arguments.effort.settings())
    {
        tune(&mut session, &loaded, &arguments.input);
    }
    session.finish()
}

/// The time limit holds for each attempt.
fn tune(session: &mut Session, Loaded { model, net, settings }: &Loaded, input: &Input) {
    let (limits, options) =
        (settings.limits(), Options { census: Some(Detail::Markings), ..settings.options() });
    let measure = |net: Arc<Net>, time: Duration| {
        let (budget, mut checker) =
            (progress::budget(Limits { time, ..limits }), Checker::new(net));
        checker.check(&[], options, &budget, &mut |_| {}).census.ok().map(|_| budget.elapsed())
    };
    let parameters =
        settings.parameters(&model.program).into_iter().chain(input.parameters()).collect();
    let before = measure(net.clone(), limits.time);
    let (mut after, mut best) = (before, None);
    for hints in candidates(net) {
        let time = after.map_or(limits.time, |time| time.mul_f64(GAIN));
        let hinted = (time > QUICK)
            .then(|| with_hints(&model.program, &hints, input).build(&parameters).net)
            .flatten();
        if let Some(taken) = hinted.and_then(|net| measure(net, time)).filter(|taken| *taken < time)
        {
            (after, best) = (Some(taken), Some(hints));
        }
    }
    session.worsen(if after.is_some() { Exit::Success } else { Exit::Unknown });
    session.set("hints", json!(best));
    session.set("seconds_before", json!(before.map(|time| time.as_secs_f64())));
    session.set("seconds_after", json!(after.map(|time| time.as_secs_f64())));
    let words = |time: Option<Duration>| {
        time.map_or("more than the budget".into(), |time| format!("{:.2} s", time.as_secs_f64()))
    };
    if session.format == Format::Human {
        human::print(&human::harmless(&match best {
            Some(hints) => format!(
                "// The state space takes {} with this block in place of all hints, and {} now.\n{hints}",
                words(after),
                words(before)
            ),
            None => format!(
                "// The state space takes {}, and no hints were found that do better.",
                words(before)
            ),
        }));
    }
}

/// The program without its own hints, imported by a file that has these.
fn with_hints(program: &Program, hints: &str, input: &Input) -> Program {
    let mut disk = Disk { ignores_time: input.ignore_time, ..Disk::default() };
    for file in program.files().filter(|file| !file.is_foreign() && !file.id.is_extra()) {
        let mut text = file.tree.text.clone();
        let blocks = file
            .tree
            .declarations
            .iter()
            .filter(|found| matches!(found.kind, DeclarationKind::Hints(_)));
        blocks.rev().for_each(|block| text.replace_range(block.span.range(), ""));
        disk.overlay.insert(file.path.clone(), text);
    }
    let root = &program.file(program.root).path;
    let (name, importer) = (
        root.file_name().unwrap_or_default().to_string_lossy(),
        root.with_added_extension("tuned.tess"),
    );
    disk.overlay.insert(importer.clone(), format!("import {};\n{hints}", json!(name)));
    Workspace::default().program(&importer, &disk)
}

/// Each way to write a token of `set` with one component as `x` and the rest as `_`, with that component's set.
fn forms(net: &Net, set: ColourId) -> Vec<(ColourId, String)> {
    let (head, parts) = match &net.colour_sets[set].colours {
        Colours::Unit => return Vec::new(),
        Colours::Subset(base, _) => return forms(net, *base),
        Colours::Product(net::Shape::Tuple, parts) => ("", parts),
        Colours::Sum(variants)
            if let [only] = &variants[..]
                && only.arguments.len() > 1 =>
        {
            (&*net.constructors[only.constructor].name, &only.arguments)
        }
        _ => return vec![(set, "x".into())],
    };
    let around = |at: usize, inner: &str| {
        format!(
            "{head}({})",
            Vec::from_iter((0..parts.len()).map(|other| if other == at { inner } else { "_" }))
                .join(", ")
        )
    };
    let each = parts
        .iter()
        .enumerate()
        .flat_map(|(at, part)| forms(net, *part).into_iter().map(move |form| (at, form)));
    each.map(|(at, (set, inner))| (set, around(at, &inner))).collect()
}

fn candidates(net: &Net) -> Vec<String> {
    let places =
        Vec::from_iter(net.places.iter().map(|place| (&place.name, forms(net, place.colours))));
    let sets = BTreeSet::from_iter(places.iter().flat_map(|(_, forms)| forms).map(|(set, _)| *set));
    let mut bodies = vec![String::new()];
    for set in sets.into_iter().filter(|set| net.size(*set) != Size::Infinite) {
        let name = &net.colour_sets[set].name;
        for by_last in [false, true] {
            let members = places.iter().filter_map(|(place, forms)| {
                let mut own = forms.iter().filter(|(other, _)| *other == set);
                Some(format!("{place}({})", if by_last { own.next_back() } else { own.next() }?.1))
            });
            bodies.push(format!(
                "  cluster each(x: {name}) {{ {} }}\n  order each;\n",
                Vec::from_iter(members).join(", ")
            ));
        }
        bodies.extend(["none", "total"].map(|how| format!("  unfold {name}: {how};\n")));
    }
    let names = Vec::from_iter(places.iter().map(|(name, _)| name.as_str()));
    let orders = [names.join(" > "), Vec::from_iter(names.into_iter().rev()).join(" > ")];
    bodies.extend(orders.map(|chain| format!("  order {chain};\n")));
    bodies.dedup();
    bodies.into_iter().map(|body| format!("hints {{\n{body}}}")).collect()
}
