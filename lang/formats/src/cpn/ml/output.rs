//! The declarations of Tessera that the translation has made, and the holes in their texts.
//!
//! In the end the holes of the net's inscriptions are filled, and so on through the declarations
//! that they name. Only those are written, and the *offered* ones that cannot do harm: what the
//! net's author declared, which a file that imports the net may want.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{Span, spelling};

use super::types::Head;
use super::{Translator, Type, plain};
use crate::blueprint::{Tokens, Transition};
use crate::{Blueprint, Problem};

/// Stands on both sides of a hole's number. Strings are written with escapes, so none has it.
pub(super) const HOLE: char = '\u{1}';

/// The work that may go into what the net does not need.
const WORK_FOR_OFFERS: usize = 20_000_000;

/// A global name of Tessera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::cpn) struct Symbol(usize);

#[derive(Clone)]
pub(super) enum Hole {
    Name(Symbol),
    Type(Type),
    /// Nothing, but the type must be declared.
    Needs(Type),
    /// What stands before or, if true, after a record to say which type it has.
    Record(Type, bool),
    /// The pattern that picks a component, by its number from 1, out of a tuple.
    Component(Type, usize),
}

/// A declaration.
#[derive(Clone)]
pub(super) struct Item {
    pub text: Text,
    pub span: Span,
    /// False for a constant whose evaluation may fail.
    pub is_sure: bool,
}

#[derive(Clone)]
pub(super) enum Text {
    Whole(String),
    Function { parameters: Vec<(String, Type)>, result: Type, is_multiset: bool, body: String },
}

struct Entry {
    wish: String,
    name: Option<String>,
    is_type: bool,
    /// The symbol whose item declares it: for a constructor, that of its type.
    owner: Symbol,
    item: Option<Result<Item, Problem>>,
    /// Its hole, which is the same at each use so that equal expressions have equal texts.
    text: String,
}

#[derive(Default)]
pub(super) struct Output {
    entries: Vec<Entry>,
    holes: Vec<Hole>,
    offered: Vec<Symbol>,
    /// The record colour sets, by their sorted fields.
    pub records: IndexMap<Vec<String>, (Symbol, Type)>,
    /// For a record type, a function that gives back its argument.
    casts: BTreeMap<Symbol, Symbol>,
}

impl Output {
    pub(super) fn hole(&mut self, hole: Hole) -> String {
        self.holes.push(hole);
        format!("{HOLE}{}{HOLE}", self.holes.len() - 1)
    }

    /// Without a `name` it gets one like `wish` in the end, if it is needed.
    pub(super) fn symbol(&mut self, wish: &str, name: Option<String>) -> Symbol {
        let owner = Symbol(self.entries.len());
        let text = self.hole(Hole::Name(owner));
        self.entries.push(Entry {
            wish: wish.into(),
            name,
            is_type: false,
            owner,
            item: None,
            text,
        });
        owner
    }

    pub(super) fn type_symbol(&mut self, wish: &str, name: Option<String>) -> Symbol {
        let symbol = self.symbol(wish, name);
        self.entries[symbol.0].is_type = true;
        symbol
    }

    /// The text for a constructor of a type.
    pub(super) fn part_of(&mut self, owner: Symbol, wish: &str, name: Option<String>) -> String {
        let symbol = self.symbol(wish, name);
        self.entries[symbol.0].owner = owner;
        self.name(symbol)
    }

    pub(super) fn name(&self, symbol: Symbol) -> String {
        self.entries[symbol.0].text.clone()
    }

    pub(super) fn wish(&self, symbol: Symbol) -> &str {
        &self.entries[symbol.0].wish
    }

    pub(super) fn rename(&mut self, symbol: Symbol, name: String) {
        self.entries[symbol.0].name = Some(name);
    }

    pub(super) fn ty(&mut self, ty: &Type) -> String {
        self.hole(Hole::Type(ty.clone()))
    }

