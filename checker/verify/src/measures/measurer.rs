//! Gives a measure its outcome: finds each quantity by the best method within reach, and keeps the graph.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use budget::Budget;
use net::{Derivative, Expr, ExprKind, Hints, Measure, Net, Op, Quantity};
use rustc_hash::FxHashMap;

use super::estimate::estimate;
use super::graph::Graph;
use super::identity::Identity;
use super::labels::Needs;
use super::solver::Solver;
use super::value::{Calculator, Undefined, subject};
use super::{Finding, Obstacle, derivative};
use crate::lower::{Interpreter, Lowered};
use crate::measurement::{Assurance, Figure, LongRun, Measurement};
use crate::outcome::{Outcome, Verdict};

/// How much of the chain a measure may rest on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// All of it, which also rules out model errors.
    Whole,
    /// The part before a goal is reached, or else random runs.
    Part,
}

/// Evaluates the measures of one check after another.
#[derive(Default)]
pub(crate) struct Measurer {
    /// That of the checked net comes first. One more may serve a derivative.
    solvers: Vec<Solver>,
    /// Whether the first is from an earlier check.
    is_reused: bool,
    /// The variables that any measure of this check picks firings by.
    needs: Needs,
    /// What has been tried in this check: by [`Identity::graph`], and by [`Identity::with`].
    unexplored: FxHashMap<u128, Obstacle>,
    found: FxHashMap<u128, Finding>,
    /// The markings of the graph that is being built.
    pub progress: Arc<AtomicU64>,
}

/// One of so many equal parts of the time that is left before `deadline`.
fn share(budget: &Budget, deadline: Duration, parts: usize) -> Budget {
    budget.slice(deadline.saturating_sub(budget.elapsed()) / parts as u32)
}

/// An interpreter of a lowering that has passed its audit.
fn interpreter(net: &Arc<Net>, budget: &Budget) -> Result<Interpreter, Obstacle> {
    if let Some(reason) = net.truncation() {
        return Err(Obstacle::Unknown(reason));
    }
    if net.starts.is_some() {
        return Err(Obstacle::Unknown("the net has several initial markings".into()));
    }
    let lowered = Arc::new(Lowered::new(net, &Hints::default(), budget)?);
    if let Some(discrepancy) = lowered.audit(net, budget) {
        return Err(Obstacle::Unknown(discrepancy.into()));
    }
    Ok(Interpreter::new(net.clone(), lowered, budget.clone())?)
}

/// Runs a job on a lowering. Engines take a limit of the tool for a model error, which this undoes.
fn with_lowering<T>(
    net: &Arc<Net>,
    budget: &Budget,
    job: impl FnOnce(Interpreter) -> Result<T, Obstacle>,
) -> Result<T, Obstacle> {
    let interpreter = interpreter(net, budget)?;
    let lowered = interpreter.lowered.clone();
    let result = job(interpreter);
    match lowered.limit.get() {
        Some(limit) => Err(Obstacle::Unknown(net.show_fault(limit))),
        None => result,
    }
}

/// The markings in which a quantity's runs end, if it looks no further than to a goal.
fn ending(quantity: &Quantity) -> Option<Expr> {
    match quantity {
        Quantity::TimeTo(goal) | Quantity::Probability { before: None, goal, .. } => {
            Some(goal.clone())
        }
        Quantity::Probability { before: Some(before), goal, .. } => {
            let has_failed = Expr::apply(Op::Not, vec![before.clone()], goal.origin);
            Some(Expr::new(ExprKind::Or(vec![goal.clone(), has_failed]), goal.origin))
        }
        _ => None,
    }
}

/// What the measurer is to do, and until when.
#[derive(Clone, Copy)]
struct Task<'a> {
    reach: Reach,
    budget: &'a Budget,
    deadline: Duration,
}

