//! The report of the standard analyses, for a terminal or as a Markdown page.

use net::{Net, TransitionId};
use sema::Model;
use verify::{
    Analysis, Answer, Detail, Figure, LongRun, TransitionInvariant, Verdict, Workflow, grouped,
};

use crate::families::{place_families, transition_families};
use crate::notation::show_firing;
use crate::story::MOST_STEPS_SHOWN;
use crate::{Markup, Prose, Quantity, Report, counted_places};

/// Longer lists are cut. The JSON report has them whole.
const MOST_LINES: usize = 40;
const MOST_NAMES: usize = 100;

struct Page<'p> {
    model: &'p Model,
    net: &'p Net,
    markup: Markup,
    text: String,
}

/// The whole report, with a section for each analysis.
pub fn survey(model: &Model, net: &Net, analysis: &Analysis, markup: Markup) -> String {
    let mut page = Page { model, net, markup, text: String::new() };
    if let Some(report) = Report::of_model_errors(model, net, &analysis.errors) {
        page.heading("Model error");
        page.item(report.headline());
        page.story(&report);
    }
    page.state_space(analysis);
    page.bounds(analysis);
    page.transitions(analysis);
    if let Some(workflow) = &analysis.workflow {
        page.soundness(workflow);
    }
    if let Some(long_run) = &analysis.long_run {
        page.long_run(long_run);
    }
    page.invariants(analysis);
    page.text.trim().into()
}

/// As in `2 × put + flush`.
pub fn show_round(net: &Net, invariant: &TransitionInvariant) -> String {
    let terms = invariant.iter().map(|(transition, binding, times)| {
        let firing = show_firing(net, *transition, binding);
        if *times == 1 { firing } else { format!("{times} × {firing}") }
    });
    Vec::from_iter(terms).join(" + ")
}

fn fact(label: &str, value: impl ToString) -> Prose {
    Prose::new().text(format!("{label}: {}", value.to_string()))
}

fn yes_or_no(truth: Option<bool>) -> &'static str {
    truth.map_or("unknown", |truth| if truth { "yes" } else { "no" })
}

