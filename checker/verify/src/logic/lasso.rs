//! An LTL formula on one run, by the textbook definition. It confirms each counterexample, apart
//! from the automaton that found it, and tells where the formula goes wrong.

use net::{
    Binding, Evaluator, Fairness, Formula, Infix, Interrupt, Marking, Net, Prefix, Strength,
};

use super::Cause;
use crate::trace::Trace;

const MOST_CAUSES: usize = 12;

/// False, unknown since the run is only a prefix, or true. `min` is "and", and `max` is "or".
type Truth = u8;
const YES: Truth = 2;

/// The values of a part at each position, and those of its children.
struct Values<'f> {
    formula: &'f Formula,
    number: usize,
    at: Vec<Truth>,
    children: Vec<Values<'f>>,
}

struct Run<'a> {
    net: &'a Net,
    interrupt: Interrupt<'a>,
    markings: Vec<Marking>,
    /// For each position, the number of steps after which the trace has its marking. The loop is
    /// written out until the past repeats too.
    steps: Vec<usize>,
    /// The position after the last.
    wrap: Option<usize>,
    parts: usize,
}

fn markings(trace: &Trace) -> Vec<Marking> {
    let later = trace.steps.iter().scan(trace.initial.clone(), |marking, step| {
        step.apply(marking);
        Some(marking.clone())
    });
    std::iter::once(trace.initial.clone()).chain(later).collect()
}

fn past_depth(formula: &Formula) -> usize {
    let looks_back = matches!(
        formula,
        Formula::Prefix(_, Prefix::Yesterday | Prefix::Once | Prefix::Historically, ..)
            | Formula::Infix(_, Infix::Since, ..)
    );
    usize::from(looks_back) + formula.children().iter().map(past_depth).max().unwrap_or(0)
}

/// Whether the loop of a trace meets the assumptions. A finite trace can always go on fairly.
pub(crate) fn is_fair(
    net: &Net,
    trace: &Trace,
    fairness: &[Fairness],
    interrupt: Interrupt,
) -> bool {
    let Some(start) = trace.loop_start.filter(|_| !fairness.is_empty()) else { return true };
    let markings = markings(trace);
    Fairness::assumptions(fairness).all(|entries| {
        let fires = trace.steps[start..].iter().any(|step| {
            entries.iter().any(|entry| {
                step.transition == entry.transition && step.binding.merged(&entry.fixed).is_some()
            })
        });
        let is_enabled = |marking| {
            let evaluator = &mut Evaluator::new(net, marking, interrupt);
            entries.iter().any(|entry| evaluator.is_enabled(entry.transition, &entry.fixed))
        };
        let mut cycle = markings[start..].iter();
        let is_strong = entries[0].strength == Strength::Strong;
        fires || !(if is_strong { cycle.any(is_enabled) } else { cycle.all(is_enabled) })
    })
}

/// Whether the causes that are about atoms are true of the trace.
pub(crate) fn bears_out(
    net: &Net,
    formula: &Formula,
    trace: &Trace,
    causes: &[Cause],
    interrupt: Interrupt,
) -> bool {
    let parts = formula.parts();
    let markings = markings(trace);
    causes.iter().all(|cause| {
        let Formula::Atom(expr) = parts[cause.part] else { return true };
        let mut concerned =
            markings.iter().skip(cause.step).take(if cause.lasts { usize::MAX } else { 1 });
        concerned.all(|marking| {
            Evaluator::new(net, marking, interrupt).truth(expr, &mut Binding::default())
                == Ok(cause.value)
        })
    })
}

/// Why the formula is false on the trace. Nothing if it is not, or not on every continuation.
pub(crate) fn refutation(
    net: &Net,
    formula: &Formula,
    trace: &Trace,
    interrupt: Interrupt,
) -> Option<Vec<Cause>> {
    let start = trace.loop_start.unwrap_or(trace.steps.len());
    let length = trace.steps.len();
    let cycle = start..length.max(start + 1);
    let rounds = if trace.loop_start.is_some() { past_depth(formula) + 1 } else { 1 };
    let steps: Vec<_> = (0..start).chain((0..rounds).flat_map(|_| cycle.clone())).collect();
    let wrap = trace.loop_start.map(|_| steps.len() - cycle.len());
    let mut run = Run { net, interrupt, markings: markings(trace), steps, wrap, parts: 0 };
    let values = run.values(formula)?;
    let mut causes = Vec::new();
    run.justify(&values, 0, &mut causes);
    (values.at[0] == 0 && !interrupt()).then_some(causes)
}

