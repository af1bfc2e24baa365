//! `tessera merge`: joins the reports of shards into the one that the whole check would give.
//!
//! It goes by the list of subjects that each shard carries, so what no shard has answered is `unknown`.

mod part;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use ide::{Cell, Plan, Report, Row, Status, Sweep};
use serde_json::{Value, json};

use crate::human;
use crate::options::{Format, Notation};
use crate::session::{Exit, Session};
use crate::shard::{Heading, Shard, Share, Subject};
use crate::sweep::{self, Order, Plotting};
use part::{Findings, Parts, is_model_error, status, text};

const MOST_SHARDS_NAMED: usize = 20;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What each `check --shard K/N --format json` printed
    #[arg(required = true, value_name = "FILE")]
    reports: Vec<PathBuf>,
    /// How to print results
    #[arg(long, default_value = "human")]
    format: Notation,
    #[command(flatten)]
    plotting: Plotting,
}

/// The shards that are there, and what all of them say of the whole.
struct Merger<'p> {
    parts: &'p Parts,
    whole: &'p Share,
    owners: Vec<Vec<usize>>,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::printing(arguments.format);
    if let Err(reason) = merge(&mut session, arguments) {
        session.fail(&reason);
    }
    session.finish()
}

fn merge(session: &mut Session, arguments: &Arguments) -> Result<(), String> {
    let parts = &part::read_all(session, &arguments.reports)?;
    let whole = &parts.values().next().ok_or("no shard has left a report")?.share;
    let merger = Merger { parts, whole, owners: whole.owners() };
    let plan = whole.plan.clone().unwrap_or_default();
    let order = Order::new(plan, arguments.format, &arguments.plotting)?;
    if order.is_some() && whole.plan.is_none() && !whole.subjects.is_empty() {
        return Err("only the shards of a sweep merge into CSV".into());
    }
    let findings = Vec::from_iter(parts.values().map(|part| &part.findings));
    adopt_diagnostics(session, &findings);
    for part in parts.values() {
        session.worsen(Exit::of_code(part.share.exit).unwrap_or(Exit::BadInput));
    }
    merger.warn_of_missing_shards(session);
    match order.zip(whole.plan.as_ref()) {
        // The sweep was refused, as the diagnostics say.
        Some(_) if whole.subjects.is_empty() => {}
        Some((order, plan)) => merger.join_sweep(session, &order, plan),
        None => merger.join_files(session, &findings, arguments.format),
    }
    Ok(())
}

/// The items of all lists, without those that an earlier list has.
fn union<'v>(lists: impl Iterator<Item = &'v Vec<Value>>) -> Vec<&'v Value> {
    let mut seen = HashSet::new();
    let mut all = Vec::new();
    for list in lists {
        all.extend(list.iter().filter(|item| !seen.contains(item)));
        seen.extend(list);
    }
    all
}

fn adopt_diagnostics(session: &mut Session, findings: &[&Findings]) {
    for found in union(findings.iter().map(|each| &each.diagnostics)) {
        if found["severity"] == "error" {
            session.worsen(Exit::BadInput);
        }
        if session.format == Format::Json {
            session.keep_diagnostic(found.clone());
            continue;
        }
        let [severity, code, message] = ["severity", "code", "message"].map(|key| text(found, key));
        let line = format!("{severity}[{code}]: {message}{}", place(found));
        human::print_aside(&human::harmless(&line));
    }
}

/// A line with the place of a diagnostic or a result, if it has one.
fn place(found: &Value) -> String {
    let line = |file| format!("\n  at {file}:{}:{}", found["line"], found["column"]);
    found["file"].as_str().map(line).unwrap_or_default()
}

fn adopt_parameter(session: &mut Session, set: &Value) {
    if session.format == Format::Json {
        return session.append("parameters", set.clone());
    }
    let [name, value, source] = ["name", "value", "source"].map(|key| text(set, key));
    human::print(&human::harmless(&format!("{name} = {value}, set by {source}")));
}

/// For a person, the result must be in words.
fn adopt_result(session: &mut Session, result: Value) {
    let status = status(&result).unwrap_or(Status::Unknown);
    session.worsen(status.into());
    if session.format == Format::Json {
        return session.append("results", result);
    }
    let mut lines = text(&result, "message").lines();
    let mut told = format!("{} {}", status.sign(), lines.next().unwrap_or_default());
    if matches!(status, Status::Violated | Status::Error) {
        told += &place(&result);
        for (at, step) in result["steps"].as_array().into_iter().flatten().enumerate() {
            if at == human::MOST_STEPS {
                told += "\n  … `--format json` has all steps";
                break;
            }
            told += &format!("\n  {}. {}", at + 1, text(step, "message"));
        }
    }
    told.extend(lines.flat_map(|line| ["\n  ", line]));
    human::print(&human::harmless(&told));
}

