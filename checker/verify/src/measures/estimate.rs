//! Estimates a quantity from independent runs on all threads, with a confidence interval.
//!
//! It works in rounds, until the interval is narrow or the time is up. A round that is cut short
//! counts for nothing, since its short runs would be overrepresented. Runs have fixed seeds, so
//! the number of threads changes only how many rounds there is time for.

use budget::Stop;
use net::Quantity;

use super::runs::{Ending, Run, Runner};
use super::{Finding, Obstacle};
use crate::engines::job::ENGINE_THREAD;
use crate::engines::stack::Stack;
use crate::lower::Interpreter;
use crate::measurement::{Assurance, Figure};

/// The relative error at which it stops.
const PRECISION: f64 = 0.005;
/// The runs of the first round, and all the runs for a long-run mean.
const RUNS: usize = 64;
const MOST_RUNS_IN_A_ROUND: usize = 1 << 18;
/// Student's quantile for [`Assurance::CONFIDENCE`] and that many runs. More runs only make it cautious.
const QUANTILE: f64 = 2.66;
/// A spread is believed once so many runs have given other than the usual value.
const LEAST_UNUSUAL: usize = 30;
/// The firings of an average run before a long-run mean is believed.
const LEAST_STEPS: u64 = 4_000;

const TOO_RARE: &str = "too few simulated runs differ to tell the error";

/// The mean and spread of numbers, by Welford's method.
#[derive(Clone, Copy, Default)]
struct Sample {
    count: usize,
    mean: f64,
    squares: f64,
    /// The values of the first two runs, and how often each has occurred.
    usual: [(f64, usize); 2],
}

impl Sample {
    fn of(values: impl IntoIterator<Item = f64>) -> Sample {
        let mut sample = Sample::default();
        for value in values {
            sample.add(value);
        }
        sample
    }

    fn add(&mut self, value: f64) {
        // A value that was unusual when it came first must not hide the usual one.
        let is_free = |(own, times): &(f64, usize)| *times == 0 || *own == value;
        if let Some(entry) = self.usual.iter_mut().find(|entry| is_free(entry)) {
            *entry = (value, entry.1 + 1);
        }
        self.count += 1;
        let deviation = value - self.mean;
        self.mean += deviation / self.count as f64;
        self.squares += deviation * (value - self.mean);
    }

    fn error(&self) -> f64 {
        let count = self.count as f64;
        QUANTILE * (self.squares / (count - 1.0) / count).sqrt()
    }

    /// Nothing if nearly all values are the same.
    fn figure(&self) -> Option<Figure> {
        let unusual = self.count - self.usual[0].1.max(self.usual[1].1);
        (unusual >= LEAST_UNUSUAL).then(|| confident(self.mean, self.error()))
    }
}

fn confident(value: f64, error: f64) -> Figure {
    Figure { value, error, assurance: Assurance::Confidence }
}

fn is_precise(figure: &Figure) -> bool {
    figure.error <= PRECISION * figure.value.abs()
}

/// Wilson's interval for a chance, which is right for very few hits too.
fn wilson(hits: usize, runs: usize) -> [f64; 2] {
    let hits = hits as f64;
    let runs = runs as f64;
    let square = QUANTILE * QUANTILE;
    let reach = QUANTILE * (hits * (runs - hits) / runs + square / 4.0).sqrt();
    [-reach, reach].map(|side| (hits + square / 2.0 + side) / (runs + square))
}

struct Crew {
    runners: Vec<Runner>,
    /// The runs that have been started.
    started: usize,
}

impl Crew {
    fn start(&mut self, count: usize) -> Vec<Run> {
        let numbers = self.started..self.started + count;
        self.started += count;
        numbers.map(|number| self.runners[0].start(number as u64)).collect()
    }

    /// What `job` gives for each item, in their order.
    fn share<I: Send, T: Send>(
        &mut self,
        items: &mut [I],
        job: impl Fn(&mut Runner, &mut I) -> Result<T, Obstacle> + Sync,
    ) -> Result<Vec<T>, Obstacle> {
        let parts = items.chunks_mut(items.len().div_ceil(self.runners.len()));
        let job = &job;
        let stack = Stack::current();
        std::thread::scope(|scope| {
            let mut threads = Vec::new();
            for (runner, part) in self.runners.iter_mut().zip(parts) {
                let work = move || {
                    stack.enter();
                    part.iter_mut().map(|item| job(runner, item)).collect()
                };
                let thread = stack.thread().name(ENGINE_THREAD.into());
                threads.push(thread.spawn_scoped(scope, work).map_err(|_| Stop::NO_THREAD)?);
            }
            let mut all = Vec::new();
            for thread in threads {
                let part: Result<Vec<T>, Obstacle> =
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                all.extend(part?);
            }
            Ok(all)
        })
    }

