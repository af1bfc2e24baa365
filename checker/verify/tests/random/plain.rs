//! The state space by the plain firing rule alone.

use std::cell::Cell;
use std::collections::HashMap;

use net::{Binding, Evaluator, Expr, Fault, Firing, Marking, Net, Value};

pub(crate) struct Plain<'n> {
    pub net: &'n Net,
    /// In breadth-first order.
    pub markings: Vec<Marking>,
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
        let mut space = Plain {
            net,
            markings: vec![net.initial_marking()],
            distances: vec![0],
            arcs: Vec::new(),
            error: None,
            has_met_a_limit: false,
        };
        let steps = Cell::new(0);
        let is_tired = || steps.replace(steps.get() + 1) >= fuel;
        let mut numbers = HashMap::from([(net.initial_marking(), 0)]);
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
        self.markings
            .iter()
            .map(|marking| {
                Evaluator::new(self.net, marking, &|| false).eval(expr, &mut Binding::default())
            })
            .collect()
    }
}
