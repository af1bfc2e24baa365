//! GreatSPN's colours and multisets, such as `2<x++, All - y> + [x != y]<y, Low>[@[1] != x]`.
//!
//! Each part of a tuple is a set of colours, and the tuple is their product. A part that is not one
//! colour becomes a variable of a comprehension, with the set as its condition.

use syntax::spelling;

use super::classes::Domain;
use super::scalars::{Colour, Kind, Parser};
use super::scope::Symbol;
use crate::Problem;
use crate::blueprint::Tokens;

pub(super) struct Multiset {
    pub text: String,
    pub is_one_token: bool,
}

/// A set of colours of one class.
pub(super) struct Set {
    class: usize,
    members: Members,
}

enum Members {
    One(String),
    All,
    /// A condition in which [`MEMBER`] stands for the colour.
    Such(String),
}

/// No name can have it, since XML cannot.
const MEMBER: &str = "\0";

impl Set {
    /// The condition that a colour is a member.
    pub(super) fn has(&self, colour: &str) -> String {
        match &self.members {
            Members::One(own) => format!("{colour} == {own}"),
            Members::All => "true".into(),
            Members::Such(test) => test.replace(MEMBER, colour),
        }
    }
}

impl Parser<'_, '_> {
    pub(super) fn multiset(&mut self, domain: &Domain) -> Result<Multiset, Problem> {
        self.sum(Some(&domain.classes))
    }

    /// A multiset whose domain follows from its terms alone.
    pub(super) fn any_multiset(&mut self) -> Result<String, Problem> {
        Ok(self.sum(None)?.text)
    }

    /// A sum may be negative on the way, so all that is subtracted comes last.
    fn sum(&mut self, classes: Option<&[usize]>) -> Result<Multiset, Problem> {
        let mut terms = [Vec::new(), Vec::new()];
        self.signed_terms(classes, false, &mut terms)?;
        let [mut added, subtracted] = terms;
        if added.len() == 1 && subtracted.is_empty() {
            return Ok(added.remove(0));
        }
        let joined = |terms: &[Multiset], sign| {
            String::from_iter(terms.iter().map(|term| format!(" {sign} {}", term.text)))
        };
        let text = added[0].text.clone() + &joined(&added[1..], "++") + &joined(&subtracted, "--");
        Ok(Multiset { text, is_one_token: false })
    }

    fn signed_terms(
        &mut self,
        classes: Option<&[usize]>,
        is_negated: bool,
        terms: &mut [Vec<Multiset>; 2],
    ) -> Result<(), Problem> {
        let depth = self.cursor.descend()?;
        let mut is_subtracted = is_negated;
        loop {
            if self.is_at_group() {
                self.cursor.expect("(")?;
                self.signed_terms(classes, is_subtracted, terms)?;
                self.cursor.expect(")")?;
            } else {
                let term = match self.named_multiset(classes)? {
                    Some(text) => Multiset { text, is_one_token: false },
                    None => self.product(classes)?,
                };
                terms[usize::from(is_subtracted)].push(term);
            }
            let Some(sign) = self.cursor.take_if(|own| matches!(own.text, "+" | "-")) else {
                break;
            };
            is_subtracted = is_negated != (sign.text == "-");
        }
        self.cursor.rise_to(depth);
        Ok(())
    }

    /// Whether a parenthesis comes next that holds a multiset, and not a coefficient.
    fn is_at_group(&self) -> bool {
        let mut parentheses = 0usize;
        let mut brackets = 0usize;
        for token in (0..).map_while(|skip| self.cursor.ahead(skip)) {
            match token.text {
                "(" => parentheses += 1,
                _ if parentheses == 0 => break,
                ")" if parentheses == 1 => break,
                ")" => parentheses -= 1,
                "[" | "when" => brackets += 1,
                "]" | ":" => brackets = brackets.saturating_sub(1),
                text if brackets == 0 && (text == "<" || self.coloured(text).is_some()) => {
                    return true;
                }
                _ => {}
            }
        }
        false
    }

    /// The name here of a coloured place or constant, and its domain.
    fn coloured(&self, id: &str) -> Option<(String, &Domain)> {
        match self.scope.symbols.get(id)? {
            Symbol::Multiset(name, domain) => Some((name.clone(), domain)),
            Symbol::Place(at) => {
                let place = &self.scope.places[*at];
                Some((format!("tokens({})", spelling(&place.name)), place.domain.as_ref()?))
            }
            _ => None,
        }
    }

