//! The keys under which the results for a net and its properties are remembered.

use std::hash::BuildHasher;
use std::sync::Arc;

use net::{Net, Property};
use rustc_hash::FxBuildHasher;

use super::slice::Slicer;
use super::survey::{Surveyor, correspondence};
use crate::check::{Checker, Options};
use crate::fingerprint::{Element, Elements, Fingerprinter};

#[derive(Clone)]
pub(super) struct Key {
    pub hash: u128,
    /// What the fingerprint's numbers stand for in this net.
    pub elements: Arc<Elements>,
}

/// One key from each survey.
pub(super) type Keys = [Key; 2];

/// A net and its properties, with fingerprints that ignore names, order and layout.
pub struct Meaning {
    pub(super) net: Arc<Net>,
    pub(super) properties: Vec<Property>,
    pub(super) whole: Keys,
    /// For each property, with the slice that it depends on.
    pub(super) keys: Vec<Keys>,
    /// Of what changes the cost of a check or the wording of its failure.
    pub(super) circumstances: u64,
}

fn key(mut survey: Fingerprinter) -> Key {
    Key { hash: survey.finish(), elements: Arc::new(survey.met) }
}

fn whole(net: &Net) -> [Fingerprinter<'_>; 2] {
    Surveyor::new(net).survey(net.places.indices(), net.transitions.indices())
}

/// A hash of all names that the reason for an `unknown` may have, and of what each stands for.
fn naming(net: &Net, whole: &Key) -> u64 {
    let name = |element: &Element| match *element {
        Element::Place(id) => FxBuildHasher.hash_one(&net.places[id].name),
        Element::Transition(id) => {
            let transition = &net.transitions[id];
            let variables = transition.variables.iter().map(|variable| &variable.name);
            FxBuildHasher.hash_one((&transition.name, Vec::from_iter(variables)))
        }
        Element::Colours(id) => FxBuildHasher.hash_one(&net.colour_sets[id].name),
        Element::Constructor(id) => FxBuildHasher.hash_one(&net.constructors[id].name),
        Element::Record(id) => FxBuildHasher.hash_one(&net.records[id]),
        Element::Function(id) => FxBuildHasher.hash_one(&net.functions[id].name),
    };
    let in_net = Vec::from_iter(whole.elements.iter().map(name));
    // What only properties use has no number in the survey.
    let data = (net.colour_sets.indices().map(Element::Colours))
        .chain(net.constructors.indices().map(Element::Constructor))
        .chain(net.functions.indices().map(Element::Function));
    let unordered = data.map(|element| name(&element)).fold(0, u64::wrapping_add);
    FxBuildHasher.hash_one((whole.hash, in_net, unordered))
}

impl Meaning {
    /// Takes the fingerprints of the net, and of each property with its slice.
    pub fn of(net: Arc<Net>, properties: Vec<Property>) -> Meaning {
        let surveyor = Surveyor::new(&net);
        let slicer = Slicer::new(&net);
        let surveys = surveyor.survey(net.places.indices(), net.transitions.indices());
        let whole = surveys.clone().map(key);
        let keys = properties.iter().map(|property| {
            let sliced = slicer
                .slice(property)
                .map(|slice| surveyor.survey(slice.places, slice.transitions));
            let is_sliced = sliced.is_some();
            let mut keys = sliced.unwrap_or_else(|| surveys.clone()).map(|mut survey| {
                survey.property(property);
                key(survey)
            });
            // A trace mentions nothing that only the property does.
            if !is_sliced {
                for (key, whole) in keys.iter_mut().zip(&whole) {
                    key.elements = whole.elements.clone();
                }
            }
            keys
        });
        let keys = keys.collect();
        let circumstances = FxBuildHasher.hash_one((naming(&net, &whole[0]), net.hints.digest()));
        Meaning { circumstances, net, properties, whole, keys }
    }

    /// For checks with these options. What other options left unknown is tried again.
    pub fn under(mut self, options: Options) -> Meaning {
        let engine = std::mem::discriminant(&options.engine);
        self.circumstances = FxBuildHasher.hash_one((self.circumstances, engine, options.hints));
        self
    }

    /// Some of the properties on `net`, which is this one's net with other ids.
    pub fn renumbered(&self, net: Arc<Net>, properties: Vec<Property>) -> Meaning {
        Meaning { circumstances: self.circumstances, ..Meaning::of(net, properties) }
    }

    /// Whether a check of either that gives up would do so for both, and in the same words.
    pub fn has_circumstances_of(&self, other: &Meaning) -> bool {
        self.circumstances == other.circumstances
    }

    /// The net whose ids all that is recalled for this meaning has.
    pub fn net(&self) -> &Arc<Net> {
        &self.net
    }

    /// In the order to which positions of properties refer.
    pub fn properties(&self) -> &[Property] {
        &self.properties
    }

    /// Whether both are about the same net, however it is written.
    pub fn has_net_of(&self, other: &Meaning) -> bool {
        meet(&self.whole, &other.whole)
    }

    /// Whether this one's property at `at` means the same as the other's at `other_at`.
    pub fn asks_as(&self, at: usize, other: &Meaning, other_at: usize) -> bool {
        meet(&self.keys[at], &other.keys[other_at])
    }
}

fn meet(a: &Keys, b: &Keys) -> bool {
    a.iter().any(|key| b.iter().any(|other| key.hash == other.hash))
}

impl Checker {
    /// Takes over the names, properties and hints of `net` if that is otherwise the same net. Its
    /// elements may then have other ids in [`Checker::net`].
    pub fn adopt(&mut self, net: &Net) -> bool {
        let Some(aligned) = align(net, self.net()) else { return false };
        self.replace_net(aligned);
        true
    }
}

/// `net` with the ids of `model`, if they differ only in names, order, properties and hints.
fn align(net: &Net, model: &Net) -> Option<Net> {
    if (net.places.len(), net.transitions.len()) != (model.places.len(), model.transitions.len()) {
        return None;
    }
    let [own, theirs] = [net, model].map(|net| whole(net).map(key));
    let (own, theirs) = own
        .iter()
        .find_map(|own| Some((own, theirs.iter().find(|other| other.hash == own.hash)?)))?;
    let mut from = Elements::clone(&own.elements);
    let mut to = Elements::clone(&theirs.elements);
    // What only properties use takes the ids that are left, in order.
    let mut place_rest = |count: usize, element: fn(usize) -> Element| {
        let rest = (0..count).map(element).filter(|element| !own.elements.contains(element));
        for (element, free) in
            rest.zip((0..).map(element).filter(|free| !theirs.elements.contains(free)))
        {
            from.insert(element);
            to.insert(free);
        }
    };
    place_rest(net.colour_sets.len(), |at| Element::Colours(at.into()));
    place_rest(net.constructors.len(), |at| Element::Constructor(at.into()));
    place_rest(net.records.len(), |at| Element::Record(at.into()));
    place_rest(net.functions.len(), |at| Element::Function(at.into()));
    Some(correspondence(&from, &to).net(net))
}
