//! Where the verification of a file stands, and how that shows inline: lenses and inlay hints.

use std::collections::{BTreeMap, BTreeSet};

use net::Net;
use sema::{DefId, DefKind, Location, Model, Program};
use serde::{Deserialize, Serialize};
use syntax::Span;
use verify::{Census, ModelErrors, grouped};

use crate::anchors::anchor;
use crate::{Report, Spot, Status};

/// What the state space tells for free.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Facts {
    /// The net has finitely many markings, and they were counted.
    Known {
        markings: String,
        /// For each declared place, the most over its instances.
        bounds: Vec<(Spot, i64)>,
        /// The declared transitions of which no instance ever fires.
        dead: Vec<Spot>,
    },
    Infinite,
    /// With the reason why the markings were not counted.
    Unknown(String),
}

impl Facts {
    /// Sums a census up by declaration.
    pub fn of(model: &Model, net: &Net, census: &Census) -> Facts {
        if census.is_infinite {
            return Facts::Infinite;
        }
        let mut bounds = BTreeMap::new();
        let mut fires = BTreeMap::new();
        for (place, most) in net.places.iter().zip(&census.bounds) {
            let known = bounds.entry(place.origin.0).or_insert(*most);
            *known = (*known).max(*most);
        }
        for (transition, does) in net.transitions.iter().zip(&census.fires) {
            *fires.entry(transition.origin.0).or_insert(false) |= does;
        }
        let spot = |origin| Spot::of(model, net::Origin(origin));
        Facts::Known {
            markings: census.markings.to_string(),
            bounds: bounds.into_iter().map(|(origin, most)| (spot(origin), most)).collect(),
            dead: fires
                .into_iter()
                .filter(|(_, does)| !does)
                .map(|(origin, _)| spot(origin))
                .collect(),
        }
    }
}

/// All that checks have found about one file, and what they are still looking for.
#[derive(Clone, Debug, Default)]
pub struct Verdicts {
    /// For the very text on screen.
    pub reports: Vec<Report>,
    pub facts: Option<Facts>,
    pub hints: Option<crate::HintFacts>,
    pub structure: Option<crate::Structure>,
    pub averages: Option<crate::Averages>,
    /// By name, the summaries of verdicts for an earlier text.
    pub stale: BTreeMap<String, String>,
    /// While a check runs, the properties that it has yet to decide.
    pub running: Option<BTreeSet<String>>,
    /// By name, why the check of a property was cut short.
    pub halted: BTreeMap<String, String>,
}

/// Where one property stands.
#[derive(Clone, Copy, Debug)]
pub enum Standing<'v> {
    Reported(&'v Report),
    Running,
    /// Its check was cut short, for this reason.
    Halted(&'v str),
    /// With the summary of the verdict for an earlier text.
    Stale(&'v str),
    Unchecked,
}

/// What a click on a lens, or a command, asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Decide what is not remembered.
    Check,
    /// Check again, and set aside what is remembered.
    Rerun,
    /// Check with a longer time limit.
    RunLonger,
    Stop,
    ShowTrace,
    /// Search for better hints.
    Tune,
    /// Run the standard analyses.
    Analyze,
    /// Add the trace to the file as a scenario.
    KeepScenario,
}

/// A few words above a declaration, which can be clicked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lens {
    pub span: Span,
    pub title: String,
    pub action: Action,
    /// Or else the whole file.
    pub property: Option<String>,
}

impl Standing<'_> {
    /// As a lens or an inlay hint says it.
    pub fn words(self) -> String {
        match self {
            // A number is no verdict, and a tick would make an estimate look proven.
            Standing::Reported(report @ Report { measured: Some(_), value: Some(_), .. }) => {
                report.summary()
            }
            Standing::Reported(report) => {
                let sign = report.status.sign();
                format!(
                    "{sign} {}{}",
                    report.summary(),
                    if report.vacuous.is_empty() { "" } else { " vacuously" }
                )
            }
            Standing::Running => "running…".into(),
            Standing::Halted(reason) => format!("? unknown: {reason}"),
            Standing::Stale(_) => "stale".into(),
            Standing::Unchecked => "not checked".into(),
        }
    }

    /// Of the instances of a module's property, the one that is shown has the greatest.
    fn urgency(self) -> u8 {
        match self {
            Standing::Reported(report) if report.status == Status::Holds => 0,
            Standing::Reported(report) if report.status == Status::Unknown => 1,
            Standing::Reported(_) => 3,
            _ => 2,
        }
    }
}

