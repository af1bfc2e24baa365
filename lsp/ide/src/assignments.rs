//! The cells of a `var`, and how a firing changes them.

use net::{Marking, Multiset, Net, PlaceId, PlaceKind};
use serde::Serialize;
use verify::TraceStep;

use crate::Prose;

/// A cell that a firing gives another value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Assignment {
    /// As in `queue[1, 2]`.
    pub cell: String,
    pub old: String,
    pub new: String,
}

impl Assignment {
    /// Those of a step that fires in the marking `before`.
    pub fn all(net: &Net, before: &Marking, step: &TraceStep) -> Vec<Assignment> {
        let each = step.changes.iter();
        each.flat_map(|(place, after)| Assignment::between(net, *place, &before[*place], after))
            .collect()
    }

    /// The cells that differ in two contents of a place. None unless it is a `var`.
    pub(crate) fn between(
        net: &Net,
        place: PlaceId,
        before: &Multiset,
        after: &Multiset,
    ) -> Vec<Assignment> {
        // Both have the same cells in the same order.
        let old = show_cells(net, place, &before.minus(after)).unwrap_or_default();
        let new = show_cells(net, place, &after.minus(before)).unwrap_or_default();
        let pairs = old.into_iter().zip(new);
        pairs.map(|((cell, old), (_, new))| Assignment { cell, old, new }).collect()
    }

    /// As in `turn: 1 → 2`.
    pub fn words(&self) -> Prose {
        Prose::new().text(format!("{}: ", self.cell)).value(&self.old).text(" → ").value(&self.new)
    }
}

/// The name and the value of each cell. Nothing unless the place is a `var`.
pub fn show_cells(net: &Net, place: PlaceId, tokens: &Multiset) -> Option<Vec<(String, String)>> {
    let PlaceKind::Var { indexes } = net.kind(place) else { return None };
    let cells = tokens.iter().map(|(token, _)| token.as_cell(indexes));
    Some(cells.map(|(key, value)| (net.show_cell(place, key), net.show(value))).collect())
}
