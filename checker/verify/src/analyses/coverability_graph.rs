//! The coverability graph of a net, to be drawn.

use std::sync::Arc;

use budget::{Budget, Stop};
use net::{Binding, Hints, Net, PlaceId, TransitionId};

use crate::check::variant::with_one_start;
use crate::engines::coverability::{OMEGA, Tree};
use crate::lower::{Interpreter, Lowered, Slot, State, Stepper};

/// The initial markings come first among the nodes.
pub struct CoverabilityGraph {
    /// For each node, the places that hold something, with their tokens as text.
    pub nodes: Vec<Vec<(PlaceId, String)>>,
    /// Each firing, between the positions of its source and its target in `nodes`.
    pub arcs: Vec<(usize, TransitionId, Binding, usize)>,
}

/// Nothing if it has more than `limit` nodes.
pub fn coverability_graph(
    net: &Arc<Net>,
    limit: usize,
    budget: &Budget,
) -> Result<Option<CoverabilityGraph>, Stop> {
    let explored = with_one_start(net);
    let hidden = usize::from(net.starts.is_some());
    let lowered = Arc::new(Lowered::new(&explored, &Hints::default(), budget)?);
    let interpreter = Interpreter::new(explored, lowered.clone(), budget.clone())?;
    let mut tree = Tree::new(Stepper::new(interpreter))?;
    tree.arcs = Some(Vec::new());
    while tree.expand()? {
        if tree.nodes.len() - hidden > limit {
            return Ok(None);
        }
    }
    let nodes = tree
        .nodes
        .iter()
        .skip(hidden)
        .map(|node| contents(net, &tree.stepper.interpreter, &node.state));
    let arcs = tree.arcs.iter().flatten().filter(|(from, ..)| *from >= hidden).map(
        |&(from, event, to)| {
            let event = &lowered.events[event];
            (from - hidden, event.transition, event.binding.clone(), to - hidden)
        },
    );
    Ok(Some(CoverabilityGraph { nodes: nodes.collect(), arcs: arcs.collect() }))
}

fn contents(net: &Net, interpreter: &Interpreter, state: &State) -> Vec<(PlaceId, String)> {
    let lowered = &interpreter.lowered;
    let finite = state.iter().map(|value| if *value == OMEGA { 0 } else { *value }).collect();
    let mut all = Vec::new();
    for place in net.places.indices() {
        let tokens = interpreter.held(place, &finite);
        let mut terms = Vec::new();
        if !tokens.is_empty() {
            terms.push(net.show_tokens(place, &tokens));
        }
        for slot in lowered.slots_of(place).filter(|slot| state[*slot] == OMEGA) {
            terms.push(match &lowered.slots[slot] {
                Slot::Counter(_, colour) if !net.is_plain(place) => {
                    format!("ω`{}", net.show(colour))
                }
                _ => "ω".into(),
            });
        }
        if !terms.is_empty() {
            all.push((place, terms.join(" ++ ")));
        }
    }
    all
}
