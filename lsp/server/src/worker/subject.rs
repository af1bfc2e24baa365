//! A file as the worker last saw it, and what the server has been told of it.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use budget::Budget;
use ide::{Facts, HintFacts, Report, Spot, Structure};
use sema::Model;
use verify::{Answer, Detail, Invariants, Meaning, ModelErrors, Options, Verdict, Weighing};

use super::errand::Errand;
use super::process::Event;
use super::run::{Request, Run, Shared};
use super::{Check, Role, Update, Work};
use crate::Settings;

/// Evaluation steps for replaying the traces of one update.
const MAX_REPLAYING: u64 = 200_000_000;

pub(super) struct Subject {
    pub number: u64,
    pub meaning: Arc<Meaning>,
    pub run: Option<Run>,
    model: Model,
    settings: Settings,
    role: Role,
    /// For each property, what marks the last report sent.
    told: Vec<Option<Told>>,
    errors: Option<ModelErrors>,
    has_told_facts: bool,
    /// What the last update said was running; nothing before the first.
    told_running: Option<Option<BTreeSet<String>>>,
    memory_version: Option<u64>,
    /// Whether the hints are to be weighed once the check has ended.
    wants_weighing: bool,
    weighing: Option<Errand<Option<Weighing>>>,
    /// Whether the net is infinite, from when its places are due for a study until that has begun.
    wants_study: Option<bool>,
    study: Option<Errand<(Invariants, Vec<Answer>)>>,
}

#[derive(PartialEq)]
struct Told {
    verdict: Verdict,
    vacuous: usize,
    is_final: bool,
}

fn patience() -> impl Fn() -> bool {
    let steps = Cell::new(0);
    move || steps.replace(steps.get() + 1) > MAX_REPLAYING
}

impl Subject {
    /// Nothing if the model has errors.
    pub(super) fn new(
        number: u64,
        model: Model,
        settings: Settings,
        role: Role,
    ) -> Option<Subject> {
        let net = model.net.clone()?;
        let properties = if role.is_library {
            net.properties.clone()
        } else {
            ide::properties(&net).into_owned()
        };
        let meaning = Arc::new(Meaning::of(net, properties).under(settings.options()));
        let told = meaning.properties().iter().map(|_| None).collect();
        Some(Subject {
            number,
            meaning,
            run: None,
            model,
            settings,
            role,
            told,
            errors: None,
            has_told_facts: role.is_closed,
            told_running: None,
            memory_version: None,
            wants_weighing: false,
            weighing: None,
            wants_study: None,
            study: None,
        })
    }

    fn is_running(&self, at: usize) -> bool {
        self.run
            .iter()
            .any(|run| run.asked.iter().any(|asked| self.meaning.asks_as(at, &run.meaning, *asked)))
    }

    /// Starts a check of what is not remembered, unless one is under way. Old traces are tried first.
    pub(super) fn check(
        &mut self,
        check: &Check,
        shared: &Arc<Shared>,
        events: Sender<Event>,
    ) -> io::Result<()> {
        let meaning = &*self.meaning;
        let limits = self.settings.limits();
        let interrupt = &patience();
        let mut kept = shared.lock();
        let mut asked = Vec::from_iter((0..self.told.len()).filter(|at| {
            check.only.as_ref().is_none_or(|only| *only == meaning.properties()[*at].name)
        }));
        if check.is_afresh {
            for at in asked.iter() {
                kept.memory.forget(meaning, *at);
            }
        }
        let errors = kept.memory.errors(meaning, limits, interrupt);
        asked.retain(|at| {
            match kept.memory.recall(meaning, *at, errors.as_ref(), limits, interrupt) {
                Some(recalled) => !recalled.is_final,
                // A proof for an untouched slice only waits for the search for model errors.
                None if errors.is_none() && kept.memory.has_proof(meaning, *at) => false,
                None => {
                    kept.work.replays += u64::from(kept.memory.replay(meaning, *at, interrupt));
                    true
                }
            }
        });
        let is_empty = ide::properties(meaning.net()).is_empty();
        let wants_census = check.only.is_none()
            && !is_empty
            && !self.role.is_closed
            && (check.is_afresh || kept.memory.census(meaning, limits).is_none());
        drop(kept);
        let hints = &meaning.net().hints;
        self.wants_weighing = self.settings.options().hints
            && !self.role.is_closed
            && hints.orders.len() + hints.clusters.len() + hints.unfold.len() > 0;
        self.run = self.run.take().filter(|run| !run.has_ended());
        let is_alike =
            |run: &Run| run.budget.limits() == limits && run.meaning.has_circumstances_of(meaning);
        let is_under_way = self.run.as_ref().is_some_and(is_alike)
            && asked.iter().all(|at| self.is_running(*at))
            && (!wants_census || self.run.as_ref().is_some_and(|run| run.has_census))
            && !check.is_afresh;
        if is_under_way || (asked.is_empty() && !wants_census && (errors.is_some() || is_empty)) {
            return Ok(());
        }
        // What the replaced check had yet to decide is not dropped.
        let others = Vec::from_iter(
            (0..self.told.len())
                .filter(|at| check.only.is_some() && !asked.contains(at) && self.is_running(*at)),
        );
        asked.extend(others);
        let options =
            Options { census: wants_census.then_some(Detail::Elements), ..self.settings.options() };
        let request = Request {
            meaning: self.meaning.clone(),
            asked,
            options,
            budget: Budget::new(limits),
            is_afresh: check.is_afresh,
        };
        self.run = Some(Run::start(request, self.run.take(), shared.clone(), events)?);
        Ok(())
    }

