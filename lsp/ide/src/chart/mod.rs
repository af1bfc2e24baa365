//! A trace as a sequence chart: each step stands in a lane, and an arrow leads to it from each step
//! of another lane whose token it takes or reads, or whose assignment it reads.

mod lanes;
mod ledger;
mod mermaid;
mod svg;

use std::collections::BTreeSet;
use std::ops::Range;

use net::Interrupt;

use crate::{Markup, Replay};
use lanes::Lanes;
use ledger::Ledger;

/// Longer labels are cut.
const LONGEST_LABEL: usize = 60;

/// A sequence chart of some steps in a row, which can be written as SVG or Mermaid.
pub struct Chart {
    title: String,
    lanes: Vec<String>,
    events: Vec<Event>,
    /// The number of the first step that a lasso repeats.
    loop_from: Option<usize>,
}

struct Event {
    /// From 1.
    number: usize,
    lane: usize,
    label: String,
    arrows: Vec<Arrow>,
}

struct Arrow {
    /// The lane that it comes from.
    lane: usize,
    /// The tokens and cells, and the step that made them.
    label: String,
    /// Whether it takes any of them, or only reads.
    takes: bool,
}

/// One line of text that XML can hold.
fn label(text: &str, longest: usize) -> String {
    let is_hidden = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
    let mut label = text.replace(is_hidden, " ");
    if let Some((end, _)) = label.char_indices().nth(longest) {
        label.replace_range(end.., "…");
    }
    label
}

impl Chart {
    /// Charts the played steps in a range, counted from 0. Earlier steps send no arrows.
    /// Nothing if it is interrupted.
    pub fn of(replay: &Replay, steps: Range<usize>, interrupt: Interrupt) -> Option<Chart> {
        let net = &*replay.net;
        let end = steps.end.min(replay.reached());
        let first = steps.start.min(end);
        let played = &replay.played[first..end];
        let rule = Lanes::of(net);
        let lanes = Vec::from_iter(BTreeSet::from_iter(played.iter().map(|step| rule.lane(step))));
        let mut ledger = Ledger::new(net, replay.marking(first));
        let mut events = Vec::<Event>::new();
        for (at, step) in played.iter().enumerate() {
            let own = rule.lane(step);
            let lane = lanes.partition_point(|other| *other < own);
            let is_foreign = |source: usize| events[source].lane != lane;
            let arrows = ledger.enter(at, step, &is_foreign, interrupt).into_iter().map(
                |(source, supply)| {
                    let Event { lane, number, .. } = events[source];
                    let what = label(&supply.words.join(", "), LONGEST_LABEL);
                    Arrow { lane, label: format!("{what} (step {number})"), takes: supply.is_taken }
                },
            );
            let arrows = arrows.collect();
            let number = first + at + 1;
            let label = format!("{number}. {}", label(&rule.firing(step), LONGEST_LABEL));
            events.push(Event { number, lane, label, arrows });
            if interrupt() {
                return None;
            }
        }
        let report = replay.report();
        let loop_start = report.loop_start.filter(|start| *start < end);
        Some(Chart {
            title: label(&report.headline().render(Markup::Plain), 2 * LONGEST_LABEL),
            lanes: lanes.iter().map(|lane| label(&rule.name(lane), LONGEST_LABEL)).collect(),
            events,
            loop_from: loop_start.map(|start| start + 1),
        })
    }
}