    fn named_multiset(&mut self, classes: Option<&[usize]>) -> Result<Option<String>, Problem> {
        let is_marking = self.cursor.text() == "#";
        let Some(token) = self.cursor.ahead(usize::from(is_marking)) else { return Ok(None) };
        let Some((text, domain)) = self.coloured(token.text) else { return Ok(None) };
        if is_marking != self.scope.place(token.text).is_some() {
            return Ok(None);
        }
        if classes.is_some_and(|classes| classes != domain.classes) {
            let message = format!("`{}` has the colours of another domain", token.text);
            return Err(Problem::malformed(token.span, message));
        }
        self.reads_marking |= self.cursor.eat("#");
        self.name()?;
        Ok(Some(text))
    }

    fn bracketed_condition(&mut self) -> Result<Option<String>, Problem> {
        if !self.cursor.eat("[") {
            return Ok(None);
        }
        let test = self.condition()?;
        self.cursor.expect("]")?;
        Ok(Some(test))
    }

    /// A tuple, with its coefficient and guard before it and its filter after it.
    fn product(&mut self, classes: Option<&[usize]>) -> Result<Multiset, Problem> {
        let has_coefficient = !matches!(self.cursor.text(), "<" | "[");
        let coefficient = if has_coefficient { self.count()? } else { Tokens::Plain(1) };
        let guard = self.bracketed_condition()?;
        let mut tokens = self.tuple(classes)?;
        if coefficient != Tokens::Plain(1) || (guard.is_some() && tokens.is_one_token) {
            let text = format!("{coefficient}`{}", tokens.text);
            tokens = Multiset { text, is_one_token: false };
        }
        if let Some(guard) = guard {
            tokens.text = format!("(if {guard} then {} else empty)", tokens.text);
        }
        Ok(tokens)
    }

    fn tuple(&mut self, classes: Option<&[usize]>) -> Result<Multiset, Problem> {
        let span = self.cursor.span();
        self.cursor.expect("<")?;
        let mut wanted = classes.unwrap_or_default().iter().copied();
        let sets = self.separated(|own| own.part(wanted.next()))?;
        self.cursor.expect(">")?;
        if let Some(classes) = classes.filter(|classes| classes.len() != sets.len()) {
            let message =
                format!("this tuple has {} parts, and its domain {}", sets.len(), classes.len());
            return Err(Problem::malformed(span, message));
        }
        let mut parts = Vec::new();
        let mut ranges = Vec::new();
        let mut tests = Vec::new();
        for set in sets {
            let class = set.class;
            if let Members::One(text) = set.members {
                parts.push(Colour { text, class });
                continue;
            }
            let text = self.binder();
            ranges.push(format!("{text} in all({})", self.scope.classes[class].name));
            if !matches!(set.members, Members::All) {
                tests.push(set.has(&text));
            }
            parts.push(Colour { text, class });
        }
        let mut token = Vec::from_iter(parts.iter().map(|part| part.text.as_str())).join(", ");
        if parts.len() > 1 {
            token = format!("({token})");
        }
        let outer = std::mem::replace(&mut self.filtered, parts);
        tests.extend(self.bracketed_condition()?);
        self.filtered = outer;
        let is_one_token = ranges.is_empty() && tests.is_empty();
        let test = tests.join(" && ");
        let text = match (ranges.join(", ").as_str(), test.as_str()) {
            ("", "") => token,
            ("", _) => format!("(if {test} then 1`{token} else empty)"),
            (ranges, "") => format!("{{{token} for {ranges}}}"),
            (ranges, _) => format!("{{{token} for {ranges} if {test}}}"),
        };
        Ok(Multiset { text, is_one_token })
    }

    /// Unions and differences of sets.
    fn part(&mut self, class: Option<usize>) -> Result<Set, Problem> {
        let depth = self.cursor.descend()?;
        let mut set = self.set(class)?;
        while let Some(sign) = self.cursor.take_if(|token| matches!(token.text, "+" | "-")) {
            self.cursor.descend()?;
            let left = set.has(MEMBER);
            let right = self.set(Some(set.class))?.has(MEMBER);
            set.members = Members::Such(match (sign.text, &set.members) {
                ("-", Members::All) => format!("!({right})"),
                ("-", _) => format!("({left} && !({right}))"),
                _ => format!("({left} || {right})"),
            });
            if sign.text == "+" {
                let message = "`+` within a tuple is read as GreatSPN's editor does: a colour \
                    that is on both sides counts once";
                self.scope.doubts.push((sign.span, message.into()));
            }
        }
        self.cursor.rise_to(depth);
        Ok(set)
    }

