//! PetNet: bounded places, events as formulas over this marking and the next, and nuXmv's properties.
//!
//! An action that must happen, and is the only one on its place, becomes arcs. Any other gives the
//! place's next count a variable, which the formula constrains.

mod terms;

use indexmap::IndexMap;
use net::ArcKind;
use syntax::{Span, spelling};

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::cursor::Cursor;
use crate::names::Names;
use crate::{Blueprint, Problem};
use terms::{Action, Kind, Meaning, Term};

const SECTIONS: [&str; 9] =
    ["CONST", "PLACES", "INIT", "TRANS", "SPEC", "CTLSPEC", "LTLSPEC", "INVARSPEC", "NUXMV"];
/// The other sections of nuXmv, which may follow `NUXMV`.
const FOREIGN: [&str; 14] = [
    "MODULE",
    "VAR",
    "IVAR",
    "FROZENVAR",
    "DEFINE",
    "ASSIGN",
    "INVAR",
    "FAIRNESS",
    "JUSTICE",
    "COMPASSION",
    "COMPUTE",
    "PSLSPEC",
    "CONSTANTS",
    "ISA",
];

struct Reader<'t> {
    cursor: Cursor<'t, Kind>,
    blueprint: Blueprint,
    meanings: IndexMap<&'t str, Meaning>,
    names: Names,
    transition_names: Names,
    /// Whether a formula about time is being read, and not an event.
    is_in_property: bool,
    /// The name of the function that divides as nuXmv does, once one is needed.
    quotient: Option<String>,
}

/// Whether a text of no known extension begins as PetNet does.
pub(crate) fn is_likely(text: &str) -> bool {
    let mut words =
        text.lines().flat_map(|line| line.split("--").next()).flat_map(str::split_whitespace);
    matches!(words.next(), Some("CONST" | "PLACES"))
}

pub(crate) fn read(text: &str, blueprint: Blueprint) -> Result<Blueprint, Problem> {
    let cursor = Cursor::of_file(text)?;
    let mut reader = Reader {
        cursor,
        blueprint,
        meanings: IndexMap::new(),
        names: Names::default(),
        transition_names: Names::default(),
        is_in_property: false,
        quotient: None,
    };
    let mut is_verbatim = false;
    while !reader.cursor.is_done() {
        let word = reader.cursor.text();
        let span = reader.cursor.span();
        if is_verbatim && (FOREIGN.contains(&word) || matches!(word, "INIT" | "TRANS")) {
            return Err(Problem::unsupported(
                span,
                format!("the nuXmv code has a section `{word}`"),
            ));
        }
        if !(SECTIONS.contains(&word) && reader.cursor.eat(word)) {
            return Err(reader.cursor.unexpected("a section such as `PLACES` or `TRANS`"));
        }
        is_verbatim |= word == "NUXMV";
        while word != "NUXMV" && !reader.is_at_section() {
            match word {
                "CONST" => reader.constant()?,
                "PLACES" => reader.place()?,
                "INIT" => reader.initial()?,
                "TRANS" => reader.event()?,
                _ => reader.property(word)?,
            }
            if !(reader.cursor.eat(";") || reader.cursor.eat(",") || reader.is_at_section()) {
                return Err(reader.cursor.unexpected("`;`"));
            }
        }
    }
    Ok(reader.blueprint)
}

impl<'t> Reader<'t> {
    fn is_at_section(&mut self) -> bool {
        while self.cursor.eat(";") {}
        self.cursor.is_done()
            || SECTIONS.contains(&self.cursor.text())
            || FOREIGN.contains(&self.cursor.text())
    }

    /// A name, then one of the `signs`.
    fn head(&mut self, signs: &[&str]) -> Result<(&'t str, Span), Problem> {
        let name = self.cursor.take(Kind::Name).ok_or_else(|| self.cursor.unexpected("a name"))?;
        if !signs.iter().any(|sign| self.cursor.eat(sign)) {
            return Err(self.cursor.unexpected(&format!("`{}`", signs[0])));
        }
        Ok((name.text, name.span))
    }

    fn declare(&mut self, name: &'t str, meaning: Meaning, span: Span) -> Result<(), Problem> {
        if self.meanings.insert(name, meaning).is_some() {
            return Err(Problem::malformed(span, format!("`{name}` is declared twice")));
        }
        Ok(())
    }

    fn numerical(&mut self) -> Result<(Tokens, i64), Problem> {
        let span = self.cursor.span();
        let term = self.sum()?;
        let value = term
            .value
            .ok_or_else(|| Problem::malformed(span, "expected a constant that fits in 64 bits"))?;
        Ok((term.tokens(), value))
    }

