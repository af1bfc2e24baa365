//! Times the state space under several `hints` blocks, to find the best.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Limits};
use net::{ColourId, Colours, Net, PlaceId, PlaceKind, Size};
use sema::{Model, Program, Workspace};
use serde::{Deserialize, Serialize};
use serde_json::json;
use syntax::ast::DeclarationKind;
use verify::{Checker, Detail, Options};

use crate::{Disk, Settings};

/// A candidate must take less than this share of the best time so far, since times vary.
const GAIN: f64 = 0.8;
/// A check that is quicker than this is not worth a hint.
const QUICK: Duration = Duration::from_millis(20);

/// The best hints that were found, and the time for the state space without and with them.
/// A time is absent if it lies beyond the limit.
#[derive(Serialize, Deserialize)]
pub struct Tuning {
    /// Absent if none did better than those of the model.
    pub hints: Option<String>,
    pub before: Option<Duration>,
    pub after: Option<Duration>,
}

impl Tuning {
    /// Tries each candidate block in turn, and keeps the quickest.
    /// The time limit of the settings holds for each attempt, and `budget` makes the budget for one.
    pub fn find(
        model: &Model,
        net: Arc<Net>,
        settings: &Settings,
        budget: &dyn Fn(Limits) -> Budget,
    ) -> Tuning {
        let limits = settings.limits();
        let options = Options { census: Some(Detail::Markings), ..settings.options() };
        let measure = |net: Arc<Net>, time: Duration| {
            let budget = budget(Limits { time, ..limits });
            let started = budget.elapsed();
            let mut checker = Checker::new(net);
            checker
                .check(&[], options, &budget, &mut |_| {})
                .census
                .ok()
                .filter(|census| !census.is_infinite)
                .map(|_| budget.elapsed() - started)
        };
        let before = measure(net.clone(), limits.time);
        let parameters = settings.parameters(&model.program);
        let mut best = Tuning { hints: None, before, after: before };
        for hints in candidates(model, &net) {
            let time = best.after.map_or(limits.time, |time| time.mul_f64(GAIN));
            if time <= QUICK {
                continue;
            }
            let hinted = with_hints(&model.program, &hints, settings).build(&parameters).net;
            if let Some(net) = hinted
                && let Some(taken) = measure(net, time)
                && taken < time
            {
                best.after = Some(taken);
                best.hints = Some(hints);
            }
        }
        best
    }

    /// A sentence on the times before and after.
    pub fn summary(&self) -> String {
        let [before, after] = [self.before, self.after].map(|time| {
            time.map_or("more than the budget".into(), |time| {
                format!("{:.2} s", time.as_secs_f64())
            })
        });
        match self.hints {
            Some(_) => format!(
                "The state space takes {after} with these hints alone, and {before} before."
            ),
            None => {
                format!("The state space takes {before}, and no hints were found that do better.")
            }
        }
    }

    /// The best hints, with the times as a comment inside.
    pub fn block(&self) -> Option<String> {
        Some(self.hints.as_ref()?.replacen('\n', &format!("\n  // {}\n", self.summary()), 1))
    }
}

/// The program without its own hints, imported by a file that has these.
fn with_hints(program: &Program, hints: &str, settings: &Settings) -> Program {
    let mut disk = Disk { ignores_time: settings.ignore_time == Some(true), ..Disk::default() };
    for file in program.files().filter(|file| !file.is_foreign() && !file.id.is_extra()) {
        let mut text = file.tree.text.clone();
        let blocks = file
            .tree
            .declarations
            .iter()
            .filter(|found| matches!(found.kind, DeclarationKind::Hints(_)));
        for block in blocks.rev() {
            text.replace_range(block.span.range(), "");
        }
        disk.overlay.insert(file.path.clone(), text);
    }
    let root = &program.file(program.root).path;
    let name = root.file_name().unwrap_or_default().to_string_lossy();
    let importer = root.with_added_extension("tuned.tess");
    disk.overlay.insert(importer.clone(), format!("import {};\n{hints}", json!(name)));
    Workspace::default().program(&importer, &disk)
}

