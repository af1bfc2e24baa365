//! The Markov chain of a small net by the plain firing rule, solved by powers of dense matrices.

use net::{Binding, Evaluator, Expr, Firing, Marking, Net, Quantity, Reward, Timing};

type Matrix = Vec<Vec<f64>>;

fn table(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect()
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut result = table(a.len(), |_, _| 0.0);
    for (row, own) in result.iter_mut().zip(a) {
        for (factor, other) in own.iter().zip(b).filter(|(factor, _)| **factor != 0.0) {
            for (entry, term) in row.iter_mut().zip(other) {
                *entry += factor * term;
            }
        }
    }
    result
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn times(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

fn square_stochastic(matrix: &Matrix) -> Matrix {
    let square = product(matrix, matrix);
    let sums = times(&square, &vec![1.0; square.len()]);
    table(square.len(), |from, to| square[from][to] / sums[from])
}

pub(crate) struct Dense<'n> {
    net: &'n Net,
    markings: Vec<Marking>,
    /// For each marking its firings, each with its target and its rate or chance.
    arcs: Vec<Vec<(Firing, usize, f64)>>,
    is_timeless: Vec<bool>,
}

impl<'n> Dense<'n> {
    /// Nothing for a net that has many markings, or a model error.
    pub(crate) fn of(net: &'n Net) -> Option<Dense<'n>> {
        let markings = vec![net.initial_marking()];
        let mut chain = Dense { net, markings, arcs: Vec::new(), is_timeless: Vec::new() };
        while let Some(marking) = chain.markings.get(chain.arcs.len()).cloned() {
            let evaluator = &mut Evaluator::new(net, &marking, &|| false);
            let mut arcs = Vec::new();
            let mut is_timeless = false;
            for firing in evaluator.firings() {
                let next = firing.successor(&marking).ok()?;
                if !chain.markings.contains(&next) {
                    chain.markings.push(next.clone());
                }
                let timing = net.transitions[firing.transition].timing.as_ref()?;
                is_timeless |= matches!(timing, Timing::Weight(_));
                let rate = evaluator.eval(timing.value(), &mut firing.binding.clone()).ok()?;
                let target = chain.markings.iter().position(|known| *known == next)?;
                arcs.push((firing, target, rate.as_real()?));
            }
            let total: f64 = arcs.iter().map(|(.., rate)| rate).sum();
            for (.., rate) in arcs.iter_mut().filter(|_| is_timeless) {
                *rate /= total;
            }
            chain.arcs.push(arcs);
            chain.is_timeless.push(is_timeless);
            if chain.markings.len() > 30 {
                return None;
            }
        }
        Some(chain)
    }

    fn read(&self, expr: &Expr) -> Vec<f64> {
        let value = |marking| {
            let evaluator = &mut Evaluator::new(self.net, marking, &|| false);
            evaluator.eval(expr, &mut Binding::default()).unwrap().as_real().unwrap()
        };
        self.markings.iter().map(value).collect()
    }

    fn earnings(&self, reward: &Reward) -> Vec<f64> {
        match reward {
            Reward::Marking(expr) => {
                let all = self.read(expr).into_iter().zip(&self.is_timeless);
                all.map(|(value, is_timeless)| if *is_timeless { 0.0 } else { value }).collect()
            }
            Reward::Firings(selectors) => {
                let constant = |expr| {
                    let evaluator = &mut Evaluator::new(self.net, &self.markings[0], &|| false);
                    evaluator.eval(expr, &mut Binding::default()).ok()
                };
                let counts = |(firing, ..): &&(Firing, usize, f64)| {
                    selectors.iter().any(|selector| {
                        let mut fixed = selector.fixed.iter();
                        selector.transition == firing.transition
                            && fixed.all(|(var, expr)| {
                                firing.binding.get(*var) == constant(expr).as_ref()
                            })
                    })
                };
                let total = |arcs: &Vec<_>| arcs.iter().filter(counts).map(|arc| arc.2).sum();
                self.arcs.iter().map(total).collect()
            }
        }
    }

    /// The chain in which the markings that `stop` are left no more. Nothing if time can stand still.
    fn timed(&self, stop: &[bool]) -> Option<Timed> {
        let size = self.markings.len();
        let lasts = |state: usize| !self.is_timeless[state] || stop[state];
        let flow = |from: usize, to| {
            let parallel = self.arcs[from].iter().filter(|arc| arc.1 == to && !stop[from]);
            parallel.map(|arc| arc.2).sum::<f64>()
        };
        let mut hops = table(size, |from, to| if lasts(from) { 0.0 } else { flow(from, to) });
        let mut visits = table(size, |from, to| f64::from(from == to));
        for _ in 0..14 {
            let more = product(&hops, &visits);
            visits = table(size, |from, to| visits[from][to] + more[from][to]);
            hops = product(&hops, &hops);
        }
        if hops.iter().flatten().sum::<f64>() > 0.5 {
            return None;
        }
        let rates = table(size, |from, to| if lasts(from) { flow(from, to) } else { 0.0 });
        let onward = product(&rates, &visits);
        let generator = table(size, |from, to| {
            let leaving = if from == to { rates[from].iter().sum() } else { 0.0 };
            (if lasts(to) { onward[from][to] } else { 0.0 }) - leaving
        });
        let lasts = (0..size).map(lasts).collect();
        Some(Timed { start: visits[0].clone(), onward, generator, lasts })
    }

    /// Nothing if time can stand still.
    pub(crate) fn value(&self, quantity: &Quantity) -> Option<f64> {
        let whole = self.timed(&vec![false; self.markings.len()])?;
        Some(match quantity {
            Quantity::LongRun(reward) => {
                whole.mean(&whole.limit(), &whole.per_time(&self.earnings(reward)))
            }
            Quantity::At(time, expr) => whole.mean(&whole.until(*time, 24).0, &self.read(expr)),
            Quantity::Accumulated(time, reward) => {
                let earnings = self.earnings(reward);
                dot(&whole.start, &whole.only(false, &earnings))
                    + whole.mean(&whole.until(*time, 24).1, &whole.per_time(&earnings))
            }
            Quantity::Probability { before, goal, within } => {
                let goal = self.read(goal);
                let before = before.as_ref().map(|before| self.read(before));
                let stops = |at: usize| {
                    goal[at] == 1.0 || before.as_ref().is_some_and(|all| all[at] == 0.0)
                };
                let chain = self.timed(&Vec::from_iter((0..goal.len()).map(stops)))?;
                let end = within.map_or_else(|| chain.limit(), |time| chain.until(time, 24).0);
                chain.mean(&end, &goal)
            }
            Quantity::TimeTo(goal) => {
                let goal = self.read(goal);
                let chain = self.timed(&Vec::from_iter(goal.iter().map(|is| *is == 1.0)))?;
                let waiting = Vec::from_iter(goal.iter().map(|is| 1.0 - is));
                if chain.mean(&chain.limit(), &waiting) > 1e-12 {
                    return Some(f64::INFINITY);
                }
                chain.mean(&chain.until(1e7, 48).1, &waiting)
            }
            Quantity::Derivative(_) => unreachable!(),
        })
    }
}

struct Timed {
    /// The visits of each marking before any time passes, and for each unit of time in a lasting one.
    start: Vec<f64>,
    onward: Matrix,
    generator: Matrix,
    lasts: Vec<bool>,
}

impl Timed {
    fn only(&self, lasting: bool, values: &[f64]) -> Vec<f64> {
        let all = values.iter().zip(&self.lasts);
        all.map(|(value, lasts)| if *lasts == lasting { *value } else { 0.0 }).collect()
    }

    fn per_time(&self, earnings: &[f64]) -> Vec<f64> {
        let passing = times(&self.onward, &self.only(false, earnings));
        earnings.iter().zip(passing).map(|(own, passing)| own + passing).collect()
    }

    fn mean(&self, steps: &Matrix, values: &[f64]) -> f64 {
        dot(&self.only(true, &self.start), &times(steps, values))
    }

    fn step(&self, time: f64) -> Matrix {
        table(self.lasts.len(), |from, to| f64::from(from == to) + time * self.generator[from][to])
    }

    fn limit(&self) -> Matrix {
        (0..45).fold(self.step(1e-3), |power, _| square_stochastic(&power))
    }

    /// Where the chain is after a time, and how long it has been in each marking.
    fn until(&self, time: f64, halvings: i32) -> (Matrix, Matrix) {
        let size = self.lasts.len();
        let tick = time / 2f64.powi(halvings);
        let mut power = self.step(tick);
        let mut integral = table(size, |from, to| tick * f64::from(from == to));
        for _ in 0..halvings {
            let later = product(&power, &integral);
            integral = table(size, |from, to| integral[from][to] + later[from][to]);
            power = square_stochastic(&power);
        }
        (power, integral)
    }
}
