//! Who acts in a step: its instance, or the value of an index that transitions share, or else its
//! transition alone.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use net::{ColourId, Colours, Net, PlaceKind, Transition, TransitionId, Value, VarId};
use verify::TraceStep;

/// Lanes stand in this order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lane {
    /// Known by its first transition.
    Instance(TransitionId),
    Index(ColourId, Value),
    Alone(TransitionId),
}

/// What gives each transition's firings their lanes.
pub(super) struct Lanes<'n> {
    net: &'n Net,
    instances: BTreeMap<TransitionId, TransitionId>,
    indexes: BTreeMap<TransitionId, VarId>,
}

fn instance(transition: &Transition) -> Option<&str> {
    transition.name.rsplit_once('.').map(|(instance, _)| instance)
}

/// Whether its values could name actors, as numbers and tags can, and messages and lists cannot.
fn is_index(net: &Net, colours: ColourId) -> bool {
    match &net.colour_sets[colours].colours {
        Colours::Range(..) | Colours::Listed(_) => true,
        Colours::Subset(whole, _) => is_index(net, *whole),
        Colours::Sum(variants) => match &variants[..] {
            [only] => only.arguments.len() <= 1 && net.size(colours).is_small(),
            all => all.iter().all(|variant| variant.arguments.is_empty()),
        },
        _ => false,
    }
}

/// The colour sets by which `var`s have their cells.
fn keys(net: &Net) -> BTreeSet<ColourId> {
    let all = net.places.iter_enumerated().flat_map(|(id, place)| {
        let indexes = if let PlaceKind::Var { indexes } = net.kind(id) { indexes } else { 0 };
        net.colour_sets[place.colours].parts().into_iter().take(indexes)
    });
    all.collect()
}

impl<'n> Lanes<'n> {
    pub(super) fn of(net: &'n Net) -> Lanes<'n> {
        let mut lanes = Lanes { net, instances: BTreeMap::new(), indexes: BTreeMap::new() };
        let mut firsts = BTreeMap::new();
        for (id, transition) in net.transitions.iter_enumerated() {
            let first = *firsts.entry(instance(transition)).or_insert(id);
            if instance(transition).is_some() {
                lanes.instances.insert(id, first);
            }
        }
        // An instance that has every transition tells none apart.
        if firsts.len() == 1 {
            lanes.instances.clear();
        }
        let keys = keys(net);
        while let Some(sharing) = lanes.best_index(&keys) {
            lanes.indexes.extend(sharing);
        }
        lanes
    }

    /// Among the transitions that have no lane yet, those with a variable of the likeliest index: one
    /// that `var`s have, then the one that most share, then the one that they declare earliest.
    fn best_index(&self, keys: &BTreeSet<ColourId>) -> Option<BTreeMap<TransitionId, VarId>> {
        let mut sharing = BTreeMap::<ColourId, BTreeMap<TransitionId, VarId>>::new();
        for (id, transition) in self.net.transitions.iter_enumerated() {
            if self.instances.contains_key(&id) || self.indexes.contains_key(&id) {
                continue;
            }
            for (var, variable) in transition.variables.iter_enumerated() {
                if variable.name != "_" && is_index(self.net, variable.colours) {
                    sharing.entry(variable.colours).or_default().entry(id).or_insert(var);
                }
            }
        }
        sharing.retain(|colours, users| users.len() > 1 || keys.contains(colours));
        let best = sharing.into_iter().max_by_key(|(colours, users)| {
            let lateness: usize = users.values().map(|var| var.index()).sum();
            (keys.contains(colours), users.len(), Reverse(lateness))
        });
        best.map(|(_, users)| users)
    }

    pub(super) fn lane(&self, step: &TraceStep) -> Lane {
        if let Some(first) = self.instances.get(&step.transition) {
            return Lane::Instance(*first);
        }
        let variables = &self.net.transitions[step.transition].variables;
        let index = self.indexes.get(&step.transition).and_then(|var| {
            Some(Lane::Index(variables[*var].colours, step.binding.get(*var)?.clone()))
        });
        index.unwrap_or(Lane::Alone(step.transition))
    }

    pub(super) fn name(&self, lane: &Lane) -> String {
        match lane {
            Lane::Instance(first) => instance(&self.net.transitions[*first]).unwrap_or("").into(),
            Lane::Index(colours, Value::Int(number)) => {
                format!("{} {number}", self.net.colour_sets[*colours].name)
            }
            Lane::Index(_, value) => self.net.show(value),
            Lane::Alone(transition) => self.net.transitions[*transition].name.clone(),
        }
    }

    /// A firing in words, without what its lane says.
    pub(super) fn firing(&self, step: &TraceStep) -> String {
        let transition = &self.net.transitions[step.transition];
        let name = match transition.name.rsplit_once('.') {
            Some((_, own)) if self.instances.contains_key(&step.transition) => own,
            _ => &transition.name,
        };
        let index = self.indexes.get(&step.transition).map(|var| &transition.variables[*var].name);
        let values = self.net.show_binding(step.transition, &step.binding).into_iter();
        let others = values.filter(|(name, _)| Some(name) != index);
        let others = Vec::from_iter(others.map(|(name, value)| format!("{name} = {value}")));
        if others.is_empty() { name.into() } else { format!("{name}({})", others.join(", ")) }
    }
}