    pub(super) fn complete(&mut self, symbol: Symbol, item: Item) {
        self.entries[symbol.0].item = Some(Ok(item));
    }

    /// Makes it a problem to need the symbol.
    pub(super) fn fail(&mut self, symbol: Symbol, problem: Problem) {
        self.entries[symbol.0].item = Some(Err(problem));
    }

    pub(super) fn offer(&mut self, symbol: Symbol) {
        self.offered.push(symbol);
    }

    /// The symbols whose holes stand in a text.
    pub(super) fn named_in(&self, text: &str) -> impl Iterator<Item = Symbol> {
        text.split(HOLE).skip(1).step_by(2).filter_map(|number| {
            match self.holes.get(number.parse::<usize>().ok()?)? {
                Hole::Name(symbol) => Some(*symbol),
                _ => None,
            }
        })
    }

    /// The symbols that were made for a name, and all whose declarations lead to one of them.
    pub(super) fn leading_to(&self, wish: &str) -> FxHashSet<Symbol> {
        let mut users = FxHashMap::<Symbol, Vec<Symbol>>::default();
        let mut waiting = Vec::new();
        for (number, entry) in self.entries.iter().enumerate() {
            let Some(Ok(item)) = &entry.item else { continue };
            let (Text::Whole(body) | Text::Function { body, .. }) = &item.text;
            for used in self.named_in(body) {
                users.entry(used).or_default().push(Symbol(number));
            }
            if entry.wish == wish {
                waiting.push(Symbol(number));
            }
        }
        let mut found = FxHashSet::default();
        while let Some(symbol) = waiting.pop() {
            found.insert(symbol);
            waiting.extend(users.remove(&symbol).unwrap_or_default());
        }
        found
    }
}

/// The declarations that have been filled in, with their spans.
type Written = BTreeMap<Symbol, (String, Span)>;

/// What a text turns out to need while it is filled.
#[derive(Default)]
struct Needs {
    symbols: Vec<Symbol>,
    /// The types in it that are left open.
    generics: IndexSet<String>,
}