    /// Starts to weigh the hints when that is due, and gives the result once.
    fn weigh(&mut self, events: &Sender<Event>) -> Option<HintFacts> {
        if self.run.is_none() && std::mem::take(&mut self.wants_weighing) {
            let net = self.meaning.net().clone();
            let limits = self.settings.limits();
            let job =
                move |budget: &Budget| verify::weigh_hints(&net, limits.time / 4, budget).ok();
            self.weighing = Errand::start(limits, events.clone(), job).ok();
        }
        Some(HintFacts::of(&self.model, self.meaning.net(), &self.weighing.as_ref()?.take()??))
    }

    /// The same for invariants, and for the bounds that an infinite net's census does not have.
    fn study(&mut self, events: &Sender<Event>) -> Option<Structure> {
        if let Some(is_infinite) = self.wants_study.take_if(|_| self.run.is_none()) {
            let net = self.meaning.net().clone();
            let limits = self.settings.limits();
            let options = self.settings.options();
            let job = move |budget: &Budget| {
                let invariants =
                    verify::invariants(&net, &budget.slice(limits.time / 4)).unwrap_or_default();
                let bounds = is_infinite.then(|| {
                    verify::place_bounds(&net, options, &budget.slice(limits.time / 2)).raw
                });
                (invariants, bounds.unwrap_or_default())
            };
            self.study = Errand::start(limits, events.clone(), job).ok();
        }
        let (invariants, bounds) = self.study.as_ref()?.take()?;
        Some(Structure::of(&self.model, self.meaning.net(), &invariants, &bounds))
    }

    /// What the server has not been told yet, if anything.
    pub(super) fn update(&mut self, shared: &Shared, events: &Sender<Event>) -> Option<Update> {
        // Looked at before the memory, so that the last update has all that the check found.
        self.run = self.run.take().filter(|run| !run.has_ended());
        let hints = self.weigh(events);
        let mut kept = shared.lock();
        let mut reports = Vec::new();
        let mut facts = None;
        let meaning = &*self.meaning;
        let net = self.meaning.net();
        let limits = self.settings.limits();
        let interrupt = &patience();
        if self.memory_version.replace(kept.memory.version()) != self.memory_version {
            if matches!(self.errors, None | Some(ModelErrors::Unknown(_))) {
                self.errors = kept.memory.errors(meaning, limits, interrupt);
                reports.extend(
                    self.errors
                        .iter()
                        .filter_map(|errors| Report::of_model_errors(&self.model, net, errors)),
                );
            }
            let may_improve = |told: &Told| {
                !told.is_final || matches!(told.verdict, Verdict::Holds | Verdict::Unknown(_))
            };
            for (at, told) in self
                .told
                .iter_mut()
                .enumerate()
                .filter(|(_, told)| told.as_ref().is_none_or(may_improve))
            {
                let Some(recalled) =
                    kept.memory.recall(meaning, at, self.errors.as_ref(), limits, interrupt)
                else {
                    continue;
                };
                let now = Told {
                    verdict: recalled.outcome.verdict.clone(),
                    vacuous: recalled.vacuous.len(),
                    is_final: recalled.is_final,
                };
                if told.replace(now) != *told {
                    let vacuous = recalled
                        .vacuous
                        .iter()
                        .map(|premise| Spot::of(&self.model, *premise))
                        .collect();
                    reports.push(Report {
                        vacuous,
                        ..Report::of_property(
                            &self.model,
                            net,
                            &meaning.properties()[at],
                            &recalled.outcome,
                        )
                    });
                }
            }
            if let Some(census) =
                kept.memory.census(meaning, limits).filter(|_| !self.has_told_facts)
            {
                self.has_told_facts = true;
                self.wants_study = Some(census.as_ref().is_ok_and(|census| census.is_infinite));
                facts =
                    Some(census.map_or_else(Facts::Unknown, |census| {
                        Facts::of(&self.model, net, &census)
                    }));
            }
        }
        let is_open = |at: &usize| {
            self.told[*at].is_none()
                && (self.is_running(*at) || kept.memory.has_proof(meaning, *at))
        };
        let running = self.run.as_ref().map(|_| {
            (0..self.told.len())
                .filter(is_open)
                .map(|at| meaning.properties()[at].name.clone())
                .collect()
        });
        let has_changed = self.told_running.replace(running.clone()) != self.told_running;
        let work = Work { remembered: kept.memory.entries(), ..kept.work };
        drop(kept);
        let structure = self.study(events);
        (has_changed
            || !reports.is_empty()
            || facts.is_some()
            || hints.is_some()
            || structure.is_some())
        .then_some(Update { hints, structure, reports, facts, running, work })
    }
}