impl Verdicts {
    /// Takes the verdicts off the text, which has changed.
    pub fn outdate(&mut self) {
        self.stale
            .extend(self.reports.drain(..).map(|report| (report.name.clone(), report.summary())));
        self.facts = None;
        self.hints = None;
        self.structure = None;
        self.averages = None;
        self.halted.clear();
    }

    /// Where the property of this name stands.
    pub fn of(&self, name: &str) -> Standing<'_> {
        match (self.reports.iter().find(|report| report.name == name), self.stale.get(name)) {
            (Some(report), _) => Standing::Reported(report),
            _ if self.running.iter().any(|running| running.contains(name)) => Standing::Running,
            _ if let Some(reason) = self.halted.get(name) => Standing::Halted(reason),
            (_, Some(summary)) => Standing::Stale(summary),
            _ => Standing::Unchecked,
        }
    }

    /// The name and standing of a declared property; in a module, those of its worst instance.
    pub(crate) fn declared(&self, model: &Model, id: DefId) -> (String, Standing<'_>) {
        let found = model.program.definition(id);
        let at = model.program.location(id);
        let net = model.net.as_ref().filter(|_| found.module.is_some());
        let properties = net.into_iter().flat_map(|net| &net.properties);
        let instances = properties.filter(|property| model.location(property.origin) == at);
        let worst = instances
            .map(|property| &property.name)
            .max_by_key(|name| self.of(name).urgency())
            .unwrap_or(&found.name);
        (worst.clone(), self.of(worst))
    }

    /// The most tokens that any instance of a declared place holds, if that is known.
    pub(crate) fn bound(&self, program: &Program, place: Location) -> Option<i64> {
        let Facts::Known { bounds, .. } = self.facts.as_ref()? else {
            return self.structure.as_ref()?.of_place(program, place)?.most;
        };
        bounds
            .iter()
            .find(|(spot, _)| {
                spot.start == place.span.start && spot.location(program) == Some(place)
            })
            .map(|(_, most)| *most)
    }
}

/// One property of a file or of its imports.
pub struct Entry<'v> {
    pub name: String,
    /// Its name in the root file, or the import that brings it.
    pub span: Span,
    pub standing: Standing<'v>,
}

/// Every property, then the model error if there is one.
pub fn overview<'v>(model: &Model, verdicts: &'v Verdicts) -> Vec<Entry<'v>> {
    let program = &model.program;
    let named: Vec<(String, Option<Location>)> = match &model.net {
        Some(net) => crate::properties(net)
            .iter()
            .map(|found| {
                (
                    found.name.clone(),
                    (!net.properties.is_empty()).then(|| model.location(found.origin)),
                )
            })
            .collect(),
        None => {
            let all = program
                .files()
                .flat_map(|file| file.definitions())
                .filter(|(_, found)| found.kind == DefKind::Property && found.module.is_none());
            all.map(|(id, found)| (found.name.clone(), Some(program.location(id))))
                .filter(|(name, _)| !name.is_empty())
                .collect()
        }
    };
    let errors = verdicts.reports.iter().filter(|report| report.kind == Report::MODEL);
    let errors = errors.map(|report| Entry {
        name: report.name.clone(),
        span: report.anchor(program),
        standing: Standing::Reported(report),
    });
    let properties = named.into_iter().map(|(name, at)| {
        let standing = verdicts.of(&name);
        let span = match standing {
            Standing::Reported(report) if at.is_none() => report.anchor(program),
            _ => anchor(program, at),
        };
        Entry { name, span, standing }
    });
    properties.chain(errors).collect()
}

/// "59,049", or "5.15e47".
fn roughly(count: &str) -> String {
    if count.len() <= 15 {
        grouped(count)
    } else {
        format!("{}.{}e{}", &count[..1], &count[1..3], count.len() - 1)
    }
}

/// A reason without the remarks that follow it, which the hover has.
fn gist(reason: &str) -> &str {
    reason.split("; ").next().unwrap_or(reason)
}

/// The words of a property's lens. It does not repeat a reason that the file's lens gives.
fn lens_words(standing: Standing, verdicts: &Verdicts) -> String {
    let Standing::Reported(Report { status: Status::Unknown, reason: Some(reason), .. }) = standing
    else {
        return standing.words();
    };
    match &verdicts.facts {
        _ if gist(reason).ends_with(ModelErrors::AWAITED) => format!("? {}", ModelErrors::AWAITED),
        Some(Facts::Unknown(told)) if told == reason => "? unknown".into(),
        _ => format!("? unknown: {}", gist(reason)),
    }
}

