//! One of several initial markings, told by the values of the parts that `any` leaves open.

use std::ops::ControlFlow;

use net::{Binding, Choice, Evaluator, Interrupt, Marking, Net, PlaceId, PlaceKind, Value, VarId};
use serde::{Deserialize, Serialize};

use crate::Prose;
use crate::notation::{listed, show_tokens};

/// Values that are listed for one open part.
const MOST_VALUES: usize = 100;

/// An open part with a value. The part is a cell, as in `dark[0]`, or whether a set place holds a
/// token, as in `0 in Active`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pick {
    pub name: String,
    pub value: String,
}

/// An initial marking by names, so that it can be tried on another build of the net. It is the first
/// one that has these picks. Those that a player made last come last.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Start(Vec<Pick>);

/// A part of the initial marking that a player may choose.
#[derive(Clone, Debug, Serialize)]
pub struct OpenPart {
    pub name: String,
    /// What it is in the present start.
    pub value: String,
    /// The first hundred that its `any` allows.
    pub values: Vec<String>,
}

fn name(net: &Net, choice: &Choice) -> String {
    match choice {
        Choice::Cell { place, indexes, .. } => net.show_cell(*place, indexes),
        Choice::Member { place, token } => {
            format!("{} in {}", net.show(token), net.places[*place].name)
        }
    }
}

fn options(choice: &Choice) -> &[Value] {
    match choice {
        Choice::Cell { values, .. } => values,
        Choice::Member { .. } => &[Value::Bool(false), Value::Bool(true)],
    }
}

fn chosen(net: &Net, choice: &Choice, marking: &Marking) -> String {
    match choice {
        Choice::Cell { place, indexes, .. } => {
            let mut cells = marking[*place].iter().map(|(token, _)| token.as_cell(indexes.len()));
            cells
                .find(|(key, _)| key == indexes)
                .map_or(String::new(), |(_, value)| net.show(value))
        }
        Choice::Member { place, token } => (marking[*place].count(token) > 0).to_string(),
    }
}

fn place_of(choice: &Choice) -> PlaceId {
    let (Choice::Cell { place, .. } | Choice::Member { place, .. }) = choice;
    *place
}

/// The first initial marking in which the variables of the choices have these values.
fn first_with(
    net: &Net,
    values: &[(VarId, Value)],
    interrupt: Interrupt,
) -> Result<Option<Marking>, String> {
    let declared = net.initial_marking();
    let Some(starts) = net.starts.as_ref().filter(|_| !values.is_empty()) else {
        return Ok(Some(declared));
    };
    let mut fixed = Binding::default();
    for (var, value) in values {
        fixed.set(*var, value.clone());
    }
    let mut first = None;
    Evaluator::new(net, &declared, interrupt).concessions(
        &starts.transition,
        &fixed,
        |_, outcome| {
            first = Some(outcome);
            ControlFlow::Break(())
        },
    );
    if interrupt() {
        return Err("Finding such an initial marking takes too long.".into());
    }
    let Some(outcome) = first else { return Ok(None) };
    let changes =
        outcome.map_err(|fault| format!("That start fails: {}.", net.show_fault(&fault)))?;
    let mut marking = declared;
    for (place, tokens) in changes {
        marking[place] = tokens;
    }
    Ok(Some(marking))
}

impl Pick {
    /// Reads `NAME = VALUE`. An error is a sentence for the user.
    pub fn read(net: &Net, text: &str) -> Result<Pick, String> {
        let pick = net.choices().iter().find_map(|choice| {
            let name = name(net, choice);
            let value = text.trim().strip_prefix(&name)?.trim().strip_prefix('=')?.trim().into();
            Some(Pick { name, value })
        });
        pick.ok_or_else(|| "Write `start NAME = VALUE`, with a name that `start` lists.".into())
    }
}

