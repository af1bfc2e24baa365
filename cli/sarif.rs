//! The JSON report of a check as a SARIF 2.1.0 log, for code review.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Map, Value, json};
use url::Url;

use crate::manual;

const ROOT: &str = "SRCROOT";

// GitHub refuses a whole log that goes past one of these.
const MOST_RESULTS: usize = 25_000;
const MOST_LOCATIONS: usize = 1_000;
const MOST_FLOW_LOCATIONS: usize = 10_000;

/// `report` is the object that a session has gathered, with its results in words.
pub(crate) fn log(report: &Value) -> Value {
    let here = std::env::current_dir().and_then(|here| here.canonicalize()).ok();
    let writer = Writer { root: here.and_then(|here| Url::from_directory_path(here).ok()) };
    let all = |key: &str| report[key].as_array().into_iter().flatten();
    let (placed, placeless): (Vec<_>, Vec<_>) =
        all("diagnostics").partition(|found| found["file"].is_string());
    let verdicts = all("results").filter_map(|result| writer.verdict(result));
    let mut results =
        Vec::from_iter(placed.into_iter().map(|found| writer.diagnostic(found)).chain(verdicts));
    let cut = limit_results(&mut results);
    let codes = BTreeSet::from_iter(results.iter().filter_map(|result| result["ruleId"].as_str()));
    let rules = manual::entries().filter(|entry| codes.contains(entry.code)).map(|entry| {
        json!({
            "id": entry.code,
            "shortDescription": {"text": entry.title},
            "fullDescription": {"text": entry.summary()},
            "help": {"text": entry.plain(), "markdown": entry.body},
        })
    });
    let notifications = placeless
        .iter()
        .map(|found| json!({"level": found["severity"], "message": message(&found["message"])}))
        .chain(cut);
    let mut run = json!({
        "tool": {"driver": {"name": "Tessera", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules)}},
        "invocations": [{
            "executionSuccessful": placeless.iter().all(|found| found["severity"] != "error"),
            "toolExecutionNotifications": Vec::from_iter(notifications),
        }],
        "columnKind": "unicodeCodePoints",
        "results": results,
    });
    if let Some(root) = &writer.root {
        run["originalUriBaseIds"] = json!({ROOT: {"uri": root.as_str()}});
    }
    json!({"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]})
}

/// Drops the results that are too many, errors last, and gives the notification that says so.
fn limit_results(results: &mut Vec<Value>) -> Option<Value> {
    if results.len() <= MOST_RESULTS {
        return None;
    }
    let text = format!("{} more results are left out", results.len() - MOST_RESULTS);
    results.sort_by_key(|result| result["level"] != "error");
    results.truncate(MOST_RESULTS);
    Some(json!({"level": "warning", "message": {"text": text}}))
}

/// In SARIF's plain text, brackets make a link and braces a placeholder.
fn message(text: &Value) -> Value {
    let text = text.as_str().unwrap_or_default();
    json!({"text": text.replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}")})
}

struct Writer {
    /// The current folder.
    root: Option<Url>,
}

impl Writer {
    fn artifact(&self, file: &Path) -> Option<Value> {
        let root = self.root.as_ref()?;
        let uri = Url::from_file_path(root.to_file_path().ok()?.join(file)).ok()?;
        Some(match uri.as_str().strip_prefix(root.as_str()) {
            // A colon in the first part would read as a scheme.
            Some(relative) => json!({"uri": relative.replace(':', "%3A"), "uriBaseId": ROOT}),
            None => json!({"uri": uri.as_str()}),
        })
    }

    /// For an object of the report with a file and a range, or else with a model.
    fn location(&self, object: &Value) -> Value {
        let file = object["file"].as_str().or(object["model"].as_str());
        let Some(artifact) = file.and_then(|file| self.artifact(Path::new(file))) else {
            return json!({});
        };
        let ends = [
            ("startLine", "line"),
            ("startColumn", "column"),
            ("endLine", "end_line"),
            ("endColumn", "end_column"),
        ];
        let mut region = Map::from_iter(
            ends.into_iter().filter_map(|(to, from)| Some((to.into(), object.get(from)?.clone()))),
        );
        region.entry("startLine").or_insert(1.into());
        json!({"physicalLocation": {"artifactLocation": artifact, "region": region}})
    }

    fn labelled(&self, object: &Value) -> Value {
        let mut location = self.location(object);
        location["message"] = message(&object["message"]);
        location
    }

    fn diagnostic(&self, found: &Value) -> Value {
        let text = Vec::from_iter(
            [&found["message"], &found["help"]].into_iter().filter_map(Value::as_str),
        )
        .join("; ");
        let related =
            found["related"].as_array().into_iter().flatten().zip(1..).map(|(other, id)| {
                let mut location = self.labelled(other);
                location["id"] = json!(id);
                location
            });
        json!({
            "ruleId": found["code"],
            "level": found["severity"],
            "message": message(&text.into()),
            "locations": [self.location(found)],
            "relatedLocations": Vec::from_iter(related.take(MOST_LOCATIONS - 1)),
        })
    }

    /// Nothing for a property that holds, since a review has nothing to do about it.
    fn verdict(&self, result: &Value) -> Option<Value> {
        let (code, level) = match result["verdict"].as_str()? {
            "violated" => ("V0001", "error"),
            "error" => ("V0002", "error"),
            "unknown" => ("V0003", "warning"),
            _ => return None,
        };
        let mut object = json!({"ruleId": code, "level": level, "message": message(&result["message"]), "locations": [self.location(result)]});
        if let Some(steps) = result["steps"].as_array().filter(|steps| !steps.is_empty()) {
            object["codeFlows"] = json!([{"threadFlows": [{"locations": self.flow(steps)}]}]);
        }
        Some(object)
    }

    /// A trace that is too long keeps its two ends, with one location for all between.
    fn flow(&self, steps: &[Value]) -> Vec<Value> {
        let entry = |step: &Value| json!({"location": self.labelled(step)});
        if steps.len() <= MOST_FLOW_LOCATIONS {
            return steps.iter().map(entry).collect();
        }
        let (start, rest) = steps.split_at(MOST_FLOW_LOCATIONS / 2 - 1);
        let (middle, end) = rest.split_at(rest.len() - MOST_FLOW_LOCATIONS / 2);
        let mut gap = middle[0].clone();
        gap["message"] = format!("{} steps are left out here", middle.len()).into();
        start.iter().chain([&gap]).chain(end).map(entry).collect()
    }
}
