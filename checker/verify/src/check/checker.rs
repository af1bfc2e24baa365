//! The door to a check. It hands each property to the net on which engines can decide it.

use std::sync::Arc;

use budget::Budget;
use net::{Net, Property, Question};

use super::exploration::{Exploration, Territory};
use super::measuring::{Measuring, obstructed};
use super::options::Options;
use super::race::LINGERING;
use super::supervisor::Supervisor;
use super::variant::{Variant, has_history};
use super::{scenario, vacuity};
use crate::engines::liveness::Shape;
use crate::measurement::LongRun;
use crate::measures::Measurer;
use crate::outcome::{Headway, News, Outcome, Summary, Verdict};

/// Decides properties of one net. Later checks reuse what earlier ones have explored.
pub struct Checker {
    net: Arc<Net>,
    /// What is explored in place of a net with several initial markings.
    starts: Option<Variant>,
    supervisor: Supervisor,
    measurer: Measurer,
}

/// One of so many equal parts of the time that is left.
fn share(budget: &Budget, parts: usize) -> Budget {
    if parts <= 1 {
        return budget.clone();
    }
    budget.slice(budget.limits().time.saturating_sub(budget.elapsed()) / parts as u32)
}

impl Checker {
    /// Does no work until the first check.
    pub fn new(net: Arc<Net>) -> Checker {
        Checker::with_symmetry(net, true)
    }

    /// One that never unfolds the net, however small, and so leaves more unknown. It is for tests
    /// of the methods that large coloured nets get. With [`Engine::Equation`] it does not walk.
    ///
    /// [`Engine::Equation`]: crate::engines::Engine::Equation
    #[doc(hidden)]
    pub fn without_unfolding(net: Arc<Net>) -> Checker {
        let mut checker = Checker::new(net);
        checker.supervisor.with(|exploration| exploration.territory.may_lower = false);
        checker
    }

    /// One that makes no use of symmetry, so that a complete search leaves a [`Checker::shape`].
    pub(crate) fn keeping_every_marking(net: Arc<Net>) -> Checker {
        Checker::with_symmetry(net, false)
    }

    fn with_symmetry(net: Arc<Net>, uses_symmetry: bool) -> Checker {
        let starts = Variant::of_starts(&net);
        let territory = Territory {
            net: starts.as_ref().map_or(&net, |variant| &variant.net).clone(),
            opening: starts.as_ref().map(Variant::opening),
            uses_symmetry,
            may_lower: true,
        };
        Checker {
            supervisor: Supervisor::new(territory),
            measurer: Measurer::default(),
            net,
            starts,
        }
    }

    #[cfg(test)]
    pub(crate) fn with_lowering(net: Arc<Net>, lowered: crate::lower::Lowered) -> Checker {
        let mut checker = Checker::new(net);
        let lowered = Some((checker.net.hints.digest(), Arc::new(lowered)));
        checker.supervisor.with(|exploration| exploration.lowered = lowered);
        checker
    }