impl Run<'_> {
    fn values<'f>(&mut self, formula: &'f Formula) -> Option<Values<'f>> {
        let number = self.parts;
        let length = self.steps.len();
        self.parts += 1;
        let children: Vec<_> =
            formula.children().iter().map(|child| self.values(child)).collect::<Option<_>>()?;
        let p = |at: usize| children[0].at[at];
        let q = |at: usize| children[1].at[at];
        let each = |value: &dyn Fn(usize) -> Truth| (0..length).map(value).collect::<Vec<_>>();
        let at = match formula {
            Formula::Atom(expr) => {
                let truth = |marking| {
                    Evaluator::new(self.net, marking, self.interrupt)
                        .truth(expr, &mut Binding::default())
                        .ok()
                };
                let truths: Vec<_> = self.markings.iter().map(truth).collect::<Option<_>>()?;
                each(&|at| YES * Truth::from(truths[self.steps[at]]))
            }
            Formula::Not(_) => each(&|at| YES - p(at)),
            Formula::And(_) | Formula::Case(..) => {
                each(&|at| children.iter().map(|child| child.at[at]).min().unwrap_or(YES))
            }
            Formula::Or(_) => {
                each(&|at| children.iter().map(|child| child.at[at]).max().unwrap_or(0))
            }
            Formula::Implies(_) => each(&|at| (YES - p(at)).max(q(at))),
            Formula::Iff(_) => each(&|at| p(at).min(q(at)).max(YES - p(at).max(q(at)))),
            Formula::Prefix(_, Prefix::Next, ..) => each(&|at| self.after(at).map_or(1, p)),
            Formula::Prefix(_, Prefix::Finally, ..) => self.ahead(0, |at, later| p(at).max(later)),
            Formula::Prefix(_, Prefix::Globally, ..) => {
                self.ahead(YES, |at, later| p(at).min(later))
            }
            Formula::Prefix(_, Prefix::Yesterday, ..) => each(&|at| at.checked_sub(1).map_or(0, p)),
            Formula::Prefix(_, Prefix::Once, ..) => {
                self.behind(0, |at, earlier| p(at).max(earlier))
            }
            Formula::Prefix(_, Prefix::Historically, ..) => {
                self.behind(YES, |at, earlier| p(at).min(earlier))
            }
            Formula::Infix(_, Infix::Until, ..) => {
                self.ahead(0, |at, later| q(at).max(p(at).min(later)))
            }
            Formula::Infix(_, Infix::WeakUntil, ..) => {
                self.ahead(YES, |at, later| q(at).max(p(at).min(later)))
            }
            Formula::Infix(_, Infix::Release, ..) => {
                self.ahead(YES, |at, later| q(at).min(p(at).max(later)))
            }
            Formula::Infix(_, Infix::Since, ..) => {
                self.behind(0, |at, earlier| q(at).max(p(at).min(earlier)))
            }
        };
        Some(Values { formula, number, at, children })
    }

    fn after(&self, at: usize) -> Option<usize> {
        Some(at + 1).filter(|next| *next < self.steps.len()).or(self.wrap)
    }

    /// The fixpoint, from `seed`, of a value that depends on the next one.
    fn ahead(&self, seed: Truth, value: impl Fn(usize, Truth) -> Truth) -> Vec<Truth> {
        let mut values = vec![seed; self.steps.len()];
        for at in (0..values.len()).rev().chain((0..values.len()).rev()) {
            values[at] = value(at, self.after(at).map_or(1, |next| values[next]));
        }
        values
    }

    fn behind(&self, before_start: Truth, value: impl Fn(usize, Truth) -> Truth) -> Vec<Truth> {
        let step = |earlier: &mut Truth, at| {
            *earlier = value(at, *earlier);
            Some(*earlier)
        };
        (0..self.steps.len()).scan(before_start, step).collect()
    }

    /// The causes of a part's value at a position.
    fn justify(&self, part: &Values, at: usize, causes: &mut Vec<Cause>) {
        let value = part.at[at] == YES;
        let children = &part.children[..];
        let cause = |part: &Values, lasts| Cause {
            part: part.number,
            value: part.at[at] == YES,
            step: self.steps[at],
            lasts,
        };
        let onwards = || (at..self.steps.len()).chain(self.wrap.unwrap_or(at)..at);
        let first =
            |child: &Values, wanted: Truth| onwards().find(|later| child.at[*later] == wanted);
        // The children that decide it, and where.
        let deciding: Vec<(&Values, Option<usize>)> = match (part.formula, value) {
            _ if part.at[at] == 1 || causes.len() >= MOST_CAUSES => return,
            (Formula::And(_), false) | (Formula::Or(_), true) => Vec::from_iter(
                children
                    .iter()
                    .find(|child| child.at[at] == part.at[at])
                    .map(|child| (child, Some(at))),
            ),
            (Formula::Implies(_), true) => {
                vec![(&children[usize::from(children[0].at[at] != 0)], Some(at))]
            }
            (
                Formula::Not(_)
                | Formula::And(_)
                | Formula::Or(_)
                | Formula::Case(..)
                | Formula::Implies(_)
                | Formula::Iff(_),
                _,
            ) => children.iter().map(|child| (child, Some(at))).collect(),
            (Formula::Prefix(_, Prefix::Next, ..), _) => vec![(&children[0], self.after(at))],
            (Formula::Prefix(_, Prefix::Globally, ..), false)
            | (Formula::Prefix(_, Prefix::Finally, ..), true) => {
                vec![(&children[0], first(&children[0], part.at[at]))]
            }
            (Formula::Prefix(_, Prefix::Globally | Prefix::Finally, ..), _) => {
                return causes.push(cause(&children[0], true));
            }
            (Formula::Infix(_, Infix::Until | Infix::WeakUntil, ..), false) => {
                match first(&children[0], 0) {
                    Some(end) => children.iter().map(|child| (child, Some(end))).collect(),
                    None => return causes.push(cause(&children[1], true)),
                }
            }
            (Formula::Infix(_, Infix::Release, ..), false) => {
                vec![(&children[1], first(&children[1], 0))]
            }
            _ => return causes.push(cause(part, false)),
        };
        for (child, at) in deciding {
            if let Some(at) = at {
                self.justify(child, at, causes);
            }
        }
    }
}