impl Translator<'_> {
    /// Fills the holes in the net, and puts the declarations that it needs before it.
    pub(in crate::cpn) fn finish(mut self) -> Result<Blueprint, Problem> {
        self.unknowns.settle_all();
        self.numbers.clear();
        let mut blueprint = std::mem::take(&mut self.blueprint);
        let mut needs = Needs::default();
        for text in texts_of(&mut blueprint).filter(|text| text.contains(HOLE)) {
            *text = self.filled(text, &mut needs)?;
        }
        let mut written = self.write_all(needs.symbols, &Written::new(), false)?;
        self.most_work = self.work + WORK_FOR_OFFERS;
        self.offer_globals();
        self.offer_functions();
        self.most_work = self.work + WORK_FOR_OFFERS;
        for symbol in std::mem::take(&mut self.output.offered) {
            written.extend(self.write_all(vec![symbol], &written, true).unwrap_or_default());
        }
        blueprint.prologue.extend(written.into_values());
        Ok(blueprint)
    }

    /// The declarations that some symbols lead to, other than those that are `done`.
    fn write_all(
        &mut self,
        mut waiting: Vec<Symbol>,
        done: &Written,
        is_offer: bool,
    ) -> Result<Written, Problem> {
        let mut written = Written::new();
        while let Some(symbol) = waiting.pop() {
            if done.contains_key(&symbol) || written.contains_key(&symbol) {
                continue;
            }
            let unfinished = || Err(self.beyond("a declaration depends on one that has failed"));
            let item = self.output.entries[symbol.0].item.clone().unwrap_or_else(unfinished)?;
            let mut needs = Needs::default();
            let (text, is_closed) = self.declaration(symbol, item.text, &mut needs)?;
            if is_offer && !(item.is_sure && is_closed) {
                return Err(self.beyond("a declaration is not needed, and may fail"));
            }
            written.insert(symbol, (text, item.span));
            waiting.extend(needs.symbols);
        }
        Ok(written)
    }

    /// The text of a declaration, and whether it names no type that it does not declare.
    fn declaration(
        &mut self,
        symbol: Symbol,
        text: Text,
        needs: &mut Needs,
    ) -> Result<(String, bool), Problem> {
        let (parameters, result, is_multiset, body) = match text {
            Text::Whole(text) => {
                return Ok((self.filled(&text, needs)?, needs.generics.is_empty()));
            }
            Text::Function { parameters, result, is_multiset, body } => {
                (parameters, self.unknowns.resolved(&result), is_multiset, body)
            }
        };
        let mut heads = Vec::new();
        for (name, ty) in parameters {
            heads.push(format!("{name}: {}", self.type_text(&self.unknowns.resolved(&ty), needs)?));
        }
        let result = match result.parts() {
            [item] if is_multiset => format!("multiset<{}>", self.type_text(item, needs)?),
            _ => self.type_text(&result, needs)?,
        };
        let open = needs.generics.len();
        let generics = Vec::from_iter(needs.generics.iter().cloned()).join(", ");
        let generics = if open == 0 { generics } else { format!("<{generics}>") };
        let name = self.symbol_text(symbol, needs);
        let body = self.filled(&body, needs)?;
        let text = format!("fun {name}{generics}({}): {result} =\n  {body};", heads.join(", "));
        Ok((text, needs.generics.len() == open))
    }

    fn filled(&mut self, text: &str, needs: &mut Needs) -> Result<String, Problem> {
        let mut whole = String::new();
        for (at, piece) in text.split(HOLE).enumerate() {
            let number = piece.parse::<usize>().ok().filter(|_| at % 2 == 1);
            match number.and_then(|number| self.output.holes.get(number)) {
                Some(hole) => whole += &self.fill(hole.clone(), needs)?,
                None => whole += piece,
            }
        }
        self.spend(whole.len()).map(|()| whole)
    }

    fn fill(&mut self, hole: Hole, needs: &mut Needs) -> Result<String, Problem> {
        Ok(match hole {
            Hole::Name(symbol) => self.symbol_text(symbol, needs),
            Hole::Type(ty) => self.type_text(&self.unknowns.resolved(&ty), needs)?,
            Hole::Needs(ty) => {
                self.type_text(&self.unknowns.resolved(&ty), needs).map(|_| String::new())?
            }
            Hole::Record(ty, is_end) => {
                let ty = self.unknowns.resolved(&ty);
                let record = self.record_symbol(&ty)?;
                needs.symbols.push(record);
                let Type::Made(head, _) = &ty else { return Ok(String::new()) };
                let twins = self.output.records.values().filter(|(_, other)| other.is(head));
                match (twins.count(), is_end) {
                    (0 | 1, _) => String::new(),
                    (_, true) => ")".into(),
                    (_, false) => {
                        let cast = self.cast(record, ty);
                        self.symbol_text(cast, needs) + "("
                    }
                }
            }
            Hole::Component(ty, number) => {
                let size = self.unknowns.resolved(&ty).parts().len();
                let parts = (1..=size).map(|at| if at == number { "_part" } else { "_" });
                format!("({})", Vec::from_iter(parts).join(", "))
            }
        })
    }

    fn cast(&mut self, record: Symbol, ty: Type) -> Symbol {
        if let Some(cast) = self.output.casts.get(&record) {
            return *cast;
        }
        let cast = self.output.symbol(&format!("as_{}", self.output.wish(record)), None);
        let parameters = vec![("_it".into(), ty.clone())];
        let text =
            Text::Function { parameters, result: ty, is_multiset: false, body: "_it".into() };
        self.output.complete(cast, Item { text, span: Span::default(), is_sure: true });
        self.output.casts.insert(record, cast);
        cast
    }

    fn symbol_text(&mut self, symbol: Symbol, needs: &mut Needs) -> String {
        let entry = &mut self.output.entries[symbol.0];
        let names = if entry.is_type { &mut self.type_names } else { &mut self.names };
        needs.symbols.push(entry.owner);
        spelling(entry.name.get_or_insert_with(|| names.fresh(&[&plain(&entry.wish)])))
    }

    /// The colour set of a resolved record type: its own, or any that fits, or a new one.
    fn record_symbol(&mut self, ty: &Type) -> Result<Symbol, Problem> {
        let Type::Made(Head::Record(labels), parts) = ty else {
            return Err(self.beyond("the type of a record is not known"));
        };
        if let Type::Made(Head::Named(symbol), _) = parts[labels.len()] {
            return Ok(symbol);
        }
        let shape = ty.structural();
        let fitting = self.output.records.values().find(|(_, other)| other.structural() == shape);
        if let Some((symbol, _)) = fitting {
            return Ok(*symbol);
        }
        if shape.has(&|part| !matches!(part, Type::Made(..))) {
            return Err(self.beyond("a record has a field of any type"));
        }
        let symbol = self.output.type_symbol("Record", None);
        let fields = labels.iter().zip(parts);
        let fields =
            fields.map(|(label, ty)| format!("{}: {}", spelling(label), self.output.ty(ty)));
        let fields = Vec::from_iter(fields);
        let text = format!("colset {} = record {};", self.output.name(symbol), fields.join(" * "));
        let item = Item { text: Text::Whole(text), span: Span::default(), is_sure: true };
        self.output.complete(symbol, item);
        self.output.records.insert(fields, (symbol, ty.clone()));
        Ok(symbol)
    }

    /// A resolved type in the words of Tessera.
    fn type_text(&mut self, ty: &Type, needs: &mut Needs) -> Result<String, Problem> {
        let (head, parts) = match ty {
            Type::Made(Head::Record(_), _) => {
                let symbol = self.record_symbol(ty)?;
                return Ok(self.symbol_text(symbol, needs));
            }
            Type::Made(head, parts) => (head, parts),
            // No name of ML begins with `_`.
            Type::Generic(number) => return Ok(format!("_G{number}")),
            Type::Unknown(number) => {
                needs.generics.insert(format!("_T{number}"));
                return Ok(format!("_T{number}"));
            }
        };
        let parts = parts.iter().map(|part| self.type_text(part, needs));
        let parts = parts.collect::<Result<Vec<_>, _>>()?.join(", ");
        Ok(match head {
            Head::Char => "int".into(),
            Head::Tuple => format!("({parts})"),
            Head::List => format!("list<{parts}>"),
            Head::Named(symbol) if parts.is_empty() => self.symbol_text(*symbol, needs),
            Head::Named(symbol) => format!("{}<{parts}>", self.symbol_text(*symbol, needs)),
            Head::TooLarge => return Err(self.too_much("a type of the net's ML is too large")),
            _ => self.shown(ty),
        })
    }
}

fn text_of(tokens: &mut Tokens) -> Option<&mut String> {
    if let Tokens::Text(text) = tokens { Some(text) } else { None }
}

/// All the texts of a transition and its arcs that come from ML.
pub(super) fn texts_in(transition: &mut Transition) -> impl Iterator<Item = &mut String> {
    let arcs = transition.arcs.iter_mut().filter_map(|arc| text_of(&mut arc.tokens));
    let clauses = transition.guard.iter_mut().chain(&mut transition.lets);
    transition.variables.values_mut().chain(clauses).chain(arcs)
}

/// The same for a whole net.
fn texts_of(blueprint: &mut Blueprint) -> impl Iterator<Item = &mut String> {
    let places = blueprint
        .places
        .iter_mut()
        .flat_map(|place| place.colours.iter_mut().chain(place.initial.as_mut().and_then(text_of)));
    places.chain(blueprint.transitions.iter_mut().flat_map(texts_in))
}
