//! Values, bindings and faults as text, in the syntax of the language.

use std::fmt::Write;

use crate::{
    Binding, Fault, FaultKind, Multiset, Net, PlaceId, PlaceKind, Shape, TransitionId, Value,
};

/// From this many on, `suc(suc(…))` is written `suc^n(…)`.
const FOLDED_REPEATS: usize = 3;

/// Whether `name` has the form of a name that needs no quotes.
pub fn is_identifier(name: &str) -> bool {
    let mut characters = name.chars();
    characters.next().is_some_and(|first| first.is_alphabetic() || first == '_')
        && characters.all(|rest| rest.is_alphanumeric() || rest == '_')
}

fn write_quoted(out: &mut String, text: &str, quote: char) {
    out.push(quote);
    for character in text.chars() {
        match character {
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '\\' => out.push_str("\\\\"),
            _ if character == quote => out.extend(['\\', quote]),
            _ if character.is_control() => out.extend(character.escape_unicode()),
            _ => out.push(character),
        }
    }
    out.push(quote);
}

fn write_name(out: &mut String, name: &str) {
    if is_identifier(name) { out.push_str(name) } else { write_quoted(out, name, '\'') }
}

impl Net {
    /// A value as it would be written in a model.
    pub fn show(&self, value: &Value) -> String {
        let mut out = String::new();
        self.write_value(&mut out, value);
        out
    }

    /// Tokens as they would be written for `place`: a number if it is plain, and a `var`'s value.
    pub fn show_tokens(&self, place: PlaceId, tokens: &Multiset) -> String {
        if self.is_plain(place) {
            return tokens.size().to_string();
        }
        if let PlaceKind::Var { indexes } = self.kind(place) {
            return self.show_cells(indexes, tokens);
        }
        self.show(&Value::Multiset(tokens.clone()))
    }

    /// The name and value of each variable that has both.
    pub fn show_binding(
        &self,
        transition: TransitionId,
        binding: &Binding,
    ) -> Vec<(String, String)> {
        let variables = &self.transitions[transition].variables;
        let named = binding.iter().filter(|(var, _)| variables[*var].name != "_");
        named.map(|(var, value)| (variables[var].name.clone(), self.show(value))).collect()
    }

    fn write_value(&self, out: &mut String, value: &Value) {
        match (value, value.shape()) {
            (Value::Bool(truth), _) => _ = write!(out, "{truth}"),
            (Value::Int(number), _) => _ = write!(out, "{number}"),
            (Value::Real(number), _) => _ = write!(out, "{number}"),
            (Value::Str(text), _) => write_quoted(out, text, '"'),
            (Value::Multiset(tokens), _) => self.write_multiset(out, tokens),
            (Value::Atom(id), _) => write_name(out, &self.constructors[*id].name),
            (_, Some(Shape::List)) => self.write_items(out, ['[', ']'], value.items(), &[]),
            (_, Some(Shape::Set)) => {
                out.push_str("set");
                self.write_items(out, ['{', '}'], value.items(), &[]);
            }
            (_, Some(Shape::Map)) => self.write_map(out, value.items()),
            (_, Some(Shape::Record(id))) => {
                self.write_items(out, ['{', '}'], value.items(), &self.records[id]);
            }
            (_, Some(Shape::Constructor(id))) => {
                write_name(out, &self.constructors[id].name);
                let mut repeats = 0;
                let mut inner = value;
                while let [only] = inner.items()
                    && inner.shape() == value.shape()
                {
                    repeats += 1;
                    inner = only;
                }
                if repeats >= FOLDED_REPEATS {
                    _ = write!(out, "^{repeats}");
                    self.write_items(out, ['(', ')'], std::slice::from_ref(inner), &[]);
                } else {
                    self.write_items(out, ['(', ')'], value.items(), &[]);
                }
            }
            _ => self.write_items(out, ['(', ')'], value.items(), &[]),
        }
    }

    fn write_items(
        &self,
        out: &mut String,
        brackets: [char; 2],
        items: &[Value],
        fields: &[String],
    ) {
        out.push(brackets[0]);
        for (at, item) in items.iter().enumerate() {
            if at > 0 {
                out.push_str(", ");
            }
            if let Some(field) = fields.get(at) {
                write_name(out, field);
                out.push_str(" = ");
            }
            self.write_value(out, item);
        }
        out.push(brackets[1]);
    }

    fn write_map(&self, out: &mut String, entries: &[Value]) {
        out.push_str("map{");
        for (at, entry) in entries.iter().enumerate() {
            out.push_str(if at == 0 { "" } else { ", " });
            out.push_str(
                &Vec::from_iter(entry.items().iter().map(|side| self.show(side))).join(" => "),
            );
        }
        out.push('}');
    }

