//! Tells whether two nets have the same graph, or the same chain, with the same ids.

use net::{Net, Quantity};

use crate::fingerprint::Fingerprinter;

/// Fingerprints that ignore only names and origins.
#[derive(Clone)]
pub(super) struct Identity<'n> {
    /// Of all but the values of rates and weights.
    pub graph: u128,
    pub chain: u128,
    whole: Fingerprinter<'n>,
}

impl<'n> Identity<'n> {
    pub(super) fn of(net: &'n Net) -> Self {
        let mut whole = Fingerprinter::in_order(net);
        whole.add(Vec::from_iter(whole.met.iter().copied()));
        let graph = whole.finish();
        whole.timings();
        Identity { graph, chain: whole.finish(), whole }
    }

    /// Of a quantity on this chain.
    pub(super) fn with(&self, quantity: &Quantity) -> u128 {
        let mut extended = self.whole.clone();
        extended.quantity(quantity);
        extended.finish()
    }
}