    fn constant(&mut self) -> Result<(), Problem> {
        let (word, span) = self.head(&["=", ":="])?;
        let (tokens, value) = self.numerical()?;
        let name = spelling(&self.names.fresh(&[word]));
        self.blueprint.prologue.push((format!("param {name} = {tokens};"), span));
        self.declare(word, Meaning::Constant(name, value), span)
    }

    fn place(&mut self) -> Result<(), Problem> {
        let (word, span) = self.head(&[":"])?;
        let (most, _) = self.numerical()?;
        self.declare(word, Meaning::Place(self.blueprint.places.len()), span)?;
        let name = self.names.fresh(&[word]);
        self.blueprint.places.push(Place { name, capacity: Some(most), span, ..Place::default() });
        Ok(())
    }

    fn initial(&mut self) -> Result<(), Problem> {
        let (word, span) = self.head(&["="])?;
        let (tokens, _) = self.numerical()?;
        let Some(Meaning::Place(place)) = self.meanings.get(word) else {
            return Err(Problem::malformed(
                span,
                format!("`{word}` is not declared under `PLACES`"),
            ));
        };
        if self.blueprint.places[*place].initial.replace(tokens).is_some() {
            return Err(Problem::malformed(span, format!("`{word}` gets its tokens twice")));
        }
        Ok(())
    }

    fn event(&mut self) -> Result<(), Problem> {
        self.is_in_property = false;
        let (word, span) = self.head(&[":"])?;
        let mut transition = Transition {
            name: self.transition_names.fresh(&[word]),
            span,
            ..Transition::default()
        };
        let statements = self.statements()?;
        let mut actions = IndexMap::<usize, usize>::new();
        for place in statements.iter().flat_map(|term| &term.changes) {
            *actions.entry(*place).or_default() += 1;
        }
        for term in statements {
            match term.action {
                Some(action) if actions[&action.place] == 1 => {
                    actions.shift_remove(&action.place);
                    self.arcs(action, &mut transition);
                }
                _ => transition.guard.push(term.text),
            }
        }
        for place in actions.into_keys() {
            let next = self.next_of(place);
            let most = self.blueprint.places[place].capacity.clone().unwrap_or(Tokens::Plain(0));
            let range = spelling(&format!("Count of {}", self.blueprint.places[place].name));
            let declaration = format!("colset {range} = int with 0..{most};");
            if !self.blueprint.prologue.iter().any(|(text, _)| *text == declaration) {
                self.blueprint.prologue.push((declaration, span));
            }
            transition.variables.insert(next.clone(), range);
            self.replace_tokens(place, Tokens::Text(next), span, &mut transition);
        }
        self.blueprint.transitions.push(transition);
        Ok(())
    }

    /// The variable for the next count of a place. No name of PetNet has a space.
    fn next_of(&self, place: usize) -> String {
        spelling(&format!("next {}", self.blueprint.places[place].name))
    }

    fn count_of(&self, place: usize) -> String {
        format!("#{}", spelling(&self.blueprint.places[place].name))
    }

    fn replace_tokens(
        &self,
        place: usize,
        tokens: Tokens,
        span: Span,
        transition: &mut Transition,
    ) {
        let arcs = [(ArcKind::Take, Tokens::Text(self.count_of(place))), (ArcKind::Give, tokens)];
        let needed = arcs.into_iter().filter(|(_, tokens)| *tokens != Tokens::Plain(0));
        transition.arcs.extend(needed.map(|(kind, tokens)| Arc { kind, place, tokens, span }));
    }

    fn arcs(&self, Action { place, next, span }: Action, transition: &mut Transition) {
        match next.shift.clone().filter(|(own, ..)| *own == place) {
            Some((_, kind, tokens)) => transition.arcs.push(Arc { kind, place, tokens, span }),
            None => {
                if next.may_be_negative {
                    transition.guard.push(format!("{} >= 0", next.text));
                }
                self.replace_tokens(place, next.tokens(), span, transition);
            }
        }
    }

    fn property(&mut self, section: &str) -> Result<(), Problem> {
        self.is_in_property = true;
        let span = self.cursor.span();
        let number = self.blueprint.epilogue.len() + 1;
        let given = if self.cursor.eat("NAME") { Some(self.head(&[":="])?) } else { None };
        let keyword = match section {
            "LTLSPEC" => "ltl",
            "INVARSPEC" => "invariant",
            _ => "ctl",
        };
        let name = given.map_or(format!("spec_{number}"), |(name, _)| spelling(name));
        let Term { text, .. } = self.formula()?;
        self.blueprint.epilogue.push((format!("{keyword} {name}: {text};"), span));
        Ok(())
    }
}
