//! `tessera check --trace-to`: writes a trace as a sequence chart.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ide::{Chart, Replay, Report, Status};
use net::{Net, Property};
use sema::Model;
use verify::Summary;

use crate::output;
use crate::session::Session;

/// The check may have used up its own time.
const PATIENCE: Duration = Duration::from_secs(60);

/// A file whose extension names a notation for charts.
#[derive(Clone)]
pub(crate) struct ChartFile {
    path: PathBuf,
    notation: fn(&Chart) -> String,
}

/// The trace to chart, of those seen so far.
#[derive(Default)]
pub(crate) struct Choice(Option<(Arc<Net>, Report)>);

impl ChartFile {
    /// Reads the option's value.
    pub(crate) fn parse(text: &str) -> Result<ChartFile, String> {
        let extension = Path::new(text).extension().unwrap_or_default().to_ascii_lowercase();
        let notation = match extension.to_str() {
            Some("svg") => Chart::svg,
            Some("mmd" | "mermaid") => Chart::mermaid,
            _ => return Err("it must end in `.svg`, or for Mermaid in `.mmd` or `.mermaid`".into()),
        };
        Ok(ChartFile { path: text.into(), notation })
    }

    /// Leaves the file alone, and says so, if there is no trace.
    pub(crate) fn write(&self, session: &mut Session, Choice(chosen): Choice) {
        let name = self.path.display();
        let Some((net, report)) = chosen else {
            return crate::human::remark(&format!("there is no trace, so `{name}` is not written"));
        };
        let text = chart(net, report)
            .map(|chart| (self.notation)(&chart))
            .map_err(|reason| format!("`{name}` is not written. {reason}"));
        if let Err(reason) = text.and_then(|text| output::replace(&self.path, text.as_bytes())) {
            session.fail(&reason);
        }
    }
}

fn chart(net: Arc<Net>, report: Report) -> Result<Chart, String> {
    let started = Instant::now();
    let late = &|| started.elapsed() > PATIENCE;
    let mut replay = Replay::new(net, report, late)?;
    while replay.advance(late)? {}
    Chart::of(&replay, 0..replay.reached(), late).ok_or("Drawing the chart takes too long.".into())
}

impl Choice {
    /// Keeps the first counterexample, or as long as there is none the first witness.
    pub(crate) fn consider(
        &mut self,
        model: &Model,
        net: &Arc<Net>,
        properties: &[Property],
        summary: &Summary,
    ) {
        let traced = properties.iter().zip(&summary.outcomes).filter(|(_, it)| it.trace.is_some());
        let reports = traced.map(|(property, it)| Report::of_property(model, net, property, it));
        let is_witness = |report: &Report| report.status == Status::Holds;
        for report in reports.chain(Report::of_model_errors(model, net, &summary.errors)) {
            if self.0.as_ref().is_none_or(|(_, kept)| is_witness(kept) && !is_witness(&report)) {
                self.0 = Some((net.clone(), report));
            }
        }
    }
}
