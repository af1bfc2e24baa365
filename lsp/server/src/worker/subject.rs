//! A file as the worker last saw it, and what the server has been told of it.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use budget::Budget;
use ide::{Averages, Facts, HintFacts, Report, Spot, Structure};
use net::{Interrupt, Net};
use sema::Model;
use verify::{
    Answer, Detail, Invariants, LongRun, Meaning, Memory, ModelErrors, Options, Verdict, Weighing,
};

use super::errand::Errand;
use super::run::{Kept, Request, Run, Shared};
use super::{Check, Event, Headway, Role, Update, Work};
use crate::Settings;

/// Evaluation steps for replaying the traces of one update.
const MAX_REPLAYING: u64 = 200_000_000;

/// Long-run figures, with the net whose places and transitions they number.
type Means = (Arc<Net>, LongRun);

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
    /// Whether the long-run figures are to be found once the check has ended.
    wants_averages: bool,
    averaging: Option<Errand<Option<Means>>>,
}

#[derive(PartialEq)]
struct Told {
    verdict: Verdict,
    vacuous: usize,
    is_final: bool,
}

impl Told {
    fn may_improve(&self) -> bool {
        !self.is_final || matches!(self.verdict, Verdict::Holds | Verdict::Unknown(_))
    }
}

/// An interrupt that fires after [`MAX_REPLAYING`] steps.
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
            wants_averages: false,
            averaging: None,
        })
    }

    fn is_running(&self, at: usize) -> bool {
        self.run
            .iter()
            .any(|run| run.asked.iter().any(|asked| self.meaning.asks_as(at, &run.meaning, *asked)))
    }

    /// Whether a property needs a check, given what is remembered. If so, its old trace is tried.
    fn needs_check(
        &self,
        at: usize,
        kept: &mut Kept,
        errors: Option<&ModelErrors>,
        interrupt: Interrupt,
    ) -> bool {
        let meaning = &*self.meaning;
        let limits = self.settings.limits();
        if let Some(recalled) = kept.memory.recall(meaning, at, errors, limits, interrupt) {
            return !recalled.is_final;
        }
        // A proof for an untouched slice only waits for the search for model errors.
        if errors.is_none() && kept.memory.has_proof(meaning, at) {
            return false;
        }
        if kept.memory.replay(meaning, at, interrupt) {
            kept.work.replays += 1;
        }
        true
    }

    fn has_hints_to_weigh(&self) -> bool {
        let hints = &self.meaning.net().hints;
        let has_hints = hints.orders.len() + hints.clusters.len() + hints.unfold.len() > 0;
        has_hints && self.settings.options().hints && !self.role.is_closed
    }

    /// Whether the present run will find all this, under the same limits and circumstances.
    fn is_under_way(&self, asked: &[usize], wants_census: bool) -> bool {
        let Some(run) = &self.run else { return false };
        run.budget.limits() == self.settings.limits()
            && run.meaning.has_circumstances_of(&self.meaning)
            && asked.iter().all(|at| self.is_running(*at))
            && (run.has_census || !wants_census)
    }

    /// Starts a check of what is not remembered, unless one is under way. Old traces are tried first.
    pub(super) fn check(
        &mut self,
        check: &Check,
        shared: &Arc<Shared>,
        events: Sender<Event>,
    ) -> io::Result<()> {
        let meaning = &*self.meaning;
        let properties = meaning.properties();
        let limits = self.settings.limits();
        let interrupt = &patience();
        let mut asked =
            Vec::from_iter((0..properties.len()).filter(|at| check.covers(&properties[*at].name)));

        let mut kept = shared.lock();
        if check.is_afresh {
            for at in &asked {
                kept.memory.forget(meaning, *at);
            }
        }
        let errors = kept.memory.errors(meaning, limits, interrupt);
        asked.retain(|at| self.needs_check(*at, &mut kept, errors.as_ref(), interrupt));
        let is_empty = ide::properties(meaning.net()).is_empty();
        let shows_census = check.only.is_none() && !is_empty && !self.role.is_closed;
        let wants_census =
            shows_census && (check.is_afresh || kept.memory.census(meaning, limits).is_none());
        drop(kept);

        self.wants_weighing = self.has_hints_to_weigh();
        self.run = self.run.take().filter(|run| !run.has_ended());
        let is_all_known = asked.is_empty() && !wants_census && (errors.is_some() || is_empty);
        if is_all_known || (!check.is_afresh && self.is_under_way(&asked, wants_census)) {
            return Ok(());
        }
        if check.only.is_some() {
            // What the replaced check had yet to decide is not dropped.
            for at in 0..properties.len() {
                if !asked.contains(&at) && self.is_running(at) {
                    asked.push(at);
                }
            }
        }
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

    /// The same for the means of places and the throughputs of transitions.
    fn average(&mut self, shared: &Arc<Shared>, events: &Sender<Event>) -> Option<Averages> {
        if self.run.is_none() && std::mem::take(&mut self.wants_averages) {
            let net = self.meaning.net().clone();
            let shared = shared.clone();
            let job = move |budget: &Budget| shared.long_run(&net, budget);
            self.averaging = Errand::start(self.settings.limits(), events.clone(), job).ok();
        }
        let (net, long_run) = self.averaging.as_ref()?.take()??;
        Some(Averages::of(&self.model, &net, &long_run))
    }

    /// The report on a model error, when one is first known.
    fn new_error_report(&mut self, memory: &mut Memory, interrupt: Interrupt) -> Option<Report> {
        if !matches!(self.errors, None | Some(ModelErrors::Unknown(_))) {
            return None;
        }
        self.errors = memory.errors(&self.meaning, self.settings.limits(), interrupt);
        Report::of_model_errors(&self.model, self.meaning.net(), self.errors.as_ref()?)
    }

    /// The report on a property, if the memory has other news of it than the last one sent.
    fn new_report(
        &mut self,
        at: usize,
        memory: &mut Memory,
        interrupt: Interrupt,
    ) -> Option<Report> {
        if !self.told[at].as_ref().is_none_or(Told::may_improve) {
            return None;
        }
        let meaning = &*self.meaning;
        let limits = self.settings.limits();
        let recalled = memory.recall(meaning, at, self.errors.as_ref(), limits, interrupt)?;
        let now = Some(Told {
            verdict: recalled.outcome.verdict.clone(),
            vacuous: recalled.vacuous.len(),
            is_final: recalled.is_final,
        });
        if self.told[at] == now {
            return None;
        }
        self.told[at] = now;
        let vacuous = recalled.vacuous.iter().map(|premise| Spot::of(&self.model, *premise));
        let property = &meaning.properties()[at];
        let report = Report::of_property(&self.model, meaning.net(), property, &recalled.outcome);
        Some(Report { vacuous: vacuous.collect(), ..report })
    }

    /// What the census tells, once. The places are then due for a study.
    fn new_facts(&mut self, memory: &mut Memory) -> Option<Facts> {
        let census = memory.census(&self.meaning, self.settings.limits())?;
        if self.has_told_facts {
            return None;
        }
        self.has_told_facts = true;
        self.wants_study = Some(census.as_ref().is_ok_and(|census| census.is_infinite));
        self.wants_averages = ide::is_timed(self.meaning.net())
            && census.as_ref().is_ok_and(|census| !census.is_infinite);
        Some(match census {
            Ok(census) => Facts::of(&self.model, self.meaning.net(), &census),
            Err(reason) => Facts::Unknown(reason),
        })
    }

    /// The properties without a report that can expect one from the present run.
    fn undecided(&self, memory: &Memory) -> BTreeSet<String> {
        let untold = (0..self.told.len()).filter(|at| self.told[*at].is_none());
        let open = untold.filter(|at| self.is_running(*at) || memory.has_proof(&self.meaning, *at));
        open.map(|at| self.meaning.properties()[at].name.clone()).collect()
    }

    /// How the present run is going, if it has said so since the last call.
    pub(super) fn headway(&self) -> Option<Headway> {
        let run = self.run.as_ref()?;
        let (headway, waiting) = run.take_headway()?;
        let waits = |at: &usize| {
            self.told[*at].is_none()
                && waiting.iter().any(|asked| self.meaning.asks_as(*at, &run.meaning, *asked))
        };
        let names =
            (0..self.told.len()).filter(waits).map(|at| self.meaning.properties()[at].name.clone());
        Some(Headway { words: headway.to_string(), waiting: names.collect() })
    }

    /// What the server has not been told yet, if anything.
    pub(super) fn update(
        &mut self,
        shared: &Arc<Shared>,
        events: &Sender<Event>,
    ) -> Option<Update> {
        // Looked at before the memory, so that the last update has all that the check found.
        self.run = self.run.take().filter(|run| !run.has_ended());
        let hints = self.weigh(events);

        let mut kept = shared.lock();
        let mut reports = Vec::new();
        let mut facts = None;
        let version = Some(kept.memory.version());
        if self.memory_version != version {
            self.memory_version = version;
            let interrupt = &patience();
            reports.extend(self.new_error_report(&mut kept.memory, interrupt));
            for at in 0..self.told.len() {
                reports.extend(self.new_report(at, &mut kept.memory, interrupt));
            }
            facts = self.new_facts(&mut kept.memory);
        }
        let running = self.run.is_some().then(|| self.undecided(&kept.memory));
        let work = Work { remembered: kept.memory.entries(), ..kept.work };
        drop(kept);

        let structure = self.study(events);
        let averages = self.average(shared, events);
        let has_news = self.told_running.as_ref() != Some(&running)
            || !reports.is_empty()
            || facts.is_some()
            || hints.is_some()
            || structure.is_some()
            || averages.is_some();
        self.told_running = Some(running.clone());
        has_news.then_some(Update { hints, structure, averages, reports, facts, running, work })
    }
}