    /// `All`, a class, a subclass or a colour, which must be of `class` if that is known.
    pub(super) fn set(&mut self, class: Option<usize>) -> Result<Set, Problem> {
        let span = self.cursor.span();
        let text = self.cursor.text();
        self.likely_class = class;
        let set = if self.cursor.eat("All") {
            let unknown = || Problem::malformed(span, "the class of this `All` cannot be told");
            Set { class: class.ok_or_else(unknown)?, members: Members::All }
        } else if self.cursor.eat("Subclass") {
            self.cursor.expect("[")?;
            let Colour { text, class } = self.colour()?;
            self.cursor.expect("]")?;
            let subclasses = &self.scope.classes[class].subclasses;
            let cases =
                subclasses.iter().map(|own| format!("{} && {}", own.has(&text), own.has(MEMBER)));
            let test = format!("({})", Vec::from_iter(cases).join(" || "));
            let members = if subclasses.len() == 1 { Members::All } else { Members::Such(test) };
            Set { class, members }
        } else if let Some(set) = self.named_set(text) {
            self.name()?;
            set
        } else {
            let Colour { text, class } = self.colour()?;
            Set { class, members: Members::One(text) }
        };
        match class.filter(|class| *class != set.class) {
            None => Ok(set),
            Some(class) => {
                let wanted = self.scope.classes[class].id;
                Err(Problem::malformed(span, format!("`{text}` is not of the class `{wanted}`")))
            }
        }
    }

    /// The positions of the classes, with the likeliest first.
    fn classes(&self) -> impl Iterator<Item = usize> {
        self.likely_class.into_iter().chain(0..self.scope.classes.len())
    }

    fn named_set(&self, id: &str) -> Option<Set> {
        if let Some(Symbol::Variable(..)) = self.scope.symbols.get(id) {
            return None;
        }
        self.classes().find_map(|class| {
            let own = &self.scope.classes[class];
            let members = match own.subclasses.iter().find(|subclass| subclass.id == Some(id)) {
                Some(subclass) if own.subclasses.len() > 1 => Members::Such(subclass.has(MEMBER)),
                None if own.id != id => return None,
                _ => Members::All,
            };
            Some(Set { class, members })
        })
    }

    /// A variable, the name of a colour or a part of the filtered token, and then any `++` or `--`.
    pub(super) fn colour(&mut self) -> Result<Colour, Problem> {
        let depth = self.cursor.descend()?;
        let mut colour =
            if self.cursor.text() == "@" { self.filtered_part()? } else { self.named_colour()? };
        while let Some(sign) = self.cursor.take_if(|token| matches!(token.text, "++" | "--")) {
            self.cursor.descend()?;
            let class = &self.scope.classes[colour.class];
            if !class.is_circular {
                let message =
                    format!("`{}` needs a circular class, and `{}` is none", sign.text, class.id);
                return Err(Problem::malformed(sign.span, message));
            }
            let function = if sign.text == "++" { "succ" } else { "pred" };
            colour.text = format!("{function}({})", colour.text);
        }
        self.cursor.rise_to(depth);
        Ok(colour)
    }

    fn named_colour(&mut self) -> Result<Colour, Problem> {
        let token =
            self.cursor.take(Kind::Name).ok_or_else(|| self.cursor.unexpected("a value"))?;
        let id = token.text;
        if let Some(Symbol::Variable(name, class)) = self.scope.symbols.get(id) {
            self.variables.insert(name.clone(), self.scope.classes[*class].name.clone());
            return Ok(Colour { text: name.clone(), class: *class });
        }
        for class in self.classes() {
            match &self.scope.classes[class].colours_named(id)[..] {
                [] => {}
                [text] => return Ok(Colour { text: text.clone(), class }),
                _ => {
                    let what = format!("`{id}` may be a colour of more than one subclass");
                    return Err(Problem::unsupported(token.span, what));
                }
            }
        }
        Err(Problem::malformed(token.span, format!("`{id}` is no number, variable or colour")))
    }

    /// `@[1]` is the second part of the token, and `@C[1]` the second of the class `C`.
    fn filtered_part(&mut self) -> Result<Colour, Problem> {
        let span = self.cursor.span();
        self.cursor.expect("@")?;
        let class = self.cursor.take_if(|token| token.kind == Kind::Name && token.text != "in");
        let mut position = Some(0);
        if self.cursor.eat("[") {
            position = self.cursor.take(Kind::Integer).and_then(|token| token.text.parse().ok());
            self.cursor.expect("]")?;
        }
        let mut parts = self.filtered.iter().filter(|part| {
            class.is_none_or(|class| class.text == self.scope.classes[part.class].id)
        });
        position.and_then(|position| parts.nth(position)).cloned().ok_or_else(|| {
            Problem::malformed(span, "this `@` names no part of a token that is being filtered")
        })
    }
}