impl Page<'_> {
    fn heading(&mut self, title: &str) {
        self.text.truncate(self.text.trim_end().len());
        self.text += &match self.markup {
            Markup::Markdown => format!("\n\n## {title}\n\n"),
            Markup::Plain => format!("\n\n{title}\n"),
        };
    }

    fn item(&mut self, line: Prose) {
        let bullet = if self.markup == Markup::Markdown { "-" } else { " " };
        self.text += &format!("{bullet} {}\n", line.render(self.markup));
    }

    fn items(&mut self, mut lines: impl ExactSizeIterator<Item = Prose>) {
        for line in lines.by_ref().take(MOST_LINES) {
            self.item(line);
        }
        if lines.len() > 0 {
            self.item(Prose::new().text(format!("and {} more", lines.len())));
        }
    }

    fn story(&mut self, report: &Report) {
        let story = report.story(self.markup, MOST_STEPS_SHOWN);
        let indent = if self.markup == Markup::Plain { "    " } else { "  " };
        if !story.is_empty() {
            let lines =
                story.lines().map(|line| format!("{indent}{line}").trim_end().to_owned() + "\n");
            self.text += &format!("\n{}\n", String::from_iter(lines));
        }
    }

    fn answer(&mut self, label: &str, answer: &Answer) {
        let report = Report::of_answer(self.model, self.net, answer);
        self.item(match &answer.1.verdict {
            Verdict::Holds => fact(label, "yes"),
            Verdict::Violated => fact(label, "no"),
            Verdict::Unknown(reason) | Verdict::Error(reason) => {
                fact(label, format!("unknown, since {reason}"))
            }
        });
        self.story(&report);
    }

    fn names<'n>(&mut self, label: &str, names: impl Iterator<Item = &'n String>) {
        let all = Vec::from_iter(names);
        let shown =
            Prose::joined(all.iter().take(MOST_NAMES).map(|name| Prose::new().value(name)), ", ");
        let more = all
            .len()
            .checked_sub(MOST_NAMES + 1)
            .map_or(String::new(), |more| format!(" and {} more", more + 1));
        if !all.is_empty() {
            self.item(fact(label, "").then(shown).text(more));
        }
    }

    fn transitions_where(&mut self, label: &str, test: impl Fn(TransitionId) -> bool) {
        let net = self.net;
        self.names(
            label,
            net.transitions
                .iter_enumerated()
                .filter(|(id, _)| test(*id))
                .map(|(_, found)| &found.name),
        );
    }

    fn state_space(&mut self, analysis: &Analysis) {
        self.heading("State space");
        match &analysis.census {
            Ok(census) if census.is_infinite => self.item(fact("Markings", "infinitely many")),
            Ok(census) => {
                self.item(fact("Markings", grouped(&census.markings)));
                if census.detail >= Detail::Size {
                    self.item(fact("Arcs", grouped(&census.arcs)));
                }
            }
            Err(reason) => self.item(fact("Markings", format!("unknown, since {reason}"))),
        }
        if let Some(shape) = &analysis.shape {
            self.item(fact("Dead markings", grouped(&shape.dead_markings)));
            self.item(fact("Home markings", grouped(&shape.home_markings)));
        }
        self.answer("Free of deadlocks", &analysis.no_deadlock);
        self.answer("Reversible", &analysis.reversible);
    }

    fn bounds(&mut self, analysis: &Analysis) {
        let model = self.model;
        let net = self.net;
        let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
        let mut unbounded = Vec::new();
        for (id, place) in counted_places(net) {
            match analysis.bound(id) {
                Some(verify::Bound::Exactly(most)) => {
                    groups.entry(Some(most)).or_default().push(&place.name)
                }
                Some(verify::Bound::Unbounded(_)) => unbounded.push(id),
                None => groups.entry(None).or_default().push(&place.name),
            }
        }
        if groups.len() + unbounded.len() > 0 {
            self.heading("Bounds");
        }
        for (most, names) in groups {
            self.names(
                &most.map_or("Unknown".into(), |most| format!("At most {}", grouped(most))),
                names.into_iter(),
            );
        }
        self.items(unbounded.into_iter().map(|place| {
            let summary = Report::of_answer(model, net, &analysis.bounds[place]).summary();
            Prose::new().value(&net.places[place].name).text(format!(" is {summary}"))
        }));
    }

    fn transitions(&mut self, analysis @ Analysis { fires, .. }: &Analysis) {
        self.heading("Transitions");
        let standing = |id| (fires[id], analysis.is_live(id));
        self.transitions_where("Live", |id| standing(id).1 == Some(true));
        self.transitions_where("Can fire, but not live", |id| {
            standing(id) == (Some(true), Some(false))
        });
        self.transitions_where("Can fire, perhaps not live", |id| {
            standing(id) == (Some(true), None)
        });
        self.transitions_where("Dead", |id| fires[id] == Some(false));
        self.transitions_where("Unknown", |id| fires[id].is_none() && standing(id).1 != Some(true));
    }

    fn long_run(&mut self, long_run: &Result<LongRun, String>) {
        let net = self.net;
        let LongRun { means, throughputs, .. } = match long_run {
            Ok(figures) => figures,
            Err(reason) => {
                self.heading("Long run");
                return self
                    .item(fact("Means and throughputs", format!("unknown, since {reason}")));
            }
        };
        let line = |name: &str, figure: &Figure| {
            let quantity = Quantity::of(figure);
            let text = format!(": {} ({})", quantity.words(), quantity.error_in_words());
            Prose::new().value(name).text(text)
        };
        let places = counted_places(net).map(|(id, place)| line(&place.name, &means[id]));
        let places = Vec::from_iter(places);
        if !places.is_empty() {
            self.heading("Mean tokens in the long run");
            self.items(places.into_iter());
        }
        self.heading("Throughputs in the long run");
        let transitions = net.transitions.iter().zip(throughputs);
        self.items(transitions.map(|(transition, figure)| line(&transition.name, figure)));
    }

    fn soundness(&mut self, workflow: &Workflow) {
        self.heading("Workflow");
        let [source, sink] =
            [workflow.source, workflow.sink].map(|place| &self.net.places[place].name);
        self.item(Prose::new().text("One case, from ").value(source).text(" to ").value(sink));
        self.item(fact("Sound", yes_or_no(workflow.is_sound())));
        self.answer("Can always complete", &workflow.can_complete);
        self.answer("Leaves nothing behind", &workflow.completes_properly);
        self.transitions_where("Never take part", |id| workflow.fires[id] == Some(false));
    }

    fn invariants(&mut self, Analysis { invariants, .. }: &Analysis) {
        let places = place_families(self.model, self.net, &invariants.places);
        let transitions = transition_families(self.net, &invariants.transitions);
        for (title, all) in [("Place invariants", places), ("Transition invariants", transitions)] {
            self.heading(title);
            self.items(all.iter().cloned());
            match (invariants.is_partial, all.is_empty()) {
                (true, true) => {
                    self.item(Prose::new().text("None were found, but there may be some."))
                }
                (true, false) => self.item(Prose::new().text("There may be others.")),
                (false, true) => self.item(Prose::new().text("There are none.")),
                (false, false) => {}
            }
        }
    }
}