impl Merger<'_> {
    fn warn_of_missing_shards(&self, session: &mut Session) {
        let count = self.whole.shard.count;
        let missing = Vec::from_iter((1..=count).filter(|index| !self.parts.contains_key(index)));
        if missing.is_empty() {
            return;
        }
        let named = Vec::from_iter(missing.iter().take(MOST_SHARDS_NAMED).map(usize::to_string));
        let more = if missing.len() > named.len() { ", …" } else { "" };
        let message =
            format!("{} of {count} shards missing: {}{more}", missing.len(), named.join(", "));
        session.warn("W0014", &message);
        session.worsen(Exit::Unknown);
    }

    /// Why there is no result from this shard.
    fn absence(&self, index: usize) -> String {
        let shard = Shard { index, ..self.whole.shard };
        let what = if self.parts.contains_key(&index) { "was stopped early" } else { "is missing" };
        format!("shard {shard} {what}")
    }

    /// A result for each property of a subject, then the first model error. `found` are those of the shards.
    fn results(&self, at: usize, found: &[&Value], is_in_words: bool) -> Vec<Value> {
        let Subject { model, properties } = &self.whole.subjects[at];
        let (errors, found): (Vec<&Value>, Vec<&Value>) =
            found.iter().partition(|it| is_model_error(it));
        let by_name: HashMap<_, _> = found.into_iter().map(|it| (text(it, "name"), it)).collect();
        let mut results = Vec::new();
        for (Heading { name, kind }, owner) in properties.iter().zip(&self.owners[at]) {
            if let Some(result) = by_name.get(name.as_str()) {
                results.push((*result).clone());
                continue;
            }
            let reason = self.absence(*owner);
            let mut result = json!({"name": name, "kind": kind, "verdict": "unknown", "engine": null, "reason": reason, "model": model});
            if is_in_words {
                result["message"] = format!("{name} is unknown: {reason}").into();
            }
            results.push(result);
        }
        results.extend(errors.first().copied().cloned());
        results
    }

    fn join_files(&self, session: &mut Session, findings: &[&Findings], notation: Notation) {
        let is_in_words = notation != Notation::Json;
        let mut by_model: HashMap<_, Vec<_>> = HashMap::new();
        for part in self.parts.values() {
            for result in if is_in_words { &part.share.in_words } else { &part.findings.results } {
                by_model.entry(text(result, "model")).or_default().push(result);
            }
        }
        let parameters = union(findings.iter().map(|each| &each.parameters));
        session.set("results", json!([]));
        for (at, Subject { model, .. }) in self.whole.subjects.iter().enumerate() {
            if session.format == Format::Human && self.whole.subjects.len() > 1 {
                human::print(&format!("{}:", human::harmless(model)));
            }
            for set in parameters.iter().filter(|set| set["model"] == *model) {
                adopt_parameter(session, set);
            }
            let found = by_model.remove(model.as_str()).unwrap_or_default();
            for result in self.results(at, &found, is_in_words) {
                adopt_result(session, result);
            }
        }
    }

    fn join_sweep(&self, session: &mut Session, order: &Order, plan: &Plan) {
        let mut pieces = vec![Vec::new(); self.whole.subjects.len()];
        for part in self.parts.values() {
            for (run, row) in part.sweep.runs.iter().zip(&part.share.rows) {
                pieces[row.subject].push((run, row));
            }
        }
        let mut table = Sweep::new(plan.clone());
        let mut runs = Vec::new();
        for ((at, run), pieces) in plan.combinations().enumerate().zip(pieces) {
            let (findings, rows): (Vec<_>, Vec<_>) = pieces.into_iter().unzip();
            let own = self.join_run(at, &findings);
            session.worsen(own.exit());
            runs.push(sweep::json_of_run(&plan.values(&run), own));
            let mut warnings = Vec::new();
            for warning in rows.iter().flat_map(|row| &row.warnings) {
                if !warnings.contains(warning) {
                    warnings.push(warning.clone());
                }
            }
            let cells = match rows.iter().find_map(|row| row.cells.as_ref().err()) {
                Some(reason) => Err(reason.clone()),
                None => Ok(self.cells(at, rows.iter().flat_map(|row| row.cells.iter().flatten()))),
            };
            table.push(Row { run, cells, warnings });
        }
        order.show(session, &table, runs);
    }

    fn join_run(&self, at: usize, findings: &[&Findings]) -> Session {
        let mut session = Session::new(Format::Json);
        session.set("results", json!([]));
        adopt_diagnostics(&mut session, findings);
        if findings.is_empty() {
            session.worsen(Exit::Unknown);
        }
        for set in union(findings.iter().map(|each| &each.parameters)) {
            adopt_parameter(&mut session, set);
        }
        let found = Vec::from_iter(findings.iter().flat_map(|each| &each.results));
        for result in self.results(at, &found, false) {
            adopt_result(&mut session, result);
        }
        session
    }

    /// As [`Merger::results`], for the table.
    fn cells<'c>(&self, at: usize, found: impl DoubleEndedIterator<Item = &'c Cell>) -> Vec<Cell> {
        let first: HashMap<_, _> = found.rev().map(|cell| (cell.verdict().0, cell)).collect();
        let named = |name: &str| first.get(name).copied().cloned();
        let properties = self.whole.subjects[at].properties.iter().zip(&self.owners[at]);
        let cells = properties.map(|(Heading { name, .. }, owner)| {
            named(name).unwrap_or_else(|| Cell::unknown(name, self.absence(*owner)))
        });
        cells.chain(named(Report::MODEL_ERROR)).collect()
    }
}
