//! What is known of places apart from any property: their invariants, and on an infinite net their bounds.

use net::{Net, PlaceId};
use sema::{DefKind, Location, Model, Program, Target};
use serde::{Deserialize, Serialize};
use verify::{Answer, Bound, Invariants, PlaceInvariant};

use crate::{Edit, Markup, Prose, Report, Spot};

/// Invariants that are kept for one declared place, and terms in one.
const MOST_INVARIANTS: usize = 4;
const MOST_TERMS: usize = 200;

/// About the very text on screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Structure {
    places: Vec<PlaceFacts>,
}

/// About all instances of a declared place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PlaceFacts {
    declared: Spot,
    /// As Tessera expressions.
    invariants: Vec<String>,
    has_more: bool,
    pub most: Option<i64>,
    /// If an instance is unbounded.
    pub pump: Option<Report>,
}

/// As a Tessera expression.
pub fn show_invariant(model: &Model, net: &Net, invariant: &PlaceInvariant) -> String {
    let terms = invariant.terms.iter().map(|(place, colour, weight)| {
        let weight = if *weight == 1 { String::new() } else { format!("{weight} * ") };
        let colour =
            colour.as_ref().map_or(String::new(), |colour| format!("({})", net.show(colour)));
        format!("{weight}#{}{colour}", model.spelling(*place))
    });
    format!("{} == {}", Vec::from_iter(terms).join(" + "), invariant.total)
}

impl Structure {
    /// Sorts the invariants and bounds by declared place.
    /// `bounds` has an answer for each place, or none.
    pub fn of(model: &Model, net: &Net, invariants: &Invariants, bounds: &[Answer]) -> Structure {
        let mut places = std::collections::BTreeMap::new();
        let height = |place: &PlaceId| match bounds[place.index()].1.value {
            Some(Bound::Exactly(most)) => (0, most),
            None => (1, 0),
            Some(Bound::Unbounded(_)) => (2, 0),
        };
        for (id, place) in net.places.iter_enumerated() {
            let blank = || PlaceFacts {
                declared: Spot::of(model, place.origin),
                invariants: Vec::new(),
                has_more: false,
                most: None,
                pump: None,
            };
            places.entry(place.origin.0).or_insert_with(|| (blank(), Vec::new())).1.push(id);
        }
        for invariant in
            invariants.places.iter().filter(|invariant| invariant.terms.len() <= MOST_TERMS)
        {
            let origins = std::collections::BTreeSet::from_iter(
                invariant.terms.iter().map(|term| net.places[term.0].origin.0),
            );
            for origin in origins {
                match places.get_mut(&origin) {
                    Some((facts, _)) if facts.invariants.len() < MOST_INVARIANTS => {
                        facts.invariants.push(show_invariant(model, net, invariant))
                    }
                    Some((facts, _)) => facts.has_more = true,
                    None => {}
                }
            }
        }
        let with_bound = |(facts, instances): (PlaceFacts, Vec<PlaceId>)| {
            if bounds.is_empty() {
                return facts;
            }
            let highest =
                instances.into_iter().max_by_key(height).map(|place| &bounds[place.index()]);
            match highest.and_then(|answer| Some((answer, answer.1.value?))) {
                Some((_, Bound::Exactly(most))) => PlaceFacts { most: Some(most), ..facts },
                Some((answer, _)) => {
                    PlaceFacts { pump: Some(Report::of_answer(model, net, answer)), ..facts }
                }
                None => facts,
            }
        };
        Structure { places: places.into_values().map(with_bound).collect() }
    }

    pub(crate) fn of_place(&self, program: &Program, place: Location) -> Option<&PlaceFacts> {
        self.places.iter().find(|facts| {
            facts.declared.start == place.span.start
                && facts.declared.location(program) == Some(place)
        })
    }

    /// For each invariant of the place at `offset`, a title and the edit that adds it to the root file.
    pub fn additions(&self, program: &Program, offset: u32) -> Vec<(String, Edit)> {
        let root = program.file(program.root);
        let Some(Target::Definition(id)) = root.reference_at(offset).map(|found| found.target)
        else {
            return Vec::new();
        };
        let is_taken = |name: &String| {
            let mut all = program.files().flat_map(|file| file.definitions());
            all.any(|(_, found)| found.kind == DefKind::Property && found.name == *name)
        };
        let numbered = (2..).map(|number| format!("conserved_{number}"));
        let mut names = std::iter::once("conserved".to_owned()).chain(numbered);
        let name = names.find(|name| !is_taken(name)).unwrap_or_default();
        let invariants = self
            .of_place(program, program.location(id))
            .into_iter()
            .flat_map(|facts| &facts.invariants);
        let new = invariants.filter(|text| !root.tree.text.contains(&format!(": {text};")));
        new.map(|text| {
            let title = Prose::new().text("Add the invariant ").code(text).render(Markup::Plain);
            (title, Edit::append(root, &format!("invariant {name}: {text};")))
        })
        .collect()
    }
}

impl PlaceFacts {
    /// Paragraphs for the hover.
    pub(crate) fn render(&self, markup: Markup) -> Vec<String> {
        let invariants =
            self.invariants.iter().map(|text| Prose::new().text("Always ").code(text).text("."));
        let more = self
            .has_more
            .then(|| Prose::new().code("tessera analyze").text(" lists more invariants."));
        let pump = self.pump.iter().map(|report| report.render(markup));
        invariants.chain(more).map(|line| line.render(markup)).chain(pump).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::Fixture;

    #[test]
    fn an_invariant_is_added_in_the_users_names() {
        let model = "colset E = with a | b; place 'My place': E = all;\n\
            module M { place Own: E; transition t(x: E) { take 'My place'(x); give Own(2`x); } }\n\
            instance 'the one'[i in 1..1] = M(); bound conserved: #'the one'[1].O$0wn;";
        let fixture = Fixture::new(model);
        let program = &fixture.model.program;
        let net = fixture.model.net.as_ref().unwrap();
        let invariants = verify::invariants(net, &budget::Budget::new(Default::default())).unwrap();
        let additions =
            Structure::of(&fixture.model, net, &invariants, &[]).additions(program, fixture.offset);
        assert_eq!(additions[0].0, "Add the invariant `2 * #'My place' + #'the one'[1].Own == 4`");
        assert_eq!(
            additions[1].1.text,
            "\ninvariant conserved_2: 2 * #'My place'(a) + #'the one'[1].Own(a) == 2;\n"
        );
        assert!(Fixture::new(&fixture.edited(&[additions[1].1.clone()])).model.net.is_some());
    }
}