/// Each way to write a token of `set` with one component as `x` and the rest as `_`, with that component's set.
fn forms(net: &Net, set: ColourId) -> Vec<(ColourId, String)> {
    let (head, parts) = match &net.colour_sets[set].colours {
        Colours::Unit => return Vec::new(),
        Colours::Subset(base, _) => return forms(net, *base),
        Colours::Product(net::Shape::Tuple, parts) => (String::new(), parts),
        Colours::Sum(variants)
            if let [only] = &variants[..]
                && only.arguments.len() > 1 =>
        {
            (syntax::spelling(&net.constructors[only.constructor].name), &only.arguments)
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

/// The same for a place, as what follows its name: a token in parentheses, or the indexes of a `var`.
fn selections(net: &Net, place: PlaceId) -> Vec<(ColourId, String)> {
    let set = net.places[place].colours;
    let PlaceKind::Var { indexes } = net.kind(place) else {
        return forms(net, set).into_iter().map(|(set, form)| (set, format!("({form})"))).collect();
    };
    let parts = net.colour_sets[set].parts();
    let each = parts.iter().take(indexes).enumerate().map(|(at, part)| {
        let key = Vec::from_iter((0..indexes).map(|other| if other == at { "x" } else { "_" }));
        (*part, format!("[{}]", key.join(", ")))
    });
    each.collect()
}

/// The blocks to try: no hints, clusters and unfoldings by each finite set, and two orders.
fn candidates(model: &Model, net: &Net) -> Vec<String> {
    let places =
        Vec::from_iter(net.places.indices().map(|id| (model.spelling(id), selections(net, id))));
    let sets = BTreeSet::from_iter(places.iter().flat_map(|(_, forms)| forms).map(|(set, _)| *set));
    let mut bodies = vec![String::new()];
    for set in sets.into_iter().filter(|set| net.size(*set) != Size::Infinite) {
        let name = &net.colour_sets[set].name;
        for by_last in [false, true] {
            let members = places.iter().filter_map(|(place, forms)| {
                let mut own = forms.iter().filter(|(other, _)| *other == set);
                Some(format!("{place}{}", if by_last { own.next_back() } else { own.next() }?.1))
            });
            bodies.push(format!(
                "  cluster each(x: {name}) {{ {} }}\n  order each;\n",
                Vec::from_iter(members).join(", ")
            ));
        }
        bodies.extend(["none", "total"].map(|how| format!("  unfold {name}: {how};\n")));
    }
    let names = Vec::from_iter(places.iter().map(|(name, _)| *name));
    let orders = [names.join(" > "), Vec::from_iter(names.into_iter().rev()).join(" > ")];
    bodies.extend(orders.map(|chain| format!("  order {chain};\n")));
    bodies.dedup();
    bodies.into_iter().map(|body| format!("hints {{\n{body}}}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn candidates_spell_names_as_they_must_be_written() {
        let text = "colset 'a seat' = index s with 1..2; sort 'a pair' = 'two of'('a seat', bool);
            place 'at rest': 'a seat' = all; place 'if': 'a pair';
            module M { place 'in here': 'a seat'; } instance 'the one' = M;
            var 'a flag': bool = any; var wire[p, q in 'a seat']: bool = false; set place Seen: 'a seat' = any;";
        let mut disk = Disk::default();
        let path = std::env::temp_dir().join("quoted.tess");
        disk.overlay.insert(path.clone(), text.into());
        let program = Workspace::default().program(&path, &disk);
        let model = program.build(&Default::default());
        let all = candidates(&model, model.net.as_ref().unwrap());
        assert!(all.iter().any(|hints| hints.contains("'if'('two of'(x, _))")));
        assert!(all.iter().any(|hints| hints.contains("wire[_, x], Seen(x)")));
        for hints in all {
            let hinted = with_hints(&program, &hints, &Settings::default());
            assert!(hinted.build(&Default::default()).net.is_some(), "{hints}");
        }
    }
}