impl OpenPart {
    /// Whether `any` leaves something open, for each place.
    pub fn places(net: &Net) -> Vec<bool> {
        let mut is_open = vec![false; net.places.len()];
        for choice in net.choices() {
            is_open[place_of(&choice).index()] = true;
        }
        is_open
    }

    /// Each, with its value in an initial marking.
    pub(crate) fn all(net: &Net, initial: &Marking) -> Vec<OpenPart> {
        let part = |choice: &Choice| OpenPart {
            name: name(net, choice),
            value: chosen(net, choice, initial),
            values: options(choice).iter().take(MOST_VALUES).map(|value| net.show(value)).collect(),
        };
        net.choices().iter().map(part).collect()
    }
}

impl Start {
    /// The picks that lead to an initial marking. None if the net leaves nothing open.
    pub fn of(net: &Net, initial: &Marking) -> Start {
        let pick =
            |choice: &Choice| Pick { name: name(net, choice), value: chosen(net, choice, initial) };
        Start(net.choices().iter().map(pick).collect())
    }

    /// This start with a pick for every open part, as in the initial marking that it names.
    pub(crate) fn completed(&self, net: &Net, initial: &Marking) -> Start {
        let mut all = Start::of(net, initial).0;
        all.retain(|pick| !self.0.contains(pick));
        Start([&all[..], &self.0].concat())
    }

    pub(crate) fn picks(&self) -> &[Pick] {
        &self.0
    }

    /// Whether it leaves every choice to the net.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The line that says which initial marking this is. Nothing if the net leaves nothing open.
    pub(crate) fn line(net: &Net, initial: &Marking) -> Option<Prose> {
        let mut choices = net.choices();
        choices
            .dedup_by(|a, b| place_of(a) == place_of(b) && net.kind(place_of(a)) == PlaceKind::Set);
        let parts = choices.iter().map(|choice| {
            let (name, value) = match choice {
                Choice::Cell { .. } => (name(net, choice), chosen(net, choice, initial)),
                Choice::Member { place, .. } => {
                    (net.places[*place].name.clone(), show_tokens(net, *place, &initial[*place]))
                }
            };
            Prose::new().text(format!("{name}: ")).value(value)
        });
        let line = Prose::new().strong("Starts with").text(" ").then(listed(parts));
        (!choices.is_empty()).then(|| line.about(Start::of(net, initial)))
    }

    /// The variable and the value that each pick stands for.
    fn values(&self, net: &Net) -> Result<Vec<(VarId, Value)>, String> {
        let choices = net.choices();
        let names = Vec::from_iter(choices.iter().map(|choice| name(net, choice)));
        let resolve = |Pick { name, value }: &Pick| {
            let at = names.iter().position(|known| known == name);
            let at =
                at.ok_or_else(|| format!("The initial marking does not leave `{name}` open."))?;
            let found = options(&choices[at]).iter().find(|option| net.show(option) == *value);
            let found = found.ok_or_else(|| format!("`{name}` cannot start as `{value}`."))?;
            Ok((VarId::new(at), found.clone()))
        };
        self.0.iter().map(resolve).collect()
    }

    /// The initial marking that it names.
    pub(crate) fn marking(&self, net: &Net, interrupt: Interrupt) -> Result<Marking, String> {
        first_with(net, &self.values(net)?, interrupt)?
            .ok_or_else(|| "No initial marking has those values.".into())
    }

    /// The start that has one more pick. Where `initially` forbids it, the oldest picks give way.
    pub(crate) fn with(
        &self,
        net: &Net,
        pick: &Pick,
        interrupt: Interrupt,
    ) -> Result<Start, String> {
        let others = self.0.iter().filter(|other| other.name != pick.name);
        let mut wished = Start(others.chain([pick]).cloned().collect());
        let values = wished.values(net)?;
        for dropped in 0..values.len() {
            if first_with(net, &values[dropped..], interrupt)?.is_some() {
                return Ok(Start(wished.0.split_off(dropped)));
            }
        }
        Err(format!("No initial marking has `{} = {}`.", pick.name, pick.value))
    }
}