impl Measurer {
    /// Begins a check of some measures.
    pub(crate) fn begin<'m>(&mut self, net: &Net, measures: impl IntoIterator<Item = &'m Measure>) {
        self.needs = Needs::of_timing(net);
        for measure in measures {
            self.needs.add_measure(measure);
        }
        let graph = Identity::of(net).graph;
        self.solvers
            .retain(|solver| solver.serves == graph && solver.graph.labels.meet(&self.needs));
        self.is_reused = !self.solvers.is_empty();
        self.unexplored.clear();
        self.found.clear();
    }

    /// Whether it holds all reachable markings of the checked net, in none of which a firing fails.
    pub(crate) fn is_explored(&self) -> bool {
        !self.solvers.is_empty()
    }

    /// Frees the memory of the graphs.
    pub(crate) fn forget(&mut self) {
        self.solvers.clear();
    }

    /// Exploring may take half of the time before the deadline, and solving the rest.
    fn solver(
        &mut self,
        net: &Arc<Net>,
        identity: &Identity,
        task: Task,
    ) -> Result<&mut Solver, Obstacle> {
        if let Some(obstacle) = self.unexplored.get(&identity.graph) {
            return Err(obstacle.clone());
        }
        let known = self.solvers.iter().position(|solver| solver.serves == identity.graph);
        let at = match known {
            Some(at) => at,
            None => {
                self.solvers.truncate(1);
                let explore = |interpreter| {
                    Graph::explore(interpreter, self.needs.clone(), None, &self.progress)
                };
                let graph = with_lowering(net, &share(task.budget, task.deadline, 2), explore)
                    .inspect_err(|obstacle| {
                        self.unexplored.insert(identity.graph, obstacle.clone());
                    })?;
                self.solvers.push(Solver::new(graph, identity));
                self.solvers.len() - 1
            }
        };
        let solver = &mut self.solvers[at];
        solver.adopt(net, identity, &share(task.budget, task.deadline, 1))?;
        Ok(solver)
    }

    /// Solves the chain up to the quantity's goal if that is small enough, or else simulates.
    fn in_part(
        &self,
        net: &Arc<Net>,
        identity: &Identity,
        quantity: &Quantity,
        task: Task,
    ) -> Result<Finding, Obstacle> {
        if let Some(end) = ending(quantity) {
            let budget = &share(task.budget, task.deadline, 4);
            let solved = with_lowering(net, budget, |interpreter| {
                let needs = Needs::of_timing(net);
                let graph = Graph::explore(interpreter, needs, Some(&end), &self.progress)?;
                let mut solver = Solver::new(graph, identity);
                solver.adopt(net, identity, &share(task.budget, task.deadline, 2))?;
                solver.solve(quantity)
            });
            if !solved.as_ref().is_err_and(Obstacle::leaves_hope) {
                return solved;
            }
        }
        let budget = &share(task.budget, task.deadline, 1);
        with_lowering(net, budget, |interpreter| estimate(&interpreter, quantity))
    }

    fn derivative(
        &mut self,
        net: &Arc<Net>,
        derivative: &Derivative,
        task: Task,
    ) -> Result<Finding, Obstacle> {
        let nearby = derivative.nearby.as_ref().map_err(|why| Obstacle::Unknown(why.clone()))?;
        let models = 1 + if task.reach == Reach::Part { nearby.len() } else { 0 };
        let now = task.budget.elapsed();
        let first =
            Task { deadline: now + task.deadline.saturating_sub(now) / models as u32, ..task };
        let here = self.number(net, &derivative.here, first)?;
        if here.figure.assurance == Assurance::Confidence {
            let reason = "a derivative needs the chain, which is too large to solve";
            return Err(Obstacle::Unknown(reason.into()));
        }
        let mut figures = Vec::new();
        for (net, measure) in nearby {
            match self.number(net, measure, task) {
                Ok(found) => figures.push(found.figure),
                Err(Obstacle::Spoilt | Obstacle::Fault(..) | Obstacle::Error(..)) => {
                    let reason = "the measure fails for a value of the parameter nearby";
                    return Err(Obstacle::Unknown(reason.into()));
                }
                Err(obstacle) => return Err(obstacle),
            }
        }
        let infinite = || Obstacle::Unknown("an infinite measure has no derivative".into());
        let figure =
            derivative::slope(here.figure, &figures, derivative.step).ok_or_else(infinite)?;
        let methods = [here.methods, vec!["finite differences"]].concat();
        Ok(Finding { figure, methods, chain: here.chain })
    }

    fn quantities(
        &mut self,
        net: &Arc<Net>,
        measure: &Measure,
        task: Task,
    ) -> Result<Vec<Finding>, Obstacle> {
        let identity = &Identity::of(net);
        let mut all = Vec::new();
        for (done, quantity) in measure.quantities.iter().enumerate() {
            let key = identity.with(quantity);
            let now = task.budget.elapsed();
            let left = (measure.quantities.len() - done) as u32;
            let own_part =
                Task { deadline: now + task.deadline.saturating_sub(now) / left, ..task };
            let finding = match (self.found.get(&key), quantity, task.reach) {
                (Some(finding), ..) => finding.clone(),
                (_, Quantity::Derivative(derivative), _) => {
                    self.derivative(net, derivative, task)?
                }
                (_, _, Reach::Whole) => self.solver(net, identity, task)?.solve(quantity)?,
                (_, _, Reach::Part) => self.in_part(net, identity, quantity, own_part)?,
            };
            self.found.insert(key, finding.clone());
            all.push(finding);
        }
        Ok(all)
    }

    fn number(
        &mut self,
        net: &Arc<Net>,
        measure: &Measure,
        task: Task,
    ) -> Result<Finding, Obstacle> {
        calculate(&measure.value, &self.quantities(net, measure, task)?)
    }

    /// The outcome of a measure, from work that ends when `deadline` of the budget's time has elapsed.
    pub(crate) fn measure(
        &mut self,
        net: &Arc<Net>,
        measure: &Measure,
        reach: Reach,
        (budget, deadline): (&Budget, Duration),
    ) -> Result<Outcome, Obstacle> {
        let findings = self.quantities(net, measure, Task { reach, budget, deadline });
        self.solvers.truncate(1);
        let findings = findings?;
        let result = calculate(&measure.value, &findings)?;
        let shown = match measure.is_condition {
            true => calculate(subject(&measure.value), &findings).unwrap_or(result.clone()),
            false => result.clone(),
        };
        let is_simulated = result.figure.assurance == Assurance::Confidence;
        Ok(Outcome {
            engine: Some(if is_simulated { "simulation" } else { "markov" }),
            measurement: Some(Measurement {
                figure: shown.figure,
                methods: shown.methods,
                chain: shown.chain,
                is_reused: self.is_reused && reach == Reach::Whole,
            }),
            ..Outcome::bare(if measure.is_condition {
                verdict(result.figure)
            } else {
                Verdict::Holds
            })
        })
    }

    /// The means of all places and the throughputs of all transitions.
    pub(crate) fn long_run(
        &mut self,
        net: &Arc<Net>,
        budget: &Budget,
    ) -> Result<LongRun, Obstacle> {
        let task = Task { reach: Reach::Whole, budget, deadline: budget.limits().time };
        self.solver(net, &Identity::of(net), task)?.long_run()
    }
}