    /// The name of a cell of a `var`, as in `queue[1, 2]`.
    pub fn show_cell(&self, place: PlaceId, indexes: &[Value]) -> String {
        let mut out = self.places[place].name.clone();
        if !indexes.is_empty() {
            self.write_items(&mut out, ['[', ']'], indexes, &[]);
        }
        out
    }

    /// The value of a `var`, which for one with indexes is a map from those.
    fn show_cells(&self, indexes: usize, tokens: &Multiset) -> String {
        let mut entries = Vec::new();
        for (token, _) in tokens.iter() {
            let (key, value) = match token.as_cell(indexes) {
                ([], value) => return self.show(value),
                ([only], value) => (only.clone(), value),
                (several, value) => (Value::compound(Shape::Tuple, several.to_vec()), value),
            };
            entries.push(crate::collection::pair(key, value.clone()));
        }
        self.show(&Value::compound(Shape::Map, entries))
    }

    fn write_multiset(&self, out: &mut String, tokens: &Multiset) {
        if tokens.is_empty() {
            out.push_str("empty");
        }
        for (at, (value, count)) in tokens.iter().enumerate() {
            if at > 0 {
                out.push_str(" ++ ");
            }
            if count > 1 {
                _ = write!(out, "{count}`");
            }
            self.write_value(out, value);
        }
    }

    /// What went wrong, as a clause without a full stop.
    pub fn show_fault(&self, fault: &Fault) -> String {
        let tokens = |tokens: &Multiset| self.show(&Value::Multiset(tokens.clone()));
        match &*fault.kind {
            FaultKind::Overflow => "the result does not fit in 64 bits".into(),
            FaultKind::DivisionByZero => "division by zero".into(),
            FaultKind::NotFinite => "the result is not a finite number".into(),
            FaultKind::NegativeTiming => "the rate or weight is negative".into(),
            FaultKind::EmptyList => "the list is empty".into(),
            FaultKind::OutOfBounds { index, length } => {
                format!("position {index} is outside a list of length {length}")
            }
            FaultKind::NegativeCount(count) => format!("the count {count} is negative"),
            FaultKind::NotIncluded { whole, part } => {
                format!("cannot subtract {} from {}", tokens(part), tokens(whole))
            }
            FaultKind::NoRule { function, arguments } => {
                let name = &self.functions[*function].name;
                let mut call = name.clone();
                self.write_items(&mut call, ['(', ')'], arguments, &[]);
                format!("no rule of `{name}` applies to {call}")
            }
            FaultKind::NoArm(value) => format!("no case covers {}", self.show(value)),
            FaultKind::OutsidePlace { place, token }
                if let PlaceKind::Var { indexes } = self.kind(*place) =>
            {
                let (key, value) = token.as_cell(indexes);
                let mut set = &self.colour_sets[self.places[*place].colours];
                if let Some(last) = set.parts().last().filter(|_| indexes > 0) {
                    set = &self.colour_sets[*last];
                }
                format!(
                    "{} is outside `{}`, the colour set of `{}`",
                    self.show(value),
                    set.name,
                    self.show_cell(*place, key)
                )
            }
            FaultKind::NoSuchKey(key) => format!("there is no entry for {}", self.show(key)),
            FaultKind::KeyTwice(key) => format!("the map gets two values for {}", self.show(key)),
            FaultKind::EmptyDomain => "there is nothing to choose from".into(),
            FaultKind::AssignedTwice { place, indexes } => {
                format!("`{}` is assigned twice in one firing", self.show_cell(*place, indexes))
            }
            FaultKind::AssertionFailed => "the assertion is false".into(),
            FaultKind::OutsidePlace { place, token } => {
                let place = &self.places[*place];
                let token = self.show(token);
                let set = &self.colour_sets[place.colours].name;
                format!("{token} is outside `{set}`, the colour set of `{}`", place.name)
            }
            FaultKind::OutsideColourSet { colours, value } => {
                format!("{} is outside `{}`", self.show(value), self.colour_sets[*colours].name)
            }
            FaultKind::Endless(name) => format!("rewriting `{name}` goes round in a circle"),
            FaultKind::TooManySteps(name) if crate::stack::was_spent() => {
                format!(
                    "rewriting `{name}` passed the step limit, or the stack that `ulimit -v` leaves it"
                )
            }
            FaultKind::TooManySteps(name) => {
                format!("rewriting `{name}` passed the step limit, so it may never end")
            }
            FaultKind::Unbound => "a variable has no value".into(),
            FaultKind::IllTyped => "an operand has the wrong type".into(),
            FaultKind::ValueTooLarge => {
                "a value passed the limit of 10,000 levels or 4,000,000 parts".into()
            }
            FaultKind::TooManyValues(id) => {
                format!(
                    "`{}` has too many values to list (the limit is 4,000,000)",
                    self.colour_sets[*id].name
                )
            }
            FaultKind::Interrupted => "the evaluation took too long".into(),
        }
    }
}