/// Those for the whole file, on its first declaration, then those of each property.
pub fn lenses(model: &Model, verdicts: &Verdicts) -> Vec<Lens> {
    let root = model.program.file(model.program.root);
    let mut lenses = Vec::new();
    let mut add = |span, title: &str, action, property: Option<&String>| {
        lenses.push(Lens { span, title: title.into(), action, property: property.cloned() })
    };
    let has_net =
        model.program.files().flat_map(|file| file.definitions()).any(|(_, found)| {
            matches!(found.kind, DefKind::Place | DefKind::Var | DefKind::Property)
        });
    if let Some(first) = root.tree.declarations.first().filter(|_| has_net) {
        let (title, action) = match &verdicts.facts {
            _ if verdicts.running.is_some() => ("checking… stop".into(), Action::Stop),
            Some(Facts::Known { markings, .. }) => (
                format!("{} marking{}", roughly(markings), if markings == "1" { "" } else { "s" }),
                Action::Rerun,
            ),
            Some(Facts::Infinite) => ("infinitely many markings".into(), Action::Rerun),
            Some(Facts::Unknown(reason)) => {
                (format!("markings unknown: {}", gist(reason)), Action::RunLonger)
            }
            None => ("check".into(), Action::Check),
        };
        add(first.name.span, &title, action, None);
        for report in verdicts.reports.iter().filter(|report| report.declared.is_none()) {
            let action = if report.steps.is_some() { Action::ShowTrace } else { Action::Rerun };
            add(
                first.name.span,
                &format!("{}: {}", report.name, lens_words(Standing::Reported(report), verdicts)),
                action,
                Some(&report.name),
            );
        }
    }
    for (id, found) in root.definitions().filter(|(_, found)| found.kind == DefKind::Property) {
        let (name, standing) = verdicts.declared(model, id);
        let (main, more): (_, &[_]) = match standing {
            Standing::Reported(report) if report.status == Status::Unknown => {
                (Action::RunLonger, &[("run longer", Action::RunLonger)])
            }
            Standing::Reported(report) if report.steps.is_some() => {
                (Action::ShowTrace, &[("re-run", Action::Rerun)])
            }
            Standing::Reported(_) => (Action::Rerun, &[("re-run", Action::Rerun)]),
            Standing::Running => (Action::Stop, &[("stop", Action::Stop)]),
            Standing::Halted(_) | Standing::Stale(_) | Standing::Unchecked => {
                (Action::Check, &[("check", Action::Check)])
            }
        };
        add(found.name_span, &lens_words(standing, verdicts), main, Some(&name));
        for (title, action) in more.iter() {
            add(found.name_span, title, *action, Some(&name));
        }
    }
    lenses
}

/// As in "≤ 3", or how the place grows without bound.
fn bound_in_words(program: &Program, verdicts: &Verdicts, place: Location) -> Option<String> {
    if let Some(most) = verdicts.bound(program, place) {
        return Some(format!("≤ {}", grouped(most)));
    }
    let facts = verdicts.structure.as_ref()?.of_place(program, place)?;
    facts.pump.as_ref().map(Report::summary)
}

/// The verdicts of properties and the bounds of places that end in a range.
/// Each with the offset at which it stands.
pub fn inlay_hints(model: &Model, verdicts: &Verdicts, range: Span) -> Vec<(u32, String)> {
    hints_of(model, verdicts, range, &[DefKind::Property, DefKind::Place])
}

/// Only the bounds, for an editor whose lenses have the verdicts.
pub fn bound_hints(model: &Model, verdicts: &Verdicts, range: Span) -> Vec<(u32, String)> {
    hints_of(model, verdicts, range, &[DefKind::Place])
}

fn hints_of(
    model: &Model,
    verdicts: &Verdicts,
    range: Span,
    kinds: &[DefKind],
) -> Vec<(u32, String)> {
    let program = &model.program;
    let hint = |(id, found): (DefId, &sema::Definition)| {
        let words = match found.kind {
            _ if !range.touches(found.span.end) || !kinds.contains(&found.kind) => return None,
            DefKind::Property => match verdicts.declared(model, id).1 {
                Standing::Unchecked => return None,
                standing => standing.words(),
            },
            DefKind::Place => bound_in_words(program, verdicts, program.location(id))?,
            _ => return None,
        };
        Some((found.span.end, words))
    };
    program.file(program.root).definitions().filter_map(hint).collect()
}