    /// Makes new runs, and hands their results to `judge`, until that gives a figure that is precise.
    fn repeat<T: Send>(
        &mut self,
        job: impl Fn(&mut Runner, &mut Run) -> Result<T, Obstacle> + Sync,
        mut judge: impl FnMut(Vec<T>) -> Result<Figure, Obstacle>,
    ) -> Result<Figure, Obstacle> {
        let mut best = Err(Stop::Time.into());
        while !best.as_ref().is_ok_and(is_precise) {
            let count = (self.started / 3).clamp(RUNS, MOST_RUNS_IN_A_ROUND);
            let mut numbers = Vec::from_iter(self.started..self.started + count);
            self.started += count;
            let anew = |runner: &mut Runner, number: &mut usize| {
                let mut run = runner.start(*number as u64);
                job(runner, &mut run)
            };
            match self.share(&mut numbers, anew) {
                Ok(results) => best = judge(results),
                Err(Obstacle::Stop(Stop::Time)) => break,
                Err(obstacle) => return Err(obstacle),
            }
        }
        best
    }

    fn mean(
        &mut self,
        job: impl Fn(&mut Runner, &mut Run) -> Result<f64, Obstacle> + Sync,
    ) -> Result<Figure, Obstacle> {
        let mut sample = Sample::default();
        self.repeat(job, |values| {
            for value in values {
                if value.is_infinite() {
                    return Ok(Figure::exact(value));
                }
                sample.add(value);
            }
            sample.figure().ok_or_else(|| Obstacle::Unsolved(TOO_RARE.into()))
        })
    }

    /// An undecided run may count either way, and widens the interval.
    fn chance(&mut self, within: Option<f64>) -> Result<Figure, Obstacle> {
        let mut runs = 0;
        let mut hits = 0;
        let mut undecided = 0;
        let judge = |endings: Vec<Ending>| {
            for ending in endings {
                runs += 1;
                hits += usize::from(matches!(ending, Ending::Reached(_)));
                undecided += usize::from(matches!(ending, Ending::Undecided));
            }
            let value = hits as f64 / runs as f64;
            let [low, _] = wilson(hits, runs);
            let [_, high] = wilson(hits + undecided, runs);
            Ok(confident(value, (high - value).max(value - low)))
        };
        self.repeat(|runner, run| runner.pursue(run, within), judge)
    }

    /// Each round continues the same runs for as long as all rounds before it, which are its
    /// warm-up. Its mean counts only if it agrees with those of the last two.
    fn long_run(&mut self) -> Result<Figure, Obstacle> {
        let mut runs = self.start(RUNS);
        let mut time = self.runners[0].first_delay()?.filter(|delay| *delay > 0.0).unwrap_or(1.0);
        let mut rounds = Vec::<Vec<f64>>::new();
        let mut best = Err(Stop::Time.into());
        while !best.as_ref().is_ok_and(is_precise) && time.is_finite() {
            let were_dead = runs.iter().all(|run| run.is_dead);
            let means =
                match self.share(&mut runs, |runner, run| Ok(runner.earn(run, time)? / time)) {
                    Ok(means) => means,
                    Err(Obstacle::Stop(Stop::Time)) => break,
                    Err(obstacle) => return Err(obstacle),
                };
            let agrees = |earlier: &Vec<f64>| {
                let change = Sample::of(means.iter().zip(earlier).map(|(now, then)| now - then));
                change.mean.abs() <= change.error()
            };
            let steps: u64 = runs.iter().map(|run| run.steps).sum();
            let is_settled =
                steps >= LEAST_STEPS * RUNS as u64 && rounds.iter().rev().take(2).all(agrees);
            best = match Sample::of(means.iter().copied()).figure() {
                Some(figure) if is_settled || were_dead => Ok(figure),
                Some(_) => Err(Obstacle::Unsolved("its simulated mean does not settle".into())),
                None => Err(Obstacle::Unsolved(TOO_RARE.into())),
            };
            if were_dead {
                // Each run ends with one value, so only more runs can tell more.
                return self.mean(|runner, run| {
                    while !run.is_dead {
                        runner.earn(run, time)?;
                    }
                    runner.earn(run, 1.0)
                });
            }
            rounds.push(means);
            time *= 2.0;
        }
        best
    }
}

/// Goes on until the error is small, or the interpreter's budget has no more time.
pub(super) fn estimate(
    interpreter: &Interpreter,
    quantity: &Quantity,
) -> Result<Finding, Obstacle> {
    let threads = interpreter.budget.limits().threads.max(1);
    let runners = (0..threads).map(|_| Runner::new(interpreter.fork(), quantity));
    let mut crew = Crew { runners: runners.collect::<Result<_, _>>()?, started: 0 };
    let figure = match quantity {
        Quantity::LongRun(_) => crew.long_run(),
        Quantity::At(time, _) => crew.mean(|runner, run| runner.value_at(run, *time)),
        Quantity::Accumulated(time, _) => crew.mean(|runner, run| runner.earn(run, *time)),
        Quantity::Probability { within, .. } => crew.chance(*within),
        Quantity::TimeTo(_) => crew.mean(|runner, run| {
            // One run that dies on the way shows that the goal may never be reached.
            Ok(match runner.pursue(run, Some(f64::INFINITY))? {
                Ending::Reached(time) => time,
                Ending::Missed | Ending::Undecided => f64::INFINITY,
            })
        }),
        Quantity::Derivative(_) => {
            Err(Obstacle::Unsolved("a derivative cannot be simulated".into()))
        }
    }?;
    Ok(Finding { figure, methods: vec!["simulation"], chain: None })
}
