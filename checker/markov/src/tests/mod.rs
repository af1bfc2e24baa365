//! Chains for the tests to ask about.

mod exact;
mod large;
mod random;

use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Limits};

use crate::{Chain, Failure, Graph};

fn unlimited() -> Budget {
    Budget::new(Limits { time: Duration::MAX, memory: usize::MAX, threads: 2 })
}

/// A chain in its plainest form.
#[derive(Clone, Debug)]
struct Sample {
    /// For each state, the target and rate of each arc.
    arcs: Vec<Vec<(usize, f64)>>,
    is_timeless: Vec<bool>,
}

impl Sample {
    fn lasting(arcs: Vec<Vec<(usize, f64)>>) -> Sample {
        Sample { is_timeless: vec![false; arcs.len()], arcs }
    }

    fn len(&self) -> usize {
        self.arcs.len()
    }

    fn rates(&self) -> Vec<f64> {
        self.arcs.iter().flatten().map(|&(_, rate)| rate).collect()
    }

    fn chain(&self, budget: &Budget) -> Result<Chain, Failure> {
        let mut graph = Graph { starts: vec![0], ..Graph::default() };
        graph.is_timeless = self.is_timeless.clone();
        for arcs in &self.arcs {
            graph.targets.extend(arcs.iter().map(|&(target, _)| target as u32));
            graph.starts.push(graph.targets.len());
        }
        Chain::new(Arc::new(graph), self.rates(), budget)
    }
}
