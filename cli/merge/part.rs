//! Reads the reports of shards, and makes sure that they are sound and belong together.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use ide::{Cell, Report, Status};
use serde::Deserialize;
use serde_json::Value;

use crate::session::{Exit, Session};
use crate::shard::Share;

/// What a shard found in all its files, or in one run of a sweep.
#[derive(Deserialize)]
pub(super) struct Findings {
    pub diagnostics: Vec<Value>,
    #[serde(default)]
    pub results: Vec<Value>,
    #[serde(default)]
    pub parameters: Vec<Value>,
}

#[derive(Default, Deserialize)]
pub(super) struct Runs {
    pub runs: Vec<Findings>,
}

/// The report of one shard.
#[derive(Deserialize)]
pub(super) struct Part {
    #[serde(flatten)]
    pub findings: Findings,
    #[serde(default)]
    pub sweep: Runs,
    #[serde(rename = "shard")]
    pub share: Share,
}

/// By the index of the shard.
pub(super) type Parts = BTreeMap<usize, Part>;

/// A field's text, or none if it is something else.
pub(super) fn text<'v>(object: &'v Value, key: &str) -> &'v str {
    object[key].as_str().unwrap_or_default()
}

pub(super) fn status(result: &Value) -> Option<Status> {
    let all = [Status::Holds, Status::Violated, Status::Unknown, Status::Error];
    all.into_iter().find(|status| status.word() == text(result, "verdict"))
}

pub(super) fn is_model_error(result: &Value) -> bool {
    result["name"] == Report::MODEL_ERROR && result["kind"] == Report::MODEL
}

/// Leaves out the empty files, which jobs leave that are killed. All else that is amiss is an error.
pub(super) fn read_all(session: &mut Session, paths: &[PathBuf]) -> Result<Parts, String> {
    let mut parts = Parts::new();
    let mut sources = BTreeMap::new();
    for path in paths {
        let name = path.display();
        let Some(part) = read(path)? else {
            session.warn("W0014", &format!("`{name}` is empty, so its shard counts as missing"));
            continue;
        };
        let shard = part.share.shard;
        if let Some((index, first)) = parts.first_key_value()
            && let Some(difference) = difference(&first.share, &part.share)
        {
            let first = &sources[index];
            return Err(format!("`{first}` and `{name}` are of different checks: {difference}"));
        }
        if let Some(other) = sources.insert(shard.index, name.to_string()) {
            return Err(format!("`{other}` and `{name}` are both shard {shard}"));
        }
        parts.insert(shard.index, part);
    }
    Ok(parts)
}

fn difference(one: &Share, other: &Share) -> Option<String> {
    if one.shard.count != other.shard.count {
        Some(format!("one has {} shards and the other {}", one.shard.count, other.shard.count))
    } else if one.subjects != other.subjects || one.plan != other.plan {
        Some("their files, properties or swept values differ".into())
    } else if one.digest != other.digest {
        Some("their models' texts, parameters or versions of Tessera differ".into())
    } else {
        None
    }
}

fn read(path: &Path) -> Result<Option<Part>, String> {
    let name = path.display();
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read `{name}`: {error}"))?;
    if bytes.trim_ascii().is_empty() {
        return Ok(None);
    }
    let report: Value = serde_json::from_slice(&bytes).map_err(|error| {
        format!("`{name}` is damaged, or was written without `--format json`: {error}")
    })?;
    if report["version"] != 1 || report["shard"].is_null() {
        let said = report["diagnostics"][0]["message"].as_str();
        let said = said.map_or(String::new(), |message| format!("; it says: {message}"));
        return Err(format!("`{name}` is no report of `check --shard K/N --format json`{said}"));
    }
    let part = serde_json::from_value(report).map_err(|error| error.to_string());
    let part = part.and_then(|part: Part| part.validate().map(|()| part));
    part.map(Some).map_err(|flaw| format!("`{name}` is damaged: {flaw}"))
}

impl Part {
    fn validate(&self) -> Result<(), String> {
        let Share { shard, subjects, plan, rows, in_words, exit, .. } = &self.share;
        if !shard.is_valid() || Exit::of_code(*exit).is_none() {
            return Err("its shard or its exit status is out of range".into());
        }
        let results = &self.findings.results;
        let is_alike = |(one, other): (&Value, &Value)| {
            ["model", "name", "verdict"].iter().all(|key| one[key] == other[key])
        };
        if results.len() != in_words.len() || !results.iter().zip(in_words).all(is_alike) {
            return Err("its `results` are not those that the shard wrote".into());
        }
        let runs = &self.sweep.runs;
        let fits_the_plan = plan.as_ref().is_none_or(|plan| {
            let size = plan
                .axes
                .iter()
                .try_fold(1, |size: usize, axis| size.checked_mul(axis.values.len()));
            subjects.is_empty() || size == Some(subjects.len())
        });
        if runs.len() != rows.len() || !fits_the_plan {
            return Err("its runs are not those that the shard wrote".into());
        }
        let own = self.share.own();
        let mut due = HashSet::new();
        for (subject, names) in subjects.iter().zip(&own) {
            due.extend(names.iter().flatten().map(|name| (subject.model.as_str(), name.as_str())));
        }
        for result in results.iter().chain(runs.iter().flat_map(|run| &run.results)) {
            let name = text(result, "name");
            let is_due = is_model_error(result) || due.contains(&(text(result, "model"), name));
            if !is_due || status(result).is_none() {
                return Err(format!("`{name}` has no verdict, or is no property of shard {shard}"));
            }
        }
        for (run, row) in runs.iter().zip(rows) {
            let told =
                row.cells.iter().flatten().map(Cell::verdict).map(|(name, it)| (name, Some(it)));
            let is_own = own.get(row.subject).is_some_and(Option::is_some);
            if !is_own || !told.eq(run.results.iter().map(|it| (text(it, "name"), status(it)))) {
                return Err("its runs are not those that the shard wrote".into());
            }
        }
        Ok(())
    }
}
