//! The state space by the plain firing rule alone.

use std::cell::Cell;
use std::collections::HashMap;
use std::ops::ControlFlow;

use net::{Arrival, Binding, Evaluator, Expr, Fault, Firing, Marking, Net, Value};

pub(crate) struct Plain<'n> {
    pub net: &'n Net,
    /// In breadth-first order.
    pub markings: Vec<Marking>,
    /// How many of the first are initial.
    pub starts: usize,
    pub distances: Vec<usize>,
    pub arcs: Vec<Vec<(Firing, usize)>>,
    /// The distance to the nearest model error.
    pub error: Option<usize>,
    /// Whether a limit of the tool hides some firings.
    pub has_met_a_limit: bool,
}

impl<'n> Plain<'n> {
    /// Nothing if there are more than `limit` markings.
    pub(crate) fn explore(net: &'n Net, limit: usize) -> Option<Self> {
        Some(Plain::within(net, limit)).filter(Plain::is_complete)
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.arcs.len() == self.markings.len()
    }

    /// The nearest markings, until there are more than `limit`.
    pub(crate) fn within(net: &'n Net, limit: usize) -> Self {
        Plain::with_fuel(net, limit, u64::MAX)
    }

    /// The same, for at most so many steps of the evaluator.
    pub(crate) fn with_fuel(net: &'n Net, limit: usize, fuel: u64) -> Self {
        let mut starts = Vec::new();
        let listed = net.initial_markings(&|| false, |marking| {
            starts.push(marking);
            ControlFlow::Continue(())
        });
        let mut numbers = HashMap::<_, _>::from_iter(starts.iter().cloned().zip(0..));
        assert_eq!(numbers.len(), starts.len());
        let mut space = Plain {
            net,
            starts: starts.len(),
            distances: vec![0; starts.len()],
            markings: starts,
            arcs: Vec::new(),
            error: listed.as_ref().is_err_and(|fault| !fault.is_limit()).then_some(0),
            has_met_a_limit: listed.is_err_and(|fault| fault.is_limit()),
        };
        let steps = Cell::new(0);
        let is_tired = || steps.replace(steps.get() + 1) >= fuel;
        while let Some(marking) = space.markings.get(space.arcs.len()).cloned() {
            let distance = space.distances[space.arcs.len()];
            let firings = Evaluator::new(net, &marking, &is_tired).firings();
            if is_tired() {
                break;
            }
            let mut arcs = Vec::new();
            for firing in firings {
                match firing.successor(&marking) {
                    Err(fault) if fault.is_limit() => space.has_met_a_limit = true,
                    Err(_) => _ = space.error.get_or_insert(distance),
                    Ok(next) => {
                        let number = *numbers.entry(next).or_insert_with_key(|next| {
                            space.markings.push(next.clone());
                            space.distances.push(distance + 1);
                            space.markings.len() - 1
                        });
                        arcs.push((firing, number));
                    }
                }
            }
            space.arcs.push(arcs);
            if space.markings.len() > limit {
                break;
            }
        }
        space
    }

    pub(crate) fn values(&self, expr: &Expr) -> Vec<Result<Value, Fault>> {
        (0..self.markings.len())
            .map(|marking| self.value(expr, Moment { marking, after: None }))
            .collect()
    }

    pub(crate) fn value(&self, expr: &Expr, moment: Moment) -> Result<Value, Fault> {
        let mut evaluator = Evaluator::new(self.net, &self.markings[moment.marking], &|| false);
        if let Some((from, arc)) = moment.after {
            let Firing { transition, binding, .. } = &self.arcs[from][arc].0;
            let before = &self.markings[from];
            evaluator = evaluator.after(Arrival { before, transition: Some(*transition), binding });
        }
        evaluator.eval(expr, &mut Binding::default())
    }

    /// The starts, the end of each firing, and the dead markings as they repeat.
    pub(crate) fn moments(&self) -> Vec<Moment> {
        let mut all =
            Vec::from_iter((0..self.starts).map(|marking| Moment { marking, after: None }));
        for (from, arcs) in self.arcs.iter().enumerate() {
            let ends = arcs.iter().enumerate();
            all.extend(
                ends.map(|(arc, (_, to))| Moment { marking: *to, after: Some((from, arc)) }),
            );
            if arcs.is_empty() && from >= self.starts {
                all.push(Moment { marking: from, after: None });
            }
        }
        all
    }
}

/// A point of a run.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Moment {
    pub marking: usize,
    /// The marking before, and the position among its arcs of the one that was taken.
    pub after: Option<(usize, usize)>,
}