    /// A sentence for each engine that has panicked since the last call. The other engines went on,
    /// so the verdicts stand.
    pub fn take_crashes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.supervisor.crashes)
    }

    /// Waits until the engines have ended and freed their memory, which [`Checker::check`] does not.
    pub fn wait_for_engines(&mut self) {
        self.supervisor.wait();
    }

    /// The net that properties are checked on.
    pub fn net(&self) -> &Arc<Net> {
        &self.net
    }

    /// Whether it holds a complete state space, so that more properties need no exploration.
    pub fn is_explored(&self) -> bool {
        self.supervisor.exploration().is_explored() || self.measurer.is_explored()
    }

    /// Nothing unless it holds a complete state space and the budget suffices.
    pub(crate) fn shape(&mut self, budget: &Budget) -> Option<Shape> {
        let shape = self.supervisor.with(|exploration| exploration.shape(budget))?;
        Some(match &self.starts {
            Some(variant) => variant.restore_shape(shape),
            None => shape,
        })
    }

    /// Goes on with a net that differs only in names, properties and hints.
    pub(crate) fn replace_net(&mut self, net: Net) {
        self.starts = Variant::of_starts(&net);
        self.net = Arc::new(net);
        let explored = self.starts.as_ref().map_or(&self.net, |variant| &variant.net);
        let opening = self.starts.as_ref().map(Variant::opening);
        self.supervisor.with(|exploration| exploration.replace_net(explored.clone(), opening));
    }

    /// Decides the properties within the budget. `tell` hears of each result as soon as it is known.
    ///
    /// Needs [`net::Evaluator::STACK_BYTES`] of stack.
    pub fn check(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let summary = self.decide(properties, options, budget, tell);
        if options.vacuity {
            self.look_for_vacuity(properties, &summary, options, budget, tell);
        }
        summary
    }

    /// The mean of each place and the throughput of each transition, or why they are not known.
    /// All transitions need a rate or a weight. Needs [`net::Evaluator::STACK_BYTES`] of stack.
    pub fn long_run(&mut self, budget: &Budget) -> Result<LongRun, String> {
        self.measurer.begin(&self.net, []);
        self.measurer.long_run(&self.net, budget).map_err(|obstacle| {
            match obstructed(&self.net, obstacle, Headway::default(), budget).verdict {
                Verdict::Unknown(reason) | Verdict::Error(reason) => reason,
                Verdict::Holds | Verdict::Violated => String::new(),
            }
        })
    }

    /// Tells of the premises that are never true, in the properties that hold.
    fn look_for_vacuity(
        &mut self,
        properties: &[Property],
        summary: &Summary,
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) {
        let mut premises = Vec::new();
        let mut questions = Vec::new();
        for (at, (property, outcome)) in properties.iter().zip(&summary.outcomes).enumerate() {
            if outcome.verdict == Verdict::Holds {
                for (premise, question) in vacuity::questions(property) {
                    premises.push((at, premise));
                    questions.push(question);
                }
            }
        }
        if questions.is_empty() {
            return;
        }
        let options = Options { traces: false, census: None, ..options };
        let budget = budget.slice(budget.elapsed().max(LINGERING));
        self.decide(&questions, options, &budget, &mut |news| match news {
            News::Property(at, outcome)
                if vacuity::is_never_met(&questions[at], &outcome.verdict) =>
            {
                tell(News::Vacuous(premises[at].0, premises[at].1))
            }
            News::Progress(_) | News::Headway(_) => tell(news),
            _ => {}
        });
    }

    /// Scenarios come first, since they are quick. Each property with history needs a net of its own.
    /// Measures come last, unless they are alone: then their graph saves the search for model errors.
    fn decide(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let mut outcomes = Vec::new();
        let mut ordinary = Vec::new();
        let mut historical = Vec::new();
        let mut measures = Vec::new();
        for (at, property) in properties.iter().enumerate() {
            if let Question::Scenario(lines) = &property.question {
                let outcome = scenario::play(&self.net, lines, &share(budget, properties.len()));
                tell(News::Property(at, &outcome));
                outcomes.push((at, outcome));
            } else if let Question::Measure(measure) = &property.question {
                measures.push((at, measure));
            } else if has_history(&self.net, property) {
                historical.push(at);
            } else {
                ordinary.push(at);
            }
        }
        let asked = Vec::from_iter(ordinary.iter().map(|at| properties[*at].clone()));
        let net = self.net.clone();
        let mut measuring = Measuring::new(&net, measures);
        if asked.is_empty() && historical.is_empty() && !measuring.is_done() {
            measuring.solve(&mut self.measurer, budget, tell);
            if self.measurer.is_explored() {
                self.supervisor.with(Exploration::rule_out_errors);
            }
        }
        let for_measures = usize::from(!measuring.is_done());
        let own_share = share(budget, 1 + historical.len().min(1) + 2 * for_measures);
        let mut summary =
            self.decide_on_markings(&asked, options, &own_share, &mut |news| match news {
                News::Property(at, outcome) => tell(News::Property(ordinary[at], outcome)),
                News::AwaitsErrors(at) => tell(News::AwaitsErrors(ordinary[at])),
                other => tell(other),
            });
        outcomes.extend(ordinary.into_iter().zip(summary.outcomes));
        for (done, at) in historical.iter().enumerate() {
            let own_share = share(budget, historical.len() - done + for_measures);
            let outcome = self.decide_on_firings(&properties[*at], options, &own_share, tell);
            tell(News::Property(*at, &outcome));
            outcomes.push((*at, outcome));
        }
        if !measuring.is_done() {
            // The engines' memory may be needed.
            self.supervisor.wait();
            measuring.conclude(&mut self.measurer, &summary.errors, budget, tell);
        }
        self.supervisor.crashes.extend(measuring.crashes);
        outcomes.extend(measuring.outcomes);
        outcomes.sort_by_key(|(at, _)| *at);
        summary.outcomes = outcomes.into_iter().map(|(_, outcome)| outcome).collect();
        summary
    }

    fn decide_on_markings(
        &mut self,
        properties: &[Property],
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Summary {
        let Some(variant) = &self.starts else {
            return self.supervisor.decide(properties, options, budget, tell);
        };
        let (asked, parts): (Vec<_>, Vec<_>) = properties
            .iter()
            .map(|property| variant.ask(property))
            .map(|asked| (asked.property, asked.parts))
            .unzip();
        let restore =
            |at: usize, outcome: &Outcome| variant.restore(outcome, |part| parts[at][part]);
        let mut census = None;
        let summary = self.supervisor.decide(&asked, options, budget, &mut |news| match news {
            News::Property(at, outcome) => tell(News::Property(at, &restore(at, outcome))),
            News::ModelErrors(errors) => tell(News::ModelErrors(&variant.restore_errors(errors))),
            News::Census(counted) => tell(News::Census(
                census.insert(variant.restore_census(&self.net, counted, budget)),
            )),
            other => tell(other),
        });
        Summary {
            outcomes: summary
                .outcomes
                .iter()
                .enumerate()
                .map(|(at, outcome)| restore(at, outcome))
                .collect(),
            errors: variant.restore_errors(&summary.errors),
            census: census.ok_or_else(|| summary.census.err().unwrap_or_default()),
        }
    }

    fn decide_on_firings(
        &mut self,
        property: &Property,
        options: Options,
        budget: &Budget,
        tell: &mut dyn FnMut(News),
    ) -> Outcome {
        let (variant, asked) = Variant::of_history(&self.net, property);
        let mut checker = Checker::new(variant.net.clone());
        let options = Options { census: None, ..options };
        let summary = checker.decide_on_markings(&[asked], options, budget, &mut |news| {
            if matches!(news, News::Progress(_) | News::Headway(_)) {
                tell(news);
            }
        });
        self.supervisor.crashes.extend(checker.take_crashes());
        variant.conclude(&summary)
    }
}
