//! What a client needs to browse a trace: pages of steps, the marking at one, and the sequence chart.
//!
//! The trace that was last asked for is kept. It is played a slice at a time, so that typing never
//! waits for a long one.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ide::{Chart, Markup, Replay, Route, Standing, Watch};
use lsp_types::Url;
use sema::{Model, Parameters};
use serde::Deserialize;
use serde_json::{Value, json};

use super::deadline;
use crate::convert::Locator;
use crate::state::State;

/// After this long a request answers with what it has.
const SLICE: Duration = Duration::from_millis(100);
/// For what cannot be cut into slices: one step, the values in one row, or a chart.
const PATIENCE: Duration = Duration::from_secs(2);
/// Steps in one chart.
const CHARTED: usize = 200;

#[derive(Deserialize)]
pub(crate) struct StepsParams {
    uri: Url,
    property: String,
    #[serde(default)]
    filter: String,
    #[serde(default)]
    expressions: Vec<String>,
    /// The first row that is wanted, among those that match.
    #[serde(default)]
    from: usize,
    count: Option<usize>,
    /// A position whose row the client wants to know.
    position: Option<usize>,
}

#[derive(Deserialize)]
pub(crate) struct PositionParams {
    uri: Url,
    property: String,
    position: usize,
}

/// The trace that a client browses.
pub(crate) struct Browsed {
    model: Arc<Model>,
    parameters: Parameters,
    /// Without its steps.
    route: Route,
    replay: Replay,
    /// Why it cannot be played to its end.
    problem: Option<String>,
    watches: BTreeMap<String, Result<Watch, String>>,
}

impl Browsed {
    fn is_ready(&self) -> bool {
        self.problem.is_some() || self.replay.reached() == self.replay.steps().len()
    }

    fn play_a_slice(&mut self) {
        let late = deadline(SLICE);
        while !self.is_ready() && !late() {
            self.problem = self.replay.advance(&deadline(PATIENCE)).err();
        }
    }

    fn watch(&mut self, expressions: &[String]) {
        self.watches.retain(|text, _| expressions.contains(text));
        for text in expressions {
            let build = || Watch::new(&self.model.program, &self.parameters, text);
            self.watches.entry(text.clone()).or_insert_with(build);
        }
    }

    fn row(&self, position: usize, expressions: &[String], locator: &mut Locator) -> Value {
        let values = expressions.iter().map(|text| {
            let watch = self.watches[text].as_ref().ok()?;
            Some(watch.read(&self.replay, position, &deadline(PATIENCE)))
        });
        let step = position.checked_sub(1).map(|at| &self.replay.steps()[at]);
        let at = step.and_then(|step| step.transition.location(&self.model.program));
        json!({
            "position": position,
            "firing": step.map_or("start", |step| &step.turn.firing),
            "changes": step.map(|step| step.changes.render(Markup::Plain)).unwrap_or_default(),
            "location": at.and_then(|at| locator.location(at)),
            "values": Vec::from_iter(values),
        })
    }
}

impl State {
    /// A property's trace, played a slice further. Nothing if the present text has none.
    fn browse(&mut self, uri: &Url, property: &str) -> Option<&mut Browsed> {
        let kept = self.browsed.take();
        let view = self.view(uri)?;
        let document = &self.documents[&view.path];
        let Standing::Reported(report) = document.verification.verdicts.of(property) else {
            return None;
        };
        let is_current =
            |it: &Browsed| Arc::ptr_eq(&it.model, &view.model) && it.replay.report() == report;
        let browsed = match kept.filter(is_current) {
            Some(kept) => kept,
            None => Browsed {
                route: Route { steps: Vec::new(), ..report.route()? },
                replay: Replay::new(view.model.net.clone()?, report.clone(), &deadline(PATIENCE))
                    .ok()?,
                parameters: document.settings.as_ref().ok()?.parameters(&view.model.program),
                model: view.model,
                problem: None,
                watches: BTreeMap::new(),
            },
        };
        let browsed = self.browsed.insert(browsed);
        browsed.play_a_slice();
        Some(browsed)
    }

    /// Answers `tessera/steps`: some of the rows that match a filter, with the values of expressions.
    pub(crate) fn steps(&mut self, params: StepsParams) -> Option<Value> {
        self.browse(&params.uri, &params.property)?.watch(&params.expressions);
        let browsed = self.browsed.as_ref()?;
        let matching = browsed.replay.matching(&params.filter);
        let positions = matching.as_deref().unwrap_or(&[0]);
        let mut locator = Locator::new(self, vec![&browsed.model.program]);
        let late = deadline(SLICE);
        let mut rows = Vec::new();
        for position in positions.iter().skip(params.from).take(params.count.unwrap_or(usize::MAX))
        {
            rows.push(browsed.row(*position, &params.expressions, &mut locator));
            if late() {
                break;
            }
        }
        let mistakes = params.expressions.iter().map(|text| browsed.watches[text].as_ref().err());
        Some(json!({
            "headline": browsed.route.headline,
            "why": browsed.route.why,
            "loopStart": browsed.route.loop_start,
            "total": browsed.replay.steps().len(),
            "isReady": browsed.is_ready(),
            "problem": browsed.problem.as_ref().or(matching.as_ref().err()),
            "mistakes": Vec::from_iter(mistakes),
            "matching": positions.len(),
            "row": params.position.map(|wanted| positions.partition_point(|at| *at <= wanted) - 1),
            "rows": rows,
        }))
    }

    /// Answers `tessera/marking`: the places at a position, as trees with the changed parts marked.
    pub(crate) fn marking(&mut self, params: PositionParams) -> Option<Value> {
        let replay = &self.browse(&params.uri, &params.property)?.replay;
        (params.position <= replay.reached())
            .then(|| json!({"places": replay.parts(params.position)}))
    }

    /// Answers `tessera/chart`: the sequence chart of the steps round a position.
    pub(crate) fn chart(&mut self, params: PositionParams) -> Option<Value> {
        let replay = &self.browse(&params.uri, &params.property)?.replay;
        let end = params.position.saturating_add(CHARTED / 2).max(CHARTED).min(replay.reached());
        let first = end.saturating_sub(CHARTED);
        let chart = Chart::of(replay, first..end, &deadline(PATIENCE));
        Some(json!({"svg": chart.map(|chart| chart.svg()), "from": first, "to": end}))
    }
}