/// A simulation can miss what is rare, so it never gives a verdict.
fn verdict(truth: Figure) -> Verdict {
    let holds = truth.value != 0.0;
    match truth.assurance {
        _ if truth.error > 0.0 => Verdict::Unknown("the threshold lies within the error".into()),
        Assurance::Confidence => Verdict::Unknown(format!(
            "simulation suggests that it {}, but proves nothing",
            if holds { "holds" } else { "is violated" }
        )),
        _ if holds => Verdict::Holds,
        _ => Verdict::Violated,
    }
}

/// The value of an expression over some quantities, which is as well assured as the least of them.
fn calculate(expr: &Expr, findings: &[Finding]) -> Result<Finding, Obstacle> {
    let figures = Vec::from_iter(findings.iter().map(|finding| finding.figure));
    let assurance = figures.iter().map(|figure| figure.assurance).max().unwrap_or(Assurance::Bound);
    let interval = Calculator { figures: &figures }.interval(expr).map_err(|why| match why {
        Undefined::Certainly(reason) if assurance == Assurance::Bound => {
            Obstacle::Error(reason.into(), None)
        }
        _ => Obstacle::Unknown("for some values within the error it is not defined".into()),
    })?;
    let mut methods = Vec::new();
    for method in findings.iter().flat_map(|finding| &finding.methods) {
        if !methods.contains(method) {
            methods.push(*method);
        }
    }
    let chains = findings.iter().filter_map(|finding| finding.chain);
    let chain =
        chains.max_by_key(|size| size.lasting).filter(|_| assurance != Assurance::Confidence);
    Ok(Finding { figure: interval.figure(assurance), methods, chain })
}
